"""The tools. Each has a folder of its name, with its declaration in `__init__.py` and its steps in `pipeline.py`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..toolkit.declaration import Tool

NAMES = (
    "retexture",
    "apply",
    "normals",
    "select",
    "clean",
    "swatch",
    "synthesize",
    "lattice",
    "replace",
    "straighten",
    "regularity",
    "emboss",
    "edit-normals",
    "height",
    "relight",
    "morph",
    "blend",
    "solid",
    "carve",
)


class _Tools(Mapping[str, "Tool"]):
    """The declarations by name. Each is imported when it is first asked for, so a command starts sooner."""

    def __getitem__(self, name: str) -> Tool:
        if name not in NAMES:
            raise KeyError(name)
        folder = name.replace("-", "_")
        return getattr(import_module(f".{folder}", __name__), folder.upper())

    def __iter__(self) -> Iterator[str]:
        return iter(NAMES)

    def __len__(self) -> int:
        return len(NAMES)


TOOLS: Mapping[str, Tool] = _Tools()
