"""Detecting the lattice of a regular swatch from the peaks of its autocorrelation."""

from itertools import combinations

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import blur, bounded_shape, pixel_grid, weighted_blur, weighted_resize
from .matching import masked_autocorrelation, perceptual_colours
from .rectification import FULL_COVERAGE, POWERS, SwatchLattice, fit_rectification

ANALYSIS_PIXELS = 256 * 256  # more finds finer lattices, and takes longer
MIN_KNOWN_PIXELS = 400  # fewer show no lattice
LIGHTING_DIVISOR = 4  # changes slower than a blur of side / this are taken for lighting
NOISE_SIGMA = 0.6  # in analysis pixels: more ignores more noise, and blunts the peaks
PLAIN_CONTRAST = 2e-3  # in sRGB values: a swatch with less is a plain colour
MIN_OVERLAP = 0.1  # of the swatch with itself, for a shift to be judged
CHANCE_CORRELATION = 0.07  # the correlation that an irregular swatch may show by chance, over the root of the overlap
UNKNOWN = -2  # marks shifts with too little overlap; below any correlation

# Choosing a basis among the peaks of the autocorrelation.
MIN_CORRELATION = 0.5  # over a lattice's points: lower takes more swatches for regular
FINER_TOLERANCE = 0.06  # a finer lattice is preferred unless it matches worse by this much
MIN_PERIOD = 5  # in analysis pixels: anything shorter is the weave
MAX_PEAKS = 14  # whose pairs are tried as a basis: more misses fewer lattices, and takes longer
MAX_SCANNED_PEAKS = 600  # bounds the time spent on a fine pattern
COLLINEAR_SINE = 0.15  # two shifts at a smaller angle lie along one line
MAX_COLLINEAR = 3  # peaks taken along one line
FLAT_CURVATURE = 0.05  # of a peak's greater curvature: along a flatter ridge it is not moved
PEAK_LENGTH_COST = 0.4  # correlation per side of shift: more tries short periods first
FAR_CHECKS = (0.15, 0.3)  # of the side: a basis must also match at its multiples this far out
# The lattice points at which a basis is scored.
STEPS = np.array([(1, 0), (0, 1), (1, 1), (1, -1), (2, 0), (0, 2), (2, 1), (1, 2), (2, -1), (1, -2)])

# Finding the lines of a plaid or stripes, when there are too few peaks.
LONG_PERIOD = 0.3  # of the swatch: a plaid with a longer repeat offers no choice of patches
WEAVE_DIVISOR = 170  # a blur of side / this hides the weave when looking for lines
PLAID_CORRELATION = (0.66, 0.14)  # along a plaid's two directions: their sum, and the weaker
STRIPE_CORRELATION = 0.88  # along lines that run one way only
LINE_ANGLE_STEP = 0.25  # in degrees
LINE_SAMPLES = 0.12, 0.55, 40  # along a line: from and to, as shares of the side, and how many
MIN_LINE_SAMPLES = 10  # a line with fewer known samples scores lower
MIN_CROSSING_SINE = 0.75  # of the angle between a plaid's two directions
MIN_LINE_PERIOD = 0.25  # of the side
LENGTH_BONUS = 0.35  # correlation given up for a repeat as long as the swatch
PEAK_WINDOW = 9  # in half pixels: a peak along a line is the highest in this window
PEAK_TOLERANCE = 1e-3  # or this near to the highest
OFF_PEAK_COST = 0.3  # keeps the length bonus from pulling the choice off a peak
MIN_CELL_OVERLAP = 0.13  # of the swatch with itself, for an upright unit cell
TILT_OVERLAP = 0.35  # and this much more at 45 degrees

# Finding a repeat that runs one way only.
SHAPE_DIVISOR = 12  # shapes are finer than a blur of side / this
MAX_COLUMN_TILT = 10  # in degrees from upright or level
COLUMN_PERIODS = (0.1, 0.4)  # of the side
MIN_COLUMN_CORRELATION = 0.22  # at one and two periods, over that at half a period
COLUMN_WIDTHS = (0.5, 0.85)  # of the swatch: the rest is overlap, in which seams are cut


def find_swatch_lattice(swatch: Image, usable: Mask) -> SwatchLattice | None:
    """Find the lattice of a regular swatch, to a fraction of a pixel. Stripes have one too.

    Args:
        swatch: Linear RGB or RGBA, (H, W, C).
        usable: (H, W), the pixels to analyse.

    Returns:
        The lattice in the swatch's pixels, or None if the swatch is irregular, plain or too small.
    """
    if (reduced := _reduced_detail(swatch, usable)) is None:
        return None
    detail, known = reduced
    side, single = float(known.sum()) ** 0.5, False
    basis = _best_basis(_corrected_autocorrelation(detail, known)[0], side)
    if basis is None or np.hypot(*basis).max() > LONG_PERIOD * side:
        similarity, overlap = _corrected_autocorrelation(blur(detail, side / WEAVE_DIVISOR) * known[..., None], known)
        if lines := _find_line_angles(similarity, side):
            basis, single = np.column_stack([_period_along(similarity, overlap, angle, side) for angle in lines]), True
    if basis is None:
        return None
    axis = np.linalg.eigh(np.einsum("hwc,hwd->cd", detail, detail))[1][:, -1]
    repeat = fit_rectification(np.einsum("hwc,c->hw", detail, axis), known, basis, single)
    zoom = np.array(swatch.shape[1::-1]) / known.shape[::-1]
    return SwatchLattice(repeat.basis * zoom[:, None], repeat.bend * zoom, single)


