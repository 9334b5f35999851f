"""Mixing aligned textures into one opaque texture, where their average would be a double exposure.

This is not in the paper, whose textures are chosen to align well. The textures are stacked with the clearest shapes on
top, and each is mixed with all those under it by one transition (`stack.py`).
"""

from collections.abc import Callable
from functools import partial, reduce
from itertools import permutations
from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.resample import pixel_grid
from ..imaging.threads import parallel_map
from .fields import Warps, rescaled
from .figures import ShrinkingFigure
from .palette import Palette, Recolouring
from .stack import plan_stack
from .transitions import Pair, spread

MUDDLED_SHARES = (0.2, 0.8)  # between these, both textures of a pair show plainly
MIN_MUDDLED_AREA = 0.3  # of the frame: painted weights that are mixed in less are meant as a border, and get no note


class View(NamedTuple):
    """How one box of the frame sees each image n. Offsets (H, W, 2) or None are further ones, in shares of the frame.

    Attributes:
        sample: Returns the image, warped into the box, as premultiplied sRGB.
        locate: Returns where it is read, as x, y in shares of its frame.
        shape: The whole frame's height and width.
    """

    sample: Callable[[int, Array | None], Image]
    locate: Callable[[int, Array | None], Array]
    shape: tuple[int, int]


class _Readers(NamedTuple):
    """How one box reads a recoloured image and a map, each at two offsets in working pixels. See `Pair`.

    A map's reader first takes OpenCV's kind of interpolation.
    """

    sample: Callable[[int, Array | None, Array | None], Image]
    read: Callable[[int, Array | None, Array, Array | None], Array]
    magnification: float


class Meld:
    """What is known of two or more textures, at the working size, to mix them at any weights and any size."""

    def __init__(self, warps: Warps) -> None:
        frames, traits = [warps.frame_of(values) for values in warps.samples], warps.traits
        palettes, numbers = list(map(Palette.of, frames)), range(len(frames))
        self._warps, self._sides = warps, np.array(frames[0].shape[1::-1], np.float32)
        self._means = np.array([cv2.mean(frame) for frame in frames], np.float32)
        # Only textures whose shapes compete take one palette.
        self._recolourings = {
            (n, other): Recolouring(palettes[n], palettes[other])
            for n, other in permutations(numbers, 2)
            if traits[n].competes_with(traits[other])
        }
        aligned = parallel_map(self._aligned, numbers)
        self._order, self._transitions, self._agreements, self._muddled = plan_stack(aligned, traits, self._means)

    @property
    def keeps_contrast(self) -> bool:
        """Whether a pattern is meant to keep more contrast than its weight gives it."""
        return any(isinstance(each, ShrinkingFigure) for each in self._transitions)

    @property
    def overlays_shapes(self) -> bool:
        """Whether shapes that do not align show together, which leaves faint edges on their faces."""
        return not all(each.any() for each in self._agreements)

    def is_muddled(self, weights: Array) -> bool:
        """Tell whether these weights, (n,) or maps, show two textures whose shapes cross each other."""
        low, high = MUDDLED_SHARES
        shares = (self._share(level, weights) for level in self._muddled)
        return any(np.mean((low < share) & (share < high)) > MIN_MUDDLED_AREA for share in shares)

    def mixed(self, weights: Array, view: View) -> Image:
        """Return the mix in one box, as premultiplied sRGB. Colour `weights` sum to 1: (n,), or (n, H, W)."""
        magnification = float(np.sqrt(np.prod(view.shape) / self._sides.prod()))

        def read(interpolation: int, offsets: Array | None, values: Array, further: Array | None) -> Array:
            positions = view.locate(0, self._on_image(0, _sum(offsets, further)))
            return self._warps.sample_map(values, positions, interpolation)

        # Where all are averaged, their true colours make a better mix than their palettes can.
        recolouring = weights
        if self._agreements and all(each.any() for each in self._agreements):
            apart = 1 - read(cv2.INTER_CUBIC, None, reduce(np.minimum, self._agreements), None).clip(0, 1)
            recolouring = np.array([weight * apart for weight in weights])

        def sample(n: int, offsets: Array | None, further: Array | None) -> Image:
            return self._recoloured(n, view.sample(n, self._on_image(n, _sum(offsets, further))), recolouring)

        return self._mixed_from(0, weights, _Readers(sample, read, magnification), None, None)

    def _mixed_from(
        self, level: int, weights: Array, readers: _Readers, offsets: Array | None, further: Array | None
    ) -> Image:
        """Return the mix of the textures from a level of the stack down, read at the sum of both offsets.

        A nested function that called itself would keep each box's arrays until the next garbage collection.
        """
        offsets, share, stack = _sum(offsets, further), self._share(level, weights), self._order[level:]
        top = partial(readers.sample, stack[0], offsets)
        under = partial(self._mixed_from, level + 1, weights, readers, offsets)
        if len(stack) == 1 or (share == 1).all():
            return top(None)
        if not share.any():
            return under(None)
        shares = weights[stack] / np.maximum(weights[stack].sum(0), 1e-12)
        mean = np.einsum("n...,nc->...c", shares, self._means[stack]).astype(np.float32)
        purity = self._share(level + 1, weights)
        read, skim = (partial(readers.read, each, offsets) for each in (cv2.INTER_CUBIC, cv2.INTER_LINEAR))
        pair = Pair(top, under, read, skim, share, purity, mean, readers.magnification)
        return self._transitions[level].mixed(pair)

    def _share(self, level: int, weights: Array) -> Array:
        """Return the weight of the texture at a level of the stack, as a share of it and those under it."""
        stack = weights[self._order[level:]]
        return np.asarray(stack[0] / np.maximum(stack.sum(0), 1e-12), np.float32).clip(0, 1)

    def _on_image(self, n: int, offsets: Array | None) -> Array | None:
        """Convert offsets in working pixels of the aligned textures to shares of the frame of image `n`."""
        return None if offsets is None else cv2.transform(offsets, (np.eye(2) + self._warps.slopes[n]) / self._sides)

    def _aligned(self, n: int) -> Image:
        """Return texture `n` warped onto the first, in the palette of an even mix."""
        values, count = self._warps.samples[n], len(self._means)
        if n:
            places = pixel_grid(values.shape) + rescaled(self._warps.fields[n], self._sides)
            values = cv2.remap(values, places, None, cv2.INTER_CUBIC, borderMode=self._warps.border)
        return self._recoloured(n, values, np.full(count, 1 / count, np.float32))

    def _recoloured(self, n: int, values: Image, weights: Array) -> Image:
        """Move image `n` toward the palette of each texture that competes with it, by that one's weight."""
        result = values
        for other, weight in enumerate(weights):
            if (n, other) in self._recolourings and weight.any():
                result = result + spread(weight) * self._recolourings[n, other].change(values)
        return result


def _sum(offsets: Array | None, further: Array | None) -> Array | None:
    return offsets if further is None else further if offsets is None else offsets + further
