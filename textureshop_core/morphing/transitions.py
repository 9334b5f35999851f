"""What the ways of turning one texture into another have in common. `stack.py` chooses among them."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import cv2
import numpy as np

from ..imaging.arrays import Array, Image


class Pair(NamedTuple):
    """Two aligned textures, as one box of the frame sees them.

    The functions take offsets (H, W, 2) from where they would read, as x, y in working pixels, or None.

    Attributes:
        top: Returns the texture that a transition was planned for, as premultiplied sRGB (H, W, 4).
        under: Returns the other, which may be a mix of several.
        read: Samples a map (h, w) or (h, w, C) that lies on the aligned textures at the working size.
        skim: Does so bilinearly, in a third of the time, for a map whose contours are not drawn as edges.
        share: The top one's weight, as a number or a map (H, W).
        purity: The share of the other that is the texture which the transition was planned for, likewise.
        mean: Their weighted mean colour, (4,) or (H, W, 4).
        magnification: The frame's size over the working size.
    """

    top: Callable[[Array | None], Image]
    under: Callable[[Array | None], Image]
    read: Callable[[Array, Array | None], Array]
    skim: Callable[[Array, Array | None], Array]
    share: Array
    purity: Array
    mean: Array
    magnification: float


class Transition(Protocol):
    """A plan that does not depend on the weights, so that nothing flickers."""

    def mixed(self, pair: Pair) -> Image:
        """Return premultiplied sRGB (H, W, 4), which is exactly one of the textures where the share is 0 or 1."""


def interpolate(first: Image, second: Image, share: Array) -> Image:
    """Mix two images (H, W, 4) by the second one's share, which is a number or a map (H, W)."""
    return first + spread(share) * (second - first)


def spread(weight: Array, channels: int = 4) -> Array:
    """Return a number as it is, and a map (H, W) as (H, W, channels), which NumPy multiplies quicker than (H, W, 1)."""
    weight = np.asarray(weight, np.float32)
    return cv2.merge([weight] * channels) if weight.ndim else weight


def ranks(values: Array) -> Array:
    """Return the share of the values that lie below each one."""
    ranked = np.sort(values, None)
    quantiles = ranked[np.linspace(0, len(ranked) - 1, 256).astype(int)]
    return np.interp(values, quantiles, np.linspace(0, 1, len(quantiles))).astype(np.float32)
