"""Grading a garment's measured shading for a new fabric, as a retoucher dodges and burns.

Light bounces about in white cloth and fills its folds, and the camera flattens what is left. Black cloth shows its
folds mostly by sheen. Either, copied as it is, looks wrong on cloth of another albedo.
"""

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, smoothstep

FOLD_BAND = (1.5, 14.0)  # the blurs, in edge widths, between which folds lie
FOLD_CONTRAST = 0.24  # log contrast of that band on coloured cloth in soft light; fainter folds are raised toward it
MOST_GAIN = 2.2  # more shows the cloth's stains and the photo's noise as dents
RECORDED = (0.3, 1.0)  # that band's contrast in 8-bit levels, from mere noise to folds that can be raised
MOST_CHANGE = 0.3  # in log brightness: folds that are deep already get no deeper than this
DODGE = 0.5  # the share of the change that lights get; all of it would look like satin
DARK = (0.02, 0.12)  # albedo from black cloth, whose highlights are all sheen, to cloth whose sheen hardly shows
SHEEN = (0.25, 0.7)  # the log brightness above full light at which a highlight's contrast is halved, on those two
GLOSSY = (0.9, 1.8)  # how far the brightest cloth lies above the median, in log brightness: from matte to leather
GLOSS_KNEE = 0.6  # the log brightness above the median at which the contrast of that gloss is halved


def graded_shading(level: Array, cloth: Mask, albedo: Array, step: float, unit: float) -> Array:
    """Return log shading (H, W), 0 where fully lit, with faint folds raised and sheen subdued.

    `cloth` is a bool mask, `albedo` the old cloth's linear RGB, `step` the change of `level` that one 8-bit level
    makes, and `unit` the width of a sharp edge in pixels.
    """
    knee = np.float32(np.interp(albedo.max(), DARK, SHEEN))
    band = _fold_band(level, unit)
    contrast = float(np.quantile(np.abs(band[cloth][::3]), 0.85))
    gain = float(np.clip((FOLD_CONTRAST / (contrast + 1e-4)) ** 0.7, 1, MOST_GAIN))
    level = level + _burnt((gain - 1) * smoothstep(np.array(contrast / step), *RECORDED) * band)
    highlights = np.maximum(level, 0)
    return level + knee * np.log1p(highlights / knee) - highlights


def without_gloss(level: Array, cloth: Mask) -> Array:
    """Return log shading (H, W) with broad gloss pressed down. Its 0, the fully lit cloth, stays where it was.

    Matte cloth has a long tail of shadows and hardly any of lights. Leather and satin have both.
    """
    middle, brightest = np.quantile(level[cloth][::3], (0.5, 0.97))
    gloss = float(smoothstep(np.array(brightest - middle), *GLOSSY))
    if gloss == 0:
        return level
    above, lit = np.maximum(level - np.float32(middle), 0), max(-float(middle), 0.0)
    excess, lit_excess = (part - GLOSS_KNEE * np.log1p(part / GLOSS_KNEE) for part in (above, lit))
    return (level - gloss * (excess - lit_excess)).astype(np.float32)


def burnt_folds(level: Array, unit: float) -> Array:
    """Return the log shading (H, W) that, added to `level`, doubles the contrast of its shallow folds."""
    return _burnt(_fold_band(level, unit))


def _fold_band(level: Array, unit: float) -> Array:
    return blur(level, FOLD_BAND[0] * unit) - blur(level, FOLD_BAND[1] * unit)


def _burnt(change: Array) -> Array:
    change = MOST_CHANGE * np.tanh(change / MOST_CHANGE)
    return np.minimum(change, DODGE * change)
