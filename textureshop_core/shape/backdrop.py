"""Telling an object from the plain backdrop that it was photographed on."""

import cv2
import numpy as np

from ..imaging.arrays import Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.components import Components
from ..imaging.resample import blur, bounded_shape, dilate_mask, disc, local_range, resize

STUDY_PIXELS = 300 * 300
SMOOTH = 0.055  # the most that sRGB values vary between neighbours on a backdrop
OUTLINE = 0.2  # the least that they change across an object's outline
SHARP_SHARE = 0.7  # of a backdrop's edge; the smooth part of a carving fades into the rest instead
SMALLEST = 0.002  # of the picture: a smaller thing is a speck on the backdrop


def object_in(picture: Image) -> Mask | None:
    """Return what stands before the backdrop of a linear RGB picture, as a bool mask; None if it has no backdrop."""
    shape = bounded_shape(picture.shape, STUDY_PIXELS)
    if min(shape) < 16:
        return None
    colours = blur(to_srgb(resize(picture, shape).clip(0, 1)), 0.7)
    everywhere = np.ones(shape, bool)
    smooth = Components(dilate_mask(dilate_mask(local_range(colours, 1).max(2) < SMOOTH, -1.5), 1.5), everywhere)
    frame = ~dilate_mask(np.pad(everywhere, 1), -4)[1:-1, 1:-1]
    is_backdrop = (smooth.total(smooth.region & frame) > 0.03 * frame.sum()) & (
        smooth.mean(smooth.outline & ~frame, local_range(colours, 4).max(2) > OUTLINE) > SHARP_SHARE
    )
    backdrop = is_backdrop[smooth.labels] & smooth.region
    if not 0.04 < backdrop.mean() < 0.98:
        return None
    things = Components(
        cv2.morphologyEx((~dilate_mask(backdrop, 2)).astype(np.uint8), cv2.MORPH_OPEN, disc(2.5)) > 0, everywhere
    )
    solid = things.region & (things.total(things.region) > SMALLEST * backdrop.size)[things.labels]
    return resize(blur(solid, 1.5), picture.shape) > 0.5 if solid.any() else None
