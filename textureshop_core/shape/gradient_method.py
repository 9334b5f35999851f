"""Normals and light from the image gradient, for a Lambertian surface (Fang and Hart, "Textureshop", section 3.1).

This is the paper's own method. It is fast, and accurate only on simple round shapes.
"""

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, central_differences, dilate_mask
from .normals import normalise

SMOOTHING = 0.006  # of the object's size; the gradient's direction is noise without it
MIN_SIGMA = 0.7  # in pixels: the least smoothing
RANGE_QUANTILES = 0.002, 0.998  # stand in for the paper's I_min and I_max, which one noisy pixel would set
SILHOUETTE_WIDTH, SILHOUETTE_SIGMA = 1.5, 2.0  # in pixels: the band that is sampled, and the blur for its normals
MAX_LIGHT_SINE = 0.95  # keeps the light in front of the object


def _incidence_cosines(brightness: Array, inside: Mask) -> Array:
    """Return the paper's c(x, y): the cosine of the angle of incidence, from 0 to 1."""
    darkest, brightest = np.quantile(brightness[inside], RANGE_QUANTILES)
    return ((brightness - darkest) / max(float(brightest - darkest), 1e-6)).clip(0, 1)


def estimate_silhouette_light(brightness: Array, inside: Mask) -> Array:
    """Estimate the light from the silhouette, where normals lie in the image plane (equation 3).

    Args:
        brightness: (H, W) linear brightness.
        inside: (H, W) bool mask of the object.

    Returns:
        (3,) unit vector toward the light, with y down.
    """
    silhouette = inside & ~dilate_mask(inside, -SILHOUETTE_WIDTH)
    outward = -np.dstack(central_differences(blur(inside, SILHOUETTE_SIGMA)))[silhouette].astype(np.float64)
    outward /= np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), 1e-9)
    xy = np.linalg.solve(
        np.einsum("ni,nj->ij", outward, outward) + 1e-3 * np.eye(2),
        np.einsum("ni,n->i", outward, _incidence_cosines(brightness, inside)[silhouette]),
    )
    # The half of the silhouette that is turned away gets no light rather than negative light, which halves the fit.
    xy = 2 * xy / max(1.0, 2 * float(np.hypot(*xy)) / MAX_LIGHT_SINE)
    return np.array([*xy, np.sqrt(1 - xy @ xy)], np.float32)


def recover_gradient_normals(brightness: Array, inside: Mask, light: Array) -> Array:
    """Recover normals by equations 1 and 2, with the sign of G reversed.

    Brightness gives each normal's angle from the light. It tilts away from the side where the image gets brighter.

    Args:
        brightness: (H, W) linear brightness.
        inside: (H, W) bool mask of the object.
        light: (3,) unit vector toward the light.

    Returns:
        (H, W, 3) float32 unit normals, with y down.
    """
    smooth = blur(brightness, max(MIN_SIGMA, SMOOTHING * inside.sum() ** 0.5))
    if np.ptp(smooth[inside]) < 1e-4:
        return normalise(np.zeros((*inside.shape, 3), np.float32))
    cosine = _incidence_cosines(smooth, inside)[..., None]
    gradient = np.dstack([*central_differences(smooth), np.zeros_like(smooth)])
    tangent = gradient - np.einsum("hwc,c->hw", gradient, light)[..., None] * light
    tangent /= np.maximum(np.linalg.norm(tangent, axis=2, keepdims=True), 1e-9)
    # As printed, equation 2 adds this term, and turns a ball into a bowl.
    normals = cosine * light - np.sqrt(1 - cosine**2) * tangent
    normals[..., 2] = normals[..., 2].clip(0)
    return normalise(normals.astype(np.float32))
