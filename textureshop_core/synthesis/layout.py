"""Patch layouts: which part of a source goes where, and rendering any image of that source through a layout."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product
from math import ceil, floor

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask, median
from ..imaging.resample import blur, dilate_mask, inpaint_pull_push, resize, scaled_shape, smoothstep

SEAM_BAND = 3  # cells on each side of a seam over which brightness is compared
GAIN_SIGMA = 0.11  # of a patch's side: more spreads its gain correction further, and follows the seam less
MAX_GAIN = 1.6  # more hides larger steps, and changes the colours more
OUTLIER_LOG_RATIO = 0.3  # above this, two patches differ in content rather than in brightness
BLACK_OFFSET = 0.01  # added to linear values, so that ratios in the shadows are stable
FULL_COVERAGE = 0.999  # a resampled mask above this is wholly set
FEATHER_SIGMA = 0.7  # in cells: more gives softer seams, and more ghosting
MAX_FEATHER_POWER = 8  # more narrows the blend across large cells, and shows their steps
RATIO_SIGMA = 1.2  # in cells: keeps fine grain from counting as a difference in content
COARSE_SIGMA = 1.5  # the gain is computed at the size where its blur is this many pixels
GAIN_DAMPING = 0.02  # of BLACK_OFFSET: pulls the gain toward 1 where all of a seam is outliers
FULL_GAIN_WEIGHT = 0.9  # of the seam's median weight: the gain fades out below this


@dataclass(frozen=True)
class Grid:
    """The coarse grid on which seams are cut. A source is divided into cells of the same size.

    Attributes:
        size: The canvas's height and width in pixels.
        shape: Its height and width in cells.
        wrap: Whether the canvas is periodic in x, and in y.
    """

    size: tuple[int, int]
    shape: tuple[int, int]
    wrap: tuple[bool, bool] = (False, False)

    @cached_property
    def cell(self) -> Array:
        """A cell's width and height in pixels."""
        return np.array(self.size[::-1]) / self.shape[::-1]

    def reduced(self, values: Image, usable: Mask) -> tuple[Image, Mask]:
        """Average the usable pixels of (H, W, C) values into cells. Also return which cells are wholly usable."""

        def cells(array: Array) -> Array:
            return cv2.resize(array, None, fx=1 / self.cell[0], fy=1 / self.cell[1], interpolation=cv2.INTER_AREA)

        if usable.all():
            small = np.atleast_3d(cells(values))
            return small, np.ones(small.shape[:2], bool)
        share = cells(usable.astype(np.float32))
        planes = [cells(values[..., channel] * usable) for channel in range(values.shape[2])]
        small = np.dstack(planes) / np.maximum(share, 1e-6)[..., None]
        return inpaint_pull_push(small, share > 0.5), share > FULL_COVERAGE

    def confined(self, box: Box) -> Box:
        """Clip a box to the canvas, or on a periodic axis to the canvas's length."""
        (x, y), (rows, columns) = box[:2], self.shape
        return box.within(Box(x * self.wrap[0], y * self.wrap[1], columns, rows))

    def part(self, cells: Array, box: Box, shift: Array, border: int = cv2.BORDER_REPLICATE) -> Array:
        """Sample a source's cells for a box of the canvas, at an offset of `shift` (x, y) pixels."""
        x, y = shift / self.cell
        matrix = np.array([(1, 0, box.x + x), (0, 1, box.y + y)])
        part = cv2.warpAffine(cells, matrix, box[2:], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, borderMode=border)
        return part.reshape(box.height, box.width, *cells.shape[2:])

    def covered(self, valid: Mask, box: Box, shift: Array) -> Mask:
        """Return the cells of a box that lie wholly on valid source cells, at that offset."""
        return self.part(valid.astype(np.float32), box, shift, cv2.BORDER_CONSTANT) > FULL_COVERAGE


@dataclass(frozen=True)
class Patch:
    """The source at an offset of `shift` (x, y) pixels. `taken` marks the cells of `box` that it won when placed."""

    box: Box
    shift: Array
    taken: Mask


