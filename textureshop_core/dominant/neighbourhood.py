"""A blemish, and the cloth around it at a resolution that depends on the blemish's size and not the image's."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Box, Image, Mask
from ..imaging.resample import bounded_shape, dilate_mask, inpaint_pull_push, resize, scaled_shape, weighted_resize
from ..synthesis.matching import perceptual_colours

MAX_CELLS = 440 * 440  # bounds the work for a long, thin blemish, whose box is large for its area
FULL_COVERAGE = 0.99  # the share of a cell's pixels from which it counts as wholly covered


@dataclass(frozen=True)
class Spot:
    """One connected part of a mask: its `box` in the picture, and the bool mask of its `pixels` in that box."""

    box: Box
    pixels: Mask

    @classmethod
    def within(cls, box: Box, mask: Mask) -> "Spot":
        """Return the spot that a bool mask of `box` shows."""
        bounds = Box.around(mask)
        return cls(bounds.moved(box.x, box.y), mask[bounds.slices])

    @property
    def side(self) -> float:
        """The side of a square of the same area, in pixels."""
        return float(np.count_nonzero(self.pixels)) ** 0.5

    @property
    def key(self) -> tuple[Box, bytes]:
        """A value that is equal for equal spots, and can be hashed."""
        return self.box, np.packbits(self.pixels).tobytes()

    def mask_in(self, box: Box) -> Mask:
        """Return the spot as a bool mask of any `box` of the picture."""
        mask, shared = np.zeros((box.height, box.width), bool), self.box.within(box)
        if not shared.empty:
            mask[shared.moved(-box.x, -box.y).slices] = self.pixels[shared.moved(-self.box.x, -self.box.y).slices]
        return mask

    def grown(self, margin: float, frame: Box) -> "Spot":
        """Return the spot widened by `margin` pixels, as far as it stays in the `frame`."""
        box = self.box.grown(int(margin) + 1).within(frame)
        return Spot.within(box, dilate_mask(self.mask_in(box), margin))


def find_spots(mask: Mask) -> list[Spot]:
    """Return the connected parts of a bool mask, largest first."""
    bounds = Box.around(mask)
    if bounds.empty:
        return []
    count, labels, stats, _ = cv2.connectedComponentsWithStats(mask[bounds.slices].astype(np.uint8))
    boxes = {label: Box(*stats[label, :4].tolist()) for label in range(1, count)}
    order = sorted(boxes, key=lambda label: (-stats[label, cv2.CC_STAT_AREA], boxes[label]))
    return [Spot(boxes[label].moved(bounds.x, bounds.y), labels[boxes[label].slices] == label) for label in order]


@dataclass(frozen=True)
class Neighbourhood:
    """The surroundings of a spot, reduced to (h, w) cells.

    Attributes:
        box: The part of the picture that it shows.
        colours: sRGB (h, w, 3).
        spot: The bool mask of the cells that the spot touches.
        cloth: The bool mask of the cells that are entirely cloth.
    """

    box: Box
    colours: Image
    spot: Mask
    cloth: Mask

    @classmethod
    def around(cls, spot: Spot, picture: Image, cloth: Mask, *, reach: float, cell: float) -> "Neighbourhood":
        """Take all within `reach` pixels of the spot's box, in cells of `cell` pixels or more.

        `picture` is linear (H, W, 3 or 4), and `cloth` the bool mask of its pixels that may be compared with.
        """
        box = spot.box.grown(round(reach)).within(Box.of(cloth))
        shape = bounded_shape(scaled_shape((box.height, box.width), min(1.0, 1 / cell)), MAX_CELLS)
        own = spot.mask_in(box)
        known = own | cloth[box.slices]
        if known.all():
            colours = resize(picture[box.slices], shape)
        else:
            colours, weight = weighted_resize(picture[box.slices], known, shape)
            colours = inpaint_pull_push(colours, weight > 0)
        return cls(
            box, perceptual_colours(colours), resize(own, shape) > 0, resize(known & ~own, shape) > FULL_COVERAGE
        )

    @property
    def cell(self) -> tuple[float, float]:
        """A cell's width and height, in pixels."""
        return self.box.width / self.spot.shape[1], self.box.height / self.spot.shape[0]

    def cells_of(self, box: Box) -> Box:
        """Return the cells that show a `box` of the picture, which lies in the neighbourhood."""
        (wide, tall), part = self.cell, box.moved(-self.box.x, -self.box.y)
        x, y = int(part.x / wide + 0.5), int(part.y / tall + 0.5)
        right, bottom = round((part.x + part.width) / wide), round((part.y + part.height) / tall)
        return Box(x, y, right - x, bottom - y).within(Box.of(self.spot))
