"""A garment's main colour, as it looks in any light, and the colours of the person who wears it."""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, local_range
from .study import LIGHTNESS_WEIGHT, Study, chroma_gain, length

TOLERANCE = (4.0, 0.28)  # the change of a* and b* that shade may bring: so much, plus this share of the chroma
SHADED = (0.45, 1.6)  # the share of its chroma that a dye keeps, from the deepest shade to the richest
FAINTEST_DYE = 8.0  # the chroma below which a garment is grey, like many a wall or floor
VIVID = 16.0  # the chroma from which a dye is told from grey things by its hue alone
PLAIN_SHARE = 0.8  # of a garment: if less has its main colour, it is patterned
PATTERN_SPAN, PATTERN_CONTRAST = 0.015, 18.0  # so is one whose features mostly vary by this, within this of its size
WARM_HUES = (15.0, 100.0)  # degrees in CIELAB
REDDENING = 15.0  # degrees by which light that bounces within a fold turns a warm hue
SKIN_HUES = (25.0, 75.0)  # degrees in CIELAB; red and brown hair lie here too
HAIR_HUES = (25.0, 92.0)  # from red to blond
SKIN_CHROMA = (9.0, 45.0)  # the least as the features have it, and the most in plain CIELAB
DARKEST_SKIN = 10.0  # L*


@dataclass(frozen=True)
class Dye:
    """`colour` (3,) is the garment's main one, as the study's features have them.

    On the study's grid, `strength` is the share of it in each pixel, and the bool `matches` marks the pixels that could
    be that colour in another light. A plain garment has little else; a distinctive one is neither grey nor like skin.
    A warm one, such as orange or beige, looks like skin or hair when it is mixed or in shade.
    """

    colour: Array
    strength: Array
    matches: Mask
    is_plain: bool
    is_distinctive: bool
    is_warm: bool

    @classmethod
    def of(cls, study: Study, selected: Mask) -> "Dye":
        seen = blur(study.features[..., 1:], 0.8)
        typical = np.median(study.features[selected][::7], 0)
        chroma, vividness = typical[1:], float(length(typical[1:]))
        hue = float(np.degrees(np.arctan2(chroma[1], chroma[0])))
        is_warm = vividness > FAINTEST_DYE / 2 and WARM_HUES[0] < hue < WARM_HUES[1]
        strength, matches = _shades_of(chroma, seen)
        is_distinctive = vividness > VIVID and not skin_coloured(typical)
        if is_distinctive:
            if is_warm:
                turned = np.radians(hue - REDDENING)
                richness, redder = _shades_of(vividness * np.array([np.cos(turned), np.sin(turned)], np.float32), seen)
                matches |= redder & (richness > 1)
            matches &= ~skin_coloured(study.features)
        contrast = float(
            np.median(local_range(study.features, max(1.0, PATTERN_SPAN * study.size))[selected][::7].max(1))
        )
        is_plain = bool(matches[selected].mean() > PLAIN_SHARE) and contrast < PATTERN_CONTRAST
        return cls(typical, strength, matches, is_plain, is_distinctive, is_warm)


def _shades_of(chroma: Array, seen: Array) -> tuple[Array, Mask]:
    """Return the share of a dye's `chroma` (2,) in each of those `seen` (h, w, 2), and whether it is that dye."""
    vividness = float(length(chroma))
    strength = seen @ chroma / max(vividness**2, 1e-6)
    shade = strength.clip(*SHADED)
    matches = length(seen - shade[..., None] * chroma) < TOLERANCE[0] + TOLERANCE[1] * vividness * shade
    return strength, matches & (strength > SHADED[0]) if vividness > FAINTEST_DYE else matches


def skin_coloured(features: Array, hues: tuple[float, float] = SKIN_HUES) -> Mask:
    """Tell which of a study's features (..., 3) may be skin or hair."""
    lightness, a, b = np.moveaxis(features, -1, 0)
    lightness = lightness / LIGHTNESS_WEIGHT
    hue, chroma = np.degrees(np.arctan2(b, a)), np.hypot(a, b)
    return (
        (hue > hues[0])
        & (hue < hues[1])
        & (chroma > SKIN_CHROMA[0])
        & (lightness > DARKEST_SKIN)
        & (chroma < SKIN_CHROMA[1] * chroma_gain(lightness))
    )
