"""Choosing where in the tile the lattice points lie, and which way its vectors point, as a person would."""

import numpy as np

from ..imaging.arrays import Array
from ..imaging.resample import blur, central_differences, pixel_grid
from ..synthesis.lattice import reduce_basis
from .tile_matching import TILE_SAMPLES

# Windows, in samples. Wider ones are steadier, but merge neighbouring corners.
CORNER_SIGMA = 0.13 * TILE_SAMPLES
REFINEMENT_SIGMA = 0.15 * TILE_SAMPLES
NOISE_SIGMA = 0.7
REFINEMENT_STEPS = 14
MAX_REFINEMENT_STEP = 0.3  # in samples
EDGE_CUTOFF = 0.05  # of the larger singular value: keeps a point from sliding along a straight edge


def find_corner(tile: Array) -> Array:
    """Return the shift (2,), in tiles, to a template's strongest corner, by the structure tensor's determinant."""
    dx, dy = central_differences(np.tile(tile, (3, 3, 1)))
    middle = slice(TILE_SAMPLES, -TILE_SAMPLES)
    xx, xy, yy = (blur((a * b).sum(2), CORNER_SIGMA)[middle, middle] for a, b in ((dx, dx), (dx, dy), (dy, dy)))
    strongest = np.unravel_index(np.argmax(xx * yy - xy * xy), xx.shape)
    return refine_corner(tile, np.array(strongest[::-1]) / TILE_SAMPLES)


def refine_corner(tile: Array, near: Array) -> Array:
    """Return the shift (2,), in tiles, to where the edges around `near` would cross (Förstner and Gülch)."""
    gradients = np.stack(central_differences(blur(np.tile(tile, (3, 3, 1)), NOISE_SIGMA)), -1)
    grid, point = pixel_grid(gradients.shape), (near + 1) * TILE_SAMPLES
    tensors = np.einsum("hwci,hwcj->hwij", gradients, gradients)
    for _ in range(REFINEMENT_STEPS):
        local = tensors * np.exp(-((grid - point) ** 2).sum(2) / (2 * REFINEMENT_SIGMA**2))[..., None, None]
        step = np.linalg.lstsq(local.sum((0, 1)), np.einsum("hwij,hwj->i", local, grid - point), EDGE_CUTOFF)[0]
        point += step.clip(-MAX_REFINEMENT_STEP, MAX_REFINEMENT_STEP)
    return (point / TILE_SAMPLES + 0.5) % 1 - 0.5


def shift_frames(frames: Array, shift: Array) -> Array:
    """Return frames (N, 2, 3) with their points moved by `shift` tiles."""
    shifted = frames.copy()
    shifted[..., 2] += frames[..., :2] @ shift
    return shifted


def orient_frame(frame: Array) -> Array:
    """Choose the shortest vectors, the first pointing most to the right and the second clockwise from it."""
    first, second = sorted(reduce_basis(frame[:, :2]).T, key=lambda vector: -abs(vector[0]) / np.hypot(*vector))
    first = first * np.copysign(1, first[0])
    return np.column_stack([first, second * np.copysign(1, first[0] * second[1] - first[1] * second[0]), frame[:, 2]])
