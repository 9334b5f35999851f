"""The relief of a carving or an impression that fills its picture, and so has no backdrop to be cut from.

Lengths are shares of the picture's size, the root of its area.
"""

from dataclasses import replace

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, central_differences, dilate_mask, distance_inside, pixel_grid, smoothstep
from .artwork import round_edges
from .bas_relief import carve_into_ground, outline_crease, oval_window, raise_subject
from .engraving import fine_tone, level_contrast
from .medallion import ONE_FIGURE, set_in_medallion
from .relief_fields import Relief, Tones
from .strokes import find_long_edges, find_strokes

RECESS_SIGMAS = 0.006, 0.06  # the band of brightness that is read as depth
RECESS_CONTRAST, RECESS_DEPTH = 0.35, 0.012  # the most log contrast that counts, and the depth for each unit of it
HOLLOWS_GAIN = 1.7  # on its fine darkness, none of which is paint
FORM_LEVELLING = 0.4, 0.55, 1.6  # the quantile of steepness toward which forms are brought; the least and most gain
FORM_SIGMA, FORM_QUANTILE = 0.014, 0.95  # steepness is averaged over this, and compared with this quantile
SURE_FORM = 0.5  # or with this slope if it is less, so that deep ribs do not make shallow ones count as ground
FORM_RANGE = 0.33, 0.7  # of that: from bare ground to full form
CENTRE_BIAS = 1.2  # by this share, what lies at the frame must be steeper to count as form
GROUND_SIGMA = 0.2  # a broader slope is the lie of the ground
GROUND_KEPT = 0.55  # of the bare ground's own unevenness: less loses faint lines
ALL_OVER = 0.47  # a carving that is usually this steep along its frame, beside its steep forms, has no bare ground
WALL_FORMS, WALL_DETAIL_SIGMA = 1.5, 0.022  # the gain on such a carving's forms; finer detail is the photo's own
WALL_MIDDLE = 0.12, 0.24  # from its middle: the detail gives way to a plainer tone
RUBBLE_KEPT = 0.27  # of the relief beyond that, where it has no long edges
PLAIN_TONE, SPECKLE = 0.75, (0.7, 1.3)  # that tone's contrast; the sigmas of its bilateral filter, in tone and pixels
STROKE_SLOPE, STROKE_TONE = 0.4, 0.5  # the most slope and log darkness of an impression's lines: more shows its pits
STROKE_GROUND = 0.06  # the share of those that its bare ground keeps
OF_STROKES = 0.1, 0.25  # the share of its form that is strokes: with less, the short marks are the subject
GROOVE_DEPTH, GROOVE_DARKNESS = 0.008, 0.85  # added along every line, since those that run toward the light hardly show
# The motif is the main form with what lies between its strokes, such as a shell's ribs.
JOINING, WEBBING = 0.02, 0.22  # the radii of the gaps within one form, and of the bays that belong to it
MOTIF_MARGIN = 0.012  # round its strokes
MOTIF_SHARE = 0.6  # of all form, that the main one must hold
SOLID_MOTIF, SPUR = 0.6, 0.25  # a motif with this share of form is a body, and loses what is thinner than this
MOTIF_RIM = 0.028  # the width of the edge on which it stands
MOTIF_TONE = 0.65  # the share of its darkness that it keeps: more hides its roundness
DOME, DOME_HEIGHT = 0.3, 0.5  # the width over which it goes on rising, and how steeply beside that edge


def model_carving(
    forms: Array, lines: Array, hollows: Array, colours: Image, log_brightness: Array, margin: int, medallion: bool
) -> Relief:
    """Carve a photo's slopes into a level ground.

    Args:
        forms: (H, W, 2), the slopes of its large forms.
        lines: (H, W, 2), those of its fine lines.
        hollows: (H, W), the darkness in those.
        colours: (H, W, 3), the photo in linear RGB.
        log_brightness: (H, W), the photo's, denoised.
        margin: Pixels of level ground to add on every side.
        medallion: Whether a carving with next to no bare ground is set in one.
    """
    size, window = log_brightness.size**0.5, oval_window(log_brightness.shape)
    # A carving is of one material, so its broader darkness is depth too.
    recess = blur(log_brightness, RECESS_SIGMAS[0] * size) - blur(log_brightness, RECESS_SIGMAS[1] * size)
    recess *= np.float32(min(1.0, RECESS_CONTRAST / (recess.std() + 1e-6)))
    read, forms = forms, forms + np.float32(RECESS_DEPTH * size) * np.dstack(central_differences(recess))
    steepness = _measure_steepness(forms + lines, size)
    formed = _find_form(steepness)
    forms *= level_contrast(np.hypot(forms[..., 0], forms[..., 1]), formed > 0.5, *FORM_LEVELLING)[..., None]
    hollows = HOLLOWS_GAIN * hollows + recess
    if medallion and np.median(steepness[window < 0.5]) > ALL_OVER * np.quantile(steepness, FORM_QUANTILE):
        return set_in_medallion(*_model_wall(read, colours), margin)  # its broader darkness is mostly weathering
    motif = _find_motif(formed * window > 0.5, size)
    if motif.any() and (formed > 0.5)[motif].mean() < SOLID_MOTIF:
        # Strokes, such as a leaf's veins, tell nothing of its outline, so the whole impression is kept.
        height, tones, strokes = _model_impression(forms + lines, hollows, colours, formed)
        if medallion:
            return replace(set_in_medallion(height, tones, margin, panel=True), intricacy=ONE_FIGURE)
        return _fade_into_ground(height, tones, strokes, window, margin)
    if motif.any():
        motif = _without_spurs(motif, size)
        formed = window = blur(motif, 1.0)
    kept = GROUND_KEPT + (1 - GROUND_KEPT) * smoothstep(formed, 0, 0.5)
    slope = forms * kept[..., None] + lines * np.sqrt(kept)[..., None]
    tones = Tones.none(hollows).darkened(hollows * kept)  # a motif may be an impression, whose shading is inside out
    if not motif.any():
        return _fade_into_ground(carve_into_ground(slope), tones, formed, window, margin)
    tones = tones.mapped(lambda part: np.pad(part * window * np.float32(MOTIF_TONE), margin))
    outline, pressed = np.pad(motif, margin), np.pad(window**2, margin)
    dome = np.float32(DOME_HEIGHT) * blur(round_edges(outline, DOME * size), DOME * size / 6) * pressed
    height = np.pad(raise_subject(slope, motif), margin) + round_edges(outline, MOTIF_RIM * size) + dome
    return Relief("photo", height, tones.darkened(outline_crease(outline)), pressed)


