"""The lighting deformation field: the image divided by the pattern's albedo (section 3.2).

Brightness, albedo and light are all natural logs here, so that dividing is subtracting.
"""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.poisson import PoissonSolver, edges_within
from ..imaging.resample import blur, inpaint_pull_push, local_range, resize, smoothstep
from .albedo import AlbedoModel, split_brightness
from .geometric_field import GeometricField
from .perspective import TileSize

# The first estimate, which alternates between the mean tile and a blurred ratio to it. Sigmas are in tiles.
INITIAL_SIGMA, RATIO_SIGMA = 0.8, 0.2
MEAN_TILE_ROUNDS = 2
MIN_TILE_WEIGHT = 1e-3  # of a pixel with no confidence
UNMARKED_WEIGHT = 0.01  # of a pixel outside the evenly lit region, if there is one

# Noise is measured where the tile is flat and well matched, since misregistration does not show there.
WELL_MATCHED, WELL_MATCHED_QUANTILE = 0.8, 0.8  # a confidence, or this quantile of it if that is lower
MIN_CHROMA_NOISE, CHROMA_NOISE_GAIN = 0.012, 1.2
GRAIN_SIGMA, GRAIN_PIXELS = 0.05, 1.5  # in tiles, and at least in pixels: finer residuals are the weave's grain
NOISE_QUANTILE, QUANTILE_TO_SIGMA = 0.4, 1.9  # a robust standard deviation, from absolute residuals
MAX_TILE_VARIANCE, TILE_VARIANCE_SIGMA = 0.2, 0.03  # a bound on one pixel's share, and a blur in tiles

# How far the light is smoothed. More hides the weave and the differences between tiles, and loses narrow shadows.
MIN_RADIUS = 0.6  # in pixels
GRAIN_PER_PIXEL, MAX_GRAIN_RADIUS = 0.05, 2.5  # the grain that adds a pixel, and the most that it adds
SCATTER_LIMIT, SCATTER_RADIUS = 0.105, 0.45  # this much scatter between tiles adds this many tiles
SCATTER_EXPONENT, MAX_SCATTER_FACTOR = 5, 1.2
UNRESOLVED_GRAIN = (0.1, 0.22)  # stronger grain is the pattern itself, in lines too fine for the tile to follow
UNMATCHED_CONFIDENCE = (0.25, 0.5)  # with a lower mean confidence the tile is no guide, and would leave a ghost
UNRESOLVED_RADIUS = 0.6  # in tiles, in either of those cases
LOST_SHADOW_RADII = (2.0, 4.0)  # in pixels: from keeping narrow shadows to losing them all

# Refinement. A pixel's weight falls with the variance of its albedo, and light is interpolated across the doubtful.
TOLERANCES = (0.8, 0.5, 0.3)  # at each round, how far the light may be from its last estimate
EDGE_UNCERTAINTY = 0.3  # of the albedo's local range
TILE_VARIANCE_WEIGHT = 0.3
BASE_UNCERTAINTY = 0.08
FULL_WEIGHT_QUANTILE = 0.3  # of the variance
CHROMA_OUTLIER = 6  # the chroma error that halves a pixel's weight
GHOST_SIGMA = 0.4  # in tiles: the window of the regression on the pattern
GHOST_RIDGE = 0.3  # of the pattern's mean energy: more removes less ghost, and less true shading
MAX_GHOST = 0.5  # of the pattern's contrast

FULLY_LIT_QUANTILE = 0.8  # of the light: where a fabric shows its own colour
MAX_LIGHT = 0.6  # above full light
FINAL_SIGMA = 0.6  # in pixels


@dataclass(frozen=True)
class LightingField:
    """The lighting deformation field. Arrays are (H, W) logs on the working image.

    Attributes:
        light: 0 in full light, and negative in shadow.
        albedo: The image's brightness without the light, up to a constant.
        tile_albedo: The mean tile's brightness at each pixel, on the same scale.
        smoothed: How far narrow shadows are missing from the light, from 0 to 1.
    """

    light: Array
    albedo: Array
    tile_albedo: Array
    smoothed: float


