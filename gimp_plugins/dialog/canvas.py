"""The preview's picture, which zooms and pans, and hands the mouse to a `Mode`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from gi.repository import Gdk, GdkPixbuf, GLib, Gtk

from ..geometry import Rect
from .pixbufs import paint_line, paint_scaled
from .pointer import Mode, Point
from .viewport import Viewport

SMALLEST = 420, 340
CLICK_SLACK = 4  # screen pixels that the pointer may move in a click
LEFT, MIDDLE, RIGHT = 1, 2, 3


@dataclass
class _Press:
    """A button that is down. `screen` and `scroll` are as they were then, and `last` is on the canvas."""

    point: Point
    screen: tuple[float, float]
    scroll: tuple[float, float]
    last: tuple[float, float]
    button: int
    secondary: bool
    pans: bool
    moved: bool = False


class Canvas(Gtk.ScrolledWindow):
    """`on_changed` is called when the `viewport` changes. `origin` is where the picture lies on the photo's layer."""

    def __init__(self, size: tuple[int, int], on_changed: Callable[[], object]) -> None:
        super().__init__(shadow_type=Gtk.ShadowType.IN, overlay_scrolling=False)
        self.viewport, self.origin = Viewport(size), (0, 0)
        self._on_changed, self._mode = on_changed, Mode()
        self._pictures: list[tuple[GdkPixbuf.Pixbuf, Rect]] = []
        self._shown: tuple[GdkPixbuf.Pixbuf, Rect] | None = None
        self._press: _Press | None = None
        self._wheel = 0.0

        self._image, self._layout = Gtk.Image(), Gtk.Layout()
        self._layout.put(self._image, 0, 0)
        events = Gdk.EventMask
        self._layout.add_events(
            events.BUTTON_PRESS_MASK
            | events.BUTTON_RELEASE_MASK
            | events.BUTTON_MOTION_MASK
            | events.SCROLL_MASK
            | events.SMOOTH_SCROLL_MASK
        )
        self._layout.connect("button-press-event", self._on_press)
        self._layout.connect("button-release-event", self._on_release)
        self._layout.connect("motion-notify-event", self._on_motion)
        self._layout.connect("scroll-event", self._on_wheel)
        self._layout.connect("size-allocate", lambda *_: GLib.idle_add(self._on_resized))
        self._layout.connect("realize", lambda _: self.use(self._mode))
        self.set_size_request(*SMALLEST)
        self.add(self._layout)
        self._scrolls = self.get_hadjustment(), self.get_vadjustment()
        for scroll in self._scrolls:
            scroll.connect("value-changed", self._on_scrolled)

    def use(self, mode: Mode) -> None:
        self._mode = mode
        if window := self._layout.get_bin_window():
            window.set_cursor(Gdk.Cursor.new_from_name(window.get_display(), mode.cursor))

    def show_pictures(self, pictures: list[tuple[GdkPixbuf.Pixbuf, Rect]], size: tuple[int, int]) -> None:
        """Show pictures, bottom first, each stretched over its part of a whole of this `size`."""
        self._pictures = pictures
        if size != self.viewport.size:
            self.viewport.size = size
            self.zoom_to(self.viewport.chosen)
        if not (self._press and self._press.moved and self._mode.pen(self._press.secondary)):  # a stroke is under way
            self._draw()

    def dim(self, dimmed: bool) -> None:
        self._image.set_opacity(0.35 if dimmed else 1)

    def zoom_to(self, zoom: float | None, pivot: tuple[float, float] | None = None) -> None:
        viewport = self.viewport
        viewport.zoom_to(zoom, pivot or (viewport.room[0] / 2, viewport.room[1] / 2))
        wanted = viewport.scroll
        self._layout.set_size(*(viewport.extent if zoom else (1, 1)))
        self._scroll_to(*wanted)
        self._draw()
        self._on_changed()

    def _scroll_to(self, x: float, y: float) -> None:
        self._scrolls[0].set_value(x)
        self._scrolls[1].set_value(y)
        self.viewport.scroll = self._scrolls[0].get_value(), self._scrolls[1].get_value()

    def _draw(self) -> None:
        viewport, visible = self.viewport, self.viewport.visible()
        if visible.empty or not self._pictures:
            return
        shown = GdkPixbuf.Pixbuf.new(GdkPixbuf.Colorspace.RGB, True, 8, visible.width, visible.height)
        shown.fill(0)
        left, top = viewport.corner[0] - visible.x, viewport.corner[1] - visible.y
        for pixbuf, covered in self._pictures:
            paint_scaled(shown, pixbuf, Rect(*(round(number * viewport.zoom) for number in covered)).moved(left, top))
        self._shown = shown, visible
        self._image.set_from_pixbuf(shown)
        self._layout.move(self._image, visible.x, visible.y)

    def _point(self, event: Gdk.Event) -> Point:
        x, y = self.viewport.on_picture(event.x, event.y)
        return Point(round(x + self.origin[0], 2), round(y + self.origin[1], 2), 1 / self.viewport.zoom)

    def _on_resized(self) -> None:
        room = self._layout.get_allocated_width(), self._layout.get_allocated_height()
        if room != self.viewport.room:
            self.viewport.room = room
            self._on_scrolled()

    def _on_scrolled(self, *_: object) -> None:
        self.viewport.scroll = self._scrolls[0].get_value(), self._scrolls[1].get_value()
        self._draw()
        self._on_changed()

    def _on_wheel(self, layout: Gtk.Layout, event: Gdk.EventScroll) -> bool:
        """Zoom about the pointer. A touchpad sends a step in many small parts."""
        steps = {Gdk.ScrollDirection.UP: 1, Gdk.ScrollDirection.DOWN: -1, Gdk.ScrollDirection.SMOOTH: -event.delta_y}
        self._wheel += steps.get(event.direction, 0)
        if abs(self._wheel) >= 1:
            pivot = event.x - self.viewport.scroll[0], event.y - self.viewport.scroll[1]
            self.zoom_to(self.viewport.stepped(1 if self._wheel > 0 else -1), pivot)
            self._wheel = 0
        return True

    def _on_press(self, layout: Gtk.Layout, event: Gdk.EventButton) -> bool:
        if event.type == Gdk.EventType.BUTTON_PRESS and event.button in (LEFT, MIDDLE, RIGHT) and not self._press:
            secondary = event.button == RIGHT or bool(event.state & Gdk.ModifierType.CONTROL_MASK)
            pans = event.button == MIDDLE or bool(event.state & Gdk.ModifierType.SHIFT_MASK) or not self._mode.drags
            self._press = _Press(
                self._point(event),
                (event.x_root, event.y_root),
                self.viewport.scroll,
                (event.x, event.y),
                event.button,
                secondary,
                pans,
            )
        return True

    def _on_motion(self, layout: Gtk.Layout, event: Gdk.EventMotion) -> bool:
        press = self._press
        if press is None:
            return False
        dx, dy = event.x_root - press.screen[0], event.y_root - press.screen[1]
        if not press.moved and math.hypot(dx, dy) <= CLICK_SLACK:
            return True
        if press.pans:
            self._scroll_to(press.scroll[0] - dx, press.scroll[1] - dy)
        else:
            if not press.moved:
                self._mode.start_drag(press.point, secondary=press.secondary)
            self._mode.drag(self._point(event))
            self._trace(press, (event.x, event.y))
        press.moved = True
        return True

    def _trace(self, press: _Press, to: tuple[float, float]) -> None:
        pen = self._mode.pen(press.secondary)
        if pen and self._shown:
            shown, visible = self._shown
            start, end = ((x - visible.x, y - visible.y) for x, y in (press.last, to))
            paint_line(shown, start, end, pen.colour, pen.radius)
            self._image.set_from_pixbuf(shown)
        press.last = to

    def _on_release(self, layout: Gtk.Layout, event: Gdk.EventButton) -> bool:
        press = self._press
        if press and event.button == press.button:
            self._press = None
            if press.moved and not press.pans:
                self._mode.end_drag()
            elif not press.moved and press.button != MIDDLE:
                self._mode.click(press.point, secondary=press.secondary)
        return True
