"""What a worker keeps: a photo's analysis for all its fabrics, and prepared fabrics for the next photo."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ..imaging.arrays import Image
from ..imaging.files import read_picture
from ..toolkit.stages import Cache
from ..tools.shared.fabric import plain_colour
from .plan import is_colour
from .records import state_of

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
