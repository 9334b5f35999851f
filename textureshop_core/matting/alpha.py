"""The garment's share of each pixel along its outline, and the colour behind it, at the photo's own size.

A pixel is projected on the line between the colours of the two sides, as in Wang and Cohen, "Optimized Color Sampling
for Robust Matting". Where that line says little (white on white, stripes), the smoothed outline gives the share.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, dilate_mask, disc, nearest_in_mask, smoothstep, weighted_blur
from .dye import skin_coloured
from .snapping import Outline
from .study import Study, dot, length

MIXED = 2.0  # pixels of the study each side of the outline that may hold both colours
HALO = 3.0  # and outside it, that sharpening may have brightened
BRIGHTEST_HALO = 0.25  # of the difference between the sides
PURE_HAIR = 17.0  # the chroma from which a strand is taken to be unmixed
STRAND_MIDDLE = 0.6  # and the share of the greatest difference from the garment's colour nearby
CONTRAST = (0.04, 0.12)  # distance between the sides' sRGB colours: from no key to a sure one
CLEARNESS = (2.0, 4.0)  # that distance over the scatter of the garment's own colours, likewise
HIDDEN_SCATTER = 2.0  # how much more a pattern's colours scatter in the photo's pixels than in the study's
KEY_RANGE = (0.1, 0.85)  # shares past these are shading or noise, and count as 0 and 1
ROUNDING = (0.9, 3.0)  # pixels over which the outline is smoothed: where it is keyed, and where it is not
OVERLAP = 0.3  # pixels by which an outline with no key is moved out, since old cloth shows more than a little spill
TYPICAL_ODDS = 0.6  # a pixel whose log odds for its own side are lower may hold some of the other
STRAND_MARGIN = 3.0  # pixels round a strand that are mixed too faintly to be found
THINNEST_VEIL = 0.25  # the colour of hair that covers less of a pixel is mostly noise, and is darkened
STRAND_HUE = (8.0, 16.0)  # distance between the sides in a* and b*, from which strands are told from shadows
SHADE_FREEDOM = 0.003  # holds the two sides' shares to a sum of 1; less reads more of a darkening as shade
BLACK = (0.2, 0.4)  # the length of an sRGB colour: black cloth has no shade to allow for, and its hue is noise
STRAND_GAMMA = 1.5  # the power of black cloth's share among strands; more makes them bolder, and harder
LOCK_SIGMA, DENSE = 3.0, (0.55, 0.9)  # pixels over which hair's share is averaged, and that mean from strands to a lock
LOCK_SHARE = 0.8  # the least that a pixel outside the outline counts for in that mean
GAP = (0.4, 0.65)  # the length of the colour outside black cloth: from gaps between strands to a thing's own colour
FEATHER = 2.5  # pixels each side of an edge that is lost in the dark
LOST_CONTRAST = (0.12, 0.3)  # distance between the sides' sRGB colours: from such an edge to one that shows
STEADY_KEY = (0.7, 0.95)  # the sureness along a stretch of it, from which even a faint edge is kept crisp
BLOWN = (0.9, 0.97)  # the least sRGB channel of a backdrop: from pale to burnt out, as the sky is
GLARE_CONTRAST = (0.2, 0.4)  # the cloth's distance from it: nearer, its own highlights would be keyed out
GLARE_SHARE = (0.1, 0.5)  # of a stretch of outline: from a glint beside it to one that is smoothed and not keyed
LUMA = np.array([0.299, 0.587, 0.114], np.float32)


@dataclass(frozen=True)
class Key:
    """What is known near the outline: fields on the study's grid, or their values at a list of pixels.

    `garment` and `background` are each side's sRGB colour, continued across the outline. `depth` is the smoothed signed
    distance in the study's pixels. `sureness` says how far the colours decide, and `strands` is 1 where they may
    also overrule the outline, as in hair. `feather` is the half width, in those pixels, of an edge that is lost in
    the dark, as that of black hair on black cloth is. `density` is 1 within a lock of hair on black cloth, where the
    dark between strands is the lock's own shade.
    """

    garment: Array
    background: Array
    depth: Array
    sureness: Array
    strands: Array
    feather: Array
    density: Array

    @classmethod
    def of(cls, study: Study, outline: Outline, strands: Mask, is_plain: bool) -> "Key":
        """`strands` is the bool mask of `find_strands`, and `is_plain` the dye's."""
        depth, strands = outline.depth, dilate_mask(strands, STRAND_MARGIN)
        is_typical = outline.odds * np.sign(depth) > TYPICAL_ODDS
        pure = [
            _pure(side, margin, is_typical) & study.visible & ~strands
            for side, margin in ((depth, MIXED), (-depth, HALO))
        ]
        hair = _pure_hair(study, depth > 0) if strands.any() else strands
        pure[1] |= strands & hair
        both = np.dstack([study.colours, study.features[..., 1:]])
        garment, background = (_continued(both, side) for side in pure)
        density = np.zeros_like(depth)
        if strands.any():
            smoothed, blackness = blur(background, MIXED), _blackness(garment[..., :3])
            if hair.any() and blackness[strands].any():
                in_gap = blackness * (1 - smoothstep(length(smoothed[..., :3]), *GAP))
                smoothed += in_gap[..., None] * (blur(_continued(both, hair), LOCK_SIGMA) - smoothed)
                density = _lock_density(study, depth, garment[..., :3], smoothed[..., :3])
            background += blur(strands, 1.0)[..., None] * (smoothed - background)
        near = (depth > MIXED / 2) & (depth < 3 * MIXED)
        difference = garment - background
        contrast, hue_contrast = length(difference[..., :3]), length(difference[..., 3:])
        usual_contrast = weighted_blur(contrast, np.abs(depth) < MIXED, 2 * MIXED)
        scatter = _scatter(study.colours, near, 2 * MIXED) * (1 if is_plain else HIDDEN_SCATTER)
        sureness = smoothstep(np.minimum(contrast, usual_contrast), *CONTRAST) * smoothstep(
            usual_contrast / scatter, *CLEARNESS
        )
        glare = _glare(depth, background[..., :3], contrast)
        sureness *= 1 - glare
        strands = smoothstep(hue_contrast, *STRAND_HUE) * smoothstep(blur(strands, 1.0), 0.1, 0.7)
        fine, coarse = (blur(depth.clip(-study.reach, study.reach), sigma) for sigma in ROUNDING)
        width = np.minimum(*(cv2.dilate(side, disc(2 * ROUNDING[1])) for side in (depth, -depth)))
        loose = (1 - blur(sureness, MIXED)) * smoothstep(
            width, ROUNDING[1], 1.5 * ROUNDING[1]
        )  # rounding would eat a strap
        smooth = fine + loose * ((coarse - fine).clip(-0.8 - glare, 1.2 + glare) + OVERLAP)
        behind = weighted_blur(length(study.colours), (depth < 0) & (depth > -2 * HALO), 2 * MIXED)
        feather = FEATHER * (1 - smoothstep(behind, *BLACK)) * (1 - smoothstep(usual_contrast, *LOST_CONTRAST))
        feather *= 1 - smoothstep(blur(sureness, 2 * MIXED), *STEADY_KEY)
        sureness *= 1 - feather / FEATHER
        return cls(garment[..., :3], background[..., :3], smooth, sureness, strands, feather, density)

    @property
    def unknown(self) -> Mask:
        """Where a pixel may be mixed."""
        return (np.abs(self.depth) < MIXED + 1.5) | (self.strands > 0)

    def unmixed(self, seen: Array, zoom: float) -> tuple[Array, Array]:
        """Return the garment's share (N,) of sRGB colours (N, 3), and the sRGB colours behind it.

        `zoom` is the number of the photo's pixels that one of the study's spans.
        """
        difference = self.garment - self.background
        along = _along(seen, self.garment, self.background)
        along = along.clip(-BRIGHTEST_HALO * (difference @ LUMA < 0), 1).astype(np.float32)
        softness = self.feather.clip(max(0.9 / zoom, 0.4))
        drawn = smoothstep(self.depth, -softness, softness)
        keyed = _stretched(along).clip(
            smoothstep(self.depth, 0.2 * MIXED, MIXED), smoothstep(self.depth, -1.25 * MIXED, -0.5)
        )
        alpha = drawn + self.sureness * (keyed - drawn)
        of_garment, of_background = self._shares(seen)
        strand = _stretched(of_garment / (of_garment + of_background).clip(1e-4))
        blackness = _blackness(self.garment)
        on_black = _stretched(along) * (1 - self.density)
        # The share is of sRGB values. In linear light, that much of a brighter fabric would outshine the strand.
        alpha += self.strands * (strand + blackness * (on_black**STRAND_GAMMA - strand) - alpha)

        # What the garment's colour does not explain is the background's own detail, unless the pixel is mostly garment.
        nearness = smoothstep(self.depth, -MIXED - 1, -0.5 * MIXED)
        old = np.maximum(along * nearness, alpha)[:, None]
        behind = self.background + (1 - old) * (seen - self.background - (along * nearness)[:, None] * difference)
        # Cameras and JPEG smear colour farther than brightness.
        hue, shift = (colour - (colour @ LUMA)[:, None] for colour in (difference, behind - self.background))
        smear = (dot(shift, hue) / (dot(hue, hue) + 1e-3)).clip(0, 1) * smoothstep(self.depth, -MIXED - 1.5, -MIXED)
        behind -= smear[:, None] * hue
        remainder = (seen - of_garment[:, None] * self.garment) / (1 - strand[:, None]).clip(THINNEST_VEIL)
        lit = seen + on_black[:, None] * (self.background - self.garment)
        remainder += blackness[:, None] * (lit - remainder)
        behind += self.strands[:, None] * (remainder - behind)
        return alpha.clip(0, 1), behind.clip(0, 1)

    def _shares(self, seen: Array) -> tuple[Array, Array]:
        """Return how much of each side's colour adds up to `seen`. In shade the two come to less than 1."""
        gg, gb, bb, gs, bs = (
            dot(a, b) + SHADE_FREEDOM
            for a, b in (
                (self.garment, self.garment),
                (self.garment, self.background),
                (self.background, self.background),
                (self.garment, seen),
                (self.background, seen),
            )
        )
        determinant = (gg * bb - gb * gb).clip(1e-9)
        of_garment, of_background = (gs * bb - bs * gb) / determinant, (bs * gg - gs * gb) / determinant
        return of_garment.clip(0, gs / gg), of_background.clip(0, bs / bb)


