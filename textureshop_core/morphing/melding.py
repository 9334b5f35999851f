"""Mixing aligned textures into one opaque texture, where their average would be a double exposure.

This is not in the paper, whose textures are chosen to align well. Where they do, they are averaged here too. Otherwise:

- Two that both have shapes take one palette (`palette.py`), and the shapes of one are mixed with their imitation in the
  other's material (`imitation.py`). As the weights change, they become the other's shapes. `Change` lists how.
- Beside a plain one, a pattern's figure stays opaque and shrinks, and only the grounds are averaged (`figures.py`).
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from enum import Enum
from functools import partial, reduce
from itertools import permutations
from threading import Lock
from typing import Any, NamedTuple, TypeVar

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.colour import luminance
from ..imaging.resample import blur, pixel_grid
from ..imaging.threads import parallel_map, run_in_background
from .cell_order import cell_shares, find_cell_times
from .cells import Cells, find_cells
from .fields import Warps, rescaled, unit_grid
from .figures import find_figure, is_shading
from .imitation import Imitation
from .palette import Palette, Recolouring
from .seams import find_transition, measure_agreement
from .traits import Traits

T = TypeVar("T")

FIGURE_HOLD = 3.5  # a figure's weight counts this many times more: higher keeps it opaque until nearer the end
NARROWING = 0.5  # of a seam as the frame grows: more shows fewer ghosts at 100%, and looks more cut out
CELL_NARROWING = 0.1  # the same for a cell's rim, which lies in a shadow or a joint
MAX_MAGNIFICATION = 12.0  # of the working size, past which seams are narrowed no further
HEIGHT_BIAS = 0.8  # how far lightness moves such a seam
WALL_REGULARITY = 0.3  # a texture with more has lines or a repeat, in which any break shows
WALL_CLARITY = 3.0  # cells that are clearer are whole bricks or tiles
MIN_CLARITY = 2.1  # cells that are less clear are mostly scraps
MAX_GRAIN_PERIOD = 7.0  # in working pixels: a finer texture has no shapes of its own
LIKENESS = 0.4  # the typical correlation of two textures that fade: less restores more of their contrast
MAX_IMITATION = 0.5  # the most that an imitation counts in a shape: more changes the material further, and blurs
PRINT_IMITATION = 0.35  # the same between two prints, whose plain grounds would show any stain
CELL_IMITATION = 0.4  # the same for cells, which look soft beside the shapes of the material itself
IMITATION_PEAK = 0.75  # the rivals' weight at which it does so
MAX_MISFIT = 0.018  # in sRGB values: the bolder texture's contrast that imitations miss, past which a patchwork shows
MAX_CELL_MISFIT = 0.03  # the same for whole shapes, which mingle better than scraps
PATCHY_PROGRESS = (0.15, 0.85)  # between these, a cut plainly shows pieces of both textures
MIN_CUT_AREA = 0.3  # of the frame: painted weights that are mixed in less are meant as a border, and get no note
MAX_HYBRID_GAIN = 1.4  # on the contrast of a shape that is mixed with its imitation
FULL_AGREEMENT = 0.9  # textures that agree in more of the frame are not imitated
SHAPE_SIGMAS = (0.7, 6.0)  # in working pixels: the sizes between which a shape and its imitation are compared


class Change(Enum):
    """How the shapes of one texture become another's.

    The value is the range of the bolder texture's weight in which they do. A wider range is steadier. Those that
    break or double shapes lie below a half, so that an even mix has whole ones.
    """

    CELLS = (0.15, 0.85)  # come or go whole, one by one (`cell_order.py`)
    GRAIN = (0.05, 0.7)  # fade into a fine grain, which has no shapes to double them
    MOTIFS = (0.25, 0.75)  # of two scattered prints mingle, and are cut along seams (`seams.py`)
    BLOCKS = (0.25, 0.5)  # are cut along seams, which keeps lines straight but shows as a patchwork
    THREADS = (0.2, 0.5)  # of two plaids fade, as crossing threads do


FADES = (Change.GRAIN, Change.THREADS)


class View(NamedTuple):
    """How one box of the frame sees each image n. Offsets (H, W, 2) or None are further ones, in shares of the frame.

    Attributes:
        sample: Returns the image, warped into the box, as premultiplied sRGB.
        locate: Returns where it is read, as x, y in shares of its frame.
        material: Returns all of it, unwarped.
        shape: The whole frame's height and width.
    """

    sample: Callable[[int, Array | None], Image]
    locate: Callable[[int, Array | None], Array]
    material: Callable[[int], Image]
    shape: tuple[int, int]


class _Hybrid(NamedTuple):
    """An imitation, how much contrast it misses, and the gain that restores the contrast of their average."""

    imitation: Imitation
    misfit: float
    gain: float


class Meld:
    """What is known of a set of textures, at the working size, to mix them at any weights and any size.

    Attributes:
        imitates: Whether some shapes are mixed with imitations, which leaves faint edges on their faces.
    """

    def __init__(self, warps: Warps) -> None:
        frames = [warps.frame_of(values) for values in warps.samples]
        traits, palettes = list(warps.traits), list(map(Palette.of, frames))
        count = len(frames)
        self._warps, self._locks, self._found = warps, dict[Hashable, Lock](), dict[Hashable, Any]()
        self._sides = np.array(frames[0].shape[1::-1], np.float32)
        self._contrast = float(np.mean([each.contrast for each in traits]))
        self._means = np.array([cv2.mean(frame) for frame in frames], np.float32)
        # Whether each row's texture has a figure that shrinks on each column's.
        self._shrinks = np.array([[other.is_plain_beside(own) for other in traits] for own in traits])
        self._figures = {
            n: find_figure(values, self._means[plain].mean(0), own.period, own.flatness, straight=own.is_plaid)
            for n, (values, own, plain) in enumerate(zip(warps.samples, traits, self._shrinks, strict=True))
            if plain.any()
        }
        # A figure that is only relief takes the colour of its changing ground.
        self._reliefs = {
            n
            for n, figure in self._figures.items()
            if is_shading(warps.samples[n], figure[..., 2], self._means[self._shrinks[n]].mean(0))
        }
        self._recolourings = {
            (n, other): Recolouring(palettes[n], palettes[other])
            for n, other in permutations(range(count), 2)
            if not self._shrinks[n, other] and not self._shrinks[other, n]
        }
        # For each texture, the boldest of the earlier ones whose shapes compete with its own.
        self._rivals = {
            n: max(rivals, key=lambda other: traits[other].contrast)
            for n in range(count)
            if (rivals := [other for other in range(n) if (n, other) in self._recolourings])
        }
        self._agreements = {
            n: measure_agreement(self._aligned(rival), self._aligned(n)) for n, rival in self._rivals.items()
        }
        self.imitates = any(warps.frame_of(each).mean() < FULL_AGREEMENT for each in self._agreements.values())
        flatness = min(each.flatness for each in traits)
        self._most_imitation = MAX_IMITATION + flatness * (PRINT_IMITATION - MAX_IMITATION)
        is_matched = any(each.any() for each in self._agreements.values())
        self._change = _choose_change(
            traits, self._clarity, suits_cells=count == 2 and bool(self._rivals) and not is_matched
        )

    @property
    def keeps_contrast(self) -> bool:
        """Whether a pattern is meant to keep more contrast than its weight gives it."""
        return bool(self._figures)

    def is_patchwork(self, weights: Array) -> bool:
        """Tell whether these weights, (n,) or maps, show the shapes of two textures that imitate each other poorly."""
        (low, high), change = PATCHY_PROGRESS, self._change_at(weights)
        if not self.imitates or change in (Change.MOTIFS, Change.GRAIN):
            return False
        return any(
            np.mean((low < (progress := self._progress(n, weights))) & (progress < high)) > MIN_CUT_AREA
            and (self._hybrid(n, rival).misfit + self._hybrid(rival, n).misfit) / 2
            > (MAX_CELL_MISFIT if change is Change.CELLS and self._clarity() > MIN_CLARITY else MAX_MISFIT)
            for n, rival in self._rivals.items()
        )

    def mixed(self, weights: Array, view: View) -> Image:
        """Return the mix in one box, as premultiplied sRGB. Colour `weights` sum to 1: (n,), or (n, H, W)."""
        agreements = {
            n: self._read(values, view, 0).clip(0, 1) if values.any() else np.zeros((), np.float32)
            for n, values in self._agreements.items()
        }
        # Where all are averaged, their true colours make a better mix than their palettes can.
        apart = 1 - reduce(np.minimum, agreements.values(), np.array(bool(agreements), np.float32))
        recolouring = np.array([weight * apart for weight in weights])
        mean = np.einsum("n...,nc->...c", weights, self._means)
        change, shares = self._change_at(weights), self._cut(weights, agreements, view)
        layers = {}
        for n in map(int, np.flatnonzero([share.any() for share in shares])):
            offsets = None
            if n in self._figures:
                loss = weights[self._shrinks[n]].sum(0)
                offsets = self._read(self._figures[n], view, n)[..., :2] / self._sides * loss[..., None]
                figure = self._read(self._figures[n], view, n, offsets)[..., 2].clip(0, 1)
                shares[n] = shares[n] * (1 + FIGURE_HOLD * figure * loss / np.maximum(1 - weights[n], 1e-6))
            layers[n] = self._recoloured(n, view.sample(n, offsets), recolouring)
            if self.imitates and self._has_shapes(n, weights):
                layers[n] = self._hybridised(n, layers[n], view, offsets, recolouring, mean)
        magnification = float(np.sqrt(np.prod(view.shape) / self._sides.prod()))
        fades = change in FADES
        if agreements and not self._figures and not fades and magnification > 1 and len(layers) > 1:
            rate = CELL_NARROWING if change is Change.CELLS else NARROWING
            shares = self._narrowed(shares, layers, mean, rate * (min(magnification, MAX_MAGNIFICATION) - 1) * apart)
        total = np.maximum(sum(shares[n] for n in layers), 1e-12)
        mix = np.asarray(sum(_spread(shares[n] / total) * layer for n, layer in layers.items()))
        if fades and not self._figures and len(layers) > 1:
            lost = (1 - LIKENESS) * apart * (1 - sum(share**2 for share in shares))
            mix = _with_contrast(mix, mean, (1 - lost) ** -0.5)
        for n in self._reliefs & set(layers):
            held, tint = (shares[n] / total - weights[n]) / np.maximum(1 - weights[n], 1e-6), mean - self._means[n]
            mix[..., :3] += (held.clip(0) * mix[..., 3])[..., None] * tint[..., :3]
        return mix

    def _once(self, key: Hashable, find: Callable[[], T]) -> T:
        """Return what `find` gave when it was first needed. Most weights need only a part of the analysis."""
        with self._locks.setdefault(key, Lock()):
            if key not in self._found:
                self._found[key] = find()
            return self._found[key]

    def _read(self, values: Array, view: View, n: int, offsets: Array | None = None) -> Array:
        """Sample a map that lies on image `n` at the working size, with its margins."""
        return self._warps.sample_map(values, view.locate(n, offsets))

    def _aligned(self, n: int) -> Image:
        """Return texture `n` warped onto the first, in the palette of an even mix."""
        values, count = self._warps.samples[n], len(self._means)
        if n:
            places = pixel_grid(values.shape) + rescaled(self._warps.fields[n], self._sides)
            values = cv2.remap(values, places, None, cv2.INTER_CUBIC, borderMode=self._warps.border)
        return self._recoloured(n, values, np.full(count, 1 / count, np.float32))

    def _change_at(self, weights: Array) -> Change:
        """Painted weights make a border, which is cut along a seam."""
        return Change.BLOCKS if weights.ndim > 1 and self._change in (Change.CELLS, Change.GRAIN) else self._change

    def _progress(self, n: int, weights: Array) -> Array:
        """Return how far the shapes of texture `n` have replaced those before it, from 0 to 1."""
        share, change = weights[n] / np.maximum(weights[n] + weights[:n].max(0), 1e-12), self._change_at(weights)
        low, high = (change if weights.ndim == 1 else Change.MOTIFS).value  # a border lies where it was painted
        if self._warps.traits[n].contrast <= self._warps.traits[self._rivals[n]].contrast:
            low, high = 1 - high, 1 - low
        return np.asarray((share - low) / (high - low), np.float32).clip(0, 1)

    def _has_shapes(self, n: int, weights: Array) -> bool:
        """Tell whether texture `n` shows anywhere but where it agrees with its rival, and so needs an imitation."""
        if weights.ndim > 1:  # each box must be treated as its neighbours are
            return True
        has_come = n not in self._rivals or self._progress(n, weights) > 0
        return bool(has_come and all(self._progress(later, weights) < 1 for later in self._rivals if later > n))

    def _cut(self, weights: Array, agreements: Mapping[int, Array], view: View) -> list[Array]:
        """Return how much of each image each pixel shows. Each is laid over the mix of those before it."""
        shares, change = [np.ones((), np.float32)], self._change_at(weights)
        for n in range(1, len(weights)):
            share = np.asarray(weights[n] / np.maximum(weights[: n + 1].sum(0), 1e-12))
            if n in agreements:
                cut = self._progress(n, weights)
                if change is Change.CELLS and 0 < cut < 1:
                    cut = self._read(cell_shares(self._plan(n, self._order_cells), float(cut)), view, 0).clip(0, 1)
                elif change not in FADES and ((cut > 0) & (cut < 1)).any():
                    cut = _share_at(cut, self._read(self._plan(n, self._find_transition), view, 0))
                share = cut + agreements[n] * (share - cut)
            shares = [*(each * (1 - share) for each in shares), share]
        return shares

    def _plan(self, n: int, find: Callable[[int], T]) -> T:
        """Return how the shapes of texture `n` replace its rival's. Both will show, so both are imitated meanwhile."""

        def plan() -> T:
            planning, rival = run_in_background(find, n), self._rivals[n]
            parallel_map(lambda pair: self._hybrid(*pair), [(n, rival), (rival, n)] if self.imitates else [])
            return planning.result()

        return self._once((find.__name__, n), plan)

    def _order_cells(self, n: int) -> Array:
        periods = [each.period for each in self._warps.traits]
        return find_cell_times(self._cells(), periods, self._warps.samples[n].shape)

    def _cells(self) -> list[Cells]:
        return self._once("cells", lambda: [find_cells(self._aligned(n)) for n in range(len(self._means))])

    def _clarity(self) -> float:
        return max(each.clarity for each in self._cells())

    def _find_transition(self, n: int) -> Array:
        traits = self._warps.traits[self._rivals[n]], self._warps.traits[n]
        return find_transition(
            self._aligned(self._rivals[n]),
            self._aligned(n),
            max(each.period for each in traits),
            min(each.flatness for each in traits),
            ruled=all(each.is_ruled for each in traits),
        )

    def _hybrid(self, n: int, other: int) -> _Hybrid:
        return self._once((n, other), partial(self._find_hybrid, n, other))

    def _find_hybrid(self, n: int, other: int) -> _Hybrid:
        warps = self._warps
        material = warps.frame_of(warps.samples[other])
        before, after = ((np.eye(2) + warps.slopes[k]) * self._sides[:, None] / self._sides for k in (n, other))
        imitation = Imitation(warps.samples[n], material, after @ np.linalg.pinv(before))
        shapes = warps.frame_of(warps.samples[n])
        copy = imitation.draw(material, unit_grid(shapes.shape))
        own, copied, whole = (
            _shape_band(luminance(values + self._recolourings[pair].change(values) / 2))
            for values, pair in ((shapes, (n, other)), (copy, (other, n)), (material, (other, n)))
        )
        likeness = ((own * copied).mean() + 1e-9) / (own.std() * copied.std() + 1e-9)
        gain = (own.std() + whole.std() + 1e-6) / ((own + copied).std() + 1e-6)
        misfit = float(1 - likeness) * max(warps.traits[k].contrast for k in (n, other))
        return _Hybrid(imitation, misfit, float(np.clip(gain, 1, MAX_HYBRID_GAIN)))

    def _hybridised(
        self, n: int, layer: Image, view: View, offsets: Array | None, weights: Array, mean: Array
    ) -> Image:
        """Mix image `n` with its imitation by each rival, by that rival's weight. It keeps its own alpha."""
        rivals = [other for other, weight in enumerate(weights) if (n, other) in self._recolourings and weight.any()]
        if not rivals:
            return layer
        total = np.maximum(weights[rivals].sum(0), 1e-6)
        most = min(self._most_imitation, CELL_IMITATION if self._change_at(weights) is Change.CELLS else 1)
        share, alpha = most * (1 - (1 - np.minimum(total / IMITATION_PEAK, 1)) ** 2), layer[..., 3]
        mix, gain = layer, np.ones((), np.float32)
        for other in rivals:
            hybrid, part = self._hybrid(n, other), share * weights[other] / total
            copy = self._recoloured(
                other, hybrid.imitation.draw(view.material(other), view.locate(n, offsets)), weights
            )
            mix = mix + copy * _spread(part * alpha) - layer * _spread(part * copy[..., 3])
            gain = gain + 4 * part * (1 - share) * (hybrid.gain - 1)
        return _with_contrast(mix, mean, gain)

    def _narrowed(self, shares: list[Array], layers: Mapping[int, Image], mean: Array, amount: Array) -> list[Array]:
        """Narrow seams that were found at a smaller size, by 1 + `amount` times. They follow the full-size detail,
        since within a seam the lighter image wins, as an object does over a gap.
        """
        narrowed = list(shares)
        for n, layer in layers.items():
            height = (luminance(layer) - luminance(mean)) / self._contrast
            narrowed[n] = shares[n] * (shares[n] * np.exp(HEIGHT_BIAS * np.tanh(height))) ** amount
        return narrowed

    def _recoloured(self, n: int, values: Image, weights: Array) -> Image:
        """Move image `n` toward the palette of each rival, by that rival's weight."""
        result = values
        for other, weight in enumerate(weights):
            if (n, other) in self._recolourings and weight.any():
                result = result + _spread(weight) * self._recolourings[n, other].change(values)
        return result


