"""A material's own contrast at the scale of a relief's features: how much it hides them, and taking it out.

Faint grain is calmed. Bold pieces, such as bricks or pebbles, would show through the relief however faint they were
made, so there it gets a dressed face: the material's own mottling and fine grain, with no joints.
"""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.colour import log_luminance
from ..imaging.components import Components
from ..imaging.resample import (
    blur,
    bounded_shape,
    dilate_mask,
    resize,
    smoothstep,
    upsample_box,
    weighted_blur,
    weighted_resize,
)

WORKING_PIXELS = 700 * 700  # finer grain hides nothing, and is left as it is
BLACK_LEVEL = 0.01  # added before a logarithm, so that noise in the shadows does not count
# Lengths are shares of the relief's size, and contrasts are standard deviations of log brightness.
FINE_SIGMA, MIN_FINE_SIGMA = 0.003, 0.8  # the second is in pixels. Finer grain tells what the material is
COARSE_SIGMA = 0.09  # anything broader is the photo's light
CALM_CONTRAST, CALM_FINE_CONTRAST = 0.04, 0.065  # what is left under the relief, of coarse grain and of fine
LEAST_KEPT, LEAST_FINE_KEPT = 0.1, 0.35  # the shares that always stay, or the relief would look stuck on
BOLDEST_KEPT, BOLDEST_FINE = 1.5, 3.0  # the limit of any one mark in each, over the usual contrast
BUSY = 0.05, 0.3  # the contrast from which a material hides a relief, and at which it hides it most
# From a material that a press can polish to one that stays matte: its fine contrast, and that over its coarse one.
ROUGH, ALL_FINE = (0.07, 0.14), (0.7, 1.1)

# A pitted relief on a smooth material
SMOOTH = 0.02, 0.04  # the fine contrast, from a material that shows no pits to one that hides them
PIT_SIGMA, PIT_QUANTILE = 0.008, 0.4  # the size of a pit, and the quantile of the relief's variance that is usual
PITTED = 0.008, 0.025  # that usual contrast, from a smooth relief to one that is pitted all over
FORM_OVER_PITS = 1.8, 6.0  # times the usual variance: from pits to the edge of a form

# The dressed face
BOLD = 0.15, 0.215  # the coarse contrast, from grain that is calmed to pieces that are dressed away
FACE_PIXELS, FACE_SIGMA = 96 * 96, 0.22  # the grid of its colour, and the breadth of the light that this follows
MAIN_COLOUR_WIDTH, MAIN_COLOUR_ROUNDS = 0.12, 3  # in log colour: the kernel of the mean shift that finds it
JOINT_HUE = 0.2  # in log colour: what differs more from its hue is mortar or a print
JOINT_OVER_USUAL = 2.5  # or this many times the differences' lower quartile, if the pieces themselves are of many hues
THIN_JOINT = 0.75  # of that: enough where a joint that is plain elsewhere narrows
MAX_HUE = 0.15  # what is left of a piece's own hue: more looks like a stain
MAX_TONE = 0.65  # in log brightness: a darker gap between pieces would be taken for a hollow of the relief
JOINT_SIZE = 0.08  # the root of a joint's least area: a smaller patch is one more piece
JOINT_MARGIN = 0.009  # round a joint, where its colour is mixed with the pieces'
PATCH_SHIFTS = 8  # the shifted copies of the material from which joints are filled
MOTTLING = 0.23  # the most contrast that the pieces keep
TILE_SIDE = 384  # in pixels: of the sample from which its grain is made
TILE_SHARE = 0.6  # of that grain's contrast, since the mottling holds some of it
SPECTRUM_RINGS = 128  # in one cycle per pixel
GRAIN_BAND = 4.0  # times the fine sigma: the coarsest of that grain
GRAIN_CONTRAST = 0.085  # the most that it has, unless most of the material is more speckled than that, as sand is


@dataclass(frozen=True)
class DressedFace:
    """A material without its joints.

    Attributes:
        colour: (h, w, 3) linear RGB, on a grid that spans the material.
        mottling: (H, W, 3), the log colour that its pieces add, on another such grid.
        tile: (rows, columns), a factor on that colour, which repeats over the material's own pixels.
        opacity: From 0 to 1, how far it takes the material's place.
    """

    colour: Image
    mottling: Array
    tile: Array
    opacity: float

    def pixels(self, shape: tuple[int, ...], part: Box) -> Image:
        """Return linear RGB for a `part` of a material of this shape."""
        grain = self.tile.take(range(part.y, part.y + part.height), 0, mode="wrap")
        grain = grain.take(range(part.x, part.x + part.width), 1, mode="wrap")
        return upsample_box(self.colour, shape, part) * grain[..., None]


