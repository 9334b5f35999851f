"""The `patches` method: foreshortened pieces of a swatch, joined by graph cuts (Fang and Hart, sections 3.3 to 4.4)."""

from collections.abc import Iterator
from functools import partial

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Box, Image, Mask
from ..imaging.compiled import kernel
from ..imaging.resample import blur, dilate_mask, distance_inside, resize, scaled_shape
from ..progress import Progress, no_progress
from ..synthesis.matching import perceptual_colours, pick_good_match, weighted_ssd
from ..synthesis.seams import GraphCutCanvas
from .chart import Chart
from .clusters import cluster_normals
from .features import matched
from .foreshortening import fabric_steps

OVERLAP = 0.25  # of a patch's width, on every side
VARIETY = 0.12  # how much worse than the best a match may be; without it the same few pieces return everywhere
CREASE = 0.25  # the bend between neighbouring normals at which a seam is half as visible
SEARCH_SIDE = 200  # the search is bounded to a part of the swatch this large, in grid pixels


def lay_patches(
    normals: Array,
    inside: Mask,
    joined: tuple[Mask, Mask],
    turn: Array,
    source: Image,
    *,
    repeats: bool,
    zoom: float,
    width: float,
    seed: int,
    start: complex = 0,
    match: bool = False,
    progress: Progress = no_progress,
) -> Chart:
    """Cover a surface with patches of `source`, and return the source pixel that each grid point shows.

    `turn` (complex) sets the texture's direction at each point, `zoom` is the source pixels in one grid pixel, and
    `width` a patch's width in grid pixels. A source that `repeats` may be read across its edges. `start`
    moves the first patch, which the rest follow, by that many grid pixels. To `match` is to bend each patch so that
    its features meet those of its neighbours.
    """
    random = np.random.default_rng(seed)
    small = perceptual_colours(resize(source[..., :3], scaled_shape(source.shape, 1 / zoom)))
    labels = cluster_normals(normals, inside, joined, width)
    right, down = fabric_steps(normals)
    visibility = [
        links / (1 + np.linalg.norm(normals[a] - normals[b], axis=2) / CREASE)
        for links, (a, b) in zip(joined, GRID_EDGES, strict=True)
    ]
    quilt, position = (
        GraphCutCanvas(inside.shape, 3, (visibility[0], visibility[1])),
        np.zeros(inside.shape, np.complex64),
    )
    overlap = max(2, round(OVERLAP * width))
    for done, (box, own) in enumerate(_patches_outward(labels, overlap)):
        progress(done / (labels.max() + 1), "Laying patches")
        depth = distance_inside(np.pad(own, 1))[1:-1, 1:-1]
        y, x = np.unravel_index(np.argmax(depth), own.shape)
        links = (joined[0][box.slices][:, : box.width - 1], joined[1][box.slices][: box.height - 1])
        local, reach = _flood(
            *map(np.ascontiguousarray, (right[box.slices], down[box.slices], *links)),
            dilate_mask(own, overlap),
            int(y),
            int(x),
        )
        local *= turn[box.slices][y, x]
        laid, shared = quilt.colours[box.slices], reach & quilt.filled[box.slices]
        local += _best_offset(small, repeats, local, reach, laid, shared, start * turn[box.slices][y, x], random)
        if match:
            cut = partial(quilt.cut, box, reach=reach, core=depth > overlap)
            local = matched(partial(_shown, small, repeats), local, laid, shared, cut)
        taken = quilt.lay(box, _shown(small, repeats, local), reach, core=depth > overlap)
        position[box.slices][taken] = local[taken]
    size, small_size = np.array(source.shape[1::-1]), np.array(small.shape[1::-1])
    uv = (np.dstack([position.real, position.imag]) + 0.5) * size / small_size - 0.5
    return Chart(uv.astype(np.float32), inside)


def _shown(source: Image, repeats: bool, places: Array) -> Image:
    return cv2.remap(
        source,
        places.real.copy(),
        places.imag.copy(),
        cv2.INTER_LINEAR,
        borderMode=cv2.BORDER_WRAP if repeats else cv2.BORDER_REFLECT,
    )


