"""Decoding each file format to its stored pixels and metadata."""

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

Decoded = tuple[Picture, int]
"""A picture with whatever profile its file has, and its EXIF orientation."""
SizeCheck = Callable[[int, int], None]

ORIENTATION, X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT, PROFILE = 274, 282, 283, 296, 34675  # tags of TIFF and EXIF
PER_INCH = {2: 1.0, 3: 2.54}  # by resolution unit
TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
HEIC_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx")
HDR_CURVES = (16, 18)  # PQ and HLG, in ITU-T H.273
DEEP_AVIF, TWELVE_BITS = 0x40, 0x20  # flags of the box av1C
WHITE_IS_ZERO, BLACK_IS_ZERO, RGB = range(3)  # TIFF's photometric interpretations
PREMULTIPLIED, STRAIGHT = 1, 2  # TIFF's kinds of alpha
MAX_DPI = 1e7  # anything above is damaged metadata


def decode(file: BinaryIO, name: str, check_size: SizeCheck) -> Decoded:
    """Decode a file of any known format. `check_size(width, height)` is called before any pixels are read."""
    head = file.read(64)
    file.seek(0)
    brands = head[8 : int.from_bytes(head[:4])] if head[4:8] == b"ftyp" else b""
    if b"avif" not in brands and any(brand in brands for brand in HEIC_BRANDS):
        return _decode_heic(file, name, check_size)
    if head[:4] in TIFF_SIGNATURES and (decoded := _decode_tiff(file, check_size)):
        return decoded
    image = Pillow.open(file)
    if image.format == "EPS":  # decoding it would run its PostScript
        raise Pillow.UnidentifiedImageError
    check_size(*image.size)
    if image.format == "PNG":
        return _decode_png(image, file)
    profile = image.info.get("icc_profile") or None
    if image.format in ("JPEG", "MPO") and image.mode != "CMYK":
        values = _decode_jpeg(image, _read_all(file))
    elif image.format == "AVIF":
        values, profile = _decode_avif(image, _read_all(file), profile, name)
    else:
        values = _decode_with_pillow(image, profile)
    exif = _read_exif(image)
    return Picture(values, profile, _check_dpi(image.info.get("dpi")) or _exif_dpi(exif)), exif.get(ORIENTATION, 1)


def _read_all(file: BinaryIO) -> bytes:
    file.seek(0)
    return file.read()


def _read_exif(image: Pillow.Image) -> dict[int, Any]:
    with suppress(Exception):  # like a viewer, show the picture even if its metadata is damaged
        # Not the PNG class's own method, which decodes all the pixels to look for EXIF after them.
        exif = Pillow.Image.getexif(image)
        return {tag: exif[tag] for tag in (ORIENTATION, X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT) if tag in exif}
    return {}


def _check_dpi(dots: Sequence[Any] | None, per_inch: float = 1.0) -> tuple[float, float] | None:
    with suppress(TypeError, ValueError, ZeroDivisionError):
        x, y = (float(each) * per_inch for each in dots or ())
        if 1 < x < MAX_DPI and 1 < y < MAX_DPI:
            return x, y
    return None


def _exif_dpi(exif: dict[int, Any]) -> tuple[float, float] | None:
    return _check_dpi((exif.get(X_RESOLUTION), exif.get(Y_RESOLUTION)), PER_INCH.get(exif.get(RESOLUTION_UNIT, 2), 0))


def _decode_with_pillow(image: Pillow.Image, profile: bytes | None = None) -> Array:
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


def _decode_jpeg(image: Pillow.Image, data: bytes) -> Array:
    """Decode straight into an array, unless the file may be truncated, which only Pillow reports."""
    import imagecodecs

    if data.endswith(b"\xff\xd9"):
        with suppress(imagecodecs.Jpeg8Error):
            return imagecodecs.jpeg8_decode(data, outcolorspace="RGB" if image.mode == "RGB" else "GRAYSCALE")
    return _decode_with_pillow(image)


def _decode_png(image: Pillow.Image, file: BinaryIO) -> Decoded:
    """Use imagecodecs, since Pillow reduces 16-bit colour to 8 and misses the transparency of low-depth greys."""
    import imagecodecs

    data, chunks, start = _read_all(file), {}, 8
    while start + 12 <= len(data) and b"IEND" not in chunks:
        length, kind = struct.unpack_from(">I4s", data, start)
        chunks[kind] = data[start + 4 : start + 8 + length * (kind != b"IDAT")]
        start += 12 + length
    if start > len(data):
        raise EOFError("it ends within a chunk")
    values = imagecodecs.png_decode(data)
    if b"eXIf" in chunks:
        image.info["exif"] = chunks[b"eXIf"][4:]
    profile, colour_chunks = image.info.get("icc_profile") or None, tuple[bytes, ...]()
    if profile is None and b"sRGB" not in chunks:
        profile = profiles.from_png_chunks(image.info.get("gamma"), image.info.get("chromaticity"))
        colour_chunks = tuple(chunks[kind] for kind in (b"gAMA", b"cHRM") if kind in chunks)
    picture = Picture(values, profile, _check_dpi(image.info.get("dpi")), colour_chunks)
    return picture, _read_exif(image).get(ORIENTATION, 1)


