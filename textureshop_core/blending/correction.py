"""The correction phase (sections 4.3 and 5.3): each pixel takes the coordinate whose neighbourhood matches best."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..imaging.arrays import Array
from ..imaging.compiled import kernel
from ..imaging.simd import LANES, add_scaled, squared_distance
from ..progress import Progress, no_progress
from .candidates import SET_SIZE
from .pyramid import Level

SUB_PASSES = ((0, 0), (1, 1), (0, 1), (1, 0))  # row and column in each block of 2 x 2 pixels
ALL_SUB_PASSES = -1
BAND_PIXELS, MAX_BANDS = 1 << 13, 64  # per task and per sub-pass: smaller tasks balance better, and make more calls
RUN_PIXELS = 64  # a band is corrected in columns this wide, so that a row finds the samples of the last in the cache
MIN_BAND_ROWS = 16  # for the same reason
CONTRAST_BOOST = 0.2  # a mix has less contrast than its parts, and without this it matches their flattest regions
REACH = 3  # of the widest neighbourhood, in pixels
CENTRE = 12  # of the 5 x 5 window, whose pixels are numbered in row order
ADJACENT = np.array([CENTRE, 7, 11, 13, 17, 6, 18, 8, 16])  # the window's middle 3 x 3; a tie goes to the first
MAX_CANDIDATE_SETS = 3  # searched per pixel: more takes longer and finds little
MAX_CANDIDATES = len(ADJACENT) * (1 + SET_SIZE) + 4  # per pixel, without the random ones
MAX_INDEX = (1 << 31) - 1
HASH_MULTIPLIER = 6364136223846793005  # Knuth's
NO_GUIDE = np.zeros((0, LANES), np.float32)
ORIGIN, STRIDE, HEIGHT, WIDTH = range(4)  # the columns of `_Tables.layout`


class Neighbourhood(NamedTuple):
    """The points at which two neighbourhoods are compared. Each point is the average of one or more taps.

    A tap is a pixel of the 5 x 5 window. It gives the exemplar's value at the point, as predicted from that pixel's
    own coordinate (Lefebvre and Hoppe, "Appearance-Space Texture Synthesis").
    """

    points: Array  # (points, 2): dy, dx
    taps: Array  # (taps, 2): the point's number, and the window pixel's
    tap_weights: Array  # (taps,)


@cache
def neighbourhood(quality: str) -> Neighbourhood:
    """Return the "reduced" (4 points), "half" (9), "full" (25) or "wide" (49) neighbourhood of section 5.4."""
    corners = {(y, x): [(y, x), (2 * y, x), (y, 2 * x)] for y, x in product((-1, 1), repeat=2)}
    sides = {(y, x): [(y, x), (2 * y, 2 * x)] for y, x in ((-1, 0), (0, -1), (0, 1), (1, 0))}
    # The rim of the 7 x 7 neighbourhood lies outside the window, and is predicted from the nearest pixel inside.
    wide = {(y, x): [(max(-2, min(y, 2)), max(-2, min(x, 2)))] for y, x in product(range(-REACH, REACH + 1), repeat=2)}
    points = {
        "reduced": corners,
        "half": corners | sides | {(0, 0): list(sides)},
        "full": {(y, x): [(y, x)] for y, x in product(range(-2, 3), repeat=2)} | {(0, 0): list(sides)},
        "wide": wide | {(0, 0): list(sides)},
    }[quality]
    taps = [(index, 5 * y + x + CENTRE) for index, group in enumerate(points.values()) for y, x in group]
    weights = [1 / len(group) for group in points.values() for _ in group]
    return Neighbourhood(np.array(list(points)), np.array(taps, np.uint32), np.array(weights, np.float32))


class _Plane(NamedTuple):
    """The plane being corrected. See `Corrector.correct`."""

    coordinates: Array
    weights: Array
    guide: Array
    guide_weight: np.float32
    rows: Array  # rows[y + REACH] is row y, wrapped or clamped for REACH pixels past each border
    columns: Array
    wrap: bool


class _Tables(NamedTuple):
    """What the kernels read of a pyramid level, and how they search it. See `Level` and `Corrector`."""

    vectors: Array
    similar: Array
    border_penalty: Array
    penalty: Array
    layout: Array  # (materials, 4): where each material's exemplar lies in the tables
    offsets: Array  # (materials, points): from a coordinate to each point of its neighbourhood
    step: int
    random_candidates: int
    candidate_sets: int
    min_weight: np.float32
    jump_cost: np.float32


@dataclass(frozen=True)
class Corrector:
    """The settings of one correction pass, which all planes share.

    Attributes:
        level: The pyramid level to search.
        exemplars: (materials,), the exemplar in `level` that each material uses.
        penalty: One value per coordinate, added to its mean cost per neighbourhood point.
        quality: The name of the `neighbourhood`.
        wrap: Whether the plane is periodic.
        random_candidates: How many random coordinates each pixel also tries.
        jump_cost: The factor on the cost of a candidate that continues no neighbour. More keeps larger patches whole.
        candidate_sets: How many are searched per pixel, up to MAX_CANDIDATE_SETS.
        faint_weight: Of an equal share: a material with less is too faint to be worth correcting there. Above 0,
            the insides of patches are left alone too.
    """

    level: Level
    exemplars: Array
    penalty: Array
    quality: str
    wrap: bool
    random_candidates: int
    jump_cost: float
    candidate_sets: int = MAX_CANDIDATE_SETS
    faint_weight: float = 0.0

    def correct(
        self,
        coordinates: Array,
        weights: Array,
        seed: int,
        *,
        guide: Array = NO_GUIDE,
        guide_weight: float = 0.0,
        map_bands: Callable[[Callable[[Any], None], Iterable[Any]], Iterable[None]] = map,
        progress: Progress = no_progress,
    ) -> None:
        """Make one pass over a plane, by k-coherence search (equations 2 and 3).

        Args:
            coordinates: int32 (materials, height, width). They are changed in place.
            weights: float32 of the same shape, which sum to 1 over the materials.
            seed: Chooses the random candidates.
            guide: Appearance vectors (height * width, 8) of an image to follow.
            guide_weight: The guide's share of what is matched, from 0 to 1.
            map_bands: Like `map`. It may run the bands of a sub-pass on threads.
        """
        level, stencil = self.level, neighbourhood(self.quality)
        layout = np.column_stack([level.origins, level.strides, level.shapes])[self.exemplars]
        offsets = (stencil.points[:, 0] * layout[:, STRIDE, None] + stencil.points[:, 1]) * level.step
        tables = _Tables(
            level.vectors,
            level.similar,
            level.penalty,
            self.penalty,
            layout,
            offsets,
            level.step,
            self.random_candidates,
            self.candidate_sets,
            np.float32(self.faint_weight / len(weights)),
            np.float32(self.jump_cost),
        )
        rows, columns = (
            np.pad(np.arange(side, dtype=np.uint32), REACH, "wrap" if self.wrap else "edge")
            for side in coordinates.shape[1:]
        )
        plane = _Plane(coordinates, weights, guide, np.float32(guide_weight), rows, columns, self.wrap)
        if coordinates[0].size <= len(SUB_PASSES) * BAND_PIXELS:  # passing the tables costs as much as a small band
            progress(0, "Growing the textures")
            _correct(plane, tables, stencil, seed, ALL_SUB_PASSES, coordinates[:, :0, :0].copy(), (0, 0))
            return
        for done, (top, left) in enumerate(SUB_PASSES):
            progress(done / len(SUB_PASSES), "Growing the textures")
            # A sub-pass writes to a copy, so the result does not depend on the order of its pixels.
            chosen = coordinates[:, top::2, left::2].copy()
            count, band = (
                chosen.shape[1],
                max(MIN_BAND_ROWS, BAND_PIXELS // max(1, chosen.shape[2]), chosen.shape[1] // MAX_BANDS),
            )
            bands = [(first, min(first + band, count)) for first in range(0, count, band)]
            list(map_bands(partial(_correct, plane, tables, stencil, seed, done, chosen), bands))
            coordinates[:, top::2, left::2] = chosen


@kernel
def _correct(
    plane: _Plane, tables: _Tables, stencil: Neighbourhood, seed: int, number: int, chosen: Array, band: tuple[int, int]
) -> None:
    """Correct a `band` of sub-pass `number` into `chosen`. With ALL_SUB_PASSES, correct the whole plane in place."""
    is_whole = number == ALL_SUB_PASSES
    for index in range(0 if is_whole else number, len(SUB_PASSES) if is_whole else number + 1):
        top, left = SUB_PASSES[index]
        own = plane.coordinates[:, top::2, left::2]
        if is_whole:
            chosen, band = own.copy(), (0, own.shape[1])
        _correct_band(plane, tables, stencil, seed, (top, left), chosen, band)
        for m in range(len(own) if is_whole else 0):
            for row in range(own.shape[1]):
                for column in range(own.shape[2]):
                    own[m, row, column] = chosen[m, row, column]


@kernel
def _correct_band(
    plane: _Plane,
    tables: _Tables,
    stencil: Neighbourhood,
    seed: int,
    sub_pass: tuple[int, int],
    chosen: Array,
    band: tuple[int, int],
) -> None:
    """Write the best coordinates for a range of the sub-pass's rows into `chosen`."""
    materials, height, width = plane.coordinates.shape
    target, strength = np.empty((len(stencil.points), LANES), np.float32), np.empty(len(stencil.points), np.float32)
    candidates = np.empty(MAX_CANDIDATES + tables.random_candidates, np.int64)
    predicted, present = np.empty((materials, 25), np.int64), np.empty(materials, np.uint32)
    may_rest = plane.guide_weight == 0 and tables.min_weight > 0
    rows, columns = band[1] - band[0], chosen.shape[2]
    for run in range(rows * ((columns + RUN_PIXELS - 1) // RUN_PIXELS)):
        row, left = band[0] + run % rows, run // rows * RUN_PIXELS
        for column in range(left, min(left + RUN_PIXELS, columns)):
            # The compiler drops its test for a negative index where it can see that there is none.
            y, x = (2 * row + sub_pass[0]) & MAX_INDEX, (2 * column + sub_pass[1]) & MAX_INDEX
            count, purity, omitted = 0, np.float32(0), np.float32(0)
            rests, exact = may_rest, plane.guide_weight == 0
            for m in range(materials):
                if _has_weight(plane, tables.min_weight, m, y, x):
                    present[count] = m
                    count += 1
                    purity += plane.weights[m, y, x] ** 2
                    rests &= _is_inside_patch(plane, tables, m, y, x)
                else:
                    omitted += plane.weights[m, y, x]
            if rests and (count == 1 or tables.step == 1):  # a coarser level has lined them up to one sample
                continue
            for index in range(count):
                exact &= _predict_coordinates(plane, tables, present[index], y, x, predicted)
            if exact and count == 1:  # the window is a copy of the exemplar, so nothing can match better
                continue

            _start_target(plane, stencil, y, x, target)
            impurity = 1 - purity / (1 - omitted) ** 2
            gain = (1 - plane.guide_weight) * (1 + np.float32(CONTRAST_BOOST) * impurity) / (1 - omitted)
            for index in range(count if plane.guide_weight < 1 else 0):
                _weigh_points(plane, stencil, present[index], y, x, gain, strength)
                _add_material(tables, stencil, present[index], predicted, strength, target)

            for index in range(count):
                m = present[index]
                coherent, total = _list_candidates(
                    tables, m, predicted, count > 1 or plane.guide_weight > 0, candidates
                )
                total = _add_random(tables, m, ((seed * materials + m) * height + y) * width + x, candidates, total)
                chosen[m, row, column] = _best_candidate(tables, m, target, candidates, coherent, total)


@kernel
def _has_weight(plane: _Plane, min_weight: float, m: int, y: int, x: int) -> Any:
    """Tell whether material `m` has `min_weight` at (y, x), or if that is 0, any in the 3 x 3 pixels round it."""
    if min_weight > 0:
        return plane.weights[m, y, x] >= min_weight
    total = np.float32(0)
    for i in range(REACH - 1, REACH + 2):
        for j in range(REACH - 1, REACH + 2):
            total += plane.weights[m, plane.rows[y + i], plane.columns[x + j]]
    return total != 0


@kernel
def _is_inside_patch(plane: _Plane, tables: _Tables, m: int, y: int, x: int) -> Any:
    """Tell whether the 3 x 3 pixels round (y, x) are a copy of the exemplar, so that none suggests a change."""
    current = plane.coordinates[m, y, x]
    inside = tables.border_penalty[current] == 0
    for i in range(-1, 2):
        for j in range(-1, 2):
            neighbour = plane.coordinates[m, plane.rows[y + i + REACH], plane.columns[x + j + REACH]]
            inside &= neighbour == current + (i * tables.layout[m, STRIDE] + j) * tables.step
    return inside


@kernel
def _predict_coordinates(plane: _Plane, tables: _Tables, m: int, y: int, x: int, predicted: Array) -> bool:
    """Store the coordinate for (y, x) that would continue each pixel of its window. Tell whether it has them all."""
    current = plane.coordinates[m, y, x]
    exact = tables.border_penalty[current] == 0
    for i in range(5):
        row = plane.rows[y + i + REACH - 2]
        down = (i - 2 if plane.wrap else np.int64(row) - y) * tables.layout[m, STRIDE]
        for j in range(5):
            column = plane.columns[x + j + REACH - 2]
            across = j - 2 if plane.wrap else np.int64(column) - x
            predicted[m, 5 * i + j] = plane.coordinates[m, row, column] - (down + across) * tables.step
            exact &= predicted[m, 5 * i + j] == current
    return exact


@kernel
def _start_target(plane: _Plane, stencil: Neighbourhood, y: int, x: int, target: Array) -> None:
    """Set the neighbourhood to be matched to the guide's share of it, or to zero."""
    for point in range(len(target)):
        for lane in range(LANES):
            target[point, lane] = 0
        if plane.guide_weight > 0:
            row = plane.rows[y + stencil.points[point, 0] + REACH]
            column = plane.columns[x + stencil.points[point, 1] + REACH]
            pixel = np.int64(row) * plane.coordinates.shape[2] + np.int64(column)
            add_scaled(target, point, plane.guide, pixel, plane.guide_weight)


@kernel
def _weigh_points(plane: _Plane, stencil: Neighbourhood, m: int, y: int, x: int, gain: float, strength: Array) -> None:
    """Store material `m`'s weight at each point of the neighbourhood, times `gain`."""
    for point in range(len(strength)):
        row = plane.rows[y + stencil.points[point, 0] + REACH]
        column = plane.columns[x + stencil.points[point, 1] + REACH]
        strength[point] = gain * plane.weights[m, row, column]


@kernel
def _add_material(
    tables: _Tables, stencil: Neighbourhood, m: int, predicted: Array, strength: Array, target: Array
) -> None:
    """Add material `m`'s term of equation 2 to the neighbourhood to be matched."""
    for tap in range(len(stencil.taps)):
        point = stencil.taps[tap, 0]
        coordinate = predicted[m, stencil.taps[tap, 1]] + tables.offsets[m, point]
        add_scaled(target, point, tables.vectors, coordinate, strength[point] * stencil.tap_weights[tap])


@kernel
def _list_candidates(tables: _Tables, m: int, predicted: Array, nudge: bool, candidates: Array) -> tuple[int, int]:
    """List the coordinates that continue a neighbour, then their candidate sets. Count the first kind, and all."""
    coherent = 0
    # Loops of a fixed length are unrolled. Searching the growing list instead would stall on what was just written.
    for index in range(len(ADJACENT)):
        candidate, distinct = predicted[m, ADJACENT[index]], True
        for earlier in range(len(ADJACENT)):
            distinct &= (earlier >= index) | (predicted[m, ADJACENT[earlier]] != candidate)
        candidates[coherent] = candidate
        coherent += distinct
    total = coherent
    for earlier in range(min(coherent, tables.candidate_sets)):
        for rank in range(SET_SIZE):
            candidates[total] = tables.similar[candidates[earlier], rank]
            total += 1
    # Steps of one sample let a feature move into line with another exemplar's. They are always written: under an `if`,
    # numba would count references to every table at every pixel, which takes a third longer.
    current, stride = predicted[m, CENTRE], tables.layout[m, STRIDE]
    candidates[total], candidates[total + 1] = current - 1, current + 1
    candidates[total + 2], candidates[total + 3] = current - stride, current + stride
    return coherent, total + 4 * nudge


@kernel
def _add_random(tables: _Tables, m: int, state: int, candidates: Array, total: int) -> int:
    """Append random coordinates, and return the new count. They are hashed from `state`, so threads share nothing."""
    for _ in range(tables.random_candidates):
        state = (state ^ state >> 29) * HASH_MULTIPLIER + 1
        state = (state ^ state >> 32) * HASH_MULTIPLIER
        row = ((state >> 48 & 65535) * tables.layout[m, HEIGHT]) >> 16
        column = ((state >> 32 & 65535) * tables.layout[m, WIDTH]) >> 16
        candidates[total] = tables.layout[m, ORIGIN] + row * tables.layout[m, STRIDE] + column
        total += 1
    return total


@kernel
def _best_candidate(tables: _Tables, m: int, target: Array, candidates: Array, coherent: int, total: int) -> int:
    """Return the candidate whose neighbourhood is nearest to `target` (equation 3). The first is the current one."""
    best, lowest = candidates[0], np.float32(np.inf)
    for index in range(total):
        cost = _match_cost(tables, m, target, candidates[index], index >= coherent)
        if cost < lowest:
            best, lowest = candidates[index], cost
    return best


@kernel
def _match_cost(tables: _Tables, m: int, target: Array, candidate: int, is_jump: bool) -> Any:
    """Return the sum of squared differences between `target` and a candidate's neighbourhood, with its penalties."""
    cost, jump_cost = squared_distance(target, tables.vectors, candidate, tables.offsets, m), tables.jump_cost
    return cost * np.float32(jump_cost if is_jump else 1) + tables.penalty[candidate] * np.float32(len(target))
