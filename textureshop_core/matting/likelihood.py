"""Whether a pixel near the outline looks like the garment or like what surrounds it.

Each side is described by its nearest samples in colour and place, as in Chen, Li and Tang, "KNN Matting". That needs
no count of colours, so stripes and a busy street are described as well as plain cloth.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import disc, nearest_in_mask
from .study import Study, frame_edge

NEIGHBOURS = 5  # more outvote samples that the rough selection has on the wrong side, and miss rarer colours
SAMPLE_STEP = 3  # pixels between samples
SURE_DEPTH, SAMPLED_DEPTH = 0.8, 3.5  # in reaches from the outline: where samples are taken
NARROWEST = 0.15  # in reaches, from its middle: a narrower part of the selection, or gap in it, may be a slip
PLACE_WEIGHT = 0.55  # the colour difference that a reach along the outline counts as; less borrows colours from afar
NOISE = 0.35  # the colour difference that tells nothing
PATTERN_NOISE = 1.0  # the same in a pattern, whose every colour has few samples
NOVEL = 7.0  # the colour difference from which a narrow part is a thing of its own
SLACK = 0.7  # a neighbour may be this share farther than the nearest, which makes the search several times quicker


def garment_odds(study: Study, depth: Array, band: Mask, is_plain: bool) -> Array:
    """Return (h, w): in the `band`, the log of how much nearer a pixel's colour is to the garment's than to the rest.

    `depth` is the signed distance to the rough outline. The measure has no scale, so white on a slightly different
    white counts, while a colour that both sides have, or neither, gives about 0.
    """
    from scipy.spatial import cKDTree

    # Places are taken on the outline, so that a pixel is no nearer to the side that it happens to be on.
    rows, columns = nearest_in_mask(np.abs(depth) < 1)
    scale = np.float32(PLACE_WEIGHT / study.reach)

    def points(where: Mask) -> Array:
        return np.column_stack([study.features[where], scale * rows[where], scale * columns[where]])

    def distance(samples: Array, asked: Array) -> Array:
        tree = cKDTree(samples, balanced_tree=False, compact_nodes=False)
        return tree.query(asked, NEIGHBOURS, eps=SLACK)[0].mean(1) + (NOISE if is_plain else PATTERN_NOISE)

    far, narrow = (
        [points(choose(side, study.reach) & study.visible) for side in (depth, -depth)]
        for choose in (_far_in, _narrow_middles)
    )
    odds, samples = np.zeros(depth.shape, np.float32), []
    for own, other, middles in zip(far, far[::-1], narrow, strict=True):
        if min(len(own), len(other)) >= NEIGHBOURS:  # a narrow part in the other side's colours is a slip of the hand
            middles = middles[distance(other, middles) > np.minimum(distance(own, middles), NOVEL)]
        samples.append(np.vstack([own, middles]))
    if min(map(len, samples)) >= NEIGHBOURS:
        asked = points(band)
        odds[band] = np.log(distance(samples[1], asked) / distance(samples[0], asked))
    return odds


def _far_in(depth: Array, reach: float) -> Mask:
    """Mark spaced pixels that are surely on the side where `depth` is positive."""
    spaced = np.zeros(depth.shape, bool)
    spaced[::SAMPLE_STEP, ::SAMPLE_STEP] = True
    # The frame may leave a side no room but its own edge.
    sure = (spaced & (depth > SURE_DEPTH * reach)) | (frame_edge(depth) & (depth > SURE_DEPTH * reach / 2))
    return sure & (depth < SAMPLED_DEPTH * reach)


def _narrow_middles(depth: Array, reach: float) -> Mask:
    """Mark the middle of each strap or gap that is too narrow to have pixels far in."""
    deepest = cv2.dilate(depth, disc(reach / 2))
    return (depth > max(1.0, NARROWEST * reach)) & (depth <= SURE_DEPTH * reach) & (depth > deepest - 0.5)
