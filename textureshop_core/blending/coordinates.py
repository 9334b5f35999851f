"""Starting, upsampling and jittering the coordinates (sections 4.1, 4.2, 5.1 and 5.2).

Coordinates have the shape (height, width), or (slices, height, width) for one view of a solid.
"""

import numpy as np

from ..imaging.arrays import Array
from .pyramid import Level

ROUGH_LEVELS = 3  # above the coarsest that is corrected: these are only jittered, which moves whole blocks
DEEPEST = 5  # levels that are jittered at a randomness of 1


def jitter(shape: tuple[int, ...], randomness: float, random: np.random.Generator) -> Array:
    """Return offsets of -1, 0 or 1: all 0 at a randomness of 0, and each as likely as the others at 1."""
    j = (2 * random.random(shape, np.float32) - 1) * np.float32(0.5 + 0.5 * randomness)
    k = np.float32(0.5 + randomness / 6)
    return np.floor(j + np.where(j >= 0, k, 1 - k)).astype(np.int32)


def strength(randomness: float, depth: int) -> float:
    """Return the jitter at `depth` levels below the roughest. More randomness reaches ever finer levels."""
    return float(np.clip(DEEPEST * randomness**1.6 - depth, 0, 1))


def started(
    level: Level, exemplar: int, shape: tuple[int, ...], randomness: float, random: np.random.Generator
) -> Array:
    """Return the exemplar repeated, P mod its size, after the jitter of the rough levels."""
    places = np.indices(shape, np.int32)[-2:] * level.step
    for depth in range(ROUGH_LEVELS):
        rough = ROUGH_LEVELS - depth
        blocks = (2, *level_shape(shape, rough))
        # A block moved by just its own width would repeat its neighbour.
        moves = jitter(blocks, strength(randomness, depth), random) * random.uniform(0.5, 1.5, blocks)
        block = np.ix_(np.arange(2), *(np.arange(side) >> rough for side in shape))
        places += np.rint(moves * (level.step << rough)).astype(np.int32)[block]
    y, x = ((place + int(random.integers(side)) * (randomness > 0)) % side
            for place, side in zip(places, level.shapes[exemplar].tolist(), strict=True))
    return level.coordinates(exemplar, y, x)


def upsampled(coordinates: Array, coarse: Level, fine: Level, exemplar: int, shape: tuple[int, ...]) -> Array:
    """Hand each coordinate on to its four children, and in a solid to the next slice too (equation 4)."""
    y, x = (place * (coarse.zoom // fine.zoom) for place in coarse.places(exemplar, coordinates))
    children = np.empty((*y.shape[:-2], 2 * y.shape[-2], 2 * y.shape[-1]), np.int32)
    for down, across in np.ndindex(2, 2):
        children[..., down::2, across::2] = fine.coordinates(exemplar, y + down * fine.step, x + across * fine.step)
    children = children[..., : shape[-2], : shape[-1]]
    return children if len(shape) == 2 else children[np.arange(shape[0]) // 2]


def jittered(coordinates: Array, level: Level, exemplar: int, randomness: float, random: np.random.Generator) -> Array:
    if randomness <= 0:
        return coordinates
    y, x = (place + level.step * jitter(place.shape, randomness, random)
            for place in level.places(exemplar, coordinates))
    return level.coordinates(exemplar, y, x)


def level_shape(shape: tuple[int, ...], index: int) -> tuple[int, ...]:
    return tuple(-(-side >> index) for side in shape)
