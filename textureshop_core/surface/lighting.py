"""Shading models: Lambertian and ambient light, cast shadows, relighting, and a specular coat.

Fang and Hart, "Textureshop", section 5, "Lighting", suggests new lights and environment maps, but gives no model.
Normals and lights are unit vectors; x points right, y down and z toward the camera.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import blur, bounded_shape, interpolate_at, resize, smoothstep, weighted_blur
from ..shape.normals import integrate_normals, normalise

# Lambertian shading
AMBIENT = 0.3  # of full light: what reaches a surface that the light does not
# Its shares from all round and from the camera's side, which shows form in shadow.
AMBIENT_BASE, AMBIENT_FACING = 0.6, 0.4
SOFT_TERMINATOR = 0.12  # a cosine: more rounds off the edge of the shadow, as a broader light does

# Cast shadows and ambient occlusion
PENUMBRA, MIN_PENUMBRA = 0.3, 0.1  # the light's breadth, as a share of its slope and as a slope: more is softer
SHADOW_STEPS = 10  # distances at which the horizon is sampled: more finds thinner occluders, more slowly
NEAREST_STEP, MIN_SHADOW_REACH = 1.5, 2.0  # in pixels: a nearer sample would only repeat the normal
SHADOW_PIXELS = 600 * 600  # more gives crisper shadows, more slowly
OCCLUSION_STRENGTH = 0.55  # log brightness for each unit of depth over radius
OCCLUSION_RANGE = -1.5, 0.15  # of that ratio: hollows darken much more than peaks brighten
FINE_OCCLUSION_RATIO = 6  # the second radius is this many times smaller, for creases

# Estimating the light
# Ridge weights for x, y, z and ambient: more is steadier on flat things, but biased.
LIGHT_PRIOR = 1e-3, 1e-3, 0.02, 0.02
MIN_LIGHT_Z = 0.05  # of the mean brightness: keeps the light in front of the object
AMBIENT_RANGE = 0.1, 0.8  # an estimate outside it is not believed

# Relighting
SHADOW_REMOVAL = 0.75  # how much of the old shading that the normals do not explain is taken for old shadows
WRINKLE_SIGMA = 0.012  # of the object's size: finer shading is kept under any light
NEW_SHADOW_REACH, NEW_SHADOW_SIGMA = 0.3, 0.006  # of its size: the longest new shadow, and the softness of its edge
UNLIT, SHADE_FORM_SIGMA = (0.0, 0.4), 0.06  # a cosine, from full shade to none; of its size, the forms kept there
NEW_AMBIENT = 0.6 * AMBIENT  # less than usual, so that the new direction is plain to see
WELL_LIT = 0.85  # the quantile of brightness that relighting keeps
MAX_GAIN = 1.6  # in log brightness: a deep shadow holds too little colour to be lifted further

# Interreflections in lifted shadows
BLACK_LEVEL = 0.01  # added before the logarithm, so that noise in black has no hue
LIT_WEIGHT_POWER, DARKEST_LEVEL = 4, -2  # a pixel's hue counts as its shading to this power, down to this log shading
HUE_SIGMA = 0.05  # of the object's size: more reaches lit cloth from deeper folds, and mixes its colours
BASE_GAIN_QUANTILE = 0.3  # the gain against which a pixel counts as lifted
LIFT_RANGE = 1.1, 2.5  # of that ratio, from no correction to full
GLOW_RANGE = 0.4, 1.0  # squared chroma over that of the lit cloth, from no correction to full
MAX_HUE_SHIFT = 0.4  # in log colour: more would erase a print

# The specular coat
SHININESS = 12.0, 220.0  # the Blinn-Phong exponent at a strength of 0 and of 1
CORE_LOBE, BROAD_LOBE = 0.8, 0.12  # the peaks of the highlight and of its halo
BROAD_LOBE_RATIO = 8  # the halo's exponent is this many times smaller
MIN_COSINE = 0.05  # a floor under the base of those powers, for normals that face away
HIGHLIGHT_SHADING = 0.15, 0.8  # linear shading, from a shadow that has no highlight to full light
FRESNEL_POWER = 3  # Schlick has 5; less widens the mirror along the outline
EXTRA_REFLECTANCE = 0.15  # lets a weak reflection show where the surface faces the camera
ENVIRONMENT_PIXELS = 512 * 256  # more gives a sharper mirror, more slowly
MIRROR_SIGMA, ROUGH_SIGMA = 0.002, 0.04  # of the environment's side: its least blur, and what a dull coat adds
PANORAMA_TOLERANCE = 0.05  # a picture whose proportions are this near 2:1 is taken to be equirectangular


def brightest_channel(colours: Image) -> Array:
    """Return the greatest (H, W) of RGB (H, W, 3). It is much quicker than a reduction over so short an axis."""
    return np.maximum(np.maximum(colours[..., 0], colours[..., 1]), colours[..., 2])


def shade_lambertian(normals: Array, light: Array, visible: Array | float = 1.0, ambient: float = AMBIENT) -> Array:
    """Shade a Lambertian surface under one distant light and ambient light.

    Args:
        normals: (..., 3).
        light: (3,), toward the light.
        visible: (...), from 0 to 1, how much of the light each point sees.
        ambient: the ambient share of full light.

    Returns:
        (...) linear brightness, about 1 where the surface faces both the light and the camera.
    """
    cosine = np.einsum("...c,c->...", normals, light.astype(np.float32))
    direct = (cosine + np.sqrt(cosine * cosine + SOFT_TERMINATOR**2)) / 2
    return ambient * (AMBIENT_BASE + AMBIENT_FACING * normals[..., 2]) + (1 - ambient) * direct * visible


def light_visibility(height: Array, light: Array, reach: float) -> Array:
    """Cast soft shadows on a height field, by comparing its horizon with the light's elevation.

    Args:
        height: (H, W), in pixels.
        light: (3,), toward the light.
        reach: the longest shadow, in pixels.

    Returns:
        (H, W), from 0 in shadow to 1 in full light.
    """
    shape = bounded_shape(height.shape, SHADOW_PIXELS)
    zoom, lean = shape[0] / height.shape[0], max(float(np.hypot(*light[:2])), 1e-3)
    small, horizon = resize(height, shape) * zoom, np.full(shape, -np.inf, np.float32)
    for distance in np.geomspace(NEAREST_STEP, max(MIN_SHADOW_REACH, reach * zoom), SHADOW_STEPS):
        move = np.column_stack([np.eye(2), -distance * light[:2] / lean])
        ahead = cv2.warpAffine(small, move, shape[::-1], borderMode=cv2.BORDER_REPLICATE)
        np.maximum(horizon, (ahead - small) / np.float32(distance), out=horizon)
    rise = float(light[2]) / lean
    shadow = smoothstep(horizon, rise * (1 - PENUMBRA), rise * (1 + PENUMBRA) + MIN_PENUMBRA)
    return resize(blur(1 - shadow, 1.0), height.shape)


def ambient_occlusion(height: Array, radius: float) -> Array:
    """Return log ambient light (H, W) on a height field in pixels; negative in hollows up to `radius` pixels broad."""
    sigmas = radius / FINE_OCCLUSION_RATIO, radius
    depth = sum((height - blur(height, sigma)) / np.float32(sigma) for sigma in sigmas)
    return OCCLUSION_STRENGTH * np.clip(depth, *OCCLUSION_RANGE)


def fit_light(level: Array, inside: Mask, normals: Array) -> tuple[Array, float]:
    """Fit a distant light and ambient light to a shading, by ridge regression.

    Args:
        level: (h, w) log shading.
        inside: (h, w) bool, the pixels to fit.
        normals: (h, w, 3).

    Returns:
        The direction (3,) toward the light, and the ambient share, within AMBIENT_RANGE.
    """
    rows = np.column_stack([normals[inside], np.ones(inside.sum())])
    brightness = np.exp(level[inside]).astype(float)
    prior = (
        np.array([0, 0, 1 - AMBIENT, AMBIENT]) * brightness.mean()
    )  # a flat surface cannot tell direct light from ambient
    ridge = len(rows) * np.diag(LIGHT_PRIOR)
    fit = np.linalg.solve(
        np.einsum("ni,nj->ij", rows, rows) + ridge, np.einsum("ni,n->i", rows, brightness) + ridge @ prior
    )
    fit[2] = max(fit[2], MIN_LIGHT_Z * brightness.mean())
    ambient = fit[3] / (np.linalg.norm(fit[:3]) + abs(fit[3]))
    return normalise(fit[:3]).astype(np.float32), float(np.clip(ambient, *AMBIENT_RANGE))


def relighting_log_gain(level: Array, inside: Mask, normals: Array, light: Array) -> Array:
    """Replace the light that best explains a shading, and most of its shadows, by a new light.

    Args:
        level: (h, w) log shading.
        inside: (h, w) bool, the object.
        normals: (h, w, 3).
        light: (3,), toward the new light.

    Returns:
        (h, w), what to add to `level`; at most MAX_GAIN.
    """
    size, support = float(inside.sum()) ** 0.5, inside + np.float32(1e-4)
    old_light, old_ambient = fit_light(level, inside, normals)
    old = np.log(shade_lambertian(normals, old_light, ambient=old_ambient))
    # Off the object the ground lies far below, where it casts no shadow.
    height = np.where(inside, integrate_normals(normals, inside), -size)
    visible = weighted_blur(light_visibility(height, light, NEW_SHADOW_REACH * size), support, NEW_SHADOW_SIGMA * size)
    new = np.log(shade_lambertian(normals, light, visible, ambient=NEW_AMBIENT))
    removed = old + SHADOW_REMOVAL * weighted_blur(level - old, support, WRINKLE_SIGMA * size)
    # The new light draws no forms in its own shade, so there the old one's stay.
    unlit = 1 - smoothstep((normals @ light) * visible, *UNLIT)
    gain = new - removed - unlit * (weighted_blur(removed, support, SHADE_FORM_SIGMA * size) - removed)
    # The object is as bright as it was, where it is well lit.
    gain -= np.quantile((level + gain)[inside], WELL_LIT) - np.quantile(level[inside], WELL_LIT)
    return gain.clip(max=MAX_GAIN)


def remove_interreflection_tint(colours: Image, level: Array, inside: Mask, factor: Array) -> Array:
    """Give shadows that are brightened the hue of the well-lit cloth nearby.

    Light that has bounced round a fold is more strongly coloured, and would glow once it was brightened.

    Args:
        colours: (h, w, 3), the photo in linear RGB.
        level: (h, w) log shading, 0 where fully lit.
        inside: (h, w) bool, the object.
        factor: (h, w, 3), the linear gain that relights it.

    Returns:
        The corrected `factor`.
    """
    size, logs = float(inside.sum()) ** 0.5, np.log(colours.clip(0) + BLACK_LEVEL)
    hue = logs - logs.mean(2, keepdims=True)
    weight = inside * np.exp(LIT_WEIGHT_POWER * level.clip(DARKEST_LEVEL, 0)) + np.float32(1e-7)
    lit_hue = weighted_blur(hue, weight, HUE_SIGMA * size)
    gain = factor.mean(2, keepdims=True) / np.quantile(factor.mean(2)[inside], BASE_GAIN_QUANTILE)
    # Bounced light only strengthens a colour, so what is duller than its surroundings is of another material.
    glows = (hue**2).sum(2, keepdims=True) / ((lit_hue**2).sum(2, keepdims=True) + np.float32(1e-6))
    share = smoothstep(gain, *LIFT_RANGE) * smoothstep(glows, *GLOW_RANGE)
    return factor * np.exp((lit_hue - hue).clip(-MAX_HUE_SHIFT, MAX_HUE_SHIFT) * share)


@dataclass(frozen=True)
class SpecularCoat:
    """A clear coat: a Blinn-Phong highlight and a reflected environment.

    Attributes:
        light: (3,), toward the light.
        colour: (3,), the light's, in linear RGB.
        specular: from 0 to 1, the highlight's strength and sharpness.
        reflection: from 0 to 1, the environment's strength.
        environment: linear RGB, or None for no reflection.
    """

    light: Array
    colour: Array
    specular: float
    reflection: float
    environment: Image | None

    @classmethod
    def of(
        cls, light: Array, colour: Array, specular: float, reflection: float, environment: Image | None
    ) -> "SpecularCoat":
        """Return a coat whose environment is reduced, and blurred to suit its roughness."""
        if environment is not None:
            environment = resize(environment, bounded_shape(environment.shape, ENVIRONMENT_PIXELS))
            environment = blur(environment, max(environment.shape) * (MIRROR_SIGMA + ROUGH_SIGMA * (1 - specular) ** 2))
        return cls(light, colour, specular, reflection, environment)

    def sheen(self, normals: Array, shading: Array) -> Image:
        """Return RGBA to lay over `normals` (H, W, 3). There is no highlight where the linear `shading` is dark."""
        halfway = normalise(self.light + np.array([0, 0, 1], np.float32)).astype(np.float32)
        exponent = SHININESS[0] * (SHININESS[1] / SHININESS[0]) ** self.specular
        cosine = np.einsum("hwc,c->hw", normals, halfway).clip(MIN_COSINE, 1)
        highlight = CORE_LOBE * cosine ** np.float32(exponent) + BROAD_LOBE * cosine ** np.float32(
            exponent / BROAD_LOBE_RATIO
        )
        highlight *= np.float32(self.specular) * smoothstep(np.atleast_3d(shading).max(2), *HIGHLIGHT_SHADING)
        light, share = highlight[..., None] * self.colour, highlight
        if self.environment is not None:
            # Schlick's curve: any coat is a mirror at its outline.
            fresnel = (1 - normals[..., 2].clip(0, 1)) ** FRESNEL_POWER
            mirror = self.reflection * (self.reflection + (1 - self.reflection) * fresnel)
            mirror = (mirror + EXTRA_REFLECTANCE * self.reflection * (1 - self.reflection)) * (1 - highlight)
            light, share = light + mirror[..., None] * self._reflected(normals), share + mirror
        return np.dstack([light / np.maximum(share, 1e-6)[..., None], share]).astype(np.float32)

    def _reflected(self, normals: Array) -> Image:
        """Look up the environment in each normal's mirror direction."""
        assert self.environment is not None
        height, width = self.environment.shape[:2]
        x, y, z = (2 * normals[..., 2] * normals[..., k] - (k == 2) for k in range(3))
        if abs(width / height - 2) < PANORAMA_TOLERANCE:  # a whole panorama, whose middle lies behind the object
            u, v = np.arctan2(x, -z) / (2 * np.pi), np.arcsin(y.clip(-1, 1)) / np.pi
        else:  # an ordinary picture stands both behind the object and behind the camera
            u, v = x / 2, y / 2
        return interpolate_at(self.environment, np.dstack([(u + 0.5) * (width - 1), (v + 0.5) * (height - 1)]))
