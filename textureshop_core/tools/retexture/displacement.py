"""The stage that lays a swatch's own relief on the garment, and lifts it past the outline."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Array, Box, Image, Mask
from ...imaging.colour import as_rgba, luminance, to_srgb
from ...imaging.layers import STRIP_PIXELS
from ...imaging.resample import inpaint_pull_push, resize, scaled_shape, upsample_box
from ...imaging.sampler import Sampler
from ...imaging.threads import parallel_map
from ...shape.height_map import apply_height_curve, recover_height_map
from ...surface.chart import Chart
from ...surface.displacement import Displacement, displace
from ...surface.placement import SWATCH_SPAN, compose_affine
from ...surface.render import Fabric
from ...synthesis.tiling import seamless_tile
from ...toolkit.job import Context
from ...toolkit.stages import stage
from ..shared.garment import Garment
from ..shared.lighting import ShadedGarment, estimate_light
from . import RetextureOptions
from .mapping import Mapping

LIFT = 0.035  # of the swatch's size: the height of its relief at a displacement of 1
UPSAMPLING = 2
MOST_PIXELS = 1_200_000  # of the grid on which the relief is lifted
MOST_PREVIEW_PIXELS = 200_000
SAME_PROPORTIONS = 0.02  # how far a height map's may differ from its swatch's
SOLID = 0.999  # of coverage: below it a pixel is at the outline, and may be covered by the relief


class RaisedRelief(NamedTuple):
    """The `garment` with its new, bumpy outline, and the `displacement` of its surface."""

    garment: Garment
    displacement: Displacement


def raise_relief(
    shape: ShadedGarment, mapping: Mapping, height_map: Image | None, options: RetextureOptions, context: Context
) -> RaisedRelief | None:
    """Return None unless a fabric is to be displaced. Without a `height_map`, the swatch's relief is recovered."""
    if not options.displacement or options.placement != "fabric":
        return None
    context.progress(0.8, "Raising the relief")
    swatch, fabric = mapping.swatch, mapping.fabric
    heights = _height_sampler(
        _swatch_height(swatch.texture, fabric, height_map, swatch.tiled), options.height_curve, swatch.tiled
    )
    lift = options.displacement * LIFT * SWATCH_SPAN * mapping.placing.scale * shape.garment.size
    return _lifted(
        shape,
        estimate_light(shape, options.new_light),
        mapping.chart,
        heights,
        compose_affine(fabric.matrix, mapping.matrix),
        lift,
        MOST_PREVIEW_PIXELS if context.reduced else MOST_PIXELS,
    )


@stage
def _lifted(
    shape: ShadedGarment, light: Array, chart: Chart, heights: Sampler, matrix: Array, lift: float, most_pixels: int
) -> RaisedRelief:
    garment, size = shape.garment, shape.garment.coverage.shape
    grid = scaled_shape(size, min(UPSAMPLING, (most_pixels / garment.coverage.size) ** 0.5))
    small = resize(garment.coverage, grid)
    solid = small >= small.max() / 2
    laid = heights.sample(chart.enlarged(grid, Box.of(solid)), solid, matrix)[..., 0]
    room = 3 + max(garment.bounds[2:]) // 50  # within `working_box`, beyond which a tool sees nothing
    relief = displace(laid, solid, inpaint_pull_push(shape.normals, garment.inside), light, min(room, lift), size)
    coverage = _raised_coverage(garment, relief.covered, resize(solid, relief.covered.shape))
    return RaisedRelief(replace(garment, coverage=coverage, bounds=Box.around(coverage)), relief)


def _raised_coverage(garment: Garment, covered: Mask, solid: Mask) -> Mask:
    """Return the selection with its bumpy outline. `solid` and `covered` (h, w) are the surface before and after."""
    coverage, fullest = np.empty_like(garment.coverage), garment.coverage.max()  # a faint selection stays faint

    def store(strip: Box) -> None:
        selected = garment.coverage[strip.slices]
        outline = upsample_box(covered, coverage.shape, strip) * (garment.photo[strip.slices][..., 3] > 0) * fullest
        is_inside = upsample_box(solid, coverage.shape, strip) >= SOLID
        coverage[strip.slices] = np.where(is_inside, selected, np.maximum(selected, outline))

    parallel_map(store, Box.of(coverage).strips(STRIP_PIXELS))
    return coverage


@stage
def _height_sampler(height: Array, curve: float, tiled: bool) -> Sampler:
    return Sampler(as_rgba(apply_height_curve(height, curve)), "repeat" if tiled else "mirror")


@stage
def _swatch_height(texture: Image, fabric: Fabric, given: Image | None, tiled: bool) -> Array:
    """Return the relief, from 0 to 1, of the fabric's own pixels, which may be a tile made from the texture."""
    if given is None:
        return recover_height_map(fabric.pixels[..., :3], repeat=(tiled, tiled))
    (rows, columns), (height, width) = given.shape[:2], texture.shape[:2]
    if abs(columns * height / (rows * width) - 1) > SAME_PROPORTIONS:
        raise TextureshopError(
            f"The height map is {columns} x {rows}, but the swatch is {width} x {height}. "
            "Use the one that was made for this swatch."
        )
    values = resize(to_srgb(luminance(given[..., :3])), texture.shape)
    if tiled:  # it goes through the same cuts, in the place of alpha, which they do not look at
        values = seamless_tile(np.dstack([texture[..., :3], values + 1])).pixels[..., 3]
    return (values - values.min()) / max(float(np.ptp(values)), 1e-3)
