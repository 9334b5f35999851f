"""The tools that read a garment's shape from its shading."""

from dataclasses import replace

from ...models.catalogue import DINOV2_SMALL
from ..declaration import Extra, Input, Option, Tool
from ..panel_edits import OTHER_FABRICS
from .common import (
    ANGLE,
    CLEAN_SWATCH,
    CLICKS,
    CURVE,
    CUTTING,
    ENVIRONMENT,
    FABRIC,
    FINISH,
    FOLD_DEPTH,
    KEEP_DETAIL,
    LIGHT,
    LIGHTING,
    MASK,
    METHOD,
    OFFSET,
    PHOTO,
    PLACEMENT,
    REFINE_EDGES,
    RELIEF_MENU,
    REMOVE_PRINT,
    ROUNDNESS,
    SCALE,
    SEED,
    SHADING,
    SHAPE,
    SHAPE_FORMAT,
    SHAPE_MAP,
    SURFACE_EXTRAS,
    TEXTURE,
    TEXTURE_DEPTH,
)

RETEXTURE = Tool(
    "retexture", "Retexture", "Put a new fabric or a print on a garment, following its folds and light.",
    "retexturing:retexture",
    inputs=(
        PHOTO, TEXTURE, MASK,
        SHAPE_MAP,
        Input("guide", "guide", "Guide",
              "Strokes on a clear or white picture: red ones cut panels, blue ones set the fabric's grain.",
              advanced=True, group=CUTTING),
        Input("height_map", "texture", "Fabric's height map",
              "The swatch's relief, white high, for displacement. Default: recovered from the swatch.", advanced=True,
              group=TEXTURE_DEPTH),
        ENVIRONMENT,
        *(Input(name, "texture", f"{fabric.capitalize()} fabric",
                f"A swatch or a plain colour, for the panels whose edit has the fabric `{fabric}`.")
          for fabric, name in OTHER_FABRICS.items()),
    ),
    options=(
        PLACEMENT, METHOD,
        replace(SCALE, default=None, help=f"{SCALE.help} Default: 1, or less if the swatch would blur."),
        ANGLE, OFFSET, FOLD_DEPTH, SHADING, KEEP_DETAIL, LIGHT, ROUNDNESS, REMOVE_PRINT,
        Option("overhangs", "number", 1.0, "Break at deep folds",
               "How far the pattern shifts where cloth lies over cloth. 0 never breaks it.", 0, 3, advanced=True,
               group=SHAPE),
        SHAPE_FORMAT,
        Option("patch_size", "number", 1.0, "Patch size",
               "Small patches follow tight curves; large ones keep more of the swatch whole.", 0.4, 3, advanced=True,
               group=FABRIC),
        SEED, CLEAN_SWATCH,
        Option("displacement", "number", 0.0, "Displacement",
               "How far the swatch's relief stands out from the surface, and past its outline. 1 suits wicker.", 0, 3,
               advanced=True, group=TEXTURE_DEPTH),
        replace(CURVE, name="height_curve", advanced=True, group=TEXTURE_DEPTH),
        Option("match_features", "flag", False, "Match features",
               "Bend each patch so that its lines meet its neighbours'. For patches only.", advanced=True,
               group=FABRIC),
        Option("new_light", "direction", None, "New light",
               "Light the fabric from here instead: x right, y up, z toward you. Default: the photo's.", advanced=True,
               group=LIGHTING),
        *(replace(option, advanced=True, group=LIGHTING) for option in FINISH),
        Option("keep_trim", "flag", True, "Keep buttons and trim",
               "Leave buttons, zips, drawstrings and necklaces as they are. Turn it off to cover them."),
        Option("panels", "flag", True, "Find panels",
               "Cut a garment into body, sleeves and collar, each with its own grain. Turn it off for one piece.",
               advanced=True, group=CUTTING),
        REFINE_EDGES, *CLICKS,
        Option("find_garment", "flag", False, "Find the garment",
               "With no mask and no point, select the photo's main garment.", scripted=True),
        Option("panel_edits", "edits", None, "Panel edits",
               "JSON that turns, shifts or scales single panels, gives them another fabric or keeps them as they "
               "were, and adds seams and grain lines."),
    ),
    extras=SURFACE_EXTRAS,
    example="shirt.jpg plaid.jpg --mask shirt-mask.png -o plaid-shirt.png",
    models=(DINOV2_SMALL,),
)

APPLY = Tool(
    "apply", "Apply Map", "Put another fabric through a saved surface map, without analysing the photo again.",
    "applying:apply",
    inputs=(PHOTO, Input("map", "map", "Map", "A surface map from --save-map.", required=True), TEXTURE),
    options=(
        replace(METHOD, help="patches reuses the map's patches, wrap its continuous flattening; "
                             "auto takes the patches only for the swatch and placing that they were cut for."),
        replace(SCALE, help="Size of the pattern, relative to the map's."),
        replace(ANGLE, help="Turns the pattern further anticlockwise, in degrees."),
        replace(OFFSET, help="Moves the pattern further right and down, in percent of the selection's size."),
        CLEAN_SWATCH,
    ),
    example="shirt.jpg shirt.npz denim.jpg -o denim-shirt.png",
    in_gimp=False,
)

NORMALS = Tool(
    "normals", "Recover Normals", "Recover the shape of a garment or object from its shading, as a normal map.",
    "recovering:normals",
    inputs=(PHOTO, MASK),
    options=(
        Option("method", "choice", "surface", "Method",
               "surface solves for a whole surface; gradient is Fang and Hart's quick formula.",
               choices=("surface", "gradient"), advanced=True),
        replace(FOLD_DEPTH, help="How deep the folds are. 0 leaves only the body's roundness."),
        replace(LIGHT, advanced=False), replace(ROUNDNESS, advanced=False), REMOVE_PRINT, REFINE_EDGES, *CLICKS,
    ),
    extras=(Extra("height", "Also save the height map, white near.", "Add a height layer"),),
    example="shirt.jpg --mask shirt-mask.png -o shirt-normals.png",
    menu=RELIEF_MENU,
)

SELECT = Tool(
    "select", "Select Garment", "Select a garment or object with a click, or refine a rough selection.",
    "selecting:select",
    inputs=(replace(PHOTO, whole=True),
            replace(MASK, help="A rough selection to start from. Default: none; with no point, the main garment.")),
    options=(replace(REFINE_EDGES, default=True, help="Snap the selection to the garment, fill its holes, and soften "
                                                      "it at hair. It is always on after a click."), *CLICKS),
    example="street.jpg --at 410,520 -o jacket-mask.png",
    result="selection",
)

TOOLS = (RETEXTURE, APPLY, NORMALS, SELECT)
