"""Button detection: small discs that look alike and form a row down a garment, with few like them elsewhere.

A dotted print also has rows of discs, but all over. The round parts of a logo lie among other marks.
"""

from dataclasses import dataclass
from itertools import combinations

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import blur, distance_inside, interpolate_at

# Lengths are shares of the garment's size, and contrasts are distances in sRGB, unless they say otherwise.
RADII = (0.006, 0.03)  # from a shirt's button to a coat's
MIN_RADIUS = 1.5  # in pixels
SCALE_STEP = 1.5  # between the radii searched. More is faster, and misses the sizes between
MAX_BLOBS = 300  # that are looked at closely, the strongest first
RAYS = 16  # samples round each ring
FACE, EDGE, BESIDE, FURTHER = 0.35, 0.7, 1.45, 2.3  # rings about a disc's centre, in radii
RADIUS_TRIALS = (0.8, 1.0, 1.25)  # the radii tried, over a blob's own
MIN_CONTRAST = 0.03  # the least contrast on a disc's weakest side
NOISE = 0.008  # added to the cloth's unevenness, so that a faint disc on clean cloth is not clear
FAINT, CLEAR = 1.6, 4.0  # a disc's clarity: enough in a long row, and enough by itself
MIN_ROUNDNESS = 0.4  # the least contrast on a disc's weakest side, over its median contrast
SAME_RADIUS = 1.6  # the greatest ratio between two buttons of one set
SAME_COLOUR = 0.85  # and the least cosine between their contrasts
SAME_CONTRAST = 2.5  # and the greatest ratio between those, in light and shade
MAX_ROW_SLOPE = 0.7  # of a row from the vertical, as a slope
MAX_ROW_OFFSET = 0.022  # of a button from its row's line
SPACING = (0.05, 0.36)  # between neighbours in a row
CENTRAL = 0.13  # how far from the middle of the garment a short or faint row may stand
MIN_EVIDENCE = 5  # the discs that a row needs, where a clear one counts twice and standing in the middle counts once
MAX_BUTTONS = 16  # more discs that look alike are a dotted print
MAX_LONE, LONE_RADIUS = 3, 0.022  # the number and size of buttons that stand in no row
CLEARANCE, CLUTTER = 0.06, 0.5  # other marks this near a disc, with this share of its area, make it part of a print
RUNS_PAST = 0.1  # a thin upright line that goes on this far past a disc is no such mark
WAIST, BOLD = 0.05, 0.45  # a disc this near the top of the garment's middle, with this contrast, fastens a waistband
MAX_CURVED, MAX_STRAY, CURVED_SPACING = 8, 2, 0.2  # in a row that curves: its discs, those apart, and its widest gap
DOUBLE_BREASTED = 0.3  # the widest gap between two rows


@dataclass(frozen=True)
class Discs:
    """Candidate buttons.

    Attributes:
        xy: (N, 2) centres, in pixels.
        radius: (N,) in pixels.
        contrast: (N, 3) each disc's sRGB minus that of the cloth round it.
        clarity: (N,) signal to noise: the contrast on the disc's weakest side, over the unevenness of that cloth.
    """

    xy: Array
    radius: Array
    contrast: Array
    clarity: Array

    def __getitem__(self, which: Array) -> "Discs":
        return Discs(self.xy[which], self.radius[which], self.contrast[which], self.clarity[which])

    def alike(self) -> Mask:
        """Return (N, N): whether two discs could be of one set."""
        strength = np.linalg.norm(self.contrast, axis=1)
        hue = self.contrast / strength[:, None]
        near = (self.radius[:, None] < SAME_RADIUS * self.radius) & (strength[:, None] < SAME_CONTRAST * strength)
        return near & near.T & (np.einsum("ic,jc->ij", hue, hue) > SAME_COLOUR)


def find_buttons(colours: Image, difference: Array, marks: Mask, solid: Mask) -> Discs:
    """Find a garment's buttons, starting from determinant-of-Hessian blobs.

    Args:
        colours: (H, W, 3) sRGB, from 0 to 1.
        difference: (H, W) each pixel's distance from the colour of the cloth round it.
        marks: (H, W) bool mask of whatever is not cloth.
        solid: (H, W) bool mask of the garment.

    Returns:
        The discs that are buttons. There may be none.
    """
    size = float(solid.sum()) ** 0.5
    discs = _fit_discs(colours, *_detect_blobs(colours, difference, solid, size))
    middle = float(np.nonzero(solid)[1].mean())
    bare = _on_bare_cloth(discs, marks, size)
    chosen = _select_best_row(discs, bare, middle, size)
    if not chosen.any():
        chosen = _select_curved_row(discs, size)
    if not chosen.any():
        chosen = _select_lone_buttons(discs, bare, middle, size) | _select_waist_button(discs, solid, middle, size)
    return discs[chosen]


