"""What a preview shows: 8-bit sRGB, with checks where the photo is transparent."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from ..imaging import colour
from ..imaging.arrays import Array, Box, Image
from ..imaging.layers import Layer, composite

CHECK_SIZE = 8
CHECK_GREYS = np.array([0.133, 0.319], np.float32)  # GIMP's mid-tone checks, in linear light
TABLE_TOP = 2**14 - 1  # fine enough that the darkest 8-bit steps are all there


def with_layer(photo: Image, window: Box, layer: Layer) -> Image:
    """Return the window's part of the photo with `layer` merged down."""
    merged = photo[window.slices].copy()
    box = layer.box.within(window)
    if not box.empty:
        part = layer.cropped(box)
        if part.is_data:
            part = replace(part, pixels=as_stored(part.pixels))
        place = box.moved(-window.x, -window.y).slices
        merged[place] = composite(merged[place], part)
    return merged


def as_stored(values: Image) -> Image:
    """Return the colours that GIMP shows for a map's stored values."""
    return np.dstack([colour.to_linear(values[..., :3]), values[..., 3]])


def for_screen(image: Image, *, grey: bool = False) -> Array:
    rgb, alpha = image[..., :3], image[..., 3:]
    if grey:
        rgb = colour.luminance(rgb)[..., None].repeat(3, 2)
    if alpha.min() < 1:
        rows, columns = (np.arange(length) // CHECK_SIZE for length in image.shape[:2])
        checks = CHECK_GREYS[np.add.outer(rows, columns) % 2][..., None]
        rgb = checks + alpha * (rgb - checks)
    return _encoding_table().take((rgb.clip(0, 1) * TABLE_TOP + 0.5).astype(np.uint16), mode="clip")


@cache
def _encoding_table() -> Array:
    return colour.from_unit(colour.to_srgb(np.linspace(0, 1, TABLE_TOP + 1)), np.dtype(np.uint8))
