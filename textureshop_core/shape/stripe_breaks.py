"""Finds seams, collar edges and creases where a garment's stripes break.

The shade of a seam is too narrow to be read between bold stripes, but the stripes end or jump there. That leaves a row
of slopes along them, which a bank of line filters joins up.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask, pixel_grid, resize, scaled_shape, smoothstep
from .line_field import LineField, as_complex, as_pairs, complex_gradient, half_angle

GRID_SIZE = 220  # the garment's size, in pixels, on the grid of the filters
RIM = 0.012  # of the garment's size: the outline breaks the stripes too
SATURATION = 1.5  # over the stripes' own slope; a row of slopes then counts for more than one strong spot
DIRECTIONS = 12  # over a half turn
LENGTH, WIDTH, SURROUND = 6.0, 0.7, 2.4  # sigmas on that grid: along a line, across it, and across its ground
SEAM_RESPONSE = 0.018, 0.07  # the response, from none to a sure seam
# Cosine of twice the angle between a line and the stripes' normal. One that runs with them is their own ragged edge.
CROSSING = -0.9, -0.7
ABOVE_NOISE = 3.0  # times the median response: the least that counts on a wrinkled or noisy garment
MIN_LENGTH = 0.11  # of the garment's size; a logo's edge is shorter
MIN_PEAK = 0.5  # the strength that a line must reach somewhere
SOFTENING = 0.5  # the sigma, on that grid, of a blur that hides its pixels
KERNEL_RADIUS = round(2.2 * LENGTH)  # cuts the filters off where little of their weight is left


def find_stripe_breaks(log_intensity: Array, cloth: Mask, lines: LineField) -> Mask:
    """Find the long lines along which stripes end or jump.

    Args:
        log_intensity: (H, W).
        cloth: (H, W) bool.
        lines: the stripes, on the same grid.

    Returns:
        (H, W) from 0 to 1, how surely each pixel is on such a line.
    """
    size = float(cloth.sum()) ** 0.5
    inside = dilate_mask(cloth, -RIM * size)
    slope = complex_gradient(np.exp(log_intensity / 2)) * inside * half_angle(lines.orientation).conj()
    typical = np.float32(np.sqrt((slope.real**2).sum() / max(1, inside.sum())) + 1e-6)
    shrink = min(1.0, GRID_SIZE / size)
    breaks = resize(np.tanh(SATURATION * np.abs(slope.imag) / typical), scaled_shape(cloth.shape, shrink))
    angles = np.pi * np.arange(DIRECTIONS) / DIRECTIONS
    responses = np.stack([cv2.filter2D(breaks, -1, _line_filter(angle)) for angle in angles])
    # A spot answers in every direction, and a line in one.
    response = responses.max(0) - responses.clip(0).mean(0)
    across = as_complex(resize(as_pairs(lines.orientation), breaks.shape))
    crossing = smoothstep((across * np.exp(-2j * angles)[responses.argmax(0)]).real, *CROSSING)
    within = resize(inside, breaks.shape) > 0.5
    floor = (
        max(SEAM_RESPONSE[0], ABOVE_NOISE * float(np.median(response[within]))) if within.any() else SEAM_RESPONSE[0]
    )
    strength = smoothstep(response * crossing, floor, floor + SEAM_RESPONSE[1] - SEAM_RESPONSE[0]) * within

    parts = Components(strength > 0, within)
    places = np.moveaxis(pixel_grid(breaks.shape), 2, 0)
    spans = [parts.highest(place) + parts.highest(place.max() - place) - place.max() for place in places]
    kept = (np.hypot(*spans) > MIN_LENGTH * size * shrink) & (parts.highest(strength) > MIN_PEAK)
    return resize(blur(strength * kept[parts.labels], SOFTENING), cloth.shape, smooth=True).clip(0, 1)


def _line_filter(angle: float) -> Array:
    """Return a kernel that sums to 0: the mean along a line at this angle, less that of the ground beside it."""
    y, x = np.mgrid[-KERNEL_RADIUS : KERNEL_RADIUS + 1, -KERNEL_RADIUS : KERNEL_RADIUS + 1]
    place = (x + 1j * y) * np.exp(-1j * angle)
    line, ground = (
        np.exp(-(np.hypot(place.real / LENGTH, place.imag / sigma) ** 2) / 2) for sigma in (WIDTH, SURROUND)
    )
    return (line / line.sum() - ground / ground.sum()).astype(np.float32)