def _reduced_detail(swatch: Image, usable: Mask) -> tuple[Image, Mask] | None:
    """Return the swatch at its analysis size without its light, and its known pixels. None if it is plain or tiny."""
    shape = bounded_shape(swatch.shape, ANALYSIS_PIXELS)
    colours, weight = weighted_resize(swatch[..., :3], usable, shape)
    known = (weight > FULL_COVERAGE).astype(np.float32)
    if min(shape) < 4 * MIN_PERIOD or known.sum() < MIN_KNOWN_PIXELS:
        return None
    colours = perceptual_colours(colours)
    lighting = weighted_blur(colours, known + 1e-6, max(shape) / LIGHTING_DIVISOR)
    detail = blur(colours - lighting, NOISE_SIGMA) * known[..., None]
    return None if detail.std() < PLAIN_CONTRAST else (detail, known)


def _corrected_autocorrelation(detail: Image, known: Mask) -> tuple[Array, Array]:
    """Return the centred autocorrelation, less what a small overlap gives by chance, and the overlap."""
    similarity, overlap = masked_autocorrelation(detail, known)
    corrected = similarity + CHANCE_CORRELATION * (1 - overlap.clip(1e-3) ** -0.5)
    return np.where(overlap > MIN_OVERLAP, corrected, UNKNOWN), overlap


def _best_basis(similarity: Array, side: float) -> Array | None:
    """Choose two autocorrelation peaks whose sums and differences are peaks too, or return None."""
    centre = np.array(similarity.shape[::-1]) // 2
    local_max = cv2.dilate(similarity, np.ones((3, 3), np.uint8))
    known = cv2.erode(similarity, np.ones((3, 3), np.uint8)) > UNKNOWN
    rows, columns = np.nonzero((similarity >= local_max) & known & (similarity > MIN_CORRELATION))
    shifts, heights = np.column_stack([columns, rows]) - centre, similarity[rows, columns]
    lengths = np.hypot(*shifts.T)
    # The autocorrelation is symmetric, so only one of each pair of opposite shifts is kept.
    eligible = np.flatnonzero((lengths >= MIN_PERIOD) & (shifts @ (1e-4, 1) > 0))
    costs = lengths / centre.mean() * PEAK_LENGTH_COST - heights
    peaks = _diverse_peaks(shifts, eligible[np.argsort(costs[eligible], kind="stable")])
    found = []
    for pair in combinations((_refine_peak(similarity, peak + centre) - centre for peak in peaks), 2):
        basis = reduce_basis(np.column_stack(pair))
        area = abs(np.linalg.det(basis))
        if area > MIN_PERIOD**2 and np.hypot(*basis).min() > MIN_PERIOD - 1:
            # Along a line, any short shift matches. Its multiples tell whether it is a repeat.
            steps = np.vstack([STEPS, *(np.diag(np.ceil(share * side / np.hypot(*basis))) for share in FAR_CHECKS)])
            x, y = np.rint(steps @ basis.T + centre).astype(int).clip(0, 2 * centre - 1).T
            found.append((float(local_max[y, x][known[y, x] | (np.arange(len(x)) < 2)].mean()), area, basis))
    best = max((score for score, _, _ in found), default=0)
    if best < MIN_CORRELATION:
        return None
    return min((entry for entry in found if entry[0] > best - FINER_TOLERANCE), key=lambda entry: entry[1])[2]


def reduce_basis(basis: Array) -> Array:
    """Return the two shortest vectors of the same lattice as columns, by Lagrange-Gauss reduction."""
    short, long = sorted(basis.T, key=lambda shift: shift @ shift)
    while short @ short > 1:
        long = long - np.rint(long @ short / (short @ short)) * short
        if long @ long >= short @ short:
            break
        short, long = long, short
    return np.column_stack([short, long])


def _sample_rays(values: Array, angles: Array, distances: Array) -> Array:
    """Sample a centred map along rays from its centre, as (angles, distances)."""
    x, y = (
        values.shape[1 - axis] // 2 + np.outer(wave(angles), distances) for axis, wave in enumerate((np.cos, np.sin))
    )
    return cv2.remap(
        values.astype(np.float32), x.astype(np.float32), y.astype(np.float32), cv2.INTER_LINEAR, borderValue=UNKNOWN
    )


