"""Parting sleeves from the body's lattice, where a check is so large that a sleeve holds one or two columns of it.

Growth steps from the body onto a sleeve that hangs beside it, since both ends of that link match. But the sleeve's rows
are out of step with the body's, so a whole run of such links slips sideways from where their ends' own frames point.
"""

import numpy as np

from ..imaging.arrays import Array
from .growth import GrownLattice
from .tile_matching import TileMatcher

MAX_POINTS = 250  # in a finer lattice a sleeve has whole tiles, and is found as a piece
MIN_SLIP = 0.11  # in tiles, sideways: the median over a seam's links
MIN_ROWS, MAX_COLUMNS = 3, 2  # of a sleeve
NEAR_OUTLINE = 0.6  # the share of its points that must be
MIN_SCORE = 0.72  # the median of its points: beyond a poorer seam, growth has only run off the pattern


def part_sleeves(matcher: TileMatcher, body: GrownLattice) -> list[GrownLattice]:
    """Return the lattice without any sleeve at either side of it, and then each sleeve."""
    sleeves = []
    for side in (-1, 1) if len(body.cells) < MAX_POINTS else ():
        if (is_sleeve := _find_sleeve(matcher, body, side)) is not None:
            sleeves.append(_with_two_columns(body.subset(is_sleeve), body, -side))
            body = body.subset(~is_sleeve)
    return [body, *sleeves]


def _find_sleeve(matcher: TileMatcher, grown: GrownLattice, side: int) -> Array | None:
    """Return which points (N,) lie beyond the seam that slips most, near one `side` (-1 or 1) of the columns."""
    starts, ends = grown.lattice.links((side, 0))
    bases = (grown.frames[starts, :, :2] + grown.frames[ends, :, :2]) / 2
    slips = np.einsum("nij,nj->ni", np.linalg.pinv(bases), grown.frames[ends, :, 2] - grown.frames[starts, :, 2])[:, 1]
    columns, best, most = side * grown.cells[:, 0], None, MIN_SLIP
    for first in range(columns.max(), columns.max() - MAX_COLUMNS, -1):
        seam, beyond = slips[columns[ends] == first], columns >= first
        slip = abs(np.median(seam)) if len(seam) >= MIN_ROWS and 2 * beyond.sum() < len(beyond) else 0
        is_matched = slip > most and np.median(grown.scores[beyond]) > MIN_SCORE
        if is_matched and _is_near_outline(matcher, grown.frames[beyond]).mean() > NEAR_OUTLINE:
            best, most = beyond, slip
    return best


def _is_near_outline(matcher: TileMatcher, frames: Array) -> Array:
    """Tell for frames (N, 2, 3) whether the selection ends within a tile to their left or right, inside the image."""
    places = frames[..., 2] + np.multiply.outer((-1, 1), frames[..., 0])
    x, y = np.moveaxis(np.rint(places).clip(0, np.array(matcher.inside.shape[::-1]) - 1).astype(int), 2, 0)
    return ~matcher.inside[y, x].all(0)


def _with_two_columns(sleeve: GrownLattice, body: GrownLattice, inward: int) -> GrownLattice:
    """Give a lone column a neighbour toward the body, so that it has tiles. They are the body's, turned."""
    if np.ptp(sleeve.cells[:, 0]):
        return sleeve
    across, down = np.median(body.frames[..., :2], 0).T @ (1, 1j)
    turn = np.median(sleeve.frames[..., 1], 0) @ (1, 1j) / down
    step, beside = across * turn / abs(turn), sleeve.frames.copy()
    beside[..., 0] = step.real, step.imag
    beside[..., 2] += inward * beside[..., 0]
    cells = np.vstack([sleeve.cells, sleeve.cells + np.array([inward, 0])])
    return GrownLattice(cells, np.vstack([sleeve.frames, beside]), np.tile(sleeve.scores, 2))
