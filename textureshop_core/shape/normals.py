"""Conversions between normals, slopes, tilts and heights.

Inside the core, normals and lights use the image's axes: x right, y down, z toward the viewer. Normal maps and options
have y up.

- Normals are (H, W, 3) unit vectors.
- Slopes are (H, W, 2): dz/dx and dz/dy, in pixels per pixel.
- Tilts are (H, W, 2): the slant in radians, times the unit vector along which the normal leans. This is the sphere's
  logarithmic map at the view direction. Unlike normals, tilts can be added and scaled.
"""

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask
from ..imaging.poisson import PoissonSolver, edges_within

MIN_NZ = 0.05  # keeps slopes finite
MIN_EDGE_WEIGHT = 1e-3  # keeps surfaces that are seen edge-on connected when integrating


def flip_y(vectors: Array) -> Array:
    """Turn y up into y down, or back."""
    return np.asarray(vectors) * np.array([1, -1, 1], np.float32)


def normalise(vectors: Array) -> Array:
    """Scale to length 1; a zero vector faces the viewer."""
    vectors = vectors + np.array([0, 0, 1e-9], np.float32)
    return vectors / np.sqrt(np.einsum("...c,...c->...", vectors, vectors))[..., None]


def normals_from_slopes(slope: Array) -> Array:
    """Return the normals of a height field that rises by `slope` (H, W, 2) per pixel."""
    return normalise(np.dstack([-slope, np.ones(slope.shape[:2], np.float32)]))


def slopes_from_normals(normals: Array) -> Array:
    """Convert normals to slopes, which stay finite at the silhouette."""
    return -normals[..., :2] / np.maximum(normals[..., 2:], MIN_NZ)


def edge_differences(slope: Array) -> tuple[Array, Array]:
    """Return the height differences between neighbouring pixels: (H, W - 1) to the right, and (H - 1, W) downward."""
    across, down = ((slope[a][..., axis] + slope[b][..., axis]) / 2 for axis, (a, b) in enumerate(GRID_EDGES))
    return across, down


def integrate_normals(normals: Array, inside: Mask) -> Array:
    """Integrate normals to a height field, by a Poisson solve in which steep slopes count less.

    Args:
        normals: (H, W, 3) unit vectors.
        inside: (H, W) bool mask of the surface.

    Returns:
        (H, W) heights in pixels, with a mean of 0 on each connected component.
    """
    midpoints = [normalise(normals[a] + normals[b]) for a, b in GRID_EDGES]
    across, down = (
        links * (midpoint[..., 2].clip(0) ** 2 + MIN_EDGE_WEIGHT)
        for links, midpoint in zip(edges_within(inside), midpoints, strict=True)
    )
    return PoissonSolver(across, down, 1e-8).solve(
        slopes_from_normals(midpoints[0])[..., 0], slopes_from_normals(midpoints[1])[..., 1]
    )


def tilts_from_normals(normals: Array) -> Array:
    """Convert normals to tilts."""
    lean = np.maximum(np.hypot(normals[..., :1], normals[..., 1:2]), 1e-9)
    return normals[..., :2] * (np.arctan2(lean, normals[..., 2:]) / lean)


def normals_from_tilts(tilts: Array) -> Array:
    """Convert tilts to normals, limiting the slant so that they face the viewer."""
    angle = np.maximum(np.hypot(tilts[..., :1], tilts[..., 1:]), 1e-9)
    bounded = np.minimum(angle, np.float32(np.arccos(MIN_NZ)))
    return np.dstack([tilts * (np.sin(bounded) / angle), np.cos(bounded)])
