"""Between stored values and linear light."""

from functools import cache, lru_cache

import numpy as np

from ..errors import TextureshopError
from .arrays import Array, Image

LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)


def to_linear(values: Array) -> Array:
    """Decode sRGB values: uint8, uint16, or floats that may lie outside [0, 1]."""
    if values.dtype.kind == "u":
        return _decoding_table(int(np.iinfo(values.dtype).max))[values]
    values = values.astype(np.float32, copy=False)
    curve = ((np.maximum(values, 0.04045) + 0.055) / 1.055) ** 2.4
    return np.where(values <= 0.04045, values / 12.92, curve)


@cache
def _decoding_table(top: int) -> Array:
    return to_linear(np.arange(top + 1) / top)


def to_srgb(linear: Array) -> Array:
    """Encode linear light as float32 sRGB values, without clipping."""
    linear = linear.astype(np.float32, copy=False)
    curve = 1.055 * np.exp(np.log(np.maximum(linear, 0.0031308)) * (1 / 2.4)) - 0.055  # quicker than a power
    return np.where(linear <= 0.0031308, linear * 12.92, curve)


def luminance(linear: Image) -> Array:
    return linear[..., 0] * LUMINANCE[0] + linear[..., 1] * LUMINANCE[1] + linear[..., 2] * LUMINANCE[2]


def to_unit(values: Array) -> Array:
    """Return stored values as float32, with 1 for an integer type's largest."""
    if values.dtype.kind == "u":
        return values.astype(np.float32) / np.float32(np.iinfo(values.dtype).max)
    return values.astype(np.float32)


def from_unit(values: Array, dtype: np.dtype) -> Array:
    if dtype.kind == "u":
        return np.rint(values.clip(0, 1) * np.iinfo(dtype).max).astype(dtype)
    return values.astype(dtype)


def decode(values: Array, profile: bytes | None) -> Image:
    """Turn (H, W, 3) stored in an RGB profile, or sRGB if there is none, into linear sRGB. No colour is clipped."""
    if profile is None or is_srgb(profile):
        return to_linear(values)
    return _transform(to_unit(values), profile, _linear_profile())


def encode(linear: Image, profile: bytes | None) -> Image:
    """Undo `decode`, as float32."""
    if profile is None or is_srgb(profile):
        return to_srgb(linear)
    return _transform(linear, _linear_profile(), profile)


def grey_to_srgb(values: Array, profile: bytes) -> Array:
    """Restate (H, W) values of a grey profile on the sRGB curve, in their own type."""
    return from_unit(to_srgb(luminance(_transform(to_unit(values), profile, _linear_profile(), "gray"))), values.dtype)


@lru_cache(maxsize=8)
def is_srgb(profile: bytes) -> bool:
    """Tell whether an RGB profile is one of the many that spell sRGB, to within an 8-bit step."""
    probe = np.stack(np.meshgrid(*[np.array([0.15, 0.3, 0.5, 0.9], np.float32)] * 3), -1).reshape(8, 8, 3)
    return bool(np.abs(to_srgb(_transform(probe, profile, _linear_profile())) - probe).max() < 1 / 255)


@cache
def _linear_profile() -> bytes:
    import imagecodecs

    rec709 = [0.64, 0.33, 1.0, 0.3, 0.6, 1.0, 0.15, 0.06, 1.0]
    return bytes(imagecodecs.cms_profile("rgb", whitepoint=[0.3127, 0.329, 1.0], primaries=rec709, gamma=1.0))


def _transform(values: Array, source: bytes, target: bytes, space: str = "rgb") -> Image:
    import imagecodecs

    try:
        return imagecodecs.cms_transform(
            np.ascontiguousarray(values, np.float32), source, target,
            colorspace=space, outcolorspace="rgb", outdtype=np.float32, intent=1,
        )
    except imagecodecs.CmsError as error:
        raise TextureshopError("The picture's colour profile cannot be used. Convert it to sRGB first.") from error
