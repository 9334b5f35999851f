"""Refilling plain cloth, whose shading is interpolated while patches bring only grain.

Colours are linear RGB (h, w, 3) and masks are bool, on a grid of at most 256 cells a side.
"""

import numpy as np

from ..imaging.arrays import Image, Mask, median
from ..imaging.components import Components
from ..imaging.resample import (
    blur,
    dilate_mask,
    distance_inside,
    inpaint_pull_push,
    nearest_in_mask,
    pixel_grid,
    weighted_blur,
)
from ..synthesis.matching import perceptual_colours
from .distances import colour_lengths
from .patch_joins import BLACK_LEVEL
from .segmentation import fill_holes

BROAD_SIGMA = 8.0  # in cells, of the cloth's broad colour
MAX_PLAIN_CONTRAST = 0.022  # in sRGB: the median difference of a plain cloth from its broad colour
BOLD_CONTRAST, MAX_BOLD_SHARE = 0.2, 0.01  # cloth with more cells that differ this much is a sparse print
SHADING_SIGMA = 1.4  # in cells: on plain cloth, anything broader is shading
RELAXATION_SIGMAS = (24, 12, 12, 6, 6, 3, 3, 1.5)  # the blurs that smooth it over the holes

# Blotches beside a hole: the tail of a crease, or the halo of a print. Left alone they would bleed into the fill.
REACH_SHARE, MAX_REACH = 1.0, 22  # how far they are sought: of the hole's depth, and in cells
BLOTCH_FACTOR, MIN_BLOTCH = 2.0, 0.009  # from the broad colour: times the median difference, and in sRGB
MIN_NEAR_SHARE = 0.6  # of a blotch, within reach: a longer one is a fold, and stays
MIN_BLOTCH_CELLS, BLOTCH_MARGIN = 10, 3
MAX_ISLAND = 0.01  # of the picture
MIN_LEFT = 0.3  # of the sound cloth

# Large holes.
FAR_SIGMA, RIPPLE_SIGMAS = 24.0, (10.0, 4.0, SHADING_SIGMA)  # of the shading that crosses them, and that does not
MIN_RIPPLE_COVER = 0.35  # of sound cloth in a ripple's window: with less it fades
SLOPE_RIDGE = 0.004  # cloth with less variance of place than this, in sides squared, shows no slope of the light
MAX_RUN_ON = 1.5  # times the change of light that the cloth shows, at which the slope levels off
MIN_ISLAND_SHARE = 0.2  # of the largest piece of even cloth: a smaller one goes too
MAX_ISLAND_COVER = 0.55  # cloth with less cloth round it lies amid holes,
MAX_RIPPLE = 0.008  # and may differ from the broad colour by this much, in sRGB


def is_plain(colours: Image, sound: Mask) -> bool:
    """Tell whether the `sound` cells have next to no pattern."""
    shown = perceptual_colours(colours)
    contrast = colour_lengths(shown - weighted_blur(shown, sound, BROAD_SIGMA))
    own = contrast[sound]
    return bool(len(own) and median(own) < MAX_PLAIN_CONTRAST and (own > BOLD_CONTRAST).mean() < MAX_BOLD_SHARE)


def interpolate_shading(colours: Image, sound: Mask, sigma: float = SHADING_SIGMA) -> Image:
    """Return a plain cloth's colours without their grain, stretched over the holes as a membrane.

    With this taken for light, patches bring only grain, and none of the shading of the place that they came from.
    """
    known = weighted_blur(colours.clip(0), sound, sigma)
    shading = inpaint_pull_push(known, sound)
    for width in RELAXATION_SIGMAS:
        shading = np.where(sound[..., None], known, blur(shading, width))
    return shading + BLACK_LEVEL


def interpolate_far(colours: Image, sound: Mask) -> tuple[Image, Image]:
    """Return the cloth without grain across large holes, and its broad shading. Ripples die away at their edges."""
    broad = _broad_shading(colours, sound)
    return broad - BLACK_LEVEL + fade_into_holes(colours + BLACK_LEVEL - broad, sound, RIPPLE_SIGMAS), broad


