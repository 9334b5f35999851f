"""A control for each kind of option, kept in step with the procedure's config."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from gi.repository import Babl, Gegl, Gimp, GimpUi, GLib, GObject, Gtk, Pango

from ..arguments import as_text, numbers_in, set_value, value_of
from ..declarations import Field
from .files import ask_for_path
from .light_ball import LightBall
from .mnemonics import Mnemonics
from .shares import ROUNDING, Shares

BOTH_WAYS = GObject.BindingFlags.BIDIRECTIONAL | GObject.BindingFlags.SYNC_CREATE
SPACING = 6
SEED = "seed"
SEEDS = 100_000  # short enough to note down
SWATCH_SIZE = 72, 20


class Controls:
    def __init__(self, config: Gimp.ProcedureConfig, mnemonics: Mnemonics, layer_names: Sequence[str] = ()) -> None:
        self._config, self._mnemonic, self._layer_names = config, mnemonics, layer_names
        self._leading: Shares | None = None
        self._labels = Gtk.SizeGroup(mode=Gtk.SizeGroupMode.HORIZONTAL)
        self._found: dict[str, Any] = {}
        self._refreshers: list[Callable[[], None]] = []
        self._refreshing = False
        self._following = config.connect("notify", lambda *_: self._refresh())

    def close(self) -> None:
        """Stop following the config, since the controls are gone."""
        if self._refreshers:
            self._config.disconnect(self._following)
            self._refreshers = []

    def build(self, field: Field) -> Gtk.Widget:
        builders = {
            "number": self._number,
            "integer": self._integer,
            "flag": self._flag,
            "choice": self._choice,
            "pair": self._pair,
            "size": self._size,
            "direction": self._direction,
            "colour": self._colour,
            "weights": self._weights,
            "text": self._text,
            "folder": self._folder,
        }
        widget = builders[field.kind](field)
        widget.set_tooltip_text(field.help)
        self._refresh()
        return widget

    def show_found(self, found: Mapping[str, Any]) -> None:
        """Show the values that the tool chose for options left automatic."""
        self._found.update(found)
        self._refresh()

    def start_section(self) -> None:
        """Align the labels that follow with each other, but not with those before."""
        self._labels = Gtk.SizeGroup(mode=Gtk.SizeGroupMode.HORIZONTAL)

    def heading(self, text: str, control: Gtk.Widget) -> Gtk.Label:
        return Gtk.Label(label=self._mnemonic(text), use_underline=True, xalign=0, mnemonic_widget=control)

    def row(self, text: str, control: Gtk.Widget, *beside: Gtk.Widget, expand: bool = True) -> Gtk.Box:
        label = self.heading(text, control)
        self._labels.add_widget(label)
        box = Gtk.Box(spacing=SPACING)
        box.pack_start(label, False, False, 0)
        box.pack_start(control, expand, expand, 0)
        for widget in beside:
            box.pack_start(widget, False, False, 0)
        return box

    def _refresh(self) -> None:
        was_refreshing, self._refreshing = self._refreshing, True
        try:
            for refresh in self._refreshers:
                refresh()
        finally:
            self._refreshing = was_refreshing

    def _on_edit(self, widget: GObject.Object, signal: str, act: Callable[[], object]) -> None:
        """Act on the user's changes, but not on those that only mirror the config."""
        widget.connect(signal, lambda *_: self._refreshing or act())

    def _slider(self, field: Field) -> GimpUi.SpinScale:
        span = field.maximum - field.minimum
        digits = 0 if field.kind == "integer" else 1 if span > 100 else 2
        step = 1 if digits < 2 else 0.01
        adjustment = Gtk.Adjustment(
            lower=field.minimum, upper=field.maximum, step_increment=step, page_increment=10 * step
        )
        slider = GimpUi.SpinScale.new(adjustment, self._mnemonic(field.label), digits)
        usual = 1 if field.automatic else field.default
        if field.minimum > 0 and field.minimum < usual < field.minimum + span / 4:
            # A factor, such as a scale: give the values below the default nearly half of the slider.
            slider.set_gamma(math.log((usual - field.minimum) / span) / math.log(0.4))

        def refresh() -> None:
            value = value_of(self._config, field)
            adjustment.set_value(self._found.get(field.name, usual) if value is None else value)

        self._refreshers.append(refresh)
        self._on_edit(adjustment, "value-changed", lambda: self._slid(field, round(adjustment.get_value(), digits)))
        return slider

    def _slid(self, field: Field, value: float) -> None:
        # Leaving a slider rounds its text, which must not turn an estimate into a choice.
        estimate = self._found.get(field.name) if value_of(self._config, field) is None else None
        if estimate is None or abs(estimate - value) > ROUNDING:
            set_value(self._config, field, value)

    def _number(self, field: Field) -> Gtk.Widget:
        slider, box = self._slider(field), Gtk.Box(spacing=SPACING)
        box.pack_start(slider, True, True, 0)
        return self._with_automatic(box, field, slider.get_value)

    def _with_automatic(self, box: Gtk.Box, field: Field, shown: Callable[[], Any]) -> Gtk.Box:
        """End a box with the check that leaves an option to the tool. Clearing it keeps the value `shown`."""
        if field.automatic:
            check = Gtk.CheckButton(label=self._mnemonic("Auto"), use_underline=True, valign=Gtk.Align.CENTER)
            self._refreshers.append(lambda: check.set_active(value_of(self._config, field) is None))
            store = partial(set_value, self._config, field)
            self._on_edit(check, "toggled", lambda: store(None if check.get_active() else shown()))
            box.pack_end(check, False, False, 0)
        return box

    def _integer(self, field: Field) -> Gtk.Widget:
        if field.name != SEED:
            return self._number(field)
        entry = self._entry(field)
        row = self.row(field.label, entry)
        button = Gtk.Button.new_with_mnemonic(self._mnemonic("New seed"))
        button.connect("clicked", lambda _: entry.set_value((entry.get_value() + random.randrange(1, SEEDS)) % SEEDS))
        row.pack_start(button, False, False, 0)
        return row

    def _entry(self, field: Field) -> Gtk.SpinButton:
        entry = Gtk.SpinButton.new_with_range(field.minimum, field.maximum, 1)
        self._refreshers.append(lambda: entry.set_value(value_of(self._config, field)))
        self._on_edit(entry, "value-changed", lambda: set_value(self._config, field, entry.get_value_as_int()))
        return entry

    def _size(self, field: Field) -> Gtk.Widget:
        entries = [Gtk.SpinButton.new_with_range(field.minimum, field.maximum, 1) for _ in field.arguments()]

        def shown() -> list[int]:
            return [entry.get_value_as_int() for entry in entries]

        def refresh() -> None:
            size = value_of(self._config, field) or self._found.get(field.name) or shown()
            for entry, number in zip(entries, size, strict=True):
                entry.set_value(number)

        self._refreshers.append(refresh)
        rows, box = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING), Gtk.Box(spacing=SPACING)
        for part, entry in zip(field.arguments(), entries, strict=True):
            self._on_edit(entry, "value-changed", lambda: set_value(self._config, field, shown()))
            rows.add(self.row(part.label, entry))
        box.pack_start(rows, True, True, 0)
        return self._with_automatic(box, field, shown)

    def _pair(self, field: Field) -> Gtk.Widget:
        box = Gtk.Box(spacing=SPACING, homogeneous=True)
        for part in field.arguments():
            box.add(self._slider(part))
        return box

    def _flag(self, field: Field) -> Gtk.Widget:
        check = Gtk.CheckButton.new_with_mnemonic(self._mnemonic(field.label))
        self._config.bind_property(field.argument, check, "active", BOTH_WAYS)
        return check

    def _text(self, field: Field) -> Gtk.Widget:
        entry = Gtk.Entry(activates_default=True)
        self._config.bind_property(field.argument, entry, "text", BOTH_WAYS)
        return self.row(field.label, entry)

    def _folder(self, field: Field) -> Gtk.Widget:
        button, name = Gtk.Button(), Gtk.Label(xalign=0, ellipsize=Pango.EllipsizeMode.START, max_width_chars=1)
        button.add(name)

        def ask(_: Gtk.Button) -> None:
            current = value_of(self._config, field)
            set_value(self._config, field, ask_for_path(f"Choose the {field.label}", button, current, None) or current)

        def refresh() -> None:
            path = value_of(self._config, field)
            name.set_text(GLib.filename_display_basename(path) if path else "Choose…")
            button.set_tooltip_text(GLib.filename_display_name(path) if path else None)

        button.connect("clicked", ask)
        self._refreshers.append(refresh)
        return self.row(field.label, button)

    def _choice(self, field: Field) -> Gtk.Widget:
        combo, chosen = Gtk.ComboBoxText(), Gtk.Label()
        for name in field.choices:
            combo.append(name, name.capitalize())

        def refresh() -> None:
            value = value_of(self._config, field)
            found = self._found.get(field.name)
            combo.set_active_id(value)
            chosen.set_text(f"uses {found}" if value == "auto" and found else "")
            chosen.set_visible(bool(chosen.get_text()))

        chosen.set_no_show_all(True)
        self._refreshers.append(refresh)
        self._on_edit(combo, "changed", lambda: set_value(self._config, field, combo.get_active_id()))
        return self.row(field.label, combo, chosen)

    def _direction(self, field: Field) -> Gtk.Widget:
        def store(direction: Sequence[float]) -> None:
            set_value(self._config, field, as_text([round(part, 3) for part in direction]))

        def refresh() -> None:
            known = numbers_in(value_of(self._config, field)), self._found.get(field.name), field.default, (0, 0, 1)
            ball.point_at(next(each for each in known if each and len(each) == 3 and each[2] > 0))

        ball = LightBall(store)
        self._refreshers.append(refresh)
        row = self.row(field.label, ball, expand=False)
        return self._with_automatic(row, field, lambda: as_text([round(part, 3) for part in ball.direction]))

    def _colour(self, field: Field) -> Gtk.Widget:
        button = GimpUi.ColorButton.new(field.label, *SWATCH_SIZE, Gegl.Color.new("white"), GimpUi.ColorAreaType.FLAT)
        button.set_update(True)  # the preview follows the colour chooser

        def shown() -> str:
            return "#" + bytes(button.get_color().get_bytes(Babl.format("R'G'B' u8")).get_data()).hex()

        self._refreshers.append(
            lambda: button.set_color(
                _colour_of(value_of(self._config, field) or self._found.get(field.name) or field.default)
            )
        )
        self._on_edit(button, "color-changed", lambda: set_value(self._config, field, shown()))
        return self._with_automatic(self.row(field.label, button, expand=False), field, shown)

    def _weights(self, field: Field) -> Gtk.Widget:
        shares = Shares(self._layer_names, lambda weights: set_value(self._config, field, as_text(weights)))
        leader, self._leading = self._leading, self._leading or shares  # later weights follow the first by default
        self._refreshers.append(
            lambda: shares.show(
                numbers_in(value_of(self._config, field))
                or (leader.shares if leader else self._found.get(field.name, ()))
            )
        )
        box, heading = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=2), Gtk.Box()
        heading.add(self.heading(field.label, shares.sliders[0]))
        box.add(self._with_automatic(heading, field, lambda: as_text([round(share, 4) for share in shares.shares])))
        for slider in shares.sliders:
            box.add(slider)
        return box


def _colour_of(value: Any) -> Gegl.Color:
    """Read a colour as the core does, or as the tool found it."""
    numbers = numbers_in(as_text(value))
    if len(numbers) != 3:
        return Gegl.Color.new("#" + str(value or "ffffff").strip().lstrip("#"))
    top = 1 if max(numbers) > 1 else 255
    return Gegl.Color.new("#" + "".join(f"{min(255, max(0, round(number * top))):02x}" for number in numbers))
