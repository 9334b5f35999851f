"""Finds isolated changes of albedo on plain cloth: logos, buttons, labels, and anything else that is not the cloth.

A mark is albedo if it has another chroma than the cloth or a sharp outline all round, and does not fade out as a
shadow or a specular highlight does.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask, distance_inside, local_range, nearest_in_mask
from ..imaging.threads import run_in_background
from .chroma_marks import find_chroma_marks
from .print_details import MIN_PRINT, find_faint_details, find_repeated_marks
from .seams import find_stitching
from .sharp_marks import CONTRAST_THRESHOLDS, EDGE_RADIUS, SHARPNESS, SURROUND_RADIUS, find_sharp_marks

# Lengths are in edge widths, and contrasts in log intensity, unless they say otherwise.
# Lenses and JPEG spread a mark into a halo. A wider margin hides more of it, and loses more true shading.
HALO, STRONG_HALO = 2.3, 4
STRONG_CONTRAST, STRONG_RADIUS = 1.5, 2  # the contrast, within this radius, of a mark that gets the wider one

NEAR_RING, FAR_RING = (1.2, 3.2), (7, 12)  # round a mark: where a penumbra would lie, and the cloth beyond it
MAX_PENUMBRA = 0.22  # the share of a mark's contrast that the near ring may have: more keeps blurred prints
PENUMBRA_NOISE = 0.03  # allowed on top of that
MAX_SPECULAR_SHARPNESS = 0.3  # the sharp share of its outline below which a light mark is a specular highlight
BLACK = 0.005  # linear light; keeps the log of black cloth from amplifying noise

MAX_PIECE = 0.06  # of the garment's area: a cuff that shows apart from the rest
PATTERNED_CONTRAST = 1.0  # the mean contrast within EDGE_RADIUS from which such a piece has a pattern of its own
# More of that cloth has this share of the piece's median contrast, at this share of the pixels within this sigma.
SAME_CLOTH_CONTRAST, SAME_CLOTH_DENSITY, SAME_CLOTH_SIGMA = 0.6, 0.8, 3
SAME_CLOTH_MARGIN = 4  # restores the border that the density test wears off


def find_albedo_marks(colours: Image, log_intensity: Array, cloth: Mask, patterned: Mask, edge_width: float) -> Mask:
    """Find the pixels whose albedo is not the plain cloth's.

    Args:
        colours: (H, W, 3) linear RGB.
        log_intensity: (H, W).
        cloth: (H, W) bool.
        patterned: (H, W) bool, from `find_patterned_pieces`.
        edge_width: in pixels.

    Returns:
        (H, W) bool, the marks and their halos, within `cloth`.
    """
    pending_sharp = run_in_background(find_sharp_marks, log_intensity, cloth, edge_width)
    candidates = find_chroma_marks(colours, log_intensity, cloth, edge_width) | pending_sharp.result()
    marks = _reject_soft_marks(candidates, colours, cloth, edge_width)
    marks |= patterned
    if not marks.any():
        return marks
    marks &= ~find_stitching(marks, log_intensity, cloth, edge_width)
    marks |= find_repeated_marks(log_intensity, cloth, marks, edge_width)
    strong = marks & (local_range(log_intensity, STRONG_RADIUS * edge_width) > STRONG_CONTRAST)
    marks = marks | find_faint_details(log_intensity, cloth, marks, edge_width)
    return cloth & (dilate_mask(marks, HALO * edge_width) | dilate_mask(strong, STRONG_HALO * edge_width))


def _reject_soft_marks(marks: Mask, colours: Image, cloth: Mask, edge_width: float) -> Mask:
    """Drop the marks that fade into the cloth: deep creases and specular highlights, whose chroma is off too.

    A print ends at its outline, so the cloth just beside it is as bright as the cloth further off.
    """
    if not marks.any():
        return marks
    log_intensity = np.log(cv2.transform(colours, np.full((1, 3), 1 / 3)) + np.float32(BLACK))
    parts, distance = Components(marks, cloth), distance_inside(~marks)
    owners = parts.labels[nearest_in_mask(marks)]
    near, far = (
        cloth & (distance > inner * edge_width) & (distance <= outer * edge_width)
        for inner, outer in (NEAR_RING, FAR_RING)
    )
    background = parts.mean(far, log_intensity, owners)
    contrast, penumbra = (
        parts.mean(marks, log_intensity) - background,
        parts.mean(near, log_intensity, owners) - background,
    )
    soft = penumbra * np.sign(contrast) > MAX_PENUMBRA * np.abs(contrast) + PENUMBRA_NOISE
    soft &= parts.total(far, None, owners) > 0
    sharp = local_range(log_intensity, EDGE_RADIUS * edge_width) > SHARPNESS * local_range(
        log_intensity, SURROUND_RADIUS * edge_width
    )
    specular = (contrast > CONTRAST_THRESHOLDS[0]) & (parts.mean(parts.outline, sharp) < MAX_SPECULAR_SHARPNESS)
    specular &= parts.total(parts.outline) > 0
    return marks & ~(soft | specular)[parts.labels]


def find_patterned_pieces(log_intensity: Array, cloth: Mask, edge_width: float) -> Mask:
    """Find the small, separate pieces of a selection that are covered in edges, as a striped cuff is."""
    parts = Components(cloth, cloth)
    small = parts.total(cloth) < MAX_PIECE * cloth.sum()
    if not small[1:].any():
        return np.zeros_like(cloth)
    contrast = local_range(log_intensity, EDGE_RADIUS * edge_width)
    pieces = cloth & (small & (parts.mean(cloth, contrast) > PATTERNED_CONTRAST))[parts.labels]
    if pieces.sum() < (MIN_PRINT**2) * cloth.sum():
        return pieces
    # The other cuff may touch the body, and the collar is often cut from the same cloth.
    threshold = max(PATTERNED_CONTRAST, SAME_CLOTH_CONTRAST * np.median(contrast[pieces]))
    alike = blur(contrast > threshold, SAME_CLOTH_SIGMA * edge_width) > SAME_CLOTH_DENSITY
    return pieces | (cloth & dilate_mask(alike, SAME_CLOTH_MARGIN * edge_width))
