"""Random fabrics and backdrops, in linear light."""

import cv2
import numpy as np

from textureshop_core.imaging.arrays import Array
from textureshop_core.imaging.resample import blur, resize

TILE = 192  # pixels along a print's repeat


def random_colour(random: np.random.Generator) -> Array:
    """Return a dye: white, black and grey are as common as they are in a wardrobe."""
    family = random.random()
    if family < 0.4:
        grey = (
            random.uniform(0.7, 0.9)
            if family < 0.18
            else random.uniform(0.008, 0.04)
            if family < 0.32
            else random.uniform(0.1, 0.5)
        )
        return grey * random.uniform(0.93, 1.07, 3)
    dye = random.random(3) ** random.uniform(0.8, 2.5)
    return 0.01 + random.uniform(0.2, 0.95) * (dye + random.uniform(0, 0.6) * (dye.max() - dye))


def scattered_shapes(
    shape: tuple[int, int], palette: list[Array], count: int, size: float, random: np.random.Generator
) -> Array:
    """Return overlapping ellipses and rectangles, up to `size` pixels across, on the palette's first colour."""
    picture = np.full((*shape, 3), palette[0], np.float32)
    for _ in range(count):
        centre, axes = random.uniform(0, shape[::-1]), size * random.uniform(0.1, 1, 2) ** 2 + 1
        colour = (palette[random.integers(len(palette))] * random.uniform(0.8, 1.1)).tolist()
        if random.random() < 0.6:
            cv2.ellipse(picture, (tuple(centre), tuple(axes), random.uniform(0, 180)), colour, -1)
        else:
            cv2.rectangle(picture, (centre - axes / 2).astype(int), (centre + axes / 2).astype(int), colour, -1)
    return picture


def random_albedo(u: Array, v: Array, chest: Array, random: np.random.Generator, plain: float = 0.55) -> Array:
    """Return a fabric's colours (N, 3) at pattern points. A share are `plain`, but for a logo on the `chest`."""
    between, ground, ink = random.uniform, random_colour(random), random_colour(random)
    if random.random() < plain:
        albedo = np.tile(ground, (len(u), 1))
        if random.random() < 0.25:
            size, centre = between(0.05, 0.26), (between(-0.02, 0.08), between(0.18, 0.32))
            logo = scattered_shapes(
                (TILE, TILE), [ground, ink, random_colour(random)], random.integers(0, 25), 70, random
            )
            for row in range(random.integers(1, 4)):
                word = "".join(map(chr, random.integers(65, 91, 6)))
                logo[cv2.putText(np.zeros((TILE, TILE), np.uint8), word, (5, 50 + 55 * row), 0, 1.4, 255, 4) > 127] = (
                    ink
                )
            x, y = (((a - middle) / size + 0.5) * TILE for a, middle in zip((u, v), centre, strict=True))
            on = chest & (np.minimum(x, y) >= 0) & (np.maximum(x, y) < TILE)
            albedo[on] = logo[y[on].astype(int), x[on].astype(int)]
        return albedo
    pattern, period, duty = (
        random.choice(["rows", "columns", "checks", "motifs"], p=[0.3, 0.13, 0.27, 0.3]),
        np.exp(between(-4.4, -2.9)),
        between(-0.7, 0.3),
    )
    if pattern == "motifs":
        tile = scattered_shapes(
            (TILE, TILE), [ground, ink, random_colour(random)], random.integers(20, 160), between(12, 50), random
        )
        zoom = TILE / between(0.12, 0.4)
        return tile[(v * zoom).astype(int) % TILE, (u * zoom).astype(int) % TILE]
    rows, columns = (0.5 + 0.5 * np.tanh(150 * period * (np.sin(2 * np.pi * a / period) + duty)) for a in (v, u))
    share = {"rows": rows, "columns": columns, "checks": (rows + columns) / 2}[pattern]
    return ground + share[:, None] * (ink - ground)


def random_backdrop(shape: tuple[int, int], random: np.random.Generator) -> Array:
    """Return a studio wall, a coloured sheet, or the clutter of a street."""
    place = random.random()
    if place < 0.68:
        colour = random.uniform(0.6, 1.0) * random.uniform(0.97, 1.03, 3) if place < 0.48 else random_colour(random)
        mottling = resize(random.standard_normal(random.integers(2, 4 if place < 0.48 else 40, 2)), shape, smooth=True)
        return (colour * np.exp(random.uniform(0, 0.12) * mottling)[..., None]).astype(np.float32)
    palette = [0.5 * random_colour(random) + random.uniform(0, 0.4) for _ in range(7)]
    return blur(scattered_shapes(shape, palette, 120, 0.5 * shape[0], random), random.uniform(0.6, 4))
