"""Reading picture files as a viewer shows them."""

import io
import warnings
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
from PIL import Image as Pillow

from ..errors import TextureshopError
from . import colour
from .arrays import Array
from .picture import Picture

MAX_PIXELS = 250_000_000
READABLE_SUFFIXES = (".png", ".jpg", ".jpeg", ".jpe", ".jfif", ".tif", ".tiff", ".webp", ".avif", ".heic", ".heif",
                     ".bmp", ".gif")
ORIENTATION_TAG, PROFILE_TAG = 274, 34675
TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_picture(path: str | PathLike[str], *, is_data: bool = False) -> Picture:
    """Read a file upright, at its own depth. CMYK and grey profiles are converted to sRGB; data has no profile."""
    name = repr(str(path))
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise TextureshopError(f"Cannot read {name}: {error.strerror}. Check the path.") from error
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # damaged metadata is no reason to trouble the user
            stored, orientation = _read_deep_tiff(data, name) or _read_with_pillow(data, name)
    except (TextureshopError, MemoryError):
        raise
    except Pillow.UnidentifiedImageError as error:
        raise TextureshopError(f"{name} is not a picture in a known format. Save it as PNG, JPEG or TIFF.") from error
    except Exception as error:  # each decoder has exception types of its own
        raise TextureshopError(f"{name} is damaged or cut short ({error}). Save it again.") from error
    picture = Picture.of_array(_upright(stored.values, orientation), name)
    return _with_profile(replace(picture, dpi=stored.dpi), None if is_data else stored.profile)


def _check_size(width: int, height: int, name: str) -> None:
    if width * height > MAX_PIXELS:
        raise TextureshopError(f"{name} is {width} x {height}, over the limit of {MAX_PIXELS // 10**6} MP. Reduce it.")


def _read_with_pillow(data: bytes, name: str) -> tuple[Picture, int]:
    limit, Pillow.MAX_IMAGE_PIXELS = Pillow.MAX_IMAGE_PIXELS, None  # our own limit is higher, with a clearer message
    try:
        image = Pillow.open(io.BytesIO(data))
        _check_size(*image.size, name)
        image.load()
    finally:
        Pillow.MAX_IMAGE_PIXELS = limit
    profile, dpi = image.info.get("icc_profile") or None, image.info.get("dpi")
    orientation = image.getexif().get(ORIENTATION_TAG, 1)
    if image.format == "PNG" and data[24] == 16:  # Pillow keeps only 8 bits of colour
        import imagecodecs

        values = imagecodecs.png_decode(data)
    elif image.mode == "CMYK":
        values, profile = _from_cmyk(image, profile), None
    elif image.mode.startswith("I"):
        values = np.asarray(image).clip(0, 65535).astype(np.uint16)
    elif image.mode == "F":
        values = np.asarray(image)
    else:
        mode = ("L" if image.mode in ("1", "L", "LA") else "RGB") + "A" * image.has_transparency_data
        values = np.asarray(image if image.mode == mode else image.convert(mode))
    return Picture(values, profile, (float(dpi[0]), float(dpi[1])) if dpi and min(dpi) > 1 else None), orientation


def _from_cmyk(image: Pillow.Image, profile: bytes | None) -> Array:
    from PIL import ImageCms

    if profile is None:
        return np.asarray(image.convert("RGB"))
    srgb = ImageCms.createProfile("sRGB")
    return np.asarray(ImageCms.profileToProfile(image, ImageCms.getOpenProfile(io.BytesIO(profile)), srgb,
                                                outputMode="RGB"))


def _read_deep_tiff(data: bytes, name: str) -> tuple[Picture, int] | None:
    """Read a grey or RGB TIFF of more than 8 bits, which Pillow would reduce or refuse."""
    if data[:4] not in TIFF_MARKS:
        return None
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as file:
        page = file.pages.first
        if page.bitspersample not in (16, 32, 64) or page.photometric not in (1, 2):
            return None
        _check_size(page.imagewidth, page.imagelength, name)
        values = np.atleast_3d(np.moveaxis(page.asarray(), 0, -1) if page.axes == "SYX" else page.asarray())
        if values.dtype != np.uint16:
            values = colour.to_unit(values)
        colours = 3 if page.photometric == 2 else 1
        alpha_kind = page.extrasamples[0] if page.extrasamples else 0
        values = values[..., : colours + bool(alpha_kind)]
        if alpha_kind == 1:  # premultiplied
            straight = colour.to_unit(values)
            straight[..., :-1] /= np.maximum(straight[..., -1:], 1e-6)
            values = colour.from_unit(straight, values.dtype)
        dpi = page.get_resolution(unit="inch") if page.resolutionunit > 1 else None
        picture = Picture(values, page.tags.valueof(PROFILE_TAG), dpi if dpi and min(dpi) > 1 else None)
        return picture, int(page.tags.valueof(ORIENTATION_TAG, 1))


def _upright(values: Array, orientation: int) -> Array:
    if orientation in (5, 6, 7, 8):
        values = values.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        values = values[:, ::-1]
    if orientation in (3, 4, 7, 8):
        values = values[::-1]
    return np.ascontiguousarray(values)


def _with_profile(picture: Picture, profile: bytes | None) -> Picture:
    """Attach an RGB profile or apply a grey one. Like a viewer, ignore one that is damaged or of another space."""
    space = profile[16:20] if profile else b""
    with suppress(TextureshopError):
        if profile and space == b"RGB ":
            colour.is_srgb(profile)  # raises if it cannot be used
            return replace(picture, profile=profile)
        if profile and space == b"GRAY" and picture.values.shape[2] < 3:
            values = picture.values.copy()
            values[..., 0] = colour.grey_to_srgb(values[..., 0], profile)
            return replace(picture, values=values)
    return picture