class _Noise(NamedTuple):
    """How the unlit image differs from the mean tile."""

    chroma: float
    grain: float  # the standard deviation of fine differences in brightness
    scatter: float  # and that of broad ones, as between bricks
    tile_variance: Array  # (H, W): how much the part of the tile at each pixel varies between tiles


def estimate_lighting_field(geometry: GeometricField, evenly_lit: Mask | None = None) -> LightingField:
    """Separate a patterned photo's shading from its albedo.

    Section 3.2 of Liu, Lin and Hays, "Near-Regular Texture Analysis and Manipulation". The paper extracts the light
    on the straightened texture and warps it back. This works in the image, and infers each pixel's albedo, since a
    plain ratio to the mean tile keeps a ghost of every edge.

    Args:
        geometry: The geometric field, with its working image.
        evenly_lit: Optionally, where the pattern is in full light: a bool mask of any size over the photo.

    Returns:
        The light and the albedo.
    """
    inside = geometry.working_image.inside
    reference = inside & (False if evenly_lit is None else resize(evenly_lit, inside.shape) > 0.5)
    weights = (geometry.confidence**2 + np.float32(MIN_TILE_WEIGHT)) * inside
    weights = weights * (reference + np.float32(UNMARKED_WEIGHT if reference.any() else 1))
    bins = geometry.tile_grid.bins(geometry.places + geometry.phases)
    observed = split_brightness(geometry.working_image.colours)
    brightness = observed[..., 0].copy()

    tile, light = _fit_mean_tile(geometry, observed, bins, weights)
    expected = tile.reshape(-1, 3).take(bins, 0)
    noise = _measure_noise(geometry, observed, expected, light, bins, weights)
    model = AlbedoModel.fit(geometry, observed, tile, bins, noise.chroma)
    radius = _smoothing_radius(geometry, noise)

    links = edges_within(inside)
    for tolerance in TOLERANCES:
        albedo, variance = expected[..., 0].copy(), np.zeros_like(light)
        albedo[inside], variance[inside] = model.posterior((brightness - light)[inside], tolerance)
        ratio = brightness - albedo
        ratio -= _pattern_ghost(ratio, albedo, inside, geometry.tile_size)
        solver = PoissonSolver(*links, _data_weight(albedo, variance, model, noise, inside) / radius**2)
        light = solver.solve(0.0, 0.0, cv2.medianBlur(ratio, 3), start=light, tolerance=1e-3)

    relative = blur(inpaint_pull_push(light, inside), FINAL_SIGMA) - np.float32(_full_light(geometry, light, reference))
    return LightingField(
        light=np.minimum(relative, np.float32(MAX_LIGHT)),
        albedo=brightness - light,
        tile_albedo=expected[..., 0],
        smoothed=float(smoothstep(np.median(radius), *LOST_SHADOW_RADII)),
    )


def _fit_mean_tile(geometry: GeometricField, observed: Image, bins: Array, weights: Array) -> tuple[Image, Array]:
    """Return the unlit mean tile, and a smooth first estimate of the light."""
    brightness, unlit, selected = observed[..., 0], observed.copy(), geometry.working_image.inside + np.float32(1e-4)
    light = geometry.tile_size.blur(brightness, INITIAL_SIGMA, selected)
    for _ in range(MEAN_TILE_ROUNDS):
        unlit[..., 0] = brightness - light
        tile = geometry.tile_grid.mean(bins, unlit, weights)
        light = geometry.tile_size.blur(brightness - tile[..., 0].take(bins), RATIO_SIGMA, selected)
    return tile, light


