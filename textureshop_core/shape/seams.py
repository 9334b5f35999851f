"""Telling seams from drawn lines: a collar's or a placket's edge runs out to the outline, and a drawing does not."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask

HALF_WIDTH = 4  # of the widest seam, in edge widths
FAINTEST = 0.2  # log contrast; a fainter line is never taken for paint
DEEPEST_SEAM = 1.1  # mean log contrast; a darker line is ink
MOST_SEAMS = 0.12  # of the garment's area; more lines are a check
SEAM_MARGIN = 0.03  # of the garment's size: how near a seam comes to the outline
STRAIGHT = 0.08  # and the length of a pocket's or a placket's shortest side
STRAIGHT_SHARE = 0.6  # of their outline, that runs level or upright
WIDEST_STITCHING = 1.6  # in edge widths: its area over the length of both its sides
CROWDED = 0.16  # the share of the cloth round it that marks may cover


def find_seams(level: Array, cloth: Mask, unit: float) -> Mask:
    """Mark the seams within the bool mask `cloth`. `level` (H, W) is log brightness, and `unit` an edge's width."""
    side = 2 * round(HALF_WIDTH * unit) + 1
    depth = cv2.morphologyEx(level, cv2.MORPH_BLACKHAT, np.ones((side, side), np.uint8))
    lines, margin = (
        Components(cloth & (depth > FAINTEST), cloth),
        ~dilate_mask(cloth, -SEAM_MARGIN * cloth.sum() ** 0.5),
    )
    seams = ((lines.total(lines.region & margin) > 0) & (lines.mean(lines.region, depth) < DEEPEST_SEAM))[lines.labels]
    return seams & (seams.sum() < MOST_SEAMS * cloth.sum())


def find_stitching(marks: Mask, level: Array, cloth: Mask, unit: float) -> Mask:
    """Return those `marks` that outline a pocket or a placket: thin, straight lines, no darker than a seam."""
    side, run = 2 * round(HALF_WIDTH * unit) + 1, 2 * round(STRAIGHT * cloth.sum() ** 0.5 / 2) + 1
    depth = cv2.morphologyEx(level, cv2.MORPH_BLACKHAT, np.ones((side, side), np.uint8))
    parts, wide = Components(marks, cloth), dilate_mask(marks, 1.5 * unit).astype(np.uint8)
    upright, across = (
        cv2.morphologyEx(wide, cv2.MORPH_OPEN, np.ones(shape, np.uint8)) > 0 for shape in ((run, 1), (1, run))
    )
    usual = parts.mean(marks, depth)
    chosen = (usual > FAINTEST) & (usual < DEEPEST_SEAM) & (parts.mean(marks, upright | across) > STRAIGHT_SHARE)
    chosen &= parts.total(marks) < WIDEST_STITCHING * unit * parts.total(parts.outline)
    # Lines that crowd are hatching or the letters of a word.
    chosen &= parts.mean(marks, blur(marks, 2 * side)) < CROWDED
    return chosen[parts.labels] & marks
