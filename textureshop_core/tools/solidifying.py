"""The `solid` tool."""

import numpy as np

from ..imaging.arrays import Box
from ..imaging.colour import from_unit, to_srgb
from ..imaging.layers import Layer
from ..imaging.resample import resize
from .job import Job, Result


def solid(job: Job) -> Result:
    size = (job.settings["size"],) * 2
    face = resize(job.inputs["textures"][0], size)
    volume = np.repeat(from_unit(to_srgb(face[None, ..., :3]), np.dtype(np.uint8)), size[0], 0)
    return Result(Layer("Solid", Box.of(face), face), canvas=size, volume=None if job.preview else volume)
