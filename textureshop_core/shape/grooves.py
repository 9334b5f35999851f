"""Draws the seams that are left where piping, a contrast collar or a neckband has been removed as albedo.

They are sewn on, so the new fabric shows a groove along them. Piping is also trim, which may stay in front of it.
"""

from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask, disc, distance_inside

# Lengths are shares of the garment's size, and contrasts are in log intensity.
PIPING_CONTRAST = 0.15  # less would draw grooves in the halo too
CORE = 0.7  # of the contrast at its middle, where piping is taken to end
MIN_PIPING_LENGTH = 0.13  # a shorter line is a stroke of a logo
MAX_PIPING_WIDTH = 12.0  # in edge widths, on average, with the halo that is removed round it
SLENDER = 7.0  # its least length over that width; the strokes of letters are stouter
FROM_OUTLINE = 0.07  # piping comes this near the outline, which a drawing does not
BINDING = 0.025  # and on average lies further in than this, which a sliver of backdrop does not
ONE_STRAND = 1.3  # the most that a line's length may be over its box's diagonal; a drawn line turns and branches
MIN_PIPING_SHARE = 0.4  # the least share of all marks that piping makes up; less is a stroke of a print
NECK = 0.16  # how far below the garment's top a collar lies, on average
MIN_COLLAR_WIDTH = 0.15  # a narrower patch is a label
OFF_CENTRE = 0.1  # of a collar's middle from the garment's
COLLAR_CONTACT = 0.5  # the least length of its edge that is the garment's outline, over the length that lies on cloth
HALO = 2.0  # in edge widths: how far a mark's mask reaches past it
GROOVE = 0.4  # a seam's depth
CONTACT = 0.012, 0.5  # the width and depth of the shadow that a collar casts
GROOVE_WIDTH, GROOVE_SIGMA = 1.5, 0.7  # in edge widths: the groove beside a collar, and the blur of any groove
PIPING_GAIN = 1.3  # restores the depth that the blur takes from a thin groove
CORE_RADIUS = 3  # in edge widths: how far off the middle of piping is looked for


class SewnEdges(NamedTuple):
    """(H, W) log shading to add, 0 or less; and the (H, W) bool mask of the piping among those edges, with its halo."""

    shade: Array
    piping: Mask


def shade_sewn_edges(log_albedo: Array, marks: Mask, cloth: Mask, edge_width: float) -> SewnEdges:
    """Shade a groove along the albedo marks that are sewn on and not printed.

    Args:
        log_albedo: (H, W) what was removed with the marks.
        marks: (H, W) bool.
        cloth: (H, W) bool.
        edge_width: in pixels.
    """
    shade, size = np.zeros_like(log_albedo), float(cloth.sum()) ** 0.5
    if not marks.any() or not (cloth & ~marks).any():
        return SewnEdges(shade, np.zeros_like(marks))
    depth = distance_inside(cloth)
    piping, collar = _find_piping(marks, depth, size, edge_width), _find_collar(marks, cloth, edge_width)
    if collar.any():
        distance = distance_inside(~collar)
        shadow = CONTACT[1] * np.exp(-distance / (edge_width + CONTACT[0] * size))
        shade = -blur((GROOVE * (distance <= GROOVE_WIDTH * edge_width) + shadow) * ~collar, GROOVE_SIGMA * edge_width)
    piping &= piping.sum() > MIN_PIPING_SHARE * (marks & ~collar & (depth > BINDING * size)).sum()
    if piping.any():
        piping &= depth > BINDING * size / 2
        middle = trace_piping(piping, blur(log_albedo, edge_width), PIPING_CONTRAST, CORE_RADIUS * edge_width)
        shade = np.minimum(shade, -GROOVE * np.minimum(1, PIPING_GAIN * blur(middle, GROOVE_SIGMA * edge_width)))
    return SewnEdges(shade.astype(np.float32, copy=False), piping)


def trace_piping(piping: Mask, contrast: Array, least: float, radius: float) -> Mask:
    """Return the middle of the strands in a bool mask: the ridge of their signed (H, W) contrast, above the `least`.

    A strand is light or dark all along, so a crease within the `radius`, in pixels, is no part of it.
    """
    strands = Components(piping, piping)
    contrast = contrast * np.sign(strands.mean(piping, contrast**3)).astype(np.float32)[strands.labels]
    return (contrast > least) & (contrast > CORE * cv2.dilate(contrast, disc(radius)))


def _find_piping(marks: Mask, depth: Array, size: float, edge_width: float) -> Mask:
    """Return the `marks` that are one long, thin line which runs out to the outline. `depth` is the distance to it."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(marks.astype(np.uint8))
    spans, chosen = np.hypot(boxes[:, 2], boxes[:, 3]), np.zeros(len(boxes), bool)
    for label in np.flatnonzero(spans[1:] > MIN_PIPING_LENGTH * size) + 1:
        x, y, width, height, area = boxes[label]
        own = labels[y : y + height, x : x + width] == label
        contours = cv2.findContours(own.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
        length = sum(cv2.arcLength(contour, True) for contour in contours) / 2
        depths = depth[y : y + height, x : x + width][own]
        chosen[label] = (
            length < ONE_STRAND * spans[label]
            and area < min(MAX_PIPING_WIDTH * edge_width, length / SLENDER) * length
            and depths.min() < FROM_OUTLINE * size
            and depths.mean() > BINDING * size
        )
    return chosen[labels]


def _find_collar(marks: Mask, cloth: Mask, edge_width: float) -> Mask:
    """Return the `marks` that lies across the garment's top, in the middle, and makes up the outline there."""
    size = float(cloth.sum()) ** 0.5
    rows, columns = np.nonzero(cloth)
    reach = round(OFF_CENTRE * size)
    neck = Box(round(columns.mean()) - reach, int(rows[0]), 2 * reach, round(NECK * size))
    if not marks[neck.within(Box.of(marks)).slices].any():
        return np.zeros_like(marks)
    parts = Components(
        dilate_mask(dilate_mask(marks | ~cloth, -2 * HALO * edge_width), HALO * edge_width) & cloth, cloth
    )
    _, labels, boxes, centres = cv2.connectedComponentsWithStats(parts.region.astype(np.uint8))
    contact, border = (
        np.bincount(labels[edge], minlength=len(boxes))
        for edge in (parts.region & ~dilate_mask(cloth, -1.5), parts.outline)
    )
    chosen = (
        (boxes[:, 2] > MIN_COLLAR_WIDTH * size)
        & (centres[:, 1] - rows[0] < NECK * size)
        & (np.abs(centres[:, 0] - columns.mean()) < OFF_CENTRE * size)
        & (contact > COLLAR_CONTACT * border)
    )
    return chosen[labels] & parts.region
