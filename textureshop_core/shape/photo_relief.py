"""A bas-relief from a photo: its large forms from the object network, and its finest lines from its brightness."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask, distance_inside, smoothstep, weighted_blur
from .artwork import round_edges
from .bas_relief import compress_slopes, outline_crease, raise_subject
from .body import inflate_silhouette
from .carving import model_carving
from .engraving import (
    LINE_SIGMA,
    STEEP_QUANTILE,
    compress_shading,
    dark_spots,
    engrave_lines,
    fine_tone,
    model_from_tone,
    slope_gain,
    tone_steps,
)
from .linear_shading import denoise_log_intensity
from .medallion import ONE_FIGURE, set_in_medallion
from .normals import normalise, normals_from_slopes, normals_from_tilts, slopes_from_normals, tilts_from_normals
from .object_shape import predict_object_tilts, smooth_body_confidence
from .relief_fields import Relief, Tones
from .relief_outline import finish_outline, is_close_up, separate_pieces
from .shadow_edges import find_shadow_edges
from .washout import expand_highlights, find_washout, model_parts

# Lengths are shares of the picture's size, the root of its area, unless they are said to be in pixels.
SILHOUETTE_MARGIN = 2  # in pixels: this near a subject's edge, its shading is mixed with the backdrop
LIGHT_Z = 0.9  # of a light of which only the bearing is given
FULL_BEARING = 0.4  # a light whose x and y are this share of its z gives a sure direction
RIM = 0.022  # the width of the edge on which a subject stands
MAX_RIM = 0.18  # of the radius of its thickest part, so that small coins stay flat
FORM_GAIN = 1.5  # on the network's slopes, once they are compressed
FEATURE_SIGMA = 0.035  # finer forms are a subject's features
FEATURE_SLOPE, MAX_FEATURE_GAIN = 0.55, 4.0  # the slope that they get at STEEP_QUANTILE, and the most gain for that
FOUND_SLOPE = 0.3  # the network's fine slope at which an engraved line is half as deep
REAL_STEP = 0.25, 0.55  # of the steep slopes: from a shadow's edge to a form's
FEW_PIXELS = 110, 60  # across a piece, in the original photo: from enough for the network to too few
COARSE_FORMS = 0.3  # the share of the network's forms that such a piece keeps
PIECE_TONE, PIECE_SIGMA = 0.8, 0.25  # the darkness of a small piece's hollows, and the broadest, over its size
STEP_REMOVAL = 0.55  # of a one-coloured subject's steps of brightness: more brings up its grain in their place
PAINTED = 0.02, 0.06  # the spread of a subject's chromaticity, from one material to several
PAINTED_HOLLOWS = 0.4  # of the darkness that such a subject keeps, since much of it is paint
PAINTED_DEEPENING = 0.35  # the share by which its forms are deepened, since they alone must show it
SCATTERED, PANEL_SPACE = 0.2, 0.12  # smaller pieces are set on a panel, this share of their size from its moulding
PART_LINES = 1.2  # the share by which the lines on a part in washout are deepened, such as those between fingers
OCCLUSION_FADE = 1, 4  # in pixels from the edge: where that darkness fades in


def relief_from_photo(
    colours: Image,
    solid: Mask,
    bearing: Array | None,
    margin: int,
    enlargement: float,
    medallion: bool,
    find_parts: Callable[[Mask], list[Mask]] | None = None,
) -> Relief:
    """Model a photo as a bas-relief.

    Args:
        colours: (H, W, 3) linear RGB.
        solid: (H, W) bool, the subject. If it is everywhere, the photo is of a carved ground.
        bearing: (x, y) toward the photo's light, of length up to 1. None estimates it.
        margin: Pixels of level ground to add on every side.
        enlargement: The pixels of `colours` in one of the original photo's, each way.
        medallion: Whether a subject that fills its picture is set in one.
        find_parts: Returns the subject's parts that reach into a bool mask (H, W) of washout, where shading does not.
    """
    size, inner = solid.size**0.5, dilate_mask(solid, -SILHOUETTE_MARGIN)
    known = inner if inner.any() else solid
    given = None if bearing is None else normalise(np.array([*bearing, LIGHT_Z], np.float32))
    inflated, log_brightness = normals_from_slopes(inflate_silhouette(solid)), denoise_log_intensity(colours, known)
    # A ball or an egg has no features: its silhouette tells all, and the edge of its shade must not be engraved.
    featured = np.float32(1 - smooth_body_confidence(log_brightness, solid, inflated))
    inset = distance_inside(solid)
    core = inset >= min(RIM * size, inset.max() / 3)
    painted = _paintedness(colours, core)
    if painted and not solid.all():  # a sculptor leaves the eyes blank
        spots = painted * dark_spots(log_brightness)
        colours, log_brightness = colours * np.exp(spots)[..., None], log_brightness + spots
    shadow_edges = np.zeros(solid.shape, np.float32) if solid.all() else featured * find_shadow_edges(colours, solid)
    parts = []
    if featured and painted < 1 and not solid.all():
        washout, washed_out = find_washout(colours, core)
        if washed_out := washed_out * float(featured * (1 - painted)):
            colours = expand_highlights(colours, core, washout, washed_out)
            log_brightness = denoise_log_intensity(colours, known)
            parts = find_parts(washout > 0.5) if find_parts and washed_out > 0.5 else []
    finest = solid.sum() ** 0.5 / max(1.0, enlargement) if featured else 0
    tilts, light = predict_object_tilts(colours, solid, inflated, given, finest)
    tilts = featured * tilts + (1 - featured) * tilts_from_normals(inflated)
    forms = np.float32(FORM_GAIN) * compress_slopes(slopes_from_normals(normals_from_tilts(tilts)), solid)
    forms = _without_faint_steps(forms, shadow_edges, core, size)
    forms += featured * _feature_boost(forms, solid, core, size)

    toward = light[:2] / max(float(np.hypot(*light[:2])), FULL_BEARING * float(light[2]))
    # On one material a step of brightness is a shadow's edge, or an edge that the network has read already.
    steps = 0 if solid.all() else np.float32(STEP_REMOVAL) * (1 - painted) * tone_steps(log_brightness)
    lines, hollows = engrave_lines(log_brightness - steps, core, toward)
    engraved = featured * (1 - shadow_edges)
    # A line that the network has found already would be cut twice as deep.
    found = blur(np.linalg.norm(forms - blur(forms, LINE_SIGMA * size), axis=2), LINE_SIGMA * size / 2)
    lines, hollows = lines * (engraved / (1 + found / np.float32(FOUND_SLOPE)))[..., None], hollows * engraved
    if solid.all():
        return replace(model_carving(forms, lines, hollows, colours, log_brightness, margin, medallion), bearing=toward)

    if parts:  # to SAM, a cast shadow ends a part too
        rims, creases = model_parts(parts, solid)
        deepening = 1 + np.float32(PART_LINES) * washout * blur(np.any(parts, 0), 1.0)
        lines, hollows = (
            lines * deepening[..., None] + rims * engraved[..., None],
            hollows * deepening + creases * engraved,
        )
    areas = Components(solid, solid).total(solid)
    piece_size = float(np.average(np.sqrt(areas), weights=areas))
    interior = inset > min(SILHOUETTE_MARGIN * max(1.0, enlargement), inset.max() / 3)
    trust = featured * (1 - painted) * smoothstep(inset, 0, min(2 * RIM * size, MAX_RIM * float(inset.max())))
    shading = trust * compress_shading(log_brightness, interior, shadow_edges, piece_size) if trust.any() else trust

    forms *= 1 + np.float32(PAINTED_DEEPENING) * painted
    slope, scattered = forms + lines, piece_size < SCATTERED * size and areas.max() < areas.sum() / 2
    if coarse := featured * smoothstep(np.array(piece_size / enlargement), *FEW_PIXELS):
        if scattered:  # they stay so small that a second shading, from their height, would only blur the photo's own
            toned, tone = 0 * slope, np.float32(PIECE_TONE) * fine_tone(colours, interior, PIECE_SIGMA * piece_size)
        else:
            toned, tone = model_from_tone(log_brightness, interior, piece_size)
        slope += coarse * (toned + np.float32(COARSE_FORMS) * forms - slope)
        hollows += coarse * (tone - hollows)
        shading, trust = shading * (1 - coarse), trust * (1 - coarse)
    tones = Tones(hollows * (1 - np.float32(1 - PAINTED_HOLLOWS) * painted), shading, trust)

    if medallion and is_close_up(solid):
        # A round border would cut off the hands or shoulders that explain the rest.
        relief = set_in_medallion(*_raise(slope, tones, solid, size, float(featured)), margin, panel=True)
        return replace(relief, bearing=toward, intricacy=ONE_FIGURE)
    subject = finish_outline(separate_pieces(solid, piece_size) if scattered else solid, margin, enlargement)
    slope = np.pad(slope, ((margin, margin), (margin, margin), (0, 0)))
    height, tones = _raise(slope, tones.mapped(lambda part: np.pad(part, margin)), subject, size, float(featured))
    if not scattered:
        return Relief(
            "photo",
            height,
            tones,
            blur(subject, 1.0),
            toward,
            source_size=piece_size / enlargement if coarse > 0.5 else None,
        )
    relief = Relief("photo", height, tones, blur(subject, 1.0))
    if medallion:  # so that the grain between the pieces is calmed too
        field = Box.around(subject).grown(round(PANEL_SPACE * piece_size) + 1).within(Box.of(subject)).slices
        relief = set_in_medallion(height[field], tones.mapped(lambda part: part[field]), margin, panel=True, slim=True)
    return replace(relief, bearing=toward, intricacy=1.0, piece_size=float(areas.max()) ** 0.5)


def _raise(slope: Array, tones: Tones, subject: Mask, size: float, crease: float) -> tuple[Array, Tones]:
    """Return the height of a bool `subject` on its rounded edge, and its tones with this share of an outline."""
    depth = distance_inside(subject)
    edge = round_edges(subject, max(min(RIM * size, float(depth.max()) * MAX_RIM), 1.0))
    tones = tones.mapped(lambda part: part * smoothstep(depth, *OCCLUSION_FADE))
    return raise_subject(slope, subject) + edge, tones.darkened(crease * outline_crease(subject))


def _paintedness(colours: Image, core: Mask) -> Array:
    """Return the confidence, from 0 to 1, that a subject has several colours, as a person has and a statue has not."""
    smooth = blur(colours, LINE_SIGMA * core.size**0.5)[core]
    shares = smooth / (smooth.sum(1, keepdims=True) + np.float32(1e-3))
    return smoothstep(shares.std(0).max(), *PAINTED)


def _without_faint_steps(forms: Array, edges: Mask, core: Mask, size: float) -> Array:
    """Level the slopes (H, W, 2) along the `edges` of cast shadows, except where the form that casts them ends."""
    step = forms - weighted_blur(forms, 1 - edges + np.float32(1e-6), LINE_SIGMA * size)
    steepness = blur(np.hypot(step[..., 0], step[..., 1]), LINE_SIGMA * size)
    real = smoothstep(steepness / (np.quantile(np.hypot(*forms[core].T), STEEP_QUANTILE) + 1e-6), *REAL_STEP)
    return forms - step * (edges * (1 - real))[..., None]


def _feature_boost(forms: Array, solid: Mask, core: Mask, size: float) -> Array:
    """Return the slopes (H, W, 2) to add, so that a shallow subject's features are as plain as a deep one's."""
    features = forms - weighted_blur(forms, solid + np.float32(1e-6), FEATURE_SIGMA * size)
    extra = max(0.0, slope_gain(features, core, FEATURE_SLOPE, MAX_FEATURE_GAIN) - 1)
    return np.float32(extra) * features * blur(core, RIM * size / 2)[..., None]
