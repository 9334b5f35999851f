"""A few numbers that describe a texture as a whole, and decide how it is morphed with another. Not in the paper."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.colour import luminance
from ..imaging.resample import blur, resize, smoothstep
from .figures import measure_flatness

GRAIN_SIGMA, LIGHTING_SIGMA = 1.2, 16.0  # in pixels: shapes lie between grain and uneven light
NOISE_CONTRAST = 0.002  # in sRGB values: two flat pictures count as equally plain
# A texture with less than this share of another's contrast reads as the grain of the other's shapes, not as a ghost.
# The first is for a photo, and the second for a print or a grid, whose figure can stay opaque on any ground.
PLAIN_RATIOS = (0.15, 0.6)
PRINT_FLATNESS = 0.85  # a texture with more is a print
MAX_SCATTERED_REGULARITY = 0.3  # a print with more has lines or a repeat
BOLD_CONTRAST = 0.065  # in sRGB values: a texture with more has shapes of its own, even beside a bolder print
VEILED_CONTRAST = 0.5  # of a plaid's: a texture with more shows through its checks
LINE_REGULARITY = (0.15, 0.45)  # between these, a texture begins to show lines or a repeat
GRAIN_PERIODS = (5, 11)  # in pixels: between these, grain becomes shapes
LINE_VISIBILITY = 3.2  # a factor on the contrast
PERIODS = (3, 64)  # in pixels: the part of the spectrum that is measured
PEAK_RATIO = 6  # a frequency with this many times the mean power of its ring belongs to a repeat or a straight line
DIRECTIONS = 180
DIRECTION_SIGMA = 3.0  # in degrees
RULED_TOLERANCE = 7  # in degrees: how far from level or upright a line may lie and count as a rule
MIN_RULED = 0.17  # the share of the power that a plaid has along each axis. An even spread has 0.08
BAND_SEGMENTS = 3  # a band is averaged over 1 / this of the side: more allows it to sag, and takes planks for bands
MIN_BANDS = 0.5  # the share of a plaid's variance that its bands explain
MIN_TURN_GAIN = 1.25  # a turn must raise the overlap of two textures' directions by this factor
MAX_TURN = 50  # in degrees: after a larger turn, the corners of the frame would lie past a picture's margin
TURN_COST = 0.002  # of that overlap, for each degree: of two equal turns the smaller is taken


@dataclass(frozen=True)
class Traits:
    """What `measure_traits` finds.

    Attributes:
        contrast: The RMS colour difference of its shapes, in sRGB values.
        period: The typical size of its shapes, in pixels.
        regularity: The share of its power in repeats and straight lines, from 0 to 1.
        flatness: 1 for a print with a distinct figure and ground, and 0 for a photo with every tone between.
        bands: The share of its shapes' variance that lies in long level or upright bands.
        directions: (DIRECTIONS,), its power by the angle of the frequency, with a mean of 1.
    """

    contrast: float
    period: float
    regularity: float
    flatness: float
    bands: float
    directions: Array

    @property
    def is_print(self) -> bool:
        """Whether it has a distinct figure and ground."""
        return self.flatness > PRINT_FLATNESS

    @property
    def is_scattered_print(self) -> bool:
        """Whether it is a print without lines or a plain repeat, in which a break would show."""
        return self.is_print and self.regularity <= MAX_SCATTERED_REGULARITY

    @property
    def has_bold_lines(self) -> bool:
        """Whether it has lines or a repeat that are too strong and too large to pass as grain."""
        return self.contrast > BOLD_CONTRAST and self.regularity > LINE_REGULARITY[1] and self.period > GRAIN_PERIODS[1]

    @property
    def is_plaid(self) -> bool:
        """Whether it is mostly level and upright bands, which cross."""
        return min(self._axis_shares()) > MIN_RULED and self.bands > MIN_BANDS

    @property
    def is_ruled(self) -> bool:
        """Whether it has many level or upright lines, as a plaid or a wall has."""
        return sum(self._axis_shares()) > 2 * MIN_RULED

    def _axis_shares(self) -> list[float]:
        near = np.arange(-RULED_TOLERANCE, RULED_TOLERANCE + 1)
        return [float(self.directions[near + axis].sum()) / DIRECTIONS for axis in (0, DIRECTIONS // 2)]

    def is_plain_beside(self, other: "Traits") -> bool:
        """Tell whether it would read as the grain of another. Faint lines show more than blotches or fine grain."""
        if self.contrast > BOLD_CONTRAST:
            return False
        distinct = max(float(other.is_print), float(np.interp(other.regularity, LINE_REGULARITY, (0, 1))))
        lines = np.interp(self.regularity, LINE_REGULARITY, (1, LINE_VISIBILITY))
        visibility = np.interp(self.period, GRAIN_PERIODS, (1, lines))
        return bool(self.contrast * visibility < np.interp(distinct, (0, 1), PLAIN_RATIOS) * other.contrast)

    def competes_with(self, other: "Traits") -> bool:
        """Tell whether both have shapes of their own, which would double each other in an average."""
        return not self.is_plain_beside(other) and not other.is_plain_beside(self)

    def veils(self, other: "Traits") -> bool:
        """Tell whether it is a plaid whose checks, which have no joints to open, would lie over the other's shapes."""
        is_sheer = self.is_plaid and not self.is_print  # the figure of a print or a wall stays opaque
        return is_sheer and not other.is_ruled and other.contrast > VEILED_CONTRAST * self.contrast

    def turn_to(self, other: "Traits") -> float:
        """Return the angle in radians, from x toward y, that takes its directions to the other's. 0 if none helps."""
        angles = np.arange(-MAX_TURN, MAX_TURN + 1)
        overlaps = np.array([(np.roll(self.directions, angle) * other.directions).mean() for angle in angles])
        best = int(np.argmax(overlaps * (1 - TURN_COST * np.abs(angles))))
        return float(np.radians(angles[best])) if overlaps[best] > MIN_TURN_GAIN * overlaps[MAX_TURN] else 0.0


