"""Rebuilding one texture's shapes from patches of another, so that the two can be averaged without ghosts.

The patches are found from coarse to fine by PatchMatch, and overlap as in Darabi et al., "Image Melding". A patch costs
more the more it is used, so that all of the material shows and not only its blandest parts. Nothing depends on the
weights, so nothing flickers.
"""

from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..imaging.arrays import Array, Image
from ..imaging.colour import luminance
from ..imaging.compiled import kernel
from ..imaging.resample import pixel_grid, resize, scaled_shape
from ..imaging.simd import LANES, squared_distance
from .features import periodic_blur


class _Level(NamedTuple):
    """A search at `scale` times the working size, with a patch every `cell` working pixels.

    It makes `passes` over them, and tries so many random `guesses` for each.
    """

    scale: float
    cell: int
    passes: int
    guesses: int


CELL = 4  # working pixels between the patches that are drawn: more keeps more of a material, and fits less well
LEVELS = (_Level(0.25, 8, 2, 24), _Level(0.5, CELL, 2, 10), _Level(0.75, CELL, 1, 4))
PATCH = LANES  # a patch's side, in the pixels of its level
REUSE_COST = 0.1  # for each even share of use, against tones of variance 1: more is more varied, and fits less well
COHERENCE = 0.9  # a factor on the error of a patch that continues its neighbour: less is crisper, and fits less well
BIN = 4  # use is counted in squares of this side, in the pixels of the level
SURROUND_SIGMA, SURROUND_SHARE = 16.0, 0.8  # tones are taken relative to this much of a blur, in working pixels
RANKS = 16  # at which two histograms are matched
NOISE_CONTRAST = 0.002  # in sRGB values


