"""Finding a lattice with no help, or from three of its points."""

from dataclasses import replace

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.compiled import start_compiler
from ..imaging.resample import blur, distance_inside, pixel_grid, slopes
from ..imaging.threads import meanwhile
from ..progress import Progress, silent
from ..synthesis.repeats import reduced_basis
from .growth import Growth, grow_lattice
from .lattice import Lattice, joined
from .plate import Plate
from .seeds import Seed, find_seeds
from .stripes import stripe_lattice
from .windows import SIDE, Target

PLATE_SIZE = 760
TRIALS, TRIAL_POINTS = 5, 120  # seeds that are grown a little, to choose among
FEWEST_POINTS = 6  # in a piece
SOUND, EXCELLENT = 0.62, 0.92  # the mean score of a true piece, and of one that no other seed will better
TWO_WAY = 0.04  # a tile's contrast along its blandest direction, as a share of that across it
ONE_WAY = 0.93  # the share of a tile's contrast that makes it stripes, if it all lies one way
STRIPE_VOTES = 1.2  # two or three windows that agree well
LEAST_COVER = 0.05  # of the selection
PROBES = 70  # places at which a further piece is looked for
TURNS = np.radians([0, 20, -20, 42, -42, 65, -65, 90])
FRACTIONS = np.array([(3, 0), (0, 3), (3, 3), (2, 0), (0, 2), (2, 2), (2, -2)]) / 6  # where a tile may repeat itself


def find_lattice(
    photo: Image, coverage: Mask, start: Array | None = None, progress: Progress = silent
) -> Lattice | None:
    """Return the lattice of the selected part of a linear photo, or None if nothing repeats.

    `start` (3, 2) is a point of the pattern and two of its repeats.
    """
    meanwhile(start_compiler)
    plate = Plate.of(photo, coverage, PLATE_SIZE)
    target, striped = Target.of(plate), None
    if start is not None:
        points = (start + 0.5) / plate.zoom - 0.5
        first: Growth | None = _trial(
            target, np.column_stack([points[1] - points[0], points[2] - points[0], points[0]])
        )
    else:
        seeds = find_seeds(plate)
        progress(0.25, "Growing the lattice")
        seeds = [_as_stripes(target, seed) for seed in seeds]
        first, striped = _best_trial(target, [seed for seed in seeds if not seed.stripes]), _stripe_seed(seeds)
        if first is not None:
            first = _finest(target, first)
            cornered = _trial(target, _upright(_moved(first.frames[:1], _corner(target.tile(first.frames)))[0]))
            first = cornered if _is_sound(target, cornered) else first
    pieces = [] if first is None else _pieces(target, first, progress)
    cover = sum(piece.area for piece in pieces) / plate.inside.sum()
    if striped is not None and cover < 0.5 and (found := stripe_lattice(plate, striped.frame, 1.5 * cover)):
        return found.scaled(plate.zoom)
    if cover < LEAST_COVER * (start is None) or not pieces:
        return None
    tile = target.tile(pieces[0].frames[:300])
    pieces = [_polished(target, piece, tile) for piece in pieces]
    if start is None:
        nudge = _crossing(target.tile(pieces[0].frames[np.argsort(-pieces[0].scores, kind="stable")[:20]]), np.zeros(2))
        pieces = [replace(piece, frames=_moved(piece.frames, nudge)) for piece in pieces]
    return joined([piece.lattice for piece in pieces]).scaled(plate.zoom)


def _as_stripes(target: Target, seed: Seed) -> Seed:
    """Stripes that waver match best at certain shifts along themselves too, but their tile gives them away."""
    power = (np.abs(np.fft.fft2(target.tile(seed.frame[None]), axes=(0, 1))) ** 2).sum(2)
    waves = np.dstack(np.meshgrid(*[np.fft.fftfreq(SIDE, 1 / SIDE)] * 2))
    strongest = waves.reshape(-1, 2)[np.argmax(power)]
    if (
        seed.stripes
        or seed.score < SOUND
        or power[waves @ (strongest[1], -strongest[0]) == 0].sum() <= ONE_WAY * power.sum()
    ):
        return seed
    wave = np.linalg.solve(seed.frame[:, :2].T, strongest / np.gcd(*strongest.astype(int)))
    x, y = wave / (wave @ wave)
    return Seed(np.column_stack([(x, y), (-y, x), seed.frame[:, 2]]), seed.score, True)


def _stripe_seed(seeds: list[Seed]) -> Seed | None:
    """Return the seed of stripes whose period is the most usual. Parallel folds have no one period."""
    striped = [seed for seed in seeds if seed.stripes]
    periods = np.log([np.hypot(*seed.frame[:, 0]) for seed in striped])
    votes = np.exp(-(((periods[:, None] - periods) / 0.2) ** 2)) @ np.array([seed.score**2 for seed in striped])
    return striped[int(np.argmax(votes))] if striped and votes.max() >= STRIPE_VOTES else None


