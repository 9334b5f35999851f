"""Synthetic shading: what a new fabric needs and the photo does not show, drawn from the garment's layout.

Removing an old pattern also removes the seams, the weave and the curves that showed the body. Black cloth never shows
them, since its shadows lie below what a camera records.
"""

from dataclasses import replace

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, dilate_mask, disc, resize, smoothstep
from ..shape.line_bends import shade_line_bends
from ..shape.micro_texture import top_up_micro_texture
from ..shape.normals import normals_from_tilts
from ..shape.shading import BUSY_FOLDS, Shading
from .layout import DETAILS, PanelLayout
from .shadows import draw_panel_shadows, draw_seam_grooves

DARK = 0.025, 0.07  # the cloth's albedo, from where its shadows are lost to where they are all recorded
DARK_SEAMS = 0.5  # the share of the panels' shadows that black cloth gets; it still shows some of its own
DARK_SHADOWS = 0.7, 0.6  # the share by which its own shadows are deepened, and the most log shade that this adds
WIPED = 0.1, 0.25  # the share of a neck or a cuff that marks cover, from a button to a label or a print
WIPED_SEAMS = 0.6  # the share of the panels' shadows that it then gets
SHADOW_REACH = 0.025  # of the garment's size: how far beside it they are drawn
RIM = 4  # in pixels of the layout: the outline is never plain
FLAT_LIGHT = 0.3, 0.1  # the standard deviation of the log shading, from enough to show the body to too little
BODY_LAMP = 0.22, -0.35, 0.45  # log shading for each unit of the body's normal: to the lit side, down, and outward
BODY_SIGMA = 1.5  # pixels; softens the steps between panels
MEDIAN_STRIDE = 7  # medians are taken over one pixel in this many, for speed


def add_synthetic_shading(shading: Shading, layout: PanelLayout | None) -> Shading:
    """Add synthetic seams, shadows and folds to a garment's shading.

    Args:
        shading: As measured from the photo.
        layout: The garment's panels, or None if it is treated as one piece.

    Returns:
        The shading that a new fabric is to show, on the same grid.
    """
    if shading.pattern is not None and len(lines := shading.pattern.lines) == 1:
        shading = _add_detail(shading, shade_line_bends(lines[0], shading.measured, shading.solid))
    if layout is None:
        return shading
    if shading.pattern is not None:
        lost = shadows = np.ones((), np.float32)
        shading = replace(shading, folds=shading.folds + _shade_body(layout, shading))
    else:
        lost, darkness = _wiped_details(layout, shading), np.float32(_darkness(shading))
        shadows = np.maximum(WIPED_SEAMS * lost, DARK_SEAMS * darkness)
        if darkness > 0:
            shading = replace(shading, folds=shading.folds + darkness * _deeper_shadows(shading.folds, shading.solid))
    grooves = draw_seam_grooves(layout, shading.wrinkles + shading.emphasis)
    if shadows.any():
        shading = _add_detail(shading, shadows * draw_panel_shadows(layout, shading.measured))
    return replace(
        shading, wrinkles=shading.wrinkles + lost * grooves, emphasis=shading.emphasis + (1 - lost) * grooves
    )


def add_micro_texture(shading: Shading, layout: PanelLayout | None) -> Shading:
    """Add the photo's own fine irregularity to the wrinkles. A garment, or what had a pattern, also gets noise."""
    is_cloth = layout is not None or shading.pattern is not None
    texture = top_up_micro_texture(shading.micro_texture) if is_cloth else shading.micro_texture
    return replace(shading, wrinkles=shading.wrinkles + texture)


def _add_detail(shading: Shading, drawn: Array) -> Shading:
    """Add (H, W) log shading to what every fabric shows."""
    return replace(
        shading,
        wrinkles=shading.wrinkles + drawn,
        emphasis=shading.emphasis + BUSY_FOLDS * drawn,
    )


def _shade_body(layout: PanelLayout, shading: Shading) -> Array:
    """Return the (H, W) log shading of a soft lamp on the body, as far as the photo has too little of its own.

    In flat light only the curves of the old pattern show the body, and a plain fabric would lose them.
    """
    solid = shading.solid
    lacking = float(smoothstep(np.array(shading.folds[solid][::MEDIAN_STRIDE].std()), *FLAT_LIGHT))
    normals = normals_from_tilts(resize(blur(layout.tilts, BODY_SIGMA), solid.shape))
    is_lit_from_right = (normals[..., 0] * (shading.measured - shading.measured[solid].mean()))[solid].sum() > 0
    across, down, toward = BODY_LAMP
    light = (
        (across if is_lit_from_right else -across) * normals[..., 0] + down * normals[..., 1] + toward * normals[..., 2]
    )
    return np.float32(lacking) * (light - np.median(light[solid][::MEDIAN_STRIDE]))


def _wiped_details(layout: PanelLayout, shading: Shading) -> Array:
    """Return (H, W) from 0 to 1, or a bare 0: the small panels whose seams were removed with a label or a print."""
    details = np.isin(layout.kinds, DETAILS)
    pieces = cv2.connectedComponents(details.astype(np.uint8))[1]
    inner = details & dilate_mask(layout.kinds > 0, -RIM)
    marked = np.bincount(pieces[inner], 1 - resize(shading.plain, details.shape)[inner], pieces.max() + 1)
    wiped = smoothstep(marked / np.bincount(pieces[inner], minlength=len(marked)).clip(1), *WIPED).astype(np.float32)
    if not wiped.any():
        return np.zeros((), np.float32)
    reach = SHADOW_REACH * float(np.count_nonzero(layout.kinds)) ** 0.5
    return resize(blur(cv2.dilate(wiped[pieces], disc(reach)), reach / 2), shading.plain.shape)


def _darkness(shading: Shading) -> float:
    """Return 1 for black cloth, and 0 for cloth that is light enough to show its own shadows."""
    return float(1 - smoothstep(np.median(shading.colours[shading.solid][::MEDIAN_STRIDE], 0).max(), *DARK))


def _deeper_shadows(log_shading: Array, solid: Mask) -> Array:
    """Return the (H, W) log shade that a camera's black level took from whatever is darker than the median."""
    gain, limit = DARK_SHADOWS
    return limit * np.tanh(gain / limit * np.minimum(log_shading - np.median(log_shading[solid][::MEDIAN_STRIDE]), 0))
