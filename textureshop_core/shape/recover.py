"""Shape from shading: the fold network's reading at several sizes, refined as a height field, coarse to fine."""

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
from .body import inflated_slopes, outline_shading
from .network import read_folds
from .normals import of_slopes, of_tilts, to_tilts, unit
from .refine import refine
from .shading import Shading
from .shadows import without_cast_shadows

# Sizes are the root of the garment's area, in pixels.
READING_SIZES = (70, 110, 190)  # the network sees a figure best at the first, and narrow folds at the last
MERGING = ((4.0, 0.6), (2.0, 0.8))  # for each finer reading: what is broader than this takes this share of the last
REFINING_SIZES = (110, 260)
MOST_PIXELS = 4.0  # times the size squared: bounds the grid of a thin or scattered selection
WORN_ROUNDNESS = 0.55  # a clothed torso is flatter than its outline suggests
LIVELY = 0.8  # range of log shading below which the light is taken to be soft, and not the cloth flat
MOST_BOOST = 1.6
# A smooth round body, such as a vase, is told better by its outline than by its shading, which may even be painted.
OUTLINE_SHARE = 0.8
SEEN_ROUND = 0.25, 0.45  # the roundness that its shading must show
FOLDLESS = 0.05, 0.11  # the share of its shading that may be fine detail
EXPLAINED = 0.3, 0.5  # and that its outline must explain
# Where a garment's body is known from elsewhere. Lengths are shares of its size.
BROADEST_FOLD = 0.045
BODY_BLUR = 0.03
LEAST_ROUNDNESS = 0.3  # what a garment that lies flat counts as, so that a roundness of 1 does not balloon it


@dataclass(frozen=True)
class Shape:
    """`body` and `folds` are fields of tilts. The surface is the body at `roundness`, plus the folds."""

    body: Array
    folds: Array
    roundness: float
    light: Array

    def resized(self, shape: tuple[int, ...]) -> "Shape":
        return Shape(resize(self.body, shape), resize(self.folds, shape), self.roundness, self.light)

    def on_body(self, body: Array, inside: Mask) -> "Shape":
        """Return the folds of this shape on another `body`: tilts that are right at a large scale, but blurred."""
        sigma, weight = BROADEST_FOLD * float(inside.sum()) ** 0.5, inside + np.float32(1e-6)
        share = _share_of(self.body, body, inside)
        # The outline tells how steeply the body turns away at its very edge.
        rim = self.body - weighted_blur(self.body, weight, BODY_BLUR * float(inside.sum()) ** 0.5)
        roundness = max(LEAST_ROUNDNESS, round(share, 2))
        folds = self.folds - weighted_blur(self.folds, weight, sigma)
        return Shape((body + np.float32(share) * rim) / np.float32(roundness), folds, roundness, self.light)

    def normals(self, fold_depth: float = 1.0, roundness: float | None = None) -> Array:
        roundness = self.roundness if roundness is None else roundness
        return of_tilts(np.float32(roundness) * self.body + np.float32(fold_depth) * self.folds)


def recover_shape(
    shading: Shading, *, light: Array | None = None, worn: float = 0.0, progress: Progress = no_progress
) -> Shape:
    """Recover a garment's shape on the shading's grid. `worn`, from 0 to 1, is how sure a body inside it is."""
    solid = shading.solid
    outline = run_in_background(inflated_slopes, solid)
    level = without_cast_shadows(shading.cloth, solid)
    extent = float(np.ptp(np.quantile(level[solid], (0.03, 0.97))))
    boost = np.clip((LIVELY / max(extent, 1e-3)) ** 0.7, 1, MOST_BOOST)
    brightness = np.exp(level.clip(-6, 1.5) * np.float32(max(boost, shading.contrast) if boost > 1 else 1))
    inflated = of_slopes(outline.result())
    progress(0.1, "Reading the folds")
    tilts, light = _read(brightness, solid, inflated, light)
    if np.ptp(shading.cloth[solid]) < 0.02:  # an even colour has no folds, whatever its outline suggests
        tilts[:] = 0
    body_to_come = run_in_background(
        lambda: to_tilts(of_slopes(inflated_slopes(solid, hem=worn)) if worn > 0 else inflated)
    )
    for done, size in enumerate(REFINING_SIZES):
        progress(0.5 + 0.2 * done, "Fitting the surface")
        small, inside = _reduced(brightness, solid, min(size, solid.sum() ** 0.5))
        guess = resize(tilts, inside.shape)
        change = to_tilts(refine(small, inside, of_tilts(guess), light)) - guess
        tilts = tilts + resize(change, solid.shape, smooth=True)

    body = body_to_come.result()
    seen = _share_of(body, tilts, solid)
    if seen > SEEN_ROUND[0] and extent > LIVELY / 2:
        trust = OUTLINE_SHARE * float(smoothstep(np.array(seen), *SEEN_ROUND)) * _smoothness(level, solid, inflated)
        tilts += np.float32(trust) * (body - tilts)
        seen = _share_of(body, tilts, solid)
    return Shape(body, tilts - np.float32(seen) * body, max(seen, WORN_ROUNDNESS * worn), light)


def _share_of(body: Array, tilts: Array, solid: Mask) -> float:
    return float(np.clip((tilts * body)[solid].sum() / ((body**2)[solid].sum() + 1e-6), 0, 1))


def _smoothness(level: Array, solid: Mask, inflated: Array) -> float:
    """Return from 0 to 1 how sure it is that this is a body with no folds, shaded roughly as its outline suggests."""
    small, inside = _reduced(level, solid, REFINING_SIZES[0])
    inner = dilate_mask(inside, -1.5) if dilate_mask(inside, -1.5).any() else inside
    fine = (small - weighted_blur(small, inside + np.float32(1e-4), 0.02 * inside.sum() ** 0.5))[inner].std()
    explained = outline_shading(np.exp(small), inside, unit(resize(inflated, inside.shape)))[2]
    return float(
        (1 - smoothstep(fine / (small[inside].std() + 1e-6), *FOLDLESS)) * smoothstep(np.array(explained), *EXPLAINED)
    )


def _reduced(brightness: Array, solid: Mask, size: float) -> tuple[Array, Mask]:
    shape = scaled_shape(solid.shape, size / max(solid.sum(), solid.size / MOST_PIXELS) ** 0.5)
    small, weight = weighted_resize(brightness, solid, shape)
    inside = weight >= weight.max() / 2
    return inpaint_pull_push(small, inside), inside


def _read(brightness: Array, solid: Mask, inflated: Array, light: Array | None) -> tuple[Array, Array]:
    """Return the network's tilts, each size's reading for the detail that it sees best, and the light."""
    grids = [
        (small, inside, unit(resize(inflated, inside.shape)))
        for small, inside in (_reduced(brightness, solid, size) for size in READING_SIZES)
    ]
    if light is None:
        light = unit(read_folds(*grids[0])[1] + read_folds(*grids[1])[1])
        light = unit(np.array([light[0], light[1], max(light[2], 0.2)], np.float32))
    tilts, *finer = (inpaint_pull_push(to_tilts(read_folds(*grid, light)[0]), grid[1]) for grid in grids)
    for reading, (_, inside, _), (breadth, share) in zip(finer, grids[1:], MERGING, strict=True):
        coarser = resize(tilts, inside.shape, smooth=True)
        tilts = reading + share * weighted_blur(coarser - reading, inside + np.float32(1e-4), breadth)
    return resize(tilts, solid.shape, smooth=True), light