@dataclass(frozen=True)
class Grain:
    """What a press does to a material.

    Attributes:
        excess: (h, w, 3), the log colour that it takes out.
        marks: (h, w, 3), that of lone creases and veins, which it takes out of a relief's features too.
        weave: (h, w, 3), the log colour of the fine grain that it leaves.
        busyness: From 0 for plain material to 1.
        smoothness: From 0 for a material whose fine grain hides a relief's pits, to 1 for one that has none.
        roughness: From 0 to 1 for a material that is all fine grain, as denim and sand are, and so stays matte.
        face: What it leaves of a material that is made of bold pieces.
    """

    excess: Array
    marks: Array
    weave: Array
    busyness: float
    smoothness: float
    roughness: float
    face: DressedFace | None = None

    @classmethod
    def of(cls, material: Image, coverage: Mask, size: float) -> "Grain":
        """Measure linear RGBA `material` within a `coverage`, for a relief of this `size` in pixels."""
        shape = bounded_shape(material.shape, WORKING_PIXELS)
        colours, weight = weighted_resize(material[..., :3], material[..., 3] * (coverage > 0), shape)
        zoom, seen, weight = len(weight) / len(material), weight >= weight.max() / 2, weight + np.float32(1e-6)
        colours = colours.clip(0) + np.float32(BLACK_LEVEL)
        # Averaged before the logarithm, so that calmed material is as bright as it was.
        smooth, broad = (
            np.log(weighted_blur(colours, weight, sigma))
            for sigma in (max(MIN_FINE_SIGMA, FINE_SIGMA * size * zoom), COARSE_SIGMA * size * zoom)
        )
        fine, coarse = np.log(colours) - smooth, smooth - broad
        fine_contrast, contrast = (float(band[seen].mean(1).std()) + 1e-6 for band in (fine, coarse))
        kept = np.float32(np.clip(CALM_CONTRAST / contrast, LEAST_KEPT, 1)) * coarse
        weave = np.float32(np.clip(CALM_FINE_CONTRAST / fine_contrast, LEAST_FINE_KEPT, 1)) * fine
        excess, marks = coarse - kept + fine - weave, kept + weave
        # One bold crease adds little to the contrast of the whole, and would still cut through the relief.
        kept /= np.hypot(1, kept.mean(2, keepdims=True) / np.float32(min(CALM_CONTRAST, fine_contrast) * BOLDEST_KEPT))
        weave /= np.hypot(1, weave.mean(2, keepdims=True) / np.float32(BOLDEST_FINE * fine_contrast))
        marks -= kept + weave
        face = None
        if opacity := float(smoothstep(np.array(contrast), *BOLD)):
            main = _main_colour(colours, weight, size * zoom)
            mottling = _mottling(
                np.log(colours) - np.log(resize(main, shape) + np.float32(BLACK_LEVEL)), seen, size * zoom
            )
            face = DressedFace(main, np.float32(opacity) * mottling, _grain_tile(material, size), opacity)
        busyness = float(smoothstep(np.hypot(contrast, fine_contrast / 2), *BUSY))
        smoothness = 1 - float(smoothstep(np.array(fine_contrast), *SMOOTH))
        roughness = float(
            np.interp(fine_contrast, ROUGH, (0, 1)) * np.interp(fine_contrast / contrast, ALL_FINE, (0, 1))
        )
        return cls(excess, marks, weave, busyness, smoothness, roughness, face)


def find_pits(level: Array, where: Mask, size: float) -> Array:
    """Return the part of a relief's log shading (h, w) that is the pitting of its own material.

    This is what Lee's filter removes, if its noise is the variance that is usual within the bool mask `where`.
    """
    if not where.any():
        return np.zeros_like(level)
    detail = level - blur(level, PIT_SIGMA * size)
    variance = blur(detail**2, 2 * PIT_SIGMA * size)
    usual = np.quantile(variance[where], PIT_QUANTILE) + np.float32(1e-9)
    share = smoothstep(np.sqrt(usual), *PITTED) * (1 - smoothstep(variance / usual, *FORM_OVER_PITS))
    return (share * blur(where, 1.0) * detail).astype(np.float32)


