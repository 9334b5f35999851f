"""A garment's layout: its panels, the fabric's grain in each, and the smooth body under them.

This is not in Fang and Hart's "Textureshop". The garment's size is the square root of its area.
"""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.resample import dilate_mask, inpaint_pull_push, resize, scaled_shape, weighted_blur, weighted_resize
from ..shape.normals import tilts_from_normals
from .borders import GRAIN_BREAK_REACH, SNAP_REACH
from .grainlines import follow_grainlines
from .kinds import LEGS, NECK, SLEEVES, PanelKind
from .neck import fit_neck
from .network import ACROSS, JACOBIAN, NORMALS, PanelPrediction, softmax_kinds
from .segmentation import (
    add_grain_breaks,
    merge_incompatible_kinds,
    normalise_odds,
    seam_strength,
    segment_panels,
    straighten_cuffs,
)
from .sewn_on import find_placket, find_pockets

MIN_BODY_PROBABILITY = 0.5  # of a garment, below which the network is no guide to the body either
MIN_GARMENT_PROBABILITY = 0.75  # and below which the selection stays one piece
SURE_GARMENT = 0.9  # and below which its DETAILS are not looked for
DETAILS = [*NECK, PanelKind.CUFF, PanelKind.PLACKET, PanelKind.POCKET, PanelKind.INSIDE]
MAX_FORESHORTENING = 2.0  # the fabric that a pixel of the smooth body may cover; more crushes stripes to hairlines
MIN_FORESHORTENING = 0.9  # where it is unsure of the direction, the network answers with too short a slope
SEAM_MARGIN = 0.02  # of the garment's size: this near a seam, the network mixes the grain of both panels
SMOOTHING = 0.012  # of the garment's size: hides the cells of the network's output
MAX_SLANT_SINE = 0.95  # the sine of a normal's angle from the viewer
# A real chest lifts the middle of each row more than the rendered figures' does. Lengths are in widths of the body.
CHEST_LIFT, CHEST_LINE, CHEST_HEIGHT = 0.25, 0.55, 0.35
SKIRT_DIP = 0.12, 0.25  # at its waist and its hem: a photographer looks down on a skirt more than the renders do
BODY_WIDTH_QUANTILE = 0.75  # of the rows' widths: the body's width, ignoring the neck and shoulders
NEAR_SEAM_WEIGHT = 0.02  # of the network's output within SEAM_MARGIN, beside 1 elsewhere


@dataclass(frozen=True)
class PanelLayout:
    """A garment's panels and body, without its folds. The fields are (H, W), and smooth within each panel.

    Attributes:
        kinds: each pixel's `PanelKind`. Plackets and pockets count as the body.
        sewn_on: a bool mask of those.
        steps: complex u + iv: the fabric that a pixel's step to the right covers, and a step downward.
        tilts: (H, W, 2), the body's normals as `tilts_from_normals` gives them.
        across: on the front, the distance along the fabric from the centre line, in pixels.
    """

    kinds: Array
    sewn_on: Mask
    steps: tuple[Array, Array]
    tilts: Array
    across: Array


def find_layout(
    prediction: PanelPrediction,
    inside: Mask,
    log_shading: Array,
    log_photo: Array | None = None,
    *,
    patterned: bool = False,
    striped: bool = False,
) -> PanelLayout | None:
    """Turn the panel network's prediction into whole panels, with a smooth Jacobian and normals in each.

    Args:
        prediction: The network's output for the photo.
        inside: (H, W) bool mask of the garment, on a grid that covers that photo.
        log_shading: (h, w) log brightness without any old pattern, on any grid that covers the same area.
        log_photo: (h, w) log brightness with the pattern, if that is known.
        patterned: Whether the garment has an old pattern, which makes a placket harder to see.
        striped: Whether that is stripes, whose breaks show the seams.

    Returns:
        The layout on the mask's grid, or None if the selection is probably not a garment.
    """
    if prediction.garment_probability < MIN_BODY_PROBABILITY:
        return None
    channels, size = prediction.on_grid(inside.shape), float(inside.sum()) ** 0.5
    predicted = _garment_probabilities(channels, prediction.garment_probability, inside)
    probabilities, log_shading = merge_incompatible_kinds(predicted, inside), resize(log_shading, inside.shape)
    log_photo = log_shading if log_photo is None else resize(log_photo, inside.shape)
    seams, reach = seam_strength(log_shading, inside), SNAP_REACH
    if striped:
        seams, reach = add_grain_breaks(seams, log_photo, inside), GRAIN_BREAK_REACH
    kinds = straighten_cuffs(segment_panels(probabilities, inside, seams, reach), channels[..., JACOBIAN][..., 2:])
    kinds = fit_neck(kinds, probabilities, log_shading, log_photo, patterned=patterned)
    body, images = kinds == PanelKind.BODY, (log_shading, log_photo)
    sewn_on = find_placket(predicted[..., PanelKind.PLACKET], body, size, images, patterned=patterned)
    on_body = predicted[..., [PanelKind.POCKET, PanelKind.CUFF, *SLEEVES]].sum(2)
    sewn_on |= find_pockets(on_body, body & ~dilate_mask(sewn_on, 2), images, size)

    jacobian, lean = _extend_to_seams([channels[..., JACOBIAN], channels[..., NORMALS]], probabilities, kinds, size)
    steps = _steps_from_jacobian(jacobian, lean, kinds)
    lean *= MAX_SLANT_SINE / np.hypot(lean[..., :1], lean[..., 1:]).clip(MAX_SLANT_SINE)
    tilts = tilts_from_normals(np.dstack([lean, np.sqrt(1 - (lean**2).sum(2))]))
    return PanelLayout(kinds, sewn_on, steps, tilts, channels[..., ACROSS.start] * np.float32(size))


