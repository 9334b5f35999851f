"""The last step of every tool that lays a texture on a surface."""

from collections.abc import Callable

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image
from ..imaging.layers import Layer, stacked
from ..imaging.resample import bounded_shape, weighted_resize
from ..progress import Progress
from ..surface.render import MARGIN, Fabric, View, render
from ..surface.rim import Rim, Surroundings
from ..synthesis.swatch import opaque
from .garment import Garment
from .job import Job

STRIP_PIXELS = 1 << 20  # a larger area is rendered in strips, and is not kept between runs
MOST_TEXTURE_PIXELS = 16_000_000  # a garment in a 48 MP photo shows no more


def texture_of(job: Job, placement: str) -> Image:
    """Return the texture as it is used: a fabric has no transparent pixel."""
    given, cleaning = job.inputs["texture"], job.settings["clean_swatch"] and placement == "fabric"

    def prepared() -> Image:
        if not given[..., 3].any():
            raise TextureshopError("The texture is wholly transparent. Choose one with something in it.")
        shape = bounded_shape(given.shape, MOST_TEXTURE_PIXELS)
        texture = (
            given if shape == given.shape[:2] else np.dstack(weighted_resize(given[..., :3], given[..., 3], shape))
        )
        texture = opaque(texture) if placement == "fabric" else texture
        if cleaning:
            from .cleaning import cleaned

            return cleaned(texture)
        return texture

    return job.cache.get("texture", (given, placement == "fabric", cleaning), prepared)


def fabric_of(job: Job, texture: Image, placement: str, *, tiled: bool = True) -> Fabric:
    def made() -> Fabric:
        if placement == "fabric":
            return Fabric.tiled(texture) if tiled else Fabric.of(texture, "mirror")
        return Fabric.of(texture, "clear" if placement == "print" else "repeat")

    return job.cache.get("fabric", (texture, placement, tiled), made)


def dress(
    job: Job, garment: Garment, fabric: Fabric, matrix: Array, placement: str, progress: Progress,
    *, uv: Callable[[Box], Array], shading: Callable[[Box], Array],
) -> Layer:
    """Render the job's window. `uv` and `shading` give any box of the garment's frame, and are keys to the cache."""
    strips, parts = garment.shown(job.window).strips(STRIP_PIXELS), []
    surroundings = job.cache.get("surroundings", (garment,), lambda: Surroundings.of(garment.photo, garment.coverage))
    for done, box in enumerate(strips):
        progress(done / len(strips), "Rendering")
        around = box.grown(MARGIN).within(Box.of(garment.coverage))
        view = View(
            box, around, job.cache.call("uv", uv, around), garment.coverage[around.slices] > 0,
            job.cache.call("light", shading, box), garment.coverage[box.slices],
            job.cache.call("rim", Rim.of, garment.photo, garment.coverage, surroundings, box)
            if placement == "fabric" else None,
        )
        parts.append(render(view, fabric, matrix, "Fabric" if placement == "fabric" else "Print",
                            as_group="layers" in job.extras))
    return stacked(parts).moved(garment.frame.x, garment.frame.y)
