"""Initialization, upsampling and jitter of exemplar coordinates (sections 4.1, 4.2, 5.1 and 5.2).

Coordinates have the shape (height, width), or (slices, height, width) for one view of a solid.
"""

import numpy as np

from ..imaging.arrays import Array
from .pyramid import Level

JITTER_ONLY_LEVELS = 3  # above the coarsest corrected level; their jitter moves whole blocks
JITTERED_LEVELS = 5  # at a randomness of 1: more gives more variety, and breaks up smaller features
RANDOMNESS_GAMMA = 1.6  # above 1, low settings of randomness change less
BLOCK_MOVE_RANGE = 0.5, 1.5  # in block widths


def jitter(shape: tuple[int, ...], randomness: float, random: np.random.Generator) -> Array:
    """Return int32 offsets of -1, 0 or 1 (section 4.2): all 0 at a randomness of 0, and equally likely at 1."""
    j = (2 * random.random(shape, np.float32) - 1) * np.float32(0.5 + 0.5 * randomness)
    k = np.float32(0.5 + randomness / 6)
    return np.floor(j + np.where(j >= 0, k, 1 - k)).astype(np.int32)


def jitter_amplitude(randomness: float, depth: int) -> float:
    """Return the jitter, 0 to 1, at `depth` levels below the coarsest. More randomness reaches finer levels."""
    return float(np.clip(JITTERED_LEVELS * randomness**RANDOMNESS_GAMMA - depth, 0, 1))


def initial_coordinates(
    level: Level, exemplar: int, shape: tuple[int, ...], randomness: float, random: np.random.Generator
) -> Array:
    """Tile the exemplar, S(P) = P mod its size (section 4.1), and apply the jitter-only levels."""
    positions = np.indices(shape, np.int32)[-2:] * level.step
    for depth in range(JITTER_ONLY_LEVELS):
        halvings = JITTER_ONLY_LEVELS - depth
        blocks = (2, *level_shape(shape, halvings))
        # A block moved by just its own width would repeat its neighbour.
        moves = jitter(blocks, jitter_amplitude(randomness, depth), random) * random.uniform(*BLOCK_MOVE_RANGE, blocks)
        block = np.ix_(np.arange(2), *(np.arange(side) >> halvings for side in shape))
        positions += np.rint(moves * (level.step << halvings)).astype(np.int32)[block]
    y, x = (
        (position + int(random.integers(side)) * (randomness > 0)) % side
        for position, side in zip(positions, level.shapes[exemplar].tolist(), strict=True)
    )
    return level.coordinates(exemplar, y, x)


def upsample_coordinates(
    coordinates: Array, coarse: Level, fine: Level, exemplar: int, shape: tuple[int, ...]
) -> Array:
    """Pass each coordinate to its four children, and in a solid to the next slice too (equation 4)."""
    y, x = (position * (coarse.zoom // fine.zoom) for position in coarse.positions(exemplar, coordinates))
    children = np.empty((*y.shape[:-2], 2 * y.shape[-2], 2 * y.shape[-1]), np.int32)
    for down, across in np.ndindex(2, 2):
        children[..., down::2, across::2] = fine.coordinates(exemplar, y + down * fine.step, x + across * fine.step)
    children = children[..., : shape[-2], : shape[-1]]
    return children if len(shape) == 2 else children[np.arange(shape[0]) // 2]


def jitter_coordinates(
    coordinates: Array, level: Level, exemplar: int, randomness: float, random: np.random.Generator
) -> Array:
    """Move each coordinate by at most one pixel of the level, on each axis."""
    if randomness <= 0:
        return coordinates
    y, x = (
        position + level.step * jitter(position.shape, randomness, random)
        for position in level.positions(exemplar, coordinates)
    )
    return level.coordinates(exemplar, y, x)


def level_shape(shape: tuple[int, ...], index: int) -> tuple[int, ...]:
    """Return `shape` halved `index` times, rounded up."""
    return tuple(-(-side >> index) for side in shape)
