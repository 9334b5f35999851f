"""The declaration of `morph`, which is Morph Layers in GIMP. Its steps are in `pipeline.py`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ...toolkit.declaration import Extra, Tool
from ...toolkit.fields import Size, Weights, option, tool_input
from ..shared import fields as shared

if TYPE_CHECKING:
    from ...imaging.arrays import Array, Image, Mask


@dataclass(frozen=True)
class MorphInputs:
    pictures: tuple[Image, ...] = tool_input(
        "photo", label="Layers", help="Two or more textures or pictures, of any sizes.", required=True, many=True
    )
    weight_maps: tuple[Mask, ...] = tool_input(
        "weight",
        label="Painted weights",
        help="One map for each picture, white where that picture shows. A single map leads from the first "
        "picture (black) to the last (white).",
        many=True,
    )
    points: tuple[Array, ...] = tool_input(
        "points",
        label="Matching points",
        help="For each picture, the same landmarks in the same order. They guide the warp.",
        many=True,
    )


@dataclass(frozen=True)
class MorphOptions:
    weights: Weights | None = option(None, label="Shape", help="Each picture's share of the result. Default: equal.")
    color_weights: Weights | None = option(
        None, label="Colour", help="Each picture's share of the colour alone. Default: as the weights."
    )
    frames: int = option(
        1, label="Frames", help="More than 1 makes an animation from the first picture to the last.", limits=(1, 1000)
    )
    fps: float = option(
        12.0, label="Frames a second", help="How fast an animation plays.", limits=(0.1, 100), advanced=True
    )
    route: Literal["shortest", "all"] = option(
        "shortest",
        label="Route",
        help="How frames, or a single weight map, pass through many pictures: by the shortest path between "
        "pictures that morph well, or through all in order.",
    )
    size: Size | None = shared.size(
        default=None,
        help="The result's width and height, to which each picture is stretched. Default: that of the picture "
        "with all the weight, or else of the first.",
        advanced=True,
    )
    flexibility: float = option(
        1.0,
        label="Flexibility",
        help="How far the pictures bend to meet. 0 only slides them; more lines up more, and bends straight lines.",
        limits=(0, 4),
    )
    sharpness: float = option(
        1.0,
        label="Keep sharpness",
        help="1 restores the fine detail that mixing loses; 0 leaves the mix as it is.",
        limits=(0, 1),
        advanced=True,
    )
    edges: Literal["auto", "wrap", "open", "fixed"] = option(
        "auto",
        label="Edges",
        help="wrap is for seamless tiles, and gives one; open lets textures slide past the frame; fixed holds "
        "the frame still, for pictures; auto chooses.",
        advanced=True,
    )
    method: Literal["auto", "meld", "average"] = option(
        "auto",
        label="Method",
        help="meld keeps every shape opaque, and lets those with no partner rise or sink; average fades the warped "
        "pictures into each other, for faces and scenes; auto averages with matching points or a plain backdrop.",
    )


MORPH = Tool.declare(
    "morph",
    "Morph Layers",
    "Make the texture or picture that lies between two or more others.",
    inputs=MorphInputs,
    options=MorphOptions,
    extras=(Extra("pattern", None, "Add it to GIMP's patterns"),),
    example="brick.jpg stone.jpg --weights 0.7,0.3 -o between.png",
    result="picture",
    reads_in_parts=True,
)
