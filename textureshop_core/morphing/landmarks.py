"""A smooth warp that takes landmarks to their matches. This is not in the paper."""

import numpy as np

from ..imaging.arrays import Array, Mask

STEPS = 12  # one spline folds where landmarks pass close to each other; a chain of small ones does not
FRAME_POINTS = 8  # fixed landmarks along each side, if the frame is held
CLEARANCE = 0.06  # of a side: those nearer than this to a real landmark are dropped
RAYS = 24  # landmarks on an outline: more follows it more closely
RAY_WIDTH, MIN_RADIUS = 0.05, 0.4  # in standard deviations of the shape
RIDGE = 1e-6  # keeps the system solvable when two landmarks coincide
KERNEL_DECAY = 3  # per side of the frame: more makes each landmark's effect more local


def warp_through_landmarks(positions: Array, starts: Array, ends: Array, *, wrap: bool, hold_frame: bool) -> Array:
    """Move positions smoothly, so that each start landmark reaches its end. The frame is the unit square.

    Args:
        positions: (H, W, 2) as x, y.
        starts, ends: (n, 2) as x, y.
        wrap: Whether the warp is periodic.
        hold_frame: Whether the frame's border stays still. It is ignored with `wrap`.

    Returns:
        The moved positions, float32 (H, W, 2).
    """
    if wrap:
        copies = np.indices((3, 3)).reshape(2, -1, 1).transpose(1, 2, 0) - 1
        starts, ends = ((points + copies).reshape(-1, 2) for points in (starts, ends))
    elif hold_frame:
        grid = np.indices((FRAME_POINTS + 1,) * 2).reshape(2, -1).T / FRAME_POINTS
        frame = grid[((grid == 0) | (grid == 1)).any(1)]
        frame = frame[_distances(frame, np.vstack([starts, ends])).min(1) > CLEARANCE]
        starts, ends = np.vstack([starts, frame]), np.vstack([ends, frame])
    moving, step = positions.reshape(-1, 2).astype(np.float64), (ends - starts) / STEPS
    for done in range(STEPS):
        points = starts + done * step
        system = np.pad(_matern_kernel(points, points) + RIDGE * np.eye(len(points)), (0, 1), constant_values=1)
        system[-1, -1] = 0
        coefficients = np.linalg.solve(system, np.vstack([step, [0, 0]]))
        moving = moving + np.einsum(
            "pn,nk->pk", _matern_kernel(moving % 1 if wrap else moving, points), coefficients[:-1]
        )
        moving += coefficients[-1]
    return moving.reshape(positions.shape).astype(np.float32)


def outline_points(alpha: Mask) -> Array | None:
    """Return (RAYS, 2) landmarks round a cut-out, in the unit square; None if it is empty or touches a border."""
    opaque = alpha > 0.5 * alpha.max()
    if not opaque.any() or np.concatenate([opaque[0], opaque[-1], opaque[:, 0], opaque[:, -1]]).any():
        return None
    positions = (np.argwhere(opaque)[:, ::-1] + 0.5) / alpha.shape[::-1]
    centroid, spread = positions.mean(0), positions.std(0) + 1e-3
    offsets = ((positions - centroid) / spread * [1, 1j]).sum(1)
    rays = np.exp(2j * np.pi * np.arange(RAYS) / RAYS)
    tips = rays * [
        (along := offsets / ray).real[np.abs(along.imag) < RAY_WIDTH].max(initial=MIN_RADIUS) for ray in rays
    ]
    return centroid + spread * np.column_stack([tips.real, tips.imag])


def _distances(a: Array, b: Array) -> Array:
    return np.sqrt((a[:, :1] - b[:, 0]) ** 2 + (a[:, 1:] - b[:, 1]) ** 2)


def _matern_kernel(a: Array, b: Array) -> Array:
    """Return the Matern 3/2 kernel, which bends like a thin-plate spline but works for any number of points."""
    scaled = KERNEL_DECAY * _distances(a, b)
    return (1 + scaled) * np.exp(-scaled)
