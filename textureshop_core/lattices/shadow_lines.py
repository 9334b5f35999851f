"""The narrow shadows of creases, collars and plackets, which are lost when the light is smoothed over a tile."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, fill, ramp
from .geometry import Geometry
from .lighting import Lighting

SLIP = 0.07  # in tiles: how far the tile may lie off the picture
ARM, ARM_PIXELS = 0.9, (6, 13)  # how far a line must run each way: in tiles, and its bounds
DIRECTIONS, SAMPLES = 16, 7
CHANCE = 0.75  # the quantile of darkness that the pattern itself is taken to explain
STRAIGHT, MOST_SIDES = 0.01, 6  # how far a side may stray, as a share of the outline; and how many a wall has
GAIN = 1.6  # a line shows only on the pattern's light parts, so its mean understates it


def shadow_lines(lighting: Lighting, geometry: Geometry) -> Array:
    """Return the log light, at most 0, along lines that are darker than the pattern could be there.

    On a wall those are mortar, windows and dark bricks, which would show as a ghost.
    """
    unlit, expected = lighting.unlit, lighting.expected
    if not lighting.smoothed:
        return np.zeros_like(unlit)
    inside, spacing = geometry.plate.inside, geometry.spacing.usual
    slip = np.ones((2 * max(1, round(SLIP * spacing)) + 1,) * 2, np.uint8)
    nearby = cv2.erode(blur(expected, 0.6), slip)
    anywhere = np.minimum(nearby, np.float32(np.quantile(unlit[inside], 0.05)))
    darkest = anywhere + ramp(blur(geometry.confidence, 1.0), 0.5, 0.95) * (nearby - anywhere)
    darkness = blur(np.maximum(darkest - blur(unlit, 0.6), 0) * inside, 0.6)
    lines = _along_lines(darkness, float(np.clip(ARM * spacing, *ARM_PIXELS)))
    lines = np.maximum(lines - np.float32(np.quantile(lines[inside], CHANCE)), 0)
    return np.float32(-GAIN * lighting.smoothed) * blur(fill(lines, inside), 1.0)


def looks_like_clothing(inside: Mask) -> bool:
    """Tell a garment's outline from the few straight sides of a wall, a floor or a whole photo."""
    outline = max(cv2.findContours(inside.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0],
                  key=cv2.contourArea)
    return len(cv2.approxPolyDP(outline, STRAIGHT * cv2.arcLength(outline, True), True)) > MOST_SIDES


def _along_lines(values: Array, arm: float) -> Array:
    """Return the mean on the weaker side of each pixel, along the line where that is most. A spot has no such line."""
    margin, (height, width) = int(arm) + 1, values.shape
    wide, best = np.pad(values, margin), np.zeros_like(values)
    for angle in np.arange(DIRECTIONS) * np.pi / DIRECTIONS:
        steps = np.rint(np.outer(np.linspace(0.1, 1, SAMPLES), (arm * np.sin(angle), arm * np.cos(angle)))).astype(int)
        sides = np.zeros((2, height, width), np.float32)
        for side, places in zip(sides, (margin + steps, margin - steps), strict=True):
            for y, x in places:
                side += wide[y : y + height, x : x + width]
        np.maximum(best, np.minimum(*sides), out=best)
    return best / SAMPLES
