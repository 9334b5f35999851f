"""Which library a run uses."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path

from gi.repository import Gimp

from ..arguments import set_value, value_of
from ..memory import parasite_bytes
from .declared import LIBRARY

LAST_USED = "textureshop-library"


def library_of(config: Gimp.ProcedureConfig) -> str:
    return value_of(config, LIBRARY) or str(Path(Gimp.directory(), "textureshop-library"))


def offer_last_used(config: Gimp.ProcedureConfig) -> None:
    """Start a dialog on the library that either of the two was last used with."""
    if LAST_USED in Gimp.get_parasite_list():
        with suppress(ValueError, TypeError):
            set_value(config, LIBRARY, json.loads(parasite_bytes(Gimp.get_parasite(LAST_USED))))
    set_value(config, LIBRARY, library_of(config))


def note_used(config: Gimp.ProcedureConfig) -> None:
    noted = json.dumps(library_of(config)).encode("ascii")
    Gimp.attach_parasite(Gimp.Parasite.new(LAST_USED, Gimp.PARASITE_PERSISTENT, noted))
