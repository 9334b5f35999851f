"""The list in which the layers to mix are ticked."""

from __future__ import annotations

from collections.abc import Callable

from gi.repository import GdkPixbuf, Gimp, Gtk, Pango

from ..sources import all_layers
from ..subject import Subject

ICON_SIZE = 24
MOST_ICONS = 60  # each is a round trip to GIMP
MOST_HEIGHT = 4 * (ICON_SIZE + 5)
TICKED, ICON, NAME = range(3)


class LayerList(Gtk.Box):
    """`on_changed` is given the ticked layers, from the bottom. There is always at least one."""

    def __init__(self, subject: Subject, on_changed: Callable[[list[Gimp.Layer]], object]) -> None:
        super().__init__(orientation=Gtk.Orientation.VERTICAL, spacing=2)
        self._on_changed = on_changed
        barred = [subject.anchor, *all_layers(subject.anchor)] if subject.reopened else []
        self._layers = [layer for layer in all_layers(subject.image) if layer not in barred]
        self._store = Gtk.ListStore(bool, GdkPixbuf.Pixbuf, str)
        for number, layer in enumerate(self._layers):
            checks = Gimp.PixbufTransparency.SMALL_CHECKS
            icon = layer.get_thumbnail(ICON_SIZE, ICON_SIZE, checks) if number < MOST_ICONS else None
            self._store.append([layer in subject.layers, icon, layer.get_name()])

        rows = Gtk.TreeView(model=self._store, headers_visible=False, activate_on_single_click=True)
        rows.append_column(Gtk.TreeViewColumn("", Gtk.CellRendererToggle(), active=TICKED))
        rows.append_column(Gtk.TreeViewColumn("", Gtk.CellRendererPixbuf(), pixbuf=ICON))
        rows.append_column(Gtk.TreeViewColumn("", Gtk.CellRendererText(ellipsize=Pango.EllipsizeMode.END), text=NAME))
        rows.get_selection().set_mode(Gtk.SelectionMode.NONE)
        rows.connect("row-activated", self._on_activated)
        scroller = Gtk.ScrolledWindow(
            hscrollbar_policy=Gtk.PolicyType.NEVER,
            shadow_type=Gtk.ShadowType.IN,
            height_request=min(MOST_HEIGHT, len(self._layers) * (ICON_SIZE + 5)) + 2,
        )
        scroller.add(rows)
        heading = (
            "Layers to mix, from the bottom up"
            if len(self._layers) > 1
            else "To mix more, add them with File > Open as Layers."
        )
        self.add(Gtk.Label(label=heading, xalign=0, wrap=True, max_width_chars=1))
        self.add(scroller)

    def _on_activated(self, rows: Gtk.TreeView, path: Gtk.TreePath, column: Gtk.TreeViewColumn) -> None:
        row = self._store[path]
        if not row[TICKED] or sum(each[TICKED] for each in self._store) > 1:
            row[TICKED] = not row[TICKED]
            ticked = [layer for layer, each in zip(self._layers, self._store, strict=True) if each[TICKED]]
            self._on_changed(ticked[::-1])
