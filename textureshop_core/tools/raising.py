"""The `height` tool."""

import numpy as np

from ..imaging.arrays import Array, Box, Image
from ..imaging.colour import luminance
from ..imaging.layers import Layer
from ..imaging.resample import fill
from ..shape.heights import curved, height_slopes, meeting_edges, swatch_height
from ..shape.maps import encode_normals
from ..shape.normals import of_slopes
from ..surface.guide import marked_region
from .canvas import shown_part
from .garment import given_lamp
from .job import Job, Result
from .swatches import swatch_of

DEPTH = 0.02  # of the swatch's size: from black to white in the height map, for a normal map of depth 1


def height(job: Job) -> Result:
    settings, swatch, painted = job.settings, swatch_of(job), job.inputs.get("ground")
    job.progress(0.0, "Reading the relief")

    def recovered() -> tuple[Array, tuple[bool, bool]]:
        colours = fill(swatch.colours, swatch.known)
        repeat = meeting_edges(colours)
        ground = _shadows(colours, settings["shadows"])
        if painted is not None:
            ground |= marked_region(painted)[swatch.bounds.slices]
        return swatch_height(colours, repeat=repeat, lamp=given_lamp(job, "light"), joints=settings["joints"],
                             ground=ground if ground.any() else None) * swatch.known, repeat

    key = (swatch, painted, *(settings[name] for name in ("shadows", "joints", "light")))
    heights, repeat = job.cache.get("height", key, recovered)
    heights, box = curved(heights, settings["curve"]), shown_part(job, swatch.known.shape)
    layers = {"height": _layer("Height", heights[..., None], box)}
    if "normals" in job.extras or settings["preview"] == "normals":
        slope = height_slopes(heights, repeat) * np.float32(settings["depth"] * DEPTH * heights.size**0.5)
        layers["normals"] = _layer("Normal map", encode_normals(of_slopes(slope)), box)
    main = layers["normals"] if job.preview and settings["preview"] == "normals" else layers["height"]
    return Result(main, {name: layers[name] for name in job.extras}, canvas=(heights.shape[0], heights.shape[1]))


def _shadows(colours: Image, share: float) -> Array:
    brightness = luminance(colours)
    return brightness < np.quantile(brightness, share)


def _layer(name: str, values: Array, box: Box) -> Layer:
    pixels = np.ones((box.height, box.width, 4), np.float32)
    pixels[..., :3] = values[box.slices]
    return Layer(name, box, pixels, is_data=True)
