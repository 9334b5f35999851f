"""Collars and necklines. The network predicts them as blobs, and this fits them with the shapes that are sewn.

A shirt's collar is two leaves, each with a point. A crew neck is an arc of even width. Both are deformable templates
(Felzenszwalb and Huttenlocher, "Pictorial Structures for Object Recognition"), drawn to the photo's edges.
Points are complex, x + iy, and lengths are shares of the garment's size unless stated otherwise.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.curves import best_chain, fill_polygon, points_of, sample_at, unit_tangents
from ..imaging.resample import blur, distance_inside
from .kinds import COLLARS, NECK, PanelKind

MIN_LAPEL_LENGTH = 1 / 3  # a shorter collar is a shirt's
EDGE_RADIUS = 1.2  # in pixels: how far to each side of an edge its contrast is read
EDGE_CONTRAST, MIN_CONTRAST = 2.5, 0.012  # a clear edge, over the median contrast near the neck; and its least log
REVERSED_EDGE = 0.6  # the worth of an edge whose upper layer is the darker. Mostly a contact shadow lies beside it

# A leaf's corners are its top, its front, its point and its shoulder.
SIDES = {PanelKind.LEFT_COLLAR: 1, PanelKind.RIGHT_COLLAR: -1}  # the sign of x from its top to its front
LEAF_SLANT, SLANT_WEIGHT = np.radians(52), 0.35  # its usual fall, and that prior's weight beside the blob's own moment
EXTENT = 0.04, 0.96  # the quantiles of a blob that are taken for its sides
# How far each corner usually lies from the blob's, along the leaf and outward, in its widths. Blobs lose their points.
CORNER_OFFSETS = np.array([0.1, -0.35, 0.05 + 0.15j, 0.25 + 0.05j])
MIN_LEAF_WIDTH = 0.075  # on a pattern the network sees only the roll of a leaf
SYMMETRY = 0.4  # how far each leaf's guess goes toward the mirror image of the other
LEAF_REACH, FAR_REACH = 0.042, 0.065  # how far a corner may move; and how far, if it finds clear edges only there
SEARCH_STEPS = 4, 2  # positions tried to each side of a corner: coarsely, and then between those
EDGE_SAMPLES = np.linspace(0.08, 0.92, 12, dtype=np.float32)
BULGES = -0.06, 0.0, -0.04  # of each edge's length, away from the neck: the roll line and the outer edge go round it
# Beside 1 for a clear edge: the cost of a corner's move by the whole reach, and of an edge's turn by a radian.
CORNER_COST, TURN_COST = 0.15, 1.0
MIN_LEAF_SUPPORT = 0.7  # the mean clearness of a plain collar's edges, below which it has no leaves
MIN_FAR_SUPPORT = 0.8  # and that in the shading alone, for leaves that lie far from the network's
STAND_HEIGHT = 0.05  # of the collar's back, seen through the neck

# A neckline is half a superellipse that hangs from the shoulders.
ARC_SAMPLES = np.linspace(0.12, 0.88, 28) * np.pi
ARC_POWERS = 0.8, 1.0, 1.3, 1.8  # of the sine that gives its depth: from a scoop toward a V
END_MOVES = np.linspace(-0.03, 0.03, 5)
DEPTH_MOVES = -0.03, 0.12  # a label or a back neck's tape makes the network see too shallow an opening
BAND_WIDTHS = 0.025, 0.05
DEPTH_COST, END_COST = 0.1, 0.06  # of the greatest move of each, beside 1 for a clear edge
MIN_ARC_SUPPORT = 0.24  # the mean clearness of the band's two edges, below which the network's band is kept


class Edges:
    """The contrast across curves, in a garment's shading and in its photo. Both are (H, W) log brightness."""

    def __init__(self, images: list[Array], inside: Mask) -> None:
        self._inside, self._images = inside.astype(np.float32), []
        for image in images:
            contrast = np.hypot(*np.gradient(image))[inside]
            self._images.append(image / np.float32(max(EDGE_CONTRAST * float(np.median(contrast)), MIN_CONTRAST)))

    def step(self, curves: Array, outward: Array) -> Array:
        """Return (...) up to 1: how clearly curves (..., N) are the edge of a layer that ends toward `outward`."""
        under, upper = curves + EDGE_RADIUS * outward, curves - EDGE_RADIUS * outward
        seen = sample_at(self._inside, under) * sample_at(self._inside, upper)
        # Signed, so that the edges of an old pattern cancel.
        means = [(np.tanh(sample_at(image, upper) - sample_at(image, under)) * seen).mean(-1) for image in self._images]
        return np.mean([np.maximum(mean, -REVERSED_EDGE * mean) for mean in means], 0)

    def line(self, curves: Array) -> Array:
        """Return (...) up to 1: how much more the shading changes across curves (..., N) than along them."""
        along, shading = EDGE_RADIUS * unit_tangents(curves), self._images[0]
        middle = sample_at(shading, curves)
        across, lengthwise = (
            np.tanh(sum(np.abs(sample_at(shading, curves + move) - middle) for move in (way, -way)))
            for way in (1j * along, along)
        )
        return ((across - lengthwise) * sample_at(self._inside, curves)).mean(-1)


