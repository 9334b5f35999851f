"""Turning the cells of one texture into those of another, where no smooth warp could. This is not in the paper.

Each cell moves to a partner and takes on its outline, and one without a partner shrinks away or grows. Both textures
are stretched to the cells of the moment, so they share every joint.
"""

from typing import Any

import numpy as np

from ..imaging.arrays import Array
from ..imaging.compiled import kernel
from ..imaging.resample import pixel_grid, smoothstep
from .cells import DIRECTIONS, Cells, shortest_offsets

MAX_TRAVEL = 26.0  # in working pixels: more gives more cells a partner, and makes them cross each other's paths
TRANSPORT_SIGMA, TRANSPORT_STEPS = 8.0, 30  # of Sinkhorn's iteration, in working pixels: less pairs more exactly
BUDDING = 0.2  # the share of the way before a cell without a partner appears, or it would be a speck on a calm face
FADE = 0.5  # the share of the way in which one cell changes its content: less has fewer ghosts, and is less even
BUCKET, NEAREST = 4, 5  # each square of this side, in working pixels, keeps so many cells that may own its pixels
SNAP_ONSET = 4.0  # borders lie fully on the joints from about 1 / this of the way
ARCTAN_BULGE = 0.273  # of the parabola that best fits arctan between 0 and 1
MAX_GAP = 1.6  # in radii: a cell is not stretched to meet a farther one


class CellMorph:
    """The paired cells of two aligned, periodic textures of this `shape`."""

    def __init__(self, first: Cells, second: Cells, shape: tuple[int, ...]) -> None:
        self._sides = np.array(shape[1::-1], np.float32)
        pairs = _pair(first.centres, second.centres, self._sides)
        alone = [np.setdiff1d(np.arange(len(each.centres)), pairs[:, k]) for k, each in enumerate((first, second))]
        # Each part is (2, n, ...), for the start and the end. A cell without a partner is its own.
        self._centres, self._axes, self._radii = (
            np.array([np.concatenate([own[pairs[:, k]], a[alone[0]], b[alone[1]]]) for k, own in enumerate((a, b))])
            for a, b in zip(first, second, strict=True)
        )
        self._centres[1] = self._centres[0] + shortest_offsets(self._centres[1] - self._centres[0], self._sides)
        self._areas = np.repeat([[1.0, 1, 0], [1, 0, 1]], [len(pairs), *map(len, alone)], 1)
        self._delays = np.random.default_rng(0).uniform(0, 1 - FADE, len(self._areas[0]))

    def at(self, progress: float) -> "CellLayout":
        """Return the cells at a `progress` between 0 and 1, exclusive."""
        centres, axes, radii, areas = (
            start + progress * (end - start) for start, end in (self._centres, self._axes, self._radii, self._areas)
        )
        fades = smoothstep(progress - self._delays, 0, FADE)
        return CellLayout(
            np.array([*self._centres, centres]),
            np.array([*self._axes, np.linalg.inv(axes) / np.sqrt(smoothstep(areas, BUDDING, 1) + 1e-9)[:, None, None]]),
            np.array([*self._radii, radii]),
            np.where(self._areas.all(0), fades, self._areas[1]),
            self._sides,
            min(1.0, SNAP_ONSET * progress * (1 - progress)),
        )


