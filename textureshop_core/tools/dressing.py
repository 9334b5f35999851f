"""The last step of every tool that lays a texture on a surface."""

from collections.abc import Callable
from concurrent.futures import Future

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image
from ..imaging.layers import Layer, stacked
from ..imaging.matte import Matte
from ..imaging.resample import bounded_shape, per_channel, weighted_resize
from ..imaging.threads import in_parallel, meanwhile
from ..progress import Progress
from ..surface.placing import automatic_scale
from ..surface.render import MARGIN, Fabric, View, render
from ..surface.rim import Overlay, Rim, Surroundings
from ..synthesis.swatch import opaque
from .garment import Garment
from .job import Cache, Job

STRIP_PIXELS = 1 << 17  # a thread's piece of work, small enough to stay in the processor's cache
KEPT_PIXELS = 1 << 21  # the coordinates and light of a larger area are not kept between runs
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


def scale_of(job: Job, garment: Garment, texture: Image) -> tuple[float, float]:
    """Return the pattern's scale, and the garment's size in the final picture's pixels if that chose it, or else 0."""
    if job.settings["scale"] is not None:
        return job.settings["scale"], 0.0
    if job.settings["placement"] != "fabric":  # artwork has its size on the garment, however few its pixels
        return 1.0, 0.0
    size = garment.size * job.reduction
    return automatic_scale(texture.shape, size), size


def coming_fabric(job: Job, texture: Image, placement: str, *, tiled: bool) -> Future[Fabric]:
    """Start on the fabric in another thread, since it does not depend on the photo."""

    def made() -> Fabric:
        if placement == "fabric":
            return Fabric.tiled(texture) if tiled else Fabric.of(texture, "mirror")
        return Fabric.of(texture, "clear" if placement == "print" else "repeat")

    return job.cache.get("fabric", (texture, placement, tiled), lambda: meanwhile(made))


def coming_surroundings(job: Job, garment: Garment) -> Future[Surroundings]:
    return job.cache.get("surroundings", (garment,),
                         lambda: meanwhile(Surroundings.of, garment.photo, garment.coverage))


def dress(
    job: Job, garment: Garment, fabric: Fabric, matrix: Array, placement: str, progress: Progress,
    *, uv: Callable[[Box], Array], shading: Callable[[Box], Array], trim: Matte | None = None,
    emphasis: Callable[[Box], Array] | None = None,
) -> Layer:
    """Render the job's window. `uv` and `shading` give any box of the garment's frame, and are keys to the cache.

    `trim`, in the frame's pixels, stays in front of the fabric. `emphasis` gives the log shading that is added in
    proportion to the fabric's busyness.
    """
    shown = garment.shown(job.window, with_background=placement == "fabric")
    is_kept = shown.width * shown.height <= KEPT_PIXELS
    surroundings = coming_surroundings(job, garment)
    name, as_group = "Fabric" if placement == "fabric" else "Print", "layers" in job.extras
    strips = shown.strips(STRIP_PIXELS)
    caches = job.cache.get("strips", (shown,), lambda: {box: Cache() for box in strips})

    def rendered(box: Box) -> Layer:
        cache, around = caches[box] if is_kept else Cache(), box.grown(MARGIN).within(Box.of(garment.coverage))
        light = cache.call("light", shading, box)
        if emphasis is not None and fabric.busyness > 0:
            light = cache.call("emphasised", _emphasised, light, cache.call("emphasis", emphasis, box), fabric.busyness)
        view = View(
            box, around, cache.call("uv", uv, around), garment.coverage[around.slices] > 0,
            light, garment.coverage[box.slices],
            cache.call("rim", Rim.of, garment.photo, garment.coverage, surroundings.result(), garment.background, box)
            if placement == "fabric" else None,
            cache.call("trim", Overlay.of, garment.photo, trim, box) if trim else None,
        )
        return render(view, fabric, matrix, name, as_group=as_group)

    progress(0.0, "Rendering")
    parts = in_parallel(rendered, strips, lambda done: progress(done, "Rendering"))
    return stacked(parts).moved(garment.frame.x, garment.frame.y)


def _emphasised(light: Array, emphasis: Array, busyness: float) -> Array:
    return light * per_channel(np.exp(np.float32(busyness) * emphasis), light)
