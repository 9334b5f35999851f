"""Multilevel B-spline interpolation (Lee, Wolberg and Shin), and keeping its result one-to-one."""

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, grow, pixel_grid, slopes

LEAST_AREA = 0.02  # of the usual area that a pixel maps to


def interpolate(points: Array, values: Array, shape: tuple[int, int], finest: float) -> Array:
    """Return a field (H, W, C) that is `values` (N, C) at `points` (N, 2): a plane, and splines of halving spacing."""
    terms = np.column_stack([points - points.mean(0), np.ones(len(points))])
    plane = np.linalg.lstsq(terms, values)[0]
    field = np.einsum("hwi,ic->hwc", pixel_grid(shape) - points.mean(0), plane[:2]) + plane[2]
    rest, spacing = values - terms @ plane, float(max(shape))
    origin, extent = np.minimum(points.min(0), 0), np.maximum(points.max(0), shape[::-1])
    while spacing > finest:
        counts = ((extent - origin) / spacing).astype(int) + 4
        across, down = (_basis((points[:, k] - origin[k]) / spacing) for k in (0, 1))
        index = (down[0][:, :, None] * counts[0] + across[0][:, None]).reshape(-1, 16)
        weights = (down[1][:, :, None] * across[1][:, None]).reshape(-1, 16)
        pull = np.bincount(index.ravel(), (weights**2).ravel(), counts.prod()) + 1e-3
        controls = np.zeros((counts.prod(), values.shape[1]))
        for _ in range(2):
            shares = weights**3 / (weights**2).sum(1, keepdims=True)
            change = np.column_stack([np.bincount(index.ravel(), (shares * part[:, None]).ravel(), counts.prod()) / pull
                                      for part in rest.T])
            controls += change
            rest = rest - np.einsum("nk,nkc->nc", weights, change[index])
        level = controls.reshape(counts[1], counts[0], -1)
        for length, start in ((shape[0], origin[1]), (shape[1], origin[0])):
            taps, shares = _basis((np.arange(length) - start) / spacing)
            level = np.einsum("nk,nkmc->mnc", shares, level[taps])
        field += level
        spacing /= 2
    return field.astype(np.float32)


def _basis(positions: Array) -> tuple[Array, Array]:
    """Return the four controls that reach each position, and their weights."""
    first = np.floor(positions)
    t = (positions - first)[:, None]
    weights = np.hstack([(1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, -3 * t**3 + 3 * t**2 + 3 * t + 1, t**3]) / 6
    return first.astype(int)[:, None] + np.arange(4), weights


def areas(field: Array) -> Array:
    """Return the signed area to which a field (H, W, 2) maps each pixel."""
    dx, dy = slopes(field)
    return dx[..., 0] * dy[..., 1] - dx[..., 1] * dy[..., 0]


def unfolded(field: Array, within: Mask | bool = True) -> Array:
    """Smooth a field wherever it folds over itself `within` a region, ever more widely, until it does not."""
    for sigma in np.geomspace(1, max(2, max(field.shape) / 8), 14):
        area = areas(field)
        folded = within & (area * np.sign(np.median(area)) < LEAST_AREA * np.median(np.abs(area)))
        if not folded.any():
            break
        margin = round(3 * sigma)
        wide = np.pad(field, ((margin, margin), (margin, margin), (0, 0)), "reflect", reflect_type="odd")
        share = blur(grow(folded, 1.5 * sigma), sigma / 2)[..., None]
        field = field + share * (blur(wide, sigma)[margin:-margin, margin:-margin] - field)
    return field
