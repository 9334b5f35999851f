"""Choosing the part of a selection that a click takes away."""

import math
from collections.abc import Sequence

import numpy as np

from ..imaging.arrays import Mask
from ..imaging.resample import dilate_mask, distance_inside
from .regions import Region, deepest_cell, part_at
from .segmenter import Segmenter
from .thumbnail import Cell

MOST_REMOVED = 0.75  # of the selection: a region that takes more is the selection itself, and not a part of it
MIDDLE = 0.6  # of the selection's greatest depth: a deeper click is in its middle, and not on a limb
SLIVER = 2.0  # in thumbnail pixels: what a removal leaves that is under twice as wide goes with it


def part_to_remove(segmenter: Segmenter, selected: Mask, cell: Cell, kept: Sequence[Cell]) -> Region:
    """Return the part at `cell` of the bool mask `selected`, such as a sleeve or a hand. It holds none of `kept`.

    Where no part stands out, it is the side of the garment that is nearer to `cell` than to `kept`, or else than to
    the selection's middle. A click in that middle takes the whole garment.
    """
    kept = [each for each in kept if each != cell]

    def is_part(region: Region) -> bool:
        most = min(MOST_REMOVED, region.confidence) * selected.sum()  # the vaguer a part, the less it may take
        return bool(
            region.inside[cell]
            and (region.inside & selected).sum() <= most
            and not any(region.inside[each] for each in kept)
        )

    def first_part(avoid: Cell | None) -> Region | None:
        return next(filter(is_part, (_island_at(region, cell) for region in segmenter.parts_at(cell, avoid))), None)

    depth = distance_inside(np.pad(selected, 1))[1:-1, 1:-1]
    anchors = kept or ([deepest_cell(selected)] if depth[cell] < MIDDLE * depth.max() else [])
    part = first_part(None)
    if part is None and anchors:
        part = first_part(min(anchors, key=lambda each: math.dist(each, cell)))
    part = part or _nearer_side(segmenter.garment_at(cell), cell, anchors)
    return _with_slivers(part, selected, kept)


def _island_at(region: Region, cell: Cell) -> Region:
    """Return the connected part of a region at `cell`, so that a click on one sleeve leaves the other."""
    others = region.inside & ~part_at(region.inside, cell)
    return Region(np.where(others, -region.level, region.level), region.confidence)


def _nearer_side(region: Region, cell: Cell, kept: Sequence[Cell]) -> Region:
    """Return what lies nearer to `cell` than to any of `kept` that the region holds."""
    held = [each for each in kept if region.inside[each]]
    if not held:
        return region
    to_cell, to_kept = (distance_inside(~_marked(region.inside, cells)) for cells in ([cell], held))
    return Region(np.minimum(region.level, to_kept - to_cell), region.confidence)


def _with_slivers(part: Region, selected: Mask, kept: Sequence[Cell]) -> Region:
    """Add the strips along the part's outline, by which it and the selection disagree, and a margin beyond them."""
    solid = dilate_mask(dilate_mask(selected & ~part.inside, -SLIVER) | _marked(selected, kept), SLIVER + 1)
    slivers = dilate_mask(part.inside, 2 * SLIVER + 1) & ~solid
    return Region(np.where(slivers, np.maximum(part.level, 1), part.level), part.confidence)


def _marked(like: Mask, cells: Sequence[Cell]) -> Mask:
    marked = np.zeros_like(like)
    for cell in cells:
        marked[cell] = True
    return marked
