"""Textureshop: new fabric on photographed garments. The names here are the whole public interface."""

from .api import function_of as _function_of
from .batching.api import batch
from .errors import TextureshopError
from .libraries.api import library
from .tools.catalogue import TOOLS as _TOOLS

retexture = _function_of(_TOOLS["retexture"])
apply = _function_of(_TOOLS["apply"])
normals = _function_of(_TOOLS["normals"])
clean = _function_of(_TOOLS["clean"])
synthesize = _function_of(_TOOLS["synthesize"])
lattice = _function_of(_TOOLS["lattice"])
replace = _function_of(_TOOLS["replace"])
straighten = _function_of(_TOOLS["straighten"])
regularity = _function_of(_TOOLS["regularity"])
emboss = _function_of(_TOOLS["emboss"])
edit_normals = _function_of(_TOOLS["edit-normals"])
height = _function_of(_TOOLS["height"])
relight = _function_of(_TOOLS["relight"])
morph = _function_of(_TOOLS["morph"])
blend = _function_of(_TOOLS["blend"])
solid = _function_of(_TOOLS["solid"])
select = _function_of(_TOOLS["select"])
carve = _function_of(_TOOLS["carve"])

__all__ = [
    "TextureshopError",
    "apply",
    "batch",
    "blend",
    "carve",
    "clean",
    "edit_normals",
    "emboss",
    "height",
    "lattice",
    "library",
    "morph",
    "normals",
    "regularity",
    "relight",
    "replace",
    "retexture",
    "select",
    "solid",
    "straighten",
    "synthesize",
]
