"""Conversion between the values that a file stores and linear sRGB."""

from functools import cache, lru_cache

import numpy as np

from . import profiles
from .arrays import Array, Image

LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)  # the weights of Rec. 709
MAX_ENCODED = 100.0  # float files are clipped to this, which is 55,000 times white: squares of more would overflow
# The size of an encoding table, by the bytes in a stored value. It is indexed by the square root of linear light, in
# which the stored steps are nearly even. A larger table is more exact, and fits the processor's cache less well.
ROOT_STEPS = {1: 1 << 16, 2: 1 << 18}
SAME_CURVES = 1e-5  # channels whose curves differ by less share one table


def to_linear(values: Array) -> Array:
    """Decode sRGB (IEC 61966-2-1) to float32 linear light, from uint8, uint16, or floats that may exceed [0, 1]."""
    if values.dtype.kind == "u":
        return _decoding_table(int(np.iinfo(values.dtype).max))[values]
    values = values.astype(np.float32, copy=False)
    curve = ((np.maximum(values, 0.04045) + 0.055) / 1.055) ** 2.4
    return np.where(values <= 0.04045, values / 12.92, curve)


@cache
def _decoding_table(maximum: int) -> Array:
    return to_linear(np.arange(maximum + 1) / maximum)


def to_srgb(linear: Array) -> Array:
    """Encode linear light as float32 sRGB values, without clipping."""
    linear = linear.astype(np.float32, copy=False)
    curve = 1.055 * np.exp(np.log(np.maximum(linear, 0.0031308)) * (1 / 2.4)) - 0.055  # quicker than a power
    return np.where(linear <= 0.0031308, linear * 12.92, curve)


def luminance(linear: Image) -> Array:
    """Return the luminance (...) of linear RGB or RGBA (..., 3 or 4)."""
    return linear[..., 0] * LUMINANCE[0] + linear[..., 1] * LUMINANCE[1] + linear[..., 2] * LUMINANCE[2]


def log_luminance(image: Image, black_level: float) -> Array:
    """Return the (H, W) log luminance of linear RGB. `black_level` is added first, so that black stays finite."""
    return np.log(luminance(image).clip(0) + np.float32(black_level))


def as_rgba(values: Array) -> Image:
    """Return grey or RGB floats as float32 RGBA with an alpha of 1."""
    import cv2

    is_colour = values.ndim == 3 and values.shape[2] == 3
    return cv2.cvtColor(values.astype(np.float32, copy=False), cv2.COLOR_RGB2RGBA if is_colour else cv2.COLOR_GRAY2RGBA)


def to_unit(values: Array) -> Array:
    """Return stored values as float32, with 1 for an integer type's largest."""
    if values.dtype.kind == "u":
        return np.divide(values, np.float32(np.iinfo(values.dtype).max), dtype=np.float32)
    return values.astype(np.float32)


def from_unit(values: Array, dtype: np.dtype) -> Array:
    """Convert floats to `dtype`. For an integer type, clip to [0, 1] and scale to its full range."""
    if dtype.kind == "u":
        return np.rint(values.clip(0, 1) * np.iinfo(dtype).max).astype(dtype)
    return values.astype(dtype)


def decode(values: Array, profile: bytes | None, *, is_opaque: bool = False) -> Image:
    """Turn RGBA stored in an RGB profile, or sRGB if there is none, into linear sRGB. No colour is clipped."""
    import cv2

    profile = None if profile is None or is_srgb(profile) else profile
    shaper = profiles.fit_shaper(profile) if profile else None
    if values.dtype.kind == "f" or (profile and not shaper):
        linear = to_unit(values)
        colours = linear[..., :3].clip(-MAX_ENCODED, MAX_ENCODED)
        linear[..., :3] = profiles.to_linear_srgb(colours, profile) if profile else to_linear(colours)
        return linear
    if is_opaque and shaper is None:  # the curve leaves a full alpha at 1, and one table is quicker than four
        table = _decoding_table(int(np.iinfo(values.dtype).max))
        return cv2.LUT(values, table) if values.dtype == np.uint8 else table.take(values, mode="clip")
    table = _decoding_tables(shaper, int(np.iinfo(values.dtype).max))
    linear = cv2.LUT(values, table[:, None]) if values.dtype == np.uint8 else _apply_table(table, values)
    return linear if shaper is None else cv2.transform(linear, _extend_to_rgba(shaper.matrix))


