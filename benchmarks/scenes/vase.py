"""A vase as someone would paint it: a flat colour, and two soft strokes of light and shade that follow no formula."""

import numpy as np

from textureshop_core.imaging.arrays import Image, Mask
from textureshop_core.imaging.resample import blur, resize


def painted_vase(side: int) -> tuple[Image, Mask]:
    """Return an sRGB picture and the vase's coverage."""
    y, x = np.indices((3 * side, 3 * side), np.float32) / (3 * side)
    outline = np.interp(y[:, :1], (0.06, 0.12, 0.24, 0.42, 0.58, 0.78, 0.94), (0.15, 0.11, 0.09, 0.25, 0.3, 0.23, 0.12))
    across = (x - 0.5) / blur(outline, side / 9)
    coverage = resize(
        (np.abs(across) < 1) & (np.abs(y - 0.5) < 0.44 + 0.02 * (2 * y - 1) * (1 - across**2)), (side, side)
    )
    light, shade = (
        blur(stroke, side / 14)
        for stroke in (np.hypot((across + 0.35) / 0.3, (y - 0.45) / 0.3) < 1, across + 1.2 * (y - 0.6).clip(0) > 0.45)
    )
    paint = resize(0.62 + 0.25 * light - 0.3 * shade, (side, side))[..., None] * np.float32([0.95, 0.9, 0.85])
    wall = np.linspace((0.55, 0.65, 0.8), (0.4, 0.42, 0.45), side, dtype=np.float32)[:, None]
    return wall + coverage[..., None] * (paint - wall), coverage
