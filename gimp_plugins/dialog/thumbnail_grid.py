"""A scrolling grid of thumbnails. It has widgets only for those in view, so the length of its list costs nothing."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from gi.repository import Gdk, GdkPixbuf, Gtk, Pango

from ..sources import Source
from .offers import Offer
from .thumbnails import SIDE, Thumbnails, squared

COLUMNS, ROWS = 6, 2
PAGE = COLUMNS * ROWS
STEPS = {
    Gdk.KEY_Left: -1,
    Gdk.KEY_Right: 1,
    Gdk.KEY_Up: -COLUMNS,
    Gdk.KEY_Down: COLUMNS,
    Gdk.KEY_Page_Up: -PAGE,
    Gdk.KEY_Page_Down: PAGE,
}
NOTCHES = {Gdk.ScrollDirection.UP: -1, Gdk.ScrollDirection.DOWN: 1}
TYPING_PAUSE = 1000  # milliseconds, after which a letter starts another name
SHORTCUT_KEYS = Gdk.ModifierType.CONTROL_MASK | Gdk.ModifierType.MOD1_MASK
UNREADABLE_ICON = "gimp-image"


class ThumbnailGrid(Gtk.EventBox):
    """A click, an arrow key or the first letters of a name call `on_picked`, which is to call `show_chosen`."""

    def __init__(self, on_picked: Callable[[Source], object]) -> None:
        super().__init__(can_focus=True)
        self._on_picked = on_picked
        self._offers: Sequence[Offer] = ()
        self._chosen: Source | None = None
        self._thumbnails = Thumbnails(self._refresh)
        self._lent: dict[Source, GdkPixbuf.Pixbuf] = {}
        self._typed, self._typed_at = "", 0
        self._rows = Gtk.Adjustment(step_increment=1, page_increment=ROWS, page_size=ROWS)
        self._rows.connect("value-changed", lambda _: self._refresh())

        self._tiles = [self._tile(number) for number in range(PAGE)]
        table = Gtk.Grid(column_homogeneous=True, row_homogeneous=True)
        for number, tile in enumerate(self._tiles):
            table.attach(tile, number % COLUMNS, number // COLUMNS, 1, 1)
        self._hint = Gtk.Label(justify=Gtk.Justification.CENTER, ellipsize=Pango.EllipsizeMode.MIDDLE, sensitive=False)
        self._hint.set_max_width_chars(1)  # a long name must not widen the panel
        self._hint.set_no_show_all(True)
        table.attach(self._hint, 0, 0, COLUMNS, ROWS)
        self._scrollbar = Gtk.Scrollbar(orientation=Gtk.Orientation.VERTICAL, adjustment=self._rows)
        box = Gtk.Box()
        box.get_style_context().add_class("thumbnails")
        box.pack_start(table, True, True, 0)
        box.pack_start(self._scrollbar, False, False, 0)
        self.add(box)

        self.add_events(Gdk.EventMask.SCROLL_MASK | Gdk.EventMask.SMOOTH_SCROLL_MASK)
        self.connect("scroll-event", self._on_scroll)
        self.connect("key-press-event", self._on_key)
        self.connect("destroy", lambda _: self._thumbnails.want(()))

    def show_offers(self, offers: Sequence[Offer], hint: str) -> None:
        """List these, with the chosen one in view; or show `hint` if there are none."""
        self._offers = offers
        self._hint.set_text(hint)
        self._hint.set_visible(not offers)
        self._scrollbar.set_child_visible(len(offers) > PAGE)
        self._rows.set_upper(max(ROWS, math.ceil(len(offers) / COLUMNS)))
        self._rows.set_value(0)
        self.show_chosen(self._chosen)

    def show_chosen(self, source: Source | None) -> None:
        """Mark a source, and scroll no further than brings it into view."""
        self._chosen = source
        if (place := self._place_of_chosen()) is not None:
            self._rows.set_value(round(self._rows.get_value()))
            self._rows.clamp_page(place // COLUMNS, place // COLUMNS + 1)
        self._refresh()

    def lend_picture(self, source: Source, picture: GdkPixbuf.Pixbuf) -> None:
        """Take a picture to show for a source whose own cannot be read here."""
        self._lent[source] = squared(picture)
        self._refresh()

    def _tile(self, number: int) -> Gtk.Button:
        tile = Gtk.Button(can_focus=False, halign=Gtk.Align.CENTER)
        tile.add(Gtk.Image(width_request=SIDE, height_request=SIDE))
        tile.connect("clicked", lambda _: self._pick(self._first() + number))
        return tile

    def _first(self) -> int:
        return COLUMNS * round(self._rows.get_value())

    def _place_of_chosen(self) -> int | None:
        return next((place for place, offer in enumerate(self._offers) if offer.source == self._chosen), None)

    def _refresh(self) -> None:
        in_view = self._offers[self._first() : self._first() + PAGE]
        for number, tile in enumerate(self._tiles):
            tile.set_child_visible(number < len(in_view))  # it keeps its room
        for tile, offer in zip(self._tiles, in_view, strict=False):
            self._show_on(tile, offer)
        self._thumbnails.want([offer.source for offer in in_view if offer.source])

    def _show_on(self, tile: Gtk.Button, offer: Offer) -> None:
        assert offer.source is not None
        own, lent = self._thumbnails.made.get(offer.source), self._lent.get(offer.source)
        picture = (lent or own) if offer.source.kind == "kept" else (own or lent)  # a copy's own is its result's
        if picture is None and offer.source in self._thumbnails.made:
            tile.get_child().set_from_icon_name(UNREADABLE_ICON, Gtk.IconSize.LARGE_TOOLBAR)
        else:
            tile.get_child().set_from_pixbuf(picture)
        if tile.get_tooltip_text() != offer.text:
            tile.set_tooltip_text(offer.text)
            tile.get_accessible().set_name(offer.text)
        style = tile.get_style_context()
        (style.add_class if offer.source == self._chosen else style.remove_class)("chosen")

    def _pick(self, place: int) -> None:
        self.grab_focus()
        source = self._offers[max(0, min(place, len(self._offers) - 1))].source if self._offers else None
        if source and source != self._chosen:
            self._on_picked(source)
        else:
            self.show_chosen(self._chosen)

    def _on_scroll(self, widget: Gtk.Widget, event: Gdk.EventScroll) -> bool:
        """Scroll a row for each notch. A grid that shows all it has leaves the wheel to the panel."""
        is_smooth = event.direction == Gdk.ScrollDirection.SMOOTH
        self._rows.set_value(self._rows.get_value() + (event.delta_y if is_smooth else NOTCHES.get(event.direction, 0)))
        return len(self._offers) > PAGE

    def _on_key(self, widget: Gtk.Widget, event: Gdk.EventKey) -> bool:
        letter = chr(Gdk.keyval_to_unicode(event.keyval))
        if event.state & SHORTCUT_KEYS:
            return False
        if event.keyval in STEPS:
            place = self._place_of_chosen()
            self._pick(self._first() if place is None else place + STEPS[event.keyval])
        elif event.keyval in (Gdk.KEY_Home, Gdk.KEY_End):
            self._pick(0 if event.keyval == Gdk.KEY_Home else len(self._offers))
        elif letter.isprintable():
            self._typed = (self._typed if event.time - self._typed_at < TYPING_PAUSE else "") + letter.casefold()
            self._typed_at = event.time
            self._pick_by_name(self._typed)
        else:
            return False
        return True

    def _pick_by_name(self, start: str) -> None:
        places = (place for place, offer in enumerate(self._offers) if offer.text.casefold().startswith(start))
        if (place := next(places, None)) is not None:
            self._pick(place)