def _decode_avif(image: Pillow.Image, data: bytes, profile: bytes | None, name: str) -> tuple[Array, bytes | None]:
    """Return the pixels and the profile. Pillow alone would keep only 8 bits, and ignore H.273 colour codes."""
    import imagecodecs

    header = data[: max(0, data.find(b"mdat"))] or data
    if profile is None and (at := header.find(b"colrnclx")) >= 0:
        primaries, curve = struct.unpack_from(">HH", header, at + 8)
        profile = _cicp_profile(primaries, curve, name)
    flags = header[at + 6] if (at := header.find(b"av1C")) >= 0 else 0
    if flags & DEEP_AVIF and getattr(image, "n_frames", 1) == 1:
        values = imagecodecs.avif_decode(data)
        if values.dtype == np.uint16 and values.shape[1::-1] == image.size:
            return _stretch_to_16_bits(values, 12 if flags & TWELVE_BITS else 10), profile
    return _decode_with_pillow(image), profile


def _decode_heic(file: BinaryIO, name: str, check_size: SizeCheck) -> Decoded:
    try:
        import pillow_heif
    except ImportError:
        raise TextureshopError(
            f'{name} is HEIC, which needs the extra "heic". Install it: "{sys.executable}" -m pip install pillow-heif'
        ) from None
    heif = pillow_heif.open_heif(file, convert_hdr_to_8bit=False)
    check_size(*heif.size)
    profile, cicp = heif.info.get("icc_profile") or None, heif.info.get("nclx_profile")
    if profile is None and cicp:
        profile = _cicp_profile(cicp["color_primaries"], cicp["transfer_characteristics"], name)
    values = np.asarray(heif)[:, : heif.size[0]]
    if values.dtype == np.uint16:
        values = _stretch_to_16_bits(values >> (16 - heif.info["bit_depth"]), heif.info["bit_depth"])
    if heif.premultiplied_alpha:
        values = _unpremultiply(values)
    exif_holder = Pillow.Image()
    exif_holder.info["exif"] = heif.info.get("exif") or b""
    # libheif has already applied the orientation.
    return Picture(values, profile, _exif_dpi(_read_exif(exif_holder))), 1


def _cicp_profile(primaries: int, curve: int, name: str) -> bytes | None:
    if curve in HDR_CURVES:
        raise TextureshopError(f"{name} is an HDR picture (PQ or HLG). Export it as SDR, in 16 bits if you can.")
    return profiles.from_cicp(primaries, curve)


def _decode_tiff(file: BinaryIO, check_size: SizeCheck) -> Decoded | None:
    """Read a grey or RGB TIFF at its full depth. Return None for the other kinds, which Pillow reads."""
    import tifffile

    with tifffile.TiffFile(file, name="picture") as tiff:
        page = tiff.pages.first
        check_size(page.imagewidth, page.imagelength * page.imagedepth)
        if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > tiff.filehandle.size:
            raise EOFError("its pixels end early")
        bits, colours = page.bitspersample, 3 if page.photometric == RGB else 1
        if page.photometric not in (WHITE_IS_ZERO, BLACK_IS_ZERO, RGB) or not isinstance(bits, int) or bits < 8:
            return None
        values = np.atleast_3d(np.moveaxis(page.asarray(), 0, -1) if page.axes == "SYX" else page.asarray())
        alpha_kind = page.extrasamples[0] if page.extrasamples else STRAIGHT * (values.shape[2] > colours)
        values = values[..., : colours + bool(alpha_kind)]
        if values.dtype.kind == "i":
            values = (values / np.iinfo(values.dtype).max).astype(np.float32)
        elif values.dtype == np.uint16:
            values = _stretch_to_16_bits(values, bits)
        elif values.dtype != np.uint8:
            values = colour.to_unit(values)
        if page.photometric == WHITE_IS_ZERO:
            values[..., 0] = colour.from_unit(np.ones(1), values.dtype) - values[..., 0]
        x, y, unit = (page.tags.valueof(tag) for tag in (X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT))
        resolution = [top / max(bottom, 1) for top, bottom in (x, y)] if x and y else None
        dpi = _check_dpi(resolution, PER_INCH.get(unit or 2, 0))
        if alpha_kind == PREMULTIPLIED:
            values = _unpremultiply(values)
        return Picture(values, page.tags.valueof(PROFILE), dpi), int(page.tags.valueof(ORIENTATION, 1))


def _stretch_to_16_bits(values: Array, bits: int) -> Array:
    """Stretch values of 8 to 16 bits so that their white is uint16's."""
    return values if bits == 16 else values << (16 - bits) | values >> (2 * bits - 16)


def _unpremultiply(premultiplied: Array) -> Array:
    values = colour.to_unit(premultiplied)
    values[..., :-1] /= np.maximum(values[..., -1:], 1e-6)
    return colour.from_unit(values, premultiplied.dtype)
