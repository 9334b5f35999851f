"""Shape from shading: the fold network's normals at several scales, refined as a height field from coarse to fine.

This is the default method. It replaces section 3.1 of Fang and Hart's "Textureshop", which is the "gradient" method.
"""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import (
    dilate_mask,
    inpaint_pull_push,
    resize,
    scaled_shape,
    smoothstep,
    weighted_blur,
    weighted_resize,
)
from ..imaging.threads import run_in_background
from ..progress import Progress, no_progress
from .body import fit_lambertian_shading, inflate_silhouette
from .cast_shadows import remove_cast_shadows
from .fold_network import predict_normals
from .normals import normalise, normals_from_slopes, normals_from_tilts, tilts_from_normals
from .refinement import refine_normals
from .shading import Shading

# Sizes are the root of the garment's area, in pixels.
NETWORK_SIZES = (70, 110, 190)  # the network sees a figure best at the first, and narrow folds at the last
MERGING = ((4.0, 0.6), (2.0, 0.8))  # per finer scale: a sigma in pixels, and the coarser scale's weight above it
REFINING_SIZES = (110, 260)  # larger fits finer wrinkles, and is slower
MAX_GRID_AREA = 4.0  # times the size squared: bounds the grid of a thin or scattered selection
WORN_ROUNDNESS = 0.55  # a clothed torso is flatter than its silhouette suggests
NORMAL_CONTRAST = 0.8  # range of log shading below which the light is taken to be soft, and not the cloth flat
MAX_BOOST = 1.6  # of soft shading's contrast. More finds folds in softer light, and also in noise
# A smooth round body, such as a vase, is told better by its silhouette than by its shading, which may even be painted.
SILHOUETTE_WEIGHT = 0.8  # the most that the silhouette counts
ROUND_BODY = 0.25, 0.45  # the roundness that its shading must show
FOLDLESS = 0.05, 0.11  # the share of its shading that may be fine detail
EXPLAINED = 0.3, 0.5  # and that its silhouette must explain
# Where a garment's body is known from elsewhere. Lengths are shares of its size.
BROADEST_FOLD = 0.045  # anything broader belongs to the body
BODY_BLUR = 0.03  # how blurred that body is; the silhouette supplies what is finer
MIN_ROUNDNESS = 0.3  # what a garment that lies flat counts as, so that a roundness of 1 does not balloon it

CONTRAST_QUANTILES = 0.03, 0.97  # between which the range of log shading is measured
BOOST_EXPONENT = 0.7  # 1 would give all soft shading the same contrast
LOG_SHADING_RANGE = -6, 1.5  # keeps black pixels and specular highlights from dominating
UNIFORM_RANGE = 0.02  # of log shading: below this the cloth has no folds, whatever its silhouette suggests
MIN_LIGHT_Z = 0.2  # keeps an estimated light in front of the garment
DETAIL_SIGMA = 0.02  # of the size: finer shading counts as folds


@dataclass(frozen=True)
class SurfaceShape:
    """A surface, as a smooth body plus folds, so that each can be scaled by itself.

    Attributes:
        body: (H, W, 2) tilts in radians (see the normals module) of the fully round body.
        folds: (H, W, 2) tilts of everything else.
        roundness: From 0 to 1: the share of `body` that the surface has.
        light: (3,) unit vector toward the light, with y down.
    """

    body: Array
    folds: Array
    roundness: float
    light: Array

    def resized(self, shape: tuple[int, ...]) -> "SurfaceShape":
        return SurfaceShape(resize(self.body, shape), resize(self.folds, shape), self.roundness, self.light)

    def with_body(self, body: Array, inside: Mask) -> "SurfaceShape":
        """Return the folds of this shape on another `body`: tilts that are right at a large scale, but blurred."""
        sigma, weight = BROADEST_FOLD * float(inside.sum()) ** 0.5, inside + np.float32(1e-6)
        share = _fit_roundness(self.body, body, inside)
        # The silhouette tells how steeply the body turns away at its very edge.
        rim = self.body - weighted_blur(self.body, weight, BODY_BLUR * float(inside.sum()) ** 0.5)
        roundness = max(MIN_ROUNDNESS, round(share, 2))
        folds = self.folds - weighted_blur(self.folds, weight, sigma)
        return SurfaceShape((body + np.float32(share) * rim) / np.float32(roundness), folds, roundness, self.light)

    def normals(self, fold_depth: float = 1.0, roundness: float | None = None) -> Array:
        """Return (H, W, 3) unit normals, with the folds scaled and, if it is given, another roundness."""
        roundness = self.roundness if roundness is None else roundness
        return normals_from_tilts(np.float32(roundness) * self.body + np.float32(fold_depth) * self.folds)


