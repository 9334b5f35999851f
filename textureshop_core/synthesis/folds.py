"""Finding folds and seams. They shade plain cloth and squeeze a print, so that the edges there all run along them."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import blur, bounded_shape, central_differences, inpaint_pull_push, resize, weighted_resize
from ..shape.pattern import Pattern, find_pattern
from .ground import find_ground
from .log_colour import from_log, to_log

ANALYSIS_PIXELS = 128 * 128
PATTERN_PIXELS = 480 * 480  # the size at which `find_pattern` works
DIRECTIONS = 12
LENGTH, WIDTH = 0.2, 0.015  # of the cloth's side: the sigmas of the window that lies along a fold
EDGE_QUANTILE = 0.5  # stronger edges than this count little more, so that the ink cannot outvote a soft fold
BORDER_WEIGHT = 0.15  # keeps a window that is mostly outside the cloth from deciding

# Plain cloth.
FOLD_BAND = (1 / 100, 1 / 8)  # of its side: the sigmas between which shading is folds, and not weave or light
MIN_DEPTH = 0.02  # of that shading, in log brightness
MAX_ROUGHNESS = 0.33  # the weave's contrast, relative to that
CLEAR_FOLD, MIN_FOLDED_SHARE = 0.45, 0.1  # a `fold_strength`, and the share of the cloth that must reach it


def fold_strength(swatch: Image, known: Mask) -> Array:
    """Return how far each pixel lies on a long line of parallel edges, (H, W) from 0 to 1.

    Args:
        swatch: Linear RGB, (H, W, 3).
        known: bool (H, W), the pixels of cloth.
    """
    colours, cover = weighted_resize(swatch, known, bounded_shape(known.shape, ANALYSIS_PIXELS))
    inside = cover >= 0.99 * cover.max()
    dx, dy = central_differences(blur(to_log(inpaint_pull_push(colours, inside))[..., 0], 0.7))
    doubled = (dx + 1j * dy) ** 2
    doubled *= inside / (np.abs(doubled) + np.quantile(np.abs(doubled[inside]), EDGE_QUANTILE) + 1e-9)
    side, strength = float(inside.sum()) ** 0.5, np.zeros(inside.shape, np.float32)
    for normal in np.arange(DIRECTIONS) * np.pi / DIRECTIONS:
        votes = np.dstack([(doubled * np.exp(-2j * normal)).real, np.abs(doubled)]).astype(np.float32)
        sums = cv2.filter2D(votes, -1, _line_window(normal, side), borderType=cv2.BORDER_CONSTANT)
        strength = np.maximum(strength, sums[..., 0] / (sums[..., 1] + BORDER_WEIGHT))
    return resize(strength, known.shape)


def is_folded_plain(swatch: Image, known: Mask) -> bool:
    """Tell whether a swatch is one colour with long, smooth folds. The grain of wood or fur is as long, but rough."""
    ground = find_ground(swatch, known)
    if ground is None or ground.has_dyed_marks:
        return False
    inside, tone = ground.inside, ground.features[..., 0]
    side = float(inside.sum()) ** 0.5
    smooth = blur(tone, FOLD_BAND[0] * side)
    depth = (smooth - blur(tone, FOLD_BAND[1] * side))[inside].std()
    if depth < MIN_DEPTH or np.median(np.abs(tone - smooth)[inside]) > MAX_ROUGHNESS * depth:
        return False
    strength = fold_strength(from_log(blur(ground.features, FOLD_BAND[0] * side)), inside)
    return bool((strength[inside] > CLEAR_FOLD).mean() > MIN_FOLDED_SHARE) and not find_swatch_pattern(swatch, known)


def find_swatch_pattern(swatch: Image, known: Mask) -> Pattern | None:
    """Return the stripes, check or all-over print of a swatch of any size, as told from its folds."""
    small, cover = weighted_resize(swatch, known, bounded_shape(known.shape, PATTERN_PIXELS))
    return find_pattern(small, cover > 0.99)


def _line_window(normal: float, side: float) -> Array:
    """Return a long, narrow Gaussian kernel, whose short axis is at this angle in radians."""
    reach = int(2 * LENGTH * side) + 1
    y, x = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    turned = (x + 1j * y) * np.exp(-1j * normal)
    window = np.exp(-0.5 * ((turned.real / max(1, WIDTH * side)) ** 2 + (turned.imag / (LENGTH * side)) ** 2))
    return (window / window.sum()).astype(np.float32)