def _find_line_angles(similarity: Array, side: float) -> list[float]:
    """Return the two angles at which a plaid's lines run; for stripes, along and across. Otherwise return none."""
    angles = np.radians(np.arange(0, 180, LINE_ANGLE_STEP))
    rays = _sample_rays(similarity, angles, np.linspace(*LINE_SAMPLES) * side)
    strength = (rays * (rays > -1)).sum(1) / (rays > -1).sum(1).clip(MIN_LINE_SAMPLES)
    first = int(np.argmax(strength))
    second = int(np.argmax(np.where(np.abs(np.sin(angles - angles[first])) > MIN_CROSSING_SINE, strength, -1)))
    if strength[first] + strength[second] > PLAID_CORRELATION[0] and strength[second] > PLAID_CORRELATION[1]:
        return [angles[first], angles[second]]
    return [angles[first], angles[first] + np.pi / 2] if strength[first] > STRIPE_CORRELATION else []


def _period_along(similarity: Array, overlap: Array, angle: float, side: float) -> Array:
    """Return the shift along a line at which the lines that cross it match best."""
    distances = np.arange(MIN_LINE_PERIOD * side, max(similarity.shape) / 2, 0.5)
    match, shared = (_sample_rays(values, np.array([angle]), distances)[0] for values in (similarity, overlap))
    peak = match >= cv2.dilate(match, np.ones((PEAK_WINDOW, 1), np.uint8)).ravel() - PEAK_TOLERANCE
    # A tilted cell must still fit in the swatch.
    fits = shared > MIN_CELL_OVERLAP + TILT_OVERLAP * abs(np.sin(2 * angle))
    distance = distances[np.argmax(match + LENGTH_BONUS * distances / side - OFF_PEAK_COST * ~peak - 2 * ~fits)]
    return distance * np.array([np.cos(angle), np.sin(angle)])


def _diverse_peaks(shifts: Array, order: Array) -> list[Array]:
    """Take the first shifts, but not too many along one line, as a stripe would give."""
    chosen: list[Array] = []
    for shift in shifts[order[:MAX_SCANNED_PEAKS]]:
        length = np.hypot(*shift)
        in_line = sum(abs(x * shift[1] - y * shift[0]) < COLLINEAR_SINE * np.hypot(x, y) * length for x, y in chosen)
        if in_line < MAX_COLLINEAR and len(chosen) < MAX_PEAKS:
            chosen.append(shift)
    return chosen


def _refine_peak(values: Array, at: Array) -> Array:
    """Refine a peak's position (x, y) to a fraction of a pixel, by a quadratic fit."""
    near = values[at[1] - 1 : at[1] + 2, at[0] - 1 : at[0] + 2].astype(float)
    slope = np.array([near[1, 2] - near[1, 0], near[2, 1] - near[0, 1]]) / 2
    twist = (near[0, 0] + near[2, 2] - near[0, 2] - near[2, 0]) / 4
    curve = np.array([[near[1] @ (1, -2, 1), twist], [twist, near[:, 1] @ (1, -2, 1)]])
    return at - (np.linalg.pinv(curve, FLAT_CURVATURE) @ slope).clip(-0.5, 0.5)


def find_column_lattice(swatch: Image, usable: Mask) -> SwatchLattice | None:
    """Find the lattice of a swatch that repeats one way only, as knitted cables and borders do.

    The second vector is the long shift across the columns at which they match best. Arguments are as for
    `find_swatch_lattice`.
    """
    if (reduced := _reduced_detail(swatch, usable)) is None:
        return None
    detail, known = reduced
    side = float(known.sum()) ** 0.5
    # Cables are told by their shapes: the stitches within them differ, and so does their colour.
    shapes = (blur(detail, side / WEAVE_DIVISOR) - blur(detail, side / SHAPE_DIVISOR)) * known[..., None]
    similarity = _corrected_autocorrelation(shapes, known)[0]
    centre = np.array(similarity.shape[::-1]) // 2
    angles = np.radians(np.add.outer((0, 90), np.arange(-MAX_COLUMN_TILT, MAX_COLUMN_TILT + 1)).ravel())
    periods = np.arange(COLUMN_PERIODS[0] * side, COLUMN_PERIODS[1] * side, 0.5)
    half, once, twice = (_sample_rays(similarity, angles, periods * multiple) for multiple in (0.5, 1, 2))
    strength = (once + twice) / 2 - half.clip(0)
    row, column = np.unravel_index(np.argmax(strength), strength.shape)
    if strength[row, column] < MIN_COLUMN_CORRELATION:
        return None
    direction = np.array([np.cos(angles[row]), np.sin(angles[row])])
    shifts = pixel_grid(similarity.shape) - centre
    across = shifts @ (direction[1], -direction[0]) / (np.abs(direction[::-1]) @ known.shape[::-1])
    eligible = (across > COLUMN_WIDTHS[0]) & (across < COLUMN_WIDTHS[1])
    eligible &= np.abs(shifts @ direction) <= periods[column] / 2
    best = np.argmax(np.where(eligible, similarity + LENGTH_BONUS * across, 2 * UNKNOWN))
    basis = np.column_stack([periods[column] * direction, shifts.reshape(-1, 2)[best]])
    zoom = np.array(swatch.shape[1::-1]) / known.shape[::-1]
    return SwatchLattice(basis * zoom[:, None], np.zeros((len(POWERS), 2)))
