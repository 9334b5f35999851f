"""Covering a canvas with patches of a source, joined by graph cuts (Kwatra et al., "Graphcut Textures").

A patch is responsible for its core. It also lays a ring round that, which later patches may cut into or mend.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import blur, grow
from ..progress import Progress, silent
from .layout import Grid, Layout, Piece
from .matching import good_position
from .seams import Quilt
from .search import Search, between_cells

RING = 0.14  # of a patch's side, on each of its sides
FILLING_RING = 0.25  # the same, where a hole's surroundings must be matched
SLACK = 0.015  # how much less of a patch than at best may fall on the source
VARIETY = 0.08  # how much worse than the best a match may be
WEAR = 0.25  # what each recent use of a place in the source adds to its cost, as a share
RECOVERY = 0.95  # the wear that is left after each further patch


def grow_layout(
    grid: Grid, source: Image, valid: Mask, side: int, *, seed: int, basis: Array | None = None,
    kept: Mask | None = None, needed: Mask | None = None, locked: Mask | None = None, progress: Progress = silent,
) -> Layout:
    """Cover the grid with patches about `side` cells wide, from the `valid` cells of a source's appearance.

    With a `basis`, every patch lies a whole number of repeats from its place in the source. The `kept` cells start as
    the source's own. Only the `needed` cells must be covered, by default all others, and no patch takes the `locked`.
    """
    grower = _Grower(grid, source, valid, side, np.random.default_rng(seed), basis, locked)
    needed = needed.copy() if needed is not None else np.ones(grid.shape, bool) if kept is None else ~kept
    if kept is not None:
        grower.lay(Box.of(kept), np.zeros(2, int), kept)
    whole, ring = needed.sum(), max(1, round(side * (RING if kept is None else FILLING_RING)))
    while left := np.count_nonzero(needed):
        progress(1 - left / whole, "Laying patches")
        width = max(1, side - 2 * ring)
        anchor, core = _next_in_row(needed, width, grower.random) if kept is None else _most_enclosed(needed, width)
        box = grid.confined(core.grown(min(ring + 1, *_room(grid, core))))
        at = box.wrapped(grid.shape)
        wanted = np.zeros((box.height, box.width), bool)
        wanted[core.within(box).moved(-box.x, -box.y).slices] = True
        anchor = anchor[0] - box.y, anchor[1] - box.x
        reach = grower.patch(box, anchor, wanted & needed[at], ring, fresh=kept is None)
        # Where the source ran out there is no ring, so the cells beside that are left to a later patch.
        done = wanted & grow(reach | (False if locked is None else locked[at]), -ring)
        if done[anchor] or not reach[anchor]:
            done[anchor] = True
        else:
            done |= wanted & reach & grow(_only(anchor, reach.shape), ring)
        needed[at] &= ~done
    return Layout(grid, grower.pieces)


def _only(cell: tuple[int, int], shape: tuple[int, ...]) -> Mask:
    mask = np.zeros(shape, bool)
    mask[cell] = True
    return mask


def _room(grid: Grid, core: Box) -> list[int]:
    """Return how far a core can grow before it meets itself round the canvas."""
    spare = (np.array(grid.shape[::-1]) - core[2:]) // 2
    return [max(0, int(cells)) if wraps else 1 << 20 for cells, wraps in zip(spare, grid.wrap, strict=True)]


def _next_in_row(needed: Mask, width: int, random: np.random.Generator) -> tuple[tuple[int, int], Box]:
    y, x = divmod(int(np.argmax(needed)), needed.shape[1])
    return (y, x), Box(x, y, max(1, round(width * random.uniform(0.85, 1))), width)


def _most_enclosed(needed: Mask, width: int) -> tuple[tuple[int, int], Box]:
    openness = cv2.blur(needed.astype(np.float32), (2 * width + 1,) * 2)
    y, x = divmod(int(np.argmin(np.where(needed, openness, 2))), needed.shape[1])
    near = Box(x, y, 1, 1).grown(width * 3 // 4).within(Box.of(needed))
    middle = np.argwhere(needed[near.slices]).mean(0) + np.array([near.y, near.x])
    top, left = np.clip(np.rint(middle - width / 2), (y - width + 1, x - width + 1), (y, x)).astype(int).tolist()
    return (y, x), Box(left, top, width, width)


class _Grower:
    def __init__(
        self, grid: Grid, source: Image, valid: Mask, side: int, random: np.random.Generator, basis: Array | None,
        locked: Mask | None,
    ) -> None:
        self._grid, self._source, self._valid, self._basis, self._locked = grid, source, valid, basis, locked
        self._quilt, self._search = Quilt(grid.shape, 3), Search(source, valid, side + 4, roomy=basis is None)
        self._wear = np.zeros(self._search.shape, np.float32)
        self._owners = np.zeros(grid.shape, np.int32)  # numbered from 1
        self.random = random
        self.pieces: list[Piece] = []

    def lay(self, box: Box, shift: Array, reach: Mask) -> None:
        taken = self._quilt.lay(box, self._grid.part(self._source, box, shift), reach)
        self.pieces.append(Piece(box, shift, taken))
        at = box.wrapped(self._grid.shape)
        self._owners[at] = np.where(taken, len(self.pieces), self._owners[at])

    def patch(self, box: Box, anchor: tuple[int, int], wanted: Mask, ring: int, *, fresh: bool) -> Mask:
        """Lay a patch that covers `anchor`, and return the cells of `box` that it could cover."""
        grid, search, at = self._grid, self._search, box.wrapped(self._grid.shape)
        filled = self._quilt.filled[at]
        nearness = blur(wanted | ~filled, ring)
        weight = filled * (0.1 + np.minimum(nearness, 0.3) / 0.3)
        costs = search.costs(self._quilt.colours[at], weight)
        cover = np.where(search.holds(*anchor), search.cover(weight + wanted + np.float32(0.2) * ~filled), -1)
        shift = None if self._basis is None else self._on_lattice(box, costs, cover)
        if shift is None:
            shift = self._anywhere(box, costs, cover, fresh)
        covered = grid.covered(self._valid, box, shift)
        if not covered[anchor]:  # a fraction of a cell can put it over the source's edge
            shift = np.rint(np.rint(shift / grid.cell) * grid.cell).astype(int)
            covered = grid.covered(self._valid, box, shift)
            covered[anchor] = True
        # The outermost cells only show the cutter what lies beyond the patch.
        reach = covered & self._inner(box)
        reach[anchor] = True
        self.lay(box, shift, reach if self._locked is None else reach & ~self._locked[at])
        return covered

    def _inner(self, box: Box) -> Mask:
        inner = np.zeros((box.height, box.width), bool)
        whole = self._grid.confined(box.grown(1)) if min(box[2:]) > 4 else box
        inner[int(whole.y < box.y) :, int(whole.x < box.x) :] = True
        inner[-1] &= whole.y + whole.height <= box.y + box.height and not (self._grid.wrap[1] and box.height > 4)
        inner[:, -1] &= whole.x + whole.width <= box.x + box.width and not (self._grid.wrap[0] and box.width > 4)
        return inner

    def _on_lattice(self, box: Box, costs: Array, cover: Array) -> Array | None:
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
        # Every repeat fits, so the least worn is wanted more than the best.
        worth = (costs[y, x] + np.median(costs[y, x])) * (1 + self._wear[y, x]) * self.random.uniform(1, 1.3, len(x))
        best = int(np.argmin(np.where(cover[y, x] >= cover[y, x].max() - 3 * SLACK, worth, np.inf)))
        self._wear_out(x[best], y[best])
        return shifts[best].astype(int)

    def _anywhere(self, box: Box, costs: Array, cover: Array, fresh: bool) -> Array:
        origin, cell = np.array(box[:2]) + self._search.margin, self._grid.cell
        worth = np.where(cover >= cover.max() - SLACK, costs * (1 + self._wear), np.inf)
        if fresh:  # carrying on from a neighbour costs nothing, and would only copy the swatch out again
            for number in np.flatnonzero(np.bincount(self._owners[box.wrapped(self._grid.shape)].ravel())[1:]):
                x, y = np.rint(self.pieces[number].shift / cell + origin).astype(int)
                worth[max(0, y - 4) : max(0, y + 5), max(0, x - 4) : max(0, x + 5)] += 1e3
        x, y = good_position(worth, VARIETY, self.random)
        self._wear_out(x, y)
        roomy = cover[max(0, y - 1) : y + 2, max(0, x - 1) : x + 2].min() >= cover[y, x] - SLACK
        return np.rint(((between_cells(costs, x, y) if roomy else np.array([x, y])) - origin) * cell).astype(int)

    def _wear_out(self, x: int, y: int) -> None:
        rows, columns = (np.exp(-(((np.arange(length, dtype=np.float32) - at) / (self._search.side / 5)) ** 2))
                         for length, at in zip(self._wear.shape, (y, x), strict=True))
        self._wear = np.float32(RECOVERY) * self._wear + np.float32(WEAR) * np.outer(rows, columns).astype(np.float32)
