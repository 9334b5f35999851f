"""Reading any part of a picture as a morph sees it: encoded, stretched over the frame, and continued past its borders.

Only the part that is asked for is converted, so a morph holds no full-size copy of a large picture.
"""

from functools import cached_property

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image
from ..imaging.lazy_arrays import Plane, read_part
from ..imaging.resample import bounded_shape, resize
from ..imaging.threads import parallel_map
from .extension import MARGIN, Extension, fold_indices
from .features import to_premultiplied_srgb
from .fields import rescaled

MAX_MINIFICATION = 1.25  # a picture that is larger than the frame by more is reduced first, or it would alias
CUBIC_REACH = 3  # in pixels
KEPT_PIXELS = 1 << 19  # a picture up to this size is converted once, and not for each part
REDUCED_PIXELS = 1 << 21  # a picture is analysed at up to this size
MAX_SPREAD = 4  # positions that are scattered over more times their own area are read in groups
MIN_GROUP_PIXELS = 1 << 19  # unless that is less than this
STRIP_PIXELS = 1 << 19
OPAQUE_ALPHA = 0.9999  # alpha above this is rounded to 1


class Source:
    """One picture of a morph.

    Args:
        picture: Linear RGBA of any size.
        shape: The frame's height and width.
        wrap: Whether the picture repeats. If not, it is mirrored beyond its `extension`.
        extension: What lies just past its borders.
        reduced: Its `reduced_copy`, if that is at hand.
    """

    def __init__(
        self,
        picture: Plane,
        shape: tuple[int, int],
        wrap: bool,
        extension: Extension | None,
        reduced: Image | None = None,
    ) -> None:
        if any(own > MAX_MINIFICATION * side for own, side in zip(picture.shape, shape, strict=False)):
            reduced = reduced_copy(picture) if reduced is None else reduced
            is_enough = all(own >= 2 * side for own, side in zip(reduced.shape, shape, strict=False))
            smaller = min(shape[0], picture.shape[0]), min(shape[1], picture.shape[1])
            picture = resize_rgba(reduced if is_enough else picture, smaller, wrap)
        self._picture, self._wrap, self._extension = picture, wrap, extension
        self._scale = (np.array(picture.shape[1::-1]) / shape[::-1]).astype(np.float32)

    def sample(self, positions: Array) -> Image:
        """Return premultiplied sRGB (H, W, 4) at positions (H, W, 2), which are x, y in the frame's pixels."""
        if (self._scale != 1).any():
            positions = rescaled(positions, self._scale, (self._scale - 1) / 2)
        return self._sample(positions)

    def _sample(self, positions: Array) -> Image:
        """Likewise in the picture's own pixels."""
        columns, rows = (
            np.arange(int(np.floor(each.min())) - CUBIC_REACH, int(each.max()) + CUBIC_REACH + 1)
            for each in cv2.split(positions)
        )
        box = Box(int(columns[0]), int(rows[0]), len(columns), len(rows))
        if self._picture.shape[0] * self._picture.shape[1] <= KEPT_PIXELS and box.within(self._kept_box) == box:
            part, box = self._kept, self._kept_box
        elif box.width * box.height > max(MAX_SPREAD * positions[..., 0].size, MIN_GROUP_PIXELS):
            axis, indices = (0, columns) if box.width > box.height else (1, rows)
            near = positions[..., axis] < (indices[0] + indices[-1]) / 2
            first, second = (np.where(each[..., None], positions, positions[each][0]) for each in (near, ~near))
            return np.where(near[..., None], self._sample(first), self._sample(second))
        else:
            part = self._read_extended(rows, columns)
        return cv2.remap(part, rescaled(positions, np.ones(2), -np.array(box[:2])), None, cv2.INTER_CUBIC)

    @property
    def _kept_box(self) -> Box:
        return _bounds(self._picture).grown(int(MARGIN * min(self._picture.shape[:2])) + 8 * CUBIC_REACH)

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
        parts = [[self._read_run(down, across) for across in _runs(columns)] for down in _runs(rows)]
        return parts[0][0] if len(parts) == len(parts[0]) == 1 else np.vstack([np.hstack(row) for row in parts])

    def _read_run(self, rows: Array, columns: Array) -> Image:
        box = Box(int(columns.min()), int(rows.min()), int(np.ptp(columns)) + 1, int(np.ptp(rows)) + 1)
        part = to_premultiplied_srgb(read_part(self._picture, box))
        for axis, indices in enumerate((rows - box.y, columns - box.x)):
            part = part if (np.diff(indices) == 1).all() else part.take(indices, axis)
        return part


def _runs(indices: Array) -> list[Array]:
    """Split indices where they wrap round, so that what lies between need not be read."""
    return [indices] if np.ptp(indices) < len(indices) else np.split(indices, np.flatnonzero(np.diff(indices) < -1) + 1)


def _bounds(picture: Plane) -> Box:
    return Box(0, 0, picture.shape[1], picture.shape[0])


def reduced_copy(picture: Plane) -> Image:
    """Return linear RGBA of at most about REDUCED_PIXELS."""
    return resize_rgba(picture, bounded_shape(picture.shape, REDUCED_PIXELS))


def value_range(picture: Plane) -> tuple[float, float]:
    """Return the lowest and the highest value in any channel."""

    def measure(strip: Box) -> Array:
        part = read_part(picture, strip)
        return np.array([part.min(), part.max()])

    limits = np.array(parallel_map(measure, _bounds(picture).strips(STRIP_PIXELS)))
    return float(limits.min()), float(limits.max())


def resize_rgba(picture: Plane, shape: tuple[int, int], wrap: bool = False) -> Image:
    """Resize linear RGBA with premultiplied alpha, so hidden colours do not leak. With `wrap`, a tile stays
    seamless.
    """
    if picture.shape[:2] == shape:
        return np.asarray(picture)
    values = np.empty((picture.shape[0], min(shape[1], picture.shape[1]), 4), np.float32)

    def narrow(strip: Box) -> tuple[float, float, float]:
        """Store a strip at the new width. Return its lowest and highest colour, and its lowest alpha."""
        part = read_part(picture, strip)
        colours, least_alpha = cv2.cvtColor(part, cv2.COLOR_RGBA2RGB), part[..., 3].min()
        part = part if least_alpha == 1 else np.dstack([colours * part[..., 3:], part[..., 3]])
        values[strip.slices[0]] = resize(part, (strip.height, values.shape[1]))
        return colours.min(), colours.max(), least_alpha

    lows, highs, alphas = zip(*parallel_map(narrow, _bounds(picture).strips(STRIP_PIXELS)), strict=True)
    values = resize(values, (min(shape[0], len(values)), values.shape[1]))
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
    if min(alphas) < 1:
        colours /= np.maximum(alpha, 1e-6)
    np.clip(colours, min(lows), max(highs), out=colours)
    np.clip(alpha, 0, 1, out=alpha)
    alpha[alpha > OPAQUE_ALPHA] = 1
    return values
