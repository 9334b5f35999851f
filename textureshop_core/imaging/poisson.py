"""The Poisson solver: the field whose steps between pixels best match wanted steps, on any weighted grid.

Conjugate gradients, preconditioned by a multigrid that merges 2 x 2 pixels. Merging adds up the links, so holes, cuts
and islands need no special handling.
"""

import numpy as np

from .arrays import Array, Mask
from .compiled import kernel

COARSE_GAIN = 1.7  # merged pixels are stiffer than the smooth field they stand for; under 2 keeps the cycle stable
MAX_STEPS = 200


def links_within(mask: Mask) -> tuple[Array, Array]:
    """Return weights of 1 for the links to the right, (H, W-1), and downward, (H-1, W), that stay in a bool mask."""
    return (mask[:, 1:] & mask[:, :-1]).astype(np.float32), (mask[1:] & mask[:-1]).astype(np.float32)


class PoissonSolver:
    """Minimises sum(link * (step of x - wanted step)²) + sum(anchor * (x - held)²).

    `across` (H, W-1) and `down` (H-1, W) weigh the links, and `anchor` (H, W) how firmly each pixel is held.
    """

    def __init__(self, across: Array, down: Array, anchor: Array | float = 0.0) -> None:
        self._across, self._down = across, down
        self._shape = across.shape[0], down.shape[1]
        self._anchor = np.broadcast_to(anchor, self._shape)
        # A border of zeros lets the kernels ignore the frame's edge.
        right = np.pad(across.astype(np.float64), ((1, 1), (1, 2)))
        below = np.pad(down.astype(np.float64), ((1, 2), (1, 1)))
        # The small constant settles the level of an island that nothing holds.
        held = np.pad(self._anchor.astype(np.float64) + 1e-10, 1)
        self._levels: list[tuple[Array, Array, Array]] = []
        while True:
            diagonal = held + right + below + np.roll(right, 1, 1) + np.roll(below, 1, 0)
            self._levels.append((right, below, diagonal))
            if max(held.shape) <= 4:
                break
            right, below = _blocks(right)[:, :, :, 1].sum(1), _blocks(below)[:, 1].sum(2)
            right, below, held = (np.pad(a, 1) for a in (right, below, _blocks(held).sum((1, 3))))

    def solve(
        self, step_across: Array | float, step_down: Array | float, held: Array | float = 0.0,
        *, start: Array | None = None, tolerance: float = 1e-4,
    ) -> Array:
        """Return the (H, W) float32 field; `tolerance` is relative to the error of an all-zero field."""
        load = np.zeros((self._shape[0] + 2, self._shape[1] + 2))
        inner = load[1:-1, 1:-1]
        inner += self._anchor * held
        flow = self._across * step_across
        inner[:, 1:] += flow
        inner[:, :-1] -= flow
        flow = self._down * step_down
        inner[1:] += flow
        inner[:-1] -= flow
        x = np.zeros_like(load) if start is None else np.pad(start.astype(np.float64), 1)
        goal, product = tolerance**2 * _dot(load, load), np.zeros_like(load)
        _multiply(*self._levels[0], x, product)
        residual, direction, fit = load - product, np.zeros_like(load), 1.0
        for _ in range(MAX_STEPS):
            if _dot(residual, residual) <= goal:
                break
            correction = self._cycle(0, residual)
            previous, fit = fit, _dot(residual, correction)
            direction *= fit / previous
            direction += correction
            _multiply(*self._levels[0], direction, product)
            curvature = _dot(direction, product)
            if curvature <= 0 or fit <= 0:
                break
            _advance(x, residual, direction, product, fit / curvature)
        return x[1:-1, 1:-1].astype(np.float32)

    def _cycle(self, depth: int, load: Array) -> Array:
        level, x = self._levels[depth], np.zeros_like(load)
        _relax(*level, load, x, 0)
        if depth + 1 < len(self._levels):
            coarse = np.zeros_like(self._levels[depth + 1][2])
            _restrict(*level, load, x, coarse)
            _prolong(self._cycle(depth + 1, coarse), x, COARSE_GAIN)
        _relax(*level, load, x, 1)
        return x


def _blocks(padded: Array) -> Array:
    inner = padded[1:-1, 1:-1]
    inner = np.pad(inner, ((0, inner.shape[0] % 2), (0, inner.shape[1] % 2)))
    return inner.reshape(inner.shape[0] // 2, 2, inner.shape[1] // 2, 2)


@kernel
def _dot(a: Array, b: Array) -> float:
    # BLAS would add in an order that depends on its thread count.
    columns = np.zeros(a.shape[1])
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            columns[j] += a[i, j] * b[i, j]
    return columns.sum()


@kernel
def _pull(right: Array, below: Array, x: Array, i: int, j: int) -> float:
    return (right[i, j] * x[i, j + 1] + right[i, j - 1] * x[i, j - 1]
            + below[i, j] * x[i + 1, j] + below[i - 1, j] * x[i - 1, j])


@kernel
def _multiply(right: Array, below: Array, diagonal: Array, x: Array, out: Array) -> None:
    for i in range(1, x.shape[0] - 1):
        for j in range(1, x.shape[1] - 1):
            out[i, j] = diagonal[i, j] * x[i, j] - _pull(right, below, x, i, j)


@kernel
def _relax(right: Array, below: Array, diagonal: Array, load: Array, x: Array, first: int) -> None:
    """One red-black Gauss-Seidel sweep, starting with colour `first`."""
    for colour in (first, 1 - first):
        for i in range(1, x.shape[0] - 1):
            for j in range(1 + (i + colour) % 2, x.shape[1] - 1, 2):
                x[i, j] = (load[i, j] + _pull(right, below, x, i, j)) / diagonal[i, j]


@kernel
def _restrict(right: Array, below: Array, diagonal: Array, load: Array, x: Array, coarse: Array) -> None:
    # The colour that was relaxed last has no residual.
    for i in range(1, x.shape[0] - 1):
        for j in range(1 + i % 2, x.shape[1] - 1, 2):
            coarse[(i + 1) >> 1, (j + 1) >> 1] += load[i, j] - diagonal[i, j] * x[i, j] + _pull(right, below, x, i, j)


@kernel
def _prolong(coarse: Array, x: Array, gain: float) -> None:
    for i in range(1, x.shape[0] - 1):
        for j in range(1, x.shape[1] - 1):
            x[i, j] += gain * coarse[(i + 1) >> 1, (j + 1) >> 1]


@kernel
def _advance(x: Array, residual: Array, direction: Array, product: Array, step: float) -> None:
    for i in range(x.shape[0]):
        for j in range(x.shape[1]):
            x[i, j] += step * direction[i, j]
            residual[i, j] -= step * product[i, j]
