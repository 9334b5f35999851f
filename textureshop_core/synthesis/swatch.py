"""What kind of texture a swatch is, and which part of it can be used."""

import cv2
import numpy as np

from ..imaging.arrays import Box, Image, Mask
from ..imaging.colour import as_rgba
from ..imaging.resample import blur, bounded_shape, disc, fill, resize
from .matching import appearance, self_similarity, without_lighting

STUDY_PIXELS = 160 * 160
SMALLEST_CROP = 0.2  # of the opaque area; a lacier swatch has its holes filled instead
REGULAR = 0.33  # how far the self-similarity must rise again, or hold along a line, for a pattern to count as regular


def opaque(swatch: Image) -> Image:
    """Return the swatch with no transparent pixel: cropped to its largest opaque rectangle, or else filled in."""
    alpha = swatch[..., 3]
    if alpha.min() >= 1:
        return swatch
    solid = alpha >= 0.9 * alpha.max()
    box = _largest_rectangle(solid)
    if box.width * box.height < SMALLEST_CROP * solid.sum():
        box = Box.around(solid)
    known = solid[box.slices]
    colours = fill(np.where(known[..., None], swatch[box.slices][..., :3], 0), known)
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
    """Return from 0, for a texture with no order, to 1 for stripes or a pattern that repeats exactly."""
    colours = appearance(resize(swatch[..., :3], bounded_shape(swatch.shape, STUDY_PIXELS)))
    height, width = colours.shape[:2]
    detail = without_lighting(colours)
    if min(height, width) < 8 or detail.std() < 2e-3:
        return 1.0
    detail = detail - blur(detail, min(height, width) / 10)
    y, x = np.ogrid[height // 3 - height : height - height // 3, width // 3 - width : width - width // 3]
    similarity = self_similarity(detail)[y, x]
    peaks = cv2.morphologyEx(similarity, cv2.MORPH_TOPHAT, disc(max(2, min(height, width) / 10)))
    return float(np.minimum(peaks, similarity)[np.hypot(x / width, y / height) > 0.2].max())


def is_artwork(swatch: Image) -> bool:
    """Tell whether the swatch is drawn on a plain ground, as lettering and designed patterns are."""
    colours = appearance(resize(swatch[..., :3], bounded_shape(swatch.shape, 4 * STUDY_PIXELS)))
    spread = cv2.morphologyEx(colours, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).max(2)
    return bool(np.quantile(spread, 0.3) < 0.012 and np.quantile(spread, 0.97) > 0.2)


def must_stay_whole(swatch: Image) -> bool:
    """Tell whether cutting the swatch into patches would show: stripes, plaids, lettering."""
    return regularity(swatch) >= REGULAR or is_artwork(swatch)