def _detect_blobs(colours: Image, difference: Array, solid: Mask, size: float) -> tuple[Array, Array]:
    """Return centres (N, 2) and radii (N,) at the peaks of the Hessian's determinant (Lindeberg 1998)."""
    channels = cv2.merge([cv2.transform(colours, np.full((1, 3), 3**-0.5)), difference])
    depth, found = distance_inside(solid), [np.zeros((0, 4))]
    radius, stride = max(MIN_RADIUS, RADII[0] * size), 1
    while radius < RADII[1] * size:
        if radius > 4 * stride:
            channels, stride = cv2.pyrDown(channels), 2 * stride
        sigma = radius / stride / 2**0.5
        smooth = blur(channels, sigma)
        xx, yy, xy = (cv2.Sobel(smooth, -1, *order, scale=sigma**2 / 4) for order in ((2, 0), (0, 2), (1, 1)))
        response = np.maximum(*cv2.split(xx * yy - xy * xy))
        peaks = (response >= cv2.dilate(response, np.ones((5, 5), np.uint8))) & (response > (MIN_CONTRAST / 3) ** 2)
        y, x = np.nonzero(peaks & (depth[::stride, ::stride] > BESIDE * radius + 1))
        found.append(np.column_stack([stride * x, stride * y, np.full(len(x), radius), response[y, x]]))
        radius *= SCALE_STEP
    blobs = np.concatenate(found)
    blobs = blobs[np.argsort(-blobs[:, 3], kind="stable")[:MAX_BLOBS]]
    return blobs[:, :2], blobs[:, 2]


