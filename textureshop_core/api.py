"""The tools as Python functions, made from their declarations."""

from __future__ import annotations

from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Any

from .tools.declaration import Tool

CONVENTIONS = """\
Pictures are paths, or sRGB arrays (H, W) or (H, W, 1 to 4) of uint8, uint16 or floats from 0 to 1. The result is
float32 sRGB, with alpha if the photo has it; a normal map is returned as its stored values, and a lattice as the
dictionary that its file holds. `output` also writes it to a file.
`progress` is called with the fraction done and the step's name, and may raise to cancel.
A mistake in the input raises TextureshopError."""


def function_of(tool: Tool) -> Callable[..., Any]:
    """Return the tool's function: required inputs first, and everything else by keyword."""
    keywords = {spec.name: None for spec in tool.inputs if not spec.required}
    keywords |= {option.name: option.default for option in tool.options}
    keywords |= dict.fromkeys(["output", *(f"save_{extra.name}" for extra in tool.saved), "progress"])
    signature = Signature([
        *(Parameter(spec.name, Parameter.POSITIONAL_OR_KEYWORD) for spec in tool.inputs if spec.required),
        *(Parameter(name, Parameter.KEYWORD_ONLY, default=default) for name, default in keywords.items()),
    ])

    def run(*args: Any, **kwargs: Any) -> Any:
        from .tools.running import run_tool

        arguments = signature.bind(*args, **kwargs).arguments
        progress = arguments.pop("progress", None)
        made = run_tool(tool, arguments, progress)
        return made if isinstance(made, dict) else made.srgb()

    entries = [*((spec.name, spec.help) for spec in tool.inputs), *((o.name, o.described) for o in tool.options),
               *((f"save_{extra.name}", extra.help) for extra in tool.saved)]
    run.__doc__ = "\n\n".join([tool.summary, CONVENTIONS, "\n".join(f"{name}: {text}" for name, text in entries)])
    run.__name__ = run.__qualname__ = tool.name
    run.__module__ = __package__
    run.__signature__ = signature  # type: ignore[attr-defined]
    return run
