"""Feature matching: bending a patch so that its lines meet its neighbours' (Fang and Hart, section 4.4)."""

from collections.abc import Callable

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.poisson import PoissonSolver, edges_within
from ..imaging.resample import dilate_mask, weighted_blur

BROAD_BLURS = 2.5, 1.2  # in grid pixels, one for each step over the whole overlap
SEAM_BLURS = 0.3, 0.3, 0.3  # and for each that follows, along the seam
ALONG_SEAM = 18.0, 0.3  # the weights, in those, of the seam and of the rest of the overlap
STIFFNESS = 0.5  # what bending costs, beside the mean squared gradient of the colours; less tears lines into waves
LONGEST_STEP = 1.2  # in blurs: the linear model holds no further
RESTING = 0.001  # draws the patch's far side back toward where it lay

Shown = Callable[[Array], Image]


def matched(shown: Shown, places: Array, laid: Image, overlap: Mask, cut: Callable[[Image], Mask]) -> Array:
    """Return a patch's complex `places` in a swatch, moved so that what is `shown` there agrees with what is `laid`.

    `cut` gives the pixels that a patch would take. The last steps heed that seam above all.
    """
    if overlap.sum() < 16:
        return places
    shift, weight = np.zeros_like(places), overlap.astype(np.float32)
    for sigma in BROAD_BLURS:
        shift = _improved(shown, places, shift, laid, weight, sigma)
    taken = cut(shown(places + shift))
    weight *= np.where(dilate_mask(taken, 1.5) & dilate_mask(~taken & overlap, 1.5), *ALONG_SEAM)
    for sigma in SEAM_BLURS:
        shift = _improved(shown, places, shift, laid, weight, sigma)
    return places + shift


def _improved(shown: Shown, places: Array, shift: Array, laid: Image, weight: Array, sigma: float) -> Array:
    """Take a Gauss-Newton step on equation 9.

    It is a Poisson solve that is held in the overlap and free elsewhere, so it also spreads the deformation inward.
    """
    here, overlap = places + shift, weight > 0
    middle = shown(here)
    parts = np.dstack([middle - laid, 2 * (shown(here + 0.5) - middle), 2 * (shown(here + 0.5j) - middle)])
    if sigma > 0.5:
        parts = weighted_blur(parts, overlap + np.float32(1e-6), sigma)
    parts = parts[overlap].reshape(-1, 3, 3)
    products = np.einsum("nic,njc->ijn", parts, parts)  # among the miss and the two gradients
    # Where the two show different things, no bending will help.
    trust = weight[overlap] / (
        STIFFNESS * ((products[1, 1] + products[2, 2]).mean() + 1e-5 + products[0, 0] / sigma**2)
    )
    links, solved = edges_within(np.ones_like(overlap)), []
    for axis, now in enumerate((shift.real, shift.imag), 1):
        hold, pull = np.full(overlap.shape, RESTING), -RESTING * now
        hold[overlap] += trust * (products[axis, axis] + np.abs(products[1, 2]))  # the cross term stops overshooting
        pull[overlap] -= trust * products[0, axis]
        wanted = now + (pull / hold).clip(-LONGEST_STEP * sigma, LONGEST_STEP * sigma)
        solved.append(PoissonSolver(*links, hold).solve(0.0, 0.0, wanted, start=now, tolerance=0.02))
    return solved[0] + np.complex64(1j) * solved[1]
