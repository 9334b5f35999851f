"""Writing files, whole or not at all."""

import io
import os
import struct
import zlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import Image as Pillow

from ..errors import TextureshopError
from . import colour
from .arrays import Array
from .picture import Picture

Writer = Callable[[BinaryIO], object]

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".avif")
LOSSY_QUALITY = 95
PNG_HEADER_LENGTH = 33  # the signature and IHDR, after which other chunks may stand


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
    suffix = suffix.lower()
    if suffix == ".png":
        return lambda file: file.write(png_bytes(picture))
    if suffix in (".tif", ".tiff"):
        return lambda file: _write_tiff(picture, file)
    return lambda file: _write_lossy(picture, suffix, file)


def png_bytes(picture: Picture) -> bytes:
    import imagecodecs

    values = picture.values
    if values.dtype.kind == "f":
        values = colour.from_unit(values, np.dtype(np.uint16))
    plain = np.ascontiguousarray(values[..., 0] if values.shape[2] == 1 else values)
    data = bytes(imagecodecs.png_encode(plain, level=3))
    chunks = []
    if picture.profile:
        chunks.append(b"iCCP" + b"ICC\0\0" + zlib.compress(picture.profile))
    if picture.dpi:
        chunks.append(b"pHYs" + struct.pack(">IIB", *(round(dots / 0.0254) for dots in picture.dpi), 1))
    framed = b"".join(struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return data[:PNG_HEADER_LENGTH] + framed + data[PNG_HEADER_LENGTH:]


def _write_tiff(picture: Picture, file: BinaryIO) -> None:
    import tifffile

    channels, buffer = picture.values.shape[2], io.BytesIO()
    tifffile.imwrite(
        buffer, picture.values[..., 0] if channels == 1 else picture.values,
        photometric="rgb" if channels >= 3 else "minisblack", planarconfig="contig",
        extrasamples=["unassalpha"] * picture.has_alpha, iccprofile=picture.profile, resolution=picture.dpi,
        compression="zlib", metadata=None,
    )
    file.write(buffer.getbuffer())


def _write_lossy(picture: Picture, suffix: str, file: BinaryIO) -> None:
    kind = {".webp": "WEBP", ".avif": "AVIF"}.get(suffix, "JPEG")
    values = (picture.over_white() if kind == "JPEG" else picture).values
    if values.dtype != np.uint8:
        values = colour.from_unit(colour.to_unit(values), np.dtype(np.uint8))
    details = {"icc_profile": picture.profile, "dpi": picture.dpi, "subsampling": "4:4:4"}
    try:
        Pillow.fromarray(values[..., 0] if values.shape[2] == 1 else values).save(
            file, kind, quality=LOSSY_QUALITY, **{key: value for key, value in details.items() if value}
        )
    except (ValueError, KeyError, RuntimeError) as error:
        raise TextureshopError(f"This picture cannot be saved as {kind} ({error}). Use PNG or TIFF.") from error


def write_arrays(arrays: Mapping[str, Array], file: BinaryIO) -> None:
    np.savez_compressed(file, allow_pickle=False, **arrays)
