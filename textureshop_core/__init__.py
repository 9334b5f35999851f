"""Textureshop: new fabric on photographed garments. The names here are the whole public interface."""

from .api import function_of as _function_of
from .errors import TextureshopError
from .tools import catalogue as _catalogue

retexture = _function_of(_catalogue.RETEXTURE)
apply = _function_of(_catalogue.APPLY)
normals = _function_of(_catalogue.NORMALS)
clean = _function_of(_catalogue.CLEAN)
synthesize = _function_of(_catalogue.SYNTHESIZE)

__all__ = ["TextureshopError", "apply", "clean", "normals", "retexture", "synthesize"]
