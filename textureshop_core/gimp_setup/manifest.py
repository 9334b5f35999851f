"""The manifest from which GIMP registers the procedures without starting a worker."""

import sys
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from ..toolkit.declaration import Tool
from ..tools import TOOLS

# Script-Fu passes arguments by position, so a released argument never moves. Any that is not listed here comes after
# those that are; list it, at the end, before it is released.
RELEASED_ARGUMENTS = {
    "retexture": "texture texture-pattern texture-file normals guide guide-path placement method scale angle offset-x "
    "offset-y fold-depth shading keep-detail light roundness remove-print overhangs normals-format "
    "patch-size seed layers clean-swatch height-map height-map-pattern height-map-file environment "
    "environment-pattern environment-file displacement height-curve match-features new-light light-color "
    "gloss reflection keep-trim panels second-texture second-texture-pattern second-texture-file "
    "third-texture third-texture-pattern third-texture-file refine-edges at not-at find-garment "
    "panel-edits make-swatch",
    "normals": "method fold-depth light roundness remove-print height refine-edges at not-at",
    "select": "refine-edges at not-at",
    "clean": "hints hints-path strictness even-light method seed mask selection layer-mask types selection-is",
    "swatch": "width height seed pattern",
    "synthesize": "normal-map height-map roughness-map width height tileable mend-edges tile-axes clean even-light "
    "method patch-size seed pattern",
    "lattice": "lattice-path lattice-file at not-at",
    "replace": "texture texture-pattern texture-file lattice-path lattice-file evenly-lit evenly-lit-path fit scale "
    "angle offset-x offset-y shading clean-swatch layers creases refine-edges at not-at keep-trim "
    "keep-occluders",
    "straighten": "lattice-path lattice-file evenly-lit evenly-lit-path tile pattern at not-at",
    "regularity": "lattice-path lattice-file evenly-lit evenly-lit-path geometry color width height seed field at "
    "not-at",
    "emboss": "relief relief-pattern relief-file scale angle offset-x offset-y depth sunken light relief-kind bevel "
    "relief-light fold-depth remove-print at not-at medallion",
    "edit-normals": "photo smooth variation lean-x lean-y turn shadows midtones highlights light",
    "height": "ground ground-path curve shadows joints depth light normals",
    "relight": "normals environment environment-pattern environment-file light light-color gloss reflection "
    "fold-depth old-light roundness remove-print normals-format refine-edges at not-at",
    "morph": "weight-maps weight-maps-masks points-first points-second weights color-weights frames fps route width "
    "height flexibility sharpness edges pattern method",
    "blend": "weight-maps weight-maps-masks normal-maps height-maps roughness-maps width height tileable softness "
    "randomness keep-patterns quality seed pattern",
    "solid": "weight-maps weight-maps-masks size views grain layout scale tileable softness randomness quality seed",
    "carve": "texture texture-pattern texture-file scale angle cut grain fold-depth shading keep-detail light "
    "roundness remove-print seed clean-swatch refine-edges at not-at",
}


def manifest() -> dict[str, Any]:
    """Return what `gimp_plugins.declarations.Manifest` reads."""
    return {
        "version": version("textureshop"),
        "python": sys.executable,  # not resolved: a link into a virtual environment is what selects it
        "tools": [tool_entry(tool) for tool in TOOLS.values() if tool.in_gimp],
    }


def tool_entry(tool: Tool) -> dict[str, Any]:
    names = {declared.kind: declared.name for declared in tool.inputs}
    return {
        "name": tool.name,
        "title": tool.title,
        "summary": tool.summary,
        "result": tool.result,
        "photo": names["photo"],
        "mask": names.get("mask"),
        "mixes": tool.mixes,
        "grows": tool.grows,
        "raw": tool.inputs[0].raw,
        "whole": tool.inputs[0].whole,
        "menu": tool.menu,
        "pictures": [asdict(declared) for declared in tool.inputs if declared.kind not in ("photo", "mask")],
        "options": [asdict(option) for option in tool.options],
        "extras": [
            {"name": extra.name, "kind": "flag", "label": extra.label, "help": f"{extra.label}.", "default": False}
            for extra in tool.extras
            if extra.label
        ],
        "released": RELEASED_ARGUMENTS.get(tool.name, "").split(),
    }
