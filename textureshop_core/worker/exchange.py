"""The private folder through which pixels pass."""

from __future__ import annotations

import itertools
import math
import os
from pathlib import Path

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array
from .protocol import Message

TYPES = {"u8": np.uint8, "u16": np.uint16, "float": np.float32}
CHUNK = 1 << 18  # values that are checked at once, which bounds the temporary arrays


class Exchange:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._numbers = itertools.count()

    def read(self, entry: Message) -> Array:
        path = self.path(entry["file"])
        values = np.fromfile(path, TYPES[entry["type"]]) if os.path.isfile(path) else np.zeros(0)  # noqa: PTH113
        if values.size != math.prod(entry["shape"]):
            raise TextureshopError("The pixels from GIMP arrived cut short. Check that the disk has free space.")
        if values.dtype.kind == "f":  # some filters leave NaN behind in a float image
            for start in range(0, values.size, CHUNK):
                np.nan_to_num(values[start : start + CHUNK], copy=False, posinf=1, neginf=0)
        return values.reshape(entry["shape"])

    def write(self, array: Array) -> str:
        path = self.new_path()
        np.ascontiguousarray(array).tofile(path)
        return path.name

    def new_file(self) -> str:
        """Make an empty file for `write_rows`, and return its name."""
        path = self.new_path()
        path.touch()
        return path.name

    def write_rows(self, name: str, rows: Array, first: int) -> None:
        """Write some rows of an array into its file. Other threads may be writing other rows."""
        with self.path(name).open("r+b") as file:
            file.seek(first * rows[0].nbytes)
            file.write(np.ascontiguousarray(rows).data)

    def picture(self, rgb: Array) -> Message:
        """Write 8-bit pixels for a dialog to show."""
        return {"file": self.write(rgb), "width": rgb.shape[1], "height": rgb.shape[0]}

    def path(self, name: str) -> Path:
        return self._folder / Path(name).name

    def new_path(self) -> Path:
        return self._folder / f"output-{next(self._numbers)}"
