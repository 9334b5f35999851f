"""Shading under broad stripes, from the slopes within them (Retinex, with the edges told by their direction).

A fold within a broad stripe can be as dark as the next dye, so its brightness alone does not say which it is.
"""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask
from ..imaging.poisson import PoissonSolver
from ..imaging.resample import dilate_mask, local_range, weighted_blur
from .stripes import Lines, gradient_of, half_angle

STEEP = 0.2  # of the pattern's contrast: the least slope, per pixel, across the edge of a stripe
NEAR, WIDE, CRISP = 2, 4, 0.7  # at such an edge the range within NEAR pixels is this share of that within WIDE
FRINGE = 2.0  # pixels either side of that, which the lens and JPEG spread the edge over
ACROSS_EDGE = 0.3  # how firmly the shading is the same on both sides of an edge, beside 1 for a slope within a stripe
TOLERANCE = 0.01


@dataclass(frozen=True)
class Bands:
    """`edges` is the (H, W) bool mask of the stripes' edges, and `shading` the log brightness without their steps."""

    edges: Mask
    shading: Array


def remove_steps(level: Array, cloth: Mask, lines: Lines) -> Bands:
    """Integrate the slopes of (H, W) log brightness within the stripes, and none across their edges."""
    broad = weighted_blur(level, cloth + np.float32(1e-4), lines.repeat / 2)
    across, gradient = half_angle(lines.orientation), gradient_of(level)
    slope = gradient * across.conj()
    steep = np.abs(slope.real) > STEEP * (level - broad)[cloth].std() + np.abs(slope.imag) / 2
    edges = dilate_mask(steep & (local_range(level, NEAR) > CRISP * local_range(level, WIDE)), FRINGE)
    within = [~(edges[a] | edges[b]) & cloth[a] & cloth[b] for a, b in GRID_EDGES]
    along = 1j * across * slope.imag * cloth  # what a fold adds to the slope at an edge
    steps = [
        np.where(kept, level[b] - level[a], (part[a] + part[b]) / 2)
        for kept, part, (a, b) in zip(within, (along.real, along.imag), GRID_EDGES, strict=True)
    ]
    links = [np.maximum(kept, np.float32(ACROSS_EDGE)) for kept in within]
    # Small errors add up from stripe to stripe, so over more than a repeat the light is the photo's own.
    solver = PoissonSolver(links[0], links[1], 1 / lines.repeat**2)
    return Bands(edges, solver.solve(steps[0], steps[1], broad, start=broad, tolerance=TOLERANCE))
