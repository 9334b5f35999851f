"""Retinex for broad stripes: integrates the gradients within them, and drops those across their edges.

A fold within a broad stripe can be as dark as the next stripe, so the edges are told by their direction.
"""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask
from ..imaging.poisson import PoissonSolver
from ..imaging.resample import dilate_mask, local_range, weighted_blur
from .line_field import LineField, complex_gradient, half_angle

MIN_EDGE_SLOPE = 0.2  # of the pattern's contrast: the least slope, per pixel, across the edge of a stripe
NEAR, WIDE, SHARPNESS = 2, 4, 0.7  # at such an edge the range within NEAR pixels is this share of that within WIDE
FRINGE = 2.0  # pixels either side of that, which the lens and JPEG spread the edge over
ACROSS_EDGE = 0.3  # how firmly the shading is the same on both sides of an edge, beside 1 for a slope within a stripe
TOLERANCE = 0.01  # of the Poisson solve, which is only a first guess


@dataclass(frozen=True)
class RetinexResult:
    """`edges` is the (H, W) bool mask of the stripes' edges, and `shading` the log intensity without their steps."""

    edges: Mask
    shading: Array


def remove_stripe_edges(log_intensity: Array, cloth: Mask, lines: LineField) -> RetinexResult:
    """Estimate the shading under broad stripes by a screened Poisson solve.

    Args:
        log_intensity: (H, W).
        cloth: (H, W) bool.
        lines: the stripes, on the same grid.

    Returns:
        The stripes' edges and the log shading.
    """
    broad = weighted_blur(log_intensity, cloth + np.float32(1e-4), lines.repeat / 2)
    across, gradient = half_angle(lines.orientation), complex_gradient(log_intensity)
    slope = gradient * across.conj()
    steep = np.abs(slope.real) > MIN_EDGE_SLOPE * (log_intensity - broad)[cloth].std() + np.abs(slope.imag) / 2
    edges = dilate_mask(
        steep & (local_range(log_intensity, NEAR) > SHARPNESS * local_range(log_intensity, WIDE)), FRINGE
    )
    within = [~(edges[a] | edges[b]) & cloth[a] & cloth[b] for a, b in GRID_EDGES]
    along = 1j * across * slope.imag * cloth  # what a fold adds to the slope at an edge
    steps = [
        np.where(kept, log_intensity[b] - log_intensity[a], (part[a] + part[b]) / 2)
        for kept, part, (a, b) in zip(within, (along.real, along.imag), GRID_EDGES, strict=True)
    ]
    links = [np.maximum(kept, np.float32(ACROSS_EDGE)) for kept in within]
    # Small errors add up from stripe to stripe, so over more than a repeat the light is the photo's own.
    solver = PoissonSolver(links[0], links[1], 1 / lines.repeat**2)
    return RetinexResult(edges, solver.solve(steps[0], steps[1], broad, start=broad, tolerance=TOLERANCE))