def _unclaimed(target: Target) -> Mask:
    return np.zeros(target.inside.shape, np.uint8)


def _trial(target: Target, frame: Array) -> Growth:
    """Grow a few points by the tile at `frame`, and then more by the mean of theirs."""
    few = grow_lattice(target, frame, target.tile(frame[None]), _unclaimed(target), most=9)
    return grow_lattice(target, few.frames[0], target.tile(few.frames), _unclaimed(target), most=TRIAL_POINTS)


def _is_sound(target: Target, growth: Growth) -> bool:
    """A true lattice closes its tiles, where chance matches straggle; and its tile is more than stripes."""
    tile = target.tile(growth.frames[:TRIAL_POINTS])
    changes = np.array([(np.roll(tile, 1, axis) - np.roll(tile, -1, axis)).ravel() for axis in (0, 1)])
    lesser, greater = np.linalg.eigvalsh(np.einsum("in,jn->ij", changes, changes))
    count = len(growth.cells)
    closed = len(growth.lattice.tiles()) >= max(2, 0.5 * count - 1.2 * count**0.5)
    return count >= FEWEST_POINTS and closed and growth.scores[1:].mean() > SOUND and lesser > TWO_WAY * greater


def _best_trial(target: Target, seeds: list[Seed]) -> Growth | None:
    trials: list[Growth] = []
    worths = []
    for seed in seeds:
        if len(trials) < TRIALS and not any(_is_on(seed.frame, trial) for trial in trials):
            trials.append(trial := _trial(target, seed.frame))
            # Large tiles are the print, where small ones may be only the weave; but the largest may hold several
            # repeats, and those fit worse. A trial that was cut short would have gone on.
            area = min(trial.area * (12 if len(trial.cells) >= TRIAL_POINTS else 1), 0.6 * target.inside.sum())
            closing = len(trial.lattice.tiles()) / len(trial.cells)
            worths.append(area * trial.scores.mean() ** 5 * closing**0.6 * _is_sound(target, trial))
            if worths[-1] and trial.scores.mean() > EXCELLENT and area >= 0.6 * target.inside.sum():
                break
    return trials[int(np.argmax(worths))] if any(worths) else None


def _is_on(frame: Array, growth: Growth) -> bool:
    """Tell whether a growth, or its like, has already covered a seed."""
    distances = np.hypot(*(growth.frames[..., 2] - frame[:, 2]).T)
    area, own = (abs(np.linalg.det(each[:, :2])) for each in (growth.frames[np.argmin(distances)], frame))
    return 0.7 < own / area < 1.4 and (distances.min() < area**0.5 or len(growth.cells) >= TRIAL_POINTS)


def _finest(target: Target, growth: Growth) -> Growth:
    """Go over to the pattern's own repeat, if the growth's tiles hold several."""
    def likeness(frame: Array) -> float:
        few = grow_lattice(target, frame, target.tile(frame[None]), _unclaimed(target), most=9)
        return float(few.scores[1:9].sum()) / 8

    start = growth.frames[0]
    bases = [
        reduced_basis(start[:, :2] @ np.column_stack([shift, (0, 1) if shift[0] else (1, 0)])) for shift in FRACTIONS
    ]
    frames = [np.column_stack([basis, start[:, 2]]) for basis in bases if np.hypot(*basis).min() > 6]
    enough = likeness(start) - 0.025
    for score, number in sorted(((likeness(frame), number) for number, frame in enumerate(frames)), reverse=True)[:3]:
        if score > enough:
            finer = _trial(target, frames[number])
            # Its links may have stretched back to the old length.
            shrunk = len(finer.cells) > 1 and _tile_area(finer) < 0.75 * _tile_area(growth)
            as_good = np.quantile(finer.scores, 0.75) > np.quantile(growth.scores, 0.75) - 0.03
            if shrunk and as_good and _is_sound(target, finer):
                return _finest(target, finer)
    return growth


def _tile_area(growth: Growth) -> float:
    return float(np.median(np.abs(np.linalg.det(growth.frames[1:60, :, :2]))))


def _corner(tile: Array) -> Array:
    """Return the shift, in tiles, to the tile's most distinct point."""
    dx, dy = slopes(np.tile(tile, (3, 3, 1)))
    xx, xy, yy = (blur((a * b).sum(2), 0.13 * SIDE)[SIDE:-SIDE, SIDE:-SIDE] for a, b in ((dx, dx), (dx, dy), (dy, dy)))
    return _crossing(tile, np.array(np.unravel_index(np.argmax(xx * yy - xy * xy), xx.shape)[::-1]) / SIDE)


