"""Fang and Hart's own normals and light ("Textureshop", section 3.1): quick, and true only of simple round shapes."""

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, central_differences, dilate_mask
from .normals import unit

SMOOTHING = 0.006  # of the object's size; the gradient's direction is noise without it


def _cosines(brightness: Array, inside: Mask) -> Array:
    darkest, brightest = np.quantile(brightness[inside], (0.002, 0.998))
    return ((brightness - darkest) / max(float(brightest - darkest), 1e-6)).clip(0, 1)


def outline_light(brightness: Array, inside: Mask) -> Array:
    """Estimate the light from the outline, where normals lie in the picture's plane (equation 3)."""
    outline = inside & ~dilate_mask(inside, -1.5)
    outward = -np.dstack(central_differences(blur(inside, 2.0)))[outline].astype(np.float64)
    outward /= np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), 1e-9)
    xy = np.linalg.solve(
        np.einsum("ni,nj->ij", outward, outward) + 1e-3 * np.eye(2),
        np.einsum("ni,n->i", outward, _cosines(brightness, inside)[outline]),
    )
    # The half of the outline that is turned away gets no light rather than negative light, which halves the fit.
    xy = 2 * xy / max(1.0, 2 * float(np.hypot(*xy)) / 0.95)
    return np.array([*xy, np.sqrt(1 - xy @ xy)], np.float32)


def gradient_normals(brightness: Array, inside: Mask, light: Array) -> Array:
    """Tilt each normal from the light by its brightness, away from where it gets brighter (equations 1 and 2)."""
    smooth = blur(brightness, max(0.7, SMOOTHING * inside.sum() ** 0.5))
    if np.ptp(smooth[inside]) < 1e-4:
        return unit(np.zeros((*inside.shape, 3), np.float32))
    cosine = _cosines(smooth, inside)[..., None]
    gradient = np.dstack([*central_differences(smooth), np.zeros_like(smooth)])
    across = gradient - np.einsum("hwc,c->hw", gradient, light)[..., None] * light
    across /= np.maximum(np.linalg.norm(across, axis=2, keepdims=True), 1e-9)
    # As printed, equation 2 adds this term, and turns a ball into a bowl.
    normals = cosine * light - np.sqrt(1 - cosine**2) * across
    normals[..., 2] = normals[..., 2].clip(0)
    return unit(normals.astype(np.float32))
