"""Editing a field of normals (Fang and Hart, "Textureshop", section 3.2)."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import weighted_blur
from .normals import of_tilts, to_tilts, unit

MATTE = (0.25, 0.5, 0.75)  # the cosines at which a reflectance curve is given, and a matte surface's brightness there


def smoothed(normals: Array, known: Mask, sigma: float) -> Array:
    return unit(weighted_blur(normals, known + np.float32(1e-6), sigma))


def varied(normals: Array, mean: Array, variation: float) -> Array:
    """Enhance, reduce or, below 0, reverse each normal's departure from the `mean` normal (figure 2)."""
    middle = to_tilts(mean[None, None])
    return of_tilts(middle + np.float32(variation) * (to_tilts(normals) - middle))


def rotated(normals: Array, lean: tuple[float, float], turn: float) -> Array:
    """Turn normals anticlockwise about the line of sight, then `lean` them right and down. All are in degrees."""
    about_sight = cv2.Rodrigues(np.radians([0.0, 0.0, -turn]))[0]
    leaning = cv2.Rodrigues(np.radians([-lean[1], lean[0], 0.0]))[0]
    return np.einsum("ij,hwj->hwi", (leaning @ about_sight).astype(np.float32), normals)


def with_reflectance(normals: Array, light: Array, curve: tuple[float, ...]) -> Array:
    """Correct normals that were read as matte, for a surface whose brightness at the `MATTE` cosines is `curve`.

    Each keeps its bearing from the light, and takes the angle at which that surface would be as bright.
    """
    from scipy.interpolate import PchipInterpolator

    cosines = np.linspace(0, 1, 257)
    brightness = PchipInterpolator([0, *MATTE, 1], [0, *sorted(curve), 1])(cosines) + 1e-6 * cosines
    seen = np.einsum("hwc,c->hw", normals, light)[..., None]
    true = np.where(seen > 0, np.interp(seen, brightness, cosines), seen).astype(np.float32)
    across = normals - seen * light
    across /= np.maximum(np.linalg.norm(across, axis=2, keepdims=True), 1e-6)
    return unit(true * light + np.sqrt(1 - true.clip(-1, 1) ** 2) * across)
