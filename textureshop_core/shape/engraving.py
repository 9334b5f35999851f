"""A photo's finest relief, which comes from its brightness: engraved lines, and the tone that keeps them legible.

Lengths are shares of the picture's size, the root of its area, unless they are said to be in pixels.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import luminance
from ..imaging.poisson import PoissonSolver, edges_within
from ..imaging.resample import blur, central_differences, disc, smoothstep, weighted_blur
from .linear_shading import LinearShadingModel, estimate_occlusion
from .normals import edge_differences

STEEP_QUANTILE = 0.97
LINE_BREADTH, LINE_SIGMA = 0.012, 0.012  # finer changes of brightness are engraved, as a sculptor cuts lids and hair
LINE_SLOPE, MAX_LINE_GAIN = 0.5, 5.0  # at STEEP_QUANTILE; more gain would turn an even photo's noise into relief
STROKE_RADIUS = 0.014  # a broader band of darkness is a shadow, and not a stroke
SPOT_RADIUS = 0.025  # a dark mark that is shorter than twice this every way is a spot
LINE_OVER_GRAIN = 3.0  # a line is engraved in full from this many times the usual steepness
LEVELLING_SIGMA = 0.025  # the neighbourhood whose contrast is levelled
# The quantile of all neighbourhoods toward which each is brought, and the least and most gain for that.
LINE_LEVELLING, DETAIL_LEVELLING = (0.8, 0.7, 2.5), (0.7, 0.6, 2.0)
DETAIL_SIGMA, DETAIL_CONTRAST = 0.009, 0.55  # finer brightness is carried over as it is, with this log contrast
GRAIN_SIGMA, COHERENCE_SIGMA = 0.003, 0.009  # finer marks are grain; the reach over which a line keeps its direction
COHERENT, STRONG_MARK = (0.4, 0.8), (1.0, 2.0)  # from grain to a line: coherence, or times the usual gradient
GRAIN_KEPT = 0.4  # less makes stone and skin look like plastic
OCCLUSION_SIGMA, OCCLUSION_RANGE = 0.02, (-1.5, 0.3)  # the finest darkness that is transferred, and its log bounds

# The photo's own shading.
SHADING_REACH = 0.1  # of a piece's size: broader shading belongs to a deep figure, and not to its bas-relief
STEP_QUANTILE = 0.9  # steeper changes of brightness than this share of all are compressed
PENUMBRA = 0.03  # of that size: the sigma to which the edge of a cast shadow is blurred
SHADING_LEVELLING = 0.7, 0.8, 1.7
SHADING_CONTRAST = 0.5  # the standard deviation of its logarithm

# A subject with too few pixels for the network. Lengths are shares of the size of one of its pieces.
TONE_SMOOTHING, TONE_SIGMA = 0.007, 0.12  # the band of brightness that is read as height
TONE_SLOPE, TONE_CONTRAST = 0.75, 1.2  # its slope and its log contrast, at STEEP_QUANTILE
TONE_BLACK = 0.4  # of the mean brightness: added before the logarithm, so that black gaps do not outweigh features
EDGE_RADIUS, EDGE_RAMP = 0.018, (0.2, 0.8)  # half the width of a blurred edge, and the part of it that stays a slope
MAX_TONE_GAIN = 12.0


def engrave_lines(log_brightness: Array, core: Mask, bearing: Array) -> tuple[Array, Array]:
    """Read a photo's fine lines, and play down its grain.

    Args:
        log_brightness: (H, W).
        core: (H, W) bool, the subject without its rim.
        bearing: (x, y) toward the photo's light, of length up to 1.

    Returns:
        The lines' slopes (H, W, 2), and the darkness in them (H, W) as log brightness.
    """
    size = core.size**0.5
    slope = LinearShadingModel(log_brightness).slopes(bearing, LINE_BREADTH * size)
    slope -= blur(slope, LINE_SIGMA * size)
    steepness = blur(np.hypot(slope[..., 0], slope[..., 1]), 1.0)
    # What is no steeper than most of the picture is the subject's grain, and not a line.
    is_line = smoothstep(steepness, 0, LINE_OVER_GRAIN * float(np.median(steepness[core])) + 1e-6)
    # Lines in shade are as deep as those in the light, although they show less.
    levelling = level_contrast(steepness, core, *LINE_LEVELLING)
    gain = (slope_gain(slope, core, LINE_SLOPE, MAX_LINE_GAIN) * is_line * levelling).astype(np.float32)
    occlusion = estimate_occlusion(log_brightness, slope, bearing, core, OCCLUSION_SIGMA * size)
    hollows = (gain * occlusion).clip(*OCCLUSION_RANGE) + _fine_contrast(log_brightness, core, size)
    confidence = _line_confidence(log_brightness, core, size)
    return (gain * confidence)[..., None] * slope, hollows * confidence


def dark_spots(log_brightness: Array) -> Array:
    """Return the log depth (H, W) of the small dark marks that are not lines, such as irises, moles and buttons."""
    reach = max(1, round(SPOT_RADIUS * log_brightness.size**0.5))
    row, diagonal = np.ones((1, 2 * reach + 1), np.uint8), np.eye(2 * round(reach / 2**0.5) + 1, dtype=np.uint8)
    closings = (
        cv2.morphologyEx(log_brightness, cv2.MORPH_CLOSE, line) for line in (row, row.T, diagonal, diagonal[::-1])
    )
    return blur(np.minimum.reduce(list(closings)) - log_brightness, 1.0)


def tone_steps(log_brightness: Array) -> Array:
    """Return a log brightness (H, W) without its thin lines and grain, but with its steps as sharp as they were."""
    level, radius = log_brightness - log_brightness.min(), max(1, round(STROKE_RADIUS * log_brightness.size**0.5))
    unit = np.float32(max(float(level.max()), 1e-6) / 255)  # OpenCV's wide median takes only 8 bits
    return unit * cv2.medianBlur(np.rint(level / unit).astype(np.uint8), 2 * radius + 1)


def compress_shading(log_brightness: Array, core: Mask, shadow_edges: Mask, piece_size: float) -> Array:
    """Return the log shading (H, W) that a photographed subject would have as a bas-relief.

    After Fattal et al., "Gradient Domain High Dynamic Range Compression" (2002).

    Args:
        log_brightness: (H, W).
        core: (H, W) bool, the subject without its rim.
        shadow_edges: (H, W) from 0 to 1, the edges of cast shadows, which are made soft.
        piece_size: The root of the area of each of the subject's pieces, in pixels.
    """
    kept = core * _line_confidence(log_brightness, core, piece_size)
    log_brightness = blur(log_brightness, GRAIN_SIGMA * piece_size)
    steepness = np.hypot(*central_differences(log_brightness))
    steep = np.quantile(steepness[core], STEP_QUANTILE) + np.float32(1e-6)
    # Forms in deep shade or in full glare show less, and are as deep as the rest.
    kept *= level_contrast(steepness, core, *SHADING_LEVELLING) / np.sqrt(1 + steepness / steep)
    hard, soft = (edge_differences(np.dstack([kept * part] * 2)) for part in (1 - shadow_edges, shadow_edges))
    steps = [np.diff(log_brightness, axis=axis) for axis in (1, 0)]
    # A hard shadow would read as a form, but a soft one still parts a jaw from what lies behind it.
    across, down = (hard[k] * steps[k] + blur(soft[k] * steps[k], PENUMBRA * piece_size) for k in range(2))
    solver = PoissonSolver(*edges_within(np.ones_like(core)), (SHADING_REACH * piece_size) ** -2)
    shading = solver.solve(across, down, tolerance=1e-2)
    return shading * np.float32(min(MAX_LINE_GAIN, SHADING_CONTRAST / (shading[core].std() + 1e-6)))


def fine_tone(colours: Image, core: Mask, sigma: float) -> Array:
    """Return a photo's log brightness (H, W) that is finer than `sigma` pixels, at about unit contrast everywhere.

    It is not denoised, since that would take a small face's eyes too.

    Args:
        colours: (H, W, 3) linear RGB.
        core: (H, W) bool, the subject without its rim. The result is 0 outside it.
        sigma: Also the reach over which the contrast is levelled.
    """
    brightness, weight = luminance(colours).clip(0), core + np.float32(1e-4)
    level = np.log(brightness + np.float32(TONE_BLACK * brightness[core].mean() + 1e-6))
    tone = (level - weighted_blur(level, weight, sigma)) * core
    strength = np.sqrt(weighted_blur(tone**2, weight, sigma)) + np.float32(1e-6)
    tone *= (np.median(strength[core]) / strength).clip(*DETAIL_LEVELLING[1:])
    return tone * np.float32(min(MAX_TONE_GAIN, 1 / (float(tone[core].std()) + 1e-6)))


def model_from_tone(log_brightness: Array, core: Mask, piece_size: float) -> tuple[Array, Array]:
    """Read dark as deep, which keeps the likeness of a small coin or cameo, whatever its light.

    Args:
        log_brightness: (H, W).
        core: (H, W) bool, the subject without its rim.
        piece_size: The root of the area of each of its pieces, in pixels.

    Returns:
        Slopes (H, W, 2), and the darkness of the hollows (H, W) as log brightness.
    """
    tone = log_brightness - weighted_blur(log_brightness, core + np.float32(1e-4), TONE_SIGMA * piece_size)
    tone = blur(tone * core, TONE_SMOOTHING * piece_size)
    # Each piece has its own contrast, and a worn coin's head is as high as a new one's.
    strength = np.sqrt(weighted_blur(tone**2, core + np.float32(1e-4), piece_size / 3)) + np.float32(1e-6)
    tone *= (np.median(strength[core]) / strength).clip(*DETAIL_LEVELLING[1:])
    tone *= min(MAX_TONE_GAIN, TONE_CONTRAST / (float(np.quantile(np.abs(tone[core]), STEEP_QUANTILE)) + 1e-6))
    tone = np.float32(TONE_CONTRAST) * np.tanh(tone / np.float32(TONE_CONTRAST))
    # Enlarged, every edge is a ramp. Drawing each tone toward its darkest or lightest neighbour makes it a step again.
    near = disc(EDGE_RADIUS * piece_size)
    low, high = cv2.erode(tone, near), cv2.dilate(tone, near)
    stepped = low + (high - low) * smoothstep((tone - low) / (high - low + np.float32(1e-6)), *EDGE_RAMP)
    tone = blur(stepped, 0.8)
    slope = np.dstack(central_differences(tone))
    return np.float32(slope_gain(slope, core, TONE_SLOPE, TONE_SIGMA * piece_size)) * slope, tone


def level_contrast(strength: Array, where: Mask, quantile: float, least: float, most: float) -> Array:
    """Return the gain (H, W) that brings each neighbourhood's `strength` toward a `quantile` of those in a mask."""
    if not where.any():
        return np.ones_like(strength)
    nearby = np.sqrt(weighted_blur(strength**2, where + np.float32(1e-3), LEVELLING_SIGMA * where.size**0.5))
    return (np.quantile(nearby[where], quantile) / (nearby + np.float32(1e-6))).clip(least, most).astype(np.float32)


