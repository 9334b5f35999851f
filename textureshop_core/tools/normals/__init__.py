"""The declaration of `normals`, which is Recover Normals in GIMP. Its steps are in `pipeline.py`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ...toolkit.declaration import Extra, Tool
from ...toolkit.fields import Clicks, Direction, option
from ..shared import fields as shared

if TYPE_CHECKING:
    from ...imaging.arrays import Image, Mask


@dataclass(frozen=True)
class NormalsInputs:
    photo: Image = shared.photo()
    mask: Mask | None = shared.mask()


@dataclass(frozen=True)
class NormalsOptions:
    method: Literal["surface", "gradient"] = option(
        "surface",
        label="Method",
        help="surface solves for a whole surface; gradient is Fang and Hart's quick formula.",
        advanced=True,
    )
    fold_depth: float = shared.fold_depth(help="How deep the folds are. 0 leaves only the body's roundness.")
    light: Direction | None = shared.light(advanced=False)
    roundness: float | None = shared.roundness(advanced=False)
    remove_print: bool = shared.remove_print()
    refine_edges: bool = shared.refine_edges()
    at: Clicks | None = shared.at()
    not_at: Clicks | None = shared.not_at()


NORMALS = Tool.declare(
    "normals",
    "Recover Normals",
    "Recover the shape of a garment or object from its shading, as a normal map.",
    inputs=NormalsInputs,
    options=NormalsOptions,
    extras=(Extra("height", "Also save the height map, white near.", "Add a height layer"),),
    example="shirt.jpg --mask shirt-mask.png -o shirt-normals.png",
    menu=shared.RELIEF_MENU,
)
