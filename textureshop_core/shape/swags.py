"""Swags: deep folds that hang in a curve between two points, as on a cowl neck or a ruched dress.

The cloth in a swag sags, and the pattern's rows sag with it. Normals do not show this, because the movement is in the
image plane. It is estimated from the structure tensor of the shading.
"""

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, dilate_mask, resize, scaled_shape, smoothstep
from .line_field import complex_blur, complex_gradient

GRID_SIZE = 150  # the garment's size, in pixels, on the grid where swags are looked for
WINDOW = 0.045  # of the garment's size: the structure tensor's sigma. It spans a few folds
FOLD_CONTRAST = 4.0, 8.0  # the slope of log shading across the folds, per garment size, from wrinkles to drapery
COHERENCE = 0.55, 0.8  # the tensor's coherence, from crumpled cloth to folds that lie side by side
MAX_SAG = 1.0  # the fall of a row under folds that slant at 45 degrees; at 1 it would run along them
EPSILON = 1e-9


def estimate_sag(log_shading: Array, region: Mask) -> Array:
    """Estimate how far the fabric's rows sag in swags. Folds that slant only one way are drag lines, and give 0.

    Args:
        log_shading: (h, w) on any grid that covers the same area as `region`.
        region: (H, W) bool mask in which to look.

    Returns:
        (H, W) pixels that a row falls for each pixel to the right; 0 outside the region.
    """
    if not region.any():
        return np.zeros(region.shape, np.float32)
    shape = scaled_shape(region.shape, min(1.0, GRID_SIZE / float(region.sum()) ** 0.5))
    inside = dilate_mask(resize(region, shape) > 0.5, -2)
    size = max(float(inside.sum()), 1.0) ** 0.5
    gradient = complex_gradient(resize(log_shading, shape)) * inside * np.float32(size)
    gradient /= (np.abs(gradient) / (2 * FOLD_CONTRAST[1])).clip(1)  # so that one sharp seam is no drapery
    tensor, energy = complex_blur(gradient**2, WINDOW * size), blur(np.abs(gradient) ** 2, WINDOW * size) + EPSILON
    strength = np.abs(tensor) + EPSILON
    confidence = smoothstep(np.sqrt(strength), *FOLD_CONTRAST) * smoothstep(strength / energy, *COHERENCE)
    fall = -tensor.imag / strength * confidence
    # A row falls only as steeply as it rises again within the same run of folds, and the other way round.
    unfolded = strength < FOLD_CONTRAST[0] ** 2
    fallen, to_rise = _running_peak(fall, unfolded), _running_peak(-fall[:, ::-1], unfolded[:, ::-1])[:, ::-1]
    fall = fall.clip(-fallen, to_rise)
    return MAX_SAG * resize(blur(fall, WINDOW * size / 2), region.shape) * region


def _running_peak(values: Array, restart: Mask) -> Array:
    """Return the most, from 0 to 1, that `values` (H, W) have reached along each row since the last `restart`."""
    floor = np.cumsum(restart, 1, dtype=np.float32)
    return np.maximum.accumulate(floor + values.clip(0, 1), 1) - floor
