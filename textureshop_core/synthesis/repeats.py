"""The repeat of a regular swatch, and the slight warp that makes it exact."""

from dataclasses import dataclass
from itertools import combinations

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import blur, bounded_shape, pixel_grid, resize, slopes, weighted_blur, weighted_resize
from .matching import appearance, masked_similarity

STUDY_PIXELS = 256 * 256
LEAST_OVERLAP = 0.1  # of the swatch with itself, for a shift to be judged
REGULAR = 0.5  # the correlation, over a lattice's shifts, from which a swatch counts as regular
CHANCE = 0.07  # the correlation that an irregular swatch may show by chance, over the root of the overlap
NEARLY = 0.06  # a finer lattice is preferred unless it matches worse by this much
SHORTEST = 5  # in study pixels
CANDIDATES = 14
LARGE = 0.3  # of the swatch: a plaid with a longer repeat offers no choice of patches
PLAID = (0.66, 0.14)  # the correlation along the two ways that lines run: together, and of the weaker
STRIPES = 0.88  # the same for lines that run one way
LENGTH_BONUS = 0.35  # correlation given up for a repeat as long as the swatch
BLOCK = 8  # the warp is fitted to blocks of this many study pixels
DRIFT = 0.15  # of a shift: how far fitting may change it. Along a line, a shift of nothing would match best
STIFFNESS = 2e-4  # against warping, beside the pattern's own pull
POWERS = [(i, j) for i in range(5) for j in range(5) if 2 <= i + j <= 4]
STEPS = np.array([(1, 0), (0, 1), (1, 1), (1, -1), (2, 0), (0, 2), (2, 1), (1, 2), (2, -1), (1, -2)])


@dataclass(frozen=True)
class Repeat:
    """The columns of `basis` are two shifts, in pixels, that lay the straightened swatch on itself.

    `bend` holds the coefficients (terms, 2) of the polynomial that leads from there to the swatch as it is. A
    `single` repeat is so large that the swatch holds little more than one.
    """

    basis: Array
    bend: Array
    single: bool = False

    def displacement(self, points: Array, shape: tuple[int, ...]) -> Array:
        return np.einsum("...t,tc->...c", _terms(points, shape), self.bend)


def find_repeat(swatch: Image, usable: Mask) -> Repeat | None:
    """Return the repeat of the `usable` part of a linear swatch, or None if it has none. Stripes have one too."""
    shape = bounded_shape(swatch.shape, STUDY_PIXELS)
    colours, weight = weighted_resize(swatch[..., :3], usable, shape)
    known = (weight > 0.99).astype(np.float32)
    if min(shape) < 4 * SHORTEST or known.sum() < 400:
        return None
    colours = appearance(colours)
    detail = blur(colours - weighted_blur(colours, known + 1e-6, max(shape) / 4), 0.6) * known[..., None]
    if detail.std() < 2e-3:
        return None
    side, single = float(known.sum()) ** 0.5, False
    basis = _best_basis(_similarity(detail, known)[0], side)
    if basis is None or np.hypot(*basis).max() > LARGE * side:
        similarity, overlap = _similarity(blur(detail, side / 170) * known[..., None], known)  # sees past the weave
        if lines := _lines(similarity, side):
            basis, single = np.column_stack([_best_along(similarity, overlap, way, side) for way in lines]), True
    if basis is None:
        return None
    axis = np.linalg.eigh(np.einsum("hwc,hwd->cd", detail, detail))[1][:, -1]
    repeat = _straightened(np.einsum("hwc,c->hw", detail, axis), known, basis, single)
    zoom = np.array(swatch.shape[1::-1]) / shape[::-1]
    return Repeat(repeat.basis * zoom[:, None], repeat.bend * zoom, single)


def _similarity(detail: Image, known: Mask) -> tuple[Array, Array]:
    similarity, overlap = masked_similarity(detail, known)
    return np.where(overlap > LEAST_OVERLAP, similarity + CHANCE * (1 - overlap.clip(1e-3) ** -0.5), -2), overlap


