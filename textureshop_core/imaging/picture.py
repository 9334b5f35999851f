"""A picture as it is stored, so that its depth, alpha and profile can outlive an edit."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import TextureshopError
from . import colour
from .arrays import Array, Box, Image, Mask
from .layers import Layer, composite

STRIP_PIXELS = 1 << 18  # bounds the floating-point temporaries of a conversion


@dataclass(frozen=True)
class Picture:
    """`values` is (H, W, 1 to 4): grey or RGB, then straight alpha; uint8, uint16 or float32.

    They are encoded in `profile`, an RGB profile, or in sRGB if there is none.
    """

    values: Array
    profile: bytes | None = None
    dpi: tuple[float, float] | None = None

    @classmethod
    def of_array(cls, array: Array, name: str) -> Picture:
        values = array[..., None] if array.ndim == 2 else array
        if values.ndim != 3 or not 1 <= values.shape[2] <= 4 or not values.size:
            raise TextureshopError(f"{name} has shape {array.shape}, but must be (H, W) or (H, W, 1 to 4).")
        if values.dtype.kind in "bf":
            values = values.astype(np.float32, copy=False)
            if not np.isfinite(values).all():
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
        return np.dstack([colour.to_unit(self.rgb()), self.alpha()])

    def linear(self) -> Image:
        """Return RGBA in linear sRGB."""
        result = np.empty((*self.values.shape[:2], 4), np.float32)
        for strip in Box.of(result).strips(STRIP_PIXELS):
            part = self.cropped(strip)
            result[strip.slices][..., :3] = colour.decode(part.rgb(), self.profile)
            result[strip.slices][..., 3] = part.alpha()
        return result

    def srgb(self) -> Image:
        """Return float32 sRGB values, in as many channels as are stored."""
        values = colour.to_unit(self.values)
        if self.profile is not None and not colour.is_srgb(self.profile):
            values[..., :3] = colour.to_srgb(self.linear()[..., :3])
        return values

    def coverage(self) -> Mask:
        """Read the picture as a mask: a cut-out's alpha, or else its brightness."""
        grey = colour.to_unit(self.values[..., :3].max(2) if self.values.shape[2] >= 3 else self.values[..., 0])
        if self.has_alpha and (alpha := self.alpha()).min() < 1:
            return alpha.clip(0, 1)
        return grey.clip(0, 1)

    def over_white(self) -> Picture:
        """Return the picture without alpha, as a page shows it: hidden colours stay hidden."""
        if not self.has_alpha:
            return self
        values = np.empty((*self.values.shape[:2], self.values.shape[2] - 1), self.values.dtype)
        for strip in Box.of(values).strips(STRIP_PIXELS):
            part = colour.to_unit(self.values[strip.slices])
            values[strip.slices] = colour.from_unit(1 + part[..., -1:] * (part[..., :-1] - 1), values.dtype)
        return replace(self, values=values)

    def under(self, layer: Layer) -> Picture:
        """Return the picture with `layer` merged down, in colour. Pixels that it does not change keep their bits."""
        values = np.concatenate([self.rgb(), self.values[..., -1:]], 2) if self.has_alpha else self.rgb().copy()
        for strip in layer.box.strips(STRIP_PIXELS):
            part = layer.cropped(strip)
            below = self.cropped(strip).linear()
            merged = composite(below, part)[..., :3]
            changed = merged != below[..., :3]
            changed = changed[..., 0] | changed[..., 1] | changed[..., 2]
            np.copyto(values[strip.slices][..., :3], self._stored(merged), where=changed[..., None])
        return replace(self, values=values)

    def holding(self, linear: Image) -> Picture:
        """Return another picture, of linear RGB pixels, that is stored as this one is: opaque, and grey if it is."""
        values = np.empty((*linear.shape[:2], 3 if self.values.shape[2] >= 3 else 1), self.values.dtype)
        for strip in Box.of(linear).strips(STRIP_PIXELS):
            values[strip.slices] = self._stored(linear[strip.slices][..., :3])[..., : values.shape[2]]
        return replace(self, values=values)

    def _stored(self, linear: Image) -> Array:
        return colour.from_unit(colour.encode(linear, self.profile), self.values.dtype)