def encode(linear: Image, profile: bytes | None) -> Image:
    """Turn linear sRGB (H, W, 3) into the values of an RGB profile, or sRGB if there is none, as float32."""
    if profile is None or is_srgb(profile):
        return to_srgb(linear)
    return profiles.from_linear_srgb(linear, profile)


def encode_as(linear: Image, profile: bytes | None, dtype: np.dtype) -> Array:
    """Turn linear RGB or RGBA into the (H, W, 3) values that a file of this profile and `dtype` stores."""
    import cv2

    profile = None if profile is None or is_srgb(profile) else profile
    shaper = profiles.fit_shaper(profile) if profile else None
    if dtype.kind == "f" or (profile and not shaper):
        return from_unit(encode(linear[..., :3], profile), dtype)
    linear = np.ascontiguousarray(linear, np.float32)
    light = cv2.cvtColor(linear, cv2.COLOR_RGBA2RGB) if linear.shape[2] == 4 else linear
    if shaper is not None:
        light = cv2.transform(light, np.linalg.inv(shaper.matrix))
    steps = ROOT_STEPS[dtype.itemsize]
    roots = np.sqrt(light.clip(0, 1))
    roots *= steps
    roots += 0.5
    return _apply_table(_encoding_tables(shaper, dtype), roots.astype(np.int32))


@lru_cache(maxsize=8)
def _decoding_tables(shaper: profiles.Shaper | None, maximum: int) -> Array:
    """Return (maximum + 1, 4): the linear red, green, blue and alpha of each stored value."""
    levels = np.arange(maximum + 1)
    curves = _resample_curves(shaper.decoding, maximum) if shaper else _decoding_table(maximum)[:, None].repeat(3, 1)
    return np.column_stack([curves, levels.astype(np.float32) / np.float32(maximum)]).astype(np.float32)


@lru_cache(maxsize=8)
def _encoding_tables(shaper: profiles.Shaper | None, dtype: np.dtype) -> Array:
    """Return the stored value for each step of the root of light: (steps + 1, 3), or one column if all are alike."""
    steps = ROOT_STEPS[dtype.itemsize]
    curves = _resample_curves(shaper.encoding, steps) if shaper else to_srgb(np.linspace(0, 1, steps + 1)[:, None] ** 2)
    return from_unit(curves[:, :1] if np.ptp(curves, 1).max() < SAME_CURVES else curves, dtype)


def _resample_curves(curves: Array, steps: int) -> Array:
    known, wanted = np.linspace(0, 1, len(curves)), np.linspace(0, 1, steps + 1)
    return np.column_stack([np.interp(wanted, known, curve) for curve in curves.T])


def _apply_table(table: Array, indices: Array) -> Array:
    """Read each channel in its own column of the table, or all in its only one."""
    columns = table.shape[1]
    if columns > 1:
        channels = np.tile(np.arange(columns), indices.shape[1]).reshape(-1, columns)  # a row at once is quicker
        indices = indices * np.intp(columns) + channels
    return table.ravel().take(indices, mode="clip")


def _extend_to_rgba(matrix: Array) -> Array:
    whole = np.eye(4)
    whole[:3, :3] = matrix
    return whole


def grey_to_srgb(values: Array, profile: bytes) -> Array:
    """Convert (H, W) values from a grey profile to the sRGB curve, keeping their type."""
    levels = values if values.dtype.kind == "f" else np.arange(np.iinfo(values.dtype).max + 1, dtype=values.dtype)[None]
    converted = from_unit(to_srgb(luminance(profiles.to_linear_srgb(to_unit(levels), profile, "gray"))), values.dtype)
    return converted if levels is values else converted[0][values]


@lru_cache(maxsize=8)
def is_srgb(profile: bytes) -> bool:
    """Tell whether an RGB profile is equivalent to sRGB, to within one 8-bit step."""
    probe = np.stack(np.meshgrid(*[np.array([0.15, 0.3, 0.5, 0.9], np.float32)] * 3), -1).reshape(8, 8, 3)
    return bool(np.abs(to_srgb(profiles.to_linear_srgb(probe, profile)) - probe).max() < 1 / 255)
