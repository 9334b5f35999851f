"""The `patches` method: foreshortened pieces of a swatch, joined by graph cuts.

This is the method of Fang and Hart, "Textureshop", sections 3.3 to 4.4.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Box, Image, Mask
from ..imaging.compiled import kernel
from ..imaging.resample import blur, dilate_mask, distance_inside, resize, scaled_shape
from ..progress import Progress, no_progress
from ..synthesis.matching import perceptual_colours, pick_good_match, weighted_ssd
from ..synthesis.seams import GraphCutCanvas
from .chart import Chart
from .feature_matching import match_features
from .foreshortening import fabric_steps
from .segmentation import cluster_normals

OVERLAP = 0.25  # of a patch's width, on every side
VARIETY = 0.12  # how much worse than the best a match may be; without it the same few pieces return everywhere
CREASE_BEND = 0.25  # the bend between neighbouring normals at which a seam is half as visible
SEARCH_SIDE = 200  # in grid pixels: searching a larger part of the swatch finds better matches, more slowly
SPLAT_SIGMA = 0.5  # in grid pixels: more closes the gaps between foreshortened pixels, and blurs what is matched


class _Swatch(NamedTuple):
    """Perceptual `colours` (h, w, 3) at the grid's scale. One that `repeats` may be read across its edges."""

    colours: Image
    repeats: bool

    def sample(self, positions: Array) -> Image:
        """Return the colours at complex positions x + iy."""
        border = cv2.BORDER_WRAP if self.repeats else cv2.BORDER_REFLECT
        return cv2.remap(
            self.colours, positions.real.copy(), positions.imag.copy(), cv2.INTER_LINEAR, borderMode=border
        )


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
    """Cover a surface with patches of a swatch.

    Args:
        normals: (h, w, 3) unit vectors on the working grid.
        inside: (h, w) bool, the surface.
        joined: bool, the links across (h, w - 1) and down (h - 1, w) that a patch may span.
        turn: (h, w) complex, of length 1: the texture's rotation at each pixel.
        source: the swatch, in linear RGBA.
        repeats: whether it may be read across its edges.
        zoom: swatch pixels in one grid pixel.
        width: of a patch, in grid pixels.
        seed: for the choice among good matches.
        start: x + iy in grid pixels: moves the first patch, which the rest follow.
        match: whether to deform each patch so that its features meet its neighbours'.
        progress: called for each patch.

    Returns:
        The position in `source`, in its pixels, that each grid pixel shows.
    """
    random = np.random.default_rng(seed)
    swatch = _Swatch(perceptual_colours(resize(source[..., :3], scaled_shape(source.shape, 1 / zoom))), repeats)
    labels, steps = cluster_normals(normals, inside, joined, width), fabric_steps(normals)
    canvas = GraphCutCanvas(inside.shape, 3, _seam_visibility(normals, joined))
    position, overlap = np.zeros(inside.shape, np.complex64), max(2, round(OVERLAP * width))
    for done, (box, own) in enumerate(_patches_outward(labels, overlap)):
        progress(done / (labels.max() + 1), "Laying patches")
        # Foreshorten the patch from its innermost pixel outward (section 4.1), and orient it (section 4.2).
        depth = distance_inside(np.pad(own, 1))[1:-1, 1:-1]
        y, x = np.unravel_index(np.argmax(depth), own.shape)
        local, reach = _parameterize_patch(steps, joined, box, dilate_mask(own, overlap), (int(y), int(x)))
        rotation = turn[box.slices][y, x]
        local *= rotation
        # Find its place in the swatch, match its features, and cut its seam (section 4.4).
        laid, shared, core = canvas.colours[box.slices], reach & canvas.filled[box.slices], depth > overlap
        local += _best_offset(swatch, local[reach], shared[reach], laid[shared], start * rotation, random)
        if match:
            local = match_features(swatch.sample, local, laid, shared, partial(canvas.cut, box, reach=reach, core=core))
        taken = canvas.lay(box, swatch.sample(local), reach, core=core)
        position[box.slices][taken] = local[taken]
    size, small_size = np.array(source.shape[1::-1]), np.array(swatch.colours.shape[1::-1])
    uv = (np.dstack([position.real, position.imag]) + 0.5) * size / small_size - 0.5
    return Chart(uv.astype(np.float32), inside)


def _seam_visibility(normals: Array, joined: tuple[Mask, Mask]) -> tuple[Array, Array]:
    """Return how much a seam would show on each link across and down: less in a crease, and not at all on a cut."""
    across, down = (
        links / (1 + np.linalg.norm(normals[a] - normals[b], axis=2) / CREASE_BEND)
        for links, (a, b) in zip(joined, GRID_EDGES, strict=True)
    )
    return across, down


def _parameterize_patch(
    steps: tuple[Array, Array], joined: tuple[Mask, Mask], box: Box, allowed: Mask, centre: tuple[int, int]
) -> tuple[Array, Mask]:
    """Return complex fabric positions in `box`, 0 at its pixel `centre` (y, x), and the pixels that were reached."""
    links = joined[0][box.slices][:, : box.width - 1], joined[1][box.slices][: box.height - 1]
    fields = steps[0][box.slices], steps[1][box.slices], *links
    return _flood_fill(*map(np.ascontiguousarray, fields), allowed, *centre)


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
def _flood_fill(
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
    swatch: _Swatch, positions: Array, overlaps: Mask, laid: Array, start: complex, random: np.random.Generator
) -> complex:
    """Return where in the swatch to put a patch's origin, so that it best continues the earlier patches.

    Of the patch's complex `positions` (N,), those marked in `overlaps` (N,) already have the colours `laid` (M, 3).
    """
    source, repeats = swatch
    points = np.column_stack([positions.imag, positions.real])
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
    cells = np.rint(points[overlaps] - corner).astype(int)
    usable = ((cells >= 0) & (cells < extent)).all(1)
    if usable.any():
        target, weight = _splat(cells[usable], laid[usable], extent)
        part = source[top : top + SEARCH_SIDE + extent[0], left : left + SEARCH_SIDE + extent[1]]
        costs = weighted_ssd(np.ascontiguousarray(part), target, weight)
        x, y = pick_good_match(costs, VARIETY, random)
    else:
        room = np.minimum(spare, SEARCH_SIDE) + 1
        y, x = (random.integers(room) - (round(start.imag), round(start.real))) % room
    return complex(left + x - corner[1], top + y - corner[0])


def _splat(cells: Array, colours: Array, extent: Array) -> tuple[Image, Array]:
    """Return the mean colours and weights of a picture of size `extent`, from samples at `cells` (N, 2), y and x."""
    index = np.ravel_multi_index(tuple(cells.T), extent)
    sums = [np.bincount(index, values, extent.prod()).reshape(extent) for values in (*colours.T, None)]
    spread = blur(np.dstack(sums), SPLAT_SIGMA)
    return spread[..., :3] / np.maximum(spread[..., 3:], 1e-6), spread[..., 3]
