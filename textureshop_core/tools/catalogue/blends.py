"""The tools for blending unlike textures."""

from dataclasses import replace

from ..declaration import Extra, Input, Option, Tool
from .common import (
    CLEAN_SWATCH,
    CLICKS,
    FOLD_DEPTH,
    KEEP_DETAIL,
    LIGHT,
    MASK,
    MIX_MENU,
    PHOTO,
    REFINE_EDGES,
    REMOVE_PRINT,
    ROUNDNESS,
    SCALE,
    SEED,
    SHADING,
    SIZE,
    TEXTURE,
)

TEXTURES = Input("textures", "photo", "Textures", "Pictures of the materials, of any sizes.", required=True, many=True)
WEIGHT_MAPS = Input(
    "weight_maps", "weight", "Weight maps",
    "One for each texture, white where it grows; they are stretched to the result. Default: a ramp from left to right.",
    many=True,
)
MAPS = {"normal_maps": "Normal map", "height_maps": "Height map", "roughness_maps": "Roughness map"}
SOFTNESS = Option("softness", "number", 0.5, "Softness",
                  "0 lets the materials meet in tongues and islands; 1 changes one into the other evenly.", 0, 1)
RANDOMNESS = Option("randomness", "number", 0.5, "Randomness",
                    "0 repeats each texture as it is; 1 rearranges even its small features.", 0, 1)
QUALITY = Option(
    "quality", "choice", "half", "Neighbourhood",
    "How much is compared around each pixel: reduced (4 points) is quickest, then half (9) and full (25).",
    choices=("reduced", "half", "full"), advanced=True,
)
GRAIN = Option(
    "grain", "choice", "auto", "Grain",
    "Which way the fibres run in the picture. The cut across them is left free, as end grain; none matches every cut.",
    choices=("auto", "none", "horizontal", "vertical"),
)
VARIATION = replace(SEED, help="Another seed gives another arrangement.", advanced=False)

BLEND = Tool(
    "blend", "Blend Textures", "Grow one material into another, wherever their weights are painted.",
    "blending:blend",
    inputs=(
        TEXTURES, WEIGHT_MAPS,
        *(Input(name, "data", f"{label}s", f"Each texture's {label.lower()}, to go through the same coordinates.",
                advanced=True, many=True) for name, label in MAPS.items()),
    ),
    options=(
        SIZE, Option("tileable", "flag", False, "Seamless tile", "Make opposite edges meet."),
        SOFTNESS, RANDOMNESS,
        Option("keep_patterns", "flag", True, "Keep patterns regular",
               "Where bricks, plaids or lettering prevail, keep their rows straight, whatever the randomness.",
               advanced=True),
        QUALITY, VARIATION,
    ),
    extras=(
        *(Extra(name, f"Where to save the blended {label.lower()}.") for name, label in MAPS.items()),
        Extra("pattern", None, "Add it to GIMP's patterns"),
    ),
    example="bark.jpg moss.jpg --size 1024x512 -o bark-to-moss.png",
    result="picture",
    menu=MIX_MENU,
)

SOLID = Tool(
    "solid", "Solid Texture", "Grow a block of material, whose every cut looks like the picture.",
    "solidifying:solid",
    inputs=(
        replace(TEXTURES, help="Pictures of the materials: the views of the first, then those of the next."),
        replace(WEIGHT_MAPS, help="One for each material, white where it grows, as seen from the front."),
    ),
    options=(
        Option("size", "integer", 128, "Size", "The cube's side, in pixels.", 8, 256),
        Option("views", "integer", 1, "Views of each material",
               "1 serves every side; 2 are the sides and the top; 3 are the front, the side and the top.", 1, 3),
        GRAIN,
        Option("layout", "choice", "x", "Materials follow",
               "Without weight maps: x left to right, y top to bottom, z front to back, core from the middle outward.",
               choices=("x", "y", "z", "core")),
        replace(SCALE, help="Size of the features. At 1 a picture spans a cube of 128.", minimum=0.25, maximum=2),
        Option("tileable", "flag", False, "Seamless block", "Make opposite faces meet."),
        SOFTNESS, RANDOMNESS, QUALITY, VARIATION,
    ),
    extras=(Extra("cube", "Also save a picture of the cut cube."),),
    example="granite.jpg --size 128 --save-cube cube.png -o granite.tif",
    result="volume",
    menu=MIX_MENU,
)

CARVE = Tool(
    "carve", "Carve from Solid", "Show the selected object as if it were carved from a block of a material.",
    "carving:carve",
    inputs=(
        replace(PHOTO, help="The photo of the object."),
        replace(TEXTURE, label="Material", help="A picture of the wood, stone or other material."),
        replace(MASK, help="White, or opaque, on the object. Default: all that is not transparent."),
    ),
    options=(
        replace(SCALE, help="Size of the features. At 1 the picture spans most of the object.", minimum=0.15,
                maximum=4),
        Option("angle", "number", 0.0, "Angle", "Turns the block anticlockwise, in degrees.", -360, 360),
        Option("cut", "number", 0.0, "Cut", "Moves the object deeper into the block, in percent of it.", 0, 100),
        GRAIN,
        replace(FOLD_DEPTH, label="Relief", help="How deep the carving's details go. 0 leaves only its roundness."),
        SHADING, KEEP_DETAIL, LIGHT, ROUNDNESS, REMOVE_PRINT, VARIATION, CLEAN_SWATCH, REFINE_EDGES,
        *CLICKS,
    ),
    example="statue.jpg marble.jpg --mask statue-mask.png -o marble-statue.png",
    menu=MIX_MENU,
)

TOOLS = (BLEND, SOLID, CARVE)