def measure_traits(values: Image) -> Traits:
    """Measure a texture, given as premultiplied sRGB (h, w, 4) at the working size."""
    shapes = blur(values, GRAIN_SIGMA) - blur(values, LIGHTING_SIGMA)
    contrast = float(np.sqrt((shapes * shapes).mean())) + NOISE_CONTRAST
    grey = luminance(values)
    window = cv2.createHanningWindow(grey.shape[::-1], cv2.CV_32F) ** 0.5
    power = np.abs(np.fft.rfft2((grey - blur(grey, LIGHTING_SIGMA)) * window)) ** 2
    down, across = np.meshgrid(np.fft.fftfreq(grey.shape[0]), np.fft.rfftfreq(grey.shape[1]), indexing="ij")
    frequency = np.hypot(down, across)
    inside = (frequency > 1 / PERIODS[1]) & (frequency < 1 / PERIODS[0])
    power, frequency = power[inside].astype(float) + 1e-12, frequency[inside]

    rings = (frequency * PERIODS[1]).astype(int)
    ring_means = np.bincount(rings, power) / np.bincount(rings).clip(1)
    slopes = power * frequency  # edges are seen by their slope, so fine detail counts for more than its power
    slopes /= slopes.sum()
    peaks = smoothstep(power / ring_means[rings], PEAK_RATIO / 2, PEAK_RATIO * 3 / 2)
    angles = np.rint(np.degrees(np.arctan2(down, across)[inside])).astype(int) % DIRECTIONS
    directions = blur(np.tile(np.bincount(angles, slopes, DIRECTIONS), (1, 3)), DIRECTION_SIGMA)[0]
    return Traits(
        contrast,
        float(np.exp(-np.average(np.log(frequency), weights=power))),
        float((slopes * peaks).sum()),
        measure_flatness(values),
        _band_share(shapes) + _band_share(shapes.swapaxes(0, 1)),
        DIRECTIONS * directions[DIRECTIONS:-DIRECTIONS],
    )


def _band_share(shapes: Image) -> float:
    return float((resize(shapes, (len(shapes), BAND_SEGMENTS)) ** 2).mean() / ((shapes**2).mean() + 1e-12))
