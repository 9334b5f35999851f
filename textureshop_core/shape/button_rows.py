"""Rows of buttons: the likeliest chain of candidates down a garment, and the fainter buttons that it implies."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import interpolate_at, smoothstep
from .button_candidates import BESIDE, Discs, measure_discs, propose_discs, review_zoom

# Lengths are shares of the garment's size. A row's evidence is a sum of log odds: its discs' own, over those of chance,
# less these costs.
CHANCE = -2.0  # the log odds that wrinkles and a pattern reach here and there
MIN_END_ODDS = -1.5  # of its first and last disc. A fainter one counts only between two others
SPACING = (0.04, 0.5)  # between neighbours
MAX_SLOPE, SLOPE_COST = 1.0, 4.0  # of a link from the vertical, and the cost of a unit of that slope
BEND_COST, UNEVEN_COST = 6.0, 4.0  # of a unit of change from one link to the next: in slope, and in log length
SKIP_COST = 1.0  # of a link twice as long as its neighbour, which passes a hidden button
LINK_COST = 0.5
CENTRAL, OFF_CENTRE_COST = 0.13, 1.5  # a disc costs nothing this near the garment's middle, and this at twice as far
PAIR_COST = 2.0  # of a row of only two, whose straightness and spacing prove nothing
SPARE = 2  # a garment may have this many more like its row's buttons than the row has. More are a print
PRINT_ODDS = -1.5, 0.0  # of the first one too many: from a wrinkle to a motif
MAX_TRIALS = 3  # rows that are tried, each without the print that the last turned out to be
RIVAL_COLOUR = 0.32  # such a print has motifs this near a button's colour in sRGB, with no allowance for light

# Further buttons are compared with the mean picture of the row's, by normalised cross-correlation.
TEMPLATE_RADIUS = 1.5  # in a button's radii
LIKENESS_ODDS, NEUTRAL_LIKENESS = 4.0, 0.5  # the log odds for a unit of correlation, from this one
COLOUR_COST, MAX_UNLIKE_COST = 3.0, 1.0  # of a unit of sRGB, and the limit: other cloth round a button lowers likeness
GAP_ODDS, END_ODDS = 3.0, 1.8  # gained by lying where the spacing calls for a button: within the row, and past an end
IN_LINE_ODDS = 1.0  # and by lying anywhere straight above it
REACH = 0.025, 0.25  # from that place: across the row, and along it as a share of the spacing
DRIFT = np.array([1, 1])  # in pixels, from a candidate's centre


def find_best_row(discs: Discs, middle: float, size: float) -> tuple[Mask, float]:
    """Return (N,) true for the likeliest row of buttons, and its evidence. `middle` and `size` are in pixels."""
    allowed, rows = np.ones(len(discs.xy), bool), []
    for _ in range(MAX_TRIALS):
        row = np.zeros_like(allowed)
        row[allowed], evidence = _find_best_chain(discs[allowed], middle, size)
        if not row.any():
            break
        # Many more like them are a print, which raises the odds of chance. The buttons may be among the rest.
        alike = (discs.alike()[row].mean(0) >= 0.5) & (discs.colour_gap(discs[row]) < RIVAL_COLOUR)
        surplus = discs[alike & ~row]
        surplus = surplus[np.argsort(-surplus.odds, kind="stable")[row.sum() + SPARE - 1 :][:1]]
        rival = surplus.odds.max(initial=CHANCE)
        rows.append((row, float(evidence - row.sum() * (rival - CHANCE) * smoothstep(rival, *PRINT_ODDS))))
        if rival < PRINT_ODDS[1]:
            break
        allowed &= discs.colour_gap(surplus) > RIVAL_COLOUR
    return max(rows, key=lambda each: each[1], default=(np.zeros_like(allowed), -np.inf))


def _find_best_chain(discs: Discs, middle: float, size: float) -> tuple[Mask, float]:
    """Return (N,) true for the best chain of alike discs, and its score, by dynamic programming on its links."""
    (x, y), alike, row = discs.xy.T / size, discs.alike(), np.zeros(len(discs.xy), bool)
    run, drop = x - x[:, None], y - y[:, None]
    closest = np.maximum(SPACING[0], 2 * BESIDE * discs.radius / size)
    upper, lower = np.nonzero(alike & (drop > closest) & (drop < SPACING[1]) & (np.abs(run) < MAX_SLOPE * drop))
    if not len(upper):
        return row, 0.0
    order = np.argsort(y[upper], kind="stable")
    upper, lower = upper[order], lower[order]
    slope, length = run[upper, lower] / drop[upper, lower], np.log(np.hypot(run, drop)[upper, lower])
    worth = discs.odds - CHANCE - OFF_CENTRE_COST * (np.abs(x - middle / size) / CENTRAL - 1).clip(0, 1)
    gain = worth[lower] - SLOPE_COST * slope**2 - LINK_COST
    as_end = np.where(discs.odds > MIN_END_ODDS, 0, -np.inf)
    # `total` is the best score of a chain that ends with each link, and `longer` that of one with an earlier link too.
    total = as_end[upper] + worth[upper] + gain
    longer, previous = np.full(len(upper), -np.inf), np.full(len(upper), -1)
    for disc in np.argsort(y, kind="stable"):
        into, out = np.flatnonzero(lower == disc), np.flatnonzero(upper == disc)
        if len(into) and len(out):
            ratio = np.abs(length[into, None] - length[out])
            uneven = np.minimum(UNEVEN_COST * ratio, SKIP_COST + UNEVEN_COST * np.abs(ratio - np.log(2)))
            joined = total[into, None] + gain[out] - uneven - BEND_COST * np.abs(slope[into, None] - slope[out])
            longer[out], previous[out] = joined.max(0), into[joined.argmax(0)]
            total[out] = np.maximum(total[out], longer[out])
    score = np.maximum(longer, total - PAIR_COST) + as_end[lower]
    link, cost = int(score.argmax()), PAIR_COST
    while link >= 0:
        row[[upper[link], lower[link]]] = True
        link, cost = previous[link] if longer[link] >= total[link] - cost else -1, 0
    return row, float(score.max())


def complete_row(row: Discs, others: Discs, colours: Image, solid: Mask, size: float) -> Discs:
    """Add the buttons that look like a row's own: in its gaps, past its ends, and on a collar or cuff.

    Args:
        row: At least two buttons.
        others: The remaining candidates.
        colours: (H, W, 3) float32 sRGB.
        solid: (H, W) bool mask of the garment.
        size: The garment's size, in pixels.
    """
    radius = np.median(row.radius, keepdims=True)
    side = 2 * round(TEMPLATE_RADIUS * float(radius[0])) + 1
    template = np.mean([cv2.getRectSubPix(colours, (side, side), xy) for xy in row.xy.tolist()], 0)

    def score(discs: Discs) -> Array:
        likeness = np.array([_match(colours, template, xy, DRIFT)[1] for xy in discs.xy])
        alike = (row + discs).alike()[: len(row.xy), len(row.xy) :].any(0)
        gain = LIKENESS_ODDS * (likeness - NEUTRAL_LIKENESS) - COLOUR_COST * discs.colour_gap(row)
        return np.where(alike, discs.odds + np.maximum(gain, -MAX_UNLIKE_COST), -np.inf)

    line = row.xy[np.argsort(row.xy[:, 1])]
    links = np.diff(line, axis=0)
    # The row's line is continued straight up, to where a collar's button lies closer than the rest.
    in_line = np.abs(others.xy[:, 0] - np.interp(others.xy[:, 1], line[:, 1], line[:, 0])) < REACH[0] * size
    in_line &= others.xy[:, 1] < line[0, 1]
    found = row + others[score(others) + IN_LINE_ODDS * in_line > 0]
    spacing = float(np.quantile(links[:, 1], 0.5, method="lower"))
    reach = np.rint(np.multiply(REACH, (size, spacing))).astype(int)
    steps = links / np.rint(links[:, 1:] / spacing).clip(1)
    # Each walk goes on by even steps for as long as it finds buttons.
    walks = [(line[0], -steps[0], END_ODDS), (line[-1], steps[-1], END_ODDS)]
    walks += [(start, step, GAP_ODDS) for start, step in zip(line, steps, strict=False)]
    for place, step, prior in walks:
        while np.linalg.norm(found.xy - (place := place + step), axis=1).min() > np.hypot(*step) / 2:
            window = np.zeros_like(solid)
            window[Box(*np.rint(place - reach).astype(int), *(2 * reach + 1)).within(Box.of(solid)).slices] = True
            if not (solid & window).any():
                break
            # On a pattern the network finds the place, and on faint plain cloth the template does.
            discs = propose_discs(colours, solid, window, size, review_zoom(size))
            discs += measure_discs(colours, _match(colours, template, place, reach)[0][None], radius, size)
            scores = np.where(interpolate_at(solid.view(np.uint8), discs.xy[None])[0], score(discs), -np.inf)
            if scores.max() + prior < 0:
                break
            found, place = found + discs[scores.argmax(0, keepdims=True)], discs.xy[scores.argmax()]
    return found


def _match(colours: Image, template: Image, xy: Array, reach: Array) -> tuple[Array, float]:
    """Return the place x, y within `reach` pixels of `xy` that is most like the template, and their correlation."""
    window = cv2.getRectSubPix(colours, (len(template) + 2 * reach).tolist(), xy.tolist())
    _, likeness, _, corner = cv2.minMaxLoc(cv2.matchTemplate(window, template, cv2.TM_CCOEFF_NORMED))
    return xy + corner - reach, likeness
