"""The tools for relief and light."""

from dataclasses import replace

from ..declaration import Extra, Input, Option, Tool
from .common import (
    ANGLE,
    CLICKS,
    CURVE,
    ENVIRONMENT,
    FINISH,
    FOLD_DEPTH,
    LIGHT,
    MASK,
    OFFSET,
    PART,
    PHOTO,
    REFINE_EDGES,
    RELIEF_MENU,
    REMOVE_PRINT,
    ROUNDNESS,
    SCALE,
    SHAPE_FORMAT,
    SHAPE_MAP,
    SWATCH,
)

EMBOSS = Tool(
    "emboss", "Emboss Normals", "Press one picture's relief into another's material, under that photo's light.",
    "embossing:emboss",
    inputs=(
        replace(PHOTO, help="The photo of the surface to emboss."),
        Input("relief", "texture", "Relief", "A photo of a face, coin or carving; a normal or height map; or a logo.",
              required=True),
        replace(MASK, help="White, or opaque, on the surface. Default: all that is not transparent."),
    ),
    options=(
        replace(SCALE, help="Size of the relief. At 1 it spans about two thirds of the selection.", maximum=5),
        replace(ANGLE, help="Turns the relief anticlockwise, in degrees."),
        replace(OFFSET, help="Moves the relief right and down, in percent of the selection's width and height."),
        Option("depth", "number", 1.0, "Depth", "How far the relief stands out.", 0, 3),
        Option("sunken", "flag", False, "Sunken", "Press the relief in, where it would be raised."),
        replace(LIGHT, advanced=False),
        Option("relief_kind", "choice", "auto", "Relief is",
               "photo reads shading; normals and height read a map, white high; flat gives text or a logo a bevel.",
               choices=("auto", "photo", "normals", "height", "flat")),
        Option("bevel", "number", 0.5, "Bevel", "The width of flat artwork's edge. 1 rounds its strokes fully.", 0, 1,
               advanced=True),
        replace(LIGHT, name="relief_light", label="Relief's light",
                help="Where the light in the relief's photo comes from. Default: estimated."),
        replace(FOLD_DEPTH, help="How closely the relief follows the folds under it.", advanced=True),
        REMOVE_PRINT, *CLICKS,
    ),
    example="wall.jpg coin.jpg --scale 0.8 --depth 1.5 -o carved-wall.png",
    result="layer",
)

EDIT_NORMALS = Tool(
    "edit-normals", "Edit Normals", "Smooth, rotate, deepen or reverse the selected part of a normal map.",
    "editing:edit_normals",
    inputs=(
        Input("normals", "photo", "Normal map", "A normal map, y up.", required=True, raw=True),
        replace(MASK, help="White, or opaque, on the part to change. Default: all that is not transparent."),
        Input("photo", "data", "Photo", "The photo that the normals came from, to estimate its light.", advanced=True),
    ),
    options=(
        Option("preview", "choice", "colours", "Show", "What the preview shows.",
               choices=("colours", "needles", "texture")),
        Option("smooth", "number", 0.0, "Smooth", "Evens out noise, then wrinkles, then folds.", 0, 1),
        Option("variation", "number", 1.0, "Variation", "Above 1 enhances the shape, 0 flattens it, -1 reverses it.",
               -3, 3),
        Option("lean", "pair", (0.0, 0.0), "Lean", "Rotates the normals to the right and down, in degrees.", -90, 90),
        Option("turn", "number", 0.0, "Turn", "Rotates them anticlockwise about the line of sight.", -180, 180),
        *(Option(name, "number", cosine, f"Sheen in {name}",
                 f"The surface's brightness where a matte one has {cosine}. Lower for satin, higher for velvet.",
                 0.01, 0.99, advanced=True)
          for name, cosine in (("shadows", 0.25), ("midtones", 0.5), ("highlights", 0.75))),
        replace(LIGHT, help="The photo's light, for the reflectance. Default: estimated from the photo, or frontal."),
    ),
    example="shirt-normals.png --mask collar.png --variation -1 -o mended-normals.png",
    result="layer",
    menu=RELIEF_MENU,
)

HEIGHT = Tool(
    "height",
    "Height Map",
    "Recover a swatch's relief as height and normal maps, which tile if it does.",
    "raising:height",
    inputs=(
        SWATCH,
        PART,
        Input(
            "ground", "guide", "Zero height", "Paint or an outline, on a clear or white picture, where it is lowest."
        ),
    ),
    options=(
        Option("preview", "choice", "height", "Show", "What the preview shows.", choices=("height", "normals")),
        CURVE,
        Option(
            "shadows", "number", 0.0, "Shadows", "This share of the swatch, its darkest, gets a height of 0.", 0, 0.9
        ),
        Option(
            "joints",
            "choice",
            "auto",
            "Joints",
            "Whether the gaps are dark, as in wicker, or light, as mortar is.",
            choices=("auto", "dark", "light"),
        ),
        Option("depth", "number", 1.0, "Depth", "The strength of the normal map.", 0, 5),
        LIGHT,
    ),
    extras=(Extra("normals", "Also save the normal map.", "Add a normal map"),),
    example="wicker.jpg --save-normals wicker-normals.png -o wicker-height.png",
    result="picture",
    menu=RELIEF_MENU,
)

RELIGHT = Tool(
    "relight", "Relight", "Light a garment or object from another side, and give it gloss and reflections.",
    "relighting:relight",
    inputs=(PHOTO, MASK, SHAPE_MAP, replace(ENVIRONMENT, advanced=False)),
    options=(
        Option("light", "direction", None, "Light",
               "Where the new light comes from: x right, y up, z toward you. Default: where the photo's does."),
        *FINISH,
        replace(FOLD_DEPTH, help="How deep the folds are. 0 leaves only the body's roundness."),
        replace(LIGHT, name="old_light", label="Photo's light"),
        ROUNDNESS, REMOVE_PRINT, SHAPE_FORMAT, REFINE_EDGES, *CLICKS,
    ),
    example="vase.jpg --mask vase-mask.png --light 0.7,0.4,0.6 --gloss 0.6 -o glazed.png",
    menu=RELIEF_MENU,
)

TOOLS = (EMBOSS, EDIT_NORMALS, HEIGHT, RELIGHT)
