"""A plaid or stripes as a profile along the weft and one along the warp.

This needs no second repeat, so it serves for a large plaid. What runs along a whole thread is the fabric. The rest is
light if it is faint, and otherwise foreign.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import (
    blur,
    bounded_shape,
    central_differences,
    dilate_mask,
    inpaint_pull_push,
    interpolate_at,
    resize,
    scaled_shape,
    smoothstep,
    weighted_blur,
    weighted_resize,
)
from .cell import close_cell, keep_grain
from .line_warp import LineWarp, find_line_warp
from .log_colour import OUTSIDE_WEIGHT, explained_share, from_log, squared_length, to_log
from .sett import follow_sett

ANALYSIS_PIXELS = 260 * 260  # more follows finer lines, and takes longer
MAX_CELL_PIXELS = 6_000_000  # a larger swatch is rewoven at this size and enlarged, which bounds the memory
MIN_SIDE = 40  # in analysis pixels: narrower cloth shows no lines
MIN_THREAD = 0.45  # of the longest thread in view: a shorter one is too little to go by
MIN_EXPLAINED = 0.85  # of the swatch: less takes in bricks and tiles, and would make them all alike
HOPELESS = 0.6  # before the lines are aligned finely: with less, they will never explain that much
MIN_CONTRAST, BAND_SIGMA = 0.05, 0.1  # in log colour, of what is finer than this share of a profile

# Fitting the profiles. Lengths are shares of the cloth's side.
FIT_ROUNDS = 3  # of reweighted least squares
LIGHT_SIGMA = 0.06  # slower differences from the profiles are light
LIT_QUANTILE = 0.7  # of that light, at which the cloth shows its own colour
OUTLIER_FACTOR, MIN_VARIANCE = 4.0, 1e-4  # times the median squared residual, a pixel counts a quarter
MARK_WEIGHT, MARK_RADIUS = 0.02, 2  # a spot with less weight, and this radius in pixels, is a mark
REGISTRATION_SCHEDULE = (0.05, 0.035, 0.025)  # the windows in which the photo is aligned with the profiles
REGISTRATION_DAMPING, MAX_STEP = 0.1, 1.5  # of the mean squared gradient; and in pixels
MIN_CROSSING_VARIANCE = 0.06  # of the stronger profile's: a weaker one is only the shading of folds

# Choosing the repeat of a profile. Lengths are shares of the profile's.
PERIODS = (0.35, 0.92)
MATCH_WINDOW = 0.05  # to each side of the cut
LENGTH_BONUS = 0.5  # the relative error accepted for a repeat as long as the profile, which loses no band
UNCLEAR_MISMATCH = 0.45  # with more, the swatch may not show a whole repeat
SQUARE_WEIGHT = 2.0  # the cost of such a repeat, for each unit of log length by which it is shorter than the other
SHADING_SIGMA = 0.3  # slower changes of a profile are light
OVERLAP = 0.015  # over which the two ends are cross-faded

RETHREADED = (
    "A seam or button strip breaks the plaid one way, so its bands were put in the order that they have the other way. "
    "If that is wrong, select a part with no seam."
)


@dataclass(frozen=True)
class Plaid:
    """A swatch's lines, and one repeat of them.

    Attributes:
        warp: Straightens the swatch at its analysis size.
        zoom: The swatch's pixels per analysis pixel.
        weight: (h, w) from 0 to 1, how well each straightened pixel agrees with the profiles.
        light: (h, w, 3), the shading that the profiles do not hold, in log colour.
        repeat: One repeat, in straightened pixels.
        explained: The share of the swatch that the profiles explain.
        mismatch: The error where the repeat meets itself, from 0 for none to 1 for unrelated bands.
        contrast: That of the weaker family of lines, in log colour.
        threads: For x and for y, the straightened line that each line shows instead, if they are put in a new order.
    """

    warp: LineWarp
    zoom: float
    weight: Mask
    light: Image
    repeat: Box
    explained: float
    mismatch: float
    contrast: float
    threads: tuple[Array | None, Array | None] = (None, None)

    @property
    def is_convincing(self) -> bool:
        """Whether the lines are clear, and are nearly all that there is to the swatch."""
        return self.explained > MIN_EXPLAINED and self.contrast > MIN_CONTRAST

    @property
    def has_marks(self) -> bool:
        """Whether the swatch has something that fits no line, such as a button or an embroidered motif."""
        misfits = (self.weight > 0) & (self.weight < MARK_WEIGHT)
        return bool(dilate_mask(misfits, -MARK_RADIUS).any())

    @property
    def period(self) -> Array:
        """The repeat's width and height (2,), in the swatch's pixels."""
        return np.rint(np.array(self.repeat[2:]) * self.zoom)

    @property
    def crossed(self) -> bool:
        """Whether lines run both ways."""
        return all(self.warp.lined)

    @property
    def is_rethreaded(self) -> bool:
        """Whether its lines were put in a new order, to mend a repeat that a seam breaks."""
        return any(order is not None for order in self.threads)

    def rethreaded(self, axis: int, threads: Array, shading: Array, mismatch: float) -> "Plaid":
        """Return the plaid whose repeat in x (axis 0) or y is these lines (m,), less their `shading` (m, 3)."""
        margin = int(OVERLAP * len(threads)) + 2
        threads, box = np.pad(threads, margin, "wrap"), list(self.repeat)
        box[axis], box[2 + axis] = margin, len(threads) - 2 * margin
        weight, light = (each.take(threads, 1 - axis) for each in (self.weight, self.light))
        light = light + np.expand_dims(np.pad(shading, ((margin, margin), (0, 0)), "wrap"), axis)
        order = (None, threads) if axis else (threads, None)
        return replace(self, weight=weight, light=light, repeat=Box(*box), mismatch=mismatch, threads=order)

    def rewoven_cell(self, swatch: Image) -> Image:
        """Return one seamless repeat of the linear RGB swatch: the profiles, with only the photo's weave added."""
        features = to_log(self._straightened(swatch))
        features -= resize(self.light, features.shape)
        weight = resize(self.weight, features.shape)
        model = _fit_profiles(features, weight, self.warp.lined)
        return from_log(
            self._closed(model + keep_grain(features - model, model, weight > 0, self._cell_zoom), levelled=True)
        )

    def cell(self, values: Image, *, levelled: bool) -> Image:
        """Return the same repeat of any (H, W, C) values that are aligned with the swatch, such as its normal map."""
        return self._closed(self._straightened(values), levelled=levelled)

    @property
    def _cell_zoom(self) -> float:
        return min(self.zoom, (MAX_CELL_PIXELS / self.weight.size) ** 0.5)

    def _straightened(self, values: Image) -> Image:
        values = resize(values, scaled_shape(values.shape, self._cell_zoom / self.zoom))
        moved = interpolate_at(values, self.warp.positions(self._cell_zoom), smooth=True)
        for axis, threads in enumerate(self.threads):
            if threads is not None:
                places = (np.arange(round(len(threads) * self._cell_zoom)) + 0.5) / self._cell_zoom
                lines = (threads.take(places.astype(int), mode="clip") + places % 1) * self._cell_zoom
                moved = moved.take(lines.astype(int), 1 - axis, mode="clip")
        return np.atleast_3d(moved).clip(values.min(), values.max())

    def _closed(self, values: Image, *, levelled: bool) -> Image:
        x, y, width, height = (round(length * self._cell_zoom) for length in self.repeat)
        margin = max(1, round(OVERLAP * min(width, height)))
        padded = np.pad(values, ((margin, margin + 1), (margin, margin + 1), (0, 0)), "reflect")
        return close_cell(padded[y : y + height + 2 * margin, x : x + width + 2 * margin], margin, levelled=levelled)


