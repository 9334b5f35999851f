"""Proposing where a lattice might start, from the autocorrelation of windows of several sizes."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Box
from ..imaging.resample import blur, resize
from ..synthesis.lattice import reduce_basis
from ..synthesis.matching import masked_autocorrelation
from .working_image import WorkingImage

WINDOW_SIDE = 56  # in pixels, once reduced
WINDOW_SCALES = ((1.0, 2), (0.62, 3), (0.36, 5), (0.2, 6), (0.11, 6))  # share of the image's side; windows along it
MIN_SELECTED = 0.6  # of a window
CLEAR_SCORE, CLEAR_SHARE = 0.7, 0.3  # if this share of every other window scores so well, the rest are not needed
MIN_PERIOD = 3.5  # in pixels: anything shorter is weave or noise
MIN_CONTRAST = 0.01  # standard deviation of the log features
NOISE_SIGMA, SHADING_SIGMA = 0.7, WINDOW_SIDE / 9.5  # in pixels: the band that holds the pattern
MIN_OVERLAP = 0.35  # of a window with its shifted self; a smaller overlap correlates by chance

# Peaks of the autocorrelation. Lower thresholds find fainter patterns, and more false ones to try.
MIN_PEAK = 0.24
MIN_DIP = 0.15  # how far the correlation must fall on the way to a peak
DIP_POSITIONS = (0.25, 0.5)  # where on the way that is measured
MAX_PEAKS = 60
STRONG_PEAK = 0.8  # of the highest: the shortest shift above this is taken, so that a multiple is not
MIN_SHARPNESS = 0.05  # how far a peak must fall on every side; a ridge does not
RELATIVE_SHARPNESS = 0.4  # of the sharpest peak's
FLANK, FLANK_PIXELS = 0.3, (2, 4)  # where sharpness is measured: in periods, and its bounds
MIN_SINE = 0.35  # of the angle between the two vectors
VECTOR_WEIGHT, DIAGONAL_WEIGHT = 0.75, 0.25  # in a seed's score

# Stripes correlate at every shift along themselves.
RIDGE_SAMPLES = np.linspace(0.15, 1, 6)  # of the ridge's length
RIDGE_PERIODS, MAX_RIDGE = 1.5, 0.45 * WINDOW_SIDE  # that length: in periods, and at most in pixels
RIDGE_HEIGHT = 0.7  # of the highest peak
STRIPE_SCORE = 0.8  # ranks stripes below a two-way pattern that correlates as well
_ANGLES = np.radians(np.arange(0, 180, 3))
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


@dataclass(frozen=True)
class Seed:
    """A proposed `frame` (2, 3) and its correlation. With `stripes`, the second vector runs along them."""

    frame: Array
    score: float
    stripes: bool = False


def find_seeds(image: WorkingImage) -> list[Seed]:
    """Return seeds from the windows of the selection that repeat themselves, the highest score first."""
    windows = _windows(image)
    seeds = [_seed_in(image, box) for box in windows[::2]]
    if sum(seed is not None and seed.score > CLEAR_SCORE for seed in seeds) < CLEAR_SHARE * len(seeds):
        seeds += [_seed_in(image, box) for box in windows[1::2]]
    return sorted(filter(None, seeds), key=lambda seed: -seed.score)


def _windows(image: WorkingImage) -> list[Box]:
    """Return the windows that are mostly selected, largest first."""
    bounds, windows = Box.around(image.inside), []
    for share, count in WINDOW_SCALES:
        side = max(WINDOW_SIDE // 2, share * image.inside.sum() ** 0.5)
        width, height = (int(min(side, length)) for length in bounds[2:])
        lefts, tops = (
            np.unique(np.linspace(start, start + spare, count + 2)[1:-1].astype(int))
            for start, spare in ((bounds.x, bounds.width - width), (bounds.y, bounds.height - height))
        )
        if min(width, height) > 4 * MIN_PERIOD:
            windows += [Box(int(x), int(y), width, height) for y in tops for x in lefts]
    return [
        box for box in windows if np.count_nonzero(image.inside[box.slices]) > MIN_SELECTED * box.width * box.height
    ]


def _seed_in(image: WorkingImage, box: Box) -> Seed | None:
    factor = min(1.0, WINDOW_SIDE / (box.width * box.height) ** 0.5)
    shape = max(2, round(box.height * factor)), max(2, round(box.width * factor))
    features, known = resize(image.features[box.slices], shape), resize(image.inside[box.slices], shape)
    detail = (blur(features, NOISE_SIGMA) - blur(features, SHADING_SIGMA)) * known[..., None]
    if detail.std() < MIN_CONTRAST:
        return None
    similarity, overlap = masked_autocorrelation(detail, known)
    similarity = np.where(overlap > MIN_OVERLAP, similarity, -1).astype(np.float32)
    found = _find_basis(similarity)
    if found is None:
        return None
    basis, score, stripes = found
    zoom = np.array(box[2:]) / shape[::-1]
    return Seed(np.column_stack([basis * zoom[:, None], np.array(box[:2]) + np.array(box[2:]) / 2]), score, stripes)


def _find_basis(similarity: Array) -> tuple[Array, float, bool] | None:
    """Return the basis that an autocorrelation suggests, its score, and whether it is of stripes."""
    local_max = cv2.dilate(similarity, np.ones((3, 3), np.uint8))
    peaks = _find_peaks(similarity, local_max)
    if not len(peaks):
        return None
    heights = _sample(similarity, peaks)
    first = peaks[np.argmax(heights > STRONG_PEAK * heights.max())]
    sharpness = heights - _highest_flank(similarity, peaks, np.hypot(*first))
    along, ridge_height = _strongest_ridge(similarity, np.hypot(*first))
    if sharpness.max() < MIN_SHARPNESS and ridge_height > RIDGE_HEIGHT * heights.max():
        across = np.array([along[1], -along[0]])
        period = abs(float(first @ across))
        if period < MIN_PERIOD:
            return None
        return period * np.column_stack([across, along]), STRIPE_SCORE * float(heights.max()), True
    sharp = sharpness >= min(RELATIVE_SHARPNESS * sharpness.max(), sharpness.max())
    basis = _basis_from_peaks(peaks[sharp], heights[sharp])
    if basis is None:
        return None
    matches = _sample(local_max, basis.T)
    diagonal = _sample(local_max, np.array([basis @ (1, 1), basis @ (1, -1)])).max()
    return basis, float(VECTOR_WEIGHT * matches.min() + DIAGONAL_WEIGHT * max(diagonal, 0)), False


def _sample(similarity: Array, shifts: Array) -> Array:
    """Interpolate an autocorrelation at shifts (..., 2) from its centre, as a flat array."""
    points = (shifts + np.array(similarity.shape[::-1]) // 2).astype(np.float32).reshape(1, -1, 2)
    return cv2.remap(similarity, points, None, cv2.INTER_LINEAR, borderValue=-1)[0]


def _find_peaks(similarity: Array, local_max: Array) -> Array:
    """Return the shifts (n, 2) of the distinct peaks, shortest first."""
    centre = np.array(similarity.shape[::-1]) // 2
    peaks = np.argwhere((similarity >= local_max) & (similarity > MIN_PEAK))[:, ::-1] - centre
    # An autocorrelation is symmetric, so one half-plane is enough.
    peaks = peaks[(peaks @ (1e-3, 1) > 0) & (np.hypot(*peaks.T) >= MIN_PERIOD)]
    if not len(peaks):
        return peaks
    peaks = peaks[np.argsort(np.hypot(*peaks.T), kind="stable")][:MAX_PEAKS]
    dips = np.min([_sample(similarity, peaks * share) for share in DIP_POSITIONS], 0)
    return peaks[_sample(similarity, peaks) - dips > MIN_DIP]


def _highest_flank(similarity: Array, peaks: Array, period: float) -> Array:
    """Return the correlation either side of each peak, in the direction in which it falls least."""
    spans = np.clip(FLANK * period, *FLANK_PIXELS) * _DIRECTIONS[::2]
    sides = [_sample(similarity, peaks[:, None] + sign * spans).reshape(len(peaks), -1) for sign in (1, -1)]
    return ((sides[0] + sides[1]) / 2).max(1)


def _strongest_ridge(similarity: Array, period: float) -> tuple[Array, float]:
    """Return the direction from the centre in which the correlation stays highest, and its lowest value there."""
    distances = RIDGE_SAMPLES * min(RIDGE_PERIODS * period, MAX_RIDGE)
    lowest = np.array([_sample(similarity, _DIRECTIONS * distance) for distance in distances]).min(0)
    best = int(np.argmax(lowest))
    return _DIRECTIONS[best], lowest[best]


def _basis_from_peaks(peaks: Array, heights: Array) -> Array | None:
    """Return the reduced basis of the two shortest strong peaks that are not in line."""
    first = peaks[np.argmax(heights > STRONG_PEAK * heights.max())]
    others = np.abs(peaks @ (first[1], -first[0])) > MIN_SINE * np.hypot(*peaks.T) * np.hypot(*first)
    if not others.any():
        return None
    second = peaks[np.argmax(others & (heights > STRONG_PEAK * heights[others].max()))]
    basis = reduce_basis(np.column_stack([first, second]) * 1.0)
    return None if np.hypot(*basis).min() < MIN_PERIOD else basis
