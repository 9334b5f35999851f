"""Aligning images with each other: the warp computation of section 3.2, from images to fields."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import pixel_grid, resize, scaled_shape
from ..imaging.threads import parallel_map
from ..progress import Progress, no_progress
from ..synthesis.tiling import is_tileable_across
from .alignment import feature_spectra, find_shift, find_shift_and_scale, shift_costs
from .bands import find_band_field
from .extension import MARGIN, Extension
from .features import compute_features, to_premultiplied_srgb
from .fields import Edges, Warps, sample_field, unit_grid
from .landmarks import outline_points, warp_through_landmarks
from .mesh import CELL, fit_mesh, periodic_pyramid, relative_error, sample_periodic, upsample_mesh
from .traits import Traits, measure_traits

WORKING_SIDE = 256  # warps are found at about this size: larger follows finer detail, and loses the broad shapes
LEVELS = 4  # of the pyramid: more finds larger motions
BLOCK = 64  # working sides are multiples of this, so that with their margins they hold whole cells at every level
ALIGNMENT_SCALE = 3 / 8  # of the working size, for global alignment: enough for 30 courses of bricks
JOIN_COLUMNS, JOIN_SLACK = 3, 1.2  # on each side of a join, and how much larger its step may be than theirs
BACKDROP_CONTRAST = 0.004  # in sRGB values: a border that varies less is a plain backdrop
MIN_IMPROVEMENT = 0.97  # global alignment is used only if it leaves less than this share of the error
LANDMARK_GRID = 4  # working pixels between the samples of a landmark warp
MAX_ASPECT = 16  # a longer frame is squashed to this for the search
RELATED_ERROR = 0.33  # textures that the mesh brings nearer than this show the same shapes, and are bent to meet
RULED_FLEXIBILITY = 0.15  # of the flexibility, for two unrelated walls or plaids: more meets better, and wobbles more
MAX_ZOOM = 1.15  # between unrelated textures: more matches the sizes of their shapes better, and shows more margin
MAX_NUDGE = 0.03  # of a side: the longest shift between unrelated textures
MIN_PERIOD = 7  # in working pixels: finer shapes are grain, whose size and direction are not matched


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
    melded: bool = False,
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
        melded: Whether they will be melded. That hides shapes which do not meet, so these need not be forced to.
            Light then only matches light, as it does in their palettes.

    Returns:
        The fields from the first image to each image.
    """
    aspect = np.clip(shape[0] / shape[1], 1 / MAX_ASPECT, MAX_ASPECT) ** 0.5
    working = [BLOCK * max(1, round(WORKING_SIDE * share / BLOCK)) for share in (aspect, 1 / aspect)]
    prepared = parallel_map(lambda picture: _prepare(picture, (working[0], working[1]), edges), pictures)
    samples, traits = [each.values for each in prepared], [each.traits for each in prepared]
    fields, total = [], np.zeros(0)
    for index, (values, _, features, _) in enumerate(prepared):
        progress(index / len(pictures), "Lining up")
        outline = outline_points(values[..., 3]) if edges == "fixed" and points is None else None
        if not index:
            total, first_outline = features, outline
            fields.append(np.zeros_like(features))
            continue
        landmarks = None if points is None else (points[0], points[index])
        if outline is not None and first_outline is not None:
            landmarks = first_outline, outline
        fitter = _Fitter(total / np.float32(index**0.5), features, edges, invert=not melded)
        if landmarks is not None:
            fit = fitter.fit_landmarks(landmarks, flexibility, exact=points is not None)
        else:
            fit = fitter.fit_best(traits[0], traits[index], flexibility)
            if melded and fit.error > RELATED_ERROR:
                fit = fitter.fit_unrelated(traits[0], traits[index], flexibility)
        field, matched = fitter.refine(fit)
        fields.append(field / np.array(working[::-1], np.float32))
        total = total + matched
    extensions = [each.extension for each in prepared if each.extension]
    return Warps(np.array(fields), edges, extensions, samples, traits, curved=melded and points is None)


class _Prepared(NamedTuple):
    """An image at the working size. Its `values` and `features` have margins if it has an `extension`."""

    values: Image
    extension: Extension | None
    features: Image
    traits: Traits


def _prepare(picture: Image, working: tuple[int, int], edges: Edges) -> _Prepared:
    frame = to_premultiplied_srgb(resize(picture, working, smooth=True))
    extension = Extension(frame) if edges == "open" else None
    values = extension.extended if extension else frame
    features = _framed_features(values) if edges == "fixed" else compute_features(values)
    return _Prepared(values, extension, features, measure_traits(frame))


def _framed_features(values: Image) -> Image:
    """Return the features of an image that is not periodic, without a false edge at its border."""
    pad = BLOCK // 4
    return compute_features(np.pad(values, ((pad, pad), (pad, pad), (0, 0)), "symmetric"))[pad:-pad, pad:-pad].copy()


class _Fit(NamedTuple):
    """A mesh that is fitted on all but the finest level, to the second map as moved by the field `start`."""

    error: float
    start: Array
    moved: list[Image]
    mesh: Array
    flexibility: float


