"""Relight: the photo without its highlights, times the ratio of a new Lambertian shading to its own, plus gloss."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import cv2
import numpy as np

from ...imaging.arrays import Array, Box, Image
from ...imaging.colour import as_rgba, luminance, to_linear
from ...imaging.layers import Layer
from ...imaging.resample import (
    blur,
    dilate_mask,
    disc,
    distance_inside,
    inpaint_pull_push,
    resize,
    resize_with_alpha,
    smoothstep,
    upsample_box,
    weighted_blur,
    weighted_resize,
)
from ...surface.highlights import (
    BURNT,
    find_highlights,
    inpaint_normals,
    is_one_colour,
    measure_lost_contrast,
    restore_main_hue,
)
from ...surface.light_transfer import ease_at_outline, fill_shadows, has_deep_shadows, move_gloss, tint_new_shade
from ...surface.lighting import brightest_channel, remove_interreflection_tint
from ...surface.loose_selection import find_selected_wall
from ...toolkit.fields import Colour, Direction
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.canvas import layer_in_strips
from ..shared.directions import light_vector
from ..shared.garment import Garment, crop_garment, read_shading
from ..shared.lighting import NewLight, ShadedGarment, add_specular, estimate_light, relighting_gain
from ..shared.normals import ShapeOptions, read_normals
from . import RelightInputs, RelightOptions

NOISE = 0.04  # in linear light: darker pixels are mostly noise
MOST_NOISE_GAIN = 1.5  # and are lifted by no more than this
KNEE = 0.8  # brighter colours are compressed toward white, and keep their hue
WELL_LIT, BRIGHTEST = 0.9, (0.85, 1.15)  # times this quantile of brightness: where a lift is eased, and its limit
GLOW_SIGMA = 0.005  # of the object's size: finer detail keeps its contrast under that limit
MOST_SPARKLE = 1.15  # times the diffuse colour: the most that stays of a glint finer than the working grid
PATTERN_SIGMA = 0.025  # of the object's size: blurs a fine pattern away
RESTORED_DETAIL = 0.25, 1.3  # the least and most factor by which a washed-out pattern is restored
FRINGE = 1, 3  # in pixels from the outline: from no brightening to full
OUTLINE_SIGMA = 1.5  # in grid pixels: smooths the outline that is found against a wall
HAZE = 0.5  # of a highlight's weight, from which the shading under it is inpainted
SAME_COSINE = np.cos(np.radians(22))  # a light that moves less is hardly seen to
SAME_LIGHT = "The photo is already lit from about there, so little changes. Move Light further."
DEEP_SHADOWS = (
    "Some old shadows are too deep to relight, so they stay dark or lose detail. "
    "Move Light less far, or use a more evenly lit photo."
)
SHORT_SELECTION = "The object seems to go on past the selection, so the new shade fades out there. Select all of it."
COATED_PIXELS = 1 << 20  # that get their gloss at a time: more takes more memory, and fewer more time


class Highlights(NamedTuple):
    """The old highlights, on the working grid.

    Attributes:
        weight: (h, w), how far a pixel is held to the diffuse colour.
        bleached: (h, w), how far it takes that colour's hue.
        diffuse: (h, w, 3), the colours without the highlights.
        kept: (h, w, 3), their share of the photo's.
        contrast: (h, w), the power by which a pattern that they have washed out is restored.
    """

    weight: Array
    bleached: Array
    diffuse: Array
    kept: Array
    contrast: Array


class Lighting(NamedTuple):
    """What the new light does, on the working grid. A light that only changes colour has a `gain` (1, 1, 3) alone.

    Attributes:
        gain: (h, w, 3), the factor on the diffuse colours.
        fill: The opacity (h, w) and colour (h, w, 3) of what covers old shadows, if there are any.
        gloss: (h, w, 3), the highlights in their new place, if there are any.
        notes: On what it cannot do.
    """

    gain: Array
    fill: tuple[Array, Array] | None = None
    gloss: Array | None = None
    notes: tuple[str, ...] = ()


def relight(inputs: RelightInputs, options: RelightOptions, context: Context) -> Result:
    garment = crop_garment(inputs.photo, inputs.mask, context, refine_edges=options.refine_edges)
    wall = _frame_colour(inputs.photo)
    if options.light is not None and not garment.is_rectangle:
        garment = _without_wall(garment, wall)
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
    lighting = _lighting(shape, light, options.old_light, highlights, wall)
    draw = partial(_relit, garment, highlights, lighting, 1 - options.gloss)
    layer = layer_in_strips(draw, garment.shown(context.window), context).moved(*garment.frame[:2])
    if coated := options.gloss or options.reflection:
        layer = layer.whole()
        for part in map(layer.cropped, layer.box.strips(COATED_PIXELS)):
            part.pixels[:] = add_specular(
                part, shape, light, gloss=options.gloss, reflection=options.reflection, environment=inputs.environment
            ).pixels
    old, new = light_vector(cast(Direction | None, estimates.get("light"))), light_vector(options.light)
    notes = lighting.notes if lighting else ()
    if old is not None and new is not None and old @ new > SAME_COSINE:
        notes = () if coated else (SAME_LIGHT,)
    return Result(
        layer,
        found=estimates | ({"old_light": estimates["light"]} if estimates else {}),
        notes=notes,
    )


def _frame_colour(photo: Image) -> Colour:
    """Return the median linear RGB along a photo's four sides."""
    sides = np.concatenate([photo[0], photo[-1], photo[:, 0], photo[:, -1]])
    return cast(Colour, tuple(np.median(sides[:, :3], 0).tolist()))


