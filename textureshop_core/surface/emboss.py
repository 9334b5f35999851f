"""Embossing: a relief's normals and brightness merged into a photo's.

After Fang and Hart, "Textureshop", section 5, "Normal Transfer". The paper synthesizes new material over the relief.
Here the photo's own pixels are stretched over it. The source's own shading comes along only under a like light.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Box, Image, Mask
from ..imaging.colour import luminance
from ..imaging.poisson import PoissonSolver, edges_within
from ..imaging.resample import (
    blur,
    bounded_shape,
    central_differences,
    dilate_mask,
    distance_inside,
    interpolate_at,
    pixel_grid,
    resize,
    smoothstep,
    upsample_box,
)
from ..shape.normals import normals_from_slopes, normals_from_tilts, tilts_from_normals
from ..shape.relief_fields import Relief, Tones
from .foreshortening import fabric_steps
from .grain import DressedFace, Grain, find_pits
from .lighting import ambient_occlusion, brightest_channel, light_visibility, shade_lambertian

# The relief
BEND_SIGMA = 2.0  # in grid pixels: smooths the mapping onto the relief before it is differentiated
ANTIALIAS_SIGMA, MIN_SIGMA = 0.45, 0.5  # in grid pixels and in the relief's: less is crisper, and aliases
TONE_SIGMA = 0.3  # the same for its tones, which are not differentiated
EDGE_FADE = 0.03  # of the relief's size: over this it dies away at the selection's edge
MIN_RADIUS = 2.0  # in grid pixels, for that fade and for ambient occlusion

# Its shading
BUSY_DEPTH, BUSY_EMPHASIS = 0.35, 0.3  # the shares by which the busiest material deepens the relief and its shading
HOLLOWS = 0.3  # how much of the source's own darkness comes along
SMOOTH_SOFTENING = 0.6  # the share of that which a smooth material does without, since there it looks drawn
ONE_MATERIAL = 0.5, 0.7  # the trust in a photo's shading, from a subject of several materials to one of stone
PHOTO_SHARE = 0.6  # of the shading, that is the source's own under a like light. More makes it look printed
SAME_SIDE = 0.1, 0.7  # the cosine between the two lights' bearings, from none of that share to all
MAX_HOLLOW_DEPTH = 1.5  # a greater depth darkens the hollows no further
OCCLUSION_RADIUS = 0.025  # of the relief's size: the broadest hollow that is darkened
SHADOW_REACH = 0.12  # of its size: the longest cast shadow
SHARPENING, SHARPENING_SIGMA = 0.7, 0.9  # restores what resampling takes from fine lines; the sigma is in pixels
HARSH_SIGMA, HARSH_CONTRAST = 0.04, 0.75  # within this share of its size, greater log contrast is compressed
AMBIENT = 0.2  # of full light: more softens the relief
HIGHLIGHT_GAIN = 1.4  # on the log brightness of lit slopes, as a pressed surface is a little polished
MAX_HIGHLIGHT = 0.85  # in log brightness
GAMMA = 2.2  # brightness is averaged as the eye sees it
SPECULAR = 0.035  # even black material reflects this much on the slopes that face the light
DARK_ALBEDO = 4 * SPECULAR  # brighter material needs no such help to show its form
HEADROOM = 0.97  # highlights approach this, so that a white target keeps its form
PALE = 0.35, 0.6  # the albedo over which a colour counts as pale
SHADOW_GREYING, LIGHT_GREYING = 0.1, 0.15  # its greying in full shadow and in a highlight: more looks like plaster
MIN_GAIN_ROOM = 0.03  # the share by which even a white pixel may brighten

# The material under it
FEATURE_SIGMA, FEATURE_CONTRAST = 0.018, (0.06, 0.2)  # finer shading is a feature; its log contrast, from none to one
FINE_FEATURE_SIGMA, FINE_CONTRAST = 1.0, (0.08, 0.18)  # the same, in the photo's pixels, for what a weave hides
FINE_CALMING = 0.6  # the share of the remaining weave that goes under those
MARK_REACH, NEAR_FEATURES = 0.03, 0.15  # a lone mark goes if features are this share of what is so near
PLAIN_CALMING = 0.8  # the share of its calming that grain gets where the relief has no features
FEATURE_MOTTLING = 0.48  # the share of a dressed face's mottling that stays where it has
# A smooth material is taken to be cloth, which cannot turn a sharp corner and has no polish.
FILLET = 0.045  # of the relief's size: over this it rises from the ground
SOFT_SIGMA = 0.004  # of that size: rounds its forms
SOFT_SHADING = 0.9  # of its shading's contrast
# A rough one scatters its light, so that a relief in it shows by its shade, and a pale one looks laid on.
ROUGH_CONTRAST, ROUGH_HIGHLIGHT = 0.45, 0.52  # in place of HARSH_CONTRAST and MAX_HIGHLIGHT
ROUGH_DARKENING = 0.03  # in log brightness

# The part of the photo that changes
MIN_LEVEL, MIN_HEIGHT = 0.004, 0.2  # in log brightness and in grid pixels: less counts as no change
FEATHER = 0.01  # of the relief's size

# The material's motion
FLOW_PIXELS = 200 * 200  # the grid on which the material is stretched: more follows finer relief, more slowly
FLOW_DAMPING = 2e-3  # more keeps the material nearer to where it was, and foreshortens it less
FLOW_TOLERANCE = 1e-2
PARALLAX = 0.45  # how far the material shifts for each unit of height, as if seen a little from the side
CUBIC_REACH = 2  # in pixels
VIEW_LEAN = 0, -0.5  # added to the normal's x and y for that shift, so that a flat target shows it too


@dataclass(frozen=True)
class Embossing:
    """What embossing changes, on a grid that spans a box of the photo.

    Attributes:
        level: (h, w), the change of log brightness.
        move: (h, w, 2), x and y in the photo's pixels, to the material that each pixel now shows.
        support: (h, w), from 0 to 1, the opacity of the change.
        calming: (h, w, 3), the factor that takes the grain out of the material, before it moves.
        face: What takes the place of a material of bold pieces, if it is one.
        dressed: (h, w), from 0 to 1, where it does.
    """

    level: Array
    move: Array
    support: Mask
    calming: Array
    face: DressedFace | None
    dressed: Mask

    def pixels(self, material: Image, part: Box) -> Image:
        """Return RGBA for a `part` of the box, whose pixels in the photo are the linear RGBA `material`."""
        size = material.shape
        support = upsample_box(self.support, size, part)
        places = pixel_grid(support.shape) + np.array(part[:2], np.float32) + upsample_box(self.move, size, part)
        pixels = _sample(material, places)
        colours = pixels[..., :3].copy()
        on_grain = (places + 0.5) * np.divide(self.calming.shape[:2], size[:2])[::-1].astype(np.float32) - 0.5
        if self.face is None or self.face.opacity < 1:
            colours *= interpolate_at(self.calming, on_grain)
        if self.face is not None:
            dressed = self.face.pixels(size, part) * np.exp(interpolate_at(self.face.mottling, on_grain, smooth=True))
            colours += upsample_box(self.dressed, size, part)[..., None] * (dressed - colours)
        gain, peak = np.exp(upsample_box(self.level, size, part)), brightest_channel(colours)
        if peak.min() < DARK_ALBEDO:
            colours += (SPECULAR * (gain - 1).clip(0) * (1 - smoothstep(peak, 0, DARK_ALBEDO)))[..., None]
        room = np.maximum(HEADROOM / np.maximum(peak, 1e-3) - 1, MIN_GAIN_ROOM)
        allowed = np.where(gain > 1, 1 + room * np.tanh((gain - 1) / room), gain)
        # A pale colour has no room to brighten, and looks stronger as it darkens, so both ways it moves toward grey.
        if peak.max() > PALE[0]:
            greying = np.maximum(LIGHT_GREYING * (1 - allowed / gain), SHADOW_GREYING * (1 - gain))
            grey = np.where(gain > 1, peak, luminance(colours))
            colours += (smoothstep(peak, *PALE) * greying)[..., None] * (grey[..., None] - colours)
        pixels[..., :3] = colours * allowed[..., None]
        pixels[..., 3] = support
        return pixels


def _sample(material: Image, places: Array) -> Image:
    """Return RGBA `material` at `places` (h, w, 2), bicubically. The colour of transparent pixels does not count."""
    low, high = (np.array([extreme(places[..., k]) for k in range(2)]) for extreme in (np.min, np.max))
    first = (np.floor(low).astype(int) - CUBIC_REACH).clip(0, np.array(material.shape[1::-1]) - 1)
    last = np.maximum(np.ceil(high).astype(int) + CUBIC_REACH, first)
    near = material[first[1] : last[1] + 1, first[0] : last[0] + 1]
    if near[..., 3].min() == 1:
        return interpolate_at(near, places - first.astype(np.float32), smooth=True).clip(0)
    weighted = np.dstack([near[..., :3] * near[..., 3:], near[..., 3]])
    pixels = interpolate_at(weighted, places - first.astype(np.float32), smooth=True).clip(0)
    return pixels / np.maximum(pixels[..., 3:], 1e-5)


def emboss_relief(
    relief: Relief,
    places: Array,
    normals: Array,
    selected: Mask,
    light: Array,
    grain: Grain,
    *,
    depth: float,
    zoom: float,
) -> Embossing:
    """Press a relief into a surface.

    Args:
        relief: the height field and hollows to transfer.
        places: (h, w, 2), the x and y in the relief's pixels that each point of the grid shows.
        normals: (h, w, 3), the surface's unit normals.
        selected: (h, w) bool, where the photo may change.
        light: (3,) unit vector toward the light.
        grain: the material's, on any grid that spans the same box.
        depth: multiplies the relief's height; a negative one sinks it.
        zoom: the photo's pixels in one of the grid's.

    Returns:
        The changes of brightness and position, on the same grid.
    """
    depth, emphasis = depth * (1 + BUSY_DEPTH * grain.busyness), 1 + BUSY_EMPHASIS * grain.busyness
    softness = grain.smoothness * (relief.kind == "photo")  # artwork and maps keep the edges that they were given
    if softness:
        relief = _drape(relief, softness)
    height, relief_normals, tones, pressed, size = _resample_relief(relief, places, selected, depth)

    merged = normals_from_tilts(tilts_from_normals(normals) + tilts_from_normals(relief_normals))
    visibility = light_visibility(height, light, SHADOW_REACH * size)
    level = np.log(shade_lambertian(merged, light, visibility, AMBIENT) / shade_lambertian(normals, light, 1, AMBIENT))
    # On the ground round the subject, occlusion would be a halo.
    level += ambient_occlusion(height, max(MIN_RADIUS, OCCLUSION_RADIUS * size)) * pressed
    # On a subject of one material, which is the kind that is trusted, grain is no part of the likeness.
    smoothing = grain.smoothness * float(smoothstep(tones.trust.max(), *ONE_MATERIAL))
    hollows = HOLLOWS * (1 - SMOOTH_SOFTENING * smoothing) * np.clip(depth, 0, MAX_HOLLOW_DEPTH)
    level += np.float32(hollows) * tones.hollows
    level += np.float32(SHARPENING) * (level - blur(level, SHARPENING_SIGMA * max(1.0, 1 / zoom))) * pressed**2
    polish = HIGHLIGHT_GAIN + (1 - HIGHLIGHT_GAIN) * max(softness, grain.roughness / 2)
    level *= np.float32(emphasis) * np.where(level > 0, np.float32(polish), np.float32(1))
    share = np.float32(PHOTO_SHARE * min(1, abs(depth)) * _light_agreement(relief, places, np.sign(depth) * light))
    level += share * (np.float32(abs(depth)) * tones.shading - tones.trust * level)
    if smoothing:
        level -= np.float32(smoothing) * find_pits(level, pressed > 0.5, size)
    level *= np.float32(1 + (SOFT_SHADING - 1) * softness)
    # Close ribs would otherwise be black and white stripes.
    harshness = np.sqrt(blur((level - blur(level, HARSH_SIGMA * size)) ** 2, HARSH_SIGMA * size))
    harsh = np.float32(HARSH_CONTRAST + (ROUGH_CONTRAST - HARSH_CONTRAST) * grain.roughness)
    level *= np.sqrt(harsh / np.maximum(harshness, harsh))
    # A matte slope can only turn to face the light. A brighter one would look like metal.
    brightest = np.float32(MAX_HIGHLIGHT + (ROUGH_HIGHLIGHT - MAX_HIGHLIGHT) * grain.roughness)
    level = np.where(level > 0, brightest * np.tanh(level / brightest), level)
    # The subject looks as bright as the ground did: darker looks like a stain, and brighter looks laid on.
    apparent = _apparent_level(level[::2, ::2][pressed[::2, ::2] > pressed.max() / 2])
    level -= np.float32(apparent + ROUGH_DARKENING * grain.roughness * min(1, abs(depth))) * pressed

    touched = dilate_mask((np.abs(level) > MIN_LEVEL) | (np.abs(height) > MIN_HEIGHT), 2)
    inset = distance_inside(np.pad(dilate_mask(touched, FEATHER * size), 1))[1:-1, 1:-1]
    support = smoothstep(inset, 0, max(1.0, FEATHER * size))
    lean = normals[..., :2] + np.array(VIEW_LEAN, np.float32)
    move = _stretch_material(relief_normals, pressed > 0.5) - np.float32(PARALLAX) * height[..., None] * lean
    move *= (support * pressed * np.float32(zoom))[..., None]
    calmed = pressed * support * np.float32(min(1, abs(depth)))
    features = resize(_find_features(level, FEATURE_SIGMA * size, FEATURE_CONTRAST), grain.excess.shape)
    lettered = resize(_find_features(level, FINE_FEATURE_SIGMA / zoom, FINE_CONTRAST), features.shape)
    removed = grain.excess * (PLAIN_CALMING + (1 - PLAIN_CALMING) * features)[..., None]
    removed += grain.marks * smoothstep(blur(features, MARK_REACH * features.size**0.5), 0, NEAR_FEATURES)[..., None]
    removed += grain.weave * (FINE_CALMING * lettered)[..., None]
    calming = np.exp(-removed * resize(calmed, features.shape)[..., None])
    face = grain.face if relief.kind in ("photo", "flat") else None  # a map has no outline at which a face could end
    if face is not None:  # only its tone could be taken for shading, so its hue stays
        tone = face.mottling.mean(2) * features * np.float32(1 - FEATURE_MOTTLING)
        face = replace(face, mottling=face.mottling - tone[..., None])
    return Embossing(level, move, support * selected, calming, face, calmed * np.float32(face.opacity if face else 0))


def _find_features(level: Array, sigma: float, contrast: tuple[float, float]) -> Mask:
    """Return (h, w), from 0 where a relief's log shading is plain to 1 where it has detail finer than `sigma`."""
    return smoothstep(blur(np.abs(level - blur(level, sigma)), sigma), *contrast)


