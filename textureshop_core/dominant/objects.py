"""From anomaly scores to outlier objects. This is not in the paper.

Masks are bool, and lengths are in pixels, on the scores' grid of about 220 a side. `scores` holds one map per scale,
finest first. `leniency` scales the thresholds: 1 is the default, and more finds fewer objects.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask, weighted_blur
from .anomaly import SCALES
from .segmentation import MAX_LOG_ODDS, colour_log_odds, fill_holes, graph_cut

# Thresholds on the score. Lower ones find fainter objects, and more of the texture's own variation.
CERTAIN_SCORES = (4.6, 4.3, 4.0)  # at each scale: an outlier, whatever its size
FRAGMENT_SCORE = 2.5  # another part of a large outlier near by
CANDIDATE_SCORE = 1.8
EDGE_SCORE = 1.35  # may be a candidate's edge
CANDIDATE_RADIUS, FRAGMENT_RADIUS = 5, 18  # how far those two reach
NOISE_PIXELS = 2  # a part needs more pixels than this over a threshold
LARGE_AREA = 0.025  # of the image: such an object need only stand out from its surroundings
CLEARANCE = 3  # around an object: the fringe that is not taken for texture

# The first guess, which errs toward excluding too much.
SUSPECT_SHARE = 0.3  # of the image
SUSPECT_SIGMA, SUSPECT_MAX_SCORE = 4.0, 2
TEXEL_SIGMA, TEXEL_OUTLIER_SHARE = 10.0, 0.7  # where the paper's method found mostly outliers
SUSPECT_HOLE = 0.03  # of the image
FEW_OBJECTS = 6  # more than this may be the texture's own

# Segmentation.
HALF_HEIGHT = 0.42  # a blurred edge lies about where the score has fallen to this share of its peak
OBVIOUS_SCORE = 2.5 * CERTAIN_SCORES[0]  # the finest scale then outlines the object without the others
CORE_LEVEL, LEVEL_RANGE = 0.2, (-0.5, 2)  # in log score over an edge's
SEARCH_RADIUS = 14
SEGMENTATION_ROUNDS = 2
LEVEL_WEIGHT, COLOUR_WEIGHT, ENCLOSED_WEIGHT = 2.5, 0.6, 0.9  # in log odds
EXCLUDED = -20  # the log odds beyond the search radius
THICK_RADIUS, SATELLITE_RADIUS, CLOSING_RADIUS = 5, 36, 22  # parts near a thick one are joined by a closing
OBJECT_HOLE = 0.01  # of the image

# Confirming a large object against the ring around it.
RING_SIDE = 15
MIN_RING_SCORE = 0.6
CONTRAST_ALONE, CONTRAST_WITH_COLOUR = 2.3, 1.5  # its score over the ring's
DISTINCT_COLOUR = 3.6  # the step in colour log odds, from the ring to the object

# A regular print's sparse motifs.
MIN_MOTIFS = 5
MOTIF_AREA_RATIO = 1.4  # to the median, either way
MOTIF_SPREAD = 0.4  # of the image's area, that their bounding box must cover

# Lines, which the broad scales see as bands.
LINE_RADIUS = 12  # how far from a line the broadest scale still sees it
LINE_SHARE = 0.7  # an object with this much of its area so near a line is only that line
LINE_HEIGHT, LINE_WINDOW = 0.3, 9  # it is trimmed to this share of the finest score's peak in this window


def find_suspects(scores: list[Array], outlier_texels: Mask, inside: Mask) -> Mask:
    """Return the areas to distrust at first: the most anomalous, and those with mostly outlier texels."""
    broad = weighted_blur(np.max(scores, 0).clip(0, SUSPECT_MAX_SCORE), inside + np.float32(1e-4), SUSPECT_SIGMA)
    crowded = blur(outlier_texels & inside, TEXEL_SIGMA) > TEXEL_OUTLIER_SHARE
    anomalous = broad > np.quantile(broad[inside], 1 - SUSPECT_SHARE)
    return fill_holes(anomalous | (crowded & (crowded.sum() < 0.5 * inside.sum())), SUSPECT_HOLE * inside.size)


def untrusted_area(objects: Mask, inside: Mask) -> Mask:
    """Return where matches must not be sought. Many small objects may match each other, as daisies in grass do."""
    are_few = Components(objects, inside).labels.max() <= FEW_OBJECTS
    return dilate_mask(objects if are_few else _large_parts(objects, inside), CLEARANCE)


def find_objects(scores: list[Array], lab: Image, inside: Mask, leniency: float) -> Mask:
    """Segment the areas of a CIELAB image that are very anomalous somewhere, or fairly anomalous and large."""
    strongest, edge_score = np.max(scores, 0), EDGE_SCORE * leniency**0.5
    near_candidate = dilate_mask(strongest > CANDIDATE_SCORE * leniency**0.5, CANDIDATE_RADIUS)
    parts = Components(inside & (strongest > edge_score) & near_candidate, inside)
    rough = _certain_parts(parts, scores, leniency) | _large_parts(parts.region, inside)
    if not rough.any():
        return rough
    fragments = dilate_mask(_large_parts(rough, inside), FRAGMENT_RADIUS) & (strongest > FRAGMENT_SCORE * leniency)
    rough |= parts.region & (parts.total(fragments) > NOISE_PIXELS)[parts.labels]
    return _segment(rough, _level_over_edge(scores, edge_score), lab, inside)


def confirm_objects(
    objects: Mask, scores: list[Array], lab: Image, inside: Mask, leniency: float, *, plaid: bool
) -> Mask:
    """Drop the objects that only drift away from the texture, as it does where it is lit or seen differently.

    Any square of a broad `plaid` may stand out from its surroundings, so there only the score counts.
    """
    parts = Components(objects, inside)
    if plaid:
        return _certain_parts(parts, scores, leniency)
    owners = _local_max(parts.labels.astype(np.float32), RING_SIDE).astype(np.int32)
    ring = inside & ~dilate_mask(objects, CLEARANCE) & (owners > 0)
    ring_scores = np.maximum(parts.mean(ring, scores[1], owners), MIN_RING_SCORE)
    contrast = parts.mean(objects, scores[1]) / ring_scores / leniency**0.5
    stands_out = contrast > CONTRAST_ALONE
    for label in np.unique(parts.labels[_large_parts(objects, inside)]):
        own, around = parts.labels == label, ring & (owners == label)
        if contrast[label] > CONTRAST_WITH_COLOUR and around.any():
            odds = colour_log_odds(lab, own, around).clip(-MAX_LOG_ODDS, MAX_LOG_ODDS)
            stands_out[label] |= odds[own].mean() - odds[around].mean() > DISTINCT_COLOUR
    return _certain_parts(parts, scores, leniency) | _large_parts(stands_out[parts.labels] & objects, inside)


def drop_motifs(objects: Mask, inside: Mask) -> Mask:
    """Drop a regular print's sparse motifs: several objects of one size, all over the image."""
    parts = Components(objects, inside)
    areas = parts.total(objects)
    median = np.median(areas[1:]) if objects.any() else 1
    alike = (areas > median / MOTIF_AREA_RATIO) & (areas < median * MOTIF_AREA_RATIO)
    spread, whole = Box.around(alike[parts.labels]), Box.around(inside)
    if alike.sum() < MIN_MOTIFS or spread.width * spread.height < MOTIF_SPREAD * whole.width * whole.height:
        return objects
    return objects & (areas > MOTIF_AREA_RATIO * median)[parts.labels]  # smaller ones are cut by the image's edge


