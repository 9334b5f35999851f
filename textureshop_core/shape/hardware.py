"""Finding metal fittings that stand in no row: a clasp, a buckle, a cuff's button.

Metal mirrors its surroundings, so one small piece is both lighter and darker than its cloth. Ink of two colours is
too, so the chest, where logos are, is left out, and a fitting must be compact and alone.
"""

import cv2
import numpy as np

from ..imaging.arrays import Box, Image, Mask
from ..imaging.resample import dilate_mask, disc

# Lengths are shares of the garment's size, and contrasts are in sRGB grey.
LENGTH = (0.035, 0.11)
BELOW_CHEST = 0.55  # of the garment's height
SOLID = 0.65  # the least share of its convex hull that a fitting fills
GLINT = 0.2  # how much lighter than its cloth its lightest part is
DARKEST = 0.4  # and its darkest part over that cloth
ROUND = 1.6  # the greatest ratio of its sides; a word, a label and a glint in a crease are longer
INSIDE = 0.75  # the share of it and its margin that must be selected, or else it may be backdrop
CLEARANCE, CLUTTER = 0.04, 0.15  # other marks this near, with this share of its area, make it part of a print
MOST_FITTINGS = 4  # more are a print
MOST_ALIKE = 8  # and so is one among more marks than this of its size and shape, metal or not


def find_hardware(colours: Image, ground: Image, foreign: Mask, solid: Mask) -> Mask:
    """Return a bool mask of the fittings in an sRGB picture (H, W, 3) of a garment, which fills the bool mask `solid`.

    `ground` (H, W, 3) is the colour of the cloth round each pixel. The bool mask `foreign` holds what no light or
    shade on that cloth could make.
    """
    size, rows = float(solid.sum()) ** 0.5, np.flatnonzero(solid.any(1))
    closed = cv2.morphologyEx(foreign.astype(np.uint8), cv2.MORPH_CLOSE, disc(max(1.5, size / 150)))
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(closed)
    longest = boxes[:, 2:4].max(1) / size
    likely = (longest > LENGTH[0]) & (longest < LENGTH[1]) & (longest * size < ROUND * boxes[:, 2:4].min(1))
    if likely[1:].sum() > MOST_ALIKE:
        return np.zeros_like(solid)
    likely &= boxes[:, 1] > rows[0] + BELOW_CHEST * np.ptp(rows)
    found, count = np.zeros_like(solid), 0
    for label in np.flatnonzero(likely[1:]) + 1:
        part = Box(*map(int, boxes[label, :4])).grown(round(CLEARANCE * size)).within(Box.of(solid)).slices
        own = labels[part] == label
        hull = np.zeros(own.shape, np.uint8)
        cv2.fillConvexPoly(hull, cv2.convexHull(cv2.findNonZero(own.astype(np.uint8))), 1)
        body, near = hull > 0, dilate_mask(hull > 0, 1.5)
        grey, cloth = colours[part][near].mean(1), float(ground[part][near].mean())
        dark, light = np.quantile(grey, (0.05, 0.95))
        if (
            own.sum() > SOLID * body.sum()
            and dark < DARKEST * cloth
            and light > cloth + GLINT
            and (foreign[part] & ~near).sum() < CLUTTER * body.sum()
            and solid[part][near].mean() > INSIDE
        ):
            found[part] |= body & solid[part]
            count += 1
    return found & (count <= MOST_FITTINGS)
