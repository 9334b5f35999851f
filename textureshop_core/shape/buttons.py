"""Button detection: which of the candidate discs are buttons.

They form a row down the garment, or stand alone on its centre line. A dotted print has such rows too, but all over.
The round parts of a logo lie among other marks.
"""

import cv2
import numpy as np

from ..imaging.arrays import Box, Image, Mask
from .button_candidates import BESIDE, CLEAR, DISTINCT, FURTHER, Discs, propose_discs
from .button_network import GRID_SIZE
from .button_rows import CENTRAL, complete_row, find_best_row

# Lengths are shares of the garment's size.
MAX_ZOOM, MAX_GRID_PIXELS = 1.6, 450_000  # of the network's input. Enlarging more shows it nothing more
FRONT, MIN_FRONT_ODDS = 0.25, 0.5  # the sides are searched only if a disc this near the middle has these log odds
MIN_SIDE_ODDS = -1.8  # of a peak there: no row speaks for a fainter one
MIN_EVIDENCE = 3.5  # of a row, in log odds. Less finds fainter buttons, and parts of a print
MAX_LONE, LONE_RADIUS, MIN_LONE_ODDS = 3, 0.026, 0.4  # the number, size and log odds of buttons that stand in no row
DARK_COST = 1.4  # in log odds, of being darker than the cloth, as the pit of a crease is
MIN_TOP_ODDS, TOP_OFFSET = -1.1, 0.065  # are enough for the topmost light disc this near the middle, if it is
WAIST, BOLD = 0.06, 0.3  # this near the top with this contrast in sRGB, as a waistband's button is,
ZIP_TOP, METAL = 0.3, 0.42  # or this near with this, as a zip's slider is
CLEARANCE, CLUTTER = 0.06, 0.5  # other marks this near a disc, with this share of its area, make it part of a print
MAX_ROW_OFFSET = 0.022  # half the width of a placket
RUNS_PAST = 0.1  # a thin upright line that goes on this far past a disc is no such mark


def find_buttons(colours: Image, marks: Mask, solid: Mask) -> Discs:
    """Find a garment's buttons.

    Args:
        colours: (H, W, 3) sRGB, from 0 to 1.
        marks: (H, W) bool mask of whatever is not cloth.
        solid: (H, W) bool mask of the garment.

    Returns:
        The discs that are buttons. There may be none.
    """
    size, middle = float(solid.sum()) ** 0.5, float(np.nonzero(solid)[1].mean())
    box = Box.around(solid)
    zoom = min(GRID_SIZE / size, MAX_ZOOM, (MAX_GRID_PIXELS / (box.width * box.height)) ** 0.5)
    across = (np.arange(solid.shape[1]) - middle) / size
    discs = propose_discs(colours, solid, np.abs(across) <= FRONT, size, zoom)
    if discs.odds.max(initial=-np.inf) > MIN_FRONT_ODDS:
        for side in (across < -FRONT, across > FRONT):
            discs += propose_discs(colours, solid, side, size, zoom, MIN_SIDE_ODDS)
    row, evidence = find_best_row(discs, middle, size)
    if evidence > MIN_EVIDENCE:
        return complete_row(discs[row], discs[~row], colours, solid, size)
    return discs[_select_lone_buttons(discs, marks, solid, middle, size)]


def _on_bare_cloth(discs: Discs, marks: Mask, size: float) -> Mask:
    """Return (N,) true for the discs that have no other marks to their left and right, as a letter has."""
    bare = np.zeros(len(discs.radius), bool)
    wide = cv2.dilate(marks.astype(np.uint8), np.ones((1, 2 * round(MAX_ROW_OFFSET * size / 3) + 1), np.uint8)) > 0
    wide &= cv2.blur(marks.astype(np.float32), (2 * round(MAX_ROW_OFFSET * size) + 1, 1)) < 0.5
    for k, ((x, y), radius) in enumerate(zip(discs.xy, discs.radius, strict=True)):
        top, bottom = max(0, round(y - FURTHER * radius)), round(y + FURTHER * radius) + 1
        reach = round(RUNS_PAST * size)
        # A placket's edge or a drawstring runs on above or below, further than a letter's stem.
        passing = wide[max(0, top - reach) : top + 1].all(0) | wide[min(bottom, len(wide)) - 1 : bottom + reach].all(0)
        band = marks[top:bottom].sum(0) * ~passing
        away = np.abs(np.arange(len(band)) - x) - BESIDE * radius
        bare[k] = band[(away > 1) & (away < CLEARANCE * size)].sum() < CLUTTER * np.pi * radius**2
    return bare


def _select_lone_buttons(discs: Discs, marks: Mask, solid: Mask, middle: float, size: float) -> Mask:
    """Return (N,) true for a jacket's one button and any like it, or a waistband's button, or a zip's slider."""
    across, down = np.abs(discs.xy - (middle, solid.any(1).argmax())).T / size
    small = (discs.radius < LONE_RADIUS * size) & ((discs.clarity > CLEAR).sum() <= MAX_LONE)
    distinct = discs.clarity > DISTINCT
    lone = small & (discs.odds - DARK_COST * (discs.contrast < 0) > MIN_LONE_ODDS)
    lone[lone] = _on_bare_cloth(discs[lone], marks, size)
    lone &= discs.alike()[lone & (across < CENTRAL)].any(0) & discs.alike()[lone & distinct].any(0)
    # Topstitching or a zip runs beside these, so their place counts instead of bare cloth.
    placed = ((down < WAIST) & (discs.contrast > BOLD)) | ((down < ZIP_TOP) & distinct & (discs.contrast > METAL))
    fasteners = small & placed & (across < TOP_OFFSET) & (discs.odds > MIN_TOP_ODDS)
    lone |= fasteners & (down == down[fasteners].min(initial=np.inf))
    return lone & (lone.sum() <= MAX_LONE)
