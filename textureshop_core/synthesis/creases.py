"""Removing folds and creases from cloth of one colour. A weave is even all over, and folds are sparse or parallel."""

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import blur, central_differences, inpaint_pull_push, smoothstep
from .folds import FOLD_BAND, fold_strength
from .log_colour import from_log, lit_colour, squared_length, to_log

FINEST_SIGMA = 1.0  # in pixels, of the first band
WEAVE_SHARE = 1 / 200  # of the cloth's side: finer bands are always weave
BROADEST_SHARE = 1 / 20  # and broader ones always light
WINDOW = 2.5  # times a band's sigma, over which its energy is measured
CALM_QUANTILE, MAX_ENERGY = 0.3, 3.0  # no part keeps more than this many times the energy of the calm parts
MAX_UNREST, UNREST_SIGMA = 30, 0.02  # that ratio is capped, and averaged over this much of the side
MIN_KEPT = 0.4  # of the cloth, however creased it is
EVENNESS = (0.15, 0.35)  # the calm parts' energy over the mean, from a band of folds to one of texture
COHERENCE = (0.5, 0.3)  # how far a band's edges run one way, likewise
FOLD_RAMP = (0.35, 0.15)  # and the `fold_strength` of a place in it
SAMPLING = 5  # every so many pixels serve for a statistic


def remove_creases(swatch: Image, known: Mask) -> tuple[Image, Mask]:
    """Keep only a swatch's even texture, band by band.

    Args:
        swatch: Linear RGB, (H, W, 3).
        known: bool (H, W), the pixels of cloth.

    Returns:
        The flat swatch, and the part of `known` that had no crease, seam or button to leave a trace.
    """
    finer, side = inpaint_pull_push(to_log(swatch), known), float(known.sum()) ** 0.5
    texture, sigma, unrest = np.zeros_like(finer), FINEST_SIGMA, np.zeros(known.shape, np.float32)
    unfolded = smoothstep(fold_strength(from_log(blur(finer, FOLD_BAND[0] * side)), known), *FOLD_RAMP)
    while sigma <= max(FINEST_SIGMA, BROADEST_SHARE * side):
        coarser = blur(finer, sigma)
        band = finer - coarser
        energy = blur(squared_length(band), WINDOW * sigma)
        samples = energy[known][::SAMPLING]
        calm = float(np.quantile(samples, CALM_QUANTILE)) + 1e-10
        gain = np.sqrt(np.minimum(1, MAX_ENERGY * calm / (energy + 1e-10)))
        if sigma <= max(2 * FINEST_SIGMA, 2 * WEAVE_SHARE * side):
            unrest = np.maximum(unrest, energy / calm)
        if sigma > max(FINEST_SIGMA, WEAVE_SHARE * side):
            gain *= smoothstep(calm / (samples.mean() + 1e-10), *EVENNESS)
            gain *= smoothstep(edge_coherence(band[..., 0], known), *COHERENCE)
        if sigma > max(2 * FINEST_SIGMA, FOLD_BAND[0] * side):
            gain *= unfolded
        texture += band * gain[..., None]
        finer, sigma = coarser, 2 * sigma
    unrest = blur(unrest.clip(0, MAX_UNREST), UNREST_SIGMA * side)
    calm_parts = known & (unrest <= max(MAX_ENERGY, float(np.quantile(unrest[known][::SAMPLING], MIN_KEPT))))
    return from_log(texture + lit_colour(finer[known][::SAMPLING])), calm_parts


def edge_coherence(band: Array, known: Mask) -> Array:
    """Return 1 if all of a band's edges are parallel, and 0 if they run every way."""
    dx, dy = (part[known][::SAMPLING] for part in central_differences(band))
    return np.abs(((dx + 1j * dy) ** 2).sum()) / ((dx * dx + dy * dy).sum() + 1e-12)