def _best_basis(similarity: Array, side: float) -> Array | None:
    """Choose two peaks of a centred map, which is -2 where unknown, whose sums and differences are peaks too."""
    centre = np.array(similarity.shape[::-1]) // 2
    slack = cv2.dilate(similarity, np.ones((3, 3), np.uint8))
    known = cv2.erode(similarity, np.ones((3, 3), np.uint8)) > -2
    rows, columns = np.nonzero((similarity >= slack) & known & (similarity > REGULAR))
    shifts, heights = np.column_stack([columns, rows]) - centre, similarity[rows, columns]
    lengths = np.hypot(*shifts.T)
    eligible = np.flatnonzero((lengths >= SHORTEST) & (shifts @ (1e-4, 1) > 0))
    peaks = _varied(shifts, eligible[np.argsort((lengths / centre.mean() * 0.4 - heights)[eligible], kind="stable")])
    found = []
    for pair in combinations((_summit(similarity, peak + centre) - centre for peak in peaks), 2):
        basis = reduced_basis(np.column_stack(pair))
        area = abs(np.linalg.det(basis))
        if area > SHORTEST**2 and np.hypot(*basis).min() > SHORTEST - 1:
            # Along a line, any short shift matches. Its multiples tell whether it is a repeat.
            steps = np.vstack([STEPS, *(np.diag(np.ceil(share * side / np.hypot(*basis))) for share in (0.15, 0.3))])
            x, y = np.rint(steps @ basis.T + centre).astype(int).clip(0, 2 * centre - 1).T
            found.append((float(slack[y, x][known[y, x] | (np.arange(len(x)) < 2)].mean()), area, basis))
    best = max((score for score, _, _ in found), default=0)
    if best < REGULAR:
        return None
    return min((entry for entry in found if entry[0] > best - NEARLY), key=lambda entry: entry[1])[2]


def reduced_basis(basis: Array) -> Array:
    """Return the two shortest shifts that make the same lattice, as columns."""
    short, long = sorted(basis.T, key=lambda shift: shift @ shift)
    while short @ short > 1:
        long = long - np.rint(long @ short / (short @ short)) * short
        if long @ long >= short @ short:
            break
        short, long = long, short
    return np.column_stack([short, long])


def _ray(values: Array, angles: Array, distances: Array) -> Array:
    x, y = (
        values.shape[1 - axis] // 2 + np.outer(wave(angles), distances) for axis, wave in enumerate((np.cos, np.sin))
    )
    return cv2.remap(
        values.astype(np.float32), x.astype(np.float32), y.astype(np.float32), cv2.INTER_LINEAR, borderValue=-2
    )


def _lines(similarity: Array, side: float) -> list[float]:
    """Return the two angles at which a plaid's lines run; for stripes, along and across. Otherwise return none."""
    angles = np.radians(np.arange(0, 180, 0.25))
    rays = _ray(similarity, angles, np.linspace(0.12, 0.55, 40) * side)
    strength = (rays * (rays > -1)).sum(1) / (rays > -1).sum(1).clip(10)
    first = int(np.argmax(strength))
    second = int(np.argmax(np.where(np.abs(np.sin(angles - angles[first])) > 0.75, strength, -1)))
    if strength[first] + strength[second] > PLAID[0] and strength[second] > PLAID[1]:
        return [angles[first], angles[second]]
    return [angles[first], angles[first] + np.pi / 2] if strength[first] > STRIPES else []


def _best_along(similarity: Array, overlap: Array, angle: float, side: float) -> Array:
    """Return the shift along a line at which the lines that cross it match best."""
    distances = np.arange(0.25 * side, max(similarity.shape) / 2, 0.5)
    match, shared = (_ray(values, np.array([angle]), distances)[0] for values in (similarity, overlap))
    peak = match >= cv2.dilate(match, np.ones((9, 1), np.uint8)).ravel() - 1e-3
    # A tilted cell must still fit in the swatch.
    fits = shared > 0.13 + 0.35 * abs(np.sin(2 * angle))
    distance = distances[np.argmax(match + LENGTH_BONUS * distances / side - 0.3 * ~peak - 2 * ~fits)]
    return distance * np.array([np.cos(angle), np.sin(angle)])


def _varied(shifts: Array, order: Array) -> list[Array]:
    """Take the first shifts, but not too many along one line, as a stripe would give."""
    chosen: list[Array] = []
    for shift in shifts[order[:600]]:
        in_line = sum(abs(x * shift[1] - y * shift[0]) < 0.15 * np.hypot(x, y) * np.hypot(*shift) for x, y in chosen)
        if in_line < 3 and len(chosen) < CANDIDATES:
            chosen.append(shift)
    return chosen


def _summit(values: Array, at: Array) -> Array:
    near = values[at[1] - 1 : at[1] + 2, at[0] - 1 : at[0] + 2].astype(float)
    slope = np.array([near[1, 2] - near[1, 0], near[2, 1] - near[0, 1]]) / 2
    twist = (near[0, 0] + near[2, 2] - near[0, 2] - near[2, 0]) / 4
    curve = np.array([[near[1] @ (1, -2, 1), twist], [twist, near[:, 1] @ (1, -2, 1)]])
    return at - (np.linalg.pinv(curve, 0.05) @ slope).clip(-0.5, 0.5)


