"""Solid synthesis (section 5): three stacks of slices, each corrected toward what the other two show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..imaging.arrays import Array
from ..imaging.threads import parallel_map
from ..progress import Progress, no_progress
from .appearance import NEIGHBOURHOOD_RADIUS, project_neighbourhoods
from .coordinates import (
    JITTER_ONLY_LEVELS,
    initial_coordinates,
    jitter_amplitude,
    jitter_coordinates,
    upsample_coordinates,
)
from .correction import Corrector
from .plane import pass_progress
from .pyramid import Level

FRONT, SIDE, TOP = ORDERS = (0, 1, 2), (2, 1, 0), (1, 0, 2)
"""For each slicing direction, the axes of (z, y, x) that are its slices, rows and columns. Each is its own inverse."""

# For each level, from the finest; the last holds for all coarser ones.
PASSES = (2, 4, 8, 12)  # per stack: more makes the stacks agree better, and takes longer
RANDOM_CANDIDATES = (0, 1, 4, 8)  # per voxel: more escapes poor matches, and takes longer
OVERUSE_PENALTY = (0.03, 0.1, 0.15, 0.15)  # more keeps an exemplar's rare features, at the price of worse matches
JUMP_COST = (1.1, 1.1, 1.1, 1.1)  # more copies larger patches whole
GUIDE_WEIGHT = 0.67  # the other stacks' share in what a slice is matched to: more agrees better, and blurs
GUIDE_CONTRAST = 1.15  # relative to the exemplar's: more favours its strong features
MAX_GUIDE_GAIN = 3.0  # keeps a flat guide's noise from being amplified
OVERUSE_SLICES = 48  # about this many slices are sampled to measure overuse
CONTRAST_SLICES = 12  # and this many to measure the guide's contrast

AxisOrder = tuple[int, int, int]


@dataclass
class SliceStack:
    """The slices of a solid in one direction.

    Attributes:
        order: FRONT, SIDE or TOP.
        materials: (n,), the materials that have a view in this direction.
        exemplars: (n,), the exemplar that each of them shows.
        coordinates: (slices, n, rows, columns).
    """

    order: AxisOrder
    materials: Array
    exemplars: Array
    coordinates: Array


def synthesize_volume(
    levels: Sequence[Level],
    views: Sequence[Mapping[AxisOrder, int]],
    weights: Array,
    *,
    randomness: float,
    quality: str,
    wrap: bool,
    seed: int,
    finest: int = 0,
    progress: Progress = no_progress,
) -> list[SliceStack]:
    """Synthesize a solid's coordinates from coarse to fine (sections 5.1 to 5.3).

    The paper corrects all views together in eight sub-passes. Here the stacks take turns, each in 2D and guided by the
    others.

    Args:
        levels: The exemplars' pyramid, finest first.
        views: Each material's exemplar for two or three directions.
        weights: (materials, z, y, x) at level 0, which sum to 1 over the materials.
        randomness, quality, wrap: As for `synthesize_plane`.
        finest: The last level to synthesize.

    Returns:
        A stack for each direction in use, with coordinates into level `finest`.
    """
    random, stacks = np.random.default_rng(seed), []
    for order in ORDERS:
        if materials := [m for m, own in enumerate(views) if order in own]:
            stacks.append(
                SliceStack(order, np.array(materials), np.array([views[m][order] for m in materials]), np.empty(0))
            )
    for index in reversed(range(finest, len(levels))):
        level, stage = levels[index], min(index, len(PASSES) - 1)
        shares = downsample_weights(weights, index)
        amplitude = jitter_amplitude(randomness, JITTER_ONLY_LEVELS + len(levels) - 1 - index) if index else 0
        for stack in stacks:
            shape, children = shares[0].transpose(stack.order).shape, []
            for m, exemplar in enumerate(stack.exemplars):
                if stack.coordinates.size:
                    slices = upsample_coordinates(stack.coordinates[:, m], levels[index + 1], level, exemplar, shape)
                else:
                    slices = initial_coordinates(level, exemplar, shape, randomness, random)
                children.append(jitter_coordinates(slices, level, exemplar, amplitude, random))
            stack.coordinates = np.stack(children, 1)
            del children, slices  # full-size copies, which would stay in memory through the passes
        solid = _SolidLevel(level, stacks, shares, wrap)
        for turn in range(PASSES[stage] * len(stacks)):
            report = pass_progress(progress, index - finest, turn, PASSES[stage] * len(stacks), growth=4)
            solid.correct(turn % len(stacks), stage, quality, int(random.integers(1 << 30)), report)
    return stacks


def downsample_weights(weights: Array, index: int) -> Array:
    """Halve (materials, z, y, x) weights `index` times, and normalise them."""
    for axis in (1, 2, 3) if index else ():
        starts = np.arange(0, weights.shape[axis], 1 << index)
        weights = np.add.reduceat(weights, starts, axis)
    return weights / weights.sum(0)


class _SolidLevel:
    """One level of the solid. For each stack it holds every voxel's weighted attributes, and their total weight."""

    def __init__(self, level: Level, stacks: Sequence[SliceStack], shares: Array, wrap: bool) -> None:
        self.level, self.stacks, self.wrap = level, stacks, wrap
        self.shares = [
            np.ascontiguousarray(
                np.moveaxis(shares[stack.materials], 0, 3).transpose(*stack.order, 3).transpose(0, 3, 1, 2)
            )
            for stack in stacks
        ]
        self.penalties = [level.penalty.copy() for _ in stacks]
        self.values = np.empty((len(stacks), *shares.shape[1:], 4), np.float32)
        self.coverage = np.stack([shares[stack.materials].sum(0) for stack in stacks])
        for stack_index, stack in enumerate(stacks):
            parallel_map(partial(self._update_slice, stack_index), range(len(stack.coordinates)))

    def correct(self, stack_index: int, stage: int, quality: str, seed: int, progress: Progress) -> None:
        """Make one correction pass over every slice of a stack."""
        level, stack, shares = self.level, self.stacks[stack_index], self.shares[stack_index]
        sampled = np.s_[:: 1 + len(shares) // OVERUSE_SLICES]
        for m, exemplar in enumerate(stack.exemplars):
            self.penalties[stack_index] += OVERUSE_PENALTY[stage] * level.overuse(
                exemplar, stack.coordinates[sampled, m][shares[sampled, m] > 0]
            )
        corrector = Corrector(
            level,
            stack.exemplars,
            self.penalties[stack_index],
            quality,
            self.wrap,
            RANDOM_CANDIDATES[stage],
            JUMP_COST[stage],
        )
        guide = partial(self._guide, stack_index)

        # Averaging lowers the guide's contrast. Unless that is restored, it matches the exemplar's flattest parts.
        guides = np.concatenate([guide(index) for index in range(0, len(shares), 1 + len(shares) // CONTRAST_SLICES)])
        mean, spread = np.average(
            [level.moments(exemplar) for exemplar in stack.exemplars], 0, shares.sum((0, 2, 3)) + 1e-9
        )
        gain = GUIDE_CONTRAST * spread / (guides.std(0, dtype=float) + 1e-6)
        gain = gain.clip(0, MAX_GUIDE_GAIN).astype(np.float32)
        shift = (mean - gain * guides.mean(0, dtype=float)).astype(np.float32)

        def correct_slice(index: int) -> None:
            own = shares[index] / shares[index].sum(0).clip(1e-20)
            corrector.correct(
                stack.coordinates[index],
                own,
                seed + index,
                guide=guide(index) * gain + shift,
                guide_weight=GUIDE_WEIGHT,
            )
            self._update_slice(stack_index, index)

        parallel_map(correct_slice, range(len(shares)), lambda done: progress(done, "Growing the solid"))

    def _guide(self, stack_index: int, index: int) -> Array:
        """Return the appearance vectors of what the other stacks show in one slice of this stack."""
        order = self.stacks[stack_index].order
        others = [other for other in range(len(self.stacks)) if other != stack_index]
        total = np.sum([self.values[other].transpose(*order, 3)[index] for other in others], 0)
        coverage = np.sum([self.coverage[other].transpose(order)[index] for other in others], 0)
        margin = (NEIGHBOURHOOD_RADIUS, NEIGHBOURHOOD_RADIUS)
        mean = np.pad(total / coverage[..., None], (margin, margin, (0, 0)), "wrap" if self.wrap else "symmetric")
        return project_neighbourhoods(mean, self.level.axes)

    def _update_slice(self, stack_index: int, index: int) -> None:
        """Recompute one slice's weighted attributes from its coordinates."""
        stack = self.stacks[stack_index]
        self.values[stack_index].transpose(*stack.order, 3)[index] = np.einsum(
            "mhw,mhwc->hwc", self.shares[stack_index][index], self.level.attributes.take(stack.coordinates[index], 0)
        )