class Imitation:
    """For each patch of one texture, a patch of another that is like it.

    Args:
        shapes: The texture to imitate, as premultiplied sRGB (h, w, 4) with its margins. Sides are multiples of 8.
        material: The texture to take patches from, at the same scale and without margins.
        matrix: (2, 2), which takes a step x, y on `shapes` to the step on `material` that the warp pairs with it.
    """

    def __init__(self, shapes: Image, material: Image, matrix: Array) -> None:
        self._sides = np.array(material.shape[1::-1], np.float32)
        self._margins = (np.array(shapes.shape[1::-1], np.float32) - self._sides) / 2
        self._matrix = np.ascontiguousarray(matrix, np.float32)

        # The material is turned and scaled to lie as the shapes do, so that the search need only slide patches.
        to_material = np.column_stack(
            [matrix, (self._sides - 1) / 2 - matrix @ (self._sides / 2 + self._margins - 0.5)]
        )
        places = cv2.transform(pixel_grid(shapes.shape), to_material)
        offered = cv2.remap(_tones(material), places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
        inside = cv2.inRange(places, (-0.5, -0.5), tuple(map(float, self._sides - 0.5)))
        wanted, offsets = _match_ranks(_tones(shapes), offered[inside > 0]), np.zeros((1, 1, 2), np.float32)
        for level in LEVELS:
            centres = level.cell * pixel_grid((len(shapes) // level.cell, shapes.shape[1] // level.cell))
            offsets = cv2.resize(offsets, centres.shape[1::-1], interpolation=cv2.INTER_NEAREST)
            offsets = _search(wanted, offered, inside, centres + offsets, level) - centres
        self._centres = cv2.transform(centres + offsets - np.float32(0.5), to_material) + np.float32(0.5)

    def draw(self, material: Image, positions: Array) -> Image:
        """Return the imitation (H, W, 4), from the material at any size.

        `positions` (H, W, 2) lie on the imitated texture, as x, y in shares of its frame.
        """
        out = np.zeros((*positions.shape[:2], 4), np.float32)
        scale = (np.array(material.shape[1::-1]) / self._sides).astype(np.float32)
        cells = cv2.transform(positions, np.column_stack([np.diag(self._sides), self._margins]) / CELL)
        matrix = CELL * scale[:, None] * self._matrix
        _vote(np.ascontiguousarray(material), self._centres * scale - np.float32(0.5), matrix, cells, out)
        return out


def _tones(values: Image) -> Array:
    """Return the lightness relative to its surround, with a variance near 1."""
    grey = luminance(values)
    tones = grey - SURROUND_SHARE * periodic_blur(grey, SURROUND_SIGMA)
    return (tones - tones.mean()) / (tones.std() + np.float32(NOISE_CONTRAST))


def _match_ranks(tones: Array, others: Array) -> Array:
    """Return `tones` with the histogram of `others`, if there are any."""
    if not others.size:
        return tones
    own, wanted = (np.sort(each.ravel()[::7]) for each in (tones, others))
    knots = (each[np.linspace(0, len(each) - 1, RANKS).astype(int)] for each in (own, wanted))
    return np.interp(tones, *knots).astype(np.float32)


def _search(wanted: Array, offered: Array, inside: Array, centres: Array, level: _Level) -> Array:
    """Improve the `centres` (rows, columns, 2), as x, y in working pixels, of the patches that imitate `wanted`.

    They are taken from `offered`, where `inside` is not 0. All three are (h, w), and `wanted` is periodic.
    """
    height, width = shape = scaled_shape(wanted.shape, level.scale)
    step, half = round(level.cell * level.scale), PATCH // 2
    patches = sliding_window_view(np.pad(resize(wanted, shape), (half, half - 1), "wrap"), (PATCH, PATCH))
    rows = sliding_window_view(np.pad(resize(offered, shape).ravel(), (0, PATCH - 1)), PATCH)

    # A patch is named by the flat index of its top left corner.
    square, inside = np.ones((PATCH, PATCH), np.uint8), cv2.resize(inside, shape[::-1], interpolation=cv2.INTER_NEAREST)
    allowed = cv2.erode(inside, square, anchor=(0, 0), borderType=cv2.BORDER_CONSTANT, borderValue=(0,)) > 0
    allowed[height // 2 - half, width // 2 - half] = True
    guesses = np.random.default_rng(0).permutation(np.flatnonzero(allowed))
    x, y = np.moveaxis(np.rint(centres * level.scale).astype(np.int64) - half, 2, 0)
    corners = y.clip(0, height - PATCH) * width + x.clip(0, width - PATCH)
    corners = np.where(allowed.ravel()[corners], corners, np.resize(guesses, corners.shape))
    bins = np.add.outer(np.arange(height) // BIN * width, np.arange(width) // BIN)
    reuse_cost = REUSE_COST * PATCH**2 * len(guesses) / (BIN**2 * corners.size)
    _improve(
        np.ascontiguousarray(patches[::step, ::step]),
        np.ascontiguousarray(rows),
        width * np.arange(PATCH, dtype=np.int64)[None],
        np.where(allowed, bins, -1).astype(np.int32).ravel(),
        guesses.astype(np.int64),
        (step, level.passes, level.guesses),
        np.float32(reuse_cost),
        np.bincount(bins.ravel()[corners.ravel()], minlength=bins.max() + 1).astype(np.float32),
        corners,
    )
    return ((np.dstack([corners % width, corners // width]) + half) / level.scale).astype(np.float32)


@kernel
def _improve(
    patches: Array,
    table: Array,
    lines: Array,
    bins: Array,
    guesses: Array,
    counts: tuple[int, int, int],
    reuse_cost: float,
    uses: Array,
    corners: Array,
) -> None:
    """Replace each of `corners` by the best of itself, its neighbours continued, some guesses, and four nudges.

    `table` holds the PATCH tones to the right of each pixel, and `lines` the offsets of a patch's lines in it. `bins`
    gives each corner's place in `uses`, or -1 where it is not allowed.
    """
    (height, width), (step, passes, tries), line, drawn = corners.shape, counts, lines[0, 1], 0
    for turn in range(passes):
        for row in range(height):
            for column in range(width):
                y, x = (height - 1 - row, width - 1 - column) if turn % 2 else (row, column)
                patch, best, least = patches[y, x], corners[y, x], np.float32(np.inf)
                uses[bins[best]] -= 1
                for k in range(9 + tries):
                    corner, factor = best, np.float32(1)
                    if k < 4:
                        down, across = (k == 0) - (k == 1), (k == 2) - (k == 3)
                        if not (0 <= y + down < height and 0 <= x + across < width):
                            continue
                        corner = corners[y + down, x + across] - step * (down * line + across)
                        factor = np.float32(COHERENCE)
                    elif k == 4:
                        corner = corners[y, x]
                    elif k < 5 + tries:
                        corner, drawn = guesses[drawn], drawn + 1 if drawn + 1 < len(guesses) else 0
                    else:
                        corner += (line, -line, 1, -1)[k - 5 - tries]
                    if 0 <= corner < len(bins) and bins[corner] >= 0:
                        cost = factor * squared_distance(patch, table, corner, lines, 0)
                        cost += reuse_cost * uses[bins[corner]]
                        if cost < least:
                            best, least = corner, cost
                corners[y, x] = best
                uses[bins[best]] += 1


@kernel
def _vote(material: Image, centres: Array, matrix: Array, cells: Array, out: Image) -> None:
    """Add to each pixel the four patches that overlap it. `cells` is its x, y on the periodic grid of `centres`."""
    one, (height, width) = np.float32(1), material.shape[:2]
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            left, top = np.floor(cells[y, x, 0]), np.floor(cells[y, x, 1])
            first_row, first_column = np.int32(top) % centres.shape[0], np.int32(left) % centres.shape[1]
            for i in range(2):
                row = np.uint32(first_row + i if first_row + i < centres.shape[0] else 0)
                for j in range(2):
                    column = np.uint32(first_column + j if first_column + j < centres.shape[1] else 0)
                    dx, dy = cells[y, x, 0] - left - np.float32(j), cells[y, x, 1] - top - np.float32(i)
                    weight = _window(dx) * _window(dy)
                    u0, u1, s = _between(centres[row, column, 0] + matrix[0, 0] * dx + matrix[0, 1] * dy, width)
                    v0, v1, t = _between(centres[row, column, 1] + matrix[1, 0] * dx + matrix[1, 1] * dy, height)
                    for k in range(4):
                        upper = (one - s) * material[v0, u0, k] + s * material[v0, u1, k]
                        lower = (one - s) * material[v1, u0, k] + s * material[v1, u1, k]
                        out[y, x, k] += weight * (upper + t * (lower - upper))


@kernel
def _window(distance: Any) -> Any:
    """Return a patch's weight at this many cells from its centre. Those of two neighbours sum to 1."""
    near = np.float32(1) - abs(distance)
    return near * near * (np.float32(3) - near - near)


@kernel
def _between(position: float, count: int) -> tuple[Any, Any, Any]:
    """Return the pixels on either side of a position, clamped to `count` of them, and the second one's share."""
    inside = min(max(np.float32(position), np.float32(0)), np.float32(count - 1))
    before: Any = np.int32(inside)
    return np.uint32(before), np.uint32(min(before + 1, count - 1)), inside - np.float32(before)
