"""Flat artwork, such as a logo or lettering: telling it from a photo, and bevelling it for embossing."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.resample import blur, dilate_mask, disc, distance_inside, inpaint_pull_push, local_range

# Colour differences are in sRGB, and lengths in pixels.
CONTRAST_RADIUS = 4  # a pixel's opacity is its contrast over the strongest one this near
MIN_CONTRAST = 0.15  # less would take a background's noise for marks

# Telling artwork from a photo. Looser accepts compressed artwork, and also smooth photos.
MIN_OPACITY, EDGE_WIDTH = 0.4, 1.5  # what counts as foreground, and its antialiased edge
MIN_INTERIOR_SHARE = 0.1  # of the foreground: with less it is all edge, and only the background can be judged
PLAIN_TOLERANCE, MAX_LOCAL_RANGE = 0.008, 0.01  # the variation within an even background, and an even foreground
COLOUR_LEVELS = 30  # each channel is rounded to this many steps, to count colours
MAX_COLOURS, MAIN_COLOURS_SHARE = 6, 0.9  # so few colours must cover this share of the foreground

# The bevel.
BORDER_MARGIN, BORDER_SIGMA, BORDER_CONTRAST = 5, 1.0, 0.12  # finds where two colours meet inside the foreground
STROKE_QUANTILE = 0.95  # of the distance from the edge: half a stroke's width
MIN_BEVEL, MAX_HALF_STROKE = 2.0, 0.04  # the second is a share of the picture's size: broad shapes keep a flat top
BEVEL_HEIGHT = 0.7  # over its width
DISTANCE_SIGMA, HEIGHT_SIGMA = 1.5, 0.7  # more hides the pixel grid's steps, and rounds corners


def is_flat_artwork(colours: Image, visible: Mask) -> bool:
    """Return whether the `visible` (H, W) pixels of an sRGB picture (H, W, 3) are a few even colours."""
    foreground = visible & (_estimate_opacity(colours, visible.astype(np.float32)) > MIN_OPACITY)
    inner = dilate_mask(foreground, -EDGE_WIDTH)
    if inner.sum() < MIN_INTERIOR_SHARE * foreground.sum():  # as in small lettering or fine grain
        plain = np.abs(colours - np.median(colours[visible], 0)).max(2) < PLAIN_TOLERANCE
        return bool(not visible.all() or plain.mean() > 0.5)
    base = COLOUR_LEVELS + 1
    _, counts = np.unique(np.rint(colours[inner] * COLOUR_LEVELS) @ (base**2, base, 1), return_counts=True)
    is_even = not inner.any() or np.median(local_range(colours, 1).max(2)[inner]) < MAX_LOCAL_RANGE
    return bool(is_even and np.sort(counts)[-MAX_COLOURS:].sum() >= MAIN_COLOURS_SHARE * counts.sum())


def bevel_artwork(colours: Image, alpha: Mask, margin: int, bevel: float) -> Array:
    """Raise each coloured shape of flat artwork into a plateau with rounded edges.

    Args:
        colours: (H, W, 3) linear RGB.
        alpha: (H, W) from 0 to 1. If it is opaque, the border's colour is taken for the background.
        margin: Pixels of background to add on every side.
        bevel: From 0 to 1: the bevel's width, as a share of the strokes' width.

    Returns:
        (H + 2 * margin, W + 2 * margin) heights, in pixels.
    """
    colours = to_srgb(colours.clip(0, 1))
    foreground = _estimate_opacity(colours, alpha) > 0.5
    # Where two colours meet, each has an edge of its own.
    borders = interior = dilate_mask(foreground, -BORDER_MARGIN)
    if interior.any():
        smooth = blur(inpaint_pull_push(colours, interior), BORDER_SIGMA)
        borders = interior & (local_range(smooth, 1).max(2) > BORDER_CONTRAST)
    solid = np.pad(foreground & ~borders if foreground.any() else ~foreground, margin)
    half_stroke = float(np.quantile(distance_inside(solid)[solid], STROKE_QUANTILE))
    return round_edges(solid, max(MIN_BEVEL, 2 * bevel * min(half_stroke, MAX_HALF_STROKE * solid.size**0.5)))


def round_edges(solid: Mask, width: float) -> Array:
    """Return the heights (H, W) of a plateau on a bool mask, whose edge rounds off over `width` pixels."""
    depth = blur(distance_inside(solid) - distance_inside(~solid).clip(max=4 * DISTANCE_SIGMA), DISTANCE_SIGMA)
    return blur(np.float32(BEVEL_HEIGHT * width) * (1 - (1 - (depth / width).clip(0, 1)) ** 2), HEIGHT_SIGMA)


def _estimate_opacity(colours: Image, alpha: Mask) -> Array:
    """Return the foreground's share of each pixel: the alpha, or else its difference from the border's colour."""
    if alpha.min() < 0.5:
        return alpha
    border = np.concatenate([colours[0], colours[-1], colours[:, 0], colours[:, -1]])
    difference = np.abs(colours - np.median(border, 0)).max(2)
    return difference / np.maximum(cv2.dilate(difference, disc(CONTRAST_RADIUS)), MIN_CONTRAST)
