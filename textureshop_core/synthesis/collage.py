"""Growing a dense print from a scrap, after Praun, Finkelstein and Hoppe, "Lapped Textures".

A scrap offers too few patches for a seam to find a match, and its own border becomes a straight edge. So pieces are cut
out along the print's outlines, and laid over each other. An overlap then reads as one shape in front of another.
"""

from functools import cache

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.components import Components
from ..imaging.resample import (
    blur,
    bounded_shape,
    dilate_mask,
    distance_inside,
    interpolate_at,
    resize,
    weighted_blur,
    weighted_resize,
)
from .log_colour import OUTSIDE_WEIGHT, squared_length
from .scattering import MAX_CANVAS, TURNS, Scatter, count_repeats, turn_values

ANALYSIS_PIXELS = 200 * 200  # lengths are in these pixels
PIECES = 40  # that are cut out: more repeat less, and take longer
MAX_RADIUS, MIN_RADIUS = 0.3, 0.35  # of the cloth's side; and a piece's least radius, as a share of its greatest
MIN_DEPTH = 0.33  # of the deepest place in the cloth, at which a piece may be centred
MIN_ISLAND = 0.3  # of the largest such region: a smaller one is a zip or a scrap of something else
BUSY_SIGMA, MIN_BUSY, BUSY_QUANTILE = 0.06, 0.55, 0.75  # of the side; a blander place is a plain border, or deep shade
BOLDNESS_POWER = 3

# A piece's outline is the cheapest closed path in polar coordinates.
RAYS, MAX_STEP = 120, 2  # the second in pixels of radius, from one ray to the next
STEP_COST = 0.04  # of each such pixel, where crossing a flat part of a shape costs 1
EDGE_QUANTILE = 0.7  # of the edges' strength: so strong an edge costs half
DARK_COST = 0.35  # of crossing the darkest colour, beside the brightest: it is the ground, or the lines between shapes
BORDER_COST = 100.0
EDGE_SOFTNESS, OPAQUE_DEPTH = 0.6, 1.5  # the sigma of a piece's edge, and how far within it the piece hides all


def lay_collage(swatch: Image, known: Mask, size: tuple[int, int], *, turned: bool, seed: int) -> Scatter:
    """Cover a periodic canvas with pieces of a print.

    Args:
        swatch: Evenly lit linear RGB (H, W, 3).
        known: bool (H, W), the pixels that may be copied.
        size: The result's height and width.
        turned: Whether pieces may lie at any angle.
        seed: Chooses the pieces and their places.
    """
    colours, cover = weighted_resize(swatch, known, bounded_shape(known.shape, ANALYSIS_PIXELS))
    random, zoom = np.random.default_rng(seed), np.array(known.shape) / cover.shape
    shown = np.sqrt(colours.clip(0))
    pieces = _cut_pieces(shown, cover >= 0.99 * cover.max(), random)
    period = np.array(size) // np.array([count_repeats(side, MAX_CANVAS * zoom.mean()) for side in size])
    canvas = np.maximum(1, np.rint(period / zoom)).astype(int)
    copies = _overlap(shown, pieces, canvas, TURNS if turned else 1, random)
    copies[:, 2:] = np.rint(copies[:, 2:] * (period / canvas)[::-1]) % period[::-1]
    frame = Box.of(known)
    boxes = [Box(*np.rint(box * np.tile(zoom[::-1], 2)).astype(int).tolist()).within(frame) for box, _ in pieces]
    alphas = [
        resize((2 * blur(shape, EDGE_SOFTNESS) - 0.5).clip(0, 1), (box.height, box.width))[..., None]
        for (_, shape), box in zip(pieces, boxes, strict=True)
    ]
    return Scatter(boxes, alphas, copies, (int(period[1]), int(period[0])))