def _crossing(tile: Array, near: Array) -> Array:
    """Return the shift, in tiles, to where the edges round a place would cross (Förstner and Gülch)."""
    gradients = np.stack(slopes(blur(np.tile(tile, (3, 3, 1)), 0.7)), -1)
    grid, point = pixel_grid(gradients.shape), (near + 1) * SIDE
    tensors = np.einsum("hwci,hwcj->hwij", gradients, gradients)
    for _ in range(14):
        local = tensors * np.exp(-((grid - point) ** 2).sum(2) / (2 * (0.15 * SIDE) ** 2))[..., None, None]
        point += np.linalg.lstsq(local.sum((0, 1)), np.einsum("hwij,hwj->i", local, grid - point), 0.05)[0].clip(
            -0.3, 0.3
        )
    return (point / SIDE + 0.5) % 1 - 0.5


def _moved(frames: Array, shift: Array) -> Array:
    moved = frames.copy()
    moved[..., 2] += frames[..., :2] @ shift
    return moved


def _upright(frame: Array) -> Array:
    """Choose the shortest shifts, the first pointing most to the right and the second clockwise from it."""
    first, second = sorted(reduced_basis(frame[:, :2]).T, key=lambda shift: -abs(shift[0]) / np.hypot(*shift))
    first = first * np.copysign(1, first[0])
    return np.column_stack([first, second * np.copysign(1, first[0] * second[1] - first[1] * second[0]), frame[:, 2]])


def _pieces(target: Target, first: Growth, progress: Progress) -> list[Growth]:
    claimed = _unclaimed(target)
    whole = grow_lattice(target, first.frames[0], target.tile(first.frames), claimed.copy())
    if not _is_sound(target, whole):
        return []
    pieces = [whole.pruned()]
    pieces[0].claim(claimed)
    tile, tried = target.tile(pieces[0].frames[:300]), ~target.inside
    width = float(np.median(np.abs(np.linalg.det(pieces[0].frames[..., :2])))) ** 0.5
    room = distance_inside(np.pad(~tried & (claimed == 0), 1))[1:-1, 1:-1]
    for done in range(PROBES):
        progress(0.6 + 0.4 * done / PROBES, "Looking for more pieces")
        y, x = np.unravel_index(np.argmax(room), room.shape)
        if room[y, x] < 0.55 * width:
            break
        cv2.circle(room, (int(x), int(y)), round(max(1.3 * width, 0.5 * room[y, x])), 0, -1)
        frames = np.concatenate([piece.frames for piece in pieces])
        nearest = int(np.argmin(np.hypot(*(frames[..., 2] - (x, y)).T)))
        frame, score = _probe(target, frames[nearest], np.array([x, y]), tile)
        if score > max(SOUND, 0.8 * pieces[0].scores.mean()):
            piece = grow_lattice(target, frame, tile, claimed.copy())
            if _is_sound(target, piece):
                pieces.append(_counted_on(piece.pruned(), pieces))
                pieces[-1].claim(claimed)
                room = np.minimum(room, distance_inside(claimed == 0))
    return pieces


def _polished(target: Target, growth: Growth, tile: Array) -> Growth:
    """Take out the drift that comes of matching each point partly against the one before."""
    frames = growth.frames.copy()
    for frame, before in zip(frames, growth.scores, strict=True):
        found, score = target.aligned(frame, tile)
        if score > before - 0.1:
            frame[:] = found
    return replace(growth, frames=frames)


def _probe(target: Target, like: Array, point: Array, tile: Array) -> tuple[Array, float]:
    """Look for the tile near a point, turned and squeezed from how it lies at the frame `like`."""
    phases = np.mgrid[:6, :6].reshape(2, -1).T / 6 - 0.42
    frames = []
    for turn in TURNS:
        for squeeze in ((1, 1), (0.7, 1), (1, 0.7)):
            basis = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]) @ like[:, :2] * squeeze
            frames.append(np.dstack([np.broadcast_to(basis, (len(phases), 2, 2)), point + phases @ basis.T]))
    candidates = np.concatenate(frames)
    rough = target.scores(candidates, tile) - 0.06 * np.repeat(np.abs(TURNS), 3 * len(phases))
    return target.aligned(candidates[np.argmax(rough)], tile)


def _counted_on(piece: Growth, earlier: list[Growth]) -> Growth:
    """Number a piece as if it carried on from the earlier ones where it is nearest to them."""
    frames, cells = np.concatenate([each.frames for each in earlier]), np.concatenate([each.cells for each in earlier])
    gaps = piece.frames[:: len(piece.cells) // 200 + 1, None, :, 2] - frames[..., 2]
    own, other = np.unravel_index(np.argmin((gaps**2).sum(2)), gaps.shape[:2])
    place = cells[other] + np.rint(np.linalg.solve(frames[other, :, :2], gaps[own, other])).astype(int)
    return replace(piece, cells=piece.cells + place - piece.cells[own * (len(piece.cells) // 200 + 1)])
