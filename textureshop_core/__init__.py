"""Textureshop: new fabric on photographed garments. The names here are the whole public interface."""

from .api import function_of as _function_of
from .errors import TextureshopError
from .tools import catalogue as _catalogue

retexture = _function_of(_catalogue.RETEXTURE)
apply = _function_of(_catalogue.APPLY)
normals = _function_of(_catalogue.NORMALS)
clean = _function_of(_catalogue.CLEAN)
synthesize = _function_of(_catalogue.SYNTHESIZE)
lattice = _function_of(_catalogue.LATTICE)
replace = _function_of(_catalogue.REPLACE)
straighten = _function_of(_catalogue.STRAIGHTEN)
regularity = _function_of(_catalogue.REGULARITY)

__all__ = [
    "TextureshopError", "apply", "clean", "lattice", "normals", "regularity", "replace", "retexture", "straighten",
    "synthesize",
]