def find_plaid(
    swatch: Image, known: Mask, *, crossed_only: bool = False, pixels: int = ANALYSIS_PIXELS
) -> Plaid | None:
    """Straighten a swatch's lines, fit their profiles, and choose a repeat.

    Args:
        swatch: Linear RGB, (H, W, 3).
        known: bool (H, W), the pixels of cloth.
        crossed_only: Spend no time on lines that run one way only, or that are far from convincing.
        pixels: The size at which to analyse it.

    Returns:
        The plaid, or None if the swatch has no lines. Check `Plaid.is_convincing`: bricks and folds have lines too.
    """
    colours, cover = weighted_resize(swatch, known, bounded_shape(known.shape, pixels))
    inside = cover > 0.99
    if min(inside.shape) < MIN_SIDE or inside.sum() < MIN_SIDE**2:
        return None
    features, side = to_log(inpaint_pull_push(colours, inside)), float(inside.sum()) ** 0.5
    warp = find_line_warp(features, inside, crossed_only=crossed_only)
    if warp is None:
        return None
    for share in (*REGISTRATION_SCHEDULE, None):
        flat, covered = interpolate_at(features, warp.positions(), smooth=True), warp.covered(inside)
        if covered.sum() < MIN_SIDE**2 / 2:
            return None
        model, light, weight = _fit_robustly(flat, covered, warp.lined, LIGHT_SIGMA * side)
        if crossed_only and share == REGISTRATION_SCHEDULE[0] and explained_share(flat, model, covered) < HOPELESS:
            return None
        if share is not None:
            warp = warp.moved(_registration_steps(flat - light, model, weight, share * side))
    spans = [_longest_run(covered.sum(axis)) for axis in (0, 1)]
    profiles = [model[spans[1], spans[0]].mean(axis) for axis in (0, 1)]
    if min(map(len, profiles)) < MIN_SIDE / 2:
        return None
    strengths = [np.diff(profile, axis=0).var(0).sum() for profile in profiles]
    upright, level = (bool(strength >= MIN_CROSSING_VARIANCE * max(strengths)) for strength in strengths)
    (x, width, across), (y, height, down) = _choose_repeats(profiles, (upright, level))
    plaid = Plaid(
        LineWarp(warp.axes, warp.offsets, (upright, level)),
        (known.size / inside.size) ** 0.5,
        weight,
        light - np.array([np.quantile(light[covered][:, 0], LIT_QUANTILE), 0, 0], np.float32),
        Box(spans[0].start + x, spans[1].start + y, width, height),
        explained_share(flat, model, covered),
        max(across, down),
        min(_contrast(profile) for profile, lined in zip(profiles, (upright, level), strict=True) if lined),
    )
    if upright and level and min(across, down) < UNCLEAR_MISMATCH < max(across, down):
        axis = int(down > across)
        start, length = ((y, height), (x, width))[axis]
        fits = (weight.sum(axis) / covered.sum(axis).clip(1))[spans[axis]]
        if found := follow_sett(profiles[axis], fits, profiles[1 - axis][start : start + length]):
            return plaid.rethreaded(axis, found[0] + spans[axis].start, found[1], min(across, down))
    return plaid


