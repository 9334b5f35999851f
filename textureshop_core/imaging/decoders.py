"""Each format's pixels and details, as its file stores them."""

import io
import struct
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
from PIL import Image as Pillow

from ..errors import TextureshopError
from . import colour, profiles
from .arrays import Array
from .picture import Picture

Stored = tuple[Picture, int]
"""A picture with whatever profile its file has, and its EXIF orientation."""
SizeCheck = Callable[[int, int], None]

ORIENTATION, X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT, PROFILE = 274, 282, 283, 296, 34675  # tags of TIFF and EXIF
PER_INCH = {2: 1.0, 3: 2.54}  # by resolution unit
TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
HEIC_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx")
HDR_CURVES = (16, 18)  # PQ and HLG, in ITU-T H.273
DEEP_AVIF, TWELVE_BITS = 0x40, 0x20  # flags of the box av1C


def decode(file: BinaryIO, name: str, check_size: SizeCheck) -> Stored:
    """The size is checked from the header, before the rest is read."""
    head = file.read(64)
    file.seek(0)
    brands = head[8 : int.from_bytes(head[:4])] if head[4:8] == b"ftyp" else b""
    if b"avif" not in brands and any(brand in brands for brand in HEIC_BRANDS):
        return _heic(file, name, check_size)
    if head[:4] in TIFF_MARKS and (stored := _tiff(file, check_size)):
        return stored
    image = Pillow.open(file)
    if image.format == "EPS":  # which is a program
        raise Pillow.UnidentifiedImageError
    check_size(*image.size)
    if image.format == "PNG":
        return _png(image, file)
    profile = image.info.get("icc_profile") or None
    if image.format in ("JPEG", "MPO") and image.mode != "CMYK":
        values = _jpeg(image, _all_of(file))
    elif image.format == "AVIF":
        values, profile = _avif(image, _all_of(file), profile, name)
    else:
        values = _values(image, profile)
    exif = _exif(image)
    return Picture(values, profile, _dpi(image.info.get("dpi")) or _exif_dpi(exif)), exif.get(ORIENTATION, 1)


def _all_of(file: BinaryIO) -> bytes:
    file.seek(0)
    return file.read()


def _exif(image: Pillow.Image) -> dict[int, Any]:
    with suppress(Exception):  # a viewer shows the picture whatever is wrong with its notes
        # Not PNG's own method, which decodes all the pixels to look behind them.
        exif = Pillow.Image.getexif(image)
        return {tag: exif[tag] for tag in (ORIENTATION, X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT) if tag in exif}
    return {}


def _dpi(dots: Sequence[Any] | None, per_inch: float = 1.0) -> tuple[float, float] | None:
    with suppress(TypeError, ValueError, ZeroDivisionError):
        x, y = (float(each) * per_inch for each in dots or ())
        if 1 < x < 1e7 and 1 < y < 1e7:
            return x, y
    return None


def _exif_dpi(exif: dict[int, Any]) -> tuple[float, float] | None:
    return _dpi((exif.get(X_RESOLUTION), exif.get(Y_RESOLUTION)), PER_INCH.get(exif.get(RESOLUTION_UNIT, 2), 0))


def _values(image: Pillow.Image, profile: bytes | None = None) -> Array:
    image.load()
    if image.mode == "CMYK" and profile:
        from PIL import ImageCms

        with suppress(ImageCms.PyCMSError):
            return np.asarray(
                ImageCms.profileToProfile(image, io.BytesIO(profile), ImageCms.createProfile("sRGB"), outputMode="RGB")
            )
    if image.mode.startswith("I"):
        return np.asarray(image).clip(0, 65535).astype(np.uint16)
    if image.mode == "F":
        return np.asarray(image)
    has_alpha = image.has_transparency_data and image.mode != "LAB"
    mode = ("L" if image.mode in ("1", "L", "LA") else "RGB") + "A" * has_alpha
    return np.asarray(image if image.mode == mode else image.convert(mode))


def _jpeg(image: Pillow.Image, data: bytes) -> Array:
    """Decode straight into an array, unless the file may be cut short: only Pillow would tell."""
    import imagecodecs

    if data.endswith(b"\xff\xd9"):
        with suppress(imagecodecs.Jpeg8Error):
            return imagecodecs.jpeg8_decode(data, outcolorspace="RGB" if image.mode == "RGB" else "GRAYSCALE")
    return _values(image)


def _png(image: Pillow.Image, file: BinaryIO) -> Stored:
    """Pillow keeps only 8 bits of colour, and misses the transparent shade of a grey of fewer."""
    import imagecodecs

    data, chunks, start = _all_of(file), {}, 8
    while start + 12 <= len(data) and b"IEND" not in chunks:
        length, kind = struct.unpack_from(">I4s", data, start)
        chunks[kind] = data[start + 4 : start + 8 + length * (kind != b"IDAT")]
        start += 12 + length
    if start > len(data):
        raise EOFError("it ends within a chunk")
    values = imagecodecs.png_decode(data)
    if b"eXIf" in chunks:
        image.info["exif"] = chunks[b"eXIf"][4:]
    profile, told = image.info.get("icc_profile") or None, tuple[bytes, ...]()
    if profile is None and b"sRGB" not in chunks:
        profile = profiles.of_png(image.info.get("gamma"), image.info.get("chromaticity"))
        told = tuple(chunks[kind] for kind in (b"gAMA", b"cHRM") if kind in chunks)
    return Picture(values, profile, _dpi(image.info.get("dpi")), told), _exif(image).get(ORIENTATION, 1)


