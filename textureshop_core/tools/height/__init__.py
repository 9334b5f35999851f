"""The declaration of `height`, which is Height Map in GIMP. Its steps are in `pipeline.py`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ...toolkit.declaration import Extra, Tool
from ...toolkit.fields import Direction, option, tool_input
from ..shared import fields as shared

if TYPE_CHECKING:
    from ...imaging.arrays import Image, Mask


@dataclass(frozen=True)
class HeightInputs:
    swatch: Image = shared.swatch()
    mask: Mask | None = shared.swatch_mask()
    ground: Image | None = tool_input(
        "guide", label="Lowest parts", help="Paint or an outline, on a clear or white picture, where it is lowest."
    )


@dataclass(frozen=True)
class HeightOptions:
    preview: Literal["height", "normals"] = option("height", label="Show", help="What the preview shows.")
    curve: float = shared.curve()
    shadows: float = option(
        0.0, label="Shadows", help="This share of the swatch, its darkest, gets a height of 0.", limits=(0, 0.9)
    )
    joints: Literal["auto", "dark", "light"] = option(
        "auto", label="Joints", help="Whether the gaps are dark, as in wicker, or light, as mortar is."
    )
    depth: float = option(1.0, label="Depth", help="The strength of the normal map.", limits=(0, 5))
    light: Direction | None = shared.light()


HEIGHT = Tool.declare(
    "height",
    "Height Map",
    "Recover a swatch's relief as height and normal maps, which tile if it does.",
    inputs=HeightInputs,
    options=HeightOptions,
    extras=(Extra("normals", "Also save the normal map.", "Add a normal map"),),
    example="wicker.jpg --save-normals wicker-normals.png -o wicker-height.png",
    result="picture",
    menu=shared.RELIEF_MENU,
)
