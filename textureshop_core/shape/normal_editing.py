"""Editing a normal field (Fang and Hart, "Textureshop", section 3.2).

Normals are (H, W, 3) unit vectors, with x right, y down and z toward the viewer.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import weighted_blur
from .normals import normalise, normals_from_tilts, tilts_from_normals

LAMBERTIAN = (0.25, 0.5, 0.75)  # the cosines at which a reflectance curve is given, and a Lambertian one's values
CURVE_SAMPLES = 257  # in the table that inverts a reflectance curve


def smooth_normals(normals: Array, known: Mask, sigma: float) -> Array:
    """Blur normals by `sigma` pixels, using only those in the (H, W) mask `known`."""
    return normalise(weighted_blur(normals, known + np.float32(1e-6), sigma))


def scale_variation(normals: Array, mean: Array, variation: float) -> Array:
    """Scale each normal's deviation from the `mean` normal (3,), as in figure 2.

    A `variation` above 1 enhances it, one below 1 reduces it, and one below 0 reverses it.
    """
    mean_tilt = tilts_from_normals(mean[None, None])
    return normals_from_tilts(mean_tilt + np.float32(variation) * (tilts_from_normals(normals) - mean_tilt))


def rotate_normals(normals: Array, lean: tuple[float, float], turn: float) -> Array:
    """Turn normals anticlockwise about the line of sight, then `lean` them right and down. All are in degrees."""
    about_sight = cv2.Rodrigues(np.radians([0.0, 0.0, -turn]))[0]
    leaning = cv2.Rodrigues(np.radians([-lean[1], lean[0], 0.0]))[0]
    return cv2.transform(normals, leaning @ about_sight)


def correct_reflectance(normals: Array, light: Array, curve: tuple[float, ...]) -> Array:
    """Correct normals that were recovered as Lambertian, for a surface with another reflectance curve.

    Each normal keeps its azimuth about the light, and takes the angle of incidence at which that surface would be
    as bright.

    Args:
        normals: (H, W, 3) unit vectors.
        light: (3,) unit vector toward the light.
        curve: The surface's brightness, from 0 to 1, at each of the three Lambertian cosines.

    Returns:
        (H, W, 3) unit normals.
    """
    from scipy.interpolate import PchipInterpolator

    cosines = np.linspace(0, 1, CURVE_SAMPLES)
    brightness = PchipInterpolator([0, *LAMBERTIAN, 1], [0, *sorted(curve), 1])(cosines) + 1e-6 * cosines
    observed = np.einsum("hwc,c->hw", normals, light)[..., None]
    corrected = np.where(observed > 0, np.interp(observed, brightness, cosines), observed).astype(np.float32)
    tangent = normals - observed * light
    tangent /= np.maximum(np.linalg.norm(tangent, axis=2, keepdims=True), 1e-6)
    return normalise(corrected * light + np.sqrt(1 - corrected.clip(-1, 1) ** 2) * tangent)
