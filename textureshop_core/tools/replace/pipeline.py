"""Replace Pattern: an old pattern's geometry and light, with a new fabric (Liu, Lin and Hays, section 4.2)."""

import dataclasses
from functools import partial

import numpy as np

from ...imaging.arrays import Array, Box, Image
from ...imaging.resample import dilate_mask, nearest_in_mask, upsample_box
from ...lattices.geometric_field import GeometricField
from ...lattices.lighting_field import LightingField
from ...lattices.regularity import estimate_flat_basis
from ...lattices.shadow_lines import find_shadow_lines, looks_like_clothing
from ...surface.chart import Chart
from ...surface.placement import TextureTransform, apply_affine, invert_affine
from ...surface.render import Fabric
from ...surface.surface_map import SurfaceMap
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.fabric import prepare_fabric, prepare_texture
from ..shared.garment import Garment, crop_garment
from ..shared.pattern import read_geometry, read_lighting
from ..shared.rendering import Surface, render_fabric
from . import ReplaceInputs, ReplaceOptions

DARKEST = -6  # in log brightness: a deeper shadow is black anyway


def replace(inputs: ReplaceInputs, options: ReplaceOptions, context: Context) -> Result:
    garment = crop_garment(inputs.photo, inputs.mask, context, refine_edges=options.refine_edges)
    texture = prepare_texture(inputs.texture, "fabric", options.clean_swatch)

    # 1. The lattice gives each pixel's place on the old pattern.
    geometry = read_geometry(garment, inputs.lattice, progress=context.between(0, 0.7))

    # 2. What differs between like places of the pattern is light.
    context.progress(0.7, "Reading the light")
    prepare_fabric.start(texture, "fabric", True)
    creases = float(_is_clothing(geometry.working_image.inside)) if options.creases is None else options.creases
    level = _log_shading(geometry, read_lighting(garment, geometry, inputs.evenly_lit), creases)

    # 3. The new fabric goes through both.
    fabric, size = prepare_fabric(texture, "fabric", True), garment.coverage.shape
    flat = _fitted_chart(geometry, texture, fabric) if options.fit == "tile" else _flat_chart(garment, geometry)
    x, y = garment.moved_by(options.offset)
    placing = TextureTransform(options.scale, options.angle, (float(x), float(y)))
    surface = Surface(garment, partial(flat.enlarged, size), partial(_shading, level, size, options.shading))
    layer = render_fabric(surface, fabric, placing.matrix(texture.shape), "fabric", context, context.between(0.85, 1.0))
    return Result(
        dataclasses.replace(layer, name="Replace pattern"),
        found={"creases": creases},
        surface_map=_surface_map(surface, placing, texture) if "map" in context.extras else None,
    )


_is_clothing, _crease_shadows = stage(looks_like_clothing), stage(find_shadow_lines)


@stage
def _log_shading(geometry: GeometricField, lighting: LightingField, creases: float) -> Array:
    return lighting.light + (np.float32(creases) * _crease_shadows(lighting, geometry) if creases else 0)


def _shading(level: Array, size: tuple[int, ...], strength: float, box: Box) -> Array:
    return np.exp(np.float32(strength) * upsample_box(level, size, box).clip(DARKEST))


def _lattice_chart(geometry: GeometricField) -> Chart:
    """Return positions on the lattice from its middle, everywhere: a soft edge reaches past the geometry's mask."""
    known = dilate_mask(geometry.working_image.inside, 2)
    return Chart(
        (geometry.places - np.rint(np.median(geometry.places[known], 0)))[nearest_in_mask(known)], np.ones_like(known)
    )


@stage
def _flat_chart(garment: Garment, geometry: GeometricField) -> Chart:
    """Return flat positions in units of the garment's size, in which the new fabric keeps its proportions."""
    places, basis = (
        _lattice_chart(geometry),
        estimate_flat_basis(geometry.pieces[0].scaled(geometry.working_image.zoom)),
    )
    return Chart(apply_affine(np.column_stack([basis / garment.size, (0, 0)]), places.uv), places.inside)


@stage
def _fitted_chart(geometry: GeometricField, texture: Image, fabric: Fabric) -> Chart:
    """Return the flat positions at which each of the old tiles holds one repeat of the fabric, unmirrored."""
    places, turned = _lattice_chart(geometry), np.linalg.det(geometry.pieces[0].mean_basis()) < 0
    repeats = np.column_stack([np.diag(fabric.pixels.shape[1::-1]) * (1, -1 if turned else 1), (-0.5, -0.5)])
    on_texture = apply_affine(invert_affine(fabric.matrix), apply_affine(repeats, places.uv))
    return Chart(apply_affine(invert_affine(TextureTransform().matrix(texture.shape)), on_texture), places.inside)


def _surface_map(surface: Surface, placing: TextureTransform, texture: Image) -> SurfaceMap:
    garment, whole = surface.garment, Box.of(surface.garment.coverage)
    flat = surface.uv(whole)
    return SurfaceMap(
        garment.frame,
        apply_affine(placing.matrix(texture.shape), flat),
        surface.shading(whole),
        garment.coverage,
        flat,
        placing,
        texture.shape[:2],
        tiled=True,
        background=garment.background,
    )
