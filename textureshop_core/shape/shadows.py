"""Shadows that something else casts on a garment. They belong to its shading, but say nothing of its shape.

Such a shadow is a region whose brightness steps down by the same ratio all round, whatever folds its outline crosses.
A minimum cut finds the region, for each of several ratios, whose lifting leaves the picture smoothest.
"""

from typing import Any

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask
from ..imaging.components import Components
from ..imaging.mincut import min_cut
from ..imaging.resample import blur, central_differences, dilate_mask, inpaint_pull_push, resize, scaled_shape

SIZE = 110  # the root of the garment's area, in pixels, at which it is studied
SPAN = 4  # in pixels: steps are measured over this, which holds a soft edge
DEPTHS = (0.45, 0.75, 1.15)  # in log brightness
OUTLINE_COST = 0.12  # of the depth, for each step that crosses the outline
EXPLAINED = 0.55  # the share of the depth by which lifting must calm those steps
THINNEST, SMALLEST = 5, 0.08  # in pixels either side of its middle, and of the garment: less is a fold's own shade
CROSSING = 0.42  # the share of the slope beside an outline that must run along it
STEPS = 200  # capacities are whole numbers


def without_cast_shadows(level: Array, solid: Mask) -> Array:
    """Return log brightness with such shadows lifted."""
    shape = scaled_shape(solid.shape, min(1.0, SIZE / max(solid.sum(), solid.size / 4) ** 0.5))
    small, cloth = resize(level, shape), resize(solid, shape) > 0.99
    if min(shape) < 8 * SPAN or not cloth.any():
        return level
    shadow, _ = max((_shadows(small, cloth, depth) for depth in DEPTHS), key=lambda found: found[1])
    if not shadow.any():
        return level
    soft = inpaint_pull_push(shadow.astype(np.float32), cloth)
    edge = dilate_mask(soft > 0.5, SPAN / 2 + 0.5) & dilate_mask(soft <= 0.5, SPAN / 2 + 0.5)
    inner, outer = (inpaint_pull_push(small, cloth & ~edge & side) for side in (shadow, ~shadow))
    depth = np.median((outer - inner)[edge & cloth])
    return inpaint_pull_push(
        level + np.float32(depth) * (resize(soft, solid.shape) > 0.5), resize(~edge, solid.shape) > 0.5
    )


def _shadows(level: Array, cloth: Mask, depth: float) -> tuple[Mask, float]:
    """Return the shadows of about this depth, and how much lifting them calms the picture."""
    number = np.arange(level.size).reshape(level.shape)
    pairs: list[tuple[Any, Any]] = [(np.s_[:, :-SPAN], np.s_[:, SPAN:]), (np.s_[:-SPAN], np.s_[SPAN:]), *GRID_EDGES]
    start, end = (
        np.concatenate([number[ends[side]][cloth[ends[0]] & cloth[ends[1]]] for ends in pairs]) for side in (0, 1)
    )
    near = np.isin(end - start, (1, level.shape[1]))
    step = level.ravel()[end] - level.ravel()[start]
    # What a step gains in size if only its start, or only its end, is lifted. Neighbours only keep the region whole.
    costs = [
        np.where(near, 0.15 * depth, np.abs(step + sign * depth) - np.abs(step) + OUTLINE_COST * depth)
        for sign in (-1, 1)
    ]
    shift = np.minimum(costs[0], 0) - np.minimum(costs[1], 0)
    supply = np.bincount(end, shift, level.size) - np.bincount(start, shift, level.size) - 0.004 * depth
    forward, backward, supply = (
        np.rint(STEPS * part).astype(np.int32) for part in (costs[0] - shift, costs[1] + shift, supply)
    )
    lifted = min_cut(start, end, forward.clip(0), backward.clip(0), supply)
    parts, found, calming = Components(lifted.reshape(level.shape) & cloth, cloth), np.zeros_like(cloth), 0.0
    for label in np.flatnonzero(parts.total(parts.region) > SMALLEST * cloth.sum()):
        region = parts.labels == label
        leaving, entering = (region.ravel()[a] & ~region.ravel()[b] & ~near for a, b in ((start, end), (end, start)))
        gains = OUTLINE_COST * depth - np.concatenate([costs[0][leaving], costs[1][entering]])
        # What hugs the outline is the body's own shaded side.
        thick = (
            dilate_mask(dilate_mask(region, -THINNEST), THINNEST)[region].mean() > 0.7
            and dilate_mask(cloth, -2 * THINNEST)[region].mean() > 0.45
        )
        if len(gains) and gains.mean() > EXPLAINED * depth and thick and _is_crossed(level, region, cloth):
            found, calming = found | region, calming + float(gains.sum())
    return found, calming


def _is_crossed(level: Array, region: Mask, cloth: Mask) -> bool:
    """The dark side of a long fold has a steady edge too, but the brightness beside it changes only across it."""
    beside = (
        dilate_mask(region, 8)
        & dilate_mask(~region & cloth, 8)
        & ~(dilate_mask(region, 3) & dilate_mask(~region & cloth, 3))
        & dilate_mask(cloth, -2)
    )
    (dx, dy), (ax, ay) = (
        central_differences(level),
        central_differences(blur(inpaint_pull_push(region.astype(np.float32), cloth), 4.0)),
    )
    along = np.abs(dx * ay - dy * ax) / (np.hypot(ax, ay) + 1e-6)
    return bool(along[beside].sum() > CROSSING * np.hypot(dx, dy)[beside].sum())