def slope_gain(slope: Array, where: Mask, wanted: float, most: float) -> float:
    """Return the gain, up to the `most`, that makes the steep slopes as `wanted`. Shading itself gives no scale."""
    return min(most, wanted / max(float(np.quantile(np.hypot(*slope[where].T), STEEP_QUANTILE)), 1e-6))


def _fine_contrast(log_brightness: Array, core: Mask, size: float) -> Array:
    """Return (H, W) log brightness that keeps lettering and small features legible where their slopes are too fine."""
    detail = log_brightness - blur(log_brightness, DETAIL_SIGMA * size)
    detail *= level_contrast(np.abs(detail), core, *DETAIL_LEVELLING)
    gain = min(MAX_LINE_GAIN, DETAIL_CONTRAST / (float(np.quantile(np.abs(detail[core]), STEEP_QUANTILE)) + 1e-6))
    return np.float32(DETAIL_CONTRAST) * np.tanh(detail * np.float32(gain / DETAIL_CONTRAST))


def _line_confidence(log_brightness: Array, core: Mask, size: float) -> Array:
    """Return (H, W), 1 on strokes and GRAIN_KEPT on pores and sparkle, by the structure tensor's coherence."""
    dx, dy = central_differences(blur(log_brightness, GRAIN_SIGMA * size))
    xx, yy, xy = (blur(part, COHERENCE_SIGMA * size) for part in (dx * dx, dy * dy, dx * dy))
    coherence = np.hypot(xx - yy, 2 * xy) / (xx + yy + 1e-9)
    # Lettering turns too often to be coherent, but is stronger than grain.
    strong = smoothstep(np.sqrt((xx + yy) / (np.median((xx + yy)[core]) + 1e-9)), *STRONG_MARK)
    return GRAIN_KEPT + (1 - GRAIN_KEPT) * blur(np.maximum(smoothstep(coherence, *COHERENT), strong), 1.0)
