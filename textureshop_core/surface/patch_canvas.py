"""Graph-cut seams between the hundreds of small patches on a surface (Kwatra et al., "Graphcut Textures").

The cuts are those of `synthesis.seams.GraphCutCanvas`. That one suits a few large patches, and needs no compiler. On
small ones nearly all its time goes on calls to NumPy, so here the graph is built by a kernel.
"""

import math

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Box, Image, Mask
from ..imaging.compiled import kernel
from ..imaging.mincut import min_cut
from ..synthesis.seams import CAPACITY_STEPS, LENGTH_COST

OWN, AHEAD, BEHIND = 0, 1, 3  # a pixel's colour, and what its patch shows one pixel on and back; add the axis


class PatchCanvas:
    """A canvas on which patches are placed one at a time.

    `visibility` weighs the links to the right, (H, W-1), and downward, (H-1, W). A seam is free where it is 0.
    """

    def __init__(self, shape: tuple[int, ...], visibility: tuple[Array, Array]) -> None:
        self.filled = np.zeros(shape[:2], bool)
        self._shown = np.zeros((*shape[:2], BEHIND + 2, 3), np.float32)
        self._visibility = np.ones((2, *shape[:2]), np.float32)
        for axis, weights in enumerate(visibility):
            self._visibility[axis][GRID_EDGES[axis][0]] = weights

    @property
    def colours(self) -> Image:
        return self._shown[:, :, OWN]

    def cut(self, box: Box, patch: Image, reach: Mask, core: Mask) -> Mask:
        """Return the pixels of `box` that a patch (h, w, 3) takes along the cheapest seam.

        It may take those in `reach`, and must take those of them that are empty or in its `core`. All are bool (h, w).
        """
        taken = reach & (core | ~self.filled[box.slices])
        free = reach & ~taken
        if free.any():
            graph = _graph(self._shown, self.filled, self._visibility, box.y, box.x, patch, free, taken)
            taken[free] = min_cut(*graph)
        return taken

    def lay(self, box: Box, patch: Image, reach: Mask, core: Mask) -> Mask:
        """Place a patch, and return what `cut` does."""
        taken = self.cut(box, patch, reach, core)
        _paste(self._shown, self.filled, box.y, box.x, patch, taken)
        return taken


@kernel
def _paste(shown: Array, filled: Mask, top: int, left: int, patch: Image, taken: Mask) -> None:
    height, width = taken.shape
    for y in range(height):
        for x in range(width):
            if taken[y, x]:
                filled[top + y, left + x] = True
                for slot, (i, j) in enumerate(((y, x), (y, x + 1), (y + 1, x), (y, x - 1), (y - 1, x))):
                    if 0 <= i < height and 0 <= j < width:
                        for channel in range(3):
                            shown[top + y, left + x, slot, channel] = patch[i, j, channel]


@kernel
def _graph(
    shown: Array, filled: Mask, visibility: Array, top: int, left: int, patch: Image, free: Mask, forced: Mask
) -> tuple[Array, Array, Array, Array, Array]:
    """Return `min_cut`'s arguments for the `free` pixels. An old seam's cost is spread over its link and both ends."""
    height, width = free.shape
    number, count = np.zeros((height, width), np.int32), 0
    for y in range(height):
        for x in range(width):
            number[y, x] = count
            count += free[y, x]
    gain, links, used = np.zeros(count), np.empty((4, 2 * count), np.int32), 0  # what a pixel saves by being new
    for axis in range(2):
        for y in range(height - axis):
            for x in range(width - 1 + axis):
                i, j = y + axis, x + 1 - axis
                if not (free[y, x] or free[i, j]):
                    continue
                first, second = (top + y, left + x), (top + i, left + j)
                if not ((filled[first] or forced[y, x]) and (filled[second] or forced[i, j])):
                    continue  # a link costs nothing if either end is empty and stays so
                old_a, old_b = _colour(shown, (*first, OWN)), _colour(shown, (*second, OWN))
                ahead, behind = _colour(shown, (*first, AHEAD + axis)), _colour(shown, (*second, BEHIND + axis))
                new_a, new_b, weight = _colour(patch, (y, x)), _colour(patch, (i, j)), visibility[axis][first]
                kept = weight * (_distance(old_a, behind) + _distance(ahead, old_b)) * filled[first] * filled[second]
                second_new = weight * (_distance(old_a, new_a) + _distance(ahead, new_b) + LENGTH_COST)
                first_new = weight * (_distance(old_b, new_b) + _distance(behind, new_a) + LENGTH_COST)
                if not free[i, j]:
                    gain[number[y, x]] += second_new if forced[i, j] else kept - first_new
                elif not free[y, x]:
                    gain[number[i, j]] += first_new if forced[y, x] else kept - second_new
                else:
                    forward, backward = first_new - kept / 2, second_new - kept / 2
                    shift = min(forward, 0) - min(backward, 0)  # a negative capacity moves to the link's ends
                    gain[number[y, x]] += kept / 2 - shift
                    gain[number[i, j]] += kept / 2 + shift
                    links[0, used], links[1, used] = number[y, x], number[i, j]
                    links[2, used] = max(0, round((forward - shift) * CAPACITY_STEPS))
                    links[3, used] = max(0, round((backward + shift) * CAPACITY_STEPS))
                    used += 1
    supply = np.empty(count, np.int32)
    for node in range(count):
        supply[node] = round(gain[node] * CAPACITY_STEPS)
    return links[0, :used], links[1, :used], links[2, :used], links[3, :used], supply


@kernel
def _colour(picture: Array, at: tuple[int, ...]) -> tuple[float, float, float]:
    return picture[(*at, 0)], picture[(*at, 1)], picture[(*at, 2)]


@kernel
def _distance(a: tuple[float, float, float], b: tuple[float, float, float]) -> float:
    return math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)
