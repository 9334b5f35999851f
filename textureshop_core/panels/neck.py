"""Collars and necklines. The network predicts them as blobs, and this fits them with the shapes that are sewn.

A shirt's collar is two leaves, each with a point. A crew neck is an arc of even width, and an open front is a V. Each
is drawn to the photo's edges.
Points are complex, x + iy, and lengths are shares of the garment's size unless stated otherwise.
"""

import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.curves import fill_polygon, points_of, sample_at, unit_tangents
from ..imaging.resample import blur, dilate_mask, distance_inside
from .kinds import COLLARS, NECK, PanelKind
from .outlines import EDGE_RADIUS, Chain, fit_chain, oriented_border, oriented_edges

MIN_LAPEL_LENGTH = 1 / 3  # a shorter collar is a shirt's
NECK_PARTS = [*NECK, PanelKind.INSIDE]
BORDER_RADIUS, BORDER_WEIGHT = 0.025, 0.3  # how far each side of an edge the network is asked, and its say

# A leaf's corners are its top, its front, its point and its shoulder.
SIDES = {PanelKind.LEFT_COLLAR: 1, PanelKind.RIGHT_COLLAR: -1}  # the sign of x from its top to its front
LEAF_SLANT, SLANT_WEIGHT = np.radians(52), 0.35  # its usual fall, and that prior's weight beside the blob's own moment
EXTENT = 0.04, 0.96  # the quantiles of a blob that are taken for its sides
# How far each corner usually lies from the blob's, along the leaf and outward, in its widths. Blobs lose their points.
CORNER_OFFSETS = np.array([-0.1, -0.2 + 0.15j, 0.1j, 0.25 - 0.2j])
MIN_LEAF_WIDTH = 0.075  # on a pattern the network sees only the roll of a leaf
SYMMETRY = 0.3  # how far each leaf's guess goes toward the mirror image of the other
LEAF_REACH = 0.3  # how far a corner may move, over the length of the leaf
# Of each edge's length, into the leaf. The roll line and the outer edge go round the neck.
BULGES: list[tuple[float, ...]] = [(0.02, 0.08, 0.15), (0.0,), (0.0, -0.07)]
MIN_LEAF_SUPPORT = 0.45  # the mean clearness of a plain collar's edges, below which it has no leaves
MAX_CROSSING = 0.02  # how far its leaves may pass each other. An open collar's edges lead the template astray
MIN_BORDER_SUPPORT = 0.35  # the clearness of the network's own outline, below which a plain collar is not cut at all
OVERSHOOT = np.linspace(-0.35, 1, 14)  # along an edge, which runs on past its start so that it reaches the silhouette
OPEN_NECK = 0.15  # the mean probability of the inside between the leaves, from which it shows. A hanger lowers it
TIP_REACH = np.array([0, 0.05, 0])  # of the V below the leaves' fronts
STAND_HEIGHT = 0.05  # of the collar's back, seen through the neck

# An open front or a cowl is a V, whose sides may sag.
OPENING_BULGES = (-0.06, 0.0, 0.06, 0.12), (-0.06, 0.0, 0.06, 0.12)
OPENING_REACH = np.array([0.02, 0.1, 0.02])  # of its ends and its tip. The network loses the narrow part
MIN_OPENING_SUPPORT = 0.25  # the mean clearness of its sides, below which the network's outline is kept

# A neckline is half a superellipse that hangs from the shoulders.
ARC_SAMPLES = np.linspace(0.12, 0.88, 28) * np.pi
ARC_POWERS = 0.8, 1.0, 1.3, 1.8  # of the sine that gives its depth: from a scoop toward a V
END_MOVES = np.linspace(-0.03, 0.03, 5)
DEPTH_MOVES = -0.03, 0.12  # a label or a back neck's tape makes the network see too shallow an opening
BAND_WIDTHS = 0.025, 0.05
DEPTH_COST, END_COST = 0.1, 0.06  # of the greatest move of each, beside 1 for a clear edge
LINE_CONTRAST, MIN_CONTRAST = 2.5, 0.012  # a clear seam, over the median contrast near the neck; and its least log
MIN_BAND_PROBABILITY = 0.25  # of a neckband, along the opening. Two folds of a cowl also make parallel arcs
MIN_ARC_SUPPORT = 0.24  # the mean clearness of the band's two edges, below which the network's band is kept


