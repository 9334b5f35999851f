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
CHROMA_TAIL, CHROMA_EXPONENT = 3, 4  # a Student's t likelihood, so that a stain does not rule out every colour
BATCH = 1 << 14  # pixels that a thread takes at a time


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
        odds: The unnormalised probability that each selected pixel has each colour (N, K).
        chroma_error: How far each pixel is from every colour (H, W), as half a squared distance in noise units.
    """

    levels: Array
    odds: Array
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
        prior = geometry.tile_grid.blur(one_hot, sigma).reshape(-1, len(palette))
        outlier = (MIN_OUTLIER_PRIOR + OUTLIER_PRIOR * (1 - geometry.confidence) ** 2)[inside][:, None]
        pixels = observed[inside]
        variance = (chroma_noise**2 + DARK_CHROMA_NOISE**2 / np.exp(observed[..., 0][inside])).astype(np.float32)
        errors = sum((pixels[:, k, None] - palette[:, k]) ** 2 for k in (1, 2)) / (2 * variance[:, None])
        odds = (prior[bins[inside]] + outlier * prior.mean(0)) / (1 + errors / CHROMA_TAIL) ** CHROMA_EXPONENT
        chroma_error = np.zeros_like(observed[..., 0])
        chroma_error[inside] = errors.min(1)
        return cls(palette[:, 0], odds, chroma_error)

    def posterior(self, unlit: Array, tolerance: float) -> tuple[Array, Array]:
        """Return the mean and variance (N,) of the log albedo.

        Args:
            unlit: Each selected pixel's log brightness (N,), less the current estimate of the light.
            tolerance: How far off that estimate may be.
        """

        def moments(part: slice) -> Array:
            spread = 1 + np.square((unlit[part, None] - self.levels) / np.float32(2 * tolerance))
            belief = self.odds[part] / (spread * spread * np.sqrt(spread)) + np.float32(1e-30)  # Student's t
            return np.array([np.einsum("nk,k->n", belief, self.levels**power) for power in range(3)])

        batches = (slice(start, start + BATCH) for start in range(0, len(self.odds), BATCH))
        total, first, second = np.hstack(parallel_map(moments, batches))
        return first / total, np.maximum(second / total - (first / total) ** 2, 0)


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
