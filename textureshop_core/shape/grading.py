"""Grades a garment's measured shading for a new fabric, as a retoucher dodges and burns.

Interreflection fills the folds of white cloth, and the camera flattens what is left. Black cloth shows its folds mostly
by specular reflection. Either, copied as it is, looks wrong on cloth of another albedo.
"""

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, smoothstep

FOLD_BAND = (1.5, 14.0)  # the blurs, in edge widths, between which folds lie
FOLD_CONTRAST = 0.24  # log contrast of that band on coloured cloth in soft light; fainter folds are raised toward it
MAX_GAIN = 2.2  # more shows the cloth's stains and the photo's noise as dents
ABOVE_QUANTISATION = (0.3, 1.0)  # that band's contrast in 8-bit levels, from mere noise to folds that can be raised
MAX_CHANGE = 0.3  # in log intensity: folds that are deep already get no deeper than this
DODGE = 0.5  # the share of the change that lights get; all of it would look like satin
DARK = (0.02, 0.12)  # albedo from black cloth, whose highlights are all specular, to cloth where that hardly shows
SPECULAR_KNEE = (0.25, 0.7)  # on those two, the log shading at which a highlight's contrast is halved
SPECULAR_TAIL = (0.9, 1.8)  # how far the brightest cloth lies above the median: from matte to leather
BROAD_SPECULAR_KNEE = 0.6  # the log shading above the median at which such a tail's contrast is halved
CONTRAST_QUANTILE = 0.85  # of the fold band's magnitude; high, since folds are sparse
GAIN_EXPONENT = 0.7  # 1 would give all garments the same fold contrast
BRIGHTEST_QUANTILE = 0.97  # a higher one would measure single glints


def grade_shading(log_shading: Array, cloth: Mask, albedo: Array, step: float, edge_width: float) -> Array:
    """Raise the contrast of faint folds, and compress specular highlights.

    Args:
        log_shading: (H, W), 0 where fully lit.
        cloth: (H, W) bool.
        albedo: (3,) the old cloth's linear RGB.
        step: the change of log shading that one 8-bit level makes.
        edge_width: in pixels.

    Returns:
        (H, W) log shading.
    """
    knee = np.float32(np.interp(albedo.max(), DARK, SPECULAR_KNEE))
    band = _fold_band(log_shading, edge_width)
    contrast = float(np.quantile(np.abs(band[cloth][::3]), CONTRAST_QUANTILE))
    gain = float(np.clip((FOLD_CONTRAST / (contrast + 1e-4)) ** GAIN_EXPONENT, 1, MAX_GAIN))
    log_shading = log_shading + _dodge_and_burn(
        (gain - 1) * smoothstep(np.array(contrast / step), *ABOVE_QUANTISATION) * band
    )
    highlights = np.maximum(log_shading, 0)
    return log_shading + knee * np.log1p(highlights / knee) - highlights


def measure_gloss(log_shading: Array, cloth: Mask) -> float:
    """Return from 0 for matte cloth to 1 for leather or satin, which have a long tail of lights as well as shadows."""
    middle, brightest = np.quantile(log_shading[cloth][::3], (0.5, BRIGHTEST_QUANTILE))
    return float(smoothstep(np.array(brightest - middle), *SPECULAR_TAIL))


def compress_specular(log_shading: Array, cloth: Mask) -> Array:
    """Compress the broad specular reflection of leather and satin.

    Args:
        log_shading: (H, W), 0 where fully lit.
        cloth: (H, W) bool.

    Returns:
        (H, W) log shading with the same 0.
    """
    specularity = measure_gloss(log_shading, cloth)
    if specularity == 0:
        return log_shading
    middle = np.median(log_shading[cloth][::3])
    above, lit = np.maximum(log_shading - np.float32(middle), 0), max(-float(middle), 0.0)
    excess, lit_excess = (part - BROAD_SPECULAR_KNEE * np.log1p(part / BROAD_SPECULAR_KNEE) for part in (above, lit))
    return (log_shading - specularity * (excess - lit_excess)).astype(np.float32)


def boost_folds(log_shading: Array, edge_width: float) -> Array:
    """Return the log shading (H, W) that, added to `log_shading`, doubles the contrast of its shallow folds."""
    return _dodge_and_burn(_fold_band(log_shading, edge_width))


def _fold_band(log_shading: Array, edge_width: float) -> Array:
    return blur(log_shading, FOLD_BAND[0] * edge_width) - blur(log_shading, FOLD_BAND[1] * edge_width)


def _dodge_and_burn(change: Array) -> Array:
    change = MAX_CHANGE * np.tanh(change / MAX_CHANGE)
    return np.minimum(change, DODGE * change)
