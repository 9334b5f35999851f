"""Edges where cloth lies over cloth, and how much fabric each hides.

Such an edge is a long, sharp step of brightness whose dark side is darkest right under the lip. The edge of a cast
shadow is a step too, but its dark side stays dark.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import LINKS, Array, Mask
from ..imaging.resample import blur, grow, pixel_grid, ramp, slopes

STEP = (0.16, 0.9)  # log contrast across an edge: from the faintest lip to a full overhang
SHORTEST = 0.07  # of the garment's size
MOST_HIDDEN = 0.025  # of the garment's size
HOLD = 0.25  # how firmly the two sides keep to that amount, beside 1 for whole cloth


@dataclass(frozen=True)
class Overhangs:
    """For the links across and down: the fabric `hidden` there, as complex u + iv, and how firmly they `hold`."""

    hidden: tuple[Array, Array]
    hold: tuple[Array, Array]


def find_overhangs(
    level: Array, inside: Mask, normals: Array, amount: float = 1.0, *, exact: bool = False
) -> Overhangs:
    """Find the overhangs in log shading. `amount` scales the fabric that they hide.

    `exact` normals, which did not come from this shading, can tell an overhang from a steep slope in shadow.
    """
    size, sharp = float(inside.sum()) ** 0.5, blur(level, 0.7)
    dx, dy = slopes(sharp)
    steepness = np.hypot(dx, dy)
    toward_light, grid = np.dstack([dx, dy]) / (steepness[..., None] + 1e-9), pixel_grid(level.shape)

    def along(values: Array, distance: float) -> Array:
        return cv2.remap(values, grid + distance * toward_light, None, cv2.INTER_LINEAR,
                         borderMode=cv2.BORDER_REPLICATE)

    under, lip = along(sharp, -1.5), along(sharp, 1.5)
    step = lip - under
    sudden = step > 0.55 * (along(sharp, 5) - np.minimum(under, along(sharp, -3)))
    recovers = np.maximum(along(sharp, -4), along(sharp, -8)) - under > 0.1 * step
    # A thin dark line has two steps. The lip is the steeper one.
    steeper = steepness >= np.maximum(along(steepness, -2), along(steepness, -3))
    edge = grow(inside, -2) & (step > STEP[0]) & sudden & recovers & steeper
    _, labels, stats, _ = cv2.connectedComponentsWithStats(edge.astype(np.uint8))
    edge &= (np.hypot(stats[:, 2], stats[:, 3]) > SHORTEST * size)[labels]

    # A lip rolls away toward the dark side. What lies beyond the edge of a shadow does not.
    rolling, beneath = (-(along(normals, distance)[..., :2] * toward_light).sum(2) for distance in (1.5, -2.0))
    belief = ramp(rolling - beneath, 0.0, 0.4) if exact else 0.2 + 0.8 * ramp(rolling, -0.05, 0.25)

    # The shift fades in along the edge, since cloth cannot tear.
    reach = max(1.5, 0.012 * size)
    density = blur(edge, reach)
    depth = (
        blur(edge * belief * (0.3 + 0.7 * ramp(step, *STEP)), reach)
        / (density + 1e-6)
        * ramp(density * reach, 0.25, 0.75)
    )
    heading = blur(dx * edge, 1.5) + 1j * blur(dy * edge, 1.5)
    shift = amount * MOST_HIDDEN * size * depth * heading / (np.abs(heading) + 1e-9)
    # Exactly one link on each way across an edge changes side: the one at its inflection.
    side = (lip + under < 2 * sharp).astype(np.float32)
    hidden, hold = [], []
    for a, b in LINKS:
        crossing = (side[b] - side[a]) * (edge[a] | edge[b])
        crossing *= crossing * (sharp[b] - sharp[a]) > 0
        hidden.append((crossing * (shift[a] + shift[b]) / 2).astype(np.complex64))
        hold.append(np.where((crossing != 0) & (belief[a] + belief[b] > 0.5), np.float32(HOLD), np.float32(1)))
    return Overhangs((hidden[0], hidden[1]), (hold[0], hold[1]))