def fade_into_holes(values: Image, sound: Mask, sigmas: tuple[float, ...]) -> Image:
    """Follow the `sound` values at each of these sigmas, broadest first. In a hole each fades to 0 within its sigma."""
    total = np.zeros_like(values)
    for sigma in sigmas:
        cover = np.maximum(blur(sound, sigma), MIN_RIPPLE_COVER)
        total += blur((values - total) * sound[..., None], sigma) / cover[..., None]
    return total


def _broad_shading(colours: Image, sound: Mask) -> Image:
    """Return the cloth's broad colour. Only a slope of brightness runs on beyond it, since a tint would only grow."""
    places = pixel_grid(sound.shape) / np.float32(sound.size**0.5)
    places -= places[sound].mean(0)
    own, tones = places[sound].astype(float), np.log(colours[sound].mean(1).clip(0) + BLACK_LEVEL)
    normal = np.einsum("ni,nj->ij", own, own) + SLOPE_RIDGE * len(own) * np.eye(2)
    slope = np.linalg.solve(normal, np.einsum("ni,n->i", own, tones - tones.mean())).astype(np.float32)
    ramp = np.einsum("hwi,i->hw", places, slope)
    limit = MAX_RUN_ON * np.abs(ramp[sound]).max() + np.float32(1e-6)
    light = np.exp(limit * np.tanh(ramp / limit))[..., None]
    return light * blur(
        interpolate_shading((colours + BLACK_LEVEL) / light - BLACK_LEVEL, sound, FAR_SIGMA), BROAD_SIGMA
    )


def find_uneven_islands(colours: Image, sound: Mask) -> Mask:
    """Mark the cells amid holes, except cloth of the broad colour. In a smooth refill any other would be a smudge."""
    shown, even = weighted_blur(perceptual_colours(colours), sound, 2 * SHADING_SIGMA), sound
    amid = blur(sound, FAR_SIGMA) < MAX_ISLAND_COVER
    for _ in range(2):
        difference = colour_lengths(shown - perceptual_colours(_broad_shading(colours, even) - BLACK_LEVEL))
        even = sound & (~amid | (difference <= max(MAX_RIPPLE, float(np.quantile(difference[sound], MIN_LEFT)))))
    kept = dilate_mask(dilate_mask(even, -BLOTCH_MARGIN / 2), BLOTCH_MARGIN / 2)
    islands = Components(even & kept if kept.any() else even, sound)
    areas = islands.total(islands.region)
    return amid & (areas < MIN_ISLAND_SHARE * areas.max())[islands.labels]


def find_blotches(colours: Image, sound: Mask, holes: Mask) -> Mask:
    """Return the cells to refill with the `holes`, where the `sound` cloth beside them is off its broad colour."""
    shown = weighted_blur(perceptual_colours(colours), sound, SHADING_SIGMA)
    even = sound
    for _ in range(2):  # a blotch also shifts the broad colour, so that is measured again without it
        broad = weighted_blur(shown, even + np.float32(1e-3) * sound, BROAD_SIGMA)
        # Beside a hole the blur is one-sided, and would take a slope of the light for a blotch.
        broad += weighted_blur(shown - broad, even + np.float32(1e-3) * sound, BROAD_SIGMA)
        difference = colour_lengths(shown - broad)
        even = sound & (difference < max(BLOTCH_FACTOR * median(difference[sound]), MIN_BLOTCH))
    parts = Components(holes, holes)
    reaches = np.minimum(REACH_SHARE * parts.highest(distance_inside(holes)), MAX_REACH)
    near = distance_inside(~holes) < reaches[parts.labels[nearest_in_mask(holes)]]
    marks = Components(sound & ~even, sound)
    is_blotch = marks.total(marks.region & near) > MIN_NEAR_SHARE * marks.total(marks.region)
    is_blotch &= marks.total(marks.region) >= MIN_BLOTCH_CELLS
    if not is_blotch.any():
        return np.zeros_like(sound)
    blotches = dilate_mask(is_blotch[marks.labels], BLOTCH_MARGIN)
    # No sliver or island of cloth is left between them and the holes.
    joined = dilate_mask(dilate_mask(blotches | holes, BLOTCH_MARGIN), -BLOTCH_MARGIN) | blotches
    joined &= dilate_mask(blotches, 2 * BLOTCH_MARGIN)
    joined |= fill_holes(joined | holes, MAX_ISLAND * sound.size) & ~holes
    return joined & ((sound & ~joined).sum() > MIN_LEFT * sound.sum())
