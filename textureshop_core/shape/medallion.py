"""A medallion: the moulded border round a relief that has no outline of its own.

Lengths are shares of the picture's shorter side.
"""

import numpy as np

from ..imaging.arrays import Array
from ..imaging.resample import blur, central_differences, pixel_grid, smoothstep
from .bas_relief import integrate_within
from .relief_fields import Relief, Tones

ROUND, OVAL = 1.2, 1.6  # the proportions up to which a picture gets a circle, and an oval; a longer one gets a panel
CORNER_RADIUS = 0.03  # of a panel
WIDTH, SLIM_WIDTH = 0.04, 0.022  # of the moulding
# The moulding's section, from its inner edge to its outer one: positions and heights, as shares of its width.
# It starts at the level of the field, which is the top of a slab, and ends in a bevel down to the ground.
SECTION = (0.0, 0.1, 0.22, 0.4, 0.55, 0.9, 1.0), (0.4, 0.58, 0.68, 0.7, 0.66, 0.3, 0.0)
INTRICACY = 0.75  # a round one has less ground beside it than its bounds suggest
ONE_FIGURE = 0.45  # the intricacy of one figure on a panel, which gives up some of its room to the moulding
CREASE_WIDTH, CREASE_DARKNESS = 0.006, 1.6  # of the line on each side of it, which shows under any light


def set_in_medallion(height: Array, tones: Tones, margin: int, *, panel: bool = False, slim: bool = False) -> Relief:
    """Cut a relief to the circle, oval or panel that its picture holds, and put a moulding round it.

    Args:
        height: (H, W), in pixels.
        tones: On the same grid.
        margin: Pixels of level ground to leave outside the moulding.
        panel: Keep all of the picture, whatever its proportions.
        slim: Make the moulding narrow, for a relief that needs all of its room.
    """
    side = min(height.shape)
    panel = panel or max(height.shape) >= OVAL * side
    if not panel and max(height.shape) < ROUND * side:
        middle = tuple(slice((length - side) // 2, (length + side) // 2) for length in height.shape)
        height, tones = height[middle], tones.mapped(lambda part: part[middle])
    width = (SLIM_WIDTH if slim else WIDTH) * side
    padding = margin + round(width)
    outside = _distance_outside_field(height.shape, padding, panel)
    height = np.pad(height, padding, "edge")
    field = 1 - smoothstep(outside, -width / 2, 0)
    # Integrated again, so that it meets the foot of the moulding with no step.
    height = integrate_within(np.dstack(central_differences(height)), (outside < 0) & (height != 0))
    moulding = blur(width * np.interp(outside / width, *SECTION), 1.0)
    from_edges = np.abs(np.abs(outside - width / 2) - width / 2)
    creases = np.exp(-((from_edges / max(1.0, CREASE_WIDTH * side)) ** 2))
    tones = tones.mapped(lambda part: np.pad(part, padding) * field).darkened(np.float32(-CREASE_DARKNESS) * creases)
    pressed = 1 - smoothstep(outside, width - 1.5, width + 1.5)
    return Relief("photo", height + moulding, tones, pressed, intricacy=1.0 if panel else INTRICACY)


def _distance_outside_field(shape: tuple[int, ...], padding: int, panel: bool) -> Array:
    """Return the signed distance, in pixels on the padded grid, from the field that fits a picture of this shape."""
    half = np.array(shape[1::-1], np.float32) / 2
    offsets = np.abs(pixel_grid((shape[0] + 2 * padding, shape[1] + 2 * padding)) + 0.5 - padding - half)
    if not panel:
        radius = np.linalg.norm(offsets / half, axis=2)
        return (radius - 1) / np.hypot(*central_differences(radius)).clip(1 / half.max())
    corner = np.float32(CORNER_RADIUS * min(shape))
    beyond = offsets - half + corner
    return np.linalg.norm(beyond.clip(0), axis=2) + beyond.max(2).clip(max=0) - corner
