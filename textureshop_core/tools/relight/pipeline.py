"""Relight: the photo without its highlights, times the ratio of a new Lambertian shading to its own, plus gloss."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import cv2
import numpy as np

from ...imaging.arrays import Array, Box
from ...imaging.colour import luminance
from ...imaging.layers import Layer
from ...imaging.resample import (
    disc,
    distance_inside,
    inpaint_pull_push,
    resize,
    smoothstep,
    upsample_box,
    weighted_blur,
    weighted_resize,
)
from ...surface.highlights import BURNT, find_highlights, inpaint_normals, is_one_colour, restore_main_hue
from ...surface.lighting import fit_light, remove_interreflection_tint
from ...toolkit.fields import Direction
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.canvas import layer_in_strips
from ..shared.directions import light_vector
from ..shared.garment import Garment, crop_garment, read_shading
from ..shared.lighting import NewLight, ShadedGarment, add_specular, relighting_gain
from ..shared.normals import ShapeOptions, read_normals
from . import RelightInputs, RelightOptions

NOISE = 0.04  # in linear light: darker pixels are mostly noise
MOST_NOISE_GAIN = 1.5  # and are lifted by no more than this
KNEE = 0.8  # brighter colours are compressed toward white, and keep their hue
WELL_LIT, BRIGHTEST = 0.9, (0.85, 1.15)  # times this quantile of brightness: where a lift is eased, and its limit
GLOW_SIGMA = 0.005  # of the object's size: finer detail keeps its contrast under that limit
MOST_SPARKLE = 1.15  # times the diffuse colour: the most that stays of a glint finer than the working grid
PATTERN_SIGMA = 0.025  # of the object's size: blurs a fine pattern away
FRINGE = 1, 4  # in pixels from the outline: from no brightening to full
HAZE = 0.5  # of a highlight's weight, from which the shading under it is inpainted
SAME_COSINE = np.cos(np.radians(22))  # a light that moves less is hardly seen to
SAME_LIGHT = "The photo is already lit from about there, so little changes. Move Light further."
COATED_PIXELS = 1 << 20  # that get their gloss at a time: more takes more memory, and fewer more time


class Highlights(NamedTuple):
    """The old highlights, on the working grid.

    Attributes:
        weight: (h, w), how far a pixel is held to the diffuse colour.
        bleached: (h, w), how far it takes that colour's hue.
        diffuse: (h, w, 3), the colours without the highlights.
        kept: (h, w, 3), their share of the photo's.
    """

    weight: Array
    bleached: Array
    diffuse: Array
    kept: Array


def relight(inputs: RelightInputs, options: RelightOptions, context: Context) -> Result:
    garment = crop_garment(inputs.photo, inputs.mask, context, refine_edges=options.refine_edges)
    context.progress(0.0, "Reading the shading")
    shading = read_shading(garment, options.remove_print)
    shape_options = ShapeOptions(options.old_light, options.roundness, options.fold_depth, options.normals_format)
    normals, estimates = read_normals(
        garment, shading, inputs.normals, None, shape_options, progress=context.between(0.2, 0.55)
    )

    context.progress(0.7, "Lighting")
    shape, light = ShadedGarment(garment, shading, normals), NewLight(options.light, options.light_color)
    highlights = None
    if options.light is not None:  # otherwise the light stays, and so do they
        shape, highlights = _without_highlights(shape, options.old_light)
        if highlights is not None and inputs.normals is None:
            shape = shape._replace(normals=inpaint_normals(normals, garment.inside, highlights.weight))
    gain = _gain(shape, light, highlights)
    draw = partial(_relit, garment, highlights, gain)
    layer = layer_in_strips(draw, garment.shown(context.window), context).moved(*garment.frame[:2])
    if coated := options.gloss or options.reflection:
        layer = layer.whole()
        for part in map(layer.cropped, layer.box.strips(COATED_PIXELS)):
            part.pixels[:] = add_specular(
                part, shape, light, gloss=options.gloss, reflection=options.reflection, environment=inputs.environment
            ).pixels
    old, new = light_vector(cast(Direction | None, estimates.get("light"))), light_vector(options.light)
    return Result(
        layer,
        found=estimates | ({"old_light": estimates["light"]} if estimates else {}),
        notes=(SAME_LIGHT,) if old is not None and new is not None and old @ new > SAME_COSINE and not coated else (),
    )


@stage
def _without_highlights(shape: ShadedGarment, old_light: Direction | None) -> tuple[ShadedGarment, Highlights | None]:
    """Return the garment with a shading that has no highlights, and those highlights if there are any."""
    garment, shading = shape.garment, shape.shading
    colours, weight = weighted_resize(garment.photo[..., :3], garment.coverage, garment.inside.shape)
    clipped = colours.max(2) > BURNT[1]
    if shading.pattern is not None:  # its pale motifs are no highlights, so only what is broader is judged
        colours = weighted_blur(colours, weight + np.float32(1e-6), PATTERN_SIGMA * float(weight.sum()) ** 0.5)
        if not is_one_colour(colours, garment.inside):
            return shape, None
    light = light_vector(old_light)
    if light is None:
        light, _ = fit_light(resize(shading.measured, garment.inside.shape), garment.inside, shape.normals)
    weight, diffuse = find_highlights(colours, garment.inside, shape.normals, light)
    if not weight.any():
        return shape, None
    bleached = np.zeros_like(weight)
    if shading.pattern is not None:
        diffuse, bleached = restore_main_hue(diffuse, garment.inside, weight, clipped)
    kept, grid = (diffuse + 1e-4) / (colours + 1e-4), shading.measured.shape
    share, measured = resize(weight, grid), shading.measured + resize(np.log(kept.mean(2)), grid)
    # The shading may or may not have kept a highlight itself, so there it is inpainted.
    measured += share * (inpaint_pull_push(measured, share < HAZE) - measured)
    capped = weight * (shading.pattern is None)
    return shape._replace(shading=replace(shading, measured=measured)), Highlights(capped, bleached, diffuse, kept)


@stage
def _gain(shape: ShadedGarment, light: NewLight, highlights: Highlights | None) -> Array | None:
    """Return the new light's gain, held back where a part or a shadow's colour would otherwise glow."""
    gain, garment = relighting_gain(shape, light), shape.garment
    grid = garment.inside.shape
    if gain is None or gain.shape[:2] != grid:
        return gain
    colours = weighted_resize(garment.photo[..., :3], garment.coverage, grid)[0] * (
        highlights.kept if highlights else 1
    )
    support, sigma = garment.inside + np.float32(1e-6), GLOW_SIGMA * float(garment.inside.sum()) ** 0.5
    # A part that the shading took for a print, or for deeper shadow than it is, would outshine the rest.
    peaks = cv2.dilate(luminance(colours).clip(0) * garment.inside, disc(sigma + 1))
    before = weighted_blur(peaks, support, sigma) + np.float32(1e-6)
    knee, top = (np.maximum(before, share * np.quantile(before[garment.inside], WELL_LIT)) for share in BRIGHTEST)
    after = before * gain.max(2)
    gain = gain * (_shoulder(after, knee, top + np.float32(1e-4)) / after)[..., None]
    colours = weighted_blur(colours, support, sigma)  # or the hue of a shadow's noise would be corrected too
    return remove_interreflection_tint(colours, resize(shape.shading.measured, grid), garment.inside, gain)


def _shoulder(values: Array, knee: Array, top: Array) -> Array:
    """Compress the values above a `knee`, so that they approach the `top`."""
    return np.minimum(values, knee + (top - knee) * np.tanh((values - knee).clip(0) / (top - knee)))


def _relit(garment: Garment, highlights: Highlights | None, gain: Array | None, box: Box) -> Layer:
    pixels = garment.photo[box.slices].copy()
    pixels[..., 3] = 1
    if highlights is not None:
        weight, bleached, diffuse, kept = (upsample_box(field, garment.coverage.shape, box) for field in highlights)
        pixels[..., :3] *= kept
        pixels[..., :3] -= weight[..., None] * (pixels[..., :3] - MOST_SPARKLE * diffuse).clip(0)
        hued = diffuse * (luminance(pixels[..., :3]) / (luminance(diffuse) + np.float32(1e-6)))[..., None]
        pixels[..., :3] += bleached[..., None] * (hued - pixels[..., :3])
    if gain is not None:
        before, wanted = pixels[..., :3].max(2), upsample_box(gain, garment.coverage.shape, box)
        allowed = MOST_NOISE_GAIN + (wanted - MOST_NOISE_GAIN) * smoothstep(before, 0, NOISE)[..., None]
        # The outermost pixels are partly background, and would light up as a fringe.
        around = box.grown(FRINGE[1] + 1).within(Box.of(garment.coverage))
        inset = distance_inside(garment.coverage[around.slices] > 0)[box.moved(-around.x, -around.y).slices]
        lift = np.minimum(wanted, allowed)
        colours = pixels[..., :3] * (lift - (lift - 1).clip(0) * (1 - smoothstep(inset, *FRINGE))[..., None])
        peak = colours.max(2).clip(1e-6)
        bent = _shoulder(peak, np.maximum(before, KNEE), np.maximum(before, 1) + np.float32(1e-4))
        pixels[..., :3] = colours * (bent / peak)[..., None]
    return Layer("Relight", box, pixels, garment.coverage[box.slices])
