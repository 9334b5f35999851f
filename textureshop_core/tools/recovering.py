"""The `normals` tool."""

import numpy as np

from ..imaging.arrays import Array
from ..imaging.colour import as_rgba
from ..imaging.layers import Layer
from ..imaging.resample import enlarged_part, fill
from ..progress import portion
from ..shape.gradient import gradient_normals, outline_light
from ..shape.maps import encode_normals
from ..shape.normals import integrate, of_tilts, to_tilts, unit
from .garment import garment_of, given_light, light_option, shading_of, shape_of
from .job import Job, Result


def normals(job: Job) -> Result:
    settings, garment = job.settings, garment_of(job)
    job.progress(0.0, "Reading the shading")
    shading = shading_of(job, garment)
    solid = shading.solid
    if settings["method"] == "gradient":
        brightness, light = np.exp(shading.cloth), given_light(job)
        light = outline_light(brightness, solid) if light is None else light
        field = of_tilts(settings["fold_depth"] * to_tilts(gradient_normals(brightness, solid, light)))
        found: dict[str, object] = {"light": light_option(light)}
    else:
        shape = shape_of(job, garment, shading, portion(job.progress, 0.3, 0.9))
        field = shape.normals(settings["fold_depth"], settings["roundness"])
        found = {"light": light_option(shape.light), "roundness": round(shape.roundness, 2)}
    job.progress(0.9, "Drawing the map")
    box, size = garment.shown(job.window), garment.coverage.shape

    def layer(name: str, values: Array) -> Layer:
        coverage = garment.coverage[box.slices]
        pixels = as_rgba(values)
        return Layer(name, box.moved(garment.frame.x, garment.frame.y), pixels, coverage, is_data=True)

    extra_layers = {}
    if "height" in job.extras:
        height = fill(integrate(field, solid), solid)
        height = (height - height[solid].min()) / max(float(np.ptp(height[solid])), 1.0)
        extra_layers["height"] = layer("Height", enlarged_part(height.clip(0, 1), size, box)[..., None])
    return Result(layer("Normals", encode_normals(unit(enlarged_part(field, size, box)))), extra_layers, found=found)
