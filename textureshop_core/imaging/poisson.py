"""The Poisson solver: the field whose steps between pixels best match wanted steps, on any weighted grid.

Conjugate gradients, preconditioned by a multigrid that merges 2 x 2 pixels. Merging adds up the links, so holes, cuts
and islands need no special handling.

Each level has a border of zeros, which lets the kernels ignore the frame's edge. All levels lie end to end in one
array for each quantity, and a row of `layout` gives a level's start, height and width.
"""

import numpy as np

from .arrays import Array, Mask
from .compiled import kernel

COARSE_GAIN = 1.7  # merged pixels are stiffer than the smooth field they stand for; under 2 keeps the cycle stable
MAX_STEPS = 200
LOOSEST = 1e-10  # settles the level of an island that nothing holds
RIGHT, BELOW, DIAGONAL, INVERSE = range(4)


def links_within(mask: Mask) -> tuple[Array, Array]:
    """Return weights of 1 for the links to the right, (H, W-1), and downward, (H-1, W), that stay in a bool mask."""
    return (mask[:, 1:] & mask[:, :-1]).astype(np.float32), (mask[1:] & mask[:-1]).astype(np.float32)


class PoissonSolver:
    """Minimises sum(link * (step of x - wanted step)²) + sum(anchor * (x - held)²).

    `across` (H, W-1) and `down` (H-1, W) weigh the links, and `anchor` (H, W) how firmly each pixel is held.
    """

    def __init__(self, across: Array, down: Array, anchor: Array | float = 0.0) -> None:
        self._across, self._down, self._anchor = across, down, anchor
        height, width = across.shape[0] + 2, down.shape[1] + 2
        layout, end = [(0, height, width)], height * width
        while max(height, width) > 4:
            height, width = (height - 1) // 2 + 2, (width - 1) // 2 + 2
            layout.append((end, height, width))
            end += height * width
        self._layout, self._shape = np.array(layout, np.int64), layout[0][1:]
        self._system = np.zeros((4, end))
        right, below, held, _ = self._system[:, : self._shape[0] * self._shape[1]].reshape(4, *self._shape)
        right[1:-1, 1:-2], below[1:-2, 1:-1], held[1:-1, 1:-1] = across, down, anchor
        held[1:-1, 1:-1] += LOOSEST
        _coarsen(self._system, self._layout)

    def solve(
        self, step_across: Array | float, step_down: Array | float, held: Array | float = 0.0,
        *, start: Array | None = None, tolerance: float = 1e-4,
    ) -> Array:
        """Return the (H, W) float32 field; `tolerance` is relative to the error of an all-zero field."""
        load, x = np.zeros(self._shape), np.zeros(self._shape)
        inner = load[1:-1, 1:-1]
        inner += self._anchor * held
        flow = self._across * step_across
        inner[:, 1:] += flow
        inner[:, :-1] -= flow
        flow = self._down * step_down
        inner[1:] += flow
        inner[:-1] -= flow
        if start is not None:
            x[1:-1, 1:-1] = start
        loads, corrections = np.zeros((2, self._system.shape[1]))
        loads[: load.size] = load.ravel()
        _descend(self._system, self._layout, loads, corrections, x.ravel(), np.zeros((2, x.size)), float(tolerance))
        return x[1:-1, 1:-1].astype(np.float32)


@kernel
def _coarsen(system: Array, layout: Array) -> None:
    """Fill in the coarser levels. `DIAGONAL` comes in holding the anchors."""
    right, below, diagonal, inverse = system[RIGHT], system[BELOW], system[DIAGONAL], system[INVERSE]
    for level in range(len(layout)):
        start, height, width = layout[level, 0], layout[level, 1], layout[level, 2]
        for i in range(1, height - 1):
            for j in range(1, width - 1):
                at = start + i * width + j
                if level + 1 < len(layout):
                    merged = layout[level + 1, 0] + (i + 1) // 2 * layout[level + 1, 2] + (j + 1) // 2
                    diagonal[merged] += diagonal[at]
                    right[merged] += right[at] * (1 - j % 2)
                    below[merged] += below[at] * (1 - i % 2)
                diagonal[at] += right[at] + right[at - 1] + below[at] + below[at - width]
                inverse[at] = 1 / diagonal[at]


