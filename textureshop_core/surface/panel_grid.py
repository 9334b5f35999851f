"""Gradients and their integrals on a pixel grid that is cut into panels. Gradients are complex: d/dx + i d/dy."""

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask
from ..imaging.poisson import PoissonSolver
from .guide import Panels

JUMP = 0.5  # a step that is this many grid pixels longer than those beside it crosses an occlusion boundary
MAX_STEP = 2.0  # in grid pixels: a longer step is a jump even if its neighbours are as long
JUMP_WEIGHT = 1e-3  # so small that a jump counts only where a pixel has no other step
ANCHOR_WEIGHT = 1e-8  # fixes each piece's free constant without distorting it
EPSILON = 1e-9


class PanelGrid:
    """The links, across (H, W-1) and down (H-1, W), that join the pixels of the (H, W) bool mask `inside`.

    `weights` is 1 for a sewn link and 0 for any other. `size` is the root of the whole garment's area, in pixels.
    """

    def __init__(self, inside: Mask, across: Mask, down: Mask, size: float) -> None:
        self.inside, self.size = inside, size
        self.weights = across.astype(np.float32), down.astype(np.float32)
        self._counts = [self._sum_at_pixels(weight, axis).clip(1) for axis, weight in enumerate(self.weights)]
        self._solver = PoissonSolver(*self.weights, ANCHOR_WEIGHT)

    @classmethod
    def of(cls, panels: Panels, inside: Mask) -> "PanelGrid":
        """Return the grid of those panels that make up `inside`."""
        across, down = (sewn & inside[a] for sewn, (a, _) in zip(panels.sewn, GRID_EDGES, strict=True))
        return cls(inside, across, down, float((panels.labels > 0).sum()) ** 0.5)

    def subsample(self, stride: int) -> "PanelGrid":
        """Return the grid of every `stride`th pixel. Two are joined if all the links between them are."""
        inside = self.inside[::stride, ::stride]
        rows, columns = inside.shape
        across = self.weights[0][::stride, : (columns - 1) * stride].reshape(rows, columns - 1, stride).min(2)
        down = self.weights[1][: (rows - 1) * stride, ::stride].reshape(rows - 1, stride, columns).min(1)
        return PanelGrid(inside, across, down, self.size / stride)

    def gradient(self, field: Array) -> Array:
        """Return the gradient of a real (H, W) field, by central differences that cross no cut."""
        dx, dy = (
            self._sum_at_pixels((field[b] - field[a]) * self.weights[axis], axis) / self._counts[axis]
            for axis, (a, b) in enumerate(GRID_EDGES)
        )
        return dx + 1j * dy

    def integrate(self, gradient: Array, tolerance: float) -> Array:
        """Return the real field whose gradient is nearest to this one, to the solver's relative tolerance."""
        parts = gradient.real, gradient.imag
        across, down = ((part[a] + part[b]) / 2 for part, (a, b) in zip(parts, GRID_EDGES, strict=True))
        return self._solver.solve(across, down, tolerance=tolerance)

    def steps_without_jumps(self, position: Array) -> list[Array]:
        """Return each pixel's complex steps on the fabric, right and down, without jumps at occlusion boundaries."""
        steps = []
        for axis, (a, b) in enumerate(GRID_EDGES):
            step = position[b] - position[a]
            length = np.where(self.weights[axis] > 0, np.abs(step), np.float32(np.inf))
            shortest = np.full(position.shape, MAX_STEP, np.float32)
            for end in (a, b):
                shortest[end] = np.minimum(shortest[end], length)
            continuous = length < np.maximum(shortest[a], shortest[b]) + JUMP
            weight = self.weights[axis] * (continuous + np.float32(JUMP_WEIGHT))
            flat = np.complex64((1, 1j)[axis])  # for a pixel that has no link this way
            steps.append(
                flat
                + self._sum_at_pixels((step - flat) * weight, axis)
                * (1 / (self._sum_at_pixels(weight, axis) + EPSILON))
            )
        return steps

    def _sum_at_pixels(self, values: Array, axis: int) -> Array:
        """Add each link's value to the pixels at both its ends."""
        total, (a, b) = np.zeros(self.inside.shape, values.dtype), GRID_EDGES[axis]
        total[a] = values
        total[b] += values
        return total