def has_shirt_collar(kinds: Array) -> bool:
    """Whether `kinds` (H, W) has a collar that is too short for lapels, or wider than it is long."""
    collar = Box.around(np.isin(kinds, COLLARS))
    return not collar.empty and collar.height < max(MIN_LAPEL_LENGTH * np.count_nonzero(kinds) ** 0.5, collar.width)


def fit_neck(kinds: Array, probabilities: Array, log_shading: Array, log_photo: Array, *, patterned: bool) -> Array:
    """Give a shirt's collar its leaves and stand, or a neck that shows the inside its band or its V.

    Args:
        kinds: (H, W) each pixel's `PanelKind`.
        probabilities: (H, W, len(PanelKind)) from which those were chosen.
        log_shading: (H, W) log brightness without any old pattern.
        log_photo: (H, W) log brightness with it.
        patterned: Whether there is an old pattern. A collar's edges then need not be seen.

    Returns:
        The new kinds. Where the photo bears no template out they are the same, less any collar that it does not show.
    """
    neck, size = np.isin(kinds, NECK_PARTS), float(np.count_nonzero(kinds)) ** 0.5
    if not neck.any() or min(kinds.shape) < 2:
        return kinds
    box = Box.around(neck).grown(round((DEPTH_MOVES[1] + BAND_WIDTHS[1]) * size) + 1).within(Box.of(kinds)).slices
    if not patterned and PanelKind.INSIDE in kinds and sum(kind in kinds for kind in COLLARS) == 1:
        # A view into the neck shows both leaves of a collar, so one alone is a fold.
        kinds = np.where(np.isin(kinds, COLLARS), PanelKind.BODY, kinds).astype(kinds.dtype)
    part, result = kinds[box], kinds.copy()
    if has_shirt_collar(kinds):
        edges = oriented_edges(log_shading[box], log_photo[box], part > 0)
        leaves = _fit_leaves(part, probabilities[box], edges, size)
        if patterned or _are_convincing(list(leaves.values()), edges, size):
            result[box] = _draw_collar(part, leaves, probabilities[box], edges, size)
        elif _is_unseen(part, edges):
            result[np.isin(kinds, COLLARS)] = PanelKind.BODY
    elif PanelKind.INSIDE in part and not np.isin(part, COLLARS).any():
        rim = (part > 0) & (part != PanelKind.INSIDE) & dilate_mask(part == PanelKind.INSIDE, BAND_WIDTHS[0] * size)
        if probabilities[box][rim, PanelKind.NECKBAND].sum() >= MIN_BAND_PROBABILITY * rim.sum():
            result[box] = _fit_neckline(part, log_shading[box], size)
        else:
            result[box] = _fit_opening(part, oriented_edges(log_shading[box], log_photo[box], part > 0), size)
    return result


def _guess_corners(blob: Mask, side: int, size: float) -> Array:
    """Return the corners (4,) of a usual leaf that covers a bool mask."""
    points = points_of(blob)
    offsets = points - points.mean()
    usual = side * np.cos(LEAF_SLANT) + 1j * np.sin(LEAF_SLANT)
    axis = np.sqrt((offsets**2).sum() / ((np.abs(offsets) ** 2).sum() + 1e-9) + SLANT_WEIGHT * usual**2)
    axis /= np.copysign(abs(axis), (axis / usual).real)
    (top, front), (inner, outer) = (
        np.quantile(values, EXTENT) for values in ((offsets / axis).real, side * (offsets / axis).imag)
    )
    outer = max(outer, inner + MIN_LEAF_WIDTH * size)
    corners = np.array([top + 1j * inner, front + 1j * inner, front + 1j * outer, top + 1j * outer])
    corners += (outer - inner) * CORNER_OFFSETS
    return points.mean() + axis * (corners.real + 1j * side * corners.imag)


