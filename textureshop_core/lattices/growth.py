"""Growing a lattice from one point by template matching, best match first."""

import heapq
import math
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from .creases import find_hidden_point
from .lattice import Lattice
from .tile_matching import TileMatcher

STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1))
MAX_POINTS = 6000
LOCAL_TEMPLATE_SHARE = 0.3  # of the last point's own tile: more follows a pattern in relief, but drifts
LINK_CORRECTION = 0.3  # how far a frame's vector moves toward the measured link, which keeps it from drifting
_ROW_FOLLOWING = np.array([0.5, 0.5, 1])  # how much of the neighbouring rows' change a frame's columns copy

# Scores. Lower limits carry growth through deeper folds, and further onto what is not the pattern.
START_SCORE = 0.9
MIN_SCORE = 0.42
MIN_RELATIVE_SCORE = 0.6  # of the mean score so far
GOOD_SCORE = 0.85  # of the mean score so far: a predicted point that fits this well needs no search
POINT_WEIGHT, MIDWAY_WEIGHT = 0.55, 0.45  # a link must match halfway too, so that no tile is skipped
UNCHECKED_DISCOUNT = 0.9  # for a link whose middle is not selected
CREASE_SCORE = 0.88  # of the point's score: a worse match halfway may mean a hidden tile
MIN_CREASE_END_SCORE = 0.7
CREASE_DISCOUNT = 0.85

# Limits on a frame's shape and position.
MIN_STEP = 2.5  # in pixels
MIN_LINK_AREA = 0.15  # of the last tile's area
# How far a tile may be squeezed one way, relative to the first, at each of two scores. A sliver matches any line fairly
# well, so only a close match may be one.
MAX_ANISOTROPY, ANISOTROPY_SCORES = (1.8, 6.0), (0.65, 0.92)
MAX_LINK_ERROR = 0.62  # in tiles: how far a neighbour may be from where a point expects it
EDGE_LOOKAHEAD = 0.4  # in steps: a point is at the edge if the selection ends within this
MAX_EDGE_ERROR = 0.25  # in tiles, from the prediction
MIN_EDGE_SQUEEZE = 0.7  # of the predicted step

# The search in a fold: steps of several lengths and sideways offsets, each with a penalty for its strain.
_ALONG, _ASIDE = (part.ravel() for part in np.meshgrid(np.geomspace(0.25, 1.8, 14), np.arange(-4, 5) * 0.125))
SQUEEZE_PENALTY, STRETCH_PENALTY, SHEAR_PENALTY = 0.05, 0.15, 0.45  # folds squeeze often, and seldom stretch
_STRAIN = np.where(_ALONG < 1, SQUEEZE_PENALTY, STRETCH_PENALTY) * np.log(_ALONG) ** 2 + SHEAR_PENALTY * _ASIDE**2
TIGHT_SQUEEZE = 0.55  # of the link, for a point in the bottom of a fold
SEARCH_POINT_WEIGHT, SEARCH_MIDWAY_WEIGHT = 0.6, 0.4
SHORTLIST = 30  # candidates that are also scored halfway
MIN_SEARCH_SCORE = 0.6 * MIN_SCORE  # lower, since the candidates are not aligned yet

# Corners of squares around a point, in tiles. No other point may lie in the claimed one. The owned one is a little
# more than the tile, so that no gap is left between two.
_CLAIMED_CORNERS = np.array([(-1, -1, 1), (1, -1, 1), (1, 1, 1), (-1, 1, 1)]) * (0.3, 0.3, 1)
_OWNED_CORNERS = _CLAIMED_CORNERS * (1.8, 1.8, 1)

Cell = tuple[int, int]


class Match(NamedTuple):
    """A frame found one step on; or two steps, if there is a `middle` one squeezed into a crease."""

    frame: Array
    score: float
    middle: Array | None = None


