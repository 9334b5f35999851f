"""The long edges at which one layer of a garment ends over another, and the break that each makes in a pattern.

Each edge is traced as one smooth curve, and the fabric is dislocated along it by one amount. Read pixel by pixel, a
thin edge changes its lit side on the way, and the shifts cancel. Lengths are shares of the garment's size.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.curves import long_axis, offsets_from, sample_at, smooth_curve, unit_tangents
from ..imaging.resample import blur, distance_inside, smoothstep

LENGTH = 0.13, 0.24  # from a fold, which hides little, to the edge of a layer that hangs free
CONTRAST = 0.12, 0.24  # its mean log step: from where a break in the pattern would look causeless, to a plain hem
SLANT = 0.12, 0.3  # the mean sine of its angle to the rows. A break along them only looks like an uneven stripe
MIN_STRENGTH = 0.25  # of a full break; a smaller one looks like a flaw in the print
MOST_EDGES = 6  # the longest are traced
SPACING, STIFFNESS = 3, 2.0  # pixels between a curve's points, and how many of those its smoothing spans
MIN_POINTS = 6
MAX_SCATTER = 2.0  # in pixels, of an edge about its curve. More is a fork or a bundle of folds
SLIP = 0.022  # how far rows break: about a third of a bold stripe's repeat
HIDDEN = 0.016  # how far columns break at an upright edge
REACH = 0.22  # the fabric regains its place over this distance, or pleats would add up to a slant
TAPER = 0.1  # the break closes over this length toward an end, since cloth cannot tear
OPEN_END = 0.04  # unless the end is this near the outline
LEVEL = 0.4  # the sine of the slant from upright, past which the cloth above an edge is taken to hide that below
OVERLAY = 0.5, 0.8  # the length from a fold to the slanting hem of an overlay, which is cut on its own grain
OVERLAY_TURN = 0.3  # how far its rows turn toward that hem
CROWD_SIGMA, CROWDED = 0.04, (0.1, 0.2)  # the share of the cloth round it that edges cover, from a layer to gathers


def measure_gathers(edges: Mask, size: float) -> Array:
    """Return (H, W) from 0 to 1: how surely the edges in a bool mask lie so close that the cloth is gathered."""
    return smoothstep(blur(edges, CROWD_SIGMA * size), *CROWDED)


def dislocate_layers(edges: Mask, step: Array, toward_light: Array, gathers: Array, inside: Mask) -> Array:
    """Return the shift of the fabric that breaks a pattern at each long edge.

    Args:
        edges: (H, W) bool mask of occlusion boundaries.
        step: (H, W) the log contrast across them.
        toward_light: (H, W) complex unit vectors, across them to the brighter side.
        gathers: (H, W) from `measure_gathers`.
        inside: (H, W) bool mask of the garment.

    Returns:
        (H, W) complex u + iv in pixels, which is smooth except across those edges.
    """
    size, shift = float(inside.sum()) ** 0.5, np.zeros(inside.shape, np.complex64)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(edges.astype(np.uint8))
    lengths = np.hypot(stats[1:, 2], stats[1:, 3]) / max(size, 1.0)
    longest = [index for index in np.argsort(-lengths, kind="stable")[:MOST_EDGES] if lengths[index] > LENGTH[0]]
    if not longest:
        return shift
    depth = distance_inside(np.pad(inside, 1))[1:-1, 1:-1]
    for index in longest:
        edge = np.nonzero(labels == index + 1)
        strength = smoothstep(lengths[index], *LENGTH) * smoothstep(step[edge].mean(), *CONTRAST)
        strength *= (1 - gathers[edge].mean()) * smoothstep(np.abs(toward_light[edge].real).mean(), *SLANT)
        strength *= depth[edge].mean() > OPEN_END * size  # along the outline there is only a rim of light
        if strength > MIN_STRENGTH and (curve := _trace(edge[1] + 1j * edge[0])) is not None:
            box = Box(*stats[index + 1, :4].tolist()).grown(round(REACH * size)).within(Box.of(edges))
            is_open = sample_at(depth, curve[[0, -1]]) < OPEN_END * size
            jump = strength * size * _jump(curve, complex(toward_light[edge].mean()))
            field, height = _dislocation(curve - complex(box.x, box.y), is_open, box, size)
            turn = OVERLAY_TURN * strength * smoothstep(lengths[index], *OVERLAY)
            chord = (curve[-1] - curve[0]) / abs(curve[-1] - curve[0])
            above = (-2 * np.sign(chord.real) * field).clip(0) * (abs(chord.real) > LEVEL)
            shift[box.slices] += jump * field - 1j * turn * above * height
    return shift


def _trace(points: Array) -> Array | None:
    """Return the smooth curve through an edge's points (N,), or None if they lie on no one curve."""
    axis = long_axis(points)[0]
    along = (points / axis).real
    bins = ((along - along.min()) // SPACING).astype(int)
    counts = np.bincount(bins)
    if len(counts) < MIN_POINTS:
        return None
    means = (np.bincount(bins, points.real) + 1j * np.bincount(bins, points.imag)) / counts
    curve = smooth_curve(means, STIFFNESS)
    scatter = ((points - curve[bins]) / unit_tangents(curve)[bins]).imag.std()
    return curve if scatter < MAX_SCATTER else None


def _jump(curve: Array, toward_light: complex) -> complex:
    """Return the fabric that is skipped in crossing a curve to its right-hand side, in the garment's size."""
    normal = 1j * (curve[-1] - curve[0]) / abs(curve[-1] - curve[0])
    # At an upright edge the lit side is the upper layer, and hangs lower.
    downward = normal.imag if abs(normal.imag) > LEVEL else -(toward_light / normal).real
    return complex(HIDDEN * normal.real, np.copysign(SLIP, downward))


def _dislocation(curve: Array, is_open: Array, box: Box, size: float) -> tuple[Array, Array]:
    """Return a field on `box` that steps by 1 across a curve and fades away from it, and the y of the curve nearby.

    That is measured from the curve's mean height. `is_open` (2,) is for its ends.
    """
    # An open end is continued to the outline.
    tangents, beyond = unit_tangents(curve), np.arange(SPACING, 2 * OPEN_END * size, SPACING)
    before, after = (beyond if free else beyond[:0] for free in is_open)
    curve = np.concatenate([curve[0] - tangents[0] * before[::-1], curve, curve[-1] + tangents[-1] * after])
    nearest, offsets = offsets_from(curve, (box.height, box.width))
    along = np.concatenate([[0], np.abs(np.diff(curve)).cumsum()])
    position = along[nearest] + offsets.real
    taper = np.ones(nearest.shape, np.float32)
    for from_end, free in zip((position, along[-1] - position), is_open, strict=True):
        taper *= smoothstep(from_end, *((-OPEN_END * size, 0) if free else (0, TAPER * size)))
    # Inside a bend the nearest point leaps from one arm to the other, which the blur hides.
    field = np.sign(offsets.imag) / 2 * blur(taper * smoothstep(np.abs(offsets), REACH * size, 0), SPACING)
    return field, blur((curve.imag - curve.imag.mean()).astype(np.float32)[nearest], SPACING)
