"""Reading a click without a model: growing a region of like colours, then GrabCut (Rother et al. 2004)."""

import numpy as np

from ..imaging.resample import blur
from .backdrop import smooth_surround
from .regions import Region, part_at
from .thumbnail import Cell, Thumbnail


class ColourSegmenter:
    def __init__(self, thumbnail: Thumbnail) -> None:
        self._thumbnail = thumbnail
        self._surround = smooth_surround(thumbnail)
        self._colours = blur(thumbnail.lab, 1.5) * np.array([0.4, 1, 1], np.float32)

    def regions_at(self, cell: Cell, avoid: Cell | None = None) -> list[Region]:
        """Return what a click may mean, the likeliest first."""
        if self._surround[cell]:
            return [Region.of(part_at(self._surround, cell), 1.0).tidied(cell)]
        alike = np.linalg.norm(self._colours - self._colours[cell], axis=2) < 14
        return [Region.of(part_at(alike & ~self._surround, cell), 1.0).tidied(cell)]