@dataclass(frozen=True)
class GrownLattice:
    """One piece of a lattice, in the order of growth: `cells` (N, 2), `frames` (N, 2, 3) and `scores` (N,)."""

    cells: Array
    frames: Array
    scores: Array

    @property
    def lattice(self) -> Lattice:
        return Lattice(self.frames[..., 2], self.cells, np.zeros(len(self.cells), int))

    @property
    def area(self) -> float:
        """The area of the points' tiles in pixels, each weighted by its score."""
        return float(np.abs(np.linalg.det(self.frames[..., :2])) @ self.scores)

    def subset(self, kept: Array) -> "GrownLattice":
        return GrownLattice(self.cells[kept], self.frames[kept], self.scores[kept])

    def claim(self, claimed: Mask) -> None:
        """Mark all of every point's tile in a uint8 mask."""
        for frame in self.frames:
            cv2.fillConvexPoly(claimed, np.rint(_CLAIMED_CORNERS * (2, 2, 1) @ frame.T).astype(np.int32), 1)


def grow_lattice(
    matcher: TileMatcher, start: Array, tile: Array, claimed: Mask, *, max_points: int = MAX_POINTS
) -> GrownLattice:
    """Grow one piece of a lattice outward from a point.

    Args:
        matcher: The image.
        start: The first point's frame (2, 3).
        tile: The template to match.
        claimed: A uint8 mask (H, W) to keep out of. The new points are marked in it.
        max_points: The size at which to stop.

    Returns:
        The piece, with `start` as cell (0, 0).
    """
    frames: dict[Cell, Array] = {}
    best_offers: dict[Cell, float] = {}
    scores: list[float] = []
    # Each entry: negated score, tie-breaker, cell, frame, and any point hidden in a crease on the way.
    queue: list[tuple[float, int, Cell, Array, dict[Cell, Array]]] = [(-START_SCORE, 0, (0, 0), start, {})]
    mean_score, order, owners = 0.0, count(1), np.zeros((*claimed.shape, 3), np.float32)
    while queue and len(frames) < max_points:
        score, _, cell, frame, hidden = heapq.heappop(queue)
        if cell in frames or (frames and -score < MIN_RELATIVE_SCORE * mean_score):
            continue
        if frames and not _agrees_with_neighbours(cell, frame, frames, claimed):
            continue
        if _overlaps_distant_tile(cell, frame, owners):
            continue
        for place, point in (*hidden.items(), (cell, frame)):
            if place not in frames:
                cv2.fillConvexPoly(owners, np.rint(_OWNED_CORNERS @ point.T).astype(np.int32), (*place, 1))
                frames[place] = point
                scores.append(-score)
                mean_score += (-score - mean_score) / len(scores)
        cv2.fillConvexPoly(claimed, np.rint(_CLAIMED_CORNERS @ frame.T).astype(np.int32), 1)
        template = (1 - LOCAL_TEMPLATE_SHARE) * tile + LOCAL_TEMPLATE_SHARE * matcher.tile(frame[None])
        for step in STEPS:
            neighbour = cell[0] + step[0], cell[1] + step[1]
            if neighbour in frames or best_offers.get(neighbour, 0) > GOOD_SCORE * mean_score:
                continue
            predicted = _predict_frame(cell, step, frames)
            found, fit, middle = _match_next(matcher, frame, predicted, step, template, mean_score)
            if fit > MIN_SCORE and _is_plausible(found, start, min(fit, mean_score)):
                best_offers[neighbour] = max(fit, best_offers.get(neighbour, 0))
                reached = neighbour if middle is None else (neighbour[0] + step[0], neighbour[1] + step[1])
                heapq.heappush(
                    queue, (-fit, next(order), reached, found, {} if middle is None else {neighbour: middle})
                )
    return GrownLattice(np.array(list(frames)), np.array(list(frames.values())), np.array(scores))


