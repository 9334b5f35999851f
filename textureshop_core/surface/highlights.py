"""Finding a photo's specular highlights, so that they do not stay behind when its light moves.

By the dichromatic model (Shafer, "Using Color to Separate Reflection Components", 1985), a highlight adds the light's
own colour to the object's. So does white paint, but a highlight lies where the surface mirrors the light, and it fades
at its edge. Lengths are shares of the object's size, the root of its area.
"""

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Image, Mask
from ..imaging.components import Components
from ..imaging.poisson import PoissonSolver, edges_within
from ..imaging.resample import (
    blur,
    dilate_mask,
    distance_inside,
    inpaint_pull_push,
    local_range,
    smoothstep,
    weighted_blur,
)
from ..shape.normals import normalise

WIDEST = 0.09  # the radius of the broadest highlight
MIRROR_ANGLES = np.radians([50, 32])  # from the halfway vector: no highlight, and any. Recovered normals are rough
SEED, SKIRT = 0.45, 0.12  # the added light at a highlight's peak and at its edge, over the object's usual brightness
GREY_SEED = 1.0  # the same where the object has no colour to tell a highlight from a lit fold
MIN_SATURATION = 0.4  # from which it has
GREY_PEAK = 0.55  # in linear light: on such an object a highlight is also this bright
BURNT = 0.8, 0.98  # in linear light: from where a colour is true to where clipping has lost it
MIN_WHITENING = 0.55  # of the light that a highlight adds to the strongest channel, which it adds to the weakest too
MAX_PLATEAU = 0.42  # the share of a spot that is near its peak: more is paint
PLATEAU_LEVEL = 0.7  # of the peak
MAX_STEP = 0.75  # of the peak, within three pixels: a sharper spot is paint or a button, unless it is a glint
GLINT = 0.035  # the most that a glint's side may be
HALO, HALO_SIGMA = 0.025, 0.008  # how far a highlight's haze reaches beyond its edge, and how softly it ends
HUE_SIGMA = 0.8  # in pixels: quiets the noise of colour
HUE_MATCH = np.cos(np.radians([22, 10]))  # from another hue to the object's main one
OTHER_PART = 0.04, 0.09  # the change of chromaticity from a highlight's surroundings to a part of another colour
COLOURFUL = 0.3, 0.7  # of the usual chroma: a highlight takes none away, and pale paint does
PURE_QUANTILE = 0.4  # this share of the object is taken to have no haze on it
ONE_COLOUR = 0.7, 0.04  # this share of an object of one colour is this near its usual chromaticity
BROAD_SPOT, MISREAD_REACH = 0.045, 0.05  # a highlight of this radius bends the normals, as far as this beyond it
FACET_SIGMA = 0.03  # a narrower highlight reads as a ridge between facets, which this smooths away
RIM = 0.03  # this near the outline, normals come from the silhouette and are kept
HELD = 10.0  # how firmly the other normals stay as they are, beside 1 for smoothness
CLIPPED_SIGMA, CLIPPED_SHARE = 0.03, 0.15  # of the pixels this near: from this, clipping has changed a pattern's hue
MAX_CONTRAST_GAIN = 4.0  # for a pattern under a highlight: more brings up the noise of what is burnt out
MAX_SHARE = 0.25  # of the object: more is a pattern


