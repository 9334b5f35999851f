"""A screened Poisson solver: it finds the field whose differences between neighbours best match given gradients.

The method is conjugate gradients, preconditioned by one V-cycle of aggregation multigrid. Each coarser level merges
2 x 2 pixels and sums the weights of their edges, so holes, cuts and islands need no special handling.

Each level has a border of zeros, which lets the kernels ignore the frame's edge. All levels lie end to end in one
array for each quantity, and a row of `layout` gives a level's start, height and width.
"""

import math
import warnings

import numpy as np

from .arrays import Array, Mask
from .compiled import kernel

# Aggregation makes a coarse level too stiff, so its correction is scaled up. At 2 or more the cycle is unstable.
COARSE_CORRECTION_GAIN = 1.7
MAX_ITERATIONS = 200  # bounds the time spent on an ill-conditioned system
MIN_ANCHOR = 1e-10  # fixes the level of an island that has no anchor; more would pull every field towards zero
RIGHT, BELOW, DIAGONAL, INVERSE = range(4)  # the rows of `system`: two edge weights, the diagonal, and its reciprocal


class ConvergenceWarning(RuntimeWarning):
    """A solve stopped short of its tolerance. Its result is the best that it reached."""


def edges_within(mask: Mask) -> tuple[Array, Array]:
    """Return weights of 1 for the edges that stay in a bool mask: to the right (H, W-1), and downward (H-1, W)."""
    return (mask[:, 1:] & mask[:, :-1]).astype(np.float32), (mask[1:] & mask[:-1]).astype(np.float32)


class PoissonSolver:
    """Minimises sum(weight * (difference of x - wanted difference)²) + sum(anchor * (x - held)²) over a field x.

    Making a solver builds the multigrid levels. It can then solve for many gradients, on several threads at once.

    Args:
        across: (H, W-1) weights, 0 or more, of the edge from each pixel to the one on its right.
        down: (H-1, W) weights of the edge from each pixel to the one below.
        anchor: (H, W) or one number, 0 or more: the screening weight. With edge weights of 1, an anchor of 1 / r²
            smooths over about r pixels.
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
        held[1:-1, 1:-1] += MIN_ANCHOR
        _coarsen(self._system, self._layout)

    def solve(
        self,
        step_across: Array | float,
        step_down: Array | float,
        held: Array | float = 0.0,
        *,
        start: Array | None = None,
        tolerance: float = 1e-4,
    ) -> Array:
        """Solve for one field. Warn with a `ConvergenceWarning` if it does not reach the tolerance.

        Args:
            step_across: (H, W-1) or one number: the wanted x[i, j+1] - x[i, j].
            step_down: (H-1, W) or one number: the wanted x[i+1, j] - x[i, j].
            held: (H, W) or one number: the values towards which the anchors pull.
            start: (H, W) first guess; zero by default.
            tolerance: The norm of the residual at which to stop, relative to that of an all-zero field.

        Returns:
            The (H, W) float32 field.
        """
        finest, x = self._right_hand_side(step_across, step_down, held), np.zeros(self._shape)
        if start is not None:
            x[1:-1, 1:-1] = start
        rhs, corrections = np.zeros((2, self._system.shape[1]))
        rhs[: finest.size] = finest.ravel()
        residual = _conjugate_gradients(
            self._system, self._layout, rhs, corrections, x.ravel(), np.zeros((2, x.size)), float(tolerance)
        )
        if not residual <= tolerance:  # NaN fails too
            height, width = x[1:-1, 1:-1].shape
            warnings.warn(
                f"A Poisson solve on {width} x {height} pixels did not converge: its relative residual is "
                f"{residual:.2g}, and the tolerance is {tolerance:.2g}.",
                ConvergenceWarning,
                stacklevel=2,
            )
        return x[1:-1, 1:-1].astype(np.float32)

    def _right_hand_side(self, step_across: Array | float, step_down: Array | float, held: Array | float) -> Array:
        """Return the anchors' pull minus the divergence of the weighted gradients, with the border of zeros."""
        rhs = np.zeros(self._shape)
        inner = rhs[1:-1, 1:-1]
        inner += self._anchor * held
        flux = self._across * step_across
        inner[:, 1:] += flux
        inner[:, :-1] -= flux
        flux = self._down * step_down
        inner[1:] += flux
        inner[:-1] -= flux
        return rhs


@kernel
def _coarsen(system: Array, layout: Array) -> None:
    """Fill in the coarser levels, and each diagonal. On entry, the row `DIAGONAL` holds only the anchors."""
    right, below, diagonal, inverse = system[RIGHT], system[BELOW], system[DIAGONAL], system[INVERSE]
    for level in range(len(layout)):
        start, height, width = layout[level, 0], layout[level, 1], layout[level, 2]
        for i in range(1, height - 1):
            for j in range(1, width - 1):
                at = start + i * width + j
                if level + 1 < len(layout):
                    parent = layout[level + 1, 0] + (i + 1) // 2 * layout[level + 1, 2] + (j + 1) // 2
                    diagonal[parent] += diagonal[at]
                    right[parent] += right[at] * (1 - j % 2)
                    below[parent] += below[at] * (1 - i % 2)
                diagonal[at] += right[at] + right[at - 1] + below[at] + below[at - width]
                inverse[at] = 1 / diagonal[at]


