"""A picture as its file stores it, so that an edit can keep its bit depth, alpha and profile."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..errors import TextureshopError
from . import colour
from .arrays import Array, Box, Image, Mask, copy_where
from .layers import Layer, composite
from .threads import parallel_map

STRIP_PIXELS = 1 << 15  # keeps the floating-point temporaries of a conversion in the processor's cache
PLAIN_SIDE = 64  # pixels of the swatch that stands for a plain colour
THREAD_PIXELS = 1 << 19  # a thread's piece of work: a smaller picture is not worth starting one


@dataclass(frozen=True)
class Picture:
    """Stored pixels and their metadata.

    Attributes:
        values: (H, W, 1 to 4) uint8, uint16 or float32: grey or RGB, then straight alpha if there is any.
        profile: The RGB ICC profile in which the values are encoded, or None for sRGB.
        dpi: The horizontal and vertical resolution.
        png_colour: The gAMA and cHRM chunks, if a PNG described its profile by those. They are written back unchanged,
            so that a viewer treats the result as it did the original.
        orientation: The EXIF orientation that was applied to the file's pixels, from 1 for none to 8.
    """

    values: Array
    profile: bytes | None = None
    dpi: tuple[float, float] | None = None
    png_colour: tuple[bytes, ...] = ()
    orientation: int = 1

    @classmethod
    def from_array(cls, array: Array, name: str) -> Picture:
        """Check an array and wrap it as an sRGB picture. `name` is what an error calls it."""
        values = array[..., None] if array.ndim == 2 else array
        if values.ndim != 3 or not 1 <= values.shape[2] <= 4 or not values.size:
            raise TextureshopError(f"{name} has shape {array.shape}, but must be (H, W) or (H, W, 1 to 4).")
        if values.dtype.kind in "bf":
            with np.errstate(over="ignore"):
                values = values.astype(np.float32, copy=False)
            if not np.isfinite([values.min(), values.max()]).all():
                raise TextureshopError(f"{name} holds NaN or infinite values. Replace them first.")
        elif values.dtype not in (np.uint8, np.uint16):
            raise TextureshopError(f"{name} is {array.dtype}, but must be uint8, uint16, or floats from 0 to 1.")
        return cls(values)

    @property
    def has_alpha(self) -> bool:
        return self.values.shape[2] in (2, 4)

    def cropped(self, box: Box) -> Picture:
        return replace(self, values=self.values[box.slices])

    def alpha(self) -> Mask:
        return colour.to_unit(self.values[..., -1]) if self.has_alpha else np.ones(self.values.shape[:2], np.float32)

    def rgb(self) -> Array:
        return self.values[..., :3] if self.values.shape[2] >= 3 else self.values[..., :1].repeat(3, 2)

    def raw(self) -> Image:
        """Return RGBA with no colour conversion, for maps of data."""
        return self._converted(lambda part: colour.to_unit(part._rgba()), 4, np.float32)

    def linear(self) -> Image:
        """Return RGBA in linear sRGB."""
        return self._converted(Picture._decoded, 4, np.float32)

    def srgb(self) -> Image:
        """Return float32 sRGB values, in as many channels as are stored."""
        channels = self.values.shape[2]

        def convert(part: Picture) -> Image:
            values, colours = colour.to_unit(part.values), channels - self.has_alpha
            if self.profile is not None and not colour.is_srgb(self.profile):
                values[..., :colours] = colour.to_srgb(part.linear())[..., :colours]
            return values

        return self._converted(convert, channels, np.float32)

    def at_depth(self, depth: type) -> Picture:
        """Return the picture with values of this type."""
        if self.values.dtype == depth:
            return self

        def convert(part: Picture) -> Array:
            return colour.from_unit(colour.to_unit(part.values), np.dtype(depth))

        return replace(self, values=self._converted(convert, self.values.shape[2], depth))

    def over_white(self) -> Picture:
        """Return the picture composited over white, without alpha."""
        if not self.has_alpha:
            return self

        def convert(part: Picture) -> Array:
            values = colour.to_unit(part.values)
            return colour.from_unit(1 + values[..., -1:] * (values[..., :-1] - 1), self.values.dtype)

        return replace(self, values=self._converted(convert, self.values.shape[2] - 1, self.values.dtype.type))

    def under(self, layer: Layer, *, in_place: bool = False) -> Picture:
        """Return the picture in RGB with `layer` composited over it. Unchanged pixels keep their exact values.

        With `in_place`, this picture is no longer needed, and its values may be overwritten.
        """
        values = self._rgba() if self.has_alpha else self.rgb()
        if np.may_share_memory(values, self.values) and not (
            in_place and values.flags.writeable and values.flags.c_contiguous
        ):
            values = values.copy()

        def merge(part: Layer) -> None:
            shown = part.box if part.mask is None else Box.around(part.mask != 0).moved(*part.box[:2])
            for strip in shown.strips(STRIP_PIXELS):
                below = self.cropped(strip)._decoded()
                merged = composite(below, part.cropped(strip))
                changed = (merged != below).view(np.uint32)[..., 0] != 0  # in any of the four channels
                copy_where(colour.encode_as(merged, self.profile, values.dtype), changed, values[strip.slices])

        layer.for_each_strip(merge)
        return replace(self, values=values)

    def _converted(self, convert: Callable[[Picture], Array], channels: int, depth: type) -> Array:
        """Return (H, W, channels) of this type, from a function that converts any strip of the picture."""
        result: Array = np.empty((*self.values.shape[:2], channels), depth)

        def store(band: Box) -> None:
            for strip in band.strips(STRIP_PIXELS):
                result[strip.slices] = convert(self.cropped(strip))

        parallel_map(store, Box.of(result).strips(THREAD_PIXELS))
        return result

    def _decoded(self) -> Image:
        return colour.decode(self._rgba(), self.profile, is_opaque=not self.has_alpha)

    def _rgba(self) -> Array:
        import cv2

        channels = self.values.shape[2]
        if channels in (2, 4):
            return np.ascontiguousarray(self.values) if channels == 4 else self.values.take([0, 0, 0, 1], 2)
        return cv2.cvtColor(self.values, cv2.COLOR_RGB2RGBA if channels == 3 else cv2.COLOR_GRAY2RGBA)


def plain_colour(text: str) -> Picture:
    """Return a swatch of one colour, written #rrggbb."""
    return Picture(np.full((PLAIN_SIDE, PLAIN_SIDE, 3), list(bytes.fromhex(text[1:])), np.uint8))
