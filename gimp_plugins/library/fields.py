"""The arguments of the two procedures. Scripts pass them by position, so add new ones at the end."""

from __future__ import annotations

from ..declarations import Field

LIBRARY = Field("library", "folder", "Library", "The folder that holds the library. Default: one in GIMP's profile.")

SOURCE = Field(
    "source",
    "choice",
    "Add",
    "Where the textures come from: layers are those of every open image.",
    "folder",
    choices=("folder", "layers", "patterns"),
)
FOLDER = Field("folder", "folder", "Folder", "The folder of pictures to add.")
CONTAINING = Field("containing", "text", "Names with", "Add only the layers or patterns whose names hold this text.")
REACH = Field(
    "c",
    "number",
    "Reach",
    "Textures are neighbours within this multiple of the distance to their nearest. Default: as the library has it.",
    minimum=1,
    maximum=2,
)
NEIGHBOURS = Field(
    "k",
    "integer",
    "Neighbours",
    "Each texture has at least this many. Default: as the library has it.",
    minimum=0,
    maximum=100,
)
BUILD_FIELDS = LIBRARY, SOURCE, FOLDER, CONTAINING, REACH, NEIGHBOURS

TEXTURES = Field("textures", "text", "Textures", "The names to mix, one a line. All must be each other's neighbours.")
WEIGHTS = Field("weights", "weights", "Shape", "Each texture's share of the result. Default: equal.")
COLOUR_WEIGHTS = Field("color_weights", "weights", "Colour", "Each one's share of the colour. Default: as its weight.")
SIZE = Field(
    "size", "size", "Size", "The tile's width and height. Default: the first texture's.", minimum=1, maximum=10_000
)
MAKE = Field(
    "make",
    "choice",
    "Make",
    "Whether the tile becomes a layer, one of GIMP's patterns, or both.",
    "layer",
    choices=("layer", "pattern", "both"),
)
EXPLORE_FIELDS = LIBRARY, TEXTURES, WEIGHTS, COLOUR_WEIGHTS, SIZE, MAKE
