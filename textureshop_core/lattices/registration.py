"""The data term of dense registration: comparing the image with its mean tile, warped by the current field."""

from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import repeat_channels, smoothstep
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
HALVED_FROM = 1.05  # in pixels: a band that is blurred this much is compared at half size
_SUM = np.ones((1, 3), np.float32)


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
    places = grid.wrap(coordinates)
    slopes = [(np.roll(tile, -1, axis) - np.roll(tile, 1, axis)) * np.float32(grid.side / 2) for axis in (1, 0)]
    layers = [image.features, *parallel_map(lambda part: grid.sample(part, places), (tile, *slopes))]
    difference = image.features - layers[1]
    shading = run_in_background(tile_size.blur, difference, SHADING_SIGMA, image.inside + np.float32(1e-4))
    coarse_sigma = BAND_RATIO * max(sigma, MIN_SIGMA / tile_size.median) + BAND_OFFSET
    smallest = float(tile_size.local.min())
    if sigma * smallest < HALVED_FROM:
        *fields, misfit = _compare_bands(layers, image.inside, tile_size, sigma, coarse_sigma)
    else:
        rest = (sigma**2 - 1 / tile_size.median**2) ** 0.5  # halving has blurred by a pixel
        halves, inside = parallel_map(cv2.pyrDown, layers), image.inside[::2, ::2]
        if not inside.any():
            inside = np.ones_like(inside)
        *fields, misfit = _compare_bands(halves, inside, tile_size.halved(), rest, coarse_sigma)
        fields = [cv2.pyrUp(field, dstsize=image.inside.shape[::-1]) for field in fields]
    tensor, gradient, confidence = fields
    return Comparison(tensor, gradient, confidence, image.features - shading.result(), misfit)


def _compare_bands(
    layers: list[Image], inside: Mask, tile_size: TileSize, fine_sigma: float, coarse_sigma: float
) -> tuple[Array, Array, Array, float]:
    """Return a `Comparison`'s tensor, gradient, confidence and misfit from the image, the tile, and its two slopes."""
    selected = inside.astype(np.float32)
    weight = selected + np.float32(1e-4)

    def band_pass(values: Image) -> Image:
        fine = tile_size.blur(values, fine_sigma)
        fine -= tile_size.blur(fine, coarse_sigma, weight)
        return fine

    def dot(pair: tuple[Image, Image]) -> Array:
        return cv2.transform(pair[0] * pair[1], _SUM) * selected

    observed, model, by_u, by_v = parallel_map(band_pass, layers)
    covariance, observed_energy, model_energy = parallel_map(
        lambda pair: tile_size.blur(dot(pair), CORRELATION_SIGMA),
        ((observed, model), (observed, observed), (model, model)),
    )
    floor = ENERGY_FLOOR * float(model_energy[inside].mean()) + 1e-7
    correlation = (covariance + floor) / np.sqrt((observed_energy + floor) * (model_energy + floor))
    gain = np.sqrt((model_energy + floor) / (observed_energy + floor)).clip(*GAIN_RANGE)
    error = observed * repeat_channels(gain, observed) - model
    uu, uv, vv, *gradient = parallel_map(dot, ((by_u, by_u), (by_u, by_v), (by_v, by_v), (by_u, error), (by_v, error)))
    scale = np.float32(2 / (float((uu + vv)[inside].mean()) + 1e-6))
    misfit = 1 - float(np.quantile(correlation[inside][::MISFIT_STRIDE], MISFIT_QUANTILE))
    return (
        cv2.merge([uu, uv, vv]) * scale,
        cv2.merge(gradient) * scale,
        smoothstep(correlation, *CONFIDENCE_RAMP),
        misfit,
    )
