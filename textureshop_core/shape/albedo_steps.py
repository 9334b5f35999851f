"""Finds flat prints, even in the cloth's own hue, by a sharp step of intensity that is constant along an outline.

The lip of a fold is sharp too, but its step swells and fades, and it neither closes nor crosses the whole garment.
"""

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask
from ..imaging.components import Components
from ..imaging.poisson import PoissonSolver
from ..imaging.resample import central_differences, dilate_mask
from .seams import find_seams

# Lengths are in edge widths, and contrasts in log intensity, unless they say otherwise.
MIN_STEP, MAX_STEP_WIDTH = 0.2, 4  # a fainter or wider step is not looked at
PROBES = -4.5, -2.25, 2.25, 4.5  # across an edge: the inner two measure the step, the outer two the slopes beside it
MAX_SIDE_SLOPE = 0.25  # of the step; more is the side of a fold
MIN_STEEPNESS = 0.23  # the share of the step that lies within one edge width
REMAP_LIMIT = 30_000  # points; OpenCV limits a map's length

LINK_RADIUS = 2.5  # bridges the gaps between letters, and where a fold crosses an outline
STEP_TOLERANCE = 0.2  # the share by which a step may vary and count as constant: more takes in the lips of folds
OUTLIER_TOLERANCE = 2.5 * STEP_TOLERANCE  # pixels that are further off are no part of the outline
RIM = 3  # an outline this near the garment's edge touches it
# The kinds of outline. Constancy is the share of it within STEP_TOLERANCE. Imbalance is the length of its summed
# gradient over the sum of the lengths, which is 0 for a closed curve. Looser bounds find more prints, and erase folds.
MIN_STRIPE = 0.25  # of the garment's size
STRIPE_CONSTANCY, STRIPE_RIM_SHARE = 0.75, 0.3
MIN_LOOP, LOOP_CONSTANCY, LOOP_IMBALANCE, LOOP_RIM_SHARE = 18, 0.7, 0.2, 0.15
LOOP_COHERENCE = 0.6  # of the structure tensor; above it a loop is the two sides of a crease
SEAM_MARGIN, MAX_SEAM_SHARE = 2, 0.5  # a loop that lies more on seams is a collar or a pocket
MIN_LETTERING, LETTERING_CONSTANCY, LETTERING_IMBALANCE = 50, 0.45, 0.1
MIN_MATCH, MATCH_CONSTANCY = 6, 0.6  # for an outline with the same step as those already found

OUTLINE_RADIUS = 2  # covers the whole of a blurred step
FILL_DILATION, FILL_EROSION = 6, 5  # the closing that fills a small print
MIN_INTEGRATED = 40  # a shorter outline is too small to hold a fold, so its print is only masked
# Off the outlines, a link's weight halves at this step, down to this floor. So an outline that is lost in a dark fold
# may close along any steep step.
LINK_STEP, MIN_LINK = 0.06, 0.02
MAX_LEAK = 0.7  # the albedo's change off its outlines, over that on them


def integrate_albedo_steps(log_intensity: Array, cloth: Mask, edge_width: float) -> tuple[Array, Mask]:
    """Recover piecewise constant albedo by a Poisson solve on the steps at its outlines.

    Args:
        log_intensity: (H, W).
        cloth: (H, W) bool.
        edge_width: in pixels.

    Returns:
        (H, W) log albedo relative to the cloth's, and the (H, W) bool mask of pixels that still need inpainting. That
        is the outlines; or, if they cannot be integrated, the filled prints, and then the log albedo is 0.
    """
    edge, longest = _find_albedo_edges(log_intensity, cloth, edge_width)
    if edge is None:
        return np.zeros_like(log_intensity), np.zeros_like(cloth)
    outline = dilate_mask(edge, OUTLINE_RADIUS * edge_width) & cloth
    if longest >= MIN_INTEGRATED * edge_width:
        log_albedo = _integrate_outlines(log_intensity, outline, cloth)
        if not _leaks(log_albedo, outline, cloth):
            return (log_albedo - np.median(log_albedo[cloth])) * cloth, dilate_mask(outline, edge_width) & cloth
    filled = dilate_mask(dilate_mask(outline, FILL_DILATION * edge_width), -FILL_EROSION * edge_width) & cloth
    return np.zeros_like(log_intensity), filled


