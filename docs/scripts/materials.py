"""Textures for the manual's pictures, as sRGB from 0 to 1: drawn ones that tile, and scikit-image's photos, tinted."""

import numpy as np
from scipy.spatial import KDTree
from skimage import data

from textureshop_core.imaging.arrays import Array
from textureshop_core.morphing.features import periodic_blur

SIDE = 256
Colour = tuple[float, float, float]


def _grain(random: np.random.Generator, *sigmas: float) -> Array:
    layers = (periodic_blur(random.standard_normal((SIDE, SIDE), np.float32), sigma) for sigma in sigmas)
    return sum(layer / layer.std() for layer in layers)


def cells(count: int, colour: Colour, joint: Colour, *, dome: float = 0.0, seed: int = 0) -> Array:
    """Return `count` by `count` irregular cells: flat like dry mud, or with a `dome` like cobbles."""
    random = np.random.default_rng(seed)
    centres = (np.indices((count, count)).reshape(2, -1).T + random.uniform(0.1, 0.9, (count**2, 2))) * SIDE / count
    places = np.indices((SIDE, SIDE)).transpose(1, 2, 0) + 0.7 * np.dstack([_grain(random, 4), _grain(random, 4)])
    distances, owners = KDTree(centres, boxsize=SIDE).query(places % SIDE, 2)
    inside = distances[..., 1] - distances[..., 0]
    height = periodic_blur(np.tanh(inside * count / 70).astype(np.float32), 1.5)
    light = 1 + dome * (2.5 * sum(np.gradient(height)) + 0.5 * (height - 0.7)) + 0.03 * _grain(random, 0.6, 2)
    face = (light * random.uniform(0.85, 1.1, count**2)[owners[..., 0]])[..., None] * colour
    share = ((inside - 1.5) / 2).clip(0, 1)[..., None]
    return (share * face + (1 - share) * joint).clip(0, 1)


def bricks(courses: int, colour: Colour, joint: Colour, *, seed: int = 0) -> Array:
    random, each = np.random.default_rng(seed), courses // 2 - 1
    y, x = (np.indices((SIDE, SIDE)) + 0.35 * np.array([_grain(random, 2), _grain(random, 2)])) / SIDE
    course = y * courses + 0.5
    brick = x * each + 0.5 * np.floor(course) + 0.25
    gap = SIDE * np.minimum(np.abs(course - np.round(course)) / courses, np.abs(brick - np.round(brick)) / each)
    tone = random.uniform(0.8, 1.15, (courses, each))[course.astype(int) % courses, brick.astype(int) % each]
    share = (gap - 1.5).clip(0, 1)[..., None]
    wall = share * tone[..., None] * colour + (1 - share) * joint
    return (wall * (1 + 0.04 * _grain(random, 0.6, 2))[..., None]).clip(0, 1)


def grass() -> Array:
    return (data.grass()[:SIDE, :SIDE, None] / 255 * (0.62, 1.0, 0.35)).clip(0, 1)


def gravel() -> Array:
    return (data.gravel()[:SIDE, :SIDE, None] / 255 * (1.2, 1.05, 0.9)).clip(0, 1)


def collection() -> dict[str, Array]:
    return {
        "mud": cells(6, (0.78, 0.62, 0.45), (0.2, 0.13, 0.08)),
        "cobbles": cells(7, (0.5, 0.55, 0.62), (0.12, 0.12, 0.14), dome=1, seed=1),
        "scales": cells(9, (0.3, 0.62, 0.3), (0.05, 0.12, 0.05), dome=1, seed=2),
        "flagstones": cells(5, (0.62, 0.6, 0.55), (0.25, 0.28, 0.18), dome=0.3, seed=3),
        "giraffe": cells(6, (0.6, 0.33, 0.14), (0.93, 0.87, 0.72), seed=4),
        "hide": cells(11, (0.45, 0.25, 0.15), (0.12, 0.06, 0.03), dome=0.7, seed=5),
        "red brick": bricks(10, (0.62, 0.27, 0.2), (0.85, 0.82, 0.75)),
        "blue brick": bricks(10, (0.25, 0.3, 0.42), (0.7, 0.7, 0.68), seed=1),
        "sandstone": bricks(8, (0.82, 0.7, 0.48), (0.4, 0.33, 0.22), seed=2),
        "grass": grass(),
        "gravel": gravel(),
    }
