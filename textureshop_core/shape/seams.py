"""Telling seams from drawn lines: a collar's or a placket's edge runs out to the outline, and a drawing does not."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.parts import Parts
from ..imaging.resample import grow

HALF_WIDTH = 4  # of the widest seam, in edge widths
FAINTEST = 0.2  # log contrast; a fainter line is never taken for paint
DEEPEST_SEAM = 1.1  # mean log contrast; a darker line is ink
MOST_SEAMS = 0.12  # of the garment's area; more lines are a check
SEAM_MARGIN = 0.03  # of the garment's size: how near a seam comes to the outline


def find_seams(level: Array, cloth: Mask, unit: float) -> Mask:
    """Mark the seams within the bool mask `cloth`. `level` (H, W) is log brightness, and `unit` an edge's width."""
    side = 2 * round(HALF_WIDTH * unit) + 1
    depth = cv2.morphologyEx(level, cv2.MORPH_BLACKHAT, np.ones((side, side), np.uint8))
    lines, margin = Parts(cloth & (depth > FAINTEST), cloth), ~grow(cloth, -SEAM_MARGIN * cloth.sum() ** 0.5)
    seams = ((lines.total(lines.region & margin) > 0) & (lines.mean(lines.region, depth) < DEEPEST_SEAM))[lines.labels]
    return seams & (seams.sum() < MOST_SEAMS * cloth.sum())