def _along(seen: Array, garment: Array, background: Array) -> Array:
    """Return where colours (..., 3) lie on the line from the background's, at 0, to the garment's, at 1."""
    difference = garment - background
    return dot(seen - background, difference) / (dot(difference, difference) + 1e-4)


def _blackness(colours: Array) -> Array:
    return 1 - smoothstep(length(colours), *BLACK)


def _stretched(share: Array) -> Array:
    return ((share - KEY_RANGE[0]) / (KEY_RANGE[1] - KEY_RANGE[0])).clip(0, 1)


def _pure(depth: Array, margin: float, is_typical: Mask) -> Mask:
    """Mark the unmixed pixels of the side where `depth` is positive. A narrow part has only its middle."""
    is_middle = depth >= cv2.dilate(depth, disc(1.5))
    return (depth > margin) | (is_middle & (depth > 0) & (is_typical | (depth > 1)))


def _pure_hair(study: Study, inside: Mask) -> Mask:
    """Mark the middles of the thickest strands, which give the colour of their own edges and of finer strands."""
    hair = skin_coloured(study.features)
    unlike = length(study.colours - np.median(study.colours[inside][::7], 0)) * hair
    most = cv2.dilate(unlike, np.ones((2 * round(study.reach) + 1,) * 2, np.uint8))
    return (length(study.features[..., 1:]) > PURE_HAIR) & (unlike > STRAND_MIDDLE * most)


