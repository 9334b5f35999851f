"""What an old pattern leaves in a garment's shading, told from folds by its shape. This is not in the paper.

A fold is long or deep. A faint, short mark is a leftover if it is round, like a motif that shows through from behind,
or if it is a scratch along the pattern's own lines.
"""

from typing import NamedTuple

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask, inpaint_pull_push, weighted_blur
from ..shape.line_field import LineField

# Lengths are shares of the garment's size, and depths are in log shading.
SCRATCH_SIGMA, SCRATCH_DEPTHS = 0.005, (0.025, 0.25)  # its ground's sigma; where it ends, and where it is a crease
STAIN_SIGMA, STAIN_DEPTHS = 0.03, (0.035, 0.4)
GRAIN = 1 / 8  # of those sigmas: the blur that keeps a mark in one piece
MAX_SCRATCH, MAX_STAIN = 0.16, 0.11  # in length
ROUND = 0.35  # a mark's width over its length, from which it is a stain and no scratch
ALONG_LINES = 0.9  # the cosine of twice a scratch's angle to them
SCRATCH_HALO, STAIN_HALO = 2.5, 7.5  # in pixels


class _Marks(NamedTuple):
    """Dark `parts`, and by label their size in pixels and their `orientation`, like a `LineField`'s."""

    parts: Components
    length: Array
    width: Array
    orientation: Array

    def region(self, chosen: Array, halo: float) -> Mask:
        """Return the chosen marks with their halos, less the others."""
        chosen = chosen[self.parts.labels]
        return dilate_mask(chosen, halo) & ~dilate_mask(self.parts.region & ~chosen, SCRATCH_HALO)


def find_leftovers(log_shading: Array, cloth: Mask, families: tuple[LineField, ...]) -> Mask:
    """Return the bool mask of what a pattern with these lines has left in (H, W) log shading, within a bool mask."""
    size = float(cloth.sum()) ** 0.5
    stains = _faint_marks(log_shading, cloth, STAIN_SIGMA * size, STAIN_DEPTHS)
    found = stains.region((stains.length < MAX_STAIN * size) & (stains.width > ROUND * stains.length), STAIN_HALO)
    if families:
        marks = _faint_marks(log_shading, cloth, SCRATCH_SIGMA * size, SCRATCH_DEPTHS)
        turned = marks.orientation.conj()[marks.parts.labels]
        along = np.max([marks.parts.mean(marks.parts.region, (f.orientation * turned).real) for f in families], 0)
        found |= marks.region((marks.length < MAX_SCRATCH * size) & (along > ALONG_LINES), SCRATCH_HALO)
    return found


def smooth_over(field: Array, marks: Mask) -> Array:
    """Return an (H, W) field with a bool mask filled in from around it."""
    return field + blur(marks, 1.0) * (inpaint_pull_push(field, ~marks) - field) if marks.any() else field


def _faint_marks(log_shading: Array, cloth: Mask, sigma: float, depths: tuple[float, float]) -> _Marks:
    """Measure what is darker than its ground, by its second moments. A deep mark's length is infinite."""
    darkness = weighted_blur(log_shading, cloth + np.float32(1e-4), sigma) - blur(log_shading, GRAIN * sigma)
    parts = Components(cloth & (darkness > depths[0]), cloth)
    rows, columns = np.nonzero(parts.region)
    labels, places, area = parts.labels[rows, columns], columns + 1j * rows, parts.total(parts.region).clip(1)

    def mean(values: Array) -> Array:
        real, imaginary = (np.bincount(labels, part, len(area)) for part in (values.real, values.imag))
        return (real + 1j * imaginary) / area

    offsets = places - mean(places)[labels]
    spread, axis = mean(np.abs(offsets) ** 2).real, mean(offsets**2)
    length, width = (np.sqrt(6 * (spread + sign * np.abs(axis)).clip(0) + 1) for sign in (1, -1))  # as of a rectangle
    length[parts.highest(darkness) > depths[1]] = length[0] = np.inf
    return _Marks(parts, length, width, -axis / (np.abs(axis) + 1e-9))
