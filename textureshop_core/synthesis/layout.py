"""Which part of a source goes where, and the drawing of any picture of that source through it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask, median
from ..imaging.resample import blur, fill, grow, ramp, resize, scaled_shape

SEAM_BAND = 3  # the cells either side of a seam whose tones are made to agree
TONE_REACH = 0.11  # of a piece's width: the distance over which its tone is changed
MOST_TONE = 1.6
UNLIKE = 0.3  # the log ratio from which two pieces show different things
DARK = 0.01


@dataclass(frozen=True)
class Grid:
    """The cells on which seams are cut: `shape` of them cover a canvas of `size` (height, width) pixels.

    The canvas repeats along the axes (x, y) that `wrap`. A source is divided into cells of the same size.
    """

    size: tuple[int, int]
    shape: tuple[int, int]
    wrap: tuple[bool, bool] = (False, False)

    @cached_property
    def cell(self) -> Array:
        """A cell's width and height in pixels."""
        return np.array(self.size[::-1]) / self.shape[::-1]

    def reduced(self, values: Image, usable: Mask) -> tuple[Image, Mask]:
        """Return a source's cells, and which of them are wholly usable."""
        def cells(array: Array) -> Array:
            return cv2.resize(array, None, fx=1 / self.cell[0], fy=1 / self.cell[1], interpolation=cv2.INTER_AREA)

        if usable.all():
            small = np.atleast_3d(cells(values))
            return small, np.ones(small.shape[:2], bool)
        share = cells(usable.astype(np.float32))
        small = np.atleast_3d(cells(values * usable[..., None])) / np.maximum(share, 1e-6)[..., None]
        return fill(small, share > 0.5), share > 0.999

    def confined(self, box: Box) -> Box:
        """Cut a box to the canvas, or along an axis that wraps to the canvas's length."""
        (x, y), (rows, columns) = box[:2], self.shape
        return box.within(Box(x * self.wrap[0], y * self.wrap[1], columns, rows))

    def part(self, cells: Array, box: Box, shift: Array, border: int = cv2.BORDER_REPLICATE) -> Array:
        """Return what a source's cells show in a box of the canvas, when read `shift` pixels away."""
        x, y = shift / self.cell
        matrix = np.array([(1, 0, box.x + x), (0, 1, box.y + y)])
        part = cv2.warpAffine(cells, matrix, box[2:], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, borderMode=border)
        return part.reshape(box.height, box.width, *cells.shape[2:])

    def covered(self, valid: Mask, box: Box, shift: Array) -> Mask:
        return self.part(valid.astype(np.float32), box, shift, cv2.BORDER_CONSTANT) > 0.999


@dataclass(frozen=True)
class Piece:
    """A patch that shows the source `shift` (x, y) pixels away. Of the cells in `box` it took `taken` when laid."""

    box: Box
    shift: Array
    taken: Mask


