"""The declaration of `straighten`, which is Straighten in GIMP. Its steps are in `pipeline.py`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...toolkit.declaration import Extra, Tool
from ...toolkit.fields import Clicks, option
from ..shared import fields as shared

if TYPE_CHECKING:
    from ...imaging.arrays import Image, Mask
    from ...lattices.file_format import LatticeInput


@dataclass(frozen=True)
class StraightenInputs:
    photo: Image = shared.patterned_photo()
    mask: Mask | None = shared.pattern_mask()
    lattice: LatticeInput | None = shared.lattice()
    evenly_lit: Image | None = shared.evenly_lit()


@dataclass(frozen=True)
class StraightenOptions:
    tile: bool = option(False, label="One seamless tile", help="Give only one typical repeat, which tiles.")
    at: Clicks | None = shared.at()
    not_at: Clicks | None = shared.not_at()


STRAIGHTEN = Tool.declare(
    "straighten",
    "Straighten",
    "Lift a repeating pattern from a photo, flat and evenly lit, as a swatch.",
    inputs=StraightenInputs,
    options=StraightenOptions,
    extras=(
        Extra("tile", "Also save one seamless tile."),
        Extra("pattern", None, "Add it to GIMP's patterns"),
    ),
    example="checks.jpg --mask checks-mask.png --save-tile tile.png -o flat.png",
    result="picture",
    menu=shared.SWATCH_MENU,
)
