"""The slow fall of light across a swatch."""

import numpy as np

from ..imaging.arrays import Array, Image, Mask, median
from ..imaging.resample import bounded_shape, pixel_grid, resize, weighted_resize

STUDY_PIXELS = 64 * 64
POWERS = [(i, j) for i in range(4) for j in range(4) if 1 <= i + j <= 3]
DOUBT = 0.4  # how readily a trend is put down to the texture's own blotches
CHANCE = 0.2  # the trend that blotches give, over their scatter
MOST_GAIN = 1.2  # in log brightness


def uneven_light(swatch: Image, usable: Mask, basis: Array | None = None) -> Array:
    """Return the log of the light on a linear swatch, (H, W, 3), with a mean of 0 where it is `usable`.

    It is a cubic, fitted to the differences between pairs of points. Given the `basis` of a repeat, the points are
    whole repeats apart, so that broad checks are not taken for light.
    """
    shape = bounded_shape(swatch.shape, STUDY_PIXELS)
    brightness, weight = weighted_resize(swatch[..., :3], usable, shape)
    level, known = np.log(brightness.clip(0) + 0.01), weight > 0.9 * weight.max()
    x, y = np.moveaxis((pixel_grid(shape) + 0.5) / shape[::-1] * 2 - 1, 2, 0)
    terms = np.dstack([x**i * y**j for i, j in POWERS]).astype(float)
    shifts = np.array([(1, 0), (0, 1), (1, 1), (1, -1), (2, 0), (0, 2)]) * np.array(swatch.shape[1::-1]) / 3.5
    if basis is not None:
        shifts = np.rint(shifts @ np.linalg.inv(basis).T) @ basis.T
        shifts = np.vstack([shifts, basis.T])
    rows, columns = np.nonzero(known)
    changes, steps = [], []
    for dx, dy in np.rint(shifts * shape[::-1] / swatch.shape[1::-1]).astype(int):
        inside = (rows + dy >= 0) & (rows + dy < shape[0]) & (columns + dx >= 0) & (columns + dx < shape[1])
        inside[inside] = known[rows[inside] + dy, columns[inside] + dx]
        here, there = (rows[inside], columns[inside]), (rows[inside] + dy, columns[inside] + dx)
        changes.append(terms[there] - terms[here])
        steps.append(level[there] - level[here])
    change, step = np.concatenate(changes), np.concatenate(steps)
    light = np.zeros_like(level)
    if len(step) > 10 * len(POWERS):
        miss = step
        for _ in range(3):
            size = np.abs(miss).mean(1)
            scatter = 1.5 * median(size) + 1e-3
            trust = 1 / (1 + (size / (2 * scatter)) ** 2)
            doubt = len(step) * (DOUBT * scatter**2 + 1e-4) * np.diag([(i + j) ** 2 / 4 for i, j in POWERS])
            fit = np.linalg.solve(np.einsum("ni,nj->ij", change * trust[:, None], change) + doubt,
                                  np.einsum("ni,nc->ic", change, trust[:, None] * step))
            miss = step - np.einsum("ni,ic->nc", change, fit)
        light = np.einsum("hwi,ic->hwc", terms, fit)
        # A few large motifs give a slight trend by chance, and taking it out would tint their plain ground.
        size = light[known].var(0).mean() ** 2
        light *= size / (size + (CHANCE * scatter) ** 4)
    return resize((light - light[known].mean(0)).clip(-MOST_GAIN, MOST_GAIN), swatch.shape)
