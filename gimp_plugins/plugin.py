"""Registers a procedure for each tool in the manifest, and one for the doctor."""

from __future__ import annotations

import sys
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from gi.repository import Gegl, Gimp, GLib, GObject

from . import arguments
from .checkup import checkup
from .client import Worker
from .declarations import Manifest, Tool
from .errors import Refusal
from .logs import with_log
from .running import run_tool

MENU = "<Image>/Filters/Textureshop"
DOCTOR = "textureshop-doctor"


class Textureshop(Gimp.PlugIn):
    folder: Path
    manifest: Manifest

    def do_set_i18n(self, name: str) -> bool:
        return False

    def do_query_procedures(self) -> list[str]:
        return [*(tool.procedure for tool in self.manifest.tools), DOCTOR]

    def do_create_procedure(self, name: str) -> Gimp.Procedure:
        procedure = self._doctor_procedure() if name == DOCTOR else self._tool_procedure(name)
        procedure.set_attribution("The Textureshop project", "GPL-3.0-or-later", "2026")
        procedure.add_menu_path(MENU)
        return procedure

    def _tool_procedure(self, name: str) -> Gimp.Procedure:
        tool = next(tool for tool in self.manifest.tools if tool.procedure == name)
        procedure = Gimp.ImageProcedure.new(self, name, Gimp.PDBProcType.PLUGIN, self._run_tool, tool)
        procedure.set_image_types("*")  # indexed too: a message says more than a greyed-out entry
        selected = Gimp.ProcedureSensitivityMask
        procedure.set_sensitivity_mask(selected.DRAWABLE | selected.DRAWABLES if tool.mixes else selected.DRAWABLE)
        procedure.set_menu_label(f"{tool.title}...")
        uses = "The selected layers are the pictures." if tool.mixes else "The selection is the mask."
        procedure.set_documentation(tool.summary, f"{tool.summary} {uses} Adds a new layer.", name)
        arguments.register(procedure, tool)
        return procedure

    def _doctor_procedure(self) -> Gimp.Procedure:
        procedure = Gimp.Procedure.new(self, DOCTOR, Gimp.PDBProcType.PLUGIN, self._run_doctor, None)
        procedure.set_sensitivity_mask(Gimp.ProcedureSensitivityMask.ALWAYS)
        procedure.set_menu_label("Doctor...")
        summary = "Check that Textureshop works, and say how to mend what does not."
        procedure.set_documentation(summary, summary, DOCTOR)
        procedure.add_enum_argument(
            "run-mode", "Run mode", "The run mode", Gimp.RunMode, Gimp.RunMode.NONINTERACTIVE, arguments.FLAGS
        )
        procedure.add_string_return_value("report", "Report", "What was checked and found.", "", arguments.FLAGS)
        return procedure

    def _run_tool(
        self, procedure: Gimp.Procedure, mode: Gimp.RunMode, image: Gimp.Image, drawables: list[Gimp.Drawable],
        config: Gimp.ProcedureConfig, tool: Tool,
    ) -> Gimp.ValueArray:
        Gegl.init(None)
        start_worker = partial(Worker, self.manifest.python, tool.name, _logs())
        return _answer(
            procedure, Gimp.Layer, lambda: run_tool(tool, start_worker, procedure, mode, image, drawables, config)
        )

    def _run_doctor(self, procedure: Gimp.Procedure, config: Gimp.ProcedureConfig, data: None) -> Gimp.ValueArray:
        examine = partial(checkup, self.manifest.python, self.folder, Gimp.version())
        if config.get_property("run-mode") == Gimp.RunMode.NONINTERACTIVE:
            return _answer(procedure, str, examine)
        from .dialog.doctor import show_report  # GTK is slow to load, and needs a display

        return _answer(procedure, str, lambda: show_report(examine))


def _logs() -> Path:
    return Path(Gimp.directory(), "textureshop-logs")  # the one folder that every sandbox lets GIMP write


def _answer(procedure: Gimp.Procedure, kind: type, work: Callable[[], Any]) -> Gimp.ValueArray:
    """Return the work's result, a cancel if it is None, or its error as GIMP's message to the user."""
    try:
        result = work()
    except Refusal as refusal:
        message = str(refusal)
    except Exception as error:
        message = with_log(f"Textureshop met a fault of its own: {error!r}.", traceback.format_exc(), _logs())
    else:
        if result is None:
            return procedure.new_return_values(Gimp.PDBStatusType.CANCEL, None)
        values = procedure.new_return_values(Gimp.PDBStatusType.SUCCESS, None)
        values.remove(1)
        values.insert(1, GObject.Value(kind, result))
        return values
    printable = message.encode(errors="replace").decode()  # a file's name need not be valid Unicode
    return procedure.new_return_values(Gimp.PDBStatusType.EXECUTION_ERROR, GLib.Error(printable))


def main(folder: Path) -> None:
    Textureshop.folder, Textureshop.manifest = folder, Manifest.read(folder)
    Gimp.main(Textureshop.__gtype__, sys.argv)
