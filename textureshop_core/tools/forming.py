"""A garment's normals, recovered or given, and a new light on them: the stages that Retexture and Relight share."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.colour import to_linear
from ..imaging.layers import Layer, composite
from ..imaging.resample import bounded_shape, enlarged_part, fill, grow, resize, weighted_resize
from ..panels.layout import Layout
from ..progress import portion
from ..shape.maps import read_shape_map
from ..shape.normals import of_tilts, to_tilts, unit
from ..shape.recover import Shape
from ..shape.shading import Shading
from ..surface.lighting import ENVIRONMENT_PIXELS, Finish, fitted_light, relighting
from ..synthesis.swatch import opaque
from .dressing import STRIP_PIXELS
from .garment import Garment, given_light, light_option, shape_of
from .job import Job


def normals_of(
    job: Job, garment: Garment, shading: Shading, found: dict[str, object], layout: Layout | None = None
) -> Array:
    """Return the normals on the working grid, and note in `found` what was estimated for them.

    With a `layout`, the body is that one's and only the folds come from the shading.
    """
    settings, given = job.settings, job.inputs.get("normals")
    estimates: dict[str, object] = {}

    def recovered(fold_depth: float) -> Array:
        shape = shape_of(job, garment, shading, portion(job.progress, 0.2, 0.55))
        on_grid = job.cache.call("shape on grid", Shape.resized, shape, garment.inside.shape)
        if layout is not None:
            on_grid = job.cache.call("shape on body", Shape.on_body, on_grid, layout.tilts, garment.inside)
        estimates.update(light=light_option(shape.light), roundness=round(on_grid.roundness, 2))
        return on_grid.normals(fold_depth, settings["roundness"])

    def chosen() -> tuple[Array, dict[str, object]]:
        if given is None:
            return recovered(settings["fold_depth"]), estimates
        normals = read_shape_map(given[garment.frame.slices], settings["normals_format"], garment.inside,
                                 partial(recovered, 1.0))
        return of_tilts(settings["fold_depth"] * to_tilts(unit(normals))), estimates

    options = (settings[name] for name in ("light", "roundness", "fold_depth", "normals_format"))
    key = (shading, given, layout, *options)
    normals, noted = job.cache.get("normals", key, chosen)
    found.update(noted)
    return normals


def lamp_of(job: Job, garment: Garment, shading: Shading, normals: Array) -> Array:
    """Return the direction of the new light, or else of the photo's own."""
    light = given_light(job, "new_light")
    return job.cache.get("lamp", (shading, normals), lambda: fitted_light(
        resize(shading.cloth, garment.inside.shape), garment.inside, normals)[0]) if light is None else light


def new_light_of(job: Job, garment: Garment, shading: Shading, normals: Array) -> Array | None:
    """Return the factor (h, w, 3) by which the new light changes the shading; None if the photo's own stays."""
    light, colour = given_light(job, "new_light"), job.settings["light_color"]

    def factor() -> Array:
        tint = to_linear(np.array(colour, np.float32))
        if light is None:
            return tint[None, None]
        level = resize(shading.cloth, garment.inside.shape)
        return np.exp(fill(relighting(level, garment.inside, normals, light), garment.inside))[..., None] * tint

    if light is None and min(colour) == 1:
        return None
    return job.cache.get("new light", (shading, normals, job.settings["new_light"], colour), factor)


def finished(
    job: Job, garment: Garment, shading: Shading, normals: Array, layer: Layer, bumps: Array | None = None
) -> Layer:
    """Return a layer, in the photo's pixels, under the gloss and reflections that the job asks for.

    `bumps` are finer normals, on any grid that spans the frame.
    """
    settings, size = job.settings, garment.coverage.shape
    if not (settings["gloss"] or settings["reflection"]):
        return layer
    environment = None
    if settings["reflection"]:
        environment = job.cache.call("environment", _environment, garment, job.inputs.get("environment"))
    finish = Finish.of(
        lamp_of(job, garment, shading, normals),
        to_linear(np.array(settings["light_color"], np.float32)),
        settings["gloss"],
        settings["reflection"],
        environment,
    )
    factor, lighted = new_light_of(job, garment, shading, normals), np.exp(shading.cloth)
    if factor is not None:
        lighted *= resize(factor.max(2), lighted.shape)
    smooth = job.cache.call("whole normals", fill, normals, garment.inside) if bumps is None else bumps
    box = layer.box.moved(-garment.frame.x, -garment.frame.y)
    sheen = np.concatenate([finish.sheen(unit(enlarged_part(smooth, size, strip)), enlarged_part(lighted, size, strip))
                            for strip in box.strips(STRIP_PIXELS)])
    gloss = Layer("Gloss", layer.box, sheen)
    return replace(layer, pixels=composite(layer.pixels, gloss), children=layer.children and (*layer.children, gloss))


def _environment(garment: Garment, picture: Image | None) -> Image:
    """Return the picture to reflect, or else the photo's background, continued behind the garment."""
    if picture is not None and picture[..., 3].any():
        return opaque(picture)[..., :3]
    side = bounded_shape(garment.coverage.shape, ENVIRONMENT_PIXELS / 4)[0]
    shape = (max(8, side),) * 2  # never taken for a panorama
    colours, alpha = weighted_resize(garment.photo[..., :3], garment.photo[..., 3], shape)
    behind = ~grow(resize(garment.coverage, shape) > 0, 0.012 * side + 1) & (alpha > 0.5)
    return fill(colours, behind) if behind.any() else colours
