"""How well two textures morph: what is left of their features' difference after the warp (section 3.4)."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.resample import bounded_shape, fill, pixel_grid, resize, slopes
from ..synthesis.tiling import seamless_tile
from .features import features_of, perceptual
from .mesh import fit_mesh, looked_up, pyramid
from .morph import stretched
from .sliding import best_shift, shift_costs, spectra_of
from .warps import is_tile

SAMPLE = (128, 128)
LEVELS = 3
LARGEST_TILE = 1024 * 1024  # pixels that are kept of a texture
OBLONG = 1.3  # a picture that is longer than this for its width is cut square, so that its sample is not squashed
_COSTS = shift_costs((SAMPLE[0] // 2, SAMPLE[1] // 2))


def tile_of(picture: Image) -> Image:
    """Return an opaque seamless tile of linear RGBA (section 2). One that is so already is only reduced."""
    picture = stretched(picture, bounded_shape(picture.shape, LARGEST_TILE))
    picture = np.dstack([fill(picture[..., :3], picture[..., 3]), np.ones(picture.shape[:2], np.float32)])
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


def distance(first: Sample, second: Sample) -> float:
    """Return the mean squared difference of the two feature maps when each is warped halfway."""
    slide = best_shift(first.spectra, second.spectra, _COSTS, _COSTS.size)
    moved = np.roll(second.levels[-1], -2 * slide.shift, (1, 0))
    moved[..., 1] *= slide.sign
    field = fit_mesh(first.levels, pyramid(moved, LEVELS))
    return _halfway_error(first.levels[-1], moved, field)


def rough_distance(first: Sample, second: Sample) -> float:
    slide = best_shift(first.spectra, second.spectra, _COSTS, _COSTS.size)
    moved = np.roll(second.levels[-2], -slide.shift, (1, 0))
    moved[..., 1] *= slide.sign
    moved = pyramid(moved, 2)[0]
    return _halfway_error(first.levels[0], moved, fit_mesh(first.levels[:1], [moved]))


def _halfway_error(first: Image, second: Image, field: Array) -> float:
    across, down = slopes(field / 2)
    area = (1 + across[..., 0]) * (1 + down[..., 1]) - across[..., 1] * down[..., 0]
    matched = looked_up(second, pixel_grid(first.shape) + field)
    return float(np.einsum('hwk,hw->',(matched - first) ** 2, area)/np.einsum('hwk,hw->',matched**2 + first** 2, area))
