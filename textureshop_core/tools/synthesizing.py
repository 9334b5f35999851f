"""The `synthesize` tool."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image
from ..imaging.files import MAX_PIXELS
from ..imaging.layers import Layer
from ..progress import Progress, portion
from ..synthesis.layout import STRIP_PIXELS
from ..synthesis.light import uneven_light
from ..synthesis.repeats import Repeat, find_repeat
from ..synthesis.synthesize import plan_synthesis
from .catalogue import COMPANIONS
from .job import Job, Result
from .swatches import Swatch, swatch_of


def synthesize(job: Job) -> Result:
    settings, cache, swatch = job.settings, job.cache, swatch_of(job)
    in_place, axes = settings["mend_edges"], settings["tile_axes"]
    width, height = swatch.bounds[2:] if in_place else settings["size"]
    if width * height > MAX_PIXELS:
        raise TextureshopError(f"The size {width} x {height} is over the limit of {MAX_PIXELS // 10**6} MP. Reduce it.")
    tiles = settings["tileable"] or in_place or axes != "both"
    job.progress(0.0, "Studying the swatch")
    if settings["clean"]:
        swatch = cache.call("cleaned", _cleaned, swatch)
    repeat = cache.call("repeat", find_repeat, swatch.colours, swatch.known)
    colours = cache.call("evened", _evened, swatch, repeat) if settings["even_light"] else swatch.colours
    plan = cache.get("plan", (colours, *settings.values()), lambda: plan_synthesis(
        colours, swatch.known, (height, width), repeat=repeat, wrap=(tiles and axes != "y", tiles and axes != "x"),
        patch_size=settings["patch_size"], quilting=settings["method"] == "quilting", in_place=in_place,
        seed=settings["seed"], progress=portion(job.progress, 0.1, 0.8)))

    whole = Box(0, 0, width, height)
    box = whole if job.window is None or job.window.within(whole).empty else job.window.within(whole)
    drawing = cache.get("drawing", (plan,), lambda: plan.drawing(colours, levelled=True))
    layer = Layer("Texture", box, _drawn(drawing, box, portion(job.progress, 0.8, 1.0)))
    companions = {}
    for name in (name for name in COMPANIONS if name in job.extras):
        values = np.ascontiguousarray(job.inputs[name][swatch.bounds.slices][..., :3])
        # A step in a height map would show as a ridge. The other maps mean what they say at any level.
        pixels = _drawn(plan.drawing(values, levelled=name == "height_map"), box, portion(job.progress, 1.0, 1.0))
        companions[name] = Layer(COMPANIONS[name], box, pixels, is_data=True)
    return Result(layer, companions, canvas=(height, width))


def _cleaned(swatch: Swatch) -> Swatch:
    from .cleaning import foreign_parts

    return replace(swatch, known=swatch.known & ~foreign_parts(swatch))


def _evened(swatch: Swatch, repeat: Repeat | None) -> Image:
    return swatch.colours * np.exp(
        -uneven_light(swatch.colours, swatch.known, None if repeat is None else repeat.basis)
    )


def _drawn(drawing: Callable[[Box], Image], box: Box, progress: Progress) -> Array:
    pixels, strips = np.ones((box.height, box.width, 4), np.float32), box.strips(STRIP_PIXELS)
    for done, strip in enumerate(strips):
        progress(done / len(strips), "Drawing")
        pixels[strip.moved(-box.x, -box.y).slices][..., :3] = drawing(strip)
    return pixels
