"""Removing what covers a garment evenly: noise, JPEG blocks, the old weave, stripes and checks.

Folds are sparse, so a band of detail that is as strong in the calmest parts as in the busiest holds something else.
"""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, smoothstep, weighted_blur

SIGMAS = (0.8, 1.6, 3.2, 6.4, 12.8)  # the bands, in edge widths
EVEN = (0.4, 0.55)  # a band's strength in the calmest fifth over that in the busiest: from folds to pattern
BOLD = 0.075  # log contrast from which a pattern is too strong for any fold to be told from it
BOLD_EVEN = 0.62
NOISE = 0.03  # log contrast that may be noise, even where prints are to be kept
MOTTLED = (0.48, 0.6)  # the evenness of the two finest bands, from where they may leave blotches to where they do
MOTTLE, MOTTLE_SIGMA = 2.0, 7.0  # those blotches' contrast over the third band's, and their size in edge widths
COARSE_STEP = (0.03, 0.05)  # an 8-bit level in log brightness, from unseen to as strong as a soft fold


@dataclass(frozen=True)
class Band:
    """`calm`, `typical` and `busy` are quantiles of the band's strength over the garment: 0.2, 0.5 and 0.8."""

    detail: Array
    strength: Array
    calm: float
    typical: float
    busy: float

    @property
    def evenness(self) -> float:
        return self.calm / (self.busy + 1e-6)

    @property
    def bold(self) -> bool:
        return self.calm > BOLD and self.evenness > BOLD_EVEN


def split_bands(level: Array, cloth: Mask, unit: float) -> list[Band]:
    bands, finer, weight = [], level, cloth + np.float32(1e-3)
    for sigma in SIGMAS:
        coarser = weighted_blur(level, weight, sigma * unit)
        detail, finer = finer - coarser, coarser
        strength = np.sqrt(weighted_blur(detail**2, weight, max(0.015 * cloth.sum() ** 0.5, 1.5 * sigma * unit)))
        calm, typical, busy = np.quantile(strength[cloth][::3], (0.2, 0.5, 0.8))
        bands.append(Band(detail, strength, float(calm), float(typical), float(busy)))
    return bands


def has_bold_pattern(bands: list[Band]) -> bool:
    # Broad folds can be even too, but they have no fine detail to go with them.
    return any(band.bold for band in bands[:3])


def without_mottle(level: Array, bands: list[Band], cloth: Mask, step: float, unit: float) -> Array:
    """Return log brightness (H, W) with the blotches gone that `without_weave` leaves of a faint pattern or of noise.

    `step` is the change that one 8-bit level makes. This is a guided filter (He, Sun and Tang, "Guided Image
    Filtering"), which flattens whatever varies less than they do and leaves deeper folds sharp.
    """
    floor = max(_covered(bands) * step * float(smoothstep(np.array(step), *COARSE_STEP)), _faint_pattern(bands))
    if floor < NOISE / 3:
        return level
    mean, kept = _guided_filter(level, cloth, floor, unit)
    return mean + kept * (level - mean)


def above_faint_pattern(level: Array, bands: list[Band], cloth: Mask, unit: float) -> Array | float:
    """Return from 0 to 1 how far the detail in `level` (H, W) stands above a faint pattern; 1 if there is none."""
    floor = _faint_pattern(bands)
    return 1.0 if floor < NOISE / 3 else _guided_filter(level, cloth, floor, unit)[1]


def _covered(bands: list[Band]) -> float:
    """Return from 0 to 1 how evenly fine detail covers the garment."""
    return float(smoothstep(np.array(min(band.evenness for band in bands[:2])), *MOTTLED))


def _faint_pattern(bands: list[Band]) -> float:
    """Return the log contrast of the blotches that a faint pattern leaves, or 0."""
    return _covered(bands) * MOTTLE * bands[2].typical * float(smoothstep(np.array(bands[2].evenness), *EVEN))


def _guided_filter(level: Array, cloth: Mask, floor: float, unit: float) -> tuple[Array, Array]:
    """Return the local mean of `level` (H, W), and the share of its detail to keep: half at a contrast of `floor`."""
    weight, sigma = cloth + np.float32(1e-3), MOTTLE_SIGMA * unit
    mean = weighted_blur(level, weight, sigma)
    variance = weighted_blur((level - mean) ** 2, weight, sigma / 2)
    return mean, variance**2 / (variance**2 + np.float32(floor**4))


def without_weave(level: Array, bands: list[Band], cloth: Mask, unit: float, grain: float, *, patterns: bool) -> Array:
    """Return log brightness with the even part of each band gone. Unless `patterns`, only noise goes.

    Fine detail up to the log contrast `grain` is noise however unevenly it lies, as JPEG blocks do.
    """
    if patterns and has_bold_pattern(bands):
        last = next(k for k, band in enumerate(bands) if band.bold)
        while last + 1 < len(bands) and bands[last + 1].calm > 0.8 * BOLD and bands[last + 1].evenness > 0.55:
            last += 1
        return weighted_blur(level, cloth + np.float32(1e-3), 1.1 * SIGMAS[last] * unit)
    even = 1.0
    for k, (sigma, band) in enumerate(zip(SIGMAS[:4], bands, strict=False)):
        share = float(smoothstep(np.array(band.evenness), *EVEN))
        even = share if k < 2 else min(share, even)
        floor = even * 1.4 * band.typical + (1 - even) * band.calm * (0.6 if k < 2 else 0)
        floor = floor if patterns else min(floor, NOISE * (k < 2))
        floor = max(floor, min(grain, 1.3 * band.busy) * (k < 3))
        if floor > 0:
            # Detail goes unless its neighbourhood stands well above the floor.
            local = blur(band.detail**2, max(1.2, sigma) * unit)
            level = level - band.detail * (1 - smoothstep(np.sqrt(local) / floor, 1.1, 3.2))
    return level
