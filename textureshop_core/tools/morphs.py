"""The `morph` tool."""

import numpy as np

from ..imaging.arrays import Box
from ..imaging.layers import Layer
from ..imaging.resample import resize
from .job import Job, Result


def morph(job: Job) -> Result:
    pictures, count = job.inputs["pictures"], job.settings["frames"]
    shape = pictures[0].shape[:2]
    stack, box = np.stack([resize(picture, shape) for picture in pictures]), Box(0, 0, shape[1], shape[0])
    if count > 1:
        frames = [Layer(f"Frame {n + 1}", box, stack[0] + np.float32(t) * (stack[-1] - stack[0]))
                  for n, t in enumerate(np.linspace(0, 1, count))]
        return Result(frames[count // 2], canvas=shape, frames=frames)
    mixed = np.average(stack, 0, job.settings["weights"]).astype(np.float32)
    return Result(Layer("Morph", box, mixed), canvas=shape)
