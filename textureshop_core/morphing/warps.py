"""Aligning images with each other: the warp computation of section 3.2, from images to fields."""

from collections.abc import Sequence

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import pixel_grid, resize, scaled_shape
from ..progress import Progress, no_progress
from ..synthesis.tiling import is_tileable_across
from .alignment import feature_spectra, find_shift, find_shift_and_scale, shift_costs
from .extension import MARGIN, extend_borders, find_extension_offsets
from .features import compute_features, to_premultiplied_srgb
from .fields import Edges, Warps, sample_field, unit_grid
from .landmarks import outline_points, warp_through_landmarks
from .mesh import CELL, fit_mesh, periodic_pyramid, relative_error, sample_periodic, upsample_mesh

WORKING_SIDE = 256  # warps are found at about this size: larger follows finer detail, and loses the broad shapes
LEVELS = 4  # of the pyramid: more finds larger motions
BLOCK = 64  # working sides are multiples of this, so that with their margins they hold whole cells at every level
ALIGNMENT_SCALE = 3 / 8  # of the working size, for global alignment: enough for 30 courses of bricks
JOIN_COLUMNS, JOIN_SLACK = 3, 1.2  # on each side of a join, and how much larger its step may be than theirs
BACKDROP_CONTRAST = 0.004  # in sRGB values: a border that varies less is a plain backdrop
MIN_IMPROVEMENT = 0.97  # global alignment is used only if it leaves less than this share of the error
LANDMARK_GRID = 4  # working pixels between the samples of a landmark warp
MAX_ASPECT = 16  # a longer frame is squashed to this for the search


def is_tile(picture: Image) -> bool:
    """Tell whether linear RGBA is tileable. It errs toward yes: an invisible join does less harm than a spoilt tile."""
    views = (picture, picture.swapaxes(0, 1))
    if picture[..., 3].min() < 1:
        views = (shown := picture * picture[..., 3:], shown.swapaxes(0, 1))
    return all(_edge_is_continuous(view) or is_tileable_across(view) for view in views)


def _edge_is_continuous(picture: Image) -> bool:
    """Tell whether the step from the right edge to the left is like the steps beside it."""
    columns = to_premultiplied_srgb(picture[:, np.arange(-JOIN_COLUMNS, JOIN_COLUMNS) % picture.shape[1]])
    steps = np.sqrt((np.diff(columns, axis=1) ** 2).mean((0, 2)))
    return bool(steps[JOIN_COLUMNS - 1] <= JOIN_SLACK * np.delete(steps, JOIN_COLUMNS - 1).max())


def classify_edges(pictures: Sequence[Image]) -> Edges:
    """Choose "fixed" for objects on a plain or clear backdrop, "wrap" for seamless tiles, and otherwise "open"."""
    if all(map(_has_plain_border, pictures)):
        return "fixed"
    return "wrap" if all(map(is_tile, pictures)) else "open"


def _has_plain_border(picture: Image) -> bool:
    border = to_premultiplied_srgb(np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])[None])
    return bool(border.std(1).max() < BACKDROP_CONTRAST)


def find_warps(
    pictures: Sequence[Image],
    shape: tuple[int, int],
    edges: Edges,
    *,
    flexibility: float = 1.0,
    points: Sequence[Array] | None = None,
    progress: Progress = no_progress,
) -> Warps:
    """Find dense correspondences between images (sections 3.1 and 3.2).

    Each image is fitted to the mean of those before it. The paper fits pairs, but those warps disagree round a
    triangle.

    Args:
        pictures: Linear RGBA images of any size. Each is stretched over the frame.
        shape: The frame's height and width. Only their ratio matters.
        edges: How the borders are treated.
        flexibility: How freely the mesh deforms. At 0 only the global alignment or the landmarks apply.
        points: Matching landmarks (n, 2) for each image, as x, y in the unit square.

    Returns:
        The fields from the first image to each image.
    """
    aspect = np.clip(shape[0] / shape[1], 1 / MAX_ASPECT, MAX_ASPECT) ** 0.5
    working = [BLOCK * max(1, round(WORKING_SIDE * share / BLOCK)) for share in (aspect, 1 / aspect)]
    fields, extension_offsets, total = [], [], np.zeros(0)
    for index, picture in enumerate(pictures):
        progress(index / len(pictures), "Lining up")
        values = to_premultiplied_srgb(resize(picture, tuple(working), smooth=True))
        if edges == "open":
            extension_offsets.append(find_extension_offsets(values))
            values = extend_borders(values, extension_offsets[-1])
        features = compute_features(values) if edges != "fixed" else _framed_features(values)
        outline = outline_points(values[..., 3]) if edges == "fixed" and points is None else None
        if not index:
            total, first_outline = features, outline
            fields.append(np.zeros_like(features))
            continue
        landmarks = None if points is None else (points[0], points[index])
        if outline is not None and first_outline is not None:
            landmarks = first_outline, outline
        field, matched = _fit_field(
            total / np.float32(index**0.5), features, edges, flexibility, landmarks, points is not None
        )
        fields.append(field / np.array(working[::-1], np.float32))
        total = total + matched
    return Warps(np.array(fields), edges, extension_offsets)