def _find_albedo_edges(log_intensity: Array, cloth: Mask, edge_width: float) -> tuple[Mask | None, float]:
    """Return the pixels on the outlines of flat prints, or None, and the longest outline's length in pixels."""
    dx, dy = central_differences(log_intensity)
    edge, step = _find_sharp_steps(log_intensity, dx, dy, edge_width)
    edge &= cloth
    parts = Components(dilate_mask(edge, LINK_RADIUS * edge_width), cloth)
    typical, constancy = _measure_steps(parts, edge, step)
    edge &= np.abs(step - typical[parts.labels]) < OUTLIER_TOLERANCE * step
    coherence, imbalance = _measure_directions(parts, edge, dx, dy)
    area, at_rim = parts.total(edge), parts.total(edge & ~dilate_mask(cloth, -RIM * edge_width))
    length, min_stripe = area / (2 * edge_width), MIN_STRIPE * cloth.sum() ** 0.5

    long = (length > min_stripe) & (constancy > STRIPE_CONSTANCY) & (at_rim < STRIPE_RIM_SHARE * area)
    closed = (imbalance < LOOP_IMBALANCE) & ((coherence < LOOP_COHERENCE) | long)
    closed &= (length > MIN_LOOP * edge_width) & (at_rim < LOOP_RIM_SHARE * area)
    if closed.any():
        seams = dilate_mask(find_seams(log_intensity, cloth, edge_width), SEAM_MARGIN * edge_width)
        closed &= parts.mean(edge, seams) < MAX_SEAM_SHARE
    stripe = long & (at_rim > 0)
    lettering = (
        (imbalance < LETTERING_IMBALANCE) & (length > MIN_LETTERING * edge_width) & (constancy > LETTERING_CONSTANCY)
    )
    chosen = (closed & ((constancy > LOOP_CONSTANCY) | lettering)) | (stripe & (stripe.sum() > 1))
    if not chosen.any():
        return None, 0.0
    # One albedo gives one step, which finds the other letters of a word and the other stripes.
    if length[chosen].sum() > min_stripe:
        same_step = np.abs(typical / np.median(step[chosen[parts.labels] & edge]) - 1) < STEP_TOLERANCE
        chosen |= same_step & (constancy > MATCH_CONSTANCY) & (length > MIN_MATCH * edge_width)
    return chosen[parts.labels] & edge, length[chosen].max()


def _measure_steps(parts: Components, edge: Mask, step: Array) -> tuple[Array, Array]:
    """Return each outline's robust mean step, and its constancy."""
    typical = parts.mean(edge, step)
    for tolerance in (2 * STEP_TOLERANCE, STEP_TOLERANCE):
        typical = parts.mean(edge & (np.abs(step - typical[parts.labels]) < tolerance * step), step)
    constant = edge & (np.abs(step - typical[parts.labels]) < STEP_TOLERANCE * step)
    return typical, parts.total(constant) / parts.total(edge).clip(1)


def _measure_directions(parts: Components, edge: Mask, dx: Array, dy: Array) -> tuple[Array, Array]:
    """Return each outline's coherence and imbalance, from 0 to 1."""
    energy = parts.total(edge, dx * dx + dy * dy)
    coherence = np.hypot(parts.total(edge, dx * dx - dy * dy), parts.total(edge, 2 * dx * dy)) / (energy + 1e-9)
    imbalance = np.hypot(parts.total(edge, dx), parts.total(edge, dy)) / (parts.total(edge, np.hypot(dx, dy)) + 1e-9)
    return coherence, imbalance


def _integrate_outlines(log_intensity: Array, outline: Mask, cloth: Mask) -> Array:
    """Return the field that has the image's gradient on the outlines, and none elsewhere."""
    steps, weights = [], []
    for a, b in GRID_EDGES:
        change, crossing = log_intensity[b] - log_intensity[a], outline[a] & outline[b]
        steps.append(change * crossing)
        weights.append(cloth[a] * cloth[b] * np.where(crossing, 1, MIN_LINK + 1 / (1 + (change / LINK_STEP) ** 2)))
    return PoissonSolver(weights[0], weights[1], 1e-7).solve(steps[0], steps[1], tolerance=1e-3)


def _leaks(log_albedo: Array, outline: Mask, cloth: Mask) -> bool:
    """Outlines that enclose nothing leave a slope all round them, whereas a print's albedo is flat."""
    change = np.hypot(*central_differences(log_albedo)) * dilate_mask(cloth, -2)
    return bool(change[~dilate_mask(outline, 1)].sum() > MAX_LEAK * change[outline].sum())


def _find_sharp_steps(log_intensity: Array, dx: Array, dy: Array, edge_width: float) -> tuple[Mask, Array]:
    """Return the pixels on a sudden step, and its height apart from the slope that it lies on."""
    steepness = np.hypot(dx, dy)
    y, x = np.nonzero(steepness > MIN_STEP / (MAX_STEP_WIDTH * edge_width))
    edge, step = np.zeros(log_intensity.shape, bool), np.zeros_like(log_intensity)
    for first in range(0, len(x), REMAP_LIMIT):
        at = y[first : first + REMAP_LIMIT], x[first : first + REMAP_LIMIT]
        points, uphill = np.dstack(at[::-1]), np.dstack([dx[at], dy[at]]) / steepness[at][:, None]
        probes = ((points + distance * edge_width * uphill).astype(np.float32) for distance in PROBES)
        far_low, low, high, far_high = (
            cv2.remap(log_intensity, probe, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)[0]
            for probe in probes
        )
        before, after = low - far_low, far_high - high
        slope = np.where(np.abs(before) < np.abs(after), before, after)
        step[at] = high - low - 2 * slope
        edge[at] = (
            (step[at] > MIN_STEP)
            & (np.maximum(before, after) < MAX_SIDE_SLOPE * step[at])
            & (steepness[at] * edge_width > MIN_STEEPNESS * step[at])
        )
    return edge, step
