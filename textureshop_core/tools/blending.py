"""The `blend` tool."""

import numpy as np

from ..imaging.layers import Layer
from .canvas import checked_size, shown_part
from .job import Job, Result


def blend(job: Job) -> Result:
    textures, size = job.inputs["textures"], checked_size(job.settings["size"])
    box = shown_part(job, size)
    place = (np.arange(box.width) + box.x) / max(1, size[1] - 1) * (len(textures) - 1)
    pixels = sum(texture[box.wrapped(texture.shape)] * (1 - np.abs(place - index)).clip(0)[:, None].astype(np.float32)
                 for index, texture in enumerate(textures))
    return Result(Layer("Blend", box, pixels), canvas=size)
