"""What a ratio of shadings cannot do when a light moves: move the gloss, fill black shadows, and meet the outline.

All fields are on one grid. Lengths are shares of the object's size, the root of its area.
"""

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import luminance
from ..imaging.resample import blur, dilate_mask, distance_inside, inpaint_pull_push, smoothstep, weighted_blur
from ..shape.normals import normalise
from .lighting import NEW_AMBIENT, brightest_channel, shade_lambertian

# Gloss
PEAK_QUANTILE = 0.97  # of the old highlights' brightness, which the new ones get
NORMAL_SIGMA = 0.015  # a highlight shows every flaw of recovered normals that are smoothed less
EXPONENTS = np.geomspace(25, 400, 9)  # the Blinn-Phong exponents that are tried
HAZE_SHARE, HAZE_RATIO = 0.25, 5  # of the peak is a halo, whose exponent is this many times smaller
LOBE_AREA = 0.7  # of the old highlights, some of which were of other lamps
MAX_PEAK = 0.5  # in linear light: more burns out
DETAIL_SIGMA, DETAIL_POWER = 0.02, 2.5  # finer shading breaks a highlight up, by this power of itself

# Filling shadows
BLACK = 0.3, 0.1  # of the well-lit brightness: from a pixel that can be lifted, to one that holds only noise
TURNED_AWAY = 0.5, 0.25  # the cosine to the old light, from where darkness is paint to where it is shadow
NEWLY_LIT = 0.3, 0.6  # how much more it faces the new light, from where a shadow may stay to where it must go
WELL_LIT = 0.75  # a quantile of brightness
FILL_SIGMA, FILL_SHARE = 0.008, 0.85  # the softness of the filled part's edge; and its opacity, so that grain stays
FILL_INSET = 0.55, 0.97  # the share of its surroundings that is selected, from no paint to all
DIM_FILL = 2.5  # the most by which paint brightens a shadow on an object of several materials
OTHER_HUE, MOST_OTHER_HUE = 0.08, 0.06  # a change of chromaticity, and the share of one material that may show it

# Shadows that cannot be relit
DEEP, SHADED = 0.2, 0.5  # of the well-lit brightness, and of the well-lit shading
FACING = 0.3  # the cosine to the new light from which a shadow should have gone
CREASE_RADIUS, NOTICED = 0.006, 0.002  # a thinner shadow is dark under any light; the share of the object that shows

# New shade
BOUNCE, BOUNCE_SIGMA = 1.3, 0.02  # the power of its own hue that full shade gains, and the reach of that light
MAX_BOUNCE_HUE = 0.25  # in log colour: a strong colour has no need of more
PALE = 0.15, 0.4  # the albedo from which an object bounces light to speak of, and at which it does so in full

# The outline
SPILL_WIDTH, SPILL_SIGMA = 1.0, 0.02  # in pixels either side of the outline; and how far along it they are averaged
VERDICT_SIGMA, BODY_SIGMA = 0.03, 0.06  # the reach of what is judged of an outline, and of the object's colour there
LEAST_SPILL = 0.3  # a smaller share of the object beyond its mask is only the blur of its edge
BACKDROP_DISTANCE = 3  # in pixels from the outline: where the backdrop is pure
FAINT_OUTLINE = 0.3  # of the inner colour: a backdrop that differs less may be more of the object
RIM_EASING, CUT_EASING = (
    0.03,
    0.35,
)  # over which new shade sets in, where the mask misses a rim, and where it misses more
CUT_STEP = 0.25  # of that: a smaller step of colour across the mask's edge is no outline at all
WALL_HUE, WALL_TONE = 0.03, 1.8  # how far a wall's chromaticity varies, and the ratio by which its light does
MASK_SIGMA = 0.006  # smooths the outline of a mask against such a wall
DARKENED, LONG_CUT = 0.85, 0.03  # a gain that shows, and the share of the outline along which a cut through it does


def _size(inside: Mask) -> float:
    return float(inside.sum()) ** 0.5


