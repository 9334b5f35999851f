"""Growing a lattice from one point, surest match first."""

import heapq
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from .creases import hidden_point
from .lattice import Lattice
from .windows import Target

STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1))
MOST_POINTS = 6000
SMALLEST_STEP = 2.5  # in pixels
PLAIN_SAILING = 0.85  # of the usual score: a predicted point that fits this well needs no search
WEAKEST = (0.42, 0.6)  # the score that a point needs: outright, and as a share of the usual
OWN_LOOK = 0.3  # a pattern in relief changes with the view, so the last point's tile is mixed into the mean tile
CREASED = 0.88  # of the score at a point: a worse fit on the way there may mean that a tile was passed over
SLIVER = 6.0  # how much more a tile may be squeezed one way than the other, beside the first tile
ASTRAY = 0.62  # in tiles: how far a neighbour may be from where a point expects it
CLAIM = np.array([(-1, -1, 1), (1, -1, 1), (1, 1, 1), (-1, 1, 1)]) * (0.3, 0.3, 1)
OWNED = CLAIM * (1.8, 1.8, 1)  # a little more than the tile, so that no gap is left between two
_ALONG, _ASIDE = (part.ravel() for part in np.meshgrid(np.geomspace(0.25, 1.8, 14), np.arange(-4, 5) * 0.125))
_STRAIN = np.where(_ALONG < 1, 0.05, 0.15) * np.log(_ALONG) ** 2 + 0.45 * _ASIDE**2
_FOLLOWING = np.array([0.5, 0.5, 1])

Cell = tuple[int, int]


class Match(NamedTuple):
    """A frame found one step on; or two steps, if there is a `middle` one squeezed into a crease."""

    frame: Array
    score: float
    middle: Array | None = None


@dataclass(frozen=True)
class Growth:
    """Each point's place (N, 2), frame (N, 2, 3) and score."""

    cells: Array
    frames: Array
    scores: Array

    @property
    def lattice(self) -> Lattice:
        return Lattice(self.frames[..., 2], self.cells, np.zeros(len(self.cells), int))

    @property
    def area(self) -> float:
        """The area of the points' tiles, each counted as far as it fits."""
        return float(np.abs(np.linalg.det(self.frames[..., :2])) @ self.scores)

    def pruned(self) -> "Growth":
        """Drop the points that are the corner of no tile."""
        kept = np.unique(self.lattice.tiles())
        return Growth(self.cells[kept], self.frames[kept], self.scores[kept])

    def claim(self, claimed: Mask) -> None:
        """Mark all of every point's tile in a uint8 mask."""
        for frame in self.frames:
            cv2.fillConvexPoly(claimed, np.rint(CLAIM * (2, 2, 1) @ frame.T).astype(np.int32), 1)


def grow_lattice(target: Target, start: Array, tile: Array, claimed: Mask, *, most: int = MOST_POINTS) -> Growth:
    """Grow from the frame `start`, keeping out of the uint8 mask `claimed` and marking the new points in it."""
    frames: dict[Cell, Array] = {}
    offered: dict[Cell, float] = {}
    scores: list[float] = []
    queue: list[tuple[float, int, Cell, Array, dict[Cell, Array]]] = [(-0.9, 0, (0, 0), start, {})]
    usual, order, owners = 0.0, count(1), np.zeros((*claimed.shape, 3), np.float32)
    while queue and len(frames) < most:
        score, _, cell, frame, passed = heapq.heappop(queue)
        if frames and (cell in frames or -score < WEAKEST[1] * usual or not _fits(cell, frame, frames, claimed)):
            continue
        if _lies_on_another(cell, frame, owners):
            continue
        for place, point in (*passed.items(), (cell, frame)):
            if place not in frames:
                cv2.fillConvexPoly(owners, np.rint(OWNED @ point.T).astype(np.int32), (*place, 1))
                frames[place] = point
                scores.append(-score)
                usual += (-score - usual) / len(scores)
        cv2.fillConvexPoly(claimed, np.rint(CLAIM @ frame.T).astype(np.int32), 1)
        look = (1 - OWN_LOOK) * tile + OWN_LOOK * target.tile(frame[None])
        for step in STEPS:
            following = cell[0] + step[0], cell[1] + step[1]
            if following in frames or offered.get(following, 0) > PLAIN_SAILING * usual:
                continue
            found, fit, middle = _next_frame(target, frame, _expected(cell, step, frames), step, look, usual)
            if fit > WEAKEST[0] and _is_plausible(found, start):
                offered[following] = max(fit, offered.get(following, 0))
                reached = following if middle is None else (following[0] + step[0], following[1] + step[1])
                heapq.heappush(
                    queue, (-fit, next(order), reached, found, {} if middle is None else {following: middle})
                )
    return Growth(np.array(list(frames)), np.array(list(frames.values())), np.array(scores))


def _expected(cell: Cell, step: Cell, frames: dict[Cell, Array]) -> Array:
    """Return the frame one step on. Where the rows beside it have taken that step, it goes as they went."""
    frame, (i, j), axis = frames[cell].copy(), cell, abs(step[1])
    beside = [
        (frames[a], frames[b])
        for side in (1, -1)
        if (a := (i + side * step[1], j + side * step[0])) in frames
        and (b := (a[0] + step[0], a[1] + step[1])) in frames
    ]
    if beside:
        frame += sum(after - before for before, after in beside) * (_FOLLOWING / len(beside))
    else:
        frame[:, 2] += sum(step) * frame[:, axis]
    return frame