def _fit_discs(colours: Image, centres: Array, radii: Array) -> Discs:
    """Fit a disc to each blob, and keep those that stand out all round from even cloth."""
    if not len(radii):
        return Discs(centres, radii, np.zeros((0, 3)), radii)
    nudges = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)]) / 4
    xy = (centres[:, None] + radii[:, None, None] * np.repeat(nudges, len(RADIUS_TRIALS), 0)).reshape(-1, 2)
    radius = np.outer(radii, np.tile(RADIUS_TRIALS, len(nudges))).ravel()
    angles = 2 * np.pi * np.arange(RAYS) / RAYS
    rays = radius[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    face, edge, beside, further = (
        interpolate_at(colours, xy[:, None] + ring * rays) for ring in (FACE, EDGE, BESIDE, FURTHER)
    )
    contrast = (face + 2 * edge).mean(1) / 3 - (beside + further).mean(1) / 2
    hue = contrast / (np.linalg.norm(contrast, axis=1, keepdims=True) + 1e-9)
    edge, beside, further = (np.einsum("nrc,nc->nr", ring, hue) for ring in (edge, beside, further))
    steps = np.sort(edge - beside)
    weakest, median_step = steps[:, RAYS // 8], steps[:, RAYS // 2]
    # A button casts a shadow on one side. What is like the disc itself, further off, is more of a print.
    around = np.hstack([beside, further])
    uneven = np.sort(around - np.median(around, 1, keepdims=True))[:, -RAYS // 4]
    clarity = weakest / (uneven + NOISE)
    best = (weakest - uneven).reshape(len(radii), -1).argmax(1) + len(radius) // len(radii) * np.arange(len(radii))
    best = best[((weakest > MIN_CONTRAST) & (weakest > MIN_ROUNDNESS * median_step) & (clarity > FAINT))[best]]
    discs = Discs(xy, radius, contrast, clarity)[best[np.argsort((uneven - weakest)[best], kind="stable")]]
    overlap = np.linalg.norm(discs.xy[:, None] - discs.xy, axis=2) < discs.radius[:, None] + discs.radius
    return discs[~np.tril(overlap, -1).any(1)]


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


def _select_best_row(discs: Discs, bare: Mask, middle: float, size: float) -> Mask:
    """Return (N,) true for the best row of discs, and for those like it on a collar, cuffs or pockets."""
    alike, clear = discs.alike(), discs.clarity > CLEAR
    few = bare & (alike.sum(1) <= MAX_BUTTONS)
    chosen, best = np.zeros(len(alike), bool), 0.0
    for top, bottom in combinations(np.flatnonzero(few)[np.argsort(discs.xy[few, 1])], 2):
        row = _fit_row(discs, alike, top, bottom, size) if alike[top, bottom] else None
        if row is None:
            continue
        others = (alike[row].mean(0) >= 0.5) & ~row & (discs.clarity > min(CLEAR, np.median(discs.clarity[row]) / 2))
        count, sure = int((row & bare).sum()), int((row & bare & clear).sum())
        central = abs(discs.xy[row, 0].mean() - middle) < CENTRAL * size
        if _is_second_row(discs.xy[row], discs.xy[others], middle, size):
            is_set = sure >= 2
        elif count == 2:
            is_set = sure == 2 and central and not others.any()
        else:
            is_set = others.sum() <= (count if sure else 1) and count + sure >= MIN_EVIDENCE - central
        if is_set and (score := float(np.log(discs.clarity[row]).sum())) > best:
            chosen, best = row | _match_row(discs, row, size), score
    return chosen


def _match_row(discs: Discs, row: Mask, size: float) -> Mask:
    """Return (N,) true for discs of a row's colour and size that continue it into shade, or are distinct anywhere."""
    contrast, radius = np.median(discs.contrast[row], 0), np.median(discs.radius[row])
    strength = np.einsum("nc,c->n", discs.contrast, contrast) / np.linalg.norm(contrast)
    like = (strength > SAME_COLOUR * np.linalg.norm(discs.contrast, axis=1)) & (
        np.abs(np.log(discs.radius / radius)) < np.log(SAME_RADIUS)
    )
    x, y = discs.xy.T
    in_line = np.abs(x - np.polyval(np.polyfit(y[row], x[row], 1), y)) < MAX_ROW_OFFSET * size
    near = np.abs(y[:, None] - y[row]).min(1) < SPACING[1] * size
    bold = (strength > np.linalg.norm(contrast) / SAME_RADIUS) & (discs.clarity > (FAINT + CLEAR) / 2)
    return like & ((in_line & near) | bold)


def _select_curved_row(discs: Discs, size: float) -> Mask:
    """Return (N,) true for the only bold discs, if most run down in a chain, as a placket does from the side."""
    strength = np.linalg.norm(discs.contrast, axis=1)
    if not (strength > BOLD).any():
        return np.zeros(len(strength), bool)
    clearest = int(np.where(strength > BOLD, discs.clarity, 0).argmax())
    like = (strength > BOLD) & (discs.contrast @ discs.contrast[clearest] > SAME_COLOUR * strength * strength[clearest])
    run, drop = np.diff(discs.xy[like][np.argsort(discs.xy[like, 1])], axis=0).T
    linked = (np.abs(run) < drop) & (np.hypot(run, drop) > SPACING[0] * size) & (drop < CURVED_SPACING * size)
    is_chain = (linked[1:] & linked[:-1]).any() and like.sum() <= MAX_CURVED and (~linked).sum() <= MAX_STRAY
    return like & (is_chain and discs.clarity[clearest] > CLEAR)


def _select_lone_buttons(discs: Discs, bare: Mask, middle: float, size: float) -> Mask:
    """Return (N,) true for a jacket's or a waistband's one button, on bare cloth in the middle, and any like it."""
    alike, lone = discs.alike(), (discs.clarity > CLEAR) & (discs.radius < LONE_RADIUS * size)
    lone &= bare & (alike.sum(1) <= MAX_LONE) & (len(lone) <= 2 * MAX_LONE)
    return lone & alike[lone & (np.abs(discs.xy[:, 0] - middle) < CENTRAL * size)].any(0)


def _select_waist_button(discs: Discs, solid: Mask, middle: float, size: float) -> Mask:
    """Return (N,) true for a bold disc, like no other, at the very top. Topstitching runs all round such a button."""
    x, y = discs.xy.T
    return (
        (y - solid.any(1).argmax() < WAIST * size)
        & (np.abs(x - middle) < CENTRAL * size / 2)
        & (np.linalg.norm(discs.contrast, axis=1) > BOLD)
        & (discs.alike().sum(1) == 1)
    )


def _fit_row(discs: Discs, alike: Mask, top: int, bottom: int, size: float) -> Mask | None:
    """Return (N,) true for the discs in line from one to another, if they are spaced as buttons are."""
    (x, y), (run, drop) = (discs.xy - discs.xy[top]).T, discs.xy[bottom] - discs.xy[top]
    if abs(run) >= MAX_ROW_SLOPE * drop:
        return None
    row = (alike[top] | alike[bottom]) & (np.abs(x - y * run / drop) < MAX_ROW_OFFSET * size) & (y >= 0) & (y <= drop)
    gaps = np.diff(np.sort(y[row]))
    closest = max(SPACING[0] * size, 2 * BESIDE * float(np.median(discs.radius[row])))
    return row if np.median(gaps) > closest and gaps.max() < SPACING[1] * size else None


def _is_second_row(row: Array, others: Array, middle: float, size: float) -> bool:
    """Say whether the centres `others` mirror those of `row` about the middle, as on a double-breasted coat."""
    if len(others) != len(row):
        return False
    first, second = (xy[np.argsort(xy[:, 1])] for xy in (row, others))
    gap, rise = np.abs(first - second).max(0) / size
    return bool(
        gap < DOUBLE_BREASTED
        and rise < 2 * MAX_ROW_OFFSET
        and abs((first + second)[:, 0].mean() / 2 - middle) < CENTRAL * size
    )
