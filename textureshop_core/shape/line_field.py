"""A family of printed or woven lines, as fields of local direction and confidence."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, interpolate_at, pixel_grid, smoothstep

# Lengths are shares of the garment's size unless they say otherwise.
WINDOW = 0.2  # of the repeat: the structure tensor's sigma. Smaller follows creases; larger bridges wide stripes
WINDOW_RANGE = 0.006, 0.02
CROSSED_WINDOW = 0.014  # the least where another family or strong folds cross the lines
STREAK = 0.022  # either way along the lines: averaging over this hides what crosses them, and their own tight bends
STREAK_TAPS = 3  # either way
BROAD = 0.1  # the repeat from which whole folds lie within one stripe
SHARP_EDGE = 1.5  # pixels: the sigma of the high-pass that parts a dye's edge from the side of a fold
COHERENT = 0.55, 0.9  # the tensor's coherence, from no trust to full
PRESENT = 0.15, 0.4  # the lines' strength over their typical strength, from no trust to full
ON_COURSE = 0.55, 0.85  # cosine of twice the angle between the fine direction and the tiles', from no trust to full
TYPICAL_QUANTILE = 0.7  # of the strength; above the median, since part of a garment may have no lines
TINY = 1e-12


@dataclass(frozen=True)
class LineField:
    """One family of lines. The fields are (H, W), on the grid where they were measured, and finite everywhere.

    Attributes:
        orientation: complex, of length 1: the square of the unit vector x + iy across the lines. Squaring drops the
            vector's sign, so the field can be averaged and resized.
        confidence: from 0 to 1, how surely the lines are there and run that way. It dips where they break.
        repeat: the typical spacing, in pixels.
    """

    orientation: Array
    confidence: Mask
    repeat: float


def trace_lines(signal: Array, inside: Mask, repeat: float, course: Array | None = None) -> LineField:
    """Measure one family of lines at every pixel.

    Args:
        signal: (H, W) float32, in which the lines show with about the same contrast everywhere.
        inside: (H, W) bool, where the signal's gradient belongs to the cloth.
        repeat: the typical spacing, in pixels.
        course: (H, W) complex, a rough `LineField.orientation`. It is needed if anything as strong crosses the lines.

    Returns:
        The lines' orientation and confidence, from the signal's structure tensor.
    """
    size = float(inside.sum()) ** 0.5
    window = float(np.clip(WINDOW * repeat / size, *WINDOW_RANGE))
    if repeat > BROAD * size:
        # Between such stripes there is nothing but folds, so only sharp edges count, and only those that many share.
        signal = signal - blur(signal, SHARP_EDGE)
        if course is None:
            course = unit_length(complex_blur((complex_gradient(signal) * inside) ** 2, repeat / 2))
    if course is not None:
        window = max(window, CROSSED_WINDOW)
        signal = blur_along(signal, 1j * half_angle(course) * np.float32(STREAK * size))
    gradient = complex_gradient(signal) * inside
    cover = blur(inside, window * size) + TINY
    tensor = complex_blur(gradient * gradient, window * size)
    energy = blur(gradient.real**2 + gradient.imag**2, window * size) + TINY
    strength, orientation = np.sqrt(energy / cover), unit_length(tensor)
    confidence = smoothstep(np.abs(tensor) / energy, *COHERENT) * inside
    confidence *= smoothstep(strength / np.quantile(strength[inside][::7], TYPICAL_QUANTILE), *PRESENT)
    if course is not None:
        confidence *= smoothstep((orientation * course.conj()).real, *ON_COURSE)
    return LineField(orientation, confidence, repeat)


def complex_gradient(signal: Array) -> Array:
    """Return the (H, W) complex64 gradient per pixel. Scharr's kernel keeps the angle of even the finest lines."""
    parts = [cv2.Scharr(signal, cv2.CV_32F, *order, scale=1 / 32) for order in ((1, 0), (0, 1))]
    return as_complex(cv2.merge(parts))


def as_pairs(field: Array) -> Array:
    """View an (H, W) complex field as (H, W, 2) float32."""
    return np.ascontiguousarray(field, np.complex64).view(np.float32).reshape(*field.shape, 2)


def as_complex(pairs: Array) -> Array:
    """View an (H, W, 2) field as (H, W) complex64."""
    return np.ascontiguousarray(pairs, np.float32).view(np.complex64)[..., 0]


def complex_blur(field: Array, sigma: float) -> Array:
    """Blur an (H, W) complex field with a Gaussian whose sigma is in pixels."""
    return as_complex(blur(as_pairs(field), sigma))


def unit_length(field: Array) -> Array:
    """Scale complex values to a length of 1; 0 becomes 1."""
    field = field + np.float32(TINY)
    return field * (1 / np.maximum(np.abs(field), np.float32(TINY**2)))


def half_angle(orientation: Array) -> Array:
    """Return a square root of unit complex values, several times quicker than `np.sqrt`."""
    cosine = orientation.real.clip(-1, 1)
    return as_complex(np.dstack([np.sqrt((1 + cosine) / 2), np.copysign(np.sqrt((1 - cosine) / 2), orientation.imag)]))


def blur_along(signal: Array, reach: Array) -> Array:
    """Average the signal along an (H, W) complex offset, either way, with weights that taper."""
    here, step = pixel_grid(signal.shape), as_pairs(reach) / STREAK_TAPS
    total, weights = signal.copy(), 1.0
    for tap in range(1, STREAK_TAPS + 1):
        weight = 1 - (tap / (STREAK_TAPS + 1)) ** 2
        total += weight * (interpolate_at(signal, here + tap * step) + interpolate_at(signal, here - tap * step))
        weights += 2 * weight
    return total / weights
