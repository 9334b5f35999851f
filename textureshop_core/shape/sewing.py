"""The seams that are left where piping, a contrast collar or a neckband has been removed as paint.

Their colour goes with the old cloth, but they are sewn on, so the new fabric shows a groove along them.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask, disc, distance_inside

# Lengths are shares of the garment's size, and contrasts are in log brightness.
PIPING_CONTRAST = 0.15
CORE = 0.7  # of the contrast at its middle, where piping is taken to end
SHORTEST_PIPING = 0.13
WIDEST_PIPING = 12.0  # in edge widths, on average, with the glow that is removed round it
SLENDER = 7.0  # its least length over that width; the strokes of letters are stouter
FROM_OUTLINE = 0.07  # piping comes this near the outline, which a drawing does not
BINDING = 0.025  # and on average lies further in than this, which a sliver of backdrop does not
ONE_STRAND = 1.3  # the most that a line's length may be over its box's diagonal; a drawn line turns and branches
OF_PAINT = 0.4  # the least share of all paint that piping makes up; less is a stroke of a print
NECK = 0.16  # how far below the garment's top a collar lies, on average
NARROWEST_COLLAR = 0.15
OFF_CENTRE = 0.1  # of a collar's middle from the garment's
COLLAR_CONTACT = 0.5  # the least length of its edge that is the garment's outline, over the length that lies on cloth
GLOW = 2.0  # in edge widths: how far paint reaches past a mark
GROOVE = 0.4  # a seam's depth
CONTACT = 0.012, 0.5  # the width and depth of the shadow that a collar casts


def sewn_grooves(removed: Array, paint: Mask, cloth: Mask, unit: float) -> Array:
    """Return log shading (H, W), 0 or less, along the parts of `paint` that are sewn on and not printed.

    `removed` is the log brightness that went with the paint, `cloth` the garment's bool mask, and `unit` the width of
    a sharp edge in pixels.
    """
    shade, size = np.zeros_like(removed), float(cloth.sum()) ** 0.5
    if not paint.any() or not (cloth & ~paint).any():
        return shade
    depth = distance_inside(cloth)
    piping, collar = _piping(paint, depth, size, unit), _collar(paint, cloth, unit)
    if collar.any():
        distance = distance_inside(~collar)
        shadow = CONTACT[1] * np.exp(-distance / (unit + CONTACT[0] * size))
        shade = -blur((GROOVE * (distance <= 1.5 * unit) + shadow) * ~collar, 0.7 * unit)
    if piping.sum() > OF_PAINT * (paint & ~collar & (depth > BINDING * size)).sum():
        contrast = np.abs(blur(removed, unit))
        piping &= (contrast > PIPING_CONTRAST) & (contrast > CORE * cv2.dilate(contrast, disc(3 * unit)))
        piping &= depth > BINDING * size / 2
        shade = np.minimum(shade, -GROOVE * np.minimum(1, 1.3 * blur(piping, 0.7 * unit)))
    return shade.astype(np.float32, copy=False)


def _piping(marks: Mask, depth: Array, size: float, unit: float) -> Mask:
    """Return the `marks` that are one long, thin line which runs out to the outline. `depth` is the distance to it."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(marks.astype(np.uint8))
    spans, chosen = np.hypot(boxes[:, 2], boxes[:, 3]), np.zeros(len(boxes), bool)
    for label in np.flatnonzero(spans[1:] > SHORTEST_PIPING * size) + 1:
        x, y, width, height, area = boxes[label]
        own = labels[y : y + height, x : x + width] == label
        contours = cv2.findContours(own.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
        length = sum(cv2.arcLength(contour, True) for contour in contours) / 2
        depths = depth[y : y + height, x : x + width][own]
        chosen[label] = (
            length < ONE_STRAND * spans[label]
            and area < min(WIDEST_PIPING * unit, length / SLENDER) * length
            and depths.min() < FROM_OUTLINE * size
            and depths.mean() > BINDING * size
        )
    return chosen[labels]


def _collar(paint: Mask, cloth: Mask, unit: float) -> Mask:
    """Return the `paint` that lies across the garment's top, in the middle, and makes up the outline there."""
    size = float(cloth.sum()) ** 0.5
    rows, columns = np.nonzero(cloth)
    reach = round(OFF_CENTRE * size)
    neck = Box(round(columns.mean()) - reach, int(rows[0]), 2 * reach, round(NECK * size))
    if not paint[neck.within(Box.of(paint)).slices].any():
        return np.zeros_like(paint)
    parts = Components(dilate_mask(dilate_mask(paint | ~cloth, -2 * GLOW * unit), GLOW * unit) & cloth, cloth)
    _, labels, boxes, centres = cv2.connectedComponentsWithStats(parts.region.astype(np.uint8))
    contact, border = (
        np.bincount(labels[edge], minlength=len(boxes))
        for edge in (parts.region & ~dilate_mask(cloth, -1.5), parts.outline)
    )
    chosen = (
        (boxes[:, 2] > NARROWEST_COLLAR * size)
        & (centres[:, 1] - rows[0] < NECK * size)
        & (np.abs(centres[:, 0] - columns.mean()) < OFF_CENTRE * size)
        & (contact > COLLAR_CONTACT * border)
    )
    return chosen[labels] & parts.region
