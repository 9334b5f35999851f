"""Grainlines: the way that a cutter lays each panel on the fabric, where the panel's outline shows it.

The network reads the grain from the cloth's look, and errs on poses and cuts that its renders lack. Directions in the
picture are complex, x + iy. A panel's `slopes` (2, N) are the gradients of u and of v at its N pixels.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.curves import long_axis, points_of
from ..imaging.resample import blur, central_differences, dilate_mask, distance_inside, smoothstep
from .kinds import COLLARS, SLEEVES, PanelKind
from .neck import has_shirt_collar

LONG_SLEEVE = 1.4, 1.9  # length over width, from a sleeve whose outline shows no direction to one whose outline does
MAX_AXIS_ANGLE = np.radians(55)  # between its long axis and its grain; past this it is a cap sleeve, wider than long
MAX_SLEEVE_SKEW = np.radians(8)  # of a long sleeve's mean grain from its centre line
# Of the grain at any point from that, in a short sleeve and a long one. Less straightens rows that go round an arm.
MAX_SLEEVE_BEND = np.radians([45, 28])
MAX_CENTRE_SLOPE = 1.0  # of a sleeve's centre line against its long axis
CUFF_REACH = 0.1  # of the garment's size: the end of the sleeve, whose grain a cuff takes
BAND_SIGMA = 0.015  # of the garment's size: steadies the direction across a neckband
# Shares of a skirt's height: where its sides begin, and the least and most at which its widest row ends them.
SKIRT_SIDES = 0.05, 0.3, 0.6
MAX_SIDE_ERROR = 0.02  # of that height: a side that is less straight is hidden by something
FLARE = 0.25, 0.7  # radians between the sides, from a straight skirt to one that is cut as a fan
FLARE_SHARE = 0.8  # how far the grain then turns toward that fan's
MIN_ROWS = 8  # of pixels, for a line to be fitted


def follow_grainlines(right: Array, down: Array, kinds: Array) -> tuple[Array, Array]:
    """Turn the fabric in sleeves, skirts, cuffs and collars to the way that those are cut.

    Args:
        right: (H, W) complex u + iv, the fabric that a pixel's step to the right covers.
        down: the same for a step downward.
        kinds: (H, W) each pixel's `PanelKind`.

    Returns:
        The new steps right and down.
    """
    slopes = np.stack([right.real + 1j * down.real, right.imag + 1j * down.imag])
    size, is_shirt = float(np.count_nonzero(kinds)) ** 0.5, has_shirt_collar(kinds)
    for sleeve in (kinds == kind for kind in SLEEVES if kind in kinds):
        slopes[:, sleeve] = _along_sleeve(slopes[:, sleeve], points_of(sleeve))
    if (skirt := kinds == PanelKind.SKIRT).any():
        slopes[:, skirt] = _fanned(slopes[:, skirt], skirt)

    # Along a shirt's collar and cuffs the fabric's columns run, and along a knit's bands its rows. A lone cuff
    # follows its sleeve, to match the one that was missed.
    count, cuffs = cv2.connectedComponents((kinds == PanelKind.CUFF).astype(np.uint8))
    for cuff in (cuffs == number for number in range(1, count)):
        end = cuff | (dilate_mask(cuff, CUFF_REACH * size) & np.isin(kinds, SLEEVES))
        slopes[:, cuff] = _flat(slopes[1, end].mean() * (1j if is_shirt and cuffs.max() > 1 else 1))
    if is_shirt:
        for leaf in (kinds == kind for kind in COLLARS if kind in kinds):
            axis = long_axis(points_of(leaf))[0]
            slopes[:, leaf] = _flat(axis * np.copysign(1, axis.imag))
        slopes[:, kinds == PanelKind.NECKBAND] = _flat(1)
    elif PanelKind.INSIDE in kinds and PanelKind.NECKBAND in kinds and PanelKind.BODY in kinds:
        slopes[:, kinds == PanelKind.NECKBAND] = _flat(_across_band(kinds, size))
    slopes[:, kinds == PanelKind.INSIDE] = _flat(1j)
    return slopes[0].real + 1j * slopes[1].real, slopes[0].imag + 1j * slopes[1].imag


def _flat(downward: Array | complex) -> Array:
    """Return the slopes of cloth that faces the viewer, and whose v grows in this direction."""
    return np.exp(1j * np.angle(downward)) * np.array([[-1j], [1]])


def _along_sleeve(slopes: Array, points: Array) -> Array:
    """Return a sleeve's slopes, held near its centre line if it is long, and else near their own mean.

    Round the opening of a raised sleeve the network turns rows full circle, and stripes would close into a bull's-eye.
    """
    mean, (axis, elongation) = np.exp(1j * np.angle(slopes[1].sum())), long_axis(points)
    length, grain = float(smoothstep(np.array(elongation), *LONG_SLEEVE)), np.full(len(points), mean)
    if abs((axis / mean).real) < np.cos(MAX_AXIS_ANGLE) or len(points) < MIN_ROWS**2:
        length = 0.0
    if length > 0:
        axis *= np.copysign(1, (axis / mean).real)
        local = (points - points.mean()) / axis
        slope = np.polynomial.Polynomial.fit(local.real, local.imag, 2).deriv()(local.real)
        centre = axis * np.exp(1j * np.arctan(slope.clip(-MAX_CENTRE_SLOPE, MAX_CENTRE_SLOPE)))
        skew = np.angle((slopes[1] / centre).sum())
        slopes = slopes * np.exp(-1j * length * (skew - skew.clip(-MAX_SLEEVE_SKEW, MAX_SLEEVE_SKEW)))
        grain = mean * np.exp(1j * length * np.angle(centre / mean))
    wanted, bend = _flat(grain), np.interp(length, (0, 1), MAX_SLEEVE_BEND)
    return np.abs(slopes) * wanted * np.exp(1j * np.angle(slopes / wanted).clip(-bend, bend))


def _fanned(slopes: Array, skirt: Mask) -> Array:
    """Return a skirt's slopes, turned so that its columns fan out between its sides and its rows are arcs."""
    bounds = Box.around(skirt)
    sides = [_fit_side(ends[bounds.slices[0]]) for ends in (skirt.argmax(1), skirt[:, ::-1].argmax(1))]
    if sides[0] is None or sides[1] is None:
        return slopes
    lean, start = np.column_stack([sides[0], (0, skirt.shape[1]) - sides[1]])
    share = FLARE_SHARE * smoothstep(np.diff(np.arctan(lean)), *FLARE)
    points = points_of(skirt)
    left, right = start[:, None] + lean[:, None] * (points.imag - bounds.y)
    across = ((points.real - left) / (right - left).clip(1)).clip(0, 1)
    fan = lean[0] + across * (lean[1] - lean[0]) + 1j
    return slopes * np.exp(1j * share * np.angle(fan * slopes[1].conj()))


def _fit_side(margins: Array) -> Array | None:
    """Return the slope and intercept of a skirt's side, from each row's margin (N,); None if it is not straight."""
    first, least, most = (round(share * len(margins)) for share in SKIRT_SIDES)
    rows = np.arange(first, np.clip(margins.argmin(), least, most))
    if len(rows) < MIN_ROWS:
        return None
    line = np.polyfit(rows, margins[rows], 1)
    error = np.abs(np.polyval(line, rows) - margins[rows]).mean() / np.hypot(1, line[0])
    return line if error < MAX_SIDE_ERROR * len(margins) else None


def _across_band(kinds: Array, size: float) -> Array:
    """Return the directions (N,) across a neckband, from the inside of the neck to the body. Its back hangs down."""
    depth = distance_inside(kinds != PanelKind.INSIDE) - distance_inside(kinds != PanelKind.BODY)
    dx, dy = central_differences(blur(depth, BAND_SIGMA * size))
    is_back = np.logical_or.accumulate(kinds[::-1] == PanelKind.INSIDE)[::-1]
    return np.where(is_back, 1j, dx + 1j * dy)[kinds == PanelKind.NECKBAND]
