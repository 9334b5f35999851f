"""Flat ink, even in the cloth's own hue: a sharp step of brightness that is the same all along an outline.

The lip of a fold is sharp too, but its step swells and fades, and it neither closes nor crosses the whole garment.
"""

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask
from ..imaging.components import Components
from ..imaging.poisson import PoissonSolver
from ..imaging.resample import central_differences, dilate_mask
from .seams import find_seams

FAINTEST = 0.2  # log contrast
STEADY = 0.2  # the most that the step may vary along an outline, as a share of itself
LEAK = 0.7  # how much of the ink's change may lie off its outlines
SHORTEST_STRIPE = 0.25  # of the garment's size


def flat_ink(level: Array, cloth: Mask, unit: float) -> tuple[Array, Mask]:
    """Return the log brightness that flat ink adds to `level`, and the pixels on its outlines."""
    dx, dy = central_differences(level)
    edge, step = _sharp_steps(level, dx, dy, unit)
    edge &= cloth
    parts = Components(
        dilate_mask(edge, 2.5 * unit), cloth
    )  # bridges the gaps between letters, and where a fold crosses
    usual, whole = parts.mean(edge, step), parts.total(edge)
    for tolerance in (2 * STEADY, STEADY):
        usual = parts.mean(edge & (np.abs(step - usual[parts.labels]) < tolerance * step), step)
    steady = parts.total(edge & (np.abs(step - usual[parts.labels]) < STEADY * step)) / whole.clip(1)
    edge &= np.abs(step - usual[parts.labels]) < 2.5 * STEADY * step
    area = parts.total(edge)
    energy = parts.total(edge, dx * dx + dy * dy)
    one_way = np.hypot(parts.total(edge, dx * dx - dy * dy), parts.total(edge, 2 * dx * dy)) / (energy + 1e-9)
    unbalanced = np.hypot(parts.total(edge, dx), parts.total(edge, dy)) / (parts.total(edge, np.hypot(dx, dy)) + 1e-9)
    length, at_rim = area / (2 * unit), parts.total(edge & ~dilate_mask(cloth, -3 * unit))
    long = (length > SHORTEST_STRIPE * cloth.sum() ** 0.5) & (steady > 0.75) & (at_rim < 0.3 * area)
    closed = (unbalanced < 0.2) & ((one_way < 0.6) | long) & (length > 18 * unit) & (at_rim < 0.15 * area)
    if closed.any():
        closed &= parts.mean(edge, dilate_mask(find_seams(level, cloth, unit), 2 * unit)) < 0.5
    stripe = long & (at_rim > 0)
    lettering = (unbalanced < 0.1) & (length > 50 * unit) & (steady > 0.45)
    chosen = (closed & ((steady > 0.7) | lettering)) | (stripe & (stripe.sum() > 1))
    if not chosen.any():
        return np.zeros_like(level), np.zeros_like(cloth)
    # One ink has one contrast, which gives away the other letters of a word and the other stripes.
    if length[chosen].sum() > SHORTEST_STRIPE * cloth.sum() ** 0.5:
        contrast = np.median(step[chosen[parts.labels] & edge])
        chosen |= (np.abs(usual / contrast - 1) < STEADY) & (steady > 0.6) & (length > 6 * unit)
    outline = dilate_mask(chosen[parts.labels] & edge, 2 * unit) & cloth
    filled = dilate_mask(dilate_mask(outline, 6 * unit), -5 * unit) & cloth
    if length[chosen].max() < 40 * unit:  # too small to hold a fold
        return np.zeros_like(level), filled
    steps, weights = [], []
    for a, b in GRID_EDGES:
        change, crossing = level[b] - level[a], outline[a] & outline[b]
        steps.append(change * crossing)
        # Where an outline is lost in a dark fold, it may close along any steep step.
        weights.append(cloth[a] * cloth[b] * np.where(crossing, 1, 0.02 + 1 / (1 + (change / 0.06) ** 2)))
    ink = PoissonSolver(weights[0], weights[1], 1e-7).solve(steps[0], steps[1], tolerance=1e-3)
    # Outlines that do not really enclose anything leave a slope all round them, where ink is flat.
    change = np.hypot(*central_differences(ink)) * dilate_mask(cloth, -2)
    if change[~dilate_mask(outline, 1)].sum() > LEAK * change[outline].sum():
        return np.zeros_like(level), filled
    return (ink - np.median(ink[cloth])) * cloth, dilate_mask(outline, unit) & cloth


def _sharp_steps(level: Array, dx: Array, dy: Array, unit: float) -> tuple[Mask, Array]:
    """Return the pixels on a sudden step, and its height apart from the slope that it lies on."""
    steepness = np.hypot(dx, dy)
    y, x = np.nonzero(steepness > FAINTEST / (4 * unit))
    edge, step = np.zeros(level.shape, bool), np.zeros_like(level)
    for first in range(0, len(x), 30_000):  # OpenCV's limit on a map's length
        at = y[first : first + 30_000], x[first : first + 30_000]
        points, uphill = np.dstack(at[::-1]), np.dstack([dx[at], dy[at]]) / steepness[at][:, None]
        far_low, low, high, far_high = (
            cv2.remap(
                level,
                (points + reach * unit * uphill).astype(np.float32),
                None,
                cv2.INTER_LINEAR,
                borderMode=cv2.BORDER_REPLICATE,
            )[0]
            for reach in (-4.5, -2.25, 2.25, 4.5)
        )
        before, after = low - far_low, far_high - high
        slope = np.where(np.abs(before) < np.abs(after), before, after)
        step[at] = high - low - 2 * slope
        edge[at] = (
            (step[at] > FAINTEST)
            & (np.maximum(before, after) < 0.25 * step[at])
            & (steepness[at] * unit > 0.23 * step[at])
        )
    return edge, step
