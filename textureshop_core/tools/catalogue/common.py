"""Inputs and options that several tools share."""

from dataclasses import replace

from ..declaration import Extra, Input, Option

# Headings under Advanced, and submenus.
FABRIC, SHAPE, CUTTING, TEXTURE_DEPTH, LIGHTING = "Fabric", "Shape", "Panels", "Raised texture", "New light and gloss"
SWATCH_MENU, RELIEF_MENU, MIX_MENU = "Swatches and Patterns", "Relief and Light", "Mixing and Solids"

PHOTO = Input("photo", "photo", "Photo", "The photo of the garment or object.", required=True)
MASK = Input("mask", "mask", "Selection", "White, or opaque, on the garment. Default: all that is not transparent.")
TEXTURE = Input("texture", "texture", "Fabric",
                "A swatch of the new fabric, a plain colour such as #a01830, or the artwork to print.", required=True)

PLACEMENT = Option(
    "placement", "choice", "fabric", "Use as",
    "fabric covers the garment; print puts one copy over the garment's own colour; allover repeats the print.",
    choices=("fabric", "print", "allover"),
)
METHOD = Option(
    "method", "choice", "auto", "Method",
    "wrap keeps stripes, plaids and lettering whole; patches hides the repeat of irregular textures; auto chooses.",
    choices=("auto", "patches", "wrap"), advanced=True, group=FABRIC,
)
SCALE = Option("scale", "number", 1.0, "Scale", "Size of the pattern. At 1 the swatch spans about half a shirt.",
               0.02, 20)
ANGLE = Option("angle", "number", 0.0, "Angle", "Turns the pattern anticlockwise, in degrees.", -360, 360)
OFFSET = Option(
    "offset", "pair", (0.0, 0.0), "Offset",
    "Moves the pattern or print right and down, in percent of the selection's width and height.", -200, 200,
)
FOLD_DEPTH = Option("fold_depth", "number", 1.0, "Fold depth", "How strongly folds bend the pattern. 0 is flat.", 0, 3)
SHADING = Option("shading", "number", 1.0, "Shading", "Strength of the photo's light and shade. 0 is unlit.", 0, 3)
KEEP_DETAIL = Option(
    "keep_detail", "number", 0.5, "Keep detail",
    "0 keeps only the folds, 0.5 also fine wrinkles and seams, 1 also stitching and buttons.", 0, 1,
)
LIGHT = Option(
    "light", "direction", None, "Light",
    "Where the photo's light comes from: x right, y up, z toward you. Default: estimated.", advanced=True,
    group=SHAPE,
)
ROUNDNESS = Option(
    "roundness", "number", None, "Roundness",
    "The body under the folds: 0 lies flat, 1 is as round as its outline. Default: estimated.", 0, 1, advanced=True,
    group=SHAPE,
)
REMOVE_PRINT = Option(
    "remove_print", "flag", True, "Remove old print",
    "Treat logos, stripes and prints as paint, not as shape. Turn it off if real folds are lost.", advanced=True,
    group=SHAPE,
)
SEED = Option("seed", "integer", 0, "Seed", "Another seed lays the patches differently.", 0, 2**31 - 1, advanced=True,
              group=FABRIC)
CLEAN_SWATCH = Option("clean_swatch", "flag", False, "Clean the swatch first",
                      "Remove labels, stains and other foreign things from the fabric.", advanced=True, group=FABRIC)
CLICKS = (
    Option("at", "clicks", None, "Select at",
           "Select the garment at this point, in pixels from the top left. Give more points to add to it."),
    Option("not_at", "clicks", None, "Not at", "Take the part at this point out of the selection."),
)
REFINE_EDGES = Option(
    "refine_edges", "flag", False, "Refine edges",
    "Snap the selection to the garment, fill its holes, and take the old colour out of hair, soft edges and skin.",
)
SWATCH = Input("swatch", "photo", "Swatch", "A picture of the texture.", required=True)
PART = replace(MASK, help="White, or opaque, on the part to use. Default: all that is not transparent.")
SIZE = Option("size", "size", (1024, 1024), "Size", "The result's width and height, in pixels.", 1, 30_000)
SHAPE_MAP = Input("normals", "data", "Normal or depth map",
                  "The garment's shape, from any tool. Where it is transparent the shape is recovered.", advanced=True,
                  group=SHAPE)
SHAPE_FORMAT = Option("normals_format", "choice", "auto", "Map format",
                      "How to read the normal or depth map. height is white near, depth is white far.",
                      choices=("auto", "y-up", "y-down", "height", "depth"), advanced=True, group=SHAPE)
ENVIRONMENT = Input("environment", "texture", "Environment",
                    "What the surface reflects: any picture, or a 2:1 panorama. Default: the photo's own background.",
                    advanced=True, group=LIGHTING)
FINISH = (
    Option("light_color", "colour", (1.0, 1.0, 1.0), "Light colour", "The colour of the new light."),
    Option("gloss", "number", 0.0, "Gloss", "0 is matte, 0.4 satin, 1 glazed.", 0, 1),
    Option("reflection", "number", 0.0, "Reflection", "How much of the environment shows. 1 is a mirror.", 0, 1),
)
CURVE = Option("curve", "number", 0.0, "Height curve", "Above 0 widens what stands out; below 0 narrows it.", -1, 1)
SURFACE_EXTRAS = (
    Extra("map", "Also save the surface map (.npz), for `textureshop apply`."),
    Extra("layers", "Also save the fabric and its shading as separate layers (OpenRaster, .ora).",
          "Fabric and shading as a layer group"),
)
