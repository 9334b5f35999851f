"""From pictures of materials to the colours of a block."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.colour import from_unit, luminance
from ..imaging.resample import blur, scaled_shape, slopes, weighted_resize
from ..imaging.threads import in_parallel
from ..progress import Progress, portion, silent
from .appearance import attributes
from .exemplars import encoded, level_count, seen, usable_part, visible_bounds
from .histograms import Recolouring
from .mixing import mixed, restoring_gain, statistics
from .pyramid import Level, build_pyramid
from .volume import FRONT, SIDE, TOP, Order, Stack, reduced_weights, synthesize_volume

GRAINY = 0.42  # how much of a picture's change must run one way, for it to be taken for fibres
STUDIED_SLICES = 8


@dataclass(frozen=True)
class Materials:
    """`colours` are the pictures as they are synthesized from, and `palettes` a little finer: sRGB with alpha.

    `views` says which of them each material shows in each direction.
    """

    colours: list[Image]
    palettes: list[Image]
    views: list[dict[Order, int]]
    levels: list[Level]

    @classmethod
    def of(cls, pictures: Sequence[Image], each: int, grain: str, span: float) -> "Materials":
        """Study linear pictures, `each` to a material. The largest view of a material is made `span` voxels across."""
        parts = [picture[box.slices] for picture, box in zip(pictures, visible_bounds(pictures), strict=True)]
        colours, palettes, views, features = [], [], [], []
        for first in range(0, len(parts), each):
            own = parts[first : first + each]
            factor = span / max(span, *((part.shape[0] * part.shape[1]) ** 0.5 for part in own))
            colours += [usable_part(scaled(part, factor)) for part in own]
            palettes += [scaled(part, min(1.0, 2 * factor)) for part in own]
            shown = [seen(view) for view in colours[first:]]
            features += attributes(shown)
            views.append({order: first + view for order, view in _directions(shown, grain).items()})
        # A level coarser still would gather the features into clumps.
        return cls(colours, palettes, views, build_pyramid(features, max(1, level_count(features) - 1)))


def scaled(picture: Image, factor: float) -> Image:
    """Return linear RGBA at another size, as sRGB with alpha."""
    return encoded(np.dstack(weighted_resize(picture[..., :3], picture[..., 3], scaled_shape(picture.shape, factor))))


def _directions(views: Sequence[Image], grain: str) -> dict[Order, int]:
    """Return which view each direction shows. Three views are the front, side and top; two are the sides and top."""
    if grain == "auto":
        grain = find_grain(views[0]) if len(views) == 1 else "none"
    directions = {FRONT: 0, SIDE: int(len(views) == 3), TOP: len(views) - 1}
    across_the_fibres = {"horizontal": SIDE, "vertical": TOP}.get(grain)
    return {order: view for order, view in directions.items() if order != across_the_fibres}


def find_grain(colours: Image) -> str:
    """Tell whether a picture's fibres are nearer to horizontal or vertical, or it has none."""
    across, down = slopes(blur(luminance(colours), 0.8))
    xx, yy, xy = (float(values.mean()) for values in (across * across, down * down, across * down))
    if np.hypot(xx - yy, 2 * xy) <= GRAINY * (xx + yy) + 1e-9:
        return "none"
    return "vertical" if xx > yy else "horizontal"


def grow_solid(
    materials: Materials, weights: Array, *, randomness: float, quality: str, wrap: bool, seed: int, finest: int = 0,
    progress: Progress = silent,
) -> Array:
    """Return a block (z, y, x, 4) of 8-bit sRGB with alpha, for weights (materials, z, y, x).

    With `finest` it stops that many levels early, and is a half, a quarter... of the size.
    """
    finest = min(finest, len(materials.levels) - 1)
    stacks = synthesize_volume(materials.levels, materials.views, weights, randomness=randomness, quality=quality,
                               wrap=wrap, seed=seed, finest=finest, progress=portion(progress, 0, 0.9))
    weights = reduced_weights(weights, finest)
    block = _Colouring(materials, materials.levels[finest], stacks, weights)
    slices = in_parallel(block.colours, range(weights.shape[1]), lambda done: progress(0.9 + 0.1 * done, "Colouring"))
    return np.reshape(slices, (*weights.shape[1:], 4))


class _Colouring:
    """A voxel is the mean of what its planes show, which pales it; each material is then given its own colours back."""

    def __init__(self, materials: Materials, level: Level, stacks: Sequence[Stack], weights: Array) -> None:
        self._materials, self._level, self._stacks, self._weights = materials, level, stacks, weights
        palettes = [np.concatenate([materials.palettes[view].reshape(-1, 1, 4) for view in views.values()])
                    for views in materials.views]
        self._means, spreads = statistics(palettes)
        self._recolourings = []
        for material, palette in enumerate(palettes):
            # Where a material only follows another's lead, its colours are no guide.
            leading = weights[material] >= 0.5 * weights[material].max()
            slices = _spaced(np.flatnonzero(leading.any((1, 2))))
            found = np.concatenate([self._averaged(material, z)[leading[z].ravel()] for z in slices])
            self._recolourings.append(Recolouring.between(found, palette[:, 0]))
        studied = [self._samples(z) for z in _spaced(np.arange(weights.shape[1]))]
        samples, shares = (np.concatenate(parts, 1) for parts in zip(*studied, strict=True))
        self._gain = restoring_gain(list(samples[..., :3]), self._means, spreads, shares)

    def colours(self, z: int) -> Array:
        samples, shares = self._samples(z)
        alpha = (samples[..., 3] * shares).sum(0)
        colours = mixed(list(samples[..., :3]), self._means, shares, self._gain)
        return from_unit(np.column_stack([colours, alpha]), np.dtype(np.uint8))

    def _samples(self, z: int) -> tuple[Array, Array]:
        shares = self._weights[:, z].reshape(len(self._weights), -1)
        samples = np.zeros((*shares.shape, 4), np.float32)
        for material, recolouring in enumerate(self._recolourings):
            shown = shares[material] > 0
            samples[material, shown] = recolouring.applied(self._averaged(material, z)[shown])
        return samples, shares

    def _averaged(self, material: int, z: int) -> Array:
        shown = []
        for stack in self._stacks:
            for m in np.flatnonzero(stack.materials == material):
                colours = self._materials.colours[stack.exemplars[m]]
                y, x = self._level.places(stack.exemplars[m], stack.coordinates[:, m].transpose(stack.order)[z].ravel())
                shown.append(colours.reshape(-1, 4).take((y * colours.shape[1] + x) * self._level.zoom, 0))
        return np.mean(shown, 0)


def _spaced(slices: Array) -> Array:
    return slices[:: 1 + len(slices) // STUDIED_SLICES]
