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
            taken[free] = _minimum_cut(free, forced, self._link_costs(box, patch, reach))
        return taken

    def _lay_wrapped(self, box: Box, patch: Image, reach: Mask, core: Mask | None) -> Mask:
        at, part = box.wrapped(self.filled.shape), GraphCutCanvas(reach.shape, patch.shape[2])
        part.colours, part.filled = self.colours[at], self.filled[at]
        part._visibility, part._beyond = self._visibility[:, *at], self._beyond[:, :, *at]
        taken = part.lay(Box.of(reach), patch, reach, core)
        self.colours[at], self.filled[at], self._beyond[:, :, *at] = part.colours, part.filled, part._beyond
        return taken

    def _link_costs(self, box: Box, patch: Image, reach: Mask) -> list[tuple[Array, Array, Array]]:
        """For each axis: a link's cost if both ends stay, if only the second is new, and if only the first is."""
        old, filled = self.colours[box.slices], self.filled[box.slices]
        change, costs = _distance(old, patch), []
        for axis, (first, second) in enumerate(GRID_EDGES):
            # A link costs nothing if either end is empty and stays so.
            ahead, behind = self._beyond[axis, 0][box.slices][first], self._beyond[axis, 1][box.slices][second]
            weight = self._visibility[axis][box.slices][first] * (filled | reach)[first] * (filled | reach)[second]
            kept = (_distance(old[first], behind) + _distance(ahead, old[second])) * (filled[first] & filled[second])
            second_new = change[first] + _distance(ahead, patch[second]) + LENGTH_COST
            first_new = change[second] + _distance(behind, patch[first]) + LENGTH_COST
            costs.append((weight * kept, weight * second_new, weight * first_new))
        return costs


def _copy_pixels(target: Image, values: Image, where: Mask) -> None:
    """Copy the masked pixels, each as one item. That is several times faster than a channel at a time."""
    pixel = np.dtype((np.void, target.itemsize * target.shape[2]))
    np.copyto(target.view(pixel)[..., 0], np.ascontiguousarray(values, target.dtype).view(pixel)[..., 0], where=where)


def _distance(a: Image, b: Image) -> Array:
    difference = a - b
    difference *= difference
    return np.sqrt(reduce(np.add, difference.transpose(2, 0, 1)))


def _minimum_cut(free: Mask, forced: Mask, costs: list[tuple[Array, Array, Array]]) -> Array:
    """Return, for each free pixel, whether it takes the new patch.

    The paper gives each old seam a node. Its three costs obey the triangle inequality, so they can be spread over
    the link and its two ends instead, which is the same cut in a smaller graph.
    """
    number = np.cumsum(free).reshape(free.shape) - 1
    gain = np.zeros(free.shape, np.float32)  # what a pixel saves by being new
    links = []
    for (first, second), (kept, second_new, first_new) in zip(GRID_EDGES, costs, strict=True):
        gain[first] += np.where(free[second], kept / 2, np.where(forced[second], second_new, kept - first_new))
        gain[second] += np.where(free[first], kept / 2, np.where(forced[first], first_new, kept - second_new))
        both = free[first] & free[second]
        forward, backward = (first_new - kept / 2)[both], (second_new - kept / 2)[both]
        # A negative capacity moves to the link's ends.
        shift = np.minimum(forward, 0) - np.minimum(backward, 0)
        gain[first][both] -= shift
        gain[second][both] += shift
        links.append((number[first][both], number[second][both], forward - shift, backward + shift))
    start, end, forward, backward = (np.concatenate(parts) for parts in zip(*links, strict=True))
    forward, backward, saving = (np.rint(a * CAPACITY_STEPS).astype(np.int32) for a in (forward, backward, gain[free]))
    return min_cut(start, end, forward.clip(0), backward.clip(0), saving)
