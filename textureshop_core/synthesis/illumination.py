"""Estimating uneven illumination across a swatch."""

import numpy as np

from ..imaging.arrays import Array, Image, Mask, median
from ..imaging.resample import bounded_shape, pixel_grid, weighted_resize
from .strips import apply_field

ANALYSIS_PIXELS = 64 * 64  # illumination is smooth, so a small copy is enough
POWERS = [(i, j) for i in range(4) for j in range(4) if 1 <= i + j <= 3]  # of x and y: a cubic, without its constant
RIDGE = 0.4  # more attributes a trend to the texture's own blotches, and removes less light
CHANCE_TREND = 0.2  # the trend that blotches give by chance, relative to their scatter
MAX_LOG_GAIN = 1.2  # more removes deeper shade, and amplifies its noise
BLACK_OFFSET = 0.01  # added to linear values, so that their logarithm is stable in the shadows
MIN_COVERAGE = 0.9  # a reduced pixel is used if this much of it is usable
PAIR_DIVISOR = 3.5  # paired points are a side / this apart, or twice that: farther gives more signal, and fewer pairs
MIN_PAIRS_PER_TERM = 10  # with fewer, no light is estimated
ITERATIONS = 3  # of reweighted least squares
SCATTER_FACTOR, MIN_SCATTER = 1.5, 1e-3  # from the median residual to a robust standard deviation
MIN_RIDGE = 1e-4  # keeps the fit stable on a plain swatch


def estimate_illumination(swatch: Image, usable: Mask, basis: Array | None = None) -> Array:
    """Estimate the illumination as a cubic, fitted to the differences in log brightness between pairs of points.

    Args:
        swatch: Linear RGB or RGBA, (H, W, C).
        usable: (H, W), the pixels to fit to.
        basis: (2, 2), lattice vectors in pixels as columns. Paired points are then whole periods apart, so that
            broad checks are not mistaken for light.

    Returns:
        The natural log of the illumination, (h, w, 3) at a small size, with a mean of 0 over the usable pixels.
    """
    shape = bounded_shape(swatch.shape, ANALYSIS_PIXELS)
    brightness, weight = weighted_resize(swatch[..., :3], usable, shape)
    log_brightness, known = np.log(brightness.clip(0) + BLACK_OFFSET), weight > MIN_COVERAGE * weight.max()
    x, y = np.moveaxis((pixel_grid(shape) + 0.5) / shape[::-1] * 2 - 1, 2, 0)
    terms = np.dstack([x**i * y**j for i, j in POWERS]).astype(float)
    shifts = np.rint(_pair_shifts(swatch.shape, basis) * shape[::-1] / swatch.shape[1::-1]).astype(int)
    design, differences = (_pair_differences(values, known, shifts) for values in (terms, log_brightness))
    light = np.zeros_like(log_brightness)
    if len(differences) > MIN_PAIRS_PER_TERM * len(POWERS):
        coefficients, scatter = _fit_robustly(design, differences)
        light = np.einsum("hwi,ic->hwc", terms, coefficients)
        # A few large motifs give a slight trend by chance, and removing it would tint their plain background.
        strength = light[known].var(0).mean() ** 2
        light *= strength / (strength + (CHANCE_TREND * scatter) ** 4)
    return (light - light[known].mean(0)).clip(-MAX_LOG_GAIN, MAX_LOG_GAIN).astype(np.float32)


def remove_illumination(swatch: Image, log_light: Array, result: Image | None = None) -> Image:
    """Return linear RGB (H, W, 3) without the light from `estimate_illumination`. It goes in `result`, if given."""
    return apply_field(np.multiply, swatch, np.exp(-log_light), result)


def _pair_shifts(shape: tuple[int, ...], basis: Array | None) -> Array:
    """Return the offsets (n, 2) between paired points, as x, y in the swatch's pixels."""
    shifts = np.array([(1, 0), (0, 1), (1, 1), (1, -1), (2, 0), (0, 2)]) * np.array(shape[1::-1]) / PAIR_DIVISOR
    if basis is None:
        return shifts
    return np.vstack([np.rint(shifts @ np.linalg.inv(basis).T) @ basis.T, basis.T])


def _pair_differences(values: Array, known: Mask, shifts: Array) -> Array:
    """Return the change in (h, w, C) values across every pair of known pixels that one of the shifts separates."""
    (height, width), (rows, columns), differences = known.shape, np.nonzero(known), []
    for dx, dy in shifts:
        inside = (rows + dy >= 0) & (rows + dy < height) & (columns + dx >= 0) & (columns + dx < width)
        inside[inside] = known[rows[inside] + dy, columns[inside] + dx]
        differences.append(values[rows[inside] + dy, columns[inside] + dx] - values[rows[inside], columns[inside]])
    return np.concatenate(differences)


def _fit_robustly(design: Array, differences: Array) -> tuple[Array, float]:
    """Return the coefficients (terms, 3) of a ridge regression with Cauchy weights, and the residuals' scatter."""
    residuals = differences
    for _ in range(ITERATIONS):
        size = np.abs(residuals).mean(1)
        scatter = SCATTER_FACTOR * median(size) + MIN_SCATTER
        weights = 1 / (1 + (size / (2 * scatter)) ** 2)
        ridge = len(design) * (RIDGE * scatter**2 + MIN_RIDGE) * np.diag([(i + j) ** 2 / 4 for i, j in POWERS])
        coefficients = np.linalg.solve(
            np.einsum("ni,nj->ij", design * weights[:, None], design) + ridge,
            np.einsum("ni,nc->ic", design, weights[:, None] * differences),
        )
        residuals = differences - np.einsum("ni,ic->nc", design, coefficients)
    return coefficients, scatter
