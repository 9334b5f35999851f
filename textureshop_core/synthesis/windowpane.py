"""A windowpane check on deeply folded cloth: one group of lines each way, in one colour on another.

No whole repeat lies flat there, and a mean along a band smears its lines. But a short piece of each band is clear.
"""

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import blur, central_differences, interpolate_at, resize, scaled_shape, smoothstep

INK_QUANTILES = (0.15, 0.92)  # of the brightness, at which the two colours are read
MIN_GAP, BARE_INK = 0.4, 0.3  # a windowpane has a gap of this share of its repeat, with less ink than that
FULL_INK = 0.9  # the lines' colour is read from what has this much
MAX_SQUEEZE = 1.45  # a check that is no longer than this, one way, is square: folds only narrow it

# Cross-sections of the bands. Lengths are in pixels of a copy on which the repeat has the length PERIOD.
PERIOD, REACH, HALF_LENGTH = 64, 22, 5  # a section reaches so far to each side, and is a mean along so much of the band
DIRECTION_SIGMA, MAX_TURN = 4.0, 35  # over which a band's direction is read; and in degrees, from its family's
MAX_SECTIONS = 2500
END = 4  # at both ends of a section, which must be bare
WAVER_COST, ASYMMETRY_COST = 2.0, 2.0  # of its change along the band, and from its mirror image, beside its contrast
LINE_SIGMA = 2.0  # finer changes of ink are lines, and broader ones the band
LINE_GAIN, INK_RAMP = 1.0, (0.3, 0.8)  # the lens has blurred them: they are sharpened, and then told from the ground


def redraw_windowpane(cell: Image, photo: Image, known: Mask, axes: Array) -> Image | None:
    """Return a two-colour check's repeat, drawn from the clearest section of each band. None if it is no windowpane.

    Args:
        cell: A rough, seamless repeat in linear RGB, (h, w, 3).
        photo: The cloth in linear RGB, at the same scale.
        known: The bool mask of its pixels.
        axes: (2, 2), the directions in the photo of the cell's x and y, as columns.
    """
    tone = np.sqrt(photo.mean(2).clip(0))
    levels = np.quantile(tone[known], INK_QUANTILES)
    levels = levels if np.median(np.median(np.sqrt(cell.mean(2)), 0)) < levels.mean() else levels[::-1]
    ink, rough = ((each - levels[0]) / (levels[1] - levels[0] + 1e-9) for each in (tone, np.sqrt(cell.mean(2))))
    if min(_longest_gap(np.median(rough, axis) < BARE_INK) for axis in (0, 1)) < MIN_GAP:
        return None
    longest = max(cell.shape[:2])
    shape = scaled_shape(ink.shape, PERIOD / longest)
    scaled = resize(np.where(known, ink, 1).astype(np.float32), shape, smooth=True)
    sections = [_clearest_section(scaled, axes[:, k]) for k in (1, 0)]
    if sections[0] is None or sections[1] is None:
        return None
    sides = (longest, longest) if longest < MAX_SQUEEZE * min(cell.shape[:2]) else cell.shape[1::-1]
    across, down = (
        np.interp((np.arange(side) - side // 2) * PERIOD / longest, np.arange(-REACH, REACH + 1), section, 0, 0)
        for side, section in zip(sides, (sections[0], sections[1]), strict=True)
    )
    ground, lines = (np.sqrt(np.median(photo[known & part], 0).clip(0)) for part in (ink < BARE_INK, ink >= FULL_INK))
    inked = 1 - np.outer(1 - down, 1 - across)
    return np.square(ground + inked[..., None] * (lines - ground), dtype=np.float32)


def _longest_gap(bare: Mask) -> float:
    """Return the longest run in a cyclic bool profile, as a share of its length. It is 0 if there is no band."""
    bands = np.flatnonzero(~bare)
    return float(np.diff(bands, append=bands[0] + len(bare)).max() / len(bare)) if len(bands) else 0.0


def _clearest_section(ink: Array, course: Array) -> Array | None:
    """Return the ink (2 * REACH + 1,) across the clearest piece of the bands that run about along x, y `course`."""
    dx, dy = central_differences(ink)
    doubled = blur(dx * dx - dy * dy, DIRECTION_SIGMA) + 2j * blur(dx * dy, DIRECTION_SIGMA)
    normals = np.exp(0.5j * np.angle(doubled))
    runs_along = np.abs((normals / complex(*course)).real) < np.sin(np.radians(MAX_TURN))
    rows, columns = np.nonzero(runs_along & (blur(ink, DIRECTION_SIGMA) > BARE_INK))
    if not len(rows):
        return None
    rows, columns = (each[:: len(rows) // MAX_SECTIONS + 1] for each in (rows, columns))
    offsets = np.arange(-REACH, REACH + 1) + 1j * np.linspace(-HALF_LENGTH, HALF_LENGTH, 5)[:, None]
    places = (columns + 1j * rows + 1)[:, None] + 1j + normals[rows, columns, None] * offsets.ravel()
    strips = interpolate_at(np.pad(ink, 1, constant_values=1), np.dstack([places.real, places.imag]).astype(np.float32))
    strips = strips.reshape(len(rows), *offsets.shape)
    sections = strips.mean(1)
    is_alone = np.maximum(sections[:, :END].max(1), sections[:, -END:].max(1)) < BARE_INK
    if not is_alone.any():
        return None
    flaws = WAVER_COST * strips.std(1).sum(1) + ASYMMETRY_COST * np.abs(sections - sections[:, ::-1]).sum(1) / 2
    merits = np.abs(np.diff(sections.clip(0, 1))).sum(1) - flaws / LINE_SIGMA**2
    best = sections[np.argmax(np.where(is_alone, merits, -np.inf))]
    best = (best + best[::-1]) / 2
    return smoothstep(best + LINE_GAIN * (best - blur(best[None], LINE_SIGMA)[0]), *INK_RAMP)
