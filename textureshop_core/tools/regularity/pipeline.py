"""Regularity: new deformation fields and tile colours, each with a gain (Liu, Lin and Hays, section 4.4)."""

from functools import partial

import numpy as np

from ...imaging.arrays import Array
from ...imaging.colour import as_rgba, to_srgb
from ...imaging.layers import Layer
from ...imaging.resample import upsample_box
from ...lattices.colour_field import ColourModel
from ...lattices.manipulation import TILE_POOL_SIZE, Tiling, synthesize_fields, visualise_displacement
from ...lattices.rectification import RectifiedTexture
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.canvas import checked_size, draw_in_strips, layer_in_strips, visible_part
from ..shared.garment import crop_garment
from ..shared.pattern import notes_on_tiles, read_geometry, read_lighting, rectify
from . import RegularityInputs, RegularityOptions


def regularity(inputs: RegularityInputs, options: RegularityOptions, context: Context) -> Result:
    garment, size = crop_garment(inputs.photo, inputs.mask, context), checked_size(options.size)
    geometry = read_geometry(garment, inputs.lattice, progress=context.between(0, 0.6))
    lighting = read_lighting(garment, geometry, inputs.evenly_lit)
    flat = rectify(garment, geometry, lighting)

    context.progress(0.7, "Growing the fields")
    fields = _deformation_fields(geometry, lighting.light, flat.basis, size, options.seed)
    tiles = _sample_tiles(_colour_model(flat), options.color, options.seed)
    tiling = _lay_tiles(tiles, flat, fields, options.geometry, size, options.seed)

    box, extras = visible_part(context.window, size), {}
    if "field" in context.extras:
        colours = visualise_displacement(fields, flat.basis, options.geometry)
        extras["field"] = Layer("Warp map", box, draw_in_strips(partial(upsample_box, colours, size), box))
    layer = layer_in_strips(
        lambda strip: Layer("Pattern", strip, as_rgba(tiling.draw(strip))), box, context, context.between(0.85, 1)
    )
    return Result(layer, extras, canvas=size, notes=notes_on_tiles(garment, inputs.lattice))


_deformation_fields = stage(synthesize_fields)


@stage
def _colour_model(flat: RectifiedTexture) -> ColourModel:
    return ColourModel.of(to_srgb(flat.tiles()))


@stage
def _sample_tiles(model: ColourModel, gain: float, seed: int) -> Array:
    return model.sampled(TILE_POOL_SIZE, gain, np.random.default_rng(seed))


@stage
def _lay_tiles(
    tiles: Array, flat: RectifiedTexture, fields: Array, gain: float, size: tuple[int, int], seed: int
) -> Tiling:
    return Tiling.of(tiles, flat.basis, flat.cycle, fields * np.float32(gain), size, np.random.default_rng(seed))