class Leaf(NamedTuple):
    """`corners` (4,); which half of the collar it is; `support` is the mean clearness of its edges."""

    corners: Array
    kind: PanelKind
    support: float

    def outline(self) -> Array:
        """Return its polygon, which runs on past the top and the shoulder so that it reaches the silhouette."""
        along = np.linspace(0, 1, len(EDGE_SAMPLES))
        edges = [
            _bow(start, end, SIDES[self.kind] * bulge, along)
            for (start, end), bulge in zip(pairwise(self.corners), BULGES, strict=True)
        ]
        top, front, point, shoulder = self.corners
        return np.concatenate([[top + (top - front) / 2], *edges, [shoulder + (shoulder - point) / 2]])


def has_shirt_collar(kinds: Array) -> bool:
    """Whether `kinds` (H, W) has a collar that is too short for lapels, or wider than it is long."""
    collar = Box.around(np.isin(kinds, COLLARS))
    return not collar.empty and collar.height < max(MIN_LAPEL_LENGTH * np.count_nonzero(kinds) ** 0.5, collar.width)


def fit_neck(kinds: Array, probabilities: Array, log_shading: Array, log_photo: Array, *, patterned: bool) -> Array:
    """Give a shirt's collar its leaves and stand, or a neck that shows the inside its band.

    Args:
        kinds: (H, W) each pixel's `PanelKind`.
        probabilities: (H, W, len(PanelKind)) from which those were chosen.
        log_shading: (H, W) log brightness without any old pattern.
        log_photo: (H, W) log brightness with it.
        patterned: Whether there is an old pattern. A collar's edges then need not be seen.

    Returns:
        The new kinds, or the same where the photo does not bear a template out.
    """
    neck, size = np.isin(kinds, [*NECK, PanelKind.INSIDE]), float(np.count_nonzero(kinds)) ** 0.5
    if not neck.any() or min(kinds.shape) < 2:
        return kinds
    box = Box.around(neck).grown(round((DEPTH_MOVES[1] + BAND_WIDTHS[1]) * size) + 1).within(Box.of(kinds)).slices
    part, result = kinds[box], kinds.copy()
    edges = Edges([log_shading[box], log_photo[box]], part > 0)
    if has_shirt_collar(kinds):
        likeliest = np.where(neck[box], probabilities[box].argmax(2), 0)
        blobs = {kind: (likeliest == kind) | (part == kind) for kind in COLLARS if kind in part}
        leaves = _fit_leaves(blobs, edges, size, LEAF_REACH)
        if patterned and min(leaf.support for leaf in leaves) < MIN_LEAF_SUPPORT:
            farther = _fit_leaves(blobs, Edges([log_shading[box]], part > 0), size, FAR_REACH)
            leaves = farther if min(leaf.support for leaf in farther) > MIN_FAR_SUPPORT else leaves
        if patterned or np.mean([leaf.support for leaf in leaves]) > MIN_LEAF_SUPPORT:
            result[box] = _draw_collar(part, leaves, size)
    elif PanelKind.INSIDE in part and not np.isin(part, COLLARS).any():
        result[box] = _fit_neckline(part, edges, size)
    return result


def _bow(start: Array, end: Array, bulge: float, along: Array) -> Array:
    """Return points at the fractions `along` a parabola, which stands off its chord by `bulge` of its length."""
    return start + (end - start) * (along - np.complex64(4j * bulge) * along * (1 - along))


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


def _fit_leaves(blobs: dict[PanelKind, Mask], edges: Edges, size: float, reach: float) -> list[Leaf]:
    """Fit leaves to their bool masks. A pair starts from guesses that are nearly each other's mirror image."""
    guesses = np.array([_guess_corners(blob, SIDES[kind], size) for kind, blob in blobs.items()])
    if len(guesses) == len(COLLARS):
        middle, turn = guesses.mean(), np.exp(2j * np.angle((guesses[1] - guesses[0]).mean()))
        guesses += SYMMETRY * (middle - turn * (guesses[::-1] - middle).conj() - guesses)
    return [_fit_leaf(guess, kind, edges, reach * size) for guess, kind in zip(guesses, blobs, strict=True)]


