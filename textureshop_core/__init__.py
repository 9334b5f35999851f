"""Textureshop: new fabric on photographed garments. The names here are the whole public interface."""

from .api import function_of as _function_of
from .errors import TextureshopError
from .tools import catalogue as _catalogue

retexture = _function_of(_catalogue.RETEXTURE)
apply = _function_of(_catalogue.APPLY)
normals = _function_of(_catalogue.NORMALS)

__all__ = ["TextureshopError", "apply", "normals", "retexture"]
