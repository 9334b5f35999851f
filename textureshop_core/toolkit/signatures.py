"""Writes `functions.py`, the tools' public functions, from their declarations. `docs.scripts.reference` runs this."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Iterable, Iterator
from typing import Any

from .declaration import Tool
from .options import Input, Option

WIDTH = 120
OPENING = '''\
"""The tools as typed Python functions. Do not edit: `python -m docs.scripts.reference` writes this file.

Pictures are paths, or sRGB arrays (H, W) or (H, W, 1 to 4) of uint8, uint16 or floats from 0 to 1. An input of which
there is one for each picture is a list of those. A mistake in the input raises TextureshopError. A result that may
disappoint comes with a UserWarning that says why.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from .api import call_tool

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from .argument_types import FilePath, Numbers, Picture, Pictures, Pixels, Points
    from .progress import Progress
'''
INPUT_TYPES = {"map": "FilePath", "lattice": "FilePath | Mapping[str, Any] | Points", "points": "FilePath | Points"}
OPTION_TYPES = {
    "number": "float",
    "integer": "int",
    "flag": "bool",
    "size": "int | Numbers",
    "clicks": "Points",
    "edits": "FilePath | Mapping[str, Any]",
}
RETURNS = {
    "lattice": "The dictionary that a lattice file holds.",
    "volume": "float32 sRGB (depth, H, W, 3 or 4).",
    "selection": "float32 coverage (H, W, 1), from 0 to 1.",
}
PICTURE = (
    "float32 sRGB (H, W, C), with alpha if the photo has it. A map comes as its stored values, and frames are "
    "stacked along a first axis."
)
PROGRESS = "Called with the fraction done and the step's name. It may raise, to cancel."


def functions_source(tools: Iterable[Tool]) -> str:
    return OPENING + "".join(f"\n\n{_function(tool)}" for tool in tools)


def _function(tool: Tool) -> str:
    parameters = list(_parameters(tool))
    lines = [
        f"def {tool.python_name}(",
        *(f"    {declaration}," for declaration, _, _ in parameters),
        f") -> {'dict[str, Any]' if tool.result == 'lattice' else 'Pixels'}:",
        f'    """{tool.summary}',
        "",
        "    Args:",
        *(_wrapped(f"{name}: {text}", "    ") for _, name, text in parameters if name),
        "",
        "    Returns:",
        _wrapped(RETURNS.get(tool.result, PICTURE), ""),
        '    """',
        f'    return call_tool("{tool.name}", locals())',
    ]
    return "\n".join(lines) + "\n"


def _parameters(tool: Tool) -> Iterator[tuple[str, str, str]]:
    """Yield each parameter's declaration, name and help: required inputs first, and everything else by keyword."""
    for spec in (spec for spec in tool.inputs if spec.required):
        yield f"{'*' * spec.many}{spec.name}: {_input_type(spec)}", spec.name, spec.help
    if not tool.mixes:
        yield "*", "", ""
    for spec in (spec for spec in tool.inputs if not spec.required):
        yield f"{spec.name}: {_input_type(spec)} | None = None", spec.name, spec.help
    for option in tool.public_options:
        yield f"{option.name}: {_option_type(option)} = {_literal(option.default)}", option.name, option.described
    yield "output: FilePath | None = None", "output", "Also write the result to this file."
    for extra in tool.saved:
        yield f"save_{extra.name}: FilePath | None = None", f"save_{extra.name}", extra.help or ""
    yield "progress: Progress | None = None", "progress", PROGRESS


def _input_type(spec: Input) -> str:
    one = INPUT_TYPES.get(spec.kind, "Picture")
    return one if not spec.many else "Pictures" if one == "Picture" else f"{one} | Sequence[{one}]"


def _option_type(option: Option) -> str:
    choices = f"Literal[{', '.join(map(_literal, option.choices))}]"
    return (choices if option.choices else OPTION_TYPES.get(option.kind, "Numbers")) + " | None" * (
        option.default is None
    )


def _literal(value: Any) -> str:
    return json.dumps(value) if isinstance(value, str) else repr(value)


def _wrapped(text: str, hanging: str) -> str:
    return textwrap.fill(text, WIDTH, initial_indent=" " * 8, subsequent_indent=" " * 8 + hanging)
