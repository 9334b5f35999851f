"""Reading a saved surface map, and keeping no more of a large one in memory than will be used."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from os import PathLike
from typing import Any

import numpy as np

from ..errors import TextureshopError, quote_path
from ..imaging.archives import read_arrays
from ..imaging.arrays import Array, Box
from ..imaging.lazy_arrays import LazyArray, read_part
from ..imaging.picture import Picture
from ..surface.placement import apply_affine
from ..surface.surface_map import SurfaceMap
from .proportions import size_error

# A map may unpack to this much for each of the photo's pixels. One for a small photo may still hold another's, so that
# the refusal can give both sizes.
MAP_BYTES_PER_PIXEL, MIN_MAP_PIXELS = 96, 4_000_000
MAX_KEPT_PIXELS = 16_000_000  # a larger map keeps only one of its two sets of coordinates in memory
REMEDY = "Make a surface map of this photo with --save-map."


def read_map(source: Any, photo: Picture) -> SurfaceMap:
    if not isinstance(source, str | PathLike):
        raise TextureshopError(f"The map is a {type(source).__name__}, but must be the path of a saved map.")
    name, (height, width) = quote_path(source), photo.values.shape[:2]
    max_bytes = MAP_BYTES_PER_PIXEL * max(height * width, MIN_MAP_PIXELS)
    try:
        arrays = read_arrays(source, REMEDY, max_bytes)
        with np.errstate(over="ignore"):  # what does not fit a float32 is refused as impossible
            stored = SurfaceMap.from_arrays(arrays, name)
    except TextureshopError:
        raise
    except (ValueError, TypeError, OverflowError) as error:
        raise TextureshopError(f"{name} is damaged or is not a surface map. {REMEDY}") from error
    if stored.coverage.shape != (height, width):
        raise size_error("map", stored.coverage.shape, photo, "Use the one that was made for this photo.")
    if height * width <= MAX_KEPT_PIXELS:
        return stored
    return _with_one_chart(stored, lambda key: read_arrays(source, REMEDY, max_bytes, only=key)[key])


def _with_one_chart(stored: SurfaceMap, read_again: Callable[[str], Array]) -> SurfaceMap:
    """Free `uv` or `flat`. Rendering needs only one, but with patches the texture decides which."""
    flat, shape = stored.flat, stored.uv.shape
    if flat is None or not stored.texture_shape:
        return stored
    if stored.patches:
        return replace(stored, uv=_on_demand(read_again, "uv", shape), flat=_on_demand(read_again, "flat", shape))
    matrix = stored.placing.matrix(stored.texture_shape)
    if not stored.follows_flat(matrix):
        return replace(stored, flat=None)
    return replace(stored, uv=LazyArray(shape, lambda box: apply_affine(matrix, read_part(flat, box))))


def _on_demand(read: Callable[[str], Array], key: str, shape: tuple[int, ...]) -> LazyArray:
    read_once, lock = cache(read), threading.Lock()

    def part(box: Box) -> Array:
        with lock:
            values = read_once(key)
        if values.shape != shape:
            raise TextureshopError("The map changed while it was in use. Try again.")
        return values[box.slices].astype(np.float32, copy=False)

    return LazyArray(shape, part)