@dataclass(frozen=True)
class Layout:
    """Pieces in the order in which they were laid."""

    grid: Grid
    pieces: list[Piece]

    def drawing(
        self, values: Image, usable: Mask, *, levelled: bool = False, mixed: bool = True
    ) -> Callable[[Box], Image]:
        """Return a function that draws any window of the canvas, from the `usable` pixels of (H, W, C) values.

        If `levelled`, each piece's tone is bent to meet its neighbours'. Unless `mixed`, a pixel on a seam shows just
        one of the pieces, as values that mean nothing when averaged need.
        """
        gains = self._gains(values, usable) if levelled else [None] * len(self.pieces)
        owners = np.full(self.grid.shape, -1, np.int32)
        for number, piece in enumerate(self.pieces):
            at = piece.box.wrapped(owners.shape)
            owners[at] = np.where(piece.taken, number, owners[at])
        shares = [self._share(owners, number) for number in range(len(self.pieces))]
        # The power narrows the blend to a pixel or two, however large the cells are.
        power = min(8, 2 + int(self.grid.cell[0] / 2))

        def draw(window: Box) -> Image:
            total = np.zeros((window.height, window.width, values.shape[2]), np.float32)
            weights = np.zeros((*total.shape[:2], 1), np.float32)
            for piece, gain, (cells, share) in zip(self.pieces, gains, shares, strict=True):
                for pixels, place in self._places(cells, piece.shift, window, values):
                    source = pixels.moved(*piece.shift.tolist()).slices
                    weight = (cv2.pow(self._enlarged(share, cells, pixels), power) * usable[source])[..., None]
                    if not mixed:
                        beaten = weight > weights[place]
                        total[place] *= ~beaten
                        weights[place] *= ~beaten
                        weight *= beaten
                    weights[place] += weight
                    weight = _for_channels(weight, values.shape[2])
                    if gain is not None:
                        weight *= self._enlarged(gain, piece.box, pixels)
                    weight *= values[source]
                    total[place] += weight
            total /= _for_channels(np.maximum(weights, 1e-30), values.shape[2])
            return total if weights.all() else fill(total, weights[..., 0] > 0)

        return draw

    def _share(self, owners: Array, number: int) -> tuple[Box, Array]:
        """Return the cells round what is left of a piece, and how much of each it shows."""
        box = self.pieces[number].box
        own = np.zeros((box.height + 4, box.width + 4), bool)
        own[2:-2, 2:-2] = owners[box.wrapped(owners.shape)] == number
        if not own.any():
            return Box(0, 0, 0, 0), own
        bounds = Box.around(own).grown(2)
        return bounds.moved(box.x - 2, box.y - 2), cv2.GaussianBlur(own[bounds.slices].astype(np.float32), (3, 3), 0.7)

    def _places(self, cells: Box, shift: Array, strip: Box, source: Array) -> Iterator[tuple[Box, tuple[slice, slice]]]:
        """Yield the pixels of some cells that the source has and the strip shows, with their place in the strip."""
        if cells.empty:
            return
        left, top = np.floor(cells[:2] * self.grid.cell).astype(int).tolist()
        width, height = np.ceil(cells[2:] * self.grid.cell).astype(int).tolist()
        pixels = Box(left, top, width, height).within(Box.of(source).moved(*(-shift).tolist()))
        laps = [
            (-side, 0, side) if wraps else (0,)
            for side, wraps in zip(self.grid.size[::-1], self.grid.wrap, strict=True)
        ]
        for dx, dy in product(*laps):
            part = pixels.within(strip.moved(dx, dy))
            if not part.empty:
                yield part, part.moved(-dx - strip.x, -dy - strip.y).slices

    def _enlarged(self, field: Array, cells: Box, pixels: Box) -> Array:
        wide, tall = self.grid.cell.tolist()
        matrix = np.array([(1 / wide, 0, (pixels.x + 0.5) / wide - 0.5 - cells.x),
                           (0, 1 / tall, (pixels.y + 0.5) / tall - 0.5 - cells.y)])
        part = cv2.warpAffine(field, matrix, pixels[2:], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
                              borderMode=cv2.BORDER_REPLICATE)
        return part.reshape(pixels.height, pixels.width, *field.shape[2:])

    def _gains(self, values: Image, usable: Mask) -> list[Array | None]:
        """Lay the pieces again, finding for each the smooth gain that takes the step of tone out of its seams."""
        small, valid = self.grid.reduced(values, usable)
        canvas, filled = np.zeros((*self.grid.shape, small.shape[2]), np.float32), np.zeros(self.grid.shape, bool)
        gains: list[Array | None] = []
        for piece in self.pieces:
            at, new = piece.box.wrapped(filled.shape), self.grid.part(small, piece.box, piece.shift)
            band = filled[at] & grow(piece.taken, SEAM_BAND) & grow(filled[at] & ~piece.taken, SEAM_BAND)
            band &= self.grid.covered(valid, piece.box, piece.shift)
            gains.append(None)
            if band.any():
                gains[-1] = gain = _gain(canvas[at], new, band, max(2.0, TONE_REACH * min(piece.box[2:])))
                new = new * gain
            canvas[at] = np.where(piece.taken[..., None], new, canvas[at])
            filled[at] |= piece.taken
        return gains


def _for_channels(weight: Array, count: int) -> Array:
    """Repeat (H, W, 1) values. NumPy is slow to broadcast along so short an axis."""
    return np.atleast_3d(cv2.merge([weight] * count))


def _gain(laid: Image, new: Image, band: Mask, sigma: float) -> Array:
    """Return the smooth gain that gives a new piece the tone of what is laid, in a `band` that both cover."""
    seam = band.astype(np.float32)[..., None]
    old, own = ((np.maximum(part, 0) + np.float32(DARK)) * seam for part in (laid, new))
    # Where the two show different things, their difference is no matter of tone.
    ratios = np.abs(np.log((blur(old, 1.2) + 1e-9) / (blur(own, 1.2) + 1e-9)))
    say = 1 / (1 + np.square(np.square(reduce(np.maximum, ratios.transpose(2, 0, 1)) / UNLIKE)))[..., None]
    coarse = scaled_shape(band.shape, min(1.0, 1.5 / sigma))  # which is all that so wide a blur leaves
    weight, *tones = (blur(resize(part, coarse), sigma * coarse[0] / len(band)) for part in (seam, old * say,
                                                                                             own * say))
    floor = 0.02 * DARK * weight + 1e-9
    gain = ((tones[0] + floor) / (tones[1] + floor)).clip(1 / MOST_TONE, MOST_TONE)
    typical = median(resize(weight, band.shape)[band])
    return resize(1 + (gain - 1) * ramp(weight, 0, 0.9 * typical), band.shape)