def _next_frame(target: Target, frame: Array, expected: Array, step: Cell, tile: Array, usual: float) -> Match:
    first = _tried(target, frame, expected, step, tile)
    if (
        _at_edge(target, expected - frame, first.frame)
        and np.abs(np.linalg.solve(expected[:, :2], (first.frame - expected)[:, 2])).max() > 0.25
    ):
        first = first._replace(score=-1.0)
    if first.score > PLAIN_SAILING * usual or not target.sees(expected, frame):
        return first
    # In a fold the next point may be anywhere ahead, with the cloth squeezed at it or only on the way to it.
    axis, sign = abs(step[1]), sum(step)
    links = np.outer(_ALONG, expected[:, 2] - frame[:, 2]) + np.outer(_ASIDE, frame[:, 1 - axis])
    plain = np.repeat(expected[None], len(links), 0)
    plain[..., 2] = frame[:, 2] + links
    squeezed = plain.copy()
    squeezed[..., axis] = sign * links
    between = squeezed.copy()
    between[..., 2] -= links / 2
    tight = squeezed.copy()
    tight[..., axis] *= 0.55
    guesses = plain, squeezed, tight
    at_point = np.array([target.scores(frames, tile) for frames in guesses])
    rough = 0.6 * at_point.max(0) - _STRAIN
    likeliest = np.argsort(-rough, kind="stable")[:30]
    rough -= 0.4
    rough[likeliest] += 0.4 * (1 + target.scores(between[likeliest], tile, (step[0] / 2, step[1] / 2)))
    best = int(np.argmax(rough))
    if rough[best] < 0.6 * WEAKEST[0]:
        return first
    other = _tried(target, frame, guesses[at_point[:, best].argmax()][best], step, tile)
    squeeze = np.hypot(*(other.frame - frame)[:, 2]) / np.hypot(*(expected - frame)[:, 2])
    if squeeze < 0.7 and _at_edge(target, expected - frame, other.frame):
        return first
    return max(first, other._replace(score=other.score - _STRAIN[best]), key=lambda match: match.score)


def _at_edge(target: Target, stride: Array, frame: Array) -> bool:
    """Half a window matches too easily, so a point at the selection's edge must be where it was expected."""
    return not target.sees(frame + 0.4 * stride)


def _tried(target: Target, frame: Array, guess: Array, step: Cell, tile: Array) -> Match:
    """Align a guess, and score it by the fit there and on the way there, so that no tile is skipped."""
    found, score = target.aligned(guess, tile)
    axis, link = abs(step[1]), found[:, 2] - frame[:, 2]
    between = (frame + found) / 2
    between[:, axis] = sum(step) * link
    # The link measures the step over a whole tile, which keeps the shifts from drifting.
    found[:, axis] += 0.3 * (between[:, axis] - found[:, axis])
    if min(np.hypot(*found[:, :2]).min(), np.hypot(*link)) < SMALLEST_STEP or _area(found) * _area(frame) <= 0 or (
            _area(between) / _area(frame) < 0.15):
        return Match(found, -1.0)
    on_the_way = float(target.scores(between[None], tile, (step[0] / 2, step[1] / 2))[0])
    if on_the_way == -1:
        return Match(found, 0.9 * score)
    if on_the_way < CREASED * score and score > 0.7 and (share := hidden_point(target, frame, found, step, tile)):
        between[:, axis] /= 2
        between[:, 2] = frame[:, 2] + share * link
        return Match(found, 0.85 * score, between)
    return Match(found, 0.55 * score + 0.45 * on_the_way)


def _is_plausible(frame: Array, start: Array) -> bool:
    """A tile squeezed to a sliver matches any line, and the lattice would run away along it."""
    (a, b), (c, d) = np.linalg.solve(start[:, :2], frame[:, :2]).tolist()
    return a * a + b * b + c * c + d * d < (SLIVER + 1 / SLIVER) * (a * d - b * c)


def _area(frame: Array) -> float:
    return float(frame[0, 0] * frame[1, 1] - frame[0, 1] * frame[1, 0])


def _lies_on_another(cell: Cell, frame: Array, owners: Array) -> bool:
    """Tell whether a point is in the tile of one that is not its neighbour. `owners` holds (i, j, 1) in each tile.

    Growth that comes round by another way may be half a tile out of step, and would lay a second sheet on the first.
    """
    x, y = np.rint(frame[:, 2]).astype(int).clip(0, np.array(owners.shape[1::-1]) - 1)
    i, j, is_owned = owners[y, x].tolist()
    return bool(is_owned) and max(abs(i - cell[0]), abs(j - cell[1])) > 1


def _fits(cell: Cell, frame: Array, frames: dict[Cell, Array], claimed: Mask) -> bool:
    """Tell whether a point is new, and agrees with most of the points that it would be linked to."""
    x, y = np.rint(frame[:, 2]).astype(int)
    if not (0 <= y < claimed.shape[0] and 0 <= x < claimed.shape[1]) or claimed[y, x]:
        return False
    votes = []
    for step in STEPS:
        if (other := frames.get((cell[0] + step[0], cell[1] + step[1]))) is not None:
            mean = (frame + other) / 2
            (a, b, _), (c, d, _) = mean.tolist()
            dx, dy = (other[:, 2] - frame[:, 2]).tolist()
            u, v = np.array([d * dx - b * dy, a * dy - c * dx]) / (_area(mean) or 1e-9)
            votes.append(max(abs(u - step[0]), abs(v - step[1])) < ASTRAY)
    return len(votes) == 1 or all(votes)
