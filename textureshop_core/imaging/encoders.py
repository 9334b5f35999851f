"""Encoding a picture in each file format, keeping as much of its depth, alpha and metadata as the format holds."""

import io
import struct
import zlib
from dataclasses import replace

import numpy as np
from PIL import Image as Pillow

from ..errors import TextureshopError
from .arrays import Array
from .decoders import RESOLUTION_UNIT, X_RESOLUTION, Y_RESOLUTION
from .picture import Picture

LOSSY_QUALITY = 95  # high, since fine weaves are the first thing that compression blurs
DEFLATE_LEVEL = 2  # higher levels are much slower, and photos get little smaller
METRES_PER_INCH = 0.0254
MAX_SIDES = {"JPEG": 65500, "WebP": 16383, "AVIF": 32768}
PNG_HEADER_LENGTH = 33  # the signature and IHDR, after which other chunks may stand
JFIF_LENGTH = 20  # the start marker and the JFIF segment, which we replace
JPEG_SEGMENT = 65519  # the most of a profile that one segment holds


def png_bytes(picture: Picture) -> bytes:
    import imagecodecs

    chunks = list(picture.png_colour) if picture.profile else []
    if picture.profile and not chunks:
        picture = _match_channels_to_profile(picture)
        chunks.append(b"iCCP" + b"ICC\0\0" + zlib.compress(picture.profile or b""))
    if picture.dpi:
        chunks.append(b"pHYs" + struct.pack(">IIB", *(round(dots / METRES_PER_INCH) for dots in picture.dpi), 1))
    values = _prepare_values(picture, np.uint8 if picture.values.dtype == np.uint8 else np.uint16)
    # On photos, trying every filter takes three times as long and saves nothing.
    data = memoryview(imagecodecs.png_encode(values, level=DEFLATE_LEVEL, filter=imagecodecs.PNG.FILTER.UP))
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"".join([data[:PNG_HEADER_LENGTH], *framed, data[PNG_HEADER_LENGTH:]])


def jpeg_bytes(picture: Picture) -> bytes:
    """Encode with imagecodecs, since Pillow would first copy the picture at four bytes a pixel."""
    import imagecodecs

    _check_sides(picture, "JPEG")
    picture = _match_channels_to_profile(picture.over_white())
    values = _prepare_values(picture, np.uint8)
    data = memoryview(imagecodecs.jpeg8_encode(values, LOSSY_QUALITY, subsampling="444"))
    density = (1, *(min(round(dots), 65535) for dots in picture.dpi)) if picture.dpi else (0, 1, 1)
    segments = [(0xE0, b"JFIF\0\1\1" + struct.pack(">BHHH", *density, 0))]
    profile = picture.profile or b""
    parts = [profile[start : start + JPEG_SEGMENT] for start in range(0, len(profile), JPEG_SEGMENT)]
    if len(parts) > 255:
        raise TextureshopError("This picture's colour profile is too large for JPEG. Use PNG or TIFF.")
    segments += [(0xE2, b"ICC_PROFILE\0" + bytes([number, len(parts)]) + part) for number, part in enumerate(parts, 1)]
    framed = (struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body for marker, body in segments)
    return b"".join([data[:2], *framed, data[JFIF_LENGTH:]])


def tiff_bytes(picture: Picture) -> bytes:
    import tifffile

    picture, buffer = _match_channels_to_profile(picture), io.BytesIO()
    values = _prepare_values(picture, picture.values.dtype.type)
    tifffile.imwrite(
        buffer,
        values,
        photometric="rgb" if picture.values.shape[2] >= 3 else "minisblack",
        planarconfig="contig",
        extrasamples=["unassalpha"] * picture.has_alpha,
        iccprofile=picture.profile,
        resolution=picture.dpi,
        compression="zlib",
        compressionargs={"level": DEFLATE_LEVEL},
        predictor=values.dtype.kind == "u",
        metadata=None,
    )
    return buffer.getvalue()


def webp_bytes(picture: Picture) -> bytes:
    return _encode_with_pillow(picture, "WebP")


def avif_bytes(picture: Picture) -> bytes:
    return _encode_with_pillow(picture, "AVIF")


def _encode_with_pillow(picture: Picture, kind: str) -> bytes:
    _check_sides(picture, kind)
    picture, exif, buffer = _match_channels_to_profile(picture), Pillow.Exif(), io.BytesIO()
    if picture.dpi:
        exif.update({X_RESOLUTION: picture.dpi[0], Y_RESOLUTION: picture.dpi[1], RESOLUTION_UNIT: 2})
    details = {"icc_profile": picture.profile, "exif": exif, "subsampling": "4:4:4"}
    try:
        Pillow.fromarray(_prepare_values(picture, np.uint8)).save(
            buffer, kind.upper(), quality=LOSSY_QUALITY, **{key: value for key, value in details.items() if value}
        )
    except (ValueError, KeyError, RuntimeError) as error:
        raise TextureshopError(f"This picture cannot be saved as {kind} ({error}). Use PNG or TIFF.") from error
    return buffer.getvalue()


def _check_sides(picture: Picture, kind: str) -> None:
    if (side := max(picture.values.shape[:2])) > MAX_SIDES[kind]:
        raise TextureshopError(
            f"This picture has a side of {side} pixels, and {kind} holds {MAX_SIDES[kind]} at most. Use PNG or TIFF."
        )


def _match_channels_to_profile(picture: Picture) -> Picture:
    """Turn a grey picture that has an RGB profile into RGB, or viewers would ignore the profile."""
    channels = picture.values.shape[2]
    if picture.profile and channels < 3:
        return replace(picture, values=picture.values.take([0, 0, 0, 1][: channels + 2], 2))
    return picture


def _prepare_values(picture: Picture, depth: type) -> Array:
    """Return values as encoders take them: contiguous, at this depth, and with no axis for a single channel."""
    values = picture.at_depth(depth).values
    return np.ascontiguousarray(values[..., 0] if values.shape[2] == 1 else values)
