"""The types that the public functions take and return. Only type checkers and editors import this."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray


class HasPixels(Protocol):
    """A NumPy array, a Pillow image, or anything else that NumPy can view."""

    @property
    def __array_interface__(self) -> dict[str, Any]: ...


FilePath: TypeAlias = str | PathLike[str]
Picture: TypeAlias = FilePath | HasPixels
"""A file, or sRGB values (H, W) or (H, W, 1 to 4) of uint8, uint16 or floats from 0 to 1."""
Pictures: TypeAlias = Picture | Sequence[Picture]
Numbers: TypeAlias = Sequence[float] | NDArray[Any] | str
"""A few numbers, which may be written as on the command line."""
Points: TypeAlias = Numbers | Sequence[Numbers]
"""One point x, y, or several."""
Pixels: TypeAlias = NDArray[np.float32]