def _patches_outward(labels: Array, margin: int) -> Iterator[tuple[Box, Mask]]:
    """Yield each patch's surroundings and its pixels there, from the middle out, so that each meets earlier ones."""
    rows, columns = np.nonzero(labels >= 0)
    order = np.argsort(labels[rows, columns], kind="stable")
    starts = np.flatnonzero(np.diff(labels[rows, columns][order], prepend=-1))
    left, top, right, bottom = (f.reduceat(a[order], starts) for f in (np.minimum, np.maximum) for a in (columns, rows))
    for k in np.argsort(np.hypot((left + right) / 2 - columns.mean(), (top + bottom) / 2 - rows.mean()), kind="stable"):
        bounds = Box(int(left[k]), int(top[k]), int(right[k] - left[k]) + 1, int(bottom[k] - top[k]) + 1)
        box = bounds.grown(margin + 1).within(Box.of(labels))
        yield box, labels[box.slices] == k


@kernel
def _flood(
    right: Array, down: Array, across: Mask, downward: Mask, allowed: Mask, y: int, x: int
) -> tuple[Array, Mask]:
    """Spread fabric positions breadth first from (y, x); each is the mean of what its placed neighbours give it."""
    height, width = allowed.shape
    position = np.zeros((height, width), np.complex64)
    queued, placed = np.zeros((height, width), np.bool_), np.zeros((height, width), np.bool_)
    queue, queued[y, x] = [(y, x)], True
    for y, x in queue:
        total, count = 0j, 0
        for dy, dx in ((0, 1), (0, -1), (1, 0), (-1, 0)):
            i, j = y + dy, x + dx
            if not (0 <= i < height and 0 <= j < width and allowed[i, j]):
                continue
            if not (across[y, min(x, j)] if dy == 0 else downward[min(y, i), x]):
                continue
            if placed[i, j]:
                total += position[i, j] - (dx * (right[i, j] + right[y, x]) + dy * (down[i, j] + down[y, x])) / 2
                count += 1
            elif not queued[i, j]:
                queued[i, j] = True
                queue.append((i, j))
        position[y, x], placed[y, x] = total / max(count, 1), True
    # One step further lets the seam cutter see what the patch would show just past its edge.
    for y, x in queue:
        for dy, dx in ((0, 1), (0, -1), (1, 0), (-1, 0)):
            if 0 <= y + dy < height and 0 <= x + dx < width and not placed[y + dy, x + dx]:
                position[y + dy, x + dx] = position[y, x] + dx * right[y, x] + dy * down[y, x]
    return position, placed


def _best_offset(
    source: Image,
    repeats: bool,
    local: Array,
    reach: Mask,
    laid: Image,
    overlap: Mask,
    start: complex,
    random: np.random.Generator,
) -> complex:
    """Return where in `source` to put the patch's origin, so that it best continues what is `laid` in its overlap."""
    points = np.column_stack([local[reach].imag, local[reach].real])
    size = np.array(source.shape[:2])
    # A patch that is too long for the swatch keeps its middle, and is mirrored past the swatch's edge.
    extent = np.minimum(np.ptp(points, axis=0).astype(int) + 2, SEARCH_SIDE if repeats else np.maximum(size - 4, 1))
    corner = np.clip(
        np.median(points, 0) - extent / 2, points.min(0), np.maximum(points.max(0) - extent + 1, points.min(0))
    )
    if repeats:
        source = np.pad(source, ((0, extent[0]), (0, extent[1]), (0, 0)), "wrap")
    spare = np.array(source.shape[:2]) - extent
    top, left = random.integers((spare - SEARCH_SIDE).clip(0) + 1)
    cells = np.rint(points[overlap[reach]] - corner).astype(int)
    usable = ((cells >= 0) & (cells < extent)).all(1)
    if usable.any():
        index = np.ravel_multi_index(tuple(cells[usable].T), extent)
        sums = [
            np.bincount(index, values, extent.prod()).reshape(extent) for values in (*laid[overlap][usable].T, None)
        ]
        # Foreshortened pixels land far apart; the blur spreads each over its gap.
        spread = blur(np.dstack(sums), 0.5)
        part = source[top : top + SEARCH_SIDE + extent[0], left : left + SEARCH_SIDE + extent[1]]
        costs = weighted_ssd(
            np.ascontiguousarray(part), spread[..., :3] / np.maximum(spread[..., 3:], 1e-6), spread[..., 3]
        )
        x, y = pick_good_match(costs, VARIETY, random)
    else:
        room = np.minimum(spare, SEARCH_SIDE) + 1
        y, x = (random.integers(room) - (round(start.imag), round(start.real))) % room
    return complex(left + x - corner[1], top + y - corner[0])
