"""Morphing along a row of pictures, one pair after another (figure 1)."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Image
from ..progress import Progress, silent
from .morph import Morph


def shares(weights: Sequence[float] | None, count: int, name: str) -> Array:
    """Return barycentric coordinates (equation 4); equal ones if no weights are given."""
    try:
        values = np.ones(count) if weights is None else np.array(weights, float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.shape != (count,):
        raise TextureshopError(f"{name} is {weights!r}, but must be {count} numbers, one for each picture.")
    if not (np.isfinite(values).all() and values.min() >= 0 and values.max() > 0):
        raise TextureshopError(f"{name} is {weights!r}, but none may be below 0, and one must be above it.")
    values /= values.max()
    return (values / values.sum()).astype(np.float32)


def along(position: Array, count: int) -> Array:
    """Return the weights of a row of pictures, at positions from 0 on the first to 1 on the last."""
    return np.array([(1 - np.abs(position * (count - 1) - index)).clip(0, 1) for index in range(count)], np.float32)


def frames_along(
    route: Sequence[int], morph_of: Callable[[tuple[int, ...]], Morph], positions: Sequence[float],
    sharpness: float = 1.0, progress: Progress = silent,
) -> Iterator[Image]:
    """Yield the picture at each position from 0 to 1. Only one pair's morph is held at a time."""
    pair: tuple[int, ...] = ()
    for done, position in enumerate(positions):
        progress(done / len(positions), "Morphing")
        leg = max(0, min(int(position * (len(route) - 1)), len(route) - 2))
        if pair != tuple(route[leg : leg + 2]):
            pair = tuple(route[leg : leg + 2])
            morph = morph_of(pair)
        weights = along(np.array(position), len(route))[leg : leg + 2].round(6)
        yield morph.mixed(weights, weights, sharpness=sharpness)
