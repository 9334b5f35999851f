"""The `synthesize` tool."""

from dataclasses import replace

import numpy as np

from ..imaging.arrays import Image
from ..imaging.layers import Layer
from ..progress import portion
from ..synthesis.light import uneven_light
from ..synthesis.repeats import Repeat, find_repeat
from ..synthesis.synthesize import plan_synthesis
from .canvas import checked_size, drawn, shown_part
from .catalogue.swatches import COMPANIONS
from .job import Job, Result
from .swatches import Swatch, swatch_of


def synthesize(job: Job) -> Result:
    settings, cache, swatch = job.settings, job.cache, swatch_of(job)
    in_place, axes = settings["mend_edges"], settings["tile_axes"]
    size = checked_size(swatch.bounds[2:] if in_place else settings["size"])
    tiles = settings["tileable"] or in_place or axes != "both"
    job.progress(0.0, "Studying the swatch")
    if settings["clean"]:
        swatch = cache.call("cleaned", _cleaned, swatch)
    repeat = cache.call("repeat", find_repeat, swatch.colours, swatch.known)
    colours = cache.call("evened", _evened, swatch, repeat) if settings["even_light"] else swatch.colours
    plan = cache.get("plan", (colours, *settings.values()), lambda: plan_synthesis(
        colours, swatch.known, size, repeat=repeat, wrap=(tiles and axes != "y", tiles and axes != "x"),
        patch_size=settings["patch_size"], quilting=settings["method"] == "quilting", in_place=in_place,
        seed=settings["seed"], progress=portion(job.progress, 0.1, 0.8)))

    box = shown_part(job, size)
    drawing = cache.get("drawing", (plan,), lambda: plan.drawing(colours, levelled=True))
    layer = Layer("Texture", box, drawn(drawing, box, portion(job.progress, 0.8, 1.0)))
    companions = {}
    for name in (name for name in COMPANIONS if name in job.extras):
        values = np.ascontiguousarray(job.inputs[name][swatch.bounds.slices][..., :3])
        # A step in a height map would show as a ridge. The other maps mean what they say at any level.
        pixels = drawn(plan.drawing(values, levelled=name == "height_map"), box)
        companions[name] = Layer(COMPANIONS[name], box, pixels, is_data=True)
    return Result(layer, companions, canvas=size)


def _cleaned(swatch: Swatch) -> Swatch:
    from .cleaning import foreign_parts

    return replace(swatch, known=swatch.known & ~foreign_parts(swatch))


def _evened(swatch: Swatch, repeat: Repeat | None) -> Image:
    return swatch.colours * np.exp(
        -uneven_light(swatch.colours, swatch.known, None if repeat is None else repeat.basis)
    )
