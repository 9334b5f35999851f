"""A family of printed or woven lines, as fields of local direction, spacing and confidence."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, fill, looked_up, pixel_grid, ramp, resize, scaled_shape, weighted_blur

# Lengths are shares of the garment's size unless they say otherwise.
WINDOW = 0.2  # of the repeat: the structure tensor's sigma. Smaller follows creases; larger bridges wide stripes
WINDOW_RANGE = 0.006, 0.02
CROSSED_WINDOW = 0.014  # the least where another family or strong folds cross the lines
STREAK = 0.022  # either way along the lines: averaging over this hides what crosses them, and their own tight bends
STREAK_TAPS = 3  # either way
COHERENT = 0.55, 0.9  # the tensor's coherence, from no trust to full
PRESENT = 0.15, 0.4  # the lines' strength over their typical strength, from no trust to full
ON_COURSE = 0.55, 0.85  # cosine of twice the angle between the fine direction and the tiles', from no trust to full
SPACINGS = 2.0 ** np.linspace(-0.75, 0.625, 12)  # the local repeats that are tried, over the typical one
SPACING_GRID = 110  # the garment's size, in pixels, on the grid where they are compared
SPACING_WINDOW = 0.6  # of the repeat: the sigma over which a match is judged
UNUSUAL_SPACING = 0.25  # the match that a spacing forfeits per squared octave from the typical; guards against doubles
MATCHING = 0.35, 0.75  # the correlation one repeat apart, from no trust in the spacing to full
TINY = 1e-12


@dataclass(frozen=True)
class Lines:
    """One family of lines. The fields are (H, W), on the grid where they were measured, and finite everywhere.

    Attributes:
        orientation: complex, of length 1: the square of the unit vector x + iy across the lines. Squaring drops the
            vector's sign, so the field can be averaged and resized.
        confidence: from 0 to 1, how surely the lines are there and run that way. It dips where they break.
        spacing: the local repeat across the lines, in pixels.
        spacing_confidence: from 0 to 1. It is low for irregular stripes and for plaids with few repeats in view.
        repeat: the typical spacing, in pixels.
    """

    orientation: Array
    confidence: Mask
    spacing: Array
    spacing_confidence: Mask
    repeat: float

    @property
    def normal(self) -> Array:
        """(H, W) complex: the unit vector across the lines, with an arbitrary sign at each pixel."""
        return half_angle(self.orientation)


def trace_lines(signal: Array, inside: Mask, repeat: float, course: Array | None = None) -> Lines:
    """Measure one family of lines at every pixel.

    Args:
        signal: (H, W) float32, in which the lines show with about the same contrast everywhere.
        inside: (H, W) bool, where the signal's gradient belongs to the cloth.
        repeat: the typical spacing, in pixels.
        course: (H, W) complex, a rough `Lines.orientation`. It is needed if anything as strong crosses the lines.
    """
    size = float(inside.sum()) ** 0.5
    window = float(np.clip(WINDOW * repeat / size, *WINDOW_RANGE))
    if course is not None:
        window = max(window, CROSSED_WINDOW)
        signal = _streaked(signal, 1j * half_angle(course) * np.float32(STREAK * size))
    gradient = gradient_of(signal) * inside
    cover = blur(inside, window * size) + TINY
    tensor = complex_blur(gradient * gradient, window * size)
    energy = blur(gradient.real**2 + gradient.imag**2, window * size) + TINY
    strength, orientation = np.sqrt(energy / cover), unit_length(tensor)
    confidence = ramp(np.abs(tensor) / energy, *COHERENT) * inside
    confidence *= ramp(strength / np.quantile(strength[inside][::7], 0.7), *PRESENT)
    if course is not None:
        confidence *= ramp((orientation * course.conj()).real, *ON_COURSE)
    spacing, match = _local_spacing(signal, inside, orientation, repeat)
    return Lines(orientation, confidence, spacing, match, repeat)


def gradient_of(signal: Array) -> Array:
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
    return as_complex(blur(as_pairs(field), sigma))


def unit_length(field: Array) -> Array:
    """Scale complex values to a length of 1; 0 becomes 1."""
    field = field + np.float32(TINY)
    return field * (1 / np.maximum(np.abs(field), np.float32(TINY**2)))


def half_angle(orientation: Array) -> Array:
    """Return a square root of unit complex values, several times quicker than `np.sqrt`."""
    cosine = orientation.real.clip(-1, 1)
    return as_complex(np.dstack([np.sqrt((1 + cosine) / 2), np.copysign(np.sqrt((1 - cosine) / 2), orientation.imag)]))


def _streaked(signal: Array, reach: Array) -> Array:
    """Average the signal along an (H, W) complex offset, either way, with weights that taper."""
    here, step = pixel_grid(signal.shape), as_pairs(reach) / STREAK_TAPS
    total, weights = signal.copy(), 1.0
    for tap in range(1, STREAK_TAPS + 1):
        weight = 1 - (tap / (STREAK_TAPS + 1)) ** 2
        total += weight * (looked_up(signal, here + tap * step) + looked_up(signal, here - tap * step))
        weights += 2 * weight
    return total / weights


def _local_spacing(signal: Array, inside: Mask, orientation: Array, repeat: float) -> tuple[Array, Mask]:
    """Return the distance across the lines at which the signal best matches itself, and the trust in that."""
    size = float(inside.sum()) ** 0.5
    shrink = min(1.0, SPACING_GRID / size)
    shape = scaled_shape(signal.shape, shrink)
    # Softening the edges widens the match, so that a few trial spacings find it.
    ripple = (blur(signal, repeat / 14) - weighted_blur(signal, inside + np.float32(1e-4), repeat / 2)) * inside
    source = np.dstack([ripple, inside]).astype(np.float32)
    here = (pixel_grid(shape) + 0.5) * np.divide(signal.shape[::-1], shape[::-1], dtype=np.float32) - 0.5
    across = as_pairs(half_angle(unit_length(complex_blur(as_complex(resize(as_pairs(orientation), shape)), 1))))
    matches = []
    for spacing in SPACINGS:
        step = across * np.float32(spacing * repeat / 2)
        (ahead, ahead_seen), (behind, behind_seen) = (cv2.split(looked_up(source, here + s)) for s in (step, -step))
        sums = cv2.merge([2 * ahead * behind, (ahead**2 + behind**2) * ahead_seen * behind_seen])
        product, energy = cv2.split(blur(sums, max(1.5, SPACING_WINDOW * repeat * shrink)))
        matches.append(product / (energy + np.float32(1e-7)) - np.float32(UNUSUAL_SPACING * np.log2(spacing) ** 2))
    stack = np.stack(matches)
    best = stack.argmax(0).clip(1, len(SPACINGS) - 2)[None]
    before, peak, after = (np.take_along_axis(stack, best + k, 0)[0] for k in (-1, 0, 1))
    vertex = ((after - before) / np.maximum(4 * peak - 2 * before - 2 * after, 1e-3)).clip(-1, 1)
    octaves = np.interp(best[0] + vertex, np.arange(len(SPACINGS)), np.log2(SPACINGS)).astype(np.float32)
    trust = ramp(peak, *MATCHING) * resize(inside, shape)
    octaves = fill(octaves, trust) if trust.any() else np.zeros_like(octaves)
    return resize(repeat * 2**octaves, signal.shape), resize(trust, signal.shape)
