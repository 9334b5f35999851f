"""Moving a rough outline onto the garment's own, and telling where there is none to move to.

A graph cut in a band round the outline: Boykov and Jolly, "Interactive Graph Cuts for Optimal Boundary & Region
Segmentation of Objects in N-D Images".
"""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.mincut import min_cut
from ..imaging.resample import blur, central_differences, dilate_mask, smoothstep, weighted_blur
from .correction import Correction
from .dye import Dye
from .intent import straight_sides
from .likelihood import garment_odds
from .study import Study, closed, dot, frame_edge, length, signed_distance

SMOOTHNESS = 3.0  # the cost of a link across no edge, in log odds; more straightens, and cuts corners and hair
EDGE_COST = 0.12  # the share of that cost that is left across the strongest edge
GRAIN_SIGMA = 0.6  # pixels over which colours are averaged before steps are measured
FAINTEST_STEP = 0.15  # a colour difference between neighbours that may be noise or compression
EDGE_OVER_USUAL = 1.4  # a step this many times the usual one halves a link's cost
FOREIGN = -0.8  # the log odds below which a pixel is plainly none of the garment's colours
SCALLOP = 2.5  # pixels: the deepest dip in the outline between two stripes
SCALLOP_SPAN = 3.0  # in reaches: the radius of the arc that bridges it
MOST_ODDS = 2.0  # caps what one pixel can say, so that a speck does not pull the outline
LOYALTY = 0.55  # the log odds for the given side at a full reach from the outline; more keeps good masks, and bad ones
MODEL_LOYALTY = 2.0  # the same for an outline of SAM's, which is seldom far off
MODEL_WEIGHT = 1.5  # of SAM's logits; more keeps highlights and white sky apart, and follows its outline's errors
CAPACITY_STEPS = 256  # the cut takes whole numbers
DISTINCT = (0.12, 0.3)  # mean log odds for the given side: from sides that look alike to sides that differ
VERY_DISTINCT = (0.22, 0.42)  # likewise, to sides that differ enough for any strong step to be their edge
SALIENT = (1.1, 1.6)  # the step across the outline over the usual step near it: from no edge to a real one
STRONG_STEP = (1.0, 2.0)  # the colour change per pixel that is an edge between very different sides, however busy
BENEFIT = 0.4  # how much less salient the edge between very different sides may be, as it is when out of focus
STRETCH = 1.5  # in reaches: how much of the outline is judged together
CONTINUED = (0.6, 0.85)  # the share of what lies past the outline that has the garment's dye
LEAST_FOUND = 0.3  # of the outline: if less lies on real edges, those are chance and the selection is no object
MOSTLY_REAL = 0.9  # the mean trust from which such lines are snapped all the same
UNSEEN_SIGMA, UNSEEN_SHIFT = 3.0, 1.2  # pixels over which an outline on no edge is smoothed, and by which at most
FRAME_ROOM = 3.0  # pixels: a selection that stops farther from the frame's edge does not mean to reach it
NEIGHBOURS = ((0, 1), (1, 0), (1, 1), (1, -1))


@dataclass(frozen=True)
class Outline:
    """On the study's grid: the signed `depth` in the garment, in pixels, and the `odds` of `garment_odds`.

    `trust` is 1 where the outline lies on a real edge, and 0 where the selection is to stay as it was given.
    """

    depth: Array
    odds: Array
    trust: Mask


def snap_outline(study: Study, selected: Mask, fixed: Mask, correction: Correction, dye: Dye) -> Outline:
    """Find the garment's outline within the study's reach of that of a bool mask, which is not empty or full.

    It is not moved in the bool mask `fixed`, and less readily where SAM has made a `correction`.
    """
    given, reach = signed_distance(selected), study.reach
    band = (np.abs(given) < reach) & study.visible
    odds = garment_odds(study, given, band, dye.is_plain).clip(-MOST_ODDS, MOST_ODDS)
    features = blur(study.features, GRAIN_SIGMA)
    across, down = central_differences(features)
    usual_step = _usual_step(across, down, band, reach)
    free = band & ~(frame_edge(band) & (given < -FRAME_ROOM))  # running out of the frame would cost the cut nothing
    prior = np.where(correction.vouched, MODEL_LOYALTY, LOYALTY) * given / reach + MODEL_WEIGHT * correction.logits
    garment = _cut(features, usual_step, odds + prior, free, selected)
    if not dye.is_plain:  # the cut is drawn to the edge of the last stripe, where SAM is not
        possible = free & (odds > FOREIGN)
        garment |= selected & possible & dilate_mask(correction.logits > 0, SCALLOP)
        garment = _bridged(garment, selected, possible, reach)
    found = signed_distance(garment)

    right, below = central_differences(blur(found, 1.5))
    step = length(across * right[..., None] + down * below[..., None]) / np.hypot(right, below).clip(0.3)
    trust = _trust(found, band, odds, step, usual_step, STRETCH * reach)
    if dye.is_distinctive and dye.is_plain:  # a fold or a placket is an edge, but the same cloth goes on past it
        beyond = (found < -1.5) & (found > -reach)
        trust *= 1 - smoothstep(weighted_blur(dye.matches, beyond, STRETCH * reach), *CONTINUED)
    fixed = fixed | _drawn_straight(study, given, trust)
    trust *= (1 - smoothstep(blur(fixed, reach / 3), 0.02, 0.5)) * ~fixed
    if trust[np.abs(given) < 1].mean() < LEAST_FOUND:
        trust[:] = 0
    if correction.vouched.any():  # it is a thing's outline, so where no edge shows it is at least smooth
        smooth = blur(given, UNSEEN_SIGMA).clip(given - UNSEEN_SHIFT, given + UNSEEN_SHIFT)
        given = np.where(fixed, given, smooth)
    return Outline(signed_distance(given + trust * (found - given) > 0), odds, trust)


