"""Button detection: of the discs that the button network proposes, those that form a row down the garment.

A dotted print also has rows of discs, but all over. The round parts of a logo lie among other marks.
"""

from dataclasses import dataclass
from itertools import product

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import distance_inside, interpolate_at, resize, scaled_shape
from .button_network import GRID_SIZE, propose_buttons
from .trim_matting import colour_distance

# Lengths are shares of the garment's size, and contrasts are distances in sRGB, unless they say otherwise.
MAX_ZOOM, MAX_GRID_PIXELS = 1.6, 400_000  # of the network's input. Enlarging more shows it nothing more
RAYS = 16  # samples round each ring
COMPASS = np.column_stack([function(2 * np.pi * np.arange(RAYS) / RAYS) for function in (np.cos, np.sin)])
NUDGE, RADIUS_TRIALS = 0.22, (0.85, 1.0, 1.15)  # in the network's radii: the centres and sizes that are tried
RIM = 0.2  # in radii: how far to either side of a circle its step is measured
FACE, EDGE, BESIDE, FURTHER = 0.35, 0.7, 1.45, 2.3  # rings about a disc's centre, in radii
NOISE = 0.008  # added to the cloth's unevenness, so that a faint disc on clean cloth is not clear
DISTINCT, CLEAR = 1.5, 3.0  # a disc's clarity: enough to count in a row, and enough by itself
DISTINCT_ODDS = 1.5  # the log odds that a distinct disc gains for a unit of contrast
SAME_RADIUS = 1.8  # the greatest ratio between two buttons of one set
SAME_COLOUR, SAME_LIGHT = 0.16, 1.7  # the greatest difference between their faces, once light of this ratio is allowed

# A row's evidence is a sum of log odds: its discs' own, over those of chance, less these costs.
CHANCE = -2.0  # the log odds that wrinkles and a pattern reach here and there
MIN_END_ODDS = -1.0  # of its first and last disc. A fainter one counts only between two others
SPACING = (0.05, 0.5)  # between neighbours
MAX_SLOPE, SLOPE_COST = 1.0, 6.0  # of a link from the vertical, and the cost of a unit of that slope
BEND_COST, UNEVEN_COST = 6.0, 4.0  # of a unit of change from one link to the next: in slope, and in log length
SKIP_COST = 1.0  # of a link twice as long as its neighbour, which passes a hidden button
LINK_COST = 0.5
CENTRAL, OFF_CENTRE_COST = 0.13, 1.5  # a disc costs nothing this near the garment's middle, and this at twice as far
PAIR_COST = 1.5  # of a row of only two, whose straightness and spacing prove nothing
MIN_EVIDENCE = 3.5  # less finds fainter buttons, and parts of a print
SUPPORTING_ODDS = 1.4  # from which a like disc outside the row adds to its evidence
SPARE = 2  # a garment may have this many more like its row's buttons than the row has. More are a print
RIVAL_COLOUR = 0.32  # such a print has motifs this near a button's colour, with no allowance for light
MIN_MATCHING_ODDS, CLARITY_ODDS = 1.15, 0.4  # of a like button on a collar or cuff, and its gain for a unit of clarity
MAX_SET = 16  # a clear disc with more clear ones like it is a motif, wherever it lies

MAX_LONE, LONE_RADIUS, MIN_LONE_ODDS = 3, 0.026, 0.3  # the number, size and log odds of buttons that stand in no row
MIN_DARK_ODDS = 1.8  # of one that is darker than its cloth, as the pit of a crease is
CLEARANCE, CLUTTER = 0.06, 0.5  # other marks this near a disc, with this share of its area, make it part of a print
MAX_ROW_OFFSET = 0.022  # half the width of a placket
RUNS_PAST = 0.1  # a thin upright line that goes on this far past a disc is no such mark
WAIST, BOLD = 0.05, 0.35  # a disc this near the top of the garment's middle, with this contrast, fastens a waistband
ZIP_TOP, ZIP_OFFSET = 0.3, 0.04  # and a distinct one this near the top and the very middle is a zip's slider


