"""Flat pattern pieces, triangulated and sewn into one mesh."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, cKDTree

from textureshop_core.imaging.arrays import Array

SPACING = 0.019  # between vertices: finer gives narrower folds, at the cube of the cost


@dataclass(frozen=True)
class Edge:
    """A polyline (N, 2) on a piece's outline. Edges of one `seam` are sewn start to start, or end if `backward`."""

    points: Array | Sequence[Sequence[float]]
    seam: str = ""
    backward: bool = False


@dataclass(frozen=True)
class Piece:
    """A pattern piece: u runs along the weft and v down the warp.

    `role` is front, back, sleeve, stand, skirt or leg; `side` is -1 or 1 for one of a pair; `facing` is -1 for a piece
    that is drawn as its wrong side shows it. `place` gives positions (N, 3) before draping for pattern points (N, 2).
    """

    role: str
    side: int
    facing: int
    outline: Sequence[Edge]
    place: Callable[[Array], Array]


@dataclass(frozen=True)
class Mesh:
    """Pattern points `uv` (P, 2) belong to a `piece` (P,) and are sewn into a `vertex` (P,) of `positions` (V, 3).

    `triangles` (T, 3) index pattern points. `hem_distance` and `seam_distance` (P,) are to the nearest such edge.
    """

    pieces: Sequence[Piece]
    uv: Array
    piece: Array
    vertex: Array
    triangles: Array
    positions: Array
    hem_distance: Array
    seam_distance: Array

    def of_points(self, field: str) -> Array:
        """Return a field of the pieces, such as `role`, for each pattern point."""
        return np.array([getattr(piece, field) for piece in self.pieces])[self.piece]

    def on_vertices(self, values: Array) -> Array:
        """Return, for each vertex, the value of its first pattern point."""
        return values[np.unique(self.vertex, return_index=True)[1]]


def length(points: Array) -> float:
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())


def sew(pieces: Sequence[Piece]) -> Mesh:
    """Triangulate the pieces and weld their seams. A shared vertex starts where the earlier piece places it."""
    seams: dict[str, Array] = {}
    stitches, parts, first = [], [], 0
    for number, piece in enumerate(pieces):
        counts = [len(seams[edge.seam]) - 1 if edge.seam in seams else None for edge in piece.outline]
        borders = [
            _resampled(np.asarray(edge.points, float), count) for edge, count in zip(piece.outline, counts, strict=True)
        ]
        outline, start = np.vstack([border[:-1] for border in borders]), 0
        for edge, border in zip(piece.outline, borders, strict=True):
            points = first + ((start + np.arange(len(border))) % len(outline))[:: -1 if edge.backward else 1]
            if edge.seam:
                stitches.append(np.column_stack([seams.setdefault(edge.seam, points), points]))
            start += len(border) - 1
        uv, triangles = _triangulated(outline)
        distances = [
            _distance(uv, [b for b, edge in zip(borders, piece.outline, strict=True) if bool(edge.seam) == sewn])
            for sewn in (False, True)
        ]
        parts.append((uv, np.full(len(uv), number), triangles + first, piece.place(uv), *distances))
        first += len(uv)
    uv, piece_of, triangles, placed, hem_distance, seam_distance = map(np.concatenate, zip(*parts, strict=True))
    pairs = np.vstack(stitches)
    vertex = connected_components(coo_matrix((np.ones(len(pairs)), pairs.T), (first, first)), directed=False)[1]
    positions = placed[np.unique(vertex, return_index=True)[1]]
    return Mesh(pieces, uv, piece_of, vertex, triangles, positions, hem_distance, seam_distance)


def _resampled(points: Array, count: int | None) -> Array:
    along = np.r_[0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()]
    stops = np.linspace(0, along[-1], (count or max(1, round(along[-1] / SPACING))) + 1)
    return np.column_stack([np.interp(stops, along, points[:, axis]) for axis in range(2)])


def _distance(points: Array, borders: list[Array]) -> Array:
    if not borders:
        return np.ones(len(points))
    return cKDTree(np.vstack([_resampled(border, 4 * len(border) - 4) for border in borders])).query(points)[0]


def _depth_within(outline: Array, points: Array) -> Array:
    """Return how far each point is inside a polygon, to the nearest few millimetres."""
    cell, low = 0.002, outline.min(0) - 0.01
    canvas = np.zeros(np.ceil((outline.max(0) + 0.01 - low) / cell).astype(int)[::-1], np.uint8)
    cv2.fillPoly(canvas, [np.rint((outline - low) / cell).astype(np.int32)], 1)
    columns, rows = np.rint((points - low) / cell).astype(int).T
    return cv2.distanceTransform(canvas, cv2.DIST_L2, 3)[rows, columns] * cell


def _triangulated(outline: Array) -> tuple[Array, Array]:
    """Return the outline's points followed by a grid along the grain, and triangles of positive area."""
    (left, top), (right, bottom) = outline.min(0), outline.max(0)
    grid = np.dstack(np.meshgrid(np.arange(left, right, SPACING), np.arange(top, bottom, SPACING))).reshape(-1, 2)
    grid = grid[_depth_within(outline, grid) > 0.6 * SPACING]
    uv = np.vstack([outline, grid + np.random.default_rng(0).normal(0, 0.03 * SPACING, grid.shape)])
    triangles = Delaunay(uv).simplices
    (du1, dv1), (du2, dv2) = ((uv[triangles[:, k]] - uv[triangles[:, 0]]).T for k in (1, 2))
    area = (du1 * dv2 - dv1 * du2) / 2
    triangles[area < 0] = triangles[area < 0, ::-1]
    return uv, triangles[(np.abs(area) > 0.04 * SPACING**2) & (_depth_within(outline, uv[triangles].mean(1)) > 0.003)]
