"""Lining pictures up with each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import pixel_grid, resize, scaled_shape
from ..progress import Progress, silent
from ..synthesis.tiling import closes
from .continuing import MARGIN, continued, find_jumps
from .features import features_of, perceptual
from .landmarks import carried
from .mesh import fit_mesh, looked_up, pyramid
from .sliding import best_shift, best_slide, shift_costs, spectra_of

Edges = Literal["wrap", "open", "fixed"]

WORKING_SIDE = 256  # warps are found at about this size: larger follows finer detail, and loses the broad shapes
LEVELS = 4
BLOCK = 64  # working sides are multiples of this, so that with their margins they hold whole cells at every level
SLIDING_SCALE = 3 / 8  # of the working size: enough to count 30 courses of bricks
PLAIN = 0.004  # a border that varies less than this is a backdrop
POINT_GRID = 4  # working pixels between the places that matching points carry
INVERSE_STEPS, DAMPING = 16, 0.6  # the search for an inverse converges while no stretch is over 2 / DAMPING


@dataclass(frozen=True)
class Warps:
    """Where each picture shows the same thing.

    `fields` (n, h, w, 2) say how far from each place of the first picture its match lies, in shares of the frame's
    width and height. They reach `margin` past the frame. `jumps` say how each picture is continued there.
    """

    fields: Array
    edges: Edges
    jumps: Sequence[Array]

    @property
    def margin(self) -> float:
        return MARGIN if self.edges == "open" else 0.0

    def sources(self, weights: Array, nodes: tuple[int, int]) -> Array:
        """Return (n, *nodes, 2): how far from each node of the morphed frame each picture is read (equation 1).

        `weights` are the shape weights, (n,) or (n, *nodes).
        """
        places = unit_grid(nodes)
        if weights.ndim == 1:
            terms = [(np.float32(1), np.einsum("n,nhwk->hwk", weights.astype(np.float32), self.fields))]
        else:
            terms = list(zip(weights[1:, ..., None], self.fields[1:], strict=True))
        origins = places.copy()
        for _ in range(INVERSE_STEPS):
            origins += DAMPING * (places - origins - sum(share * self._read(field, origins) for share, field in terms))
        offsets = np.array([self._read(field, origins) for field in self.fields])
        # Taken from their mean, the offsets are exactly 0 for a picture that has all the weight.
        return offsets - (weights.reshape(*weights.shape, *[1] * (4 - weights.ndim)) * offsets).sum(0, np.float32)

    def _read(self, field: Array, places: Array) -> Array:
        sides = np.array(field.shape[1::-1], np.float32)
        return read_field(field, (places + self.margin) * (sides / (1 + 2 * self.margin)) - 0.5, self.edges == "wrap")


def read_field(field: Array, places: Array, wrap: bool) -> Array:
    if not wrap:
        places = cv2.min(cv2.max(places, (0, 0, 0, 0)), (field.shape[1] - 1, field.shape[0] - 1, 0, 0))
    return looked_up(field, places)


def unit_grid(shape: tuple[int, ...]) -> Array:
    """Return each pixel's centre in the unit square."""
    return (pixel_grid(shape) + 0.5) / np.array(shape[1::-1], np.float32)


def is_tile(picture: Image) -> bool:
    shown = picture if picture[..., 3].min() == 1 else picture * picture[..., 3:]
    return closes(shown) and closes(shown.swapaxes(0, 1))


def edges_of(pictures: Sequence[Image]) -> Edges:
    """Tell seamless tiles from other textures, and both from things on a clear or plain ground."""
    if all(map(_stands_alone, pictures)):
        return "fixed"
    return "wrap" if all(map(is_tile, pictures)) else "open"


def _stands_alone(picture: Image) -> bool:
    rim = perceptual(np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])[None])
    return bool(rim.std(1).max() < PLAIN)


