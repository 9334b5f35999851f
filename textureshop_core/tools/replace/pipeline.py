"""Replace Pattern: an old pattern's geometry and light, with a new fabric (Liu, Lin and Hays, section 4.2)."""

import dataclasses
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Array, Box, Image
from ...imaging.lazy_arrays import LazyArray
from ...imaging.matte import SparseMatte
from ...imaging.resample import upsample_box
from ...lattices.geometric_field import GeometricField
from ...lattices.lighting_field import LightingField
from ...lattices.plane import Plane
from ...lattices.rigid_light import remove_blotches
from ...lattices.shadow_lines import find_shadow_lines, looks_like_clothing
from ...lattices.smooth_surface import fit_smooth_surface
from ...lattices.wall import find_wall, median_over_tiles
from ...panels.layout import PanelLayout
from ...surface.placement import TextureTransform, apply_affine
from ...surface.surface_map import SurfaceMap
from ...toolkit.job import Context, Result
from ...toolkit.stages import separately, stage
from ..retexture.layout import start_panel_network
from ..shared.fabric import prepare_fabric, prepare_texture
from ..shared.garment import Garment, crop_garment, read_shading
from ..shared.pattern import (
    MOSTLY_MISSING,
    Pattern,
    lattice_problem,
    read_doubt,
    read_field,
    read_lighting,
    read_pattern,
)
from ..shared.rendering import Surface, read_surroundings, render_fabric
from . import ReplaceInputs, ReplaceOptions
from .garment import drape, find_panels
from .placement import fit_to_tiles, place_on_lattice, place_on_panels, place_on_smooth_surface, place_on_wall

DARKEST = -6  # in log brightness: a deeper shadow is black anyway
ALIKE = 0.9  # the mean confidence from which whatever differs between tiles is light, however small
ROUGH_LIGHT = 0.5  # how far the light must have been smoothed for the tiles to be no guide to fine detail
MAX_ASTRAY = 0.03  # of the selection: the rim of a smooth surface accounts for less
PLAIN = 0.5  # the busyness below which a fabric shows every fault of the shading
ROUGH_SHADING = (
    "The old pattern hides fine folds and seams, so a plain fabric may look flat or smudged. "
    "Use a patterned fabric, or a photo of plain cloth with Retexture."
)
BROKEN = (
    "The pattern breaks away from a smooth surface on {:.0%} of it, as at a collar or a seam, so the new fabric may "
    "bend wrongly there. Select one even part at a time."
)
KINKED = (
    "The repeats differ and lie on no smooth surface, so the new fabric may kink. "
    "Select a more even part, or correct the lattice there."
)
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
        notes += read_doubt(garment, lattice).notes or on_map
    elif inputs.lattice is None and layout is not None and read_shading(garment, True).pattern is not None:
        _, _, surface, rough_light = drape(garment, layout, inputs, options, context)
        notes += (NO_LATTICE,)
    else:
        raise TextureshopError(problem)

    # 3. The new fabric goes through both.
    fabric = prepare_fabric(texture, "fabric", True)
    if rough_light and fabric.busyness < PLAIN and options.shading:
        notes += (ROUGH_SHADING,)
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
    size, detected = garment.coverage.shape, lattice.detected
    notes: tuple[str, ...] = ()
    if layout is not None and lattice.stripes and options.fit != "tile" and inputs.lattice is None:
        cloth = drape(garment, layout, inputs, options, context)  # whose panels already follow the stripes
        return _Followed(cloth.surface, cloth.rough_light)
    geometry = read_field(garment, lattice, progress=context.between(0.35, 0.5))
    wall = None if is_clothing else _wall(geometry)

    context.progress(0.5, "Reading the light")
    place_on_lattice.start(garment, geometry)
    read_surroundings.start(garment)
    charts = None
    if layout is not None or (wall is None and detected and read_doubt(garment, lattice).share > MOSTLY_MISSING):
        pieces, details, surface, rough_light = drape(garment, layout, inputs, options, context)
        if detected:
            charts = place_on_panels(garment, geometry, pieces.flat, pieces.panels, details)
        else:
            charts = place_on_lattice(garment, geometry)
    else:
        lighting = read_lighting(garment, geometry, inputs.evenly_lit)
        rough_light = wall is None and lighting.smoothed > ROUGH_LIGHT
        is_rigid = wall is not None
        if wall is not None and detected:
            charts = place_on_wall(garment, geometry, wall, inputs.photo.shape)
        elif detected and not is_clothing:
            smooth = _smooth_surface(geometry, tiles_differ=rough_light)
            if smooth is None:
                notes = (KINKED,) if rough_light else ()
            elif smooth.astray > MAX_ASTRAY:
                notes = (BROKEN.format(smooth.astray),)
            if smooth and rough_light:  # where the tiles are alike, the field's small bends are true folds
                charts = place_on_smooth_surface(garment, geometry, smooth)
                is_rigid, rough_light = True, False
        level = _log_shading(geometry, lighting, wall, is_rigid, _creases(options, is_clothing))
        charts = charts or place_on_lattice(garment, geometry)
        surface = Surface(garment, partial(charts.flat.enlarged, size), partial(_shading, level, size, options.shading))
    fabric = prepare_fabric(texture, "fabric", True)
    chart = fit_to_tiles(charts.tiles, geometry, texture, fabric) if options.fit == "tile" else charts.flat
    return _Followed(surface._replace(uv=partial(chart.enlarged, size)), rough_light, notes)


def _creases(options: ReplaceOptions, is_clothing: bool) -> float:
    return float(is_clothing) if options.creases is None else options.creases


_is_clothing, _crease_shadows, _wall = stage(looks_like_clothing), stage(find_shadow_lines), stage(find_wall)
_smooth_surface = stage(fit_smooth_surface)


@stage
def _log_shading(
    geometry: GeometricField, lighting: LightingField, wall: Plane | None, is_rigid: bool, creases: float
) -> Array:
    tiles_alike = geometry.confidence[geometry.working_image.inside].mean() > ALIKE and not lighting.smoothed
    light = lighting.light if wall is None or tiles_alike else median_over_tiles(lighting.light, wall, geometry)
    light = remove_blotches(light, geometry) if is_rigid else light
    return light + (np.float32(creases) * _crease_shadows(lighting, geometry) if creases else 0)


def _shading(level: Array, size: tuple[int, ...], strength: float, box: Box) -> Array:
    return np.exp(np.float32(strength) * upsample_box(level, size, box).clip(DARKEST))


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
    )
