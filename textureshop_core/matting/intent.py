"""The parts of a selection that were shaped on purpose, and that no refinement may change."""

import cv2
import numpy as np

from ..imaging.arrays import Mask
from ..imaging.components import Components
from ..imaging.resample import dilate_mask
from .dye import Dye
from .study import WHOLE, Study

FEATHER = 2.3  # pixels: a selection that is partial for this far each way is more than antialiased
STRAIGHT = 0.15  # of the garment's size: no hand or model draws an exactly level or upright line this long
USUAL_RANGE = (0.03, 0.97)  # quantiles of the lightness of what is fully selected
WAND_FADE = 12.0  # how far past that range, in the study's lightness, a wand's antialiasing goes on
WAND_SHARE = 0.7  # of a partial area: with more in that fade, the colours shaped it and not the user


def straight_sides(study: Study, selected: Mask) -> Mask:
    """Mark (bool) the long level or upright runs in a bool selection's outline, as a rectangle has them."""
    line, span = (selected & ~dilate_mask(selected, -1.2)).astype(np.uint8), 2 * round(STRAIGHT * study.size / 2) + 1
    level, upright = (
        cv2.morphologyEx(line, cv2.MORPH_OPEN, np.ones(shape, np.uint8)) > 0 for shape in ((1, span), (span, 1))
    )
    return level | upright


def deliberate(study: Study, dye: Dye) -> Mask:
    """Mark (bool) what lies near a feathered or partial area, or near a cut-out's transparent pixels.

    A magic wand also selects in part, where shading passes its threshold. That is not deliberate.
    """
    soft, lightness, whole = dilate_mask(study.partial, -FEATHER), study.features[..., 0], study.rough >= WHOLE
    if soft.any() and whole.any():
        darkest, brightest = np.quantile(lightness[whole][::3], USUAL_RANGE)
        beyond = np.maximum(darkest - lightness, lightness - brightest)
        parts = Components(soft, np.ones_like(soft))
        soft = soft & (parts.mean(soft, dye.matches & (beyond > 0) & (beyond < WAND_FADE)) < WAND_SHARE)[parts.labels]
        tails = Components(dilate_mask((study.rough > 0) & (study.rough < 1 - 1e-4), -FEATHER), np.ones_like(soft))
        soft |= tails.region & (tails.total(soft & tails.region) > 0)[tails.labels]
    return dilate_mask(soft | ~study.visible, study.reach)
