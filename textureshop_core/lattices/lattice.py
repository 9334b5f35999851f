"""A lattice: points of a picture, each with its place in a regular pattern."""

from dataclasses import dataclass, replace

import numpy as np

from ..imaging.arrays import Array, Mask

LINK_STEPS = np.array([(1, 0), (0, 1), (1, 1), (1, -1)])
EXTRAPOLATED = 40  # tiles each way
NEIGHBOURS = 8  # that place a new point


@dataclass(frozen=True)
class Lattice:
    """`points` (N, 2) are pixel positions, and `cells` (N, 2) their whole-number places (i, j).

    `pieces` (N,) tells apart the separate stretches of pattern, each counted for itself. `stripes` repeat along i only.
    """

    points: Array
    cells: Array
    pieces: Array
    stripes: bool = False

    @classmethod
    def empty(cls) -> "Lattice":
        return cls(np.zeros((0, 2)), np.zeros((0, 2), int), np.zeros(0, int))

    def only(self, chosen: Array) -> "Lattice":
        return replace(self, points=self.points[chosen], cells=self.cells[chosen], pieces=self.pieces[chosen])

    def split(self) -> list["Lattice"]:
        """Return the pieces that span an area, the largest first."""
        found = [self.only(self.pieces == piece) for piece in np.unique(self.pieces)]
        return sorted(
            (piece for piece in found if _spans(piece.cells) and _spans(piece.points)),
            key=lambda piece: -len(piece.points),
        )

    def scaled(self, zoom: Array | float) -> "Lattice":
        return replace(self, points=(self.points + 0.5) * zoom - 0.5)

    def moved(self, dx: float, dy: float) -> "Lattice":
        return replace(self, points=self.points + np.array([dx, dy]))

    def following(self, step: Array | tuple[int, int]) -> Array:
        """Return the number of the point that lies `step` cells on from each, or -1."""
        keys = np.column_stack([self.pieces, self.cells])
        numbers = {tuple(key): number for number, key in enumerate(keys.tolist())}
        return np.array([numbers.get(tuple(key), -1) for key in (keys + np.array([0, *step])).tolist()], int)

    def links(self, step: Array | tuple[int, int]) -> tuple[Array, Array]:
        """Return the two ends' numbers for every link along `step`."""
        ends = self.following(step)
        return np.flatnonzero(ends >= 0), ends[ends >= 0]

    def tiles(self) -> Array:
        """Return the numbers (n, 4) of the corners of every whole tile, in order round it."""
        corners = np.column_stack([np.arange(len(self.points)), *map(self.following, ((1, 0), (1, 1), (0, 1)))])
        return corners[(corners >= 0).all(1)]

    def mean_basis(self) -> Array:
        """Return, as columns, the shifts in the picture that best stand for one step in i and in j."""
        points, cells = self.points.copy(), self.cells.astype(float)
        for piece in np.unique(self.pieces):
            for values in (points, cells):
                values[self.pieces == piece] -= values[self.pieces == piece].mean(0)
        return np.linalg.lstsq(cells, points)[0].T

    def with_points(self, points: Array) -> "Lattice":
        """Add points, each in the place that its neighbours suggest. One that was there gives way."""
        lattice = self
        for point in points:
            number = len(lattice.points)
            piece, cell = (0, LINK_STEPS[number - 1] * (number > 0)) if number < 3 else lattice._place_of(point)
            kept = lattice.only((lattice.pieces != piece) | (lattice.cells != cell).any(1))
            lattice = replace(kept, points=np.vstack([kept.points, point]), cells=np.vstack([kept.cells, cell]),
                              pieces=np.append(kept.pieces, piece))
        return lattice

    def _place_of(self, point: Array) -> tuple[int, Array]:
        distances = np.hypot(*(self.points - point).T)
        piece = int(self.pieces[np.argmin(distances)])
        near = np.argsort(np.where(self.pieces == piece, distances, np.inf), kind="stable")[
            : (self.pieces == piece).sum()
        ]
        near = near[:NEIGHBOURS] if _spans(self.cells[near[:NEIGHBOURS]]) else near
        weights = 1 / (distances[near, None] + 0.3 * distances[near].mean() + 1e-9)
        terms = np.column_stack([self.points[near] - point, np.ones(len(near))])
        return piece, np.rint(
            np.linalg.lstsq(terms * weights, self.cells[near] * weights)[0][2].clip(-1e6, 1e6)
        ).astype(int)


def _spans(positions: Array) -> bool:
    return len(positions) > 2 and np.linalg.svd(positions - positions.mean(0), compute_uv=False)[1] > 0.3


def regular_lattice(start: Array, inside: Mask) -> Lattice:
    """Carry three points (3, 2) on as a regular lattice over a bool mask, for the user to correct (section 3.1)."""
    reach = np.arange(-EXTRAPOLATED, EXTRAPOLATED + 1)
    cells = np.stack(np.meshgrid(reach, reach), -1).reshape(-1, 2)
    points = start[0] + cells @ (start[1:] - start[0])
    x, y = np.rint(points).astype(int).T
    kept = (x >= 0) & (x < inside.shape[1]) & (y >= 0) & (y < inside.shape[0])
    kept[kept] = inside[y[kept], x[kept]]
    kept |= (cells.min(1) >= 0) & (cells.sum(1) <= 1)
    return Lattice(points, cells, np.zeros(len(cells), int)).only(kept)


def joined(pieces: list[Lattice]) -> Lattice:
    numbers = np.repeat(np.arange(len(pieces)), [len(piece.points) for piece in pieces])
    return Lattice(np.vstack([piece.points for piece in pieces]), np.vstack([piece.cells for piece in pieces]), numbers,
                   pieces[0].stripes)
