"""Removes the mottle and the ghost of its lines that a pattern leaves in the shading.

Both are faint, but grading deepens them with the folds, and a plain fabric hides nothing. In a pyramid of oriented
bands a fold is strong in a few places and one direction, while mottle is spread evenly over all. So each band is cored
at a multiple of its typical amplitude, as in wavelet denoising.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask, median
from ..imaging.resample import blur, resize, smoothstep
from .line_field import LineField, as_pairs, complex_blur, unit_length

DIRECTIONS = 6  # over a half turn
COARSEST = 0.03  # of the garment's size: the pixel of the last level. Broader shading is the body's, and is left alone
WINDOW = 1.5  # in a level's pixels: the sigma over which a band's amplitude is measured
KEPT = 1.2, 2.5  # a band's amplitude over the level's typical one, from removed to kept
GHOST_FACTOR = 4.0  # how many times stronger a band along the pattern's lines must be
ALONG_LINES = 0.3, 0.85  # the cosine of twice its angle to them, from needing none of that to all
GHOST_REPEATS = 0.4  # a level whose pixel is more than this share of the repeat holds no ghost
COURSE_SIGMA = 0.02  # of the garment's size: smooths the lines' direction
MARGIN = 8  # in a level's pixels: keeps opposite sides from wrapping into each other


def remove_residue(log_shading: Array, cloth: Mask, families: tuple[LineField, ...], mottle: float) -> Array:
    """Keep only the detail that stands out from what a pattern has left.

    Args:
        log_shading: (H, W), continued smoothly past the cloth.
        cloth: (H, W) bool.
        families: the pattern's lines, if it has any.
        mottle: the most log contrast that a band of residue may have. Where the typical one has more, folds are dense.

    Returns:
        (H, W) log shading.
    """
    size = float(cloth.sum()) ** 0.5
    courses = [
        (as_pairs(unit_length(complex_blur(lines.orientation * (lines.confidence + 0.01), COURSE_SIGMA * size))), lines)
        for lines in families
    ]

    def clean(level: Array, pixel: int) -> Array:
        within = resize(cloth, level.shape) > 0.5
        if pixel > COARSEST * size or not within.any():
            return level
        coarser, shape = cv2.pyrDown(level), level.shape[::-1]
        ghosts = [resize(course, level.shape) for course, lines in courses if pixel <= GHOST_REPEATS * lines.repeat]
        detail = _core(level - cv2.pyrUp(coarser, dstsize=shape), within, ghosts, mottle)
        return detail + cv2.pyrUp(clean(coarser, 2 * pixel), dstsize=shape)

    return clean(log_shading.astype(np.float32), 1)


def _core(detail: Array, within: Mask, ghosts: list[Array], mottle: float) -> Array:
    """Return one level's (H, W) detail without its weak parts. `ghosts` are (H, W, 2) orientations of lines."""
    angles = np.pi * np.arange(DIRECTIONS) / DIRECTIONS
    bands = _oriented_bands(detail, angles)
    amplitudes = [np.sqrt(blur(band * band, WINDOW)) for band in bands]
    typical = min(mottle, median(np.concatenate([amplitude[within][::3] for amplitude in amplitudes]))) + 1e-6
    kept = np.zeros_like(detail)
    for angle, band, amplitude in zip(angles, bands, amplitudes, strict=True):
        floor = np.full_like(band, typical)
        for orientation in ghosts:
            alike = cv2.transform(orientation, np.array([[np.cos(2 * angle), np.sin(2 * angle)]]))
            floor *= 1 + (GHOST_FACTOR - 1) * smoothstep(alike, *ALONG_LINES)
        kept += band * smoothstep(amplitude / floor, *KEPT)
    return kept


def _oriented_bands(detail: Array, angles: Array) -> list[Array]:
    """Split (H, W) detail into one band for each angle of its waves' normal. The bands add up to it."""
    height, width = detail.shape
    shape = cv2.getOptimalDFTSize(height + MARGIN), cv2.getOptimalDFTSize(width + MARGIN)
    spectrum = np.fft.rfft2(detail, shape)
    normal = np.arctan2(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1]), dtype=np.float32)
    shares = [np.square(np.square(np.square(np.cos(normal - np.float32(angle))))) for angle in angles]
    spectrum /= np.sum(shares, 0)
    return [np.fft.irfft2(spectrum * share, shape)[:height, :width] for share in shares]
