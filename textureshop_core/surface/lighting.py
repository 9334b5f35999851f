"""How a surface answers to light: a lamp and a sky, cast shadows, and gloss (Fang and Hart, section 5)."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import blur, bounded_shape, interpolate_at, resize, smoothstep, weighted_blur
from ..shape.normals import integrate, unit

SKY = 0.3  # of full light: what reaches a surface that the lamp does not
SOFT_TERMINATOR = 0.12
PENUMBRA = 0.3  # the lamp's breadth, as a slope
SHADOW_STEPS = 10
SHADOW_PIXELS = 600 * 600
FORGETTING = 0.75  # how much of the old shading that the normals do not explain is taken for old shadows
WRINKLE = 0.012  # of the object's size: finer shading is kept under any light
MOST_GAIN = 1.6  # in log brightness: a deep shadow holds too little colour to be lifted further
SHININESS = 12.0, 220.0  # the highlight's exponent at no gloss and at full gloss
ENVIRONMENT_PIXELS = 512 * 256


def lit(normals: Array, light: Array, visible: Array | float = 1.0, sky: float = SKY) -> Array:
    """Return a matte surface's brightness, 1 where it faces the lamp. `visible` is how much of the lamp it sees."""
    facing = np.einsum("...c,c->...", normals, light.astype(np.float32))
    direct = (facing + np.sqrt(facing * facing + SOFT_TERMINATOR**2)) / 2
    return sky * (0.6 + 0.4 * normals[..., 2]) + (1 - sky) * direct * visible


def unshadowed(height: Array, light: Array, reach: float) -> Array:
    """Return how much of the lamp each point of a height field sees, past what lies within `reach` pixels."""
    shape = bounded_shape(height.shape, SHADOW_PIXELS)
    zoom, lean = shape[0] / height.shape[0], max(float(np.hypot(*light[:2])), 1e-3)
    small, horizon = resize(height, shape) * zoom, np.full(shape, -np.inf, np.float32)
    for distance in np.geomspace(1.5, max(2.0, reach * zoom), SHADOW_STEPS):
        move = np.column_stack([np.eye(2), -distance * light[:2] / lean])
        ahead = cv2.warpAffine(small, move, shape[::-1], borderMode=cv2.BORDER_REPLICATE)
        np.maximum(horizon, (ahead - small) / np.float32(distance), out=horizon)
    rise = float(light[2]) / lean
    return resize(blur(1 - smoothstep(horizon, rise * (1 - PENUMBRA), rise * (1 + PENUMBRA) + 0.1), 1.0), height.shape)


def openness(height: Array, breadth: float) -> Array:
    """Return the log of how much light gets into each point of a height field, for hollows up to this broad."""
    depth = sum((height - blur(height, sigma)) / np.float32(sigma) for sigma in (breadth / 6, breadth))
    return 0.55 * np.clip(depth, -1.5, 0.15)


def fitted_light(level: Array, inside: Mask, normals: Array) -> tuple[Array, float]:
    """Return the direction of the lamp that best explains a log shading, and the sky's share."""
    rows = np.column_stack([normals[inside], np.ones(inside.sum())])
    seen = np.exp(level[inside]).astype(float)
    usual = np.array([0, 0, 1 - SKY, SKY]) * seen.mean()  # a flat surface cannot tell the lamp from the sky
    doubt = len(rows) * np.diag([1e-3, 1e-3, 0.02, 0.02])
    fit = np.linalg.solve(np.einsum("ni,nj->ij", rows, rows) + doubt, np.einsum("ni,n->i", rows, seen) + doubt @ usual)
    fit[2] = max(fit[2], 0.05 * seen.mean())
    return unit(fit[:3]).astype(np.float32), float(np.clip(fit[3] / (np.linalg.norm(fit[:3]) + abs(fit[3])), 0.1, 0.8))


