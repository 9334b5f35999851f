"""Writing files, whole or not at all."""

import os
import zlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..errors import TextureshopError
from .arrays import Array
from .encoders import avif_bytes, jpeg_bytes, png_bytes, tiff_bytes, webp_bytes
from .picture import Picture

Writer = Callable[[BinaryIO], object]

ENCODERS = {".png": png_bytes, ".jpg": jpeg_bytes, ".jpeg": jpeg_bytes, ".tif": tiff_bytes, ".tiff": tiff_bytes,
            ".webp": webp_bytes, ".avif": avif_bytes}
PICTURE_SUFFIXES = tuple(ENCODERS)


def checked_destination(path: str | PathLike[str], suffixes: tuple[str, ...]) -> Path:
    """Refuse, before any work is done, a path that could not be written."""
    target = Path(path)
    if target.suffix.lower() not in suffixes:
        raise TextureshopError(f"Cannot write {str(path)!r}: its name must end in {', '.join(suffixes)}.")
    try:
        if target.is_dir():
            raise TextureshopError(f"Cannot write {str(path)!r}: it is a folder. Name a file.")
        if not target.parent.is_dir():
            raise TextureshopError(f"Cannot write {str(path)!r}: its folder does not exist. Create it first.")
    except OSError as error:
        raise TextureshopError(f"Cannot write {str(path)!r}: {error.strerror}.") from error
    return target


def write_files(writers: Mapping[Path, Writer], *, lasting: bool = True) -> None:
    """Write every file beside its destination, and move them into place only once all are whole.

    Files that are not `lasting` can be made again, so nobody waits for them to reach the disk.
    """
    drafts: dict[Path, Path] = {}
    try:
        for path, write in writers.items():
            drafts[path] = path.resolve().with_name(f"{_draft_mark(path.resolve())}-{os.urandom(6).hex()}.part")
            with drafts[path].open("xb") as file:
                write(file)
                file.flush()
                if lasting:
                    os.fsync(file.fileno())
        for path, draft in drafts.items():
            if path.exists():
                draft.chmod(path.stat().st_mode)
            draft.replace(path.resolve())
    except OSError as error:
        raise TextureshopError(f"Cannot write {str(path)!r}: {error.strerror or error}.") from error
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()


def remove_drafts(paths: Iterable[Path]) -> None:
    """Remove what killed processes left of their attempts at these files."""
    marks: dict[Path, set[str]] = {}
    for path in paths:
        marks.setdefault(path.parent, set()).add(_draft_mark(path))
    for folder, ours in marks.items():
        with suppress(OSError):
            for draft in folder.glob(".textureshop-*.part"):
                if draft.name.rpartition("-")[0] in ours:
                    draft.unlink()


def _draft_mark(path: Path) -> str:
    return f".textureshop-{zlib.crc32(os.fsencode(path.name)):08x}"


def picture_writer(picture: Picture, suffix: str) -> Writer:
    """Return the writer for a format. Each keeps as much of the picture's depth and alpha as it can hold."""
    encoder = ENCODERS[suffix.lower()]
    return lambda file: file.write(encoder(picture))


def write_arrays(arrays: Mapping[str, Array], file: BinaryIO) -> None:
    np.savez_compressed(file, allow_pickle=False, **arrays)