@dataclass(frozen=True)
class Layout:
    """Patches in the order in which they were placed. Later ones cover earlier ones."""

    grid: Grid
    patches: list[Patch]

    def drawing(
        self, values: Image, usable: Mask, *, levelled: bool = False, mixed: bool = True
    ) -> Callable[[Box], Image]:
        """Prepare to render an image through the layout.

        Args:
            values: float32 (H, W, C), aligned with the source.
            usable: bool (H, W), the pixels that may be read.
            levelled: Give each patch a smooth gain that removes the brightness steps at its seams.
            mixed: Feather the seams. Turn it off for values that cannot be averaged, such as coordinates.

        Returns:
            A function from a box of the canvas to its (height, width, C) pixels.
        """
        gains = self._gains(values, usable) if levelled else [None] * len(self.patches)
        labels = np.full(self.grid.shape, -1, np.int32)
        for number, patch in enumerate(self.patches):
            at = patch.box.wrapped(labels.shape)
            labels[at] = np.where(patch.taken, number, labels[at])
        shares = [self._feathered_mask(labels, number) for number in range(len(self.patches))]
        # The power narrows the blend to a pixel or two, however large the cells are.
        power = min(MAX_FEATHER_POWER, 2 + int(self.grid.cell[0] / 2))

        def draw(window: Box) -> Image:
            total = np.zeros((window.height, window.width, values.shape[2]), np.float32)
            weights = np.zeros((*total.shape[:2], 1), np.float32)
            for patch, gain, (cells, share) in zip(self.patches, gains, shares, strict=True):
                for pixels, place in self._visible_parts(cells, patch.shift, window, values):
                    source = pixels.moved(*patch.shift.tolist()).slices
                    weight = (cv2.pow(self._upsample(share, cells, pixels), power) * usable[source])[..., None]
                    if not mixed:
                        wins = weight > weights[place]
                        total[place] *= ~wins
                        weights[place] *= ~wins
                        weight *= wins
                    weights[place] += weight
                    weight = _repeat_channels(weight, values.shape[2])
                    if gain is not None:
                        weight *= self._upsample(gain, patch.box, pixels)
                    weight *= values[source]
                    total[place] += weight
            total /= _repeat_channels(np.maximum(weights, 1e-30), values.shape[2])
            return total if weights.all() else inpaint_pull_push(total, weights[..., 0] > 0)

        return draw

    def _feathered_mask(self, labels: Array, number: int) -> tuple[Box, Array]:
        """Return the box round a patch's visible cells, and its feathered weight in each."""
        box = self.patches[number].box
        own = np.zeros((box.height + 4, box.width + 4), bool)
        own[2:-2, 2:-2] = labels[box.wrapped(labels.shape)] == number
        if not own.any():
            return Box(0, 0, 0, 0), own
        bounds = Box.around(own).grown(2)
        feathered = cv2.GaussianBlur(own[bounds.slices].astype(np.float32), (3, 3), FEATHER_SIGMA)
        return bounds.moved(box.x - 2, box.y - 2), feathered

    def _visible_parts(
        self, cells: Box, shift: Array, strip: Box, source: Array
    ) -> Iterator[tuple[Box, tuple[slice, slice]]]:
        """Yield the pixels of `cells` that lie on the source and in `strip`, with their slices in the strip."""
        if cells.empty:
            return
        wide, tall = self.grid.cell.tolist()
        pixels = Box(floor(cells.x * wide), floor(cells.y * tall), ceil(cells.width * wide), ceil(cells.height * tall))
        pixels = pixels.within(Box.of(source).moved(*(-shift).tolist()))
        wraps_by = [
            (-side, 0, side) if wraps else (0,)
            for side, wraps in zip(self.grid.size[::-1], self.grid.wrap, strict=True)
        ]
        for dx, dy in product(*wraps_by):
            part = pixels.within(strip.moved(dx, dy))
            if not part.empty:
                yield part, part.moved(-dx - strip.x, -dy - strip.y).slices

    def _upsample(self, field: Array, cells: Box, pixels: Box) -> Array:
        """Interpolate a field that is defined on `cells` at the canvas's `pixels`."""
        wide, tall = self.grid.cell.tolist()
        matrix = np.array(
            [
                (1 / wide, 0, (pixels.x + 0.5) / wide - 0.5 - cells.x),
                (0, 1 / tall, (pixels.y + 0.5) / tall - 0.5 - cells.y),
            ]
        )
        part = cv2.warpAffine(
            field, matrix, pixels[2:], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, borderMode=cv2.BORDER_REPLICATE
        )
        return part.reshape(pixels.height, pixels.width, *field.shape[2:])

    def _gains(self, values: Image, usable: Mask) -> list[Array | None]:
        """Replay the layout, and find for each patch the smooth gain that removes the steps at its seams."""
        small, valid = self.grid.reduced(values, usable)
        canvas, filled = np.zeros((*self.grid.shape, small.shape[2]), np.float32), np.zeros(self.grid.shape, bool)
        gains: list[Array | None] = []
        for patch in self.patches:
            at, new = patch.box.wrapped(filled.shape), self.grid.part(small, patch.box, patch.shift)
            band = filled[at] & dilate_mask(patch.taken, SEAM_BAND) & dilate_mask(filled[at] & ~patch.taken, SEAM_BAND)
            band &= self.grid.covered(valid, patch.box, patch.shift)
            gains.append(None)
            if band.any():
                gains[-1] = gain = _seam_gain(canvas[at], new, band, max(2.0, GAIN_SIGMA * min(patch.box[2:])))
                new = new * gain
            canvas[at] = np.where(patch.taken[..., None], new, canvas[at])
            filled[at] |= patch.taken
        return gains


def _repeat_channels(weight: Array, count: int) -> Array:
    """Repeat (H, W, 1) values. NumPy is slow to broadcast along so short an axis."""
    return np.atleast_3d(cv2.merge([weight] * count))


def _seam_gain(laid: Image, new: Image, band: Mask, sigma: float) -> Array:
    """Return the smooth gain that matches a new patch's brightness to the canvas, in a `band` that both cover."""
    seam = band.astype(np.float32)[..., None]
    seams = _repeat_channels(seam, new.shape[2])
    old, own = ((np.maximum(part, 0) + np.float32(BLACK_OFFSET)) * seams for part in (laid, new))
    # Where the two show different things, their difference says nothing about brightness.
    ratios = np.abs(np.log((blur(old, RATIO_SIGMA) + 1e-9) / (blur(own, RATIO_SIGMA) + 1e-9)))
    largest = reduce(np.maximum, ratios.transpose(2, 0, 1))
    inlier = _repeat_channels(1 / (1 + np.square(np.square(largest / OUTLIER_LOG_RATIO))), new.shape[2])
    coarse = scaled_shape(band.shape, min(1.0, COARSE_SIGMA / sigma))
    coarse_sigma = sigma * coarse[0] / len(band)
    weight, *means = (blur(resize(part, coarse), coarse_sigma) for part in (seam, old * inlier, own * inlier))
    floor = GAIN_DAMPING * BLACK_OFFSET * weight + 1e-9
    gain = ((means[0] + floor) / (means[1] + floor)).clip(1 / MAX_GAIN, MAX_GAIN)
    typical = median(resize(weight, band.shape)[band])
    return resize(1 + (gain - 1) * smoothstep(weight, 0, FULL_GAIN_WEIGHT * typical), band.shape)
