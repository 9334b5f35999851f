"""Removes what covers a garment evenly: noise, JPEG blocks, the old weave, stripes and checks.

Folds are sparse, so a band of detail that is as strong in the calmest parts as in the busiest holds something else.
"""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, resize, scaled_shape, smoothstep, weighted_blur

SIGMAS = (0.8, 1.6, 3.2, 6.4, 12.8)  # the bands, in edge widths
EVEN = (0.4, 0.55)  # a band's strength in the calmest fifth over that in the busiest: from folds to pattern
BOLD = 0.075  # log contrast from which a pattern is too strong for any fold to be told from it
BOLD_EVEN = 0.62
NOISE = 0.03  # log contrast that may be noise, even where prints are to be kept
MOTTLED = (0.48, 0.6)  # the evenness of the two finest bands, from where they may leave blotches to where they do
MOTTLE_SIGMA = 7.0  # those blotches' size, in edge widths
FAINT = 0.008  # the log contrast, in the third band, from which even detail is a pattern
COARSE_STEP = (0.03, 0.05)  # an 8-bit level in log intensity, from unseen to as strong as a soft fold
MIN_MOTTLE = NOISE / 3  # fainter blotches are left alone
STRENGTH_WINDOW, STRENGTH_SIGMAS = 0.015, 1.5  # a band's strength is averaged over the larger: garment sizes, or sigmas
STRENGTH_STRIDE = 3  # it is measured on a grid this many times coarser
STRENGTH_QUANTILES = 0.2, 0.5, 0.8
# How many bands, from the finest, may hold each thing. More removes a coarser texture, and flattens more folds.
WEAVE_BANDS, NOISE_BANDS, FILTERED_BANDS = 2, 3, 4
# The floor under which a band's detail is removed: times its typical strength if it is even, and its calm strength if
# not. Noise raises the floor to at most the third factor times its busy strength.
EVEN_FLOOR, UNEVEN_FLOOR, MAX_NOISE_FLOOR = 1.4, 0.6, 1.3
ABOVE_FLOOR = 1.1, 3.2  # local strength over that floor, from removed to kept
MIN_WINDOW = 1.2  # in edge widths: the least sigma over which that strength is measured


@dataclass(frozen=True)
class Band:
    """One difference of Gaussians.

    Attributes:
        detail: (H, W) log contrast.
        calm: the first of the `STRENGTH_QUANTILES` of its local root mean square over the garment.
        typical: the second.
        busy: the third.
    """

    detail: Array
    calm: float
    typical: float
    busy: float

    @property
    def evenness(self) -> float:
        return self.calm / (self.busy + 1e-6)

    @property
    def bold(self) -> bool:
        return self.calm > BOLD and self.evenness > BOLD_EVEN


def split_bands(log_shading: Array, cloth: Mask, edge_width: float) -> list[Band]:
    """Split (H, W) log shading into differences of Gaussians, finest first, measured within the bool mask `cloth`."""
    bands, finer, weight = [], log_shading, cloth + np.float32(1e-3)
    shape = scaled_shape(cloth.shape, 1 / STRENGTH_STRIDE)
    weighted, small_weight = log_shading * weight, resize(weight, shape)
    measured = small_weight >= small_weight.max() / 2
    for sigma in SIGMAS:
        coarser = blur(weighted, sigma * edge_width) / blur(weight, sigma * edge_width)
        detail, finer = finer - coarser, coarser
        window = max(STRENGTH_WINDOW * cloth.sum() ** 0.5, STRENGTH_SIGMAS * sigma * edge_width)
        power, cover = (
            blur(each, window / STRENGTH_STRIDE) for each in (resize(detail**2 * weight, shape), small_weight)
        )
        calm, typical, busy = np.quantile(np.sqrt(power / cover)[measured], STRENGTH_QUANTILES)
        bands.append(Band(detail, float(calm), float(typical), float(busy)))
    return bands


def has_bold_pattern(bands: list[Band]) -> bool:
    """Return whether strong detail covers the garment evenly. Broad folds can be even too, so only fine bands count."""
    return any(band.bold for band in bands[:NOISE_BANDS])


def has_faint_pattern(bands: list[Band]) -> bool:
    """Return whether detail that is coarser than a weave covers the garment evenly."""
    evenness = _fine_evenness(bands) * float(smoothstep(np.array(bands[2].evenness), *EVEN))
    return evenness * bands[2].typical >= FAINT


def remove_mottle(log_shading: Array, bands: list[Band], cloth: Mask, step: float, edge_width: float) -> Array:
    """Flatten the blotches that `remove_weave` leaves of noise.

    This is a guided filter (He, Sun and Tang, "Guided Image Filtering"), which leaves deeper folds sharp.

    Args:
        log_shading: (H, W).
        bands: from before the weave was removed.
        cloth: (H, W) bool.
        step: the change of log shading that one 8-bit level makes.
        edge_width: in pixels.

    Returns:
        (H, W) log shading.
    """
    floor = _fine_evenness(bands) * step * float(smoothstep(np.array(step), *COARSE_STEP))
    if floor < MIN_MOTTLE:
        return log_shading
    weight, sigma = cloth + np.float32(1e-3), MOTTLE_SIGMA * edge_width
    mean = weighted_blur(log_shading, weight, sigma)
    variance = weighted_blur((log_shading - mean) ** 2, weight, sigma / 2)
    kept = variance**2 / (variance**2 + np.float32(floor**4))  # half of the detail, at a contrast of `floor`
    return mean + kept * (log_shading - mean)


def _fine_evenness(bands: list[Band]) -> float:
    """Return from 0 to 1 how evenly fine detail covers the garment."""
    return float(smoothstep(np.array(min(band.evenness for band in bands[:WEAVE_BANDS])), *MOTTLED))


def remove_weave(
    log_shading: Array, bands: list[Band], cloth: Mask, edge_width: float, noise: float, *, patterns: bool
) -> Array:
    """Subtract the part of each band that covers the garment evenly.

    Args:
        log_shading: (H, W).
        bands: its `split_bands`.
        cloth: (H, W) bool.
        edge_width: in pixels.
        noise: the log contrast up to which fine detail is noise however unevenly it lies, as JPEG blocks do.
        patterns: whether patterns go too, or only noise.

    Returns:
        (H, W) log shading.
    """
    even = 1.0
    for k, (sigma, band) in enumerate(zip(SIGMAS[:FILTERED_BANDS], bands, strict=False)):
        share = float(smoothstep(np.array(band.evenness), *EVEN))
        even = share if k < WEAVE_BANDS else min(share, even)
        floor = even * EVEN_FLOOR * band.typical + (1 - even) * band.calm * (UNEVEN_FLOOR if k < WEAVE_BANDS else 0)
        floor = floor if patterns else min(floor, NOISE * (k < WEAVE_BANDS))
        floor = max(floor, min(noise, MAX_NOISE_FLOOR * band.busy) * (k < NOISE_BANDS))
        if floor > 0:
            # Detail goes unless its neighbourhood stands well above the floor.
            local = blur(band.detail**2, max(MIN_WINDOW, sigma) * edge_width)
            log_shading = log_shading - band.detail * (1 - smoothstep(np.sqrt(local) / floor, *ABOVE_FLOOR))
    return log_shading
