"""Finding cracks, scratches and threads, which are too thin to change a texel but are long."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask, weighted_blur
from ..imaging.threads import parallel_map
from ..synthesis.matching import correlation, spectrum

# Oriented filters, in pixels. Longer ones average out more speckle, and miss curved lines.
FILTER_LENGTH, ANGLES = 21, 12
FILTER_TAPER, FILTER_WIDTH = 0.4 * FILTER_LENGTH, 0.9
NOISE_SIGMA, BACKGROUND_SIGMA = 0.8, 5.0
MIN_CONTRAST = 0.6  # in CIELAB units
BLANK_QUANTILE = 0.9995  # a channel is skipped if even this quantile of its detail is faint
PLAID_TOLERANCE = 0.3  # the sine of the angle within which a line belongs to the plaid
HALO, HALO_SIDE = 0.33, FILTER_LENGTH + 6  # the share of a line's response that shows beside it, and how widely

# The texture's own lines: a high quantile in each block of the image, and then a low one over the blocks.
BLOCKS = 4
PEAK_QUANTILE, BLOCK_QUANTILE = 0.998, 0.35
MIN_BLOCK_PIXELS, MIN_BLOCK_SHARE = 20, 0.3

# Hysteresis, relative to those. Lower thresholds find fainter cracks, and more of the weave.
STRONG, WEAK = 1.55, 0.82
BRIDGED_GAP = 2  # in pixels, from each side
MIN_LENGTH = 0.12  # of the image's side
MIN_STRONG_SHARE, MIN_STRONG_LENGTH = 0.12, 0.1  # of the line's pixels, and of the image's side


def find_outlier_lines(lab: Image, trusted: Mask, leniency: float, plaid: Array | None = None) -> Mask:
    """Find long lines, dark, light or coloured, that are stronger than the texture's own. This is not in the paper.

    Args:
        lab: CIELAB (H, W, 3).
        trusted: The bool mask of the texture, in which lines are sought.
        leniency: Scales the thresholds; 1 is the default.
        plaid: Optionally two directions (2, 2), as columns, along which lines belong to the texture.

    Returns:
        A bool mask (H, W).
    """
    angles = np.pi * np.arange(ANGLES) / ANGLES
    background = weighted_blur(lab, trusted + np.float32(1e-3), BACKGROUND_SIGMA)
    detail = (blur(lab, NOISE_SIGMA) - background) * trusted[..., None]
    plaid_angles = np.zeros(ANGLES, bool)
    if plaid is not None:
        plaid_angles = (np.abs(np.sin(angles[:, None] - np.arctan2(plaid[1], plaid[0]))) < PLAID_TOLERANCE).any(1)
    height, width = trusted.shape
    padded = tuple(cv2.getOptimalDFTSize(side + FILTER_LENGTH - 1) for side in trusted.shape)
    filters = [spectrum(_line_filter(angle), padded) for angle in angles]

    def find_in(channel: Array) -> Mask:
        found = np.zeros_like(trusted)
        if np.quantile(np.abs(channel), BLANK_QUANTILE) < 2 * MIN_CONTRAST:
            return found
        plane = spectrum(np.pad(channel, FILTER_LENGTH // 2, "reflect"), padded)
        responses = np.array(parallel_map(lambda each: correlation((plane, each))[:height, :width], filters))
        # A speck responds in every direction, and a line in only one.
        responses -= responses.mean(0)
        light, dark = responses.max(0), -responses.min(0)
        if plaid_angles.any():
            across_plaid = np.abs(responses[plaid_angles]).max(0) < np.maximum(light, dark)
            light, dark = light * across_plaid, dark * across_plaid
        halo = HALO * cv2.dilate(np.maximum(light, dark), np.ones((HALO_SIDE, HALO_SIDE), np.uint8))
        for response in (light, dark):
            strength = response / max(_typical_peak(response, trusted), MIN_CONTRAST) / leniency
            found |= _trace_lines(strength * (response > halo), trusted)
        return found

    return np.logical_or.reduce(parallel_map(find_in, cv2.split(detail)))


def _line_filter(angle: float) -> Array:
    y, x = np.indices((FILTER_LENGTH, FILTER_LENGTH)) - FILTER_LENGTH // 2
    along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    weights = np.exp(-((along / FILTER_TAPER) ** 2) - (across / FILTER_WIDTH) ** 2)
    return (weights / weights.sum()).astype(np.float32)


def _typical_peak(response: Array, trusted: Mask) -> float:
    """Return the strength that lines reach in most parts of the image."""
    peaks = [
        np.sort(block[known])[round(PEAK_QUANTILE * (known.sum() - 1))]
        for block, known in zip(_blocks(response), _blocks(trusted), strict=True)
        if known.sum() > max(MIN_BLOCK_PIXELS, MIN_BLOCK_SHARE * known.size)
    ]
    return float(np.quantile(peaks, BLOCK_QUANTILE)) if peaks else np.inf


def _blocks(values: Array) -> list[Array]:
    return [block for rows in np.array_split(values, BLOCKS) for block in np.array_split(rows, BLOCKS, 1)]


def _trace_lines(strength: Array, trusted: Mask) -> Mask:
    """Threshold with hysteresis, and keep the parts that are long and often strong."""
    strong, weak = (strength > STRONG) & trusted, (strength > WEAK) & trusted
    if not strong.any():
        return strong
    bridged = dilate_mask(weak, BRIDGED_GAP)
    _, _, stats, _ = cv2.connectedComponentsWithStats(bridged.astype(np.uint8))
    parts, side = Components(bridged, trusted), trusted.size**0.5
    lengths = np.hypot(stats[:, cv2.CC_STAT_WIDTH], stats[:, cv2.CC_STAT_HEIGHT])
    is_long = lengths > max(MIN_LENGTH * side, 2 * FILTER_LENGTH)
    is_strong = parts.total(strong) > np.maximum(MIN_STRONG_SHARE * parts.total(weak), MIN_STRONG_LENGTH * side)
    return weak & (is_long & is_strong)[parts.labels]
