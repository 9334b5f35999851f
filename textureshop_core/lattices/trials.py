"""Choosing among seeds by growing a small trial lattice from each."""

from collections import Counter

import numpy as np

from ..imaging.arrays import Array, Mask
from ..synthesis.lattice import reduce_basis
from .growth import GrownLattice, grow_lattice
from .seeds import Seed
from .soundness import judge_tiles
from .tile_matching import TileMatcher

MAX_TRIALS, TRIAL_POINTS = 8, 120  # more of either chooses better, and takes longer
TRIALS_PER_OCTAVE = 2  # of tile size: the fine lines within a plaid must not take all the trials
TEMPLATE_POINTS = 9  # a point and its neighbours, averaged into a trial's template

# What a true lattice has. Lower limits accept fainter patterns, and more chance matches.
MIN_POINTS = 6
MIN_MEAN_SCORE = 0.62
MIN_ISOTROPY = 0.04  # the tile's contrast along its blandest direction over that across it; less is stripes
TILES_PER_POINT, BORDER_ALLOWANCE = 0.5, 1.2  # complete tiles needed, less this many per root of the points

# Ranking trials, by the area of their sound tiles. Large tiles are the print, where small ones may be only the weave.
UNFINISHED_BONUS = 12  # the most that multiplies the area of a trial that was stopped at TRIAL_POINTS
PROMISING = (0.2, 0.5)  # its mean soundness, from earning none of that to all
FULL_COVER = 0.6  # of the selection: more area earns nothing
FEW_TILES = 3  # halves a trial's merit: so few may agree by chance
EXCELLENT_MERIT = 0.7  # only coarser seeds are tried after this
# What makes a coarser trial the true repeat, each relative to the best trial's: its tile's area, its merit, and the
# power of its tile's lowest frequencies.
COARSER_AREA, COARSER_MERIT, BROAD_POWER = 12, 0.4, 0.2
SAME_AREA = (0.7, 1.4)  # ratios of tile area within which a seed repeats an earlier trial

# Looking for a smaller repeat inside the tile.
SUBDIVISIONS = np.array([(3, 0), (0, 3), (3, 3), (2, 0), (0, 2), (2, 2), (2, -2)]) / 6  # shifts, in tiles
MIN_SELF_SIMILARITY = 0.3  # the correlation of the tile with itself at such a shift, for it to be worth growing
MIN_SUBDIVIDED_SIDE = 6  # in pixels
SUBDIVISIONS_TRIED = 3
QUICK_TOLERANCE, TRIAL_TOLERANCE = 0.025, 0.03  # the score that a smaller tile may lose: at first, and once grown
SCORE_QUANTILE = 0.75  # compares the better points, which folds have not spoilt
MAX_SUBDIVIDED_AREA = 0.75  # of the old tile's: a larger one has stretched back while growing
AREA_POINTS = 60


def unclaimed_mask(matcher: TileMatcher) -> Mask:
    """Return an empty mask for `grow_lattice`."""
    return np.zeros(matcher.inside.shape, np.uint8)


def grow_trial(matcher: TileMatcher, frame: Array) -> GrownLattice:
    """Grow a few points with the tile at `frame` as the template, and then more with the mean of their tiles."""
    few = _grow_few(matcher, frame)
    template = matcher.tile(few.frames)
    return grow_lattice(matcher, few.frames[0], template, unclaimed_mask(matcher), max_points=TRIAL_POINTS)


def is_true_lattice(matcher: TileMatcher, grown: GrownLattice) -> bool:
    """Tell a lattice from chance matches, which form few complete tiles, and from stripes."""
    tile = matcher.tile(grown.frames[:TRIAL_POINTS])
    gradients = np.array([(np.roll(tile, 1, axis) - np.roll(tile, -1, axis)).ravel() for axis in (0, 1)])
    lesser, greater = np.linalg.eigvalsh(np.einsum("in,jn->ij", gradients, gradients))
    count = len(grown.cells)
    return (
        count >= MIN_POINTS
        and len(grown.lattice.tiles()) >= max(2, TILES_PER_POINT * count - BORDER_ALLOWANCE * count**0.5)
        and grown.scores[1:].mean() > MIN_MEAN_SCORE
        and lesser > MIN_ISOTROPY * greater
    )


def choose_trial(matcher: TileMatcher, seeds: list[Seed]) -> tuple[GrownLattice | None, float]:
    """Grow the best distinct seeds of each size. Return the best true lattice, if any, and its merit from 0 to 1."""
    trials: list[GrownLattice] = []
    merits: list[float] = []
    best, best_merit, per_octave = None, 0.0, Counter[int]()
    for seed in seeds:
        area = abs(np.linalg.det(seed.frame[:, :2]))
        octave, is_coarser = int(np.log2(area) / 2), best is not None and area > COARSER_AREA * _tile_area(best)
        if (
            (best_merit < EXCELLENT_MERIT or (is_coarser and seed.score > MIN_MEAN_SCORE))
            and per_octave[octave] < TRIALS_PER_OCTAVE
            and len(trials) < MAX_TRIALS
            and not any(_already_covers(trial, seed.frame) for trial in trials)
        ):
            per_octave[octave] += 1
            trials.append(trial := grow_trial(matcher, seed.frame))
            merits.append(trial_merit(matcher, trial))
            if merits[-1] > best_merit:
                best, best_merit = trial, merits[-1]
    if best is None:
        return None, 0.0
    for merit, trial in sorted(zip(merits, trials, strict=True), key=lambda pair: -pair[0]):
        if merit > COARSER_MERIT * best_merit and _is_detail_of(matcher, best, trial):
            return trial, merit
    return best, best_merit


