"""Lining pictures up with each other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import pixel_grid, resize, scaled_shape
from ..progress import Progress, silent
from ..synthesis.tiling import closes
from .continuing import MARGIN, continued, find_jumps
from .features import features_of, perceptual
from .landmarks import carried, outline_points
from .mesh import CELL, fit_mesh, looked_up, misfit, pyramid, spread_mesh
from .sliding import best_shift, best_slide, shift_costs, spectra_of

Edges = Literal["wrap", "open", "fixed"]

WORKING_SIDE = 256  # warps are found at about this size: larger follows finer detail, and loses the broad shapes
LEVELS = 4
BLOCK = 64  # working sides are multiples of this, so that with their margins they hold whole cells at every level
SLIDING_SCALE = 3 / 8  # of the working size: enough to count 30 courses of bricks
JOIN_COLUMNS, JOIN_SLACK = 3, 1.2  # on each side of a join, and how much larger its step may be than theirs
PLAIN = 0.004  # a border that varies less than this is a backdrop
STAYING = 0.97  # a slide must leave less than this share of the misfit of staying put
POINT_GRID = 4  # working pixels between the places that matching points carry
INVERSE_STEPS, RATES = 12, (0.1, 3.0)  # the search for an inverse copes with stretches between these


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

    def parts(self) -> tuple[Array, Array]:
        """Split the fields into their overall shift and stretch, and the bending that is left."""
        broad = np.broadcast_to(self.fields.mean((1, 2), keepdims=True), self.fields.shape)
        if self.edges == "open":
            offsets = unit_grid(self.fields.shape[1:]) - 0.5
            broad = broad + offsets * (self.fields * offsets).mean((1, 2), keepdims=True) / offsets.var((0, 1))
        return broad, self.fields - broad

    def sources(self, weights: Array, nodes: tuple[int, int], broad_weights: Array | None = None) -> Array:
        """Return (n, *nodes, 2): how far from each node of the morphed frame each picture is read (equation 1).

        `weights` are the shape weights, (n,). Or they are (n, *nodes), and so are `broad_weights`, which take their
        place for the overall shift and stretch.
        """
        if broad_weights is None:
            terms = [(np.float32(1), np.einsum("n,nhwk->hwk", weights.astype(np.float32), self.fields))]
        else:
            terms = [term for shares, part in zip((broad_weights, weights), self.parts(), strict=True)
                     for term in zip(shares[1:, ..., None], part[1:], strict=True)]
        origins, shifts = _inverted(lambda places: sum(share * self._read(field, places) for share, field in terms),
                                    unit_grid(nodes))
        return np.array([self._read(field, origins) - shifts for field in self.fields])

    def _read(self, field: Array, places: Array) -> Array:
        sides = np.array(field.shape[1::-1], np.float32)
        return read_field(field, (places + self.margin) * (sides / (1 + 2 * self.margin)) - 0.5, self.edges == "wrap")


def _inverted(shift_at: Callable[[Array], Any], places: Array) -> tuple[Array, Array]:
    """Return the origins that a shift takes to `places`, and the shift there, by Barzilai and Borwein's steps."""
    origins, rate = places, np.full(places.shape[:2], 0.5, np.float32)
    miss = shifts = shift_at(places) + np.zeros_like(places)
    for _ in range(INVERSE_STEPS):
        step = -rate[..., None] * miss
        origins = origins + step
        shifts = shift_at(origins)
        change = origins + shifts - places - miss
        miss = miss + change
        along, size = (np.einsum("hwk,hwk->hw", each, change) for each in (step, change))
        rate = np.clip((along + 1e-12) / (size + 2e-12), *RATES)
    return origins, shifts


def read_field(field: Array, places: Array, wrap: bool) -> Array:
    if not wrap:
        places = cv2.min(cv2.max(places, (0, 0, 0, 0)), (field.shape[1] - 1, field.shape[0] - 1, 0, 0))
    return looked_up(field, places)


def unit_grid(shape: tuple[int, ...]) -> Array:
    """Return each pixel's centre in the unit square."""
    return (pixel_grid(shape) + 0.5) / np.array(shape[1::-1], np.float32)


def is_tile(picture: Image) -> bool:
    """Err toward yes: a tile taken for none is spoilt, while a join that cannot be seen does no harm."""
    views = (picture, picture.swapaxes(0, 1))
    if picture[..., 3].min() < 1:
        views = (shown := picture * picture[..., 3:], shown.swapaxes(0, 1))
    return all(_runs_on(view) or closes(view) for view in views)