def move_gloss(colours: Image, diffuse: Image, inside: Mask, normals: Array, light: Array) -> Array:
    """Fit a Blinn-Phong lobe to the highlights that were removed, and draw it under a new light.

    Args:
        colours: (h, w, 3), the photo in linear RGB.
        diffuse: (h, w, 3), the same without its highlights.
        inside: (h, w) bool, the object.
        normals: (h, w, 3) unit vectors.
        light: (3,), toward the new light.

    Returns:
        (h, w), the white light to add.
    """
    size, support = _size(inside), inside + np.float32(1e-6)
    old = blur(luminance(colours - diffuse).clip(0) * inside, 1.0)
    if not old.any():
        return old
    peak = float(np.quantile(old[old > old.max() / 10], PEAK_QUANTILE))
    smooth = normalise(weighted_blur(normals, support, NORMAL_SIGMA * size))
    log_cosine = np.log((smooth @ normalise(light + np.array([0, 0, 1], np.float32))).clip(1e-3, 1))
    # At half its height, the lobe covers about as much of the object as the old one did.
    wanted, within = LOBE_AREA * (old > peak / 2).sum(), log_cosine[inside]
    exponent = np.float32(min(EXPONENTS, key=lambda power: abs((power * within > np.log(0.5)).sum() - wanted)))
    lobe = (1 - HAZE_SHARE) * np.exp(exponent * log_cosine) + HAZE_SHARE * np.exp(exponent / HAZE_RATIO * log_cosine)
    tone = luminance(diffuse).clip(0) + np.float32(1e-4)
    detail = (tone / weighted_blur(tone, support, DETAIL_SIGMA * size)).clip(max=1.2) ** DETAIL_POWER
    return (min(peak, MAX_PEAK) * lobe * detail).astype(np.float32)


def fill_shadows(
    colours: Image, gain: Array, inside: Mask, normals: Array, old_light: Array, light: Array
) -> tuple[Mask, Image]:
    """Paint the side of an object that was black with shadow and is now lit, in the albedo of its lit surroundings.

    Args:
        colours: (h, w, 3), the photo in linear RGB, without highlights.
        gain: (h, w, 3), the factor that relights it.
        inside: (h, w) bool, the object.
        normals: (h, w, 3) unit vectors.
        old_light: (3,), toward the photo's light.
        light: (3,), toward the new one.

    Returns:
        The paint's opacity (h, w), and its colour (h, w, 3).
    """
    sigma, support = FILL_SIGMA * _size(inside), inside + np.float32(1e-6)
    tone = weighted_blur(luminance(colours), support, sigma)
    black = smoothstep(tone / (np.quantile(tone[inside], WELL_LIT) + np.float32(1e-6)), *BLACK)
    before, after = normals @ old_light, normals @ light
    opacity = black * smoothstep(before, *TURNED_AWAY) * smoothstep(after - before.clip(0), *NEWLY_LIT)
    sound = dilate_mask(inside, -1.5) & (black < 0.1)
    if not sound.any() or not opacity[inside].any():
        return np.zeros_like(tone), colours
    shading = shade_lambertian(normals, light, ambient=NEW_AMBIENT)[..., None]
    albedo = blur(inpaint_pull_push(colours * gain / shading, sound), 2 * sigma)
    paint = albedo * shading
    if not _is_one_hue(colours[sound]):  # the shadow stays dark, but takes the nearest hue in place of its noise
        paint *= np.minimum(1, DIM_FILL * tone / (luminance(paint) + np.float32(1e-6)))[..., None]
    # A selection is rough where the object was black, so the paint ends along a smoother outline.
    within = smoothstep(blur(inside, 2 * sigma), *FILL_INSET)
    detail = np.sqrt(tone.clip(1e-6) / weighted_blur(tone.clip(1e-6), support, 3 * sigma)).clip(max=1)[..., None]
    return np.float32(FILL_SHARE) * weighted_blur(opacity, support, sigma) * within, paint * detail


def _is_one_hue(colours: Array) -> bool:
    """Return whether linear colours (n, 3) are of one material. If not, nothing tells which one a shadow hides."""
    shares = colours / (colours.sum(1, keepdims=True) + np.float32(1e-6))
    return bool((np.abs(shares - np.median(shares, 0)).max(1) > OTHER_HUE).mean() < MOST_OTHER_HUE)


def has_deep_shadows(colours: Image, level: Array, inside: Mask, normals: Array, light: Array) -> bool:
    """Return whether a new light falls on old shadows that hold too little to be relit.

    Args:
        colours: (h, w, 3), the photo in linear RGB.
        level: (h, w), its log shading, which tells a shadow from dark paint.
        inside: (h, w) bool, the object.
        normals: (h, w, 3) unit vectors.
        light: (3,), toward the new light.
    """
    tone = luminance(colours)
    dark = tone < DEEP * np.quantile(tone[inside], WELL_LIT)
    shaded = level < np.quantile(level[inside], WELL_LIT) + np.log(SHADED)
    deep = dilate_mask(inside & dark & shaded & (normals @ light > FACING), -CREASE_RADIUS * _size(inside))
    return bool(deep.sum() > NOTICED * inside.sum())


