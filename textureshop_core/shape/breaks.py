"""Finding seams, collar edges and creases where a garment's stripes break.

The shade of a seam is too narrow to be read between bold stripes, but the stripes end or jump there. That leaves a row
of slopes along them, which a bank of line filters joins up.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask, pixel_grid, resize, scaled_shape, smoothstep
from .stripes import Lines, as_complex, as_pairs, gradient_of, half_angle

GRID_SIZE = 220  # the garment's size, in pixels, on the grid of the filters
RIM = 0.012  # of the garment's size: the outline breaks the stripes too
SATURATION = 1.5  # over the stripes' own slope; a row of slopes then counts for more than one strong spot
DIRECTIONS = 12  # over a half turn
LENGTH, WIDTH, SURROUND = 6.0, 0.7, 2.4  # sigmas on that grid: along a line, across it, and across its ground
CLEAR = 0.018, 0.07  # the response, from none to a sure seam
# Cosine of twice the angle between a line and the stripes' normal. One that runs with them is their own ragged edge.
CROSSING = -0.9, -0.7
ABOVE_NOISE = 3.0  # times the median response: the least that counts on a wrinkled or noisy garment
SHORTEST = 0.11  # of the garment's size; a logo's edge is shorter


def find_breaks(level: Array, cloth: Mask, lines: Lines) -> Mask:
    """Return (H, W) from 0 to 1 along the long lines where stripes break, given log brightness and a bool mask."""
    size = float(cloth.sum()) ** 0.5
    inside = dilate_mask(cloth, -RIM * size)
    slope = gradient_of(np.exp(level / 2)) * inside * half_angle(lines.orientation).conj()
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
    floor = max(CLEAR[0], ABOVE_NOISE * float(np.median(response[within]))) if within.any() else CLEAR[0]
    strength = smoothstep(response * crossing, floor, floor + CLEAR[1] - CLEAR[0]) * within

    parts = Components(strength > 0, within)
    places = np.moveaxis(pixel_grid(breaks.shape), 2, 0)
    spans = [parts.highest(place) + parts.highest(place.max() - place) - place.max() for place in places]
    kept = (np.hypot(*spans) > SHORTEST * size * shrink) & (parts.highest(strength) > 0.5)
    return resize(blur(strength * kept[parts.labels], 0.5), cloth.shape, smooth=True).clip(0, 1)


def _line_filter(angle: float) -> Array:
    """Return a kernel that sums to 0: the mean along a line at this angle, less that of the ground beside it."""
    reach = round(2.2 * LENGTH)
    y, x = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    place = (x + 1j * y) * np.exp(-1j * angle)
    line, ground = (
        np.exp(-(np.hypot(place.real / LENGTH, place.imag / sigma) ** 2) / 2) for sigma in (WIDTH, SURROUND)
    )
    return (line / line.sum() - ground / ground.sum()).astype(np.float32)
