"""A print's plain ground: telling it from the motifs, and reading the folds from it."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.components import Components
from ..imaging.resample import (
    blur,
    bounded_shape,
    central_differences,
    dilate_mask,
    inpaint_pull_push,
    local_range,
    weighted_blur,
    weighted_resize,
)
from .log_colour import OUTSIDE_WEIGHT, from_log, lit_colour, squared_length, to_log
from .strips import apply_field

ANALYSIS_PIXELS = 320 * 320  # more finds finer stems, and takes longer
MIN_PIXELS = 40 * 40  # fewer show no print
NOISE_SIGMA = 0.7  # in analysis pixels

# Colours are in log colour.
MODE_SAMPLES, MODE_RADIUS = 500, 0.12  # the ground's colour is the one with most others this near
MODE_BRIGHTNESS = 0.25  # the weight of brightness in that distance, since folds change it
CHROMA_TOLERANCE = 0.16  # how far the ground's chroma may stray: more takes in pale motifs
SATURATION_TOLERANCE = 0.35  # of its own chroma, in addition: shade and sheen dull a strong colour
TONE_TOLERANCE = 0.45  # and its brightness, from that of the ground near by
SHADE_TOLERANCE = 1.1  # how much darker it may be, if motifs have other hues and so cannot be taken for shade
COLOURED_SHARE = 0.75  # of the clear motifs, for that
LIGHT_SIGMAS = (0.25, 0.1, 0.04)  # of the cloth's side: the widths over which the ground's brightness is followed

# What counts as a print.
MOTIF_SHARE = (0.03, 0.62)  # of the cloth
MIN_CONTRAST = 0.7  # between the ground and the motifs' upper quartile
MAX_ROUGHNESS = 0.1  # the ground's typical fine contrast, relative to that
ONE_HUE = 0.85  # of the cloth: with more in one hue, its marks may be shade
MIN_OUTLINE_STEP = 0.9  # between neighbours across their typical outline, if they are dye
MIN_CONNECTED = 0.35  # of the ground in one piece: mortar and cracks cut it into many
MIN_SPREAD, SPREAD_RADIUS = 0.6, 0.1  # the share of the cloth that has motifs within this much of its side

MIN_COHERENCE = 0.2  # how far the ground's shading must run one way to be folds: stains and clouds have less
FOLD_SIGMA = 0.8  # in analysis pixels: finer shading is the weave, and stays
DARK_GROUND_SHARE = 0.25  # of a dark ground's shading that its motifs share: most of it is sheen
DARKER_SHARE = 0.9  # of the motifs, for the ground to count as the brightest colour


@dataclass(frozen=True)
class Ground:
    """The most common colour of a swatch. Arrays are at the analysis size.

    Attributes:
        features: The swatch in log colour, (h, w, 3).
        inside: bool (h, w), the cloth.
        bare: bool (h, w), where it has the ground's colour, in any light.
        contrast: (h, w), each pixel's distance from that colour.
        hue_share: The share of the cloth that has its hue, however dark or bright.
    """

    features: Image
    inside: Mask
    bare: Mask
    contrast: Array
    hue_share: float

    @property
    def share(self) -> float:
        """The share of the cloth that is bare."""
        return float(self.bare.sum() / self.inside.sum())

    @cached_property
    def has_dyed_marks(self) -> bool:
        """Whether what is not bare has another hue or sharp outlines, as dye has and shade has not."""
        if self.hue_share < ONE_HUE:
            return True
        outline = Components(self.inside & ~self.bare, self.inside).outline
        steps = squared_length(local_range(self.features, 1)[outline])
        return bool(len(steps) and np.median(steps) > MIN_OUTLINE_STEP**2)

    @cached_property
    def is_print(self) -> bool:
        """Whether the ground is smooth, with bold motifs all over it."""
        inside, bare = self.inside, self.bare
        motifs, core = inside & ~bare, dilate_mask(bare, -2)
        if not MOTIF_SHARE[0] < 1 - self.share < MOTIF_SHARE[1] or core.sum() < bare.sum() / 4:
            return False
        bold = float(np.quantile(self.contrast[motifs], 0.75))
        roughness = float(np.median(local_range(cv2.medianBlur(self.features[..., 0], 3), 1)[core]))
        return bool(
            bold > MIN_CONTRAST
            and roughness < MAX_ROUGHNESS * bold
            and self.has_dyed_marks
            and dilate_mask(motifs, SPREAD_RADIUS * float(inside.sum()) ** 0.5)[inside].mean() > MIN_SPREAD
            and Components(bare, inside).total(bare).max() > MIN_CONNECTED * bare.sum()
        )

    @property
    def is_folded(self) -> bool:
        """Whether the ground's changes of tone are streaks."""
        tone = weighted_blur(self.features[..., 0], dilate_mask(self.bare, -1) + OUTSIDE_WEIGHT, 2 * FOLD_SIGMA)
        dx, dy = (part[dilate_mask(self.bare, -2)] for part in central_differences(tone))
        return bool(abs(((dx + 1j * dy) ** 2).sum()) > MIN_COHERENCE * (dx * dx + dy * dy).sum())

    def unfolded(self, swatch: Image) -> Image:
        """Return the linear RGB swatch without the shading that its ground shows."""
        core = dilate_mask(self.bare, -1) if dilate_mask(self.bare, -1).any() else self.bare
        colour = lit_colour(self.features[core])
        shading = inpaint_pull_push(weighted_blur(self.features - colour, core + OUTSIDE_WEIGHT, FOLD_SIGMA), core)
        motifs = self.inside & ~self.bare
        if motifs.any() and self.features[motifs][:, 0].mean() > colour[0]:
            shading *= (DARK_GROUND_SHARE + (1 - DARK_GROUND_SHARE) * blur(self.bare, NOISE_SIGMA))[..., None]
        elif motifs.any() and np.quantile(self.features[motifs][:, 0], DARKER_SHARE) < colour[0]:
            # No ink is brighter than this ground, so what would be is the lit ridge of a fold.
            glare = (self.features[..., 0] - shading[..., 0] - colour[0]).clip(0)
            shading[..., 0] += glare * ~core
        return apply_field(lambda part, shade: from_log(to_log(part) - shade), swatch, shading)


