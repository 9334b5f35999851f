"""Panels and grain: where the fabric is cut, and which way it runs (Fang and Hart, section 4.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.resample import (
    blur,
    central_differences,
    dilate_mask,
    distance_inside,
    nearest_in_mask,
    pixel_grid,
    resize,
)

Stroke = tuple[Sequence[Sequence[float]], bool]
"""Points (x, y), and whether the stroke is closed."""

CUT_COLOUR, GRAIN_COLOUR = (1.0, 0.0, 0.0, 1.0), (0.0, 0.0, 1.0, 1.0)
SMALL_SHARE = 0.3  # of a found panel: a smaller part that a stroke cuts off lies between a drawn and a found seam
WIDEST_CUT = 0.04  # of the garment's size, either side of a stroke; a broader red area is a panel in itself


@dataclass(frozen=True)
class Panels:
    """`labels` numbers the panels from 1. `sewn` tells which links, across and down, are not cut.

    `grain` is complex: the direction in the picture of the fabric's v axis, at twice its angle, and 0 where unset.
    """

    labels: Array
    sewn: tuple[Mask, Mask]
    grain: Array


def draw_guide(strokes: Sequence[Stroke], shape: tuple[int, ...]) -> Image:
    """Paint strokes as a guide picture: closed ones outline panels, and open ones set the grain."""
    picture = np.zeros((*shape[:2], 4), np.float32)
    for points, closed in sorted(strokes, key=lambda stroke: stroke[1]):
        if len(points) > 1:
            _draw_stroke(picture, np.asarray(points, float), bool(closed), CUT_COLOUR if closed else GRAIN_COLOUR)
    return picture


def with_lines(guide: Image, seams: Sequence[Array], grain: Sequence[Array], *, overshoot: float) -> Image:
    """Return a guide picture with lines (n, 2) added: `seams` that run on by `overshoot` pixels, and `grain` lines."""
    picture = guide.copy()
    for points in grain:
        _draw_stroke(picture, points, False, GRAIN_COLOUR)
    for points in seams:
        before, after = _run_on(points, overshoot), _run_on(points[::-1], overshoot)
        _draw_stroke(picture, np.vstack([before, points, after]), False, CUT_COLOUR)
    return picture


def _run_on(points: Array, distance: float) -> Array:
    """Return the point at `distance` before a line's start, in the direction that it has over the same distance."""
    away = points[0] - points
    lengths = np.linalg.norm(away, axis=1)
    far = int(np.minimum(lengths, distance).argmax())
    return points[0] + distance * away[far] / max(lengths[far], 1e-9)


def _draw_stroke(picture: Image, points: Array, closed: bool, colour: tuple[float, ...]) -> None:
    corners = np.rint((points.clip(-1e6, 1e6) - 0.5) * 16).astype(np.int32)
    cv2.polylines(picture, [corners], closed, colour, max(2, max(picture.shape[:2]) // 300), shift=4)


def find_panels(inside: Mask, guide: Image | None = None, kinds: Array | None = None) -> Panels:
    """Divide a bool mask into its islands, and those further by a guide picture of any size that covers it.

    `kinds` (H, W) numbers the panels that were found in the photo. They divide it too, where no stroke overrules them.
    """
    cut, grain = np.zeros_like(inside), np.zeros(inside.shape, np.complex64)
    if guide is not None:
        red, other = painted_strokes(guide)
        cut = resize(red, inside.shape) > 0.05
        cut = dilate_mask(cut & ~dilate_mask(cut, -max(3.0, WIDEST_CUT * inside.sum() ** 0.5)), 1) & inside
        grain = _directions(resize(other, inside.shape)) * inside * ~cut
    if not (inside & ~cut).any():
        cut[:] = False
    labels = cv2.connectedComponents((inside & ~cut).astype(np.uint8), connectivity=4)[1]
    # A stroke's pixels join the cloth on their own side of it.
    rows, columns = nearest_in_mask(inside & ~cut)
    labels = labels[rows, columns] * inside
    if kinds is not None:
        labels = _subdivided(labels, kinds)
    away = np.dstack([columns, rows]) - pixel_grid(inside.shape)
    across, down = (inside[a] & (labels[a] == labels[b]) & ((away[a] * away[b]).sum(2) >= 0) for a, b in GRID_EDGES)
    return Panels(labels, (across, down), grain)


def _subdivided(regions: Array, kinds: Array) -> Array:
    """Return labels from 1 for the connected parts that each numbered region has of each kind, without offcuts."""
    found = connected_areas(kinds, regions > 0)
    parts = connected_areas(found * (regions.max() + 1) + regions, regions > 0)
    areas = np.bincount(parts.ravel())
    found_of, region_of = np.zeros((2, len(areas)), np.intp)
    found_of[parts], region_of[parts] = found, regions
    largest = np.zeros(regions.max() + 1, np.intp)
    np.maximum.at(largest, region_of, areas)
    is_offcut = (areas < SMALL_SHARE * np.bincount(found.ravel())[found_of]) & (areas < largest[region_of])
    for region in np.unique(region_of[1:][is_offcut[1:]]):
        within = regions == region
        parts = np.where(within, parts[nearest_in_mask(within & ~is_offcut[parts])], parts)
    return connected_areas(parts, regions > 0)


def connected_areas(values: Array, inside: Mask) -> Array:
    """Return labels from 1 for the connected areas of one value within a bool mask, and 0 outside it."""
    linked = np.zeros((2 * inside.shape[0] - 1, 2 * inside.shape[1] - 1), np.uint8)  # pixels, and links between them
    linked[::2, ::2] = inside
    linked[::2, 1::2], linked[1::2, ::2] = (inside[a] & inside[b] & (values[a] == values[b]) for a, b in GRID_EDGES)
    return cv2.connectedComponents(linked, connectivity=4)[1][::2, ::2].astype(np.intp)


def painted_strokes(guide: Image) -> tuple[Mask, Mask]:
    """Return the red strokes of a picture on clear or white, and all the others."""
    painted = (guide[..., 3] > 0.3) & (guide[..., :3].min(2) < 0.4)
    colours, red = to_srgb(guide[painted][:, :3]), np.zeros_like(painted)
    red[painted] = colours[:, 0] > colours[:, 1:].max(1) + 0.15
    return red, painted & ~red


def marked_region(guide: Image) -> Mask:
    """Return what is painted on a clear or white picture, and what the paint encloses."""
    strokes = dilate_mask(np.logical_or(*painted_strokes(guide)), max(guide.shape) / 500)
    _, labels = cv2.connectedComponents(np.pad(~strokes, 1, constant_values=True).astype(np.uint8), connectivity=4)
    return labels[1:-1, 1:-1] != labels[0, 0]


def _directions(strokes: Mask) -> Array:
    width = float(distance_inside(strokes > 0.5).max())
    dx, dy = central_differences(blur(strokes, 1.5))
    sigma = min(3 + width, max(strokes.shape) / 4)
    along = blur(dy * dy - dx * dx, sigma) - 2j * blur(dx * dy, sigma)
    clear = np.abs(along) > 0.5 * blur(dx * dx + dy * dy, sigma) + 1e-9  # a dot, or a stroke's end, points nowhere
    return (along / np.maximum(np.abs(along), 1e-12) * (clear & (strokes > 0.05))).astype(np.complex64)
