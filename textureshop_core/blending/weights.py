"""Weight maps (section 4): each material's weight at each pixel or voxel, as (materials, ...) that sum to 1."""

from collections.abc import Sequence

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import inpaint_pull_push

PLATEAU = 0.25  # of the way from one material to the next: the width that a ramp leaves unmixed round each
UNPAINTED = 1e-3  # of the largest total weight: a pixel with less counts as blank
MAX_EXPONENT = 7.0  # applied to the weights at a softness of 0: more gives narrower transitions
NOISE_AMPLITUDE = 0.8  # in log weight: more lets one material reach further into another
OCTAVES = ((1.0, 0.8), (0.4, 0.6))  # of the noise: relative size, and amplitude
MIN_WEIGHT = 0.004  # a weight that would not show, and is not worth synthesizing
SPLINE_NORM = 4.15  # in place of the B-spline's 6, to keep the noise's variance near 1


def ramp_weights(count: int, place: Array, *, cyclic: bool = False) -> Array:
    """Return the materials in turn as `place` goes from 0 to 1. If `cyclic`, the last leads back to the first."""
    if count == 1:
        return np.ones((1, *place.shape), np.float32)
    scaled = place * count if cyclic else place * (count - 1 + PLATEAU) - PLATEAU / 2
    offset = np.abs(scaled - np.arange(count).reshape(-1, *[1] * place.ndim))
    offset = np.minimum(offset, count - offset) if cyclic else offset
    return ((1 - PLATEAU / 2 - offset) / (1 - PLATEAU)).clip(0, 1).astype(np.float32)


def normalise_weight_maps(maps: Sequence[Mask], count: int) -> Array:
    """Normalise painted weight maps so that they sum to 1 (section 4). Blank areas are inpainted.

    Args:
        maps: 2D or 3D maps of one shape, not all blank. With one map too few, the first material takes the remainder.
        count: The number of materials.

    Returns:
        (count, ...) weights.
    """
    weights = np.stack(maps).clip(0, None)
    if len(maps) < count:
        weights = np.concatenate([(1 - weights.sum(0, keepdims=True)).clip(0), weights])
    total = weights.sum(0)
    painted = total > UNPAINTED * total.max()
    weights = np.where(painted, weights, 0) / np.where(painted, total, 1)
    if not painted.all():
        weights = np.stack([_fill_blanks(weight, painted) for weight in weights])
        weights /= weights.sum(0)
    return weights


def _fill_blanks(weight: Array, painted: Mask) -> Array:
    if weight.size == weight.shape[-2] * weight.shape[-1]:
        return inpaint_pull_push(*(values.reshape(weight.shape[-2:]) for values in (weight, painted))).reshape(
            weight.shape
        )
    from scipy.ndimage import distance_transform_edt

    return weight[tuple(distance_transform_edt(~painted, return_distances=False, return_indices=True))]


def interlock_weights(weights: Array, softness: float, size: float, seed: int) -> Array:
    """Sharpen weights and perturb them with noise, so that materials interlock. This is not in the paper.

    Args:
        weights: (materials, ...). A weight of 0 or 1 is kept.
        softness: From 0, for sharp irregular boundaries, to 1, which changes nothing.
        size: The size of the irregularities, in pixels or voxels.

    Returns:
        Weights of the same shape, which sum to 1.
    """
    if softness >= 1 or len(weights) == 1:
        return weights
    power, random = np.float32(MAX_EXPONENT ** (1 - softness)), np.random.default_rng(seed)
    raised = np.empty(weights.shape, np.float32)
    for index, weight in enumerate(weights):
        noise = sum(
            np.float32(strength) * _spline_noise(weight.shape, size * share, random) for share, strength in OCTAVES
        )
        raised[index] = weight**power * np.exp(NOISE_AMPLITUDE * (power - 1) * noise)
    raised[raised < MIN_WEIGHT * raised.max(0)] = 0
    raised /= raised.sum(0)
    return raised


def _spline_noise(shape: tuple[int, ...], size: float, random: np.random.Generator) -> Array:
    """Return smooth periodic noise with a variance near 1: a cubic B-spline through random knots."""
    values = random.standard_normal([max(1, round(side / max(size, 1))) for side in shape], np.float32)
    for axis in reversed(range(len(shape))):
        knots = values.shape[axis]
        place = np.arange(shape[axis]) * knots / shape[axis] + random.random()
        t = (place % 1).astype(np.float32).reshape(-1, *[1] * (len(shape) - axis - 1))
        basis = (1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, 3 * (1 - t) ** 3 - 6 * (1 - t) ** 2 + 4, t**3
        values = np.asarray(
            sum(
                share / np.float32(SPLINE_NORM) * values.take((place.astype(int) + knot) % knots, axis)
                for knot, share in enumerate(basis)
            )
        )
    return values
