"""The small copy of a photo on which regions are compared."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.resample import bounded_shape, resize, weighted_resize

THUMBNAIL_PIXELS = 330 * 330  # as fine as SAM's masks each way, for a photo of usual proportions
MOST_AVERAGED = 3  # pixels of a large photo, each way, that go into one of a reduced copy: more alias less, but cost
CLEAR_BACKDROPS = (0.8, 0.1)  # a cut-out is shown on whichever of these linear greys is further from its own

Cell = tuple[int, int]
"""The row and column of a thumbnail's pixel."""


@dataclass(frozen=True, eq=False)
class Thumbnail:
    """`colours` are sRGB (h, w, 3) from 0 to 1, and `opaque` is a bool mask (h, w)."""

    colours: Array
    opaque: Mask

    @classmethod
    def of(cls, photo: Image) -> "Thumbnail":
        """Reduce a linear RGBA photo."""
        colours, alpha = flatten(photo, bounded_shape(photo.shape, THUMBNAIL_PIXELS))
        return cls(colours, alpha > alpha.max() / 2)

    @property
    def shape(self) -> tuple[int, int]:
        return self.opaque.shape

    @cached_property
    def lab(self) -> Array:
        """The colours in CIELAB, with L from 0 to 100."""
        return cv2.cvtColor(self.colours, cv2.COLOR_RGB2Lab)


def flatten(photo: Image, shape: tuple[int, int]) -> tuple[Array, Mask]:
    """Return a linear RGBA photo at `shape`, as sRGB (h, w, 3) from 0 to 1 over a plain backdrop, and its alpha."""
    down, across = (max(1, side // (MOST_AVERAGED * wanted)) for side, wanted in zip(photo.shape, shape, strict=False))
    sampled = np.fmax(photo[down // 2 :: down, across // 2 :: across], 0)  # which also takes NaN for 0, and quickly
    np.minimum(sampled, 1, out=sampled)
    reduced = min(shape[0], sampled.shape[0]), min(shape[1], sampled.shape[1])
    colours, alpha = weighted_resize(sampled[..., :3], sampled[..., 3], reduced)
    if alpha.min() < 1:
        own = float((colours.mean(2) * alpha).sum()) / max(float(alpha.sum()), 1)
        backdrop = max(CLEAR_BACKDROPS, key=lambda grey: abs(grey - own))
        colours = backdrop + alpha[..., None] * (colours - backdrop)
    return resize(to_srgb(colours), shape).clip(0, 1), resize(alpha, shape)