def _fit_profiles(features: Image, weight: Mask, lined: tuple[bool, bool]) -> Image:
    """Fit a profile in x, one in y, and their products, by weighted least squares. Return the (h, w, 3) model.

    The products let dyes mix where bands cross in any way: threads average, and inks multiply.
    """
    weight = weight + OUTSIDE_WEIGHT
    planes, counts = np.array(cv2.split(features)), (weight.sum(0), weight.sum(1))
    weighted = planes * weight
    mean = weighted.sum((1, 2))[:, None] / weight.sum()
    totals = [weighted.sum(1 + axis) - mean * count for axis, count in enumerate(counts)]
    columns, rows = np.zeros_like(totals[0]), np.zeros_like(totals[1])
    for _ in range(FIT_ROUNDS):
        columns = lined[0] * (totals[0] - np.einsum("ch,hw->cw", rows, weight)) / counts[0]
        rows = lined[1] * (totals[1] - np.einsum("cw,hw->ch", columns, weight)) / counts[1]
    model = (mean + columns)[:, None] + rows[..., None]
    if all(lined):
        # The normal equations of the nine products, summed one axis at a time.
        pairs = [(profile[:, None] * profile).reshape(9, -1) for profile in (rows, columns)]
        matrix = np.einsum("ah,bh->ab", pairs[0], np.einsum("bw,hw->bh", pairs[1], weight), dtype=float)
        matrix = matrix.reshape(3, 3, 3, 3).transpose(0, 2, 1, 3).reshape(9, 9)
        pull = np.einsum("ih,cjh->ijc", rows, np.einsum("chw,jw->cjh", weighted - weight * model, columns))
        mixing = np.linalg.solve(matrix + (1e-3 * np.trace(matrix) + 1e-9) * np.eye(9), pull.reshape(9, 3))
        mixed_rows = np.einsum("ih,ijc->jch", rows, mixing.reshape(3, 3, 3).astype(np.float32))
        for mixed, column in zip(mixed_rows, columns, strict=True):
            model += mixed[..., None] * column
    return cv2.merge(list(model.astype(np.float32, copy=False)))


