"""The control that chooses a picture: a layer of any open image and, by the input's kind, a pattern, file or paths."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from gi.repository import GdkPixbuf, Gimp, GimpUi, Gtk, Pango

from ..choosing import candidate_layers
from ..declarations import Field
from ..memory import has_copy
from ..sources import Source
from ..subject import Subject
from .controls import SPACING, Controls

ICON_SIZE = 24
MOST_ICONS = 60  # each is a round trip to GIMP
THUMBNAIL_SIZE = 56
ASK_FOR_FILE, ASK_FOR_PATTERN, EDITED = Source("file"), Source("pattern"), Source("points")
PICTURES = ("png", "jpg", "jpeg", "tif", "tiff", "webp", "avif", "bmp", "gif")


class Picker(Gtk.Box):
    def __init__(
        self, field: Field, subject: Subject, controls: Controls, on_picked: Callable[[Source | None], object]
    ) -> None:
        super().__init__(spacing=SPACING, tooltip_text=field.help)
        self._field, self._subject, self._on_picked = field, subject, on_picked
        self._current: Source | None = None
        self._edited: Source | None = None
        self._offered: list[Source | None] = []
        self._store = Gtk.ListStore(GdkPixbuf.Pixbuf, str)
        self._combo = Gtk.ComboBox(model=self._store, popup_fixed_width=False)
        icon, text = Gtk.CellRendererPixbuf(), Gtk.CellRendererText(ellipsize=Pango.EllipsizeMode.MIDDLE)
        self._combo.pack_start(icon, False)
        self._combo.add_attribute(icon, "pixbuf", 0)
        self._combo.pack_start(text, True)
        self._combo.add_attribute(text, "text", 1)
        self._combo.connect("notify::popup-shown", self._on_popup, text)
        self._changed = self._combo.connect("changed", self._on_changed)
        self._fill()

        column = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING, valign=Gtk.Align.CENTER)
        column.add(controls.row(field.label, self._combo))
        self.pack_start(column, True, True, 0)
        self._thumbnail = Gtk.Image(width_request=THUMBNAIL_SIZE, height_request=THUMBNAIL_SIZE)
        self._patterns: GimpUi.PatternChooser | None = None
        self._column = column
        if field.kind == "texture":
            self.pack_start(self._thumbnail, False, False, 0)

    def show_source(self, source: Source | None) -> None:
        self._current = source
        is_pattern = source is not None and source.kind == "pattern"
        listed = ASK_FOR_PATTERN if is_pattern else source
        if source and source.kind == "points":
            listed, self._edited = EDITED, source
        with self._combo.handler_block(self._changed):
            if listed not in self._offered:
                self._offer(listed, Path(source.value).name if source and source.kind == "file" else _title(source))
            self._combo.set_active(self._offered.index(listed))
        if source and is_pattern:
            self._show_pattern(source.value)
        elif self._patterns:
            self._patterns.hide()

    def show_thumbnail(self, pixbuf: GdkPixbuf.Pixbuf | None) -> None:
        self._thumbnail.set_from_pixbuf(pixbuf)

    def _fill(self) -> None:
        field, subject = self._field, self._subject
        if not field.required:
            self._offer(None, "Found automatically" if field.kind == "lattice" else "None")
        if field.kind == "lattice":
            self._offer(EDITED, "Edited here")
        if field.kind in ("guide", "lattice") and (paths := subject.image.get_paths()):
            visible = tuple(path for path in paths if path.get_visible())
            if len(paths) > 1 and field.kind == "guide":
                self._offer(Source("paths", tuple(paths)), "All paths")
            if 1 < len(visible) < len(paths) and field.kind == "guide":
                self._offer(Source("paths", visible), "Visible paths")
            for path in paths:
                self._offer(Source("paths", (path,)), f"Path: {path.get_name()}")
        if subject.reopened and field.kind == "texture" and has_copy(subject.anchor, field.name):
            self._offer(Source("kept", subject.anchor), "Saved with the layer")
        for number, layer in enumerate(candidate_layers(field, subject)):
            image = layer.get_image()
            where = "" if image == subject.image else f"  ({image.get_name()})"
            checks = Gimp.PixbufTransparency.SMALL_CHECKS
            icon = layer.get_thumbnail(ICON_SIZE, ICON_SIZE, checks) if number < MOST_ICONS else None
            self._offer(Source("layer", layer), layer.get_name() + where, icon)
        if field.kind == "texture":
            self._offer(Source("sample"), Source("sample").name)
            self._offer(ASK_FOR_PATTERN, "GIMP pattern")
        if field.kind in ("texture", "lattice"):
            self._offer(ASK_FOR_FILE, "Open a file…")

    def _offer(self, source: Source | None, text: str, icon: GdkPixbuf.Pixbuf | None = None) -> None:
        self._offered.append(source)
        self._store.append([icon, text])

    def _on_popup(self, combo: Gtk.ComboBox, _: object, text: Gtk.CellRendererText) -> None:
        # Long names may widen the list, but not the dialog.
        text.set_property("width-chars", 44 if combo.get_property("popup-shown") else -1)

    def _on_changed(self, combo: Gtk.ComboBox) -> None:
        source = self._offered[combo.get_active()]
        if source == ASK_FOR_PATTERN:
            source = Source("pattern", self._patterns.get_resource() if self._patterns else Gimp.context_get_pattern())
        elif source == EDITED:
            source = self._edited
        elif source == ASK_FOR_FILE:
            source = self._ask_for_file() or self._current
        self._pick(source)

    def _pick(self, source: Source | None) -> None:
        self.show_source(source)
        self._on_picked(source)

    def _show_pattern(self, pattern: Gimp.Pattern) -> None:
        if self._patterns is None:
            self._patterns = GimpUi.PatternChooser.new(self._field.label, None, pattern)
            self._patterns.connect("resource-set", self._on_pattern_set)
            self._column.add(self._patterns)
        elif self._patterns.get_resource() != pattern:
            self._patterns.set_resource(pattern)
        self._patterns.show()

    def _on_pattern_set(self, chooser: GimpUi.PatternChooser, pattern: Gimp.Pattern, closing: bool) -> None:
        if chooser.get_visible() and pattern:
            self._pick(Source("pattern", pattern))

    def _ask_for_file(self) -> Source | None:
        dialog = Gtk.FileChooserNative.new(
            f"Choose the {self._field.label}", self.get_toplevel(), Gtk.FileChooserAction.OPEN, None, None
        )
        pictures, everything = Gtk.FileFilter(), Gtk.FileFilter()
        pictures.set_name("Lattices" if self._field.kind == "lattice" else "Pictures")
        for suffix in ("json",) if self._field.kind == "lattice" else PICTURES:
            pictures.add_pattern(f"*.{suffix}")
            pictures.add_pattern(f"*.{suffix.upper()}")
        everything.set_name("All files")
        everything.add_pattern("*")
        dialog.add_filter(pictures)
        dialog.add_filter(everything)
        if self._current and self._current.kind == "file":
            dialog.set_filename(self._current.value)
        path = dialog.get_filename() if dialog.run() == Gtk.ResponseType.ACCEPT else None
        dialog.destroy()
        return Source("file", path) if path else None


def _title(source: Source | None) -> str:
    if source is None:
        return "None"
    return "Saved with an earlier result" if source.kind == "kept" else ", ".join(i.get_name() for i in source.items)
