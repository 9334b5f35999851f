"""A texture of any size from a swatch, as a plan that the swatch and its companion maps all go through."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import bounded_shape, distance_inside, fill, pixel_grid, resize
from ..progress import Progress, portion, silent
from .growing import grow_layout
from .layout import Grid, Layout
from .matching import appearance
from .quilting import quilt_layout
from .repeating import repeat_layout
from .repeats import Repeat
from .tiling import closes

SOURCE_CELLS = (150, 90)  # along the side of a swatch, at most: for a small result, and for a large one
LARGE = 900 * 900
MOST_CELLS = 2_000_000  # on the canvas
PATCH = 0.5  # of the swatch's side
MOST_PATCHES = 900  # past this, the swatch is first grown to a larger one
SMALLEST_SOURCE = 10  # in pixels: anything narrower is only repeated
MOST_STRETCH = (0.2, 0.6)  # to fit whole repeats in a tile: many small ones, or a single one
MENDED = 0.03  # of a side: what is always replaced at each edge, to make a layer tileable

Size = tuple[int, int]
Axes = tuple[bool, bool]


@dataclass(frozen=True)
class Plan:
    """The swatch is read through `warp`, if there is one, which leaves `usable` of it; then through each layout."""

    known: Mask
    warp: Array | None
    usable: Mask
    layouts: list[Layout]

    def drawing(self, values: Image, *, levelled: bool = False, mixed: bool = True) -> Callable[[Box], Image]:
        """Return a function that draws any window of the result, for (H, W, C) values lined up with the swatch."""
        usable = self.usable
        if not self.layouts or self.warp is not None:
            values = fill(values * self.known[..., None], self.known)
        if not self.layouts:
            return lambda window: values[window.wrapped(values.shape)]
        if self.warp is not None:
            values = _warped(values, self.warp)
        for layout in self.layouts[:-1]:
            usable, known = np.ones(layout.grid.size, bool), usable
            values = layout.drawing(values, known, levelled=levelled, mixed=mixed)(Box.of(usable))
        return self.layouts[-1].drawing(values, usable, levelled=levelled, mixed=mixed)


def plan_synthesis(
    swatch: Image,
    known: Mask,
    size: Size,
    *,
    repeat: Repeat | None,
    wrap: Axes = (False, False),
    patch_size: float = 1.0,
    quilting: bool = False,
    in_place: bool = False,
    seed: int = 0,
    progress: Progress = silent,
) -> Plan:
    """Plan a texture of `size` (height, width) from the `known` pixels of a linear RGB swatch.

    It is seamless along the axes (x, y) that `wrap`. `in_place` keeps the swatch, and only mends its edges.
    """
    if 2 * distance_inside(np.pad(known, 1)).max() < SMALLEST_SOURCE:
        return Plan(known, None, known, [])
    if in_place and known.all():
        wrap = wrap[0] and not closes(swatch), wrap[1] and not closes(swatch.swapaxes(0, 1))
        repeat = repeat if any(wrap) else None
    basis, warp = (None, None) if repeat is None or quilting else _made_regular(repeat, known.shape, size, wrap)
    usable = known if warp is None else _warped(known[..., None].astype(np.float32), warp, outside=True)[..., 0] > 0.999
    if 2 * distance_inside(np.pad(usable, 1)).max() < SMALLEST_SOURCE:
        basis, warp, usable = None, None, known
    source = swatch if warp is None else _warped(fill(swatch * known[..., None], known), warp)
    if basis is not None and repeat is not None and repeat.single:
        grid = _grid(usable, size, wrap)
        cells, valid = grid.reduced(source, usable)
        if repeated := repeat_layout(grid, appearance(cells), valid, basis):
            return Plan(known, warp, usable, [repeated])
    in_place &= usable.shape == size
    plan, sizes = Plan(known, warp, usable, []), [size] if in_place else _stages(usable, size, patch_size)
    for stage, target in enumerate(sizes):
        last, report = stage == len(sizes) - 1, portion(progress, stage / len(sizes), (stage + 1) / len(sizes))
        grid = _grid(usable, target, wrap if last else (False, False))
        cells, valid = grid.reduced(source, usable)
        side = _patch_side(valid, grid, patch_size, basis)
        if quilting and not in_place:
            layout = quilt_layout(grid, appearance(cells), valid, side, seed=seed, progress=report)
        else:
            layout = grow_layout(grid, appearance(cells), valid, side, seed=seed + stage, basis=basis, progress=report,
                                 kept=_middle(valid, wrap) if in_place else None)
        plan.layouts.append(layout)
        if not last:
            source = layout.drawing(source, usable, levelled=True)(Box(0, 0, *target[::-1]))
            usable = np.ones(target, bool)
    return plan


def _made_regular(repeat: Repeat, shape: tuple[int, ...], size: Size, wrap: Axes) -> tuple[Array | None, Array | None]:
    """Return the repeat's basis, and the warp that makes the swatch follow it. A tile holds whole repeats."""
    sides = np.diag(np.array(size[::-1], float))
    nearest = repeat.basis @ np.rint(np.linalg.solve(repeat.basis, sides))
    to_swatch = np.where(wrap, nearest, sides) @ np.linalg.inv(sides)
    if np.abs(to_swatch - np.eye(2)).max() > MOST_STRETCH[repeat.single]:
        return None, None
    extent = np.array(shape[1::-1])
    if repeat.single:  # all of the swatch is needed, however far it is stretched
        extent = np.rint(np.abs(np.linalg.inv(to_swatch)) @ extent).astype(int)
    warped = int(extent[1]), int(extent[0])
    small = bounded_shape(warped, 128 * 128)
    places = (pixel_grid(small) + 0.5) * extent / small[::-1] - 0.5
    straight = np.einsum("ij,hwj->hwi", to_swatch, places - (extent - 1) / 2) + (np.array(shape[1::-1]) - 1) / 2
    displacement = straight + repeat.displacement(straight, shape) - places
    warp = pixel_grid(warped) + resize(displacement, warped) if np.abs(displacement).max() > 0.5 else None
    return np.linalg.solve(to_swatch, repeat.basis), warp