@stage
def _without_wall(garment: Garment, wall: Colour) -> Garment:
    """Return the garment without any `wall` that its selection takes in, which new shade would spill onto."""
    found = find_selected_wall(
        resize_with_alpha(garment.photo, garment.inside.shape)[0], garment.inside, np.array(wall)
    )
    if not found.any():
        return garment
    kept = smoothstep(blur(~(found | (dilate_mask(found, 2) & ~garment.inside)), OUTLINE_SIGMA), 0.3, 0.7)
    coverage = resize(kept, garment.coverage.shape)
    coverage *= garment.coverage
    return replace(garment, coverage=coverage, inside=garment.inside & (kept > 0))


@stage
def _without_highlights(shape: ShadedGarment, old_light: Direction | None) -> tuple[ShadedGarment, Highlights | None]:
    """Return the garment with a shading that has no highlights, and those highlights if there are any."""
    garment, shading = shape.garment, shape.shading
    colours, weight = weighted_resize(garment.photo[..., :3], garment.coverage, garment.inside.shape)
    sharp, sigma = colours, PATTERN_SIGMA * float(weight.sum()) ** 0.5
    clipped = brightest_channel(colours) > BURNT[1]
    if shading.pattern is not None:  # its pale motifs are no highlights, so only what is broader is judged
        colours = weighted_blur(colours, weight + np.float32(1e-6), sigma)
        if not is_one_colour(colours, garment.inside):
            return shape, None
    weight, diffuse = find_highlights(colours, garment.inside, shape.normals, estimate_light(shape, old_light))
    if not weight.any():
        return shape, None
    bleached, contrast = np.zeros_like(weight), np.ones_like(weight)
    if shading.pattern is not None:
        diffuse, bleached = restore_main_hue(diffuse, garment.inside, weight, clipped)
        contrast = measure_lost_contrast(sharp, garment.inside, weight, sigma)
    kept, grid = (diffuse + 1e-4) / (colours + 1e-4), shading.measured.shape
    share, measured = resize(weight, grid), shading.measured + resize(np.log(kept.mean(2)), grid)
    # The shading may or may not have kept a highlight itself, so there it is inpainted.
    measured += share * (inpaint_pull_push(measured, share < HAZE) - measured)
    capped = weight * (shading.pattern is None)
    return shape._replace(shading=replace(shading, measured=measured)), Highlights(
        capped, bleached, diffuse, kept, contrast
    )


@stage
def _lighting(
    shape: ShadedGarment, light: NewLight, old_light: Direction | None, highlights: Highlights | None, wall: Colour
) -> Lighting | None:
    """Return what a light changes; None if nothing. `wall` is the linear colour of the photo's backdrop."""
    gain, garment, toward = relighting_gain(shape, light), shape.garment, light_vector(light.direction)
    if gain is None or toward is None:
        return None if gain is None else Lighting(gain)
    inside, fill, gloss = garment.inside, None, None
    colours = weighted_resize(garment.photo[..., :3], garment.coverage, inside.shape)[0]
    diffuse = colours * highlights.kept if highlights else colours
    gain = _without_glow(gain, diffuse, shape)
    if shape.shading.pattern is None:
        fill = fill_shadows(diffuse, gain, inside, shape.normals, estimate_light(shape, old_light), toward)
    if highlights is not None:
        plain = highlights.diffuse / highlights.kept  # on a pattern, both are blurred
        gloss = move_gloss(plain, highlights.diffuse, inside, shape.normals, toward)[..., None]
        gloss = gloss * to_linear(np.array(light.colour, np.float32))
    gain, is_cut = ease_at_outline(gain, resize_with_alpha(garment.photo, inside.shape)[0], inside, np.array(wall))
    deep = has_deep_shadows(diffuse, resize(shape.shading.measured, inside.shape), inside, shape.normals, toward)
    notes = (DEEP_SHADOWS,) * deep + (SHORT_SELECTION,) * is_cut
    return Lighting(tint_new_shade(gain, diffuse, inside), fill if fill and fill[0].any() else None, gloss, notes)


