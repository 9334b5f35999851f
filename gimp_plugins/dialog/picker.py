"""The control that chooses a picture: a layer of any open image and, by the input's kind, a pattern, file or paths."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from gi.repository import GdkPixbuf, Gimp, GimpUi, Gtk, Pango

from ..declarations import Field
from ..sources import Source
from ..subject import Subject
from .colours import pick_colour
from .controls import SPACING, Controls
from .fabric_browser import FabricBrowser
from .files import LATTICES, PICTURES, ask_for_path
from .offers import ASK_FOR_COLOUR, ASK_FOR_FILE, ASK_FOR_PATTERN, EDITED, offer_of, offers
from .thumbnails import Thumbnails, squared, thumbnail_of
from .wheel import scroll_instead

ICON_SIZE = 24
MOST_ICONS = 60  # each is a round trip to GIMP
THUMBNAIL_SIZE = 56
LONGEST_LABEL = 18  # letters of a layer's name, which leave room for the list beside it


def picker_for(
    field: Field, subject: Subject, controls: Controls, on_picked: Callable[[Source | None], object]
) -> FabricBrowser | Picker | PathPickers:
    """Return the control that chooses this input."""
    kind = FabricBrowser if field.is_swatch else PathPickers if field.kind == "points" else Picker
    return kind(field, subject, controls, on_picked)


class Picker(Gtk.Box):
    """A drop-down list of the pictures that an input can take. `on_picked` hears of the user's choices only."""

    def __init__(
        self, field: Field, subject: Subject, controls: Controls, on_picked: Callable[[Source | None], object]
    ) -> None:
        super().__init__(spacing=SPACING, tooltip_text=field.help)
        self._field, self._on_picked = field, on_picked
        self._home = subject.image
        self._icons = Thumbnails(self._show_icons)
        self._current: Source | None = None
        self._edited: Source | None = None
        self._colour_row: int | None = None
        self._offered: list[Source | None] = []
        self._store = Gtk.ListStore(GdkPixbuf.Pixbuf, str)
        # With a wrap width the list drops down. Without, GTK puts the chosen row over the box, and scrolls to blank.
        self.combo = Gtk.ComboBox(model=self._store, popup_fixed_width=False, wrap_width=1)
        scroll_instead(self.combo)
        icon, text = Gtk.CellRendererPixbuf(xpad=3), Gtk.CellRendererText(ellipsize=Pango.EllipsizeMode.MIDDLE)
        self.combo.pack_start(icon, False)
        self.combo.add_attribute(icon, "pixbuf", 0)
        self.combo.pack_start(text, True)
        self.combo.add_attribute(text, "text", 1)
        self.combo.connect("notify::popup-shown", self._on_popup, text)
        self._changed = self.combo.connect("changed", self._on_changed)
        self._fill(subject)

        column = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING, valign=Gtk.Align.CENTER)
        column.add(controls.row(field.label, self.combo))
        self.pack_start(column, True, True, 0)
        self._thumbnail = Gtk.Image(width_request=THUMBNAIL_SIZE, height_request=THUMBNAIL_SIZE)
        self._patterns: GimpUi.PatternChooser | None = None
        self._column = column
        if field.kind == "texture":
            self.pack_start(self._thumbnail, False, False, 0)

    def show_source(self, source: Source | None) -> None:
        if source != self._current:
            self._thumbnail.clear()
        self._current = source
        is_pattern = source is not None and source.kind == "pattern" and source not in self._offered
        listed = ASK_FOR_PATTERN if is_pattern else source
        if source and source.kind == "points":
            listed, self._edited = EDITED, source
        elif source and source.kind == "colour" and source not in self._offered:
            self._offer_colour(source)
        with self.combo.handler_block(self._changed):
            if listed not in self._offered:
                self._offer(listed, offer_of(source, self._home).text if source else "None")
            self.combo.set_active(self._offered.index(listed))
        if source and is_pattern:
            self._show_pattern(source.value)
        elif self._patterns:
            self._patterns.hide()

    def show_thumbnail(self, pixbuf: GdkPixbuf.Pixbuf | None) -> None:
        self._thumbnail.set_from_pixbuf(pixbuf)

    def _fill(self, subject: Subject) -> None:
        for offer in offers(self._field, subject):
            self._offer(*offer)
        pictured = [source for source in self._offered if source and (source.value or source.kind == "sample")]
        self._icons.want(pictured[:MOST_ICONS])
        self.connect("destroy", lambda _: self._icons.want(()))

    def _offer(self, source: Source | None, text: str) -> None:
        self._offered.append(source)
        self._store.append([None, text])

    def _offer_colour(self, source: Source) -> None:
        """List a colour that is being mixed, in place of the last one tried."""
        if self._colour_row is None:
            self._colour_row = len(self._offered)
            self._offer(source, source.name)
        self._offered[self._colour_row] = source
        self._store[self._colour_row] = [thumbnail_of(source, ICON_SIZE), source.name]

    def _show_icons(self) -> None:
        for row, source in zip(self._store, self._offered, strict=True):
            if source and row[0] is None and (thumbnail := self._icons.made.get(source)):
                row[0] = squared(thumbnail, ICON_SIZE)

    def _on_popup(self, combo: Gtk.ComboBox, _: object, text: Gtk.CellRendererText) -> None:
        # Long names may widen the list, but not the dialog.
        text.set_property("width-chars", 44 if combo.get_property("popup-shown") else -1)

    def _on_changed(self, combo: Gtk.ComboBox) -> None:
        source = self._offered[combo.get_active()]
        if source == ASK_FOR_COLOUR:
            pick_colour(self, self._current, self._pick)
            return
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
        current = self._current.value if self._current and self._current.kind == "file" else None
        kind = PICTURES if self._field.kind == "texture" else LATTICES
        path = ask_for_path(f"Choose the {self._field.label}", self, current, kind)
        return Source("file", path) if path else None


class PathPickers(Gtk.Box):
    """Chooses a path for each of the layers mixed, and is used as a `Picker` is."""

    def __init__(
        self, field: Field, subject: Subject, controls: Controls, on_picked: Callable[[Source | None], object]
    ) -> None:
        super().__init__(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING)
        self._on_picked = on_picked
        self._paths: list[tuple[Gimp.Path, ...]] = []
        purpose = "A path whose anchors mark this layer's landmarks, in the same order as on the other layers."
        self._pickers = [
            Picker(
                replace(field, label=_shortened(layer.get_name()), help=purpose),
                subject,
                controls,
                partial(self._on_one, number),
            )
            for number, layer in enumerate(subject.layers if subject.image.get_paths() else ())
        ]
        if not self._pickers:
            hint = f"To guide the warp by {field.label.lower()}, first draw a path through each layer's landmarks."
            self.add(Gtk.Label(label=hint, xalign=0, wrap=True, max_width_chars=1, sensitive=False))
            return
        self.add(controls.heading(field.label, self._pickers[0].combo))
        for picker in self._pickers:
            self.add(picker)

    def show_source(self, source: Source | None) -> None:
        paths = source.items if source else ()
        self._paths = [paths[number : number + 1] for number in range(len(self._pickers))]
        for picker, path in zip(self._pickers, self._paths, strict=True):
            picker.show_source(Source("paths", path) if path else None)

    def _on_one(self, number: int, source: Source | None) -> None:
        self._paths[number] = source.items if source else ()
        paths = tuple(path for chosen in self._paths for path in chosen)
        self._on_picked(Source("paths", paths) if paths else None)


def _shortened(name: str) -> str:
    return name if len(name) <= LONGEST_LABEL else name[: LONGEST_LABEL - 1] + "…"
