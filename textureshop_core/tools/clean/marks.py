"""The user's strokes, and the outcome that both ways of cleaning give."""

from dataclasses import dataclass

import numpy as np

from ...dominant.hints import Hints
from ...dominant.mask import TextureAnalysis
from ...dominant.neighbourhood import Spot, find_spots
from ...dominant.retouching import is_dab_sized
from ...imaging.arrays import Box, Image, Mask
from ...toolkit.stages import stage


@dataclass(frozen=True)
class Cleaning:
    """The RGBA `pixels` of `box`, and the bool masks `known` and `removed`, which like `hints` cover `bounds`.

    Both boxes are in the picture's pixels, and `box` lies within `bounds`. A blemish needs no `study`.
    """

    box: Box
    pixels: Image
    bounds: Box
    known: Mask
    removed: Mask
    hints: Hints
    study: TextureAnalysis | None = None
    notes: tuple[str, ...] = ()

    def under(self, mask: Mask, box: Box) -> Mask:
        """Return the part of one of the masks that lies under a `box` of the picture."""
        return mask[box.moved(-self.bounds.x, -self.bounds.y).slices]


@stage
def read_hints(bounds: Box, painted: Image | None) -> Hints:
    """Return the strokes within `bounds` of a picture on which red removes, and any other colour keeps."""
    if painted is None:
        return Hints.none()
    from ...surface.guide import split_strokes  # slow to import, and seldom wanted

    red, others = split_strokes(painted[bounds.slices])
    return Hints.from_strokes(others, red)


def find_dabs(hints: Hints, known: Mask) -> list[Spot]:
    """Return the red strokes that are small enough to mean the one thing under them."""
    return [spot for spot in find_spots(hints.reject & known) if is_dab_sized(spot, known.shape)]


def with_alpha(colours: Image, known: Mask) -> Image:
    """Return a copy of RGB or RGBA colours as RGBA, opaque on the bool mask `known` and clear elsewhere."""
    pixels = np.empty((*known.shape, 4), np.float32)
    pixels[..., :3], pixels[..., 3] = colours[..., :3], known
    return pixels
