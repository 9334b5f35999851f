"""The long, connected lines of a carving, such as a leaf's veins, told from the pits and lumps of its ground.

Lengths are shares of the picture's size, the root of its area, unless they are said to be in pixels.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import log_luminance
from ..imaging.components import Components
from ..imaging.resample import blur, disc, smoothstep, weighted_blur

BLACK_LEVEL = 0.005  # in linear light: added before a logarithm
DETAIL_SIGMA, MARK_SIGMA = 0.008, 0.004  # the broadest brightness that is read, and the reach of a mark's contrast
FULL_MARK = 2.0  # times the usual contrast: a deeper mark counts no more, so that length decides
LEAST_USUAL = 0.2  # of the mean: the usual contrast of a ground that has next to no grain
DIRECTIONS = 12
ALONG, ACROSS = 0.02, 0.0028  # the sigmas of the filters: longer ones find fainter lines, and lose tight curves
LINE_ENERGY = 1.6, 2.7  # times the ground's usual energy: from no line to a sure one
LINKED = 2.3  # the energy from which pixels join into one stroke
LENGTH = 0.07, 0.15  # of all that is joined: from a stray mark to a stroke
FLANK = 0.008  # the reach of a stroke beyond those pixels
BOLD = 4.0  # the further energy over which a stroke deepens, so that fine veins stay finer than main ones

# The edges of a carved wall
EDGE_SIGMA, EDGE_QUANTILE = 0.03, 0.73  # a broader slope is no edge; the quantile of steepness from which one is
EDGE_LENGTH = 0.12, 0.25  # from a stone's edge to a carved block's
EDGE_REACH, LONG_SHARE = 0.035, (0.15, 0.55)  # the share of the edges this near that are long, from rubble to carving
ENOUGH_LONG = 0.15, 0.35  # the share of the picture that is such carving, from where rubble is played down


def find_strokes(colours: Image) -> tuple[Mask, Mask]:
    """Find the strokes in linear RGB (H, W, 3), however faint they are.

    Returns:
        Two fields (H, W) from 0 to 1: where the strokes are, and how deep.
    """
    level, size = log_luminance(colours, BLACK_LEVEL), colours[..., 0].size ** 0.5
    energy = blur(_line_energy(level), ACROSS * size / 3)
    is_long = cv2.dilate(smoothstep(_run_lengths(energy > LINKED), *LENGTH), disc(max(1.0, FLANK * size)))
    depth = np.tanh((energy - np.float32(LINE_ENERGY[0])).clip(0) / np.float32(BOLD))
    return blur(smoothstep(energy, *LINE_ENERGY) * is_long, 1.0), blur(depth * is_long, ACROSS * size / 3)


def find_long_edges(slope: Array) -> Mask:
    """Return (H, W), from 0 among short marks, such as rubble, to 1 near the long edges in slopes (H, W, 2).

    It is 1 everywhere if few edges are long, since then the short ones are the subject.
    """
    size = slope[..., 0].size ** 0.5
    steepness = np.linalg.norm(blur(slope - blur(slope, EDGE_SIGMA * size), 1.0), axis=2)
    edges = steepness > np.quantile(steepness, EDGE_QUANTILE)
    is_long = smoothstep(_run_lengths(edges), *EDGE_LENGTH)
    share = weighted_blur(is_long, edges * steepness + np.float32(1e-4), EDGE_REACH * size)
    near = cv2.morphologyEx(smoothstep(share, *LONG_SHARE), cv2.MORPH_CLOSE, disc(max(1.0, 2 * EDGE_REACH * size)))
    return 1 - (1 - near) * np.float32(smoothstep(near.mean(), *ENOUGH_LONG))


def _run_lengths(marks: Mask) -> Array:
    """Return (H, W), the length of each connected run of a bool mask: that of a straight line with its variance."""
    runs, places = Components(marks, marks), np.indices(marks.shape, float)
    spread = sum(runs.mean(marks, place**2) - runs.mean(marks, place) ** 2 for place in places)
    return np.sqrt(12 * np.maximum(spread, 0) / marks.size).astype(np.float32)[runs.labels]


def _line_energy(level: Array) -> Array:
    """Return (H, W), how far a log brightness's oriented energy in its best direction exceeds its mean in all.

    Each direction is measured against its own median, since lines that run toward the light show less.
    """
    size = level.size**0.5
    detail = level - blur(level, DETAIL_SIGMA * size)
    power = blur(detail**2, MARK_SIGMA * size)
    detail /= np.sqrt(power + FULL_MARK**2 * _usual(power))
    reach = max(2, round(2.5 * ALONG * size))
    y, x = np.mgrid[-reach : reach + 1, -reach : reach + 1].astype(np.float32)
    energies = []
    for angle in np.arange(DIRECTIONS) * np.pi / DIRECTIONS:
        along = (x * np.cos(angle) + y * np.sin(angle)) / (ALONG * size)
        across = (y * np.cos(angle) - x * np.sin(angle)) / max(1.0, ACROSS * size)
        window = np.exp(-(along**2 + across**2) / 2)
        pair = 1 - across**2, across * (3 - across**2) / 3**0.5  # a Gaussian's second and third derivatives
        energy = np.hypot(*(cv2.filter2D(detail, -1, (window * part).astype(np.float32)) for part in pair))
        energies.append(energy / _usual(energy))
    return np.max(energies, 0) - np.mean(energies, 0)


def _usual(strength: Array) -> np.float32:
    """Return the median of a field that is not negative, or a share of its mean if the ground has no grain."""
    return np.float32(max(np.median(strength), LEAST_USUAL * strength.mean()) + 1e-9)
