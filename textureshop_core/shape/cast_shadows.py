"""Removes the shadows that something else casts on a garment, since they say nothing of its shape.

Such a shadow is a region whose brightness steps down by the same ratio all round, whatever folds its outline crosses.
A minimum cut finds the region, for each of several ratios, whose brightening leaves the picture smoothest.
"""

from typing import Any

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask
from ..imaging.components import Components
from ..imaging.mincut import min_cut
from ..imaging.resample import blur, central_differences, dilate_mask, inpaint_pull_push, resize, scaled_shape

WORKING_SIZE = 110  # the garment's size, in pixels, on the working grid
SPAN = 4  # in pixels: steps are measured over this, which holds a soft edge
DEPTHS = (0.45, 0.75, 1.15)  # in log intensity
OUTLINE_COST = 0.12  # of the depth, for each step that crosses the outline
EXPLAINED = 0.55  # the share of the depth by which brightening must shrink those steps
MIN_RADIUS, MIN_AREA = 5, 0.08  # in pixels either side of its middle, and of the garment: less is a fold's own shade
CROSSING = 0.42  # the share of the slope beside an outline that must run along it
CAPACITY_SCALE = 200  # capacities are whole numbers; more rounds the costs less
SMOOTHNESS_COST, AREA_COST = 0.15, 0.004  # of the depth, for each pixel of outline and of area: more gives fewer specks
MIN_THICK_SHARE = 0.7  # of a shadow, that must be at least MIN_RADIUS thick
MIN_INTERIOR_SHARE = 0.45  # and that must be clear of the outline
FLANK = 3, 8  # in pixels from a shadow's outline: the band in which folds are seen to cross it
OUTLINE_SIGMA = 4.0  # in pixels: over which the outline's direction is read


def remove_cast_shadows(log_shading: Array, solid: Mask) -> Array:
    """Brighten large cast shadows to match the cloth round them.

    Args:
        log_shading: (H, W).
        solid: (H, W) bool, the garment.

    Returns:
        (H, W) log shading, with the penumbras inpainted; the input itself if there is no such shadow.
    """
    shape = scaled_shape(solid.shape, min(1.0, WORKING_SIZE / max(solid.sum(), solid.size / 4) ** 0.5))
    small, cloth = resize(log_shading, shape), resize(solid, shape) > 0.99
    if min(shape) < 8 * SPAN or not cloth.any():
        return log_shading
    shadow, _ = max((_find_shadows(small, cloth, depth) for depth in DEPTHS), key=lambda found: found[1])
    if not shadow.any():
        return log_shading
    soft = inpaint_pull_push(shadow.astype(np.float32), cloth)
    edge = dilate_mask(soft > 0.5, SPAN / 2 + 0.5) & dilate_mask(soft <= 0.5, SPAN / 2 + 0.5)
    inner, outer = (inpaint_pull_push(small, cloth & ~edge & side) for side in (shadow, ~shadow))
    depth = np.median((outer - inner)[edge & cloth])
    return inpaint_pull_push(
        log_shading + np.float32(depth) * (resize(soft, solid.shape) > 0.5), resize(~edge, solid.shape) > 0.5
    )


def _find_shadows(log_shading: Array, cloth: Mask, depth: float) -> tuple[Mask, float]:
    """Return the shadows of about this depth, and how much smoother the picture is without them."""
    number = np.arange(log_shading.size).reshape(log_shading.shape)
    pairs: list[tuple[Any, Any]] = [(np.s_[:, :-SPAN], np.s_[:, SPAN:]), (np.s_[:-SPAN], np.s_[SPAN:]), *GRID_EDGES]
    start, end = (
        np.concatenate([number[ends[side]][cloth[ends[0]] & cloth[ends[1]]] for ends in pairs]) for side in (0, 1)
    )
    near = np.isin(end - start, (1, log_shading.shape[1]))
    step = log_shading.ravel()[end] - log_shading.ravel()[start]
    # What a step gains in size if only its start, or only its end, is lifted. Neighbours only keep the region whole.
    costs = [
        np.where(near, SMOOTHNESS_COST * depth, np.abs(step + sign * depth) - np.abs(step) + OUTLINE_COST * depth)
        for sign in (-1, 1)
    ]
    shift = np.minimum(costs[0], 0) - np.minimum(costs[1], 0)
    supply = np.bincount(end, shift, log_shading.size) - np.bincount(start, shift, log_shading.size) - AREA_COST * depth
    forward, backward, supply = (
        np.rint(CAPACITY_SCALE * part).astype(np.int32) for part in (costs[0] - shift, costs[1] + shift, supply)
    )
    shadowed = min_cut(start, end, forward.clip(0), backward.clip(0), supply)
    parts, found, score = Components(shadowed.reshape(log_shading.shape) & cloth, cloth), np.zeros_like(cloth), 0.0
    for label in np.flatnonzero(parts.total(parts.region) > MIN_AREA * cloth.sum()):
        region = parts.labels == label
        leaving, entering = (region.ravel()[a] & ~region.ravel()[b] & ~near for a, b in ((start, end), (end, start)))
        gains = OUTLINE_COST * depth - np.concatenate([costs[0][leaving], costs[1][entering]])
        # What hugs the outline is the body's own shaded side.
        thick = (
            dilate_mask(dilate_mask(region, -MIN_RADIUS), MIN_RADIUS)[region].mean() > MIN_THICK_SHARE
            and dilate_mask(cloth, -2 * MIN_RADIUS)[region].mean() > MIN_INTERIOR_SHARE
        )
        if len(gains) and gains.mean() > EXPLAINED * depth and thick and _is_crossed(log_shading, region, cloth):
            found, score = found | region, score + float(gains.sum())
    return found, score


def _is_crossed(log_shading: Array, region: Mask, cloth: Mask) -> bool:
    """Return whether folds cross the region's outline. Beside a fold's own dark side, none do."""
    inner, outer = (dilate_mask(region, radius) & dilate_mask(~region & cloth, radius) for radius in FLANK)
    beside = outer & ~inner & dilate_mask(cloth, -2)
    dx, dy = central_differences(log_shading)
    ax, ay = central_differences(blur(inpaint_pull_push(region.astype(np.float32), cloth), OUTLINE_SIGMA))
    along = np.abs(dx * ay - dy * ax) / (np.hypot(ax, ay) + 1e-6)
    return bool(along[beside].sum() > CROSSING * np.hypot(dx, dy)[beside].sum())
