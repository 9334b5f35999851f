"""Classifying a swatch as structured or stochastic, and finding its opaque part."""

import cv2
import numpy as np

from ..imaging.arrays import Box, Image, Mask
from ..imaging.colour import as_rgba
from ..imaging.resample import blur, bounded_shape, disc, inpaint_pull_push, resize
from .matching import autocorrelation, high_pass, perceptual_colours

ANALYSIS_PIXELS = 160 * 160  # more sees finer patterns, and takes longer
MIN_CROP = 0.2  # of the opaque area: if the largest rectangle is smaller, holes are inpainted instead
MIN_REGULARITY = 0.33  # lower keeps more swatches whole instead of cutting them into patches
OPAQUE_SHARE = 0.9  # of the highest alpha
MIN_SIDE = 8  # in analysis pixels: a narrower swatch counts as regular
PLAIN_CONTRAST = 2e-3  # in sRGB values: so does one with less contrast
DETAIL_DIVISOR = 10  # detail and autocorrelation peaks are narrower than a side / this
MIN_SHIFT = 0.2  # of a side: every texture correlates at shorter shifts
# Artwork is flat in part and has hard edges. Each is a quantile of the local contrast, and its limit in sRGB values.
FLAT_QUANTILE, MAX_FLAT_CONTRAST = 0.3, 0.012
EDGE_QUANTILE, MIN_EDGE_CONTRAST = 0.97, 0.2


def make_opaque(swatch: Image) -> Image:
    """Return an RGBA swatch with no transparency: cropped to its largest opaque rectangle, or else inpainted."""
    alpha = swatch[..., 3]
    if alpha.min() >= 1:
        return swatch
    solid = alpha >= OPAQUE_SHARE * alpha.max()
    box = _largest_rectangle(solid)
    if box.width * box.height < MIN_CROP * solid.sum():
        box = Box.around(solid)
    known = solid[box.slices]
    colours = inpaint_pull_push(np.where(known[..., None], swatch[box.slices][..., :3], 0), known)
    return as_rgba(colours)


def _largest_rectangle(solid: Mask) -> Box:
    # Row by row, each column keeps the tallest rectangle that ends in it, as wide as that height allows.
    columns = np.arange(solid.shape[1])
    height, left, right = np.zeros_like(columns), np.zeros_like(columns), np.full_like(columns, len(columns))
    best = Box(0, 0, 0, 0)
    for y, row in enumerate(solid):
        run_start = np.maximum.accumulate(np.where(row, 0, columns + 1))
        run_end = np.minimum.accumulate(np.where(row, len(columns), columns)[::-1])[::-1]
        height = (height + 1) * row
        left, right = np.maximum(left, run_start) * row, np.where(row, np.minimum(right, run_end), len(columns))
        x = int(np.argmax(height * (right - left)))
        if height[x] * (right[x] - left[x]) > best.width * best.height:
            best = Box(int(left[x]), y + 1 - int(height[x]), int(right[x] - left[x]), int(height[x]))
    return best


def regularity(swatch: Image) -> float:
    """Measure the autocorrelation's highest distant peak or ridge: 0 for noise, 1 for stripes or exact repeats."""
    colours = perceptual_colours(resize(swatch[..., :3], bounded_shape(swatch.shape, ANALYSIS_PIXELS)))
    height, width = colours.shape[:2]
    detail = high_pass(colours)
    if min(height, width) < MIN_SIDE or detail.std() < PLAIN_CONTRAST:
        return 1.0
    detail = detail - blur(detail, min(height, width) / DETAIL_DIVISOR)
    y, x = np.ogrid[height // 3 - height : height - height // 3, width // 3 - width : width - width // 3]
    similarity = autocorrelation(detail)[y, x]
    peaks = cv2.morphologyEx(similarity, cv2.MORPH_TOPHAT, disc(max(2, min(height, width) / DETAIL_DIVISOR)))
    return float(np.minimum(peaks, similarity)[np.hypot(x / width, y / height) > MIN_SHIFT].max())


def is_artwork(swatch: Image) -> bool:
    """Tell whether the swatch is drawn on a plain background, like lettering or a designed pattern."""
    colours = perceptual_colours(resize(swatch[..., :3], bounded_shape(swatch.shape, 4 * ANALYSIS_PIXELS)))
    contrast = cv2.morphologyEx(colours, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).max(2)
    has_flat_areas = np.quantile(contrast, FLAT_QUANTILE) < MAX_FLAT_CONTRAST
    return bool(has_flat_areas and np.quantile(contrast, EDGE_QUANTILE) > MIN_EDGE_CONTRAST)


def is_structured(swatch: Image) -> bool:
    """Tell whether cutting the swatch into patches would show: stripes, plaids, lettering."""
    return regularity(swatch) >= MIN_REGULARITY or is_artwork(swatch)
