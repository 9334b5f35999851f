"""What a result layer remembers of how it was made. It is saved in the XCF, so every later release must read it."""

from __future__ import annotations

import base64
import json
from dataclasses import asdict, dataclass, field
from typing import Any, TypeVar

from gi.repository import Gimp

from .errors import Refusal
from .geometry import Rect

VERSION = 1
PARASITE = "textureshop"
NORMALS = "normals"
FURTHEST = 1 << 20  # pixels: twice the side of GIMP's largest image

Record = TypeVar("Record")


@dataclass(frozen=True)
class Memory:
    """Layers are named by tattoo, which survives saving and renaming.

    `extra` is empty on a tool's main layer; on one made beside it, it names the extra that asked for that layer.
    An `unmasked` layer's mask and alpha do not show the selection that made it. An `overlay` is no picture in
    itself, so other tools take it for its photo. A mix has `other_photos` after its first. An edited normal map holds
    in `normals_of` the fields of the Recover Normals result that it stems from.

    `mask_area` is where the kept copy of the tool's mask lies, counted from the photo's corner, and
    `selection_content` is the fingerprint of GIMP's selection. The first release stored neither.
    """

    tool: str = ""
    extra: str = ""
    title: str = ""
    photo: int = 0
    photo_name: str = ""
    photo_size: list[int] = field(default_factory=list)
    selection: list[int] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    extras: list[str] = field(default_factory=list)
    sources: dict[str, Any] = field(default_factory=dict)
    companions: list[int] = field(default_factory=list)
    unmasked: bool = False
    overlay: bool = False
    other_photos: list[int] = field(default_factory=list)
    normals_of: dict[str, Any] = field(default_factory=dict)
    mask_area: list[int] = field(default_factory=list)
    selection_content: str = ""

    def lineage(self) -> dict[str, Any]:
        """Return the `normals_of` for an edit of this layer."""
        if self.tool != NORMALS or self.extra:
            return self.normals_of
        return {name: getattr(self, name) for name in ("photo", "photo_name", "photo_size", "selection")}

    def of_normals(self) -> Memory | None:
        """Return an edited normal map's memory as other tools see it: a layer of normals beside their photo."""
        return checked(Memory, {**self.normals_of, "tool": NORMALS, "extra": NORMALS}) if self.normals_of else None


def remember(layer: Gimp.Layer, memory: Memory) -> None:
    attach(layer, PARASITE, json.dumps({"version": VERSION, **asdict(memory)}).encode("ascii"))


def recall(layer: Gimp.Layer) -> Memory | None:
    """Return a layer's memory; None if it has none that can be read, which makes it an ordinary layer."""
    try:
        stored = json.loads(attached(layer, PARASITE))
        is_newer = stored["version"] > VERSION
    except (ValueError, TypeError, KeyError, RecursionError):
        return None
    if is_newer:
        raise Refusal(f"“{layer.get_name()}” was made by a newer Textureshop. Upgrade, or select the photo's layer.")
    return checked(Memory, stored)


def forget(layer: Gimp.Layer) -> None:
    """Make a result an ordinary layer. A memory that cannot be read remains, so that it is not taken for a swatch."""
    for name in layer.get_parasite_list():
        if name.startswith(PARASITE):
            layer.detach_parasite(name)
    attach(layer, PARASITE, b"{}")


def checked(kind: type[Record], stored: dict[str, Any]) -> Record:
    """Return a dataclass with those of the stored fields that have the type of their default."""
    blank = vars(kind())
    return kind(**{name: stored[name] for name in blank if type(stored.get(name)) is type(blank[name])})


def rect_of(stored: list[Any]) -> Rect | None:
    """Return a stored rectangle, or None if it is empty or damaged."""
    is_sound = len(stored) == len(Rect._fields) and all(type(n) is int and abs(n) <= FURTHEST for n in stored)
    return Rect(*stored) if is_sound and not Rect(*stored).empty else None


def keep_copy(layer: Gimp.Layer, name: str, data: bytes) -> None:
    """Store the worker's copy of an input, for when its layer, file or pattern is no longer there."""
    attach(layer, f"{PARASITE}-{name}", base64.b64encode(data))  # the bindings pass C chars, which may be signed


def has_copy(layer: Gimp.Layer, name: str) -> bool:
    return f"{PARASITE}-{name}" in layer.get_parasite_list()


def kept_copy(layer: Gimp.Layer, name: str) -> bytes:
    try:
        return base64.b64decode(attached(layer, f"{PARASITE}-{name}"))
    except ValueError:
        return b""  # the worker says that it is damaged


def parasite_bytes(parasite: Gimp.Parasite | None) -> bytes:
    """Return a parasite's data. Raise ValueError, on most processors, if it is not ASCII."""
    return bytes(parasite.get_data()) if parasite else b""


def attach(item: Gimp.Item, name: str, data: bytes) -> None:
    item.attach_parasite(Gimp.Parasite.new(name, Gimp.PARASITE_PERSISTENT | Gimp.PARASITE_UNDOABLE, data))


def attached(item: Gimp.Item, name: str) -> bytes:
    return parasite_bytes(item.get_parasite(name)) if name in item.get_parasite_list() else b""
