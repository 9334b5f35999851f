"""Turning a surface's slopes into a bas-relief on a level ground.

After Weyrich et al., "Digital Bas-Relief from 3D Scenes" (2007): steep slopes are compressed, each frequency band gets
a gain of its own, and a Poisson solve integrates the result. A size is the root of the subject's area.
"""

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.components import Components
from ..imaging.poisson import PoissonSolver, edges_within
from ..imaging.resample import blur, distance_inside, smoothstep, weighted_blur
from .normals import edge_differences

COMPRESSION = 1.5  # Weyrich's alpha: more flattens steep slopes and occlusion boundaries sooner
BROAD_SIGMA, BROAD_GAIN = 0.09, 0.55  # of the size: forms broader than this keep only this share of their depth
SCREENING_LENGTH = 0.1  # of the size: within this, a carving that fills its picture returns to the ground's level
FLOOR_SIGMA = 0.05  # of the size: over this, a subject that would dip under the ground is lifted
FLOOR_ROUNDS = 3
CREASE_WIDTH, CREASE_DARKNESS = 0.005, 2.1  # of the picture's size, and in log brightness: more looks drawn
OVAL_POWER = 5.0  # of the superellipse that takes the place of a picture's frame: 2 is an ellipse, more is squarer
OVAL_FADE = 0.85, 1.0  # of its radius: where a carving that fills its picture dies away


def compress_slopes(slope: Array, solid: Mask) -> Array:
    """Return slopes (H, W, 2) with the steep ones compressed (Weyrich's equation 2), and the broad forms flattened."""
    steepness = COMPRESSION * np.hypot(slope[..., :1], slope[..., 1:]) + np.float32(1e-6)
    slope = slope * (np.log1p(steepness) / steepness)
    pieces = Components(solid, solid)
    broad = weighted_blur(slope, solid + np.float32(1e-6), BROAD_SIGMA * float(pieces.total(solid).max()) ** 0.5)
    return slope - np.float32(1 - BROAD_GAIN) * broad


def integrate_within(slope: Array, solid: Mask) -> Array:
    """Return the height with these slopes that is 0 outside the mask, which is Poisson blending into a plane."""
    solver = PoissonSolver(*edges_within(np.ones_like(solid)), ~solid + np.float32(1e-9))
    return solver.solve(*edge_differences(slope * solid[..., None]), tolerance=1e-3) * solid


def raise_subject(slope: Array, solid: Mask) -> Array:
    """Integrate a subject's slopes to heights (H, W) that are 0 outside it, and nowhere below that."""
    height, sigma = integrate_within(slope, solid), FLOOR_SIGMA * float(solid.sum()) ** 0.5
    for _ in range(FLOOR_ROUNDS):
        height = height + blur((-height).clip(0), sigma) * smoothstep(blur(solid, sigma / 2), 0.5, 1)
    return height * solid


def outline_crease(solid: Mask) -> Array:
    """Return the log brightness (H, W) of a thin line just inside a bool mask, which shows the edge on its lit side."""
    width = max(1.0, CREASE_WIDTH * solid.size**0.5)
    band = solid * (1 - smoothstep(distance_inside(solid), 0, 2 * width))
    return np.float32(-CREASE_DARKNESS) * blur(band, width / 3)


def carve_into_ground(slope: Array) -> Array:
    """Integrate the slopes of a carving that fills its picture to heights (H, W) about the ground's level."""
    shape = slope.shape[:2]
    anchor = (SCREENING_LENGTH * (shape[0] * shape[1]) ** 0.5) ** -2
    return PoissonSolver(*edges_within(np.ones(shape, bool)), anchor).solve(*edge_differences(slope), tolerance=1e-3)


def oval_window(shape: tuple[int, ...]) -> Array:
    """Return (H, W) weights that fall from 1 to 0 before the picture's frame, and show none of its corners."""
    return (1 - smoothstep(_oval_radius(shape), *OVAL_FADE)) ** 2


def _oval_radius(shape: tuple[int, ...]) -> Array:
    down, across = (np.abs(np.linspace(-1, 1, side, dtype=np.float32)) ** OVAL_POWER for side in shape[:2])
    return (down[:, None] + across) ** (1 / OVAL_POWER)