def _model_impression(slope: Array, hollows: Array, colours: Image, formed: Mask) -> tuple[Array, Tones, Mask]:
    """Return the height and tones of a carving that is made of strokes, and where it has relief, from 0 to 1."""
    size, (strokes, depths) = hollows.size**0.5, find_strokes(colours)
    explained = smoothstep((strokes * formed).sum() / formed.sum(), *OF_STROKES)
    strokes = np.maximum(strokes, np.float32(1 - explained) * formed)
    kept = STROKE_GROUND + (1 - STROKE_GROUND) * strokes
    limit = kept / np.hypot(1, np.linalg.norm(slope, axis=2) / np.float32(STROKE_SLOPE))
    height = carve_into_ground(slope * limit[..., None])
    is_raised = ((height - blur(height, FORM_SIGMA * size)) * depths).sum() > 0
    grooves = -depths if is_raised else depths
    darkness = np.float32(STROKE_TONE) * np.tanh(hollows / np.float32(STROKE_TONE)) * kept
    tones = Tones.none(height).darkened(darkness - np.float32(GROOVE_DARKNESS) * grooves)
    return height - np.float32(GROOVE_DEPTH * size) * grooves, tones, strokes


def _model_wall(forms: Array, colours: Image) -> tuple[Array, Tones]:
    """Return the height and tones of an all-over carving, finished finely in its middle and broadly round that."""
    shape = forms.shape[:2]
    size, middle = (shape[0] * shape[1]) ** 0.5, (np.array(shape[::-1], np.float32) - 1) / 2
    outer = smoothstep(np.linalg.norm(pixel_grid(shape) - middle, axis=2) / np.float32(size), *WALL_MIDDLE)
    kept = 1 - np.float32(1 - RUBBLE_KEPT) * outer * (1 - find_long_edges(forms))
    height = carve_into_ground((WALL_FORMS * kept)[..., None] * forms)
    # Its figures are small, so their features are too fine for the network, and only the photo's tone holds them.
    detail = fine_tone(colours, np.ones(shape, bool), WALL_DETAIL_SIGMA * size)
    # That tone holds the stone's speckle too, which makes the whole look printed.
    plain = np.float32(PLAIN_TONE) * cv2.bilateralFilter(cv2.medianBlur(detail, 3), 0, *SPECKLE)
    return height, Tones.none(height).darkened(kept * (detail + outer * (plain - detail)))


def _fade_into_ground(height: Array, tones: Tones, formed: Mask, window: Mask, margin: int) -> Relief:
    """Return a carving that dies away by a `window`, and presses the material only where it is `formed`."""
    height, pressed = (np.pad(part * window, margin) for part in (height, formed))
    return Relief("photo", height, tones.mapped(lambda part: np.pad(part * window, margin)), pressed)


def _find_motif(formed: Mask, size: float) -> Mask:
    """Return the bool mask of the one main form in a bool mask, with its bays filled; empty if there is none."""
    if not formed.any():
        return formed
    joined, reach = dilate_mask(formed, JOINING * size), round(WEBBING * size)
    pieces = Components(joined, joined)
    areas = pieces.total(formed)
    if areas.max() < MOTIF_SHARE * formed.sum():
        return np.zeros_like(formed)
    main = np.pad(formed & (pieces.labels == areas.argmax()), 2 * reach)
    closed = dilate_mask(dilate_mask(main, reach), MOTIF_MARGIN * size - reach)
    return closed[2 * reach : -2 * reach, 2 * reach : -2 * reach]


def _without_spurs(body: Mask, size: float) -> Mask:
    """Round a bool mask, whose thin parts are cracks in the ground."""
    reach = round(SPUR * size) + 1
    body = np.pad(body, reach)
    radius = min(SPUR * size, float(distance_inside(body).max()) / 2)
    return blur(dilate_mask(dilate_mask(body, -radius), radius), radius / 3)[reach:-reach, reach:-reach] > 0.5


def _measure_steepness(slope: Array, size: float) -> Array:
    """Return the local mean (H, W) of slopes (H, W, 2), without the lie of the ground."""
    detail = slope - blur(slope, GROUND_SIGMA * size)
    return blur(np.hypot(detail[..., 0], detail[..., 1]), FORM_SIGMA * size)


def _find_form(steepness: Array) -> Mask:
    """Return (H, W), from 0 on a carving's bare ground to 1 where it has form."""
    down, across = (np.linspace(-1, 1, side, dtype=np.float32) ** 2 for side in steepness.shape)
    steepness = steepness / (1 + np.float32(CENTRE_BIAS) * (down[:, None] + across))
    steep = min(float(np.quantile(steepness, FORM_QUANTILE)), SURE_FORM)
    return smoothstep(steepness / np.float32(steep + 1e-6), *FORM_RANGE)
