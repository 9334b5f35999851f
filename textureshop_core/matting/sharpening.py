"""Bringing SAM's coarse logits to the study's own pixels, by the colours of what SAM is sure of.

SAM rounds off a narrow tip, and is unsure of the cloth beside hair or a strap. Each such pixel is compared with its
nearest samples on both sides, as `likelihood` does along the outline.
"""

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, dilate_mask, smoothstep
from .study import Study

SURE = 1.5  # the logits from which a pixel is a sample of its side
OPEN = 2.5, 5.0  # and those from which its looks count less, and not at all
RIM = 2.0  # pixels of each side that give no samples
SAMPLE_STEP = 4  # pixels between samples
NEIGHBOURS = 6  # more outvote samples that are on the wrong side, and miss rarer colours
SLACK = 1.0  # a neighbour may be this share farther than the nearest, which makes the search several times quicker
PLACE_WEIGHT = 8.0  # the colour difference that the garment's size counts as
NOISE = 1.0  # the colour difference that tells nothing
MOST_ODDS = 1.5  # the log odds that a pixel can have
FOR, AGAINST = 3.0, 1.0  # logits for each unit of log odds; a print or a shadow may well be unlike the rest
NEAR = 0.15  # of the garment's size: what lies farther from it is not looked at
ODDS_SIGMA = 1.0  # in pixels


def sharpen_logits(study: Study, logits: Array) -> Array:
    """Return the logits (h, w), moved where they are unsure toward the side that each pixel looks like."""
    from scipy.spatial import cKDTree

    near = dilate_mask(logits > 0, NEAR * study.size) & study.visible
    spaced = np.zeros_like(near)
    spaced[::SAMPLE_STEP, ::SAMPLE_STEP] = True
    sides = [dilate_mask(sign * logits > SURE, -RIM) & spaced & near for sign in (1, -1)]
    asked = (
        near & (np.abs(logits) < OPEN[1]) & dilate_mask(logits < SURE, RIM) & dilate_mask(logits > -SURE, study.reach)
    )
    if min(side.sum() for side in sides) < NEIGHBOURS or not asked.any():
        return logits

    def points(where: Mask) -> Array:
        return np.column_stack([study.features[where], np.argwhere(where) * (PLACE_WEIGHT / study.size)])

    own, other = (
        cKDTree(points(side), balanced_tree=False).query(points(asked), NEIGHBOURS, eps=SLACK)[0].mean(1) + NOISE
        for side in sides
    )
    odds = np.zeros_like(logits)
    odds[asked] = np.log(other / own).clip(-MOST_ODDS, MOST_ODDS)
    odds = blur(odds, ODDS_SIGMA)
    return logits + np.maximum(FOR * odds, AGAINST * odds) * (1 - smoothstep(np.abs(logits), *OPEN))
