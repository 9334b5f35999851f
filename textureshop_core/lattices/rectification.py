"""The pattern rectified and evenly lit: as a picture, as a stack of tiles, and as one seamless tile."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import (
    blur,
    central_differences,
    inpaint_pull_push,
    pixel_grid,
    repeat_channels,
    scaled_shape,
    smoothstep,
)
from ..imaging.threads import parallel_map
from ..synthesis.cell import close_cell
from .geometric_field import GeometricField
from .regularity import estimate_flat_basis
from .squaring import sample_tile

TILE_MARGIN = 0.125  # in tiles: what each tile of a stack shows beyond itself, on every side

# Inverting the geometric field: a coarse table, and then Newton's method.
LOOKUP_CELLS, LOOKUP_CELLS_PER_TILE = 400 * 400, 8.0  # upper bounds
LOOKUP_MARGIN = 2  # in tiles, beyond the lattice
JACOBIAN_SIGMA = 1.0  # in pixels
CONFIDENCE_SIGMA = 0.3  # in tiles
NEWTON_STEPS = 4
MAX_NEWTON_STEP = 0.3  # in tiles: a longer one may jump a fold
CONVERGED = 0.02  # in tiles

# Choosing tiles. More give a truer colour model, but take in worse ones.
MAX_TILE_SIDE, MAX_TILES, MAX_CANDIDATES = 256, 80, 1500
SIDE_MULTIPLE = 8  # makes the margin a whole number of pixels
THUMBNAIL = 16  # samples along a tile, when tiles are compared
WORST_PART_QUANTILE = 0.1  # a tile is ranked by its mean confidence plus this quantile of it
MIN_RELATIVE_RANK = 0.7  # of the best tile's
# A tile that is this much further from the median than a typical one has a button or a seam on it.
OUTLIER_RATIO, TYPICAL_QUANTILE, OUTLIER_FLOOR = 1.6, 0.4, 0.01
MEDIAN_TILES = 25

# The flat picture.
MAX_ENLARGEMENT = 2.0  # in area: distant tiles are enlarged, and near a horizon that would have no end
MAX_ENLARGED_PIXELS = 40_000_000  # bounds the memory: beyond this the picture is no larger than the photo
MAP_FINENESS = 1.5  # the fewest samples of the inverse field to a pixel of the working image
MAX_PICTURE_SIDE = 30_000  # OpenCV remaps no more than 32767
STRIP_PIXELS, STRIP_OVERLAP = 1 << 18, 12
# The photo fades to the tile where its confidence is low, and near where it ends. Sigmas are in those samples.
FADE_SIGMA, FADE_RAMP = 3.0, (0.3, 0.6)
EDGE_SIGMA, EDGE_RAMP = 2.0, (0.6, 1.0)

# The seamless tile, whose sides are whole steps on the lattice.
MAX_STEPS = 4
LENGTH_PENALTY = 0.12  # in radians per repeat: higher gives a smaller tile that is more sheared
MAX_SEAMLESS_SIDE = 4096


class RectifiedTexture:
    """The main piece of a photo's pattern, with the geometric and lighting fields undone.

    This is the Type I texture of section 3.1 of Liu, Lin and Hays, "Near-Regular Texture Analysis and Manipulation".
    All results are linear RGB.

    Args:
        photo: Linear RGB or RGBA, at full size.
        geometry: Its geometric field.
        light: The log light (H, W) to divide out, on the working image.

    Attributes:
        basis: The repeat on the flat fabric (2, 2), in the photo's pixels.
        cycle: The tiles along i and j (2,) in one full repeat.
    """

    def __init__(self, photo: Image, geometry: GeometricField, light: Array) -> None:
        self._photo, self._geometry = photo, geometry
        region = geometry.main_region
        piece = geometry.pieces[int(geometry.piece_index[region][0])]
        self.basis = estimate_flat_basis(piece.scaled(geometry.working_image.zoom))
        self.cycle = np.array(geometry.tile_grid.cycle)
        self._cells = piece.cells
        confidence = region * blur(geometry.confidence, CONFIDENCE_SIGMA * geometry.tile_size.median)
        self._fields = np.dstack([geometry.places, light, confidence]).astype(np.float32)
        self._jacobian = np.dstack(central_differences(blur(geometry.places, JACOBIAN_SIGMA)))
        self._inverse = _CoarseInverse(geometry.places, region, piece.cells)

    def sample(self, coordinates: Array) -> tuple[Image, Mask]:
        """Return the colours at lattice coordinates (H, W, 2), and the confidence in each, from 0 to 1."""
        points, gain, confidence = self._locate(coordinates)
        return self._colours_at(points, gain), confidence

    def _locate(self, coordinates: Array) -> tuple[Array, Array, Mask]:
        """Return the photo's pixels (H, W, 2) at lattice coordinates, the gain that unlights each, and its trust."""
        coordinates = coordinates.astype(np.float32)
        points, limit = self._inverse(coordinates), MAX_NEWTON_STEP * self._geometry.tile_size.median
        for _ in range(NEWTON_STEPS):
            du, dv = np.moveaxis(coordinates - _sample(self._fields, points)[..., :2], 2, 0)
            a, c, b, d = np.moveaxis(_sample(self._jacobian, points), 2, 0)
            determinant = a * d - b * c
            reciprocal = determinant / (determinant * determinant + np.float32(1e-14))
            points += (np.dstack([d * du - b * dv, a * dv - c * du]) * reciprocal[..., None]).clip(-limit, limit)
        fields = _sample(self._fields, points, cv2.BORDER_CONSTANT)
        converged = np.abs(fields[..., :2] - coordinates).max(2) < CONVERGED
        in_photo = ((points + 0.5) * self._geometry.working_image.zoom - 0.5).astype(np.float32)
        return in_photo, np.exp(-fields[..., 2]), fields[..., 3] * converged

    def _colours_at(self, points: Array, gain: Array) -> Image:
        colours = _sample(self._photo, points, method=cv2.INTER_CUBIC)
        return (colours * repeat_channels(gain, colours))[..., :3].clip(0)

    def tiles(self, *, smallest: int = 2 * SIDE_MULTIPLE, largest: int = MAX_TILE_SIDE) -> Image:
        """Return the best full repeats (n, side, side, 3), best first. The bounds on `side` leave out a TILE_MARGIN."""
        length = np.hypot(*self.basis * self.cycle).max()
        side = (
            int(np.clip(length / SIDE_MULTIPLE + 1, smallest // SIDE_MULTIPLE, largest // SIDE_MULTIPLE))
            * SIDE_MULTIPLE
        )
        corners = np.unique(self._cells // self.cycle, axis=0)
        corners = corners[:: len(corners) // MAX_CANDIDATES + 1]
        confidence = self.sample(self._tile_coordinates(corners, SIDE_MULTIPLE))[1].reshape(len(corners), -1)
        rank = np.quantile(confidence, WORST_PART_QUANTILE, axis=1) + confidence.mean(1)
        chosen = np.argsort(-rank, kind="stable")[:MAX_TILES]
        chosen = chosen[rank[chosen] >= MIN_RELATIVE_RANK * rank.max()]
        batches = np.array_split(corners[chosen], min(len(chosen), len(chosen) * side**2 // STRIP_PIXELS + 1))
        colours = np.vstack(parallel_map(lambda some: self.sample(self._tile_coordinates(some, side))[0], batches))
        return _drop_outliers(colours.reshape(len(chosen), -1, colours.shape[1], 3), side // THUMBNAIL)

    def _tile_coordinates(self, corners: Array, side: int) -> Array:
        """Return the lattice coordinates of the repeats at `corners`, stacked one above another."""
        padded = round(side * (1 + 2 * TILE_MARGIN))
        in_repeats = corners[:, None, None] + pixel_grid((padded, padded)) / side - TILE_MARGIN
        return (in_repeats * self.cycle).reshape(-1, padded, 2)

    def picture(self, tile: Image) -> "FlatPicture":
        """Return the flat fabric. Where the photo does not show it, the `tile` from `median_tile` stands in."""
        corners, photo_pixels = self._cells @ self.basis.T, self._photo.shape[0] * self._photo.shape[1]
        low, extent = corners.min(0), np.ptp(corners, axis=0).clip(1)
        max_pixels = min(MAX_ENLARGEMENT * photo_pixels, max(photo_pixels, MAX_ENLARGED_PIXELS))
        factor = min(1.0, (max_pixels / extent.prod()) ** 0.5, MAX_PICTURE_SIDE / extent.max())
        shape = scaled_shape(tuple(extent[::-1]), factor)
        to_lattice = np.linalg.solve(self.basis, np.column_stack([np.diag(extent / shape[::-1]), low]))
        # The fields are no finer than the working image, so a large picture's map is found on a coarse grid.
        step = max(1, int(factor * self._geometry.working_image.zoom.min() / MAP_FINENESS))
        maps = np.empty((*(np.array(shape) + step - 2) // step + 1, 4), np.float32)

        def locate(strip: Box) -> None:
            padded = strip.grown(STRIP_OVERLAP).within(Box.of(maps))
            points, gain, confidence = self._locate(cv2.transform(step * _pixels_of(padded), to_lattice))
            share = smoothstep(blur(confidence, FADE_SIGMA), *FADE_RAMP) * smoothstep(
                blur(confidence > 0, EDGE_SIGMA), *EDGE_RAMP
            )
            maps[strip.slices] = np.dstack([points, gain, share])[strip.moved(-padded.x, -padded.y).slices]

        def draw(box: Box) -> Image:
            pixels = _pixels_of(box)
            here = _enlarge(maps, step, box)
            regular = _sample_periodic(tile, cv2.transform(pixels, to_lattice / self.cycle[:, None]))
            colours = self._colours_at(here[..., :2], here[..., 2])
            return regular + repeat_channels(here[..., 3], regular) * (colours - regular)

        parallel_map(locate, Box.of(maps).strips(STRIP_PIXELS))
        return FlatPicture(shape, draw)

    def seamless(self, tile: Image) -> Image:
        """Return the smallest upright rectangle of whole repeats of a tile from `median_tile`."""
        basis = self.basis * self.cycle
        steps = np.array([step for step in product(range(-MAX_STEPS, MAX_STEPS + 1), repeat=2) if any(step)])
        shifts = steps @ basis.T
        lengths = np.hypot(*shifts.T)
        penalties = LENGTH_PENALTY * lengths / lengths.min()
        across, down = (
            steps[np.argmin(np.arccos((shifts[:, axis] / lengths).clip(-1, 1)) + penalties)] for axis in (0, 1)
        )
        sides = np.column_stack([across, down]) if across[0] * down[1] != across[1] * down[0] else np.eye(2)
        width, height = np.rint(np.hypot(*basis @ sides)).clip(2, MAX_SEAMLESS_SIDE).astype(int).tolist()
        return _sample_periodic(tile, np.einsum("ij,hwj->hwi", sides, pixel_grid((height, width)) / (width, height)))


class FlatPicture(NamedTuple):
    """A picture's height and width, and the function that draws any box of it in linear RGB."""

    shape: tuple[int, int]
    draw: Callable[[Box], Image]


def _pixels_of(box: Box) -> Array:
    return pixel_grid((box.height, box.width)) + np.array(box[:2], np.float32)


def _enlarge(values: Array, step: int, box: Box) -> Array:
    """Interpolate (h, w, C) values, which are known at every `step`th pixel, linearly over a box."""
    for axis, first, count in ((0, box.y, box.height), (1, box.x, box.width)):
        before, past = np.divmod(np.arange(first, first + count), step)
        low, high = (values.take(index, axis, mode="clip") for index in (before, before + 1))
        values = low + (past / step).astype(np.float32).reshape(-1, *[1] * (2 - axis)) * (high - low)
    return values


class _CoarseInverse:
    """A table from lattice coordinates to the mean position of the pixels that have them."""

    def __init__(self, field: Array, region: Mask, cells: Array) -> None:
        coordinates = field[region].clip(cells.min(0) - LOOKUP_MARGIN, cells.max(0) + LOOKUP_MARGIN)
        self._low, extent = coordinates.min(0), np.ptp(coordinates, axis=0) + 1e-3
        self._density = min(LOOKUP_CELLS_PER_TILE, (LOOKUP_CELLS / extent.prod()) ** 0.5)
        shape = (extent[::-1] * self._density).astype(int) + 2
        entries = np.rint((coordinates - self._low) * self._density).astype(int)
        index = np.ravel_multi_index(tuple(entries.T[::-1]), shape)
        x, y = pixel_grid(region.shape)[region].T
        *sums, count = (np.bincount(index, part, shape.prod()).reshape(shape) for part in (x, y, None))
        self._table = inpaint_pull_push(np.dstack(sums) / count.clip(1)[..., None], count > 0)

    def __call__(self, coordinates: Array) -> Array:
        return _sample(self._table, (coordinates - self._low) * self._density)


def _drop_outliers(tiles: Image, stride: int) -> Image:
    """Drop the tiles that are far from the median. The 4-norm lets a small blemish count."""
    thumbnails = np.sqrt(tiles[:, ::stride, ::stride].reshape(len(tiles), -1))
    distances = ((thumbnails - np.median(thumbnails, 0)) ** 4).mean(1) ** 0.25
    return tiles[distances <= OUTLIER_RATIO * np.quantile(distances, TYPICAL_QUANTILE) + OUTLIER_FLOOR]


def median_tile(tiles: Image) -> Image:
    """Return the median of the best tiles of a stack, with its margins cross-faded so that it repeats seamlessly."""
    tile = np.median(tiles[:MEDIAN_TILES], 0)
    side = round(len(tile) / (1 + 2 * TILE_MARGIN))
    return close_cell(tile, (len(tile) - side) // 2)


def _sample_periodic(tile: Image, coordinates: Array) -> Image:
    return sample_tile(tile, coordinates).clip(0)


def _sample(values: Array, points: Array, border: int = cv2.BORDER_REPLICATE, method: int = cv2.INTER_LINEAR) -> Array:
    return cv2.remap(values, points.astype(np.float32), None, method, borderMode=border)
