"""The declaration of `lattice`, which is Find Lattice in GIMP. Its steps are in `pipeline.py`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...toolkit.declaration import Extra, Tool
from ...toolkit.fields import Clicks
from ..shared import fields as shared

if TYPE_CHECKING:
    from ...imaging.arrays import Image, Mask
    from ...lattices.file_format import LatticeInput


@dataclass(frozen=True)
class LatticeInputs:
    photo: Image = shared.patterned_photo()
    mask: Mask | None = shared.pattern_mask()
    lattice: LatticeInput | None = shared.lattice()


@dataclass(frozen=True)
class LatticeOptions:
    at: Clicks | None = shared.at()
    not_at: Clicks | None = shared.not_at()


LATTICE = Tool.declare(
    "lattice",
    "Find Lattice",
    "Find where a pattern repeats, through folds, perspective and shadow.",
    inputs=LatticeInputs,
    options=LatticeOptions,
    extras=(Extra("overlay", "Also save the photo with the lattice drawn on it."),),
    example="checks.jpg --mask checks-mask.png --save-overlay overlay.png -o checks.json",
    result="lattice",
    menu=shared.SWATCH_MENU,
)
