"""Solid synthesis (section 5): three sets of planes, each corrected toward what the other two show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..imaging.arrays import Array
from ..imaging.threads import in_parallel
from ..progress import Progress, silent
from .appearance import REACH, projected
from .coordinates import ROUGH_LEVELS, jittered, started, strength, upsampled
from .correction import Corrector
from .plane import portion_of
from .pyramid import Level

FRONT, SIDE, TOP = ORDERS = (0, 1, 2), (2, 1, 0), (1, 0, 2)
"""For each way of cutting a (z, y, x) block, the axes that are its slices, rows and columns. Each undoes itself."""

# For each level, from the finest; the last holds for all coarser ones.
PASSES = (2, 4, 8, 12)
GUESSES = (0, 1, 4, 8)
CROWDING = (0.03, 0.1, 0.15, 0.15)
JUMP = (1.1, 1.1, 1.1, 1.1)
TRUST = 0.67  # the share of the crossing planes in what a plane is matched to
GAIN = 1.15
MOST_GAIN = 3.0

Order = tuple[int, int, int]


@dataclass
class Stack:
    """The planes of one direction. `coordinates` is (slices, materials, rows, columns), for the `materials` that have
    a view this way, which are these `exemplars`."""

    order: Order
    materials: Array
    exemplars: Array
    coordinates: Array


def synthesize_volume(
    levels: Sequence[Level], views: Sequence[Mapping[Order, int]], weights: Array, *, randomness: float, quality: str,
    wrap: bool, seed: int, finest: int = 0, progress: Progress = silent,
) -> list[Stack]:
    """Return coordinates into level `finest`, for weights (materials, z, y, x) at level 0.

    `views` gives each material's exemplar for two or three directions.
    """
    random, stacks = np.random.default_rng(seed), []
    for order in ORDERS:
        if materials := [m for m, own in enumerate(views) if order in own]:
            stacks.append(Stack(order, np.array(materials), np.array([views[m][order] for m in materials]),
                                np.empty(0)))
    for index in reversed(range(finest, len(levels))):
        level, stage = levels[index], min(index, len(PASSES) - 1)
        shares = reduced_weights(weights, index)
        shake = strength(randomness, ROUGH_LEVELS + len(levels) - 1 - index) if index else 0
        for stack in stacks:
            shape = shares[0].transpose(stack.order).shape
            stack.coordinates = np.stack([jittered(
                upsampled(stack.coordinates[:, m], levels[index + 1], level, exemplar, shape) if stack.coordinates.size
                else started(level, exemplar, shape, randomness, random), level, exemplar, shake, random,
            ) for m, exemplar in enumerate(stack.exemplars)], 1)
        block = _Block(level, stacks, shares, wrap)
        for turn in range(PASSES[stage] * len(stacks)):
            report = portion_of(progress, index - finest, turn, PASSES[stage] * len(stacks), growth=4)
            block.correct(turn % len(stacks), stage, quality, int(random.integers(1 << 30)), report)
    return stacks


def reduced_weights(weights: Array, index: int) -> Array:
    for axis in (1, 2, 3) if index else ():
        starts = np.arange(0, weights.shape[axis], 1 << index)
        weights = np.add.reduceat(weights, starts, axis)
    return weights / weights.sum(0)


class _Block:
    """One level of the solid, with the attributes that each stack shows in it, and the weight that they have."""

    def __init__(self, level: Level, stacks: Sequence[Stack], shares: Array, wrap: bool) -> None:
        self.level, self.stacks, self.wrap = level, stacks, wrap
        self.shares = [np.ascontiguousarray(np.moveaxis(shares[stack.materials], 0, 3).transpose(*stack.order, 3)
                                            .transpose(0, 3, 1, 2)) for stack in stacks]
        self.tolls = [level.toll.copy() for _ in stacks]
        self.shown = np.empty((len(stacks), *shares.shape[1:], 4), np.float32)
        self.present = np.stack([shares[stack.materials].sum(0) for stack in stacks])
        for which, stack in enumerate(stacks):
            in_parallel(partial(self._show, which), range(len(stack.coordinates)))

    def correct(self, which: int, stage: int, quality: str, seed: int, progress: Progress) -> None:
        level, stack, shares = self.level, self.stacks[which], self.shares[which]
        few = np.s_[:: 1 + len(shares) // 48]
        for m, exemplar in enumerate(stack.exemplars):
            self.tolls[which] += CROWDING[stage] * level.crowding(
                exemplar, stack.coordinates[few, m][shares[few, m] > 0])
        corrector = Corrector(level, stack.exemplars, self.tolls[which], quality, self.wrap, GUESSES[stage],
                              JUMP[stage])
        others = [other for other in range(len(self.stacks)) if other != which]

        def guide(index: int) -> Array:
            crossing = np.sum([self.shown[other].transpose(*stack.order, 3)[index] for other in others], 0)
            present = np.sum([self.present[other].transpose(stack.order)[index] for other in others], 0)
            crossing = np.pad(crossing / present[..., None], ((REACH, REACH), (REACH, REACH), (0, 0)),
                              "wrap" if self.wrap else "symmetric")
            return projected(crossing, level.axes)

        # An average of planes has lost detail, and would choose the exemplar's blandest parts.
        studied = np.concatenate([guide(index) for index in range(0, len(shares), 1 + len(shares) // 12)])
        mean, spread = np.average([level.moments(exemplar) for exemplar in stack.exemplars], 0,
                                  shares.sum((0, 2, 3)) + 1e-9)
        gain = (GAIN * spread / (studied.std(0, dtype=float) + 1e-6)).clip(0, MOST_GAIN).astype(np.float32)
        shift = (mean - gain * studied.mean(0, dtype=float)).astype(np.float32)

        def correct_slice(index: int) -> None:
            own = shares[index] / shares[index].sum(0).clip(1e-20)
            corrector.correct(stack.coordinates[index], own, seed + index, guide=guide(index) * gain + shift,
                              trust=TRUST)
            self._show(which, index)

        in_parallel(correct_slice, range(len(shares)), lambda done: progress(done, "Growing the solid"))

    def _show(self, which: int, index: int) -> None:
        stack = self.stacks[which]
        self.shown[which].transpose(*stack.order, 3)[index] = np.einsum(
            "mhw,mhwc->hwc", self.shares[which][index], self.level.attributes.take(stack.coordinates[index], 0))