def _is_detail_of(matcher: TileMatcher, fine: GrownLattice, coarse: GrownLattice) -> bool:
    """Tell the threads of a plaid from a small check: only the plaid's larger tile has a broad pattern of its own."""
    if _tile_area(coarse) < COARSER_AREA * _tile_area(fine):
        return False
    # Two halves of the points agree on a pattern, and not on their shading.
    first, second = (np.fft.fft2(matcher.tile(coarse.frames[half::2]), axes=(0, 1), norm="forward") for half in (0, 1))
    lowest = np.ix_((-1, 0, 1), (-1, 0, 1))
    broad_power = (first[lowest] * second[lowest].conj()).real.sum()
    return bool(broad_power > BROAD_POWER * (matcher.tile(fine.frames) ** 2).sum(2).mean())


def trial_merit(matcher: TileMatcher, trial: GrownLattice) -> float:
    """Return how much of the selection a trial explains, and with how little distortion, from 0 to 1."""
    if not is_true_lattice(matcher, trial):
        return 0.0
    _, areas, soundness = judge_tiles(matcher, trial.lattice)
    quality = float(np.average(soundness, weights=areas + 1e-9))
    bonus = UNFINISHED_BONUS ** np.interp(quality, PROMISING, (0, 1)) if len(trial.cells) >= TRIAL_POINTS else 1
    cover = min(1.0, bonus * areas.sum() / (FULL_COVER * matcher.inside.sum()))
    return float(cover * quality * len(areas) / (len(areas) + FEW_TILES))


def subdivide(matcher: TileMatcher, trial: GrownLattice) -> GrownLattice:
    """Return a trial of the pattern's smallest repeat, if this trial's tiles hold several."""
    start = trial.frames[0]
    shifts = SUBDIVISIONS[_self_similarity(matcher.tile(trial.frames), SUBDIVISIONS) > MIN_SELF_SIMILARITY]
    if not len(shifts):
        return trial
    bases = [reduce_basis(start[:, :2] @ np.column_stack([shift, (0, 1) if shift[0] else (1, 0)])) for shift in shifts]
    frames = [np.column_stack([basis, start[:, 2]]) for basis in bases if np.hypot(*basis).min() > MIN_SUBDIVIDED_SIDE]
    needed = _quick_score(matcher, start) - QUICK_TOLERANCE
    ranked = sorted(((_quick_score(matcher, frame), index) for index, frame in enumerate(frames)), reverse=True)
    for score, index in ranked[:SUBDIVISIONS_TRIED]:
        if score > needed:
            finer = grow_trial(matcher, frames[index])
            is_smaller = len(finer.cells) > 1 and _tile_area(finer) < MAX_SUBDIVIDED_AREA * _tile_area(trial)
            new_score, old_score = (np.quantile(each.scores, SCORE_QUANTILE) for each in (finer, trial))
            if is_smaller and new_score > old_score - TRIAL_TOLERANCE and is_true_lattice(matcher, finer):
                return subdivide(matcher, finer)
    return trial


def _self_similarity(tile: Array, shifts: Array) -> Array:
    """Return the correlation (n,) of a zero-mean tile with itself at `shifts` (n, 2), in tiles."""
    power = (np.abs(np.fft.fft2(tile, axes=(0, 1))) ** 2).sum(2)
    cycles = np.fft.fftfreq(len(tile), 1 / len(tile))
    turns = shifts[:, 0, None, None] * cycles + shifts[:, 1, None, None] * cycles[:, None]
    return (power * np.cos(2 * np.pi * turns)).sum((1, 2)) / (power.sum() + 1e-12)


def _grow_few(matcher: TileMatcher, frame: Array) -> GrownLattice:
    return grow_lattice(matcher, frame, matcher.tile(frame[None]), unclaimed_mask(matcher), max_points=TEMPLATE_POINTS)


def _quick_score(matcher: TileMatcher, frame: Array) -> float:
    """Return the mean score of a frame's neighbours, counting those not found as 0."""
    return float(_grow_few(matcher, frame).scores[1:TEMPLATE_POINTS].sum()) / (TEMPLATE_POINTS - 1)


def _already_covers(trial: GrownLattice, frame: Array) -> bool:
    """Tell whether a trial with tiles of a seed's size has reached the seed, or was stopped before it could."""
    distances = np.hypot(*(trial.frames[..., 2] - frame[:, 2]).T)
    area, seed_area = (abs(np.linalg.det(each[:, :2])) for each in (trial.frames[np.argmin(distances)], frame))
    is_reached = distances.min() < area**0.5 or len(trial.cells) >= TRIAL_POINTS
    return SAME_AREA[0] < seed_area / area < SAME_AREA[1] and is_reached


def _tile_area(trial: GrownLattice) -> float:
    return float(np.median(np.abs(np.linalg.det(trial.frames[1:AREA_POINTS, :, :2]))))
