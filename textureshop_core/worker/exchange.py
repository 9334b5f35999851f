"""The private folder through which pixels pass."""

from __future__ import annotations

import itertools
import math
import zipfile
import zlib
from pathlib import Path

import numpy as np

from gimp_plugins.protocol import Message

from ..errors import TextureshopError
from ..imaging.arrays import Array, Image

TYPES = {"u8": np.uint8, "u16": np.uint16, "float": np.float32}


class Exchange:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._numbers = itertools.count()

    def read(self, entry: Message) -> Array:
        values = np.fromfile(self._path(entry["file"]), TYPES[entry["type"]])
        if values.size != math.prod(entry["shape"]):
            raise TextureshopError("The pixels from GIMP arrived cut short. Check that the disk has free space.")
        if values.dtype.kind == "f":  # some filters leave NaN behind in a float image
            np.nan_to_num(values, copy=False, posinf=1, neginf=0)
        return values.reshape(entry["shape"])

    def write(self, array: Array) -> str:
        path = self._new_path()
        np.ascontiguousarray(array).tofile(path)
        return path.name

    def write_kept(self, swatch: Image) -> str:
        """Write the copy of a swatch that a result layer keeps. It lives on in XCF files: the format is a promise."""
        path = self._new_path()
        with (
            zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as npz,
            npz.open("linear.npy", "w") as npy,
        ):
            np.save(npy, swatch)
        return path.name

    def read_kept(self, entry: Message) -> Image:
        try:
            with self._path(entry["file"]).open("rb") as file:
                swatch = np.load(file)["linear"]
            if swatch.ndim != 3 or swatch.shape[2] != 4 or not swatch.size:
                raise ValueError("not a picture")
            return np.nan_to_num(swatch.astype(np.float32))
        except (ValueError, LookupError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise TextureshopError("The swatch saved with this layer is damaged. Choose it again.") from error

    def _path(self, name: str) -> Path:
        return self._folder / Path(name).name

    def _new_path(self) -> Path:
        return self._folder / f"output-{next(self._numbers)}"
