"""Reading a click with SAM, and choosing the garment among its masks.

SAM answers a point with a whole, a part and a subpart. On a person these tend to be the person, the garment and one
of its panels; on a garment alone, the garment, a panel and a button. Its own ranking favours the whole, so the choice
rests on each mask's stability, and on the colours of what a larger mask adds to a smaller one.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.components import Components
from ..imaging.resample import dilate_mask, distance_inside, resize
from ..models.sam2 import MASKS, Encoding
from .appearance import foreign_share, head_of, is_worn_by
from .backdrop import is_background
from .regions import Region, deepest_cell
from .thumbnail import Cell, Thumbnail

WHOLE, SUBPART, PART = 1, 2, 3  # SAM's masks
REMEMBERED_CLICKS = 48  # each holds about 3 MB, and spares a run of the decoder
STABILITY_MARGIN = 1.0  # in logits
QUALITY_WEIGHT = 0.5  # of SAM's own estimate beside stability: more favours large masks, whether or not they are ragged
SAME_CLOTH = 0.12  # a larger mask adds more of the same cloth if less than this share of what it adds is foreign
SAME_CLOTH_BONUS = 0.15  # in stability: more joins a jacket's halves more surely, but also a black top and black jeans
SAME_TOP = 0.3  # as SAME_CLOTH, for the top of a whole: a hanger or a buckle is less, and a head with no face more
MUCH_LARGER = 1.3  # a whole of the same cloth that is this many times the part is worth a second prompt
JOINED = 0.7  # the least stability of the answer to that prompt
STABLE = 0.86  # a part this stable is a thing of its own, whatever the whole is
WHOLE_HANDICAP = 0.05  # in stability: by how much the whole may fall short of the part that it replaces
MOSTLY_HEAD = 0.75  # of an island, at the top of the whole: less would drop a collar beyond a scarf
SMALL_PART = 0.2  # of the whole: a smaller part may be a detail of a garment, which is worth a second prompt
SMALL_IN_PICTURE = 0.01  # the same, as a share of the picture: the whole of a click on a print may be the print
DETAIL = 0.12  # of a garment, at most, is one collar or pocket. A shirt under an open jacket is more
PRINT = 0.5  # of a garment, at most, is a print that it surrounds
COVERED, SURROUNDED = 0.8, 0.92  # of a detail lies in its garment's mask; of the ring around a print does
RING = 0.02  # of the picture's size: how far outside a detail its garment is sought


class Reading(NamedTuple):
    """SAM's answer to one prompt: the `regions`, the likeliest garment first, and which of them is the `whole`."""

    regions: list[Region]
    whole: Region


class ModelSegmenter:
    """Finds regions by prompting SAM, once or twice for most clicks."""

    def __init__(self, thumbnail: Thumbnail, encoding: Encoding) -> None:
        @lru_cache(REMEMBERED_CLICKS)
        def read(cell: Cell, avoid: Cell | None) -> Reading:
            return _read(thumbnail, encoding, cell, avoid)

        @lru_cache(REMEMBERED_CLICKS)
        def join(cell: Cell, other: Cell) -> Region:
            return max(
                _decode(thumbnail, encoding, [cell, other], [], range(MASKS))[0],
                key=lambda region: region.confidence * (region.inside[cell] & region.inside[other]),
            )

        self._thumbnail, self._read, self._join = thumbnail, read, join

    def garment_at(self, cell: Cell) -> Region:
        (region, *_), whole = self._read(cell, None)
        if not region.area or is_background(region.inside):
            return region
        if whole.area > MUCH_LARGER * region.area and _is_all_same_cloth(self._thumbnail, whole, region):
            joined = self._join(cell, deepest_cell(whole.inside & ~region.inside))
            if joined.confidence > JOINED and _is_all_same_cloth(self._thumbnail, joined, region):
                return joined
        if region.area < max(SMALL_PART * whole.area, SMALL_IN_PICTURE * region.level.size):
            return self._garment_around(region, whole, cell)
        if region.confidence < STABLE:
            second = self._read(_another_cell(region.inside, cell), None).regions[0]
            if second.inside[cell] and second.confidence > region.confidence:
                return second
        return region

    def figure_at(self, cell: Cell) -> Mask:
        return self._read(cell, None).whole.inside

    def parts_at(self, cell: Cell, avoid: Cell | None = None) -> list[Region]:
        return self._read(cell, avoid).regions

    def _garment_around(self, region: Region, whole: Region, cell: Cell) -> Region:
        """Return the garment of which `region` is a print, a button or a pocket; or else `region` itself."""
        reach = RING * region.level.size**0.5
        near = dilate_mask(region.inside, reach)
        ring = dilate_mask(region.inside, 2 * reach) & ~near
        if not ring.any():
            return region
        beside = np.unravel_index(np.where(ring, distance_inside(whole.inside), -1).argmax(), ring.shape)
        host = self._read((int(beside[0]), int(beside[1])), None).regions[0]
        is_detail = region.area < DETAIL * host.area and host.inside[region.inside].mean() > COVERED
        is_print = region.area < PRINT * host.area and host.inside[ring].mean() > SURROUNDED
        if is_background(host.inside) or not (is_detail or is_print):
            return region
        return Region(np.maximum(host.level, region.level), host.confidence).tidied(cell)


