"""Blend Textures: parallel texture synthesis from several exemplars, each where its weight is."""

from collections.abc import Sequence

import numpy as np

from ...blending.appearance import compute_attributes
from ...blending.exemplars import Exemplars, level_count
from ...blending.patterns import lay_out_pattern
from ...blending.plane import synthesize_plane
from ...blending.pyramid import Level, build_pyramid
from ...blending.rendering import CoordinateMap
from ...blending.weights import interlock_weights, normalise_weight_maps, ramp_weights
from ...errors import TextureshopError
from ...imaging.arrays import Array, Box, Image
from ...imaging.compiled import preload_llvm
from ...imaging.layers import Layer
from ...imaging.resample import resize
from ...imaging.threads import run_in_background
from ...progress import Progress, sub_progress
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.canvas import checked_size, draw_in_strips, layer_in_strips, visible_part
from ..shared.materials import TONGUE, check_weight_maps
from . import BlendInputs, BlendOptions

STRIP_PIXELS = 1 << 16  # few enough to stay in the processor's cache
COMPANIONS = {"normal_maps": "Normal map", "height_maps": "Height map", "roughness_maps": "Roughness map"}


def blend(inputs: BlendInputs, options: BlendOptions, context: Context) -> Result:
    textures, size = inputs.textures, checked_size(options.size)
    check_weight_maps(inputs.weight_maps, len(textures), "texture")
    companions = {name: getattr(inputs, name) for name in COMPANIONS if name in context.extras}
    for name, maps in companions.items():
        _check_companions(COMPANIONS[name].lower(), maps, textures)

    context.progress(0.0, "Studying the textures")
    run_in_background(preload_llvm)
    exemplars = _exemplars(textures)
    _pyramid.start(exemplars)
    weave = _synthesize_coordinates(exemplars, inputs.weight_maps, size, options, progress=context.progress)

    box = visible_part(context.window, size)
    drawing = weave.drawing(exemplars.parts(textures))
    layer = layer_in_strips(
        lambda strip: Layer("Blend", strip, drawing(strip)), box, context, context.between(0.85, 1.0), STRIP_PIXELS
    )
    extras = {name: _companion_layer(name, maps, textures, exemplars, weave, box) for name, maps in companions.items()}
    return Result(layer, extras, canvas=size)


def _check_companions(label: str, maps: Sequence[Image], textures: Sequence[Image]) -> None:
    if len(maps) != len(textures):
        raise TextureshopError(
            f"The number of {label}s is {len(maps)}, and of textures {len(textures)}. Give one for each texture."
        )
    for number, (values, texture) in enumerate(zip(maps, textures, strict=True), 1):
        if values.shape[:2] != texture.shape[:2]:
            raise TextureshopError(
                f"Texture {number} is {texture.shape[1]} x {texture.shape[0]}, but its {label} is "
                f"{values.shape[1]} x {values.shape[0]}. Make them the same size."
            )


_exemplars = stage(Exemplars.of)


@stage
def _pyramid(exemplars: Exemplars) -> list[Level]:
    return build_pyramid([compute_attributes([view])[0] for view in exemplars.working], level_count(exemplars.working))


@stage
def _synthesize_coordinates(
    exemplars: Exemplars, maps: Sequence[Array], size: tuple[int, int], options: BlendOptions, *, progress: Progress
) -> CoordinateMap:
    """Return for each pixel its place in each exemplar, and their weights there."""
    weights, zoom = _weights(exemplars, maps, size, options), exemplars.zoom
    shape, layouts = (-(-weights.shape[1] // zoom), -(-weights.shape[2] // zoom)), {}
    for index, view in enumerate(exemplars.working if options.keep_patterns else ()):
        report = sub_progress(progress, *(0.1 + 0.1 * end / len(weights) for end in (index, index + 1)))
        if (
            layout := lay_out_pattern(view, shape, wrap=options.tileable, seed=options.seed, progress=report)
        ) is not None:
            layouts[index] = layout
    levels = _pyramid(exemplars)
    coordinates = synthesize_plane(
        levels,
        np.stack([resize(weight, shape) for weight in weights]) if zoom > 1 else weights,
        layouts,
        randomness=options.randomness,
        quality=options.quality,
        wrap=options.tileable,
        seed=options.seed,
        progress=sub_progress(progress, 0.2, 0.85),
    )
    return CoordinateMap(levels[0], coordinates, weights.astype(np.float16), zoom, options.tileable)


def _weights(exemplars: Exemplars, maps: Sequence[Array], size: tuple[int, int], options: BlendOptions) -> Array:
    """Return (exemplars, H, W), which sum to 1: from the maps, or else a ramp from left to right."""
    count = len(exemplars.working)
    if maps:
        weights = normalise_weight_maps([resize(weight, size) for weight in maps], count)
    else:
        row = ramp_weights(count, (np.arange(size[1])[None] + 0.5) / size[1], cyclic=options.tileable)
        weights = np.broadcast_to(row, (count, *size))
    return interlock_weights(weights, options.softness, TONGUE * exemplars.side, options.seed)


def _companion_layer(
    name: str, maps: Sequence[Image], textures: Sequence[Image], exemplars: Exemplars, weave: CoordinateMap, box: Box
) -> Layer:
    """Draw the normal, height or roughness maps through the same coordinates as their `textures`."""
    channels = [np.dstack([values[..., :3], own[..., 3]]) for values, own in zip(maps, textures, strict=True)]
    drawing = weave.drawing(exemplars.parts(channels), is_data=True)

    def draw_normals(strip: Box) -> Image:
        from ...shape.normals import normalise  # slow to import, and seldom wanted

        part, mixed = drawing(strip), weave.weights[:, *strip.slices].max(0) < 1
        part[mixed, :3] = (normalise(2 * part[mixed, :3] - 1) + 1) / 2
        return part

    pixels = draw_in_strips(draw_normals if name == "normal_maps" else drawing, box)
    pixels[..., 3] = 1
    return Layer(COMPANIONS[name], box, pixels, is_data=True)
