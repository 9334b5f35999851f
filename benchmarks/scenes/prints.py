"""Repeating prints."""

import numpy as np

from textureshop_core.imaging.arrays import Array


def printed(places: Array, kind: str = "checks") -> Array:
    """Return the linear colours of a pattern that repeats at whole-number `places` (..., 2)."""
    u, v = np.moveaxis(np.tanh(4 * np.sin(2 * np.pi * places)) / 2 + 0.5, -1, 0)
    ink = {
        "checks": (u + v) / 2,
        "stripes": u,
        "chess": u * v + (1 - u) * (1 - v),
        "dots": 0.5 + np.tanh(30 * (0.25 - np.linalg.norm(places % 1 - 0.5, axis=-1))) / 2,
    }[kind]
    return (np.array([0.7, 0.68, 0.6]) + ink[..., None] * np.array([-0.35, -0.62, -0.52])).astype(np.float32)
