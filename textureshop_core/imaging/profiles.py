"""ICC profiles: making them, applying them, and reducing the usual matrix/shaper kind to tables."""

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
SRGB_PRIMARIES = PRIMARIES[1]
LINEAR_CURVE = 8  # the number of the linear transfer curve in H.273
LEVELS = 4097  # in a curve's table: enough that linear interpolation is well within a 16-bit step
MAX_SHAPER_ERROR = 2e-4  # in linear light; a profile that the fit misses by more is applied in the slow, exact way
MIN_DETERMINANT = 1e-3  # a matrix that is nearer to singular cannot be inverted reliably
# A PNG is taken for sRGB if its primaries and its gamma are this close. Programs round them in different ways.
CHROMATICITY_TOLERANCE, GAMMA_TOLERANCE = 0.002, 0.02


@dataclass(frozen=True, eq=False)
class Shaper:
    """A profile as a curve for each channel, and then a `matrix` (3, 3) to linear sRGB.

    `decoding` (LEVELS, 3) takes stored values to light. `encoding` takes the square root of light back, since the
    curve itself is too steep near black for a table.
    """

    matrix: Array
    decoding: Array
    encoding: Array


def from_png_chunks(gamma: float | None, chromaticity: Sequence[float] | None) -> bytes | None:
    """Return the profile that a PNG's gAMA and cHRM describe, or None for sRGB, which is often written as 1 / 2.2."""
    if not gamma or not 0.1 <= gamma <= 10:
        return None
    has_srgb_primaries = (
        chromaticity is None
        or len(chromaticity) != 8
        or np.allclose(chromaticity, SRGB_PRIMARIES, atol=CHROMATICITY_TOLERANCE)
    )
    if has_srgb_primaries and abs(gamma * 2.2 - 1) < GAMMA_TOLERANCE:
        return None
    primaries = SRGB_PRIMARIES if has_srgb_primaries or chromaticity is None else tuple(chromaticity)
    return _make_profile(primaries, 1 / gamma)


def from_cicp(primaries: int, curve: int) -> bytes | None:
    """Return the profile for the H.273 codes of AVIF and HEIC, or None for sRGB. Video curves count as sRGB's."""
    if primaries not in (9, 12) and curve != LINEAR_CURVE:
        return None
    return _make_profile(PRIMARIES.get(primaries, SRGB_PRIMARIES), 1.0 if curve == LINEAR_CURVE else None)


@lru_cache(maxsize=8)
def _make_profile(xy: tuple[float, ...], gamma: float | None) -> bytes | None:
    """Make an RGB profile from the x, y of white and the primaries. Without a `gamma`, the curve is sRGB's."""
    import imagecodecs

    levels = np.linspace(0, 1, 1024)
    curve = np.where(levels <= 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4).astype(np.float32)
    try:
        return bytes(
            imagecodecs.cms_profile(
                "rgb",
                whitepoint=[*xy[:2], 1.0],
                primaries=[*xy[2:4], 1.0, *xy[4:6], 1.0, *xy[6:], 1.0],
                **({"gamma": gamma} if gamma else {"transferfunction": curve}),
            )
        )
    except (imagecodecs.CmsError, ValueError):
        return None


@cache
def _linear_srgb() -> bytes | None:
    return _make_profile(SRGB_PRIMARIES, 1.0)


def to_linear_srgb(values: Array, profile: bytes, space: str = "rgb") -> Image:
    return _transform(values, profile, _linear_srgb(), space)


def from_linear_srgb(linear: Image, profile: bytes) -> Image:
    return _transform(linear, _linear_srgb(), profile, "rgb")


def _transform(values: Array, source: bytes | None, target: bytes | None, space: str) -> Image:
    import imagecodecs

    try:
        return imagecodecs.cms_transform(
            np.ascontiguousarray(values, np.float32),
            source,
            target,
            colorspace=space,
            outcolorspace="rgb",
            outdtype=np.float32,
            intent=1,
        )
    except imagecodecs.CmsError as error:
        raise TextureshopError("The picture's colour profile cannot be used. Convert it to sRGB first.") from error


@lru_cache(maxsize=8)
def fit_shaper(profile: bytes) -> Shaper | None:
    """Fit curves and a matrix to an RGB profile, which are about 20 times quicker to apply. None if they miss."""
    matrix = to_linear_srgb(np.eye(3)[None], profile)[0].T.astype(np.float64)
    if not abs(np.linalg.det(matrix)) > MIN_DETERMINANT:
        return None
    levels = np.linspace(0, 1, LEVELS)[:, None].repeat(3, 1)
    decoding = to_linear_srgb(levels[None], profile)[0] @ np.linalg.inv(matrix).T
    probe = np.random.default_rng(0).integers(LEVELS, size=(256, 3))
    modelled = decoding[probe, np.arange(3)] @ matrix.T
    if not np.abs(to_linear_srgb(probe[None] / (LEVELS - 1), profile)[0] - modelled).max() < MAX_SHAPER_ERROR:
        return None
    encoding = from_linear_srgb((levels**2 @ matrix.T)[None], profile)[0]
    return Shaper(matrix, decoding.astype(np.float32), encoding)
