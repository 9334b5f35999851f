"""The narrow shadows of creases, collars and plackets, which are lost when the light is smoothed over a tile."""

import cv2
import numpy as np

from ..imaging.arrays import Array
from ..imaging.resample import blur, inpaint_pull_push, smoothstep
from .geometric_field import GeometricField
from .lighting_field import LightingField

MISREGISTRATION = 0.07  # in tiles: how far the mean tile may lie off the image
NOISE_SIGMA, SMOOTHING_SIGMA = 0.6, 1.0  # in pixels
DARKEST_QUANTILE = 0.05  # of the albedo: the pattern's darkest colour, assumed where the tile matches poorly
CONFIDENCE_RAMP = (0.5, 0.95)  # from assuming that to trusting the tile
# How far a line must run each way: in tiles, and bounds in pixels. Longer ignores more motifs, and misses bent creases.
HALF_LENGTH, HALF_LENGTH_PIXELS = 0.9, (6, 13)
PATTERN_QUANTILE = 0.75  # of the line response: what the pattern itself is taken to explain
GAIN = 1.6  # a line shows only on the pattern's light parts, so its mean understates it
LINE_DIRECTIONS, LINE_SAMPLES = 16, 7  # over a half turn, and along each half of a line


def find_shadow_lines(lighting: LightingField, geometry: GeometricField) -> Array:
    """Recover narrow shadows as lines that are darker than the pattern could be there. This is not in the paper.

    It suits clothing. On a wall such lines are mortar, windows and dark bricks, which would show as a ghost.

    Returns:
        Log light (H, W) on the working image, at most 0, to add to the lighting field's.
    """
    albedo, tile_albedo = lighting.albedo, lighting.tile_albedo
    if not lighting.smoothed:
        return np.zeros_like(albedo)
    inside, spacing = geometry.working_image.inside, geometry.tile_size.median
    window = np.ones((2 * max(1, round(MISREGISTRATION * spacing)) + 1,) * 2, np.uint8)
    nearby = cv2.erode(blur(tile_albedo, NOISE_SIGMA), window)
    anywhere = np.minimum(nearby, np.float32(np.quantile(albedo[inside], DARKEST_QUANTILE)))
    darkest = anywhere + smoothstep(blur(geometry.confidence, SMOOTHING_SIGMA), *CONFIDENCE_RAMP) * (nearby - anywhere)
    darkness = blur(np.maximum(darkest - blur(albedo, NOISE_SIGMA), 0) * inside, NOISE_SIGMA)
    lines = _line_response(darkness, float(np.clip(HALF_LENGTH * spacing, *HALF_LENGTH_PIXELS)))
    lines = np.maximum(lines - np.float32(np.quantile(lines[inside], PATTERN_QUANTILE)), 0)
    return np.float32(-GAIN * lighting.smoothed) * blur(inpaint_pull_push(lines, inside), SMOOTHING_SIGMA)


def _line_response(values: Array, half_length: float) -> Array:
    """Return the mean along the weaker half of the strongest line through each pixel. A spot scores nothing."""
    margin, (height, width) = int(half_length) + 1, values.shape
    padded, best = np.pad(values, margin), np.zeros_like(values)
    for angle in np.arange(LINE_DIRECTIONS) * np.pi / LINE_DIRECTIONS:
        end = half_length * np.sin(angle), half_length * np.cos(angle)
        steps = np.rint(np.outer(np.linspace(0.1, 1, LINE_SAMPLES), end)).astype(int)
        sides = np.zeros((2, height, width), np.float32)
        for side, offsets in zip(sides, (margin + steps, margin - steps), strict=True):
            for y, x in offsets:
                side += padded[y : y + height, x : x + width]
        np.maximum(best, np.minimum(*sides), out=best)
    return best / LINE_SAMPLES
