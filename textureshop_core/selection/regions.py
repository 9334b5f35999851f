"""Regions of a thumbnail as level sets: tidying them, and drawing them at any size."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, central_differences, distance_inside, resize
from .thumbnail import Cell

SPECK = 0.02  # of a region's area: a smaller island is dropped, although it might be a cuff beyond a bag
PINHOLE = 0.01  # of a region's area: a smaller hole is filled, although it might be a ring or a gap under an arm
OUTLINE_SIGMA = 0.8  # in thumbnail pixels: more gives a smoother outline, and rounder corners
REACH = 3.0  # in thumbnail pixels: distances from an outline are kept up to this


@dataclass(frozen=True, eq=False)
class Region:
    """A `level` (h, w) that is positive inside and crosses 0 smoothly, and a `confidence` in it from 0 to 1."""

    level: Array
    confidence: float

    @classmethod
    def of(cls, inside: Mask, confidence: float) -> "Region":
        """Return the region of a bool mask."""
        return cls(np.where(inside, np.float32(1), np.float32(-1)), confidence)

    @cached_property
    def inside(self) -> Mask:
        return self.level > 0

    @cached_property
    def area(self) -> int:
        return int(np.count_nonzero(self.inside))

    def tidied(self, kept: Cell) -> "Region":
        """Return the region without specks and pinholes. The island at `kept` stays, however small."""
        everywhere = np.ones_like(self.inside)
        islands = Components(self.inside, everywhere)
        is_speck = islands.total(self.inside) < SPECK * self.area
        is_speck[[0, islands.labels[kept]]] = False
        outside = ~self.inside | is_speck[islands.labels]
        holes = Components(outside, everywhere)
        is_pinhole = holes.total(outside) < PINHOLE * self.area
        is_pinhole[holes.labels[frame_of(outside.shape)]] = False
        inside = ~outside | is_pinhole[holes.labels]
        # The slope around what has gone would otherwise leave a dent that smoothing could open again.
        flipped = cv2.dilate((inside != self.inside).astype(np.uint8), np.ones((3, 3), np.uint8)) > 0
        size = np.where(flipped, np.maximum(np.abs(self.level), 1), np.abs(self.level))
        return Region(np.where(inside, size, -size), self.confidence)

    @cached_property
    def distance(self) -> Array:
        """The signed distance (h, w) to the smoothed outline, in pixels, up to REACH."""
        level = blur(self.level, OUTLINE_SIGMA)
        near = np.abs(level) / np.hypot(*central_differences(level)).clip(np.finfo(np.float32).eps)
        inside = level > 0
        whole_pixels = distance_inside(inside) + distance_inside(~inside) if inside.any() else REACH + 1
        return np.where(inside, 1, -1).astype(np.float32) * near.clip(whole_pixels - 1, whole_pixels).clip(0, REACH)


def draw(distance: Array, shape: tuple[int, ...]) -> Mask:
    """Return the coverage at `shape` of the shape with this signed distance. Its edge is one pixel wide."""
    scale = (shape[0] * shape[1] / distance.size) ** 0.5
    if scale < 1:
        return resize((distance + 0.5).clip(0, 1), shape).clip(0, 1)
    coverage = resize(distance * scale + 0.5, shape, smooth=True)
    return coverage.clip(0, 1, out=coverage)


def frame_of(shape: tuple[int, ...]) -> Mask:
    """Return a bool mask of the outermost pixels."""
    frame = np.ones(shape[:2], bool)
    frame[1:-1, 1:-1] = False
    return frame


def frame_share(inside: Mask) -> float:
    """Return how much of the picture's frame a bool mask reaches, from 0 to 1. It may stop a pixel or two short."""
    return float(cv2.dilate(inside.astype(np.uint8), np.ones((5, 5), np.uint8))[frame_of(inside.shape)].mean())


def deepest_cell(inside: Mask) -> Cell:
    """Return the pixel of a bool mask that is furthest from its outline and from the frame."""
    row, column = np.unravel_index(distance_inside(np.pad(inside, 1))[1:-1, 1:-1].argmax(), inside.shape)
    return int(row), int(column)


def part_at(mask: Mask, cell: Cell) -> Mask:
    """Return the connected part of a bool mask that holds `cell`. It is empty if the mask does not."""
    _, labels = cv2.connectedComponents(mask.astype(np.uint8), connectivity=4)
    return mask & (labels == labels[cell])