def _terms(points: Array, shape: tuple[int, ...]) -> Array:
    x, y = np.moveaxis((points + 0.5) / shape[1::-1] * 2 - 1, -1, 0)
    return np.stack([x**i * y**j for i, j in POWERS], -1)


def _straightened(grey: Array, known: Mask, basis: Array, lined: bool) -> Repeat:
    """Fit the basis and the warp together by Gauss-Newton, over ever longer shifts.

    If the swatch is `lined`, its lines must also run straight along the basis.
    """
    blocks = -(-grey.shape[0] // BLOCK), -(-grey.shape[1] // BLOCK)
    grid = pixel_grid(grey.shape)
    centres = resize(grid, blocks)
    repeat, lengths = Repeat(basis, np.zeros((len(POWERS), 2))), np.hypot(*basis)
    for done, softness in enumerate((0.08, 0.08, 0.05, 0.03, 0.02, 0.01, 0.01)):
        sigma = float(np.clip(softness * lengths.min(), 0.8, 5))
        soft = weighted_blur(grey, known + 1e-6, sigma)
        warp = grid + resize(repeat.displacement(centres, grey.shape), grey.shape)
        multiples = np.minimum(2.0 ** (done - 1), 0.55 * min(grey.shape) // lengths).clip(1)
        comparisons = [(soft, np.unique(np.vstack([np.eye(2), np.diag(multiples)]), axis=0))]
        for step in np.eye(2) if lined else ():
            # The change across one family of lines holds nothing of the other family.
            (x, y), (dx, dy) = 2 * sigma * basis @ step / (lengths @ step), slopes(soft)
            comparisons.append((np.float32(x) * dy - np.float32(y) * dx, np.outer((0.25, 0.55), step)))
        matrix, load = np.zeros((2 * len(POWERS) + 4,) * 2), np.zeros(2 * len(POWERS) + 4)
        for picture, steps in comparisons:
            fields = cv2.remap(np.dstack([picture, *slopes(picture), known]), warp, None, cv2.INTER_LINEAR)
            for step in steps:
                shift = repeat.basis @ step
                tensor, pull = _block_sums(fields, shift, blocks)
                change = _terms(centres + shift, grey.shape) - _terms(centres, grey.shape)
                rows = np.dstack([change, np.broadcast_to(step, centres.shape)]).reshape(len(pull), -1)
                matrix += np.einsum("bi,bjcd->icjd", rows, rows[..., None, None] * tensor[:, None]).reshape(
                    matrix.shape
                )
                load -= np.einsum("bi,bc->ic", rows, pull).ravel()
        strength = np.trace(matrix[-4:, -4:]) / (2 + (multiples**2).sum()) + 1e-12
        hold = strength * np.r_[np.full(2 * len(POWERS), STIFFNESS), np.full(4, 0.01)]
        move = np.linalg.solve(matrix + np.diag(hold), load - hold * np.r_[repeat.bend.ravel(), np.zeros(4)])
        drift = repeat.basis - basis + move[-4:].reshape(2, 2).T.clip(-1, 1)
        repeat = Repeat(basis + drift.clip(-DRIFT * lengths, DRIFT * lengths), repeat.bend + move[:-4].reshape(-1, 2))
    return repeat


def _block_sums(fields: Array, shift: Array, blocks: tuple[int, int]) -> tuple[Array, Array]:
    """Return each block's structure tensor, and its pull toward matching the picture at `shift`."""
    moved = cv2.warpAffine(fields, np.column_stack([np.eye(2), -shift]), fields.shape[1::-1])
    both = (moved[..., 3] > 0.99) & (fields[..., 3] > 0.99)
    error, dx, dy = (
        (moved[..., 0] - fields[..., 0]) * both,
        *((moved[..., k] + fields[..., k]) / 2 * both for k in (1, 2)),
    )
    xx, xy, yy, ex, ey, ee = (resize(product, blocks).ravel().astype(float) for product in
                              (dx * dx, dx * dy, dy * dy, error * dx, error * dy, error * error))
    trust = 1 / (1 + ee / (2 * ee.sum() / max(1, (ee > 0).sum()) + 1e-12))  # a stain or a button matches nothing
    return np.stack([xx, xy, xy, yy], 1).reshape(-1, 2, 2) * trust[:, None, None], np.stack([ex, ey], 1) * trust[
        :, None
    ]