def _avif(image: Pillow.Image, data: bytes, profile: bytes | None, name: str) -> tuple[Array, bytes | None]:
    """Pillow keeps only 8 bits, and does not tell of a colour space that is given by its number."""
    import imagecodecs

    header = data[: max(0, data.find(b"mdat"))] or data
    if profile is None and (at := header.find(b"colrnclx")) >= 0:
        primaries, curve = struct.unpack_from(">HH", header, at + 8)
        profile = _numbered_profile(primaries, curve, name)
    flags = header[at + 6] if (at := header.find(b"av1C")) >= 0 else 0
    if flags & DEEP_AVIF and getattr(image, "n_frames", 1) == 1:
        values = imagecodecs.avif_decode(data)
        if values.dtype == np.uint16 and values.shape[1::-1] == image.size:
            return _full_range(values, 12 if flags & TWELVE_BITS else 10), profile
    return _values(image), profile


def _heic(file: BinaryIO, name: str, check_size: SizeCheck) -> Stored:
    try:
        import pillow_heif
    except ImportError:
        raise TextureshopError(f'{name} is HEIC, which needs the extra "heic". Install it: "{sys.executable}" -m pip '
                               "install pillow-heif") from None
    heif = pillow_heif.open_heif(file, convert_hdr_to_8bit=False)
    check_size(*heif.size)
    profile, numbers = heif.info.get("icc_profile") or None, heif.info.get("nclx_profile")
    if profile is None and numbers:
        profile = _numbered_profile(numbers["color_primaries"], numbers["transfer_characteristics"], name)
    values = np.asarray(heif)[:, : heif.size[0]]
    if values.dtype == np.uint16:
        values = _full_range(values >> (16 - heif.info["bit_depth"]), heif.info["bit_depth"])
    notes = Pillow.Image()
    notes.info["exif"] = heif.info.get("exif") or b""
    # It comes upright, whatever its EXIF says.
    return Picture(_straight(values) if heif.premultiplied_alpha else values, profile, _exif_dpi(_exif(notes))), 1


def _numbered_profile(primaries: int, curve: int, name: str) -> bytes | None:
    if curve in HDR_CURVES:
        raise TextureshopError(f"{name} is an HDR picture (PQ or HLG). Export it as SDR, in 16 bits if you can.")
    return profiles.of_numbers(primaries, curve)


def _tiff(file: BinaryIO, check_size: SizeCheck) -> Stored | None:
    """Read a grey or RGB TIFF. Pillow, which reads the other kinds, would reduce or refuse a deep one."""
    import tifffile

    with tifffile.TiffFile(file, name="picture") as tiff:
        page = tiff.pages.first
        check_size(page.imagewidth, page.imagelength * page.imagedepth)
        if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > tiff.filehandle.size:
            raise EOFError("its pixels end early")
        bits, colours = page.bitspersample, 3 if page.photometric == 2 else 1
        if page.photometric not in (0, 1, 2) or not isinstance(bits, int) or bits < 8:
            return None
        values = np.atleast_3d(np.moveaxis(page.asarray(), 0, -1) if page.axes == "SYX" else page.asarray())
        alpha_kind = page.extrasamples[0] if page.extrasamples else 2 * (values.shape[2] > colours)
        values = values[..., : colours + bool(alpha_kind)]
        if values.dtype.kind == "i":
            values = (values / np.iinfo(values.dtype).max).astype(np.float32)
        elif values.dtype == np.uint16:
            values = _full_range(values, bits)
        elif values.dtype != np.uint8:
            values = colour.to_unit(values)
        if page.photometric == 0:  # white is zero
            values[..., 0] = colour.from_unit(np.ones(1), values.dtype) - values[..., 0]
        x, y, unit = (page.tags.valueof(tag) for tag in (X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT))
        dpi = _dpi([top / max(bottom, 1) for top, bottom in (x, y)], PER_INCH.get(unit or 2, 0)) if x and y else None
        picture = Picture(_straight(values) if alpha_kind == 1 else values, page.tags.valueof(PROFILE), dpi)
        return picture, int(page.tags.valueof(ORIENTATION, 1))


def _full_range(values: Array, bits: int) -> Array:
    """Stretch values of 8 to 16 bits so that their white is uint16's."""
    return values if bits == 16 else values << (16 - bits) | values >> (2 * bits - 16)


def _straight(premultiplied: Array) -> Array:
    values = colour.to_unit(premultiplied)
    values[..., :-1] /= np.maximum(values[..., -1:], 1e-6)
    return colour.from_unit(values, premultiplied.dtype)
