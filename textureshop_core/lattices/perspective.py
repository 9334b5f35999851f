"""A lattice in perspective: how its tile size varies over the image, and the homography that fits it."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, pixel_grid, repeat_channels, resize
from .lattice import Lattice, quad_areas

MIN_FIT_SAMPLES = 10  # tiles or points; with fewer, perspective cannot be told from noise
MIN_SIZE_RANGE = 1.7  # a smaller ratio of tile sizes is put down to folds
MAX_UNEXPLAINED = 0.5  # the share of the log sizes' variance that a trend may leave
MAX_EXTRAPOLATION = 0.3  # in log size, beyond the largest tile
FIT_CUTOFF = 1e-3  # drops terms that the tiles do not determine
TREND_GRID = (32, 32)
BLUR_LEVEL_RATIO = 2.3  # between the sigmas that a varying blur mixes; smaller is truer and slower
MIN_SIGMA = 0.6  # in pixels
MAX_LEVEL_SIGMA, MIN_LEVEL_SIDE = 2.4, 16  # in pixels: a wider blur runs at half size, down to a level this small
MIN_DEPTH = 0.15  # a homography's denominator over its mean: keeps the horizon away
MAX_PROJECTIVE_ERROR = 0.4  # of the affine fit's, for a homography to be preferred


@dataclass(frozen=True)
class TileSize:
    """The side of a tile in pixels: the lattice's `median`, and its `local` value (H, W)."""

    median: float
    local: Array

    @classmethod
    def of(cls, lattice: Lattice, median: float, shape: tuple[int, ...]) -> "TileSize":
        """Fit a quadratic trend to the log tile sizes. Without a clear trend the size is the median everywhere."""
        corners, local = lattice.points[lattice.tiles()], np.full(shape, median, np.float32)
        if len(corners) >= MIN_FIT_SAMPLES:
            sizes = np.log(quad_areas(corners) + 1) / 2
            terms = _quadratic_terms(corners.mean(1) / max(shape))
            fit = np.linalg.lstsq(terms, sizes, FIT_CUTOFF)[0]
            low, high = (terms @ fit).min(), (terms @ fit).max()
            if high - low > np.log(MIN_SIZE_RANGE) and (sizes - terms @ fit).var() < MAX_UNEXPLAINED * sizes.var():
                grid = resize(pixel_grid(shape), TREND_GRID) / max(shape)
                field = np.einsum("hwt,t->hw", _quadratic_terms(grid), fit)
                local = np.exp(resize(field.clip(low, high + MAX_EXTRAPOLATION), shape))
        return cls(median, local)

    def halved(self) -> "TileSize":
        """Return the size on the next level of a Gaussian pyramid."""
        return TileSize(self.median / 2, self.local[::2, ::2] / 2)

    def blur(self, values: Array, tiles: float, weight: Mask | None = None) -> Array:
        """Blur (H, W, ...) values with a sigma of `tiles` times the local tile size, optionally weighted."""

        def blur_at(size: float) -> Array:
            sigma = max(MIN_SIGMA, tiles * size)
            if weight is None:
                return _pyramid_blur([values], sigma)
            return _pyramid_blur([values * repeat_channels(weight, values), weight], sigma)

        low, high = float(self.local.min()), float(self.local.max())
        if low == high:
            return blur_at(low)
        levels = int(np.ceil(np.log(high / low) / np.log(BLUR_LEVEL_RATIO)))
        position = np.log(self.local / low) * np.float32(levels / np.log(high / low))
        parts = [
            repeat_channels(np.maximum(1 - np.abs(position - level), 0), values) * blur_at(size)
            for level, size in enumerate(np.geomspace(low, high, levels + 1))
        ]
        return sum(parts[1:], parts[0])


def _pyramid_blur(parts: list[Array], sigma: float) -> Array:
    """Blur an image, or divide a weighted image's blur by its weight's, on the coarsest level that serves."""
    parts = [part.astype(np.float32, copy=False) for part in parts]
    height, width = parts[0].shape[:2]
    if sigma > MAX_LEVEL_SIGMA and min(height, width) > MIN_LEVEL_SIDE:
        # Going down and up again each blur with a sigma of 1.
        coarse = _pyramid_blur([cv2.pyrDown(part) for part in parts], (sigma**2 - 2) ** 0.5 / 2)
        return cv2.pyrUp(coarse, dstsize=(width, height)).reshape(parts[0].shape)
    total = blur(parts[0], sigma)
    return total if len(parts) == 1 else total / repeat_channels(np.maximum(blur(parts[1], sigma), 1e-12), total)


def _quadratic_terms(points: Array) -> Array:
    x, y = np.moveaxis(points - 0.5, -1, 0)
    return np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], -1)


def fit_plane(points: Array, cells: Array, shape: tuple[int, int]) -> tuple[Array, Array]:
    """Fit a flat pattern to a lattice: a homography if that fits much better, and otherwise an affine map.

    Args:
        points: Positions (N, 2) in pixels.
        cells: Their lattice coordinates (N, 2).
        shape: The image's height and width.

    Returns:
        The plane's lattice coordinates at the points (N, 2), and at every pixel (H, W, 2).
    """
    terms, grid = np.column_stack([points, np.ones(len(points))]), np.dstack([pixel_grid(shape), np.ones(shape)])
    matrix = np.column_stack([np.linalg.lstsq(terms, cells)[0], (0, 0, 1)]).T
    homography = cv2.findHomography(points, cells)[0] if len(points) >= MIN_FIT_SAMPLES else None

    def project(by: Array, positions: Array) -> Array:
        *position, depth = np.einsum("ij,...j->i...", by / (terms @ by[2]).mean(), positions)
        # Small depths are eased toward 0 without reaching it, so the field stays finite past the horizon.
        depth = np.where(
            depth > MIN_DEPTH,
            depth,
            MIN_DEPTH**2 / (2 * MIN_DEPTH - np.minimum(depth, MIN_DEPTH)),
        )
        return np.stack(position, -1) / depth[..., None]

    if homography is not None and (terms @ homography[2] / (terms @ homography[2]).mean()).min() > MIN_DEPTH:
        affine_error, projective_error = (((project(each, terms) - cells) ** 2).mean() for each in (matrix, homography))
        matrix = homography if projective_error < MAX_PROJECTIVE_ERROR * affine_error else matrix
    return project(matrix, terms), project(matrix, grid).astype(np.float32)
