"""The pattern, straightened and evenly lit: as a picture, as a stack of tiles, and as one seamless tile."""

from itertools import product

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import blur, fill, pixel_grid, ramp, scaled_shape, slopes
from .geometry import Geometry
from .regular import fabric_basis

LOOKUP_PIXELS = 400 * 400
LARGEST_TILE, MOST_TILES = 256, 80
MARGIN = 0.125  # of a tile: what a stack shows beyond it on every side
ODD = 1.6  # a tile that is this much less typical than most has a button or a seam on it
MOST_GROWTH = 2.0  # in area: distant tiles are enlarged, and near a horizon that would have no end


class Straightened:
    """The largest piece of a linear `photo`, read by position on the lattice. `light` is its log, on the plate."""

    def __init__(self, photo: Image, geometry: Geometry, light: Array) -> None:
        self._photo, self._geometry = np.ascontiguousarray(photo[..., :3]), geometry
        own = geometry.plate.inside & (geometry.belongs == geometry.belongs[geometry.plate.inside].min())
        piece = geometry.pieces[int(geometry.belongs[own][0])]
        self.basis = fabric_basis(piece.scaled(geometry.plate.zoom))
        self.cycle = np.array(geometry.folding.cycle)
        self._cells = piece.cells
        self._fields = np.dstack(
            [geometry.places, light, own * blur(geometry.confidence, 0.3 * geometry.spacing.usual)]
        ).astype(np.float32)
        self._slopes = np.dstack(slopes(blur(geometry.places, 1.0)))
        # A first guess at the inverse, from where each pixel lands.
        places = geometry.places[own].clip(piece.cells.min(0) - 2, piece.cells.max(0) + 2)
        self._low, extent = places.min(0), np.ptp(places, axis=0) + 1e-3
        self._density = min(8.0, (LOOKUP_PIXELS / extent.prod()) ** 0.5)
        shape = (extent[::-1] * self._density).astype(int) + 2
        index = np.ravel_multi_index(tuple(np.rint((places - self._low) * self._density).astype(int).T[::-1]), shape)
        *sums, count = (
            np.bincount(index, part, shape.prod()).reshape(shape) for part in (*pixel_grid(own.shape)[own].T, None)
        )
        self._lookup = fill(np.dstack(sums) / count.clip(1)[..., None], count > 0)

    def read(self, places: Array) -> tuple[Image, Mask]:
        """Return the colours at positions (H, W, 2) on the lattice, and how surely each shows the pattern."""
        places = places.astype(np.float32)
        at = _sampled(self._lookup, (places - self._low) * self._density)
        for _ in range(4):
            (du, dv), (a, c, b, d) = (np.moveaxis(part, 2, 0) for part in (
                places - _sampled(self._fields, at)[..., :2], _sampled(self._slopes, at)))
            area = a * d - b * c
            move = np.dstack([d * du - b * dv, a * dv - c * du]) * (area / (area * area + np.float32(1e-14)))[..., None]
            at += move.clip(-0.3 * self._geometry.spacing.usual, 0.3 * self._geometry.spacing.usual)
        found = _sampled(self._fields, at, cv2.BORDER_CONSTANT)
        colours = _sampled(self._photo, (at + 0.5) * self._geometry.plate.zoom - 0.5, method=cv2.INTER_CUBIC).clip(0)
        arrived = np.abs(found[..., :2] - places).max(2) < 0.02
        return colours * np.exp(-found[..., 2:3]), found[..., 3] * arrived

    def tiles(self, *, largest: int = LARGEST_TILE) -> Image:
        """Return the surest whole repeats (n, side, side, 3), each with a MARGIN."""
        side = int(np.clip(np.hypot(*self.basis * self.cycle).max() / 8 + 1, 2, largest // 8)) * 8
        corners = np.unique(self._cells // self.cycle, axis=0)
        corners = corners[:: len(corners) // 1500 + 1]
        sureness = self.read(self._places(corners, 8))[1].reshape(len(corners), -1)
        worth = np.quantile(sureness, 0.1, axis=1) + sureness.mean(1)
        chosen = np.argsort(-worth, kind="stable")[:MOST_TILES]
        chosen = chosen[worth[chosen] >= 0.7 * worth.max()]
        colours = self.read(self._places(corners[chosen], side))[0]
        tiles = colours.reshape(len(chosen), -1, colours.shape[1], 3)
        sketches = np.sqrt(tiles[:, :: side // 16, :: side // 16].reshape(len(tiles), -1))
        oddness = ((sketches - np.median(sketches, 0)) ** 4).mean(1) ** 0.25
        return tiles[oddness <= ODD * np.quantile(oddness, 0.4) + 0.01]

    def _places(self, corners: Array, side: int) -> Array:
        wide = round(side * (1 + 2 * MARGIN))
        return ((corners[:, None, None] + pixel_grid((wide, wide)) / side - MARGIN) * self.cycle).reshape(-1, wide, 2)

    def picture(self, tile: Image) -> Image:
        """Return the flat fabric. Where the photo does not show it, the `tile` from `typical_tile` stands in."""
        corners, most = self._cells @ self.basis.T, MOST_GROWTH * self._photo.size / 3
        low, extent = corners.min(0), np.ptp(corners, axis=0).clip(1)
        shape = scaled_shape(tuple(extent[::-1]), min(1.0, (most / extent.prod()) ** 0.5, 30_000 / extent.max()))
        out, matrix = np.empty((*shape, 3), np.float32), np.linalg.inv(self.basis)
        for strip in Box.of(out).strips(1 << 20):
            wide = strip.grown(12).within(Box.of(out))
            points = (pixel_grid(wide[:1:-1]) + wide[:2]) * extent / shape[::-1] + low
            places = np.einsum("ij,hwj->hwi", matrix, points)
            colours, sure = self.read(places)
            plain = _repeated(tile, places / self.cycle)
            share = ramp(blur(sure, 3.0), 0.3, 0.6) * ramp(blur(sure > 0, 2.0), 0.6, 1.0)
            out[strip.slices] = (plain + share[..., None] * (colours - plain))[strip.moved(-wide.x, -wide.y).slices]
        return out

    def seamless(self, tile: Image) -> Image:
        """Return the smallest upright rectangle of whole repeats of a tile from `typical_tile`."""
        basis = self.basis * self.cycle
        steps = np.array([step for step in product(range(-4, 5), repeat=2) if any(step)])
        shifts = steps @ basis.T
        lengths = np.hypot(*shifts.T)
        across, down = (
            steps[np.argmin(np.arccos((shifts[:, axis] / lengths).clip(-1, 1)) + 0.12 * lengths / lengths.min())]
            for axis in (0, 1)
        )
        sides = np.column_stack([across, down]) if across[0] * down[1] != across[1] * down[0] else np.eye(2)
        width, height = np.rint(np.hypot(*basis @ sides)).clip(2, 4096).astype(int).tolist()
        return _repeated(tile, np.einsum("ij,hwj->hwi", sides, pixel_grid((height, width)) / (width, height)))


def typical_tile(tiles: Image) -> Image:
    """Return the median of a stack, its margins folded in so that it repeats without a seam."""
    tile = np.median(tiles[:25], 0)
    side = round(len(tile) / (1 + 2 * MARGIN))
    margin = (len(tile) - side) // 2
    share = ramp(np.arange(2 * margin) + 0.5, 0, 2 * margin)[:, None, None]
    for _ in range(2):
        tile[: 2 * margin] = share * tile[: 2 * margin] + (1 - share) * tile[side:]
        tile = np.roll(tile[:side], -margin, 0).swapaxes(0, 1)
    return np.ascontiguousarray(tile)


def _repeated(tile: Image, places: Array) -> Image:
    return _sampled(tile, places % 1 * len(tile), cv2.BORDER_WRAP, cv2.INTER_CUBIC).clip(0)


def _sampled(values: Array, at: Array, border: int = cv2.BORDER_REPLICATE, method: int = cv2.INTER_LINEAR) -> Array:
    return cv2.remap(values, at.astype(np.float32), None, method, borderMode=border)
