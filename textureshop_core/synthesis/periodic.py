"""Tiling a canvas with one unit cell of a lattice, for a plaid that shows only one or two periods."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import blur, pixel_grid
from .layout import SEAM_BAND, Grid, Layout, Patch

EDGE_SAMPLES = 32  # points along each side of the unit cell at which it is compared with the opposite side
ERROR_SIGMA = 1.5  # in grid cells: the width of the band that is compared along a side


def periodic_layout(grid: Grid, source: Image, valid: Mask, basis: Array) -> Layout | None:
    """Repeat the unit cell whose opposite sides agree best.

    Args:
        grid: The canvas's cells.
        source: The source's cells, (h, w, 3) in sRGB.
        valid: bool (h, w), the source cells that may be copied.
        basis: (2, 2), lattice vectors in pixels as columns.

    Returns:
        One patch per unit cell, or None if no whole unit cell is valid.
    """
    corner = _best_corner(grid, source, valid, basis)
    if corner is None:
        return None
    steps = basis / grid.cell[:, None]
    cells = np.floor(np.einsum("ij,hwj->hwi", np.linalg.inv(steps), pixel_grid(grid.shape) - corner)).astype(int)
    outline = np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) @ steps.T + corner
    low, high = cells.min((0, 1)), cells.max((0, 1))
    patches = []
    for j in range(low[1], high[1] + 1):
        for i in range(low[0], high[0] + 1):
            left, top = np.floor(outline.min(0) + steps @ (i, j)).astype(int).tolist()
            width, height = np.ceil(np.ptp(outline, axis=0) + 2).astype(int).tolist()
            box = Box(left, top, width, height).grown(SEAM_BAND).within(Box.of(cells))
            if not box.empty and (taken := (cells[box.slices] == (i, j)).all(2)).any():
                patches.append(Patch(box, -np.rint(basis @ (i, j)).astype(int), taken))
    return Layout(grid, patches)


def _best_corner(grid: Grid, source: Image, valid: Mask, basis: Array) -> Array | None:
    """Return the best unit cell's corner (x, y) in grid cells, or None if none fits."""
    whole, costs = Box.of(valid), np.zeros(valid.shape, np.float32)
    inner = cv2.erode(valid.astype(np.uint8), np.ones((3, 3), np.uint8), borderValue=0).astype(np.float32)
    for across, along in (basis.T, basis.T[::-1]):
        error = blur(np.abs(grid.part(source, whole, across) - source).sum(2), ERROR_SIGMA)
        costs += sum(grid.part(error, whole, along * share) for share in np.linspace(0, 1, EDGE_SAMPLES))
    outline = np.rint(np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) @ (basis / grid.cell[:, None]).T).astype(np.int32)
    cell = cv2.fillConvexPoly(np.zeros(np.ptp(outline, axis=0)[::-1] + 1, np.float32), outline - outline.min(0), 1)
    inside = cv2.filter2D(inner, -1, cell, anchor=tuple((-outline.min(0)).tolist()), borderType=cv2.BORDER_CONSTANT)
    fits = inside > cell.sum() - 0.5
    return (
        np.array(np.unravel_index(np.argmin(np.where(fits, costs, np.inf)), costs.shape)[::-1]) if fits.any() else None
    )
