"""The `carve` tool."""

from ..imaging.layers import Layer
from .garment import garment_of, shading_of
from .job import Job, Result


def carve(job: Job) -> Result:
    garment, texture = garment_of(job), job.inputs["texture"]
    box = garment.shown(job.window)
    pixels = texture[box.wrapped(texture.shape)].copy()
    light = shading_of(job, garment).at(garment.photo, box, job.settings["shading"], job.settings["keep_detail"])
    pixels[..., :3] *= light[..., None]
    return Result(Layer("Carving", box.moved(garment.frame.x, garment.frame.y), pixels, garment.coverage[box.slices]))
