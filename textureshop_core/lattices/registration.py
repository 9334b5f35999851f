"""The data term of dense registration: comparing the image with its mean tile, warped by the current field."""

from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.resample import smoothstep
from ..imaging.threads import parallel_map, run_in_background
from .mean_tile import TileGrid
from .perspective import MIN_SIGMA, TileSize
from .working_image import WorkingImage

# Sigmas, in tiles. Shading can change quickly, so only a band of frequencies is compared.
BAND_RATIO, BAND_OFFSET = 3.5, 0.06  # the band's coarse end, from its fine end; wider lets in more shading
SHADING_SIGMA = 0.25
CORRELATION_SIGMA = 0.3
ENERGY_FLOOR = 0.03  # of the tile's mean energy: lets a blank part of the tile match a blank part of the image
GAIN_RANGE = (0.5, 2.5)  # how far the image's local contrast is scaled to the tile's
CONFIDENCE_RAMP = (0.25, 0.8)  # the correlations that give no confidence, and full
MISFIT_QUANTILE = 0.7  # of the correlation: judges by the parts that are already aligned
MISFIT_STRIDE = 7


class Comparison(NamedTuple):
    """How the image differs from the warped tile.

    Attributes:
        tensor: The normal matrix of a change in each pixel's lattice coordinates (H, W, 3), as uu, uv and vv.
        gradient: The right-hand side of those equations (H, W, 2).
        confidence: How well the two agree (H, W), from 0 to 1.
        unshaded: The image's features without their shading (H, W, 3).
        misfit: The share of the pattern that the tile leaves unexplained.
    """

    tensor: Array
    gradient: Array
    confidence: Array
    unshaded: Image
    misfit: float


def compare_with_tile(
    image: WorkingImage, grid: TileGrid, tile: Image, coordinates: Array, tile_size: TileSize, sigma: float
) -> Comparison:
    """Compare the image with a zero-mean `tile` sampled at `coordinates` (H, W, 2), both blurred by `sigma` tiles."""
    weight = image.inside + np.float32(1e-4)
    coarse_sigma = BAND_RATIO * max(sigma, MIN_SIGMA / tile_size.median) + BAND_OFFSET
    warped = grid.sample(tile, coordinates)
    unshaded = run_in_background(
        lambda: image.features - tile_size.blur(image.features - warped, SHADING_SIGMA, weight)
    )

    def band_pass(values: Image) -> Image:
        fine = tile_size.blur(values, sigma)
        return fine - tile_size.blur(fine, coarse_sigma, weight)

    def derivative(axis: int) -> Image:
        return grid.sample((np.roll(tile, -1, axis) - np.roll(tile, 1, axis)) * np.float32(grid.side / 2), coordinates)

    def dot(pair: tuple[Image, Image]) -> Array:
        return np.einsum("hwc,hwc->hw", *pair) * image.inside

    observed, model, by_u, by_v = parallel_map(band_pass, (image.features, warped, *parallel_map(derivative, (1, 0))))
    covariance, observed_energy, model_energy = parallel_map(
        lambda pair: tile_size.blur(dot(pair), CORRELATION_SIGMA),
        ((observed, model), (observed, observed), (model, model)),
    )
    floor = ENERGY_FLOOR * float(model_energy[image.inside].mean()) + 1e-7
    correlation = (covariance + floor) / np.sqrt((observed_energy + floor) * (model_energy + floor))
    error = observed * np.sqrt((model_energy + floor) / (observed_energy + floor)).clip(*GAIN_RANGE)[..., None] - model
    uu, uv, vv, *gradient = parallel_map(dot, ((by_u, by_u), (by_u, by_v), (by_v, by_v), (by_u, error), (by_v, error)))
    scale = np.float32(2 / (float((uu + vv)[image.inside].mean()) + 1e-6))
    return Comparison(
        tensor=cv2.merge([uu, uv, vv]) * scale,
        gradient=cv2.merge(gradient) * scale,
        confidence=smoothstep(correlation, *CONFIDENCE_RAMP),
        misfit=1 - float(np.quantile(correlation[image.inside][::MISFIT_STRIDE], MISFIT_QUANTILE)),
        unshaded=unshaded.result(),
    )
