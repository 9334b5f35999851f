"""Drawn photos whose parts are known. Points are x, y."""

from functools import cache

import cv2
import numpy as np

from textureshop_core.imaging.colour import as_rgba, to_linear
from textureshop_core.imaging.resample import blur

SHAPE = (600, 400)
CHEST, SLEEVE, LEG, FACE, WALL = (200, 230), (112, 250), (165, 470), (200, 80), (30, 100)
OUTLINES = {
    "hands": [[(78, 330), (106, 336), (100, 372), (76, 368)], [(322, 330), (294, 336), (300, 372), (324, 368)]],
    "trousers": [[(142, 330), (258, 330), (268, 580), (214, 580), (200, 410), (186, 580), (132, 580)]],
    "neck": [[(184, 100), (216, 100), (218, 160), (182, 160)]],
    "top": [
        [
            (180, 136),
            (200, 152),
            (220, 136),
            (276, 152),
            (296, 180),
            (326, 334),
            (290, 340),
            (262, 220),
            (260, 344),
            (140, 344),
            (138, 220),
            (110, 340),
            (74, 334),
            (104, 180),
            (124, 152),
        ]
    ],
}
SKIN = (0.8, 0.6, 0.48)
COLOURS = {
    "hands": SKIN,
    "trousers": (0.15, 0.2, 0.38),
    "neck": SKIN,
    "top": (0.15, 0.55, 0.35),
    "hair": (0.2, 0.13, 0.08),
    "face": SKIN,
}


@cache
def person(*, striped=False):
    """Return a linear RGBA photo of a person before a plain wall, and a bool mask of each part that shows."""
    labels = np.zeros(SHAPE, np.uint8)
    for number, polygons in enumerate(OUTLINES.values(), 1):
        cv2.fillPoly(labels, [np.array(polygon) for polygon in polygons], number)
    cv2.ellipse(labels, (200, 68), (38, 42), 0, 0, 360, 5, -1)
    cv2.ellipse(labels, FACE, (30, 38), 0, 0, 360, 6, -1)
    parts = {name: labels == number for number, name in enumerate(COLOURS, 1)}
    picture = np.array([(0.9, 0.9, 0.9), *COLOURS.values()], np.float32)[labels]
    if striped:
        picture[parts["top"] & (np.arange(SHAPE[0]) % 12 < 5)[:, None]] = (0.85, 0.85, 0.7)
    for eye in (188, 212):
        cv2.circle(picture, (eye, 72), 3, COLOURS["hair"], -1)
    folds = blur(np.random.default_rng(0).normal(size=SHAPE), 5)
    picture *= np.where(parts["top"] | parts["trousers"], 1 + 0.06 * folds / folds.std(), 1)[..., None]
    return linear(blur(picture, 0.7)), parts


def linear(picture):
    """Return a linear RGBA photo of sRGB values, uint8 or from 0 to 1."""
    return as_rgba(to_linear(picture))


def overlap(selection, truth):
    """Return the intersection over union of a selection and a bool mask."""
    ours = selection.coverage(truth.shape) > 0.5
    return (ours & truth).sum() / (ours | truth).sum()
