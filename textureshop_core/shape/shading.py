"""Separates a garment's shading from its albedo (an intrinsic image decomposition).

Fang and Hart ("Textureshop", section 3.1) assume an untextured Lambertian surface, and section 3.2 leaves it to the
user to smooth any texture away. This step is not in the paper: it makes that assumption hold for printed cloth.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import (
    blur,
    dilate_mask,
    distance_inside,
    inpaint_pull_push,
    scaled_shape,
    smoothstep,
    upsample_box,
    weighted_resize,
)
from ..imaging.threads import run_in_background
from .grading import boost_folds, compress_specular, grade_shading
from .grooves import shade_sewn_edges
from .micro_texture import recover_micro_texture
from .occlusion import (
    LineResponse,
    find_lines,
    outline_occlusion,
    quantisation_step,
    seam_occlusion,
    soft_occlusion,
    widen_creases,
)
from .pattern import Pattern, find_pattern
from .pattern_removal import RESIDUE, remove_pattern
from .plain_cloth import is_scattered_print, read_plain_cloth
from .weave import Band, has_bold_pattern, has_faint_pattern, remove_mottle, remove_weave, split_bands

WORKING_SIZE = 480  # the garment's size, in pixels, on the working grid: more keeps finer wrinkles, and is slower
EDGE_WIDTH = 1 / 450  # of the garment's size; never less than a pixel
RIM = 2.0  # edge widths inside the selection that may still be backdrop
FULLY_LIT = 0.8  # the quantile of brightness at which a fabric shows its own colour
BLACK = 0.003  # linear light below which a camera records mostly noise
DARK_NOISE, NOISE_FREE = 0.09, 8 * BLACK  # the log contrast of that noise, and the albedo from which there is none
PLAIN_SHARE = 0.6, 1.0  # the unmarked share of a pixel's neighbours, from distrusting its fine detail to keeping it
MAX_BUTTON, BUTTON_MARGIN = 0.06, 6  # of the garment's size, plus pixels of halo: a longer mark is a print
MAX_BUTTON_CONTRAST = 0.7  # log contrast; more would show the old button's colour through the new fabric

# Weights of the colour channels in the intensity.
CHANNEL_PRIOR = np.array([1.0, 1.5, 0.8])  # cameras record green with the least noise, and blue with the most
BRIGHT_CHANNEL_BIAS = 0.7  # an exponent: more favours the channel in which the cloth is brightest
CLIPPED = 0.985  # linear light from which a channel counts as clipped
CLIPPED_TRUST = 1.02  # just over 1, so that a channel which is clipped everywhere keeps a little weight
INTENSITY_FLOOR = 0.01  # of the cloth's typical intensity; keeps the log of deep shadows from amplifying noise

# Undoing the camera's tone curve. Ranges are of log shading, between the RANGE_QUANTILES. An exponent of 1 would
# correct a range in full.
RANGE_QUANTILES = 0.03, 0.97
NEAR_WHITE, MIN_RANGE = (0.55, 0.75), 1.15  # albedo from no boost to all of it, and the range that it aims for
BOOST_EXPONENT, MAX_BOOST = 0.8, 2.6
NEAR_BLACK, MAX_RANGE = (0.02, 0.12), 1.5  # albedo from the whole cut to none, and the range that it aims for
CUT_EXPONENT, MAX_CUT = 0.7, 0.6
RINGING_REACH, RINGING_SIGMA = (9, 5), 1.8  # in pixels: from the outline, as far as a JPEG block goes; and their blur

# The bilateral filter that parts folds from wrinkles: its radius and sigma in edge widths, and its log contrast.
WRINKLE_RADIUS, WRINKLE_SIGMA, WRINKLE_CONTRAST = 4, 2.2, 0.2
WRINKLE_GAIN = 1.3  # makes up for the softening by the filters before it; more draws halos along seams

# The gain on a seam's contrast, and the most log shading that it adds. More looks drawn on a plain colour, but a busy
# print masks shading, and takes the second pair as well.
PLAIN_SEAMS, BUSY_SEAMS = (5.0, 0.25), (16.0, 0.5)
BUSY_FOLDS = 0.45  # the share by which folds and the outline's shade are deepened under a busy print

# Detail that is finer than the working grid, and read from the photo itself.
MAX_FINE_DETAIL = 0.5  # log contrast; anything stronger is a speck of albedo
ABOVE_NOISE = 3  # times the noise, from which it is kept in full
NOISE_ROWS = 24  # of the photo, on which the noise is measured
EXTRA_WRINKLES = 0.5  # the share by which wrinkles are exaggerated at the highest `keep_detail`
LOG_SHADING_RANGE = -6, 2


@dataclass(frozen=True)
class Shading:
    """A garment's log shading, 0 where fully lit. Arrays are (H, W) on the working grid unless stated otherwise.

    Attributes:
        measured: the shading as measured, from which shape is recovered.
        folds: the broad part of the shading that a new fabric gets: graded, and `contrast` times as strong.
        wrinkles: its fine part, with the seams deepened.
        emphasis: the further shading that a busy print needs.
        micro_texture: the irregular part of what was removed as weave.
        small_marks: the log albedo of buttons and stitches, which a high `keep_detail` brings back.
        plain: from 0 to 1, where the photo shows bare cloth and its finest detail can be used.
        coverage: from 0 to 1, the selection.
        log_intensity: the photo's, with the albedo still in it.
        noise: the log contrast of the photo's noise at full size.
        channel_weights: (3,) the weights that turn linear RGB into intensity.
        contrast: the gain that undoes the camera's tone curve.
        colours: (H, W, 3) the photo in linear RGB.
        pattern: the garment's old all-over pattern, if it has one.
        piping: bool, the thin lines of another colour that are sewn into its seams.
    """

    measured: Array
    folds: Array
    wrinkles: Array
    emphasis: Array
    micro_texture: Array
    small_marks: Array
    plain: Mask
    coverage: Mask
    log_intensity: Array
    noise: float
    channel_weights: Array
    contrast: float
    colours: Image
    pattern: Pattern | None
    piping: Mask

    @property
    def solid(self) -> Mask:
        """The selection as a bool mask."""
        return self.coverage >= self.coverage.max() / 2

    def ungraded(self) -> "Shading":
        """Return the shading for a print, which must match the old cloth that still shows round it."""
        log_shading = self.contrast * self.measured
        folds = _smooth_wrinkles(log_shading, _edge_width(self.solid))
        return replace(self, folds=folds, wrinkles=log_shading - folds, emphasis=np.zeros_like(log_shading))

    def emphasis_at(self, shape: tuple[int, ...], amount: float, box: Box) -> Array:
        """Return `amount` times the emphasis for a box of a photo of this shape, as log shading."""
        return np.float32(amount) * upsample_box(self.emphasis, shape, box)

    def at(self, photo: Image, box: Box, strength: float, keep_detail: float) -> Array:
        """Evaluate the shading for part of the photo, at full size.

        Args:
            photo: the linear RGBA photo that the shading was found in.
            box: the part, in the photo's pixels.
            strength: an exponent on the shading: 0 is none, and 1 the photo's own.
            keep_detail: from 0 for folds alone, through 0.5 for wrinkles too, to 1 for buttons and stitches too.

        Returns:
            (box height, box width) the factor on the new albedo, in linear light.
        """
        extra = max(0.0, 2 * keep_detail - 1)
        fine = min(1.0, 2 * keep_detail) + EXTRA_WRINKLES * extra
        log_shading = upsample_box(self.folds + fine * self.wrinkles + extra * self.small_marks, photo.shape, box)
        if fine > 0 and photo.shape[:2] != self.folds.shape:
            finest = _fine_detail(photo, box, self.log_intensity, self.channel_weights)
            above_noise = smoothstep(np.abs(finest), self.noise, ABOVE_NOISE * self.noise)
            finest = finest.clip(-MAX_FINE_DETAIL, MAX_FINE_DETAIL) * above_noise
            log_shading += self.contrast * fine * finest * upsample_box(self.plain, photo.shape, box)
        return np.exp(np.float32(strength) * log_shading.clip(*LOG_SHADING_RANGE))


class _WorkingImage(NamedTuple):
    """The garment on the working grid. The fields that `Shading` has too mean the same."""

    colours: Image
    coverage: Mask
    solid: Mask
    cloth: Mask  # bool: `solid` without its rim
    edge_width: float
    channel_weights: Array
    log_intensity: Array


class _Decomposition(NamedTuple):
    """Log intensity as log shading plus log albedo."""

    log_shading: Array
    log_albedo: Array  # relative to the bare cloth's
    bands: list[Band]  # of `log_shading`, for removing its weave
    marks: Mask  # bool: where the cloth is not bare
    ink: Mask  # bool: those marks that hide its shading
    colour: Array  # (3,) the cloth's linear RGB
    pattern: Pattern | None
    from_network: bool = False  # whether all of `log_shading` is the network's, which has no weave and so no `bands`


def find_shading(photo: Image, coverage: Mask, *, remove_print: bool = True, patterned: bool = False) -> Shading:
    """Separate the shading of a garment from its albedo, and grade it for a new fabric.

    Args:
        photo: (H, W, 4) linear RGBA.
        coverage: (H, W) from 0 to 1, the garment's selection. It must cover some opaque pixel.
        remove_print: whether to remove logos and patterns. If not, they stay in the shading and only noise goes.
        patterned: whether an all-over pattern is known to be there, though deep folds may hide it from the search.

    Returns:
        The shading, on a grid where the garment's size is at most `WORKING_SIZE`.
    """
    image = _make_working_image(photo, coverage)
    cloth, edge_width = image.cloth, image.edge_width
    parts = _separate_albedo(image, remove_print, patterned)

    pending_grooves = run_in_background(shade_sewn_edges, parts.log_albedo, parts.ink, cloth, edge_width)
    plain = smoothstep(blur(cloth & ~parts.marks, edge_width), *PLAIN_SHARE)
    step = np.maximum(quantisation_step(image.colours, image.channel_weights), RESIDUE * parts.from_network)
    pending_lines = run_in_background(find_lines, parts.log_shading, plain, step, edge_width)

    measured, contrast = _measure_shading(image, parts, remove_print)
    typical_step = float(np.median(step[cloth][::3]))
    cleaned = measured
    if remove_print and not parts.from_network:
        cleaned = remove_mottle(measured, parts.bands, cloth, typical_step, edge_width)
    unringed = _without_ringing(cleaned, image, parts.colour)
    diffuse = contrast * compress_specular(unringed, cloth)
    graded = grade_shading(diffuse, cloth, parts.colour, contrast * typical_step, edge_width)

    folds, outline = _smooth_wrinkles(graded, edge_width), outline_occlusion(photo, image.solid, graded)
    lines, (grooves, piping) = pending_lines.result(), pending_grooves.result()
    lines = LineResponse(contrast * lines.contrast, lines.weight)
    wrinkles = WRINKLE_GAIN * (graded - folds) + seam_occlusion(lines, *PLAIN_SEAMS, edge_width) + grooves
    emphasis = soft_occlusion(lines, *BUSY_SEAMS, edge_width) + BUSY_FOLDS * (
        boost_folds(graded, edge_width) + outline + grooves
    )
    emphasis += widen_creases(folds + wrinkles + emphasis, edge_width)
    return Shading(
        measured=measured,
        folds=folds + outline,
        wrinkles=wrinkles,
        emphasis=emphasis,
        micro_texture=contrast * recover_micro_texture(parts.log_shading - cleaned, plain, cloth),
        small_marks=_small_marks(image, parts),
        plain=plain,
        coverage=image.coverage,
        log_intensity=image.log_intensity,
        noise=_estimate_noise(photo, image, plain),
        channel_weights=image.channel_weights,
        contrast=contrast,
        colours=image.colours,
        pattern=parts.pattern,
        piping=piping,
    )


def _make_working_image(photo: Image, coverage: Mask) -> _WorkingImage:
    weight = coverage * photo[..., 3]
    weight /= weight.max()
    shape = scaled_shape(weight.shape, min(1.0, WORKING_SIZE / float(weight.sum()) ** 0.5))
    colours, weight = weighted_resize(photo[..., :3], weight, shape)
    colours, solid = colours.clip(0), weight >= weight.max() / 2
    edge_width = _edge_width(solid)
    depth = distance_inside(solid)
    # A strap that is thinner than two rims keeps its middle half.
    cloth = solid & (depth > np.minimum(RIM * edge_width, 0.5 * cv2.dilate(depth, np.ones((7, 7), np.uint8))))
    channel_weights = _weigh_channels(colours[cloth][::3])
    return _WorkingImage(
        colours, weight, solid, cloth, edge_width, channel_weights, _log_intensity(colours, channel_weights)
    )


def _separate_albedo(image: _WorkingImage, remove_print: bool, patterned: bool) -> _Decomposition:
    """Remove an all-over pattern if there is one, and otherwise the isolated marks."""
    colours, cloth, edge_width = image.colours, image.cloth, image.edge_width
    log_intensity = inpaint_pull_push(image.log_intensity, cloth)
    pattern, colour = find_pattern(colours, cloth), np.median(colours[cloth][::3], 0)
    if remove_print and (pattern is not None or patterned):
        return _without_pattern(image, colours, pattern or Pattern(()))
    bands = split_bands(log_intensity, cloth, edge_width)
    if not remove_print:
        unmarked = np.zeros_like(cloth)
        return _Decomposition(log_intensity, np.zeros_like(log_intensity), bands, unmarked, unmarked, colour, pattern)
    if has_bold_pattern(bands):
        return _without_pattern(image, colours, None)
    plain = read_plain_cloth(log_intensity, colours, cloth, edge_width)
    if (has_faint_pattern(bands) and colour.max() > NOISE_FREE) or is_scattered_print(plain.marks & ~plain.ink, cloth):
        bare = colour * np.exp(plain.log_shading)[..., None]
        return _without_pattern(image, np.where(plain.ink[..., None], bare, plain.colours), None)
    if not np.array_equal(plain.log_shading, log_intensity):
        bands = split_bands(plain.log_shading, cloth, edge_width)
    log_albedo = log_intensity - plain.log_shading
    return _Decomposition(plain.log_shading, log_albedo, bands, plain.marks, plain.ink, colour, None)


def _without_pattern(image: _WorkingImage, colours: Image, pattern: Pattern | None) -> _Decomposition:
    """Read the shading of `colours`, whose `pattern` may have no known kind. Under a pattern, no cloth is bare."""
    cloth = image.cloth
    seen = inpaint_pull_push(_log_intensity(colours, image.channel_weights), cloth)
    log_shading = remove_pattern(seen, colours, cloth, pattern or Pattern(()))
    log_albedo = inpaint_pull_push(image.log_intensity, cloth) - log_shading
    log_albedo -= np.median(log_albedo[cloth][::3])
    colour = image.colours[cloth][::3].mean(0)
    return _Decomposition(log_shading, log_albedo, [], cloth, cloth, colour, pattern, from_network=True)


def _measure_shading(image: _WorkingImage, parts: _Decomposition, remove_print: bool) -> tuple[Array, float]:
    """Return log shading without weave or noise, 0 where fully lit, and the gain that it needs."""
    cloth, log_shading = image.cloth, parts.log_shading
    if not parts.from_network:
        noise = DARK_NOISE * float(1 - smoothstep(parts.colour.max(), BLACK, NOISE_FREE))
        smooth = remove_weave(log_shading, parts.bands, cloth, image.edge_width, noise, patterns=remove_print)
        log_shading = inpaint_pull_push(smooth, cloth)
    darkest, brightest, lit = np.quantile(log_shading[cloth], (*RANGE_QUANTILES, FULLY_LIT))
    return log_shading - np.float32(lit), _tone_curve_gain(float(brightest - darkest), parts.colour)


def _without_ringing(log_shading: Array, image: _WorkingImage, colour: Array) -> Array:
    """Smooth the outline of dark cloth, where JPEG's ripples from a bright neighbour are as strong as its folds."""
    darkness = 1 - smoothstep(colour.max(), *NEAR_BLACK)
    if darkness == 0:
        return log_shading
    share = darkness * smoothstep(distance_inside(image.solid), *RINGING_REACH)
    return log_shading + share * (blur(log_shading, RINGING_SIGMA) - log_shading)


