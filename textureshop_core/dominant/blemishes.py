"""Telling a blemish that the user points at from the cloth around it."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.parts import Parts
from ..imaging.resample import blur, distance_inside, grow, resize
from ..synthesis.matching import appearance
from .healing import replacement
from .neighbourhood import Neighbourhood, Spot, spots_of
from .novelty import FAINTEST, NOVEL, USUAL, novelty
from .outline import colour_odds, cut_out, without_holes

JUDGED_CELLS, JUDGED_REACH = 22, 2.5  # across a selection; and how far round it the cloth is read, in its sides
JUDGED_SPOTS = 6  # of a selection in many parts, only the largest are looked at
LOOSE_AREA = 0.08  # of the picture: the largest selection, drawn round a thing, that is taken for a blemish
TIGHT_AREA = 0.015  # and the largest that follows a thing's edge, as the mask of a garment or a sample does too
LEAST_ODD = 0.12  # the share of a selection that the thing must fill. With less it is cloth that has a flaw
RIM = 1.5  # in cells
CLOTH_RIM = 0.3  # a selection is drawn round a thing if its rim is odd this much less often than its whole
WEAVE_BLUR = 0.7  # in cells: two pieces of one cloth never agree thread for thread

FIRST_REACH = 1.2  # in the dab's sides: how far beyond it a thing's edge is sought at first
MOST_REACH = 0.2  # of the picture's side: and at most, if the thing goes on
THING_CELLS = 36  # across the area that is searched
EVEN_ODDS = 1.2  # the oddness at which a cell is as likely the thing's as the cloth's
ODDNESS_RANGE = (0.7, 4.0)  # beyond which it says no more
ODDNESS_SAY, COLOUR_SAY, MOST_COLOUR_ODDS = 4.0, 0.3, 2.5  # in log odds
CERTAIN = 50.0  # in log odds
OVERFLOW = 0.15  # a thing that covers this share of the searched area's rim goes on beyond it
CONVEX = 0.7  # a thing that fills this share of its hull is all of it: part of a button may match the cloth
THING_MARGIN = 0.2  # of a thing's side: takes its contact shadow with it


def is_blemish(picture: Image, selected: Mask, visible: Mask) -> bool:
    """Tell whether a selection is small, and clearly holds something unlike its surroundings.

    `picture` is linear (H, W, 3 or 4); `selected` and `visible` are bool masks of its pixels.
    """
    area = np.count_nonzero(selected) / np.count_nonzero(visible)
    if area > LOOSE_AREA:
        return False
    cloth, spots = visible & ~selected, spots_of(selected)[:JUDGED_SPOTS]
    shares = [_odd_shares(spot, picture, cloth) for spot in spots]
    odd, odd_rim = np.average(shares, 0, [spot.side**2 for spot in spots])
    return bool(odd > LEAST_ODD and (area < TIGHT_AREA or odd_rim < CLOTH_RIM * odd))


def thing_under(dab: Spot, picture: Image, cloth: Mask) -> Spot:
    """Spread a dab of the brush over the thing that it lies on, and that thing's shadow. On bare cloth it stays.

    `picture` is linear (H, W, 3 or 4), and `cloth` the bool mask of its pixels that may be compared with.
    """
    reach, found = FIRST_REACH * dab.side, dab
    while True:
        area = dab.grown(reach, Box.of(cloth))
        near = Neighbourhood.around(area, picture, cloth, reach=JUDGED_REACH * area.side, cell=area.side / THING_CELLS)
        thing = _cut_out(dab, near, _oddness(area, near, picture, cloth))
        if thing.any():
            found = _with_margin(thing, dab, near)
            if _rim_share(thing, near.spot) < OVERFLOW:
                return found
        reach *= 2
        if reach > MOST_REACH * cloth.size**0.5:
            return found


def _oddness(spot: Spot, near: Neighbourhood, picture: Image, cloth: Mask) -> Array:
    """Return how odd each cell of the spot is, (h, w): about 1 at the cloth's own oddest, and 0 outside the spot.

    It is the geometric mean of two measures: that nothing near by looks like the cell, and that the cloth which best
    fits the spot's surroundings shows something else there. The second finds a white button on a white check.
    """
    scores, piece = novelty(near.colours, near.cloth, near.spot), replacement(spot, picture, cloth)
    if piece is None or piece[0].within(near.box) != piece[0]:
        return scores
    box, new = piece
    cells = near.cells_of(box)
    shape, around = (cells.height, cells.width), near.cloth[cells.slices]
    if not around.any():
        return scores
    change = appearance(resize(new, shape)) - appearance(resize(picture[box.slices], shape))
    misfit = blur(np.sqrt(np.square(blur(change, WEAVE_BLUR)).mean(2)), WEAVE_BLUR)
    misfit /= max(float(np.quantile(misfit[around], USUAL)), FAINTEST)
    scores[cells.slices] = np.sqrt(scores[cells.slices] * misfit)
    return scores


def _odd_shares(spot: Spot, picture: Image, cloth: Mask) -> tuple[float, float]:
    """Return the shares of a spot, and of its rim, that are unlike the cloth."""
    near = Neighbourhood.around(spot, picture, cloth, reach=JUDGED_REACH * spot.side, cell=spot.side / JUDGED_CELLS)
    odd = _oddness(spot, near, picture, cloth) > NOVEL
    return float(odd[near.spot].mean()), _rim_share(odd, near.spot)


def _rim_share(marked: Mask, area: Mask) -> float:
    rim = area & ~grow(area, -RIM)
    return float(marked[rim].mean()) if rim.any() else 1.0


def _cut_out(dab: Spot, near: Neighbourhood, oddness: Array) -> Mask:
    """Return the cells of the odd thing under a dab; none if the dab lies on nothing odd."""
    painted = resize(dab.placed(near.box), near.spot.shape) > 0
    thing = painted & (oddness > NOVEL)
    if thing.sum() < LEAST_ODD * painted.sum():
        return np.zeros_like(thing)
    lab, seeds = cv2.cvtColor(near.colours.clip(0, 1), cv2.COLOR_RGB2Lab), thing
    odds = ODDNESS_SAY * np.log(oddness.clip(*ODDNESS_RANGE) / EVEN_ODDS)
    box = Box.around(near.spot).grown(1).within(Box.of(thing)).slices
    for _ in range(2):  # the thing's colours are learnt as the cut improves
        evidence = odds + COLOUR_SAY * colour_odds(lab, thing, near.cloth).clip(-MOST_COLOUR_ODDS, MOST_COLOUR_ODDS)
        cut = np.zeros_like(thing)
        cut[box] = cut_out(lab[box], np.where(seeds, CERTAIN, np.where(near.spot, evidence, -CERTAIN))[box])
        parts = Parts(without_holes(cut, near.spot.sum(), spare_edge=True), near.spot)
        thing = parts.region & (parts.total(seeds) > 0)[parts.labels]
    outline = cv2.convexHull(np.argwhere(thing)[:, ::-1].astype(np.int32))
    hull = cv2.fillConvexPoly(np.zeros(thing.shape, np.uint8), outline, 1) > 0
    return hull if thing.sum() > CONVEX * hull.sum() else thing


def _with_margin(thing: Mask, dab: Spot, near: Neighbourhood) -> Spot:
    """Return a thing's cells as pixels, with a smooth outline that takes in its shadow and the dab."""
    margin = max(RIM, THING_MARGIN * float(thing.sum()) ** 0.5)
    outside = blur(np.minimum(distance_inside(~thing), 2 * margin), 1.0)
    return Spot.within(near.box, (resize(outside, (near.box.height, near.box.width)) <= margin) | dab.placed(near.box))