def _fit_leaves(kinds: Array, probabilities: Array, edges: Array, size: float) -> dict[PanelKind, Chain]:
    """Fit a chain to each half of the collar. A pair starts from guesses that are nearly each other's mirror image."""
    likeliest, halves = probabilities.argmax(2) * np.isin(kinds, NECK_PARTS), [k for k in COLLARS if k in kinds]
    # What lies over the opening is the collar's back, or a hanger.
    is_back = np.cumsum(probabilities[::-1, :, PanelKind.INSIDE], 0)[::-1] > STAND_HEIGHT * size / 2
    blobs = [(likeliest == kind) | (kinds == kind) for kind in halves]
    blobs = [blob & ~is_back if (blob & ~is_back).any() else blob for blob in blobs]
    guesses = np.array([_guess_corners(blob, SIDES[kind], size) for blob, kind in zip(blobs, halves, strict=True)])
    if len(guesses) == len(COLLARS):
        middle, turn = guesses.mean(), np.exp(2j * np.angle((guesses[1] - guesses[0]).mean()))
        guesses += SYMMETRY * (middle - turn * (guesses[::-1] - middle).conj() - guesses)
    leaves = {}
    for guess, kind in zip(guesses, halves, strict=True):
        border = oriented_border(probabilities[..., kind] * (kinds > 0), BORDER_RADIUS * size)
        way = slice(None, None, SIDES[kind])
        leaves[kind] = fit_chain(
            guess[way], BULGES[way], edges + BORDER_WEIGHT * border, LEAF_REACH * (abs(guess[2] - guess[0]) + 1)
        )
    return leaves


def _are_convincing(leaves: list[Chain], edges: Array, size: float) -> bool:
    """Whether the leaves, from left to right, lie on clear edges and each keep to their own side."""
    crossing = leaves[0].corners.real.max() - leaves[-1].corners.real.min() if len(leaves) > 1 else 0
    return crossing < MAX_CROSSING * size and bool(np.mean([leaf.support(edges) for leaf in leaves]) > MIN_LEAF_SUPPORT)


def _is_unseen(kinds: Array, edges: Array) -> bool:
    """Whether the collar's border mostly crosses smooth cloth, as where the network sees only half of a lapel."""
    border = np.isin(kinds, COLLARS) & dilate_mask(kinds == PanelKind.BODY, 1.5)
    return bool(edges[:, border].max(0).sum() < MIN_BORDER_SUPPORT * border.sum())


def _outline(leaf: Chain) -> Array:
    """Return a leaf's first and last edges (2, N), each running from the silhouette to the edge between them."""
    return np.array([leaf.edges(OVERSHOOT)[0], leaf.edges(1 - OVERSHOOT)[-1]])


def _draw_collar(
    kinds: Array, leaves: dict[PanelKind, Chain], probabilities: Array, edges: Array, size: float
) -> Array:
    """Return `kinds` with these leaves for its collar. What lies between them is the inside, or else the stand."""
    inside, opening = kinds > 0, kinds == PanelKind.INSIDE
    result, is_open = _without_neck(kinds), opening.any()
    if len(leaves) == len(COLLARS):
        left, right = _outline(leaves[PanelKind.LEFT_COLLAR])[0], _outline(leaves[PanelKind.RIGHT_COLLAR])[1]
        between = inside & _fill_to_top(np.concatenate([left, right[::-1]]), kinds.shape)
        is_open |= probabilities[between, PanelKind.INSIDE].sum() > OPEN_NECK * between.sum()
        tip = points_of(opening)[-1:]
        opening = between
        if len(tip) and tip[0].imag > max(left[-1].imag, right[-1].imag):  # the top button is undone
            front = fit_chain(np.array([left[-1], tip[0], right[-1]]), [(0.0,)] * 2, edges, TIP_REACH * size)
            opening |= inside & fill_polygon(front.corners, kinds.shape)
    if is_open:
        _draw_opening(result, opening, STAND_HEIGHT * size)
    else:
        result[opening & np.isin(kinds, NECK_PARTS)] = PanelKind.NECKBAND
    for kind, leaf in leaves.items():
        first, last = _outline(leaf)
        result[fill_polygon(np.concatenate([first, last[::-1]]), kinds.shape) & inside] = kind
    return result


def _without_neck(kinds: Array) -> Array:
    return np.where(np.isin(kinds, NECK_PARTS), PanelKind.BODY, kinds).astype(np.uint8)


def _draw_opening(kinds: Array, opening: Mask, band_width: float) -> None:
    """Mark a bool mask as the inside, with the back of the neck's band along its top. The width is in pixels."""
    below_rim = blur(np.cumsum(kinds > 0, 0), band_width / 4)
    is_band = (below_rim < band_width) & ~dilate_mask(
        kinds == PanelKind.NECKBAND, 1.5
    )  # the front of it lies over this
    kinds[opening] = np.where(is_band[opening], PanelKind.NECKBAND, PanelKind.INSIDE)


def _opening_ends(opening: Array) -> tuple[complex, complex]:
    """Return the top left and top right of an opening's points (N,)."""
    left, right = (opening[(way * opening.real + opening.imag).argmin()] for way in (1, -1))
    return left, right