class CellLayout:
    """Cells on their way.

    Args:
        centres, axes, radii: Those of `Cells`, each for the start, the end and the present. The present `axes` are
            inverted.
        shares: (n,), the second texture's share of each cell.
        sides: The width and height of the torus on which they lie.
        snap: How far the cells are stretched so that their outlines meet, from 0 to 1.
    """

    def __init__(self, centres: Array, axes: Array, radii: Array, shares: Array, sides: Array, snap: float) -> None:
        self._cells = tuple(each.astype(np.float32) for each in (centres, axes, radii))
        self._shares, self._sides, self._snap = shares.astype(np.float32), sides, np.float32(snap)
        middles = BUCKET * (pixel_grid((int(sides[1]) // BUCKET, int(sides[0]) // BUCKET)) + 0.5)
        self._nearest = np.zeros((*middles.shape[:2], min(NEAREST, len(shares))), np.int32)
        _find_nearest(*self._cells, sides, middles, np.empty(self._nearest.shape[2], np.float32), self._nearest)

    def trace(self, positions: Array) -> tuple[Array, Array]:
        """Find what shows at `positions` (H, W, 2), which are x, y in pixels.

        Returns:
            The offsets (2, H, W, 2) in pixels at which to read each texture, and the second one's share (H, W).
        """
        offsets, owners = np.empty((2, *positions.shape), np.float32), np.empty(positions.shape[:2], np.int32)
        _trace(*self._cells, self._sides, self._nearest, self._snap, np.ascontiguousarray(positions), offsets, owners)
        return offsets, self._shares[owners]


def _pair(first: Array, second: Array, sides: Array) -> Array:
    """Return the indices (n, 2) of partners among two sets of points: the likeliest of an entropic transport plan."""
    distances = np.linalg.norm(shortest_offsets(first[:, None] - second, sides), axis=2)
    plan = np.exp(-0.5 * (distances / TRANSPORT_SIGMA) ** 2) + 1e-12
    for _ in range(TRANSPORT_STEPS):
        plan /= plan.sum(0)
        plan /= plan.sum(1, keepdims=True)
    near, partners = distances < MAX_TRAVEL, dict[int, int]()
    for i, j in np.argwhere(near)[np.argsort(-plan[near], kind="stable")].tolist():
        if i not in partners and j not in partners.values():
            partners[i] = j
    return np.array(list(partners.items()), int).reshape(-1, 2)


@kernel
def _offset(centres: Array, sides: Array, cell: int, x: float, y: float) -> tuple[Any, Any]:
    """Return the shortest offset of a point from a cell's present centre."""
    dx, dy = x - centres[2, cell, 0], y - centres[2, cell, 1]
    return dx - sides[0] * np.rint(dx / sides[0]), dy - sides[1] * np.rint(dy / sides[1])


@kernel
def _transformed(axes: Array, stage: int, cell: int, x: float, y: float) -> tuple[Any, Any]:
    return (
        axes[stage, cell, 0, 0] * x + axes[stage, cell, 0, 1] * y,
        axes[stage, cell, 1, 0] * x + axes[stage, cell, 1, 1] * y,
    )


@kernel
def _angle(x: float, y: float) -> Any:
    """Return arctan2(y, x) to within 0.004 radians, several times quicker."""
    slope = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + np.float32(1e-20))
    angle = slope * (np.float32(np.pi / 4) + np.float32(ARCTAN_BULGE) * (np.float32(1) - slope))
    angle = np.float32(np.pi / 2) - angle if abs(y) > abs(x) else angle
    angle = np.float32(np.pi) - angle if x < 0 else angle
    return -angle if y < 0 else angle


@kernel
def _radius(radii: Array, stage: int, cell: int, angle: float) -> Any:
    place = np.float32(angle * (DIRECTIONS / (2 * np.pi)) + DIRECTIONS)
    before: Any = np.int32(place)
    low, high = radii[stage, cell, before % DIRECTIONS], radii[stage, cell, (before + 1) % DIRECTIONS]
    return low + (place - np.float32(before)) * (high - low)


@kernel
def _find_nearest(
    centres: Array, axes: Array, radii: Array, sides: Array, points: Array, depths: Array, nearest: Array
) -> None:
    """Store the cells in which each point lies deepest, by insertion into `depths`."""
    for y in range(points.shape[0]):
        for x in range(points.shape[1]):
            depths[:] = np.inf
            for cell in range(centres.shape[1]):
                dx, dy = _offset(centres, sides, cell, points[y, x, 0], points[y, x, 1])
                if dx * dx + dy * dy > (2 * MAX_TRAVEL) ** 2:
                    continue
                u, v = _transformed(axes, 2, cell, dx, dy)
                depth, k = np.sqrt(u * u + v * v) / _radius(radii, 2, cell, _angle(u, v)), len(depths) - 1
                if depth < depths[k]:
                    while k and depth < depths[k - 1]:
                        depths[k], nearest[y, x, k] = depths[k - 1], nearest[y, x, k - 1]
                        k -= 1
                    depths[k], nearest[y, x, k] = depth, cell


@kernel
def _trace(
    centres: Array,
    axes: Array,
    radii: Array,
    sides: Array,
    nearest: Array,
    snap: float,
    positions: Array,
    offsets: Array,
    owners: Array,
) -> None:
    """Give each position to the cell whose centre is fewest radii away, and find its place in that cell's two ends."""
    for row in range(positions.shape[0]):
        for column in range(positions.shape[1]):
            x, y = positions[row, column, 0], positions[row, column, 1]
            i, j = int(np.floor(y / BUCKET)) % nearest.shape[0], int(np.floor(x / BUCKET)) % nearest.shape[1]
            owner, least, second, heading = nearest[i, j, 0], np.inf, np.inf, 0.0
            for k in range(nearest.shape[2]):
                cell = nearest[i, j, k]
                u, v = _transformed(axes, 2, cell, *_offset(centres, sides, cell, x, y))
                angle = _angle(u, v)
                depth = np.sqrt(u * u + v * v) / _radius(radii, 2, cell, angle)
                if depth < least:
                    owner, least, second, heading = cell, depth, least, angle
                elif cell != owner:
                    second = min(second, depth)
            # Where two cells meet, both are stretched to end on their own outlines.
            stretch = 1 + snap * (2 / (min(least, MAX_GAP) + min(second, MAX_GAP)) - 1) * (least / (second + 1e-6)) ** 2
            dx, dy = _offset(centres, sides, owner, x, y)
            u, v = _transformed(axes, 2, owner, dx, dy)
            for stage in range(2):
                # The outline's bumps fade toward the centre, which they would otherwise tear.
                bump = _radius(radii, stage, owner, heading) / _radius(radii, 2, owner, heading) - 1
                scale = stretch * (1 + bump * min(least, 1))
                p, q = _transformed(axes, stage, owner, scale * u, scale * v)
                offsets[stage, row, column, 0] = centres[stage, owner, 0] - centres[2, owner, 0] + p - dx
                offsets[stage, row, column, 1] = centres[stage, owner, 1] - centres[2, owner, 1] + q - dy
            owners[row, column] = owner
