"""The folds that a fine check hides, read from how its lines bend (shape from texture). This is not in the paper.

Between the lines of a fine check there is no room to see shading. But a line that crosses a fold bends in proportion to
the cloth's slope, and so does the shade under a light from the side. The bend is the direction of the line's
instantaneous frequency, which a bank of log-Gabor filters measures within one repeat.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask, median
from ..imaging.resample import blur, dilate_mask, resize, scaled_shape, smoothstep, weighted_blur
from ..shape.line_field import (
    LineField,
    as_complex,
    as_pairs,
    blur_along,
    complex_blur,
    complex_gradient,
    half_angle,
    unit_length,
)

COARSE = 0.075, 0.045  # the repeat over the garment's size, from too coarse to show a fold to fine enough
REPEAT_PIXELS = 7.0  # on the grid of the filters
DIRECTIONS = 6  # over a half turn
BANDWIDTHS = 0.4, 0.5  # a filter's sigmas in log frequency and in radians. Narrower ones miss tight bends
PEAK = 1.1  # its frequency over the repeat's: folds only shorten a repeat
# Lengths are in repeats.
COURSE_SIGMA = 1.2  # of the course from which a line bends: a broader curve is the body's
BEND_SIGMA = 0.2  # more removes the ripple of the crossing lines, and softens the folds
FLOW_SIGMA, REACHES = 0.9, (1.2, 0.5)  # over which a fold's direction is read, and the bend averaged along it
SIDE_SIGMA = 4.0  # over which the folds are lit from one side
RIM = 0.3  # the outline bends the lines too
FAINT = 0.15  # of the lines' typical energy: the bends of fainter ones are mostly noise
COHERENT = 0.2, 0.6  # the structure tensor's coherence, from blotches to a fold
CLEAR = 0.025, 0.1  # the root mean square of the bend, from the weave's own waver to a fold
GAIN, MAX_SHADE, MAX_LIGHT = 1.5, 0.55, 0.16  # log shading per sine of twice the bend, and its bounds
TINY = 1e-9


def shade_check_folds(log_albedo: Array, log_shading: Array, cloth: Mask, families: tuple[LineField, ...]) -> Array:
    """Shade the folds that bend a check.

    Args:
        log_albedo: (H, W), the pattern without its shading.
        log_shading: (H, W), as measured. It decides which side of a fold is lit.
        cloth: (H, W) bool, where to look.
        families: The check's lines, on the same grid.

    Returns:
        (H, W) log shading to add: 0 where the lines run straight, and for a coarse check.
    """
    repeat = float(np.mean([lines.repeat for lines in families]))
    fineness = float(smoothstep(np.array(repeat / max(1, cloth.sum()) ** 0.5), *COARSE))
    shrink = min(1.0, REPEAT_PIXELS / repeat)
    shape, repeat = scaled_shape(cloth.shape, shrink), repeat * shrink
    inside = dilate_mask(resize(cloth, shape) > 0.5, -RIM * repeat)
    if not fineness or not inside.any():
        return np.zeros_like(log_shading)
    signal, light = resize(np.exp(log_albedo / 2), shape), resize(log_shading, shape)
    waves = _local_waves((signal - weighted_blur(signal, inside + np.float32(1e-4), repeat)) * inside, repeat)
    light = light - blur(light, COURSE_SIGMA * repeat)
    shade = np.zeros(shape, np.float32)
    for lines in families:
        votes = as_complex(resize(as_pairs(lines.orientation * (lines.confidence + 0.01)), shape))
        bend = _along_folds(_bend(waves, unit_length(complex_blur(votes, repeat)), inside, repeat), repeat)
        agreement = blur(bend * light, SIDE_SIGMA * repeat)
        shade += bend * blur(np.where(agreement < 0, -1, 1), repeat)
    bound = np.where(shade < 0, np.float32(MAX_SHADE), np.float32(MAX_LIGHT))
    return resize(np.float32(fineness) * bound * np.tanh(GAIN * shade / bound), cloth.shape, smooth=True)


def _local_waves(signal: Array, repeat: float) -> list[tuple[complex, Array, Array]]:
    """Return each filter's orientation, its energy (H, W), and the orientation (H, W) of the wave that it passes."""
    height, width = signal.shape
    shape = [cv2.getOptimalDFTSize(side + round(repeat)) for side in signal.shape]
    spectrum = np.fft.fft2(signal, shape)
    frequency = (np.fft.fftfreq(shape[1]) + 1j * np.fft.fftfreq(shape[0])[:, None]).astype(np.complex64)
    radial = (np.log(np.abs(frequency) * (repeat / PEAK) + TINY) / BANDWIDTHS[0]) ** 2
    waves = []
    for normal in np.exp(1j * np.pi * np.arange(DIRECTIONS) / DIRECTIONS).tolist():
        gain = np.exp(-(radial + (np.angle(frequency / normal) / BANDWIDTHS[1]) ** 2) / 2)
        wave = np.fft.ifft2(spectrum * gain)[:height, :width]
        real, imaginary = (np.ascontiguousarray(part, np.float32) for part in (wave.real, wave.imag))
        phase_slope = real * complex_gradient(imaginary) - imaginary * complex_gradient(real)
        waves.append((normal**2, real**2 + imaginary**2, unit_length(phase_slope) ** 2))
    return waves


def _bend(waves: list[tuple[complex, Array, Array]], course: Array, inside: Mask, repeat: float) -> Array:
    """Return the sine (H, W) of twice the angle by which the lines that run about along `course` bend."""
    votes, total = np.zeros_like(course), np.zeros(course.shape, np.float32)
    for tuning, energy, orientation in waves:
        weight = energy * inside * np.square(np.square((course * tuning.conjugate()).real.clip(0)))
        votes += weight * orientation
        total += weight
    floor = FAINT * median(total[inside]) + TINY
    turn = complex_blur(votes, BEND_SIGMA * repeat) * unit_length(complex_blur(votes, COURSE_SIGMA * repeat)).conj()
    return turn.imag / (blur(total, BEND_SIGMA * repeat) + floor)


def _along_folds(bend: Array, repeat: float) -> Array:
    """Average (H, W) bends along their folds, and drop those that run no one way."""
    gradient = complex_gradient(blur(bend, BEND_SIGMA * repeat))
    tensor = complex_blur(gradient**2, FLOW_SIGMA * repeat)
    coherence = np.abs(tensor) / (blur(np.abs(gradient) ** 2, FLOW_SIGMA * repeat) + TINY)
    for reach in REACHES:
        bend = blur_along(bend, 1j * half_angle(unit_length(tensor)) * np.float32(reach * repeat))
    return bend * smoothstep(coherence, *COHERENT) * smoothstep(np.sqrt(blur(bend * bend, repeat / 2)), *CLEAR)
