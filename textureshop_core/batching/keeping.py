"""What a worker keeps: a photo's analysis for all its fabrics, and prepared fabrics for the next photo."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from ..imaging.arrays import Box, Image
from ..imaging.files import read_picture
from ..tools.job import Cache
from ..tools.sources import plain_colour
from .plan import is_colour
from .records import state_of

T = TypeVar("T")

FABRIC_STAGES = ("texture", "regular", "fabric")  # those of Retexture that do not depend on the photo
SHELF_PIXELS = 4_000_000  # of fabrics, at about 70 bytes each


def read_fabric(path: Path) -> Image:
    """Return the linear RGBA of a fabric's file, or of the plain colour that its name stands for."""
    return (plain_colour(path.name) if is_colour(path) else read_picture(path)).linear()


@dataclass(frozen=True)
class Bolt:
    """A fabric's linear pixels, and what has been prepared from them."""

    texture: Image
    stages: Cache = field(default_factory=Cache)


class Shelf:
    """Keeps the first fabrics that fit. Every photo goes through them in order, so the latest would never be reused."""

    def __init__(self) -> None:
        self._bolts: dict[tuple[object, ...], Bolt] = {}
        self._lock = threading.Lock()

    @contextmanager
    def lent(self, path: Path) -> Iterator[Bolt]:
        """Lend a fabric to one thread; another that wants it meanwhile reads its own."""
        key = path, state_of(path)
        with self._lock:
            bolt = self._bolts.pop(key, None)
        bolt = bolt or Bolt(read_fabric(path))
        yield bolt
        with self._lock:
            if sum(each.texture[..., 0].size for each in (bolt, *self._bolts.values())) <= SHELF_PIXELS:
                self._bolts[key] = bolt


def _copied_stages(cache: Cache) -> dict[str, tuple[tuple[Any, ...], Any]]:
    """A stage may be a cache itself, as that of a panel's own fabric is, and two threads must not share one."""
    stages = dict(cache._stages)
    for stage, (key, held) in cache._stages.items():
        if isinstance(held, Cache):
            stages[stage] = key, (own := Cache())
            own._stages = _copied_stages(held)
    return stages


class OutfitCache(Cache):
    """Holds a photo's stages itself, and leaves the fabric's to `fabric_stages`."""

    def __init__(self) -> None:
        super().__init__()
        self.fabric_stages = Cache()

    def copy(self) -> OutfitCache:
        """Return a cache for another thread, which shares this one's arrays."""
        other = OutfitCache()
        other._stages = _copied_stages(self)
        return other

    def get(self, stage: str, key: tuple[Any, ...], compute: Callable[[], T]) -> T:
        if stage in FABRIC_STAGES:
            return self.fabric_stages.get(stage, key, compute)
        return super().get(stage, key, compute)

    def call(self, stage: str, function: Callable[..., T], *arguments: Any) -> T:
        """Keep each strip of a large photo's coordinates and light, where a dialog's cache keeps only the last."""
        boxes = [argument for argument in arguments if isinstance(argument, Box)]
        return super().call(f"{stage} {boxes}" if boxes else stage, function, *arguments)