def _warped(values: Image, warp: Array, *, outside: bool = False) -> Image:
    """Resample through `warp`. What lies beyond the picture is 0 if `outside`, and otherwise its edge."""
    method, border = (cv2.INTER_LINEAR, cv2.BORDER_CONSTANT) if outside else (cv2.INTER_LANCZOS4, cv2.BORDER_REPLICATE)
    moved = np.atleast_3d(cv2.remap(values, warp, None, method, borderMode=border))
    return moved if outside else moved.clip(values.min(), values.max())


def _stages(usable: Mask, size: Size, patch_size: float) -> list[Size]:
    sizes, side = [], _breadth(usable)
    while size[0] * size[1] / (0.7 * PATCH * patch_size * side) ** 2 > MOST_PATCHES and 4 * side < max(size):
        side = round(4 * side)
        sizes.append((side, side))
    return [*sizes, size]


def _breadth(usable: Mask) -> float:
    """Return the side of a square swatch that offers as much room."""
    small = resize(usable, bounded_shape(usable.shape, 400 * 400)) > 0.99
    widest = 2 * distance_inside(np.pad(small, 1)).max() * (usable.size / small.size) ** 0.5
    return float(max(SMALLEST_SOURCE, min(usable.sum() ** 0.5, 1.5 * widest)))


def _grid(usable: Mask, size: Size, wrap: Axes) -> Grid:
    breadth = _breadth(usable)
    pixels = size[0] * size[1]
    step = np.ceil(max(breadth / SOURCE_CELLS[pixels > LARGE], (max(pixels, 4 * usable.size) / MOST_CELLS) ** 0.5))
    step = max(1, min(step, breadth // 16))
    return Grid(size, (max(1, round(size[0] / step)), max(1, round(size[1] / step))), wrap)


def _patch_side(valid: Mask, grid: Grid, patch_size: float, basis: Array | None) -> int:
    breadth = _breadth(valid)
    side = PATCH * breadth
    if basis is not None:  # a patch must fit in the swatch wherever in the repeat it starts
        side = max(0.55 * side, min(side, breadth - np.abs(basis / grid.cell[:, None]).max()))
    laps = [0.8 * length for length, wraps in zip(grid.shape[::-1], grid.wrap, strict=True) if wraps]
    return max(4, int(min(side * patch_size, 0.85 * breadth, *laps)))


def _middle(valid: Mask, wrap: Axes) -> Mask:
    kept = valid.copy()
    for view, wraps in zip((kept.T, kept), wrap, strict=True):
        edge = max(1, round(MENDED * len(view))) * wraps
        view[:edge] = view[len(view) - edge :] = False
    return kept
