"""Recover Normals: shape from shading, as a normal map. Fang and Hart's own formula (section 3.1) is `gradient`."""

from collections.abc import Callable

import numpy as np

from ...imaging.arrays import Array, Box, Mask
from ...imaging.colour import as_rgba
from ...imaging.layers import Layer
from ...imaging.resample import inpaint_pull_push, upsample_box
from ...shape.gradient_method import estimate_silhouette_light, recover_gradient_normals
from ...shape.normal_maps import encode_normals
from ...shape.normals import integrate_normals, normalise, normals_from_tilts, tilts_from_normals
from ...shape.shading import Shading
from ...toolkit.job import Context, Result
from ..shared.canvas import layer_in_strips
from ..shared.directions import light_option, light_vector
from ..shared.garment import Garment, crop_garment, read_shading, read_shape
from . import NormalsInputs, NormalsOptions


def normals(inputs: NormalsInputs, options: NormalsOptions, context: Context) -> Result:
    garment = crop_garment(inputs.photo, inputs.mask, context, refine_edges=options.refine_edges)
    context.progress(0.0, "Reading the shading")
    shading = read_shading(garment, options.remove_print)
    if options.method == "gradient":
        field, found = _from_gradient(shading, options)
    else:
        shape = read_shape(garment, shading, options.light, progress=context.between(0.3, 0.9))
        field = shape.normals(options.fold_depth, options.roundness)
        found = {"light": light_option(shape.light), "roundness": round(shape.roundness, 2)}

    context.progress(0.9, "Drawing the map")
    size, extras = garment.coverage.shape, {}
    if "height" in context.extras:
        height = _height(field, shading.solid)
        extras["height"] = _layer("Height", lambda part: upsample_box(height, size, part), garment, context)
    layer = _layer("Normals", lambda part: encode_normals(normalise(upsample_box(field, size, part))), garment, context)
    return Result(layer, extras, found=found)


def _from_gradient(shading: Shading, options: NormalsOptions) -> tuple[Array, dict[str, object]]:
    brightness, light = np.exp(shading.measured), light_vector(options.light)
    light = estimate_silhouette_light(brightness, shading.solid) if light is None else light
    field = normals_from_tilts(
        options.fold_depth * tilts_from_normals(recover_gradient_normals(brightness, shading.solid, light))
    )
    return field, {"light": light_option(light)}


def _height(field: Array, solid: Mask) -> Array:
    """Integrate normals to a height from 0 to 1."""
    height = inpaint_pull_push(integrate_normals(field, solid), solid)
    return ((height - height[solid].min()) / max(float(np.ptp(height[solid])), 1.0)).clip(0, 1)


def _layer(name: str, values: Callable[[Box], Array], garment: Garment, context: Context) -> Layer:
    """Return a layer of data, in the photo's pixels, from a function that gives any part of the garment's frame."""

    def draw(part: Box) -> Layer:
        return Layer(name, part, as_rgba(values(part)), garment.coverage[part.slices], is_data=True)

    return layer_in_strips(draw, garment.shown(context.window), context).moved(*garment.frame[:2])
