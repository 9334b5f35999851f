"""Planning a texture of any size from a swatch. The swatch and its normal, height and other maps share one plan."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import bounded_shape, distance_inside, inpaint_pull_push, pixel_grid, resize, upsample_box
from ..progress import Progress, no_progress, sub_progress
from .graph_cut import graph_cut_layout
from .layout import Grid, Layout
from .matching import perceptual_colours
from .periodic import periodic_layout
from .quilting import quilt_layout
from .rectification import SwatchLattice
from .strips import STRIP_PIXELS
from .tiling import is_tileable_across

SOURCE_CELLS = (150, 90)  # across a swatch, for a small result and a large one: more cuts finer seams, more slowly
LARGE_PIXELS = 900 * 900  # a result with more is large
MAX_CELLS = 2_000_000  # on the canvas, which bounds time and memory
PATCH_SHARE = 0.66  # of the swatch's side: larger keeps more structure, and repeats more visibly
SMALLER_PATCHES = 0.75  # of that, to keep the middle of a swatch that is mended, and to give quilting a choice
MAX_PATCHES = 900  # above this, the swatch is first enlarged in stages, which is faster
MIN_SOURCE_SIDE = 10  # in pixels: a narrower swatch is only tiled
MAX_STRETCH = (0.2, 0.6)  # to fit whole periods in a tile: for many small ones, and for a single one
BORDER_SHARE = 0.03  # of a side: always replaced at each border, to make an image tileable in place
FULL_COVERAGE = 0.999  # a warped mask above this is wholly set
WARP_PIXELS = 128 * 128  # the rectifying warp is smooth, so it is computed at this size
MIN_WARP = 0.5  # in pixels: a smaller warp is not worth the blur of resampling
CORE_SHARE = 0.75  # of a patch's side that is not overlap, roughly
STAGE_GROWTH = 4  # of the side, at each stage
MASK_PIXELS = 400 * 400  # the usable area is measured at this size
MASK_COVERAGE = 0.99  # where a pixel counts if this much of it is usable
MAX_ELONGATION = 1.5  # a thin usable area counts as at most this many times its width
MIN_SOURCE_CELLS = 16  # across a swatch, however large the result is
MIN_LATTICE_PATCH = 0.65  # of the usual side: a long period shrinks patches no further
MAX_TILE_SHARE = 0.8  # of a periodic canvas, so that a patch does not meet itself
MAX_SOURCE_SHARE = 0.85  # of the swatch, so that a patch has a choice of positions
ENLARGING_POWER = 0.48  # of a patch size above 1, so that the largest comes to that share
MIN_PATCH_CELLS = 4  # along a patch's side

Size = tuple[int, int]
Axes = tuple[bool, bool]


@dataclass(frozen=True)
class Warp:
    """The rectified swatch has this `shape`. Its pixels lie `offsets` away in the swatch: (h, w, 2) at a small size."""

    offsets: Array
    shape: Size

    def of_colours(self, values: Image, known: Mask) -> Image:
        """Resample (H, W, C) values. Those outside the bool mask `known` are filled in first, so as not to bleed."""
        values = _filled(values, known)
        moved = self._resample(values, cv2.INTER_LANCZOS4, cv2.BORDER_REPLICATE)
        return moved.clip(values.min(), values.max(), out=moved)

    def of_mask(self, known: Mask) -> Mask:
        """Return the pixels that come wholly from a bool mask."""
        cover = self._resample(known[..., None].astype(np.float32), cv2.INTER_LINEAR, cv2.BORDER_CONSTANT)
        return cover[..., 0] > FULL_COVERAGE

    def _resample(self, values: Image, method: int, border: int) -> Image:
        moved = np.empty((*self.shape, values.shape[2]), np.float32)
        for strip in Box.of(moved).strips(STRIP_PIXELS):
            places = pixel_grid((strip.height, strip.width)) + upsample_box(self.offsets, self.shape, strip)
            places[..., 1] += strip.y
            moved[strip.slices] = np.atleast_3d(cv2.remap(values, places, None, method, borderMode=border))
        return moved


@dataclass(frozen=True)
class SynthesisPlan:
    """How to render a texture from a swatch.

    Attributes:
        known: bool (H, W), the swatch's pixels that may be used.
        warp: What rectifies the swatch, if anything does.
        usable: The pixels that may be used after the warp.
        layouts: Each is rendered from the result of the one before. With none, the swatch is only tiled.
    """

    known: Mask
    warp: Warp | None
    usable: Mask
    layouts: list[Layout]

    def drawing(self, values: Image, *, levelled: bool = False, mixed: bool = True) -> Callable[[Box], Image]:
        """Return a function that renders any box of the result, from (H, W, C) values aligned with the swatch.

        See `Layout.drawing` for the options.
        """
        usable = self.usable
        if not self.layouts:
            tile = _filled(values, self.known)
            return lambda window: tile[window.wrapped(tile.shape)]
        if self.warp is not None:
            values = self.warp.of_colours(values, self.known)
        for layout in self.layouts[:-1]:
            usable, known = np.ones(layout.grid.size, bool), usable
            values = layout.drawing(values, known, levelled=levelled, mixed=mixed)(Box.of(usable))
        return self.layouts[-1].drawing(values, usable, levelled=levelled, mixed=mixed)


def plan_synthesis(
    swatch: Image,
    known: Mask,
    size: Size,
    *,
    repeat: SwatchLattice | None,
    wrap: Axes = (False, False),
    patch_size: float = 1.0,
    quilting: bool = False,
    in_place: bool = False,
    seed: int = 0,
    progress: Progress = no_progress,
) -> SynthesisPlan:
    """Plan a texture: rectify a regular swatch, then lay out patches of it in one or more stages.

    Args:
        swatch: Linear RGB, (H, W, 3).
        known: bool (H, W), the pixels that may be used.
        size: The result's height and width in pixels.
        repeat: The swatch's lattice from `find_repeat`, or None.
        wrap: Whether the result is seamless in x, and in y.
        patch_size: A factor on the patches' side.
        quilting: Use image quilting instead of graph cuts.
        in_place: Keep the swatch as it is, and replace only its borders and unknown pixels.

    Returns:
        The plan. Render it with `SynthesisPlan.drawing`.
    """
    if _too_narrow(known):
        return SynthesisPlan(known, None, known, [])
    if in_place and known.all():
        wrap = wrap[0] and not is_tileable_across(swatch), wrap[1] and not is_tileable_across(swatch.swapaxes(0, 1))
        repeat = repeat if any(wrap) else None
    basis, warp = (None, None) if repeat is None or quilting else _rectifying_warp(repeat, known.shape, size, wrap)
    usable = known if warp is None else warp.of_mask(known)
    if _too_narrow(usable):
        basis, warp, usable = None, None, known
    source = swatch if warp is None else warp.of_colours(swatch, known)
    if basis is not None and repeat is not None and repeat.single:
        grid = _choose_grid(usable, size, wrap)
        cells, valid = grid.reduced(source, usable)
        if repeated := periodic_layout(grid, perceptual_colours(cells), valid, basis):
            return SynthesisPlan(known, warp, usable, [repeated])
    in_place &= usable.shape == size
    plan, sizes = SynthesisPlan(known, warp, usable, []), [size] if in_place else _stage_sizes(usable, size, patch_size)
    for stage, target in enumerate(sizes):
        last, report = stage == len(sizes) - 1, sub_progress(progress, stage / len(sizes), (stage + 1) / len(sizes))
        grid = _choose_grid(usable, target, wrap if last else (False, False))
        cells, valid = grid.reduced(source, usable)
        side = _patch_side(valid, grid, patch_size * (SMALLER_PATCHES if in_place or quilting else 1), basis)
        if quilting and not in_place:
            layout = quilt_layout(grid, perceptual_colours(cells), valid, side, seed=seed, progress=report)
        else:
            layout = graph_cut_layout(
                grid,
                perceptual_colours(cells),
                valid,
                side,
                seed=seed + stage,
                basis=basis,
                progress=report,
                kept=_without_borders(valid, wrap) if in_place else None,
            )
        plan.layouts.append(layout)
        if not last:
            source = layout.drawing(source, usable, levelled=True)(Box(0, 0, *target[::-1]))
            usable = np.ones(target, bool)
    return plan


def _too_narrow(usable: Mask) -> bool:
    return bool(2 * distance_inside(np.pad(usable, 1)).max() < MIN_SOURCE_SIDE)


def _rectifying_warp(
    repeat: SwatchLattice, shape: tuple[int, ...], size: Size, wrap: Axes
) -> tuple[Array | None, Warp | None]:
    """Return the rectified lattice basis and the warp to it, stretched so that a tile holds whole periods.

    Both are None if that would stretch too far. The warp alone is None if it is negligible.
    """
    sides = np.diag(np.array(size[::-1], float))
    nearest = repeat.basis @ np.rint(np.linalg.solve(repeat.basis, sides))
    to_swatch = np.where(wrap, nearest, sides) @ np.linalg.inv(sides)
    if np.abs(to_swatch - np.eye(2)).max() > MAX_STRETCH[repeat.single]:
        return None, None
    extent = np.array(shape[1::-1])
    if repeat.single:  # all of the swatch is needed, however far it is stretched
        extent = np.rint(np.abs(np.linalg.inv(to_swatch)) @ extent).astype(int)
    warped = int(extent[1]), int(extent[0])
    small = bounded_shape(warped, WARP_PIXELS)
    positions = (pixel_grid(small) + 0.5) * extent / small[::-1] - 0.5
    rectified = np.einsum("ij,hwj->hwi", to_swatch, positions - (extent - 1) / 2) + (np.array(shape[1::-1]) - 1) / 2
    displacement = rectified + repeat.displacement(rectified, shape) - positions
    warp = Warp(displacement.astype(np.float32), warped) if np.abs(displacement).max() > MIN_WARP else None
    return np.linalg.solve(to_swatch, repeat.basis), warp


def _filled(values: Image, known: Mask) -> Image:
    """Return contiguous (H, W, C) values that are smooth outside the bool mask `known`."""
    if known.all():
        return np.ascontiguousarray(values)
    return np.dstack([inpaint_pull_push(values[..., channel] * known, known) for channel in range(values.shape[2])])


def _stage_sizes(usable: Mask, size: Size, patch_size: float) -> list[Size]:
    """Return the size of each stage's result, ending with `size`."""
    sizes, side = [], _effective_side(usable)
    area, core_share = size[0] * size[1], CORE_SHARE * PATCH_SHARE * patch_size
    while area / (core_share * side) ** 2 > MAX_PATCHES and STAGE_GROWTH * side < max(size):
        side = round(STAGE_GROWTH * side)
        sizes.append((side, side))
    return [*sizes, size]


