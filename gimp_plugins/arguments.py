"""A tool's settings as procedure arguments: registering them, and moving values in and out of a config."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any

from gi.repository import Gimp, GObject

from .declarations import Field, Tool

FLAGS = GObject.ParamFlags.READWRITE
SOURCES = "sources"  # GIMP does not save layer arguments, so the dialog's choice of pictures is kept here as text


def register(procedure: Gimp.Procedure, tool: Tool) -> None:
    for field in tool.arguments():
        _add_argument(procedure, field)
    procedure.add_string_aux_argument(SOURCES, "Sources", "The pictures last chosen in the dialog.", "", FLAGS)
    procedure.add_layer_return_value("layer", "Layer", "The new layer.", True, FLAGS)


def unset(field: Field) -> float:
    """Return the number that stands for "automatic", since an argument cannot be empty."""
    return field.minimum - 1


def _add_argument(procedure: Gimp.Procedure, field: Field) -> None:
    named = field.argument, field.label, field.help
    if field.kind in ("number", "integer"):
        add = procedure.add_double_argument if field.kind == "number" else procedure.add_int_argument
        if field.automatic:
            purpose = f"{field.help} Below {field.minimum:g} means automatic."
            add(field.argument, field.label, purpose, unset(field), field.maximum, unset(field), FLAGS)
        else:
            add(*named, field.minimum, field.maximum, field.default, FLAGS)
    elif field.kind == "flag":
        procedure.add_boolean_argument(*named, field.default, FLAGS)
    elif field.kind == "choice":
        choice = Gimp.Choice.new()
        for number, name in enumerate(field.choices):
            choice.add(name, number, name.capitalize(), "")
        procedure.add_choice_argument(*named, choice, field.default, FLAGS)
    elif field.kind == "direction":
        purpose = f'{field.help} Written "X,Y,Z".'
        procedure.add_string_argument(field.argument, field.label, purpose, direction_text(field.default), FLAGS)
    elif field.kind == "layer":
        procedure.add_drawable_argument(*named, True, FLAGS)
    elif field.kind == "pattern":
        procedure.add_pattern_argument(*named, True, None, False, FLAGS)
    elif field.kind == "file":
        procedure.add_file_argument(*named, Gimp.FileChooserAction.OPEN, True, None, FLAGS)
    elif field.kind == "paths":
        procedure.add_path_argument(*named, True, FLAGS)
    else:
        raise NotImplementedError(f"GIMP has no argument for {field.name}, a {field.kind}")


def direction_text(direction: Any) -> str:
    return direction if isinstance(direction, str) else ",".join(f"{part:.3f}" for part in direction or ())


def value_of(config: Gimp.ProcedureConfig, option: Field) -> Any:
    """Return an option's value as the core takes it: None where it is left automatic."""
    if option.is_double:
        return [config.get_property(part.argument) for part in option.arguments()]
    value = config.get_property(option.argument)
    if option.kind == "direction":
        return (value or "").strip() or None
    if option.kind in ("number", "integer") and value < option.minimum:
        return None
    return value


def set_value(config: Gimp.ProcedureConfig, option: Field, value: Any) -> None:
    """Set an option to the nearest value that it allows, which is its default if `value` makes no sense."""
    if option.is_double:
        pair = value if isinstance(value, list | tuple) and len(value) == 2 else option.default
        for part, number in zip(option.arguments(), pair, strict=True):
            set_value(config, part, number)
        return
    if option.kind == "direction":
        value = value if isinstance(value, str) else direction_text(option.default)
    elif option.kind == "choice":
        value = value if value in option.choices else option.default
    elif option.kind == "flag":
        value = value if isinstance(value, bool) else option.default
    elif isinstance(value, int | float) and math.isfinite(value):
        value = min(max(value, option.minimum), option.maximum)
    else:
        value = unset(option) if option.automatic else option.default
    config.set_property(option.argument, round(value) if option.kind == "integer" else value)


def settings_of(config: Gimp.ProcedureConfig, tool: Tool) -> dict[str, Any]:
    return {option.name: value_of(config, option) for option in tool.options}


def extras_of(config: Gimp.ProcedureConfig, tool: Tool) -> list[str]:
    return [extra.name for extra in tool.extras if config.get_property(extra.argument)]


def restore(config: Gimp.ProcedureConfig, tool: Tool, settings: Mapping[str, Any], extras: Collection[str]) -> None:
    """Load settings that any release stored. Options that it did not have take their defaults."""
    for option in tool.options:
        set_value(config, option, settings.get(option.name))
    for extra in tool.extras:
        config.set_property(extra.argument, extra.name in extras)
