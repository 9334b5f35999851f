"""The light on a two-tone print, as light that multiplies and glare that adds. This is not in the paper.

Shading keeps the ratio of the dark tone to the light one, and glare keeps their difference. So the two tones together
give both.
"""

from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask, median
from ..imaging.resample import blur, dilate_mask, disc, inpaint_pull_push, local_range, smoothstep
from .geometric_field import GeometricField
from .lighting_field import FULLY_LIT_QUANTILE, LightingField

MIN_CONTRAST = 1.6  # between the tones, in log brightness: with less, the two kinds of light cannot be told apart
TONE_WIDTH, MIN_TWO_TONE = 0.12, 0.75  # a share of that contrast, and the share of the tile that lies so near a tone
MATCHED, MIN_MATCHED = 0.95, 0.85  # a confidence, and the share of the pattern that must have it
EDGE_STEP, EDGE_MARGIN = 0.06, 2  # what parts an edge from glare's slope, in the light tone's units; and in pixels
MISREGISTRATION = 0.04  # in tiles
CLEAR_QUANTILE = 0.3  # of the dark tone over the light: this much of the print is taken to have no glare
FADE_SIGMA = 0.35  # in tiles: how gently it ends
CLOSING = 0.2  # in tiles: the radius of the dark marks that glare is carried over
CLEAR = 0.1  # the share of its glare that is kept, below which a place shows the diffuse light
SHOWN, SHOWN_SIGMA = (0.03, 0.2), 0.2  # glare over the light tone, from the ink's own sheen to all kept; in tiles
GLARE_SIGMA = 0.11  # in tiles: hides what is left of the edges
CAST_SHADOW, SHADOW_SIGMA = 0.1, 0.5  # the root mean square of the log light's detail, and its size in tiles
INK, PAPER = 0.05, 0.8  # albedos: no print is much darker or lighter
MIN_EXPOSURE = 0.45  # a darker pattern may be no print, but a black grille


class PrintLight(NamedTuple):
    """The light on a print. Arrays are (H, W) on the working image.

    Attributes:
        light: The log of the light that multiplies, 0 where it is full.
        exposure: The log of that full light: below 0 if the photo shows white paper as grey.
        glare: The linear light that adds, or None if there is none to speak of.
    """

    light: Array
    exposure: float
    glare: Array | None


def separate_glare(geometry: GeometricField, lighting: LightingField) -> PrintLight | None:
    """Return the light on a pattern of one light and one dark tone, or None if it is another kind.

    So too under a cast shadow, whose edge falls between the places at which the tones are compared.
    """
    inside, side = geometry.working_image.inside, geometry.tile_size.median
    matched, tile = inside & (geometry.confidence > MATCHED), lighting.tile_albedo
    low, high = np.quantile(tile[inside], (0.1, 0.9))
    tones = [np.abs(tile - level) < TONE_WIDTH * (high - low) for level in (low, high)]
    is_two_tone = high - low > MIN_CONTRAST and (tones[0] | tones[1])[inside].mean() > MIN_TWO_TONE
    if not is_two_tone or matched.sum() < MIN_MATCHED * inside.sum():
        return None
    seen = blur(geometry.working_image.colours.mean(2), 1.0)
    paper = median(seen[inside & tones[1]])
    flat = inside & ~dilate_mask(local_range(seen, 1) > EDGE_STEP * paper, EDGE_MARGIN)
    dark, pale = (flat & matched & dilate_mask(tone, -MISREGISTRATION * side) for tone in tones)
    if not dark.any() or not pale.any():
        return None
    lower, upper = inpaint_pull_push(seen, dark), inpaint_pull_push(seen, pale)
    ratio = float(np.quantile((lower / upper.clip(1e-4))[dark], CLEAR_QUANTILE).clip(1e-3, np.exp(-1)))
    added = ((lower - ratio * upper) / (1 - ratio)).clip(0)
    diffuse = (upper - added).clip(1e-4)
    full = float(np.quantile(diffuse[inside], FULLY_LIT_QUANTILE))
    shown = smoothstep(geometry.tile_size.blur(added, SHOWN_SIGMA) / full, *SHOWN)
    if not (clear := inside & (shown < CLEAR)).any():
        return None
    light = np.log(inpaint_pull_push(diffuse, clear) / full)
    if (light - geometry.tile_size.blur(light, SHADOW_SIGMA))[clear].std() > CAST_SHADOW:
        return None
    glare = None
    if shown[inside].max() > 0.5:
        glare = _trace_glare(seen, full * np.exp(light), ratio, dark, pale, side)
        glare *= smoothstep(blur(shown, FADE_SIGMA * side), 0, 0.5)
    exposure = np.clip(full / min(PAPER, INK / ratio), MIN_EXPOSURE, 1)
    return PrintLight(light, float(np.log(exposure)), glare)


def _trace_glare(seen: Array, diffuse: Array, ratio: float, dark: Mask, pale: Mask, side: float) -> Array:
    """Return what is `seen` beyond the `diffuse` light on each tone. The dark tone is `ratio` of the light one."""
    on_pale, on_dark = seen - diffuse, seen - ratio * diffuse
    glare = inpaint_pull_push(np.where(dark, on_dark, on_pale), dark | pale)
    # Where glare hides which tone lies under it, it is at least what the light tone leaves over.
    least = cv2.morphologyEx(on_pale, cv2.MORPH_CLOSE, disc(CLOSING * side))
    return blur(np.maximum(glare, least), GLARE_SIGMA * side).clip(0)
