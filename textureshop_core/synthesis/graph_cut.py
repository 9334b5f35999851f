"""Covering a canvas with patches of a source, joined by graph cuts (Kwatra et al., "Graphcut Textures").

Each patch must cover its core. It also has a ring of overlap round the core, in which the seams are cut.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import blur, dilate_mask
from ..progress import Progress, no_progress
from .layout import Grid, Layout, Patch
from .matching import pick_good_match
from .seams import GraphCutCanvas
from .search import PatchSearch, refine_minimum

OVERLAP = 0.11  # of a patch's side, on each side: more gives seams more room, and needs more patches
INPAINTING_OVERLAP = 0.25  # the same when filling a hole, whose surroundings must be matched
MIN_OVERLAP = 0.6  # of those, where the source ends: more leaves slivers, each of which needs a patch
COVERAGE_TOLERANCE = 0.015  # how much less of a patch than at best may lie on the source
COST_TOLERANCE = 0.08  # how much worse than the best a match may be: more gives variety, and worse seams
REUSE_PENALTY = 0.25  # each use of a source position adds this share to its cost: more repeats less
REUSE_DECAY = 0.95  # the share of that penalty left after each further patch
MIN_CORE_WIDTH = 0.85  # cores vary from this share of their width, so that seams do not line up
FAR_WEIGHT = 0.1  # in matching, of covered cells far from the new area; near ones get 1 more
FULL_NEARNESS = 0.3  # the blurred share of new area from which a cell counts as near
EMPTY_WEIGHT = 0.2  # of empty cells in a patch's coverage: more prefers patches with a whole overlap
LATTICE_COST_NOISE = 1.3  # costs on a lattice are multiplied by up to this, for variety
LATTICE_TOLERANCE_FACTOR = 3  # a lattice offers few positions, so its coverage tolerance is wider
CONTINUATION_PENALTY = 1e3  # rules out continuing a neighbouring patch, unless nothing else fits
CONTINUATION_RADIUS = 4  # in cells: shifts this near to a neighbour's count as continuing it
REUSE_RADIUS_DIVISOR = 5  # the reuse penalty spreads over a patch's side / this


def graph_cut_layout(
    grid: Grid,
    source: Image,
    valid: Mask,
    side: int,
    *,
    seed: int,
    basis: Array | None = None,
    kept: Mask | None = None,
    needed: Mask | None = None,
    locked: Mask | None = None,
    progress: Progress = no_progress,
) -> Layout:
    """Cover a grid with patches of a source, each matched to its overlap and joined by a graph cut.

    Args:
        grid: The canvas's cells.
        source: The source's cells, (h, w, 3) in sRGB.
        valid: bool (h, w), the source cells that may be copied.
        side: The patches' approximate side, in cells.
        basis: (2, 2), lattice vectors in pixels as columns. Patches are then shifted only by whole periods.
        kept: bool of the grid's shape. These cells start as the source's own, and the rest is inpainted.
        needed: The cells that must be covered. By default, all that are not kept.
        locked: The cells that no patch may take.

    Returns:
        The patches, in the order in which they were placed.
    """
    placer = _PatchPlacer(grid, source, valid, side, np.random.default_rng(seed), basis, locked)
    needed = needed.copy() if needed is not None else np.ones(grid.shape, bool) if kept is None else ~kept
    if kept is not None:
        placer.lay(Box.of(kept), np.zeros(2, int), kept)
    whole, overlap = needed.sum(), max(1, round(side * (OVERLAP if kept is None else INPAINTING_OVERLAP)))
    while left := np.count_nonzero(needed):
        progress(1 - left / whole, "Laying patches")
        width = max(1, side - 2 * overlap)
        anchor, core = _next_in_row(needed, width, placer.random) if kept is None else _most_enclosed(needed, width)
        box = grid.confined(core.grown(min(overlap + 1, *_wrap_limits(grid, core))))
        at = box.wrapped(grid.shape)
        wanted = np.zeros((box.height, box.width), bool)
        wanted[core.within(box).moved(-box.x, -box.y).slices] = True
        anchor = anchor[0] - box.y, anchor[1] - box.x
        reach = placer.place_patch(box, anchor, wanted & needed[at], overlap, avoid_neighbours=kept is None)
        # Where the source ends there is little overlap, so the cells next to that are left for a later patch.
        done = wanted & dilate_mask(reach | (False if locked is None else locked[at]), -MIN_OVERLAP * overlap)
        if done[anchor] or not reach[anchor]:
            done[anchor] = True
        else:
            done |= wanted & reach & dilate_mask(_single_cell(anchor, reach.shape), overlap)
        needed[at] &= ~done
    return Layout(grid, placer.patches)


def _single_cell(cell: tuple[int, int], shape: tuple[int, ...]) -> Mask:
    mask = np.zeros(shape, bool)
    mask[cell] = True
    return mask


def _wrap_limits(grid: Grid, core: Box) -> list[int]:
    """Return how far a core can grow in x and y before it meets itself round a periodic canvas."""
    spare = (np.array(grid.shape[::-1]) - core[2:]) // 2
    return [max(0, int(cells)) if wraps else 1 << 20 for cells, wraps in zip(spare, grid.wrap, strict=True)]


def _next_in_row(needed: Mask, width: int, random: np.random.Generator) -> tuple[tuple[int, int], Box]:
    """Return the first needed cell in scan order, and a core that starts there."""
    y, x = divmod(int(np.argmax(needed)), needed.shape[1])
    return (y, x), Box(x, y, max(1, round(width * random.uniform(MIN_CORE_WIDTH, 1))), width)


def _most_enclosed(needed: Mask, width: int) -> tuple[tuple[int, int], Box]:
    """Return the needed cell with the most covered cells round it, and a core that contains it."""
    openness = cv2.blur(needed.astype(np.float32), (2 * width + 1,) * 2)
    y, x = divmod(int(np.argmin(np.where(needed, openness, 2))), needed.shape[1])
    near = Box(x, y, 1, 1).grown(width * 3 // 4).within(Box.of(needed))
    middle = np.argwhere(needed[near.slices]).mean(0) + np.array([near.y, near.x])
    top, left = np.clip(np.rint(middle - width / 2), (y - width + 1, x - width + 1), (y, x)).astype(int).tolist()
    return (y, x), Box(left, top, width, width)


class _PatchPlacer:
    """Chooses and places patches one at a time, and tracks how much each part of the source has been used."""

    def __init__(
        self,
        grid: Grid,
        source: Image,
        valid: Mask,
        side: int,
        random: np.random.Generator,
        basis: Array | None,
        locked: Mask | None,
    ) -> None:
        self._grid, self._source, self._valid, self._basis, self._locked = grid, source, valid, basis, locked
        self._canvas = GraphCutCanvas(grid.shape, 3)
        period = 0 if basis is None else np.abs(basis / grid.cell[:, None]).sum(1).max()
        self._search = PatchSearch(source, valid, side + 4, stay_inside=side + period <= min(valid.shape))
        self._reuse = np.zeros(self._search.shape, np.float32)
        self._labels = np.zeros(grid.shape, np.int32)  # numbered from 1
        self.random = random
        self.patches: list[Patch] = []

    def lay(self, box: Box, shift: Array, reach: Mask) -> None:
        """Cut in the patch that shows the source `shift` pixels away. It may take only the cells in `reach`."""
        taken = self._canvas.lay(box, self._grid.part(self._source, box, shift), reach)
        self.patches.append(Patch(box, shift, taken))
        at = box.wrapped(self._grid.shape)
        self._labels[at] = np.where(taken, len(self.patches), self._labels[at])

    def place_patch(
        self, box: Box, anchor: tuple[int, int], wanted: Mask, overlap: int, *, avoid_neighbours: bool
    ) -> Mask:
        """Choose and place a patch that covers `anchor`. Return the cells of `box` that its source covers."""
        grid, search, at = self._grid, self._search, box.wrapped(self._grid.shape)
        filled = self._canvas.filled[at]
        nearness = blur(wanted | ~filled, overlap)
        weight = filled * (FAR_WEIGHT + np.minimum(nearness, FULL_NEARNESS) / FULL_NEARNESS)
        costs = search.costs(self._canvas.colours[at], weight)
        cover = np.where(
            search.valid_under(*anchor), search.cover(weight + wanted + np.float32(EMPTY_WEIGHT) * ~filled), -1
        )
        shift = None if self._basis is None else self._choose_lattice_shift(box, costs, cover)
        if shift is None:
            shift = self._choose_shift(box, costs, cover, avoid_neighbours)
        covered = grid.covered(self._valid, box, shift)
        if not covered[anchor]:  # a fraction of a cell can put it over the source's edge
            shift = np.rint(np.rint(shift / grid.cell) * grid.cell).astype(int)
            covered = grid.covered(self._valid, box, shift)
            covered[anchor] = True
        # The outermost cells only show the graph cut what lies beyond the patch.
        reach = covered & self._inner(box)
        reach[anchor] = True
        self.lay(box, shift, reach if self._locked is None else reach & ~self._locked[at])
        return covered

    def _inner(self, box: Box) -> Mask:
        """Return a mask of the box without its outermost cells, except at the canvas's border."""
        inner = np.zeros((box.height, box.width), bool)
        whole = self._grid.confined(box.grown(1)) if min(box[2:]) > 4 else box
        inner[int(whole.y < box.y) :, int(whole.x < box.x) :] = True
        inner[-1] &= whole.y + whole.height <= box.y + box.height and not (self._grid.wrap[1] and box.height > 4)
        inner[:, -1] &= whole.x + whole.width <= box.x + box.width and not (self._grid.wrap[0] and box.width > 4)
        return inner

    def _choose_lattice_shift(self, box: Box, costs: Array, cover: Array) -> Array | None:
        """Return the best shift by whole periods, in pixels, or None if none lies on the source."""
        assert self._basis is not None
        origin, cell = np.array(box[:2]) + self._search.margin, self._grid.cell
        corners = (np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * costs.shape[::-1] - origin) * cell
        steps = corners @ np.linalg.inv(self._basis).T
        i, j = np.meshgrid(
            *(np.arange(np.floor(low), high + 1) for low, high in zip(steps.min(0), steps.max(0), strict=True))
        )
        shifts = np.rint(i.reshape(-1, 1) * self._basis[:, 0] + j.reshape(-1, 1) * self._basis[:, 1])
        places = np.rint(shifts / cell + origin).astype(int)
        inside = ((places >= 0) & (places < costs.shape[::-1])).all(1)
        (x, y), shifts = places[inside].T, shifts[inside]
        if not len(x) or cover[y, x].max() <= 0:
            return None
        # Every lattice position matches well, so the least used is preferred to the best.
        noise = self.random.uniform(1, LATTICE_COST_NOISE, len(x))
        scores = (costs[y, x] + np.median(costs[y, x])) * (1 + self._reuse[y, x]) * noise
        eligible = cover[y, x] >= cover[y, x].max() - LATTICE_TOLERANCE_FACTOR * COVERAGE_TOLERANCE
        best = int(np.argmin(np.where(eligible, scores, np.inf)))
        self._record_use(x[best], y[best])
        return shifts[best].astype(int)

    def _choose_shift(self, box: Box, costs: Array, cover: Array, avoid_neighbours: bool) -> Array:
        """Return a shift in pixels, drawn at random from the good matches."""
        origin, cell = np.array(box[:2]) + self._search.margin, self._grid.cell
        scores = np.where(cover >= cover.max() - COVERAGE_TOLERANCE, costs * (1 + self._reuse), np.inf)
        if avoid_neighbours:  # continuing a neighbour costs nothing, but would only reproduce the swatch
            for number in np.flatnonzero(np.bincount(self._labels[box.wrapped(self._grid.shape)].ravel())[1:]):
                x, y = np.rint(self.patches[number].shift / cell + origin).astype(int)
                near = (slice(max(0, at - CONTINUATION_RADIUS), max(0, at + CONTINUATION_RADIUS + 1)) for at in (y, x))
                scores[tuple(near)] += CONTINUATION_PENALTY
        x, y = pick_good_match(scores, COST_TOLERANCE, self.random)
        self._record_use(x, y)
        interior = cover[max(0, y - 1) : y + 2, max(0, x - 1) : x + 2].min() >= cover[y, x] - COVERAGE_TOLERANCE
        return np.rint(((refine_minimum(costs, x, y) if interior else np.array([x, y])) - origin) * cell).astype(int)

    def _record_use(self, x: int, y: int) -> None:
        """Let the reuse penalty decay, and add a Gaussian bump to it at a source position."""
        radius = self._search.side / REUSE_RADIUS_DIVISOR
        rows, columns = (
            np.exp(-(((np.arange(length, dtype=np.float32) - at) / radius) ** 2))
            for length, at in zip(self._reuse.shape, (y, x), strict=True)
        )
        bump = np.outer(rows, columns).astype(np.float32)
        self._reuse = np.float32(REUSE_DECAY) * self._reuse + np.float32(REUSE_PENALTY) * bump
