"""Swags: deep folds that hang in a curve between two points, as on a cowl neck or a ruched dress.

The cloth in them has sunk, and its rows with it. Normals do not show that, since it sinks in the picture's plane.
"""

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, dilate_mask, resize, scaled_shape, smoothstep
from .stripes import complex_blur, gradient_of

GRID_SIZE = 150  # the garment's size, in pixels, on the grid where swags are looked for
WINDOW = 0.045  # of the garment's size: the structure tensor's sigma. It spans a few folds
DEEP = 4.0, 8.0  # the slope of log shading across the folds, per garment size, from wrinkles to drapery
ONE_WAY = 0.55, 0.8  # the tensor's coherence, from crumpled cloth to folds that lie side by side
STEEPEST = 0.7  # the fall of a row under folds that slant at 45 degrees; at 1 it would run along them
TINY = 1e-9


def swag_slopes(level: Array, region: Mask) -> Array:
    """Return (H, W): how far rows fall for each pixel to the right, within the bool mask `region` (H, W).

    `level` is log shading on any grid with the same span. Folds that slant only one way are dragged, and give 0.
    """
    if not region.any():
        return np.zeros(region.shape, np.float32)
    shape = scaled_shape(region.shape, min(1.0, GRID_SIZE / float(region.sum()) ** 0.5))
    inside = dilate_mask(resize(region, shape) > 0.5, -2)
    size = max(float(inside.sum()), 1.0) ** 0.5
    gradient = gradient_of(resize(level, shape)) * inside * np.float32(size)
    gradient /= (np.abs(gradient) / (2 * DEEP[1])).clip(1)  # so that one sharp seam is no drapery
    tensor, energy = complex_blur(gradient**2, WINDOW * size), blur(np.abs(gradient) ** 2, WINDOW * size) + TINY
    strength = np.abs(tensor) + TINY
    belief = smoothstep(np.sqrt(strength), *DEEP) * smoothstep(strength / energy, *ONE_WAY)
    fall = -tensor.imag / strength * belief
    # A row falls only as steeply as it rises again within the same run of folds, and the other way round.
    calm = strength < DEEP[0] ** 2
    fallen, to_rise = _running_peak(fall, calm), _running_peak(-fall[:, ::-1], calm[:, ::-1])[:, ::-1]
    fall = fall.clip(-fallen, to_rise)
    return STEEPEST * resize(blur(fall, WINDOW * size / 2), region.shape) * region


def _running_peak(values: Array, restart: Mask) -> Array:
    """Return the most, from 0 to 1, that `values` (H, W) have reached along each row since the last `restart`."""
    floor = np.cumsum(restart, 1, dtype=np.float32)
    return np.maximum.accumulate(floor + values.clip(0, 1), 1) - floor
