"""Anomaly scores: how poorly each position recurs in the rest of the image. This is not in the paper.

A texture recurs everywhere, and an outlier only where it lies. So each position is matched with its nearest neighbour
in every region of the image, and scored by the distance that it reaches in a typical region.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask, median
from ..imaging.resample import (
    blur,
    central_differences,
    distance_inside,
    inpaint_pull_push,
    resize,
    scaled_shape,
    weighted_blur,
)
from .distances import nearest_squared_distances, quantise

SCALES = ((1.0, 2), (2.6, 3), (6.0, 5))  # in pixels: the sigma of a feature's window, and the stride between queries
# The least differences that matter: of lightness, two chromas, two log contrasts, and two measures of orientation.
FEATURE_NOISE = np.array([0.7, 0.5, 0.5, 0.05, 0.06, 0.06, 0.06])
FINE_SIGMA = 1.2  # in pixels of the finer image
ORIENTATION_FLOOR, CONTRAST_FLOOR = 0.5, 0.3  # in CIELAB units: keep the noise of flat areas from counting

WHITENING_SAMPLES, WHITENING_ROUNDS = 2500, 3
INLIER_DISTANCE = 12  # squared and whitened: samples further out get less weight
QUANTUM = 0.03  # the precision of whitened features

REGIONS = 4  # along each side
SAMPLES = 110  # from each region: more find closer matches, and take longer
OVERSAMPLING, RARITY_RANGE = 5, (5, 30)  # the pool that they are drawn from, and bounds on their weights
MIN_TRUSTED = 0.15  # of the image: with less, all of it is used
MIN_BANK = 0.15  # of the fullest region's trusted pixels: an emptier region is left out

BASELINE_QUANTILE, MIN_BASELINE = 0.85, 0.8  # the texture's own distance that scores 1, and its least value
PATCHINESS_QUANTILE, PATCHINESS_FLOOR = 0.4, 0.1
# At the image's edge only half a window is seen, so scores there are discounted, over this many sigmas.
EDGE_DISCOUNT, EDGE_WIDTH = 0.5, 1.2


@dataclass(frozen=True)
class Anomaly:
    """How anomalous an image is, locally and as a whole.

    Attributes:
        scores: A map (h, w) for each of SCALES, about 1 at the texture's own more unusual positions.
        patchiness: Distant matches' distances over near ones'. It is high in an image of many different things.
    """

    scores: list[Array]
    patchiness: float


def extract_features(lab: Image, inside: Mask, shape: tuple[int, ...]) -> list[Array]:
    """Return colour, contrast and orientation features (h, w, 7) at each of SCALES, on a grid of `shape`.

    `lab` is CIELAB, and should be finer than that grid, so that the weave's contrast can be measured.
    """
    fine = resize(np.abs(lab[..., 0] - blur(lab[..., 0], FINE_SIGMA)), shape)
    lab, weight = resize(lab, shape), resize(inside, shape) + np.float32(1e-4)
    dx, dy = central_differences(lab[..., 0])
    magnitude = np.hypot(dx, dy)
    planes = np.dstack(
        [lab, fine, magnitude, (dx * dx - dy * dy) / (magnitude + 1e-3), 2 * dx * dy / (magnitude + 1e-3)]
    )
    features = []
    for sigma, _ in SCALES:
        local = weighted_blur(planes, weight, sigma)
        local[..., 5:] /= local[..., 4:5] + ORIENTATION_FLOOR
        local[..., 3:5] = np.log(local[..., 3:5] + CONTRAST_FLOOR)
        features.append(local)
    return features


def score_anomaly(
    features: list[Array], inside: Mask, *, trusted: Mask, baseline: Mask, kept: Mask, share: float
) -> Anomaly:
    """Score every position by how well it is matched across the image.

    Args:
        features: From `extract_features`. All masks are bool, on the same grid.
        inside: The pixels to score.
        trusted: Where matches may be found.
        baseline: Where the texture's own variation is measured.
        kept: What the user marked as texture. One match here is enough.
        share: The share of the regions in which a position needs a match.

    Returns:
        The scores at each scale, and the patchiness at the broadest.
    """
    trusted, baseline = (mask if mask.sum() > MIN_TRUSTED * inside.sum() else inside for mask in (trusted, baseline))
    regions, random = _split_regions(inside), np.random.default_rng(0)
    banks = [np.flatnonzero(trusted & (regions == region)) for region in range(regions.max() + 1)]
    banks = [bank for bank in banks if len(bank) > MIN_BANK * max(map(len, banks))]
    scores, patchiness, depth = [], 1.0, distance_inside(np.pad(inside, 1))[1:-1, 1:-1] - 1
    for local, (sigma, stride) in zip(features, SCALES, strict=True):
        shape = scaled_shape(inside.shape, 1 / stride)
        queries, whitened = _whiten(local, baseline, shape, random)
        samples = [_sample_bank(whitened, bank, random) for bank in banks + [np.flatnonzero(kept)] * bool(kept.any())]
        nearest = QUANTUM * np.sqrt(nearest_squared_distances(samples, queries))
        by_region = np.sort(nearest[: len(banks)], 0)
        distances = by_region[min(len(banks) - 1, int(share * len(banks)))]
        if kept.any():
            distances = np.minimum(distances, nearest[-1])
        distances, weight = distances.reshape(shape), resize(baseline, shape)
        typical = distances[weight >= weight.max() / 2]
        nearby = median(by_region[min(1, len(banks) - 1)])
        patchiness = float(np.quantile(typical, PATCHINESS_QUANTILE) / (nearby + PATCHINESS_FLOOR))
        unit = max(np.quantile(typical, BASELINE_QUANTILE), MIN_BASELINE)
        score = resize(inpaint_pull_push(distances, resize(inside, shape) > 0), inside.shape) / unit
        scores.append(score * (1 - EDGE_DISCOUNT * np.exp(-depth / (EDGE_WIDTH * sigma))))
    return Anomaly(scores, patchiness)


def _whiten(
    features: Array, baseline: Mask, shape: tuple[int, int], random: np.random.Generator
) -> tuple[Array, Array]:
    """Return whitened features as rows: quantised on a coarser grid of `shape`, and as they are at every pixel."""
    count = len(FEATURE_NOISE)
    samples = features.reshape(-1, count)[random.choice(np.flatnonzero(baseline), WHITENING_SAMPLES)]
    mean, matrix = _fit_whitening(samples)
    whitened = cv2.transform(features, np.column_stack([matrix.T, -(mean[:, None] * matrix).sum(0)]))
    coarse = cv2.resize(whitened, shape[::-1], interpolation=cv2.INTER_LINEAR)
    return quantise(coarse.reshape(-1, count), QUANTUM), whitened.reshape(-1, count)


def _sample_bank(features: Array, bank: Array, random: np.random.Generator) -> Array:
    """Return a quantised sample of the `features` whose indices are in `bank`."""
    pool = features.take(random.choice(bank, OVERSAMPLING * SAMPLES), 0)
    # Rare features need more than their share of the samples, or they would find no match.
    rarity = (pool.astype(float) ** 2).sum(1).clip(*RARITY_RANGE)
    return quantise(random.choice(pool, SAMPLES, replace=False, p=rarity / rarity.sum()), QUANTUM)


def _split_regions(inside: Mask) -> Array:
    """Label regions of equal selected area: bands along the longer side, each cut across."""
    if inside.shape[1] > inside.shape[0]:
        return _split_regions(inside.T).T
    bands = min(REGIONS**2, round(REGIONS * (inside.shape[0] / inside.shape[1]) ** 0.5))
    across, regions = max(1, round(REGIONS**2 / bands)), np.zeros(inside.shape, int)
    band_of_row = np.cumsum(inside.sum(1)) * bands // (inside.sum() + 1)
    for band in range(bands):
        columns = inside[band_of_row == band].sum(0)
        regions[band_of_row == band] = band * across + np.cumsum(columns) * across // (columns.sum() + 1)
    return regions


def _fit_whitening(samples: Array) -> tuple[Array, Array]:
    """Return the mean, and the matrix that gives the texture's variation unit size. Outliers count little."""
    weights = np.ones(len(samples))
    for _ in range(WHITENING_ROUNDS):
        mean = np.average(samples, 0, weights)
        centred = samples - mean
        covariance = np.einsum("n,ni,nj->ij", weights, centred, centred) / weights.sum() + np.diag(FEATURE_NOISE**2)
        matrix = np.linalg.inv(np.linalg.cholesky(covariance)).T
        weights = np.minimum(1, INLIER_DISTANCE / (np.einsum("nd,de->ne", centred, matrix) ** 2).sum(1).clip(1e-9))
    return mean, matrix
