"""The declaration of `clean`, which is Clean Swatch in GIMP. Its steps are in `pipeline.py`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ...toolkit.declaration import Extra, Tool
from ...toolkit.fields import option, tool_input
from ..shared import fields as shared

if TYPE_CHECKING:
    from ...imaging.arrays import Image, Mask


@dataclass(frozen=True)
class CleanInputs:
    swatch: Image = shared.swatch(whole=True)
    mask: Mask | None = shared.mask(
        help="White, or opaque, on the part to use, or on a blemish to remove. Default: all that is not transparent."
    )
    hints: Image | None = tool_input(
        "guide",
        label="Strokes",
        help="Strokes on a clear or white picture: red on or round what must go, green or blue on what must stay.",
    )


@dataclass(frozen=True)
class CleanOptions:
    preview: Literal["marked", "result"] = option(
        "marked",
        label="Show",
        help="marked outlines what is removed and tints what your strokes keep; result shows the cloth alone.",
    )
    selection_is: Literal["auto", "texture", "blemish"] = option(
        "auto",
        label="Selection is",
        help="texture is the cloth to clean; a blemish is removed whole and refilled from the cloth around it; "
        "auto takes a small selection round something odd for a blemish.",
    )
    strictness: float = option(
        0.5, label="Strictness", help="0 removes only the glaring, 1 also faint blemishes.", limits=(0, 1)
    )
    even_light: bool = option(
        False,
        label="Even out the light",
        help="Also remove the slow fall of light across the swatch. This changes every pixel.",
    )
    method: Literal["refined", "diffusion"] = option(
        "refined",
        label="Method",
        help="refined follows edges and finds thin lines; diffusion gives a rougher, blocky outline.",
        advanced=True,
    )
    seed: int = shared.seed(help="Another seed refills differently.", advanced=False)


CLEAN = Tool.declare(
    "clean",
    "Clean Swatch",
    "Find what is foreign in a picture of a texture, and replace it with the texture.",
    inputs=CleanInputs,
    options=CleanOptions,
    extras=(
        Extra("mask", "Also save the mask, white on the cloth that is kept.", "Add the texture's mask as a channel"),
        Extra("selection", None, "Select the texture"),
        Extra("layer_mask", None, "Mask the layer to the refilled parts"),
        Extra(
            "types",
            "Also save the analysis: green is the main texture, red a foreign thing, yellow in between, blue "
            "stray specks.",
            "Add a layer that shows the analysis",
        ),
    ),
    example="wall.jpg --save-mask wall-mask.png -o clean-wall.png",
    result="layer",
)