def find_warps(
    pictures: Sequence[Image], shape: tuple[int, int], edges: Edges, *, flexibility: float = 1.0,
    points: Sequence[Array] | None = None, progress: Progress = silent,
) -> Warps:
    """Line up linear RGBA pictures, each stretched over a frame of `shape`. `points` are in the unit square.

    Each is fitted to the mean of those before it. Warps found pair by pair would disagree round a triangle.
    """
    aspect = np.clip(shape[0] / shape[1], 1 / 16, 16) ** 0.5
    working = [BLOCK * max(1, round(WORKING_SIDE * share / BLOCK)) for share in (aspect, 1 / aspect)]
    fields, jumps, total = [], [], np.zeros(0)
    for index, picture in enumerate(pictures):
        progress(index / len(pictures), "Lining up")
        values = perceptual(resize(picture, tuple(working), smooth=True))
        if edges == "open":
            jumps.append(find_jumps(values))
            values = continued(values, jumps[-1])
        features = features_of(values) if edges != "fixed" else _framed_features(values)
        if not index:
            total = features
            fields.append(np.zeros_like(features))
            continue
        guide = None if points is None else (points[0], points[index])
        field, matched = _fitted(total / np.float32(index**0.5), features, edges, flexibility, guide)
        fields.append(field / np.array(working[::-1], np.float32))
        total = total + matched
    return Warps(np.array(fields), edges, jumps)


def _framed_features(values: Image) -> Image:
    """Return features that do not take the frame for an edge."""
    pad = BLOCK // 4
    return features_of(np.pad(values, ((pad, pad), (pad, pad), (0, 0)), "symmetric"))[pad:-pad, pad:-pad].copy()


def _fitted(
    first: Image, second: Image, edges: Edges, flexibility: float, guide: tuple[Array, Array] | None
) -> tuple[Array, Image]:
    """Return the field in pixels, and the second features as they then lie on the first."""
    grid, wrap, sign = pixel_grid(first.shape), edges == "wrap", 1
    held, firsts = np.zeros(first.shape[:2], bool), pyramid(first, LEVELS)
    if edges == "fixed":
        held[0] = held[:, 0] = True  # and so the far sides too, as the mesh repeats
    if guide is not None:
        start = _guided(held, *guide, edges)
    elif edges == "fixed":
        start = np.zeros_like(grid)
    else:
        a, b = (resize(each, scaled_shape(each.shape, SLIDING_SCALE)) for each in (first, second))
        slide = (best_shift(spectra_of(a), spectra_of(b), shift_costs(a.shape), a[..., 0].size)
                 if wrap else best_slide(a, b, MARGIN))
        centre, sign = (np.array(first.shape[1::-1]) - 1) / 2, slide.sign
        start = (centre + slide.stretch * (grid - centre + slide.shift / SLIDING_SCALE) - grid).astype(np.float32)
    second = second * np.array([1, sign], np.float32)
    moved = cv2.remap(second, grid + start, None, cv2.INTER_CUBIC,
                      borderMode=cv2.BORDER_WRAP if wrap else cv2.BORDER_REFLECT)
    field = fit_mesh(firsts, pyramid(moved, LEVELS), flexibility, held)
    return field + read_field(start, grid + field, wrap), looked_up(moved, grid + field)


def _guided(held: Mask, starts: Array, ends: Array, edges: Edges) -> Array:
    """Return the field that takes matching points to each other, and mark them as held."""
    margin, sides = MARGIN * (edges == "open"), np.array(held.shape[::-1])
    frame = sides / (1 + 2 * margin)
    columns, rows = ((starts + margin) * frame).astype(int).clip(0, sides - 1).T
    held[rows, columns] = True
    places = unit_grid(tuple(sides[::-1] // POINT_GRID)) * (1 + 2 * margin) - margin
    field = (carried(places, starts, ends, wrap=edges == "wrap", hold_frame=edges == "fixed") - places) * frame
    return read_field(field, (pixel_grid(held.shape) + 0.5) / POINT_GRID - 0.5, edges == "wrap")
