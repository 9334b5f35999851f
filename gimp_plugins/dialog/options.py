"""A tool's controls: a few plain ones in front, and the rest in groups under Advanced."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from gi.repository import Gimp, Gtk, Pango

from ..declarations import Field, Tool
from ..sources import Source
from ..subject import Subject
from .controls import SPACING, Controls
from .lattice_editor import LatticeEditor
from .mnemonics import Mnemonics
from .picker import picker_for

FEWEST_GROUPED = 7  # a shorter list is read at a glance
UNGROUPED = "Other"


class Options(Gtk.Box):
    """`pickers` and `widgets` hold the controls of the inputs and of the options, by name.

    Advanced starts open if it holds one of the inputs that are `chosen`. A lattice's `editor` goes under its picker.
    """

    def __init__(
        self,
        config: Gimp.ProcedureConfig,
        tool: Tool,
        subject: Subject,
        mnemonics: Mnemonics,
        chosen: Collection[str],
        on_picked: Callable[[Field, Source | None], object],
        editor: LatticeEditor | None,
    ) -> None:
        super().__init__(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING)
        self._tool, self._subject, self._on_picked, self._editor = tool, subject, on_picked, editor
        self.controls = Controls(config, mnemonics, [layer.get_name() for layer in subject.layers])
        self.pickers: dict[str, Any] = {}
        self.widgets: dict[str, Gtk.Widget] = {}
        self.connect("destroy", lambda _: self.controls.close())
        self._fill(self, [field for field in tool.shown if not field.advanced])
        if advanced := [field for field in tool.shown if field.advanced]:
            self.add(self._advanced(advanced, mnemonics("Advanced"), any(field.name in chosen for field in advanced)))

    def picker(self, field: Field) -> Gtk.Widget:
        """Return a new control for an input."""
        self.pickers[field.name] = picker_for(field, self._subject, self.controls, partial(self._on_picked, field))
        return self.pickers[field.name]

    def _advanced(self, fields: list[Field], label: str, expanded: bool) -> Gtk.Expander:
        def group_of(field: Field) -> str:
            return (field.group or UNGROUPED) if len(fields) >= FEWEST_GROUPED else ""

        options_first = sorted(fields, key=lambda field: field in self._tool.pictures)
        groups = {name: [field for field in fields if group_of(field) == name] for name in map(group_of, options_first)}
        rest = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING, margin_top=SPACING)
        for name in sorted(groups, key=lambda name: name == UNGROUPED):
            if len(groups) > 1:
                rest.add(_heading(name))
            self._fill(rest, groups[name])
        rest.show_all()
        # Inside a closed expander these would still answer to their mnemonics, and steal them from the front.
        expander = Gtk.Expander.new_with_mnemonic(label)
        expander.connect(
            "notify::expanded", lambda *_: (expander.add if expander.get_expanded() else expander.remove)(rest)
        )
        expander.set_expanded(expanded)
        return expander

    def _fill(self, box: Gtk.Box, fields: list[Field]) -> None:
        self.controls.start_section()
        for field in fields:
            if field in self._tool.pictures:
                box.add(self.picker(field))
            else:
                self.widgets[field.name] = self.controls.build(field)
                box.add(self.widgets[field.name])
            if self._editor and field == self._tool.lattice:
                box.add(self._editor)


def _heading(text: str) -> Gtk.Box:
    label, box = Gtk.Label(label=text), Gtk.Box(spacing=SPACING, margin_top=SPACING)
    label.set_attributes(Pango.AttrList.from_string("0 -1 weight bold"))
    box.pack_start(label, False, False, 0)
    box.pack_start(Gtk.Separator(valign=Gtk.Align.CENTER), True, True, 0)
    return box
