"""Restoring a mask's levels: black to 0 and white to 1, whatever scale it was saved at, and without its noise."""

import cv2
import numpy as np

from .arrays import Array, Box, Mask, working_box
from .colour import to_unit

# Levels are out of 255.
WHITE, HALF = 255, 128
MAX_LABEL = 24  # a brightest level up to this is a class number; higher takes faint masks for labels too
MAX_BLACK, MIN_WHITE = 20, 230  # the commonest levels beyond these are black and white: video's are 16 and 235
PLATEAU_SHARE = 0.15  # of the dark or the bright pixels: a feathered edge has less than this at any one level
MAX_SPECK = 16  # an island no brighter than this cannot be seen, and is dropped
MAX_RINGING = 64  # compression leaves no bump higher than this
RINGING_MARGIN = 1.5  # broad ripples are this much higher than the narrow ones that are measured
NOISY_SHARE = 0.25  # bumps for each pixel of outline: lower cleans more masks, and thins wisps of hair
MAX_OVERSHOOT = 1.5  # resampling takes floats past 1, but not past this
MIN_BYTE_PEAK = 100  # floats that reach this are levels; lower ones with fractions are a segmenter's logits
VOID_WIDTH = 9  # pixels: datasets outline their objects with a band of 255, narrower than this, that means "ignore"
STRIP_PIXELS = 1 << 18
SQUARE = np.ones((3, 3), np.uint8)


def to_levels(values: Array) -> Array:
    """Return numbers of any type as uint8, uint16, or float32 from 0 to 1, on the scale that they seem to use."""
    if values.dtype == np.uint8:
        return values
    if values.dtype.kind == "b":
        return values.astype(np.uint8) * np.uint8(WHITE)
    peak = values.max()
    if values.dtype.kind == "f":
        if peak <= MAX_OVERSHOOT or (peak < MIN_BYTE_PEAK and (values % 1).any()):
            return values.clip(0, 1).astype(np.float32, copy=False)
        values = np.rint(values)
    depth = np.uint8 if peak <= WHITE * (MAX_OVERSHOOT if values.dtype.kind == "f" else 1) else np.uint16
    return (
        values.clip(0, min(int(peak), np.iinfo(depth).max)).astype(depth) if peak > 0 else np.zeros_like(values, depth)
    )


def restore_levels(grey: Array) -> tuple[Mask, int]:
    """Return a mask as coverage. A clean mask, whether hard or feathered, keeps its values.

    Args:
        grey: (H, W) uint8, uint16, or float32 from 0 to 1.

    Returns:
        The coverage (H, W), and how many classes it joins: 1, unless `grey` numbers several.
    """
    peak = float(to_unit(grey.max()))
    if 0 < peak <= MAX_LABEL / WHITE:
        labels = np.unique(grey)
        if len(labels) <= MAX_LABEL + 1:
            background = labels[0] if len(labels) > 1 else 0
            return (grey > background).astype(np.float32), max(1, len(labels) - 1)
        grey = to_unit(grey) / np.float32(peak)
    levels = np.ascontiguousarray(grey) if grey.dtype == np.uint8 else as_bytes(to_unit(grey))
    counts = count_levels(levels)
    if not counts[1:WHITE].any():
        return to_unit(levels), 1
    if not counts[MAX_LABEL + 1 : WHITE].any() and (labelled := _inside_void(levels, counts)) is not None:
        return labelled.astype(np.float32), int(np.count_nonzero(counts[1:WHITE]))
    coverage, box = np.zeros(grey.shape, np.float32), working_box(levels)
    for strip in box.strips(STRIP_PIXELS):
        coverage[strip.slices] = to_unit(grey[strip.slices])
    _denoise(coverage[box.slices], levels[box.slices], counts)
    return coverage, 1


def as_bytes(coverage: Mask) -> Array:
    return cv2.convertScaleAbs(coverage, alpha=WHITE)


def count_levels(levels: Array) -> Array:
    """Return the histogram (256,) of uint8 (H, W)."""
    return cv2.calcHist([levels], [0], None, [WHITE + 1], [0, WHITE + 1]).ravel()


def _inside_void(levels: Array, counts: Array) -> Mask | None:
    """Return the labelled pixels if the white ones only outline them, as in PASCAL VOC."""
    if not counts[0] or counts[1:WHITE].sum() <= counts[WHITE]:
        return None
    labelled, band = (levels > 0) & (levels < WHITE), np.ones((VOID_WIDTH, VOID_WIDTH), np.uint8)
    solid_white, solid_labels = (cv2.erode(part.astype(np.uint8), band).sum() for part in (levels == WHITE, labelled))
    return labelled if solid_white < counts[WHITE] / VOID_WIDTH and solid_labels > counts[WHITE] else None


def _denoise(coverage: Mask, levels: Array, counts: Array) -> None:
    """Remove the noise from `coverage`. `levels` is the same in uint8, and `counts` the whole mask's histogram."""
    if counts[:HALF].any() and counts[HALF:].any():
        black, white = _plateau(counts[:HALF], MAX_BLACK), WHITE - _plateau(counts[: HALF - 1 : -1], WHITE - MIN_WHITE)
        noise = RINGING_MARGIN * _noise_height(levels)
        # A mask that is grey throughout has no white for its noise to hide.
        low, high = black + noise, white - noise * bool(counts[MIN_WHITE:].any())
        if (low, high) != (0, WHITE):
            coverage *= WHITE
            coverage -= np.float32(low)
            coverage /= np.float32(high - low)
            coverage.clip(0, 1, out=coverage)
            levels = as_bytes(coverage)
            coverage[levels == WHITE] = 1
    coverage *= _without_specks(levels)


def _plateau(counts: Array, furthest: int) -> int:
    """Return the commonest level, if it is within `furthest` of the first and stands out as flat areas do; else 0."""
    level = int(counts.argmax())
    is_flat = counts[level] > max(2 * counts[0], PLATEAU_SHARE * counts.sum())
    return level if is_flat and level <= furthest else 0


def _noise_height(levels: Array) -> int:
    """Return how high the bumps in the black are, if it is full of them. A feathered edge only falls, and has none."""
    spread = cv2.dilate(levels, SQUARE)
    bumps = cv2.morphologyEx(levels, cv2.MORPH_TOPHAT, SQUARE)
    bumps *= spread <= MAX_RINGING
    outline = np.count_nonzero((spread >= HALF) & (levels < HALF))
    return int(bumps.max()) if np.count_nonzero(bumps) > NOISY_SHARE * outline else 0


def _without_specks(levels: Array) -> Mask:
    """Mark the islands that can be seen. The others would still widen the selection's bounds."""
    count, islands = cv2.connectedComponents(np.ascontiguousarray(levels), connectivity=4)
    visible = np.zeros(count, bool)
    for strip in Box.of(levels).strips(STRIP_PIXELS):
        seen = levels[strip.slices] > MAX_SPECK
        seen[:, 1:] &= ~seen[:, :-1]  # the first pixel of a run stands for all of it
        visible[islands[strip.slices][seen]] = True
    return levels > 0 if visible[1:].all() else visible[islands]