@dataclass(frozen=True)
class Discs:
    """Candidate buttons.

    Attributes:
        xy: (N, 2) centres, in pixels.
        radius: (N,) in pixels.
        odds: (N,) the log odds of a button.
        colour: (N, 3) each disc's sRGB.
        contrast: (N,) its distance from that of the cloth round it.
        clarity: (N,) signal to noise: the contrast on the disc's weakest side, over the unevenness of that cloth.
        darker: (N,) whether it is darker than that cloth.
    """

    xy: Array
    radius: Array
    odds: Array
    colour: Array
    contrast: Array
    clarity: Array
    darker: Mask

    def __getitem__(self, which: Array) -> "Discs":
        return Discs(*(field[which] for field in vars(self).values()))

    def alike(self) -> Mask:
        """Return (N, N): whether two discs could be of one set."""
        light = np.einsum("ic,jc->ij", self.colour, self.colour) / ((self.colour**2).sum(1) + 1e-6)
        lit = light.clip(1 / SAME_LIGHT, SAME_LIGHT)[..., None] * self.colour
        near = np.linalg.norm(self.colour[:, None] - lit, axis=2) < SAME_COLOUR
        near &= self.radius[:, None] < SAME_RADIUS * self.radius
        return near & near.T

    def likely_alone(self) -> Mask:
        """Return (N,) true for the discs whose odds are enough without a row."""
        return self.odds > np.where(self.darker, MIN_DARK_ODDS, MIN_LONE_ODDS)

    def motifs(self) -> Mask:
        """Return (N,) true for the discs that recur too often to be buttons."""
        clear = self.clarity > CLEAR
        return clear & (self.alike()[clear].sum(0) > MAX_SET)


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
    discs = _propose_discs(colours, solid, size)
    row, evidence = _find_best_row(discs, middle, size)
    if evidence > MIN_EVIDENCE:
        likely = discs.odds + CLARITY_ODDS * discs.clarity.clip(0, CLEAR) > MIN_MATCHING_ODDS
        return discs[row | ((discs.alike()[row].mean(0) >= 0.5) & likely & ~discs.motifs())]
    lone = _select_lone_buttons(discs, marks, middle, size)
    return discs[lone | _select_top_fastener(discs, solid, middle, size)]


def _propose_discs(colours: Image, solid: Mask, size: float) -> Discs:
    """Return the discs at the peaks of the network's output that lie wholly on the garment."""
    box = Box.around(solid)
    zoom = min(GRID_SIZE / size, MAX_ZOOM, (MAX_GRID_PIXELS / (box.width * box.height)) ** 0.5)
    shape = scaled_shape((box.height, box.width), zoom)
    xy, radius, odds = propose_buttons(
        resize(colours[box.slices], shape, smooth=True), resize(solid[box.slices], shape) > 0.5
    )
    xy, radius = (xy + 0.5) / shape[::-1] * (box.width, box.height) - 0.5 + (box.x, box.y), radius / zoom
    depth = distance_inside(np.pad(solid, 1))[*np.rint(xy + 1).astype(int).T[::-1]]
    kept = np.flatnonzero(depth > radius + 1)
    if not len(kept):
        return Discs(xy[kept], radius[kept], odds[kept], np.zeros((0, 3)), odds[kept], odds[kept], kept > 0)
    return _measure_discs(colours, *_fit_circles(colours, xy[kept], radius[kept]), odds[kept])


def _fit_circles(colours: Image, xy: Array, radius: Array) -> tuple[Array, Array]:
    """Return the centres (N, 2) and radii (N,), near those given, at which an edge most nearly runs all round."""
    trials = np.array(list(product((0, -NUDGE, NUDGE), (0, -NUDGE, NUDGE), RADIUS_TRIALS)))
    centres, radii = xy[:, None] + radius[:, None, None] * trials[:, :2], radius[:, None] * trials[:, 2]
    within, beyond = (
        interpolate_at(colours, centres.reshape(-1, 1, 2) + ring * radii.reshape(-1, 1, 1) * COMPASS)
        for ring in (1 - RIM, 1 + RIM)
    )
    best = np.arange(len(xy)), np.sqrt(colour_distance(within, beyond)).mean(1).reshape(radii.shape).argmax(1)
    return centres[best], radii[best]


