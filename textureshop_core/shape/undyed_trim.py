"""Detection of zip pulls and a waist's drawstring on coloured cloth, by their lack of its dye.

These may be no lighter or darker than the cloth's own folds. But a fold keeps the cloth's hue and a sheen keeps some of
it, while metal and white cord have none. Nor has a white logo, which is told by not hanging as they do.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import blur, dilate_mask, distance_inside

DIM = 0.05  # the sRGB grey that is added to the brightness, since black's hue is mostly noise
MIN_SATURATION = 0.2  # of cloth whose dye can be missed
UNDYED, MIXED = 0.3, 0.6  # a pixel's share of the cloth's chroma: within a thing, and on its blurred edge
SHADED = 0.68  # and on a cord's shaded side, which the cloth lights
SMOOTHING = 0.8  # in pixels: the blur of a cord's outline
MIN_UNDYED_SHARE = 0.12  # of a thing's pixels; a sheen has fewer
RIM = 2.0  # in pixels: what lies this near the selection's edge may be backdrop
MAX_THINGS = 12  # more of a pull's size are a print

# Lengths are shares of the garment's size.
MAX_THICKNESS = 0.04
PULL_LENGTH, MIN_PULL_ASPECT = (0.04, 0.11), 1.4  # its height, and that over its width
BELOW_CHEST = 0.45  # of the garment's height
MIN_PULL_DEPTH = 0.04  # inside the selection's edge
CLEARANCE, CLUTTER = 0.05, 0.3  # other undyed pixels this near, with this share of its area, make it a letter
CORD_LENGTH = (0.12, 0.4)
WAIST, CENTRAL = 0.05, 0.2  # a drawstring starts this near the garment's top, and this near its middle


def find_undyed_trim(colours: Image, cloth_colour: Image, solid: Mask) -> Mask:
    """Find the pulls and the drawstring of a plain garment.

    Args:
        colours: (H, W, 3) sRGB, from 0 to 1.
        cloth_colour: (H, W, 3) sRGB of the cloth round each pixel.
        solid: (H, W) bool mask of the garment.

    Returns:
        (H, W) bool mask of them.
    """
    dye, inner, found = _measure_dye(colours, cloth_colour), dilate_mask(solid, -RIM), np.zeros_like(solid)
    undyed, mixed = inner & (dye < UNDYED), inner & (dye < MIXED)
    if not undyed.any():
        return found
    size, (rows, columns) = float(solid.sum()) ** 0.5, np.nonzero(solid)
    count, labels, stats, centres = cv2.connectedComponentsWithStats(mixed.astype(np.uint8))
    top, width, height = stats[:, 1] - rows[0], stats[:, 2] / size, stats[:, 3] / size
    things = (np.bincount(labels[undyed], minlength=count) > MIN_UNDYED_SHARE * stats[:, 4]) & (height > PULL_LENGTH[0])
    if things.sum() > MAX_THINGS:
        return found
    pulls = (height < PULL_LENGTH[1]) & (height > MIN_PULL_ASPECT * width) & (top > BELOW_CHEST * np.ptp(rows))
    cords = (height > np.maximum(width, CORD_LENGTH[0])) & (height < CORD_LENGTH[1]) & (top < WAIST * size)
    cords &= np.abs(centres[:, 0] - columns.mean()) < CENTRAL * size
    for label in np.flatnonzero(things & (pulls | cords)):
        part = Box(*map(int, stats[label, :4])).grown(round(CLEARANCE * size)).within(Box.of(solid)).slices
        thing = labels[part] == label
        if 2 * distance_inside(thing).max() > MAX_THICKNESS * size:
            continue
        if cords[label]:  # a knot's shadows part it from its other end
            cord = np.isin(labels[part], labels[part][undyed[part]])
            found[part] |= blur(cord | (dilate_mask(cord, 1) & (dye[part] < SHADED) & inner[part]), SMOOTHING) > 0.5
        elif (
            distance_inside(solid[part])[thing].min() > MIN_PULL_DEPTH * size
            and (undyed[part] & ~thing).sum() < CLUTTER * thing.sum()
        ):
            found[part] |= thing
    return found


def _measure_dye(colours: Image, cloth_colour: Image) -> Array:
    """Return each pixel's chroma (H, W) along the cloth's, as a share of that. It is 1 where the cloth is grey."""
    mean, less_mean = np.full((1, 3), 1 / 3), np.eye(3) - 1 / 3
    grey, cloth_grey = (cv2.transform(each, mean) + np.float32(DIM) for each in (colours, cloth_colour))
    hue = cv2.transform(cloth_colour, less_mean)
    along, full = (np.einsum("hwc,hwc->hw", each, hue) for each in (colours, hue))
    return np.where(full > (MIN_SATURATION * cloth_grey) ** 2, along * cloth_grey / (full * grey + 1e-9), 1)
