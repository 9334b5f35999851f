"""The stages that map a texture onto the flattened garment: wrapped whole, or in patches joined by graph cuts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...imaging.arrays import Array, Image, Mask
from ...progress import Progress
from ...shape.occlusion_boundaries import OcclusionBoundaries
from ...surface.chart import Chart
from ...surface.flattening import Flattening
from ...surface.guide import Panels
from ...surface.patches import lay_patches
from ...surface.placement import TextureTransform, apply_affine, invert_affine
from ...surface.render import Fabric
from ...toolkit.job import Context
from ...toolkit.stages import stage
from ..shared.fabric import judge_structured, prepare_fabric, prepare_texture
from ..shared.garment import Garment
from ..shared.lighting import ShadedGarment
from . import RetextureOptions
from .flattening import Pieces, flat_position
from .scale import choose_scale

PATCH_WIDTH = 0.15  # of the garment's size
PATCH_SHARE = 0.36  # of the swatch: a wider patch would leave its search no room
NARROWEST_PATCH = 0.06  # of the garment's size; a swatch too small for that is tiled first
FEWEST_PATCH_PIXELS = 8.0  # across, on the working grid: a narrower patch would be all overlap


class Swatch(NamedTuple):
    """A linear RGBA `texture`, and how it is to be laid.

    `method` is wrap or patches. A `tiled` swatch is first mended to repeat.
    `scaled_for` is the garment's size, in the final picture's pixels, that set an automatic scale; otherwise 0.
    """

    texture: Image
    method: str
    scale: float
    scaled_for: float
    tiled: bool


@dataclass(frozen=True)
class Mapping:
    """The `chart` gives each grid point's coordinates, and `matrix` (2, 3) takes those to the texture's pixels."""

    swatch: Swatch
    fabric: Fabric
    placing: TextureTransform
    chart: Chart
    matrix: Array


def prepare_swatch(given: Image, garment: Garment, options: RetextureOptions, context: Context) -> Swatch:
    """Prepare the texture, and settle what the options leave automatic. Stripes, plaids and artwork are wrapped."""
    texture, method = prepare_texture(given, options.placement, options.clean_swatch), options.method
    if options.placement != "fabric":
        method = "wrap"
    elif method == "auto":
        method = "wrap" if judge_structured(texture) else "patches"
    scale, scaled_for = choose_scale(texture, garment, options, context)
    tiled = method == "wrap" or _patch_room(texture, TextureTransform(scale)) < NARROWEST_PATCH
    return Swatch(texture, method, scale, scaled_for, tiled)


def wrap_texture(swatch: Swatch, garment: Garment, pieces: Pieces, options: RetextureOptions) -> Mapping:
    """Place the whole swatch on the flat cloth, at the options' scale, angle and offset."""
    # A print lands on the very spot; a fabric slides evenly, so that it does not leap at each fold.
    is_print = options.placement == "print"
    x, y = (
        flat_position(garment, pieces.flat_before_edits, options.offset)
        if is_print
        else garment.moved_by(options.offset)
    )
    placing = TextureTransform(swatch.scale, options.angle, (float(x), float(y)))
    fabric = prepare_fabric(swatch.texture, options.placement, swatch.tiled)
    return Mapping(swatch, fabric, placing, pieces.flat, placing.matrix(swatch.texture.shape))


def map_texture(
    swatch: Swatch,
    shape: ShadedGarment,
    pieces: Pieces,
    options: RetextureOptions,
    context: Context,
    *,
    before_patches: Callable[[Pieces], object],
) -> Mapping:
    """Place the swatch by its method. `before_patches` is called if patches have yet to be laid, which is slow."""
    wrapped = wrap_texture(swatch, shape.garment, pieces, options)
    if swatch.method == "wrap":
        return wrapped
    fabric, placing = wrapped.fabric, wrapped.placing
    turn = _turns(pieces.flattening, pieces.edited_panels.map.labels, tuple(pieces.edited_panels.turns))
    surface = shape, _unbroken_links(pieces.panels, pieces.occlusions), turn
    arguments = *surface, swatch, fabric, placing, options.patch_size, options.seed, options.match_features
    progress = context.between(0.65, 0.85)
    if not _patches.is_cached(*arguments, progress=progress):
        before_patches(pieces)
    chart = _patches(*arguments, progress=progress)
    return Mapping(swatch, fabric, placing, chart, np.eye(2, 3))


def _patch_room(texture: Image, placing: TextureTransform) -> float:
    return PATCH_SHARE * min(texture.shape[:2]) / placing.zoom(texture.shape)


@stage
def _turns(flattening: Flattening, labels: Array, panel_turns: tuple[complex, ...]) -> Array:
    return flattening.turn * np.array(panel_turns, np.complex64)[labels]


@stage
def _unbroken_links(panels: Panels, occlusions: OcclusionBoundaries | None) -> tuple[Mask, Mask]:
    """Return the links, across and down, that neither a seam nor an occlusion boundary breaks."""
    if occlusions is None:
        return panels.sewn
    across, down = (sewn & (np.abs(hidden) < 1) for sewn, hidden in zip(panels.sewn, occlusions.hidden, strict=True))
    return across, down


@stage
def _patches(
    shape: ShadedGarment,
    links: tuple[Mask, Mask],
    turn: Array,
    swatch: Swatch,
    fabric: Fabric,
    placing: TextureTransform,
    patch_size: float,
    seed: int,
    match_features: bool,
    *,
    progress: Progress,
) -> Chart:
    garment, texture = shape.garment, swatch.texture
    size = garment.size * (garment.inside.size / garment.coverage.size) ** 0.5  # in grid pixels
    width = min(PATCH_WIDTH, PATCH_WIDTH if swatch.tiled else _patch_room(texture, placing)) * patch_size
    chart = lay_patches(
        shape.normals,
        garment.inside,
        links,
        turn * np.exp(1j * np.radians(placing.angle)),
        fabric.pixels,
        repeats=swatch.tiled,
        zoom=placing.zoom(texture.shape) / size,
        width=max(FEWEST_PATCH_PIXELS, width * size),
        seed=seed,
        start=complex(*placing.centre) * size,
        match=match_features,
        progress=progress,
    )
    return Chart(apply_affine(invert_affine(fabric.matrix), chart.uv), chart.inside)
