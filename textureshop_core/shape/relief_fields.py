"""What is embossed: a height field, and the brightness that a photographed relief brings with it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..imaging.arrays import Array, Mask


class Tones(NamedTuple):
    """Fields (H, W) on a relief's grid, all 0 on the untouched ground.

    Attributes:
        hollows: Ambient occlusion, as log brightness: the darkness that is the same under any light.
        shading: The photo's log shading under its own light, times `trust`.
        trust: From 0 to 1, how far that may take the place of shading from the height.
    """

    hollows: Array
    shading: Array
    trust: Mask

    @classmethod
    def none(cls, height: Array) -> "Tones":
        """Return the tones of a relief that is only a shape."""
        return cls(*[np.zeros_like(height)] * 3)

    def mapped(self, change: Callable[[Array], Array]) -> "Tones":
        return Tones(*map(change, self))

    def darkened(self, crease: Array) -> "Tones":
        """Return these with a log brightness (H, W) added to the hollows."""
        return self._replace(hollows=self.hollows + crease)


@dataclass(frozen=True)
class Relief:
    """A relief, with a flat margin on every side.

    Attributes:
        kind: What the picture was read as: "photo", "flat", "height" or "normals".
        height: (H, W) in this grid's pixels; 0 at the border.
        tones: The brightness that a photo brings with it.
        pressed: (H, W) from 0 on the untouched ground to 1 on the subject.
        bearing: (x, y) toward a photo's light, of length up to 1.
        intricacy: From 0 for one figure, to 1 for a scene or many pieces, which need more room.
        piece_size: If it is of many small pieces, the root of the largest one's area, in pixels.
        source_size: If its photo has too few pixels to show its shape, the root of their number.
    """

    kind: str
    height: Array
    tones: Tones
    pressed: Mask
    bearing: Array | None = None
    intricacy: float = 0.0
    piece_size: float | None = None
    source_size: float | None = None
