"""Synthetic contact shadows and seams between a garment's panels, for photos that do not show the real ones."""

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import (
    blur,
    central_differences,
    dilate_mask,
    distance_inside,
    inpaint_pull_push,
    nearest_in_mask,
    resize,
    smoothstep,
)
from .kinds import SLEEVES, PanelKind
from .layout import PanelLayout

# Widths are shares of the garment's size, and depths are in log brightness for a step of one layer.
EDGE = 0.002  # the sigma of a panel's edge
SHADOWS = (0.006, 0.7), (0.02, 0.65)  # on the lower of two panels: a tight one, and a soft one
DROP = 0.8  # of a shadow's width: how far it falls away from the light
MAX_DEPTH = 0.8  # the limit that overlapping shadows approach
ROLL = 0.004, 0.25  # the upper panel's edge is rounded, so it is lighter toward the light and darker away from it
SIDE_LIGHT = 0.4, 0.9  # how far the light is taken to lie to one side, beside 1 for its height
UNEVEN = 0.02, 0.35  # a panel lifts and settles along its seam: the sigma of those waves, and their share of the shade
CUFF_ROUNDING = 0.5  # the shade at a cuff's outline, where it turns away round the wrist
OPENING = 0.03, 0.2  # the inside darkens over this distance from the top of the neck
ANTIALIAS_SIGMA = 0.8  # in pixels of the layout: the sigma that smooths the steps of a border
GROOVES = (0.001, 0.36), (0.009, 0.13)  # the sigma and depth of a seam's line, and of the cloth that dips toward it
SEWN_ON_LAYER = 0.45  # how far a placket or pocket stands out, in the units of LAYERS
LAYERS = {  # how far each kind stands out from the body
    PanelKind.LEFT_COLLAR: 1.6,
    PanelKind.RIGHT_COLLAR: 1.6,
    PanelKind.LEFT_SLEEVE: 0.4,
    PanelKind.RIGHT_SLEEVE: 0.4,
    PanelKind.CUFF: 0.0,
    PanelKind.NECKBAND: 0.6,
    PanelKind.INSIDE: -0.8,
    PanelKind.SKIRT: -0.6,
    PanelKind.WAISTBAND: -0.3,
}
FULL_SIDE_LIGHT = 0.1  # the left-right imbalance of log shading at which the light lies furthest to one side


def draw_panel_shadows(layout: PanelLayout, log_shading: Array) -> Array:
    """Draw the shadows that panels cast on each other, treating them as layers of different heights.

    Args:
        layout: The garment's panels.
        log_shading: (H, W) the garment's own, on a grid that covers the layout. It shows which side the light is on.

    Returns:
        (H, W) log shading to add.
    """
    shape = log_shading.shape
    inside = resize(layout.kinds > 0, shape)
    size = float(inside.sum()) ** 0.5
    layers = np.array([LAYERS.get(kind, 0.0) for kind in PanelKind], np.float32)[layout.kinds]
    layers = inpaint_pull_push(layers + SEWN_ON_LAYER * layout.sewn_on, layout.kinds > 0)
    height = resize(blur(layers, ANTIALIAS_SIGMA), shape, smooth=True)
    direction = _shadow_direction(log_shading, inside)
    shade = np.zeros(shape, np.float32)
    for width, depth in SHADOWS:
        x, y = (round(DROP * width * size * part) for part in direction)
        cast = blur(height, width * size).take(np.arange(shape[0]) - y, 0, mode="clip")
        shade += depth * (cast.take(np.arange(shape[1]) - x, 1, mode="clip") - height).clip(0)
    dx, dy = central_differences(blur(height, ROLL[0] * size))
    roll = ROLL[1] * np.tanh(2 * ROLL[0] * size * (direction[0] * dx + direction[1] * dy))
    shade = MAX_DEPTH * np.tanh(shade * _unevenness(shape, size) / MAX_DEPTH)
    shade += resize(_cuff_shade(layout.kinds), shape)
    return (roll - shade - _neck_shadow(layout.kinds, shape, size)).astype(np.float32)


def draw_seam_grooves(layout: PanelLayout, shade: Array) -> Array:
    """Return the log shading that makes each border between panels a seam, less what `shade` (H, W) has there.

    Where a print breaks with no seam to be seen, it looks torn.
    """
    inside = layout.kinds > 0
    pieces = (layout.kinds + len(PanelKind) * layout.sewn_on)[nearest_in_mask(inside)]
    size = float(inside.sum() * shade.size / inside.size) ** 0.5
    # The slope of a smoothed panel is a line of unit mass along its border, and each border has two panels.
    border = (
        np.sum(
            [np.hypot(*central_differences(blur(pieces == piece, ANTIALIAS_SIGMA))) for piece in np.unique(pieces)], 0
        )
        / 2
    )
    scale = len(shade) / len(pieces)
    border, groove = resize(border, shade.shape, smooth=True).clip(0), np.zeros_like(shade)
    for width, depth in GROOVES:
        sigma = np.hypot(width * size / scale, ANTIALIAS_SIGMA)
        groove += np.float32(depth * sigma * np.sqrt(2 * np.pi)) * blur(border, width * size)
    return -groove * (1 - smoothstep(-blur(shade, 2 * EDGE * size), 0, 2 * GROOVES[0][1]))


def _shadow_direction(log_shading: Array, inside: Mask) -> tuple[float, float]:
    """Return the way (x, y) that shadows fall: down, and toward the garment's darker side."""
    columns = np.arange(log_shading.shape[1]) - np.average(np.arange(log_shading.shape[1]), weights=inside.sum(0))
    lean = float((log_shading * inside * np.sign(columns)).sum() / inside.sum())
    return float(-np.copysign(np.interp(abs(lean), (0, FULL_SIDE_LIGHT), SIDE_LIGHT), lean)), 1.0


def _unevenness(shape: tuple[int, ...], size: float) -> Array:
    """Return a smooth gain about 1, which is the same each time."""
    cells = [int(side / (2 * UNEVEN[0] * size)) + 2 for side in shape]
    return 1 + UNEVEN[1] * resize(np.random.default_rng(0).uniform(-1, 1, cells), shape, smooth=True)


def _cuff_shade(kinds: Array) -> Array:
    """Return the log shade (H, W) that rounds each cuff."""
    cuffs = kinds == PanelKind.CUFF
    if not cuffs.any():
        return np.zeros(kinds.shape, np.float32)
    depth = distance_inside(np.isin(kinds, [PanelKind.CUFF, *SLEEVES])) * cuffs
    return CUFF_ROUNDING * np.square(1 - depth / depth.max()) * dilate_mask(cuffs, 1)


def _neck_shadow(kinds: Array, shape: tuple[int, ...], size: float) -> Array:
    """Return the log shade inside the neck. The rim of the back still catches the light."""
    depth = resize(distance_inside(kinds > 0), shape) * (shape[0] / len(kinds))
    return (
        OPENING[1]
        * blur(resize(kinds == PanelKind.INSIDE, shape), EDGE * size)
        * smoothstep(depth, 0, 2 * OPENING[0] * size)
    )
