"""A photo, its selection and two fabrics, as uint8 sRGB arrays, for the demo and for checks of an installation."""

from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np

from .imaging.arrays import Array
from .imaging.files import read_picture
from .imaging.resample import blur, ramp

SUIT = [(20, 262), (60, 240), (100, 222), (128, 214), (118, 245), (135, 285), (175, 312), (225, 322), (275, 312),
        (305, 280), (312, 245), (335, 255), (358, 290), (368, 345), (330, 362), (298, 395), (280, 450), (285, 511),
        (0, 511), (0, 300)]


def photo() -> Array:
    """Return NASA's portrait of Eileen Collins, which is in the public domain and comes with scikit-image."""
    package = find_spec("skimage")
    assert package is not None and package.origin is not None
    return read_picture(Path(package.origin).parent / "data" / "astronaut.png").rgb()


def mask() -> Array:
    """Return the orange cloth of her suit, without its badges and fittings."""
    colours = photo().astype(np.float32)
    red, green, blue = blur(colours, 0.6).transpose(2, 0, 1)
    orange = ramp((red - blue) / (red + 25), 0.25, 0.4) * ramp((green - blue) / (red + 25), -0.04, 0.02)
    outline = cv2.fillPoly(np.zeros(red.shape, np.uint8), [np.array(SUIT)], 1)
    return np.rint(255 * orange * outline).astype(np.uint8)


def plaid() -> Array:
    """Return a tartan that repeats seamlessly."""
    navy, green, white, red = (28, 48, 96), (30, 104, 78), (236, 232, 220), (190, 44, 48)
    half = np.repeat([white, navy, green, navy, green, red], [3, 22, 8, 4, 25, 2], 0)
    threads = np.tile(np.vstack([half, half[::-1]]), (2, 1))
    y, x = np.indices((256, 256))
    twill = 0.5 + 0.22 * np.sin((x + y) * np.pi / 2)[..., None]
    return (threads[None] * twill + threads[:, None] * (1 - twill)).astype(np.uint8)


def floral() -> Array:
    """Return scattered flowers, with no repeat."""
    random, side = np.random.default_rng(4), 768
    picture = np.full((side, side, 3), (238, 232, 218), np.uint8)
    spots = (np.indices((8, 8)).reshape(2, -1).T + random.uniform(0.15, 0.85, (64, 2))) * side / 8
    for spot in spots:
        for angle in random.uniform(0, 2 * np.pi, 2):
            centre = spot + 36 * np.array([np.cos(angle), np.sin(angle)])
            cv2.ellipse(picture, (centre, (40, 16), np.degrees(angle)), (84, 128, 92), -1)
    for spot in spots:
        size, colour = random.uniform(13, 20), [(196, 58, 84), (66, 98, 168), (226, 128, 140)][random.integers(3)]
        for angle in random.uniform(0, 2) + np.arange(5) * 2 * np.pi / 5:
            centre = spot + size * np.array([np.cos(angle), np.sin(angle)])
            cv2.ellipse(picture, (centre, (1.7 * size, 1.2 * size), np.degrees(angle)), colour, -1)
        cv2.ellipse(picture, (spot, (0.7 * size, 0.7 * size), 0), (244, 196, 72), -1)
    return cv2.resize(picture, (256, 256), interpolation=cv2.INTER_AREA)
