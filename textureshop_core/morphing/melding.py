"""Mixing aligned textures into one opaque texture, where their average would be a double exposure.

This is not in the paper, whose textures are chosen to align well. Each texture meets the mix of those before it in one
of three ways:

- Two that both have shapes take one palette, and each pixel shows the shapes of one or the other (`palette.py`,
  `seams.py`). Those shapes are mixed with their imitation in the other's material (`imitation.py`).
- Beside a plain one, a pattern's figure stays opaque and shrinks, and only the grounds are averaged (`figures.py`).
- Two plaids are averaged, as crossing threads are, and the contrast that this loses is restored.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.colour import luminance
from ..imaging.resample import blur, pixel_grid
from ..imaging.threads import parallel_map, run_in_background
from .fields import Warps, unit_grid
from .figures import find_figure, is_shading
from .imitation import Imitation
from .palette import Palette, Recolouring
from .seams import find_transition
from .traits import Traits

FIGURE_HOLD = 3.5  # a figure's weight counts this many times more: higher keeps it opaque until nearer the end
NARROWING = 0.5  # of a seam as the frame grows: more shows fewer ghosts at 100%, and looks more cut out
MAX_MAGNIFICATION = 12.0  # of the working size, past which seams are narrowed no further
HEIGHT_BIAS = 0.8  # how far lightness moves such a seam
CUT_SPAN = 0.5  # the range of weights in which shapes change: more is steadier, and strands more scraps near the ends
MAX_IMITATION = 0.6  # the most that an imitation counts in a shape: more changes the material further, and blurs
PRINT_IMITATION = 0.42  # the same between two prints, whose plain grounds would show any stain
IMITATION_PEAK = 0.75  # the rivals' weight at which it does so
MAX_MISFIT = 0.028  # in sRGB values: the bolder texture's contrast that imitations miss, past which a patchwork shows
MIN_CUT_AREA = 0.3  # of the frame: painted weights that are mixed in less are meant as a border, and get no note
MAX_HYBRID_GAIN = 1.4  # on the contrast of a shape that is mixed with its imitation
FULL_AGREEMENT = 0.9  # textures that agree in more of the frame are not imitated
SHAPE_SIGMAS = (0.7, 6.0)  # in working pixels: the sizes between which a shape and its imitation are compared
MAX_RESTORED = 2.0  # the most variance by which an average of plaids is multiplied

Sampler = Callable[[int, Array | None], Image]
"""Returns image n, warped into a box of the frame. It may be given further offsets, in shares of the frame."""

MapSampler = Callable[[int, Array, Array | None], Array]
"""Likewise for a map that lies on image n at the working size, with its margins."""

Imitator = Callable[[int, int, Imitation], Image]
"""Returns an imitation of image n in the material of another, warped as image n is."""


class _Hybrid(NamedTuple):
    """An imitation, how much contrast it misses, and the gain that restores the contrast of their average."""

    imitation: Imitation
    misfit: float
    gain: float


class Meld:
    """What is known of a set of textures, at the working size, to mix them at any weights and any size."""

    def __init__(self, warps: Warps) -> None:
        frames = [warps.frame_of(values) for values in warps.samples]
        traits, palettes = list(warps.traits), list(map(Palette.of, frames))
        count = len(frames)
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
        grid = pixel_grid(warps.fields.shape[1:])
        aligned = [
            self._recoloured(
                n,
                cv2.remap(values, grid + field * self._sides, None, cv2.INTER_CUBIC, borderMode=warps.border),
                np.full(count, 1 / count, np.float32),
            )
            for n, (values, field) in enumerate(zip(warps.samples, warps.fields, strict=True))
        ]
        self._transitions: dict[int, Array] = {}
        self._covariance = _covariance(aligned) if all(each.is_plaid for each in traits) else None
        flatness = min(each.flatness for each in traits)
        self._most_imitation = MAX_IMITATION + flatness * (PRINT_IMITATION - MAX_IMITATION)
        self._hybrids: dict[tuple[int, int], _Hybrid] = {}
        if self._covariance is None:
            planning, pairs = run_in_background(self._plan_transitions, aligned, traits), list(self._recolourings)
            hybrids = parallel_map(lambda pair: self._find_hybrid(warps, *pair), pairs)
            planning.result()
            if any(warps.frame_of(each)[..., 2].mean() < FULL_AGREEMENT for each in self._transitions.values()):
                self._hybrids = dict(zip(pairs, hybrids, strict=True))

    @property
    def keeps_contrast(self) -> bool:
        """Whether a pattern is meant to keep more contrast than its weight gives it."""
        return bool(self._figures)

    @property
    def imitates(self) -> bool:
        """Whether some shapes are mixed with imitations, which leaves faint edges on their faces."""
        return bool(self._hybrids)

    def is_patchwork(self, weights: Array) -> bool:
        """Tell whether these weights, (n,) or maps, cut between two textures that imitate each other poorly."""
        return any(
            (hybrid.misfit + self._hybrids[other, n].misfit) / 2 > MAX_MISFIT
            and np.mean(np.abs(weights[n] - weights[other]) < CUT_SPAN * (weights[n] + weights[other])) > MIN_CUT_AREA
            for (n, other), hybrid in self._hybrids.items()
        )

    def _find_hybrid(self, warps: Warps, n: int, other: int) -> _Hybrid:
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

    def _plan_transitions(self, aligned: list[Image], traits: list[Traits]) -> None:
        mix, span = aligned[0], CUT_SPAN if len(aligned) == 2 else 1.0  # or one of four equals would show no shapes
        for n in range(1, len(aligned)):
            if rivals := [traits[other] for other in range(n) if (n, other) in self._recolourings]:
                period = max(each.period for each in (traits[n], *rivals))
                flatness = min(each.flatness for each in (traits[n], *rivals))
                ruled = all(each.is_ruled for each in (traits[n], *rivals))
                self._transitions[n] = find_transition(mix, aligned[n], period, flatness, span, ruled=ruled)
            if n + 1 < len(aligned):
                share = _share_at(np.array(1 / (n + 1), np.float32), self._transitions.get(n))
                mix = mix + share[..., None] * (aligned[n] - mix)

    def mixed(
        self, weights: Array, sample: Sampler, sample_map: MapSampler, imitate: Imitator, shape: tuple[int, int]
    ) -> Image:
        """Return the mix in one box, as premultiplied sRGB.

        Args:
            weights: Colour weights that sum to 1: (n,), or (n, H, W) for the box.
            sample, sample_map, imitate: Read the images, their maps and their imitations in that box.
            shape: The whole frame's height and width.
        """
        transitions = {n: sample_map(0, values, None) for n, values in self._transitions.items()}
        shares, layers = _shares(weights, transitions), {}
        # Where all are averaged, their true colours make a better mix than their palettes can.
        recolouring = weights
        if transitions:
            agreement = np.min([each[..., 2] for each in transitions.values()], 0).clip(0, 1)
            recolouring = np.array([weight * (1 - agreement) for weight in weights])
        mean = np.einsum("n...,nc->...c", weights, self._means)
        for n in map(int, np.flatnonzero([share.any() for share in shares])):
            offsets = None
            if n in self._figures:
                loss = weights[self._shrinks[n]].sum(0)
                offsets = sample_map(n, self._figures[n], None)[..., :2] / self._sides * loss[..., None]
                figure = sample_map(n, self._figures[n], offsets)[..., 2].clip(0, 1)
                shares[n] = shares[n] * (1 + FIGURE_HOLD * figure * loss / np.maximum(1 - weights[n], 1e-6))
            layers[n] = self._recoloured(n, sample(n, offsets), recolouring)
            if self._hybrids:
                layers[n] = self._hybridised(n, layers[n], imitate, recolouring, mean)
        magnification = float(np.sqrt(np.prod(shape) / self._sides.prod()))
        if transitions and not self._figures and magnification > 1 and len(layers) > 1:
            shares = self._narrowed(
                shares, layers, mean, NARROWING * (min(magnification, MAX_MAGNIFICATION) - 1) * (1 - agreement)
            )
        total = np.maximum(sum(shares[n] for n in layers), 1e-12)
        mix = np.asarray(sum(_spread(shares[n] / total) * layer for n, layer in layers.items()))
        for n in self._reliefs & set(layers):
            held, tint = (shares[n] / total - weights[n]) / np.maximum(1 - weights[n], 1e-6), mean - self._means[n]
            mix[..., :3] += (held.clip(0) * mix[..., 3])[..., None] * tint[..., :3]
        return mix if self._covariance is None else self._with_contrast(mix, weights, self._covariance)

    def _hybridised(self, n: int, layer: Image, imitate: Imitator, weights: Array, mean: Array) -> Image:
        """Mix image `n` with its imitation by each rival, by that rival's weight. It keeps its own alpha."""
        rivals = [other for other, weight in enumerate(weights) if (n, other) in self._hybrids and weight.any()]
        if not rivals:
            return layer
        total = np.maximum(weights[rivals].sum(0), 1e-6)
        share, alpha = self._most_imitation * (1 - (1 - np.minimum(total / IMITATION_PEAK, 1)) ** 2), layer[..., 3]
        mix, gain = layer, np.ones((), np.float32)
        for other in rivals:
            hybrid, part = self._hybrids[n, other], share * weights[other] / total
            copy = self._recoloured(other, imitate(n, other, hybrid.imitation), weights)
            mix = mix + copy * _spread(part * alpha) - layer * _spread(part * copy[..., 3])
            gain = gain + 4 * part * (1 - share) * (hybrid.gain - 1)
        centre = _spread(alpha) * (mean / np.maximum(mean[..., 3:], 1e-4))
        return centre + _spread(gain) * (mix - centre)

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

    def _with_contrast(self, mix: Image, weights: Array, covariance: Array) -> Image:
        """Undo the loss of variance in an average (Heitz and Neyret, "High-Performance By-Example Noise")."""
        wanted = np.einsum("n...,n->...", weights, covariance.diagonal())
        left = np.einsum("n...,nm,m...->...", weights, covariance, weights)
        gain = np.sqrt(np.minimum((wanted + 1e-9) / (left + 1e-9), MAX_RESTORED))
        mean = np.einsum("n...,nc->...c", weights, self._means)
        mean = mean / np.maximum(mean[..., 3:], 1e-4) * mix[..., 3:]
        return mean + gain[..., None] * (mix - mean)


