"""Reads the shading of plain cloth, which may have logos, buttons and labels on it, or be glossy.

The search for marks also takes in highlights and deep creases, and filling those would smear them. The shading network
tells them from ink, and reads their shading. Under real ink it leaves a ghost, so that is filled instead.
"""

from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.components import Components
from ..imaging.resample import inpaint_pull_push, weighted_blur
from .albedo_marks import find_albedo_marks, find_patterned_pieces
from .albedo_steps import integrate_albedo_steps
from .grading import measure_gloss
from .mark_removal import remove_marks
from .shading_network import PLAIN, predict_shading

LEAST_SIZE, MAX_ZOOM = 330, 1.5  # a smaller garment, in pixels, is enlarged for the network, by up to this much
LEVEL_SIGMA = 4.0  # in edge widths: over which the bare cloth's albedo is averaged
ERROR_QUANTILE = 0.95  # of the albedo's variation on bare cloth, which is the network's error
# A mark's albedo contrast over that error. Below the first it is bare cloth, and above the second it is ink.
FAINT, INK = 1.0, 3.5
# What stays of a sheen: a share of its broad part, and up to this log contrast of its detail under so many edge widths.
BROAD_SHEEN, SHEEN_DETAIL, SHEEN_SIGMA = 0.3, 0.3, 2.5
SCATTERED_COUNT, SCATTERED_SHARE = 25, 0.1  # so many faint marks, on this share of the cloth, are an all-over print


class PlainCloth(NamedTuple):
    """Plain cloth, separated into shading and marks.

    Attributes:
        log_shading: (H, W). On bare, matte cloth it is the photo's own log intensity.
        colours: (H, W, 3) the photo, with its large flat prints as bright as the cloth.
        marks: (H, W) bool, where the cloth is not bare.
        ink: (H, W) bool, the marks that hide the shading.
    """

    log_shading: Array
    colours: Image
    marks: Mask
    ink: Mask


def read_plain_cloth(log_intensity: Array, colours: Image, cloth: Mask, edge_width: float) -> PlainCloth:
    """Take the marks and the sheen out of a photo's brightness.

    Args:
        log_intensity: (H, W) that of `colours`, continued past the cloth.
        colours: (H, W, 3) linear RGB.
        cloth: (H, W) bool.
        edge_width: in pixels.
    """
    steps, outlines = integrate_albedo_steps(log_intensity, cloth, edge_width)
    log_shading = log_intensity - steps
    patterned = find_patterned_pieces(log_shading, cloth, edge_width)
    ink = marks = outlines | find_albedo_marks(colours, log_shading, cloth, patterned, edge_width)
    if steps.any():
        colours = colours * np.exp(-steps)[..., None]
    bare = cloth & ~marks
    if bare.any() and ((gloss := measure_gloss(log_shading, bare)) or marks.any()):
        zoom = float(np.clip(LEAST_SIZE / float(cloth.sum()) ** 0.5, 1, MAX_ZOOM))
        matte = predict_shading(colours, cloth, zoom, PLAIN)
        albedo = log_shading - matte
        parts = Components(marks, cloth)
        strength = _mark_strengths(albedo, parts, bare, edge_width)
        # The network reads a patterned collar or cuff well, and a fill would take its shape away.
        strength[parts.total(patterned) > 0] = INK  # the most that is not filled
        if steps.any():  # flat prints, which the network was not shown
            strength[parts.total(outlines) > 0] = np.inf
        ink, marks = (strength > INK)[parts.labels], (strength > FAINT)[parts.labels]
        albedo = np.where(marks & ~ink, inpaint_pull_push(albedo, cloth & ~marks), albedo)
        log_shading = matte + (_with_less_sheen(albedo, cloth & ~ink, gloss, edge_width) if gloss else albedo)
    if ink.any():
        log_shading = inpaint_pull_push(remove_marks(log_shading, ink, cloth, edge_width), cloth)
    return PlainCloth(log_shading, colours, marks, ink)


def is_scattered_print(marks: Mask, cloth: Mask) -> bool:
    """Return whether the bool `marks` are so many that they are an all-over print."""
    count = cv2.connectedComponents(marks.astype(np.uint8))[0] - 1
    return count > SCATTERED_COUNT and marks[cloth].mean() > SCATTERED_SHARE


def _mark_strengths(log_albedo: Array, marks: Components, bare: Mask, edge_width: float) -> Array:
    """Return each mark's contrast in the network's (H, W) albedo, over the network's error on `bare` cloth."""
    level = inpaint_pull_push(weighted_blur(log_albedo, bare + np.float32(1e-4), LEVEL_SIGMA * edge_width), bare)
    contrast = log_albedo - level
    error = np.quantile(np.abs(contrast[bare][::3]), ERROR_QUANTILE) + 1e-4
    return marks.mean(marks.region, contrast**4) ** 0.25 / error  # the high power discounts a mark's halo


def _with_less_sheen(log_albedo: Array, seen: Mask, gloss: float, edge_width: float) -> Array:
    """Reduce what the network took for the (H, W) albedo of glossy cloth, within the bool mask `seen`."""
    sheen = log_albedo - np.median(log_albedo[seen][::3])
    broad = weighted_blur(sheen, seen + np.float32(1e-4), SHEEN_SIGMA * edge_width)
    kept = BROAD_SHEEN * broad + SHEEN_DETAIL * np.tanh((sheen - broad) / (2 * SHEEN_DETAIL))
    return log_albedo + np.float32(gloss) * (kept - sheen)
