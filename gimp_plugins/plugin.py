"""Registers a procedure for each tool in the manifest, two for texture libraries, and one for the doctor."""

from __future__ import annotations

import sys
import traceback
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from gi.repository import Gegl, Gimp, GLib, GObject

from . import arguments
from .client import Worker
from .declarations import Field, Manifest, Tool
from .doctor import run_doctor
from .errors import Cancelled, Refusal
from .library import build_procedure, explore_procedure, fields
from .logs import with_log
from .protocol import BUILD_LIBRARY, EXPLORE_LIBRARY
from .tool_procedure import run_tool

CHECKING = "Checking. The first time, this can take a minute."
MENU = "<Image>/Filters/Textureshop"
LIBRARY_MENU = "Mixing and Solids"
DOCTOR, BUILD, EXPLORE = (f"textureshop-{name}" for name in ("doctor", BUILD_LIBRARY, EXPLORE_LIBRARY))


class Textureshop(Gimp.PlugIn):
    folder: Path
    manifest: Manifest

    def do_set_i18n(self, name: str) -> bool:
        return False

    def do_query_procedures(self) -> list[str]:
        return [*(tool.procedure for tool in self.manifest.tools), BUILD, EXPLORE, DOCTOR]

    def do_create_procedure(self, name: str) -> Gimp.Procedure:
        others = {DOCTOR: self._doctor_procedure, BUILD: self._build_procedure, EXPLORE: self._explore_procedure}
        procedure = others.get(name, self._tool_procedure)(name)
        procedure.set_attribution("The Textureshop project", "GPL-3.0-or-later", "2026")
        submenus = {BUILD: LIBRARY_MENU, EXPLORE: LIBRARY_MENU} | {t.procedure: t.menu for t in self.manifest.tools}
        procedure.add_menu_path(f"{MENU}/{submenu}" if (submenu := submenus.get(name)) else MENU)
        return procedure

    def _tool_procedure(self, name: str) -> Gimp.Procedure:
        tool = next(tool for tool in self.manifest.tools if tool.procedure == name)
        procedure = Gimp.ImageProcedure.new(self, name, Gimp.PDBProcType.PLUGIN, self._run_tool, tool)
        procedure.set_image_types("*")  # indexed too: a message says more than a greyed-out entry
        selected = Gimp.ProcedureSensitivityMask
        procedure.set_sensitivity_mask(selected.DRAWABLE | selected.DRAWABLES if tool.mixes else selected.DRAWABLE)
        procedure.set_menu_label(f"{tool.title}...")
        uses = "The selected layers are the pictures." if tool.mixes else "The selection is the mask."
        makes = "Replaces the selection." if tool.result == "selection" else "Adds a new layer."
        procedure.set_documentation(tool.summary, f"{tool.summary} {uses} {makes}", name)
        arguments.register(procedure, tool)
        return procedure

    def _build_procedure(self, name: str) -> Gimp.Procedure:
        summary = "Add a folder's pictures, the open layers or GIMP's patterns to a library of textures that morph."
        return _always_offered(
            self._reporter(name, self._run_build), build_procedure.TITLE, summary, fields.BUILD_FIELDS
        )

    def _explore_procedure(self, name: str) -> Gimp.Procedure:
        procedure = Gimp.ImageProcedure.new(self, name, Gimp.PDBProcType.PLUGIN, self._run_explore, None)
        procedure.add_layer_return_value("layer", "Layer", "The new layer, if one is made.", True, arguments.FLAGS)
        summary = "Design a seamless tile between the textures of a library, as a layer or a pattern."
        return _always_offered(procedure, explore_procedure.TITLE, summary, fields.EXPLORE_FIELDS)

    def _doctor_procedure(self, name: str) -> Gimp.Procedure:
        summary = "Check that Textureshop works, and say how to mend what does not."
        return _always_offered(self._reporter(name, self._run_doctor), "Doctor", summary, ())

    def _reporter(self, name: str, run: Callable[..., Gimp.ValueArray]) -> Gimp.Procedure:
        """Return a procedure that needs no image, and gives text."""
        procedure = Gimp.Procedure.new(self, name, Gimp.PDBProcType.PLUGIN, run, None)
        procedure.add_enum_argument(
            "run-mode", "Run mode", "The run mode", Gimp.RunMode, Gimp.RunMode.NONINTERACTIVE, arguments.FLAGS
        )
        procedure.add_string_return_value("report", "Report", "What was found.", "", arguments.FLAGS)
        return procedure

    def _run_tool(
        self,
        procedure: Gimp.Procedure,
        mode: Gimp.RunMode,
        image: Gimp.Image,
        drawables: list[Gimp.Drawable],
        config: Gimp.ProcedureConfig,
        tool: Tool,
    ) -> Gimp.ValueArray:
        start_worker = self._starter(tool.name)
        return _answer(
            procedure, Gimp.Layer, lambda: run_tool(tool, start_worker, procedure, mode, image, drawables, config)
        )

    def _run_build(self, procedure: Gimp.Procedure, config: Gimp.ProcedureConfig, data: None) -> Gimp.ValueArray:
        start_worker, mode = self._starter(BUILD_LIBRARY), config.get_property("run-mode")
        return _answer(procedure, str, lambda: build_procedure.build_library(start_worker, procedure, mode, config))

    def _run_explore(
        self,
        procedure: Gimp.Procedure,
        mode: Gimp.RunMode,
        image: Gimp.Image | None,
        drawables: list[Gimp.Drawable],
        config: Gimp.ProcedureConfig,
        data: None,
    ) -> Gimp.ValueArray:
        work = partial(
            explore_procedure.explore_library, self._starter(EXPLORE_LIBRARY), procedure, mode, image, config
        )
        return _answer(procedure, Gimp.Layer, work)

    def _starter(self, tool: str) -> Callable[[], Worker]:
        Gegl.init(None)
        return partial(Worker, self.manifest.python, tool, _logs())

    def _run_doctor(self, procedure: Gimp.Procedure, config: Gimp.ProcedureConfig, data: None) -> Gimp.ValueArray:
        examine = partial(run_doctor, self.manifest.python, self.folder, Gimp.version())
        if config.get_property("run-mode") == Gimp.RunMode.NONINTERACTIVE:
            return _answer(procedure, str, examine)
        from .dialog.report import show_report  # GTK is slow to load, and needs a display

        return _answer(procedure, str, lambda: show_report("Textureshop Doctor", CHECKING, examine))


