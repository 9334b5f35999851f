"""Removing several blemishes from one picture, without repeating the work for those that have not changed."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from ..imaging.arrays import Box, Image, Mask
from ..progress import Progress, no_progress
from .blemishes import segment_under_dab
from .healing import heal_spot, source_box
from .neighbourhood import Spot, find_spots

T = TypeVar("T")

MAX_DAB_SIDE = 0.25  # of the picture's side: a longer stroke is no dab, and a larger part is not patched in one piece


class _RoundCache(Generic[T]):
    """Results by key. Those that a round does not ask for are dropped in the next, which bounds the memory."""

    def __init__(self) -> None:
        self._earlier: dict[Hashable, T] = {}
        self._current: dict[Hashable, T] = {}

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._current:
            self._current[key] = self._earlier[key] if key in self._earlier else compute()
        return self._current[key]

    def end_round(self) -> None:
        self._earlier, self._current = self._current, {}


def is_dab_sized(spot: Spot, shape: tuple[int, ...]) -> bool:
    """Tell whether a spot of a picture of this shape is a dab, or a blemish that one patch can cover."""
    return max(spot.box.width, spot.box.height) <= MAX_DAB_SIDE * (shape[0] * shape[1]) ** 0.5


def merge_spots(spots: list[Spot], shape: tuple[int, ...]) -> Mask:
    """Return the spots as one bool mask of a picture of this shape."""
    mask = np.zeros(shape[:2], bool)
    for spot in spots:
        mask[spot.box.slices] |= spot.pixels
    return mask


class Retoucher:
    """Segments and heals blemishes one at a time.

    Results depend only on the arguments. The last ones are cached, so that one more dab costs one dab's work.

    Args:
        picture: Linear RGB or RGBA (H, W, 3 or 4).
        known: The bool mask (H, W) of the pixels that may be read.
    """

    def __init__(self, picture: Image, known: Mask) -> None:
        self._picture, self._known = picture, known
        self._objects, self._patches = _RoundCache[Spot](), _RoundCache[Image]()

    def segment_under_dabs(self, dabs: list[Spot], progress: Progress = no_progress) -> Mask:
        """Return the bool mask (H, W) of the dabs, and of the objects that they lie on."""
        objects = []
        for done, dab in enumerate(dabs):
            progress(done / len(dabs), "Following the brush")
            objects.append(self._objects.get(dab.key, partial(segment_under_dab, dab, self._picture, self._known)))
        self._objects.end_round()
        return merge_spots(objects, self._known.shape) & self._known

    def heal(
        self, canvas: Image, box: Box, spots: list[Spot], removed: Mask, seed: int, progress: Progress = no_progress
    ) -> None:
        """Heal the spots in place on a `canvas` that shows `box` of the picture, copying nothing that is `removed`."""
        cloth, all_removed = self._known & ~removed, find_spots(removed)
        for done, spot in enumerate(spots):
            progress(done / len(spots), "Refilling")
            source = source_box(spot)
            key = spot.key, seed, *(other.key for other in all_removed if not other.box.within(source).empty)
            patch = self._patches.get(key, partial(heal_spot, spot, self._picture, cloth, seed=seed))
            np.copyto(canvas[spot.box.moved(-box.x, -box.y).slices][..., :3], patch, where=spot.pixels[..., None])
        self._patches.end_round()
