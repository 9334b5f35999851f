"""Edges where cloth lies over cloth, and how much fabric each hides.

Such an edge is a long, sharp step of brightness whose dark side is darkest right under the lip. The edge of a cast
shadow is a step too, but its dark side stays dark.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask
from ..imaging.resample import blur, central_differences, dilate_mask, pixel_grid, smoothstep
from .stripes import complex_blur, gradient_of, half_angle, streaked, unit_length
from .swags import swag_slopes

STEP = (0.16, 0.9)  # log contrast across an edge: from the faintest lip to a full overhang
FAINTEST = 0.07  # the contrast down to which an edge is followed, to measure its length
LAYER_STEP = 0.1, 0.32  # across a long edge: from where a break in the pattern would look causeless, to a plain hem
LENGTH = 0.05, 0.2  # of the garment's size: from a wrinkle, which hides nothing, to a fold
LAYER_LENGTH = 0.14, 0.3  # and from a fold to the edge of a layer that hangs free
FLOW_SIGMA, STREAK = 3.0, 5.0  # in pixels: over which an edge's direction is read, and its shading averaged along it
MOST_HIDDEN = 0.025  # of the garment's size
SLIP = 0.02  # of the garment's size: how far such a layer hangs down. Without it rows cross an upright edge unbroken
SLIP_REACH = 0.12  # of the garment's size: rows regain their level over this, or pleats would add up to a slant
CROWD = 0.04, 0.08  # over this share of the size, edges that cover more than this share of the cloth divide one slip
ONE_SIDED = 0.3, 0.9  # how well neighbouring edges agree on their lit side, from a line to a lip
ROLL = 0.8  # in pixels: the sigma over which the fabric turns under a lip. A bare jump shows the grid's stairs
HOLD = 0.25  # how firmly the two sides keep to that amount, beside 1 for whole cloth


@dataclass(frozen=True)
class Overhangs:
    """For the links across and down: the fabric `hidden` there, as complex u + iv, and how firmly they `hold`."""

    hidden: tuple[Array, Array]
    hold: tuple[Array, Array]


def find_overhangs(
    level: Array,
    inside: Mask,
    normals: Array,
    amount: float = 1.0,
    *,
    exact: bool = False,
    body: Mask | None = None,
) -> Overhangs:
    """Find the overhangs in log shading. `amount` scales the fabric that they hide.

    `exact` normals, which did not come from this shading, can tell an overhang from a steep slope in shadow.
    Otherwise, given the bool mask of a garment's `body`, rows also slip at the edges of layers and sink in its swags.
    """
    size, sharp = float(inside.sum()) ** 0.5, _along_edges(blur(level, 0.7))
    dx, dy = central_differences(sharp)
    steepness = np.hypot(dx, dy)
    toward_light, grid = np.dstack([dx, dy]) / (steepness[..., None] + 1e-9), pixel_grid(level.shape)

    def along(values: Array, distance: float) -> Array:
        return cv2.remap(
            values, grid + distance * toward_light, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
        )

    under, lip = along(sharp, -1.5), along(sharp, 1.5)
    step = lip - under
    sudden = step > 0.55 * (along(sharp, 5) - np.minimum(under, along(sharp, -3)))
    recovers = np.maximum(along(sharp, -4), along(sharp, -8)) - under > 0.1 * step
    # A thin dark line has two steps. The lip is the steeper one.
    steeper = steepness >= np.maximum(along(steepness, -2), along(steepness, -3))
    edge = dilate_mask(inside, -2) & (step > FAINTEST) & sudden & recovers & steeper
    _, labels, stats, _ = cv2.connectedComponentsWithStats(edge.astype(np.uint8))
    length = (np.hypot(stats[:, 2], stats[:, 3]) / max(size, 1.0)).astype(np.float32)[labels]
    edge &= length > LENGTH[0]

    # A lip rolls away toward the dark side. What lies beyond the edge of a shadow does not.
    lean = np.ascontiguousarray(normals[..., :2])

    def rolling(distance: float) -> Array:
        return -np.einsum("hwk,hwk->hw", along(lean, distance), toward_light)

    belief = (
        smoothstep(rolling(1.5) - rolling(-2.0), 0.0, 0.4)
        if exact
        else 0.2 + 0.8 * smoothstep(rolling(1.5), -0.05, 0.25)
    )

    # The shift fades in along the edge, since cloth cannot tear.
    reach = max(1.5, 0.012 * size)
    density = blur(edge, reach)
    taper = smoothstep(density * reach, 0.25, 0.75) / (density + 1e-6)
    depth = edge * belief * (0.3 * (step > STEP[0]) + 0.7 * smoothstep(step, *STEP)) * smoothstep(length, *LENGTH)
    heading = blur(dx * edge, 1.5) + 1j * blur(dy * edge, 1.5)
    shift = amount * size * MOST_HIDDEN * taper * blur(depth, reach) * heading / (np.abs(heading) + 1e-9)
    slip, sinking = np.zeros_like(taper), np.zeros_like(taper)
    if body is not None and not exact:
        layers = edge * smoothstep(length, *LAYER_LENGTH) * smoothstep(step, *LAYER_STEP)
        slip = amount * taper * _slip(layers, toward_light[..., 0], reach, size)
        sinking = min(amount, 1.0) * swag_slopes(level, body)
    # Exactly one link on each way across an edge changes side: the one at its inflection.
    side = (lip + under < 2 * sharp).astype(np.float32)
    hidden, hold = [], []
    for a, b in GRID_EDGES:
        crossing = (side[b] - side[a]) * (edge[a] | edge[b])
        crossing *= crossing * (sharp[b] - sharp[a]) > 0
        hidden.append(_rolled(crossing * (shift[a] + shift[b]) / 2, crossing * (slip[a] + slip[b]) / 2, size))
        hold.append(np.where((crossing != 0) & (belief[a] + belief[b] > 0.5), np.float32(HOLD), np.float32(1)))
    return Overhangs((hidden[0] - 1j * sinking[:, 1:], hidden[1]), (hold[0], hold[1]))


def _slip(layers: Array, lit_side: Array, reach: float, size: float) -> Array:
    """Return how far the lips of layers hang down, in pixels, blurred by `reach`.

    `layers` (H, W) is up to 1 on their edges, and `lit_side` is the x of the unit vector across each edge.
    """
    upright = blur(layers * np.abs(lit_side), reach)
    # The two sides of a thin line would slip opposite ways, and put a tooth in each row.
    one_sided = smoothstep(np.abs(blur(layers * lit_side, reach)) / (upright + 1e-6), *ONE_SIDED)
    return SLIP * size * upright * one_sided / (blur(layers, CROWD[0] * size) / CROWD[1]).clip(1)


def _rolled(shift: Array, slip: Array, size: float) -> Array:
    """Return the complex fabric that links hide, from what each one's edge hides and how far its lip hangs down."""
    if not shift.size:
        return shift.astype(np.complex64)
    return complex_blur(shift - 1j * (slip - blur(slip, SLIP_REACH * size)), ROLL)


def _along_edges(level: Array) -> Array:
    """Average log shading (H, W) along its edges, so that noise neither breaks one nor swaps its sides."""
    across = half_angle(unit_length(complex_blur(gradient_of(level) ** 2, FLOW_SIGMA)))
    return streaked(level, np.complex64(1j * STREAK) * across)
