"""Flattening a garment whose panels are known: each panel's shape, rotation and position on the fabric."""

import numpy as np

from ..imaging.arrays import Array, Box
from ..imaging.resample import pixel_grid
from ..panels.kinds import PanelKind
from ..panels.layout import PanelLayout
from ..shape.normals import normals_from_tilts
from ..shape.occlusion_boundaries import OcclusionBoundaries
from .flattening import Flattening, flatten, flatten_over_body, panel_shifts
from .guide import Panels
from .labels import connected_areas, label_means

FRONT_KINDS = (PanelKind.BODY, PanelKind.SKIRT)
# Shifts on the fabric, u + iv, in the garment's size. A tailor matches what is sewn on to the body, but never exactly.
SEWN_ON_MISMATCH = 0.005 + 0.008j
ROW_OFFSETS = {  # the same for left and right, so that their rows line up
    PanelKind.LEFT_SLEEVE: 0.043,
    PanelKind.RIGHT_SLEEVE: 0.043,
    PanelKind.CUFF: 0.107,
    PanelKind.WAISTBAND: 0.071,
    PanelKind.INSIDE: 0.137,
}


def flatten_garment(
    layout: PanelLayout,
    normals: Array,
    panels: Panels,
    occlusions: OcclusionBoundaries | None = None,
    *,
    exact: bool = False,
) -> Flattening:
    """Parameterize each panel in its own grain, and arrange the panels on the fabric. This is not in the paper.

    Args:
        layout: the panels' kinds and the smooth body, on the working grid.
        normals: (h, w, 3) unit normals, folds included.
        panels: the cuts and the grain.
        occlusions: the occlusion boundaries, if any.
        exact: whether the normals alone decide each panel's shape, so that the layout only rotates it.

    Returns:
        Positions in grid pixels from the middle of the garment's front.
    """
    if exact:
        flattening = _rotate_to_layout(flatten(normals, panels, occlusions), layout, panels)
    else:
        flattening = flatten_over_body(layout.steps, normals_from_tilts(layout.tilts), normals, panels, occlusions)
    return Flattening(_arrange_panels(flattening.position, layout, panels), flattening.turn)


def _rotate_to_layout(flattening: Flattening, layout: PanelLayout, panels: Panels) -> Flattening:
    """Rotate each panel that has no grain stroke to the layout's mean direction."""
    right, down = layout.steps
    turn = np.exp(1j * np.angle(label_means((right - 1j * down) * flattening.turn.conj(), panels.labels)))
    turn[np.isin(panels.labels, panels.labels[panels.grain != 0])] = 1
    return Flattening(flattening.position * turn, flattening.turn * turn)


def _arrange_panels(position: Array, layout: PanelLayout, panels: Panels) -> Array:
    """Slide each panel so that the pattern is centred on the front, and on every other piece by itself."""
    labels, inside = panels.labels, panels.labels > 0
    size, bounds = float(inside.sum()) ** 0.5, Box.around(inside)
    votes = np.bincount((labels * len(PanelKind) + layout.kinds).ravel(), minlength=(labels.max() + 1) * len(PanelKind))
    kinds = votes.reshape(-1, len(PanelKind)).argmax(1)[labels]  # a guide may have moved a seam
    pieces = connected_areas(kinds, inside)

    x, y = np.moveaxis(pixel_grid(labels.shape), 2, 0)
    row_offsets = size * np.array([ROW_OFFSETS.get(kind, 0.0) for kind in PanelKind], np.float32)[kinds]
    is_front = np.array([kind in FRONT_KINDS for kind in PanelKind])[kinds]
    u = np.where(is_front, layout.across, x - label_means(x, pieces).real)
    position = position + label_means(u + 1j * (y - bounds.y - bounds.height / 2 + row_offsets) - position, labels)
    shifts = panel_shifts(panels, pieces) + size * SEWN_ON_MISMATCH * layout.sewn_on
    return (position + shifts).astype(np.complex64)
