"""Making a swatch tile without seams.

On each axis, the swatch is overlapped with itself at the shift where it matches best. For a regular pattern that is a
whole number of periods, at any tilt. The overlap is aligned by optical flow and joined by a graph cut.
"""

from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image
from ..imaging.resample import blur, bounded_shape, pixel_grid, resize, smoothstep
from ..imaging.threads import parallel_map
from .log_colour import squared_length
from .matching import autocorrelation, high_pass, perceptual_colours
from .seams import GraphCutCanvas

ANALYSIS_PIXELS = 320 * 320  # more finds shifts more exactly, and takes longer
MIN_SIDE = 16  # a narrower swatch is taken to be tileable already
NEGLIGIBLE = 1e-3  # an error, step or contrast that is only rounding
GOOD_MATCH = 0.6  # the correlation from which two parts show the same pattern

# Choosing the shift at which a swatch overlaps itself.
PERIODS = (0.45, 0.9)  # of the swatch's side; the rest is overlap
MAX_TILT = 0.22  # of the other side, which is lost to the shear
LENGTH_BONUS = 0.45  # correlation given up for a period as long as the swatch: longer ones repeat less often
TILT_COST = 0.3  # correlation given up per side of vertical shift: more shears less
OFF_PEAK_COST = 0.15  # for a shift that is not a peak of the autocorrelation
PEAK_TOLERANCE = 2e-3  # this near to the local maximum counts as a peak

# A print with no repeat is overlapped where the seam can keep to its ground.
INK_QUANTILES = (0.4, 0.9)  # of the distance from the median colour: the ground's, and a motif's
MIN_INK, MAX_GROUND_INK = 0.25, 0.25  # the second of those in sRGB, and the first over it
PRINT_PERIODS = (0.6, 0.9)
PRINT_LENGTH_BONUS = 0.25  # the share of the seam that may cut ink, for a period as long as the swatch

# Removing the falloff of light.
MAX_GAIN = 1 / 0.6  # by which the light may fall across a swatch
MAX_COLOUR_CAST = 1.02  # and one channel more than the others; a greater change of colour is the pattern's own
BACKGROUND_SHARE = 0.25  # of an overlap: at least this much is assumed to be background on both sides
OUTLIER_FACTOR = 6.0  # times the background's scatter: a larger difference is a motif, not lighting
GAIN_BLACK_OFFSET = 0.005  # added to linear values, so that gains are stable in the shadows
RATIO_BLACK_OFFSET = 0.05  # the same for single pixels, which are noisier
MIN_SCATTER = 0.01  # in log ratio, for a perfectly flat background

# Telling whether a swatch is tileable already.
JOIN_ERROR_FACTOR = 1.5  # a period may match this much worse across the join than inside
JOIN_ERROR_MARGIN = 0.05  # plus this
RUN_LENGTH = 24  # rows that are averaged to see a step of brightness through fine grain
FLAT_QUANTILE = 0.4  # a swatch with this share of flat columns is drawn, not photographed
STEP_QUANTILE = 0.93  # the join is compared with this quantile of the steps inside
STEP_FACTOR = 1.2  # and may be this much larger: more leaves more swatches as they are
REPEAT_TILT_COST = 0.02  # breaks ties between periods in favour of a level one
MIN_PROMINENCE = 0.3  # the autocorrelation must rise again by this much to show a period

# Aligning and joining the overlap.
GUARD_DIVISOR = 8  # the seam stays the overlap's width / this away from its ends
FEATHER_SIGMA = 0.7  # in analysis pixels: more gives a softer seam, and more ghosting
FADE_DIVISOR = 8  # brightness fades across the seam over the overlap's width / this
TONE_DIVISOR = 10  # detail is finer than a blur of the overlap's width / this
MIN_FLOW_SIDE = 12  # in analysis pixels: a narrower overlap is not aligned
FLOW_CONTRAST = 50  # the standard deviation, in 8-bit levels, of the images given to optical flow
FLOW_SIGMA = 5  # in analysis pixels: more bends the pattern less, and aligns it less exactly
FLOW_LIMIT_DIVISOR = 5  # flow is limited to the overlap's width / this
MIN_FLOW_GAIN = 0.02  # in correlation: flow that helps less is not used


@dataclass(frozen=True)
class Tile:
    """RGBA `pixels` that are periodic on both axes, and the affine `matrix` (2, 3) from swatch to tile positions."""

    pixels: Image
    matrix: Array


