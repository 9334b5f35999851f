"""Making a swatch repeat without seams.

Along each axis, the swatch is laid over itself at the shift where it matches best, which for a regular pattern is a
whole number of repeats at any tilt. The overlap is bent into line and cut along its least visible seam.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image
from ..imaging.resample import blur, bounded_shape, pixel_grid, ramp, resize
from .matching import appearance, self_similarity, without_lighting
from .seams import Quilt

STUDY_PIXELS = 320 * 320
SMALLEST_SIDE = 16  # anything narrower is a drawn tile, or too small to mend
PERIODS = (0.45, 0.9)  # of the swatch's side; the rest is overlap
MAX_TILT = 0.22  # of the other side, which is lost to the shear
LENGTH_BONUS = 0.45  # correlation given up for a period as long as the swatch: longer ones repeat less often
GOOD_MATCH = 0.6
MOST_GAIN = 1 / 0.6  # by which the light may fall across a swatch
MOST_CAST = 1.02  # and one channel more than the others; a greater change of colour is the pattern's own
GROUND_SHARE = 0.25  # of an overlap, the least that is taken to show the same ground on both sides
OUTLIER = 6.0  # times the ground's own scatter: a larger difference is a motif, and a smaller one may be light


@dataclass(frozen=True)
class Tile:
    """`pixels` repeat along both axes. `matrix` (2, 3) takes a position on the swatch to one on the tile."""

    pixels: Image
    matrix: Array


def seamless_tile(swatch: Image) -> Tile:
    """Return a tile of an opaque RGBA swatch. Along an axis where it repeats already, it is left as it is."""
    swap = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, 1]])
    closes_down = closes(swatch.swapaxes(0, 1))
    pixels, across = (swatch, np.eye(3)) if closes(swatch) else _joined(swatch, cyclic=closes_down)
    if closes_down:
        return Tile(pixels, across[:2])
    pixels, down = _joined(np.ascontiguousarray(pixels.swapaxes(0, 1)), cyclic=True)
    return Tile(np.ascontiguousarray(pixels.swapaxes(0, 1)), (swap @ down @ swap @ across)[:2])


def _study(swatch: Image) -> Image:
    return appearance(resize(np.ascontiguousarray(swatch[..., :3]), bounded_shape(swatch.shape, STUDY_PIXELS)))


def closes(swatch: Image) -> bool:
    """Tell whether the swatch's right edge already runs on into its left."""
    colours = _study(swatch)
    height, width = colours.shape[:2]
    if width < SMALLEST_SIDE:
        return True
    # Plain ground looks whole wherever it is cut, so a repeat must also keep its step across the join.
    inside, across = _repeat_errors(colours - colours.mean(0).mean(0))
    if across < 1e-3:
        return True
    if inside < 2 * (1 - GOOD_MATCH) and across > 1.5 * inside + 0.05:
        return False
    steps = np.roll(colours, -1, 1) - colours
    jolts = steps - (np.roll(steps, 1, 1) + np.roll(steps, -1, 1)) / 2
    # Fine grain hides a step of brightness, so long runs of pixels are compared too. Lines that miss each other show
    # in how the step changes along the edge.
    for run in (jolts, resize(jolts, (max(1, height // 24), width)), steps - np.roll(steps, 2, 0)):
        size = np.sqrt((run**2).mean(0).mean(1))
        drawn = np.quantile(size, 0.4) < 1e-3  # and so may have a hard edge just there
        if size[-1] > 1.2 * np.quantile(size[1:-2], 1 if drawn else 0.93) + 1e-3:
            return False
    return True


def _repeat_errors(detail: Image) -> tuple[float, float]:
    """Return the relative error of the best repeat to the right, within the swatch and across its join."""
    height, width = detail.shape[:2]
    rises, shifts = np.arange(-(height // 8), height // 8 + 1), np.arange(5 * width // 8)
    similarity = self_similarity(detail)[rises[:, None], shifts] - 0.02 * np.abs(rises[:, None]) / height
    best = similarity.max(0)
    shift = int(np.argmax(np.where(best > np.minimum.accumulate(best) + 0.3, best, 0)))
    if shift == 0:
        return np.inf, np.inf
    rise = int(rises[np.argmax(similarity[:, shift])])
    errors = ((np.roll(detail, (-rise, -shift), (0, 1)) - detail) ** 2).sum(2)[max(0, -rise) : height - max(0, rise)]
    errors /= detail.shape[2] * (detail**2).mean()
    return float(errors[:, :-shift].mean()), float(errors[:, -shift:].mean())


def _joined(swatch: Image, *, cyclic: bool) -> tuple[Image, Array]:
    """Make the swatch repeat from left to right; `cyclic` says that it repeats downward and must go on doing so."""
    period, rise = _best_shift(swatch, cyclic)
    height, width = swatch.shape[:2]
    overlap = min(width - period, period)
    left = (width - period - overlap) // 2
    slope = rise / period
    lost = 0 if cyclic else min(height - 1, int(np.ceil(abs(slope) * (period + overlap - 1))))
    from_tile = np.array([[1, 0, left], [slope, 1, lost if slope < 0 else 0], [0, 0, 1]])
    level = _remapped(swatch, pixel_grid((height - lost, period + overlap)) @ from_tile[:2, :2].T + from_tile[:2, 2],
                      cyclic) if rise else swatch[:, left : left + period + overlap]
    level = _evened(level, period, cyclic)
    margin = len(level) // 4 if cyclic else 0
    ends = (
        np.pad(part, ((margin, margin), (0, 0), (0, 0)), "wrap") for part in (level[:, period:], level[:, :overlap])
    )
    join = _merged(*ends)[margin : margin + len(level)]
    return np.concatenate([join, level[:, overlap:period]], 1), np.linalg.inv(from_tile)


def _best_shift(swatch: Image, cyclic: bool) -> tuple[int, float]:
    """Return how far right and down the swatch is moved to lie best on itself."""
    detail = without_lighting(_study(swatch))
    height, width = detail.shape[:2]
    similarity = self_similarity(detail.swapaxes(0, 1), cyclic_x=cyclic).T
    reach = height // 2 if cyclic else int(MAX_TILT * height)
    rises, periods = np.arange(-reach, reach + 1), np.arange(int(PERIODS[0] * width), int(PERIODS[1] * width) + 1)
    match = similarity[rises[:, None], periods]
    # The bonus chooses among peaks; it must not pull the choice off one.
    peak = match >= cv2.dilate(similarity, np.ones((3, 3), np.uint8))[rises[:, None], periods] - 2e-3
    score = match + LENGTH_BONUS * periods / width - 0.3 * np.abs(rises[:, None]) / height - 0.15 * ~peak
    row, column = np.unravel_index(np.argmax(score), score.shape)
    return round(periods[column] * swatch.shape[1] / width), float(rises[row] * swatch.shape[0] / height)


def _remapped(pixels: Image, positions: Array, cyclic: bool = False) -> Image:
    if cyclic:
        positions = np.dstack([positions[..., 0], positions[..., 1] % len(pixels) + 4])
        pixels = np.pad(pixels, ((4, 4), (0, 0), (0, 0)), "wrap")
    moved = cv2.remap(pixels, positions.astype(np.float32), None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
    return moved.clip(pixels.min(0).min(0), pixels.max(0).max(0))  # far quicker than both axes at once


def _evened(level: Image, period: int, cyclic: bool) -> Image:
    """Take out the fall of light from one end to the other, which would show as bands once repeated."""
    height = len(level)
    parts = level[:, period:], level[:, : level.shape[1] - period]
    alike = _alike(*parts)
    ends = [np.pad((part * alike).mean(1, keepdims=True) / alike.mean(), ((height, height), (0, 0), (0, 0)),
                   "wrap" if cyclic else "symmetric") for part in parts]
    late, early = (blur(end, height / 4)[height:-height].clip(0) + 0.005 for end in ends)
    position = (np.arange(level.shape[1], dtype=np.float32) - level.shape[1] / 2)[:, None] / period
    gain = early / late
    neutral = early[..., :3].mean(2, keepdims=True) / late[..., :3].mean(2, keepdims=True)
    gain[..., :3] = neutral.clip(1 / MOST_GAIN, MOST_GAIN) * (gain[..., :3] / neutral).clip(1 / MOST_CAST, MOST_CAST)
    return level * gain.clip(1 / MOST_GAIN, MOST_GAIN) ** position


def _alike(first: Image, second: Image) -> Array:
    """Return weights (H, W, 1), near 0 where the two differ by a motif and not just by their light.

    A red flower on one side alone, if taken for light, would tint the white ground round it green.
    """
    ratio = np.log((first[..., :3].clip(0) + 0.05) / (second[..., :3].clip(0) + 0.05))
    miss = np.linalg.norm(ratio - np.median(ratio[::3, ::3], (0, 1)), axis=2, keepdims=True)
    scatter = float(np.quantile(miss[::3, ::3], GROUND_SHARE)) + 0.01
    return 1 / (1 + (miss / (OUTLIER * scatter)) ** 4)


def _merged(first: Image, second: Image) -> Image:
    """Return a strip that is `first` at its left edge and `second` at its right."""
    height, width = first.shape[:2]
    small = bounded_shape(first.shape, STUDY_PIXELS / 3)
    across = np.broadcast_to(ramp(np.arange(width), 0, max(1, width - 1))[:, None], (height, width, 1))
    flow = _flow(*(appearance(resize(part, small)) for part in (first, second)))
    if flow is not None:
        flow, grid = resize(flow, first.shape) * (width / small[1]), pixel_grid(first.shape)
        first, second = _remapped(first, grid - across * flow), _remapped(second, grid + (1 - across) * flow)
    quilt, box, columns = Quilt(small, 3), Box(0, 0, small[1], small[0]), np.indices(small)[1]
    guard = small[1] // 8 + 1
    quilt.lay(box, appearance(resize(first, small)), columns < small[1] - guard)
    taken = quilt.lay(box, appearance(resize(second, small)), columns >= guard)
    # Detail changes over at the seam, and tone gradually.
    sharp = resize(blur(taken, 0.7), first.shape)[..., None]
    soft = np.minimum(np.maximum(blur(sharp, width / 8), 3 * across - 2), 3 * across)
    alike, reach = _alike(first, second), max(2.0, width / 10)
    tone = blur((second - first) * alike, reach) / np.maximum(blur(alike, reach), GROUND_SHARE)
    return (first + sharp * (second - first - tone) + soft * tone).clip(0, None)


def _flow(first: Image, second: Image) -> Array | None:
    """Return the smooth motion that lines `first` up with `second`, if the two show the same pattern."""
    if min(first.shape[:2]) < 12:
        return None
    greys = [part.mean(2) for part in (first, second)]
    if min(grey.std() for grey in greys) < 1e-3:
        return None
    a, b = ((128 + 50 * (grey - grey.mean()) / grey.std()).clip(0, 255).astype(np.uint8) for grey in greys)
    flow = cv2.calcOpticalFlowFarneback(a, b, None, 0.5, 2, 21, 4, 5, 1.1, 0)
    flow = blur(flow, 5).clip(-first.shape[1] / 5, first.shape[1] / 5)
    moved = cv2.remap(b, pixel_grid(a.shape) + flow, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    before, after = (1 - ((a.astype(np.float32) - other) ** 2).mean() / (2 * 50**2) for other in (b, moved))
    return flow if after > max(GOOD_MATCH, before + 0.02) else None