def _glare(depth: Array, background: Array, contrast: Array) -> Array:
    """Return (h, w): 1 along the stretches where pale cloth meets a burnt-out sRGB `background`."""
    is_lost = smoothstep(background.min(2), *BLOWN) * (1 - smoothstep(contrast, *GLARE_CONTRAST))
    return smoothstep(weighted_blur(is_lost, np.abs(depth) < MIXED, 2 * MIXED), *GLARE_SHARE)


def _lock_density(study: Study, depth: Array, garment: Array, hair: Array) -> Array:
    """Return (h, w): 1 within a lock and 0 among loose strands, from each side's sRGB colours (h, w, 3)."""
    share = 1 - _along(study.colours, garment, hair).clip(0, 1)
    return smoothstep(blur(np.maximum(share, LOCK_SHARE * (depth < 0)), LOCK_SIGMA), *DENSE).astype(np.float32)


def _continued(values: Array, known: Mask) -> Array:
    """Give each pixel the values at the nearest `known` one, with their noise averaged out."""
    return blur(values[nearest_in_mask(known)], 0.8) if known.any() else values


def _scatter(values: Array, where: Mask, sigma: float) -> Array:
    """Return the local standard deviation (h, w) of the vectors `where` a mask is set."""
    moments = weighted_blur(np.dstack([values, dot(values, values)]), where, sigma)
    return np.sqrt((moments[..., -1] - dot(moments[..., :-1], moments[..., :-1])).clip(1e-6))