def _cut_pieces(shown: Image, inside: Mask, random: np.random.Generator) -> list[tuple[Box, Mask]]:
    """Return the boxes and bool masks of pieces from all over the print, whose outlines follow its own."""
    side, weight = float(inside.sum()) ** 0.5, inside + OUTSIDE_WEIGHT
    smooth = weighted_blur(shown, weight, EDGE_SOFTNESS)
    edges = np.sqrt(squared_length(cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))))
    tone = smooth.max(2)
    lightness = np.interp(tone, np.quantile(tone[inside], (0.1, 0.7)), (DARK_COST, 1))
    boldness, depth = weighted_blur(edges, weight, BUSY_SIGMA * side), distance_inside(np.pad(inside, 1))[1:-1, 1:-1]
    costs = lightness / (1 + (edges / (np.quantile(edges[inside], EDGE_QUANTILE) + 1e-6)) ** 2)
    costs = np.pad(np.where(depth > 1, costs, BORDER_COST), 1, constant_values=BORDER_COST).astype(np.float32)
    busy = inside & (boldness >= MIN_BUSY * np.quantile(boldness[inside], BUSY_QUANTILE))
    room = np.minimum(depth, distance_inside(busy | ~inside))
    deep = Components(room >= MIN_DEPTH * min(room.max(), MAX_RADIUS * side), inside)
    areas = deep.total(deep.region)
    centres = np.argwhere((areas >= MIN_ISLAND * areas.max())[deep.labels])
    pieces = []
    # Folds and shade only dull a print, so its boldest parts are the truest.
    shares = np.cumsum(boldness[*centres.T].astype(float) ** BOLDNESS_POWER + 1e-12)
    for y, x in centres[np.searchsorted(shares, (np.arange(PIECES) + 0.5) / PIECES * shares[-1])]:
        greatest = min(MAX_RADIUS * side, 2 * room[y, x]) * random.uniform(2 / 3, 1)
        outline = _cheapest_loop(costs, x + 1, y + 1, np.arange(MIN_RADIUS * greatest, greatest + 1)) - 1
        shape = (cv2.fillPoly(np.zeros(inside.shape, np.uint8), [outline], 1) > 0) & inside
        shape[y, x] = True
        box = Box.around(shape).grown(1).within(Box.of(inside))
        pieces.append((box, shape[box.slices]))
    return pieces


def _cheapest_loop(costs: Array, x: int, y: int, radii: Array) -> Array:
    """Return the points (RAYS, 2) of a cheap closed path round x, y, by dynamic programming over two laps."""
    angles = 2 * np.pi * np.arange(RAYS) / RAYS
    places = np.column_stack([np.cos(angles), np.sin(angles)])[:, None] * radii[:, None] + (x, y)
    polar = interpolate_at(costs, places.astype(np.float32))
    steps = np.abs(np.arange(len(radii))[:, None] - np.arange(len(radii)))
    moves, totals, origins = np.where(steps <= MAX_STEP, STEP_COST * steps, np.inf), np.zeros(len(radii)), []
    for ray in range(2 * RAYS):
        options = totals + moves
        origins.append(options.argmin(1))
        totals = options.min(1) + polar[ray % RAYS]
    path = [int(totals.argmin())]
    for origin in origins[:0:-1]:
        path.append(origin[path[-1]])
    rays = np.arange(RAYS // 2, RAYS // 2 + RAYS)  # the middle lap has forgotten both ends, and so meets itself
    return np.rint(places[rays % RAYS, np.array(path[::-1])[rays]]).astype(np.int32)


def _overlap(
    shown: Image, pieces: list[tuple[Box, Mask]], shape: Array, turns: int, random: np.random.Generator
) -> Array:
    """Lay pieces under each other until no gap is left. Return `Scatter.copies` on a canvas of this shape."""

    @cache
    def opaque_offsets(number: int, turn: int) -> Array:
        solid = turn_values(pieces[number][1].astype(np.float32), turn, cv2.BORDER_CONSTANT) > 0.99
        solid = dilate_mask(np.pad(solid, 1), -OPAQUE_DEPTH)
        return (np.argwhere(solid) - np.array(solid.shape) // 2).T

    covered, uses, copies = np.zeros(shape, bool), np.zeros(len(pieces)), []
    for places in np.array_split(random.permutation(covered.size), len(covered)):
        while len(places := places[~covered.take(places)]):
            y, x = divmod(int(places[0]), shape[1])
            number, turn = int(np.argmin(uses + random.random(len(pieces)))), int(random.integers(turns))
            rows, columns = opaque_offsets(number, turn)
            covered[(rows + y) % shape[0], (columns + x) % shape[1]] = covered[y, x] = True
            uses[number] += 1
            copies.append((number, turn, x, y))
    return np.array(copies[::-1])
