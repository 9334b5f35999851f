"""The tools that work from a repeating pattern."""

from dataclasses import replace

from ..declaration import Extra, Input, Option, Tool
from .common import (
    ANGLE,
    CLEAN_SWATCH,
    CLICKS,
    MASK,
    OFFSET,
    PHOTO,
    REFINE_EDGES,
    SCALE,
    SEED,
    SHADING,
    SIZE,
    SURFACE_EXTRAS,
    SWATCH_MENU,
    TEXTURE,
)

PATTERNED = replace(PHOTO, help="A photo of something with a repeating pattern.")
PATTERN_MASK = replace(MASK, help="White, or opaque, on the pattern. Default: all that is not transparent.")
GIVEN_LATTICE = Input(
    "lattice", "lattice", "Lattice",
    "A lattice file, or three points X,Y,X,Y,X,Y: one on the pattern and its two nearest repeats. Default: found.",
)
EVENLY_LIT = Input(
    "evenly_lit",
    "guide",
    "Evenly lit part",
    "Paint or an outline, on a clear or white picture, where the pattern is in full light.",
    advanced=True,
)

LATTICE = Tool(
    "lattice", "Find Lattice", "Find where a pattern repeats, through folds, perspective and shadow.",
    "finding:lattice",
    inputs=(PATTERNED, PATTERN_MASK, GIVEN_LATTICE),
    options=CLICKS,
    extras=(Extra("overlay", "Also save the photo with the lattice drawn on it."),),
    example="checks.jpg --mask checks-mask.png --save-overlay overlay.png -o checks.json",
    result="lattice",
    menu=SWATCH_MENU,
)

REPLACE = Tool(
    "replace", "Replace Pattern", "Swap a repeating pattern for any fabric, keeping its folds, perspective and light.",
    "replacing:replace",
    inputs=(PATTERNED, replace(TEXTURE, help="A swatch of the new fabric."), PATTERN_MASK, GIVEN_LATTICE, EVENLY_LIT),
    options=(
        Option("fit", "choice", "proportions", "Keep",
               "proportions keeps the new fabric's own shape; tile fits one repeat of it to each of the old tiles.",
               choices=("proportions", "tile")),
        SCALE, ANGLE, OFFSET, SHADING,
        Option("creases", "number", None, "Creases",
               "Strength of the narrow shadows of creases and collars. Default: 1, but 0 for a selection with a few "
               "straight sides, such as a wall.", 0, 2, advanced=True),
        CLEAN_SWATCH, REFINE_EDGES, *CLICKS,
    ),
    extras=SURFACE_EXTRAS,
    example="checks.jpg floral.jpg --mask checks-mask.png -o floral-shirt.png",
)

STRAIGHTEN = Tool(
    "straighten", "Straighten", "Lift a repeating pattern from a photo, flat and evenly lit, as a swatch.",
    "regulating:straighten",
    inputs=(PATTERNED, PATTERN_MASK, GIVEN_LATTICE, EVENLY_LIT),
    options=(Option("tile", "flag", False, "One seamless tile", "Give only one typical repeat, which tiles."), *CLICKS),
    extras=(Extra("tile", "Also save one seamless tile."), Extra("pattern", None, "Add it to GIMP's patterns")),
    example="checks.jpg --mask checks-mask.png --save-tile tile.png -o flat.png",
    result="picture",
    menu=SWATCH_MENU,
)

REGULARITY = Tool(
    "regularity", "Regularity", "Grow a repeating pattern to any size, more or less regular than it is.",
    "regulating:regularity",
    inputs=(PATTERNED, PATTERN_MASK, GIVEN_LATTICE, EVENLY_LIT),
    options=(
        Option("geometry", "number", 1.0, "Warp",
               "How much the lattice and its light waver: 0 not at all, 1 as in the photo.", 0, 2),
        Option("color", "number", 1.0, "Colour", "How much the tiles differ: 0 not at all, 1 as in the photo.", 0, 2),
        SIZE, replace(SEED, help="Another seed gives other tiles and folds.", advanced=False), *CLICKS,
    ),
    extras=(Extra("field", "Also save a map of how the pattern is warped: hue is direction, and saturation distance.",
                  "Add a layer that shows the warp"),),
    example="bricks.jpg --geometry 0.5 --color 1.5 --size 2000x1200 -o wall.png",
    result="picture",
    menu=SWATCH_MENU,
)

TOOLS = (LATTICE, REPLACE, STRAIGHTEN, REGULARITY)