def _edge_width(solid: Mask) -> float:
    return max(1.0, EDGE_WIDTH * float(solid.sum()) ** 0.5)


def _smooth_wrinkles(log_shading: Array, edge_width: float) -> Array:
    diameter = 2 * round(WRINKLE_RADIUS * edge_width) + 1
    return cv2.bilateralFilter(log_shading, diameter, WRINKLE_CONTRAST, WRINKLE_SIGMA * edge_width)


def _weigh_channels(colours: Array) -> Array:
    """Weigh the channels so that the cloth comes to about 1: most where it is bright, least where it clips."""
    typical = np.median(colours, 0) + BLACK
    clipped = ((colours > CLIPPED) & (colours <= 1)).mean(0)
    trust = typical**BRIGHT_CHANNEL_BIAS * CHANNEL_PRIOR * (CLIPPED_TRUST - clipped) ** 2
    return (trust / trust.sum() / typical).astype(np.float32)


def _log_intensity(photo: Image, channel_weights: Array) -> Array:
    total = sum(photo[..., k] * channel_weights[k] for k in range(3))
    return np.log(np.maximum(total, 0) + (np.float32(BLACK) * channel_weights.sum() + np.float32(INTENSITY_FLOOR)))


def _fine_detail(photo: Image, box: Box, log_intensity: Array, channel_weights: Array) -> Array:
    """Return the part of the photo's log intensity, within a box, that the working grid is too coarse to hold."""
    return _log_intensity(photo[box.slices], channel_weights) - upsample_box(log_intensity, photo.shape, box)


