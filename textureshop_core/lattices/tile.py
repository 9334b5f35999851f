"""The mean tile: a picture folded onto one repeat of its pattern, and unfolded again."""

from dataclasses import dataclass
from itertools import product

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import blur, fill

LONGEST_CYCLE = 4  # tiles, along each axis, before motifs that alternate come round again
CYCLE_GAIN = 0.6  # the share of the variance that may be left, for a longer cycle to be real


@dataclass(frozen=True)
class Folding:
    """A tile has `side` bins along each axis, and the pattern repeats every `cycle` (i, j) tiles."""

    side: int
    cycle: tuple[int, int] = (1, 1)
    stripes: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return 1 if self.stripes else self.side * self.cycle[1], self.side * self.cycle[0]

    def bins(self, places: Array) -> Array:
        """Return the bin of each position (..., 2) on the lattice."""
        whole = np.rint(places * np.float32(self.side)).astype(np.int32)
        return whole[..., 1] % self.shape[0] * self.shape[1] + whole[..., 0] % self.shape[1]

    def mean(self, bins: Array, values: Image, weight: Array) -> Image:
        """Return the weighted mean of (H, W, C) values in each bin."""
        bins, count = bins.ravel(), self.shape[0] * self.shape[1]
        sums = [
            np.bincount(bins, part.ravel(), count) for part in (*np.moveaxis(values * weight[..., None], 2, 0), weight)
        ]
        *totals, seen = np.reshape(sums, (-1, *self.shape)).astype(np.float32)
        return fill(np.dstack(totals) / np.maximum(seen, 1e-9)[..., None], seen > 0.02 * seen.mean())

    def unfolded(self, tile: Image, places: Array) -> Image:
        """Return the tile's value at each position (H, W, 2) on the lattice."""
        where = places * np.float32(self.side)
        # Given whole rows, NumPy is several times quicker than with a pair to broadcast.
        rows, period = where.reshape(len(where), -1), np.array(self.shape[::-1] * where.shape[1], np.float32)
        rows -= np.floor(rows / period) * period
        where = rows.reshape(where.shape)
        return np.atleast_3d(cv2.remap(tile, where, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP))

    def softened(self, tile: Image, sigma: float) -> Image:
        """Blur a tile round its edges, by a share of its side."""
        margin = round(3 * sigma * self.side) + 1
        wide = np.pad(tile, ((margin, margin), (margin, margin), (0, 0)), "wrap")
        return blur(wide, sigma * self.side)[margin:-margin, margin:-margin]


def find_cycle(places: Array, features: Image, seen: Mask) -> tuple[int, int]:
    """Return after how many tiles the pattern really repeats, where it has several motifs on one lattice."""
    whole = np.floor(places[seen][::2] * 4).astype(int)
    whole -= whole.min(0) // 4 * 4
    counts = whole.max(0) // 4 + 1
    if counts.prod() > 100_000:
        return 1, 1
    index = np.ravel_multi_index((*(whole // 4).T, *(whole % 4).T), (*counts, 4, 4))
    *sums, number = (
        np.bincount(index, part, 16 * counts.prod()).reshape(-1, 16) for part in (*features[seen][::2].T, None)
    )
    full = (number > 0).all(1)
    tiles = np.stack(sums, 2)[full] / number[full][..., None]
    tiles -= tiles.mean(1, keepdims=True)
    i, j = np.unravel_index(np.flatnonzero(full), counts)
    best, least = (1, 1), np.inf
    for cycle in sorted(product(range(1, LONGEST_CYCLE + 1), repeat=2), key=np.prod):
        if len(tiles) >= 4 * cycle[0] * cycle[1] and len(set(i)) >= 3 * cycle[0] and len(set(j)) >= 3 * cycle[1]:
            kinds = i % cycle[0] * cycle[1] + j % cycle[1]
            misses = np.concatenate([((tiles[kinds == kind] - tiles[kinds == kind].mean(0)) ** 2).sum((1, 2))
                                     for kind in np.unique(kinds)])
            variance = np.median(misses) * len(tiles) / (len(tiles) - cycle[0] * cycle[1]) + 0.003
            if variance < CYCLE_GAIN * least:
                best, least = (cycle[0], cycle[1]), variance
    return best
