"""Turns the state of a run into requests for a worker, exporting each picture once."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from gi.repository import Gimp

from .arguments import extras_of, settings_of
from .client import Worker
from .declarations import AT, FIND_GARMENT, NOT_AT, REFINE_EDGES, Tool
from .errors import Refusal
from .exports import Exporter
from .protocol import Message
from .sources import MASKS, Source
from .subject import Subject


class Requests:
    """Owns the worker, and starts another if it has died."""

    def __init__(self, start_worker: Callable[[], Worker]) -> None:
        self.start_worker = start_worker
        self.worker = start_worker()

    def close(self) -> None:
        self.worker.close()

    def revive(self) -> bool:
        """Start another worker if need be, and tell whether it was."""
        if self.worker.alive:
            return False
        self.worker.close()
        self.worker = self.start_worker()
        return True


class ToolRequests(Requests):
    """`marks` take the place of the config's options of those names.

    While it is `proposing`, the worker selects the main garment, or failing that the whole layer.
    """

    def __init__(self, tool: Tool, subject: Subject, start_worker: Callable[[], Worker]) -> None:
        super().__init__(start_worker)
        self.tool = tool
        self.marks: dict[str, str] = {}
        self.proposing = False
        self.change_subject(subject)

    def change_subject(self, subject: Subject) -> None:
        self.subject = subject
        self._exporter = Exporter(self.tool, subject, lambda: self.worker.folder)
        self._exported: dict[tuple[str, object], Message] = {}

    def build(self, config: Gimp.ProcedureConfig, chosen: Mapping[str, Source]) -> dict[str, Any]:
        """Return the request's fields, ready for `self.worker`."""
        tool, subject, export = self.tool, self.subject, self._exporter
        for field in tool.pictures:
            if field.required and field.name not in chosen:
                ways = " or ".join(part.argument for part in field.arguments())
                raise Refusal(f"No {field.label.lower()} is chosen. Choose one in the dialog, or pass {ways}.")
        if self.revive():
            self._exported.clear()
        masked = MASKS not in chosen.values()  # masks that give the weights do not also cut holes
        inputs = {tool.photo: self._once(tool.photo, subject.layers, export.photo, masked)}
        if tool.mask and subject.mask:
            inputs[tool.mask] = self._once(tool.mask, (subject.mask,), export.mask, subject.mask, tool.mask)
        for field in tool.pictures:
            source = chosen.get(field.name)
            if source and source.kind == "points":  # it needs no file, and each step of a drag is another
                inputs[field.name] = export.picture(field, source)
            elif source:
                inputs[field.name] = self._once(field.name, source.items, export.picture, field, source)
        settings = settings_of(config, tool.public_options)
        settings |= {name: text or None for name, text in self.marks.items()}
        if tool.field(REFINE_EDGES) and (settings[AT] or settings[NOT_AT] or settings.get(FIND_GARMENT)):
            settings[REFINE_EDGES] = True  # as the worker has it, so that the result reopens the same
        return {
            "tool": tool.name,
            "inputs": inputs,
            "settings": settings,
            "extras": extras_of(config, tool),
            "grey": subject.is_grey,
            "propose": self.proposing,
            "origin": subject.area.moved(-subject.photo_bounds.x, -subject.photo_bounds.y)[:2],
        }

    def _once(self, name: str, items: tuple[Gimp.Item, ...], export: Callable[..., Message], *what: Any) -> Message:
        key = name, what[-1]
        if key not in self._exported:
            if not all(item.is_valid() and _is_in_image(item) for item in items):
                raise Refusal(f"What was chosen as the {name.replace('_', ' ')} has been closed or deleted.")
            try:
                self._exported[key] = export(*what)
            except OSError as error:
                raise self.worker.disk_error(error) from error
        return self._exported[key]


def _is_in_image(item: Gimp.Item) -> bool:
    """Tell a layer from one that lives on only in the undo history: GIMP kills a plug-in that reads those."""
    return not item.is_layer() or item.get_image().get_layer_by_tattoo(item.get_tattoo()) is not None
