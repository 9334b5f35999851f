"""Reading picture files as a viewer shows them."""

import io
import logging
import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
from PIL import Image as Pillow

from ..errors import TextureshopError, quote_path
from . import colour
from .arrays import Array
from .decoders import decode
from .picture import Picture

MAX_PIXELS = 250_000_000
QUARTER_TURNS = (5, 6, 7, 8)  # the EXIF orientations that swap width and height
READABLE_SUFFIXES = (
    ".png",
    ".jpg",
    ".jpeg",
    ".jpe",
    ".jfif",
    ".tif",
    ".tiff",
    ".webp",
    ".avif",
    ".heic",
    ".heif",
    ".bmp",
    ".gif",
)


def read_picture(path: str | PathLike[str], *, is_data: bool = False) -> Picture:
    """Read a picture file, upright and at its own bit depth.

    Args:
        path: A PNG, JPEG, TIFF, WebP, AVIF or HEIC file, or any other that Pillow reads.
        is_data: Ignore the colour profile, as for a normal map. Otherwise an RGB profile is attached to the picture,
            and a grey one is converted to sRGB. CMYK is always converted.

    Raises:
        TextureshopError: The file is missing, damaged, too large, or not a picture.
    """
    name = quote_path(path)
    try:
        file = Path(path).open("rb")  # noqa: SIM115
    except (OSError, ValueError) as error:
        raise TextureshopError(f"Cannot read {name}: {getattr(error, 'strerror', error)}. Check the path.") from error
    try:
        with file, _shared_settings:
            decoded, orientation = decode(
                file if file.seekable() else io.BytesIO(file.read()), name, partial(_check_size, name)
            )
    except (TextureshopError, MemoryError):
        raise
    except Pillow.UnidentifiedImageError as error:
        raise TextureshopError(
            f"{name} is not a picture in a known format, or its start is damaged. Save it as PNG, JPEG or TIFF."
        ) from error
    except Exception as error:  # each decoder has exception types of its own
        reason = " ".join(str(error).split())
        raise TextureshopError(f"{name} is damaged or cut short ({reason}). Save it again.") from error
    values = Picture.from_array(apply_orientation(decoded.values, orientation), name).values
    dpi = decoded.dpi[::-1] if decoded.dpi and orientation in QUARTER_TURNS else decoded.dpi
    picture = Picture(values, dpi=dpi, orientation=orientation if orientation in range(2, 9) else 1)
    return picture if is_data else _with_profile(picture, decoded)


def read_shape(path: str | PathLike[str]) -> tuple[int, int] | None:
    """Return the height and width in a file's header. None for a pipe, or for what `read_picture` would refuse."""
    shapes = []

    def stop(width: int, height: int) -> None:
        shapes.append((height, width))
        raise InterruptedError

    with suppress(Exception):  # each decoder has exception types of its own
        if Path(path).is_file():
            with Path(path).open("rb") as file, _shared_settings:
                decode(file, "", stop)
    return shapes[0] if shapes and 0 < math.prod(shapes[0]) <= MAX_PIXELS else None


@contextmanager
def _decoder_settings() -> Iterator[None]:
    """Silence the decoders' complaints about metadata, and lift Pillow's size limit, which is lower than ours."""
    loggers = [logging.getLogger(name) for name in ("imagecodecs", "tifffile", "PIL.TiffImagePlugin")]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        limit, Pillow.MAX_IMAGE_PIXELS = Pillow.MAX_IMAGE_PIXELS, None
        were_off = [logger.disabled for logger in loggers]
        for logger in loggers:
            logger.disabled = True
        try:
            yield
        finally:
            Pillow.MAX_IMAGE_PIXELS = limit
            for logger, was_off in zip(loggers, were_off, strict=True):
                logger.disabled = was_off


class _SharedSettings:
    """Holds `_decoder_settings`, which belong to the whole process, for as long as any thread is decoding."""

    def __init__(self) -> None:
        self._lock, self._users, self._held = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._held.enter_context(_decoder_settings())
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._held.close()


_shared_settings = _SharedSettings()


def _check_size(name: str, width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise TextureshopError(f"{name} is {width} x {height}, over the limit of {MAX_PIXELS // 10**6} MP. Reduce it.")


def apply_orientation(values: Array, orientation: int) -> Array:
    """Turn stored pixels (H, W, ...) upright, as an EXIF orientation says."""
    if orientation not in range(2, 9):
        return np.ascontiguousarray(values)
    import cv2  # numpy turns a picture one byte at a time

    values = np.ascontiguousarray(values)
    if orientation in QUARTER_TURNS:
        values = cv2.transpose(values)
    flip = {2: 1, 3: -1, 4: 0, 6: 1, 7: -1, 8: 0}.get(orientation)
    return values if flip is None else cv2.flip(values, flip)


def _with_profile(picture: Picture, decoded: Picture) -> Picture:
    """Attach an RGB profile or apply a grey one. Like a viewer, ignore one that is damaged or of another space."""
    profile = decoded.profile
    space = profile[16:20] if profile else b""
    with suppress(TextureshopError):
        if profile and space == b"RGB ":
            colour.is_srgb(profile)  # raises if it cannot be used
            return replace(picture, profile=profile, png_colour=decoded.png_colour)
        if profile and space == b"GRAY" and picture.values.shape[2] < 3:
            values = picture.values.copy()
            values[..., 0] = colour.grey_to_srgb(values[..., 0], profile)
            return replace(picture, values=values)
    return picture