def _spread(weight: Array) -> Array:
    """Return a number as it is, and a map (H, W) as (H, W, 4), which NumPy multiplies quicker than (H, W, 1)."""
    return cv2.merge([weight] * 4) if weight.ndim else weight


def _shape_band(grey: Array) -> Array:
    return blur(grey, SHAPE_SIGMAS[0]) - blur(grey, SHAPE_SIGMAS[1])


def _shares(weights: Array, transitions: Mapping[int, Array]) -> list[Array]:
    """Return how much of each image each pixel shows. Each is laid over the mix of those before it."""
    shares, total = [np.ones((), np.float32)], weights[0]
    for n in range(1, len(weights)):
        total = total + weights[n]
        share = _share_at(weights[n] / np.maximum(total, 1e-12), transitions.get(n))
        shares = [*(each * (1 - share) for each in shares), share]
    return shares


def _share_at(weight: Array, transition: Array | None) -> Array:
    """Return the later image's share of each pixel at its `weight`, which it is exactly at 0 and 1."""
    if transition is None:
        return np.asarray(weight)
    start = transition[..., 0].clip(0, 1 - 1e-3)
    end = transition[..., 1].clip(start + np.float32(1e-3), 1)
    return ((weight - start) / (end - start)).clip(0, 1)


def _covariance(images: Sequence[Image]) -> Array:
    """Return the (n, n) covariance of images, summed over their colours."""
    centred = np.array([(image - image.mean((0, 1)))[::2, ::2, :3].ravel() for image in images], float)
    return (np.einsum("np,mp->nm", centred, centred) / centred.shape[1]).astype(np.float32)
