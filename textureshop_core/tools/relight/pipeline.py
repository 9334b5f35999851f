"""Relight: the photo times the ratio of a new Lambertian shading to its own, with specular highlights on top."""

import numpy as np

from ...imaging.arrays import Array, Box
from ...imaging.layers import Layer, join_strips
from ...imaging.resample import resize, smoothstep, upsample_box, weighted_resize
from ...surface.lighting import remove_interreflection_tint
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.garment import Garment, crop_garment, read_shading
from ..shared.lighting import NewLight, ShadedGarment, add_specular, relighting_gain
from ..shared.normals import ShapeOptions, read_normals
from ..shared.rendering import STRIP_PIXELS
from . import RelightInputs, RelightOptions

NOISE = 0.04  # in linear light: darker pixels are mostly noise
MOST_NOISE_GAIN = 1.5  # and are lifted by no more than this
KNEE = 0.8  # brighter colours are compressed toward white, and keep their hue


def relight(inputs: RelightInputs, options: RelightOptions, context: Context) -> Result:
    garment = crop_garment(inputs.photo, inputs.mask, context, refine_edges=options.refine_edges)
    context.progress(0.0, "Reading the shading")
    shading = read_shading(garment, options.remove_print)
    shape_options = ShapeOptions(options.old_light, options.roundness, options.fold_depth, options.normals_format)
    normals, estimates = read_normals(
        garment, shading, inputs.normals, None, shape_options, progress=context.between(0.2, 0.55)
    )

    context.progress(0.7, "Lighting")
    shape, light = ShadedGarment(garment, shading, normals), NewLight(options.light, options.light_color)
    gain = _gain(shape, light)
    strips = [_relit(garment, gain, box) for box in garment.shown(context.window).strips(STRIP_PIXELS)]
    layer = add_specular(
        join_strips(strips).moved(*garment.frame[:2]),
        shape,
        light,
        gloss=options.gloss,
        reflection=options.reflection,
        environment=inputs.environment,
    )
    return Result(layer, found=estimates | ({"old_light": estimates["light"]} if estimates else {}))


@stage
def _gain(shape: ShadedGarment, light: NewLight) -> Array | None:
    """Return the new light's gain, held back where a shadow's colour would otherwise glow."""
    gain, garment = relighting_gain(shape, light), shape.garment
    grid = garment.inside.shape
    if gain is None or gain.shape[:2] != grid:
        return gain
    colours, _ = weighted_resize(garment.photo[..., :3], garment.coverage, grid)
    return remove_interreflection_tint(colours, resize(shape.shading.measured, grid), garment.inside, gain)


def _relit(garment: Garment, gain: Array | None, box: Box) -> Layer:
    pixels = garment.photo[box.slices].copy()
    pixels[..., 3] = 1
    if gain is not None:
        before, wanted = pixels[..., :3].max(2), upsample_box(gain, garment.coverage.shape, box)
        allowed = MOST_NOISE_GAIN + (wanted - MOST_NOISE_GAIN) * smoothstep(before, 0, NOISE)[..., None]
        colours = pixels[..., :3] * np.minimum(wanted, allowed)
        peak = colours.max(2).clip(1e-6)
        knee, top = np.maximum(before, KNEE), np.maximum(before, 1) + np.float32(1e-4)
        bent = np.minimum(peak, knee + (top - knee) * np.tanh((peak - knee).clip(0) / (top - knee)))
        pixels[..., :3] = colours * (bent / peak)[..., None]
    return Layer("Relight", box, pixels, garment.coverage[box.slices])