def find_ground(swatch: Image, known: Mask) -> Ground | None:
    """Find the ground of a linear RGB swatch (H, W, 3), within the bool mask `known`. None if that is too small."""
    colours, cover = weighted_resize(swatch, known, bounded_shape(known.shape, ANALYSIS_PIXELS))
    inside = cover > 0.99
    if inside.sum() < MIN_PIXELS:
        return None
    features, side = to_log(inpaint_pull_push(colours, inside)), float(inside.sum()) ** 0.5
    smooth = blur(features, NOISE_SIGMA)
    colour = _commonest_colour(smooth[inside])
    offsets = smooth - colour
    tone, chroma = offsets[..., 0], np.sqrt(squared_length(offsets[..., 1:]))
    same_hue = inside & (chroma < CHROMA_TOLERANCE + SATURATION_TOLERANCE * np.hypot(*colour[1:]))
    clear = inside & (np.hypot(tone, chroma) > MIN_CONTRAST)
    coloured = np.count_nonzero(clear & ~same_hue) > COLOURED_SHARE * clear.sum()
    darkest, light = SHADE_TOLERANCE if coloured else TONE_TOLERANCE, np.zeros_like(tone)
    for share in (*LIGHT_SIGMAS, None):
        bare = same_hue & (tone - light > -darkest) & (tone - light < (darkest + TONE_TOLERANCE) / 2)
        if share is not None:
            light = weighted_blur(tone * bare, bare + OUTSIDE_WEIGHT, share * side)
    if not bare.any():
        return None
    contrast = np.hypot(tone - light, chroma)
    return Ground(features, inside, bare, contrast, float(same_hue.sum() / inside.sum()))


def _commonest_colour(colours: Array) -> Array:
    """Return the mode (3,) of (n, 3) log colours."""
    some = colours[:: len(colours) // MODE_SAMPLES + 1]
    scaled = some * np.array([MODE_BRIGHTNESS, 1, 1], np.float32)
    nearness = np.exp(-squared_length(scaled - scaled[:, None]) / MODE_RADIUS**2)
    return np.average(some, 0, nearness[np.argmax(nearness.sum(1))])
