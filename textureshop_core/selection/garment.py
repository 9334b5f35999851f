"""Selecting a garment by clicks, or proposing one. Points are x, y in the photo's pixels, from its top left."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import resize
from ..models import ModelUnavailable, sam2
from .backdrop import is_background, is_bare
from .by_colour import ColourSegmenter
from .by_model import ModelSegmenter
from .proposal import main_garment
from .regions import REACH, Region, draw
from .segmenter import Segmenter
from .thumbnail import Cell, Thumbnail, flatten

Point = tuple[float, float]


@dataclass(frozen=True, eq=False)
class PhotoFeatures:
    """All that selecting needs of a photo. `visible` is a bool mask of its pixels that are not transparent."""

    visible: Mask
    thumbnail: Thumbnail
    segmenter: Segmenter
    notes: tuple[str, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return self.visible.shape

    @cached_property
    def proposal(self) -> Region | None:
        return main_garment(self.thumbnail, self.segmenter)


@dataclass(frozen=True, eq=False)
class Selection:
    """The union of `start` and what was `added`, less what was `removed`.

    Those two are signed distances on the thumbnail. `notes` are about the clicks, and leave out the features' own.
    """

    notes: tuple[str, ...]
    added: Array
    removed: Array | None = None
    start: Mask | None = None

    def coverage(self, shape: tuple[int, ...]) -> Mask:
        """Return float32 coverage from 0 to 1, on a grid of any `shape` (H, W) that spans the photo."""
        coverage = draw(self.added, shape)
        if self.start is not None:
            np.maximum(coverage, resize(self.start, shape).clip(0, 1), out=coverage)
        if self.removed is not None:
            np.minimum(coverage, draw(-self.removed, shape), out=coverage)
        return coverage


def encode_photo(photo: Image) -> PhotoFeatures:
    """Study a linear RGBA photo of any size, with SAM or else for the built-in colour method. This is the slow step."""
    thumbnail, visible = Thumbnail.of(photo), photo[..., 3] > 0
    try:
        sam2.load()
        encoding = sam2.encode(flatten(photo, (sam2.SIDE, sam2.SIDE))[0])
    except ModelUnavailable as error:
        return PhotoFeatures(visible, thumbnail, ColourSegmenter(thumbnail), error.notes)
    return PhotoFeatures(visible, thumbnail, ModelSegmenter(thumbnail, encoding), ())


def propose_garment(features: PhotoFeatures) -> Selection | None:
    """Select the photo's main garment. Return None if it shows none."""
    return None if features.proposal is None else Selection((), features.proposal.distance)


def select_at(
    features: PhotoFeatures, at: Sequence[Point], not_at: Sequence[Point] = (), start: Mask | None = None
) -> Selection:
    """Select the garment or object under each point of `at`, and take away the part under each of `not_at`."""
    cells, not_cells = ([_cell_at(features, point) for point in points] for points in (at, not_at))
    regions = [features.segmenter.regions_at(cell)[0] for cell in cells]
    for point, region in zip(at, regions, strict=True):
        if is_background(region.inside) and is_bare(features.thumbnail, region.inside):
            raise TextureshopError(f"The point {_text(point)} is on bare backdrop. Click on the garment.")
    if not at and start is None:
        if features.proposal is None:
            raise TextureshopError("No garment was found in the photo. Click on what you want to select.")
        regions = [features.proposal]
    nothing = np.full(features.thumbnail.shape, -REACH, np.float32)
    added = np.max([nothing, *(region.distance for region in regions)], 0)
    parts = [features.segmenter.regions_at(cell, cells[0] if cells else None)[0].distance for cell in not_cells]
    return Selection((), added, np.max(parts, 0) if parts else None, start)


def _cell_at(features: PhotoFeatures, point: Point) -> Cell:
    """Return the thumbnail's pixel under a point, which must lie in the photo."""
    (x, y), (height, width), (rows, columns) = point, features.shape, features.thumbnail.shape
    if not (0 <= x < width and 0 <= y < height):
        raise TextureshopError(f"The point {_text(point)} is outside the photo, which is {width} x {height} pixels. "
                               "Choose a point on the garment, counted from the top left corner.")
    return int((math.floor(y) + 0.5) * rows / height), int((math.floor(x) + 0.5) * columns / width)


def _text(point: Point) -> str:
    return f"{point[0]:.0f},{point[1]:.0f}"
