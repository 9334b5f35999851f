"""What the public functions in `functions.py` do: run a tool, and pass its notes on as warnings."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from .models.errors import ModelNote
from .tools import TOOLS

_said_model_notes: set[str] = set()


def call_tool(name: str, given: Mapping[str, Any]) -> Any:
    """Run a tool on the arguments of its function, by name."""
    from .runner.run import as_returned, run_tool  # so that importing the package loads no algorithm

    tool, arguments, notes = TOOLS[name], dict(given), list[str]()
    progress = arguments.pop("progress")
    for spec in tool.inputs:
        if spec.required and spec.many and len(arguments[spec.name]) == 1:  # which may be the list of them all
            [arguments[spec.name]] = arguments[spec.name]
    made = run_tool(tool, arguments, progress, notes.append)
    for note in notes:
        if note not in _said_model_notes:
            warnings.warn(str(note), stacklevel=3)
        if isinstance(note, ModelNote):
            _said_model_notes.add(note)
    return as_returned(made)
