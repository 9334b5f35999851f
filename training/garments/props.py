"""What is seen with a garment and is not cloth: skin, a head, hair, a bag and its strap, or a hanger."""

import numpy as np

from textureshop_core.imaging.arrays import Array

from .draping import Scene
from .figure import EXTREMITY, TORSO
from .prints import random_colour

PALE_SKIN, DARK_SKIN = np.array([0.82, 0.56, 0.44]), np.array([0.14, 0.055, 0.03])
FAIR_HAIR, DARK_HAIR = np.array([0.55, 0.36, 0.16]), np.array([0.015, 0.01, 0.008])


def random_props(scene: Scene, random: np.random.Generator) -> tuple[Array, Array]:
    """Return capsules (N, 9) and their linear colours (N, 3)."""
    between = random.uniform
    if scene.setting != "worn" or random.random() < 0.07:  # catalogues also show garments on an invisible body
        shown = scene.capsules[: 3 * (scene.setting == "hanging")]
        return shown, np.tile(random_colour(random), (len(shown), 1))
    skin = PALE_SKIN * (DARK_SKIN / PALE_SKIN) ** (random.random() ** 2)
    hair = FAIR_HAIR * (DARK_HAIR / FAIR_HAIR) ** (random.random() ** 0.6)
    rows, colours = list(scene.capsules), [skin] * len(scene.capsules)
    head = scene.capsules[-1, 3:6] + [random.normal(0, 0.012), -0.055, 0.015]

    def add(start: Array, end: Array, first: float, last: float, colour: Array, part: int = 0) -> None:
        rows.append(np.r_[start, end, first, last, part])
        colours.append(colour)

    add(head - [0, 0.02, 0], head + [0, 0.06, 0.028], 0.074, 0.045, skin)
    add(head + [0, -0.005, 0.07], head + [0, 0.03, 0.083], 0.005, 0.011, skin)
    add(head + [-0.016, 0.062, 0.069], head + [0.016, 0.062, 0.069], 0.007, 0.007, skin * [0.75, 0.35, 0.4])
    for side in (-1, 1):
        add(head + [side * 0.022, -0.008, 0.066], head + [side * 0.04, -0.008, 0.058], 0.006, 0.005, DARK_HAIR)
    add(head - [0, 0.04, 0.025], head - [0, between(-0.04, 0.04), 0.035], *[between(0.08, 0.1)] * 2, hair)
    chest = scene.capsules[scene.capsules[:, 8] == TORSO][0, 6] + 0.03
    for side in (-1, 1):
        if random.random() < 0.28:
            tip = np.array([side * between(0.07, 0.13), between(0.02, 0.25), chest])
            for _ in range(7):
                add(
                    head + [side * 0.07, 0, 0.01],
                    tip + random.normal(0, (0.014, 0.025, 0.003)),
                    0.02,
                    0.004,
                    hair * between(0.7, 1.3),
                )
    if random.random() < 0.12:
        side, leather = random.choice([-1, 1]), random_colour(random)
        bag = np.array([between(-0.2, 0.2), between(0.4, 0.7), chest + 0.06])
        add(np.array([side * 0.12, 0.04, chest]), bag, 0.009, 0.009, leather)
        add(bag, bag + random.normal(0, 0.05, 3), *[between(0.04, 0.09)] * 2, leather)
    shoes = random_colour(random)
    colours = [shoes if row[8] == EXTREMITY else colour for row, colour in zip(rows, colours, strict=True)]
    return np.array(rows), np.array(colours)
