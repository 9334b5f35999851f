"""The `apply` tool: another texture through a saved map."""

from dataclasses import replace

import numpy as np

from ..errors import TextureshopError
from ..surface.placing import Placing, automatic_scale, chained, inverted, transformed
from ..surface.surface_map import SurfaceMap, fingerprint
from .dressing import coming_fabric, dress, texture_of
from .garment import Garment
from .job import Job, Result


def apply(job: Job) -> Result:
    settings, stored = job.settings, job.inputs["map"]
    assert isinstance(stored, SurfaceMap)
    garment, texture = Garment.of(job.inputs["photo"], stored.coverage), texture_of(job, stored.placement)
    garment = replace(garment, background=stored.background.cropped(garment.frame))
    x, y = stored.placing.centre + garment.moved_by(settings["offset"])
    scale = automatic_scale(texture.shape, stored.scaled_for) if stored.scaled_for else stored.placing.scale
    placing = Placing(scale * settings["scale"], stored.placing.angle + settings["angle"], (x, y))
    made_with, matrix = stored.placing.matrix(stored.texture_shape or texture.shape), placing.matrix(texture.shape)

    if settings["method"] == "patches" and not stored.patches:
        raise TextureshopError("This map holds no patches. Use wrap, or save a map with --method patches.")
    as_cut = stored.patches == fingerprint(texture) and placing == stored.placing
    patches = settings["method"] == "patches" or (settings["method"] == "auto" and as_cut)
    uv, flat = stored.uv[garment.frame.slices], None if stored.flat is None else stored.flat[garment.frame.slices]
    # `uv` is what other programs read and edit, so it has the last word.
    if flat is not None and not patches and (stored.patches or np.array_equal(transformed(made_with, flat), uv)):
        uv = flat
    else:
        matrix = np.eye(2, 3) if as_cut else chained(matrix, inverted(made_with))
    shading = stored.shading[garment.frame.slices]
    emphasis = None if stored.emphasis is None else stored.emphasis[garment.frame.slices]
    fabric = coming_fabric(job, texture, stored.placement, tiled=stored.tiled or not patches).result()
    layer = dress(job, garment, fabric, matrix, stored.placement, job.progress,
                  uv=lambda box: uv[box.slices], shading=lambda box: shading[box.slices],
                  trim=stored.trim.cropped(garment.frame),
                  emphasis=None if emphasis is None else lambda box: emphasis[box.slices])
    return Result(layer, found={"method": "patches" if patches else "wrap"})