@kernel
def _descend(
    system: Array, layout: Array, loads: Array, corrections: Array, x: Array, spare: Array, tolerance: float
) -> None:
    count, direction, product = len(x), spare[0], spare[1]
    residual, correction = loads[:count], corrections[:count]
    goal, fit = tolerance**2 * _dot(residual, residual), 1.0
    _multiply(system, layout[0, 2], x, product)
    for k in range(count):
        residual[k] -= product[k]
    for _ in range(MAX_STEPS):
        if _dot(residual, residual) <= goal:
            return
        _cycle(system, layout, loads, corrections)
        previous, fit = fit, _dot(residual, correction)
        kept = fit / previous
        for k in range(count):
            direction[k] = kept * direction[k] + correction[k]
        _multiply(system, layout[0, 2], direction, product)
        curvature = _dot(direction, product)
        if curvature <= 0 or fit <= 0:
            return
        step = fit / curvature
        for k in range(count):
            x[k] += step * direction[k]
            residual[k] -= step * product[k]


@kernel
def _dot(a: Array, b: Array) -> float:
    # BLAS would add in an order that depends on its thread count.
    first = second = third = fourth = 0.0
    for quad in range(len(a) // 4):
        k = 4 * quad
        first, second = first + a[k] * b[k], second + a[k + 1] * b[k + 1]
        third, fourth = third + a[k + 2] * b[k + 2], fourth + a[k + 3] * b[k + 3]
    for k in range(len(a) // 4 * 4, len(a)):
        first += a[k] * b[k]
    return (first + second) + (third + fourth)


@kernel
def _pull(system: Array, x: Array, at: int, width: int) -> float:
    # Unsigned indices spare numba its check for negative ones.
    here, left, up = np.uintp(at), np.uintp(at - 1), np.uintp(at - width)
    return (system[RIGHT, here] * x[np.uintp(at + 1)] + system[RIGHT, left] * x[left]
            + system[BELOW, here] * x[np.uintp(at + width)] + system[BELOW, up] * x[up])


@kernel
def _multiply(system: Array, width: int, x: Array, out: Array) -> None:
    for at in range(width, len(x) - width):
        here = np.uintp(at)
        out[here] = system[DIAGONAL, here] * x[here] - _pull(system, x, at, width)


@kernel
def _relax(system: Array, level: Array, loads: Array, x: Array, first: int) -> None:
    """One red-black Gauss-Seidel sweep, starting with colour `first`. The second follows a row behind, in the cache."""
    start, height, width = level[0], level[1], level[2]
    for row in range(1, height):
        for lag in range(2):
            i = row - lag
            if 1 <= i < height - 1:
                for at in range(start + i * width + 1 + (i + first + lag) % 2, start + (i + 1) * width - 1, 2):
                    here = np.uintp(at)
                    x[here] = (loads[here] + _pull(system, x, at, width)) * system[INVERSE, here]


@kernel
def _cycle(system: Array, layout: Array, loads: Array, x: Array) -> None:
    """Solve roughly for the finest level's load: down through the levels, and up again."""
    x[:] = 0
    loads[layout[0, 1] * layout[0, 2] :] = 0
    for level in range(len(layout)):
        _relax(system, layout[level], loads, x, 0)
        if level + 1 < len(layout):
            start, height, width = layout[level, 0], layout[level, 1], layout[level, 2]
            for i in range(1, height - 1):
                merged = layout[level + 1, 0] + (i + 1) // 2 * layout[level + 1, 2]
                for j in range(1 + i % 2, width - 1, 2):  # the colour that was relaxed last has no residual
                    at = start + i * width + j
                    here = np.uintp(at)
                    loads[np.uintp(merged + ((j + 1) >> 1))] += (
                        loads[here] - system[DIAGONAL, here] * x[here] + _pull(system, x, at, width))
    for level in range(len(layout) - 1, -1, -1):
        if level + 1 < len(layout):
            start, height, width = layout[level, 0], layout[level, 1], layout[level, 2]
            for i in range(1, height - 1):
                merged = layout[level + 1, 0] + (i + 1) // 2 * layout[level + 1, 2]
                for j in range(1, width - 1):
                    x[np.uintp(start + i * width + j)] += COARSE_GAIN * x[np.uintp(merged + ((j + 1) >> 1))]
        _relax(system, layout[level], loads, x, 1)
