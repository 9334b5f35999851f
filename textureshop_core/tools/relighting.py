"""The `relight` tool."""

from dataclasses import replace

import numpy as np

from ..imaging.layers import Layer, stacked
from ..imaging.resample import enlarged_part, ramp, resize, weighted_resize
from ..surface.lighting import without_glow
from .dressing import STRIP_PIXELS
from .forming import finished, new_light_of, normals_of
from .garment import garment_of, shading_of
from .job import Job, Result

NOISE = 0.04  # darker pixels are mostly noise, and are hardly lifted
KNEE = 0.8  # brighter colours are compressed toward white, and keep their hue


def relight(job: Job) -> Result:
    # In the stages that Retexture shares, `light` is the photo's own.
    job = replace(
        job, settings={**job.settings, "light": job.settings["old_light"], "new_light": job.settings["light"]}
    )
    garment, found = garment_of(job), dict[str, object]()
    job.progress(0.0, "Reading the shading")
    shading = shading_of(job, garment)
    normals = normals_of(job, garment, shading, found)
    job.progress(0.7, "Lighting")
    factor, strips = new_light_of(job, garment, shading, normals), []
    if (whole := factor) is not None and whole.shape[:2] == garment.inside.shape:
        factor = job.cache.get("without glow", (whole,), lambda: without_glow(
            weighted_resize(garment.photo[..., :3], garment.coverage, garment.inside.shape)[0],
            resize(shading.cloth, garment.inside.shape), garment.inside, whole))
    for box in garment.shown(job.window).strips(STRIP_PIXELS):
        pixels = garment.photo[box.slices].copy()
        pixels[..., 3] = 1
        if factor is not None:
            before, gain = pixels[..., :3].max(2), enlarged_part(factor, garment.coverage.shape, box)
            colours = pixels[..., :3] * np.minimum(gain, 1.5 + (gain - 1.5) * ramp(before, 0, NOISE)[..., None])
            peak = colours.max(2).clip(1e-6)
            knee, top = np.maximum(before, KNEE), np.maximum(before, 1) + np.float32(1e-4)
            bent = np.minimum(peak, knee + (top - knee) * np.tanh((peak - knee).clip(0) / (top - knee)))
            pixels[..., :3] = colours * (bent / peak)[..., None]
        strips.append(Layer("Relight", box, pixels, garment.coverage[box.slices]))
    if "light" in found:
        found["old_light"] = found["light"]
    layer = stacked(strips).moved(garment.frame.x, garment.frame.y)
    return Result(finished(job, garment, shading, normals, layer), found=found)