def find_highlights(colours: Image, inside: Mask, normals: Array, light: Array) -> tuple[Array, Image]:
    """Find the highlights of an object, and its diffuse colour under them.

    Args:
        colours: (h, w, 3) linear RGB.
        inside: (h, w) bool, the object.
        normals: (h, w, 3) unit vectors.
        light: (3,), toward the photo's light.

    Returns:
        (h, w) from 0 to 1, where there is a highlight; and (h, w, 3), the colours without the highlights.
    """
    size, inner = float(inside.sum()) ** 0.5, dilate_mask(inside, -1.5)
    if not inner.any():
        return np.zeros(inside.shape, np.float32), colours
    filled = inpaint_pull_push(colours, inner)
    base = _without_peaks(filled, WIDEST * size)
    facing = np.arccos((normals @ normalise(light + np.array([0, 0, 1], np.float32))).clip(-1, 1))
    spots = _select_spots(filled, base, inner, smoothstep(facing, *MIRROR_ANGLES), size)
    if not spots.any() or spots.sum() > MAX_SHARE * inside.sum():
        return np.zeros(inside.shape, np.float32), colours
    burnt = smoothstep(blur(colours.max(2), 1.0), *BURNT)
    covered = dilate_mask(spots, HALO * size + 1)
    weight = np.maximum(blur(covered, HALO_SIGMA * size + 0.5), spots) * inside
    colours = colours - (inside * _haze(colours, inner & ~covered))[..., None]
    around = blur(inpaint_pull_push(colours, inner & ~covered), HALO_SIGMA * size)
    # What is left has another colour than the object's main one, or is burnt out: only its surroundings can tell.
    dimmed = colours - (colours - around).min(2, keepdims=True).clip(0)
    # A part that is narrower than its highlight has no surroundings of its own, and keeps its hue as it is dimmed.
    other = np.abs(_chromaticity(blur(dimmed, HALO_SIGMA * size)) - _chromaticity(around)).max(2, keepdims=True)
    excess = blur(colours.mean(2), HALO_SIGMA * size) / (around.mean(2) + np.float32(1e-4))
    scaled = colours / excess.clip(1)[..., None]
    dimmed += smoothstep(other, *OTHER_PART) * (scaled - dimmed)
    diffuse = dimmed + burnt[..., None] * (around - dimmed)
    return weight, colours + weight[..., None] * (diffuse - colours)


def inpaint_normals(normals: Array, inside: Mask, weight: Mask) -> Array:
    """Replace the normals (h, w, 3) under highlights, which shape from shading takes for bumps or facets.

    Their x and y are interpolated harmonically, which is exact on a sphere or a cylinder.

    Args:
        normals: (h, w, 3) unit vectors.
        inside: (h, w) bool, the object.
        weight: (h, w) from 0 to 1, the highlights.
    """
    size = float(inside.sum()) ** 0.5
    near = smoothstep(blur(weight, FACET_SIGMA * size), 0, 0.5) * smoothstep(distance_inside(inside), 0, 2 * RIM * size)
    facets = normals - weighted_blur(normals, inside + np.float32(1e-6), FACET_SIGMA * size)
    normals = normalise(normals - near[..., None] * facets)
    broad = dilate_mask(weight > 0.5, -BROAD_SPOT * size)
    unknown = dilate_mask(broad, (BROAD_SPOT + MISREAD_REACH) * size) & dilate_mask(inside, -RIM * size)
    if not unknown.any():
        return normals
    solver = PoissonSolver(*edges_within(np.ones_like(inside)), ~unknown * np.float32(HELD))
    across = normals[..., :2].copy()
    for k in range(2):
        steps = [(across[b][..., k] - across[a][..., k]) * (unknown[a] | unknown[b]) for a, b in GRID_EDGES]
        across[..., k] -= solver.solve(*steps, tolerance=1e-3) * unknown
    return normalise(np.dstack([across, np.where(unknown, np.sqrt((1 - (across**2).sum(2)).clip(0)), normals[..., 2])]))


def restore_main_hue(colours: Image, inside: Mask, weight: Mask, clipped: Mask) -> tuple[Image, Mask]:
    """Give an object of one colour its hue back where a highlight or clipping has bleached it.

    Args:
        colours: (h, w, 3) linear RGB, without the highlights.
        inside: (h, w) bool, the object.
        weight: (h, w) from 0 to 1, the highlights.
        clipped: (h, w) bool, where a channel of the photo is at its limit.

    Returns:
        The colours, and (h, w) from 0 to 1, how far each has changed its hue.
    """
    size = float(inside.sum()) ** 0.5
    bleached = np.maximum(weight, smoothstep(blur(clipped & inside, CLIPPED_SIGMA * size), 0, CLIPPED_SHARE))
    sound = inside & (bleached < 0.5)
    if not sound.any():
        return colours, np.zeros_like(weight)
    hue = np.median(colours[sound] / (colours[sound].mean(1, keepdims=True) + np.float32(1e-4)), 0)
    return colours + bleached[..., None] * (hue * colours.mean(2, keepdims=True) - colours), bleached