def _predict_frame(cell: Cell, step: Cell, frames: dict[Cell, Array]) -> Array:
    """Predict the frame one step on, following the neighbouring rows where they have already taken that step."""
    frame, (i, j), axis = frames[cell].copy(), cell, abs(step[1])
    beside = [
        (frames[a], frames[b])
        for side in (1, -1)
        if (a := (i + side * step[1], j + side * step[0])) in frames
        and (b := (a[0] + step[0], a[1] + step[1])) in frames
    ]
    if beside:
        frame += sum(after - before for before, after in beside) * (_ROW_FOLLOWING / len(beside))
    else:
        frame[:, 2] += sum(step) * frame[:, axis]
    return frame


def _match_next(
    matcher: TileMatcher, frame: Array, predicted: Array, step: Cell, tile: Array, mean_score: float
) -> Match:
    """Match the next point where it is predicted, and search more widely if that fits poorly."""
    direct = _align_and_score(matcher, frame, predicted, step, tile)
    moved = _in_tiles(predicted.tolist(), *(direct.frame - predicted)[:, 2].tolist())
    if max(map(abs, moved)) > MAX_EDGE_ERROR and _at_edge(matcher, predicted - frame, direct.frame):
        direct = direct._replace(score=-1.0)
    if direct.score > GOOD_SCORE * mean_score or not matcher.is_selected(predicted, frame):
        return direct
    searched = _search_fold(matcher, frame, predicted, step, tile)
    return direct if searched is None else max(direct, searched, key=lambda match: match.score)


def _search_fold(matcher: TileMatcher, frame: Array, predicted: Array, step: Cell, tile: Array) -> Match | None:
    """Search ahead for the next point, with the cloth squeezed at it or only on the way to it."""
    axis, sign = abs(step[1]), sum(step)
    links = np.outer(_ALONG, predicted[:, 2] - frame[:, 2]) + np.outer(_ASIDE, frame[:, 1 - axis])
    plain = np.repeat(predicted[None], len(links), 0)
    plain[..., 2] = frame[:, 2] + links
    squeezed = plain.copy()
    squeezed[..., axis] = sign * links
    midway = squeezed.copy()
    midway[..., 2] -= links / 2
    tight = squeezed.copy()
    tight[..., axis] *= TIGHT_SQUEEZE
    guesses = plain, squeezed, tight

    point_scores = matcher.scores(np.concatenate(guesses), tile).reshape(len(guesses), -1)
    scores = SEARCH_POINT_WEIGHT * point_scores.max(0) - _STRAIN
    shortlist = np.argsort(-scores, kind="stable")[:SHORTLIST]
    scores -= SEARCH_MIDWAY_WEIGHT  # the others count as -1 halfway
    midway_scores = matcher.scores(midway[shortlist], tile, (step[0] / 2, step[1] / 2))
    scores[shortlist] += SEARCH_MIDWAY_WEIGHT * (1 + midway_scores)
    best = int(np.argmax(scores))
    if scores[best] < MIN_SEARCH_SCORE:
        return None

    match = _align_and_score(matcher, frame, guesses[point_scores[:, best].argmax()][best], step, tile)
    squeeze = np.hypot(*(match.frame - frame)[:, 2]) / np.hypot(*(predicted - frame)[:, 2])
    if squeeze < MIN_EDGE_SQUEEZE and _at_edge(matcher, predicted - frame, match.frame):
        return None
    return match._replace(score=match.score - _STRAIN[best])


def _at_edge(matcher: TileMatcher, stride: Array, frame: Array) -> bool:
    """Tell whether the selection ends just beyond a point. Half a window matches too easily there."""
    return not matcher.is_selected(frame + EDGE_LOOKAHEAD * stride)


