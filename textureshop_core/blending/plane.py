"""Flat synthesis from several exemplars (section 4)."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..imaging.arrays import Array
from ..imaging.resample import resize
from ..imaging.threads import in_parallel
from ..progress import Progress, silent
from .coordinates import ROUGH_LEVELS, jittered, level_shape, started, strength, upsampled
from .correction import NO_GUIDE, Corrector
from .pyramid import Level, guide_vectors

# For each level, from the finest; the last holds for all coarser ones, where passes cost little and settle the layout.
PASSES = (2, 2, 3, 4)
GUESSES = (0, 0, 3, 8)
CROWDING = (0.0, 0.0, 0.05, 0.1)  # the toll on overused parts of an exemplar, which keeps its rarer features
JUMP = (1.2, 1.3, 1.5, 1.8)
TRUST = (0.2, 0.4, 0.7, 0.9)  # in a guide, which has no fine detail to offer
HELD = 0.6  # the weight from which a pattern keeps its layout


def synthesize_plane(
    levels: Sequence[Level], weights: Array, layouts: Mapping[int, Array], *, randomness: float, quality: str,
    wrap: bool, seed: int, guide: Array | None = None, progress: Progress = silent,
) -> Array:
    """Return coordinates (materials, height, width) into the finest level, for weights of that shape.

    A material in `layouts` keeps, where it prevails, to the places (y, x) given for it there. A `guide` is the
    attributes of a picture to follow.
    """
    random, materials = np.random.default_rng(seed), range(len(weights))
    planes = np.empty(0)
    for index in reversed(range(len(levels))):
        level, shape, last = levels[index], level_shape(weights.shape[1:], index), len(PASSES) - 1
        stage = min(index, last) if guide is None else max(0, last - (len(levels) - 1 - index))
        shares = np.stack([resize(weight, shape) for weight in weights])
        shake = strength(randomness, ROUGH_LEVELS + len(levels) - 1 - index) if index else 0
        planes = np.stack([
            jittered(upsampled(planes[m], levels[index + 1], level, m, shape) if planes.size else
                     started(level, m, shape, randomness, random), level, m, shake, random)
            for m in materials])
        held = {m: level.coordinates(m, *(places[:, :: 1 << index, :: 1 << index] // level.zoom))
                for m, places in layouts.items()}
        vectors = NO_GUIDE if guide is None else guide_vectors(guide, level)
        for done in range(PASSES[stage]):
            for m, coordinates in held.items():
                np.copyto(planes[m], coordinates, where=(shares[m] >= HELD) & (index > 0 or done == 0))
            toll = level.toll
            for m in materials if CROWDING[stage] else ():
                toll = toll + np.float32(CROWDING[stage]) * level.crowding(m, planes[m][shares[m] > 0])
            report = portion_of(progress, index, done, PASSES[stage])
            Corrector(level, np.array(materials), toll, quality, wrap, GUESSES[stage], JUMP[stage]).correct(
                planes, shares, int(random.integers(1 << 30)), guide=vectors,
                trust=0 if guide is None else TRUST[stage],
                each=in_parallel, progress=report)
    return planes


def portion_of(progress: Progress, remaining: int, done: int, passes: int, growth: float = 3.0) -> Progress:
    """Return the callback for one pass, when `remaining` levels follow and each takes `growth` times as long."""
    return lambda fraction, step: progress((1 + (growth - 1) * (done + fraction) / passes) / growth ** (remaining + 1),
                                           step)