def measure_lost_contrast(colours: Image, inside: Mask, weight: Mask, sigma: float) -> Array:
    """Return the power (h, w), from 1, that restores a pattern's contrast under highlights.

    Args:
        colours: (h, w, 3), the photo in linear RGB.
        inside: (h, w) bool, the object.
        weight: (h, w) from 0 to 1, the highlights.
        sigma: In pixels, the blur that removes the pattern.
    """
    level, support = np.log(colours.mean(2).clip(0) + np.float32(1e-2)), inside + np.float32(1e-6)
    contrast = np.sqrt(weighted_blur((level - weighted_blur(level, support, sigma)) ** 2, support, sigma / 2))
    sound = inside & (weight < 0.5)
    usual = np.median(contrast[sound]) if sound.any() else 0
    return 1 + weight * ((usual / (contrast + np.float32(1e-4))).clip(1, MAX_CONTRAST_GAIN) - 1)


def is_one_colour(colours: Image, inside: Mask) -> bool:
    """Return whether nearly all of linear RGB `colours` within a bool mask have one chromaticity."""
    shares = _chromaticity(colours[inside])
    return bool(np.quantile(np.abs(shares - np.median(shares, 0)).max(1), ONE_COLOUR[0]) < ONE_COLOUR[1])


def _chromaticity(colours: Array) -> Array:
    return colours / (colours.sum(-1, keepdims=True) + np.float32(1e-3))


def _saturation(colours: Image) -> Array:
    return 1 - colours.min(2) / (colours.max(2) + np.float32(1e-4))


def _haze(colours: Image, matte: Mask) -> Array:
    """Return the white light (h, w) on all that has the main hue of the `matte` pixels. White changes no hue."""
    none = np.zeros(matte.shape, np.float32)
    if not matte.any():
        return none
    chroma, usual = colours - colours.mean(2, keepdims=True), np.median(colours[matte], 0)
    if np.ptp(usual) <= MIN_SATURATION * usual.max():
        return none
    hue = (usual - usual.mean()) / np.linalg.norm(usual - usual.mean())
    amount = blur(np.einsum("hwc,c->hw", chroma, hue), HUE_SIGMA).clip(0)
    match = smoothstep(amount / (np.linalg.norm(blur(chroma, HUE_SIGMA), axis=2) + 1e-6), *HUE_MATCH)
    match *= smoothstep(amount / np.median(amount[matte]).clip(1e-6), *COLOURFUL)
    pure = matte & (match > 0.5)
    if not pure.any():
        return none
    grey = colours.mean(2)
    grey_per_chroma = np.quantile(grey[pure] / amount[pure], PURE_QUANTILE)
    return match * np.minimum(grey - np.float32(grey_per_chroma) * amount, colours.min(2)).clip(0)


def _without_peaks(colours: Image, radius: float) -> Image:
    """Return the morphological opening, smoothed."""
    square = np.ones((2 * round(radius) + 1,) * 2, np.uint8)
    closed = cv2.morphologyEx(blur(colours, 1.0), cv2.MORPH_CLOSE, np.ones((5, 5), np.uint8))  # grain is no valley
    return blur(cv2.morphologyEx(closed, cv2.MORPH_OPEN, square), radius / 4)


def _select_spots(colours: Image, base: Image, inside: Mask, mirroring: Array, size: float) -> Mask:
    """Return, as a bool mask, the spots that are brighter than the `base` in the way that a highlight is."""
    added = (colours - base).clip(0)
    usual = np.maximum(base.mean(2), np.median(colours[inside].mean(1))) + np.float32(1e-3)
    white = added.min(2) / usual
    spots = Components(
        inside & (white > np.maximum(SKIRT, SKIRT * cv2.dilate(white, np.ones((9, 9), np.uint8)))), inside
    )
    peak, area = spots.highest(white), spots.total(spots.region)
    top = spots.region & (white > PLATEAU_LEVEL * peak[spots.labels])
    is_coloured = spots.mean(top, _saturation(base)) > MIN_SATURATION
    is_bright = np.where(is_coloured, peak > SEED, (peak > GREY_SEED) & (spots.highest(colours.min(2)) > GREY_PEAK)) & (
        spots.mean(top, added.min(2)) > MIN_WHITENING * spots.mean(top, added.max(2))
    )
    is_soft = (spots.total(top) < MAX_PLATEAU * area) & (spots.highest(local_range(white, 1)) < MAX_STEP * peak)
    is_highlight = is_bright & is_soft & (spots.mean(top, mirroring) > 0.5)
    if is_highlight.any():  # the object is glossy, so other lamps show in it too, and its small sharp spots are glints
        is_highlight = is_bright & (is_soft | (spots.total(top) < (GLINT * size) ** 2))
    return spots.region & is_highlight[spots.labels]