def _apparent_level(levels: Array) -> float:
    """Return the log brightness that these seem to have: dark lines lower the mean, but the eye goes by flat parts."""
    return float(GAMMA * np.log(np.exp(levels / GAMMA).mean()) + np.median(levels)) / 2 if levels.size else 0.0


def _light_agreement(relief: Relief, places: Array, light: Array) -> float:
    """Return from 0 to 1, how nearly a relief's photo was lit from the side of this light, once it is laid down."""
    if relief.bearing is None or min(places.shape[:2]) < 2:
        return 0.0
    right, down = ((lines[-1] - lines[0]).mean(0) / (len(lines) - 1) for lines in (places.swapaxes(0, 1), places))
    toward = light[0] * right + light[1] * down
    cosine = toward @ relief.bearing / (np.hypot(*toward) * np.hypot(*relief.bearing) + 1e-9)
    # A light from the front is at odds with none.
    return float(smoothstep(1 - (1 - cosine) * np.hypot(*relief.bearing), *SAME_SIDE))


def _drape(relief: Relief, softness: float) -> Relief:
    """Round a relief's forms, and let the ground rise into it with no rim, as cloth does, by a `softness` up to 1."""
    size, subject = relief.height.size**0.5, relief.pressed > 0.5
    if not subject.any():
        return relief
    inset = distance_inside(subject)
    width = min(FILLET * size, float(inset.max()) / 3)
    inner = 1 - np.float32(softness) * (1 - smoothstep(inset, 0, width))
    height = blur(relief.height, SOFT_SIGMA * size * softness)
    fillet = blur(height, width / 3) * smoothstep(blur(subject, width / 3), 0.25, 1)
    tones = relief.tones.mapped(lambda part: blur(part, SOFT_SIGMA * size * softness / 2) * inner)
    return replace(relief, height=fillet + inner * (height - fillet), tones=tones)


