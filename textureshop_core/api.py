"""The tools as Python functions, made from their declarations."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Any

from .models.errors import ModelNote
from .tools.declaration import Tool

CONVENTIONS = """\
Pictures are paths, or sRGB arrays (H, W) or (H, W, 1 to 4) of uint8, uint16 or floats from 0 to 1. An input of which
there is one for each picture is a list of those. The result is float32 sRGB, with alpha if the photo has it; frames and
a volume's slices are stacked along a first axis, a map is returned as its stored values, and a lattice as the
dictionary that its file holds. `output` also writes it to a file.
`progress` is called with the fraction done and the step's name, and may raise to cancel.
A mistake in the input raises TextureshopError. A result that may disappoint comes with a UserWarning that says why."""

_said_model_notes: set[str] = set()


def function_of(tool: Tool) -> Callable[..., Any]:
    """Return the tool's function: required inputs first, and everything else by keyword."""
    keywords = {spec.name: None for spec in tool.inputs if not spec.required}
    keywords |= {option.name: option.default for option in tool.scripted_options}
    keywords |= dict.fromkeys(["output", *(f"save_{extra.name}" for extra in tool.saved), "progress"])
    signature = Signature([
        *(Parameter(spec.name, Parameter.VAR_POSITIONAL if spec.many else Parameter.POSITIONAL_OR_KEYWORD)
          for spec in tool.inputs if spec.required),
        *(Parameter(name, Parameter.KEYWORD_ONLY, default=default) for name, default in keywords.items()),
    ])

    def run(*args: Any, **kwargs: Any) -> Any:
        from .tools.running import as_returned, run_tool

        arguments = signature.bind(*args, **kwargs).arguments
        progress = arguments.pop("progress", None)
        for name in (spec.name for spec in tool.inputs if spec.required and spec.many):
            if len(arguments.get(name, ())) == 1:  # which may be the list of them all
                [arguments[name]] = arguments[name]
        notes: list[str] = []
        made = run_tool(tool, arguments, progress, notes.append)
        for note in notes:
            if note not in _said_model_notes:
                warnings.warn(str(note), stacklevel=2)
            if isinstance(note, ModelNote):
                _said_model_notes.add(note)
        return as_returned(made)

    entries = [*((spec.name, spec.help) for spec in tool.inputs),
               *((option.name, option.described) for option in tool.scripted_options),
               *((f"save_{extra.name}", extra.help) for extra in tool.saved)]
    run.__doc__ = "\n\n".join([tool.summary, CONVENTIONS, "\n".join(f"{name}: {text}" for name, text in entries)])
    run.__name__ = run.__qualname__ = tool.name.replace("-", "_")
    run.__module__ = __package__
    run.__signature__ = signature  # type: ignore[attr-defined]
    return run
