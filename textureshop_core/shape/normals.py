"""Normals, slopes and heights.

Inside the core, normals and lights follow the picture's own axes: x right, y down, z toward the viewer. Maps and
options have y up; `flipped` converts.
"""

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask
from ..imaging.poisson import PoissonSolver, edges_within

LOWEST_NZ = 0.05  # keeps slopes finite


def flipped(vectors: Array) -> Array:
    """Turn y up into y down, or back."""
    return np.asarray(vectors) * np.array([1, -1, 1], np.float32)


def unit(vectors: Array) -> Array:
    """Scale to length 1; a zero vector faces the viewer."""
    vectors = vectors + np.array([0, 0, 1e-9], np.float32)
    return vectors / np.sqrt(np.einsum("...c,...c->...", vectors, vectors))[..., None]


def of_slopes(slope: Array) -> Array:
    """Return the normals of a height field that rises by `slope` (H, W, 2) per pixel."""
    return unit(np.dstack([-slope, np.ones(slope.shape[:2], np.float32)]))


def to_slopes(normals: Array) -> Array:
    return -normals[..., :2] / np.maximum(normals[..., 2:], LOWEST_NZ)


def link_steps(slope: Array) -> tuple[Array, Array]:
    """Return the rise along each link to the right, and each link downward."""
    across, down = ((slope[a][..., axis] + slope[b][..., axis]) / 2 for axis, (a, b) in enumerate(GRID_EDGES))
    return across, down


def integrate(normals: Array, inside: Mask) -> Array:
    """Return the height, in pixels, whose normals are nearest to these. Each island's mean is 0."""
    middles = [unit(normals[a] + normals[b]) for a, b in GRID_EDGES]
    across, down = (
        links * (middle[..., 2].clip(0) ** 2 + 1e-3)
        for links, middle in zip(edges_within(inside), middles, strict=True)
    )
    return PoissonSolver(across, down, 1e-8).solve(to_slopes(middles[0])[..., 0], to_slopes(middles[1])[..., 1])


def to_tilts(normals: Array) -> Array:
    """Return (H, W, 2): each normal's angle from the viewer, along the way that it leans. Tilts can be added."""
    lean = np.maximum(np.hypot(normals[..., :1], normals[..., 1:2]), 1e-9)
    return normals[..., :2] * (np.arctan2(lean, normals[..., 2:]) / lean)


def of_tilts(tilts: Array) -> Array:
    angle = np.maximum(np.hypot(tilts[..., :1], tilts[..., 1:]), 1e-9)
    bounded = np.minimum(angle, np.float32(np.arccos(LOWEST_NZ)))
    return np.dstack([tilts * (np.sin(bounded) / angle), np.cos(bounded)])
