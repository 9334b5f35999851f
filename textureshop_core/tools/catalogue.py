"""Every tool's declaration. Names and their order are a promise to scripts: add to the end."""

from dataclasses import replace

from .declaration import Extra, Input, Option, Tool

PHOTO = Input("photo", "photo", "Photo", "The photo of the garment or object.", required=True)
MASK = Input("mask", "mask", "Selection", "White, or opaque, on the garment. Default: all that is not transparent.")
TEXTURE = Input("texture", "texture", "Fabric", "A swatch of the new fabric, or the artwork to print.", required=True)

PLACEMENT = Option(
    "placement", "choice", "fabric", "Use as",
    "fabric covers the garment; print puts one copy over the garment's own colour; allover repeats the print.",
    choices=("fabric", "print", "allover"),
)
METHOD = Option(
    "method", "choice", "auto", "Method",
    "wrap keeps stripes, plaids and lettering whole; patches hides the repeat of irregular textures; auto chooses.",
    choices=("auto", "patches", "wrap"), advanced=True,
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
)
ROUNDNESS = Option(
    "roundness", "number", None, "Roundness",
    "The body under the folds: 0 lies flat, 1 is as round as its outline. Default: estimated.", 0, 1, advanced=True,
)
REMOVE_PRINT = Option(
    "remove_print", "flag", True, "Remove old print",
    "Treat logos, stripes and prints as paint, not as shape. Turn it off if real folds are lost.", advanced=True,
)
SEED = Option("seed", "integer", 0, "Seed", "Another seed lays the patches differently.", 0, 2**31 - 1, advanced=True)
CLEAN_SWATCH = Option("clean_swatch", "flag", False, "Clean the swatch first",
                      "Remove labels, stains and other foreign things from the fabric.", advanced=True)
SWATCH = Input("swatch", "photo", "Swatch", "A picture of the texture.", required=True)
PART = replace(MASK, help="White, or opaque, on the part to use. Default: all that is not transparent.")

RETEXTURE = Tool(
    "retexture", "Retexture", "Put a new fabric or a print on a garment, following its folds and light.",
    "retexturing:retexture",
    inputs=(
        PHOTO, TEXTURE, MASK,
        Input("normals", "data", "Normal or depth map",
              "The garment's shape, from any tool. Where it is transparent the shape is recovered.", advanced=True),
        Input("guide", "guide", "Guide",
              "Strokes on a clear or white picture: red ones cut panels, blue ones set the fabric's grain.",
              advanced=True),
    ),
    options=(
        PLACEMENT, METHOD, SCALE, ANGLE, OFFSET, FOLD_DEPTH, SHADING, KEEP_DETAIL, LIGHT, ROUNDNESS, REMOVE_PRINT,
        Option("overhangs", "number", 1.0, "Overhangs",
               "How far the pattern shifts where cloth lies over cloth. 0 never breaks it.", 0, 3, advanced=True),
        Option("normals_format", "choice", "auto", "Map format",
               "How to read the normal or depth map. height is white near, depth is white far.",
               choices=("auto", "y-up", "y-down", "height", "depth"), advanced=True),
        Option("patch_size", "number", 1.0, "Patch size",
               "Small patches follow tight curves; large ones keep more of the swatch whole.", 0.4, 3, advanced=True),
        SEED, CLEAN_SWATCH,
    ),
    extras=(
        Extra("map", "Also save the surface map (.npz), for `textureshop apply`."),
        Extra("layers", "Also save the fabric and its shading as separate layers (OpenRaster, .ora).",
              "Fabric and shading as a layer group"),
    ),
    example="shirt.jpg plaid.jpg --mask shirt-mask.png -o plaid-shirt.png",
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
        replace(LIGHT, advanced=False), replace(ROUNDNESS, advanced=False), REMOVE_PRINT,
    ),
    extras=(Extra("height", "Also save the height map, white near.", "Add a height layer"),),
    example="shirt.jpg --mask shirt-mask.png -o shirt-normals.png",
)

