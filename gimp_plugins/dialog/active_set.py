"""The textures being mixed: a thumbnail, a shape slider and a colour slider for each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

from gi.repository import GdkPixbuf, Gimp, Gtk, Pango

from ..arguments import as_text, numbers_in, set_value, value_of
from ..declarations import Field
from ..library.fields import COLOUR_WEIGHTS, TEXTURES, WEIGHTS
from ..library.mix_request import active_set
from .controls import SPACING
from .mnemonics import Mnemonics
from .shares import Shares

LINKED = "Colour follows shape"
SIDE = 64  # of a thumbnail


class ActiveSet(Gtk.Box):
    """Keeps itself in step with the config. `thumbnails` is the dialog's, by name."""

    def __init__(
        self, config: Gimp.ProcedureConfig, mnemonic: Mnemonics, thumbnails: Mapping[str, GdkPixbuf.Pixbuf]
    ) -> None:
        super().__init__(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING)
        self._config, self._thumbnails = config, thumbnails
        self._pictures: dict[str, Gtk.Image] = {}
        self._names: list[str] = []
        self._shares = {field: Shares((), partial(self._store, field)) for field in (WEIGHTS, COLOUR_WEIGHTS)}
        self._rows = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING)
        self._linked = Gtk.CheckButton.new_with_mnemonic(mnemonic(LINKED))
        self._on_linked = self._linked.connect(
            "toggled",
            lambda check: set_value(
                config, COLOUR_WEIGHTS, None if check.get_active() else as_text(self._shares[WEIGHTS].shares)
            ),
        )
        self.add(self._rows)
        self.add(self._linked)
        config.connect("notify", lambda *_: self.refresh())
        self.refresh()

    def include(self, name: str) -> None:
        """Add a texture with an even share. Sliding that to 0 gives back the mix as it was."""
        if name not in self._names:
            self._become([*self._names, name])

    def refresh(self) -> None:
        if active_set(self._config) != self._names:
            self._lay_out(active_set(self._config))
        for name, picture in self._pictures.items():
            picture.set_from_pixbuf(self._thumbnails.get(name))
        shape, colour = (numbers_in(value_of(self._config, field)) for field in self._shares)
        self._shares[WEIGHTS].show(shape)
        self._shares[COLOUR_WEIGHTS].show(colour or shape)
        with self._linked.handler_block(self._on_linked):
            self._linked.set_active(not colour)

    def _become(self, names: Sequence[str]) -> None:
        """Change the set. Those that stay keep their proportions."""
        changed = {}
        for field, shares in self._shares.items():
            before = dict(zip(self._names, shares.shares, strict=True))
            weights = [round(before.get(name, 1 / max(1, len(before))), 4) for name in names]
            is_set = sum(weights) > 0 and value_of(self._config, field)
            changed[field] = as_text(weights) if is_set else None
        for field, value in {**changed, TEXTURES: "\n".join(names)}.items():
            set_value(self._config, field, value)

    def _lay_out(self, names: list[str]) -> None:
        self._names, self._pictures = names, {name: Gtk.Image(width_request=SIDE) for name in names}
        for row in self._rows.get_children():
            row.destroy()
        for field in self._shares:
            self._shares[field] = Shares([field.label] * len(names), partial(self._store, field))
        for number, name in enumerate(names):
            row = Gtk.Grid(column_spacing=SPACING, row_spacing=2)
            remove = Gtk.Button.new_from_icon_name("list-remove", Gtk.IconSize.MENU)
            remove.set_tooltip_text("Take this texture out of the mix, which offers more neighbours.")
            remove.connect("clicked", lambda _, gone=name: self._become([n for n in self._names if n != gone]))
            row.attach(self._pictures[name], 0, 0, 1, 3)
            row.attach(Gtk.Label(label=name, xalign=0, hexpand=True, ellipsize=Pango.EllipsizeMode.MIDDLE), 1, 0, 1, 1)
            row.attach(remove, 2, 0, 1, 1)
            for line, shares in enumerate(self._shares.values(), 1):
                row.attach(shares.sliders[number], 1, line, 2, 1)
            row.set_hexpand(False)
            self._rows.add(row)
        self._rows.show_all()

    def _store(self, field: Field, weights: list[float]) -> None:
        set_value(self._config, field, as_text(weights))
