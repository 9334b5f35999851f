"""Solid Texture: a volume whose every slice looks like the exemplars."""

from collections.abc import Sequence

import numpy as np

from ...blending.cutaway import draw_cutaway
from ...blending.solid import SolidExemplars, synthesize_solid
from ...blending.weights import interlock_weights, normalise_weight_maps, ramp_weights
from ...errors import TextureshopError
from ...imaging.arrays import Array, Box
from ...imaging.layers import Layer
from ...imaging.resample import resize
from ...progress import Progress
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.canvas import visible_part
from ..shared.materials import TONGUE, check_weight_maps
from . import SolidInputs, SolidOptions

SPAN = 128  # voxels that a picture spans at a scale of 1
PREVIEW_SIDE = 64  # in voxels: a preview skips the pyramid's finer levels
PICTURE_SIDE = 512  # in pixels, of the picture of the cut cube


def solid(inputs: SolidInputs, options: SolidOptions, context: Context) -> Result:
    pictures, views = inputs.textures, options.views
    if len(pictures) % views:
        raise TextureshopError(
            f"views is {views}, but the number of pictures is {len(pictures)}. Give {views} for "
            "each material, one material after another, or change views."
        )
    check_weight_maps(inputs.weight_maps, len(pictures) // views, "material")

    context.progress(0.0, "Studying the textures")
    materials = _materials(pictures, views, options.grain, SPAN * options.scale)
    finest = ((options.size - 1) // PREVIEW_SIDE).bit_length() if context.preview else 0
    volume = _grow_volume(materials, inputs.weight_maps, finest, options, progress=context.between(0.03, 0.98))

    picture = _cube_picture(volume, PICTURE_SIDE)
    layer = Layer("Solid", Box.of(picture), picture).cropped(visible_part(context.window, picture.shape))
    channels = 3 if volume[..., 3].min() == 255 else 4
    return Result(
        layer,
        canvas=picture.shape[:2],
        volume=None if context.preview else np.ascontiguousarray(volume[..., :channels]),
    )


_materials, _cube_picture = stage(SolidExemplars.of), stage(draw_cutaway)


@stage
def _grow_volume(
    materials: SolidExemplars, maps: Sequence[Array], finest: int, options: SolidOptions, *, progress: Progress
) -> Array:
    return synthesize_solid(
        materials,
        _weights(maps, len(materials.views), options),
        randomness=options.randomness,
        quality=options.quality,
        wrap=options.tileable,
        seed=options.seed,
        finest=finest,
        progress=progress,
    )


def _weights(maps: Sequence[Array], count: int, options: SolidOptions) -> Array:
    """Return (count, size, size, size), which sum to 1: from the maps, or else as the layout says."""
    size = options.size
    if maps:
        depth = size if any(weight.ndim == 3 for weight in maps) else 1
        weights = normalise_weight_maps([_stretched(weight, depth, size) for weight in maps], count)
    else:
        z, y, x = ((index + 0.5) / size for index in np.ogrid[:size, :size, :size])
        if options.layout == "core":
            weights = ramp_weights(count, 2 * np.sqrt((z - 0.5) ** 2 + (y - 0.5) ** 2 + (x - 0.5) ** 2).clip(0, 0.5))
        else:
            weights = ramp_weights(count, {"x": x, "y": y, "z": z}[options.layout], cyclic=options.tileable)
    return interlock_weights(
        np.broadcast_to(weights, (count, size, size, size)),
        options.softness,
        TONGUE * SPAN * options.scale,
        options.seed,
    )


def _stretched(weight: Array, depth: int, size: int) -> Array:
    """Return a map, or a stack of them from front to back, as `depth` slices of `size` x `size`."""
    slices = np.stack([resize(plane, (size, size)).ravel() for plane in weight.reshape(-1, *weight.shape[-2:])])
    return resize(slices, (depth, size * size)).reshape(depth, size, size)
