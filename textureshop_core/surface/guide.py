"""Panels and grain: where the fabric is cut, and which way it runs.

A guide is an RGBA picture in which red strokes are cuts and all others set the grain. The grain is the orientation
field of Fang and Hart, "Textureshop", section 4.2. The paper has no cuts.
"""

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
from .labels import connected_areas

Stroke = tuple[Sequence[Sequence[float]], bool]
"""Points (x, y), and whether the stroke is closed."""

CUT_COLOUR, GRAIN_COLOUR = (1.0, 0.0, 0.0, 1.0), (0.0, 0.0, 1.0, 1.0)
OFFCUT_SHARE = 0.3  # of a found panel: a smaller part that a stroke cuts off lies between a drawn and a found seam
WIDEST_CUT = 0.04  # of the garment's size, either side of a stroke; a broader red area is a panel in itself
MIN_WIDEST_CUT = 3.0  # in grid pixels: the least that this limit may be, however small the garment
MIN_STROKE_COVER = 0.05  # of a grid pixel: low, so that a thin stroke survives the reduction unbroken
STROKES_PER_SIDE = 300  # a drawn stroke is this many times thinner than the picture is long, and at least 2 pixels
GAPS_PER_SIDE = 500  # likewise the radius that closes gaps in a painted outline: fewer closes wider ones
SUBPIXEL_BITS = 4  # of OpenCV's fixed-point coordinates
MIN_STROKE_ALPHA, MAX_STROKE_WHITENESS = 0.3, 0.4  # fainter or paler paint is the guide's background
RED_MARGIN = 0.15  # in sRGB, over green and blue: less would take brown or purple strokes for cuts
GRADIENT_SIGMA, TENSOR_SIGMA = 1.5, 3  # in grid pixels: more steadies a stroke's direction, and blurs its bends
MIN_COHERENCE = 0.5  # of the structure tensor: below it, at a dot or a stroke's end, there is no direction


@dataclass(frozen=True)
class Panels:
    """The pieces of fabric on the working grid.

    Attributes:
        labels: (h, w), numbered from 1, and 0 outside.
        sewn: bool, for the links across (h, w - 1) and down (h - 1, w): True where there is no cut.
        grain: (h, w) complex, the direction in the picture of the fabric's v axis, at twice its angle; 0 where unset.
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


def add_guide_lines(guide: Image, seams: Sequence[Array], grain: Sequence[Array], *, overshoot: float) -> Image:
    """Return a guide with lines (n, 2) added: `seams`, extended by `overshoot` pixels, and `grain` lines."""
    picture = guide.copy()
    for points in grain:
        _draw_stroke(picture, points, False, GRAIN_COLOUR)
    for points in seams:
        before, after = _extrapolate_start(points, overshoot), _extrapolate_start(points[::-1], overshoot)
        _draw_stroke(picture, np.vstack([before, points, after]), False, CUT_COLOUR)
    return picture


def _extrapolate_start(points: Array, distance: float) -> Array:
    """Return the point at `distance` before a line's start, in the direction that it has over the same distance."""
    away = points[0] - points
    lengths = np.linalg.norm(away, axis=1)
    far = int(np.minimum(lengths, distance).argmax())
    return points[0] + distance * away[far] / max(lengths[far], 1e-9)


