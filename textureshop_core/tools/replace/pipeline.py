"""Replace Pattern: an old pattern's geometry and light, with a new fabric (Liu, Lin and Hays, section 4.2)."""

import dataclasses
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Image
from ...imaging.lazy_arrays import LazyArray
from ...imaging.matte import SparseMatte
from ...lattices.garment_outline import looks_like_clothing
from ...panels.layout import PanelLayout
from ...surface.placement import TextureTransform, apply_affine
from ...surface.surface_map import SurfaceMap
from ...toolkit.job import Context, Result
from ...toolkit.stages import separately, stage
from ..retexture.layout import start_panel_network
from ..shared.fabric import prepare_fabric, prepare_texture
from ..shared.garment import Garment, crop_garment, read_shading
from ..shared.hidden_folds import notes_on_shading
from ..shared.pattern import (
    MOSTLY_MISSING,
    Pattern,
    lattice_problem,
    read_doubt,
    read_field,
    read_folded,
    read_pattern,
)
from ..shared.rendering import Surface, read_surroundings, render_fabric
from . import ReplaceInputs, ReplaceOptions
from .garment import drape, find_panels
from .placement import fit_to_tiles, place_on_folds, place_on_lattice, place_on_panels
from .sheet import follow_sheet, read_wall

NO_LATTICE = "No repeat was found, so the fabric follows the shape alone. If there is one, give three of its points."
LEFT_OUT = (
    "{:.0%} of the selection is not the pattern, and was left alone. "
    "To cover it, turn off Keep what hides it (keep_occluders)."
)


def replace(inputs: ReplaceInputs, options: ReplaceOptions, context: Context) -> Result:
    selected = crop_garment(inputs.photo, inputs.mask, context, refine_edges=options.refine_edges)
    texture = prepare_texture(inputs.texture, "fabric", options.clean_swatch)
    start_panel_network(selected, True)

    # 1. Find the lattice, and leave out what hides the pattern.
    pattern = _find_pattern(selected, inputs, options, context)
    garment, lattice = pattern.garment, pattern.lattice
    prepare_fabric.start(texture, "fabric", True)
    if not (problem := lattice_problem(lattice, inputs.lattice)):
        read_doubt.start(garment, lattice)
    layout, notes = find_panels(garment)
    if pattern.left_out:
        notes += (LEFT_OUT.format(max(pattern.left_out, 0.01)),)
    is_clothing = layout is not None or _is_clothing(selected.inside)

    # 2. Find each pixel's place on the old pattern, and its light.
    if not problem:
        surface, rough_light, on_map = _follow_lattice(pattern, layout, texture, inputs, options, is_clothing, context)
        notes += on_map
    elif inputs.lattice is None and layout is not None and read_shading(garment, True).pattern is not None:
        _, _, surface, rough_light = drape(garment, layout, inputs, options, context)
        notes += (NO_LATTICE,)
    else:
        raise TextureshopError(problem)

    # 3. The new fabric goes through both.
    fabric = prepare_fabric(texture, "fabric", True)
    notes += notes_on_shading(rough_light, fabric.busyness, options.shading)
    x, y = garment.moved_by(options.offset)
    placing = TextureTransform(options.scale, options.angle, (float(x), float(y)))
    layer = render_fabric(surface, fabric, placing.matrix(texture.shape), "fabric", context, context.between(0.85, 1.0))
    return Result(
        dataclasses.replace(layer, name="Replace pattern"),
        found={"creases": _creases(options, is_clothing)},
        surface_map=_surface_map(surface, placing, texture) if "map" in context.extras else None,
        notes=notes,
    )


class _Followed(NamedTuple):
    """A `surface`, whether its fine shading is partly a guess, and any notes on its map."""

    surface: Surface
    rough_light: bool
    notes: tuple[str, ...] = ()