def _measure_noise(
    geometry: GeometricField, observed: Image, expected: Image, light: Array, bins: Array, weights: Array
) -> _Noise:
    inside, confidence, grid = geometry.working_image.inside, geometry.confidence, geometry.tile_grid
    contrast = local_range(expected[..., 0], 1)
    matched = inside & (confidence >= min(WELL_MATCHED, np.quantile(confidence[inside], WELL_MATCHED_QUANTILE)))
    flat = matched & (contrast <= np.quantile(contrast[matched], 0.5))
    chroma_error = float(np.median(np.hypot(*((observed[..., k] - expected[..., k])[flat] for k in (1, 2)))))

    residual = observed[..., 0] - light - expected[..., 0]
    sigma = max(GRAIN_SIGMA, GRAIN_PIXELS / geometry.tile_size.median)
    broad = geometry.tile_size.blur(residual, sigma, flat + np.float32(1e-3))
    grain, scatter = (
        QUANTILE_TO_SIGMA * float(np.quantile(np.abs(part[flat]), NOISE_QUANTILE)) for part in (residual - broad, broad)
    )
    tile_variance = grid.mean(bins, np.minimum(residual**2, MAX_TILE_VARIANCE)[..., None], weights)
    tile_variance = grid.blur(tile_variance, TILE_VARIANCE_SIGMA).ravel()[bins]
    return _Noise(MIN_CHROMA_NOISE + CHROMA_NOISE_GAIN * chroma_error, grain, scatter, tile_variance)


def _smoothing_radius(geometry: GeometricField, noise: _Noise) -> Array:
    """Return how far to smooth the light at each pixel (H, W), in pixels."""
    tile_sides, confidence = geometry.tile_size.local, geometry.confidence[geometry.working_image.inside].mean()
    for_grain = MIN_RADIUS + min(MAX_GRAIN_RADIUS, noise.grain / GRAIN_PER_PIXEL)
    scatter_factor = min(MAX_SCATTER_FACTOR, (noise.scatter / SCATTER_LIMIT) ** SCATTER_EXPONENT)
    radius = for_grain + SCATTER_RADIUS * tile_sides * scatter_factor
    unresolved = max(
        smoothstep(np.array(noise.grain), *UNRESOLVED_GRAIN), 1 - smoothstep(confidence, *UNMATCHED_CONFIDENCE)
    )
    return np.maximum(radius, UNRESOLVED_RADIUS * tile_sides * unresolved)


def _pattern_ghost(ratio: Array, albedo: Array, inside: Mask, tile_size: TileSize) -> Array:
    """Return the part of the ratio that still follows the pattern, as where specular light lowers its contrast."""
    weight = inside + np.float32(1e-4)
    detail, pattern = (part - tile_size.blur(part, GHOST_SIGMA, weight) for part in (ratio, albedo))
    energy = tile_size.blur(pattern * pattern * weight, GHOST_SIGMA)
    slope = tile_size.blur(detail * pattern * weight, GHOST_SIGMA) / (energy + GHOST_RIDGE * energy.mean() + 1e-4)
    return pattern * slope.clip(-MAX_GHOST, MAX_GHOST)


def _data_weight(albedo: Array, variance: Array, model: AlbedoModel, noise: _Noise, inside: Mask) -> Array:
    """Return how far each pixel's ratio can be trusted (H, W), from nearly 0 to 1."""
    variance = (
        cv2.dilate(variance, np.ones((3, 3), np.uint8))
        + (EDGE_UNCERTAINTY * local_range(albedo, 1)) ** 2
        + TILE_VARIANCE_WEIGHT * noise.tile_variance
        + np.float32(BASE_UNCERTAINTY**2 + noise.scatter**2)
    )
    certainty = np.minimum(1, np.quantile(variance[inside], FULL_WEIGHT_QUANTILE) / variance) ** 2
    return certainty / (1 + (model.chroma_error / CHROMA_OUTLIER) ** 2) + 1e-5


def _full_light(geometry: GeometricField, light: Array, reference: Mask) -> float:
    """Return the level that counts as full light: the reference region's, or else a high quantile."""
    if reference.any():
        return float(np.median(light[reference]))
    patterned = geometry.working_image.inside & (geometry.confidence > 0.5)
    return float(
        np.quantile(light[patterned if patterned.any() else geometry.working_image.inside], FULLY_LIT_QUANTILE)
    )
