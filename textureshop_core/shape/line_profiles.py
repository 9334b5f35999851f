"""Measures a family of lines in cross-section: its repeat, and the shape of its edges."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask, median
from ..imaging.resample import interpolate_at

REACH = 0.35  # of the garment's size, either way from a section's centre; also the longest repeat that is found
BREADTH = 0.025  # of the garment's size, either side; averaging along the lines quietens whatever crosses them
STRANDS = 7  # samples over that breadth
SHADING_WIDTH = 0.07  # of the garment's size; what changes more slowly along a section is taken for shading
NEARLY_BEST = 0.75  # of the highest autocorrelation peak: the first peak this high is the repeat, the rest multiples
MIN_OVERLAP = 0.15  # share of the samples that a lag is credited with; keeps long lags from peaking by chance
MIN_REPEAT = 3  # pixels
SWUNG_BACK = 0.15  # the height's autocorrelation must have fallen this low before the repeat
FLAT = 0.15  # of a repeat's steepest slope
TINY = 1e-9


@dataclass(frozen=True)
class Profile:
    """Typical figures of the sections across one family of lines.

    Attributes:
        repeat: the distance, in pixels, after which the lines repeat.
        regularity: the autocorrelation at that distance, at most 1.
        edge_width: the lag, in pixels, at which the slope's autocorrelation first reaches 0. It is a quarter of the
            repeat for a sine wave, and less for sharp edges.
        skew: from 0 if rising and falling edges are alike, as a dye's are, to 1 for a sawtooth such as knife pleats.
        swing: the standard deviation of the signal across the lines.
        steadiness: from 0 to 1, the lower quartile over the upper of each repeat's steepest slope.
        flatness: the share of a repeat that is nearly level.
    """

    repeat: float
    regularity: float
    edge_width: float
    skew: float
    swing: float
    steadiness: float
    flatness: float


def measure_profile(gradient: Array, inside: Mask, centres: Array, normals: Array) -> Profile:
    """Measure the repeat and the edge shape of lines, from autocorrelations of sections across them.

    Args:
        gradient: (H, W) complex, 0 outside the cloth.
        inside: (H, W) bool, the cloth.
        centres: (N,) complex pixel positions x + iy of the sections.
        normals: (N,) complex unit vectors across the lines there.

    Returns:
        The figures for all sections together.
    """
    size = float(inside.sum()) ** 0.5
    reach, normals = round(REACH * size), normals[:, None]
    stacked = np.pad(np.dstack([gradient.real, gradient.imag, inside]).astype(np.float32), ((1, 1), (1, 1), (0, 0)))
    sections = np.zeros((len(centres), 2 * reach, 3), np.float32)
    for aside in np.linspace(-BREADTH, BREADTH, STRANDS) * size:
        places = centres[:, None] + (1 + 1j) + normals * (np.arange(-reach, reach) + 1j * aside)
        sections += interpolate_at(stacked, np.dstack([places.real, places.imag])) / STRANDS
    slope, coverage = sections[..., 0] * normals.real + sections[..., 1] * normals.imag, sections[..., 2]
    height = np.cumsum(slope, 1, dtype=np.float32)
    height = (height - cv2.GaussianBlur(height, (0, 1), SHADING_WIDTH * size)) * coverage

    def rms(values: Array) -> Array:
        return np.sqrt((values**2).sum(1, keepdims=True) / (coverage.sum(1, keepdims=True) + TINY)) + TINY

    overlap = _autocorrelation(coverage).clip(MIN_OVERLAP)
    # The slope, with strong folds capped, shows thin lines best; the height shows the broad bands of a plaid.
    of_slope = _autocorrelation(np.tanh(slope / rms(slope))) / overlap
    of_height = _autocorrelation(height / rms(height)) / overlap
    # Fine lines within a plaid's band repeat too, but the height has not yet swung back by then.
    repeat = _first_peak(of_slope / 2 + of_height, max(MIN_REPEAT, int(np.argmax(of_height < SWUNG_BACK))))
    steepest = cv2.dilate(np.abs(slope), np.ones((1, repeat + 1), np.uint8))[coverage > 0.5] + TINY
    faint, strong = np.quantile(steepest, (0.25, 0.75))
    return Profile(
        repeat=float(repeat),
        regularity=float(max(of_slope[repeat], of_height[repeat])),
        edge_width=_first_zero(_autocorrelation(slope / rms(slope))),
        skew=median(np.abs((slope**3).sum(1)) / ((np.abs(slope) ** 3).sum(1) + TINY**2)),
        swing=median(rms(height)),
        steadiness=float(faint / strong),
        flatness=float((np.abs(slope)[coverage > 0.5] < FLAT * steepest).mean()),
    )


def _autocorrelation(rows: Array) -> Array:
    """Return the rows' summed autocorrelation, 1 at lag 0, for lags up to half their length."""
    length = rows.shape[1]
    summed = np.fft.irfft((np.abs(np.fft.rfft(rows, 2 * length)) ** 2).sum(0))[: length // 2]
    return summed / (summed[0] + TINY)


def _first_peak(curve: Array, shortest: int) -> int:
    """Return the first lag at which an autocorrelation comes near its best again; the last lag if it never peaks."""
    lags = np.arange(shortest, len(curve) - 1)
    peaks = lags[(curve[lags] > curve[lags - 1]) & (curve[lags] >= curve[lags + 1]) & (curve[lags] > 0)]
    return int(peaks[curve[peaks] >= NEARLY_BEST * curve[peaks].max()][0]) if len(peaks) else len(curve) - 1


def _first_zero(curve: Array) -> float:
    """Return the lag at which an autocorrelation, falling as it does from 1 to a half, would reach 0."""
    after = int(np.argmax(curve < 0.5))
    if after == 0:
        return float(len(curve))
    # A cosine is at a half two thirds of the way to its zero.
    return 1.5 * (after - (0.5 - curve[after]) / (curve[after - 1] - curve[after]))
