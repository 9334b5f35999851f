"""Telling whether a link that crosses a crease spans one tile or two.

Inside a crease a tile may be squeezed to a sixth of its width, which no affine window matches. So the strip along the
link is matched to the tile by dynamic time warping.
"""

import numpy as np

from ..imaging.arrays import Array
from ..imaging.compiled import kernel
from .tile_matching import TILE_SAMPLES, TileMatcher

STRIP_SAMPLES = 2 * TILE_SAMPLES  # along the link, and along one tile
MAX_SQUEEZE = 9  # tile samples per link sample
# Costs of the warp, in units of the tile's variance. Lower ones follow tighter creases, but match anything.
STRETCH_COST = 0.35
SQUEEZE_COST = 0.002  # times the square of the samples skipped
BRIGHTNESS_WEIGHT = 0.15  # of a column's mean brightness; low because a crease is dark
TWO_TILE_MARGIN = 0.88  # two tiles must cost less than this share of one; higher invents tiles


def find_hidden_point(
    matcher: TileMatcher, start: Array, end: Array, step: tuple[int, int], tile: Array
) -> float | None:
    """Find a lattice point that a crease hides between two frames.

    Args:
        matcher: The image.
        start: The frame (2, 3) at which the link begins.
        end: The frame at which it ends.
        step: The link's direction, as a unit step (di, dj).
        tile: The template, (TILE_SAMPLES, TILE_SAMPLES, 3).

    Returns:
        The hidden point's position along the link, from 0 to 1, or None if the link spans only one tile.
    """
    axis = abs(step[1])
    frame = np.column_stack([end[:, 2] - start[:, 2], (start + end)[:, 1 - axis] / 2, start[:, 2]])
    strip = matcher.strip(frame, STRIP_SAMPLES + 1)
    if strip is None:
        return None
    columns = (tile if axis else tile.swapaxes(0, 1))[sum(step) * np.arange(2 * TILE_SAMPLES + 2) % TILE_SAMPLES]
    # Two tiles, at twice the template's resolution.
    columns = np.stack([columns[:-1], (columns[:-1] + columns[1:]) / 2], 1).reshape(-1, TILE_SAMPLES, 3)
    columns = columns[: 2 * STRIP_SAMPLES + 1]
    observed, template = (_remove_shading(part) for part in (strip, columns))
    costs = (observed**2).sum(1)[:, None] + (template**2).sum(1) - 2 * np.einsum("ak,bk->ab", observed, template)
    totals, crossing = _time_warp(costs / ((template**2).sum(1).mean() + 1e-9))
    return crossing / STRIP_SAMPLES if totals[2 * STRIP_SAMPLES] < TWO_TILE_MARGIN * totals[STRIP_SAMPLES] else None


def _remove_shading(columns: Array) -> Array:
    """Flatten each column, without the mean colour and most of the column's own brightness."""
    columns = columns - columns.mean((0, 1))
    columns[..., 0] -= (1 - BRIGHTNESS_WEIGHT) * columns[..., 0].mean(1, keepdims=True)
    return columns.reshape(len(columns), -1)


@kernel
def _time_warp(costs: Array) -> tuple[Array, float]:
    """Return the least cost of ending at each tile sample, and where the path to the last passes the middle one."""
    totals, crossings = np.full(costs.shape, np.inf), np.zeros(costs.shape)
    totals[0, 0] = 0
    for i in range(1, costs.shape[0]):
        for j in range(costs.shape[1]):
            for advance in range(min(j, MAX_SQUEEZE) + 1):
                penalty = SQUEEZE_COST * (advance - 1) ** 2 if advance else STRETCH_COST
                total = totals[i - 1, j - advance] + costs[i, j] + penalty
                if total < totals[i, j]:
                    totals[i, j] = total
                    crossings[i, j] = i - 0.5 if j - advance < STRIP_SAMPLES <= j else crossings[i - 1, j - advance]
    return totals[-1], crossings[-1, -1]
