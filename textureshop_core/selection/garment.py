"""Selecting a garment by clicks, or proposing one. Points are x, y in the photo's pixels, from its top left."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import resize
from ..imaging.threads import run_in_background
from ..models import ModelUnavailable, sam2
from .allover import allover_region, is_motif
from .backdrop import FILLING, is_background, is_bare_backdrop
from .by_colour import ColourSegmenter
from .by_model import ModelSegmenter
from .proposal import main_garment
from .regions import REACH, Region, deepest_cell, draw
from .removal import part_to_remove
from .segmenter import Segmenter
from .thumbnail import Cell, Thumbnail, flatten

DOUBTFUL = 0.6  # a region with less confidence gets a note: more warns of outlines that are in fact good
UNSURE_PROPOSAL = "The main garment was hard to tell. If the selection is wrong, choose a point on the garment."

Point = tuple[float, float]


@dataclass(frozen=True, eq=False)
class PhotoFeatures:
    """All that selecting needs of a photo. `visible` is a bool mask of its pixels that are not transparent.

    `encoding` is SAM's, or None without the model.
    """

    visible: Mask
    thumbnail: Thumbnail
    segmenter: Segmenter
    notes: tuple[str, ...]
    encoding: sam2.Encoding | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.visible.shape

    @cached_property
    def allover(self) -> Region | None:
        return allover_region(self.thumbnail)

    @cached_property
    def proposal(self) -> Region | None:
        found = main_garment(self.thumbnail, self.segmenter)
        garment = found and self.widened(found, deepest_cell(found.inside))
        return None if garment is None or garment.inside.mean() > FILLING else garment

    def widened(self, region: Region, cell: Cell) -> Region:
        """Return all of the photo's allover pattern if the region at `cell` is a motif of it, or else the region."""
        if self.allover and is_motif(self.thumbnail, region, self.segmenter.figure_at(cell), self.allover):
            return self.allover
        return region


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
    loading = run_in_background(sam2.load)
    thumbnail, visible = Thumbnail.of(photo), photo[..., 3] > 0
    try:
        loading.result()  # first, so that the photo is not reduced in vain
        encoding = sam2.encode(flatten(photo, (sam2.SIDE, sam2.SIDE))[0])
    except ModelUnavailable as error:
        return PhotoFeatures(visible, thumbnail, ColourSegmenter(thumbnail), error.notes)
    return PhotoFeatures(visible, thumbnail, ModelSegmenter(thumbnail, encoding), (), encoding)


def propose_garment(features: PhotoFeatures) -> Selection | None:
    """Select the photo's main garment. Return None if it shows none."""
    if features.proposal is None:
        return None
    return Selection((UNSURE_PROPOSAL,) * (features.proposal.confidence < DOUBTFUL), features.proposal.distance)


def select_at(
    features: PhotoFeatures, at: Sequence[Point], not_at: Sequence[Point] = (), start: Mask | None = None
) -> Selection:
    """Select the garment or object under each point of `at`, and take away the part under each of `not_at`.

    `start` is coverage at the photo's size to begin from; it stays exactly as it is where no click changes it. With
    neither `at` nor `start`, begin from the proposal. The features remember each click, so that one more costs no more
    than the first. Raises TextureshopError for a point outside the photo, or one of `at` that is on nothing.
    """
    if start is not None and start.shape != features.shape:
        raise TextureshopError(
            f"The selection is {_size_text(start.shape)} pixels, but the photo is "
            f"{_size_text(features.shape)}. Give them the same size."
        )
    cells, not_cells = ([_cell_at(features, point) for point in points] for points in (at, not_at))
    if cells or start is not None:
        added, notes = np.full(features.thumbnail.shape, -REACH, np.float32), []
    elif proposal := propose_garment(features):
        added, notes = proposal.added, list(proposal.notes)
    else:
        raise TextureshopError("No garment was found in the photo. Click on what you want to select.")
    for point in at:
        region = _garment_at(features, point)
        added = np.maximum(added, region.distance)
        notes += _doubts(region, point)
    if not not_cells:
        return Selection(tuple(notes), added, None, start)

    selected = added > 0
    if start is not None:
        selected |= resize(start, selected.shape) > 0
    parts = [part_to_remove(features.segmenter, selected, cell, cells) for cell in not_cells if selected[cell]]
    notes += [
        f"The point {_text(point)} is not in the selection, so it takes nothing away."
        for point, cell in zip(not_at, not_cells, strict=True)
        if not selected[cell]
    ]
    removed = np.max([part.distance for part in parts], 0) if parts else None
    if removed is not None and not (selected & (removed < 0)).any():
        notes.append("Nothing is left of the selection. Choose a point on the garment that you want.")
    return Selection(tuple(notes), added, removed, start)


def _garment_at(features: PhotoFeatures, point: Point) -> Region:
    """Return the garment or object under a point in the photo, which must be on one."""
    if not features.visible[math.floor(point[1]), math.floor(point[0])]:
        raise TextureshopError(f"The photo is transparent at the point {_text(point)}. Choose a point on the garment.")
    cell = _cell_at(features, point)
    region = features.segmenter.garment_at(cell)
    if is_bare_backdrop(features.thumbnail, region.inside):
        raise TextureshopError(f"The point {_text(point)} is on bare backdrop. Choose a point on the garment.")
    region = features.widened(region, cell)
    if not (region.distance > 0).any():
        raise TextureshopError(
            f"Nothing stands out at the point {_text(point)}. Choose a point nearer the middle of "
            "the garment, or select it by hand."
        )
    return region


def _doubts(region: Region, point: Point) -> list[str]:
    if is_background(region.inside) and region.inside.mean() < FILLING:
        return [
            f"What is at the point {_text(point)} runs along the photo's edge, and may be the background. If so, "
            "choose a point on the garment."
        ]
    if region.confidence < DOUBTFUL:
        return [
            f"The outline around the point {_text(point)} is uncertain. Add a point on any part that is missing, "
            "and take away any that is too much."
        ]
    return []


def _cell_at(features: PhotoFeatures, point: Point) -> Cell:
    """Return the thumbnail's pixel under a point, which must lie in the photo."""
    (x, y), (height, width), (rows, columns) = point, features.shape, features.thumbnail.shape
    if not (0 <= x < width and 0 <= y < height):
        raise TextureshopError(
            f"The point {_text(point)} is outside the photo, which is "
            f"{_size_text(features.shape)} pixels. Choose a point on the garment, counted from "
            "the top left corner."
        )
    return int((math.floor(y) + 0.5) * rows / height), int((math.floor(x) + 0.5) * columns / width)


def _text(point: Point) -> str:
    return f"{round(point[0], 1):g},{round(point[1], 1):g}"


def _size_text(shape: tuple[int, ...]) -> str:
    return " x ".join(str(side) for side in shape[::-1])
