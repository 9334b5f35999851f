"""Inpaints shading along its folds, so that a fold which crosses old stripes does not break into beads."""

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, inpaint_pull_push, interpolate_at, pixel_grid, smoothstep
from .line_field import as_pairs, complex_blur, complex_gradient, half_angle, unit_length

REACH = 1.2  # of the gaps' width, either way along a fold
MAX_REACH = 0.045  # of the garment's size; folds bend within more
STEPS = 1 / 9, 2 / 9, 2 / 3  # of the reach. Three passes of three taps cover it evenly
COHERENT = 0.15, 0.55  # the structure tensor's coherence, from no fold to a clear one
MIN_CONTRAST = 0.03  # the change of log intensity, over the gaps' width, below which no direction is believed
ISOTROPIC_WEIGHT = 0.1  # the weight of an isotropic fill, which serves where a fold meets no known pixel


def inpaint_along_folds(shading: Array, known: Mask, cloth: Mask, width: float) -> Array:
    """Interpolate shading along the flow of its structure tensor.

    Args:
        shading: (H, W) log shading.
        known: (H, W) from 0 for a pixel to replace to 1 for one to keep.
        cloth: (H, W) bool.
        width: the typical width of a gap, in pixels.

    Returns:
        (H, W) log shading.
    """
    filled = inpaint_pull_push(shading, known)
    gradient = complex_gradient(blur(filled, width / 3)) * cloth
    tensor = complex_blur(gradient * gradient, width)
    energy = blur(gradient.real**2 + gradient.imag**2, width) + np.float32(MIN_CONTRAST / width) ** 2
    reach = np.float32(min(REACH * width, MAX_REACH * float(cloth.sum()) ** 0.5))
    along = as_pairs(1j * half_angle(unit_length(tensor)) * (reach * smoothstep(np.abs(tensor) / energy, *COHERENT)))
    sums, here = np.dstack([shading * known, known]), pixel_grid(known.shape)
    for share in STEPS:
        sums = (sums + interpolate_at(sums, here + share * along) + interpolate_at(sums, here - share * along)) / 3
    guess = (sums[..., 0] + ISOTROPIC_WEIGHT * filled) / (sums[..., 1] + ISOTROPIC_WEIGHT)
    return guess + known * (shading - guess)
