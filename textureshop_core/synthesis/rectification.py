"""A swatch's lattice, and the slight polynomial warp that makes the swatch follow it exactly."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import central_differences, pixel_grid, resize, weighted_blur

BLOCK = 8  # the warp is fitted to blocks of this many pixels: larger is faster, and coarser
MAX_DRIFT = 0.15  # of a lattice vector. Without a limit it would shrink to nothing along a stripe
STIFFNESS = 2e-4  # of the warp, relative to the pattern's gradients: less follows more distortion, and more noise
BASIS_DAMPING = 0.01  # of each step of the lattice vectors, on the same scale
BLUR_SCHEDULE = (0.08, 0.08, 0.05, 0.03, 0.02, 0.01, 0.01)  # per iteration, of the shorter lattice vector
SIGMA_RANGE = (0.8, 5)  # of that blur, in pixels
MAX_SHIFT = 0.55  # of the swatch's shorter side: longer shifts are more exact, and overlap less
LINE_SHIFTS = (0.25, 0.55)  # of a lattice vector: a straight line must also match itself at these
FULL_COVERAGE = 0.99  # a resampled mask above this is wholly set
POWERS = [(i, j) for i in range(5) for j in range(5) if 2 <= i + j <= 4]  # of x and y; the basis holds the rest
UNKNOWNS = 2 * len(POWERS) + 4  # the warp's coefficients, then the basis


@dataclass(frozen=True)
class SwatchLattice:
    """The lattice of a regular swatch.

    Attributes:
        basis: (2, 2). Its columns are the lattice vectors x, y of the rectified swatch, in pixels.
        bend: (terms, 2), the coefficients of the polynomial warp from the rectified swatch to the real one.
        single: Whether the period is so long that the swatch shows little more than one.
    """

    basis: Array
    bend: Array
    single: bool = False

    def displacement(self, points: Array, shape: tuple[int, ...]) -> Array:
        """Return the warp's offsets in pixels at (..., 2) points x, y of a swatch of this shape."""
        return np.einsum("...t,tc->...c", _monomials(points, shape), self.bend)


def fit_rectification(grey: Array, known: Mask, basis: Array, has_lines: bool) -> SwatchLattice:
    """Refine the lattice and fit the warp together, by Gauss-Newton with ever less blur and longer shifts.

    Args:
        grey: The swatch, float32 (h, w).
        known: float32 (h, w), 1 on the pixels to fit to and otherwise 0.
        basis: The first estimate of `SwatchLattice.basis`.
        has_lines: Whether the swatch is a plaid or stripes, whose lines must also run straight along the basis.

    Returns:
        The lattice and the warp, in the pixels of `grey`.
    """
    grid = pixel_grid(grey.shape)
    centres = resize(grid, (-(-grey.shape[0] // BLOCK), -(-grey.shape[1] // BLOCK)))
    repeat, lengths = SwatchLattice(basis, np.zeros((len(POWERS), 2))), np.hypot(*basis)
    for done, blur_share in enumerate(BLUR_SCHEDULE):
        sigma = float(np.clip(blur_share * lengths.min(), *SIGMA_RANGE))
        blurred = weighted_blur(grey, known + 1e-6, sigma)
        warp = grid + resize(repeat.displacement(centres, grey.shape), grey.shape)
        multiples = np.minimum(2.0 ** (done - 1), MAX_SHIFT * min(grey.shape) // lengths).clip(1)
        comparisons = [(blurred, np.unique(np.vstack([np.eye(2), np.diag(multiples)]), axis=0))]
        if has_lines:
            comparisons += _line_comparisons(blurred, basis, sigma)
        matrix, gradient = _normal_equations(comparisons, known, warp, centres, repeat.basis)
        scale = np.trace(matrix[-4:, -4:]) / (2 + (multiples**2).sum()) + 1e-12
        damping = scale * np.r_[np.full(2 * len(POWERS), STIFFNESS), np.full(4, BASIS_DAMPING)]
        step = np.linalg.solve(matrix + np.diag(damping), gradient - damping * np.r_[repeat.bend.ravel(), np.zeros(4)])
        drift = repeat.basis - basis + step[-4:].reshape(2, 2).T.clip(-1, 1)
        drift = drift.clip(-MAX_DRIFT * lengths, MAX_DRIFT * lengths)
        repeat = SwatchLattice(basis + drift, repeat.bend + step[:-4].reshape(-1, 2))
    return repeat


def _line_comparisons(blurred: Array, basis: Array, sigma: float) -> Iterator[tuple[Array, Array]]:
    """For each family of lines, yield the derivative across it, and the lattice steps along which that is constant."""
    for step in np.eye(2):
        (x, y), (dx, dy) = 2 * sigma * basis @ step / (np.hypot(*basis) @ step), central_differences(blurred)
        yield np.float32(x) * dy - np.float32(y) * dx, np.outer(LINE_SHIFTS, step)


def _normal_equations(
    comparisons: list[tuple[Array, Array]], known: Mask, warp: Array, centres: Array, basis: Array
) -> tuple[Array, Array]:
    """Return the Gauss-Newton system that makes each image, once warped, match itself at each of its lattice steps."""
    matrix, gradient = np.zeros((UNKNOWNS, UNKNOWNS)), np.zeros(UNKNOWNS)
    for image, steps in comparisons:
        fields = cv2.remap(np.dstack([image, *central_differences(image), known]), warp, None, cv2.INTER_LINEAR)
        for step in steps:
            shift = basis @ step
            tensor, pull = _block_sums(fields, shift, centres.shape[:2])
            change = _monomials(centres + shift, known.shape) - _monomials(centres, known.shape)
            rows = np.dstack([change, np.broadcast_to(step, centres.shape)]).reshape(len(pull), -1)
            matrix += np.einsum("bi,bjcd->icjd", rows, rows[..., None, None] * tensor[:, None]).reshape(matrix.shape)
            gradient -= np.einsum("bi,bc->ic", rows, pull).ravel()
    return matrix, gradient


def _block_sums(fields: Array, shift: Array, blocks: tuple[int, ...]) -> tuple[Array, Array]:
    """Return each block's structure tensor, and its error times its gradient, against the image at `shift`."""
    moved = cv2.warpAffine(fields, np.column_stack([np.eye(2), -shift]), fields.shape[1::-1])
    both = (moved[..., 3] > FULL_COVERAGE) & (fields[..., 3] > FULL_COVERAGE)
    error = (moved[..., 0] - fields[..., 0]) * both
    dx, dy = ((moved[..., k] + fields[..., k]) / 2 * both for k in (1, 2))
    xx, xy, yy, ex, ey, ee = (
        resize(product, blocks).ravel().astype(float)
        for product in (dx * dx, dx * dy, dy * dy, error * dx, error * dy, error * error)
    )
    weight = 1 / (1 + ee / (2 * ee.sum() / max(1, (ee > 0).sum()) + 1e-12))  # a stain or a button matches nothing
    tensor = np.stack([xx, xy, xy, yy], 1).reshape(-1, 2, 2)
    return tensor * weight[:, None, None], np.stack([ex, ey], 1) * weight[:, None]


def _monomials(points: Array, shape: tuple[int, ...]) -> Array:
    x, y = np.moveaxis((points + 0.5) / shape[1::-1] * 2 - 1, -1, 0)
    return np.stack([x**i * y**j for i, j in POWERS], -1)
