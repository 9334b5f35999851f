"""Finding the plain wall that a loose selection takes in beside an object of nearly its colour."""

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask, distance_inside, inpaint_pull_push, local_range
from .light_transfer import is_wall

BLACK_LEVEL = 0.02  # in linear light: added before a logarithm
SAME_WALL = 0.03  # in log colour: how far a wall differs from what its part outside the selection foretells
EVEN_RADIUS, EVEN = 2, 0.03  # in pixels and in log colour: a wall varies less than this, this near
MAX_DEPTH = 0.12  # of the object's size, the root of its area: no selection is looser
MIN_DEPTH, MIN_AREA = 3, 0.002  # in pixels, and of the object: less is only the selection's rough edge
LEAK_RADIUS, CORNER_REACH = 0.04, 1.5  # of that size: a narrower bay is a leak; times that, the reach into corners
OUTLINED = 0.6  # of the wall's border within the selection must be an edge, or it may be more of the object


def find_selected_wall(colours: Image, inside: Mask, wall: Array) -> Mask:
    """Follow a plain wall into a selection, as far as the object's outline.

    Args:
        colours: (h, w, 3), the photo in linear RGB.
        inside: (h, w) bool, the selection.
        wall: (3,), the usual colour along the whole photo's frame.

    Returns:
        (h, w) bool, the selected pixels that are wall; none, unless they are many and the outline is plain.
    """
    nothing, inset, size = np.zeros_like(inside), distance_inside(inside), float(inside.sum()) ** 0.5
    alike = is_wall(colours, wall)
    logs = blur(np.log(colours.clip(0) + np.float32(BLACK_LEVEL)), 0.7)
    even = alike & (local_range(logs, EVEN_RADIUS).max(2) < EVEN)
    outside = even & ~inside
    if not outside.any() or (even & (inset > MIN_DEPTH)).sum() < MIN_AREA * inside.sum():
        return nothing
    same = np.abs(logs - inpaint_pull_push(logs, outside)).max(2) < SAME_WALL
    open_ground = even & same & (inset < MAX_DEPTH * size)
    runs = Components(open_ground, inside)
    reached = open_ground & (runs.total(outside & open_ground) > 0)[runs.labels]
    border = runs.outline & reached & inside
    outlined = runs.mean(border, dilate_mask(~even, 1.5)) > OUTLINED
    is_loose = outlined & (runs.total(reached & (inset > MIN_DEPTH)) > MIN_AREA * inside.sum())
    found = reached & is_loose[runs.labels]
    if not found.any():
        return nothing
    # Where the outline is too faint to see, the wall leaks into the object along a narrow path.
    radius = LEAK_RADIUS * size
    found &= dilate_mask(dilate_mask(found | ~inside, -radius), CORNER_REACH * radius)
    return dilate_mask(found, EVEN_RADIUS + 1) & inside & same
