"""The user's folder of fabrics and the fabrics last used, kept in GIMP's profile for every tool and later runs."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from gi.repository import Gimp

from . import sources
from .sources import Source

VERSION = 1
FILE_NAME = "textureshop-fabrics.json"
MOST_RECENT = 24
REMEMBERED_KINDS = "file", "layer", "pattern", "colour", "sample"


def is_fabric(input_name: str) -> bool:
    """Tell whether an input takes a fabric or a material, and not a relief, a map or a guide."""
    return input_name.startswith("texture") or input_name.endswith("texture") or "fabric" in input_name


def recent_fabrics() -> list[Source]:
    """Return those that can still be found, the latest first."""
    found = map(sources.find, _descriptions(_read()))
    return list(dict.fromkeys(source for source in found if source and source.kind in REMEMBERED_KINDS))


def remember_fabrics(chosen: Mapping[str, Source]) -> None:
    """Put the fabrics among a result's inputs first in the recent ones."""
    used = list(
        dict.fromkeys(
            source
            for name, source in chosen.items()
            if is_fabric(name) and source.kind in REMEMBERED_KINDS and all(item.is_valid() for item in source.items)
        )
    )
    if used:
        state = _read()
        # Those that cannot be found now stay: their drive may be plugged in again, or their image opened.
        earlier = [each for each in _descriptions(state) if sources.find(each) not in used]
        _write({**state, "recent": [*map(sources.describe, used), *earlier][:MOST_RECENT]})


def fabric_folder() -> str | None:
    """Return the folder that the user last chose. It may have gone since."""
    folder = _read().get("folder")
    return folder if folder and isinstance(folder, str) else None


def remember_folder(folder: str) -> None:
    _write({**_read(), "folder": folder})


def _descriptions(state: Mapping[str, Any]) -> list[Any]:
    recent = state.get("recent")
    return recent[:MOST_RECENT] if isinstance(recent, list) else []


def _read() -> dict[str, Any]:
    """Return the state; an empty one if the file is missing, damaged or of another version."""
    try:
        state = json.loads(Path(Gimp.directory(), FILE_NAME).read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return state if isinstance(state, dict) and state.get("version") == VERSION else {}


def _write(state: Mapping[str, Any]) -> None:
    """Write the file whole or not at all. A full or read-only profile is no reason to fail a run."""
    path = Path(Gimp.directory(), FILE_NAME)
    draft = path.with_suffix(f".{os.getpid()}.part")
    try:
        draft.write_text(json.dumps({**state, "version": VERSION}, indent=1), encoding="ascii")
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
