"""Drawing stripes anew across a large hole. Patches would bring their creases with them, and meet in steps.

Each stripe keeps its colour along its length, so the cloth is one profile, read at each pixel's position across the
yarns. Lengths are in the cells of the yarns' grid.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import blur, central_differences, dilate_mask, resize, upsample_at, upsample_box
from .distances import colour_lengths, dot_colours
from .patch_joins import BLACK_LEVEL
from .plain_cloth import fade_into_holes
from .yarns import Yarns

MIN_CROSSING = 0.05  # the weaker yarns' edges over the stronger's, in energy: with less, the cloth is stripes
STEP = 0.5  # of the profile, in the pixels that it is read from,
MAX_ZOOM, MAX_SAMPLES = 6, 300_000  # of which it uses at most so many to a cell, and in all
MIN_SAMPLES, MAX_UNSEEN = 4, 0.03  # that show a step's colour; and the share of the holes that may lie on other steps

# Meeting the cloth round a hole. The sigmas are those at which a difference is followed, broadest first.
SLIP_SIGMAS, LIGHT_SIGMAS = (8.0, 4.0, 2.5, 2.0), (12.0, 5.0, 2.5)
SLIP_DAMPING, MAX_SLIP = 0.15, 1.0  # of the mean squared slope; and of one step
MAX_LOG_GAIN = 0.25  # a pixel that differs more is no guide to the light
MAX_MISFIT, REMNANT_REACH = 0.25, 4  # in the root of the light: what differs more, so near to a hole, goes with it
HANDOVER = 3.5  # the width over which the photo fades into the drawing


class Stripes(NamedTuple):
    """A function to `draw` any box of the swatch without grain, and the bool mask of the cells that it `misfits`."""

    draw: Callable[[Box], Image]
    misfits: Mask

    def handover(self, holes: Mask) -> Mask:
        """Return the cells of the holes, with the remnants of things beside them, and a rim in which to fade."""
        return dilate_mask(holes | (self.misfits & dilate_mask(holes, REMNANT_REACH)), HANDOVER)


def find_stripe_axis(yarns: Yarns, sound: Mask) -> int | None:
    """Return which of `Yarns.uv` runs across stripes, or None for a check. `sound` is where they were fitted."""
    dx, dy = central_differences(yarns.colours / yarns.light)
    courses = [central_differences(np.ascontiguousarray(yarns.uv[..., k])) for k in (1, 0)]
    # Along one set of yarns, only the other set changes the colour.
    energies = [np.square((dx * y[..., None] - dy * x[..., None])[sound]).sum() for x, y in courses]
    return int(np.argmax(energies)) if min(energies) < MIN_CROSSING * max(energies) else None


def model_stripes(swatch: Image, texture: Mask, colours: Image, sound: Mask, across: Array) -> Stripes | None:
    """Fit the profile, and bend and light it to meet the cloth round the holes. None if a hole hides whole stripes.

    Args:
        swatch: Linear RGB or RGBA (H, W, 3 or 4).
        texture: The bool mask (H, W) of its sound pixels.
        colours: The swatch (h, w, 3) on the yarns' grid.
        sound: The bool mask (h, w) of the sound cells.
        across: (h, w), each cell's position across the stripes.
    """
    roots, across = np.sqrt(colours.clip(0)), across.astype(np.float32)
    coarse = _Profile(across[sound], roots[sound], STEP)
    holes = dilate_mask(resize(texture, sound.shape) == 0, -1) & ~dilate_mask(sound, 1)
    if holes.any() and (~coarse.is_seen(across[holes])).mean() > MAX_UNSEEN:
        return None
    for sigma in SLIP_SIGMAS:  # Lucas and Kanade's method, across the stripes only
        slope, error = coarse.at(across + 0.5) - coarse.at(across - 0.5), roots - coarse.at(across)
        energy, pull = (dot_colours(slope, each) * sound for each in (slope, error))
        slip = blur(pull, sigma) / (blur(energy, sigma) + SLIP_DAMPING * energy[sound].mean() + 1e-9)
        across = across + blur(slip.clip(-MAX_SLIP, MAX_SLIP), sigma / 2)
    ratio = np.log((colours.clip(0) + BLACK_LEVEL) / (coarse.at(across) ** 2 + BLACK_LEVEL))
    light = np.exp(fade_into_holes(ratio.clip(-MAX_LOG_GAIN, MAX_LOG_GAIN), sound, LIGHT_SIGMAS))

    shape, stride = texture.shape, int((texture.size / MAX_SAMPLES) ** 0.5) + 1
    rows, columns = (stride * each for each in np.nonzero(texture[::stride, ::stride]))
    step = STEP / min(len(texture) / len(sound), MAX_ZOOM)
    fine = _Profile(upsample_at(across, shape, rows, columns), np.sqrt(swatch[rows, columns, :3].clip(0)), step)
    return Stripes(
        lambda box: fine.at(upsample_box(across, shape, box)) ** 2 * upsample_box(light, shape, box),
        colour_lengths(roots - coarse.at(across) * np.sqrt(light)) > MAX_MISFIT,
    )


class _Profile:
    """The median of colours (n, 3) at each `step` of their positions (n,). Unlike a mean, it keeps edges sharp."""

    def __init__(self, positions: Array, colours: Array, step: float) -> None:
        bins = np.rint((positions - positions.min()) / step).astype(int)
        counts = np.bincount(bins)
        seen = np.flatnonzero(counts >= min(MIN_SAMPLES, counts.max()))
        middles = (counts.cumsum() - (counts + 1) // 2)[seen]
        self._positions = positions.min() + step * seen
        self._colours = [each[np.lexsort((each, bins))[middles]] for each in colours.T]

    def at(self, positions: Array) -> Image:
        return np.stack([np.interp(positions, self._positions, each) for each in self._colours], -1, dtype=np.float32)

    def is_seen(self, positions: Array) -> Mask:
        """Tell which positions lie within a cell of one whose colour is known."""
        after = np.searchsorted(self._positions, positions)
        return np.abs(self._positions.take([after - 1, after], mode="clip") - positions).min(0) < 1
