"""Image quilting (Efros and Freeman): square blocks in rows, joined by minimum-error boundary cuts."""

from itertools import pairwise, product

import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import distance_inside
from ..progress import Progress, no_progress
from .layout import Grid, Layout, Patch
from .search import PatchSearch

OVERLAP = 1 / 6  # of a block: more gives the cut more room, and needs more blocks
TOLERANCE = 0.1  # a block is drawn from those whose error is within this share of the best
SIDE_PER_RADIUS = 1.3  # a square this many times a circle's radius fits inside it
COVERAGE_TOLERANCE = 1e-4  # allows for rounding in the FFT


def quilt_layout(
    grid: Grid, source: Image, valid: Mask, side: int, *, seed: int, progress: Progress = no_progress
) -> Layout:
    """Cover a grid with square blocks in scan order.

    The error is relative to contrast, unlike the paper's, and a periodic canvas is cut on the far sides too.

    Args:
        grid: The canvas's cells.
        source: The source's cells, (h, w, 3) in sRGB.
        valid: bool (h, w), the source cells that may be copied.
        side: The blocks' largest side, in cells.

    Returns:
        The blocks, in the order in which they were placed.
    """
    random = np.random.default_rng(seed)
    side = max(1, min(side, int(SIDE_PER_RADIUS * distance_inside(np.pad(valid, 1)).max()) - 1))
    overlap = min(side - 1, max(2, round(OVERLAP * side)))
    search = PatchSearch(source, valid, side)
    canvas, filled = np.zeros((*grid.shape, 3), np.float32), np.zeros(grid.shape, bool)
    columns, rows = (
        _spans(length, side, overlap, wraps) for length, wraps in zip(grid.shape[::-1], grid.wrap, strict=True)
    )
    patches: list[Patch] = []
    for (y, height), (x, width) in product(rows, columns):
        progress(len(patches) / (len(rows) * len(columns)), "Laying blocks")
        box = Box(x, y, width, height)
        at = box.wrapped(grid.shape)
        cover = search.cover(np.ones((height, width), np.float32))
        costs = np.where(
            cover > cover.max() - COVERAGE_TOLERANCE, search.costs(canvas[at], filled[at].astype(np.float32)), np.inf
        )
        row, column = divmod(int(random.choice(np.flatnonzero(costs <= costs.min() * (1 + TOLERANCE)))), costs.shape[1])
        shift = np.rint((np.array([column, row]) - side - box[:2]) * grid.cell).astype(int)
        block = grid.part(source, box, shift)
        error, taken = ((block - canvas[at]) ** 2).sum(2), np.ones((height, width), bool)
        for turns in range(4 * (overlap > 0)):  # a block that closes a seamless tile is cut on its far sides too
            if np.rot90(filled[at], turns)[:, :overlap].all():
                np.rot90(taken, turns)[:, :overlap] &= _boundary_cut(np.rot90(error, turns)[:, :overlap])
        taken |= ~filled[at]
        canvas[at], filled[at] = np.where(taken[..., None], block, canvas[at]), True
        patches.append(Patch(box, shift, taken))
    return Layout(grid, patches)


def _spans(length: int, side: int, overlap: int, wraps: bool) -> list[tuple[int, int]]:
    """Return the start and length of each block along an axis."""
    count = min(length, max(1 + wraps, -(-length // (side - overlap))))
    starts = np.arange(count + 1) * length // count
    return [
        (int(start), int(min(end - start + overlap, length - start * (not wraps)))) for start, end in pairwise(starts)
    ]


def _boundary_cut(error: Array) -> Mask:
    """Return the cells on and right of the cheapest path from top to bottom, by dynamic programming."""
    totals = np.pad(error, ((0, 0), (1, 1)), constant_values=np.inf)
    for above, row in pairwise(totals):
        row[1:-1] += np.minimum(above[1:-1], np.minimum(above[:-2], above[2:]))
    path = [int(np.argmin(totals[-1]))]
    for row in totals[-2::-1]:
        path.append(path[-1] - 1 + int(np.argmin(row[path[-1] - 1 : path[-1] + 2])))
    return np.arange(1, error.shape[1] + 1) >= np.array(path[::-1])[:, None]
