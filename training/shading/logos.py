"""Random chest prints, without their colours: lettering, line drawings, emblems and pictures.

A logo is laid out as a tile of `tiles.py` is, but does not repeat.
"""

import cv2
import numpy as np

from textureshop_core.imaging.arrays import Array
from textureshop_core.imaging.resample import blur, resize

from .tiles import DYES, FULL, SIDE, Tile, draw_motif, ground, with_levels

SIZES = 40, 420  # of a logo's side in a photo, in pixels
MARGIN = 12  # pixels of bare ground round it


def random_logo(random: np.random.Generator) -> Tile:
    canvas = ground()
    for _ in range(random.integers(1, 4)):
        (_letter, _draw_lines, _stamp_emblem, _paint_picture)[random.choice(4, p=[0.4, 0.25, 0.23, 0.12])](
            canvas, random
        )
    if random.random() < 0.2:  # worn ink
        canvas[blur(random.standard_normal((SIDE, SIDE)), random.uniform(0.6, 1.5)) > random.uniform(0, 0.4)] = FULL[0]
    logo = ground()
    logo[MARGIN:-MARGIN, MARGIN:-MARGIN] = canvas[MARGIN:-MARGIN, MARGIN:-MARGIN]
    return with_levels(logo, SIZES)


def _ink(random: np.random.Generator) -> list[float]:
    return FULL[random.choice([1, 1, 2, 3])].tolist()


def _letter(canvas: Array, random: np.random.Generator) -> None:
    scale, lettering = np.exp(random.uniform(-1, 1.5)), np.zeros((SIDE, SIDE), np.uint8)
    font, top, first = int(random.integers(8)), random.uniform(0.25, 0.6) * SIDE, random.choice([48, 65, 65, 97])
    for row in range(random.integers(1, 5)):
        word = "".join(map(chr, first + random.integers(26, size=random.integers(2, 14))))
        cv2.putText(lettering, word, (int(random.integers(10, 90)), int(top + 32 * scale * row)), font, scale, 255)
    lettering = cv2.dilate(lettering, np.ones((1 + int(scale * random.uniform(0, 3)),) * 2, np.uint8))
    if random.random() < 0.25:
        canvas[cv2.dilate(lettering, np.ones((5, 5), np.uint8)) > 127] = _ink(random)
    canvas[lettering > 127] = _ink(random)


def _draw_lines(canvas: Array, random: np.random.Generator) -> None:
    ink, width, along = _ink(random), int(random.choice([1, 1, 2, 3, 6])), np.linspace(0, 1, 12)[:, None]
    for _ in range(random.integers(2, 45)):
        start, course = random.uniform(0.15, 0.85, 2) * SIDE, random.normal(0, np.exp(random.uniform(2, 4.3)), 2)
        course *= [[1, 1], [1, 0], [0, 1]][random.integers(3)]
        stroke = start + along * course + (along * (1 - along)) * random.choice([0, 1]) * random.normal(0, 50, 2)
        spacing = random.normal(0, 4, 2)
        hatching = [(stroke + k * spacing).astype(np.int32) for k in range(random.choice([1, 1, 1, 2, 8]))]
        cv2.polylines(canvas, hatching, False, ink, width)


def _stamp_emblem(canvas: Array, random: np.random.Generator) -> None:
    centre = complex(*random.uniform(0.35, 0.65, 2) * SIDE)
    draw_motif(canvas, centre, random.uniform(20, 90), random.uniform(0, 2 * np.pi), int(random.integers(2**31)), DYES)


def _paint_picture(canvas: Array, random: np.random.Generator) -> None:
    """Print a rectangle of continuous tones."""
    top, left, height, width = *random.integers(MARGIN, 100, 2), *random.integers(60, 145, 2)
    tones = sum(
        resize(random.standard_normal((n, n, DYES)), (height, width), smooth=True) / n**0.4 for n in (4, 12, 40)
    )
    shares = np.exp(random.uniform(2, 7) * tones)
    canvas[top : top + height, left : left + width] = 255 * shares / shares.sum(2, keepdims=True)
