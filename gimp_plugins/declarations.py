"""The tools as the manifest describes them, and the procedure arguments that follow from that."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

MANIFEST = "manifest.json"
# Fields that the plug-in acts on.
PREVIEW = "preview"  # the option that changes only what the dialog shows
AT, NOT_AT, PANEL_EDITS = "at", "not_at", "panel_edits"  # marks on one photo, which a dialog takes from its preview
OFFSET = "offset"  # the option that dragging on the preview changes
REFINE_EDGES = "refine_edges"
FIND_GARMENT = "find_garment"
HINTS = "hints"  # the input that the preview's brush paints
PANEL_FABRICS = {"second": "second_texture", "third": "third_texture"}  # the inputs, by their name in a panel edit


@dataclass(frozen=True)
class Field:
    """An input, an option, an extra, or an argument made from one. `kind` is as the core declares it."""

    name: str
    kind: str
    label: str
    help: str
    default: Any = None
    minimum: float = 0
    maximum: float = 0
    choices: tuple[str, ...] = ()
    required: bool = False
    advanced: bool = False
    many: bool = False
    raw: bool = False
    whole: bool = False
    group: str = ""
    scripted: bool = False

    @property
    def argument(self) -> str:
        return self.name.replace("_", "-")

    @property
    def automatic(self) -> bool:
        """Whether the tool can find this option's value itself."""
        return self.default is None

    @property
    def is_double(self) -> bool:
        """Whether it is two numbers, each an argument of its own."""
        return self.kind in ("pair", "size")

    @property
    def is_swatch(self) -> bool:
        """Whether it is the picture that the result is made of, and named after."""
        return self.kind == "texture" and self.required

    def takes(self, kind: str) -> bool:
        """Tell whether an input can come from this kind of `Source`."""
        return any(part.kind == kind for part in self.arguments())

    def part(self, suffix: str, kind: str, label: str, **changes: Any) -> Field:
        return replace(self, name=f"{self.name}_{suffix}", kind=kind, label=f"{self.label} {label}", **changes)

    def arguments(self) -> list[Field]:
        """Return the procedure arguments that carry this field."""
        if self.kind == "pair":
            x, y = self.default or (None, None)
            return [self.part("x", "number", "X", default=x), self.part("y", "number", "Y", default=y)]
        if self.kind == "size":
            return [
                replace(self, name=name, kind="integer", label=name.capitalize(), default=default)
                for name, default in zip(("width", "height"), self.default or (None, None), strict=True)
            ]
        if self.kind == "points":
            purpose = "A path through the first layer's landmarks; or the only path, with a stroke for each layer."
            return [
                self.part("first", "paths", "of the first", help=purpose),
                self.part("second", "paths", "of the second", help="A path through the second layer's landmarks."),
            ]
        # GIMP refuses a call that leaves a list of layers empty, so several come in a group.
        layer = replace(self, kind="layer", help=self.help + " Several are passed as a layer group." * self.many)
        if self.kind == "weight":
            purpose = "Take the weights from the layers' own masks, if no others are given."
            return [layer, self.part("masks", "masks", "from masks", help=purpose, default=False)]
        if self.kind == "texture":
            return [
                layer,
                self.part("pattern", "pattern", "pattern", help="A GIMP pattern, used if there is no layer or file."),
                self.part("file", "file", "file", help="A picture file, used if there is no layer."),
            ]
        if self.kind == "guide":
            purpose = "A path, used if there is no layer: closed strokes count as red ones, and open strokes as blue."
            return [layer, self.part("path", "paths", "path", help=purpose)]
        if self.kind == "lattice":
            return [
                self.part("path", "paths", "path", help="A path from Find Lattice, or three anchors to start from."),
                self.part("file", "file", "file", help="A lattice file, used if there is no path."),
            ]
        return [layer] if self.kind == "data" else [self]


@dataclass(frozen=True)
class Tool:
    """`photo` and `mask` name the inputs that the selected layer and the selection fill; `pictures` are the rest.

    `mixes`, `grows` and `menu` are as the core's Tool has them, and `raw` and `whole` as its photo has them.
    """

    name: str
    title: str
    summary: str
    result: str
    photo: str
    mask: str | None
    pictures: tuple[Field, ...]
    options: tuple[Field, ...]
    extras: tuple[Field, ...]
    released: tuple[str, ...]
    mixes: bool = False
    grows: bool = False
    raw: bool = False
    whole: bool = False
    menu: str = ""

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> Tool:
        fields: dict[str, Any] = {
            group: tuple(Field(**field) for field in entry[group]) for group in ("pictures", "options", "extras")
        }
        return cls(**{**entry, **fields})

    @property
    def procedure(self) -> str:
        return f"textureshop-{self.name}"

    @property
    def lattice(self) -> Field | None:
        return next((field for field in self.pictures if field.kind == "lattice"), None)

    @property
    def public_options(self) -> list[Field]:
        return [option for option in self.options if option.name != PREVIEW]

    @property
    def marks(self) -> list[Field]:
        """The options that belong to one photo, and are not remembered for the next."""
        return [option for option in self.options if option.name in (AT, NOT_AT, PANEL_EDITS)]

    @property
    def shown(self) -> list[Field]:
        """The fields that have a control among the dialog's options."""
        return [
            field
            for field in (*self.pictures, *self.options, *self.extras)
            if not field.scripted and field not in self.marks and field.name not in PANEL_FABRICS.values()
        ]

    def field(self, name: str) -> Field | None:
        """Return the input or option of this name, if the tool has one."""
        return next((field for field in (*self.pictures, *self.options) if field.name == name), None)

    def arguments(self) -> list[Field]:
        """Return the arguments in the procedure's order: those already released keep their places."""
        found = [part for field in (*self.pictures, *self.public_options, *self.extras) for part in field.arguments()]
        places = {name: place for place, name in enumerate(self.released)}
        return sorted(found, key=lambda part: places.get(part.argument, len(places)))


@dataclass(frozen=True)
class Manifest:
    """What install-gimp recorded: the Python that runs the worker, and the tools."""

    version: str
    python: str
    tools: tuple[Tool, ...]

    @classmethod
    def read(cls, folder: Path) -> Manifest:
        data = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        return cls(data["version"], data["python"], tuple(map(Tool.from_json, data["tools"])))
