"""2D synthesis from several exemplars (section 4)."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..imaging.arrays import Array, Box
from ..imaging.resample import resize
from ..imaging.threads import parallel_map
from ..progress import Progress, no_progress
from .coordinates import (
    JITTER_ONLY_LEVELS,
    initial_coordinates,
    jitter_amplitude,
    jitter_coordinates,
    level_shape,
    upsample_coordinates,
)
from .correction import NO_GUIDE, Corrector
from .pyramid import Level, guide_vectors

# For each level, from the finest; the last holds for all coarser ones, where passes cost little and settle the layout.
PASSES = (1, 2, 3, 4)  # correction passes: more converges further, and takes longer
MIN_FRESH_PASSES = 2  # at a level that does more than refine a coarser one
CANDIDATE_SETS = (1, 2, 3, 3)  # per pixel: fine levels mostly tidy the seams between patches, and seldom jump
RANDOM_CANDIDATES = (0, 0, 3, 8)  # per pixel: more escapes poor matches, and takes longer
FAINT_WEIGHT = (0.25, 0.1, 0.02, 0.0)  # see `Corrector`: more is quicker, and leaves a faint material blocky
OVERUSE_PENALTY = (0.0, 0.0, 0.05, 0.1)  # more keeps an exemplar's rare features, at the price of worse matches
JUMP_COST = (1.2, 1.3, 1.5, 1.8)  # more copies larger patches whole
GUIDE_WEIGHT = (0.2, 0.4, 0.7, 0.9)  # low at the fine levels, where a guide has no detail
STRIP_PIXELS = 1 << 16  # few enough to stay in the processor's cache
LAYOUT_WEIGHT = 0.6  # a pattern keeps its layout above this weight: lower is more regular, and blends less


def synthesize_plane(
    levels: Sequence[Level],
    weights: Array,
    layouts: Mapping[int, Array],
    *,
    randomness: float,
    quality: str,
    wrap: bool,
    seed: int,
    guide: Array | None = None,
    progress: Progress = no_progress,
) -> Array:
    """Synthesize a texture from coarse to fine: upsample, jitter and correct at each level (section 4).

    Unlike the paper, it penalises overused parts of an exemplar, tries random candidates, and can follow a layout or a
    guide.

    Args:
        levels: The exemplars' pyramid, finest first, with one exemplar per material.
        weights: (materials, height, width), which sum to 1 over the materials.
        layouts: By material, exemplar rows and columns (2, height, width) to keep where its weight is high.
        randomness: The amount of jitter, from 0 to 1.
        quality: The neighbourhood: "reduced", "half", "full" or "wide".
        wrap: Whether the result is periodic.
        guide: The attributes (height, width, 4) of an image to follow.

    Returns:
        int32 coordinates (materials, height, width) into the finest level.
    """
    random, materials = np.random.default_rng(seed), range(len(weights))
    planes = np.empty(0)
    for index in reversed(range(len(levels))):
        level, shape, last = levels[index], level_shape(weights.shape[1:], index), len(PASSES) - 1
        # With a guide there are few levels, so the settings are counted from the coarsest.
        stage = min(index, last) if guide is None else max(0, last - (len(levels) - 1 - index))
        level_weights = (
            np.stack([resize(weight, shape) for weight in weights]) if index else np.ascontiguousarray(weights)
        )
        amplitude = jitter_amplitude(randomness, JITTER_ONLY_LEVELS + len(levels) - 1 - index) if index else 0
        parents, planes = planes, np.empty((len(weights), *shape), np.int32)
        for m in materials:
            if parents.size:
                _upsample_in_strips(parents[m], levels[index + 1], level, m, planes[m])
            else:
                planes[m] = initial_coordinates(level, m, shape, randomness, random)
            if amplitude:
                planes[m] = jitter_coordinates(planes[m], level, m, amplitude, random)
        is_refining = guide is None and parents.size > 0
        passes = PASSES[stage] if is_refining else max(PASSES[stage], MIN_FRESH_PASSES)
        del parents
        vectors = NO_GUIDE if guide is None else guide_vectors(guide, level)
        for done in range(passes):
            for m, positions in layouts.items() if index or not done else ():
                _hold_layout(positions[:, :: 1 << index, :: 1 << index], level_weights[m], level, m, planes[m])
            penalty = _penalise_overuse(level, planes, level_weights, OVERUSE_PENALTY[stage])
            report = pass_progress(progress, index, done, passes)
            corrector = Corrector(
                level,
                np.array(materials),
                penalty,
                quality,
                wrap,
                RANDOM_CANDIDATES[stage],
                JUMP_COST[stage],
                CANDIDATE_SETS[stage if is_refining else last],
                FAINT_WEIGHT[stage if is_refining else last],
            )
            corrector.correct(
                planes,
                level_weights,
                int(random.integers(1 << 30)),
                guide=vectors,
                guide_weight=0 if guide is None else GUIDE_WEIGHT[stage],
                map_bands=parallel_map,
                progress=report,
            )
    return planes


def _upsample_in_strips(parents: Array, coarse: Level, fine: Level, material: int, plane: Array) -> None:
    """Fill one material's `plane` with the children of its coarser coordinates."""

    def upsample(strip: Box) -> None:
        children = plane[2 * strip.y : 2 * (strip.y + strip.height)]
        children[:] = upsample_coordinates(parents[strip.slices], coarse, fine, material, children.shape)

    parallel_map(upsample, Box.of(parents).strips(STRIP_PIXELS))


def _hold_layout(positions: Array, weight: Array, level: Level, material: int, plane: Array) -> None:
    """Set one material's `plane` to a layout's rows and columns (2, h, w), wherever its weight is high."""

    def hold(strip: Box) -> None:
        if (held := weight[strip.slices] >= LAYOUT_WEIGHT).any():
            rows, columns = positions[:, *strip.slices].astype(np.int32) // level.zoom
            np.copyto(plane[strip.slices], level.coordinates(material, rows, columns), where=held)

    parallel_map(hold, Box.of(plane).strips(STRIP_PIXELS))


def _penalise_overuse(level: Level, planes: Array, weights: Array, factor: float) -> Array:
    """Return the level's penalty, raised on the parts of each exemplar that `planes` use most."""
    penalty = level.penalty
    for m in range(len(planes)) if factor else ():
        penalty = penalty + np.float32(factor) * level.overuse(m, planes[m][weights[m] > 0])
    return penalty


def pass_progress(progress: Progress, remaining: int, done: int, passes: int, growth: float = 3.0) -> Progress:
    """Return the callback for one pass, when `remaining` levels follow and each takes `growth` times as long."""
    return lambda fraction, step: progress(
        (1 + (growth - 1) * (done + fraction) / passes) / growth ** (remaining + 1), step
    )