def _choose_change(traits: Sequence[Traits], clarity: Callable[[], float], *, suits_cells: bool) -> Change:
    """Prefer cells. But unless they are very clear, they would break up prints and the lines that two walls share."""
    if all(each.is_plaid for each in traits):
        return Change.THREADS
    are_prints = all(each.is_print for each in traits)
    if are_prints and all(each.regularity <= WALL_REGULARITY for each in traits):
        return Change.MOTIFS
    if not suits_cells:
        return Change.BLOCKS
    if are_prints or all(each.is_ruled and each.regularity > WALL_REGULARITY for each in traits):
        return Change.CELLS if clarity() > WALL_CLARITY else Change.BLOCKS
    return Change.GRAIN if min(traits, key=lambda each: each.contrast).period < MAX_GRAIN_PERIOD else Change.CELLS


def _spread(weight: Array) -> Array:
    """Return a number as it is, and a map (H, W) as (H, W, 4), which NumPy multiplies quicker than (H, W, 1)."""
    return cv2.merge([weight] * 4) if weight.ndim else weight


def _with_contrast(mix: Image, mean: Array, gain: Array) -> Image:
    """Scale the distance of premultiplied colours from their `mean`, to undo what an average lost."""
    centre = _spread(mix[..., 3]) * (mean / np.maximum(mean[..., 3:], 1e-4))
    return centre + _spread(gain) * (mix - centre)


def _shape_band(grey: Array) -> Array:
    return blur(grey, SHAPE_SIGMAS[0]) - blur(grey, SHAPE_SIGMAS[1])


def _share_at(progress: Array, transition: Array) -> Array:
    """Return the later image's share of each pixel at this `progress`, which it is exactly at 0 and 1."""
    start = transition[..., 0].clip(0, 1 - 1e-3)
    end = transition[..., 1].clip(start + np.float32(1e-3), 1)
    return ((progress - start) / (end - start)).clip(0, 1)