def _fit_leaf(guess: Array, kind: PanelKind, edges: Edges, farthest: float) -> Leaf:
    """Move a leaf's corners (4,) by up to about `farthest` pixels, until its three free edges lie on the photo's."""
    corners, side, reach = guess, SIDES[kind], farthest
    for steps in SEARCH_STEPS:
        moves = np.linspace(-reach, reach, 2 * steps + 1)
        places = (corners[:, None] + np.add.outer(moves, 1j * moves).ravel()).astype(np.complex64)
        costs = CORNER_COST * np.abs((places - guess[:, None]) / farthest) ** 2
        supports, gains = [], []
        for k, bulge in enumerate(BULGES):
            start, end = places[k][:, None, None], places[k + 1][None, :, None]
            chord = end - start
            outward = np.complex64(-1j * side) * chord / (np.abs(chord) + np.float32(1e-6))
            supports.append(edges.step(_bow(start, end, side * bulge, EDGE_SAMPLES), outward))
            change = np.log((chord[..., 0] + 1e-6) / (guess[k + 1] - guess[k] + 1e-6))  # of its length and direction
            gains.append(supports[k] - TURN_COST * np.abs(change) ** 2 - costs[k + 1] - (k == 0) * costs[0][:, None])
        chosen = best_chain(gains)
        corners, reach = places[np.arange(len(places)), chosen], reach / steps * 2 / 3
    return Leaf(corners, kind, float(np.mean([s[a, b] for s, (a, b) in zip(supports, pairwise(chosen), strict=True)])))


def _draw_collar(kinds: Array, leaves: list[Leaf], size: float) -> Array:
    """Return `kinds` with these leaves for its collar. What lies between them is the inside, or else the stand."""
    inside, old = kinds > 0, np.isin(kinds, [*NECK, PanelKind.INSIDE])
    result, opening = np.where(old, PanelKind.BODY, kinds).astype(np.uint8), kinds == PanelKind.INSIDE
    if len(leaves) == len(COLLARS):
        left, right = (leaf.outline()[: len(EDGE_SAMPLES) + 1] for leaf in leaves)
        opening = inside & _fill_to_top(np.concatenate([left, right[::-1]]), kinds.shape)
    if PanelKind.INSIDE in kinds:
        result[opening] = PanelKind.INSIDE
        below_rim = np.cumsum(inside, 0)
        result[opening & (blur(below_rim, STAND_HEIGHT * size / 4) < STAND_HEIGHT * size)] = PanelKind.NECKBAND
    else:
        result[opening & old] = PanelKind.NECKBAND
    for leaf in leaves:
        result[fill_polygon(leaf.outline(), kinds.shape) & inside] = leaf.kind
    return result


def _fill_to_top(curve: Array, shape: tuple[int, ...]) -> Mask:
    """Return the bool mask of all that lies above a curve (N,)."""
    return fill_polygon(np.concatenate([[curve[0].real], curve, [curve[-1].real]]), shape)


def _arc(left: Array, right: Array, depth: Array, power: Array, angles: Array) -> Array:
    """Return points on half a superellipse between two ends. The arguments broadcast."""
    chord = right - left
    return left + chord * (1 - np.cos(angles)) / 2 + 1j * chord / np.abs(chord) * depth * np.sin(angles) ** power


def _fit_neckline(kinds: Array, edges: Edges, size: float) -> Array:
    """Return `kinds` with an even band round the inside of the neck, along the clearest pair of parallel arcs."""
    opening = points_of(kinds == PanelKind.INSIDE)
    left, right = (opening[(way * opening.real + opening.imag).argmin()] for way in (1, -1))
    if right.real - left.real < 4 * END_MOVES[-1] * size:
        return kinds
    guess = float(((opening - left) * abs(right - left) / (right - left)).imag.max())
    depths = np.arange(max(1.0, guess + DEPTH_MOVES[0] * size), guess + DEPTH_MOVES[1] * size + 1)
    lefts, rights, powers = (
        values.reshape(-1, 1, 1)
        for values in np.meshgrid(left + END_MOVES * size, right + END_MOVES * size, np.array(ARC_POWERS))
    )
    inner = _arc(lefts, rights, depths[:, None], powers, ARC_SAMPLES).astype(np.complex64)
    lips = edges.line(inner) - DEPTH_COST * np.abs(depths - guess) / (DEPTH_MOVES[1] * size)
    lips -= END_COST * (np.abs(lefts - left) + np.abs(rights - right))[..., 0] / (END_MOVES[-1] * size)
    # Only the best shape at each depth is tried with each width.
    shapes = lips.argmax(0)
    inner, widths = inner[shapes, np.arange(len(depths))], np.arange(*np.multiply(BAND_WIDTHS, size))
    supports = (lips.max(0) + edges.line(inner + 1j * unit_tangents(inner) * widths[:, None, None])) / 2
    width, depth = np.unravel_index(supports.argmax(), supports.shape)
    if supports.max() < MIN_ARC_SUPPORT:
        return kinds
    shape, angles = shapes[depth], np.linspace(0, np.pi, 2 * len(ARC_SAMPLES))
    arc = _arc(lefts[shape, 0], rights[shape, 0], depths[depth], powers[shape, 0], angles)
    hole = _fill_to_top(arc, kinds.shape)
    result = np.where(np.isin(kinds, [*NECK, PanelKind.INSIDE]), PanelKind.BODY, kinds).astype(np.uint8)
    result[distance_inside(~hole) <= widths[width]] = PanelKind.NECKBAND
    result[hole] = PanelKind.INSIDE
    return result * (kinds > 0)
