"""Weight maps (section 4): each material's weight at each pixel or voxel, as (materials, ...) that sum to 1."""

from collections.abc import Callable, Sequence

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import inpaint_pull_push
from ..imaging.threads import parallel_map

PLATEAU = 0.25  # of the way from one material to the next: the width that a ramp leaves unmixed round each
UNPAINTED = 1e-3  # of the largest total weight: a pixel with less counts as blank
MAX_EXPONENT = 7.0  # applied to the weights at a softness of 0: more gives narrower transitions
NOISE_AMPLITUDE = 0.8  # in log weight: more lets one material reach further into another
OCTAVES = ((1.0, 0.8), (0.4, 0.6))  # of the noise: relative size, and amplitude
MIN_WEIGHT = 0.004  # a weight that would not show, and is not worth synthesizing
STRIP_VALUES = 1 << 16  # few enough to stay in the processor's cache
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
    weights = np.zeros((count, *maps[0].shape), np.float32)
    for weight, painting in zip(weights[count - len(maps) :], maps, strict=True):
        np.maximum(painting, 0, out=weight)
    if len(maps) < count:
        weights[0] = (1 - weights.sum(0)).clip(0)
    total = weights.sum(0)
    painted = total > UNPAINTED * total.max()
    total[~painted] = np.inf
    weights /= total
    if not painted.all():
        for weight in weights:
            weight[:] = _fill_blanks(weight, painted)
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
    raised, shape = np.empty(weights.shape, np.float32), weights.shape[1:]
    noises = [[_spline_noise(shape, size * share, random) for share, _ in OCTAVES] for _ in weights]
    step = max(1, STRIP_VALUES * shape[0] // weights[0].size)

    def interlock(first: int) -> None:
        rows = np.s_[first : first + step]
        part = raised[:, rows]
        for index, octaves in enumerate(noises):
            noise = sum(np.float32(strength) * each(rows) for each, (_, strength) in zip(octaves, OCTAVES, strict=True))
            with np.errstate(divide="ignore"):
                part[index] = np.exp(power * np.log(weights[index, rows]) + NOISE_AMPLITUDE * (power - 1) * noise)
        part *= part >= MIN_WEIGHT * part.max(0)
        part /= part.sum(0)

    parallel_map(interlock, range(0, shape[0], step))
    return raised


def _spline_noise(shape: tuple[int, ...], size: float, random: np.random.Generator) -> Callable[[slice], Array]:
    """Return smooth periodic noise with a variance near 1, as a function of a range of the first axis."""
    values = random.standard_normal([max(1, round(side / max(size, 1))) for side in shape], np.float32)
    for axis in reversed(range(len(shape))):
        places = np.arange(shape[axis]) * values.shape[axis] / shape[axis] + random.random()
        values = _spline(values, places, axis) if axis else values
    return lambda rows: _spline(values, places[rows], 0)


def _spline(knots: Array, places: Array, axis: int) -> Array:
    """Evaluate the periodic cubic B-spline of some knots along one axis."""
    t = (places % 1).astype(np.float32).reshape(-1, *[1] * (knots.ndim - axis - 1))
    basis = (1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, 3 * (1 - t) ** 3 - 6 * (1 - t) ** 2 + 4, t**3
    return np.asarray(
        sum(
            share / np.float32(SPLINE_NORM) * knots.take((places.astype(int) + knot) % knots.shape[axis], axis)
            for knot, share in enumerate(basis)
        )
    )
