"""Barycentric weights: each image's share of a morph."""

from collections.abc import Sequence

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array


def barycentric_weights(weights: Sequence[float] | None, count: int, name: str) -> Array:
    """Check `count` weights and normalise them to sum to 1 (equation 4). None gives equal weights.

    `name` is the option's name, for error messages.
    """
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


def weights_along_path(position: Array, count: int) -> Array:
    """Return the weights (count, ...) of a sequence of images, at positions from 0 (the first) to 1 (the last)."""
    place = np.round(position * (count - 1), 5)  # so that a frame which falls on a picture is that picture
    return np.array([(1 - np.abs(place - index)).clip(0, 1) for index in range(count)], np.float32)
