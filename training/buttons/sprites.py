"""Random buttons, as sRGB with straight alpha, SPRITE pixels square."""

import cv2
import numpy as np
from numpy.random import Generator

from textureshop_core.imaging.arrays import Array, Image
from textureshop_core.imaging.resample import central_differences, pixel_grid

from .cloth import random_dye, smooth_noise

SPRITE = 48
X, Y = cv2.split((pixel_grid((SPRITE, SPRITE)) + 0.5) * (2 / SPRITE) - 1)
RADIUS = np.hypot(X, Y)
METALS = np.array([(0.75, 0.75, 0.77), (0.8, 0.68, 0.4), (0.55, 0.45, 0.3), (0.45, 0.45, 0.47)], np.float32)


def random_button(cloth: Array, random: Generator) -> Image:
    """Return a button that fills the sprite: of shell, horn or metal, or dyed to match the (3,) `cloth`."""
    between = random.uniform
    white, dark = between(0.75, 1) * between((0.97, 0.95, 0.87), 1), between(0.04, 0.3) * between(0.8, 1.2, 3)
    colours = white, dark, cloth * between(0.8, 1.2), random_dye(random), random.choice(METALS)
    colour = colours[random.choice(len(colours), p=(0.36, 0.2, 0.24, 0.1, 0.1))]
    rim = between(0.55, 0.85)
    height = between(0, 0.25) * np.sqrt((1 - RADIUS**2).clip(0)) + between(0, 0.12) * np.tanh((RADIUS - rim) * 12)
    height -= 0.2 * ((RADIUS - 0.85).clip(0) / 0.15) ** 2
    slope = _slope_toward_light(height, random)
    shade = 1 + between(0.03, 0.35) * slope - between(0, 0.25) * np.exp(-(((RADIUS - rim) / 0.09) ** 2))
    shade += smooth_noise(X.shape, 5, 5, random) * 0.15 * random.random() ** 3
    face = colour * shade[..., None] + (random.random() ** 2 * 0.6 * np.exp(-8 * (slope - 0.7) ** 2))[..., None]
    if random.random() < 0.8:
        count, reach = random.choice([2, 4, 4]), between(0.2, 0.34)
        angles = between(0, np.pi) + 2 * np.pi * np.arange(count) / count
        holes = np.rint(SPRITE / 2 * (1 + reach * np.column_stack([np.cos(angles), np.sin(angles)]))).astype(int)
        hole, thread = colour * between(0.2, 0.85), random_dye(random) if random.random() < 0.25 else colour
        for centre in holes:
            cv2.circle(face, centre.tolist(), 3, hole.tolist(), -1)
        for start, end in random.permutation(holes).reshape(-1, 2, 2):
            cv2.line(face, start.tolist(), end.tolist(), (thread * between(0.75, 1.1)).tolist(), 3)
    return np.dstack([face.clip(0, 1), (RADIUS < 1) * min(1.0, between(0.75, 2))]).astype(np.float32)


def _slope_toward_light(height: Array, random: Generator) -> Array:
    dx, dy = central_differences(height * (SPRITE / 2))
    angle = random.normal(0, 1)
    return np.tanh(dx * np.sin(angle) + dy * np.cos(angle))
