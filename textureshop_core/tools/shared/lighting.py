"""A new light on a garment, and specular highlights and reflections: the stages that Retexture and Relight share."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...imaging.arrays import Array, Image
from ...imaging.colour import to_linear
from ...imaging.layers import Layer, composite
from ...imaging.resample import bounded_shape, dilate_mask, inpaint_pull_push, resize, upsample_box, weighted_resize
from ...shape.normals import normalise
from ...shape.shading import Shading
from ...surface.lighting import ENVIRONMENT_PIXELS, SpecularCoat, fit_light, relighting_log_gain
from ...synthesis.swatch import make_opaque
from ...toolkit.fields import Colour, Direction
from ...toolkit.stages import stage
from .directions import light_vector
from .garment import Garment

SMALLEST_BACKDROP = 8  # pixels along the side of the photo's backdrop, when that is reflected
OUTLINE_MARGIN = 0.012  # of that side: this near the garment, the backdrop is mixed with it


class ShadedGarment(NamedTuple):
    """A garment with its shading, and unit `normals` (h, w, 3) on its working grid."""

    garment: Garment
    shading: Shading
    normals: Array


class NewLight(NamedTuple):
    """The user's light. Without a `direction` the photo's own stays, and is only tinted."""

    direction: Direction | None
    colour: Colour


@stage
def estimate_light(shape: ShadedGarment, given: Direction | None) -> Array:
    """Return the unit vector (3,) toward the `given` light, or else toward the Lambertian one that fits the photo."""
    light, inside = light_vector(given), shape.garment.inside
    return fit_light(resize(shape.shading.measured, inside.shape), inside, shape.normals)[0] if light is None else light


@stage
def relighting_gain(shape: ShadedGarment, light: NewLight) -> Array | None:
    """Return the factor (h, w, 3) or (1, 1, 3) by which a new light changes the shading; None if it changes nothing."""
    direction, inside = light_vector(light.direction), shape.garment.inside
    tint = to_linear(np.array(light.colour, np.float32))
    if direction is None:
        return None if min(light.colour) == 1 else tint[None, None]
    level = resize(shape.shading.measured, inside.shape)
    return (
        np.exp(inpaint_pull_push(relighting_log_gain(level, inside, shape.normals, direction), inside))[..., None]
        * tint
    )


def add_specular(
    layer: Layer,
    shape: ShadedGarment,
    light: NewLight,
    *,
    gloss: float,
    reflection: float,
    environment: Image | None,
    bumps: Array | None = None,
) -> Layer:
    """Return a layer, in the photo's pixels, with highlights and reflections. Both amounts go from 0 to 1.

    `bumps` are finer normals, on any grid that spans the frame.
    """
    if not (gloss or reflection):
        return layer
    garment, size = shape.garment, shape.garment.coverage.shape
    finish = SpecularCoat.of(
        estimate_light(shape, light.direction),
        to_linear(np.array(light.colour, np.float32)),
        gloss,
        reflection,
        _environment(garment, environment) if reflection else None,
    )
    gain, lit = relighting_gain(shape, light), np.exp(shape.shading.measured)
    if gain is not None:
        lit *= resize(gain.max(2), lit.shape)
    normals = _extended(shape.normals, garment.inside) if bumps is None else bumps

    def coat(strip: Layer) -> Layer:
        box = strip.box.moved(-garment.frame.x, -garment.frame.y)
        sheen = finish.sheen(normalise(upsample_box(normals, size, box)), upsample_box(lit, size, box))
        specular = Layer("Gloss", strip.box, sheen)
        return replace(
            strip, pixels=composite(strip.pixels, specular), children=strip.children and (*strip.children, specular)
        )

    return layer.mapped(coat)


_extended = stage(inpaint_pull_push)


@stage
def _environment(garment: Garment, picture: Image | None) -> Image:
    """Return the picture to reflect, or else the photo's backdrop, continued behind the garment."""
    if picture is not None and picture[..., 3].any():
        return make_opaque(picture)[..., :3]
    side = bounded_shape(garment.coverage.shape, ENVIRONMENT_PIXELS / 4)[0]
    shape = (max(SMALLEST_BACKDROP, side),) * 2  # square, so that it is never taken for a panorama
    colours, alpha = weighted_resize(garment.photo[..., :3], garment.photo[..., 3], shape)
    behind = ~dilate_mask(resize(garment.coverage, shape) > 0, OUTLINE_MARGIN * side + 1) & (alpha > 0.5)
    return inpaint_pull_push(colours, behind) if behind.any() else colours
