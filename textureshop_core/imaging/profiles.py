"""ICC profiles: making them, applying them, and reducing the usual kind to curves and a matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from ..errors import TextureshopError
from .arrays import Array, Image

# White, red, green and blue as x, y, by their numbers in ITU-T H.273: sRGB, Rec. 2020 and Display P3.
PRIMARIES = {
    1: (0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06),
    9: (0.3127, 0.329, 0.708, 0.292, 0.17, 0.797, 0.131, 0.046),
    12: (0.3127, 0.329, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06),
}
LINEAR_CURVE = 8  # likewise
LEVELS = 4097  # of a curve's table; between them it is straight to well within a 16-bit step
FAITHFUL = 2e-4  # in linear light: how closely curves and a matrix must agree with the profile to stand in for it


@dataclass(frozen=True, eq=False)
class Shaper:
    """A profile as a curve for each channel, and then a `matrix` (3, 3) to linear sRGB.

    `decoding` (LEVELS, 3) takes stored values to light. `encoding` takes the square root of light back, since the
    curve itself is too steep near black for a table.
    """

    matrix: Array
    decoding: Array
    encoding: Array


def of_png(gamma: float | None, chromaticity: Sequence[float] | None) -> bytes | None:
    """Return what a PNG's chunks gAMA and cHRM describe. Programs write a gamma of 1 / 2.2 to mean sRGB."""
    if not gamma or not 0.1 <= gamma <= 10:
        return None
    is_usual = chromaticity is None or len(chromaticity) != 8 or np.allclose(chromaticity, PRIMARIES[1], atol=0.002)
    if is_usual and abs(gamma * 2.2 - 1) < 0.02:
        return None
    return _made(PRIMARIES[1] if is_usual or chromaticity is None else tuple(chromaticity), 1 / gamma)


def of_numbers(primaries: int, curve: int) -> bytes | None:
    """Return the space that AVIF and HEIC name by number. Viewers take the curves of video for sRGB's."""
    if primaries not in (9, 12) and curve != LINEAR_CURVE:
        return None
    return _made(PRIMARIES.get(primaries, PRIMARIES[1]), 1.0 if curve == LINEAR_CURVE else None)


@lru_cache(maxsize=8)
def _made(xy: tuple[float, ...], gamma: float | None) -> bytes | None:
    """Without a `gamma`, the curve is sRGB's."""
    import imagecodecs

    levels = np.linspace(0, 1, 1024)
    curve = np.where(levels <= 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4).astype(np.float32)
    try:
        return bytes(imagecodecs.cms_profile(
            "rgb", whitepoint=[*xy[:2], 1.0], primaries=[*xy[2:4], 1.0, *xy[4:6], 1.0, *xy[6:], 1.0],
            **({"gamma": gamma} if gamma else {"transferfunction": curve}),
        ))
    except (imagecodecs.CmsError, ValueError):
        return None


@cache
def _linear_srgb() -> bytes | None:
    return _made(PRIMARIES[1], 1.0)


def to_linear_srgb(values: Array, profile: bytes, space: str = "rgb") -> Image:
    return _transform(values, profile, _linear_srgb(), space)


def from_linear_srgb(linear: Image, profile: bytes) -> Image:
    return _transform(linear, _linear_srgb(), profile, "rgb")


def _transform(values: Array, source: bytes | None, target: bytes | None, space: str) -> Image:
    import imagecodecs

    try:
        return imagecodecs.cms_transform(
            np.ascontiguousarray(values, np.float32), source, target,
            colorspace=space, outcolorspace="rgb", outdtype=np.float32, intent=1,
        )
    except imagecodecs.CmsError as error:
        raise TextureshopError("The picture's colour profile cannot be used. Convert it to sRGB first.") from error


@lru_cache(maxsize=8)
def shaper_of(profile: bytes) -> Shaper | None:
    """Measure an RGB profile, which is then some twenty times quicker to apply. None if it is not of this kind."""
    matrix = to_linear_srgb(np.eye(3)[None], profile)[0].T.astype(np.float64)
    if not abs(np.linalg.det(matrix)) > 1e-3:
        return None
    levels = np.linspace(0, 1, LEVELS)[:, None].repeat(3, 1)
    decoding = to_linear_srgb(levels[None], profile)[0] @ np.linalg.inv(matrix).T
    probe = np.random.default_rng(0).integers(LEVELS, size=(256, 3))
    modelled = decoding[probe, np.arange(3)] @ matrix.T
    if not np.abs(to_linear_srgb(probe[None] / (LEVELS - 1), profile)[0] - modelled).max() < FAITHFUL:
        return None
    encoding = from_linear_srgb((levels**2 @ matrix.T)[None], profile)[0]
    return Shaper(matrix, decoding.astype(np.float32), encoding)
