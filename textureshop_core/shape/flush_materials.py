"""Flush materials, such as parquet, boards or a woven check, whose relief is their grain and their hairline joints.

Their tone steps from piece to piece, which is albedo. A median filter keeps those steps, and leaves the grain as its
residual. Lengths are in pixels, on a grid of about 300 a side.
"""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..imaging.arrays import Array
from ..imaging.resample import blur, central_differences, smoothstep

MEDIAN_RADIUS = 5  # a narrower piece counts as grain
STEP_SIGMA, GRAIN_SIGMA = 0.7, 1.5  # over which a step's slope, and the grain's strength, are measured
SQUARE = 0.35, 0.5  # the fourfold coherence of the steps' directions: from stones to sawn pieces
JOINTED = 2.4, 1.9  # the residual at the steps over the usual one: from mortar or gaps to none
JOINT_SLOPE, JOINT_DEPTH = (0.5, 1.5), 1.5  # from no joint to a whole one, and its depth; both in the grain's contrast
MAX_GRAIN = 3.0  # in that contrast: a knot or a stain is no deeper
BOLD = 0.4, 0.25  # that contrast, in log brightness: from a fine bold pattern to grain
MIN_CONTRAST = 0.01  # in log brightness: fainter grain is noise


class FlushRelief(NamedTuple):
    """The `confidence`, from 0 to 1, that a swatch is flush, and its `height` (H, W) if so.

    One unit of that height is the grain's `contrast`, in log brightness.
    """

    confidence: float
    height: Array
    contrast: float


def measure_squareness(dx: Array, dy: Array) -> float:
    """Return the fourfold coherence of a gradient: 0 if it points every way, and 1 if only along two square axes."""
    return float(np.abs(np.average(np.exp(4j * np.arctan2(dy, dx)), weights=dx * dx + dy * dy + np.float32(1e-12))))


def read_flush_relief(log_brightness: Array, repeat: tuple[bool, bool]) -> FlushRelief:
    """Read a swatch (H, W) as flush pieces. `repeat` is whether it tiles, down and across."""
    level = np.pad(log_brightness, MEDIAN_RADIUS, "wrap" if all(repeat) else "edge")
    tone = level
    for axis in range(2):  # one axis at a time, which keeps the pieces' corners square
        tone = np.median(sliding_window_view(tone, 2 * MEDIAN_RADIUS + 1, axis), -1)
    grain = log_brightness - tone
    contrast = max(float(grain.std()), MIN_CONTRAST)
    down, across = (np.roll(tone, 1, axis) - np.roll(tone, -1, axis) for axis in range(2))
    down[[0, -1]] *= repeat[0]
    across[:, [0, -1]] *= repeat[1]
    joints = smoothstep(np.hypot(down, across) / np.float32(2 * contrast), *JOINT_SLOPE)
    height = (grain / np.float32(contrast)).clip(-MAX_GRAIN, MAX_GRAIN) - np.float32(JOINT_DEPTH) * joints
    confidence = _flush_confidence(log_brightness, grain) * float(smoothstep(np.array(contrast), *BOLD))
    return FlushRelief(confidence, height, contrast)


def _flush_confidence(level: Array, grain: Array) -> float:
    """Return from 0 to 1: the steps of a log brightness are square, and its grain is no stronger along them."""
    level = level - level.min()
    unit = np.float32(max(float(level.max()), 1e-6) / 255)  # OpenCV's median, which favours no axis, takes only 8 bits
    tone = unit * cv2.medianBlur(np.rint(level / unit).astype(np.uint8), 2 * MEDIAN_RADIUS + 1)
    (dx, dy), energy = central_differences(blur(tone, STEP_SIGMA)), blur(grain**2, GRAIN_SIGMA)
    at_steps = np.average(energy, weights=dx * dx + dy * dy + np.float32(1e-12))
    jointedness = np.sqrt(at_steps / (np.median(energy) + MIN_CONTRAST**2))
    return float(smoothstep(np.array(measure_squareness(dx, dy)), *SQUARE) * smoothstep(jointedness, *JOINTED))