def seamless_tile(swatch: Image) -> Tile:
    """Make a seamless tile from a swatch.

    Args:
        swatch: Opaque linear RGBA, (H, W, 4).

    Returns:
        The tile. An axis that is already tileable is unchanged. Any other is shortened, and may be sheared.
    """
    swap = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, 1]])
    tileable_across, tileable_down = parallel_map(is_tileable_across, (swatch, swatch.swapaxes(0, 1)))
    pixels, across = (swatch, np.eye(3)) if tileable_across else _make_periodic(swatch, cyclic=tileable_down)
    if tileable_down:
        return Tile(pixels, across[:2])
    pixels, down = _make_periodic(np.ascontiguousarray(pixels.swapaxes(0, 1)), cyclic=True)
    return Tile(np.ascontiguousarray(pixels.swapaxes(0, 1)), (swap @ down @ swap @ across)[:2])


def _analysis_copy(swatch: Image) -> Image:
    return perceptual_colours(
        resize(np.ascontiguousarray(swatch[..., :3]), bounded_shape(swatch.shape, ANALYSIS_PIXELS))
    )


def is_tileable_across(swatch: Image) -> bool:
    """Tell whether a linear swatch's right border already continues into its left."""
    colours = _analysis_copy(swatch)
    height, width = colours.shape[:2]
    if width < MIN_SIDE:
        return True
    # A plain background looks continuous wherever it is cut, so a pattern must also keep its period across the join.
    inside, across = _repeat_errors(colours - colours.mean(0).mean(0))
    if across < NEGLIGIBLE:
        return True
    if inside < 2 * (1 - GOOD_MATCH) and across > JOIN_ERROR_FACTOR * inside + JOIN_ERROR_MARGIN:
        return False
    steps = np.roll(colours, -1, 1) - colours
    step_changes = steps - (np.roll(steps, 1, 1) + np.roll(steps, -1, 1)) / 2
    # Fine grain hides a step of brightness, so long runs of pixels are compared too. Lines that miss each other show
    # in how the step changes along the edge.
    for run in (
        step_changes,
        resize(step_changes, (max(1, height // RUN_LENGTH), width)),
        steps - np.roll(steps, 2, 0),
    ):
        size = np.sqrt((run**2).mean(0).mean(1))
        drawn = np.quantile(size, FLAT_QUANTILE) < NEGLIGIBLE  # and so may have a hard edge just there
        if size[-1] > STEP_FACTOR * np.quantile(size[1:-2], 1 if drawn else STEP_QUANTILE) + NEGLIGIBLE:
            return False
    return True


def _repeat_errors(detail: Image) -> tuple[float, float]:
    """Return the relative error of the best repeat to the right, within the swatch and across its join."""
    height, width = detail.shape[:2]
    rises, shifts = np.arange(-(height // 8), height // 8 + 1), np.arange(5 * width // 8)
    similarity = autocorrelation(detail)[rises[:, None], shifts] - REPEAT_TILT_COST * np.abs(rises[:, None]) / height
    best = similarity.max(0)
    shift = int(np.argmax(np.where(best > np.minimum.accumulate(best) + MIN_PROMINENCE, best, 0)))
    if shift == 0:
        return np.inf, np.inf
    rise = int(rises[np.argmax(similarity[:, shift])])
    errors = ((np.roll(detail, (-rise, -shift), (0, 1)) - detail) ** 2).sum(2)[max(0, -rise) : height - max(0, rise)]
    errors /= detail.shape[2] * (detail**2).mean()
    return float(errors[:, :-shift].mean()), float(errors[:, -shift:].mean())


def _make_periodic(swatch: Image, *, cyclic: bool) -> tuple[Image, Array]:
    """Make a swatch periodic in x. Return it and the (3, 3) matrix to it. `cyclic` keeps it periodic in y."""
    period, rise = _best_shift(swatch, cyclic)
    height, width = swatch.shape[:2]
    overlap = min(width - period, period)
    left = (width - period - overlap) // 2
    slope = rise / period
    lost = 0 if cyclic else min(height - 1, int(np.ceil(abs(slope) * (period + overlap - 1))))
    from_tile = np.array([[1, 0, left], [slope, 1, lost if slope < 0 else 0], [0, 0, 1]])
    if rise:
        positions = pixel_grid((height - lost, period + overlap)) @ from_tile[:2, :2].T + from_tile[:2, 2]
        sheared = _remap(swatch, positions, cyclic)
    else:
        sheared = swatch[:, left : left + period + overlap]
    sheared = _remove_falloff(sheared, period, cyclic)
    margin = len(sheared) // 4 if cyclic else 0
    ends = (
        np.pad(part, ((margin, margin), (0, 0), (0, 0)), "wrap") for part in (sheared[:, period:], sheared[:, :overlap])
    )
    join = _merge_overlap(*ends)[margin : margin + len(sheared)]
    return np.concatenate([join, sheared[:, overlap:period]], 1), np.linalg.inv(from_tile)


def _best_shift(swatch: Image, cyclic: bool) -> tuple[int, float]:
    """Return the shift right and down, in pixels, at which the swatch best matches itself."""
    detail = high_pass(_analysis_copy(swatch))
    height, width = detail.shape[:2]
    similarity = autocorrelation(detail.swapaxes(0, 1), cyclic_x=cyclic).T
    reach = height // 2 if cyclic else int(MAX_TILT * height)
    rises, periods = np.arange(-reach, reach + 1), np.arange(int(PERIODS[0] * width), int(PERIODS[1] * width) + 1)
    match = similarity[rises[:, None], periods]
    # The bonus chooses among peaks; it must not pull the choice off one.
    peak = match >= cv2.dilate(similarity, np.ones((3, 3), np.uint8))[rises[:, None], periods] - PEAK_TOLERANCE
    score = match + LENGTH_BONUS * periods / width - TILT_COST * np.abs(rises[:, None]) / height - OFF_PEAK_COST * ~peak
    row, column = np.unravel_index(np.argmax(score), score.shape)
    if match[row, column] < GOOD_MATCH and (period := _period_between_motifs(detail)):
        return round(period * swatch.shape[1] / width), 0.0
    return round(periods[column] * swatch.shape[1] / width), float(rises[row] * swatch.shape[0] / height)


def _period_between_motifs(detail: Image) -> int | None:
    """Return the shift at which a seam down a print cuts the least ink, or None if it has no plain ground."""
    ink = np.sqrt(squared_length(detail - np.median(detail[::3, ::3], (0, 1))))
    bare, bold = np.quantile(ink[::3, ::3], INK_QUANTILES)
    if bold < MIN_INK or bare > MAX_GROUND_INK * bold:
        return None
    ink, width = smoothstep(ink, bare, (bare + bold) / 2), ink.shape[1]
    periods = np.arange(int(PRINT_PERIODS[0] * width), int(PRINT_PERIODS[1] * width) + 1, 2)
    costs = np.full((len(ink), len(periods), width - periods[0] + 2), np.inf, np.float32)
    for number, period in enumerate(periods):
        guard = (width - period) // GUARD_DIVISOR + 1
        both = (ink[:, period:] + ink[:, :-period])[:, guard:-guard]
        costs[:, number, 1 : 1 + both.shape[1]] = both
    for above, row in pairwise(costs):  # the cheapest path to each pixel, by dynamic programming
        row[:, 1:-1] += np.minimum(above[:, 1:-1], np.minimum(above[:, :-2], above[:, 2:]))
    return int(periods[np.argmin(costs[-1].min(1) / len(ink) - PRINT_LENGTH_BONUS * periods / width)])


def _remap(pixels: Image, positions: Array, cyclic: bool = False) -> Image:
    if cyclic:
        positions = np.dstack([positions[..., 0], positions[..., 1] % len(pixels) + 4])
        pixels = np.pad(pixels, ((4, 4), (0, 0), (0, 0)), "wrap")
    moved = cv2.remap(pixels, positions.astype(np.float32), None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
    return moved.clip(pixels.min(0).min(0), pixels.max(0).max(0))  # far quicker than both axes at once


def _remove_falloff(sheared: Image, period: int, cyclic: bool) -> Image:
    """Remove the falloff of light from one end to the other, which would show as bands when tiled."""
    height = len(sheared)
    parts = sheared[:, period:], sheared[:, : sheared.shape[1] - period]
    inliers = _inlier_weights(*parts)
    ends = [
        np.pad(
            (part * inliers).mean(1, keepdims=True) / inliers.mean(),
            ((height, height), (0, 0), (0, 0)),
            "wrap" if cyclic else "symmetric",
        )
        for part in parts
    ]
    late, early = (blur(end, height / 4)[height:-height].clip(0) + GAIN_BLACK_OFFSET for end in ends)
    position = (np.arange(sheared.shape[1], dtype=np.float32) - sheared.shape[1] / 2)[:, None] / period
    gain = early / late
    neutral = early[..., :3].mean(2, keepdims=True) / late[..., :3].mean(2, keepdims=True)
    cast = (gain[..., :3] / neutral).clip(1 / MAX_COLOUR_CAST, MAX_COLOUR_CAST)
    gain[..., :3] = neutral.clip(1 / MAX_GAIN, MAX_GAIN) * cast
    return sheared * gain.clip(1 / MAX_GAIN, MAX_GAIN) ** position


def _inlier_weights(first: Image, second: Image) -> Array:
    """Return weights (H, W, 1) that are near 0 where two images differ by a motif, not only by lighting.

    Otherwise a red flower on one side would be taken for light, and would tint the white background green.
    """
    ratio = np.log((first[..., :3].clip(0) + RATIO_BLACK_OFFSET) / (second[..., :3].clip(0) + RATIO_BLACK_OFFSET))
    miss = np.linalg.norm(ratio - np.median(ratio[::3, ::3], (0, 1)), axis=2, keepdims=True)
    scatter = float(np.quantile(miss[::3, ::3], BACKGROUND_SHARE)) + MIN_SCATTER
    return 1 / (1 + (miss / (OUTLIER_FACTOR * scatter)) ** 4)


def _merge_overlap(first: Image, second: Image) -> Image:
    """Return a strip that is `first` at its left edge and `second` at its right."""
    height, width = first.shape[:2]
    small = bounded_shape(first.shape, ANALYSIS_PIXELS / 3)
    across = np.broadcast_to(smoothstep(np.arange(width), 0, max(1, width - 1))[:, None], (height, width, 1))
    flow = _optical_flow(*(perceptual_colours(resize(part, small)) for part in (first, second)))
    if flow is not None:
        flow, grid = resize(flow, first.shape) * (width / small[1]), pixel_grid(first.shape)
        first, second = _remap(first, grid - across * flow), _remap(second, grid + (1 - across) * flow)
    quilt, box, columns = GraphCutCanvas(small, 3), Box(0, 0, small[1], small[0]), np.indices(small)[1]
    guard = small[1] // GUARD_DIVISOR + 1
    quilt.lay(box, perceptual_colours(resize(first, small)), columns < small[1] - guard)
    taken = quilt.lay(box, perceptual_colours(resize(second, small)), columns >= guard)
    # Detail switches at the seam, while brightness fades gradually.
    sharp = resize(blur(taken, FEATHER_SIGMA), first.shape)[..., None]
    soft = np.minimum(np.maximum(blur(sharp, width / FADE_DIVISOR), 3 * across - 2), 3 * across)
    inliers, reach = _inlier_weights(first, second), max(2.0, width / TONE_DIVISOR)
    tone = blur((second - first) * inliers, reach) / np.maximum(blur(inliers, reach), BACKGROUND_SHARE)
    return (first + sharp * (second - first - tone) + soft * tone).clip(0, None)


def _optical_flow(first: Image, second: Image) -> Array | None:
    """Return the smooth flow (h, w, 2) from `first` to `second`, or None unless they show the same pattern."""
    if min(first.shape[:2]) < MIN_FLOW_SIDE:
        return None
    greys = [part.mean(2) for part in (first, second)]
    if min(grey.std() for grey in greys) < NEGLIGIBLE:
        return None
    a, b = ((128 + FLOW_CONTRAST * (grey - grey.mean()) / grey.std()).clip(0, 255).astype(np.uint8) for grey in greys)
    flow = cv2.calcOpticalFlowFarneback(
        a, b, None, pyr_scale=0.5, levels=2, winsize=21, iterations=4, poly_n=5, poly_sigma=1.1, flags=0
    )
    flow = blur(flow, FLOW_SIGMA).clip(-first.shape[1] / FLOW_LIMIT_DIVISOR, first.shape[1] / FLOW_LIMIT_DIVISOR)
    moved = cv2.remap(b, pixel_grid(a.shape) + flow, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    before, after = (1 - ((a.astype(np.float32) - other) ** 2).mean() / (2 * FLOW_CONTRAST**2) for other in (b, moved))
    return flow if after > max(GOOD_MATCH, before + MIN_FLOW_GAIN) else None
