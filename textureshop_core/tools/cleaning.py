"""The `clean` tool."""

from dataclasses import replace

import numpy as np

from ..dominant.hints import Hints
from ..dominant.mask import Study, diffusion_mask, foreign_mask, study
from ..dominant.refill import refill
from ..imaging.arrays import Array, Image, Mask
from ..imaging.layers import Layer
from ..progress import Progress, portion, silent
from ..synthesis.light import uneven_light
from .job import Job, Result
from .swatches import Swatch, swatch_of

# Dominant, small group, bridging and scattered, in linear light.
TYPE_COLOURS = np.array([(0, 0.5, 0.05, 0.35), (0.9, 0, 0, 0.7), (0.9, 0.7, 0, 0.7), (0, 0.1, 0.9, 0.7)], np.float32)


def clean(job: Job) -> Result:
    settings, cache, swatch = job.settings, job.cache, swatch_of(job)
    job.progress(0.0, "Comparing texels")
    found = cache.call("study", study, swatch.colours, swatch.known)
    hints = cache.call("hints", _hints, swatch, job.inputs.get("hints"))
    foreign = cache.get("foreign", (found, hints, settings["method"], settings["strictness"]), lambda: swatch.known & (
        diffusion_mask(found, swatch.known.shape, hints) if settings["method"] == "diffusion" else
        foreign_mask(found, swatch.known.shape, hints, strictness=settings["strictness"],
                     progress=portion(job.progress, 0.25, 0.6))))
    pixels = cache.get("refilled", (foreign, settings["seed"], settings["even_light"]), lambda: _refilled(
        swatch, found, foreign, settings["seed"], settings["even_light"], portion(job.progress, 0.6, 0.95)))

    layer = Layer(
        "Clean swatch", swatch.bounds, pixels, foreign.astype(np.float32) if "layer_mask" in job.extras else None
    )
    extras = {}
    if job.extras & {"mask", "selection"}:
        dominant = np.broadcast_to((swatch.known & ~foreign).astype(np.float32)[..., None], pixels.shape)
        channel = Layer("Dominant texture", swatch.bounds, dominant, is_data=True, kind="channel")
        both = {"mask": channel, "selection": replace(channel, kind="selection")}
        extras = {name: mask for name, mask in both.items() if name in job.extras}
    if "types" in job.extras:
        types = (
            np.zeros(foreign.shape, int) if found.texels is None else found.texels.spread(found.types, foreign.shape)
        )
        extras["types"] = Layer("Texel types", swatch.bounds, TYPE_COLOURS[types] * swatch.known[..., None])
    return Result(layer, extras)


def foreign_parts(swatch: Swatch) -> Mask:
    """Return what `clean` would replace by default."""
    return foreign_mask(study(swatch.colours, swatch.known), swatch.known.shape, Hints.none())


def cleaned(texture: Image) -> Image:
    """Return an opaque RGBA texture as `clean` leaves it by default."""
    swatch = Swatch.of(texture, None)
    found = study(swatch.colours, swatch.known)
    return _refilled(swatch, found, foreign_mask(found, swatch.known.shape, Hints.none()), 0, False, silent)


def _hints(swatch: Swatch, painted: Image | None) -> Hints:
    if painted is None:
        return Hints.none()
    from ..surface.guide import painted_strokes

    red, others = painted_strokes(painted[swatch.bounds.slices])
    return Hints.of_strokes(others, red)


def _refilled(swatch: Swatch, found: Study, foreign: Mask, seed: int, even: bool, progress: Progress) -> Image:
    texture, light, basis = swatch.known & ~foreign, None, None
    if found.repeat is not None:
        basis = found.repeat.basis * len(foreign) / len(found.lab)
    if texture.any() and (even or foreign.any()):
        light = np.exp(uneven_light(swatch.colours, texture, basis))
    colours: Array = refill(swatch.colours, foreign, texture, light=light, seed=seed, progress=progress)
    if even and light is not None:
        colours /= light
    return np.dstack([colours, swatch.known.astype(np.float32)])