def _resample_relief(
    relief: Relief, places: Array, selected: Mask, depth: float
) -> tuple[Array, Array, Tones, Mask, float]:
    """Return the relief's height, normals, tones and coverage on the grid, and its size, in the grid's pixels."""
    (ux, uy), (vx, vy) = (central_differences(blur(places[..., k], BEND_SIGMA)) for k in range(2))
    step = max(float(np.median(np.sqrt(np.abs(ux * vy - uy * vx)))), 1e-3)  # relief pixels in one of the grid's
    size = relief.height.size**0.5 / step
    height = blur(relief.height, max(MIN_SIGMA, ANTIALIAS_SIGMA * step)) * np.float32(depth)
    fields = interpolate_at(np.dstack([*central_differences(height), height]), places, smooth=True)
    # The relief dies away toward the selection's edge, where the photo goes on unchanged.
    fade = smoothstep(distance_inside(selected), 0, max(MIN_RADIUS, EDGE_FADE * size))
    fields *= fade[..., None]
    slope = np.dstack([fields[..., 0] * ux + fields[..., 1] * vx, fields[..., 0] * uy + fields[..., 1] * vy]) / step
    pressed = interpolate_at(blur(relief.pressed, ANTIALIAS_SIGMA * step), places) * fade
    tones = Tones.none(fade)
    if relief.kind == "photo":
        stacked = interpolate_at(blur(np.dstack(relief.tones), TONE_SIGMA * step), places, smooth=True)
        tones = Tones(*(stacked[..., k] * fade for k in range(3)))
    return (fields[..., 2] / step).astype(np.float32), normals_from_slopes(slope), tones, pressed, size


def _stretch_material(normals: Array, pressed: Mask) -> Array:
    """Return how the material moves to cover the relief, foreshortened (equations 6 and 7) and fixed around it."""
    shape = bounded_shape(pressed.shape, FLOW_PIXELS)
    right, down = fabric_steps(normals)
    extra = [resize(np.dstack([step.real, step.imag]), shape).clip(-1, 1) for step in (right - 1, down - 1j)]
    solver = PoissonSolver(
        *edges_within(np.ones(shape, bool)), (resize(pressed, shape) < 0.5) + np.float32(FLOW_DAMPING)
    )
    across, downward = ((steps[a] + steps[b]) / 2 for steps, (a, b) in zip(extra, GRID_EDGES, strict=True))
    move = np.dstack([solver.solve(across[..., k], downward[..., k], tolerance=FLOW_TOLERANCE) for k in range(2)])
    return resize(move, pressed.shape, smooth=True) * np.float32(pressed.shape[0] / shape[0])
