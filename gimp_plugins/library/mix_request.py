"""What Texture Library's procedure and its dialog share: the chosen textures, and the request that mixes them."""

from __future__ import annotations

from typing import Any

from gi.repository import Gimp

from ..arguments import settings_of, value_of
from ..protocol import EXPLORE_LIBRARY
from .fields import COLOUR_WEIGHTS, SIZE, TEXTURES, WEIGHTS
from .location import library_folder

TITLE = "Texture Library"


def active_set(config: Gimp.ProcedureConfig) -> list[str]:
    """Return the names of the textures that are being mixed."""
    return [name for name in (value_of(config, TEXTURES) or "").split("\n") if name]


def make_mix_request(config: Gimp.ProcedureConfig) -> dict[str, Any]:
    """Return the fields of the worker's `run` request for the mix that `config` describes."""
    settings = settings_of(config, (WEIGHTS, COLOUR_WEIGHTS, SIZE))
    return {
        "tool": EXPLORE_LIBRARY,
        "inputs": {},
        "extras": [],
        "settings": {**settings, "library": library_folder(config), "textures": active_set(config)},
    }