def _runs_on(picture: Image) -> bool:
    """Tell whether the step from the right edge to the left is like the steps beside it."""
    columns = perceptual(picture[:, np.arange(-JOIN_COLUMNS, JOIN_COLUMNS) % picture.shape[1]])
    steps = np.sqrt((np.diff(columns, axis=1) ** 2).mean((0, 2)))
    return bool(steps[JOIN_COLUMNS - 1] <= JOIN_SLACK * np.delete(steps, JOIN_COLUMNS - 1).max())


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
        outline = outline_points(values[..., 3]) if edges == "fixed" and points is None else None
        if not index:
            total, first_outline = features, outline
            fields.append(np.zeros_like(features))
            continue
        guide = None if points is None else (points[0], points[index])
        if outline is not None and first_outline is not None:
            guide = first_outline, outline
        field, matched = _fitted(total / np.float32(index**0.5), features, edges, flexibility, guide,
                                 points is not None)
        fields.append(field / np.array(working[::-1], np.float32))
        total = total + matched
    return Warps(np.array(fields), edges, jumps)


def _framed_features(values: Image) -> Image:
    """Return features that do not take the frame for an edge."""
    pad = BLOCK // 4
    return features_of(np.pad(values, ((pad, pad), (pad, pad), (0, 0)), "symmetric"))[pad:-pad, pad:-pad].copy()


def _fitted(
    first: Image, second: Image, edges: Edges, flexibility: float, guide: tuple[Array, Array] | None, exact: bool
) -> tuple[Array, Image]:
    """Return the field in pixels, and the second features as they then lie on the first.

    The search starts from a `guide` of matching points, and keeps them matched if they are `exact`.
    """
    grid, wrap = pixel_grid(first.shape), edges == "wrap"
    held, firsts = np.zeros(first.shape[:2], bool), pyramid(first, LEVELS)
    if edges == "fixed":
        held[0] = held[:, 0] = True  # and so the far sides too, as the mesh repeats
    starts = [(np.zeros_like(grid) if guide is None else _guided(held if exact else held.copy(), *guide, edges), 1)]
    if guide is None and edges != "fixed":
        starts.append(_slid(first, second, wrap))
    # A slide that suits most of a pattern may leave the rest a whole repeat out, so staying put is tried as well.
    tries = []
    for (start, sign), favour in zip(starts, (STAYING, 1), strict=False):
        moved = pyramid(cv2.remap(second * np.array([1, sign], np.float32), grid + start, None, cv2.INTER_CUBIC,
                                  borderMode=cv2.BORDER_WRAP if wrap else cv2.BORDER_REFLECT), LEVELS)
        mesh = fit_mesh(firsts[:-1], moved[:-1], flexibility, held)
        tries.append((favour * misfit(firsts[-2], moved[-2], mesh), start, moved, mesh))
    _, start, moved, mesh = min(tries, key=lambda each: each[0])
    field = spread_mesh(fit_mesh(firsts, moved, flexibility, held, mesh), CELL)
    return field + read_field(start, grid + field, wrap), looked_up(moved[-1], grid + field)


def _slid(first: Image, second: Image, wrap: bool) -> tuple[Array, int]:
    """Return the field of the best shift and stretch, and -1 if light then lies on dark."""
    a, b = (resize(each, scaled_shape(each.shape, SLIDING_SCALE)) for each in (first, second))
    slide = (best_shift(spectra_of(a), spectra_of(b), shift_costs(a.shape), a[..., 0].size)
             if wrap else best_slide(a, b, MARGIN))
    offsets = pixel_grid(first.shape) - (np.array(first.shape[1::-1]) - 1) / 2
    return (slide.stretch * (offsets + slide.shift / SLIDING_SCALE) - offsets).astype(np.float32), slide.sign


def _guided(held: Mask, starts: Array, ends: Array, edges: Edges) -> Array:
    """Return the field that takes matching points to each other, and mark them as held."""
    margin, sides = MARGIN * (edges == "open"), np.array(held.shape[::-1])
    frame = sides / (1 + 2 * margin)
    columns, rows = ((starts + margin) * frame).astype(int).clip(0, sides - 1).T
    held[rows, columns] = True
    places = unit_grid(tuple(sides[::-1] // POINT_GRID)) * (1 + 2 * margin) - margin
    field = (carried(places, starts, ends, wrap=edges == "wrap", hold_frame=edges == "fixed") - places) * frame
    return read_field(field, (pixel_grid(held.shape) + 0.5) / POINT_GRID - 0.5, edges == "wrap")
