"""Reading fabrics, and keeping them in memory for a worker's next photo."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from ..imaging.arrays import Image
from ..imaging.files import read_picture
from ..imaging.picture import plain_colour
from ..toolkit.stages import Cache
from .plan import is_colour
from .records import file_signature

MAX_CACHED_PIXELS = 4_000_000  # more prepares fewer fabrics twice, and costs each worker about 70 bytes a pixel


def read_fabric(path: Path) -> Image:
    """Return the linear RGBA of a fabric's file, or of the plain colour that its name stands for."""
    return (plain_colour(path.name) if is_colour(path) else read_picture(path)).linear()


@dataclass(frozen=True)
class Fabric:
    """A fabric's linear RGBA pixels, and the cached stages that depend only on them."""

    texture: Image
    stages: Cache = field(default_factory=Cache)


class FabricCache:
    """Keeps the first fabrics that fit in `MAX_CACHED_PIXELS`.

    Every photo goes through the fabrics in the same order, so a least-recently-used cache would never have a hit.
    """

    def __init__(self) -> None:
        self._fabrics: dict[tuple[object, ...], Fabric] = {}
        self._lock = threading.Lock()

    @contextmanager
    def borrow(self, path: Path) -> Iterator[Fabric]:
        """Give one thread the sole use of a fabric. Another thread that asks for it meanwhile reads its own copy."""
        key = path, file_signature(path)
        with self._lock:
            fabric = self._fabrics.pop(key, None)
        fabric = fabric or Fabric(read_fabric(path))
        yield fabric
        with self._lock:
            if sum(each.texture[..., 0].size for each in (fabric, *self._fabrics.values())) <= MAX_CACHED_PIXELS:
                self._fabrics[key] = fabric


@lru_cache(maxsize=1)
def get_fabric_cache(output_folder: Path) -> FabricCache:
    """Return this process's cache for a batch. Starting on another batch drops it."""
    return FabricCache()
