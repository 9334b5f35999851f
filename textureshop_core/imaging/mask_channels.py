"""Finding where a picture keeps its mask: in its alpha, its greys or its colours."""

import math

import cv2
import numpy as np

from .arrays import Array, Box
from .colour import to_unit
from .picture import STRIP_PIXELS, Picture

SAMPLE_SIDE = 384  # pixels of the sample on which a picture is judged
OPAQUE_ALPHA = 0.98  # resampling lowers alpha a little, so a mask is a cut-out only if its alpha falls below this
SAME_COLOUR = 0.12  # in any channel: compression moves a flat colour by less
SAME_HUE = 0.25  # the same, for colours scaled to full strength
TWO_TONE_SHARE = 0.9  # of the visible pixels: if so many are black or white, those are the mask
MIN_SHARE = 0.02  # a colour on less of the picture, or of the selection, is a fringe


def mask_channel(picture: Picture, photo: Picture | None = None) -> tuple[Array, bool]:
    """Return a mask's greys (H, W), and whether they join several colours, as a map of classes or a photo has.

    The greys are stored values, or floats from 0 to 1. `photo` tells its own cut-out from a black and white mask.
    """
    colours = picture.values[..., : -1 if picture.has_alpha else None]
    if picture.has_alpha:
        alpha = picture.values[..., -1]
        lowest, highest = to_unit(alpha.min()), to_unit(alpha.max())
        if lowest < OPAQUE_ALPHA and lowest == highest and np.ptp(sample(colours), (0, 1)).max() == 0:
            return alpha, False
        if lowest < OPAQUE_ALPHA * highest:
            is_drawn = _is_two_tone(picture) and not _is_cut_from(picture, photo)
            return (to_unit(_brightest(colours)) * to_unit(alpha) if is_drawn else alpha), False
    seen = to_unit(sample(colours))
    if np.ptp(seen, 2).max() < SAME_COLOUR:
        return _brightest(colours), False
    return _colour_coverage(colours, seen)


def sample(values: Array) -> Array:
    """Return every so many pixels of (H, W, ...), unmixed."""
    step = math.ceil(max(values.shape[:2]) / SAMPLE_SIDE)
    return values[::step, ::step]


def _brightest(colours: Array) -> Array:
    if colours.shape[2] == 1:
        return colours[..., 0]
    return np.maximum(np.maximum(colours[..., 0], colours[..., 1]), colours[..., 2])


def _is_two_tone(picture: Picture) -> bool:
    """Tell whether the opaque part is a drawing in black and white, such as a mask on a layer with clear margins."""
    seen = to_unit(sample(picture.values))
    opaque = seen[seen[..., -1] >= OPAQUE_ALPHA][:, :-1]
    black, white = (opaque.max(1) < SAME_COLOUR).sum(), (opaque.min(1) > 1 - SAME_COLOUR).sum()
    return bool(min(black, white) > MIN_SHARE * len(opaque) and black + white > TWO_TONE_SHARE * len(opaque))


def _is_cut_from(picture: Picture, photo: Picture | None) -> bool:
    """Tell whether the picture shows the photo's own pixels, such as a shirt in black and white stripes."""
    if photo is None:
        return False
    seen = to_unit(sample(picture.values))
    original = to_unit(sample(photo.values))[..., 0]
    original = cv2.resize(original, seen.shape[1::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    is_same = np.abs(seen[..., 0] - original)[seen[..., -1] >= OPAQUE_ALPHA] < SAME_COLOUR
    return bool(is_same.mean() > TWO_TONE_SHARE)


def _colour_coverage(colours: Array, seen: Array) -> tuple[Array, bool]:
    """Select what differs from the background's colour. `seen` is a sample (h, w, 3) of `colours`, from 0 to 1."""
    background = _background(seen.reshape(-1, 3))
    distance = np.abs(seen - background).max(2)
    painted = distance > SAME_COLOUR
    inner = cv2.erode(painted.astype(np.uint8), np.ones((3, 3), np.uint8)) > 0  # edges mix the colours
    painted = inner if inner.any() else painted
    if not painted.any():
        return _brightest(colours), False
    strengths = distance[painted]
    hues = (seen[painted] - background) / strengths[:, None]
    is_mixed = bool((np.abs(hues - np.median(hues, 0)).max(1) > SAME_HUE).mean() > MIN_SHARE)
    full = np.quantile(strengths, MIN_SHARE if is_mixed else 1 - MIN_SHARE)
    coverage = np.empty(colours.shape[:2], np.float32)
    for strip in Box.of(coverage).strips(STRIP_PIXELS):
        strength = _brightest(np.abs(to_unit(colours[strip.slices]) - background))
        coverage[strip.slices] = (strength / np.float32(full)).clip(0, 1)
    return coverage, is_mixed


def _background(colours: Array) -> Array:
    """Return the colour (3,) that stands for nothing among (N, 3): black, or else white, or else the darkest."""
    for plain in np.float32(0), np.float32(1):
        if (np.abs(colours - plain).max(1) < SAME_COLOUR).mean() > MIN_SHARE:
            return np.full(3, plain)
    if np.ptp(colours, 0).max() < SAME_COLOUR:  # all is painted
        return np.zeros(3, np.float32)
    return colours[np.argsort(colours.sum(1), kind="stable")[int(MIN_SHARE * len(colours))]]
