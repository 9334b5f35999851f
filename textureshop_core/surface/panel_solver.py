"""Integrating steps on the fabric into positions, one panel at a time.

No link joins two panels, so each is a Poisson problem of its own. Solved together they take about three times as many
iterations, since the solver's coarser levels merge pixels from both sides of a seam.
"""

from itertools import product

import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.poisson import PoissonSolver
from ..imaging.threads import parallel_map

MOST_SEPARATE = 8  # of the largest panels. The rest share one solver, since each costs some time to set up


class PanelSolver:
    """Minimises the error of complex positions, as `PoissonSolver` does for a real field.

    Args:
        labels: (h, w), the panels from 1, and 0 outside.
        across: (h, w - 1) weights of the links to the right, which are 0 between panels.
        down: (h - 1, w) the same for the links downward.
        anchor: the weight that holds each pixel to its first guess.
    """

    def __init__(self, labels: Array, across: Array, down: Array, anchor: float) -> None:
        areas = np.bincount(labels.ravel())[1:]
        largest = np.argsort(-areas, kind="stable")[:MOST_SEPARATE]
        group_of = np.full(len(areas) + 1, MOST_SEPARATE + 1, np.uint8)
        group_of[0], group_of[largest + 1] = 0, np.arange(len(largest)) + 1
        groups = group_of[labels]
        self._parts: list[tuple[Box, Mask, PoissonSolver]] = []
        for group in range(1, int(group_of.max()) + 1):
            box = Box.around(groups == group)
            if not box.empty:
                own = groups[box.slices] == group
                weights = _links_in(box, across, down)
                self._parts.append((box, own, PoissonSolver(weights[0] * own[:, 1:], weights[1] * own[1:], anchor)))

    def solve(self, across: Array, down: Array, start: Array, tolerance: float) -> Array:
        """Return positions (h, w) whose differences best match the steps along the links. All are complex.

        `start` is the first guess, which is also returned outside the panels.
        """
        position = start.astype(np.complex64)

        def solve_part(job: tuple[tuple[Box, Mask, PoissonSolver], str]) -> None:
            (box, own, solver), axis = job
            guess = getattr(start, axis)[box.slices] * own
            steps = _links_in(box, getattr(across, axis), getattr(down, axis))
            solved = solver.solve(*steps, guess, start=guess, tolerance=tolerance)
            np.copyto(getattr(position, axis)[box.slices], solved, where=own)

        parallel_map(solve_part, product(self._parts, ("real", "imag")))
        return position


def _links_in(box: Box, across: Array, down: Array) -> tuple[Array, Array]:
    return across[box._replace(width=box.width - 1).slices], down[box._replace(height=box.height - 1).slices]
