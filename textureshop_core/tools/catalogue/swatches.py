"""The tools that clean and grow a swatch."""

from dataclasses import replace

from ..declaration import Extra, Input, Option, Tool
from .common import (
    CLEAN_SWATCH,
    PART,
    SEED,
    SIZE,
    SWATCH,
    SWATCH_MENU,
)

CLEAN = Tool(
    "clean", "Clean Swatch", "Find what is foreign in a picture of a texture, and replace it with the texture.",
    "cleaning:clean",
    inputs=(
        replace(SWATCH, whole=True),
        replace(PART, help="White, or opaque, on the part to use, or on a blemish to remove. "
                           "Default: all that is not transparent."),
        Input("hints", "guide", "Hints",
              "Strokes on a clear or white picture: red on or round what must go, green or blue on what must stay."),
    ),
    options=(
        Option("preview", "choice", "marked", "Show",
               "marked outlines what is removed and tints what your strokes keep; result shows the cloth alone.",
               choices=("marked", "result")),
        Option("selection_is", "choice", "auto", "Selection is",
               "texture is the cloth to clean; a blemish is removed whole and refilled from the cloth around it; "
               "auto takes a small selection round something odd for a blemish.",
               choices=("auto", "texture", "blemish")),
        Option("strictness", "number", 0.5, "Strictness", "0 removes only the glaring, 1 also faint blemishes.", 0, 1),
        Option("even_light", "flag", False, "Even out the light",
               "Also remove the slow fall of light across the swatch. This changes every pixel."),
        Option("method", "choice", "refined", "Method",
               "refined follows edges and finds thin lines; diffusion gives a rougher, blocky outline.",
               choices=("refined", "diffusion"), advanced=True),
        replace(SEED, help="Another seed refills differently.", advanced=False),
    ),
    extras=(
        Extra("mask", "Also save the mask, white on the cloth that is kept.", "Add the texture's mask as a channel"),
        Extra("selection", None, "Select the texture"),
        Extra("layer_mask", None, "Mask the layer to the refilled parts"),
        Extra("types", "Also save the analysis: green is the main texture, red a foreign thing, yellow in between, "
                       "blue stray specks.", "Add a layer that shows the analysis"),
    ),
    example="wall.jpg --save-mask wall-mask.png -o clean-wall.png",
    result="layer",
)

COMPANIONS = {"normal_map": "Normal map", "height_map": "Height map", "roughness_map": "Roughness map"}
MAPS, GROWING = "Maps to grow with it", "How it grows"  # headings in the dialog
SYNTHESIZE = Tool(
    "synthesize",
    "Synthesize Texture",
    "Grow a swatch to any size, or into a seamless tile.",
    "synthesizing:synthesize",
    inputs=(
        SWATCH,
        PART,
        *(
            Input(
                name, "data", label, f"The swatch's {label.lower()}, to be grown to match.", advanced=True, group=MAPS
            )
            for name, label in COMPANIONS.items()
        ),
    ),
    options=(
        SIZE,
        Option("tileable", "flag", False, "Seamless tile", "Make opposite edges meet."),
        Option(
            "mend_edges",
            "flag",
            False,
            "Just make this layer tileable",
            "Keep the swatch's size and its middle, and change only what is needed for a seamless tile.",
        ),
        Option(
            "tile_axes",
            "choice",
            "both",
            "Tile along",
            "Which way a seamless tile repeats: x across, y down.",
            choices=("both", "x", "y"),
            advanced=True,
            group=GROWING,
        ),
        replace(
            CLEAN_SWATCH,
            name="clean",
            help="Take nothing from labels, stains and other foreign things.",
            advanced=False,
        ),
        Option(
            "even_light",
            "flag",
            True,
            "Even out the light",
            "Remove the slow fall of light across the swatch, which would show as blotches.",
            advanced=True,
            group=GROWING,
        ),
        Option(
            "method",
            "choice",
            "graphcut",
            "Method",
            "graphcut hides its seams and keeps a repeat exact; quilting lays square blocks.",
            choices=("graphcut", "quilting"),
            advanced=True,
            group=GROWING,
        ),
        Option(
            "patch_size",
            "number",
            1.0,
            "Patch size",
            "Small patches repeat less; large ones keep more of the swatch whole.",
            0.3,
            1.7,
            advanced=True,
            group=GROWING,
        ),
        replace(SEED, advanced=False),
    ),
    extras=(
        *(Extra(name, f"Where to save the synthesized {label.lower()}.") for name, label in COMPANIONS.items()),
        Extra("pattern", None, "Add it to GIMP's patterns"),
    ),
    example="denim.jpg --size 2048x2048 --tileable -o denim-tile.png",
    result="picture",
    menu=SWATCH_MENU,
)

TOOLS = (CLEAN, SYNTHESIZE)
