"""What perspective does to a lattice: the size of its tiles from place to place, and the plane that they lie near."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, pixel_grid, resize, weighted_blur
from .lattice import Lattice

RUNG = 2.3  # the ratio between the sizes at which a picture is blurred
EVEN = 1.7  # a smaller range of sizes is folds, and not perspective
NEAREST_HORIZON = 0.15  # how small a homography's denominator may get, beside its mean


@dataclass(frozen=True)
class Spacing:
    """The side of a tile in pixels: `usual`, and `local` (H, W)."""

    usual: float
    local: Array

    @classmethod
    def of(cls, lattice: Lattice, usual: float, shape: tuple[int, ...]) -> "Spacing":
        corners, local = lattice.points[lattice.tiles()], np.full(shape, usual, np.float32)
        if len(corners) >= 10:
            (a, b), (c, d) = (corners[:, 2] - corners[:, 0]).T, (corners[:, 3] - corners[:, 1]).T
            sizes = np.log(np.abs(a * d - b * c) / 2 + 1) / 2
            terms = _terms(corners.mean(1) / max(shape))
            fit = np.linalg.lstsq(terms, sizes, 1e-3)[0]
            low, high = (terms @ fit).min(), (terms @ fit).max()
            if high - low > np.log(EVEN) and (sizes - terms @ fit).var() < 0.5 * sizes.var():
                field = np.einsum("hwt,t->hw", _terms(resize(pixel_grid(shape), (32, 32)) / max(shape)), fit)
                local = np.exp(resize(field.clip(low, high + 0.3), shape))
        return cls(usual, local)

    def blur(self, values: Array, tiles: float, weight: Mask | None = None) -> Array:
        """Blur by a share of the local tile's side."""
        def at(size: float) -> Array:
            sigma = max(0.6, tiles * size)
            return blur(values, sigma) if weight is None else weighted_blur(values, weight, sigma)

        low, high = float(self.local.min()), float(self.local.max())
        if low == high:
            return at(low)
        rungs = int(np.ceil(np.log(high / low) / np.log(RUNG)))
        height = (np.log(self.local / low) * np.float32(rungs / np.log(high / low))).reshape(
            self.local.shape + (1,) * (values.ndim - 2)
        )
        parts = [
            np.maximum(1 - np.abs(height - rung), 0) * at(size)
            for rung, size in enumerate(np.geomspace(low, high, rungs + 1))
        ]
        return sum(parts[1:], parts[0])


def _terms(points: Array) -> Array:
    x, y = np.moveaxis(points - 0.5, -1, 0)
    return np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], -1)


def plane_through(points: Array, cells: Array, shape: tuple[int, int]) -> tuple[Array, Array]:
    """Return the lattice positions that a flat pattern would have, at the `points` and at every pixel.

    The plane is seen in perspective if that explains much, and its horizon is well clear of the points.
    """
    terms, grid = np.column_stack([points, np.ones(len(points))]), np.dstack([pixel_grid(shape), np.ones(shape)])
    matrix = np.column_stack([np.linalg.lstsq(terms, cells)[0], (0, 0, 1)]).T
    homography = cv2.findHomography(points, cells)[0] if len(points) >= 10 else None

    def mapped(by: Array, places: Array) -> Array:
        *position, depth = np.einsum("ij,...j->i...", by / (terms @ by[2]).mean(), places)
        # Toward the horizon the plane is bent away, so that it never arrives.
        depth = np.where(
            depth > NEAREST_HORIZON,
            depth,
            NEAREST_HORIZON**2 / (2 * NEAREST_HORIZON - np.minimum(depth, NEAREST_HORIZON)),
        )
        return np.stack(position, -1) / depth[..., None]

    if homography is not None and (terms @ homography[2] / (terms @ homography[2]).mean()).min() > NEAREST_HORIZON:
        flat, tilted = (((mapped(each, terms) - cells) ** 2).mean() for each in (matrix, homography))
        matrix = homography if tilted < 0.4 * flat else matrix
    return mapped(matrix, terms), mapped(matrix, grid).astype(np.float32)
