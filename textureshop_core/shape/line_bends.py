"""Shades the folds that show only by bending stripes, where the light is too flat to shade them.

A fold is long and runs one way, so averaging along it keeps it sharp while the traces of a pattern cancel.
"""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import (
    blur,
    resize,
    scaled_shape,
    smoothstep,
)
from .line_field import (
    LineField,
    as_complex,
    as_pairs,
    blur_along,
    complex_blur,
    complex_gradient,
    half_angle,
    unit_length,
)

# Lengths are shares of the garment's size unless they say otherwise.
GRID_SIZE = 240  # the garment's size, in pixels, on the grid where folds are followed
FLOW_DETAIL, FLOW_WINDOW = 0.007, 0.03  # the sigmas of the gradient and of the structure tensor
REACHES = 0.045, 0.015  # either way along a fold; the second average fills the gaps between the first one's taps
ACROSS_SIGMA = 0.003  # the sigma of the blur across a fold
COHERENT = 0.25, 0.6  # the tensor's coherence, from blotches to a fold
BEND_WIDTHS = 0.005, 0.04  # the sigmas of the lines' own direction, and of the course from which they bend
BEND_SHADE, MAX_BEND_SHADE = 0.9, 0.25  # log shading per sine of twice the bend, and its bound
TINY = 1e-9


@dataclass(frozen=True)
class _Flow:
    """The way that folds run, on a small grid.

    Attributes:
        orientation: as `LineField.orientation`.
        confidence: from 0 to 1, how surely they run one way.
        size: the garment's, in this grid's pixels.
    """

    orientation: Array
    confidence: Mask
    size: float

    @classmethod
    def of(cls, field: Array, cloth: Mask) -> "_Flow":
        """Measure log shading within a bool mask. Their grids may differ, but span the same frame."""
        shape = _grid_shape(cloth)
        cover = resize(cloth, shape)
        size = float(cover.sum()) ** 0.5
        gradient = complex_gradient(blur(resize(field, shape), FLOW_DETAIL * size)) * cover
        tensor = complex_blur(gradient**2, FLOW_WINDOW * size)
        energy = blur(np.abs(gradient) ** 2, FLOW_WINDOW * size) + TINY
        return cls(unit_length(tensor), smoothstep(np.abs(tensor) / energy, *COHERENT), size)

    def along(self, field: Array) -> Array:
        """Return a field of any size on this grid, averaged along the folds."""
        field, tangent = (
            blur(resize(field, self.confidence.shape), ACROSS_SIGMA * self.size),
            1j * half_angle(self.orientation),
        )
        for reach in REACHES:
            field = blur_along(field, tangent * np.float32(reach * self.size))
        return field


def shade_line_bends(lines: LineField, log_shading: Array, cloth: Mask) -> Array:
    """Shade the folds that bend a family of lines.

    A line bends in proportion to the slope of the cloth along it, and so does the shade under a light from the side.

    Args:
        lines: the stripes.
        log_shading: (H, W), which decides the side that the light comes from.
        cloth: (H, W) bool.

    Returns:
        (H, W) log shading to add, about 0 on average.
    """
    shape = _grid_shape(cloth)
    cover = resize(cloth, shape)
    size, votes = float(cover.sum()) ** 0.5, as_complex(resize(as_pairs(lines.orientation * lines.confidence), shape))
    local, course = (complex_blur(votes, width * size) for width in BEND_WIDTHS)
    bend = (local * unit_length(course).conj()).imag
    flow = _Flow.of(bend, cloth)
    bend = flow.confidence * flow.along(bend)
    small = resize(log_shading, shape)
    side = 1 if (cover * bend * (small - blur(small, BEND_WIDTHS[1] * size))).sum() >= 0 else -1
    return resize(MAX_BEND_SHADE * np.tanh(side * BEND_SHADE / MAX_BEND_SHADE * bend), cloth.shape, smooth=True)


def _grid_shape(cloth: Mask) -> tuple[int, int]:
    return scaled_shape(cloth.shape, min(1.0, GRID_SIZE / float(cloth.sum()) ** 0.5))
