"""Inferring each pixel's albedo from a palette of the pattern's colours.

The mean tile never lies exactly on the image, so it only gives a prior on which palette colour a pixel has. The
pixel's own chromaticity and brightness then weigh in.
"""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.threads import parallel_map
from .geometric_field import GeometricField

BLACK_LEVEL = 0.0006  # in linear light: keeps the log and the chromaticity of black finite
OPPONENT_SCALES = (0.707, 0.408)  # make the two chromaticity axes unit vectors

MAX_COLOURS = 14  # more fit a rich print better, but can explain any shadow as albedo
KMEANS_STEPS = 4
BRIGHTNESS_STEP = 0.1  # the log brightness that separates two colours
CHROMA_WEIGHT = 0.7  # the inverse of the chromaticity that does, in units of its noise

MISREGISTRATION = 0.035  # in tiles: how far the mean tile may lie off the image
MIN_OUTLIER_PRIOR, OUTLIER_PRIOR = 0.004, 0.3  # the chance of any colour: always, and added at no confidence
DARK_CHROMA_NOISE = 0.003  # over the root of the brightness
CHROMA_TAIL = 3  # of a Student's t likelihood, so that a stain does not rule out every colour
BATCH = 1 << 13  # pixels that a thread takes at a time


def split_brightness(colours: Image) -> Image:
    """Convert linear RGB (H, W, 3) to log brightness and two chromaticities, which shading leaves alone."""
    total = colours[..., 0] + colours[..., 1] + colours[..., 2] + np.float32(3 * BLACK_LEVEL)
    red, green, blue = (np.sqrt((colours[..., k] + np.float32(BLACK_LEVEL)) / total) for k in range(3))
    red_green, yellow_blue = (np.float32(scale) for scale in OPPONENT_SCALES)
    return np.dstack([np.log(total / 3), (red - green) * red_green, (red + green - 2 * blue) * yellow_blue])


@dataclass(frozen=True)
class AlbedoModel:
    """What position and chromaticity say of the selected pixels' albedo.

    Attributes:
        levels: The log brightness of each palette colour (K,).
        odds: The unnormalised probability that each selected pixel has each colour, in batches (K, BATCH).
        chroma_error: How far each pixel is from every colour (H, W), as half a squared distance in noise units.
    """

    levels: Array
    odds: list[Array]
    chroma_error: Array

    @classmethod
    def fit(
        cls, geometry: GeometricField, observed: Image, tile: Image, bins: Array, chroma_noise: float
    ) -> "AlbedoModel":
        """Build the model from the image and its unlit mean tile, both as `split_brightness` gives them."""
        inside = geometry.working_image.inside
        palette, labels = _cluster_colours(tile, chroma_noise)
        one_hot = np.eye(len(palette), dtype=np.float32)[labels]
        sigma = MISREGISTRATION + 1 / geometry.tile_size.median
        prior = geometry.tile_grid.blur(one_hot, sigma).reshape(-1, len(palette)).T.copy()
        brightness, first, second = (observed[..., k][inside] for k in range(3))
        bins, confidence, typical = bins[inside], geometry.confidence[inside], prior.mean(1, keepdims=True)

        def weigh(part: slice) -> tuple[Array, Array]:
            errors = np.square(first[part] - palette[:, 1:2]) + np.square(second[part] - palette[:, 2:])
            errors /= 2 * (chroma_noise**2 + DARK_CHROMA_NOISE**2 / np.exp(brightness[part]))
            outlier = MIN_OUTLIER_PRIOR + OUTLIER_PRIOR * (1 - confidence[part]) ** 2
            unlikeliness = np.square(np.square(1 + errors / CHROMA_TAIL))
            return (prior.take(bins[part], 1) + outlier * typical) / unlikeliness, errors.min(0)

        odds, least_errors = zip(*parallel_map(weigh, _batches(len(bins))), strict=True)
        chroma_error = np.zeros(inside.shape, np.float32)
        chroma_error[inside] = np.concatenate(least_errors)
        return cls(palette[:, 0], list(odds), chroma_error)

    def posterior(self, unlit: Array, tolerance: float) -> tuple[Array, Array]:
        """Return the mean and variance (N,) of the log albedo.

        Args:
            unlit: Each selected pixel's log brightness (N,), less the current estimate of the light.
            tolerance: How far off that estimate may be.
        """

        def moments(batch: tuple[slice, Array]) -> Array:
            part, odds = batch
            spread = 1 + np.square((unlit[part] - self.levels[:, None]) / np.float32(2 * tolerance))
            belief = odds / (spread * spread * np.sqrt(spread)) + np.float32(1e-30)  # Student's t
            return np.array([np.einsum("kn,k->n", belief, self.levels**power) for power in range(3)])

        total, first, second = np.hstack(parallel_map(moments, zip(_batches(len(unlit)), self.odds, strict=True)))
        return first / total, np.maximum(second / total - (first / total) ** 2, 0)


def _batches(count: int) -> list[slice]:
    return [slice(start, start + BATCH) for start in range(0, count, BATCH)]


def _cluster_colours(tile: Image, chroma_noise: float) -> tuple[Array, Array]:
    """Return the tile's palette (K, 3) and each bin's label, by k-means from farthest-point centres."""
    scale = np.array([1 / BRIGHTNESS_STEP, CHROMA_WEIGHT / chroma_noise, CHROMA_WEIGHT / chroma_noise], np.float32)
    points = tile.reshape(-1, 3) * scale
    centres = [points[np.argmin(np.abs(points - np.median(points, 0)).sum(1))]]
    distances = np.full(len(points), np.inf)
    while (
        len(centres) < MAX_COLOURS
        and (distances := np.minimum(distances, np.linalg.norm(points - centres[-1], axis=1))).max() > 1
    ):
        centres.append(points[np.argmax(distances)])
    means = np.array(centres)
    for _ in range(KMEANS_STEPS):
        labels = np.unique(((points[:, None] - means) ** 2).sum(2).argmin(1), return_inverse=True)[1]
        means = np.array([points[labels == label].mean(0) for label in range(labels.max() + 1)])
    return means / scale, labels.reshape(tile.shape[:2])
