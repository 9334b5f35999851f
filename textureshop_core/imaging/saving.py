"""Writing files atomically, so that each is either complete or unchanged."""

import os
import zlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from ..errors import TextureshopError, quote_path
from .encoders import avif_bytes, jpeg_bytes, png_bytes, tiff_bytes, webp_bytes
from .picture import Picture

Writer = Callable[[BinaryIO], object]

ENCODERS = {
    ".png": png_bytes,
    ".jpg": jpeg_bytes,
    ".jpeg": jpeg_bytes,
    ".tif": tiff_bytes,
    ".tiff": tiff_bytes,
    ".webp": webp_bytes,
    ".avif": avif_bytes,
}
PICTURE_SUFFIXES = tuple(ENCODERS)


def check_destination(path: str | PathLike[str], suffixes: tuple[str, ...]) -> Path:
    """Refuse, before any work is done, a path that could not be written."""
    target = Path(path)
    if target.suffix.lower() not in suffixes:
        raise TextureshopError(f"Cannot write {quote_path(path)}: its name must end in {', '.join(suffixes)}.")
    try:
        if target.is_dir():
            raise TextureshopError(f"Cannot write {quote_path(path)}: it is a folder. Name a file.")
        if not target.parent.is_dir():
            raise TextureshopError(f"Cannot write {quote_path(path)}: its folder does not exist. Create it first.")
    except OSError as error:
        raise TextureshopError(f"Cannot write {quote_path(path)}: {error.strerror}.") from error
    return target


def write_files(writers: Mapping[Path, Writer], *, durable: bool = True) -> None:
    """Write each file under a temporary name, and move them into place only once all are complete.

    Args:
        writers: For each destination, a function that writes the contents to an open binary file.
        lasting: Wait until the data is on the disk. Turn this off for files that can be made again.
    """
    temporaries: dict[Path, Path] = {}
    try:
        for path, write in writers.items():
            target = path.resolve()
            temporaries[path] = target.with_name(f"{_temporary_prefix(target)}-{os.urandom(6).hex()}.part")
            with temporaries[path].open("xb") as file:
                write(file)
                file.flush()
                if durable:
                    os.fsync(file.fileno())
        for path, temporary in temporaries.items():
            if path.exists():
                temporary.chmod(path.stat().st_mode)
            temporary.replace(path.resolve())
    except OSError as error:
        raise TextureshopError(f"Cannot write {quote_path(path)}: {error.strerror or error}.") from error
    finally:
        for temporary in temporaries.values():
            if temporary.exists():
                temporary.unlink()


def remove_temporaries(paths: Iterable[Path]) -> None:
    """Remove the temporary files that killed processes left while writing these paths."""
    prefixes: dict[Path, set[str]] = {}
    for path in paths:
        prefixes.setdefault(path.parent, set()).add(_temporary_prefix(path))
    for folder, wanted in prefixes.items():
        with suppress(OSError):
            for temporary in folder.glob(".textureshop-*.part"):
                if temporary.name.rpartition("-")[0] in wanted:
                    temporary.unlink()


def _temporary_prefix(path: Path) -> str:
    return f".textureshop-{zlib.crc32(os.fsencode(path.name)):08x}"


def picture_writer(picture: Picture, suffix: str) -> Writer:
    """Return the writer for a format. Each keeps as much of the picture's depth and alpha as it can hold."""
    encoder = ENCODERS[suffix.lower()]
    return lambda file: file.write(encoder(picture))