def _always_offered(procedure: Gimp.Procedure, title: str, summary: str, fields: Iterable[Field]) -> Gimp.Procedure:
    procedure.set_sensitivity_mask(Gimp.ProcedureSensitivityMask.ALWAYS)
    procedure.set_menu_label(f"{title}...")
    procedure.set_documentation(summary, summary, procedure.get_name())
    for part in (part for field in fields for part in field.arguments()):
        arguments.add_argument(procedure, part)
    return procedure


def _logs() -> Path:
    return Path(Gimp.directory(), "textureshop-logs")  # the one folder that every sandbox lets GIMP write


def _answer(procedure: Gimp.Procedure, kind: type, work: Callable[[], Any]) -> Gimp.ValueArray:
    """Return the work's result, a cancel if it raises that, or its error as GIMP's message to the user."""
    try:
        result = work()
    except Cancelled:
        return procedure.new_return_values(Gimp.PDBStatusType.CANCEL, None)
    except Refusal as refusal:
        message = str(refusal)
    except Exception as error:
        message = with_log(f"Textureshop met a fault of its own: {error!r}.", traceback.format_exc(), _logs())
    else:
        values = procedure.new_return_values(Gimp.PDBStatusType.SUCCESS, None)
        values.remove(1)
        values.insert(1, GObject.Value(kind, result))
        return values
    printable = message.encode(errors="replace").decode()  # a file's name need not be valid Unicode
    return procedure.new_return_values(Gimp.PDBStatusType.EXECUTION_ERROR, GLib.Error(printable))


def main(folder: Path) -> None:
    Textureshop.folder, Textureshop.manifest = folder, Manifest.read(folder)
    Gimp.main(Textureshop.__gtype__, sys.argv)