@kernel
def _conjugate_gradients(
    system: Array, layout: Array, rhs: Array, corrections: Array, x: Array, scratch: Array, tolerance: float
) -> float:
    """Improve `x` in place, and return its relative residual. The finest level of `rhs` becomes the residual."""
    count, direction, product = len(x), scratch[0], scratch[1]
    residual, correction = rhs[:count], corrections[:count]
    reference = _dot(residual, residual)
    target, rho = tolerance**2 * reference, 1.0
    _multiply(system, layout[0, 2], x, product)
    for k in range(count):
        residual[k] -= product[k]
    error = _dot(residual, residual)
    if reference == 0:  # the answer is zero, so measure against the first guess instead
        reference = error
    for _ in range(MAX_ITERATIONS):
        if error <= target:
            break
        _v_cycle(system, layout, rhs, corrections)
        previous, rho = rho, _dot(residual, correction)
        beta = rho / previous
        for k in range(count):
            direction[k] = beta * direction[k] + correction[k]
        _multiply(system, layout[0, 2], direction, product)
        curvature = _dot(direction, product)
        if curvature <= 0 or rho <= 0:  # rounding errors have taken over
            break
        alpha = rho / curvature
        for k in range(count):
            x[k] += alpha * direction[k]
            residual[k] -= alpha * product[k]
        error = _dot(residual, residual)
    return 0.0 if error == 0 else math.sqrt(error / reference)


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
def _neighbour_sum(system: Array, x: Array, at: int, width: int) -> float:
    """Return the weighted sum of a pixel's four neighbours."""
    # Unsigned indices spare numba its check for negative ones.
    here, left, up = np.uintp(at), np.uintp(at - 1), np.uintp(at - width)
    return (
        system[RIGHT, here] * x[np.uintp(at + 1)]
        + system[RIGHT, left] * x[left]
        + system[BELOW, here] * x[np.uintp(at + width)]
        + system[BELOW, up] * x[up]
    )


@kernel
def _multiply(system: Array, width: int, x: Array, out: Array) -> None:
    for at in range(width, len(x) - width):
        here = np.uintp(at)
        out[here] = system[DIAGONAL, here] * x[here] - _neighbour_sum(system, x, at, width)


@kernel
def _relax(system: Array, level: Array, rhs: Array, x: Array, first: int) -> None:
    """One red-black Gauss-Seidel sweep, from colour `first`. The other colour follows a row behind, for locality."""
    start, height, width = level[0], level[1], level[2]
    for row in range(1, height):
        for lag in range(2):
            i = row - lag
            if 1 <= i < height - 1:
                for at in range(start + i * width + 1 + (i + first + lag) % 2, start + (i + 1) * width - 1, 2):
                    here = np.uintp(at)
                    x[here] = (rhs[here] + _neighbour_sum(system, x, at, width)) * system[INVERSE, here]


@kernel
def _v_cycle(system: Array, layout: Array, rhs: Array, x: Array) -> None:
    """Solve roughly for the finest level's `rhs`: smooth and restrict downward, then prolong and smooth upward."""
    x[:] = 0
    rhs[layout[0, 1] * layout[0, 2] :] = 0
    for level in range(len(layout)):
        _relax(system, layout[level], rhs, x, 0)
        if level + 1 < len(layout):
            start, height, width = layout[level, 0], layout[level, 1], layout[level, 2]
            for i in range(1, height - 1):
                parent = layout[level + 1, 0] + (i + 1) // 2 * layout[level + 1, 2]
                for j in range(1 + i % 2, width - 1, 2):  # the colour that was relaxed last has no residual
                    at = start + i * width + j
                    here = np.uintp(at)
                    rhs[np.uintp(parent + ((j + 1) >> 1))] += (
                        rhs[here] - system[DIAGONAL, here] * x[here] + _neighbour_sum(system, x, at, width)
                    )
    for level in range(len(layout) - 1, -1, -1):
        if level + 1 < len(layout):
            start, height, width = layout[level, 0], layout[level, 1], layout[level, 2]
            for i in range(1, height - 1):
                parent = layout[level + 1, 0] + (i + 1) // 2 * layout[level + 1, 2]
                for j in range(1, width - 1):
                    coarse = x[np.uintp(parent + ((j + 1) >> 1))]
                    x[np.uintp(start + i * width + j)] += COARSE_CORRECTION_GAIN * coarse
        _relax(system, layout[level], rhs, x, 1)
