"""Growing a trial over the whole selection, and finding further pieces, such as sleeves, in what it leaves."""

from dataclasses import replace

import cv2
import numpy as np

from ..imaging.arrays import Array
from ..imaging.resample import distance_inside
from ..progress import Progress
from .growth import GrownLattice, grow_lattice
from .plane import grow_along_plane
from .sleeves import part_sleeves
from .soundness import peel_unsound
from .tile_matching import TileMatcher
from .trials import MIN_MEAN_SCORE, is_true_lattice, unclaimed_mask

MEAN_TILE_POINTS = 300  # the first points of the main piece, which are its surest
MAX_PROBES = 70  # more find smaller pieces, and take longer
MIN_GAP = 0.55  # in tiles: the radius of the smallest gap that is probed
PROBED_TILES, PROBED_GAP = 1.3, 0.5  # the radius that a probe rules out: in tiles, or as a share of the gap's
MIN_PROBE_SCORE = 0.8  # of the main piece's mean score

# A probe tries the nearest known frame at each of these rotations, squeezes and offsets in tiles.
ROTATIONS = np.radians([0, 20, -20, 42, -42, 65, -65, 90])
SQUEEZES = ((1, 1), (0.7, 1), (1, 0.7))
OFFSETS = np.mgrid[:6, :6].reshape(2, -1).T / 6 - 0.42
ROTATION_PENALTY = 0.06  # in score per radian: a symmetric tile should keep its neighbour's orientation

GAP_SAMPLES = 200  # points of a new piece that are compared with the earlier pieces
REALIGN_TOLERANCE = 0.1  # the score that a point may lose by matching the mean tile alone


def grow_pieces(matcher: TileMatcher, trial: GrownLattice, progress: Progress) -> list[GrownLattice]:
    """Return the piece that grows from a trial and then any others; none if the first is no true lattice."""
    claimed = unclaimed_mask(matcher)
    whole = grow_lattice(matcher, trial.frames[0], matcher.tile(trial.frames), claimed.copy())
    if not is_true_lattice(matcher, whole):
        return []
    body, *sleeves = part_sleeves(matcher, whole)
    main = grow_along_plane(matcher, peel_unsound(matcher, body))
    pieces, tile = [main, *sleeves], matcher.tile(main.frames[:MEAN_TILE_POINTS])
    for piece in pieces:
        piece.claim(claimed)
    tile_side = float(np.median(np.abs(np.linalg.det(main.frames[..., :2])))) ** 0.5
    gaps = distance_inside(np.pad(matcher.inside & (claimed == 0), 1))[1:-1, 1:-1]
    for done in range(MAX_PROBES):
        progress(0.6 + 0.4 * done / MAX_PROBES, "Looking for more pieces")
        y, x = np.unravel_index(np.argmax(gaps), gaps.shape)
        if gaps[y, x] < MIN_GAP * tile_side:
            break
        cv2.circle(gaps, (int(x), int(y)), round(max(PROBED_TILES * tile_side, PROBED_GAP * gaps[y, x])), 0, -1)
        frames = np.concatenate([piece.frames for piece in pieces])
        nearest = int(np.argmin(np.hypot(*(frames[..., 2] - (x, y)).T)))
        frame, score = _probe(matcher, frames[nearest], np.array([x, y]), tile)
        if score > max(MIN_MEAN_SCORE, MIN_PROBE_SCORE * main.scores.mean()):
            piece = peel_unsound(matcher, grow_lattice(matcher, frame, tile, claimed.copy()))
            if len(piece.cells) and is_true_lattice(matcher, piece):
                pieces.append(_continue_numbering(piece, pieces))
                pieces[-1].claim(claimed)
                gaps = np.minimum(gaps, distance_inside(claimed == 0))
    return pieces


def remove_drift(matcher: TileMatcher, pieces: list[GrownLattice]) -> list[GrownLattice]:
    """Realign every point with the mean tile. Growth matched each partly against the one before."""
    tile, realigned = matcher.tile(pieces[0].frames[:MEAN_TILE_POINTS]), []
    for piece in pieces:
        frames = piece.frames.copy()
        for frame, old_score in zip(frames, piece.scores, strict=True):
            aligned, score = matcher.aligned(frame, tile)
            if score > old_score - REALIGN_TOLERANCE:
                frame[:] = aligned
        realigned.append(replace(piece, frames=frames))
    return realigned


def _probe(matcher: TileMatcher, known: Array, point: Array, tile: Array) -> tuple[Array, float]:
    """Return the best frame near a point and its score, among variations of a `known` frame."""
    frames = []
    for angle in ROTATIONS:
        for squeeze in SQUEEZES:
            basis = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) @ known[:, :2] * squeeze
            frames.append(np.dstack([np.broadcast_to(basis, (len(OFFSETS), 2, 2)), point + OFFSETS @ basis.T]))
    candidates = np.concatenate(frames)
    penalties = ROTATION_PENALTY * np.repeat(np.abs(ROTATIONS), len(SQUEEZES) * len(OFFSETS))
    return matcher.aligned(candidates[np.argmax(matcher.scores(candidates, tile) - penalties)], tile)


def _continue_numbering(piece: GrownLattice, earlier: list[GrownLattice]) -> GrownLattice:
    """Number a piece as if it carried on from the earlier ones where it is nearest to them."""
    frames, cells = np.concatenate([each.frames for each in earlier]), np.concatenate([each.cells for each in earlier])
    stride = len(piece.cells) // GAP_SAMPLES + 1
    gaps = piece.frames[::stride, None, :, 2] - frames[..., 2]
    own, other = np.unravel_index(np.argmin((gaps**2).sum(2)), gaps.shape[:2])
    cell = cells[other] + np.rint(np.linalg.solve(frames[other, :, :2], gaps[own, other])).astype(int)
    return replace(piece, cells=piece.cells + cell - piece.cells[own * stride])
