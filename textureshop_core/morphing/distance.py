"""How well two textures morph: what is left of their features' difference after the warp (section 3.4)."""

import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.colour import as_rgba
from ..imaging.resample import bounded_shape, fill, pixel_grid, slopes
from ..synthesis.tiling import seamless_tile
from .features import features_of, perceptual
from .mesh import CELL, fit_mesh, looked_up, pyramid, spread_mesh
from .morph import stretched
from .sliding import best_shift, shift_costs, spectra_of
from .warps import is_tile

SAMPLE = (128, 128)
LEVELS = 3
LARGEST_TILE = 1024 * 1024  # pixels that are kept of a texture
OBLONG = 1.3  # a picture that is longer than this for its width is cut square, so that its sample is not squashed
SCHEDULE = ((1, 2), (1, 2), (0, 2))  # fewer sweeps than a picture gets, as only ranks matter
GRAIN = 1.0  # without this, smooth textures bend to fit anything and are everyone's neighbours
_Y, _X = np.meshgrid(*map(np.fft.fftfreq, SAMPLE), indexing="ij")
# Each frequency's octave and direction.
_BANDS = (8 * np.log2(64 * np.hypot(_Y, _X).clip(1 / 64, 0.49)).astype(int)
          + np.rint(np.arctan2(_Y, _X) / np.pi * 8).astype(int) % 8).ravel()
_COSTS = shift_costs((SAMPLE[0] // 2, SAMPLE[1] // 2))


def tile_of(picture: Image) -> Image:
    """Return an opaque seamless tile of linear RGBA (section 2). One that is so already is only reduced."""
    picture = stretched(picture, bounded_shape(picture.shape, LARGEST_TILE))
    picture = as_rgba(fill(picture[..., :3], picture[..., 3]))
    if is_tile(picture):
        return picture
    (height, width), side = picture.shape[:2], min(picture.shape[:2])
    if max(height, width) > OBLONG * side:
        picture = picture[(height - side) // 2 :, (width - side) // 2 :][:side, :side]
    return seamless_tile(np.ascontiguousarray(picture)).pixels


def sample_features(tile: Image) -> Image:
    return features_of(perceptual(stretched(tile, SAMPLE, wrap=True)))


class Sample:
    """A texture's features, ready to be compared with many."""

    def __init__(self, features: Image) -> None:
        self.levels = pyramid(features, LEVELS)
        self.spectra = spectra_of(self.levels[-2])
        power = np.abs(np.fft.fft2(self.levels[-1], axes=(0, 1))) ** 2
        grain = np.concatenate([np.bincount(_BANDS, power[..., k].ravel()) for k in range(2)])
        self.grain = np.sqrt(grain / max(grain.sum(), 1e-9))


def distance(first: Sample, second: Sample, *, rough: bool = False) -> float:
    """Return what the halfway warp leaves of the features' squared difference, plus how their grain differs.

    It is 0 for a texture and itself, and over 1 for unrelated ones. A `rough` one uses only the coarsest mesh.
    """
    slide = best_shift(first.spectra, second.spectra, _COSTS, _COSTS.size)
    halvings = int(rough)
    moved = np.roll(second.levels[-1 - halvings], -slide.shift * (2 - halvings), (1, 0))
    moved[..., 1] *= slide.sign
    count = 1 if rough else LEVELS
    firsts, seconds = first.levels[:count], pyramid(moved, LEVELS - halvings)[:count]
    field = spread_mesh(fit_mesh(firsts, seconds, schedule=SCHEDULE), CELL)
    return _halfway_error(firsts[-1], seconds[-1], field) + GRAIN * float(((first.grain - second.grain) ** 2).sum())


def _halfway_error(first: Image, second: Image, field: Array) -> float:
    """Sum over the halfway picture without making it, by weighting each pixel with the area that it has there."""
    across, down = slopes(field / 2)
    area = (1 + across[..., 0]) * (1 + down[..., 1]) - across[..., 1] * down[..., 0]
    matched = looked_up(second, pixel_grid(first.shape) + field)
    errors, energies = (matched - first) ** 2, matched**2 + first**2
    error, energy = (float(((each[..., 0] + each[..., 1]) * area).sum()) for each in (errors, energies))
    return error / (energy + 1e-6)
