"""Plackets and pockets. The network predicts them as blobs, and this gives them their straight edges."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.curves import best_chain, fill_polygon, sample_at, smooth_curve
from ..imaging.resample import dilate_mask
from .outlines import fit_chain, oriented_edges

# Lengths are shares of the garment's size, and areas of its area.
LIKELY = 0.35  # the probability from which a pixel counts toward a placket
MIN_PROBABILITY = 0.55  # its mean probability, all along
MIN_PROBABILITY_PATTERNED = 0.33  # an old pattern hides a placket from the network, and from the shading too
MIN_PLACKET_LENGTH = 0.25  # less also accepts a crease at the neck
FULL_PLACKET = 0.55  # of the body's height: a longer one runs on to the hem
PLACKET_WIDTH = 0.04, 0.07  # the least and the most
PLACKET_REACH = 0.035  # how far the band may move sideways to reach its edges
PLACKET_WIDTHS = 0.8, 1.7  # and the factors by which its width may change
KNOT_SPACING, BAND_STIFFNESS = 12, 2.0  # pixels between the rows at which it moves, and how many its smoothing spans
# Beside 1 for two clear edges: the cost of a move by the whole reach, of a slope of 1, and of e times the width.
MOVE_COST, SLOPE_COST, WIDTH_COST = 0.08, 6.0, 0.1

POCKET_HINT, MIN_HINT_AREA = 0.5, 0.002  # the probability from which a pocket is looked for, over this area
MOST_POCKETS = 3  # the largest hints are tried
POCKET_REACH = 0.05, 0.25  # the least and the most from a hint's middle to a side. The network sees only part
SIDE_COST = 0.27  # the clearness that a side must have to be worth its length
CORNER_REACH = 0.025  # how far each corner may then move from that upright rectangle's
MIN_SIDE_SUPPORT = 0.27  # the clearness of the faintest side, below which there is no pocket
ABOVE_CREASES = 3.0  # times the mean clearness round it: among creases, a rectangle can be found anywhere
RIM = 5  # in pixels: no edge shows so near the body's border
MIN_SEEN = 0.5  # the share of a side that must be clear of that to be judged. One side may be hidden


def find_placket(
    probability: Array, body: Mask, size: float, images: tuple[Array, Array] | None = None, *, patterned: bool = False
) -> Mask:
    """Fit a band of even width along the ridge of the placket's probability.

    Args:
        probability: (H, W) that each pixel lies on a placket.
        body: (H, W) bool mask of the body panel.
        size: The garment's size, in pixels.
        images: (H, W) log brightness without any old pattern, and with it. The band is drawn to their edges.
        patterned: Whether the garment has an old pattern. Only a full placket is then kept, on less evidence.

    Returns:
        (H, W) bool mask, which is empty if there is no placket.
    """
    likely = probability * (body & (probability > LIKELY))
    rows = np.flatnonzero(likely.any(1))
    if len(rows) < max(MIN_PLACKET_LENGTH * size, 3):
        return np.zeros_like(body)
    y, x = np.arange(len(body))[:, None], np.arange(body.shape[1])
    weights = likely[rows].sum(1)
    centres = (likely * x)[rows].sum(1) / weights
    curve = np.polynomial.Polynomial.fit(rows, centres, 2, w=weights)
    width = float(np.clip(np.median((likely[rows] > 0).sum(1)) / size, *PLACKET_WIDTH)) * size
    if np.abs(curve(rows) - centres).mean() > width / 2:  # scattered, as on both sides of an open jacket
        return np.zeros_like(body)
    is_full = np.ptp(rows) > FULL_PLACKET * body.any(1).sum()
    if patterned and not is_full:  # where it ends would be a guess, and a drawn end looks false
        return np.zeros_like(body)
    middle, span = curve(y.clip(rows[0], rows[-1])), body & (is_full | (y <= rows[-1]))
    band = span & (np.abs(x - middle) < width / 2)
    if probability[band].sum() <= (MIN_PROBABILITY_PATTERNED if patterned else MIN_PROBABILITY) * band.sum():
        return np.zeros_like(body)
    if images is not None:
        middle, width = _snap_band(middle, width, span, images, PLACKET_REACH * size)
    return span & (np.abs(x - middle) < width / 2)


def _snap_band(
    middle: Array, width: float, body: Mask, images: tuple[Array, Array], reach: float
) -> tuple[Array, float]:
    """Return the middle (H, 1) and the width of the smooth band, near this one, that has most edge on its sides."""
    widths = np.arange(round(PLACKET_WIDTHS[0] * width), round(PLACKET_WIDTHS[1] * width) + 1)
    moves, half = np.arange(-round(reach), round(reach) + 1), round(reach) + widths[-1] // 2 + 4
    strip = middle + np.arange(-half, half + 1) + 1j * np.arange(len(body))[:, None]
    seen = sample_at(body.astype(np.float32), strip) > 0.5
    rows = np.flatnonzero(seen[:, half])
    knots = len(rows) // KNOT_SPACING
    if knots < 2:
        return middle, width
    _, right, _, left = oriented_edges(sample_at(images[0], strip), sample_at(images[1], strip), seen, 4)
    left, right = (
        cv2.resize(side[rows], (2 * half + 1, knots), interpolation=cv2.INTER_AREA) for side in (left, right)
    )
    bends = SLOPE_COST * ((moves[:, None] - moves) / KNOT_SPACING) ** 2

    def fit(trial: int) -> tuple[float, Array, int]:
        first = half + moves - trial // 2
        gains = (left[:, first] + right[:, first + trial]) / 2 - MOVE_COST * (moves / reach) ** 2
        path = moves[best_chain([gains[:1], *(gain - bends for gain in gains[1:])])[1:]]
        total = (
            gains[np.arange(knots), path - moves[0]].mean() - SLOPE_COST * (np.diff(path / KNOT_SPACING) ** 2).mean()
        )
        return total - WIDTH_COST * np.log(max(trial, 1) / width) ** 2, path + trial % 2 / 2, trial

    _, path, best = max(map(fit, widths.tolist()), key=lambda fitted: fitted[0])
    at = np.interp((np.arange(knots) + 0.5) * len(rows) / knots, np.arange(len(rows)), rows)
    return middle + np.interp(np.arange(len(body)), at, smooth_curve(path, BAND_STIFFNESS))[:, None], best


def find_pockets(probability: Array, body: Mask, images: tuple[Array, Array], size: float) -> Mask:
    """Fit a quadrilateral round each likely pocket, and keep those whose sides the photo shows.

    Args:
        probability: (H, W) that each pixel lies on a pocket, or on anything like one, as a folded shirt's cuff is.
        body: (H, W) bool mask of the body panel.
        images: (H, W) log brightness without any old pattern, and with it.
        size: The garment's size, in pixels.

    Returns:
        (H, W) bool mask of the pockets.
    """
    pockets, (least, most) = np.zeros_like(body), (max(2, round(reach * size)) for reach in POCKET_REACH)
    hints = (probability > POCKET_HINT) & dilate_mask(np.pad(body, 1), -least)[1:-1, 1:-1]
    _, _, stats, middles = cv2.connectedComponentsWithStats(hints.astype(np.uint8))
    for index in 1 + np.argsort(-stats[1:, cv2.CC_STAT_AREA], kind="stable")[:MOST_POCKETS]:
        x, y = middles[index].round().astype(int).tolist()
        box = Box(x, y, 1, 1).grown(most).within(Box.of(body))
        if stats[index, cv2.CC_STAT_AREA] < MIN_HINT_AREA * size**2 or pockets[y, x] or not hints[y, x]:
            continue
        edges = oriented_edges(images[0][box.slices], images[1][box.slices], body[box.slices])
        seen = dilate_mask(body[box.slices], -RIM)
        gains = (edges[:: len(edges) // 4] - SIDE_COST) * seen
        corners = _best_rectangle(gains, x - box.x, y - box.y, least - 1)
        outline = fit_chain(corners, [(0.0,)] * 4, edges, CORNER_REACH * size)
        is_seen = sample_at(seen.astype(np.float32), outline.edges()).mean(1) > MIN_SEEN
        needed = max(MIN_SIDE_SUPPORT, ABOVE_CREASES * float(edges[:, body[box.slices]].mean()))
        if is_seen.sum() >= 3 and outline.support(edges)[is_seen].min() > needed:
            pockets[box.slices] |= fill_polygon(outline.corners, (box.height, box.width))
    return body & pockets


def _best_rectangle(gains: Array, x: int, y: int, margin: int) -> Array:
    """Return the upright rectangle that gains most, and holds a point with this margin, as a clockwise chain (5,).

    `gains` (4, H, W) are for a side that runs right, down, left and up.
    """
    top, right, bottom, left = (gain.cumsum(axis) for gain, axis in zip(gains, (1, 0, 1, 0), strict=True))
    above, below = np.arange(y - margin + 1)[:, None], np.arange(y + margin, len(top))
    # Once the top and the bottom are chosen, the other two sides no longer depend on each other.
    level = top[above] + bottom[below]
    starts = (left[below] - left[above] - level)[..., : x - margin + 1]
    ends = (right[below] - right[above] + level)[..., x + margin :]
    best = np.unravel_index((starts.max(2) + ends.max(2)).argmax(), level.shape[:2])
    x0, x1, y0, y1 = starts[best].argmax(), x + margin + ends[best].argmax(), best[0], below[best[1]]
    return np.array([x0, x0, x1, x1, x0]) + 1j * np.array([y1, y0, y0, y1, y1])