def recut(study: Study, preference: Array, band: Mask, garment: Mask) -> Mask:
    """Relabel a bool `band` of the `garment`, along edges. `preference` is each pixel's log odds of being garment."""
    features = blur(study.features, GRAIN_SIGMA)
    usual_step = _usual_step(*central_differences(features), dilate_mask(band, study.reach), study.reach)
    return _cut(features, usual_step, preference, band, garment)


def _usual_step(across: Array, down: Array, band: Mask, reach: float) -> Array:
    """Return (h, w) the step in the `band` that halves a link's cost, from the features' differences (h, w, 3)."""
    steepness = np.sqrt(dot(across, across) + dot(down, down))
    # A geometric mean, so that bold stripes do not drown a faint edge beside them.
    return EDGE_OVER_USUAL * np.exp(weighted_blur(np.log(steepness + FAINTEST_STEP), band, reach))


def _trust(found: Array, band: Mask, odds: Array, step: Array, usual_step: Array, stretch: float) -> Mask:
    """Return how surely each `stretch` of the outline `found` is real: its sides differ, and an edge divides them."""
    inner, outer = (weighted_blur(odds, band & side, stretch) for side in (found > 0, found < 0))
    distinct = (inner - outer) / 2
    salient, plain_step = (weighted_blur(values, np.abs(found) < 1, stretch) for values in (step / usual_step, step))
    is_edge = np.maximum(
        smoothstep(salient + (distinct - DISTINCT[1]).clip(0, BENEFIT), *SALIENT),
        smoothstep(plain_step, *STRONG_STEP) * smoothstep(distinct, *VERY_DISTINCT),
    )
    return smoothstep(distinct, *DISTINCT) * is_edge


def _drawn_straight(study: Study, given: Array, trust: Mask) -> Mask:
    """Mark the surroundings of the sides of a rectangle, unless nearly all of them follow real edges."""
    sides = straight_sides(study, given > 0)
    return (
        dilate_mask(sides, study.reach) if sides.any() and trust[sides].mean() < MOSTLY_REAL else np.zeros_like(sides)
    )


def _bridged(garment: Mask, selected: Mask, possible: Mask, reach: float) -> Mask:
    """Carry the outline straight past stripes in the backdrop's colour, where those pixels are `possible` cloth."""
    notches, scallops = closed(garment, reach) & selected, closed(garment, SCALLOP_SPAN * reach)
    return garment | (possible & (notches | (scallops & dilate_mask(garment, SCALLOP))))


def _cut(features: Array, usual_step: Array, preference: Array, band: Mask, selected: Mask) -> Mask:
    """Relabel the `band` of `selected`. `preference` is each pixel's own gain from being garment."""
    nodes = dilate_mask(band, 1.5)
    rows, columns = np.nonzero(nodes)
    index = np.full((nodes.shape[0] + 1, nodes.shape[1] + 1), -1)  # the extra row and column also serve index -1
    index[rows, columns] = np.arange(len(rows))
    colours, usual = features[nodes], usual_step[nodes]
    links = []
    for dy, dx in NEIGHBOURS:
        other = index[rows + dy, columns + dx]
        start = np.flatnonzero(other >= 0)
        end, spacing = other[start], np.hypot(dy, dx)
        contrast = length(colours[start] - colours[end]) / (spacing * usual[start])
        links.append((start, end, SMOOTHNESS / spacing * (EDGE_COST + (1 - EDGE_COST) / (1 + contrast**2))))
    start, end, cost = map(np.concatenate, zip(*links, strict=True))
    held = 2 * len(NEIGHBOURS) * SMOOTHNESS * np.where(selected[nodes], 1, -1)
    cost, supply = (
        np.rint(CAPACITY_STEPS * values).astype(np.int32)
        for values in (cost, np.where(band[nodes], preference[nodes], held))
    )
    garment = selected.copy()
    garment[nodes] = min_cut(start, end, cost, cost, supply)
    return garment
