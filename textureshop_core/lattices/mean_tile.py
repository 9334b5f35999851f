"""The mean tile: averaging an image over all repeats of its pattern, and sampling that average again."""

from dataclasses import dataclass
from itertools import product

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import blur, inpaint_pull_push

MIN_BIN_WEIGHT = 0.02  # of the mean: an emptier bin is filled from its neighbours
MAX_CYCLE = 4  # tiles along each axis, before alternating motifs come round again
CYCLE_GAIN = 0.6  # a longer cycle must cut the variance to this share; higher finds cycles in noise
VARIANCE_FLOOR = 0.003  # keeps tiles that are all alike from showing a cycle
MIN_TILES_PER_MOTIF, MIN_CYCLES_PER_AXIS = 4, 3  # the evidence that a cycle needs
MAX_TILES = 100_000  # bounds the memory
THUMBNAIL = 4  # bins along a tile, when looking for a cycle


@dataclass(frozen=True)
class TileGrid:
    """The bins of a mean tile.

    Attributes:
        side: Bins along one tile.
        cycle: The tiles along i and j after which the pattern repeats. The mean tile covers them all.
        stripes: Whether the pattern is constant along j, so that one row of bins is enough.
    """

    side: int
    cycle: tuple[int, int] = (1, 1)
    stripes: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return 1 if self.stripes else self.side * self.cycle[1], self.side * self.cycle[0]

    def bins(self, coordinates: Array) -> Array:
        """Return the flat index of the bin for each of the lattice coordinates (..., 2)."""
        whole = np.rint(coordinates * np.float32(self.side)).astype(np.int32)
        # NumPy divides by one number several times quicker than it takes the remainder.
        row, column = (whole[..., k] - whole[..., k] // size * size for k, size in zip((1, 0), self.shape, strict=True))
        return row * self.shape[1] + column

    def mean(self, bins: Array, values: Image, weight: Array) -> Image:
        """Return the weighted mean of (H, W, C) values in each bin."""
        bins, count = bins.ravel(), self.shape[0] * self.shape[1]
        bins, parts = bins.astype(np.intp, copy=False), [values[..., k] * weight for k in range(values.shape[2])]
        sums = [np.bincount(bins, part.ravel(), count) for part in (*parts, weight)]
        *totals, seen = np.reshape(sums, (-1, *self.shape)).astype(np.float32)
        return inpaint_pull_push(
            np.dstack(totals) / np.maximum(seen, 1e-9)[..., None], seen > MIN_BIN_WEIGHT * seen.mean()
        )

    def wrap(self, coordinates: Array) -> Array:
        """Return the place in the tile (H, W, 2), in bins, of each of the lattice coordinates (H, W, 2)."""
        where = coordinates * np.float32(self.side)
        # Given whole rows, NumPy is several times quicker than with a pair to broadcast.
        rows, period = where.reshape(len(where), -1), np.array(self.shape[::-1] * where.shape[1], np.float32)
        rows -= np.floor(rows / period) * period
        return rows.reshape(where.shape)

    def sample(self, tile: Image, places: Array) -> Image:
        """Return the tile's value at each of the places that `wrap` gives."""
        return np.atleast_3d(cv2.remap(tile, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP))

    def blur(self, tile: Image, sigma: float) -> Image:
        """Blur a tile with wrapped edges. `sigma` is in tiles."""
        margin = round(3 * sigma * self.side) + 1
        wide = np.pad(tile, ((margin, margin), (margin, margin), (0, 0)), "wrap")
        return blur(wide, sigma * self.side)[margin:-margin, margin:-margin]


def find_cycle(coordinates: Array, features: Image, inside: Mask) -> tuple[int, int]:
    """Find the true period of a pattern whose motifs alternate on one lattice.

    Args:
        coordinates: Each pixel's lattice coordinates (H, W, 2).
        features: The image without its shading (H, W, C).
        inside: The bool mask of the pixels to use.

    Returns:
        The period along i and j, each from 1 to MAX_CYCLE tiles.
    """
    some = np.flatnonzero(inside)[::2]
    thumbnails = _tile_thumbnails(*(each.reshape(inside.size, -1).take(some, 0) for each in (coordinates, features)))
    if thumbnails is None:
        return 1, 1
    tiles, i, j = thumbnails
    best, least = (1, 1), np.inf
    for across, down in sorted(product(range(1, MAX_CYCLE + 1), repeat=2), key=np.prod):
        if (
            len(tiles) >= MIN_TILES_PER_MOTIF * across * down
            and len(set(i)) >= MIN_CYCLES_PER_AXIS * across
            and len(set(j)) >= MIN_CYCLES_PER_AXIS * down
        ):
            motifs = i % across * down + j % down
            groups = (tiles[motifs == motif] for motif in np.unique(motifs))
            errors = np.concatenate([((group - group.mean(0)) ** 2).sum((1, 2)) for group in groups])
            variance = np.median(errors) * len(tiles) / (len(tiles) - across * down) + VARIANCE_FLOOR
            if variance < CYCLE_GAIN * least:
                best, least = (across, down), variance
    return best


def _tile_thumbnails(coordinates: Array, features: Array) -> tuple[Array, Array, Array] | None:
    """Return a zero-mean thumbnail of every complete tile, with its i and j; None if there are too many."""
    bins = np.floor(coordinates.T * THUMBNAIL).astype(int, order="C")
    bins -= bins.min(1, keepdims=True) // THUMBNAIL * THUMBNAIL
    counts = bins.max(1) // THUMBNAIL + 1
    if counts.prod() > MAX_TILES:
        return None
    index = np.ravel_multi_index((*bins // THUMBNAIL, *bins % THUMBNAIL), (*counts, THUMBNAIL, THUMBNAIL))
    *sums, samples = (
        np.bincount(index, part, THUMBNAIL**2 * counts.prod()).reshape(-1, THUMBNAIL**2) for part in (*features.T, None)
    )
    complete = (samples > 0).all(1)
    tiles = np.stack(sums, 2)[complete] / samples[complete][..., None]
    tiles -= tiles.mean(1, keepdims=True)
    i, j = np.unravel_index(np.flatnonzero(complete), counts)
    return tiles, i, j
