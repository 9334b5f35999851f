"""Choosing the part of a selection that a click takes away."""

from collections.abc import Sequence

import numpy as np

from ..imaging.arrays import Mask
from ..imaging.resample import distance_inside, grow
from .regions import Region, deepest_cell
from .segmenter import Segmenter
from .thumbnail import Cell

MOST_REMOVED = 0.75  # of the selection: a region that takes more is the selection itself, and not a part of it
SLIVER = 2.0  # in thumbnail pixels: what a removal leaves that is under twice as wide goes with it


def part_to_remove(segmenter: Segmenter, selected: Mask, cell: Cell, kept: Sequence[Cell]) -> Region:
    """Return the part at `cell` of the bool mask `selected`, such as a sleeve or a hand. It holds none of `kept`."""
    kept = [each for each in kept if each != cell]

    def is_part(region: Region) -> bool:
        return (bool(region.inside[cell]) and not any(region.inside[each] for each in kept)
                and (region.inside & selected).sum() <= MOST_REMOVED * selected.sum())

    part = next(filter(is_part, segmenter.parts_at(cell)), None)
    if part is None:
        rest = selected.copy()
        rest[cell] = False
        anchors = kept or [deepest_cell(rest)]
        nearest = min(anchors, key=lambda each: np.hypot(each[0] - cell[0], each[1] - cell[1]))
        part = next(filter(is_part, segmenter.parts_at(cell, nearest)), None)
        part = part or _nearer_side(segmenter.parts_at(cell), cell, anchors)
    return _with_slivers(part, selected, kept)


def _nearer_side(regions: Sequence[Region], cell: Cell, anchors: Sequence[Cell]) -> Region:
    """Return what lies nearer to `cell` than to any of `anchors`, of the smallest region that holds it."""
    region = min(regions, key=lambda each: (not each.inside[cell], each.area))
    to_cell, to_anchor = (distance_inside(~_marked(region.inside, cells)) for cells in ([cell], anchors))
    return Region(np.minimum(region.level, to_anchor - to_cell), 0)


def _with_slivers(part: Region, selected: Mask, kept: Sequence[Cell]) -> Region:
    """Add the strips along the part's outline, by which it and the selection disagree, and a margin beyond them."""
    solid = grow(grow(selected & ~part.inside, -SLIVER) | _marked(selected, kept), SLIVER + 1)
    slivers = grow(part.inside, 2 * SLIVER + 1) & ~solid
    return Region(np.where(slivers, np.maximum(part.level, 1), part.level), part.confidence)


def _marked(like: Mask, cells: Sequence[Cell]) -> Mask:
    marked = np.zeros_like(like)
    for cell in cells:
        marked[cell] = True
    return marked