def _fit_opening(kinds: Array, edges: Array, size: float) -> Array:
    """Return `kinds` with the inside of the neck bounded by the clearest V, if there is one."""
    opening = points_of(kinds == PanelKind.INSIDE)
    left, right = _opening_ends(opening)
    sides = fit_chain(np.array([left, opening[-1], right]), OPENING_BULGES, edges, OPENING_REACH * size)
    if sides.support(edges).mean() < MIN_OPENING_SUPPORT:
        return kinds
    result, (first, last) = _without_neck(kinds), _outline(sides)
    hole = (kinds > 0) & _fill_to_top(np.concatenate([first, last[::-1]]), kinds.shape)
    _draw_opening(result, hole, BAND_WIDTHS[0] * size)
    return result


def _fill_to_top(curve: Array, shape: tuple[int, ...]) -> Mask:
    """Return the bool mask of all that lies above a curve (N,)."""
    return fill_polygon(np.concatenate([[curve[0].real], curve, [curve[-1].real]]), shape)


def _arc(left: Array, right: Array, depth: Array, power: Array, angles: Array) -> Array:
    """Return points on half a superellipse between two ends. The arguments broadcast."""
    chord = right - left
    return left + chord * (1 - np.cos(angles)) / 2 + 1j * chord / np.abs(chord) * depth * np.sin(angles) ** power


def _line_support(shading: Array, inside: Mask, curves: Array) -> Array:
    """Return (...) up to 1: how much more the `shading` changes across curves (..., N) than along them."""
    along, middle = EDGE_RADIUS * unit_tangents(curves), sample_at(shading, curves)
    across, lengthwise = (
        np.tanh(sum(np.abs(sample_at(shading, curves + move) - middle) for move in (way, -way)))
        for way in (1j * along, along)
    )
    return ((across - lengthwise) * sample_at(inside.astype(np.float32), curves)).mean(-1)


def _fit_neckline(kinds: Array, log_shading: Array, size: float) -> Array:
    """Return `kinds` with an even band round the inside of the neck, along the clearest pair of parallel arcs."""
    opening = points_of(kinds == PanelKind.INSIDE)
    left, right = _opening_ends(opening)
    if right.real - left.real < 4 * END_MOVES[-1] * size:
        return kinds
    contrast = float(np.median(np.hypot(*np.gradient(log_shading))[kinds > 0]))
    shading = log_shading / np.float32(max(LINE_CONTRAST * contrast, MIN_CONTRAST))
    guess = float(((opening - left) * abs(right - left) / (right - left)).imag.max())
    depths = np.arange(max(1.0, guess + DEPTH_MOVES[0] * size), guess + DEPTH_MOVES[1] * size + 1)
    lefts, rights, powers = (
        values.reshape(-1, 1, 1)
        for values in np.meshgrid(left + END_MOVES * size, right + END_MOVES * size, np.array(ARC_POWERS))
    )
    inner = _arc(lefts, rights, depths[:, None], powers, ARC_SAMPLES).astype(np.complex64)
    lips = _line_support(shading, kinds > 0, inner) - DEPTH_COST * np.abs(depths - guess) / (DEPTH_MOVES[1] * size)
    lips -= END_COST * (np.abs(lefts - left) + np.abs(rights - right))[..., 0] / (END_MOVES[-1] * size)
    # Only the best shape at each depth is tried with each width.
    shapes = lips.argmax(0)
    inner, widths = inner[shapes, np.arange(len(depths))], np.arange(*np.multiply(BAND_WIDTHS, size))
    supports = (
        lips.max(0) + _line_support(shading, kinds > 0, inner + 1j * unit_tangents(inner) * widths[:, None, None])
    ) / 2
    width, depth = np.unravel_index(supports.argmax(), supports.shape)
    if supports.max() < MIN_ARC_SUPPORT:
        return kinds
    shape, angles = shapes[depth], np.linspace(0, np.pi, 2 * len(ARC_SAMPLES))
    arc = _arc(lefts[shape, 0], rights[shape, 0], depths[depth], powers[shape, 0], angles)
    hole = _fill_to_top(arc, kinds.shape)
    result = _without_neck(kinds)
    result[(kinds > 0) & ~hole & (distance_inside(~hole) <= widths[width])] = PanelKind.NECKBAND
    _draw_opening(result, hole & (kinds > 0), float(widths[width]))
    return result