def _effective_side(usable: Mask) -> float:
    """Return the side of a square swatch that would offer as much room for patches."""
    small = resize(usable, bounded_shape(usable.shape, MASK_PIXELS)) > MASK_COVERAGE
    widest = 2 * distance_inside(np.pad(small, 1)).max() * (usable.size / small.size) ** 0.5
    return float(max(MIN_SOURCE_SIDE, min(usable.sum() ** 0.5, MAX_ELONGATION * widest)))


def _choose_grid(usable: Mask, size: Size, wrap: Axes) -> Grid:
    source_side = _effective_side(usable)
    pixels = size[0] * size[1]
    step = np.ceil(
        max(source_side / SOURCE_CELLS[pixels > LARGE_PIXELS], (max(pixels, 4 * usable.size) / MAX_CELLS) ** 0.5)
    )
    step = max(1, min(step, source_side // MIN_SOURCE_CELLS))
    return Grid(size, (max(1, round(size[0] / step)), max(1, round(size[1] / step))), wrap)


def _patch_side(valid: Mask, grid: Grid, patch_size: float, basis: Array | None) -> int:
    """Return the patches' side in cells."""
    source_side = _effective_side(valid)
    side = PATCH_SHARE * source_side
    patch_size **= ENLARGING_POWER if patch_size > 1 else 1
    if basis is not None:  # a patch must fit in the swatch wherever in the repeat it starts
        side = max(MIN_LATTICE_PATCH * side, min(side, source_side - np.abs(basis / grid.cell[:, None]).max()))
    tile_limits = [MAX_TILE_SHARE * length for length, wraps in zip(grid.shape[::-1], grid.wrap, strict=True) if wraps]
    return max(MIN_PATCH_CELLS, int(min(side * patch_size, MAX_SOURCE_SHARE * source_side, *tile_limits)))


def _without_borders(valid: Mask, wrap: Axes) -> Mask:
    kept = valid.copy()
    for view, wraps in zip((kept.T, kept), wrap, strict=True):
        edge = max(1, round(BORDER_SHARE * len(view))) * wraps
        view[:edge] = view[len(view) - edge :] = False
    return kept
