"""The tools for morphing."""

from ..declaration import Extra, Input, Option, Tool

WEIGHTS = Option("weights", "weights", None, "Shape", "Each picture's share of the result. Default: equal.")
COLOR_WEIGHTS = Option("color_weights", "weights", None, "Colour",
                       "Each picture's share of the colour alone. Default: as the weights.")
FRAMES = Option("frames", "integer", 1, "Frames",
                "More than 1 makes an animation from the first picture to the last.", 1, 1000)
FPS = Option("fps", "number", 12.0, "Frames a second", "How fast an animation plays.", 0.1, 100, advanced=True)
SIZE = Option("size", "size", None, "Size",
              "The result's width and height, to which each picture is stretched. Default: that of the picture "
              "with all the weight, or else of the first.", 1, 30_000, advanced=True)

MORPH = Tool(
    "morph", "Morph Layers", "Make the texture or picture that lies between two or more others.",
    "morphs:morph",
    inputs=(
        Input("pictures", "photo", "Layers", "Two or more textures or pictures, of any sizes.", required=True,
              many=True),
        Input("weight_maps", "weight", "Painted weights",
              "One map for each picture, white where that picture shows. A single map leads from the first picture "
              "(black) to the last (white).", many=True),
        Input("points", "points", "Matching points",
              "For each picture, the same landmarks in the same order. They guide the warp.", many=True),
    ),
    options=(
        WEIGHTS, COLOR_WEIGHTS, FRAMES, FPS,
        Option("route", "choice", "shortest", "Route",
               "How frames, or a single weight map, pass through many pictures: by the shortest path between "
               "pictures that morph well, or through all in order.", choices=("shortest", "all")),
        SIZE,
        Option("flexibility", "number", 1.0, "Flexibility",
               "How far the pictures bend to meet. 0 only slides them; more lines up more, and bends straight lines.",
               0, 4),
        Option("sharpness", "number", 1.0, "Keep sharpness",
               "1 restores the fine detail that mixing loses; 0 leaves the mix as it is.", 0, 1, advanced=True),
        Option("edges", "choice", "auto", "Edges",
               "wrap is for seamless tiles, and gives one; open lets textures slide past the frame; fixed holds the "
               "frame still, for pictures; auto chooses.", choices=("auto", "wrap", "open", "fixed"), advanced=True),
    ),
    extras=(Extra("pattern", None, "Add it to GIMP's patterns"),),
    example="brick.jpg stone.jpg --weights 0.7,0.3 -o between.png",
    result="picture",
)

TOOLS = (MORPH,)
