"""Whether a pixel near the outline looks like the garment or like what surrounds it.

Each side is described by its nearest samples in colour and place, as in Chen, Li and Tang, "KNN Matting". That needs
no count of colours, so stripes and a busy street are described as well as plain cloth.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import disc, nearest
from .study import Study

NEIGHBOURS = 5  # more outvote samples that the rough selection has on the wrong side, and miss rarer colours
SAMPLE_STEP = 3  # pixels between samples
SAMPLED_DEPTH = 3.5  # in reaches from the outline
PLACE_WEIGHT = 0.55  # the colour difference that a reach along the outline counts as; less borrows colours from afar
NOISE = 0.7  # the colour difference that tells nothing
SLACK = 0.7  # a neighbour may be this share farther than the nearest, which makes the search several times quicker


def garment_odds(study: Study, depth: Array, band: Mask) -> Array:
    """Return (h, w): in the `band`, the log of how much nearer a pixel's colour is to the garment's than to the rest.

    `depth` is the signed distance to the rough outline. The measure has no scale, so white on a slightly different
    white counts, while a colour that both sides have, or neither, gives about 0.
    """
    from scipy.spatial import cKDTree

    # Places are taken on the outline, so that a pixel is no nearer to the side that it happens to be on.
    rows, columns = nearest(np.abs(depth) < 1)
    scale = np.float32(PLACE_WEIGHT / study.reach)

    def points(where: Mask) -> Array:
        return np.column_stack([study.features[where], scale * rows[where], scale * columns[where]])

    odds, distances, asked = np.zeros(depth.shape, np.float32), [], points(band)
    for side in (depth, -depth):
        samples = points(_samples(side, study.reach) & study.visible)
        if len(samples) < NEIGHBOURS:
            return odds
        tree = cKDTree(samples, balanced_tree=False, compact_nodes=False)
        distances.append(tree.query(asked, NEIGHBOURS, eps=SLACK)[0].mean(1) + NOISE)
    odds[band] = np.log(distances[1] / distances[0])
    return odds


def _samples(depth: Array, reach: float) -> Mask:
    """Mark pixels that are surely on the side where `depth` is positive: far in, or in the middle of a narrow part."""
    deepest = cv2.dilate(depth, disc(reach / 2))
    sure = (depth > 0.8 * reach) | ((depth > 0.25 * reach) & (depth > deepest - 1))
    spaced = np.zeros_like(sure)
    spaced[::SAMPLE_STEP, ::SAMPLE_STEP] = True
    return sure & spaced & (depth < SAMPLED_DEPTH * reach)
