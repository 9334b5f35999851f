"""A garment's main colour, as it looks in any light, and the colours of the person who wears it."""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur
from .study import LIGHTNESS_WEIGHT, Study, length

TOLERANCE = (4.0, 0.25)  # the change of a* and b* that shade may bring: so much, plus this share of the chroma
SHADED = (0.45, 1.2)  # the share of its chroma that a dye keeps, from the deepest shade to the richest
VIVID = 16.0  # the chroma from which a dye is told from grey things by its hue alone
PLAIN_SHARE = 0.8  # of a garment: if less has its main colour, it is patterned
SKIN_HUES = (25.0, 75.0)  # degrees in CIELAB; brown and blond hair lie here too
SKIN_CHROMA = (9.0, 48.0)
DARKEST_SKIN = 10.0  # L*


@dataclass(frozen=True)
class Dye:
    """`chroma` (2,) is the a* and b* of the garment's main colour, as the study's features have them.

    On the study's grid, `strength` is the share of it in each pixel, and the bool `matches` marks the pixels that could
    be that colour in another light. A plain garment has little else; a distinctive one is neither grey nor like skin.
    """

    chroma: Array
    strength: Array
    matches: Mask
    is_plain: bool
    is_distinctive: bool

    @classmethod
    def of(cls, study: Study, selected: Mask) -> "Dye":
        seen = blur(study.features[..., 1:], 0.8)
        typical = np.median(study.features[selected][::7], 0)
        chroma, vividness = typical[1:], float(length(typical[1:]))
        strength = seen @ chroma / max(vividness**2, 1e-6)
        shade = strength.clip(*SHADED)
        matches = length(seen - shade[..., None] * chroma) < TOLERANCE[0] + TOLERANCE[1] * vividness * shade
        return cls(chroma, strength, matches, bool(matches[selected].mean() > PLAIN_SHARE),
                   vividness > VIVID and not skin_coloured(typical))


def skin_coloured(features: Array) -> Mask:
    """Tell which of a study's features (..., 3) may be skin or hair."""
    lightness, a, b = np.moveaxis(features, -1, 0)
    hue, chroma = np.degrees(np.arctan2(b, a)), np.hypot(a, b)
    return ((hue > SKIN_HUES[0]) & (hue < SKIN_HUES[1]) & (chroma > SKIN_CHROMA[0]) & (chroma < SKIN_CHROMA[1])
            & (lightness > DARKEST_SKIN * LIGHTNESS_WEIGHT))