def relighting(level: Array, inside: Mask, normals: Array, light: Array) -> Array:
    """Return what to add to a log shading so that the lamp stands at `light`."""
    size, support = float(inside.sum()) ** 0.5, inside + np.float32(1e-4)
    old_light, old_sky = fitted_light(level, inside, normals)
    old = np.log(lit(normals, old_light, sky=old_sky))
    # Off the object the ground lies far below, where it casts no shadow.
    height = np.where(inside, integrate(normals, inside), -size)
    visible = weighted_blur(unshadowed(height, light, 0.3 * size), support, 0.006 * size)
    new = np.log(lit(normals, light, visible, sky=0.6 * SKY))
    gain = new - old - FORGETTING * weighted_blur(level - old, support, WRINKLE * size)
    # The object is as bright as it was, where it is well lit.
    gain -= np.quantile((level + gain)[inside], 0.85) - np.quantile(level[inside], 0.85)
    return gain.clip(max=MOST_GAIN)


def without_glow(colours: Image, level: Array, inside: Mask, factor: Array) -> Array:
    """Return a `factor` that also gives the shadows which it lifts the hue of the well-lit cloth nearby.

    Light that has bounced round a fold is more strongly coloured, and would glow once it was brightened.
    """
    size, logs = float(inside.sum()) ** 0.5, np.log(colours.clip(0) + 0.01)
    hue = logs - logs.mean(2, keepdims=True)
    usual = weighted_blur(hue, inside * np.exp(4 * level.clip(-2, 0)) + np.float32(1e-7), 0.05 * size)
    gain = factor.mean(2, keepdims=True) / np.quantile(factor.mean(2)[inside], 0.3)
    return factor * np.exp((usual - hue).clip(-0.4, 0.4) * smoothstep(gain, 1.1, 2.5))


@dataclass(frozen=True)
class Finish:
    """A clear coat. `gloss` and `reflection` run from 0 to 1; `colour` is the lamp's, and `environment` linear RGB."""

    light: Array
    colour: Array
    gloss: float
    reflection: float
    environment: Image | None

    @classmethod
    def of(cls, light: Array, colour: Array, gloss: float, reflection: float, environment: Image | None) -> "Finish":
        if environment is not None:
            environment = resize(environment, bounded_shape(environment.shape, ENVIRONMENT_PIXELS))
            environment = blur(environment, max(environment.shape) * (0.002 + 0.04 * (1 - gloss) ** 2))
        return cls(light, colour, gloss, reflection, environment)

    def sheen(self, normals: Array, shading: Array) -> Image:
        """Return RGBA to lay over the surface. The lamp does not glint where the linear `shading` is in shadow."""
        halfway = unit(self.light + np.array([0, 0, 1], np.float32)).astype(np.float32)
        sharpness = SHININESS[0] * (SHININESS[1] / SHININESS[0]) ** self.gloss
        facing = np.einsum("hwc,c->hw", normals, halfway).clip(0.05, 1)
        glint = 0.8 * facing ** np.float32(sharpness) + 0.12 * facing ** np.float32(sharpness / 8)
        glint *= np.float32(self.gloss) * smoothstep(np.atleast_3d(shading).max(2), 0.15, 0.8)
        light, share = glint[..., None] * self.colour, glint
        if self.environment is not None:
            # Schlick's curve: any coat is a mirror at its outline.
            mirror = self.reflection * (self.reflection + (1 - self.reflection) * (1 - normals[..., 2].clip(0, 1)) ** 3)
            mirror = (mirror + 0.15 * self.reflection * (1 - self.reflection)) * (1 - glint)
            light, share = light + mirror[..., None] * self._reflected(normals), share + mirror
        return np.dstack([light / np.maximum(share, 1e-6)[..., None], share]).astype(np.float32)

    def _reflected(self, normals: Array) -> Image:
        assert self.environment is not None
        height, width = self.environment.shape[:2]
        x, y, z = (2 * normals[..., 2] * normals[..., k] - (k == 2) for k in range(3))
        if abs(width / height - 2) < 0.05:  # a whole panorama, whose middle lies behind the object
            u, v = np.arctan2(x, -z) / (2 * np.pi), np.arcsin(y.clip(-1, 1)) / np.pi
        else:  # an ordinary picture stands both behind the object and behind the camera
            u, v = x / 2, y / 2
        return interpolate_at(self.environment, np.dstack([(u + 0.5) * (width - 1), (v + 0.5) * (height - 1)]))
