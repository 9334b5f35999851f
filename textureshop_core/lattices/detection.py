"""Detecting a lattice, automatically or from three of its points."""

from dataclasses import replace

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.compiled import preload_llvm
from ..imaging.threads import run_in_background
from ..progress import Progress, no_progress
from .growth import GrownLattice
from .lattice import Lattice, join_pieces
from .origin import find_corner, orient_frame, refine_corner, shift_frames
from .pieces import grow_pieces, remove_drift
from .seeds import Seed, find_seeds
from .stripes import find_stripe_lattice
from .tile_matching import TILE_SAMPLES, TileMatcher
from .trials import MIN_MEAN_SCORE, choose_trial, grow_trial, subdivide, trial_merit
from .working_image import WorkingImage

WORKING_SIZE = 760  # the root of the selected area, in pixels: larger finds finer patterns, and is slower
MIN_COVER = 0.05  # of the selection: a smaller lattice is a detail, and not the pattern
RESTART_TOLERANCE = 0.6  # of a trial's merit: what it must keep when it is grown again from a corner
CORNER_POINTS = 20  # the best-matched points, whose mean tile is sharp enough to place the corner

# Deep folds hide a pattern in brightness, but not in hue.
HUE_TRIED_BELOW = 0.03  # the best trial's merit
HUE_ADVANTAGE = 1.5  # how many times that merit a trial in hue then needs
MIN_HUE_MERIT = 0.01  # and in any case, since a second search doubles the chance matches

STRIPE_POWER = 0.93  # a tile with this share of its spectrum on one line is stripes
PERIOD_TOLERANCE = 0.2  # in log period: seeds this close vote for each other
MIN_STRIPE_VOTES = 1.2  # two or three windows that agree well
STRIPES_TRIED_BELOW = 0.5  # the cover of a two-way lattice that leaves room for stripes
STRIPE_ADVANTAGE = 1.5  # how many times that cover the stripes then need


def detect_lattice(
    photo: Image, coverage: Mask, start: Array | None = None, progress: Progress = no_progress
) -> Lattice | None:
    """Detect the lattice of a patterned photo.

    This replaces steps 1 to 3 of section 3.1 of Liu, Lin and Hays, "Near-Regular Texture Analysis and Manipulation",
    in which the user places the points. Autocorrelation proposes seeds, and the best is grown by template matching.

    Args:
        photo: Linear RGB or RGBA (H, W, 3 or 4).
        coverage: The selection (H, W), from 0 to 1.
        start: Optionally a point of the pattern and two of its repeats (3, 2), as x and y in pixels.
        progress: Reports progress, and can cancel.

    Returns:
        The lattice in the photo's pixels, or None if nothing repeats.
    """
    run_in_background(preload_llvm)
    image = WorkingImage.of(photo, coverage, WORKING_SIZE)
    matcher = TileMatcher.of(image)
    if start is None:
        lattice = _detect(image, matcher, progress)
    else:
        origin, first, second = (start + 0.5) / image.zoom - 0.5
        trial = grow_trial(matcher, np.column_stack([first - origin, second - origin, origin]))
        pieces = grow_pieces(matcher, trial, progress)
        lattice = _join(remove_drift(matcher, pieces)) if pieces else None
    return None if lattice is None else lattice.scaled(image.zoom)


