"""A user's strokes on what must stay and what must go."""

import hashlib
from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Image, Mask
from ..imaging.parts import Parts
from ..imaging.resample import distance_inside, grow, resize
from .outline import colour_odds, cut_out, without_holes

REACH = 0.06  # of the picture's side: the distance from a stroke at which its colours stop counting against a pixel


def digest_of(mask: Mask) -> str:
    """Return text that is equal for equal bool masks of one picture, and for all empty ones."""
    return hashlib.sha256(np.packbits(mask).tobytes()).hexdigest() if mask.any() else "empty"


@dataclass(frozen=True)
class Hints:
    """Bool masks of the strokes. Either may be of any size while it is empty."""

    keep: Mask
    reject: Mask

    @classmethod
    def none(cls) -> "Hints":
        return cls(np.zeros((1, 1), bool), np.zeros((1, 1), bool))

    @classmethod
    def of_strokes(cls, keep: Mask, reject: Mask) -> "Hints":
        """What a reject stroke encloses is rejected too."""
        return cls(keep, without_holes(np.pad(reject, 1), reject.size / 2, spare_edge=True)[1:-1, 1:-1] & ~keep)

    @property
    def digest(self) -> str:
        """Text that is equal for equal strokes on one picture."""
        return f"{digest_of(self.keep)} {digest_of(self.reject)}"

    def at(self, shape: tuple[int, ...]) -> "Hints":
        return Hints(resize(self.keep, shape) > 0, resize(self.reject, shape) > 0)

    def rejected_things(self, lab: Image, texture: Mask) -> Mask:
        """Spread the reject strokes over the things that they lie on."""
        others = texture & ~grow(self.reject, 6)
        if not self.reject.any() or not others.any():
            return self.reject
        away = distance_inside(~self.reject) / (REACH * self.reject.size**0.5)
        evidence = colour_odds(lab, self.reject, others).clip(-3, 3) - 0.6 - 0.5 * away
        parts = Parts(cut_out(lab, np.where(self.reject, 50, np.where(self.keep, -50, evidence))), texture)
        return parts.region & (parts.total(self.reject) > 0)[parts.labels]

    def spared(self, foreign: Mask) -> Mask:
        """Let off every foreign thing that has a keep stroke on it, and no reject stroke."""
        parts = Parts(foreign, foreign)
        return foreign & ~((parts.total(self.keep) > 0) & (parts.total(self.reject) == 0))[parts.labels]

    def obeyed(self, foreign: Mask) -> Mask:
        """Give the strokes themselves the last word, on a mask of their size."""
        return (foreign | self.reject) & ~self.keep
