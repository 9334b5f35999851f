"""The mode in which a drag moves the fabric."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from .pointer import Mode, Point


class Offset:
    """Turns a drag into an offset in percent of the selection, whose `size` in pixels the worker reports."""

    def __init__(self) -> None:
        self.size = 1.0, 1.0
        self._start: tuple[Point, Sequence[float]] = Point(0, 0, 1), (0, 0)

    def start(self, point: Point, offset: Sequence[float]) -> None:
        self._start = point, offset

    def at(self, point: Point) -> list[float]:
        start, offset = self._start
        return [
            round(offset[axis] + 100 * (point[axis] - start[axis]) / max(1.0, self.size[axis]), 1) for axis in (0, 1)
        ]


class MoveMode(Mode):
    """Without a way to `get` and `put` an offset, a drag only pans."""

    def __init__(
        self,
        offset: Offset,
        get: Callable[[], Sequence[float]] | None = None,
        put: Callable[[list[float]], object] | None = None,
    ) -> None:
        self._offset, self._get, self._put = offset, get, put
        self.drags = get is not None
        self.label = "Move" if self.drags else "Look"
        self.cursor = "move"
        self.hint = "Drag to place it. The wheel zooms." if self.drags else "The wheel zooms. Drag to look around."

    def start_drag(self, point: Point, *, secondary: bool) -> None:
        if self._get:
            self._offset.start(point, self._get())

    def drag(self, point: Point) -> None:
        if self._put:
            self._put(self._offset.at(point))
