"""Retexture: Fang and Hart, "Textureshop: Texture Synthesis as a Photograph Editing Tool", on sewn panels."""

from dataclasses import replace

from ...shape.shape_from_shading import FITTING_BEGINS
from ...toolkit.job import Context, Result
from ..shared.fabric import prepare_fabric, swatch_from_photo
from ..shared.garment import Garment, crop_garment, read_shading, read_shape, read_trim
from ..shared.hidden_folds import hides_folds, notes_on_shading
from ..shared.lighting import NewLight, ShadedGarment, add_specular
from ..shared.normals import ShapeOptions, read_normals
from ..shared.rendering import read_surroundings, render_fabric
from . import RetextureInputs, RetextureOptions
from .appearance import shaded_surface, uv_field
from .displacement import raise_relief
from .flattening import cut_and_flatten
from .layout import read_layout, start_layout, start_panel_network
from .mapping import Swatch, map_texture, prepare_swatch
from .saved_map import map_notes, surface_map
from .single_panels import add_panel_fabrics
from .slider_drafts import SliderDrafts


def retexture(inputs: RetextureInputs, options: RetextureOptions, context: Context) -> Result:
    """Put a texture on the selected garment, so that it follows the folds and takes the photo's light."""
    # 0. Crop to the garment, and choose the swatch's scale and method.
    garment = crop_garment(inputs.photo, inputs.mask, context, refine_edges=options.refine_edges)
    start_panel_network(garment, options.panels)
    texture, swatch_notes = swatch_from_photo(inputs.texture, options.placement, options.make_swatch)
    swatch = prepare_swatch(texture, garment, options, context)

    # 1. Separate the shading from the old albedo.
    context.progress(0.0, "Reading the shading")
    shading = read_shading(garment, options.remove_print)
    _overlap_work(inputs, options, garment, swatch, context)

    # 2. Find the panels and the body under them, and add the folds, by shape from shading (section 3).
    layout, notes = read_layout(garment, shading, options.panels)
    shape_options = ShapeOptions(options.light, options.roundness, options.fold_depth, options.normals_format)
    normals, estimates = read_normals(
        garment, shading, inputs.normals, layout, shape_options, progress=context.between(0.2, 0.55)
    )
    shape, light = ShadedGarment(garment, shading, normals), NewLight(options.new_light, options.light_color)

    # 3. Lay each panel flat, and map the texture onto it, whole or in patches (section 4).
    drafts = SliderDrafts(swatch, shape, layout, inputs, options, context)
    drafts.show_fold_depth()
    context.progress(0.55, "Flattening the surface")
    pieces = cut_and_flatten(shape, layout, inputs, options, context)
    mapping = map_texture(swatch, shape, pieces, options, context, before_patches=drafts.show)

    # 4. Raise the swatch's own relief, if that is asked for (section 4.3).
    relief = raise_relief(shape, mapping, inputs.height_map, options, context)

    # 5. Sample the texture, and light it.
    surface = shaded_surface(shape, layout, mapping.chart, relief, light, options)
    layer = render_fabric(
        surface, mapping.fabric, mapping.matrix, options.placement, context, context.between(0.85, 1.0)
    )
    wrapped_surface = surface._replace(uv=uv_field(pieces.flat, garment, relief))
    layer = add_panel_fabrics(layer, wrapped_surface, pieces.edited_panels, mapping.placing, inputs, options, context)
    layer = add_specular(
        layer,
        shape,
        light,
        gloss=options.gloss,
        reflection=options.reflection,
        environment=inputs.environment,
        bumps=relief.displacement.normals if relief else None,
    )

    if options.remove_print and options.placement == "fabric":
        notes += notes_on_shading(hides_folds(shading), mapping.fabric.busyness, options.shading)
    saves_map = "map" in context.extras
    return Result(
        replace(layer, name="Retexture"),
        surface_map=surface_map(surface, wrapped_surface.uv, pieces.edited_panels, mapping, options.placement)
        if saves_map
        else None,
        found={"method": swatch.method, "scale": swatch.scale, **estimates},
        notes=swatch_notes
        + notes
        + pieces.edited_panels.notes
        + (map_notes(pieces.edited_panels) if saves_map else ()),
        panels=pieces.shown(options.angle),
    )


def _overlap_work(
    inputs: RetextureInputs, options: RetextureOptions, garment: Garment, swatch: Swatch, context: Context
) -> None:
    """Begin on other cores what later steps will ask for. This saves time, and changes nothing else."""
    shading = read_shading(garment, options.remove_print)
    report = context.between(0.2, 0.55)

    def progress(fraction: float, step: str) -> None:
        if fraction >= FITTING_BEGINS:  # the fold network keeps two cores busy, and the fitting only one
            start_layout(garment, shading, options.panels)
        report(fraction, step)

    if inputs.normals is None:
        read_shape(garment, shading, options.light, progress=progress)
    start_layout(garment, shading, options.panels)
    prepare_fabric.start(swatch.texture, options.placement, swatch.tiled)
    read_trim.start(garment, shading, options.keep_trim)
    if options.placement == "fabric" and not options.displacement:
        read_surroundings.start(garment)
