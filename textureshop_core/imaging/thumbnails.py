"""Thumbnails of pictures."""

from dataclasses import replace

import cv2
import numpy as np

from . import colour
from .arrays import Array
from .picture import Picture


def make_thumbnail(picture: Picture, side: int) -> Array:
    """Return 8-bit sRGB (h, w, 3) over white, no longer than `side` either way."""
    values = picture.over_white().values
    height, width = values.shape[:2]
    factor = min(1.0, side / max(height, width))
    size = max(1, round(width * factor)), max(1, round(height * factor))
    while min(values.shape[1] // size[0], values.shape[0] // size[1]) >= 2:  # halving is several times quicker
        even = values[: values.shape[0] // 2 * 2, : values.shape[1] // 2 * 2]
        values = cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    small = replace(picture, values=np.atleast_3d(cv2.resize(values, size, interpolation=cv2.INTER_AREA)))
    return colour.from_unit(Picture(small.srgb()).rgb(), np.dtype(np.uint8))
