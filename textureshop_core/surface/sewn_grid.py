"""Gradients and their integrals on a pixel grid that is cut into panels. Gradients are complex: d/dx + i d/dy."""

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask
from ..imaging.poisson import PoissonSolver
from .guide import Panels

JUMP = 0.5  # a step that is this many grid pixels longer than those beside it crosses an overhang
LONGEST_STEP = 2.0  # in grid pixels: two overhangs side by side do not excuse each other
LAST_RESORT = 1e-3  # the weight of such a step, which counts only where a pixel has no other
LOOSE = 1e-8  # holds each piece in its place
TINY = 1e-9


class SewnGrid:
    """The links, across (H, W-1) and down (H-1, W), that join the pixels of the (H, W) bool mask `inside`.

    `weights` is 1 for a sewn link and 0 for any other. `size` is the root of the whole garment's area, in pixels.
    """

    def __init__(self, inside: Mask, across: Mask, down: Mask, size: float) -> None:
        self.inside, self.size = inside, size
        self.weights = across.astype(np.float32), down.astype(np.float32)
        self._counts = [self._summed(weight, axis).clip(1) for axis, weight in enumerate(self.weights)]
        self._solver = PoissonSolver(*self.weights, LOOSE)

    @classmethod
    def of(cls, panels: Panels, inside: Mask) -> "SewnGrid":
        """Return the grid of those panels that make up `inside`."""
        across, down = (sewn & inside[a] for sewn, (a, _) in zip(panels.sewn, GRID_EDGES, strict=True))
        return cls(inside, across, down, float((panels.labels > 0).sum()) ** 0.5)

    def reduced(self, stride: int) -> "SewnGrid":
        """Return the grid of every `stride`th pixel. Two are joined if all the links between them are."""
        inside = self.inside[::stride, ::stride]
        rows, columns = inside.shape
        across = self.weights[0][::stride, : (columns - 1) * stride].reshape(rows, columns - 1, stride).min(2)
        down = self.weights[1][: (rows - 1) * stride, ::stride].reshape(rows - 1, stride, columns).min(1)
        return SewnGrid(inside, across, down, self.size / stride)

    def gradient(self, field: Array) -> Array:
        """Return the gradient of a real (H, W) field, by central differences that cross no cut."""
        dx, dy = (
            self._summed((field[b] - field[a]) * self.weights[axis], axis) / self._counts[axis]
            for axis, (a, b) in enumerate(GRID_EDGES)
        )
        return dx + 1j * dy

    def integral(self, gradient: Array, tolerance: float) -> Array:
        """Return the real field whose gradient is nearest to this one, to the solver's relative tolerance."""
        parts = gradient.real, gradient.imag
        across, down = ((part[a] + part[b]) / 2 for part, (a, b) in zip(parts, GRID_EDGES, strict=True))
        return self._solver.solve(across, down, tolerance=tolerance)

    def steps_without_jumps(self, position: Array) -> list[Array]:
        """Return each pixel's steps, right and down, in complex fabric positions, leaving out what overhangs hide."""
        steps = []
        for axis, (a, b) in enumerate(GRID_EDGES):
            step = position[b] - position[a]
            length = np.where(self.weights[axis] > 0, np.abs(step), np.float32(np.inf))
            gentlest = np.full(position.shape, LONGEST_STEP, np.float32)
            for end in (a, b):
                gentlest[end] = np.minimum(gentlest[end], length)
            whole = length < np.maximum(gentlest[a], gentlest[b]) + JUMP
            weight = self.weights[axis] * (whole + np.float32(LAST_RESORT))
            flat = np.complex64((1, 1j)[axis])  # for a pixel that has no link this way
            steps.append(flat + self._summed((step - flat) * weight, axis) * (1 / (self._summed(weight, axis) + TINY)))
        return steps

    def _summed(self, values: Array, axis: int) -> Array:
        """Add each link's value to the pixels at both its ends."""
        total, (a, b) = np.zeros(self.inside.shape, values.dtype), GRID_EDGES[axis]
        total[a] = values
        total[b] += values
        return total
