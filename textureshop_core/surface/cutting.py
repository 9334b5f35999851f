"""Where on the fabric each panel of a garment is cut, and which way round."""

import numpy as np

from ..imaging.arrays import Array, Box
from ..imaging.resample import pixel_grid
from ..panels.kinds import Kind
from ..panels.layout import Layout
from ..shape.normals import of_tilts
from ..shape.overhangs import Overhangs
from .guide import Panels, connected_areas
from .wrap import Flattening, flatten, flatten_along, label_means, panel_shifts

FRONT = (Kind.BODY, Kind.SKIRT)
# Shifts on the fabric, u + iv, in the garment's size. A tailor matches what is sewn on to the body, but never exactly.
SEWN_ON_MISMATCH = 0.005 + 0.008j
ROW_OFFSETS = {  # the same for left and right, so that their rows line up
    Kind.LEFT_SLEEVE: 0.043,
    Kind.RIGHT_SLEEVE: 0.043,
    Kind.CUFF: 0.107,
    Kind.WAISTBAND: 0.071,
    Kind.INSIDE: 0.137,
}


def flatten_garment(
    layout: Layout, normals: Array, panels: Panels, overhangs: Overhangs | None = None, *, exact: bool = False
) -> Flattening:
    """Lay each panel flat, in its own grain. Positions are in grid pixels from the middle of the garment's front.

    `exact` normals decide each panel's shape alone, and the layout only turns it.
    """
    if exact:
        flattening = _turned(flatten(normals, panels, overhangs), layout, panels)
    else:
        flattening = flatten_along(layout.steps, of_tilts(layout.tilts), normals, panels, overhangs)
    return Flattening(_arranged(flattening.position, layout, panels), flattening.turn)


def _turned(flattening: Flattening, layout: Layout, panels: Panels) -> Flattening:
    """Turn each panel that has no grain stroke to the layout's mean direction."""
    right, down = layout.steps
    turn = np.exp(1j * np.angle(label_means((right - 1j * down) * flattening.turn.conj(), panels.labels)))
    turn[np.isin(panels.labels, panels.labels[panels.grain != 0])] = 1
    return Flattening(flattening.position * turn, flattening.turn * turn)


def _arranged(position: Array, layout: Layout, panels: Panels) -> Array:
    """Slide each panel so that the pattern is centred on the front, and on every other piece by itself."""
    labels, inside = panels.labels, panels.labels > 0
    size, bounds = float(inside.sum()) ** 0.5, Box.around(inside)
    votes = np.bincount((labels * len(Kind) + layout.kinds).ravel(), minlength=(labels.max() + 1) * len(Kind))
    kinds = votes.reshape(-1, len(Kind)).argmax(1)[labels]  # a guide may have moved a seam
    pieces = connected_areas(kinds, inside)

    x, y = np.moveaxis(pixel_grid(labels.shape), 2, 0)
    row_offsets = size * np.array([ROW_OFFSETS.get(kind, 0.0) for kind in Kind])[kinds]
    u = np.where(np.isin(kinds, FRONT), layout.across, x - label_means(x, pieces).real)
    position = position + label_means(u + 1j * (y - bounds.y - bounds.height / 2 + row_offsets) - position, labels)
    shifts = panel_shifts(panels, pieces) + size * SEWN_ON_MISMATCH * layout.sewn_on
    return (position + shifts).astype(np.complex64)