def trim_lines(objects: Mask, lines: Mask, scores: list[Array]) -> Mask:
    """Narrow the objects that are only one of the `lines` to what the finest scale sees."""
    parts = Components(objects, objects)
    is_line = (parts.mean(objects, dilate_mask(lines, LINE_RADIUS)) > LINE_SHARE)[parts.labels]
    on_ridge = scores[0] > np.maximum(CANDIDATE_SCORE, LINE_HEIGHT * _local_max(scores[0], LINE_WINDOW))
    return objects & (~is_line | on_ridge)


def _local_max(values: Array, side: int) -> Array:
    return cv2.dilate(values, np.ones((side, side), np.uint8))


def _large_parts(mask: Mask, inside: Mask) -> Mask:
    parts = Components(mask, inside)
    return mask & (parts.total(mask) > LARGE_AREA * inside.sum())[parts.labels]


def _certain_parts(parts: Components, scores: list[Array], leniency: float) -> Mask:
    certain = np.any([score > leniency * limit for score, limit in zip(scores, CERTAIN_SCORES, strict=True)], 0)
    return parts.region & (parts.total(certain) > NOISE_PIXELS)[parts.labels]


def _level_over_edge(scores: list[Array], edge_score: float) -> Array:
    """Return the log of the score over that at an object's edge, allowing for the broad scales' blur."""
    ratios = []
    for score, finer, (sigma, _) in zip(scores, np.maximum.accumulate(scores), SCALES, strict=True):
        window = 2 * round(2 * sigma) + 1
        ratios.append(score / np.maximum(edge_score, HALF_HEIGHT * _local_max(finer, window)))
        if len(ratios) > 1:
            ratios[-1][_local_max(scores[0], window) > OBVIOUS_SCORE] = 0
    return np.log(np.max(ratios, 0) + 1e-3)


def _segment(rough: Mask, level: Array, lab: Image, inside: Mask) -> Mask:
    """Cut objects out by their level and their colours, alternating cuts and colour models as GrabCut does."""
    objects = cores = rough & (level > CORE_LEVEL)
    allowed = dilate_mask(rough, SEARCH_RADIUS) & inside
    for _ in range(SEGMENTATION_ROUNDS):
        texture = inside & ~dilate_mask(objects | rough, CLEARANCE)
        if not objects.any() or not texture.any():
            break
        # Part of an object may pass for the texture, but it lies between the object's other parts.
        near_thick = (objects | cores) & dilate_mask(dilate_mask(objects, -THICK_RADIUS), SATELLITE_RADIUS)
        enclosed = dilate_mask(dilate_mask(near_thick, CLOSING_RADIUS), -CLOSING_RADIUS)
        odds = colour_log_odds(lab, objects, texture).clip(-MAX_LOG_ODDS, MAX_LOG_ODDS)
        evidence = LEVEL_WEIGHT * level.clip(*LEVEL_RANGE) + COLOUR_WEIGHT * odds + ENCLOSED_WEIGHT * enclosed
        objects = fill_holes(graph_cut(lab, np.where(allowed, evidence, EXCLUDED)), OBJECT_HOLE * objects.size) & inside
    return objects
