"""Feature matching: deforming a patch so that its features meet its neighbours'.

After Fang and Hart, "Textureshop", section 4.4. Equation 9 is minimized by Gauss-Newton steps with a quadratic
smoothness term, in place of conjugate gradients, and the last steps concentrate on a trial seam.
"""

from collections.abc import Callable

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.poisson import PoissonSolver, edges_within
from ..imaging.resample import dilate_mask, weighted_blur

# In grid pixels, one for each step over the whole overlap: more reaches further, less exactly.
OVERLAP_SIGMAS = 2.5, 1.2
SEAM_SIGMAS = 0.3, 0.3, 0.3  # and for each that follows, along the seam
MIN_BLUR_SIGMA = 0.5  # a smaller blur is skipped: it would only cost time
SEAM_WEIGHTS = 18.0, 0.3  # in the later steps, of the seam and of the rest of the overlap
SEAM_RADIUS = 1.5  # in grid pixels, either side of the seam
MIN_OVERLAP = 16  # pixels: fewer say too little about the deformation
STIFFNESS = 0.5  # what bending costs, beside the mean squared gradient of the colours; less tears lines into waves
MAX_STEP = 1.2  # in sigmas: the linear model holds no further
REST_WEIGHT = 0.001  # draws the patch's far side back toward where it lay
TOLERANCE = 0.02  # of each Poisson solve: loose, since the next step corrects its error

Lookup = Callable[[Array], Image]
"""Returns a swatch's colours (h, w, 3) at complex positions (h, w)."""


def match_features(
    lookup: Lookup, positions: Array, canvas: Image, overlap: Mask, cut: Callable[[Image], Mask]
) -> Array:
    """Deform a patch so that its colours agree with the canvas where the two overlap.

    Args:
        lookup: samples the swatch.
        positions: (h, w) complex x + iy, where each pixel of the patch lies in the swatch, in grid pixels.
        canvas: (h, w, 3), the colours of the earlier patches.
        overlap: (h, w) bool, where both have a colour.
        cut: returns the pixels that a graph cut would give to a patch with these colours.

    Returns:
        The new positions.
    """
    if overlap.sum() < MIN_OVERLAP:
        return positions
    shift, weight = np.zeros_like(positions), overlap.astype(np.float32)
    for sigma in OVERLAP_SIGMAS:
        shift = _gauss_newton_step(lookup, positions, shift, canvas, weight, sigma)
    taken = cut(lookup(positions + shift))
    weight *= np.where(dilate_mask(taken, SEAM_RADIUS) & dilate_mask(~taken & overlap, SEAM_RADIUS), *SEAM_WEIGHTS)
    for sigma in SEAM_SIGMAS:
        shift = _gauss_newton_step(lookup, positions, shift, canvas, weight, sigma)
    return positions + shift


def _gauss_newton_step(
    lookup: Lookup, positions: Array, shift: Array, canvas: Image, weight: Array, sigma: float
) -> Array:
    """Take a Gauss-Newton step on equation 9.

    It is a Poisson solve with a data term in the overlap only, so it also spreads the deformation into the patch.
    """
    here, overlap = positions + shift, weight > 0
    middle = lookup(here)
    parts = np.dstack([middle - canvas, 2 * (lookup(here + 0.5) - middle), 2 * (lookup(here + 0.5j) - middle)])
    if sigma > MIN_BLUR_SIGMA:
        parts = weighted_blur(parts, overlap + np.float32(1e-6), sigma)
    parts = parts[overlap].reshape(-1, 3, 3)
    products = np.einsum("nic,njc->ijn", parts, parts)  # among the residual and the two gradients
    # Where the two show different things, no bending will help.
    confidence = weight[overlap] / (
        STIFFNESS * ((products[1, 1] + products[2, 2]).mean() + 1e-5 + products[0, 0] / sigma**2)
    )
    links, solved = edges_within(np.ones_like(overlap)), []
    for axis, current in enumerate((shift.real, shift.imag), 1):
        data_weight, descent = np.full(overlap.shape, REST_WEIGHT), -REST_WEIGHT * current
        data_weight[overlap] += confidence * (
            products[axis, axis] + np.abs(products[1, 2])
        )  # the cross term stops overshooting
        descent[overlap] -= confidence * products[0, axis]
        target = current + (descent / data_weight).clip(-MAX_STEP * sigma, MAX_STEP * sigma)
        solved.append(PoissonSolver(*links, data_weight).solve(0.0, 0.0, target, start=current, tolerance=TOLERANCE))
    return solved[0] + np.complex64(1j) * solved[1]