def _draw_stroke(picture: Image, points: Array, closed: bool, colour: tuple[float, ...]) -> None:
    corners = np.rint((points.clip(-1e6, 1e6) - 0.5) * 2**SUBPIXEL_BITS).astype(np.int32)
    cv2.polylines(
        picture, [corners], closed, colour, max(2, max(picture.shape[:2]) // STROKES_PER_SIDE), shift=SUBPIXEL_BITS
    )


def find_panels(inside: Mask, guide: Image | None = None, kinds: Array | None = None) -> Panels:
    """Divide a mask into panels, and read their grain.

    Args:
        inside: (h, w) bool. Each island is a panel, unless it is divided further.
        guide: RGBA of any size that spans the same frame.
        kinds: (h, w) integers, the panels that were detected in the photo. A nearby stroke overrules their borders.

    Returns:
        The panels, on the grid of `inside`.
    """
    cut, grain = np.zeros_like(inside), np.zeros(inside.shape, np.complex64)
    if guide is not None:
        red, other = split_strokes(guide)
        cut = resize(red, inside.shape) > MIN_STROKE_COVER
        widest = max(MIN_WIDEST_CUT, WIDEST_CUT * inside.sum() ** 0.5)
        cut = dilate_mask(cut & ~dilate_mask(cut, -widest), 1) & inside
        grain = _stroke_directions(resize(other, inside.shape)) * inside * ~cut
    if not (inside & ~cut).any():
        cut[:] = False
    labels = cv2.connectedComponents((inside & ~cut).astype(np.uint8), connectivity=4)[1]
    # A stroke's pixels join the cloth on their own side of it.
    rows, columns = nearest_in_mask(inside & ~cut)
    labels = labels[rows, columns] * inside
    if kinds is not None:
        labels = _subdivide(labels, kinds)
    away = np.dstack([columns, rows]) - pixel_grid(inside.shape)
    across, down = (inside[a] & (labels[a] == labels[b]) & ((away[a] * away[b]).sum(2) >= 0) for a, b in GRID_EDGES)
    return Panels(labels, (across, down), grain)


def _subdivide(regions: Array, kinds: Array) -> Array:
    """Return labels from 1 for the connected parts that each numbered region has of each kind, without offcuts."""
    found = connected_areas(kinds, regions > 0)
    parts = connected_areas(found * (regions.max() + 1) + regions, regions > 0)
    areas = np.bincount(parts.ravel())
    found_of, region_of = np.zeros((2, len(areas)), np.intp)
    found_of[parts], region_of[parts] = found, regions
    largest = np.zeros(regions.max() + 1, np.intp)
    np.maximum.at(largest, region_of, areas)
    is_offcut = (areas < OFFCUT_SHARE * np.bincount(found.ravel())[found_of]) & (areas < largest[region_of])
    for region in np.unique(region_of[1:][is_offcut[1:]]):
        within = regions == region
        parts = np.where(within, parts[nearest_in_mask(within & ~is_offcut[parts])], parts)
    return connected_areas(parts, regions > 0)


def split_strokes(guide: Image) -> tuple[Mask, Mask]:
    """Return the red strokes of a picture on clear or white, and all the others."""
    painted = (guide[..., 3] > MIN_STROKE_ALPHA) & (guide[..., :3].min(2) < MAX_STROKE_WHITENESS)
    colours, red = to_srgb(guide[painted][:, :3]), np.zeros_like(painted)
    red[painted] = colours[:, 0] > colours[:, 1:].max(1) + RED_MARGIN
    return red, painted & ~red


def find_marked_region(guide: Image) -> Mask:
    """Return what is painted on a clear or white picture, and what the paint encloses."""
    strokes = dilate_mask(np.logical_or(*split_strokes(guide)), max(guide.shape) / GAPS_PER_SIDE)
    _, labels = cv2.connectedComponents(np.pad(~strokes, 1, constant_values=True).astype(np.uint8), connectivity=4)
    return labels[1:-1, 1:-1] != labels[0, 0]


def _stroke_directions(strokes: Mask) -> Array:
    """Return the strokes' directions at twice their angle, from the structure tensor; 0 off the strokes."""
    width = float(distance_inside(strokes > 0.5).max())
    dx, dy = central_differences(blur(strokes, GRADIENT_SIGMA))
    sigma = min(TENSOR_SIGMA + width, max(strokes.shape) / 4)
    along = blur(dy * dy - dx * dx, sigma) - 2j * blur(dx * dy, sigma)
    coherent = np.abs(along) > MIN_COHERENCE * blur(dx * dx + dy * dy, sigma) + 1e-9
    return (along / np.maximum(np.abs(along), 1e-12) * (coherent & (strokes > MIN_STROKE_COVER))).astype(np.complex64)
