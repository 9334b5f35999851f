"""Textureshop: new fabric on photographed garments. The names here are the whole public interface."""

from .api import function_of as _function_of
from .errors import TextureshopError
from .tools.catalogue import TOOLS as _TOOLS

_functions = {name.replace("-", "_"): _function_of(tool) for name, tool in _TOOLS.items()}
globals().update(_functions)

__all__ = ["TextureshopError"]
__all__.extend(_functions)
