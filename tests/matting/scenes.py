"""Generated photos of a shirt whose true matte is known."""

import cv2
import numpy as np

from textureshop_core.imaging.arrays import working_box
from textureshop_core.imaging.colour import as_rgba, to_linear
from textureshop_core.matting.refinement import refine_edges
from textureshop_core.matting.study import signed_distance

SIDE = 360
Y, X = np.indices((SIDE, SIDE), np.float32)
BLUE, GREEN, WALL = (0.1, 0.25, 0.8), (0.05, 0.55, 0.4), (0.9, 0.9, 0.9)
SKIN, HAIR = (0.85, 0.64, 0.52), (0.3, 0.17, 0.1)
SHIRT = [
    (130, 52),
    (180, 72),
    (230, 50),
    (315, 115),
    (288, 158),
    (252, 138),
    (264, 300),
    (180, 312),
    (96, 298),
    (108, 138),
    (72, 158),
    (45, 115),
]


def drawn(draw):
    """Return the antialiased coverage of what `draw(canvas, zoom)` paints in 255."""
    canvas = np.zeros((4 * SIDE, 4 * SIDE), np.uint8)
    draw(canvas, 4)
    return cv2.resize(canvas.astype(np.float32) / 255, (SIDE, SIDE), interpolation=cv2.INTER_AREA)


def polygon(points):
    return drawn(lambda canvas, zoom: cv2.fillPoly(canvas, [zoom * np.array(points)], 255))


def oval(x, y, half_width, half_height):
    return drawn(
        lambda canvas, zoom: cv2.ellipse(
            canvas, (zoom * x, zoom * y), (zoom * half_width, zoom * half_height), 0, 0, 360, 255, -1
        )
    )


ALPHA = polygon(SHIRT)
DEPTH = signed_distance(ALPHA > 0.5)


def over(below, colour, alpha):
    """Mix sRGB colours, as a camera's processing does."""
    return np.float32(below) + alpha[..., None] * (np.float32(colour) - np.float32(below))


def shirt(cloth=BLUE, wall=WALL):
    folds = 1 - 0.015 * (1 + np.sin(X / 13 + Y / 41))
    return over(wall, np.float32(cloth) * folds[..., None], ALPHA)


def photographed(colours, noise=0.003):
    """Return sRGB colours as a linear RGBA photo with grain."""
    grain = np.random.default_rng(0).normal(0, noise, colours.shape)
    return as_rgba(to_linear((colours + grain).clip(0, 1).astype(np.float32)))


def hasty(error=5.0):
    """Return a hard selection whose outline is up to `error` pixels off, to both sides."""
    return (error * np.sin(X / 17 + 1) * np.cos(Y / 23) < DEPTH).astype(np.float32)


def refined(photo, rough, **options):
    """Return the refined coverage at the photo's size."""
    frame = working_box(rough, wide=options.get("with_model", False)).slices
    coverage = np.zeros(rough.shape, np.float32)
    coverage[frame] = refine_edges(photo[frame], rough.astype(np.float32)[frame], **options).coverage
    return coverage


def outline_error(coverage, truth=ALPHA):
    """Return the mean distance between two outlines, in pixels."""
    return np.abs(coverage - truth).sum() / ((DEPTH > 0) & (DEPTH < 1)).sum()
