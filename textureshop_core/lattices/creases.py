"""Telling whether a link that crosses a crease spans one tile or two.

Inside a crease a tile may be squeezed to a sixth of its width, which no affine window matches. So the strip along the
link is matched to the tile by dynamic time warping.
"""

import numpy as np

from ..imaging.arrays import Array
from ..imaging.compiled import kernel
from .windows import SIDE, Target

SAMPLES = 2 * SIDE  # along the link, and along a tile
STEEPEST = 9  # tile samples to a link sample
STALLING, HURRYING = 0.35, 0.002  # what stretching, and each step of squeezing, costs, in the tile's variance
SHADE = 0.15  # of a column's mean brightness that counts, since a crease is dark
CLEARLY = 0.88  # of one tile's cost, that two must stay under


def hidden_point(target: Target, start: Array, end: Array, step: tuple[int, int], tile: Array) -> float | None:
    """Return how far along the link between two frames another point lies, or None if none does."""
    axis = abs(step[1])
    frame = np.column_stack([end[:, 2] - start[:, 2], (start + end)[:, 1 - axis] / 2, start[:, 2]])
    strip = target.strip(frame, SAMPLES + 1)
    if strip is None:
        return None
    columns = (tile if axis else tile.swapaxes(0, 1))[sum(step) * np.arange(2 * SIDE + 2) % SIDE]
    columns = np.stack([columns[:-1], (columns[:-1] + columns[1:]) / 2], 1).reshape(-1, SIDE, 3)[: 2 * SAMPLES + 1]
    seen, wanted = (_unshaded(part) for part in (strip, columns))
    costs = ((seen**2).sum(1)[:, None] + (wanted**2).sum(1) - 2 * np.einsum("ak,bk->ab", seen, wanted))
    totals, crossing = _warp(costs / ((wanted**2).sum(1).mean() + 1e-9))
    return crossing / SAMPLES if totals[2 * SAMPLES] < CLEARLY * totals[SAMPLES] else None


def _unshaded(columns: Array) -> Array:
    columns = columns - columns.mean((0, 1))
    columns[..., 0] -= (1 - SHADE) * columns[..., 0].mean(1, keepdims=True)
    return columns.reshape(len(columns), -1)


@kernel
def _warp(costs: Array) -> tuple[Array, float]:
    """Return the least cost of ending at each tile sample, and where the path to the last passes the middle one."""
    totals, crossings = np.full(costs.shape, np.inf), np.zeros(costs.shape)
    totals[0, 0] = 0
    for i in range(1, costs.shape[0]):
        for j in range(costs.shape[1]):
            for advance in range(min(j, STEEPEST) + 1):
                total = (
                    totals[i - 1, j - advance] + costs[i, j] + (HURRYING * (advance - 1) ** 2 if advance else STALLING)
                )
                if total < totals[i, j]:
                    totals[i, j] = total
                    crossings[i, j] = i - 0.5 if j - advance < SAMPLES <= j else crossings[i - 1, j - advance]
    return totals[-1], crossings[-1, -1]
