"""Reading any part of a picture as a morph sees it: encoded, stretched over the frame, and continued past its borders.

Only the part that is asked for is converted, so a morph holds no full-size copy of a large picture.
"""

from functools import cached_property

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image
from ..imaging.resample import bounded_shape, resize
from .extension import MARGIN, Extension, fold_indices
from .features import to_premultiplied_srgb
from .fields import rescaled

MAX_MINIFICATION = 1.25  # a picture that is larger than the frame by more is reduced first, or it would alias
CUBIC_REACH = 3  # in pixels
KEPT_PIXELS = 1 << 19  # a picture up to this size is converted once, and not for each part
MATERIAL_PIXELS = 1 << 22  # patches are taken from a copy up to this size: more has finer grain, and takes memory
OPAQUE_ALPHA = 0.9999  # alpha above this is rounded to 1


class Source:
    """One picture of a morph.

    Args:
        picture: Linear RGBA of any size.
        shape: The frame's height and width.
        wrap: Whether the picture repeats. If not, it is mirrored beyond its `extension`.
        extension: What lies just past its borders.
    """

    def __init__(self, picture: Image, shape: tuple[int, int], wrap: bool, extension: Extension | None) -> None:
        if any(own > MAX_MINIFICATION * side for own, side in zip(picture.shape, shape, strict=False)):
            picture = resize_rgba(picture, (min(shape[0], picture.shape[0]), min(shape[1], picture.shape[1])), wrap)
        self._picture, self._wrap, self._extension = picture, wrap, extension
        self._scale = (np.array(picture.shape[1::-1]) / shape[::-1]).astype(np.float32)

    def sample(self, positions: Array) -> Image:
        """Return premultiplied sRGB (H, W, 4) at positions (H, W, 2), which are x, y in the frame's pixels."""
        if (self._scale != 1).any():
            positions = rescaled(positions, self._scale, (self._scale - 1) / 2)
        columns, rows = (
            np.arange(int(np.floor(each.min())) - CUBIC_REACH, int(each.max()) + CUBIC_REACH + 1)
            for each in cv2.split(positions)
        )
        box = Box(int(columns[0]), int(rows[0]), len(columns), len(rows))
        if self._picture[..., 0].size <= KEPT_PIXELS and box.within(self._kept_box) == box:
            part, box = self._kept, self._kept_box
        else:
            part = self._read_extended(rows, columns)
        return cv2.remap(part, rescaled(positions, np.ones(2), -np.array(box[:2])), None, cv2.INTER_CUBIC)

    @cached_property
    def material(self) -> Image:
        """All of it as premultiplied sRGB, at a bounded size."""
        small = resize_rgba(self._picture, bounded_shape(self._picture.shape, MATERIAL_PIXELS))
        return np.concatenate([to_premultiplied_srgb(small[box.slices]) for box in Box.of(small).strips(KEPT_PIXELS)])

    @property
    def _kept_box(self) -> Box:
        return Box.of(self._picture).grown(int(MARGIN * min(self._picture.shape[:2])) + 8 * CUBIC_REACH)

    @cached_property
    def _kept(self) -> Image:
        x, y, width, height = self._kept_box
        return self._read_extended(np.arange(y, y + height), np.arange(x, x + width))

    def _read_extended(self, rows: Array, columns: Array) -> Image:
        if self._extension is None:
            return self._read(rows, columns)
        return self._extension.read(self._read, self._picture.shape, rows, columns)

    def _read(self, rows: Array, columns: Array) -> Image:
        rows, columns = (
            fold_indices(indices, side, self._wrap)
            for indices, side in zip((rows, columns), self._picture.shape, strict=False)
        )
        if all((np.diff(indices) == 1).all() for indices in (rows, columns)):  # a slice is several times quicker
            return to_premultiplied_srgb(self._picture[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1])
        top, left = rows.min(), columns.min()
        if (rows.max() - top) * (columns.max() - left) <= len(rows) * len(columns):
            part = to_premultiplied_srgb(self._picture[top : rows.max() + 1, left : columns.max() + 1])
            return part.take(rows - top, 0).take(columns - left, 1)
        return to_premultiplied_srgb(self._picture[rows[:, None], columns])


def resize_rgba(picture: Image, shape: tuple[int, int], wrap: bool = False) -> Image:
    """Resize linear RGBA with premultiplied alpha, so hidden colours do not leak. With `wrap`, a tile stays
    seamless.
    """
    if picture.shape[:2] == shape:
        return picture
    is_opaque = picture[..., 3].min() == 1
    values = picture if is_opaque else np.dstack([picture[..., :3] * picture[..., 3:], picture[..., 3]])
    values = resize(values, (min(shape[0], values.shape[0]), min(shape[1], values.shape[1])))
    if values.shape[:2] != shape:
        scale = np.array(values.shape[1::-1]) / shape[::-1]
        values = cv2.warpAffine(
            values,
            np.column_stack([np.diag(scale), (scale - 1) / 2]),
            shape[::-1],
            flags=cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_WRAP if wrap else cv2.BORDER_REPLICATE,
        )
    colours, alpha = values[..., :3], values[..., 3:]
    if not is_opaque:
        colours /= np.maximum(alpha, 1e-6)
    np.clip(colours, picture[..., :3].min(), picture[..., :3].max(), out=colours)
    np.clip(alpha, 0, 1, out=alpha)
    alpha[alpha > OPAQUE_ALPHA] = 1
    return values
