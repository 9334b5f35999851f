"""A photo, its selection and some swatches, as uint8 sRGB arrays, for the demo and for checks of an installation."""

from pathlib import Path

import cv2
import numpy as np

from .imaging.arrays import Array
from .imaging.files import read_picture

SUIT = (
    [
        (112, 205),
        (100, 217),
        (74, 237),
        (61, 253),
        (45, 279),
        (39, 301),
        (32, 320),
        (26, 340),
        (24, 373),
        (18, 393),
        (22, 440),
        (26, 473),
        (35, 497),
        (44, 513),
        (106, 513),
        (120, 499),
        (137, 489),
        (156, 483),
        (154, 469),
        (163, 464),
        (177, 464),
        (189, 472),
        (195, 487),
        (194, 501),
        (187, 513),
        (225, 513),
        (227, 493),
        (225, 480),
        (231, 471),
        (243, 465),
        (239, 440),
        (239, 393),
        (243, 347),
        (240, 323),
        (241, 311),
        (233, 307),
        (230, 296),
        (213, 293),
        (187, 283),
        (163, 267),
        (143, 251),
        (129, 237),
        (117, 217),
    ],
    [
        (250, 297),
        (267, 291),
        (283, 283),
        (300, 263),
        (306, 247),
        (305, 234),
        (320, 242),
        (337, 257),
        (345, 270),
        (351, 290),
        (357, 323),
        (361, 337),
        (365, 351),
        (347, 355),
        (329, 363),
        (327, 346),
        (278, 339),
        (283, 373),
        (312, 378),
        (295, 397),
        (293, 411),
        (282, 433),
        (277, 467),
        (279, 513),
        (276, 513),
        (275, 393),
        (269, 350),
        (259, 327),
        (251, 321),
        (252, 308),
    ],
    [(252, 357), (258, 380), (260, 413), (257, 443), (255, 451), (252, 445), (246, 446), (245, 420), (251, 393)],
)
BADGE = (171, 386), 37


def _bundled(name: str) -> Array:
    return read_picture(Path(__file__).with_name("photos") / f"{name}.webp").rgb()


def photo() -> Array:
    """Return NASA's portrait of Eileen Collins."""
    return _bundled("portrait")


def mask() -> Array:
    """Return the orange cloth of her suit, without its badges and fittings."""
    fine = cv2.fillPoly(np.zeros((2048, 2048), np.uint8), [4 * np.array(outline) for outline in SUIT], 255)
    cv2.circle(fine, tuple(4 * part for part in BADGE[0]), 4 * BADGE[1], 0, -1)
    return cv2.resize(fine, (512, 512), interpolation=cv2.INTER_AREA)


def plaid() -> Array:
    """Return a tartan that repeats seamlessly."""
    navy, green, white, red = (28, 48, 96), (30, 104, 78), (236, 232, 220), (190, 44, 48)
    half = np.repeat([white, navy, green, navy, green, red], [3, 22, 8, 4, 25, 2], 0)
    threads = np.tile(np.vstack([half, half[::-1]]), (2, 1))
    y, x = np.indices((256, 256))
    twill = 0.5 + 0.22 * np.sin((x + y) * np.pi / 2)[..., None]
    return (threads[None] * twill + threads[:, None] * (1 - twill)).astype(np.uint8)


def checks() -> Array:
    """Return gingham with waves in it, lit from the left."""
    y, x = np.indices((400, 400)) / 400
    phase = 11 * x + 3.5 * np.sin(3 * y + 2 * x)
    u, v = (
        np.tanh(4 * np.sin(26 * np.pi * part)) / 4 + 0.25
        for part in (x + 0.012 * np.sin(2 * phase), y + 0.02 * np.sin(phase))
    )
    colours = np.array([238, 234, 224]) - (u + v)[..., None] * np.array([70, 190, 175])
    return (colours * (0.84 + 0.16 * np.cos(phase + 0.6))[..., None]).astype(np.uint8)


def littered() -> Array:
    """Return gravel, with a coin and a red thread dropped on it."""
    picture = (_bundled("gravel") * np.array([1.0, 0.9, 0.76])).astype(np.uint8)
    coin = cv2.resize(_bundled("coin"), (110, 110), interpolation=cv2.INTER_CUBIC)
    on_coin = np.hypot(*(np.indices((110, 110)) - 54.5)) < 52
    picture[70:180, 300:410][on_coin] = (coin[on_coin] * np.array([1.3, 0.95, 0.25])).clip(0, 255)
    along = np.linspace(0, 1, 60)
    thread = np.column_stack([50 + 330 * along, 290 + 45 * np.sin(8 * along)])
    return cv2.polylines(picture, [np.rint(thread).astype(np.int32)], False, (190, 30, 40), 2, cv2.LINE_AA)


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
