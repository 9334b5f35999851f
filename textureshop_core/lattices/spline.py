"""Multilevel B-spline interpolation (Lee, Wolberg and Shin), and keeping its result one-to-one."""

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, central_differences, dilate_mask, pixel_grid

RIDGE = 1e-3  # keeps a control that no point reaches at 0
PASSES = 2  # at each level; a second takes up most of what the first leaves
MIN_JACOBIAN = 0.02  # of the median: a pixel that maps to less area counts as folded over
SMOOTHING_ROUNDS = 14
WIDEST_SMOOTHING = 8  # the last sigma is the field's side over this
SMOOTHING_REACH = 1.5  # in sigmas around a foldover: wider converges sooner, but loses more detail


def interpolate(points: Array, values: Array, shape: tuple[int, int], finest: float) -> Array:
    """Interpolate scattered values with a plane plus cubic B-splines of halving spacing.

    Args:
        points: Positions (N, 2) in pixels, as x and y.
        values: The values there, (N, C).
        shape: The result's height and width.
        finest: The control spacing at which to stop, in pixels.

    Returns:
        The float32 field (H, W, C).
    """
    terms = np.column_stack([points - points.mean(0), np.ones(len(points))])
    plane = np.linalg.lstsq(terms, values)[0]
    field = np.einsum("hwi,ic->hwc", pixel_grid(shape) - points.mean(0), plane[:2]) + plane[2]
    residual, spacing = values - terms @ plane, float(max(shape))
    origin, extent = np.minimum(points.min(0), 0), np.maximum(points.max(0), shape[::-1])
    while spacing > finest:
        counts = ((extent - origin) / spacing).astype(int) + 4
        across, down = (_cubic_weights((points[:, k] - origin[k]) / spacing) for k in (0, 1))
        index = (down[0][:, :, None] * counts[0] + across[0][:, None]).reshape(-1, 16)
        weights = (down[1][:, :, None] * across[1][:, None]).reshape(-1, 16)
        support = np.bincount(index.ravel(), (weights**2).ravel(), counts.prod()) + RIDGE
        controls = np.zeros((counts.prod(), values.shape[1]))
        for _ in range(PASSES):
            shares = weights**3 / (weights**2).sum(1, keepdims=True)
            sums = [np.bincount(index.ravel(), (shares * part[:, None]).ravel(), counts.prod()) for part in residual.T]
            change = np.column_stack(sums) / support[:, None]
            controls += change
            residual = residual - np.einsum("nk,nkc->nc", weights, change[index])
        level = controls.reshape(counts[1], counts[0], -1)
        for length, start in ((shape[0], origin[1]), (shape[1], origin[0])):
            taps, shares = _cubic_weights((np.arange(length) - start) / spacing)
            level = np.einsum("nk,nkmc->mnc", shares, level[taps])
        field += level
        spacing /= 2
    return field.astype(np.float32)


def _cubic_weights(positions: Array) -> tuple[Array, Array]:
    """Return the four controls that reach each position, and their weights."""
    first = np.floor(positions)
    t = (positions - first)[:, None]
    weights = np.hstack([(1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, -3 * t**3 + 3 * t**2 + 3 * t + 1, t**3]) / 6
    return first.astype(int)[:, None] + np.arange(4), weights


def jacobian_determinant(field: Array) -> Array:
    """Return the signed area to which a field (H, W, 2) maps each pixel."""
    dx, dy = central_differences(field)
    return dx[..., 0] * dy[..., 1] - dx[..., 1] * dy[..., 0]


def remove_foldovers(field: Array, within: Mask | bool = True) -> Array:
    """Make a field (H, W, 2) one-to-one `within` a bool mask, by smoothing ever more widely where it folds over.

    This stands in for the bijective free-form deformation of section 3.1.
    """
    for sigma in np.geomspace(1, max(2, max(field.shape) / WIDEST_SMOOTHING), SMOOTHING_ROUNDS):
        area = jacobian_determinant(field)
        folded = within & (area * np.sign(np.median(area)) < MIN_JACOBIAN * np.median(np.abs(area)))
        if not folded.any():
            break
        margin = round(3 * sigma)
        wide = np.pad(field, ((margin, margin), (margin, margin), (0, 0)), "reflect", reflect_type="odd")
        share = blur(dilate_mask(folded, SMOOTHING_REACH * sigma), sigma / 2)[..., None]
        field = field + share * (blur(wide, sigma)[margin:-margin, margin:-margin] - field)
    return field
