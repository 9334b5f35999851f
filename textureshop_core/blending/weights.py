"""Each material's weight at each place, as (materials, ...) arrays that sum to 1."""

from collections.abc import Sequence

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import fill

PLATEAU = 0.25  # of the way from one material to the next: the width that a ramp leaves unmixed round each
UNPAINTED = 1e-3
SHARPEST = 7.0  # the power to which the weights are raised at a softness of 0
RAGGED = 0.8  # how far the tongues of one material reach into another, in the log of their weights
OCTAVES = ((1.0, 0.8), (0.4, 0.6))  # size and strength
FAINTEST = 0.004  # a weight that would not show, and is not worth synthesizing


def ramp_weights(count: int, place: Array, *, cyclic: bool = False) -> Array:
    """Return the materials in turn as `place` goes from 0 to 1. If `cyclic`, the last leads back to the first."""
    if count == 1:
        return np.ones((1, *place.shape), np.float32)
    spot = place * count if cyclic else place * (count - 1 + PLATEAU) - PLATEAU / 2
    apart = np.abs(spot - np.arange(count).reshape(-1, *[1] * place.ndim))
    apart = np.minimum(apart, count - apart) if cyclic else apart
    return ((1 - PLATEAU / 2 - apart) / (1 - PLATEAU)).clip(0, 1).astype(np.float32)


def normalised(maps: Sequence[Mask], count: int) -> Array:
    """Return weights from maps of one shape, of which some part is painted. Blank places follow their surroundings.

    With a map too few, the first material takes what the others leave.
    """
    weights = np.stack(maps).clip(0, None)
    if len(maps) < count:
        weights = np.concatenate([(1 - weights.sum(0, keepdims=True)).clip(0), weights])
    total = weights.sum(0)
    painted = total > UNPAINTED * total.max()
    weights = np.where(painted, weights, 0) / np.where(painted, total, 1)
    if not painted.all():
        weights = np.stack([_filled(weight, painted) for weight in weights])
        weights /= weights.sum(0)
    return weights


def _filled(weight: Array, painted: Mask) -> Array:
    if weight.size == weight.shape[-2] * weight.shape[-1]:
        return fill(*(values.reshape(weight.shape[-2:]) for values in (weight, painted))).reshape(weight.shape)
    from scipy.ndimage import distance_transform_edt

    return weight[tuple(distance_transform_edt(~painted, return_distances=False, return_indices=True))]


def interlocked(weights: Array, softness: float, size: float, seed: int) -> Array:
    """Break a smooth transition into tongues and islands about `size` across, in which one material prevails.

    A weight of 0 or 1 stays so, and a softness of 1 changes nothing.
    """
    if softness >= 1 or len(weights) == 1:
        return weights
    power, random = np.float32(SHARPEST ** (1 - softness)), np.random.default_rng(seed)
    raised = np.empty(weights.shape, np.float32)
    for index, weight in enumerate(weights):
        noise = sum(np.float32(strength) * _noise(weight.shape, size * share, random) for share, strength in OCTAVES)
        raised[index] = weight**power * np.exp(RAGGED * (power - 1) * noise)
    raised[raised < FAINTEST * raised.max(0)] = 0
    raised /= raised.sum(0)
    return raised


def _noise(shape: tuple[int, ...], size: float, random: np.random.Generator) -> Array:
    """Return smooth noise that repeats, with a variance near 1: a cubic B-spline through random knots."""
    values = random.standard_normal([max(1, round(side / max(size, 1))) for side in shape], np.float32)
    for axis in reversed(range(len(shape))):
        knots = values.shape[axis]
        place = np.arange(shape[axis]) * knots / shape[axis] + random.random()
        t = (place % 1).astype(np.float32).reshape(-1, *[1] * (len(shape) - axis - 1))
        shares = (1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, 3 * (1 - t) ** 3 - 6 * (1 - t) ** 2 + 4, t**3
        values = np.asarray(sum(share / np.float32(4.15) * values.take((place.astype(int) + knot) % knots, axis)
                                for knot, share in enumerate(shares)))
    return values