def _garment_probabilities(channels: Array, garment_probability: float, inside: Mask) -> Array:
    """Return the probabilities (H, W, len(Kind)) given that this is a garment. The more doubtful, the fewer panels."""
    odds = softmax_kinds(channels)
    odds[..., PanelKind.NOT_A_GARMENT] = 0
    if garment_probability < MIN_GARMENT_PROBABILITY:
        shares = odds[inside].sum(0)
        is_skirt = shares[[PanelKind.SKIRT, *LEGS]].sum() > shares[PanelKind.BODY]
        odds[:] = np.arange(len(PanelKind)) == (PanelKind.SKIRT if is_skirt else PanelKind.BODY)
    elif garment_probability < SURE_GARMENT:
        odds[..., PanelKind.BODY] += odds[..., DETAILS].sum(2)
        odds[..., DETAILS] = 0
    return normalise_odds(odds)


def _steps_from_jacobian(jacobian: Array, lean: Array, kinds: Array) -> tuple[Array, Array]:
    """Return the complex steps right and down, from a JACOBIAN (H, W, 4) and the normals' x and y (H, W, 2)."""
    slopes = jacobian.reshape(*kinds.shape, 2, 2)
    length = np.hypot(slopes[..., :1], slopes[..., 1:]) + np.float32(1e-6)
    limit = np.where(np.isin(kinds, DETAILS), np.float32(1), np.float32(MAX_FORESHORTENING))[..., None, None]
    slopes = slopes * length.clip(MIN_FORESHORTENING, limit) / length
    right, down = (slopes[..., 0, axis] + np.complex64(1j) * slopes[..., 1, axis] for axis in range(2))
    right -= (
        1j * down.imag * (_chest_lift(kinds == PanelKind.BODY) - _skirt_dip(kinds == PanelKind.SKIRT)) * lean[..., 0]
    )
    return follow_grainlines(right, down, kinds)


def _chest_lift(body: Mask) -> Array:
    """Return (H, W): how steeply rows fall toward the sides, for each unit by which the body's normals lean there."""
    widths = body.sum(1, keepdims=True)
    if not widths.any():
        return np.zeros(body.shape, np.float32)
    below_neck = (np.arange(len(body))[:, None] - widths.astype(bool).argmax()) / np.quantile(
        widths[widths > 0], BODY_WIDTH_QUANTILE
    )
    return (CHEST_LIFT * np.exp(-(((below_neck - CHEST_LINE) / CHEST_HEIGHT) ** 2)) * body).astype(np.float32)


def _skirt_dip(skirt: Mask) -> Array:
    """Return (H, W): how steeply rows rise toward the sides, for each unit by which the skirt's normals lean there."""
    bounds = Box.around(skirt)
    dip = np.interp(np.arange(len(skirt)), (bounds.y, bounds.y + bounds.height), SKIRT_DIP)
    return dip.astype(np.float32)[:, None] * skirt


def _extend_to_seams(fields: list[Array], probabilities: Array, kinds: Array, size: float) -> list[Array]:
    """Return fields (H, W, C) continued from the middle of each panel up to its seams."""
    results = [field.copy() for field in fields]
    for kind in np.unique(kinds[kinds > 0]):
        panel = kinds == kind
        box = Box.around(panel).grown(1).within(Box.of(panel)).slices
        near_seam = dilate_mask((kinds[box] > 0) & ~panel[box], SEAM_MARGIN * size)
        confidence = np.square(np.square(probabilities[box][..., kind]))
        trust = panel[box] * confidence * np.where(near_seam, np.float32(NEAR_SEAM_WEIGHT), np.float32(1)) + np.float32(
            1e-12
        )
        # At half size, which is still finer than the network's output.
        shape = scaled_shape(trust.shape, 1 / 2)
        area = resize(panel[box], shape)
        for field, result in zip(fields, results, strict=True):
            mean, weight = weighted_resize(field[box], trust / trust.max(), shape)
            filled = inpaint_pull_push(mean, weight / weight.max())
            smooth = resize(weighted_blur(filled, area + np.float32(1e-4), SMOOTHING * size / 2), trust.shape)
            np.copyto(result[box], smooth, where=panel[box][..., None])
    return results
