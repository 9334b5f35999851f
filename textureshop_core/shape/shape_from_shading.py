"""Shape from shading: the fold network's normals at several scales, refined as a height field from coarse to fine.

What proves to be a solid object is read by the object network as well.

This is the default method. It replaces section 3.1 of Fang and Hart's "Textureshop", which is the "gradient" method.
"""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import (
    inpaint_pull_push,
    resize,
    smoothstep,
    weighted_blur,
)
from ..imaging.threads import run_in_background
from ..progress import Progress, no_progress
from .body import inflate_silhouette
from .cast_shadows import remove_cast_shadows
from .fold_network import predict_normals
from .normals import normalise, normals_from_slopes, normals_from_tilts, tilts_from_normals
from .object_shape import MIN_LIGHT_Z, predict_object_tilts, resample_to_size, smooth_body_confidence, standing_tilts
from .refinement import WEIGHTS, Weights, refine_normals
from .shading import Shading

# Sizes are the root of the garment's area, in pixels.
NETWORK_SIZES = (70, 110, 190)  # the network sees a figure best at the first, and narrow folds at the last
MERGING = ((4.0, 0.6), (2.0, 0.8))  # per finer scale: a sigma in pixels, and the coarser scale's weight above it
REFINING_SIZES = (110, 260)  # larger fits finer wrinkles, and is slower
WORN_ROUNDNESS = 0.55  # a clothed torso is flatter than its silhouette suggests
NORMAL_CONTRAST = 0.8  # range of log shading below which the light is taken to be soft, and not the cloth flat
MAX_BOOST = 1.6  # of soft shading's contrast. More finds folds in softer light, and also in noise
# A smooth round body, such as a vase, is told better by its silhouette than by its shading, which may even be painted.
SILHOUETTE_WEIGHT = 0.8  # the most that the silhouette counts
ROUND_BODY = 0.25, 0.45  # the roundness that its shading must show
# A solid object is rounder than any cloth. It is read by the object network too.
SOLID_ROUNDNESS, WORN_HANDICAP = (0.35, 0.46), 0.18  # the second is taken from the roundness of what seems to be worn
OBJECT_WEIGHT = 0.75  # of that network; the two err differently, so their mean is better than either
# A solid bends both ways at once, and its broad shading is shape and not the light's falloff.
SOLID_WEIGHTS = Weights(guess=0.05, bending=0.02, along=0.2, falloff_sigma=25, hollow=0.01)
# Where a garment's body is known from elsewhere. Lengths are shares of its size.
BROADEST_FOLD = 0.045  # anything broader belongs to the body
BODY_BLUR = 0.03  # how blurred that body is; the silhouette supplies what is finer
MIN_ROUNDNESS = 0.3  # what a garment that lies flat counts as, so that a roundness of 1 does not balloon it

FITTING_BEGINS = 0.5  # the progress at which the networks are done
CONTRAST_QUANTILES = 0.03, 0.97  # between which the range of log shading is measured
BOOST_EXPONENT = 0.7  # 1 would give all soft shading the same contrast
LOG_SHADING_RANGE = -6, 1.5  # keeps black pixels and specular highlights from dominating
UNIFORM_RANGE = 0.02  # of log shading: below this the cloth has no folds, whatever its silhouette suggests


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
    body_future = run_in_background(
        lambda: tilts_from_normals(normals_from_slopes(inflate_silhouette(solid, hem=worn)) if worn > 0 else inflated)
    )

    progress(0.1, "Reading the folds")
    given_light = light
    tilts, light = _predict_tilts(brightness, solid, inflated, light)
    if np.ptp(shading.measured[solid]) < UNIFORM_RANGE:
        tilts[:] = 0
    body = body_future.result()
    solidity = _solidity(_fit_roundness(body, tilts, solid), worn)
    weights = WEIGHTS
    if solidity > 0:
        progress(0.3, "Reading the form")
        colours = shading.colours if shading.pattern is None else np.dstack([brightness] * 3)
        solid_tilts, solid_light = predict_object_tilts(colours, solid, inflated, given_light, solid.sum() ** 0.5)
        tilts += np.float32(OBJECT_WEIGHT * solidity) * (solid_tilts - tilts)
        tilts += np.float32(solidity) * standing_tilts(solid, inflated)
        light = normalise(light + np.float32(solidity) * (solid_light - light))
        weights = SOLID_WEIGHTS if solidity > 0.5 else WEIGHTS
    for done, size in enumerate(REFINING_SIZES):
        progress(FITTING_BEGINS + 0.2 * done, "Fitting the surface")
        tilts = _refine_at(size, tilts, brightness, solid, light, weights)

    roundness = _fit_roundness(body, tilts, solid)
    if roundness > ROUND_BODY[0] and extent > NORMAL_CONTRAST / 2:
        trust = (
            SILHOUETTE_WEIGHT
            * float(smoothstep(np.array(roundness), *ROUND_BODY))
            * smooth_body_confidence(log_shading, solid, inflated)
        )
        tilts += np.float32(trust) * (body - tilts)
        roundness = _fit_roundness(body, tilts, solid)
    return SurfaceShape(body, tilts - np.float32(roundness) * body, max(roundness, WORN_ROUNDNESS * worn), light)


def _refine_at(size: int, tilts: Array, brightness: Array, solid: Mask, light: Array, weights: Weights) -> Array:
    """Refine tilts on a grid where the garment has this size, keeping their finer detail."""
    small, inside = resample_to_size(brightness, solid, min(size, solid.sum() ** 0.5))
    guess = resize(tilts, inside.shape)
    change = tilts_from_normals(refine_normals(small, inside, normals_from_tilts(guess), light, weights)) - guess
    return tilts + resize(change, solid.shape, smooth=True)


def _solidity(roundness: float, worn: float) -> float:
    """Return the confidence, from 0 to 1, that a shape this round is a solid object and not cloth."""
    return float(smoothstep(np.array(roundness - WORN_HANDICAP * worn), *SOLID_ROUNDNESS))


def _fit_roundness(body: Array, tilts: Array, solid: Mask) -> float:
    """Return the least-squares coefficient of `body` in `tilts`, from 0 to 1."""
    return float(np.clip((tilts * body)[solid].sum() / ((body**2)[solid].sum() + 1e-6), 0, 1))


def _predict_tilts(brightness: Array, solid: Mask, inflated: Array, light: Array | None) -> tuple[Array, Array]:
    """Run the fold network at each size. Return tilts, with each frequency band from its best size, and the light."""
    grids = [
        (small, inside, normalise(resize(inflated, inside.shape)))
        for small, inside in (resample_to_size(brightness, solid, size) for size in NETWORK_SIZES)
    ]
    if light is None:
        light = normalise(predict_normals(*grids[0])[1] + predict_normals(*grids[1])[1])
        light = normalise(np.array([light[0], light[1], max(light[2], MIN_LIGHT_Z)], np.float32))
    tilts, *finer = (inpaint_pull_push(tilts_from_normals(predict_normals(*grid, light)[0]), grid[1]) for grid in grids)
    for prediction, (_, inside, _), (sigma, share) in zip(finer, grids[1:], MERGING, strict=True):
        coarser = resize(tilts, inside.shape, smooth=True)
        tilts = prediction + share * weighted_blur(coarser - prediction, inside + np.float32(1e-4), sigma)
    return resize(tilts, solid.shape, smooth=True), light