def _detect(image: WorkingImage, matcher: TileMatcher, progress: Progress) -> Lattice | None:
    """Find a two-way lattice, or stripes if they cover much more."""
    seeds = find_seeds(image)
    progress(0.25, "Growing the lattice")
    seeds = [_reclassify_stripes(matcher, seed) for seed in seeds]
    trial, merit = choose_trial(matcher, [seed for seed in seeds if not seed.stripes])
    if merit < HUE_TRIED_BELOW and not _choose_stripe_seed(seeds) and image.varies_in_hue():
        hues = image.by_hue()
        hue_matcher = TileMatcher.of(hues)
        hue_trial, hue_merit = choose_trial(hue_matcher, [seed for seed in find_seeds(hues) if not seed.stripes])
        if hue_merit > max(HUE_ADVANTAGE * merit, MIN_HUE_MERIT):
            trial, matcher = hue_trial, hue_matcher
    pieces = []
    if trial is not None:
        pieces = grow_pieces(matcher, _restart_at_corner(matcher, subdivide(matcher, trial)), progress)
    cover = sum(piece.area for piece in pieces) / image.inside.sum()
    if cover < STRIPES_TRIED_BELOW and (seed := _choose_stripe_seed(seeds)):
        stripes = find_stripe_lattice(image, seed.frame, STRIPE_ADVANTAGE * cover)
        if stripes is not None:
            return stripes
    if cover < MIN_COVER or not pieces:
        return None
    snapped = _snap_to_corner(matcher, remove_drift(matcher, pieces))
    return _join([_within_frame(piece, image.inside.shape) for piece in snapped])


def _within_frame(piece: GrownLattice, shape: tuple[int, ...]) -> GrownLattice:
    """Drop the points beyond the picture's edge. Less than half of their window was seen, so they lie askew."""
    points = piece.frames[..., 2] + 0.5
    seen = np.flatnonzero(((points >= 0) & (points <= shape[::-1])).all(1))
    return piece.subset(seen) if len(seen) else piece


def _join(pieces: list[GrownLattice]) -> Lattice:
    return join_pieces([piece.lattice for piece in pieces])


def _restart_at_corner(matcher: TileMatcher, trial: GrownLattice) -> GrownLattice:
    """Grow the trial again from the tile's strongest corner, if that gives nearly as good a lattice."""
    frame = shift_frames(trial.frames[:1], find_corner(matcher.tile(trial.frames)))[0]
    restarted = grow_trial(matcher, orient_frame(frame))
    return restarted if trial_merit(matcher, restarted) > RESTART_TOLERANCE * trial_merit(matcher, trial) else trial


def _snap_to_corner(matcher: TileMatcher, pieces: list[GrownLattice]) -> list[GrownLattice]:
    """Shift all points onto the nearest corner of the mean tile."""
    best = np.argsort(-pieces[0].scores, kind="stable")[:CORNER_POINTS]
    shift = refine_corner(matcher.tile(pieces[0].frames[best]), np.zeros(2))
    return [replace(piece, frames=shift_frames(piece.frames, shift)) for piece in pieces]


def _reclassify_stripes(matcher: TileMatcher, seed: Seed) -> Seed:
    """Turn a two-way seed into stripes if its tile's spectrum lies on one line, as that of wavy stripes does."""
    if seed.stripes or seed.score < MIN_MEAN_SCORE:
        return seed
    power = (np.abs(np.fft.fft2(matcher.tile(seed.frame[None]), axes=(0, 1))) ** 2).sum(2)
    frequencies = np.dstack(np.meshgrid(*[np.fft.fftfreq(TILE_SAMPLES, 1 / TILE_SAMPLES)] * 2))
    strongest = frequencies.reshape(-1, 2)[np.argmax(power)]
    if (
        not strongest.any()
        or power[frequencies @ (strongest[1], -strongest[0]) == 0].sum() <= STRIPE_POWER * power.sum()
    ):
        return seed
    fundamental = np.linalg.solve(seed.frame[:, :2].T, strongest / np.gcd(*strongest.astype(int)))
    x, y = fundamental / (fundamental @ fundamental)
    return Seed(np.column_stack([(x, y), (-y, x), seed.frame[:, 2]]), seed.score, True)


def _choose_stripe_seed(seeds: list[Seed]) -> Seed | None:
    """Return the stripe seed with the most common period. Parallel folds have no common period, and give None."""
    striped = [seed for seed in seeds if seed.stripes]
    periods = np.log([np.hypot(*seed.frame[:, 0]) for seed in striped])
    agreement = np.exp(-(((periods[:, None] - periods) / PERIOD_TOLERANCE) ** 2))
    votes = agreement @ np.array([seed.score**2 for seed in striped])
    return striped[int(np.argmax(votes))] if striped and votes.max() >= MIN_STRIPE_VOTES else None
