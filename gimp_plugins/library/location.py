"""The folder of the library that a run uses."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path

from gi.repository import Gimp

from ..arguments import set_value, value_of
from ..memory import parasite_bytes
from .fields import LIBRARY

LAST_USED = "textureshop-library"  # the name of a parasite


def library_folder(config: Gimp.ProcedureConfig) -> str:
    """Return the chosen library's folder, or the default one in GIMP's profile."""
    return value_of(config, LIBRARY) or str(Path(Gimp.directory(), "textureshop-library"))


def restore_last_library(config: Gimp.ProcedureConfig) -> None:
    """Set `config` to the library that either dialog used last."""
    if LAST_USED in Gimp.get_parasite_list():
        with suppress(ValueError, TypeError):  # a damaged parasite leaves the default
            set_value(config, LIBRARY, json.loads(parasite_bytes(Gimp.get_parasite(LAST_USED))))
    set_value(config, LIBRARY, library_folder(config))


def remember_library(config: Gimp.ProcedureConfig) -> None:
    """Save the choice of library for the next dialog."""
    data = json.dumps(library_folder(config)).encode("ascii")
    Gimp.attach_parasite(Gimp.Parasite.new(LAST_USED, Gimp.PARASITE_PERSISTENT, data))