def _align_and_score(matcher: TileMatcher, frame: Array, guess: Array, step: Cell, tile: Array) -> Match:
    """Align a guess at the next point, and score the match both there and halfway from `frame`."""
    found, score = matcher.aligned(guess, tile)
    axis, link = abs(step[1]), found[:, 2] - frame[:, 2]
    midway = (frame + found) / 2
    midway[:, axis] = sum(step) * link
    found[:, axis] += LINK_CORRECTION * (midway[:, axis] - found[:, axis])
    (a, b, _), (c, d, _) = found.tolist()
    area = _signed_area(frame)
    if (
        min(math.hypot(a, c), math.hypot(b, d), math.hypot(*link.tolist())) < MIN_STEP
        or (a * d - b * c) * area <= 0
        or _signed_area(midway) / area < MIN_LINK_AREA
    ):
        return Match(found, -1.0)
    midway_score = float(matcher.scores(midway[None], tile, (step[0] / 2, step[1] / 2))[0])
    if midway_score == -1:
        return Match(found, UNCHECKED_DISCOUNT * score)
    may_be_creased = midway_score < CREASE_SCORE * score and score > MIN_CREASE_END_SCORE
    if may_be_creased and (share := find_hidden_point(matcher, frame, found, step, tile)):
        midway[:, axis] /= 2
        midway[:, 2] = frame[:, 2] + share * link
        return Match(found, CREASE_DISCOUNT * score, midway)
    return Match(found, POINT_WEIGHT * score + MIDWAY_WEIGHT * midway_score)


def _is_plausible(frame: Array, start: Array, score: float) -> bool:
    """Reject a tile squeezed to a sliver: it matches any line, and the lattice would run away along it."""
    (a, c), (b, d) = (_in_tiles(start.tolist(), x, y) for x, y in frame.T[:2].tolist())
    (poor, close), (least, most) = ANISOTROPY_SCORES, MAX_ANISOTROPY
    limit = least + (most - least) * min(1.0, max(0.0, (score - poor) / (close - poor)))
    return a * a + b * b + c * c + d * d < (limit + 1 / limit) * (a * d - b * c)


# These run several times for each point, and on so few numbers Python's floats are far quicker than NumPy's.
def _signed_area(frame: Array) -> float:
    (a, b, _), (c, d, _) = frame.tolist()
    return float(a * d - b * c)


def _in_tiles(frame: list[list[float]], dx: float, dy: float) -> tuple[float, float]:
    """Return a shift in pixels as multiples of a frame's two vectors."""
    (a, b, _), (c, d, _) = frame
    area = a * d - b * c or 1e-9
    return (d * dx - b * dy) / area, (a * dy - c * dx) / area


def _overlaps_distant_tile(cell: Cell, frame: Array, owners: Array) -> bool:
    """Tell whether a point is in the tile of one that is not its neighbour. `owners` holds (i, j, 1) in each tile.

    Growth that arrives by another route may be half a tile out of step, and would cover the same cloth twice.
    """
    x, y = map(round, frame[:, 2].tolist())
    i, j, is_owned = owners[min(max(y, 0), len(owners) - 1), min(max(x, 0), owners.shape[1] - 1)].tolist()
    return bool(is_owned) and max(abs(i - cell[0]), abs(j - cell[1])) > 1


def _agrees_with_neighbours(cell: Cell, frame: Array, frames: dict[Cell, Array], claimed: Mask) -> bool:
    """Tell whether a point is unclaimed and, if it has several neighbours, lies where all of them expect it."""
    x, y = map(round, frame[:, 2].tolist())
    if not (0 <= y < claimed.shape[0] and 0 <= x < claimed.shape[1]) or claimed[y, x]:
        return False
    votes = []
    for step in STEPS:
        if (other := frames.get((cell[0] + step[0], cell[1] + step[1]))) is not None:
            u, v = _in_tiles(((frame + other) / 2).tolist(), *(other - frame)[:, 2].tolist())
            votes.append(max(abs(u - step[0]), abs(v - step[1])) < MAX_LINK_ERROR)
    return len(votes) == 1 or all(votes)
