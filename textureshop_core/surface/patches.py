"""The `patches` method: foreshortened pieces of a swatch, joined by graph cuts.

This is the method of Fang and Hart, "Textureshop", sections 3.3 to 4.4.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Box, Image, Mask
from ..imaging.compiled import kernel
from ..imaging.resample import dilate_mask, distance_inside, resize, scaled_shape
from ..progress import Progress, no_progress
from ..synthesis.matching import perceptual_colours
from .chart import Chart
from .feature_matching import match_features
from .foreshortening import fabric_steps
from .patch_canvas import PatchCanvas
from .patch_search import SwatchSearch
from .segmentation import cluster_normals

OVERLAP = 0.25  # of a patch's width, on every side
CREASE_BEND = 0.25  # the bend between neighbouring normals at which a seam is half as visible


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
    colours = perceptual_colours(resize(source[..., :3], scaled_shape(source.shape, 1 / zoom)))
    swatch = SwatchSearch(colours, repeats, width)
    labels, steps = cluster_normals(normals, inside, joined, width), fabric_steps(normals)
    links = np.ascontiguousarray(joined[0]), np.ascontiguousarray(joined[1])
    canvas = PatchCanvas(inside.shape, _seam_visibility(normals, joined))
    position, overlap = np.zeros(inside.shape, np.complex64), max(2, round(OVERLAP * width))
    count = int(labels.max()) + 1
    for done, (box, own) in enumerate(_patches_outward(labels, overlap)):
        progress(done / count, "Laying patches")
        # Foreshorten the patch from its innermost pixel outward (section 4.1), and orient it (section 4.2).
        depth = _depth(own)
        y, x = divmod(int(depth.argmax()), box.width)
        local, reach = _flood_fill(*steps, *links, box.y, box.x, dilate_mask(own, overlap), y, x)
        rotation = turn[box.slices][y, x]
        local *= rotation
        # Find its place in the swatch, match its features, and cut its seam (section 4.4).
        laid, shared, core = canvas.colours[box.slices], reach & canvas.filled[box.slices], depth > overlap
        local += swatch.best_offset(local[reach], shared[reach], laid[shared], start * rotation, random)
        if match:
            local = match_features(swatch.sample, local, laid, shared, partial(canvas.cut, box, reach=reach, core=core))
        is_alone = np.array_equal(reach, own) and not shared.any()  # cut off all round, as many specks in folds are
        taken = own if is_alone else canvas.lay(box, swatch.sample(local), reach, core)
        position[box.slices][taken] = local[taken]
    size, small_size = np.array(source.shape[1::-1]), np.array(colours.shape[1::-1])
    uv = (np.dstack([position.real, position.imag]) + 0.5) * size / small_size - 0.5
    return Chart(uv.astype(np.float32), inside)


def _seam_visibility(normals: Array, joined: tuple[Mask, Mask]) -> tuple[Array, Array]:
    """Return how much a seam would show on each link across and down: less in a crease, and not at all on a cut."""
    across, down = (
        links / (1 + np.sqrt(np.einsum("hwk,hwk->hw", bend, bend)) / CREASE_BEND)
        for links, bend in zip(joined, (normals[a] - normals[b] for a, b in GRID_EDGES), strict=True)
    )
    return across, down


def _depth(own: Mask) -> Array:
    """Return each pixel's distance from the outside of a patch, which begins at the edge of its box at the latest."""
    framed = np.zeros((own.shape[0] + 2, own.shape[1] + 2), bool)
    framed[1:-1, 1:-1] = own
    return distance_inside(framed)[1:-1, 1:-1]


def _patches_outward(labels: Array, margin: int) -> Iterator[tuple[Box, Mask]]:
    """Yield each patch's surroundings and its pixels there, from the middle out, so that each meets earlier ones."""
    rows, columns = np.nonzero(labels >= 0)
    numbers = labels[rows, columns]
    order = np.argsort(numbers.astype(np.min_scalar_type(labels.max())), kind="stable")  # a small type sorts by radix
    starts = np.flatnonzero(np.diff(numbers[order], prepend=-1))
    left, top, right, bottom = (f.reduceat(a[order], starts) for f in (np.minimum, np.maximum) for a in (columns, rows))
    for k in np.argsort(np.hypot((left + right) / 2 - columns.mean(), (top + bottom) / 2 - rows.mean()), kind="stable"):
        bounds = Box(int(left[k]), int(top[k]), int(right[k] - left[k]) + 1, int(bottom[k] - top[k]) + 1)
        box = bounds.grown(margin + 1).within(Box.of(labels))
        yield box, labels[box.slices] == k


@kernel
def _flood_fill(
    right: Array, down: Array, across: Mask, downward: Mask, top: int, left: int, allowed: Mask, y: int, x: int
) -> tuple[Array, Mask]:
    """Spread fabric positions breadth first from (y, x); each is the mean of what its placed neighbours give it.

    The steps and links cover the whole grid, and `allowed` lies at `top` and `left` on it. Return the complex positions
    there, and the pixels that were reached.
    """
    right, down = right[top:, left:], down[top:, left:]
    across, downward = across[top:, left:], downward[top:, left:]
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