def _fit_robustly(features: Image, inside: Mask, lined: tuple[bool, bool], sigma: float) -> tuple[Image, Image, Mask]:
    """Return the model, the light and each pixel's weight, which is low on what fits neither."""
    weight, light = inside.astype(np.float32), np.zeros_like(features)
    for _ in range(FIT_ROUNDS):
        model = _fit_profiles(features - light, weight, lined)
        light = weighted_blur(features - model, weight + OUTSIDE_WEIGHT, sigma)
        error = blur(squared_length(features - model - light), 1.0)
        weight = inside / (1 + error / (OUTLIER_FACTOR * np.median(error[inside]) + MIN_VARIANCE)) ** 2
    return model, light, weight.astype(np.float32)


def _registration_steps(features: Image, model: Image, weight: Mask, sigma: float) -> Array:
    """Return one Lucas-Kanade step (h, w, 2) that aligns the photo with the model, each axis by itself."""
    error, steps = blur(model - features, 1.0), []
    for slope in central_differences(blur(model, 1.0)):
        energy = weight * squared_length(slope)
        pull = blur(weight * np.einsum("hwc,hwc->hw", slope, error), sigma)
        steps.append(pull / (blur(energy, sigma) + REGISTRATION_DAMPING * energy.mean() + 1e-7))
    return np.dstack(steps).clip(-MAX_STEP, MAX_STEP)


def _contrast(profile: Array) -> float:
    """Return the standard deviation of an (n, 3) profile's bands."""
    return float((profile - blur(profile[:, None], BAND_SIGMA * len(profile))[:, 0]).var(0).sum() ** 0.5)


def _longest_run(lengths: Array) -> slice:
    """Return the longest run of threads of which enough is in view."""
    edges = np.flatnonzero(np.diff(np.pad(lengths >= MIN_THREAD * lengths.max(), 1))).reshape(-1, 2)
    return slice(*edges[np.argmax(edges[:, 1] - edges[:, 0])].tolist())


def _choose_repeats(profiles: list[Array], lined: tuple[bool, bool]) -> list[tuple[int, int, float]]:
    """Choose the repeat in x and in y. Most plaids are square, so a clear repeat guides an unclear one."""
    repeats = [
        _choose_repeat(profile) if has_lines else (len(profile) // 4, len(profile) // 2, 0.0)
        for profile, has_lines in zip(profiles, lined, strict=True)
    ]
    clear, unclear = np.argsort([mismatch for _, _, mismatch in repeats], kind="stable")
    if all(lined) and repeats[unclear][2] > UNCLEAR_MISMATCH:
        repeats[unclear] = _choose_repeat(profiles[unclear], repeats[clear][1])
    return repeats


def _choose_repeat(profile: Array, expected: int | None = None) -> tuple[int, int, float]:
    """Return the start and length of the part of an (n, 3) profile that best joins itself, and the join's error."""
    count = len(profile)
    detail = blur((profile - blur(profile[:, None], SHADING_SIGMA * count)[:, 0])[:, None], 1.0)[:, 0]
    lags = np.arange(int(PERIODS[0] * count), int(PERIODS[1] * count))
    partners = np.arange(count) + lags[:, None]
    paired = (partners < count).astype(np.float32)
    errors = squared_length(detail[partners % count] - detail) * paired / (2 * detail.var(0).sum() + 1e-9)
    overall = errors.sum(1) / paired.sum(1)
    reach = max(2, round(MATCH_WINDOW * count))
    window = (2 * reach + 1, 1)
    # Past the profile's ends nothing is known to match.
    local = 1 - cv2.blur(paired - errors, window, borderType=cv2.BORDER_CONSTANT)
    # A short overlap may match by chance.
    trust = smoothstep(paired.sum(1) / count, 0, 2 * (1 - PERIODS[1]))
    costs = local + (trust * overall + (1 - trust) / 2 - LENGTH_BONUS * lags / count)[:, None] + (1 - paired)
    if expected is not None:
        costs += SQUARE_WEIGHT * np.log(expected / lags).clip(0)[:, None]
    lag, start = np.unravel_index(np.argmin(costs), costs.shape)
    return int(start), int(lags[lag]), float(overall[lag])