def _main_colour(colours: Image, weight: Mask, size: float) -> Image:
    """Return a material's broad light in its commonest hue, which is a wall's brick and not that mixed with mortar."""
    shape = bounded_shape(weight.shape, FACE_PIXELS)
    colours, share = resize(colours, shape), resize(weight, shape)
    broad = weighted_blur(colours, share, FACE_SIGMA * size * len(share) / len(weight))
    offsets = np.log(colours / broad)
    hues = offsets - offsets.mean(2, keepdims=True)
    hue = np.median(hues[share >= share.max() / 2], 0)
    for _ in range(MAIN_COLOUR_ROUNDS):
        near = share / (1 + ((hues - hue) ** 2).sum(2) / MAIN_COLOUR_WIDTH**2) ** 2
        hue = np.average(hues, (0, 1), near)
    factor = np.average(np.exp(offsets), (0, 1), near)
    return (broad * factor - BLACK_LEVEL).clip(0).astype(np.float32)


def _mottling(offsets: Array, seen: Mask, size: float) -> Array:
    """Fill the joints in a material's log colour (h, w, 3), less its main one, with pieces from elsewhere in it."""
    tone, margin = offsets.mean(2, keepdims=True), max(1.0, JOINT_MARGIN * size)
    unlike = np.linalg.norm(blur(offsets - tone, margin / 2), axis=2)
    unlike /= np.float32(max(JOINT_HUE, JOINT_OVER_USUAL * float(np.quantile(unlike[seen], 0.25))))
    runs = Components(unlike > THIN_JOINT, seen)
    joints = runs.region & (runs.total(unlike > 1) > (JOINT_SIZE * size) ** 2)[runs.labels]
    offsets = MAX_HUE * np.tanh((offsets - tone) / MAX_HUE) + MAX_TONE * np.tanh(tone / MAX_TONE)
    sound = smoothstep(blur(seen & ~dilate_mask(joints, margin), margin), 0.5, 1)[..., None]
    mottling, missing = offsets * sound, 1 - sound
    pieces = mottling.copy()
    for shift in np.random.default_rng(0).integers(0, seen.shape, (PATCH_SHIFTS, 2)):
        mottling += missing * np.roll(pieces, shift, (0, 1))
        missing *= 1 - np.roll(sound, shift, (0, 1))
    return mottling * np.float32(min(1.0, MOTTLING / (float(mottling[seen].mean(1).std()) + 1e-6)))


def _grain_tile(material: Image, size: float) -> Array:
    """Return a tile of brightness factors with the spectrum of a material's fine grain, and none of its lines.

    After Galerne, Gousseau and Morel, "Random Phase Textures: Theory and Synthesis" (2011).
    """
    top, left = (max(0, (side - TILE_SIDE) // 2) for side in material.shape[:2])
    sample = material[Box(left, top, TILE_SIDE, TILE_SIDE).slices]
    level = log_luminance(sample[..., :3], BLACK_LEVEL)
    sigma, weight = GRAIN_BAND * max(MIN_FINE_SIGMA, FINE_SIGMA * size), sample[..., 3] + np.float32(1e-6)
    fine = (level - weighted_blur(level, weight, sigma)) * sample[..., 3]
    # The edges of the joints would otherwise fill the spectrum, and come back as streaks.
    energy = blur(fine**2, sigma)
    usual = np.median(energy) + np.float32(1e-12)
    fine *= np.minimum(1, usual / (energy + np.float32(1e-12)))
    # What is left of them would still look woven, so the spectrum is averaged over all directions.
    frequency = np.hypot(np.fft.fftfreq(fine.shape[0])[:, None], np.fft.rfftfreq(fine.shape[1]))
    rings = (frequency * SPECTRUM_RINGS).astype(int)
    spectrum = np.bincount(rings.ravel(), np.abs(np.fft.rfft2(fine)).ravel()) / np.bincount(rings.ravel()).clip(1)
    noise = np.fft.rfft2(np.random.default_rng(0).standard_normal(fine.shape, np.float32))
    tile = np.fft.irfft2(spectrum[rings] * noise * (frequency > 0), fine.shape)
    speckle = np.median(np.abs(level - blur(level, sigma / GRAIN_BAND)))
    contrast = max(min(usual**0.5, GRAIN_CONTRAST), speckle)
    return np.exp(tile * TILE_SHARE * contrast / (tile.std() + 1e-6)).astype(np.float32)
