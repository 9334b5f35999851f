"""The `blend` tool."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..blending.appearance import attributes
from ..blending.exemplars import Exemplars, encoded, level_count
from ..blending.mixing import Weave
from ..blending.patterns import pattern_layout
from ..blending.plane import synthesize_plane
from ..blending.pyramid import Level, build_pyramid
from ..blending.weights import interlocked, normalised, ramp_weights
from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image
from ..imaging.colour import to_linear
from ..imaging.layers import Layer
from ..imaging.resample import resize
from ..progress import portion
from ..shape.normals import unit
from .canvas import checked_size, drawn, shown_part
from .catalogue.blends import MAPS
from .job import Job, Result

TONGUE = 0.17  # the size of a transition's tongues and islands, over an exemplar's


def blend(job: Job) -> Result:
    settings, cache, textures = job.settings, job.cache, job.inputs["textures"]
    size, maps = checked_size(settings["size"]), job.inputs.get("weight_maps") or ()
    check_weight_maps(maps, len(textures), "texture")
    companions = {name: job.inputs[name] for name in MAPS if name in job.extras}
    for name, values in companions.items():
        _check_companions(MAPS[name].lower(), values, textures)

    job.progress(0.0, "Studying the textures")
    exemplars = cache.get("exemplars", (len(textures), *textures), lambda: Exemplars.of(textures))
    levels = cache.call("pyramid", _pyramid, exemplars)
    weave = cache.get("weave", (levels, *settings.values(), len(maps), *maps),
                      lambda: _weave(job, exemplars, levels, _weights(job, exemplars, maps, size)))

    box, report = shown_part(job, size), portion(job.progress, 0.85, 1.0)
    colours = [encoded(part) for part in exemplars.parts(textures)]
    layer = Layer("Blend", box, drawn(partial(_in_linear_light, weave.drawing(colours)), box, report))
    extra_layers = {}
    for name, values in companions.items():
        channels = [np.dstack([part[..., :3], own[..., 3]])
                    for part, own in zip(exemplars.parts(values), colours, strict=True)]
        pixels = drawn(weave.drawing(channels), box)
        if name == "normal_maps":
            shared = weave.weights[:, *box.slices].max(0) < 1
            pixels[shared, :3] = (unit(2 * pixels[shared, :3] - 1) + 1) / 2
        pixels[..., 3] = 1
        extra_layers[name] = Layer(MAPS[name], box, pixels, is_data=True)
    return Result(layer, extra_layers, canvas=size)


def check_weight_maps(maps: Sequence[Array], count: int, noun: str) -> None:
    if maps and len(maps) not in (count, count - 1):
        raise TextureshopError(
            f"The number of weight maps is {len(maps)}, and of {noun}s {count}. Give one map for each {noun}, "
            f"or leave out the first {noun}'s.")
    if len(maps) == count and not any(weight.max() > 0 for weight in maps):
        raise TextureshopError(f"The weight maps are all empty. Paint each white where its {noun} should grow.")


def _check_companions(label: str, maps: Sequence[Image], textures: Sequence[Image]) -> None:
    if len(maps) != len(textures):
        raise TextureshopError(
            f"The number of {label}s is {len(maps)}, and of textures {len(textures)}. Give one for each texture.")
    for number, (values, texture) in enumerate(zip(maps, textures, strict=True), 1):
        if values.shape[:2] != texture.shape[:2]:
            raise TextureshopError(
                f"Texture {number} is {texture.shape[1]} x {texture.shape[0]}, but its {label} is "
                f"{values.shape[1]} x {values.shape[0]}. Make them the same size.")


def _pyramid(exemplars: Exemplars) -> list[Level]:
    return build_pyramid([attributes([view])[0] for view in exemplars.working], level_count(exemplars.working))


def _weights(job: Job, exemplars: Exemplars, maps: Sequence[Array], size: tuple[int, int]) -> Array:
    settings, count = job.settings, len(exemplars.working)
    if maps:
        weights = normalised([resize(weight, size) for weight in maps], count)
    else:
        row = ramp_weights(count, (np.arange(size[1])[None] + 0.5) / size[1], cyclic=settings["tileable"])
        weights = np.broadcast_to(row, (count, *size))
    return interlocked(weights, settings["softness"], TONGUE * exemplars.side, settings["seed"])


def _weave(job: Job, exemplars: Exemplars, levels: list[Level], weights: Array) -> Weave:
    settings, zoom = job.settings, exemplars.zoom
    wrap, seed = settings["tileable"], settings["seed"]
    shape, layouts = (-(-weights.shape[1] // zoom), -(-weights.shape[2] // zoom)), {}
    for index, view in enumerate(exemplars.working if settings["keep_patterns"] else ()):
        report = portion(job.progress, *(0.1 + 0.1 * end / len(weights) for end in (index, index + 1)))
        if (layout := pattern_layout(view, shape, wrap=wrap, seed=seed, progress=report)) is not None:
            layouts[index] = layout
    coordinates = synthesize_plane(
        levels, np.stack([resize(weight, shape) for weight in weights]) if zoom > 1 else weights, layouts,
        randomness=settings["randomness"], quality=settings["quality"], wrap=wrap, seed=seed,
        progress=portion(job.progress, 0.2, 0.85))
    return Weave(levels[0], coordinates, weights, zoom, wrap)


def _in_linear_light(drawing: Callable[[Box], Image], box: Box) -> Image:
    pixels = drawing(box)
    pixels[..., :3] = to_linear(pixels[..., :3])
    return pixels
