"""Segments an object from the plain backdrop that it was photographed on."""

import cv2
import numpy as np

from ..imaging.arrays import Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.components import Components
from ..imaging.resample import blur, bounded_shape, dilate_mask, disc, local_range, resize

WORKING_PIXELS = 300 * 300
MAX_BACKDROP_RANGE = 0.055  # the most that sRGB values vary between neighbours on a backdrop
MIN_OUTLINE_RANGE = 0.2  # the least that they change across an object's outline
SHARP_SHARE = 0.7  # of a backdrop's edge; the smooth part of a carving fades into the rest instead
MIN_OBJECT = 0.002  # of the picture: a smaller thing is a speck on the backdrop
# Lengths are in pixels of the working grid.
MIN_SIDE = 16  # a narrower picture is too small to tell
DENOISE_SIGMA = 0.7  # more accepts a noisier backdrop, and a smoother object as backdrop
SMOOTH_OPENING = 1.5  # cuts thin leaks from the backdrop into the object
FRAME, MIN_FRAME_SHARE = 4, 0.03  # the width of the picture's border, and the share of it that a backdrop must cover
OUTLINE_RADIUS = 4  # over which the change across an outline is measured
BACKDROP_SHARE = 0.04, 0.98  # of the picture; outside this range there is no backdrop, or no object
BACKDROP_MARGIN, OBJECT_OPENING, OBJECT_SIGMA = 2, 2.5, 1.5  # more gives a cleaner outline, and loses thin parts


def segment_object(picture: Image) -> Mask | None:
    """Segment the object from a smooth backdrop that touches the picture's border.

    Args:
        picture: (H, W, 3) linear RGB.

    Returns:
        (H, W) bool, the object; None if the picture has no backdrop.
    """
    shape = bounded_shape(picture.shape, WORKING_PIXELS)
    if min(shape) < MIN_SIDE:
        return None
    colours = blur(to_srgb(resize(picture, shape).clip(0, 1)), DENOISE_SIGMA)
    everywhere = np.ones(shape, bool)
    flat = local_range(colours, 1).max(2) < MAX_BACKDROP_RANGE
    smooth = Components(dilate_mask(dilate_mask(flat, -SMOOTH_OPENING), SMOOTH_OPENING), everywhere)
    frame = ~dilate_mask(np.pad(everywhere, 1), -FRAME)[1:-1, 1:-1]
    is_backdrop = (smooth.total(smooth.region & frame) > MIN_FRAME_SHARE * frame.sum()) & (
        smooth.mean(smooth.outline & ~frame, local_range(colours, OUTLINE_RADIUS).max(2) > MIN_OUTLINE_RANGE)
        > SHARP_SHARE
    )
    backdrop = is_backdrop[smooth.labels] & smooth.region
    if not BACKDROP_SHARE[0] < backdrop.mean() < BACKDROP_SHARE[1]:
        return None
    foreground = (~dilate_mask(backdrop, BACKDROP_MARGIN)).astype(np.uint8)
    objects = Components(cv2.morphologyEx(foreground, cv2.MORPH_OPEN, disc(OBJECT_OPENING)) > 0, everywhere)
    solid = objects.region & (objects.total(objects.region) > MIN_OBJECT * backdrop.size)[objects.labels]
    return resize(blur(solid, OBJECT_SIGMA), picture.shape) > 0.5 if solid.any() else None
