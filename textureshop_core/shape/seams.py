"""Tells seams from drawn lines: a collar's or a placket's edge runs out to the outline, and a drawing does not."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask

HALF_WIDTH = 4  # of the widest seam, in edge widths
MIN_CONTRAST = 0.2  # log contrast; a fainter line is never taken for albedo
MAX_SEAM_CONTRAST = 1.1  # mean log contrast; a darker line is printed
MAX_SEAM_AREA = 0.12  # of the garment's area; more lines are a check
SEAM_MARGIN = 0.03  # of the garment's size: how near a seam comes to the outline
STRAIGHT = 0.08  # and the length of a pocket's or a placket's shortest side
STRAIGHT_SHARE = 0.6  # of their outline, that runs level or upright
MAX_STITCHING_WIDTH = 1.6  # in edge widths: its area over the length of both its sides
MAX_DENSITY = 0.16  # the share of the cloth round it that marks may cover
WOBBLE = 1.5  # in edge widths: how far a straight line may stray


def find_seams(log_intensity: Array, cloth: Mask, edge_width: float) -> Mask:
    """Find the faint dark lines that reach the garment's outline.

    Args:
        log_intensity: (H, W).
        cloth: (H, W) bool.
        edge_width: in pixels.

    Returns:
        (H, W) bool. It is empty if there are so many that they must be a check.
    """
    side = 2 * round(HALF_WIDTH * edge_width) + 1
    depth = cv2.morphologyEx(log_intensity, cv2.MORPH_BLACKHAT, np.ones((side, side), np.uint8))
    lines, margin = (
        Components(cloth & (depth > MIN_CONTRAST), cloth),
        ~dilate_mask(cloth, -SEAM_MARGIN * cloth.sum() ** 0.5),
    )
    seams = ((lines.total(lines.region & margin) > 0) & (lines.mean(lines.region, depth) < MAX_SEAM_CONTRAST))[
        lines.labels
    ]
    return seams & (seams.sum() < MAX_SEAM_AREA * cloth.sum())


def find_stitching(marks: Mask, log_intensity: Array, cloth: Mask, edge_width: float) -> Mask:
    """Find the marks that outline a pocket or a placket: thin, straight lines, no darker than a seam.

    Args:
        marks: (H, W) bool, the candidates for albedo marks.
        log_intensity: (H, W).
        cloth: (H, W) bool.
        edge_width: in pixels.

    Returns:
        (H, W) bool, a subset of `marks`.
    """
    side, run = 2 * round(HALF_WIDTH * edge_width) + 1, 2 * round(STRAIGHT * cloth.sum() ** 0.5 / 2) + 1
    depth = cv2.morphologyEx(log_intensity, cv2.MORPH_BLACKHAT, np.ones((side, side), np.uint8))
    parts, wide = Components(marks, cloth), dilate_mask(marks, WOBBLE * edge_width).astype(np.uint8)
    upright, across = (
        cv2.morphologyEx(wide, cv2.MORPH_OPEN, np.ones(shape, np.uint8)) > 0 for shape in ((run, 1), (1, run))
    )
    mean_depth = parts.mean(marks, depth)
    chosen = (
        (mean_depth > MIN_CONTRAST)
        & (mean_depth < MAX_SEAM_CONTRAST)
        & (parts.mean(marks, upright | across) > STRAIGHT_SHARE)
    )
    chosen &= parts.total(marks) < MAX_STITCHING_WIDTH * edge_width * parts.total(parts.outline)
    # Lines that crowd are hatching or the letters of a word.
    chosen &= parts.mean(marks, blur(marks, 2 * side)) < MAX_DENSITY
    return chosen[parts.labels] & marks