class _Fitter:
    """Fits fields, in pixels, from one feature map to another. With `invert`, light may match dark."""

    def __init__(self, first: Image, second: Image, edges: Edges, *, invert: bool) -> None:
        self._invert = invert
        self._first, self._second, self._edges = first, second, edges
        self._grid, self._firsts = pixel_grid(first.shape), periodic_pyramid(first, LEVELS)
        self._held = np.zeros(first.shape[:2], bool)
        if edges == "fixed":
            self._held[0] = self._held[:, 0] = True  # and so the far sides too, as the mesh repeats

    def fit_landmarks(self, landmarks: tuple[Array, Array], flexibility: float, *, exact: bool) -> _Fit:
        """Start from landmarks, and keep them matched if they are `exact`."""
        start = _landmark_field(self._held if exact else self._held.copy(), *landmarks, self._edges)
        return self._fit(start, 1, flexibility)

    def fit_best(self, first: Traits, second: Traits, flexibility: float) -> _Fit:
        """Start from the global alignment, with or without a turn, or from none: whichever ends best."""
        # A shift that suits most of a pattern may leave the rest a whole period out, so no shift is tried as well.
        if self._edges == "fixed":
            return self._fit(np.zeros_like(self._grid), 1, flexibility)

        def fit_from(turn: float | None) -> _Fit:
            return self._fit(
                *((np.zeros_like(self._grid), 1) if turn is None else self._global_field(turn)), flexibility
            )

        turns = {0.0, first.turn_to(second) if self._edges == "open" else 0.0}
        still, *others = parallel_map(fit_from, [None, *sorted(turns)])
        moved = min(others, key=lambda fit: fit.error)
        return moved if moved.error < MIN_IMPROVEMENT * still.error else still

    def fit_unrelated(self, first: Traits, second: Traits, flexibility: float) -> _Fit:
        """Match the size and direction of shapes that have no partners, and keep straight lines straight."""
        start = np.zeros_like(self._grid)
        if first.is_plain_beside(second) or second.is_plain_beside(first):
            return self._fit(start, 1, 0)
        if self._edges == "wrap":
            start, _ = self._global_field(0)
        elif self._edges == "open" and min(first.period, second.period) > MIN_PERIOD:
            zoom = float(np.clip(second.period / first.period, 1 / MAX_ZOOM, MAX_ZOOM))
            turn = first.turn_to(second) if first.is_ruled == second.is_ruled else 0.0  # a level wall stays level
            start, _ = self._global_field(turn, None if first.is_plaid and second.is_plaid else zoom)
        if first.is_ruled and second.is_ruled:
            bands = min(flexibility, 1) * find_band_field(self._first, self._moved(start))
            start = bands + sample_field(start, self._grid + bands, self._edges == "wrap")
            return self._fit(start, 1, RULED_FLEXIBILITY * flexibility)
        return self._fit(start, 1, max(0.0, flexibility - 1))  # melding moves their shapes, so they bend only if asked

    def refine(self, fit: _Fit) -> tuple[Array, Image]:
        """Finish a fit on the finest level. Return its field, and the second map warped onto the first."""
        field = upsample_mesh(fit_mesh(self._firsts, fit.moved, fit.flexibility, self._held, fit.mesh), CELL)
        positions = self._grid + field
        return (
            field + sample_field(fit.start, positions, self._edges == "wrap"),
            sample_periodic(fit.moved[-1], positions),
        )

    def _fit(self, start: Array, sign: int, flexibility: float) -> _Fit:
        moved = periodic_pyramid(self._moved(start) * np.array([1, sign], np.float32), LEVELS)
        mesh = fit_mesh(self._firsts[:-1], moved[:-1], flexibility, self._held)
        return _Fit(relative_error(self._firsts[-2], moved[-2], mesh), start, moved, mesh, flexibility)

    def _moved(self, field: Array) -> Image:
        border = cv2.BORDER_WRAP if self._edges == "wrap" else cv2.BORDER_REFLECT
        return cv2.remap(self._second, self._grid + field, None, cv2.INTER_CUBIC, borderMode=border)

    def _global_field(self, turn: float, zoom: float | None = None) -> tuple[Array, int]:
        """Return the field of the global alignment after a turn in radians, and its sign. A `zoom` sets its scale."""
        offsets = self._grid - (np.array(self._grid.shape[1::-1], np.float32) - 1) / 2
        matrix = (zoom or 1) * np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
        second = self._moved(cv2.transform(offsets, matrix) - offsets)
        a, b = (resize(each, scaled_shape(each.shape, ALIGNMENT_SCALE)) for each in (self._first, second))
        if self._edges == "wrap" or zoom:
            costs = shift_costs(a.shape, MAX_NUDGE if zoom else 1.0)
            alignment = find_shift(feature_spectra(a), feature_spectra(b), costs, a[..., 0].size, invert=self._invert)
        else:
            alignment = find_shift_and_scale(a, b, MARGIN, invert=self._invert)
        moved = (alignment.stretch * (offsets + alignment.shift / ALIGNMENT_SCALE)).astype(np.float32)
        return cv2.transform(moved, matrix) - offsets, alignment.sign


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
