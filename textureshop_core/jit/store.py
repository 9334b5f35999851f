"""Keeping machine code on disk. A file is found by a digest of all that its code depends on, so it is never stale."""

import hashlib
import json
import os
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from .calling import Layout

FOLDER_VARIABLE = "NUMBA_CACHE_DIR"  # numba's own setting moves these files too
SUFFIX = ".kernel"
CHECKSUM_BYTES = 4


class MachineCode(NamedTuple):
    symbol: str  # the function's name in the object file
    result: Layout
    imports: list[str]  # the symbols that it needs from elsewhere
    object_file: bytes


class Entry(NamedTuple):
    """Where one compiled form of a function is kept."""

    source: Path  # the function's file
    name: str
    version: str  # a digest of the source, the compiler and the processor
    signature: str

    @property
    def file_name(self) -> str:
        return f"{self.source.stem}.{self.name}-{digest(self.signature)}-{self.version}{SUFFIX}"


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def read_code(entry: Entry) -> MachineCode | None:
    """Return the stored code, or None if there is none or it is damaged."""
    for folder in _folders(entry.source):
        with suppress(OSError):
            stored = (folder / entry.file_name).read_bytes()
            contents = stored[CHECKSUM_BYTES:]
            if contents and stored[:CHECKSUM_BYTES] == _checksum(contents):
                header, _, object_file = contents.partition(b"\n")
                return MachineCode(**json.loads(header), object_file=object_file)
    return None


def write_code(entry: Entry, code: MachineCode) -> None:
    """Store the code, whole or not at all, in the first folder that takes it. With none, it is compiled each time."""
    header = json.dumps({"symbol": code.symbol, "result": code.result, "imports": code.imports})
    contents = header.encode() + b"\n" + code.object_file
    for folder in _folders(entry.source):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                (written := Path(scratch) / entry.file_name).write_bytes(_checksum(contents) + contents)
                written.replace(folder / entry.file_name)
            return


def _checksum(contents: bytes) -> bytes:
    return zlib.crc32(contents).to_bytes(CHECKSUM_BYTES, "little")


def _folders(source: Path) -> Iterator[Path]:
    if named := os.environ.get(FOLDER_VARIABLE):
        yield Path(named) / "kernels"
        return
    yield source.parent / "__pycache__"
    import platformdirs

    yield platformdirs.user_cache_path("textureshop", appauthor=False) / "kernels"