CLEAN = Tool(
    "clean", "Clean Swatch", "Find what is foreign in a picture of a texture, and replace it with the texture.",
    "cleaning:clean",
    inputs=(
        SWATCH, PART,
        Input("hints", "guide", "Hints",
              "Strokes on a clear or white picture: red on or round what must go, green or blue on what must stay."),
    ),
    options=(
        Option("strictness", "number", 0.5, "Strictness", "0 removes only the glaring, 1 also faint blemishes.", 0, 1),
        Option("even_light", "flag", False, "Even out the light",
               "Also remove the slow fall of light across the swatch. This changes every pixel."),
        Option("method", "choice", "refined", "Method",
               "refined follows edges and finds thin lines; diffusion is Lu, Dorsey and Rushmeier's mask as it comes.",
               choices=("refined", "diffusion"), advanced=True),
        replace(SEED, help="Another seed refills differently.", advanced=False),
    ),
    extras=(
        Extra("mask", "Also save the mask, white on the dominant texture.", "Add the texture's mask as a channel"),
        Extra("selection", None, "Select the texture"),
        Extra("layer_mask", None, "Mask the layer to the refilled parts"),
        Extra("types", "Also save the texel types: green dominant, red small group, yellow bridging, blue scattered.",
              "Add a layer of texel types"),
    ),
    example="wall.jpg --save-mask wall-mask.png -o clean-wall.png",
    result="layer",
)

SIZE = Option("size", "size", (1024, 1024), "Size", "The result's width and height, in pixels.", 1, 30_000)
COMPANIONS = {"normal_map": "Normal map", "height_map": "Height map", "roughness_map": "Roughness map"}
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
                name, "data", label, f"The swatch's {label.lower()}, to go through the same coordinates.", advanced=True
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
        ),
        Option(
            "method",
            "choice",
            "graphcut",
            "Method",
            "graphcut hides its seams and keeps a repeat exact; quilting is Efros and Freeman's blocks.",
            choices=("graphcut", "quilting"),
            advanced=True,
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
        ),
        replace(SEED, advanced=False),
    ),
    extras=(
        *(Extra(name, f"Where to save the synthesized {label.lower()}.") for name, label in COMPANIONS.items()),
        Extra("pattern", None, "Add it to GIMP's patterns"),
    ),
    example="denim.jpg --size 2048x2048 --tileable -o denim-tile.png",
    result="picture",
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
    options=(),
    extras=(Extra("overlay", "Also save the photo with the lattice drawn on it."),),
    example="checks.jpg --mask checks-mask.png --save-overlay overlay.png -o checks.json",
    result="lattice",
)

REPLACE = Tool(
    "replace", "Replace Pattern", "Swap a repeating pattern for any fabric, keeping its folds, perspective and light.",
    "replacing:replace",
    inputs=(PATTERNED, replace(TEXTURE, help="A swatch of the new fabric."), PATTERN_MASK, GIVEN_LATTICE, EVENLY_LIT),
    options=(
        Option("fit", "choice", "proportions", "Keep",
               "proportions keeps the new fabric's own shape; tile fits one repeat of it to each of the old tiles.",
               choices=("proportions", "tile")),
        SCALE, ANGLE, OFFSET, SHADING, CLEAN_SWATCH,
    ),
    extras=RETEXTURE.extras,
    example="checks.jpg floral.jpg --mask checks-mask.png -o floral-shirt.png",
)

STRAIGHTEN = Tool(
    "straighten", "Straighten", "Lift a repeating pattern from a photo, flat and evenly lit, as a swatch.",
    "regulating:straighten",
    inputs=(PATTERNED, PATTERN_MASK, GIVEN_LATTICE, EVENLY_LIT),
    options=(Option("tile", "flag", False, "One seamless tile", "Give only one typical repeat, which tiles."),),
    extras=(Extra("tile", "Also save one seamless tile."), Extra("pattern", None, "Add it to GIMP's patterns")),
    example="checks.jpg --mask checks-mask.png --save-tile tile.png -o flat.png",
    result="picture",
)

REGULARITY = Tool(
    "regularity", "Regularity", "Grow a repeating pattern to any size, more or less regular than it is.",
    "regulating:regularity",
    inputs=(PATTERNED, PATTERN_MASK, GIVEN_LATTICE, EVENLY_LIT),
    options=(
        Option("geometry", "number", 1.0, "Geometry",
               "How much the lattice and its light waver: 0 not at all, 1 as in the photo.", 0, 2),
        Option("color", "number", 1.0, "Colour", "How much the tiles differ: 0 not at all, 1 as in the photo.", 0, 2),
        SIZE, replace(SEED, help="Another seed gives other tiles and folds.", advanced=False),
    ),
    extras=(Extra("field", "Also save the geometric field: hue is direction, and saturation distance.",
                  "Add a layer of the geometric field"),),
    example="bricks.jpg --geometry 0.5 --color 1.5 --size 2000x1200 -o wall.png",
    result="picture",
)

TOOLS = {
    tool.name: tool for tool in (RETEXTURE, APPLY, NORMALS, CLEAN, SYNTHESIZE, LATTICE, REPLACE, STRAIGHTEN, REGULARITY)
}
