"""Feature matching: bending a patch so that its lines meet its neighbours' (Fang and Hart, section 4.4)."""

from collections.abc import Callable

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.poisson import PoissonSolver, links_within
from ..imaging.resample import resize, scaled_shape, weighted_blur

BLURS = (2.5, 1.5, 0.8, 0.5)  # in grid pixels, one for each step: broad features are lined up first
SUBSET = 0.4  # the deformation is solved on a grid this much coarser, which also smooths it
STIFFNESS = 0.5  # what bending costs, beside the mean squared gradient of the colours; less tears lines into waves
LONGEST_STEP = 1.2  # in blurs: the linear model holds no further
RESTING = 0.003  # draws the patch's far side back toward where it lay


def matching_shift(shown: Callable[[Array], Image], places: Array, laid: Image, overlap: Mask) -> Array:
    """Return what to add to a patch's complex `places` in a swatch, so that it `shown` agrees with what is `laid`.

    Each Gauss-Newton step on equation 9 is a Poisson solve that is held in the overlap and free elsewhere, so it also
    spreads the deformation inward.
    """
    shape, shift = scaled_shape(overlap.shape, SUBSET), np.zeros_like(places)
    if overlap.sum() < 16 or min(shape) < 2:
        return shift
    links, coarse = links_within(np.ones(shape, bool)), np.zeros((2, *shape), np.float32)
    for sigma in BLURS:
        here = places + shift
        parts = [shown(here) - laid, *((shown(here + step) - shown(here - step)) for step in (0.5, 0.5j))]
        miss, *gradients = (weighted_blur(part, overlap + np.float32(1e-6), sigma) for part in parts)
        scale = np.float32(STIFFNESS * sum((gradient[overlap] ** 2).sum(1).mean() for gradient in gradients) + 1e-5)
        # Where the two show different things, no bending will help.
        trust = overlap / (scale + STIFFNESS * (miss**2).sum(2) / sigma**2)
        cross = np.abs((gradients[0] * gradients[1]).sum(2))  # added to both, it keeps the two solves from overshooting
        for axis, gradient in enumerate(gradients):
            hold = resize(trust * ((gradient**2).sum(2) + cross), shape) + RESTING
            pull = resize(-trust * (gradient * miss).sum(2), shape) - RESTING * coarse[axis]
            wanted = coarse[axis] + (pull / hold).clip(-LONGEST_STEP * sigma, LONGEST_STEP * sigma)
            coarse[axis] = PoissonSolver(*links, hold).solve(0.0, 0.0, wanted, start=coarse[axis], tolerance=0.02)
        shift = resize(coarse[0], overlap.shape) + np.complex64(1j) * resize(coarse[1], overlap.shape)
    return shift
