"""Detection of single metal fittings: a clasp, a buckle, a cuff's button.

Metal is specular, so one small piece is both lighter and darker than its cloth. So is a two-colour logo. The chest,
where logos are, is therefore left out, and a fitting must be compact and isolated.
"""

import cv2
import numpy as np

from ..imaging.arrays import Box, Image, Mask
from ..imaging.resample import dilate_mask, disc

# Lengths are shares of the garment's size, and contrasts are in sRGB grey.
LENGTH = (0.035, 0.11)  # of a fitting's longer side
BELOW_CHEST = 0.55  # of the garment's height
MIN_SOLIDITY = 0.65  # the least share of its convex hull that a fitting fills
MIN_HIGHLIGHT = 0.2  # how much lighter than its cloth its lightest part is
DARKEST = 0.4  # and its darkest part over that cloth
MAX_ASPECT = 1.6  # the greatest ratio of its sides; a word, a label and a glint in a crease are longer
MIN_SELECTED = 0.75  # the share of it and its margin that must be selected, or else it may be backdrop
CLEARANCE, CLUTTER = 0.04, 0.15  # other marks this near, with this share of its area, make it part of a print
MAX_FITTINGS = 4  # more are a print
MAX_ALIKE = 8  # and so is one among more marks than this of its size and shape, metal or not
CLOSING_DIVISOR = 150  # gaps narrower than the garment's size over this are closed, to join a fitting's parts
MARGIN = 1.5  # in pixels: the blurred edge round a fitting
EXTREME_QUANTILES = 0.05, 0.95  # a fitting's darkest and lightest parts, ignoring single pixels


def find_hardware(colours: Image, cloth_colour: Image, non_cloth: Mask, solid: Mask) -> Mask:
    """Find a garment's metal fittings.

    Args:
        colours: (H, W, 3) sRGB, from 0 to 1.
        cloth_colour: (H, W, 3) sRGB of the cloth round each pixel.
        non_cloth: (H, W) bool mask of colours that no shading of that cloth could make.
        solid: (H, W) bool mask of the garment.

    Returns:
        (H, W) bool mask of the fittings.
    """
    size, rows = float(solid.sum()) ** 0.5, np.flatnonzero(solid.any(1))
    closed = cv2.morphologyEx(non_cloth.astype(np.uint8), cv2.MORPH_CLOSE, disc(max(MARGIN, size / CLOSING_DIVISOR)))
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(closed)
    longest = boxes[:, 2:4].max(1) / size
    likely = (longest > LENGTH[0]) & (longest < LENGTH[1]) & (longest * size < MAX_ASPECT * boxes[:, 2:4].min(1))
    if likely[1:].sum() > MAX_ALIKE:
        return np.zeros_like(solid)
    likely &= boxes[:, 1] > rows[0] + BELOW_CHEST * np.ptp(rows)
    found, count = np.zeros_like(solid), 0
    for label in np.flatnonzero(likely[1:]) + 1:
        part = Box(*map(int, boxes[label, :4])).grown(round(CLEARANCE * size)).within(Box.of(solid)).slices
        component = labels[part] == label
        hull = np.zeros(component.shape, np.uint8)
        cv2.fillConvexPoly(hull, cv2.convexHull(cv2.findNonZero(component.astype(np.uint8))), 1)
        convex, near = hull > 0, dilate_mask(hull > 0, MARGIN)
        grey, cloth = colours[part][near].mean(1), float(cloth_colour[part][near].mean())
        dark, light = np.quantile(grey, EXTREME_QUANTILES)
        if (
            component.sum() > MIN_SOLIDITY * convex.sum()
            and dark < DARKEST * cloth
            and light > cloth + MIN_HIGHLIGHT
            and (non_cloth[part] & ~near).sum() < CLUTTER * convex.sum()
            and solid[part][near].mean() > MIN_SELECTED
        ):
            found[part] |= convex & solid[part]
            count += 1
    return found & (count <= MAX_FITTINGS)
