"""The scraps of cloth that are left outside a snapped outline: a tip, a corner, the last of a stripe.

SAM is too coarse to see them, and a graph cut would rather drop them than go round. But once the outline is known, so
are the colours of each side: a scrap has one that is common in the garment, and in nothing broad beside it.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.components import Components
from ..imaging.resample import dilate_mask, disc, distance_inside, nearest_in_mask
from .correction import Correction
from .scrap_odds import NOISE, scrap_odds
from .snapping import recut
from .study import Study, closed, length

# Lengths are shares of the garment's size, and areas of its area, unless they say otherwise.
RIM = 1.5  # pixels each side of the outline that may be mixed, and that would join all scraps into one
SMALLEST_CORE = 4  # pixels of a scrap that are beyond doubt
SMALLEST_REFUSAL = 0.005  # from this area, what SAM's correction has left out is taken to be meant so

LONGEST_TIP, THICKEST_TIP = 0.1, 0.03  # from the outline, and from its middle to its edge
DOUBTED, DENIED = -1.15, -2.5  # SAM's logits: the least mean of a tip, and the least anywhere in it
MODEL_WEIGHT = 0.25  # the log odds that one of SAM's logits counts as
LIKELY, CERTAIN = 0.2, 0.6  # the log odds, with SAM's, of a tip's pixels and of its core
TIP_WEIGHT = 5.0  # of those odds against the length of the outline; more follows a finer tip, and noise
GROWTH = 3.0  # pixels from the core within which likely pixels are looked for, and from those the edge
LEAST_BASE = 0.7  # the length along which a tip joins the garment, over the root of its area
EDGE_GAIN = 150.0  # for a tip's area: the log of how much stronger an edge it must end at than it begins at
OWN_EDGES = 0.9  # the quantile of the cloth's own edges, such as a print's, up to which an edge is no end of it

WIDEST_SLIVER, THICKEST_SLIVER = 0.04, 0.01  # from the outline to its far side, and from its middle to its edge
NEAREST_SLIVER = 0.015  # from the outline to its near side, at most
UNMISTAKABLE = 0.9  # the log odds of a sliver's core, by colour alone
SLIVER_CONTRAST, MOST_CONTINUED = 20.0, 0.1  # its colour difference from its surroundings, in all but this share
RING = 2.0, 4.0  # pixels from it between which those are read
STRIPE = 3.0  # pixels: half the width of a stripe in the backdrop's colour, over which it joins the garment


def find_remnants(study: Study, depth: Array, correction: Correction) -> Mask:
    """Mark (bool) the scraps of the garment that lie where the signed `depth` in its outline is negative."""
    logits, refused = correction.coarse, Components(~correction.vouched, np.ones_like(study.visible))
    is_meant = refused.total(refused.region & (study.rough < 0.5)) > SMALLEST_REFUSAL * study.size**2
    outside = (depth < 0) & study.visible & ~is_meant[refused.labels]
    doubted = outside & (depth > -LONGEST_TIP * study.size) & (logits > DENIED)
    bold = outside & _unlike_beyond(study, depth)
    odds = scrap_odds(study, depth, logits, doubted | bold)
    return outside & (_tips(study, depth, odds, logits, doubted) | _slivers(study, depth, odds, bold))


def _tips(study: Study, depth: Array, odds: Array, logits: Array, doubted: Mask) -> Mask:
    """Mark the corners and ends that go on from the outline, to a better edge, through what SAM has `doubted`."""
    evidence = odds + MODEL_WEIGHT * logits
    core = doubted & (evidence > CERTAIN) & (depth < -1)
    if core.sum() < SMALLEST_CORE:
        return np.zeros_like(core)
    band = doubted & dilate_mask(dilate_mask(evidence > CERTAIN, GROWTH) & (evidence > LIKELY), GROWTH)
    added = band & recut(study, TIP_WEIGHT * (evidence - LIKELY), band, depth > 0)
    parts = Components(added & (depth < -1), np.ones_like(band))
    region, area, base = parts.region, parts.total(parts.region), parts.region & (depth > -2)
    edges = np.log(cv2.dilate(study.steepness, disc(RIM)) + NOISE)
    own = np.quantile(edges[depth > min(study.reach, depth.max() / 2)][::7], OWN_EDGES)
    gain = np.maximum(parts.mean(parts.outline & ~base, edges), own) - parts.mean(base, edges)
    is_tip = (
        (parts.total(region & core) >= SMALLEST_CORE)
        & (parts.total(base) > LEAST_BASE * area**0.5)
        & (parts.mean(region, logits) > DOUBTED)
        & (gain > EDGE_GAIN * area / study.size**2)
        & (parts.highest(distance_inside(region)) < THICKEST_TIP * study.size)
    )
    return dilate_mask(is_tip[parts.labels] & region, RIM) & added


def _slivers(study: Study, depth: Array, odds: Array, bold: Mask) -> Mask:
    """Mark the thin pieces of `bold` pixels that stand out from all round them, in one of the garment's colours."""
    region = bold & (depth < -1)
    parts = Components(dilate_mask(region, RING[0]), np.ones_like(bold))  # a pattern breaks a sliver into dashes
    is_sliver = (
        (parts.total(region & (odds > UNMISTAKABLE)) >= SMALLEST_CORE)
        & (parts.total(region & (depth > -max(NEAREST_SLIVER * study.size, RIM + 1))) > 0)
        & (parts.highest(distance_inside(region)) < max(THICKEST_SLIVER * study.size, RIM + 1))
    )
    around = (depth < -RIM) & ~dilate_mask(is_sliver[parts.labels] & region, 1)
    for label in np.flatnonzero(is_sliver):
        is_sliver[label] = _stands_out(study, region & (parts.labels == label), around)
    slivers = is_sliver[parts.labels] & region
    if not slivers.any():
        return slivers
    return closed((depth > 0) | (dilate_mask(slivers, RIM) & bold), STRIPE) & dilate_mask(slivers, 2 * STRIPE)


def _unlike_beyond(study: Study, depth: Array) -> Mask:
    """Mark the pixels just outside the outline that differ boldly from what lies a little farther out."""
    beyond = depth < -WIDEST_SLIVER * study.size
    if not beyond.any():
        return beyond
    near, (rows, columns) = (depth < 0) & ~beyond, nearest_in_mask(beyond)
    near[near] = length(study.features[near] - study.features[rows[near], columns[near]]) > SLIVER_CONTRAST
    return near


def _stands_out(study: Study, piece: Mask, around: Mask) -> bool:
    """Whether the colour of a `piece` ends with it, and does not go on `around` it. Both are bool masks."""
    box = Box.around(piece).grown(int(RING[1])).within(Box.of(piece)).slices
    away, features = distance_inside(~piece[box]), study.features[box]
    ring = features[(away > RING[0]) & (away <= RING[1]) & around[box]]
    is_alike = length(ring - np.median(features[piece[box]], 0)) < SLIVER_CONTRAST
    return bool(is_alike.sum() < MOST_CONTINUED * len(ring))