def recover_shape(
    shading: Shading, *, light: Array | None = None, worn: float = 0.0, progress: Progress = no_progress
) -> SurfaceShape:
    """Recover a garment's shape from its shading.

    Args:
        shading: The photo's shading, with the albedo removed.
        light: (3,) unit vector toward the light, with y down. None estimates it.
        worn: From 0 to 1: the confidence that someone wears the garment, which makes it rounder.
        progress: Told of each step.

    Returns:
        The shape, on the shading's grid.
    """
    solid = shading.solid
    inflation = run_in_background(inflate_silhouette, solid)
    log_shading = remove_cast_shadows(shading.measured, solid)
    extent = float(np.ptp(np.quantile(log_shading[solid], CONTRAST_QUANTILES)))
    boost = np.clip((NORMAL_CONTRAST / max(extent, 1e-3)) ** BOOST_EXPONENT, 1, MAX_BOOST)
    brightness = np.exp(
        log_shading.clip(*LOG_SHADING_RANGE) * np.float32(max(boost, shading.contrast) if boost > 1 else 1)
    )
    inflated = normals_from_slopes(inflation.result())

    progress(0.1, "Reading the folds")
    tilts, light = _predict_tilts(brightness, solid, inflated, light)
    if np.ptp(shading.measured[solid]) < UNIFORM_RANGE:
        tilts[:] = 0
    body_future = run_in_background(
        lambda: tilts_from_normals(normals_from_slopes(inflate_silhouette(solid, hem=worn)) if worn > 0 else inflated)
    )
    for done, size in enumerate(REFINING_SIZES):
        progress(0.5 + 0.2 * done, "Fitting the surface")
        tilts = _refine_at(size, tilts, brightness, solid, light)

    body = body_future.result()
    roundness = _fit_roundness(body, tilts, solid)
    if roundness > ROUND_BODY[0] and extent > NORMAL_CONTRAST / 2:
        trust = (
            SILHOUETTE_WEIGHT
            * float(smoothstep(np.array(roundness), *ROUND_BODY))
            * _smooth_body_confidence(log_shading, solid, inflated)
        )
        tilts += np.float32(trust) * (body - tilts)
        roundness = _fit_roundness(body, tilts, solid)
    return SurfaceShape(body, tilts - np.float32(roundness) * body, max(roundness, WORN_ROUNDNESS * worn), light)


def _refine_at(size: int, tilts: Array, brightness: Array, solid: Mask, light: Array) -> Array:
    """Refine tilts on a grid where the garment has this size, keeping their finer detail."""
    small, inside = _resample_to_size(brightness, solid, min(size, solid.sum() ** 0.5))
    guess = resize(tilts, inside.shape)
    change = tilts_from_normals(refine_normals(small, inside, normals_from_tilts(guess), light)) - guess
    return tilts + resize(change, solid.shape, smooth=True)


def _fit_roundness(body: Array, tilts: Array, solid: Mask) -> float:
    """Return the least-squares coefficient of `body` in `tilts`, from 0 to 1."""
    return float(np.clip((tilts * body)[solid].sum() / ((body**2)[solid].sum() + 1e-6), 0, 1))


def _smooth_body_confidence(log_shading: Array, solid: Mask, inflated: Array) -> float:
    """Return the confidence, from 0 to 1, that the object has no folds and is shaded as its silhouette suggests."""
    small, inside = _resample_to_size(log_shading, solid, REFINING_SIZES[0])
    inner = dilate_mask(inside, -1.5) if dilate_mask(inside, -1.5).any() else inside
    fine = (small - weighted_blur(small, inside + np.float32(1e-4), DETAIL_SIGMA * inside.sum() ** 0.5))[inner].std()
    explained = fit_lambertian_shading(np.exp(small), inside, normalise(resize(inflated, inside.shape)))[2]
    return float(
        (1 - smoothstep(fine / (small[inside].std() + 1e-6), *FOLDLESS)) * smoothstep(np.array(explained), *EXPLAINED)
    )


def _resample_to_size(brightness: Array, solid: Mask, size: float) -> tuple[Array, Mask]:
    """Resample an image and its mask so that the garment has this size, inpainting what lies outside it."""
    shape = scaled_shape(solid.shape, size / max(solid.sum(), solid.size / MAX_GRID_AREA) ** 0.5)
    small, weight = weighted_resize(brightness, solid, shape)
    inside = weight >= weight.max() / 2
    return inpaint_pull_push(small, inside), inside


def _predict_tilts(brightness: Array, solid: Mask, inflated: Array, light: Array | None) -> tuple[Array, Array]:
    """Run the fold network at each size. Return tilts, with each frequency band from its best size, and the light."""
    grids = [
        (small, inside, normalise(resize(inflated, inside.shape)))
        for small, inside in (_resample_to_size(brightness, solid, size) for size in NETWORK_SIZES)
    ]
    if light is None:
        light = normalise(predict_normals(*grids[0])[1] + predict_normals(*grids[1])[1])
        light = normalise(np.array([light[0], light[1], max(light[2], MIN_LIGHT_Z)], np.float32))
    tilts, *finer = (inpaint_pull_push(tilts_from_normals(predict_normals(*grid, light)[0]), grid[1]) for grid in grids)
    for prediction, (_, inside, _), (sigma, share) in zip(finer, grids[1:], MERGING, strict=True):
        coarser = resize(tilts, inside.shape, smooth=True)
        tilts = prediction + share * weighted_blur(coarser - prediction, inside + np.float32(1e-4), sigma)
    return resize(tilts, solid.shape, smooth=True), light
