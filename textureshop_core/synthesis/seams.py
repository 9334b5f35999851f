"""Graph-cut seams between overlapping patches (Kwatra et al., "Graphcut Textures")."""

from functools import reduce

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Box, Image, Mask
from ..imaging.mincut import min_cut

LENGTH_COST = 0.004  # per link of a seam, even where both sides agree: more gives straighter seams
CAPACITY_STEPS = 2000  # capacities are whole numbers, so that both solvers find the same cut


class GraphCutCanvas:
    """A canvas on which patches are placed one at a time. It keeps old seams' costs, so later patches can remove
    them.

    Args:
        shape: The canvas's height and width.
        channels: Values per pixel.
        visibility: Weights of the links to the right, (H, W-1), and downward, (H-1, W). A seam is free where it is 0.
    """

    def __init__(self, shape: tuple[int, ...], channels: int, visibility: tuple[Array, Array] | None = None) -> None:
        self.colours = np.zeros((*shape[:2], channels), np.float32)
        self.filled = np.zeros(shape[:2], bool)
        self._visibility = np.ones((2, *shape[:2]), np.float32)
        for axis, weights in enumerate(visibility or ()):
            self._visibility[axis][GRID_EDGES[axis][0]] = weights
        # For each axis, what a pixel's own patch shows at the next pixel and at the one before.
        self._beyond = np.zeros((2, 2, *self.colours.shape), np.float32)

    def lay(self, box: Box, patch: Image, reach: Mask, core: Mask | None = None) -> Mask:
        """Place a patch along the minimum-cost seam.

        Args:
            box: Where the patch goes. A box that leaves the canvas wraps round to the other side.
            patch: (box.height, box.width, channels).
            reach: bool, the pixels that it may take. It must take those of them that are still empty.
            core: bool, more pixels of `reach` that it must take.

        Returns:
            The bool mask of the pixels that it took.
        """
        if box.within(Box.of(self.filled)) != box:
            return self._lay_wrapped(box, patch, reach, core)
        taken = self.cut(box, patch, reach, core)
        _copy_pixels(self.colours[box.slices], patch, taken)
        self.filled[box.slices] |= taken
        for axis, (first, second) in enumerate(GRID_EDGES):
            for side, (here, there) in enumerate(((first, second), (second, first))):
                _copy_pixels(self._beyond[axis, side][box.slices][here], patch[there], taken[here])
        return taken

    def cut(self, box: Box, patch: Image, reach: Mask, core: Mask | None = None) -> Mask:
        """Return the pixels that `lay` would take, for a box inside the quilt."""
        filled = self.filled[box.slices]
        forced = reach & ~filled if core is None else reach & (core | ~filled)
        free = reach & ~forced
        taken = forced.copy()
        if free.any():
            taken[free] = _minimum_cut(free, forced, *self._links(box, patch, reach, free))
        return taken

    def _lay_wrapped(self, box: Box, patch: Image, reach: Mask, core: Mask | None) -> Mask:
        at, part = box.wrapped(self.filled.shape), GraphCutCanvas(reach.shape, patch.shape[2])
        part.colours, part.filled = self.colours[at], self.filled[at]
        part._visibility, part._beyond = self._visibility[:, *at], self._beyond[:, :, *at]
        taken = part.lay(Box.of(reach), patch, reach, core)
        self.colours[at], self.filled[at], self._beyond[:, :, *at] = part.colours, part.filled, part._beyond
        return taken

    def _links(self, box: Box, patch: Image, reach: Mask, free: Mask) -> tuple[Array, Array, Array]:
        """Return the links that touch a `free` pixel: their two ends as flat indices in the box, and their costs.

        The costs (3, links) are those if both ends stay, if only the second is new, and if only the first is.
        """
        # A link costs nothing if either end is empty and stays so.
        filled, count = self.filled[box.slices], free.size
        shown, wanted = filled | reach, np.zeros((2, *free.shape), bool)
        for axis, (a, b) in enumerate(GRID_EDGES):
            wanted[axis][a] = (free[a] | free[b]) & shown[a] & shown[b]
        links = np.flatnonzero(wanted)
        first, step = links % count, np.where(links < count, 1, box.width)
        second = first + step

        def pixels(image: Array, at: Array) -> Array:
            return image.reshape(-1, patch.shape[2]).take(at, 0)

        ends = np.array([first, second])
        old, new = pixels(self.colours[box.slices], ends), pixels(patch, ends)
        ahead, behind = (
            pixels(self._beyond[:, side, *box.slices], at) for side, at in enumerate((links, links + step))
        )
        beyond = np.array([behind, ahead])
        kept = _distance(old, beyond).sum(0) * filled.ravel()[ends].all(0)
        changed = _distance(old, new) + _distance(beyond, new)[::-1] + LENGTH_COST
        return first, second, np.vstack([kept, changed]) * self._visibility[:, *box.slices].ravel()[links]


def _copy_pixels(target: Image, values: Image, where: Mask) -> None:
    """Copy the masked pixels, each as one item. That is several times faster than a channel at a time."""
    pixel = np.dtype((np.void, target.itemsize * target.shape[2]))
    np.copyto(target.view(pixel)[..., 0], np.ascontiguousarray(values, target.dtype).view(pixel)[..., 0], where=where)


def _distance(a: Image, b: Image) -> Array:
    difference = a - b
    difference *= difference
    return np.sqrt(reduce(np.add, difference.transpose(2, 0, 1)))


def _minimum_cut(free: Mask, forced: Mask, first: Array, second: Array, costs: Array) -> Array:
    """Return, for each free pixel, whether it takes the new patch.

    The paper gives each old seam a node. Its three costs obey the triangle inequality, so they can be spread over
    the link and its two ends instead, which is the same cut in a smaller graph.
    """
    free, forced, (kept, second_new, first_new) = free.ravel(), forced.ravel(), costs
    both, half = free[first] & free[second], kept / 2
    forward, backward = first_new - half, second_new - half
    shift = np.minimum(forward, 0) - np.minimum(backward, 0)  # a negative capacity moves to the link's ends
    # What each end saves by being new.
    at_first = np.where(both, half - shift, np.where(forced[second], second_new, kept - first_new))
    at_second = np.where(both, half + shift, np.where(forced[first], first_new, kept - second_new))
    gain = np.bincount(first, at_first, len(free)) + np.bincount(second, at_second, len(free))
    forward, backward, saving = (
        np.rint(each * CAPACITY_STEPS).astype(np.int32)
        for each in ((forward - shift)[both], (backward + shift)[both], gain[free])
    )
    number = np.cumsum(free, dtype=np.int32) - 1
    return min_cut(number[first[both]], number[second[both]], np.maximum(forward, 0), np.maximum(backward, 0), saving)