def _small_marks(image: _WorkingImage, parts: _Decomposition) -> Array:
    """Return the log albedo of the marks that are no larger than a button, and 0 elsewhere."""
    marks, size = parts.marks & ~dilate_mask(~image.cloth, 1), float(image.solid.sum()) ** 0.5
    _, labels, stats, _ = cv2.connectedComponentsWithStats(marks.astype(np.uint8))
    small = marks & (stats[:, 2:4].max(1) < MAX_BUTTON * size + BUTTON_MARGIN)[labels]
    return MAX_BUTTON_CONTRAST * np.tanh(parts.log_albedo / MAX_BUTTON_CONTRAST) * small


def _tone_curve_gain(log_range: float, colour: Array) -> float:
    """Return the gain that undoes a camera's flattening of near-white cloth, and its deepening of dark cloth."""
    log_range = max(log_range, 1e-3)
    whiteness, blackness = smoothstep(colour.max(), *NEAR_WHITE), 1 - smoothstep(colour.max(), *NEAR_BLACK)
    boost = np.clip((MIN_RANGE / log_range) ** BOOST_EXPONENT, 1, MAX_BOOST) ** float(whiteness)
    cut = np.clip(MAX_RANGE / log_range, MAX_CUT, 1) ** (CUT_EXPONENT * float(blackness))
    return float(boost * cut)


def _estimate_noise(photo: Image, image: _WorkingImage, plain: Mask) -> float:
    """Return the log contrast of the noise on bare cloth that is finer than the working grid."""
    samples = []
    for y in np.linspace(0, len(photo) - 1, NOISE_ROWS):
        row = Box(0, int(y), photo.shape[1], 1)
        detail = _fine_detail(photo, row, image.log_intensity, image.channel_weights)
        samples.append(detail[upsample_box(plain, photo.shape, row) > 0.5])
    noise = np.concatenate(samples)
    return 2 * float(np.median(np.abs(noise))) + 1e-4 if len(noise) else 1.0
