"""Finding where in a swatch a foreshortened patch best continues the patches around it.

The weighted squared difference at every position is a sum of correlations (Kwatra et al., "Graphcut Textures", section
4). The swatch's side of each is transformed once, for all the patches.
"""

import math

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask, median
from ..imaging.compiled import kernel
from ..synthesis.matching import correlation, pick_good_match, spectrum

VARIETY = 0.12  # how much worse than the best a match may be; without it the same few pieces return everywhere
SEARCH_SIDE = 200  # in grid pixels: searching a larger part of the swatch finds better matches, more slowly
PATCH_ROOM = 2  # patch widths that a part has besides, for the patch with its overlap and foreshortening
SPLAT_SIGMA = 0.5  # in grid pixels: more closes the gaps between foreshortened pixels, and blurs what is matched
SPARE_PIXELS = 4  # even a patch that is too long for the swatch has this much room to move


class SwatchSearch:
    """A swatch's perceptual `colours` (h, w, 3) at the grid's scale, for patches about `width` pixels wide.

    One that `repeats` may be read across its edges. Of any other, each patch searches one of several parts.
    """

    def __init__(self, colours: Image, repeats: bool, width: float) -> None:
        self.colours, self._repeats = colours, repeats
        side, size = SEARCH_SIDE + round(PATCH_ROOM * width), colours.shape[:2]
        self._part = size if repeats else (min(size[0], side), min(size[1], side))
        self._transform = self._part if repeats else tuple(map(cv2.getOptimalDFTSize, self._part))
        self._starts = [
            np.linspace(0, whole - part, math.ceil((whole - part) / SEARCH_SIDE) + 1).astype(int).tolist()
            for whole, part in zip(size, self._part, strict=True)
        ]
        self._spectra: dict[tuple[int, int], list[Array]] = {}

    def sample(self, positions: Array) -> Image:
        """Return the colours at complex positions x + iy."""
        places = np.ascontiguousarray(positions, np.complex64).view(np.float32).reshape(*positions.shape, 2)
        border = cv2.BORDER_WRAP if self._repeats else cv2.BORDER_REFLECT
        return cv2.remap(self.colours, places, None, cv2.INTER_LINEAR, borderMode=border)

    def best_offset(
        self, positions: Array, overlaps: Mask, laid: Array, start: complex, random: np.random.Generator
    ) -> complex:
        """Return where in the swatch to put a patch's origin, so that it best continues the earlier patches.

        Args:
            positions: (N,) complex64, the patch's pixels on the fabric.
            overlaps: (N,) bool, those that earlier patches have coloured.
            laid: (M, 3) float32, their colours.
            start: x + iy: moves a patch that overlaps none.
            random: for the choice among good matches.
        """
        (y, height), (x, width) = self._span(positions.imag, 0), self._span(positions.real, 1)
        top, left = (starts[random.integers(len(starts))] for starts in self._starts)
        rows, columns = self._part if self._repeats else (self._part[0] - height + 1, self._part[1] - width + 1)
        planes, energy = None, 0.0
        if len(laid):
            planes, energy = _splat(positions[overlaps], laid, x, y, height, width, self._repeats)
        if planes is not None and planes[3].any():
            pairs = zip(
                self._part_spectra(top, left), (spectrum(each, self._transform) for each in planes), strict=True
            )
            column, row = pick_good_match(correlation(*pairs)[:rows, :columns] + energy, VARIETY, random)
        else:
            row = (int(random.integers(rows)) - round(start.imag)) % rows
            column = (int(random.integers(columns)) - round(start.real)) % columns
        return complex(left + column - x, top + row - y)

    def _span(self, coordinates: Array, axis: int) -> tuple[float, int]:
        """Return where the template starts along an axis, and its length.

        A patch that is too long for the swatch keeps its middle, and is mirrored past the swatch's edge.
        """
        if self._repeats:
            return 0.0, self._part[axis]
        low, high = float(coordinates.min()), float(coordinates.max())
        length, longest = int(high - low) + 2, max(self._part[axis] - SPARE_PIXELS, 1)
        if length <= longest:
            return low, length
        return min(max(median(coordinates) - longest / 2, low), max(high - longest + 1, low)), longest

    def _part_spectra(self, top: int, left: int) -> list[Array]:
        """Return what a part's correlations with the planes of `_splat` need: -2 x each colour, and their squares."""
        if (top, left) not in self._spectra:
            part = self.colours[Box(left, top, *self._part[::-1]).slices]
            planes = [*(-2 * part.transpose(2, 0, 1)), np.einsum("hwc,hwc->hw", part, part)]
            self._spectra[top, left] = [spectrum(plane, self._transform) for plane in planes]
        return self._spectra[top, left]


@kernel
def _splat(
    positions: Array, colours: Array, left: float, top: float, height: int, width: int, wraps: bool
) -> tuple[Array, float]:
    """Spread samples over a template whose first pixel is at `left` and `top`.

    Returns:
        (4, height, width): the three weighted colours and the weights, which sum to 1 unless no sample is inside. And
        the weighted mean of the template's squared colour.
    """
    sums, total, side = np.zeros((height, width, 4), np.float32), 0.0, math.exp(-0.5 / SPLAT_SIGMA**2)
    for k in range(len(positions)):
        y, x = round(positions[k].imag - top), round(positions[k].real - left)
        if not (wraps or (0 <= y < height and 0 <= x < width)):
            continue
        for dy in range(-1, 2):
            for dx in range(-1, 2):
                i, j = ((y + dy) % height, (x + dx) % width) if wraps else (y + dy, x + dx)
                if 0 <= i < height and 0 <= j < width:
                    weight = (side if dy else 1.0) * (side if dx else 1.0)
                    for channel in range(3):
                        sums[i, j, channel] += weight * colours[k, channel]
                    sums[i, j, 3] += weight
                    total += weight
    planes, energy = np.zeros((4, height, width), np.float32), 0.0
    for i in range(height):
        for j in range(width):
            if sums[i, j, 3] > 0:
                energy += (sums[i, j, 0] ** 2 + sums[i, j, 1] ** 2 + sums[i, j, 2] ** 2) / sums[i, j, 3] / total
                for plane in range(4):
                    planes[plane, i, j] = sums[i, j, plane] / total
    return planes, energy
