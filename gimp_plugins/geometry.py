"""Rectangles of pixels."""

from __future__ import annotations

from typing import NamedTuple


class Rect(NamedTuple):
    x: int
    y: int
    width: int
    height: int

    @property
    def empty(self) -> bool:
        return self.width <= 0 or self.height <= 0

    def moved(self, dx: int, dy: int) -> Rect:
        return self._replace(x=self.x + dx, y=self.y + dy)

    def within(self, other: Rect) -> Rect:
        left, top = max(self.x, other.x), max(self.y, other.y)
        width = min(self.x + self.width, other.x + other.width) - left
        height = min(self.y + self.height, other.y + other.height) - top
        return Rect(left, top, max(0, width), max(0, height))

    def joined(self, other: Rect) -> Rect:
        """Return the smallest rectangle that holds both."""
        left, top = min(self.x, other.x), min(self.y, other.y)
        right = max(self.x + self.width, other.x + other.width)
        return Rect(left, top, right - left, max(self.y + self.height, other.y + other.height) - top)

    def with_margin(self) -> Rect:
        """Add what surrounds a selection: more than any tool looks at, so that the preview shows some context."""
        margin = 8 + max(self.width, self.height) // 16
        return Rect(self.x - margin, self.y - margin, self.width + 2 * margin, self.height + 2 * margin)

    def bands(self, rows: int) -> list[Rect]:
        return [self.within(Rect(self.x, y, self.width, rows)) for y in range(self.y, self.y + self.height, rows)]