def _find_pattern(selected: Garment, inputs: ReplaceInputs, options: ReplaceOptions, context: Context) -> Pattern:
    """Read the pattern. A faint one can be lost when SAM moves the outline, and is then sought without that step."""
    pattern = read_pattern(inputs.photo, selected, inputs.lattice, options.keep_occluders, context)
    if not options.refine_edges or context.reduced or not lattice_problem(pattern.lattice, inputs.lattice):
        return pattern
    with separately("without SAM"):
        snapped = crop_garment(inputs.photo, inputs.mask, context, refine_edges=True, with_model=False)
        if np.array_equal(snapped.coverage, selected.coverage):
            return pattern
        second = read_pattern(inputs.photo, snapped, inputs.lattice, options.keep_occluders, context)
    return pattern if lattice_problem(second.lattice, inputs.lattice) else second


def _follow_lattice(
    pattern: Pattern,
    layout: PanelLayout | None,
    texture: Image,
    inputs: ReplaceInputs,
    options: ReplaceOptions,
    is_clothing: bool,
    context: Context,
) -> _Followed:
    """Return the surface of a garment, a wall, or anything else that has a usable lattice."""
    garment, lattice, _ = pattern
    if layout is not None and lattice.stripes and options.fit != "tile" and inputs.lattice is None:
        cloth = drape(garment, layout, inputs, options, context)  # whose panels already follow the stripes
        return _Followed(cloth.surface, cloth.rough_light, read_doubt(garment, lattice).notes * cloth.rough_light)
    geometry = read_field(garment, lattice, progress=context.between(0.35, 0.5))

    context.progress(0.5, "Reading the light")
    place_on_lattice.start(garment, geometry)
    read_surroundings.start(garment)
    doubt, folded = read_doubt(garment, lattice), None if layout else read_folded(garment, lattice)
    is_lost = lattice.detected and doubt.share > MOSTLY_MISSING and (is_clothing or read_wall(geometry) is None)
    if layout or folded or is_lost:
        pieces, details, surface, rough_light = drape(garment, layout, inputs, options, context)
        if folded:
            charts = place_on_folds(garment, folded)
        elif lattice.detected:
            charts = place_on_panels(garment, geometry, pieces.flat, pieces.panels, details)
        else:
            charts = place_on_lattice(garment, geometry)
        # Panels and shading stand in well for a missing lattice, unless the pattern hides the folds.
        is_backed = layout is not None and lattice.detected and not rough_light and options.fit != "tile"
        notes = () if is_backed else doubt.notes
    else:
        creases = _creases(options, is_clothing)
        surface, charts, rough_light, notes = follow_sheet(
            pattern, geometry, inputs, options, is_clothing, creases, context
        )
    fabric = prepare_fabric(texture, "fabric", True)
    chart = fit_to_tiles(charts.tiles, geometry, texture, fabric) if options.fit == "tile" else charts.flat
    return _Followed(surface._replace(uv=partial(chart.enlarged, garment.coverage.shape)), rough_light, notes)


def _creases(options: ReplaceOptions, is_clothing: bool) -> float:
    return float(is_clothing) if options.creases is None else options.creases


_is_clothing = stage(looks_like_clothing)


def _surface_map(surface: Surface, placing: TextureTransform, texture: Image) -> SurfaceMap:
    garment, shape, matrix = surface.garment, surface.garment.coverage.shape, placing.matrix(texture.shape)
    return SurfaceMap(
        garment.frame,
        LazyArray.of(lambda box: apply_affine(matrix, surface.uv(box)), shape),
        LazyArray.of(surface.shading, shape),
        garment.coverage,
        LazyArray.of(surface.uv, shape),
        placing,
        texture.shape[:2],
        tiled=True,
        trim=surface.trim or SparseMatte.empty(),
        emphasis=surface.emphasis and LazyArray.of(surface.emphasis, shape),
        background=garment.background,
        glare=surface.glare and LazyArray.of(surface.glare, shape),
    )
