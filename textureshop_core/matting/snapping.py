"""Moving a rough outline onto the garment's own, and telling where there is none to move to.

A graph cut in a band round the outline: Boykov and Jolly, "Interactive Graph Cuts for Optimal Boundary & Region
Segmentation of Objects in N-D Images".
"""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.mincut import source_side
from ..imaging.resample import blur, grow, ramp, slopes, weighted_blur
from .likelihood import garment_odds
from .study import Study, dot, length, signed_distance

SMOOTHNESS = 3.0  # the cost of a link across no edge, in log odds; more straightens, and cuts corners and hair
EDGE_COST = 0.12  # the share of that cost that is left across the strongest edge
FAINTEST_STEP = 0.35  # a colour difference between neighbours that may be noise or compression
MOST_ODDS = 2.0
LOYALTY = 0.55  # the log odds for the given side at a full reach from the outline; more keeps good masks, and bad ones
CAPACITY_STEPS = 256  # the cut takes whole numbers
DISTINCT = (0.12, 0.3)  # mean log odds for the given side: from sides that look alike to sides that differ
SALIENT = (1.2, 1.7)  # the step across the outline over the usual step near it: from no edge to a real one
STRETCH = 1.5  # in reaches: how much of the outline is judged together
FEATHER = 2.3  # pixels: a selection that is partial for this far each way was made so on purpose
NEIGHBOURS = ((0, 1), (1, 0), (1, 1), (1, -1))


@dataclass(frozen=True)
class Outline:
    """On the study's grid: the signed `depth` in the garment, in pixels, and the `odds` of `garment_odds`.

    `trust` is 1 where the outline lies on a real edge, and 0 where the selection is to stay as it was given.
    """

    depth: Array
    odds: Array
    trust: Mask


def snap_outline(study: Study, selected: Mask) -> Outline:
    """Find the garment's outline within the study's reach of that of a bool mask, which is not empty or full."""
    given = signed_distance(selected)
    band = (np.abs(given) < study.reach) & study.visible
    odds = garment_odds(study, given, band)
    features = blur(study.features, 0.6)
    across, down = slopes(features)
    steepness = np.sqrt(dot(across, across) + dot(down, down))
    usual_step = weighted_blur(steepness, band, study.reach) + FAINTEST_STEP
    preference = odds.clip(-MOST_ODDS, MOST_ODDS) + LOYALTY * given / study.reach
    found = signed_distance(_cut(features, usual_step, preference, band, selected))

    stretch = STRETCH * study.reach
    distinct = weighted_blur(odds.clip(-MOST_ODDS, MOST_ODDS) * np.sign(found), band, stretch)
    right, below = slopes(blur(found, 1.5))
    step = length(across * right[..., None] + down * below[..., None]) / np.hypot(right, below).clip(0.3)
    salient = weighted_blur(step / usual_step, np.abs(found) < 1, stretch)
    trust = ramp(distinct, *DISTINCT) * ramp(salient + (distinct - DISTINCT[1]).clip(0), *SALIENT)
    trust *= 1 - ramp(blur(_deliberate(study), study.reach / 3), 0.02, 0.5)
    return Outline(signed_distance(given + trust * (found - given) > 0), odds, trust)


def _deliberate(study: Study) -> Mask:
    """Mark where the outline was drawn by a feathered selection or by a cut-out's alpha."""
    feathered = grow((study.rough > 0.03) & (study.rough < 0.97), -FEATHER)
    return grow(feathered, study.reach) | grow(~study.visible, study.reach)


def _cut(features: Array, usual_step: Array, preference: Array, band: Mask, selected: Mask) -> Mask:
    """Relabel the `band` of `selected`. `preference` is each pixel's own gain from being garment."""
    nodes = grow(band, 1.5)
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
    cost, supply = (np.rint(CAPACITY_STEPS * values).astype(np.int32)
                    for values in (cost, np.where(band[nodes], preference[nodes], held)))
    garment = selected.copy()
    garment[nodes] = source_side(start, end, cost, cost, supply)
    return garment
