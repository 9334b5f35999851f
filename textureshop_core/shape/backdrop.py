"""Segments an object from the plain backdrop that it was photographed on."""

import cv2
import numpy as np

from ..imaging.arrays import Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.components import Components
from ..imaging.resample import blur, bounded_shape, dilate_mask, disc, local_range, pixel_grid, resize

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
# Keying out a backdrop of one colour, which may fall off across the picture. Colours are sRGB.
KEY_ROUNDS = 4  # of fitting that colour to the border, each without the pixels that the last one missed
MIN_TOLERANCE, MAX_TOLERANCE, TOLERANCE_GAIN = 0.02, 0.09, 5  # the key's, and its ratio to the border's median misfit
MIN_KEYED_FRAME = 0.45  # of the border must have the backdrop's colour
KEY_CLOSING = 4  # bridges the band where an object's shading passes through the backdrop's tone
KEYED_STEP, KEYED_SHARP_SHARE = 0.07, 0.6  # the least change across a keyed outline, and along how much of it
# A cut-out that needs no second opinion.
MIN_CLEAR_SHARE = 0.75  # of its area, that lies in pieces clear of the frame
ROUND_OVERLAP = 0.97  # of a single piece with the ellipse that fits it. Less takes in a shadow that lies beside it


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
    frame = ~dilate_mask(np.pad(everywhere, 1), -FRAME)[1:-1, 1:-1]
    for find_backdrop in (_smooth_backdrop, _keyed_backdrop):
        backdrop = find_backdrop(colours, frame)
        if BACKDROP_SHARE[0] < backdrop.mean() < BACKDROP_SHARE[1]:
            break
    else:
        return None
    foreground = (~backdrop).astype(np.uint8)
    objects = Components(cv2.morphologyEx(foreground, cv2.MORPH_OPEN, disc(OBJECT_OPENING)) > 0, everywhere)
    solid = objects.region & (objects.total(objects.region) > MIN_OBJECT * backdrop.size)[objects.labels]
    return resize(blur(solid, OBJECT_SIGMA), picture.shape) > 0.5 if solid.any() else None


def is_unmistakable(solid: Mask) -> bool:
    """Return whether a bool mask from `segment_object` is of several separate things, or of one coin or ball."""
    pieces, frame = Components(solid, solid), np.ones_like(solid)
    frame[1:-1, 1:-1] = False
    areas = pieces.total(solid) * (pieces.total(solid & frame) == 0)
    if areas.sum() < MIN_CLEAR_SHARE * solid.sum():
        return False
    if np.count_nonzero(areas) > 1:
        return True
    moments = cv2.moments(solid.astype(np.uint8))
    spread = np.array([[moments["mu20"], moments["mu11"]], [moments["mu11"], moments["mu02"]]]) / moments["m00"]
    offsets = pixel_grid(solid.shape) - np.array([moments["m10"], moments["m01"]]) / moments["m00"]
    ellipse = ((offsets @ np.linalg.pinv(spread)) * offsets).sum(2) < 4  # its edge is two standard deviations out
    return bool((ellipse & solid).sum() > ROUND_OVERLAP * (ellipse | solid).sum())


def _smooth_backdrop(colours: Image, frame: Mask) -> Mask:
    """Return the smooth regions that reach the `frame` and end at a sharp outline."""
    flat = local_range(colours, 1).max(2) < MAX_BACKDROP_RANGE
    smooth = Components(dilate_mask(dilate_mask(flat, -SMOOTH_OPENING), SMOOTH_OPENING), np.ones_like(frame))
    is_backdrop = (smooth.total(smooth.region & frame) > MIN_FRAME_SHARE * frame.sum()) & (
        smooth.mean(smooth.outline & ~frame, local_range(colours, OUTLINE_RADIUS).max(2) > MIN_OUTLINE_RANGE)
        > SHARP_SHARE
    )
    return dilate_mask(is_backdrop[smooth.labels] & smooth.region, BACKDROP_MARGIN)


def _keyed_backdrop(colours: Image, frame: Mask) -> Mask:
    """Return what has the colour of most of the `frame` and reaches it. This holds a smooth object's faint outline."""
    terms = np.dstack([np.ones(frame.shape), pixel_grid(frame.shape) / max(frame.shape)])
    misfit = np.abs(colours - np.median(colours[frame], 0)).max(2)
    for _ in range(KEY_ROUNDS):
        fitted = frame & (misfit <= np.median(misfit[frame]))
        misfit = np.abs(colours - terms @ np.linalg.lstsq(terms[fitted], colours[fitted], rcond=None)[0]).max(2)
    keyed = misfit < np.clip(TOLERANCE_GAIN * np.median(misfit[frame]), MIN_TOLERANCE, MAX_TOLERANCE)
    parts = Components(dilate_mask(dilate_mask(keyed, -KEY_CLOSING), KEY_CLOSING), np.ones_like(frame))
    backdrop = parts.region & (parts.total(parts.region & frame) > MIN_FRAME_SHARE * frame.sum())[parts.labels]
    outline = dilate_mask(backdrop, 1) & ~backdrop & ~frame
    if backdrop[frame].mean() < MIN_KEYED_FRAME or not outline.any():
        return np.zeros_like(frame)
    steps = local_range(colours, BACKDROP_MARGIN).max(2)
    is_sharp = steps[outline] > max(KEYED_STEP, TOLERANCE_GAIN * float(np.median(steps[backdrop])))
    return dilate_mask(backdrop, 1) & (is_sharp.mean() > KEYED_SHARP_SHARE)
