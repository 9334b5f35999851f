"""A smooth warp through matching points."""

import numpy as np

from ..imaging.arrays import Array, Mask

STEPS = 12  # one spline folds where points pass close by each other; a chain of small ones does not
FRAME_POINTS = 8  # along each side of a frame that is held
CLEARANCE = 0.06  # of a side: the frame lets go this near to a point
RAYS, RAY_WIDTH, NEAREST = 24, 0.05, 0.4  # that find an outline; lengths are in the shape's standard deviations
SLACK = 1e-6  # lets two points lie on one place


def carried(places: Array, starts: Array, ends: Array, *, wrap: bool, hold_frame: bool) -> Array:
    """Move (H, W, 2) places as the (n, 2) starts move to their ends. The frame is the unit square."""
    if wrap:
        copies = np.indices((3, 3)).reshape(2, -1, 1).transpose(1, 2, 0) - 1
        starts, ends = ((points + copies).reshape(-1, 2) for points in (starts, ends))
    elif hold_frame:
        grid = np.indices((FRAME_POINTS + 1,) * 2).reshape(2, -1).T / FRAME_POINTS
        frame = grid[((grid == 0) | (grid == 1)).any(1)]
        frame = frame[_distances(frame, np.vstack([starts, ends])).min(1) > CLEARANCE]
        starts, ends = np.vstack([starts, frame]), np.vstack([ends, frame])
    moving, step = places.reshape(-1, 2).astype(np.float64), (ends - starts) / STEPS
    for done in range(STEPS):
        points = starts + done * step
        system = np.pad(_spline(points, points) + SLACK * np.eye(len(points)), (0, 1), constant_values=1)
        system[-1, -1] = 0
        amounts = np.linalg.solve(system, np.vstack([step, [0, 0]]))
        moving = moving + np.einsum("pn,nk->pk", _spline(moving % 1 if wrap else moving, points), amounts[:-1])
        moving += amounts[-1]
    return moving.reshape(places.shape).astype(np.float32)


def outline_points(alpha: Mask) -> Array | None:
    """Return a cut-out's farthest point in each direction from its middle, in the unit square; None if it is none."""
    solid = alpha > 0.5 * alpha.max()
    if not solid.any() or np.concatenate([solid[0], solid[-1], solid[:, 0], solid[:, -1]]).any():
        return None
    places = (np.argwhere(solid)[:, ::-1] + 0.5) / alpha.shape[::-1]
    middle, spread = places.mean(0), places.std(0) + 1e-3
    offsets = ((places - middle) / spread * [1, 1j]).sum(1)
    rays = np.exp(2j * np.pi * np.arange(RAYS) / RAYS)
    tips = rays * [(along := offsets / ray).real[np.abs(along.imag) < RAY_WIDTH].max(initial=NEAREST) for ray in rays]
    return middle + spread * np.column_stack([tips.real, tips.imag])


def _distances(a: Array, b: Array) -> Array:
    return np.sqrt((a[:, :1] - b[:, 0]) ** 2 + (a[:, 1:] - b[:, 1]) ** 2)


def _spline(a: Array, b: Array) -> Array:
    """A Matern kernel: it bends as a thin plate does, yet needs no least number of points."""
    reach = 3 * _distances(a, b)
    return (1 + reach) * np.exp(-reach)
