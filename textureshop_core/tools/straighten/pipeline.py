"""Straighten: a pattern with its geometric and lighting deformation fields undone (Liu, Lin and Hays, section 3)."""

from copy import copy

from ...imaging.arrays import Box, Image
from ...imaging.colour import as_rgba
from ...imaging.layers import Layer
from ...lattices.rectification import RectifiedTexture, median_tile
from ...lattices.squaring import find_rectangle, square_basis
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.canvas import draw_in_strips, layer_in_strips, visible_part
from ..shared.garment import crop_garment
from ..shared.pattern import notes_on_tiles, read_geometry, read_lighting, rectify
from . import StraightenInputs, StraightenOptions


def straighten(inputs: StraightenInputs, options: StraightenOptions, context: Context) -> Result:
    garment = crop_garment(inputs.photo, inputs.mask, context)
    geometry = read_geometry(garment, inputs.lattice, progress=context.between(0, 0.7))
    flat = rectify(garment, geometry, read_lighting(garment, geometry, inputs.evenly_lit))

    context.progress(0.8, "Straightening")
    tile = _typical_tile(flat)
    flat = _squared(flat, tile)
    extras = {"tile": _tile_layer(_seamless(flat, tile), None)} if "tile" in context.extras else {}
    notes = notes_on_tiles(garment, inputs.lattice)
    if options.tile:
        seamless = _seamless(flat, tile)
        return Result(
            _tile_layer(seamless, context.window), extras, canvas=(len(seamless), seamless.shape[1]), notes=notes
        )
    picture = _whole_picture(flat, tile)
    box = visible_part(context.window, picture.shape)
    layer = layer_in_strips(
        lambda strip: Layer("Flat fabric", strip, as_rgba(picture.draw(strip))), box, context, context.between(0.85, 1)
    )
    return Result(layer, extras, canvas=picture.shape, notes=notes)


_seamless, _whole_picture = stage(RectifiedTexture.seamless), stage(RectifiedTexture.picture)


@stage
def _typical_tile(flat: RectifiedTexture) -> Image:
    return median_tile(flat.tiles())


@stage
def _squared(flat: RectifiedTexture, tile: Image) -> RectifiedTexture:
    """Return the pattern without the slight tilt and shear that its folds leave."""
    squared, basis = copy(flat), flat.basis * flat.cycle
    squared.basis = square_basis(basis, find_rectangle(basis, tile)) / flat.cycle
    return squared


def _tile_layer(tile: Image, window: Box | None) -> Layer:
    box = visible_part(window, tile.shape)
    return Layer("Tile", box, draw_in_strips(lambda part: tile[part.slices], box))
