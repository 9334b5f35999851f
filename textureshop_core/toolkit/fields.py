"""Declaring a tool's inputs and options as the fields of two dataclasses.

    @dataclass(frozen=True)
    class BlurOptions:
        radius: float = option(2.0, label="Radius", help="How far to blur, in pixels.", limits=(0, 50))

A field's name is the option's name everywhere, and its type says what kind of option it is: `float` or `int`, which
need `limits`; `bool`; `Literal["a", "b"]` for a choice; or one of the aliases below. Add `| None`, with a default of
None, for an option that the tool can find itself.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from .options import Input, InputKind, Option
from .panel_edits import PanelEdits

Pair = Annotated[tuple[float, float], "pair"]
Size = Annotated[tuple[int, int], "size"]
"""Width and height."""
Direction = Annotated[tuple[float, float, float], "direction"]
"""x right, y up, z toward the viewer."""
Colour = Annotated[tuple[float, float, float], "colour"]
"""sRGB, from 0 to 1. Pixels are linear, so convert it with `imaging.colour.to_linear` before mixing the two."""
Weights = Annotated[tuple[float, ...], "weights"]
"""One for each of the pictures that the tool mixes."""
Clicks = Annotated[tuple[tuple[float, float], ...], "clicks"]
"""Points x, y in the pixels of the user's whole photo."""

PLAIN_KINDS = {float: "number", int: "integer", bool: "flag", PanelEdits: "edits"}


def option(
    default: Any,
    *,
    label: str,
    help: str,
    limits: tuple[float, float] = (0, 0),
    advanced: bool = False,
    group: str = "",
    scripted: bool = False,
) -> Any:
    """Return a field of a tool's options. `Option` explains the arguments."""
    details = {
        "label": label,
        "help": help,
        "minimum": limits[0],
        "maximum": limits[1],
        "advanced": advanced,
        "group": group,
        "scripted": scripted,
    }
    return dataclasses.field(default=default, metadata=details)


def tool_input(
    kind: InputKind,
    *,
    label: str,
    help: str,
    required: bool = False,
    many: bool = False,
    raw: bool = False,
    whole: bool = False,
    advanced: bool = False,
    group: str = "",
) -> Any:
    """Return a field of a tool's inputs. `Input` explains the arguments. One that is not given is None, or empty."""
    details = {
        "kind": kind,
        "label": label,
        "help": help,
        "required": required,
        "many": many,
        "raw": raw,
        "whole": whole,
        "advanced": advanced,
        "group": group,
    }
    return dataclasses.field(default=() if many else None, metadata=details)


def declared_inputs(inputs: Any) -> Iterator[Input]:
    """Read a dataclass whose fields come from `tool_input`."""
    return (Input(field.name, **field.metadata) for field in dataclasses.fields(inputs))


def declared_options(options: Any) -> Iterator[Option]:
    """Read a dataclass whose fields come from `option`."""
    types = get_type_hints(options, include_extras=True)
    for field in dataclasses.fields(options):
        kind, choices = _kind_of(types[field.name])
        if kind in ("number", "integer", "pair", "size") and field.metadata["minimum"] >= field.metadata["maximum"]:
            raise TypeError(f"{options.__name__}.{field.name} needs limits=(least, most).")
        yield Option(field.name, kind, field.default, choices=choices, **field.metadata)


def _kind_of(annotation: Any) -> tuple[Any, tuple[str, ...]]:
    """Return the kind of option that a type stands for, and its choices."""
    if get_origin(annotation) in (Union, UnionType):
        [annotation] = (each for each in get_args(annotation) if each is not NoneType)
    if get_origin(annotation) is Literal:
        return "choice", get_args(annotation)
    return get_args(annotation)[1] if get_origin(annotation) is Annotated else PLAIN_KINDS[annotation], ()
