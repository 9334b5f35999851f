"""A control for each kind of option, kept in step with the procedure's config."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from gi.repository import Gimp, GimpUi, GObject, Gtk

from ..arguments import direction_text, set_value, unset, value_of
from ..declarations import Field
from .light_ball import LightBall
from .mnemonics import Mnemonics

BOTH_WAYS = GObject.BindingFlags.BIDIRECTIONAL | GObject.BindingFlags.SYNC_CREATE
SPACING = 6
SEED = "seed"
SEEDS = 100_000  # short enough to note down


class Controls:
    def __init__(self, config: Gimp.ProcedureConfig, mnemonics: Mnemonics) -> None:
        self._config, self._mnemonic = config, mnemonics
        self._labels = Gtk.SizeGroup(mode=Gtk.SizeGroupMode.HORIZONTAL)
        self._found: dict[str, Any] = {}
        self._refreshers: list[Callable[[], None]] = []
        self._refreshing = False
        config.connect("notify", lambda *_: self._refresh())

    def build(self, field: Field) -> Gtk.Widget:
        builders = {
            "number": self._number, "integer": self._integer, "flag": self._flag, "choice": self._choice,
            "pair": self._pair, "size": self._size, "direction": self._direction,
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

    def row(self, text: str, control: Gtk.Widget, *beside: Gtk.Widget, expand: bool = True) -> Gtk.Box:
        label = Gtk.Label(label=self._mnemonic(text), use_underline=True, xalign=0, mnemonic_widget=control)
        self._labels.add_widget(label)
        box = Gtk.Box(spacing=SPACING)
        box.pack_start(label, False, False, 0)
        box.pack_start(control, expand, expand, 0)
        for widget in beside:
            box.pack_start(widget, False, False, 0)
        return box

    def _refresh(self) -> None:
        self._refreshing = True
        try:
            for refresh in self._refreshers:
                refresh()
        finally:
            self._refreshing = False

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
        if field.minimum > 0 and field.default and field.minimum < field.default < field.minimum + span / 4:
            # A factor, such as a scale: give the values below the default nearly half of the slider.
            slider.set_gamma(math.log((field.default - field.minimum) / span) / math.log(0.4))

        def refresh() -> None:
            value = value_of(self._config, field)
            adjustment.set_value(self._found.get(field.name, field.minimum) if value is None else value)

        self._refreshers.append(refresh)
        self._on_edit(adjustment, "value-changed", lambda: self._slid(field, round(adjustment.get_value(), digits)))
        return slider

    def _slid(self, field: Field, value: float) -> None:
        # Leaving a slider rounds its text, which must not turn an estimate into a choice.
        estimate = self._found.get(field.name) if value_of(self._config, field) is None else None
        if estimate is None or abs(estimate - value) > 0.0051:
            set_value(self._config, field, value)

    def _number(self, field: Field) -> Gtk.Widget:
        slider = self._slider(field)
        if not field.automatic:
            return slider
        box = Gtk.Box(spacing=SPACING)
        box.pack_start(slider, True, True, 0)
        box.pack_start(self._automatic(field, unset(field), slider.get_value), False, False, 0)
        return box

    def _automatic(self, field: Field, blank: Any, shown: Callable[[], Any]) -> Gtk.Widget:
        check = Gtk.CheckButton(label=self._mnemonic("Auto"), use_underline=True, valign=Gtk.Align.CENTER)
        check.set_tooltip_text(f"Estimate the {field.label.lower()} from the photo.")
        self._refreshers.append(lambda: check.set_active(value_of(self._config, field) is None))
        store = partial(self._config.set_property, field.argument)
        self._on_edit(check, "toggled", lambda: store(blank if check.get_active() else shown()))
        return check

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
        box = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING)
        for part in field.arguments():
            box.add(self.row(part.label, self._entry(part)))
        return box

    def _pair(self, field: Field) -> Gtk.Widget:
        box = Gtk.Box(spacing=SPACING, homogeneous=True)
        for part in field.arguments():
            box.add(self._slider(part))
        return box

    def _flag(self, field: Field) -> Gtk.Widget:
        check = Gtk.CheckButton.new_with_mnemonic(self._mnemonic(field.label))
        self._config.bind_property(field.argument, check, "active", BOTH_WAYS)
        return check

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
        ball = LightBall(lambda direction: set_value(self._config, field, direction_text(direction)))

        def refresh() -> None:
            ball.point_at(_parsed(value_of(self._config, field)) or self._found.get(field.name) or (0, 0, 1))

        self._refreshers.append(refresh)
        row = self.row(field.label, ball, expand=False)
        if field.automatic:
            row.pack_end(self._automatic(field, "", lambda: direction_text(ball.direction)), False, False, 0)
        return row


def _parsed(text: str | None) -> tuple[float, ...]:
    try:
        x, y, z = map(float, (text or "").split(","))
    except ValueError:
        return ()
    return (x, y, z) if z > 0 and math.isfinite(x + y + z) else ()
