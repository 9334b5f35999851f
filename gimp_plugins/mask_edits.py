"""What the user painted on the mask of a result's layer, found by comparing it with a copy that the layer keeps."""

from __future__ import annotations

import operator
import re
import zlib
from array import array
from dataclasses import dataclass

from gi.repository import Gimp

from . import pixels
from .geometry import Rect
from .memory import keep_copy, kept_copy

COPY_NAME = "mask-as-left"  # of the kept copy: the mask's values and then its flags, compressed
VALUE_BYTES = 4  # single precision, which holds the values of an 8-bit, 16-bit or float mask exactly
WHITE = array("f", [1]).tobytes()
UNSET, SET = b"\0", b"\1"
QUICKEST = 1  # zlib's level


@dataclass(frozen=True)
class MaskEdits:
    """A mask's `values` over a `box` of the canvas, and in `flags` a byte for each pixel: SET where it was painted."""

    box: Rect
    values: bytes
    flags: bytes

    @classmethod
    def read(cls, mask: Gimp.LayerMask, flag: bytes = UNSET) -> MaskEdits:
        """Return a mask as it stands, with the same flag on every pixel."""
        box = pixels.bounds_of(mask)
        return cls(box, b"".join(pixels.read_bands(mask, box, pixels.COVERAGE)), flag * (box.width * box.height))

    @classmethod
    def white(cls, box: Rect) -> MaskEdits:
        return cls(box, WHITE * (box.width * box.height), UNSET * (box.width * box.height))

    @classmethod
    def load(cls, layer: Gimp.Layer, box: Rect) -> MaskEdits | None:
        """Return what `save` kept with a layer, placed at `box`; None if it is missing or damaged."""
        count = box.width * box.height
        try:
            data = zlib.decompressobj().decompress(kept_copy(layer, COPY_NAME), count * (VALUE_BYTES + 1))
        except (zlib.error, OverflowError):
            return None
        return cls(box, data[:-count], data[-count:]) if len(data) == count * (VALUE_BYTES + 1) else None

    def save(self, layer: Gimp.Layer) -> None:
        keep_copy(layer, COPY_NAME, zlib.compress(self.values + self.flags, QUICKEST))

    def extent(self) -> Rect | None:
        """Return the bounds of the painted pixels, or None if there are none."""
        if SET not in self.flags:
            return None
        width = self.box.width
        top, bottom = self.flags.find(SET) // width, self.flags.rfind(SET) // width + 1
        rows = [row for y in range(top, bottom) if SET in (row := self.flags[y * width : (y + 1) * width])]
        left, right = min(row.find(SET) for row in rows), max(row.rfind(SET) for row in rows) + 1
        return Rect(self.box.x + left, self.box.y + top, right - left, bottom - top)

    def cropped(self, box: Rect) -> MaskEdits:
        """Return the part in another box. Beyond its own it is black and unpainted, as GIMP extends a mask."""
        if box == self.box:
            return self
        return MaskEdits(box, _cropped(self.values, self.box, box, VALUE_BYTES), _cropped(self.flags, self.box, box, 1))

    def changed_from(self, earlier: MaskEdits) -> MaskEdits:
        """Return these values, flagged wherever they differ from an earlier mask's."""
        width, flags = self.box.width, bytearray(len(self.flags))
        now, before = (memoryview(each.values).cast("I") for each in (self, earlier.cropped(self.box)))
        for start in range(0, len(flags), width):
            row = slice(start, start + width)
            if now[row].tobytes() != before[row].tobytes():
                flags[row] = map(operator.ne, now[row], before[row])
        return MaskEdits(self.box, self.values, bytes(flags))

    def with_flags_of(self, other: MaskEdits) -> MaskEdits:
        """Return these values, flagged wherever either mask is."""
        ours, theirs = (int.from_bytes(each.flags, "big") for each in (self, other.cropped(self.box)))
        return MaskEdits(self.box, self.values, (ours | theirs).to_bytes(len(self.flags), "big"))

    def laid_over(self, below: MaskEdits) -> MaskEdits:
        """Return another mask with the painted values put on it, and flagged."""
        above, values = self.cropped(below.box), bytearray(below.values)
        for run in re.finditer(SET + b"+", above.flags):
            span = slice(run.start() * VALUE_BYTES, run.end() * VALUE_BYTES)
            values[span] = above.values[span]
        return MaskEdits(below.box, bytes(values), above.flags)

    def is_mirror_of(self, other: MaskEdits) -> bool:
        """Tell whether this is another mask flipped, or turned upside down."""
        if self.box != other.box or self.values == other.values:
            return False
        turned = memoryview(other.values).cast("I")[::-1].tobytes()
        return self.values in (turned, *(_rows_reversed(values, self.box) for values in (other.values, turned)))


def _cropped(data: bytes, box: Rect, wanted: Rect, depth: int) -> bytes:
    """Cut or pad with zeros a picture of `depth` bytes a pixel."""
    result, shared = bytearray(wanted.width * wanted.height * depth), box.within(wanted)
    length = shared.width * depth
    for y in range(shared.y, shared.y + shared.height) if length else ():
        source, target = (((y - each.y) * each.width + shared.x - each.x) * depth for each in (box, wanted))
        result[target : target + length] = data[source : source + length]
    return bytes(result)


def _rows_reversed(values: bytes, box: Rect) -> bytes:
    length = box.width * VALUE_BYTES
    return b"".join(values[y * length : (y + 1) * length] for y in reversed(range(box.height)))
