"""Least squares on a small grid, with each equation a stencil. SciPy would take longer to import than this to run.

A system is (rows, columns, 5, 5): the coefficients that tie each node to those up to two steps away.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..imaging.arrays import Array

REACH = 2
SIDE = 2 * REACH + 1


def apply_stencil(stencil: Array, values: Array) -> Array:
    """Return the stencil's weighted sum at every place where it fits in the (rows, columns) values."""
    return np.einsum("yxij,ij->yx", sliding_window_view(values, stencil.shape), stencil)


def apply_transposed(stencil: Array, values: Array) -> Array:
    """Return the transpose of `apply_stencil`, which spreads each value over the stencil's nodes."""
    return apply_stencil(stencil[::-1, ::-1], np.pad(values, [(side - 1, side - 1) for side in stencil.shape]))


def normal_system(stencil: Array, shape: tuple[int, int], weight: Array | float = 1.0) -> Array:
    """Return the system of the stencil's squares on a grid of `shape`, with a `weight` at each place where it fits."""
    system = np.zeros((*shape, SIDE, SIDE))
    height, width = stencil.shape
    rows, columns = shape[0] - height + 1, shape[1] - width + 1
    for (y, x), tap in np.ndenumerate(stencil):
        ties = system[y : y + rows, x : x + columns, REACH - y : REACH - y + height, REACH - x : REACH - x + width]
        ties += np.multiply.outer(tap * weight, stencil)
    return system


def multiply(system: Array, values: Array) -> Array:
    """Return a system's product with (rows, columns) values."""
    return np.einsum("yxij,yxij->yx", system, sliding_window_view(np.pad(values, REACH), (SIDE, SIDE)))


def solve(system: Array, diagonal: Array | float, right: Array) -> Array:
    """Solve a positive definite system plus a `diagonal`, by block elimination over pairs of rows.

    The blocks are too small for BLAS to share among threads, so the result does not depend on their number.
    """
    rows, columns = right.shape
    diagonal = np.broadcast_to(diagonal, right.shape)
    if columns > rows:
        return solve(system.transpose(1, 0, 3, 2), diagonal.T, right.T).T
    count, size = -(-rows // REACH), REACH * columns
    # Each block row holds its ties to the block before, to itself and to the next, with a margin of columns.
    ties = np.zeros((count * REACH, columns, 3 * REACH, columns + 2 * REACH))
    y, x, i, j = np.ogrid[:rows, :columns, :SIDE, :SIDE]
    ties[y, x, y % REACH + i, x + j] = system
    blocks = ties[..., REACH:-REACH].reshape(count, size, 3, size)
    padding = (0, count * REACH - rows), (0, 0)
    blocks[:, np.arange(size), 1, np.arange(size)] += np.pad(diagonal, padding, constant_values=1).reshape(count, size)
    eliminated = [np.zeros((size, size + 1))]
    for block, pull in zip(blocks, np.pad(right, padding).reshape(count, size), strict=True):
        carried = block[:, 0] @ eliminated[-1]
        sides = np.column_stack([block[:, 2], pull - carried[:, -1]])
        eliminated.append(np.linalg.solve(block[:, 1] - carried[:, :-1], sides))
    solution = [np.zeros(size)]
    for each in eliminated[:0:-1]:
        solution.append(each[:, -1] - each[:, :-1] @ solution[-1])
    return np.reshape(solution[:0:-1], (-1, columns))[:rows]
