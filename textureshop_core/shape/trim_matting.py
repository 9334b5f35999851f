"""Alpha matting of a garment's trim at the photo's full size, from a trimap on the working grid."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.colour import to_linear, to_srgb
from ..imaging.matte import SparseMatte
from ..imaging.resample import (
    blur,
    dilate_mask,
    distance_inside,
    inpaint_pull_push,
    interpolate_at,
    pixel_grid,
    smoothstep,
)
from .trim_colours import MIXED, UNDYED, colour_distance, measure_dye

CONTRAST_QUANTILE = 0.6  # of a piece's distance from the cloth's colour: the contrast of its pure colour
OPAQUE = (0.25, 0.7)  # a pixel's contrast over its trim's, from cloth to trim. Erring inward leaves no old colour.
CORE_EDGE = (0.2, 0.8)  # the enlarged core mask, from outside to wholly inside. Narrower gives a harder edge
MIN_REACH = 0.1  # the opacity below which a pixel counts as cloth
PURER = 0.35  # the quantile of a piece's dye that says whether it has any of its own
SPILL_DEPTH = (
    4.0,
    2.5,
)  # in working pixels from a piece's edge: from no spill of the cloth's colour to all of it
STAINED = (0.42, 0.85)  # a pixel's share of the cloth's dye, from being stained trim to being cloth
DARK = 0.4  # the sRGB grey of trim whose dye is too noisy to tell it from cloth
PALE = 0.7  # the sRGB grey of cloth that is nearly as light as white trim
CHROMA_BLUR = 0.6  # in working pixels: smooths JPEG's blocks out of the edge
LUMA = np.array([[0.3, 0.59, 0.11]])
MAX_CLEANED_ALPHA = 0.99  # of a pixel whose colour is changed, since the photo itself shows at 1
MIN_SPILL = 0.015  # in sRGB: less is left as it is
SHADOW_OPACITY = 0.55  # of the contact shadow, without which a white button is lost on a white stripe
SHADOW_WIDTH = 0.0035  # of the garment's size; it falls half as far below the trim
MIN_SHADOW_WIDTH = 0.8  # in pixels


def extract_matte(photo: Image, colours: Image, core: Mask, cords: Mask, reach: Mask, solid: Mask) -> SparseMatte:
    """Separate each piece of trim from the cloth behind it, and give it a contact shadow.

    Args:
        photo: (H, W, 4) linear RGBA.
        colours: (h, w, 3) the photo in sRGB, on the working grid.
        core: (h, w) from 0 to 1, the least opacity of the trim.
        cords: (h, w) bool mask of thin trim, which is mostly opaque.
        reach: (h, w) from 0 to 1, the most opacity that it may have.
        solid: (h, w) bool mask of the garment.

    Returns:
        The trim's pixels, as linear RGBA with straight alpha, in the photo's coordinates.
    """
    within = reach > MIN_REACH
    if not within.any():
        return SparseMatte.empty()
    softness = max(MIN_SHADOW_WIDTH, SHADOW_WIDTH * float(solid.sum()) ** 0.5)
    zoom = np.divide(photo.shape[1::-1], solid.shape[::-1])
    count, labels, stats, _ = cv2.connectedComponentsWithStats(dilate_mask(within, 4 * softness).astype(np.uint8))
    pieces = [SparseMatte.empty()]
    for label in range(1, count):
        box = Box(*map(int, stats[label, :4]))
        part, component = box.slices, labels[box.slices] == label
        background, foreground = solid[part] & ~within[part], ((core[part] > 0.5) | cords[part]) & component
        if not (background.any() and foreground.any()):
            continue
        cloth = inpaint_pull_push(colours[part], background)
        contrast = np.quantile(colour_distance(colours[part], cloth)[foreground], CONTRAST_QUANTILE)
        corner, end = np.rint(zoom * (box.x, box.y)), np.rint(zoom * (box.x + box.width, box.y + box.height))
        full = Box(*map(int, corner), *map(int, end - corner))
        places = (pixel_grid((full.height, full.width)) + corner + 0.5) / zoom - 0.5 - (box.x, box.y)
        trimap = interpolate_at(np.dstack([core[part], reach[part], component]).astype(np.float32), places)
        behind = interpolate_at(cloth, places)
        rgba = _unmix(photo[full.slices][..., :3], behind, float(contrast), trimap)
        rgba = _remove_spill(rgba, behind, float(zoom.mean()))
        rgba = _add_contact_shadow(rgba, softness * float(zoom.mean()))
        y, x = np.nonzero((rgba[..., 3] > 1 / 255) & (trimap[..., 2] > 0.5))
        pieces.append(SparseMatte(np.column_stack([x, y]).astype(np.int32), rgba[y, x]).moved(full.x, full.y))
    return SparseMatte(np.concatenate([piece.xy for piece in pieces]), np.concatenate([piece.rgba for piece in pieces]))


def _unmix(observed: Image, cloth: Image, contrast: float, trimap: Array) -> Image:
    """Return the linear RGBA of what lies on the sRGB `cloth` in the linear `observed`, about `contrast` from it.

    The first two channels of `trimap` are the least and the most that alpha may be.
    """
    core, reach = trimap[..., 0], trimap[..., 1]
    share = colour_distance(to_srgb(observed.clip(0, 1)), cloth) / np.float32(contrast + 1e-6)
    alpha = np.maximum(smoothstep(share, *OPAQUE) * smoothstep(reach, 0, 1), smoothstep(core, *CORE_EDGE))
    # A pixel on the edge holds some of the old cloth's colour, so it takes its colour from further in.
    pure = (share > 1) | (core > CORE_EDGE[1])
    alpha = np.where(pure, alpha, alpha * np.maximum(share, core).clip(0, 1))
    return np.dstack([inpaint_pull_push(observed, pure & (alpha > 0.5)), alpha])


def _remove_spill(rgba: Image, cloth: Image, zoom: float) -> Image:
    """Return linear RGBA without the sRGB `cloth`'s dye along its edge, if the trim itself has none.

    Bounced light and JPEG's coarse chroma stain a white button's edge, and the whole of a thin cord. `zoom` is the size
    of a working pixel.
    """
    colours, alpha = to_srgb(rgba[..., :3].clip(0, 1)), rgba[..., 3]
    dye, opaque = measure_dye(colours, cloth, 0), alpha > 0.5
    if not opaque.any() or np.quantile(dye[opaque], PURER) > MIXED:
        return rgba
    at_edge = smoothstep(distance_inside(opaque) / zoom, *SPILL_DEPTH)
    grey = cv2.transform(colours, LUMA)
    stain = at_edge * smoothstep(dye, 0, UNDYED / 2)
    if np.median(grey[opaque]) > DARK:
        alpha = alpha * (1 - at_edge * smoothstep(blur(dye.clip(0, 1), CHROMA_BLUR * zoom), *STAINED))
        share, cloth_grey = dye.clip(0, STAINED[0]), cv2.transform(cloth, LUMA)
        # Dark cloth has dimmed the trim's edge. On pale cloth the trim is overexposed but for its weakest channel.
        unmixed = np.clip((grey - share * cloth_grey) / (1 - share), grey, grey[opaque].max())
        grey = np.where(cloth_grey < PALE, unmixed, (grey + colours.min(2)) / 2)
    spill = stain[..., None] * (colours - grey[..., None])
    changed = np.abs(spill).max(2) > MIN_SPILL
    cleaned = np.dstack([to_linear(colours - spill), np.minimum(alpha, MAX_CLEANED_ALPHA)])
    return np.where(changed[..., None], cleaned, rgba)


def _add_contact_shadow(rgba: Image, width: float) -> Image:
    """Return straight RGBA over its own soft shadow, which is `width` pixels wide and falls downward."""
    alpha, drop = rgba[..., 3], max(1, round(width / 2))
    shadow = SHADOW_OPACITY * np.minimum(1, 2 * blur(np.pad(alpha, ((drop, 0), (0, 0)))[:-drop], width))
    both = np.where(alpha < 1, alpha + (1 - alpha) * shadow, 1)
    return np.dstack([rgba[..., :3] * (alpha / np.maximum(both, 1e-6))[..., None], both]).astype(np.float32)