def tint_new_shade(gain: Array, colours: Image, inside: Mask) -> Array:
    """Strengthen linear `colours` where a `gain` (h, w, 3) darkens them, as light that bounces off the object does.

    Without this, a pale colour turns grey in its new shade.
    """
    albedo = weighted_blur(colours.clip(0), inside + np.float32(1e-6), BOUNCE_SIGMA * _size(inside)) + np.float32(1e-4)
    hue = np.log(albedo / luminance(albedo)[..., None]).clip(-MAX_BOUNCE_HUE, MAX_BOUNCE_HUE)
    shade = (1 - brightest_channel(gain)).clip(0)
    return gain * np.exp(hue * (np.float32(BOUNCE) * shade * smoothstep(luminance(albedo), *PALE))[..., None])


def is_wall(colours: Image, wall: Array) -> Mask:
    """Return where linear `colours` (h, w, 3) could be a `wall` of that colour (3,), more or less brightly lit."""
    tone, wall_tone = colours.sum(2).clip(1e-4), max(float(wall.sum()), 1e-4)
    hue = np.abs(colours / tone[..., None] - wall / wall_tone).max(2)
    return (hue < WALL_HUE) & (np.abs(np.log(tone / wall_tone)) < np.log(WALL_TONE))


def ease_at_outline(gain: Array, colours: Image, inside: Mask, wall: Array) -> tuple[Array, bool]:
    """Fade a darkening out where an object goes on past a mask's edge.

    Args:
        gain: (h, w, 3), the factor that relights it.
        colours: (h, w, 3), the photo in linear RGB.
        inside: (h, w) bool, the mask.
        wall: (3,), the usual colour along the whole photo's frame. What has that colour is not more of the object.

    Returns:
        The eased gain, and whether the mask cuts through much of what would have been darkened.
    """
    if inside.all():
        return gain, False
    size, inset, beyond = _size(inside), distance_inside(inside), distance_inside(~inside)
    bands = inside & (inset <= 2 * SPILL_WIDTH), ~inside & (beyond <= SPILL_WIDTH), beyond > BACKDROP_DISTANCE
    inner, outer, backdrop = (weighted_blur(colours, band + np.float32(1e-6), SPILL_SIGMA * size) for band in bands)
    # The share of the object in the pixels next to it, or all of them if they have its colour.
    step, whole = (np.linalg.norm(inner - other, axis=2) for other in (outer, backdrop))
    faint = FAINT_OUTLINE * np.linalg.norm(inner, axis=2) + np.float32(1e-3)
    # A white shirt before a white wall has no outline to see, and yet it ends there.
    verdicts = np.dstack([(whole < faint) & is_wall(backdrop, wall), (1 - step / np.maximum(whole, faint)).clip(0)])
    # Both hold only on the outline, and are averaged along it, or the shade would fray.
    verdicts = weighted_blur(verdicts.astype(np.float32), bands[0] + np.float32(1e-9), VERDICT_SIGMA * size)
    blends_in = smoothstep(verdicts[..., 0], 0.3, 0.7)
    spill = ((verdicts[..., 1] * (1 - blends_in) - LEAST_SPILL) / (1 - LEAST_SPILL)).clip(0)
    eased = np.sqrt(spill) * (1 - smoothstep(inset, 0, 2 * SPILL_WIDTH + RIM_EASING * size * spill))
    # There the shade alone draws the outline, so it keeps inside the steps of a rough mask.
    eased = np.maximum(eased, blends_in * (1 - smoothstep(blur(inside, 1 + MASK_SIGMA * size), 0.6, 0.95)))
    # Where more than a rim is left out, a short fade would show as a band.
    cut = bands[0] & (step < CUT_STEP * faint) & (whole < faint) & (blends_in < 0.5)
    # A loose mask ends on an arm or a belt, which goes on too, but is not the object.
    body = weighted_blur(colours, inside + np.float32(1e-6), BODY_SIGMA * size)
    cut &= np.linalg.norm(inner - body, axis=2) < FAINT_OUTLINE * np.linalg.norm(body, axis=2)
    noticed = (cut & (brightest_channel(gain) < DARKENED)).sum() > LONG_CUT * bands[0].sum()
    if noticed:
        eased = np.maximum(eased, (1 - distance_inside(~cut) / np.float32(CUT_EASING * size)).clip(0) ** 1.5)
    return gain + (1 - gain).clip(0) * eased[..., None], bool(noticed)
