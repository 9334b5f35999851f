"""Whether a pixel outside a snapped outline has the garment's colours, by the density of each side's samples."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from .study import Study, length

RIM = 1.5  # pixels each side of the outline that give no samples
SURE = 1.5  # SAM's logits from which a pixel is a sample of its side
SAMPLE_STEP, SAMPLED = 0.009, 0.3  # of the garment's size: between samples, and how far from it they are taken
# For the garment, then for the rest: the colour difference that the size counts as, and which neighbour is measured.
# Cloth is alike all over, but a backdrop is not; and a scrap must not pass for backdrop by its own few samples.
PLACE_WEIGHTS, RANKS = (2.0, 12.0), (6, 24)
SLACK = 1.0  # a neighbour may be this share farther than the true one, which makes the search several times quicker
NOISE = 0.4  # the colour difference that tells nothing; more loses white cloth on a white wall
FOREIGN_DISTANCE, FOREIGN_ODDS = 12.0, -1.0  # a colour this far from the garment's has these log odds, whatever is near
FAINTEST_EDGE, EDGE_SHARE = 2.0, 0.55  # a mixed pixel's colour change, and its least share of the steepest beside it


def scrap_odds(study: Study, depth: Array, logits: Array, asked: Mask) -> Array:
    """Return (h, w): for `asked` pixels, the log of how much nearer the garment's colours are than those beside it.

    The samples of each side are where the signed `depth` in the outline and SAM's `logits` agree.
    """
    from scipy.spatial import cKDTree

    features, is_mixed = _unmixed(study)
    step, spaced = max(1, round(SAMPLE_STEP * study.size)), np.zeros_like(asked)
    spaced[::step, ::step] = True
    spaced &= study.visible & ~is_mixed & (depth > -SAMPLED * study.size)
    sides = [spaced & (sign * depth > RIM) & (sign * logits > SURE) for sign in (1, -1)]
    odds = np.full(depth.shape, FOREIGN_ODDS, np.float32)
    if min(side.sum() for side in sides) < max(RANKS):
        return odds

    def distance(side: int, where: Mask, farthest: float = np.inf) -> Array:
        samples, points = (
            np.column_stack([features[each], np.argwhere(each) * (PLACE_WEIGHTS[side] / study.size)])
            for each in (sides[side], where)
        )
        tree = cKDTree(samples, balanced_tree=False)
        return tree.query(points, [RANKS[side]], eps=SLACK, distance_upper_bound=farthest)[0][:, 0] + NOISE

    own, possible = distance(0, asked, FOREIGN_DISTANCE), asked.copy()
    possible[asked] = np.isfinite(own)
    odds[possible] = np.log(distance(1, possible) / own[np.isfinite(own)])
    return odds


def _unmixed(study: Study) -> tuple[Array, Mask]:
    """Return the features with each pixel on an edge given to the likelier side, and the bool mask of those pixels.

    A mix of skin and wall may well have the garment's colour.
    """
    steepness, features = study.steepness, study.features
    is_mixed = (steepness > FAINTEST_EDGE) & (steepness > EDGE_SHARE * cv2.dilate(steepness, np.ones((3, 3), np.uint8)))
    rows, columns = np.nonzero(is_mixed)
    own, nearest = features[is_mixed], np.full(len(rows), np.inf, np.float32)
    chosen = own.copy()
    for dy, dx in ((dy, dx) for dy in range(-2, 3) for dx in range(-2, 3) if 0 < abs(dy) + abs(dx) <= 2):
        beside = (rows + dy).clip(0, len(features) - 1), (columns + dx).clip(0, len(features[0]) - 1)
        other = features[beside]
        distance = np.where(is_mixed[beside], np.inf, length(other - own))
        is_nearer = distance < nearest
        nearest[is_nearer], chosen[is_nearer] = distance[is_nearer], other[is_nearer]
    unmixed = features.copy()
    unmixed[is_mixed] = chosen
    return unmixed, is_mixed
