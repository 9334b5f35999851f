"""The `solid` tool."""

from collections.abc import Sequence

import numpy as np

from ..blending.cube import cut_cube
from ..blending.solids import Materials, grow_solid
from ..blending.weights import interlocked, normalised, ramp_weights
from ..errors import TextureshopError
from ..imaging.arrays import Array, Box
from ..imaging.layers import Layer
from ..imaging.resample import resize
from ..progress import portion
from .blending import TONGUE, check_weight_maps
from .canvas import shown_part
from .job import Job, Result

SPAN = 128  # voxels that a picture spans at a scale of 1
PREVIEW_SIDE = 64
PICTURE_SIDE = 512


def solid(job: Job) -> Result:
    settings, cache, pictures = job.settings, job.cache, job.inputs["textures"]
    each, size, maps = settings["views"], settings["size"], job.inputs.get("weight_maps") or ()
    if len(pictures) % each:
        raise TextureshopError(f"views is {each}, but the number of pictures is {len(pictures)}. Give {each} for each "
                               "material, one material after another, or change views.")
    check_weight_maps(maps, len(pictures) // each, "material")

    job.progress(0.0, "Studying the textures")
    study = each, settings["grain"], SPAN * settings["scale"]
    materials = cache.get("materials", (*study, len(pictures), *pictures), lambda: Materials.of(pictures, *study))
    finest = ((size - 1) // PREVIEW_SIDE).bit_length() if job.preview else 0
    volume = cache.get("volume", (materials, finest, *settings.values(), len(maps), *maps), lambda: grow_solid(
        materials, _weights(job, maps, len(materials.views)), randomness=settings["randomness"],
        quality=settings["quality"], wrap=settings["tileable"], seed=settings["seed"], finest=finest,
        progress=portion(job.progress, 0.03, 0.98)))

    picture = cache.call("cube", cut_cube, volume, PICTURE_SIDE)
    layer = Layer("Solid", Box.of(picture), picture).cropped(shown_part(job, picture.shape))
    opaque = volume[..., 3].min() == 255
    return Result(layer, canvas=picture.shape[:2],
                  volume=None if job.preview else np.ascontiguousarray(volume[..., : 3 if opaque else 4]))


def _weights(job: Job, maps: Sequence[Array], count: int) -> Array:
    settings, size = job.settings, job.settings["size"]
    if maps:
        depth = size if any(weight.ndim == 3 for weight in maps) else 1
        weights = normalised([_stretched(weight, depth, size) for weight in maps], count)
    else:
        z, y, x = ((index + 0.5) / size for index in np.ogrid[:size, :size, :size])
        if settings["layout"] == "core":
            weights = ramp_weights(count, 2 * np.sqrt((z - 0.5) ** 2 + (y - 0.5) ** 2 + (x - 0.5) ** 2).clip(0, 0.5))
        else:
            weights = ramp_weights(count, {"x": x, "y": y, "z": z}[settings["layout"]], cyclic=settings["tileable"])
    return interlocked(np.broadcast_to(weights, (count, size, size, size)), settings["softness"],
                       TONGUE * SPAN * settings["scale"], settings["seed"])


def _stretched(weight: Array, depth: int, size: int) -> Array:
    """Return a map, or a stack of them from front to back, as `depth` slices of `size` x `size`."""
    slices = np.stack([resize(plane, (size, size)).ravel() for plane in weight.reshape(-1, *weight.shape[-2:])])
    return resize(slices, (depth, size * size)).reshape(depth, size, size)