def _without_glow(gain: Array, colours: Image, shape: ShadedGarment) -> Array:
    """Hold a gain (h, w, 3) back where a part of the diffuse `colours`, or a shadow's hue, would otherwise glow."""
    garment, grid = shape.garment, shape.garment.inside.shape
    support, sigma = garment.inside + np.float32(1e-6), GLOW_SIGMA * float(garment.inside.sum()) ** 0.5
    # A part that the shading took for a print, or for deeper shadow than it is, would outshine the rest.
    peaks = cv2.dilate(luminance(colours).clip(0) * garment.inside, disc(sigma + 1))
    before = weighted_blur(peaks, support, sigma) + np.float32(1e-6)
    knee, top = (np.maximum(before, share * np.quantile(before[garment.inside], WELL_LIT)) for share in BRIGHTEST)
    after = before * brightest_channel(gain)
    gain = gain * (_shoulder(after, knee, top + np.float32(1e-4)) / after)[..., None]
    colours = weighted_blur(colours, support, sigma)  # or the hue of a shadow's noise would be corrected too
    return remove_interreflection_tint(colours, resize(shape.shading.measured, grid), garment.inside, gain)


def _shoulder(values: Array, knee: Array, top: Array) -> Array:
    """Compress the values above a `knee`, so that they approach the `top`."""
    return np.minimum(values, knee + (top - knee) * np.tanh((values - knee).clip(0) / (top - knee)))


def _relit(garment: Garment, highlights: Highlights | None, lighting: Lighting | None, gloss: float, box: Box) -> Layer:
    """Draw a box of the frame. `gloss` is the share of the object's own that it keeps."""
    colours, enlarge = (
        garment.photo[box.slices][..., :3].copy(),
        partial(upsample_box, shape=garment.coverage.shape, box=box),
    )
    detail = np.ones((1, 1), np.float32)
    if highlights is not None:
        colours *= enlarge(highlights.kept)
        diffuse = enlarge(highlights.diffuse)
        if highlights.weight.any():
            colours -= enlarge(highlights.weight)[..., None] * (colours - MOST_SPARKLE * diffuse).clip(0)
        else:  # a pattern
            detail = luminance(colours).clip(0) / (luminance(diffuse) + np.float32(1e-6))
            colours += enlarge(highlights.bleached)[..., None] * (diffuse * detail[..., None] - colours)
            detail = detail.clip(*RESTORED_DETAIL)
            colours *= (detail ** (enlarge(highlights.contrast) - 1)).clip(*RESTORED_DETAIL)[..., None]
    if lighting is not None:
        before, wanted = brightest_channel(colours), enlarge(lighting.gain)
        allowed = MOST_NOISE_GAIN + (wanted - MOST_NOISE_GAIN) * smoothstep(before, 0, NOISE)[..., None]
        # The outermost pixels are partly background, and would light up as a fringe.
        around = box.grown(FRINGE[1] + 1).within(Box.of(garment.coverage))
        inset = distance_inside(garment.coverage[around.slices] > 0)[box.moved(-around.x, -around.y).slices]
        lift, inner = np.minimum(wanted, allowed), smoothstep(inset, *FRINGE)[..., None]
        colours *= lift - (lift - 1).clip(0) * (1 - inner)
        if lighting.fill is not None:
            opacity, paint = map(enlarge, lighting.fill)
            colours += opacity[..., None] * inner * (paint - colours)
        if lighting.gloss is not None:  # less on a pattern's dark lines, or they would be washed out in turn
            colours += np.float32(gloss) * inner * detail[..., None] * enlarge(lighting.gloss)
        peak = brightest_channel(colours).clip(1e-6)
        bent = _shoulder(peak, np.maximum(before, KNEE), np.maximum(before, 1) + np.float32(1e-4))
        colours *= (bent / peak)[..., None]
    return Layer("Relight", box, as_rgba(colours), garment.coverage[box.slices])
