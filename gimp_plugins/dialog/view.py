"""The preview's picture: before or after, fitted or at 100%, and dragging on it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from gi.repository import Gdk, GdkPixbuf, GLib, Gtk, Pango

from ..geometry import Rect
from .controls import SPACING
from .editor import Editor
from .mnemonics import Mnemonics

SMALLEST = 420, 380
GRIP = 8  # screen pixels within which a click takes a point
LARGEST_ZOOM = 3  # a tiny photo stretched any further is only a blur


class View(Gtk.Box):
    """`on_changed` is called when `wanted()` changes. `on_drag(dx, dy, is_start)` counts the photo's pixels.

    While the `editor` is active it gets the pointer instead, at the picture's position plus `origin`.
    """

    def __init__(
        self, size: tuple[int, int], mnemonic: Mnemonics, on_changed: Callable[[], object],
        on_drag: Callable[[float, float, bool], object] | None,
    ) -> None:
        super().__init__(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING)
        self._size, self._on_changed, self._on_drag = size, on_changed, on_drag
        self._pictures: tuple[GdkPixbuf.Pixbuf, GdkPixbuf.Pixbuf, Rect] | None = None
        self.editor: Editor | None = None
        self.origin = (0, 0)
        self._room = (0, 0)
        self._grabbed: tuple[float, float, float, float, bool] | None = None

        self._picture = Gtk.Image()
        self._canvas = Gtk.Layout()
        self._canvas.put(self._picture, 0, 0)
        self._canvas.add_events(
            Gdk.EventMask.BUTTON_PRESS_MASK | Gdk.EventMask.BUTTON_RELEASE_MASK | Gdk.EventMask.BUTTON_MOTION_MASK
        )
        self._canvas.connect("button-press-event", self._on_press)
        self._canvas.connect("button-release-event", lambda *_: self.editor and self.editor.release())
        self._canvas.connect("motion-notify-event", self._on_motion)
        self._canvas.connect("size-allocate", lambda *_: GLib.idle_add(self._on_resized))
        self._canvas.connect("realize", self._set_cursor)
        self._scroller = Gtk.ScrolledWindow(shadow_type=Gtk.ShadowType.IN, overlay_scrolling=False)
        self._scroller.set_size_request(*SMALLEST)
        self._scroller.add(self._canvas)
        self._scrolls = self._scroller.get_hadjustment(), self._scroller.get_vadjustment()
        for scroll in self._scrolls:
            scroll.connect("value-changed", lambda _: on_changed())

        self._problem = Gtk.Label(wrap=True, wrap_mode=Pango.WrapMode.WORD_CHAR, selectable=True, max_width_chars=40)
        self._problem.set_xalign(0)
        self._warning = Gtk.Box(spacing=SPACING, no_show_all=True)
        self._warning.pack_start(Gtk.Image(icon_name="dialog-warning", pixel_size=24, visible=True), False, False, 0)
        self._warning.pack_start(self._problem, True, True, 0)
        self._problem.show()

        self.pack_start(self._scroller, True, True, 0)
        self.pack_start(self._warning, False, False, 0)
        self.pack_start(self._toolbar(mnemonic), False, False, 0)

    def wanted(self) -> dict[str, Any] | None:
        """Return the request's `view`, or None while there is no room to show anything."""
        if min(self._room) <= 1:
            return None
        if not self._actual.get_active():
            return {"fit": list(self._room)}
        return {"window": list(self._seen())}

    def show_pictures(
        self, before: GdkPixbuf.Pixbuf, after: GdkPixbuf.Pixbuf, covered: Rect, size: tuple[int, int]
    ) -> None:
        """Show pictures of the part `covered` of a whole of this `size`, at whatever scale they have."""
        self._pictures = before, after, covered
        if size != self._size:
            self._size = size
            self._on_zoomed(self._actual)
        self._draw()

    def show_status(self, text: str, *, busy: bool) -> None:
        self._status.set_text(text)
        self._spinner.set_property("active", busy)

    def show_problem(self, text: str, *, dimming: bool = True) -> None:
        self._problem.set_text(text)
        self._warning.set_visible(bool(text))
        self._picture.set_opacity(0.35 if text and dimming else 1)

    def _toolbar(self, mnemonic: Mnemonics) -> Gtk.Box:
        compare, self._before, after = _switch(
            mnemonic, ("Before", "Show the photo as it is."), ("After", "Show the result.")
        )
        after.set_active(True)
        zoom, _, self._actual = _switch(
            mnemonic, ("Fit", "Show the whole selection."),
            ("100%", "Show the final pixels. Scroll, or drag with the middle button, to look around."),
        )
        self._before.connect("toggled", lambda _: self._draw())
        self._actual.connect("toggled", self._on_zoomed)
        self._spinner = Gtk.Spinner()
        self._status = Gtk.Label(xalign=0, ellipsize=Pango.EllipsizeMode.END, max_width_chars=1)
        bar = Gtk.Box(spacing=2 * SPACING)
        bar.pack_start(compare, False, False, 0)
        bar.pack_start(self._spinner, False, False, 0)
        bar.pack_start(self._status, True, True, 0)
        bar.pack_start(zoom, False, False, 0)
        return bar

    def _seen(self) -> Rect:
        left, top = (int(scroll.get_value()) for scroll in self._scrolls)
        return Rect(left, top, *self._room).within(Rect(0, 0, *self._size))

    def _zoom(self) -> float:
        if self._actual.get_active():
            return 1
        return min(self._room[0] / self._size[0], self._room[1] / self._size[1], LARGEST_ZOOM)

    def _corner(self) -> tuple[int, int]:
        left, top = (max(0, round((self._room[axis] - self._size[axis] * self._zoom()) / 2)) for axis in (0, 1))
        return left, top

    def _pointed_at(self, event: Gdk.Event) -> tuple[float, float]:
        x, y = ((at - corner + 0.5) / self._zoom() - 0.5 + origin
                for at, corner, origin in zip((event.x, event.y), self._corner(), self.origin, strict=True))
        return round(x, 2), round(y, 2)

    def _draw(self) -> None:
        if self._pictures is None or min(self._room) <= 1:
            return
        before, after, covered = self._pictures
        pixbuf, zoom = before if self._before.get_active() else after, self._zoom()
        if zoom * covered.width > 2 * self._room[0] or zoom * covered.height > 2 * self._room[1]:
            pixbuf, covered = self._visible_part(pixbuf, covered)
        size = max(1, round(covered.width * zoom)), max(1, round(covered.height * zoom))
        if size != (pixbuf.get_width(), pixbuf.get_height()):
            pixbuf = pixbuf.scale_simple(*size, GdkPixbuf.InterpType.BILINEAR)
        left, top = self._corner()
        self._picture.set_from_pixbuf(pixbuf)
        self._canvas.move(self._picture, left + round(covered.x * zoom), top + round(covered.y * zoom))

    def _visible_part(self, pixbuf: GdkPixbuf.Pixbuf, covered: Rect) -> tuple[GdkPixbuf.Pixbuf, Rect]:
        """Cut the fitted picture, which stands in until the 100% one comes, so as not to enlarge all of it."""
        scale = pixbuf.get_width() / covered.width
        part = Rect(*(max(1, round(number * scale)) for number in self._seen()))
        part = part.within(Rect(0, 0, pixbuf.get_width(), pixbuf.get_height()))
        if part.empty or not self._actual.get_active():
            return pixbuf, covered
        return pixbuf.new_subpixbuf(*part), Rect(*(round(number / scale) for number in part))

    def _on_resized(self) -> None:
        room = self._canvas.get_allocated_width(), self._canvas.get_allocated_height()
        if room != self._room:
            self._room = room
            self._draw()
            self._on_changed()

    def _on_zoomed(self, button: Gtk.ToggleButton) -> None:
        self._canvas.set_size(*(self._size if button.get_active() else (1, 1)))
        for scroll, whole, room in zip(self._scrolls, self._size, self._room, strict=True):
            scroll.set_value((whole - room) / 2 if button.get_active() else 0)
        self._draw()
        self._on_changed()

    def _set_cursor(self, canvas: Gtk.Layout) -> None:
        if self._on_drag:
            canvas.get_bin_window().set_cursor(Gdk.Cursor.new_from_name(canvas.get_display(), "move"))

    def _on_press(self, canvas: Gtk.Layout, event: Gdk.EventButton) -> bool:
        if self.editor and self.editor.active and event.button != 2 and not event.state & Gdk.ModifierType.SHIFT_MASK:
            self._grabbed = None
            if event.type == Gdk.EventType.BUTTON_PRESS:
                removing = event.button == 3 or bool(event.state & Gdk.ModifierType.CONTROL_MASK)
                self.editor.press(*self._pointed_at(event), GRIP / self._zoom(), removing=removing)
            return True
        pans = self._on_drag is None or event.button != 1 or bool(event.state & Gdk.ModifierType.SHIFT_MASK)
        self._grabbed = event.x_root, event.y_root, self._scrolls[0].get_value(), self._scrolls[1].get_value(), pans
        if self._on_drag and not pans:
            self._on_drag(0, 0, True)
        return True

    def _on_motion(self, canvas: Gtk.Layout, event: Gdk.EventMotion) -> bool:
        if self._grabbed is None:
            if self.editor:
                self.editor.move(*self._pointed_at(event))
            return False
        x, y, left, top, pans = self._grabbed
        dx, dy = event.x_root - x, event.y_root - y
        if pans:
            self._scrolls[0].set_value(left - dx)
            self._scrolls[1].set_value(top - dy)
        elif self._on_drag:
            self._on_drag(dx / self._zoom(), dy / self._zoom(), False)
        return True


def _switch(mnemonic: Mnemonics, *choices: tuple[str, str]) -> tuple[Gtk.Widget, ...]:
    """Return a box of radio buttons, and then those buttons."""
    box = Gtk.Box(spacing=SPACING)
    buttons: list[Gtk.RadioButton] = []
    for label, tooltip in choices:
        button = Gtk.RadioButton.new_with_mnemonic_from_widget(buttons[0] if buttons else None, mnemonic(label))
        button.set_tooltip_text(tooltip)
        box.add(button)
        buttons.append(button)
    return box, *buttons