def _measure_discs(colours: Image, xy: Array, radius: Array, odds: Array) -> Discs:
    """Measure how far each disc stands out, all round, from even cloth."""
    rays = radius[:, None, None] * COMPASS
    face, edge, beside, further = (
        interpolate_at(colours, xy[:, None] + ring * rays) for ring in (FACE, EDGE, BESIDE, FURTHER)
    )
    colour = (2 * face + edge).mean(1) / 3
    difference = colour - (beside + further).mean(1) / 2
    contrast = np.linalg.norm(difference, axis=1)
    hue = difference / (contrast[:, None] + 1e-9)
    inner, beside, further = (np.einsum("nrc,nc->nr", ring, hue) for ring in ((face + edge) / 2, beside, further))
    weakest = np.sort(inner - beside)[:, RAYS // 8]
    # A button casts a shadow on one side. What is like the disc itself, further off, is more of a print.
    around = np.hstack([beside, further])
    uneven = np.sort(around - np.median(around, 1, keepdims=True))[:, -RAYS // 4]
    clarity = weakest / (uneven + NOISE)
    odds = odds + DISTINCT_ODDS * contrast * (clarity > DISTINCT)
    return Discs(xy, radius, odds, colour, contrast, clarity, difference.sum(1) < 0)


def _find_best_row(discs: Discs, middle: float, size: float) -> tuple[Mask, float]:
    """Return (N,) true for the likeliest row of alike discs, and its evidence, by dynamic programming on its links."""
    (x, y), alike, row = discs.xy.T / size, discs.alike(), np.zeros(len(discs.xy), bool)
    run, drop = x - x[:, None], y - y[:, None]
    closest = np.maximum(SPACING[0], 2 * BESIDE * discs.radius / size)
    linked = alike & ~((motifs := discs.motifs()) | motifs[:, None])
    upper, lower = np.nonzero(linked & (drop > closest) & (drop < SPACING[1]) & (np.abs(run) < MAX_SLOPE * drop))
    if not len(upper):
        return row, 0.0
    order = np.argsort(y[upper], kind="stable")
    upper, lower = upper[order], lower[order]
    slope, length = run[upper, lower] / drop[upper, lower], np.log(np.hypot(run, drop)[upper, lower])
    worth = discs.odds - CHANCE - OFF_CENTRE_COST * (np.abs(x - middle / size) / CENTRAL - 1).clip(0, 1)
    gain = worth[lower] - SLOPE_COST * slope**2 - LINK_COST
    as_end = np.where(discs.odds > MIN_END_ODDS, 0, -np.inf)
    total, previous = as_end[upper] + worth[upper] + gain, np.full(len(upper), -1)
    for disc in np.argsort(y, kind="stable"):
        into, out = np.flatnonzero(lower == disc), np.flatnonzero(upper == disc)
        if len(into) and len(out):
            ratio = np.abs(length[into, None] - length[out])
            uneven = np.minimum(UNEVEN_COST * ratio, SKIP_COST + UNEVEN_COST * np.abs(ratio - np.log(2)))
            longer = total[into, None] + gain[out] - uneven - BEND_COST * np.abs(slope[into, None] - slope[out])
            previous[out] = np.where(longer.max(0) > total[out], into[longer.argmax(0)], -1)
            total[out] = np.maximum(total[out], longer.max(0))
    total += as_end[lower]
    link = int(total.argmax())
    while link >= 0:
        row[[upper[link], lower[link]]], link = True, previous[link]
    # A few more like them, as on the cuffs, speak for the row. Many are a print, which raises the odds of chance.
    in_same_light = np.linalg.norm(discs.colour[row, None] - discs.colour, axis=2).min(0) < RIVAL_COLOUR
    others = np.sort(discs.odds[(alike[row].mean(0) >= 0.5) & in_same_light & ~row])[::-1]
    chance = others[row.sum() + SPARE - 1 :].max(initial=CHANCE)
    support = (others[:SPARE] - max(chance, 0) - SUPPORTING_ODDS).clip(0).sum()
    return row, float(total.max() + support - row.sum() * (chance - CHANCE) - PAIR_COST * (row.sum() == 2))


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


def _select_lone_buttons(discs: Discs, marks: Mask, middle: float, size: float) -> Mask:
    """Return (N,) true for a jacket's or a waistband's one button, on bare cloth in the middle, and any like it."""
    clear, likely = discs.clarity > CLEAR, (discs.radius < LONE_RADIUS * size) & discs.likely_alone()
    if not 0 < clear.sum() <= MAX_LONE:
        return np.zeros_like(clear)
    likely[likely] = _on_bare_cloth(discs[likely], marks, size)
    lone = likely & discs.alike()[clear & likely].any(0)
    return lone & (lone.sum() <= MAX_LONE and (np.abs(discs.xy[lone, 0] - middle) < CENTRAL * size).any())


def _select_top_fastener(discs: Discs, solid: Mask, middle: float, size: float) -> Mask:
    """Return (N,) true for a bold disc, like no other, at the top. Topstitching or a zip runs beside such a one."""
    across, down = np.abs(discs.xy - (middle, solid.any(1).argmax())).T / size
    on_waistband = (down < WAIST) & (across < CENTRAL / 2)
    on_zip = (down < ZIP_TOP) & (across < ZIP_OFFSET) & (discs.clarity > DISTINCT)
    return (
        (on_waistband | on_zip)
        & (discs.contrast > BOLD)
        & discs.likely_alone()
        & ((discs.alike() & (discs.odds > MIN_LONE_ODDS)).sum(1) == 1)
    )
