"""The correction phase (sections 4.3 and 5.3): each pixel takes the coordinate whose neighbourhood fits best."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np

from ..imaging.arrays import Array
from ..imaging.compiled import kernel
from ..progress import Progress, silent
from .candidates import SIMILAR
from .lanes import LANES, add_scaled, distance
from .pyramid import Level

SUB_PASSES = ((0, 0), (1, 1), (0, 1), (1, 0))
BAND_PIXELS = 1 << 12  # of one sub-pass, for a thread to take at a time
BOOST = 0.2  # a mix has less contrast than its parts, and unless it is raised their blandest places match it best
AROUND = (12, 7, 11, 13, 17, 6, 18, 8, 16)  # a pixel and its neighbours, of the 25 nearby; a tie goes to the first
MOST_SETS = 3  # of those whose similar pixels are tried too; more takes longer and finds little
MULTIPLIER = 6364136223846793005  # Knuth's, for hashing a pixel's place
NO_GUIDE = np.zeros((0, LANES), np.float32)


@cache
def neighbourhood(quality: str) -> tuple[Array, Array, Array]:
    """Return a neighbourhood's points (dy, dx), the taps that they are the averages of, and each tap's share.

    A tap is a point's number and one of the 25 pixels nearby. That pixel gives what its own exemplar has at the
    point's place, as in Lefebvre and Hoppe.
    """
    corners = {(y, x): [(y, x), (2 * y, x), (y, 2 * x)] for y, x in product((-1, 1), repeat=2)}
    sides = {(y, x): [(y, x), (2 * y, 2 * x)] for y, x in ((-1, 0), (0, -1), (0, 1), (1, 0))}
    points = {
        "reduced": corners,
        "half": corners | sides | {(0, 0): list(sides)},
        "full": {(y, x): [(y, x)] for y, x in product(range(-2, 3), repeat=2)} | {(0, 0): list(sides)},
    }[quality]
    taps = [(index, 5 * y + x + 12) for index, group in enumerate(points.values()) for y, x in group]
    shares = [1 / len(group) for group in points.values() for _ in group]
    return np.array(list(points)), np.array(taps, np.uint32), np.array(shares, np.float32)


@dataclass(frozen=True)
class Corrector:
    """What holds for every plane in one pass. `exemplars` says which of the level's each material shows.

    `toll` is added to a coordinate's mean cost per point. Each pixel that fits badly also tries `guesses` at random.
    A candidate that continues no neighbour must fit `jump` times better: more keeps larger pieces whole.
    """

    level: Level
    exemplars: Array
    toll: Array
    quality: str
    wrap: bool
    guesses: int
    jump: float

    def correct(
        self, coordinates: Array, weights: Array, seed: int, *, guide: Array = NO_GUIDE, trust: float = 0.0,
        each: Callable[[Callable[[Any], None], Iterable[Any]], Iterable[None]] = map, progress: Progress = silent,
    ) -> None:
        """Make one pass over a plane, in place. Coordinates and weights are (materials, height, width).

        What is matched is the weighted mix of all the materials (equation 2) and, by the share `trust`, a `guide`
        of one appearance vector for each pixel. `each` may run the bands of a sub-pass on threads.
        """
        level = self.level
        layout = np.column_stack([level.origins, level.strides, level.shapes])[self.exemplars]
        rows, columns = (
            np.pad(np.arange(side, dtype=np.uint32), 2, "wrap" if self.wrap else "edge")
            for side in coordinates.shape[1:])
        for done, (top, left) in enumerate(SUB_PASSES):
            progress(done / len(SUB_PASSES), "Growing the textures")
            # A sub-pass reads only what was there before it, so the order of its pixels is of no account.
            chosen = coordinates[:, top::2, left::2].copy()
            band = max(1, BAND_PIXELS // max(1, chosen.shape[2]))
            list(each(partial(
                _correct, coordinates, weights, guide, np.float32(trust), level.vectors, level.similar, level.toll,
                self.toll, layout, level.step, *neighbourhood(self.quality), rows, columns, self.wrap, self.guesses,
                np.float32(self.jump), np.float32(BOOST), seed, top, left, chosen, band,
            ), range(0, chosen.shape[1], band)))
            coordinates[:, top::2, left::2] = chosen


@kernel
def _correct(
    coordinates: Array, weights: Array, guide: Array, trust: float, vectors: Array, similar: Array, edge: Array,
    toll: Array, layout: Array, step: int, points: Array, taps: Array, shares: Array, rows: Array, columns: Array,
    wrap: bool, guesses: int, jump: float, boost: float, seed: int, top: int, left: int, chosen: Array, band: int,
    first: int,
) -> None:
    materials, height, width = coordinates.shape
    count, offsets = len(points), np.empty((materials, len(points)), np.int64)
    for m in range(materials):
        for point in range(count):
            offsets[m, point] = (points[point, 0] * layout[m, 1] + points[point, 1]) * step
    target, tried = np.empty((count, LANES), np.float32), np.empty(9 * (1 + SIMILAR) + 4 + guesses, np.int64)
    continued = np.empty((materials, 25), np.int64)  # what each pixel nearby would have this one be
    present, strength = np.empty(materials, np.int64), np.empty(count, np.float32)
    for row in range(first, min(first + band, chosen.shape[1])):
        y = 2 * row + top
        for column in range(chosen.shape[2]):
            x, mixed, purity, settled = 2 * column + left, 0, np.float32(0), trust == 0
            for m in range(materials):
                near = np.float32(0)
                for i in range(1, 4):
                    for j in range(1, 4):
                        near += weights[m, rows[y + i], columns[x + j]]
                if near == 0:
                    continue
                present[mixed], own = m, coordinates[m, y, x]
                mixed += 1
                purity += weights[m, y, x] ** 2
                settled &= edge[own] == 0
                for i in range(5):
                    down = (i - 2 if wrap else np.int64(rows[y + i]) - y) * layout[m, 1]
                    for j in range(5):
                        across = j - 2 if wrap else np.int64(columns[x + j]) - x
                        continued[m, 5 * i + j] = coordinates[m, rows[y + i], columns[x + j]] - (down + across) * step
                        settled &= continued[m, 5 * i + j] == own
            if settled and mixed == 1:  # it fits exactly, and nothing fits better
                continue

            for point in range(count):
                for lane in range(LANES):
                    target[point, lane] = 0
                if trust > 0:
                    down, across = rows[y + points[point, 0] + 2], columns[x + points[point, 1] + 2]
                    add_scaled(target, point, guide, np.int64(down) * width + np.int64(across), trust)
            gain = (1 - trust) * (1 + boost * (1 - purity))
            for index in range(mixed if trust < 1 else 0):
                m = present[index]
                for point in range(count):
                    strength[point] = gain * weights[m, rows[y + points[point, 0] + 2],
                                                     columns[x + points[point, 1] + 2]]
                for tap in range(len(taps)):
                    at = taps[tap, 0]
                    add_scaled(target, at, vectors, continued[m, taps[tap, 1]] + offsets[m, at],
                               strength[at] * shares[tap])

            for index in range(mixed):
                m = present[index]
                stride, best, coherent = layout[m, 1], continued[m, 12], 0
                for place in AROUND:
                    candidate, new = continued[m, place], True
                    for earlier in range(coherent):
                        new &= tried[earlier] != candidate
                    tried[coherent] = candidate
                    coherent += new
                total = coherent
                for earlier in range(min(coherent, MOST_SETS)):
                    for rank in range(SIMILAR):
                        tried[total] = similar[tried[earlier], rank]
                        total += 1
                if mixed > 1 or trust > 0:  # lets a feature creep into line with another exemplar's
                    tried[total], tried[total + 1] = best - 1, best + 1
                    tried[total + 2], tried[total + 3] = best - stride, best + stride
                    total += 4
                state = ((seed * materials + m) * height + y) * width + x
                for _ in range(guesses):
                    state = (state ^ state >> 29) * MULTIPLIER + 1
                    state = (state ^ state >> 32) * MULTIPLIER
                    down, across = (state >> 48 & 65535) * layout[m, 2], (state >> 32 & 65535) * layout[m, 3]
                    tried[total] = layout[m, 0] + (down >> 16) * stride + (across >> 16)
                    total += 1
                least = np.float32(np.inf)
                for attempt in range(total):
                    candidate, cost = tried[attempt], np.float32(0)
                    for point in range(count):
                        cost += distance(target, point, vectors, candidate + offsets[m, point])
                    cost = cost * np.float32(1 if attempt < coherent else jump) + toll[candidate] * np.float32(count)
                    if cost < least:
                        best, least = candidate, cost
                chosen[m, row, column] = best