def _framed_features(values: Image) -> Image:
    """Return the features of an image that is not periodic, without a false edge at its border."""
    pad = BLOCK // 4
    return compute_features(np.pad(values, ((pad, pad), (pad, pad), (0, 0)), "symmetric"))[pad:-pad, pad:-pad].copy()


def _fit_field(
    first: Image, second: Image, edges: Edges, flexibility: float, landmarks: tuple[Array, Array] | None, exact: bool
) -> tuple[Array, Image]:
    """Return the field in pixels from the first feature map to the second, and the second warped onto the first.

    The search starts from `landmarks` if there are any, and keeps them matched if they are `exact`.
    """
    grid, wrap = pixel_grid(first.shape), edges == "wrap"
    held, firsts = np.zeros(first.shape[:2], bool), periodic_pyramid(first, LEVELS)
    if edges == "fixed":
        held[0] = held[:, 0] = True  # and so the far sides too, as the mesh repeats
    if landmarks is None:
        starts = [(np.zeros_like(grid), 1)]
    else:
        starts = [(_landmark_field(held if exact else held.copy(), *landmarks, edges), 1)]
    if landmarks is None and edges != "fixed":
        starts.append(_global_field(first, second, wrap))
    # A shift that suits most of a pattern may leave the rest a whole period out, so no shift is tried as well.
    tries = []
    for (start, sign), bias in zip(starts, (MIN_IMPROVEMENT, 1), strict=False):
        warped = cv2.remap(
            second * np.array([1, sign], np.float32),
            grid + start,
            None,
            cv2.INTER_CUBIC,
            borderMode=cv2.BORDER_WRAP if wrap else cv2.BORDER_REFLECT,
        )
        moved = periodic_pyramid(warped, LEVELS)
        mesh = fit_mesh(firsts[:-1], moved[:-1], flexibility, held)
        tries.append((bias * relative_error(firsts[-2], moved[-2], mesh), start, moved, mesh))
    _, start, moved, mesh = min(tries, key=lambda each: each[0])
    field = upsample_mesh(fit_mesh(firsts, moved, flexibility, held, mesh), CELL)
    return field + sample_field(start, grid + field, wrap), sample_periodic(moved[-1], grid + field)


def _global_field(first: Image, second: Image, wrap: bool) -> tuple[Array, int]:
    """Return the field of the global alignment, and its sign."""
    a, b = (resize(each, scaled_shape(each.shape, ALIGNMENT_SCALE)) for each in (first, second))
    if wrap:
        alignment = find_shift(feature_spectra(a), feature_spectra(b), shift_costs(a.shape), a[..., 0].size)
    else:
        alignment = find_shift_and_scale(a, b, MARGIN)
    offsets = pixel_grid(first.shape) - (np.array(first.shape[1::-1]) - 1) / 2
    field = alignment.stretch * (offsets + alignment.shift / ALIGNMENT_SCALE) - offsets
    return field.astype(np.float32), alignment.sign


def _landmark_field(held: Mask, starts: Array, ends: Array, edges: Edges) -> Array:
    """Return the field that takes landmarks to their matches, and mark their pixels in `held`."""
    margin, sides = MARGIN * (edges == "open"), np.array(held.shape[::-1])
    frame = sides / (1 + 2 * margin)
    columns, rows = ((starts + margin) * frame).astype(int).clip(0, sides - 1).T
    held[rows, columns] = True
    positions = unit_grid(tuple(sides[::-1] // LANDMARK_GRID)) * (1 + 2 * margin) - margin
    moved = warp_through_landmarks(positions, starts, ends, wrap=edges == "wrap", hold_frame=edges == "fixed")
    field = (moved - positions) * frame
    return sample_field(field, (pixel_grid(held.shape) + 0.5) / LANDMARK_GRID - 0.5, edges == "wrap")
