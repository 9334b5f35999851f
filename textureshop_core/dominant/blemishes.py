"""Telling a blemish that the user selects or dabs from the cloth around it. This is not in the paper."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.colour import to_linear
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask, distance_inside, resize
from ..synthesis.matching import perceptual_colours
from .distances import to_lab
from .healing import find_patch
from .neighbourhood import Neighbourhood, Spot, find_spots
from .novelty import BASELINE_QUANTILE, MIN_BASELINE, NOVELTY_THRESHOLD, measure_novelty
from .segmentation import CERTAIN, colour_log_odds, fill_holes, graph_cut

# Judging a selection.
SELECTION_CELLS = 22  # across it
CONTEXT_RADIUS = 2.5  # in its sides: how far around it the cloth is read
MAX_SPOTS = 6  # of a selection in many parts, only the largest are judged
MAX_LOOSE_AREA = 0.08  # of the picture: the largest blemish, if the selection is drawn loosely around it
MAX_TIGHT_AREA = 0.015  # and if it follows the edge, as the mask of a garment or a sample does too
MIN_ANOMALOUS_SHARE = 0.12  # of a selection or dab: with less, it is cloth that has a flaw
RIM_WIDTH = 1.5  # in cells
LOOSE_RIM_RATIO = 0.3  # a selection is loose if its rim is anomalous this much less often than its whole
WEAVE_SIGMA = 0.7  # in cells: two patches of one cloth never agree thread for thread

# Segmenting the object under a dab.
FIRST_RADIUS = 1.2  # in the dab's sides: how far beyond it the object's edge is sought at first
MAX_RADIUS = 0.2  # of the picture's side
OVERFLOW_SHARE = 0.15  # an object that covers this much of the search area's rim goes on beyond it
SEARCH_CELLS = 36  # across the search area
EVEN_ODDS = 1.2  # the anomaly at which a cell is as likely object as cloth; lower takes more shadow, and more cloth
ANOMALY_RANGE = (0.7, 4.0)  # beyond which it adds no evidence
ANOMALY_WEIGHT, COLOUR_WEIGHT, MAX_COLOUR_ODDS = 4.0, 0.3, 2.5  # in log odds
SEGMENTATION_ROUNDS = 2
MIN_SOLIDITY = 0.7  # an object that fills this share of its hull takes all of it: part of a button may match the cloth
MARGIN = 0.2  # of the object's side: takes its contact shadow with it
OUTLINE_SIGMA = 1.0  # in cells


def is_blemish(picture: Image, selected: Mask, visible: Mask) -> bool:
    """Tell whether a selection is small, and clearly holds something unlike its surroundings.

    Args:
        picture: Linear RGB or RGBA (H, W, 3 or 4).
        selected: The selection, a bool mask (H, W) that is not empty.
        visible: The bool mask (H, W) of the pixels that may be read.
    """
    area = np.count_nonzero(selected) / np.count_nonzero(visible)
    if area > MAX_LOOSE_AREA:
        return False
    cloth, spots = visible & ~selected, find_spots(selected)[:MAX_SPOTS]
    shares = [_anomalous_shares(spot, picture, cloth) for spot in spots]
    anomalous, anomalous_rim = np.average(shares, 0, [spot.side**2 for spot in spots])
    is_loose = anomalous_rim < LOOSE_RIM_RATIO * anomalous
    return bool(anomalous > MIN_ANOMALOUS_SHARE and (area < MAX_TIGHT_AREA or is_loose))


def segment_under_dab(dab: Spot, picture: Image, cloth: Mask) -> Spot:
    """Segment the object that a dab of the brush lies on, widening the search until the object fits in it.

    Args:
        dab: The painted pixels.
        picture: Linear RGB or RGBA (H, W, 3 or 4).
        cloth: The bool mask (H, W) of the pixels that may be compared with.

    Returns:
        The object with its shadow and the dab; on bare cloth, the dab alone.
    """
    reach, found = FIRST_RADIUS * dab.side, dab
    while True:
        area = dab.grown(reach, Box.of(cloth))
        near = _context(area, picture, cloth, SEARCH_CELLS)
        blemish = _segment_object(dab, near, _score_anomaly(area, near, picture, cloth))
        if blemish.any():
            found = _add_margin(blemish, dab, near)
            if _rim_share(blemish, near.spot) < OVERFLOW_SHARE:
                return found
        reach *= 2
        if reach > MAX_RADIUS * cloth.size**0.5:
            return found


def _context(spot: Spot, picture: Image, cloth: Mask, cells_across: int) -> Neighbourhood:
    return Neighbourhood.around(spot, picture, cloth, reach=CONTEXT_RADIUS * spot.side, cell=spot.side / cells_across)


def _score_anomaly(spot: Spot, near: Neighbourhood, picture: Image, cloth: Mask) -> Array:
    """Return each cell's anomaly (h, w): about 1 for the cloth's own most unusual cells, and 0 outside the spot.

    It is the geometric mean of the cell's novelty, and its difference from the patch that best fits the spot's
    surroundings. The second finds a white button on a white check.
    """
    scores, patch = measure_novelty(near.colours, near.cloth, near.spot), find_patch(spot, picture, cloth)
    if patch is None or patch[0].within(near.box) != patch[0]:
        return scores
    box, new = patch
    cells = near.cells_of(box)
    shape, around = (cells.height, cells.width), near.cloth[cells.slices]
    if not around.any():
        return scores
    change = perceptual_colours(resize(new, shape)) - perceptual_colours(resize(picture[box.slices], shape))
    misfit = blur(np.sqrt(np.square(blur(change, WEAVE_SIGMA)).mean(2)), WEAVE_SIGMA)
    misfit /= max(float(np.quantile(misfit[around], BASELINE_QUANTILE)), MIN_BASELINE)
    scores[cells.slices] = np.sqrt(scores[cells.slices] * misfit)
    return scores


def _anomalous_shares(spot: Spot, picture: Image, cloth: Mask) -> tuple[float, float]:
    """Return the shares of a spot, and of its rim, that are unlike the cloth."""
    near = _context(spot, picture, cloth, SELECTION_CELLS)
    anomalous = _score_anomaly(spot, near, picture, cloth) > NOVELTY_THRESHOLD
    return float(anomalous[near.spot].mean()), _rim_share(anomalous, near.spot)


def _rim_share(marked: Mask, area: Mask) -> float:
    rim = area & ~dilate_mask(area, -RIM_WIDTH)
    return float(marked[rim].mean()) if rim.any() else 1.0


def _segment_object(dab: Spot, near: Neighbourhood, anomaly: Array) -> Mask:
    """Return the cells of the anomalous object under a dab, or none if there is no such object."""
    painted = resize(dab.mask_in(near.box), near.spot.shape) > 0
    blemish = painted & (anomaly > NOVELTY_THRESHOLD)
    if blemish.sum() < MIN_ANOMALOUS_SHARE * painted.sum():
        return np.zeros_like(blemish)
    lab, seeds = to_lab(to_linear(near.colours)), blemish
    odds = ANOMALY_WEIGHT * np.log(anomaly.clip(*ANOMALY_RANGE) / EVEN_ODDS)
    box = Box.around(near.spot).grown(1).within(Box.of(blemish)).slices
    for _ in range(SEGMENTATION_ROUNDS):  # the object's colours are learnt as the cut improves
        colour_odds = colour_log_odds(lab, blemish, near.cloth).clip(-MAX_COLOUR_ODDS, MAX_COLOUR_ODDS)
        evidence = odds + COLOUR_WEIGHT * colour_odds
        cut = np.zeros_like(blemish)
        cut[box] = graph_cut(lab[box], np.where(seeds, CERTAIN, np.where(near.spot, evidence, -CERTAIN))[box])
        parts = Components(fill_holes(cut, near.spot.sum(), keep_corner=True), near.spot)
        blemish = parts.region & (parts.total(seeds) > 0)[parts.labels]
    outline = cv2.convexHull(np.argwhere(blemish)[:, ::-1].astype(np.int32))
    hull = cv2.fillConvexPoly(np.zeros(blemish.shape, np.uint8), outline, 1) > 0
    return hull if blemish.sum() > MIN_SOLIDITY * hull.sum() else blemish


def _add_margin(blemish: Mask, dab: Spot, near: Neighbourhood) -> Spot:
    """Convert an object's cells to pixels, with a smooth outline that takes in its shadow and the dab."""
    margin = max(RIM_WIDTH, MARGIN * float(blemish.sum()) ** 0.5)
    outside = blur(np.minimum(distance_inside(~blemish), 2 * margin), OUTLINE_SIGMA)
    return Spot.within(near.box, (resize(outside, (near.box.height, near.box.width)) <= margin) | dab.mask_in(near.box))
