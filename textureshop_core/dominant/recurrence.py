"""How unlike the rest of the picture each place is.

A texture recurs everywhere and a foreign thing only where it lies. So each place is matched with its likest in every
region of the picture, and is as strange as the match that it finds in the median region.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import blur, distance_inside, fill, resize, scaled_shape, slopes, weighted_blur
from .distances import squared_distances, whole_numbers

SCALES = ((1.0, 2), (2.6, 3), (6.0, 5))  # the sigma over which a place is described, and the stride between places
REGIONS = 4  # along each side
SAMPLES = 110  # from each region
# The least differences that matter: of lightness, two chromas, two log contrasts, and two directions.
NOTICEABLE = np.array([0.7, 0.5, 0.5, 0.05, 0.06, 0.06, 0.06])
BLINKERED = 0.5  # at the picture's edge only half a neighbourhood is seen, so this much strangeness is discounted
STEP = 0.03


@dataclass(frozen=True)
class Strangeness:
    """`scores` holds a map for each scale, about 1 at the texture's own more unusual places.

    `patchiness` compares matches far away with matches near by. It is high in a picture of many different things.
    """

    scores: list[Array]
    patchiness: float


def describe(lab: Image, inside: Mask, shape: tuple[int, ...]) -> list[Array]:
    """Return each scale's features for a CIELAB picture, which is finer than the grid of `shape` if it can be."""
    fine = resize(np.abs(lab[..., 0] - blur(lab[..., 0], 1.2)), shape)
    lab, weight = resize(lab, shape), resize(inside, shape) + np.float32(1e-4)
    dx, dy = slopes(lab[..., 0])
    steepness = np.hypot(dx, dy)
    planes = np.dstack(
        [lab, fine, steepness, (dx * dx - dy * dy) / (steepness + 1e-3), 2 * dx * dy / (steepness + 1e-3)]
    )
    features = []
    for sigma, _ in SCALES:
        local = weighted_blur(planes, weight, sigma)
        local[..., 5:] /= local[..., 4:5] + 0.5
        local[..., 3:5] = np.log(local[..., 3:5] + 0.3)
        features.append(local)
    return features


def strangeness(
    features: list[Array], inside: Mask, trusted: Mask, calm: Mask, kept: Mask, share: float
) -> Strangeness:
    """Score every place by its match in `share` of the regions' `trusted` places, or among those `kept` by a hint.

    The `calm` places show how much the texture varies.
    """
    trusted, calm = (mask if mask.sum() > 0.15 * inside.sum() else inside for mask in (trusted, calm))
    regions, random = _regions(inside), np.random.default_rng(0)
    banks = [np.flatnonzero(trusted & (regions == region)) for region in range(regions.max() + 1)]
    banks = [bank for bank in banks if len(bank) > 0.15 * max(map(len, banks))]
    scores, patchiness, depth = [], 1.0, distance_inside(np.pad(inside, 1))[1:-1, 1:-1] - 1
    for local, (sigma, stride) in zip(features, SCALES, strict=True):
        middle, whitening = _whitening(local.reshape(-1, len(NOTICEABLE))[random.choice(np.flatnonzero(calm), 2500)])
        white = np.einsum("hwd,de->hwe", local - middle, whitening).astype(np.float32)
        shape = scaled_shape(inside.shape, 1 / stride)
        places = cv2.resize(white, shape[::-1], interpolation=cv2.INTER_LINEAR).reshape(-1, len(NOTICEABLE))
        places, white = whole_numbers(places, STEP), white.reshape(-1, len(NOTICEABLE))
        matches = np.sort([_matches(places, white, bank, random) for bank in banks], 0)
        far = matches[min(len(banks) - 1, int(share * len(banks)))]
        if kept.any():
            far = np.minimum(far, _matches(places, white, np.flatnonzero(kept), random))
        far, weight = far.reshape(shape), resize(calm, shape)
        usual = far[weight >= weight.max() / 2]
        patchiness = float(np.quantile(usual, 0.4) / (np.median(matches[min(1, len(banks) - 1)]) + 0.1))
        score = resize(fill(far, resize(inside, shape) > 0), inside.shape) / max(np.quantile(usual, 0.85), 0.8)
        scores.append(score * (1 - BLINKERED * np.exp(-depth / (1.2 * sigma))))
    return Strangeness(scores, patchiness)


def _matches(places: Array, features: Array, bank: Array, random: np.random.Generator) -> Array:
    """Return each place's distance to the nearest of a sample of the `features` that are numbered in `bank`."""
    pool = features[random.choice(bank, 5 * SAMPLES)]
    # Rare features need more than their share of the samples, or they would find no match.
    rarity = (pool.astype(float) ** 2).sum(1).clip(5, 30)
    samples = random.choice(pool, SAMPLES, replace=False, p=rarity / rarity.sum())
    return STEP * np.sqrt(squared_distances(whole_numbers(samples, STEP), places).min(0))


def _regions(inside: Mask) -> Array:
    """Number parts of equal area: bands along the longer side, each cut across."""
    if inside.shape[1] > inside.shape[0]:
        return _regions(inside.T).T
    bands = min(REGIONS**2, round(REGIONS * (inside.shape[0] / inside.shape[1]) ** 0.5))
    across, regions = max(1, round(REGIONS**2 / bands)), np.zeros(inside.shape, int)
    band_of_row = (np.cumsum(inside.sum(1)) * bands // (inside.sum() + 1))
    for band in range(bands):
        columns = inside[band_of_row == band].sum(0)
        regions[band_of_row == band] = band * across + np.cumsum(columns) * across // (columns.sum() + 1)
    return regions


def _whitening(samples: Array) -> tuple[Array, Array]:
    """Return the mean, and the matrix that gives the texture's variation unit size. Outliers count little."""
    weights = np.ones(len(samples))
    for _ in range(3):
        middle = np.average(samples, 0, weights)
        centred = samples - middle
        spread = np.einsum("n,ni,nj->ij", weights, centred, centred) / weights.sum() + np.diag(NOTICEABLE**2)
        matrix = np.linalg.inv(np.linalg.cholesky(spread)).T
        weights = np.minimum(1, 12 / (np.einsum("nd,de->ne", centred, matrix) ** 2).sum(1).clip(1e-9))
    return middle, matrix
