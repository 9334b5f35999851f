"""What the seams of `patches` cost on a ball, measured from the coordinates alone."""

import numpy as np

from textureshop_core.imaging.arrays import Array, Image
from textureshop_core.imaging.resample import interpolate_at, resize
from textureshop_core.surface.flattening import flatten
from textureshop_core.surface.guide import find_panels
from textureshop_core.surface.patches import lay_patches
from textureshop_core.synthesis.matching import perceptual_colours

SWATCH_SIDE = 170  # in grid pixels, about as Retexture lays it


def seam_costs(swatch: Image, seed: int, side: int = 300) -> tuple[float, float]:
    """Return the mean cost of a link on a seam, without feature matching and with it."""
    y, x = (np.indices((side, side), np.float32) / side - 0.5) * 1.2
    normals, inside = np.dstack([x, y, np.sqrt(1 - x * x - y * y)]), np.ones((side, side), bool)
    panels, source = find_panels(inside), resize(swatch, (SWATCH_SIDE, SWATCH_SIDE))
    turn = flatten(normals, panels).turn
    plain, matched = (
        _mean_cost(
            perceptual_colours(source),
            lay_patches(
                normals, inside, panels.sewn, turn, source, repeats=False, zoom=1, width=45, seed=seed, match=match
            ).uv,
        )
        for match in (False, True)
    )
    return plain, matched


def _mean_cost(colours: Image, uv: Array) -> float:
    """Kwatra et al.'s cost: at each end of a link, the difference between what the two patches would show there."""
    costs = []
    for rows in (uv, uv.swapaxes(0, 1)):
        steps = np.diff(rows, axis=1)
        broken = np.abs(steps).max(2) > 3
        seam = broken[:, 1:-1] & ~broken[:, :-2] & ~broken[:, 2:]
        first, second = rows[:, 1:-2], rows[:, 2:-1]
        ends = ((first + steps[:, :-2], second), (first, second - steps[:, 2:]))
        costs.append(
            sum(
                np.linalg.norm(interpolate_at(colours, one) - interpolate_at(colours, other), axis=2)
                for one, other in ends
            )[seam]
        )
    return float(np.concatenate(costs).mean())
