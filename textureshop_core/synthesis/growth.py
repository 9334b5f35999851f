"""Choosing how a swatch is grown: as one repeat of a plaid, as scattered motifs, or from patches."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import distance_inside
from ..imaging.threads import run_in_background
from ..progress import Progress, no_progress
from .cell import repeat_cell, whole_repeats
from .ground import Ground, find_ground
from .illumination import estimate_illumination, remove_illumination
from .lattice import find_column_lattice, find_swatch_lattice
from .motifs import Motif, bare_pixels, find_whole_motifs
from .plaid import Plaid, find_plaid
from .plan import Axes, Size, SynthesisPlan, plan_synthesis
from .rectification import SwatchLattice
from .scattering import Scatter, scatter_motifs

LONG_REPEAT = 0.5  # of the swatch's side: with a longer one, it shows fewer than two
MAX_LEVELLED_TILT = 5  # in degrees: a regular plaid that is tilted further keeps its tilt
# The ground under scattered motifs, in radii of its widest bare spot.
GROUND_SAMPLE = 1.5  # the reach of the part that it is grown from
GROUND_CELL = 6  # the side of its cell: more repeats less, and takes longer
GROUND_PATCH_SIZE = 1.5  # plain ground has nothing that would be seen to repeat
MIN_GROUND_RADIUS = 8  # in pixels

Drawing = Callable[[Box], Image]


@dataclass(frozen=True)
class Structure:
    """What a swatch is made of. With nothing set, it is an irregular texture.

    Attributes:
        repeat: Its lattice, if it is regular.
        plaid: Its lines, if it is a plaid with too few repeats to offer a choice of patches.
        ground: Its plain ground, if it is an irregular print.
        motifs: That print's whole motifs, if they can be told apart.
    """

    repeat: SwatchLattice | None = None
    plaid: Plaid | None = None
    ground: Ground | None = None
    motifs: tuple[Motif, ...] = ()

    def scaled(self, factor: float) -> "Structure":
        """Return the structure for the swatch resized by this factor. A plaid is then grown from patches."""
        repeat = self.repeat and replace(self.repeat, basis=self.repeat.basis * factor, bend=self.repeat.bend * factor)
        return replace(self, repeat=repeat, plaid=None)

    def evenly_lit(self, swatch: Image, known: Mask) -> Image:
        """Return the linear RGB swatch without its fall of light, and a print also without its folds."""
        if self.ground is not None and (self.motifs or self.ground.is_folded):
            return self.ground.unfolded(swatch)
        basis = None if self.repeat is None else self.repeat.basis
        return remove_illumination(swatch, estimate_illumination(swatch, known, basis))


def find_structure(swatch: Image, known: Mask) -> Structure:
    """Analyse a linear RGB swatch (H, W, 3) within the bool mask `known`."""
    coming_ground = run_in_background(find_ground, swatch, known)
    repeat = find_swatch_lattice(swatch, known)
    if repeat and not repeat.single and np.hypot(*repeat.basis).min() < LONG_REPEAT * known.sum() ** 0.5:
        return Structure(repeat)
    columns = None if repeat else run_in_background(find_column_lattice, swatch, known)
    plaid = find_plaid(swatch, known, crossed_only=True)
    if plaid and plaid.crossed and plaid.is_convincing and (not repeat or abs(plaid.warp.tilt) < MAX_LEVELLED_TILT):
        return Structure(repeat, plaid)
    if columns is None:
        return Structure(repeat)
    ground = coming_ground.result()
    if ground is None or not ground.is_print:
        return Structure(columns.result())
    return Structure(ground=ground, motifs=tuple(find_whole_motifs(ground)))


@dataclass(frozen=True)
class PlaidGrowth:
    """One repeat of a plaid, drawn every `period` (2,) pixels in x and y."""

    plaid: Plaid
    period: Array

    def colours(self, swatch: Image) -> Drawing:
        """Return a function that draws any box of the result, from the linear RGB swatch."""
        return repeat_cell(self.plaid.rewoven_cell(swatch), self.period)

    def companion(self, values: Image, *, levelled: bool, normals: bool = False) -> Drawing:
        """Return the same for a map (H, W, C) that is aligned with the swatch.

        `levelled` removes steps at seams. `normals` says that it is a normal map.
        """
        return repeat_cell(self.plaid.cell(values, levelled=levelled), self.period)


@dataclass(frozen=True)
class PatchGrowth:
    """Patches of a swatch. Its methods are those of `PlaidGrowth`."""

    plan: SynthesisPlan

    def colours(self, swatch: Image) -> Drawing:
        return self.plan.drawing(swatch, levelled=True)

    def companion(self, values: Image, *, levelled: bool, normals: bool = False) -> Drawing:
        return self.plan.drawing(values, levelled=levelled)


@dataclass(frozen=True)
class PrintGrowth:
    """Whole motifs over a plain ground. Its methods are those of `PlaidGrowth`.

    `plan` grows the swatch's `sample` into a seamless `cell` of ground, which is drawn every `period` (2,) pixels.
    """

    scatter: Scatter
    sample: Box
    plan: SynthesisPlan
    cell: Box
    period: Array

    def colours(self, swatch: Image) -> Drawing:
        return self.companion(swatch, levelled=True)

    def companion(self, values: Image, *, levelled: bool, normals: bool = False) -> Drawing:
        ground = self.plan.drawing(np.ascontiguousarray(values[self.sample.slices]), levelled=levelled)(self.cell)
        return self.scatter.over(repeat_cell(ground, self.period), values, normals=normals)


Growth = PlaidGrowth | PatchGrowth | PrintGrowth


def plan_growth(
    swatch: Image,
    known: Mask,
    structure: Structure,
    size: Size,
    *,
    wrap: Axes,
    patch_size: float = 1.0,
    quilting: bool = False,
    in_place: bool = False,
    seed: int = 0,
    progress: Progress = no_progress,
) -> Growth:
    """Plan a texture in the way that suits the swatch's structure. The other arguments are `plan_synthesis`'s."""
    free = not (quilting or in_place)
    if free and (plaid := structure.plaid):
        own, sides = plaid.period, np.array(size[::-1])
        counts = whole_repeats(own, sides) if all(wrap) else np.rint(sides / own).clip(1)
        return PlaidGrowth(plaid, np.where(wrap, sides / counts, own))
    ground = structure.ground
    if free and structure.motifs and ground and (bare := known & bare_pixels(ground, known.shape)).any():
        scatter = scatter_motifs(ground, structure.motifs, known.shape, size, seed)
        return _plan_print(swatch, bare, scatter, size, seed, progress)
    plan = plan_synthesis(
        swatch,
        known,
        size,
        repeat=structure.repeat,
        wrap=wrap,
        patch_size=patch_size,
        quilting=quilting,
        in_place=in_place,
        seed=seed,
        progress=progress,
    )
    return PatchGrowth(plan)


def _plan_print(swatch: Image, bare: Mask, scatter: Scatter, size: Size, seed: int, progress: Progress) -> PrintGrowth:
    """Grow the ground from round its widest `bare` spot. It is plain, so a small cell of it can repeat unseen."""
    room = distance_inside(np.pad(bare, 1))[1:-1, 1:-1]
    y, x = divmod(int(np.argmax(room)), room.shape[1])
    sample = Box(x, y, 1, 1).grown(round(GROUND_SAMPLE * room[y, x])).within(Box.of(bare))
    sides = np.array(size[::-1])
    period = sides / np.ceil(sides / (GROUND_CELL * max(MIN_GROUND_RADIUS, room[y, x])))
    width, height = np.ceil(period).astype(int).tolist()
    part = np.ascontiguousarray(swatch[sample.slices])
    plan = plan_synthesis(
        part,
        bare[sample.slices],
        (height, width),
        repeat=None,
        wrap=(True, True),
        patch_size=GROUND_PATCH_SIZE,
        seed=seed,
        progress=progress,
    )
    return PrintGrowth(scatter, sample, plan, Box(0, 0, width, height), period)