def stability(logits: Array) -> float:
    """Return how little a mask changes with its threshold, from 0 to 1 (Kirillov et al. 2023)."""
    return int((logits > STABILITY_MARGIN).sum()) / max(1, int((logits > -STABILITY_MARGIN).sum()))


def _decode(
    thumbnail: Thumbnail, encoding: Encoding, inside: list[Cell], outside: list[Cell], masks: Iterable[int]
) -> tuple[list[Region], Array]:
    """Return the regions of some of SAM's `masks` for a prompt, and the quality (MASKS,) that it expects of all."""
    rows, columns = thumbnail.shape
    logits, quality = encoding.decode(
        *([((column + 0.5) / columns, (row + 0.5) / rows) for row, column in cells] for cells in (inside, outside))
    )
    return [
        Region(resize(logits[mask], thumbnail.shape), stability(logits[mask])).tidied(inside[0]) for mask in masks
    ], quality


def _read(thumbnail: Thumbnail, encoding: Encoding, cell: Cell, avoid: Cell | None) -> Reading:
    outside = [avoid] if avoid else []
    (whole, subpart, part), quality = _decode(thumbnail, encoding, [cell], outside, (WHOLE, SUBPART, PART))
    lead = part.confidence - subpart.confidence + QUALITY_WEIGHT * (quality[PART] - quality[SUBPART])
    if -SAME_CLOTH_BONUS < lead < 0 and part.area > subpart.area and _adds_same_cloth(thumbnail, part, subpart):
        lead += SAME_CLOTH_BONUS
    better, worse = (part, subpart) if lead > 0 else (subpart, part)
    if _is_one_thing(thumbnail, whole, better):
        regions = [whole, better, worse]
    else:
        regions = [_without_head(better, whole, cell), worse, whole]
    return Reading(sorted(regions, key=lambda region: not region.inside[cell]), whole)


def _without_head(part: Region, whole: Region, cell: Cell) -> Region:
    """Drop the islands of `part` at the top of `whole`: SAM is apt to join dark hair to a dark top."""
    islands = Components(part.inside, np.ones_like(part.inside))
    is_head = islands.mean(part.inside, head_of(whole.inside)) > MOSTLY_HEAD
    is_head[islands.labels[cell]] = False
    return Region(np.where(is_head[islands.labels], -part.level, part.level), part.confidence)


def _is_one_thing(thumbnail: Thumbnail, whole: Region, part: Region) -> bool:
    """Whether `whole` is a single garment or object, rather than a person or a group with `part` as one member."""
    if whole.confidence < part.confidence - WHOLE_HANDICAP or is_worn_by(thumbnail, part.inside, whole.inside):
        return False
    return part.confidence < STABLE or _is_all_same_cloth(thumbnail, whole, part)


def _is_all_same_cloth(thumbnail: Thumbnail, whole: Region, part: Region) -> bool:
    """Whether `whole` is only more of `part`'s cloth. A person dressed all in one colour differs at the head."""
    return (
        _adds_same_cloth(thumbnail, whole, part)
        and not is_worn_by(thumbnail, part.inside, whole.inside)
        and foreign_share(thumbnail, head_of(whole.inside) & ~part.inside, part.inside) < SAME_TOP
    )


def _adds_same_cloth(thumbnail: Thumbnail, larger: Region, smaller: Region) -> bool:
    return foreign_share(thumbnail, larger.inside & ~smaller.inside, smaller.inside) < SAME_CLOTH


def _another_cell(inside: Mask, cell: Cell) -> Cell:
    """Return a pixel that is deep within a bool mask, and as far from `cell` as from the outline."""
    pierced = inside.copy()
    pierced[cell] = False
    return deepest_cell(pierced)
