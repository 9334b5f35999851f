"""Writing arrays to a .npz file, and reading them safely from an untrusted one."""

import math
import zipfile
from collections.abc import Mapping
from functools import partial
from os import PathLike
from typing import IO, BinaryIO

import numpy as np

from ..errors import TextureshopError, quote_path
from .arrays import Array, Box
from .files import MAX_PIXELS
from .lazy_arrays import LazyArray, Plane
from .threads import parallel_map, run_in_background

MAX_BYTES = 16 * MAX_PIXELS  # the largest picture, in float32 RGBA
PLAIN_KINDS = "biufU"  # of NumPy: flags, real numbers and text
DEFLATE_LEVEL = 1  # higher levels are much slower, and floats get little smaller
STRIP_PIXELS = 1 << 18


def write_arrays(arrays: Mapping[str, Plane], file: BinaryIO) -> None:
    """Write what `numpy.savez_compressed` would. A lazy array is computed a strip at a time."""
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=DEFLATE_LEVEL) as archive:
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as stream:
                if isinstance(values, LazyArray):
                    _write_strips(values, stream)
                else:
                    np.lib.format.write_array(stream, np.asarray(values), allow_pickle=False)


def _write_strips(values: LazyArray, stream: IO[bytes]) -> None:
    np.lib.format.write_array_header_1_0(stream, {"descr": "<f4", "fortran_order": False, "shape": values.shape})
    first, *others = Box(0, 0, values.shape[1], values.shape[0]).strips(STRIP_PIXELS)
    part = values.part(first)
    for strip in others:
        coming = run_in_background(values.part, strip)  # while the one before is compressed
        stream.write(part.astype("<f4", copy=False).tobytes())
        part = coming.result()
    stream.write(part.astype("<f4", copy=False).tobytes())


def read_arrays(
    path: str | PathLike[str], remedy: str, max_bytes: int = MAX_BYTES, only: str | None = None
) -> dict[str, Array]:
    """Return an archive's arrays by name, or `only` one of them.

    `remedy` ends the message if it is damaged, or over `max_bytes`.
    """
    name = quote_path(path)
    try:
        file = open(path, "rb")  # noqa: PTH123, SIM115
    except (OSError, ValueError) as error:
        raise TextureshopError(f"Cannot read {name}: {getattr(error, 'strerror', error)}. Check the path.") from error
    try:
        with file, zipfile.ZipFile(file) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            if sum(member.file_size for member in members) > max_bytes:
                raise TextureshopError(f"{name} unpacks to over the limit of {max_bytes // 10**6} MB. {remedy}")
            wanted = {member.filename.removesuffix(".npy"): member for member in members}
            wanted = wanted if only is None else {only: wanted[only]}
            return dict(zip(wanted, parallel_map(partial(_read_member, archive), wanted.values()), strict=True))
    except (TextureshopError, MemoryError):
        raise
    except Exception as error:  # zipfile, its decompressors and numpy each have exception types of their own
        raise TextureshopError(f"{name} is damaged, or is not the right kind of file. {remedy}") from error


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Array:
    """Read one array without unpickling, after checking that its header claims no more bytes than there are."""
    npy = np.lib.format
    with archive.open(member) as stream:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if math.prod(shape) * dtype.itemsize > member.file_size:
            raise EOFError
        if dtype.kind not in PLAIN_KINDS:
            raise TypeError(f"an array of {dtype}")
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)
