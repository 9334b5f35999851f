"""A lit ball: drag its highlight to where the light comes from."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from gi.repository import Gdk, Gtk

from .pixbufs import pixbuf_of

SIZE = 72
RADIUS = SIZE / 2 - 1
FURTHEST = 0.98  # of the radius: a light at the very rim would shine from behind
KEY_STEP = 0.05
ARROWS = {Gdk.KEY_Left: (-1, 0), Gdk.KEY_Right: (1, 0), Gdk.KEY_Up: (0, 1), Gdk.KEY_Down: (0, -1)}

Direction = tuple[float, float, float]


class LightBall(Gtk.Button):  # a button, for the focus ring and the mnemonic
    def __init__(self, on_moved: Callable[[Direction], object]) -> None:
        super().__init__(relief=Gtk.ReliefStyle.NONE)
        self._on_moved = on_moved
        self._picture = Gtk.Image()
        self._direction: Direction = (0, 0, 0)
        self.add(self._picture)
        self.add_events(Gdk.EventMask.BUTTON1_MOTION_MASK)
        self.connect("button-press-event", self._on_pointer)
        self.connect("motion-notify-event", self._on_pointer)
        self.connect("key-press-event", self._on_key)
        self.connect("mnemonic-activate", lambda *_: self.grab_focus() or True)
        self.point_at((0, 0, 1))

    @property
    def direction(self) -> Direction:
        return self._direction

    def point_at(self, direction: Sequence[float]) -> None:
        x, y, z = (part / math.hypot(*direction) for part in direction)
        if (x, y, z) != self._direction:
            self._direction = x, y, z
            self._picture.set_from_pixbuf(pixbuf_of(_shaded(self._direction), SIZE, SIZE))

    def _on_pointer(self, widget: Gtk.Widget, event: Gdk.Event) -> bool:
        if event.type == Gdk.EventType.MOTION_NOTIFY and not event.state & Gdk.ModifierType.BUTTON1_MASK:
            return False
        self.grab_focus()
        centre_x, centre_y = self.get_allocated_width() / 2, self.get_allocated_height() / 2
        self._move_to((event.x - centre_x) / RADIUS, (centre_y - event.y) / RADIUS)
        return True

    def _on_key(self, widget: Gtk.Widget, event: Gdk.EventKey) -> bool:
        if step := ARROWS.get(event.keyval):
            self._move_to(self._direction[0] + step[0] * KEY_STEP, self._direction[1] + step[1] * KEY_STEP)
        return bool(step)

    def _move_to(self, x: float, y: float) -> None:
        excess = max(1.0, math.hypot(x, y) / FURTHEST)
        x, y = x / excess, y / excess
        self._on_moved((x, y, math.sqrt(1 - x * x - y * y)))


def _shaded(light: Direction) -> bytes:
    """Return RGBA of a matte ball, with a dot where it faces the light."""
    rgba = bytearray()
    for row in range(SIZE):
        for column in range(SIZE):
            x, y = (column + 0.5 - SIZE / 2) / RADIUS, (SIZE / 2 - row - 0.5) / RADIUS
            facing = x * light[0] + y * light[1] + math.sqrt(max(0.0, 1 - x * x - y * y)) * light[2]
            grey = 25 + 215 * min(1.0, max(0.0, facing)) ** 1.3
            dot = _edge(4 - RADIUS * math.hypot(x - light[0], y - light[1]))
            rgba.extend(round(grey + dot * (part - grey)) for part in (245, 140, 20))
            rgba.append(round(255 * _edge(RADIUS * (1 - math.hypot(x, y)))))
    return bytes(rgba)


def _edge(pixels_inside: float) -> float:
    return min(1.0, max(0.0, pixels_inside + 0.5))
