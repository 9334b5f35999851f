"""Turns the state of a run into requests for a worker, exporting each picture once."""

from __future__ import annotations

import itertools
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from gi.repository import Gimp

from . import lattices, pixels
from .arguments import extras_of, settings_of
from .client import Worker
from .declarations import Field, Tool
from .errors import Refusal
from .geometry import Rect
from .memory import has_copy, kept_copy
from .protocol import Message
from .sources import Source
from .subject import Subject

PATH_PRECISION = 1.0  # pixels between the points of a flattened curve


class Requests:
    """Owns the worker, and starts another if it has died."""

    def __init__(self, tool: Tool, subject: Subject, start_worker: Callable[[], Worker]) -> None:
        self._tool, self._subject, self._start_worker = tool, subject, start_worker
        self._numbers = itertools.count()
        self._exported: dict[tuple[str, Source | None], Message] = {}
        self.worker = start_worker()

    def close(self) -> None:
        self.worker.close()

    def build(self, config: Gimp.ProcedureConfig, chosen: Mapping[str, Source]) -> dict[str, Any]:
        """Return the request's fields, ready for `self.worker`."""
        tool, subject = self._tool, self._subject
        for field in tool.pictures:
            if field.required and field.name not in chosen:
                ways = " or ".join(part.argument for part in field.arguments())
                raise Refusal(f"No {field.label.lower()} is chosen. Choose one in the dialog, or pass {ways}.")
        if not self.worker.alive:
            self.worker.close()
            self._exported.clear()
            self.worker = self._start_worker()
        inputs = {tool.photo: self._once(tool.photo, None, pixels.export_colour, subject.photo, subject.area)}
        if tool.mask and subject.mask:
            inputs[tool.mask] = self._once(tool.mask, None, self._export_mask, subject.mask, tool.mask)
        for field in tool.pictures:
            if source := chosen.get(field.name):
                inputs[field.name] = self._once(field.name, source, self._export, field, source)
        return {
            "tool": tool.name, "inputs": inputs, "settings": settings_of(config, tool),
            "extras": extras_of(config, tool), "grey": subject.is_grey,
        }

    def _once(self, name: str, source: Source | None, export: Callable[..., Message], *what: Any) -> Message:
        if source and source.kind == "points":  # it needs no file, and each step of a drag is another
            return self._export_lattice(source)
        if (name, source) not in self._exported:
            items = source.items if source else what[:1]
            if not all(item.is_valid() and _is_in_image(item) for item in items):
                raise Refusal(f"What was chosen as the {name} has been closed or deleted.")
            path = self.worker.folder / f"input-{next(self._numbers)}"
            try:
                self._exported[name, source] = export(*what, path)
            except OSError as error:
                raise self.worker.disk_error(error) from error
        return self._exported[name, source]

    def _export_mask(self, mask: Gimp.Drawable, name: str, path: Path) -> Message:
        area, result = self._subject.area, self._subject.anchor
        if mask == result and self._subject.memory and self._subject.memory.unmasked:
            path.write_bytes(kept_copy(result, name))
            return {"kind": "kept", "file": path.name}
        entry = pixels.export_coverage(mask, area, path)
        if mask.is_layer_mask() and has_copy(result, name):
            kept = path.with_suffix(".npz")
            kept.write_bytes(kept_copy(result, name))
            entry["made_from"] = {"file": kept.name, "box": pixels.bounds_of(result).moved(-area.x, -area.y)}
        return entry

    def _export(self, field: Field, source: Source, path: Path) -> Message:
        if field.kind == "lattice":
            return self._export_lattice(source)
        if source.kind == "layer" and field.kind == "texture":
            return pixels.export_colour(source.value, pixels.bounds_of(source.value), path)
        if source.kind == "layer":
            export = pixels.export_data if field.kind == "data" else pixels.export_colour
            return export(source.value, self._lined_up(field, source.value), path)
        if source.kind == "pattern":
            return pixels.export_pattern(source.value, path)
        if source.kind == "paths":
            return {"kind": "strokes", "strokes": _strokes(source.value, self._subject.area)}
        if source.kind == "kept":
            path.write_bytes(kept_copy(source.value, field.name))
            return {"kind": "kept", "file": path.name}
        return {"kind": "file", "path": source.value} if source.kind == "file" else {"kind": "sample"}

    def _export_lattice(self, source: Source) -> Message:
        photo, area = self._subject.photo_bounds, self._subject.area
        entry: Message = {"kind": "lattice", "photo": photo.moved(-area.x, -area.y)}
        if source.kind == "file":
            return {**entry, "kind": "file", "path": source.value}
        try:
            return {
                **entry,
                "document": lattices.of_paths(source.value, photo) if source.items else json.loads(source.value),
            }
        except ValueError as error:
            raise Refusal("The lattice saved with this layer is damaged. Choose another.") from error

    def _lined_up(self, field: Field, drawable: Gimp.Drawable) -> Rect:
        """Return the area of the drawable's own canvas that lies over the subject's."""
        subject, image, bounds = self._subject, drawable.get_image(), pixels.bounds_of(drawable)
        photo = subject.photo_bounds
        if (image.get_width(), image.get_height()) == (subject.image.get_width(), subject.image.get_height()):
            return subject.area
        if bounds[2:] == photo[2:]:
            return subject.area.moved(bounds.x - photo.x, bounds.y - photo.y)
        raise Refusal(
            f"{field.label}: “{drawable.get_name()}” is {bounds.width} x {bounds.height}, but the photo is "
            f"{photo.width} x {photo.height}. Add it to the photo's image as a layer and line it up."
        )


def _is_in_image(item: Gimp.Item) -> bool:
    """Tell a layer from one that lives on only in the undo history: GIMP kills a plug-in that reads those."""
    return not item.is_layer() or item.get_image().get_layer_by_tattoo(item.get_tattoo()) is not None


def _strokes(paths: tuple[Gimp.Path, ...], area: Rect) -> list[Any]:
    strokes = []
    for path in paths:
        for stroke in path.get_strokes():
            numbers, closed = path.stroke_interpolate(stroke, PATH_PRECISION)
            points = [[x - area.x, y - area.y] for x, y in zip(numbers[::2], numbers[1::2], strict=True)]
            if len(points) > 1:
                strokes.append([points, bool(closed)])
    return strokes
