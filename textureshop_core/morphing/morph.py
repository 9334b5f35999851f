"""Morphable interpolation (section 3.3) of any number of images, with separate weights for shape and colour."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from itertools import combinations

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image
from ..imaging.colour import luminance, to_linear, to_srgb
from ..imaging.lazy_arrays import Plane, read_part
from ..imaging.resample import blur, bounded_shape, pixel_grid, resize, upsample_box
from ..imaging.threads import parallel_map
from ..progress import Progress, no_progress
from .features import periodic_blur
from .fields import Warps, rescaled, sample_field
from .melding import Meld, View
from .sharpness import REACH, HistogramMatch, inverse_cdfs, sharpen
from .slopes import match_slopes, slope_quantiles
from .source import OPAQUE_ALPHA, Source, reduced_copy, resize_rgba, value_range

NODES = 128 * 128  # grid points at which the warps are inverted: more follows finer bends, and takes longer
PATCH, PATCHES = 96, 3  # histograms come from so many patches each way, which bounds their cost
TILE = 384  # images are rendered in squares of this side, one per task
PERIODIC_TOLERANCE = 0.1  # a weight map whose opposite borders differ by less is periodic
SIGMA_GROWTH = 1.4  # between tries at smoothing a weight map: less smooths no more than needed, in more tries
SLOPE_ONSET = 4  # slopes are fully restored once the other pictures have 1 / this of the weight
CLEAR_ALPHA = 1e-4  # alpha below this is rounded to 0
# The most strain that weight maps may cause, through the warps' affine part and through the rest. More follows the
# maps more exactly, and distorts more.
MAX_AFFINE_STRAIN, MAX_BENDING_STRAIN = 0.15, 0.15


class Morph:
    """Images that are aligned and ready to be interpolated at one size.

    Args:
        pictures: Linear RGBA images of any size. Each is stretched over the frame.
        warps: Their alignment, from `find_warps`.
        shape: The frame's height and width.
        meld: How to mix them into one opaque texture. Without it they are averaged, as in the paper.
        reduced: The `reduced_copy` of each picture, if those are at hand.
    """

    def __init__(
        self,
        pictures: Sequence[Plane],
        warps: Warps,
        shape: tuple[int, int],
        meld: Meld | None = None,
        reduced: Sequence[Image] = (),
    ) -> None:
        self.shape, self._warps, self._wrap = shape, warps, warps.edges == "wrap"
        self._pictures, self._meld, self._copies = pictures, meld, reduced or list(map(reduced_copy, pictures))
        self._sources = [
            Source(picture, shape, self._wrap, warps.extensions[n] if warps.extensions else None, self._copies[n])
            for n, picture in enumerate(pictures)
        ]
        self._nodes = bounded_shape(shape, NODES)
        limits = to_srgb(np.array(list(map(value_range, pictures))))
        self._range = min(0.0, float(limits.min())), max(1.0, float(limits.max()))
        self._cdfs = np.array(
            parallel_map(
                lambda each: inverse_cdfs([each.sample(_positions(box)) for box in self._patches()]), self._sources
            )
        )

    def is_muddled(self, colours: Array) -> bool:
        """Tell whether these colour weights probably show crossing shapes, and not one texture."""
        return self._meld is not None and self._meld.is_muddled(colours)

    def mixed(
        self,
        weights: Array,
        colours: Array,
        *,
        sharpness: float = 1.0,
        box: Box | None = None,
        progress: Progress = no_progress,
    ) -> Image:
        """Render a `box` of the frame, or by default all of it, as linear RGBA. See `drawing`."""
        box = box or Box(0, 0, self.shape[1], self.shape[0])
        draw, out = self.drawing(weights, colours, sharpness), np.empty((box.height, box.width, 4), np.float32)

        def store(tile: Box) -> None:
            out[tile.moved(-box.x, -box.y).slices] = draw(tile)

        parallel_map(store, _tiles(box), lambda done: progress(done, "Morphing"))
        return out

    def drawing(self, weights: Array, colours: Array, sharpness: float = 1.0) -> Callable[[Box], Image]:
        """Return a function that renders any box of the morph (equation 1), and restores its sharpness (section 3.5).

        Args:
            weights: Shape weights that sum to 1: (n,), or maps (n, h, w) of any size.
            colours: Colour weights, in either form.
            sharpness: The strength of histogram matching. 0 turns it off, and 1 matches the inputs.
        """
        if weights.ndim == colours.ndim == 1 and weights[index := int(colours.argmax())] == colours[index] == 1:
            picture = self._pictures[index]
            return partial(
                read_part, picture if picture.shape[:2] == self.shape else resize_rgba(picture, self.shape, self._wrap)
            )
        sources = self._warps.sources(weights, self._nodes) if weights.ndim == 1 else self._weight_map_sources(weights)
        blend = self._even_mix(sources, colours, sharpness) if colours.ndim == 1 else None
        matches: dict[tuple[int, ...], HistogramMatch] = {}
        if sharpness:
            matches = {(): self._histogram_match(blend, colours)} if blend else self._pair_matches(sources, colours)

        def draw_tile(tile: Box) -> Image:
            wider = tile.grown(2 * REACH)
            shares = (
                colours if colours.ndim == 1 else np.array([self._weight_map_part(part, wider) for part in colours])
            )
            values = blend(wider) if blend else self._blend(sources, shares, wider)
            if matches:
                values = sharpen(
                    values,
                    [
                        (sharpness * (4 * shares[pair[0]] * shares[pair[1]] if pair else 1), each)
                        for pair, each in matches.items()
                    ],
                )
            return self._decode(values[tile.moved(-wider.x, -wider.y).slices])

        def draw(box: Box) -> Image:
            out = np.empty((box.height, box.width, 4), np.float32)
            for tile in _tiles(box):
                out[tile.moved(-box.x, -box.y).slices] = draw_tile(tile)
            return out

        return draw

    def _even_mix(self, sources: Array, colours: Array, sharpness: float) -> Callable[[Box], Image]:
        """Return a function like `_blend`, for colour weights that are the same everywhere. It restores the slopes."""
        blend: Callable[[Box], Image] = partial(self._blend, sources, colours)
        if max(self.shape) <= TILE:  # it is measured before it is drawn, and once is enough
            whole = Box(0, 0, self.shape[1], self.shape[0]).grown(2 * REACH)
            blend = partial(_cropped, blend(whole), whole)
        if not (sharpness and self._meld and self._meld.overlays_shapes):
            return blend
        small, frame = self._reduced, Box.of(self._warps.frame_of(self._warps.samples[0]))
        values = blend(Box(0, 0, *self.shape[::-1])) if small is None else small._blend(sources, colours, frame)
        grey = resize(luminance(values), (frame.height, frame.width), smooth=True)
        # The strength falls to 0 toward each picture, and for a cut-out, whose outline would count as a slope.
        strength = (
            sharpness * min(1, SLOPE_ONSET * (1 - colours.max())) * resize(values[..., 3], grey.shape).clip(0, 1).min()
        )
        change = np.float32(strength) * match_slopes(grey, colours @ self._slopes, wrap=self._wrap)
        scale = np.array(grey.shape[::-1]) / self.shape[::-1]

        def restored(box: Box) -> Image:
            places = rescaled(_positions(box), scale, (scale - 1) / 2)
            part = cv2.remap(change, places, None, cv2.INTER_CUBIC, borderMode=self._warps.border)
            return blend(box) + cv2.merge([part, part, part, np.zeros_like(part)])

        return restored

    @cached_property
    def _reduced(self) -> "Morph | None":
        """The same morph at the working size, unless this one is small enough to be drawn whole."""
        working = self._warps.frame_of(self._warps.samples[0]).shape[:2]
        return Morph(self._copies, self._warps, working, self._meld) if max(self.shape) > TILE else None

    @cached_property
    def _slopes(self) -> Array:
        return np.array([slope_quantiles(luminance(self._warps.frame_of(each))) for each in self._warps.samples])

    def _histogram_match(self, blend: Callable[[Box], Image], colours: Array) -> HistogramMatch:
        """Match a mix's histograms to the weighted inverse CDFs of the inputs (equation 3).

        The paper weights them by shape. But a warp carries no detail, so that would blur a sharp picture which only
        takes the shape of a soft one; this uses the colour weights.
        """
        old, new = inverse_cdfs(parallel_map(blend, self._patches())), np.einsum("n,nbr->br", colours, self._cdfs)
        return HistogramMatch(old, np.maximum(old, new) if self._meld and self._meld.keeps_contrast else new)

    def _pair_matches(self, sources: Array, colours: Array) -> dict[tuple[int, ...], HistogramMatch]:
        """Weight maps give no single histogram. Match the halfway mix of each pair that is visible together."""
        matches: dict[tuple[int, ...], HistogramMatch] = {}
        for pair in combinations(range(len(colours)), 2):
            if (colours[pair[0]] * colours[pair[1]]).any():
                halves = np.eye(len(colours), dtype=np.float32)[list(pair)].mean(0)
                matches[pair] = self._histogram_match(partial(self._blend, sources, halves), halves)
        return matches

    def _patches(self) -> list[Box]:
        """Return the boxes in which histograms are measured."""
        rows, columns = (
            [(0, side)]
            if side <= PATCH * PATCHES
            else [(side * (2 * k + 1) // (2 * PATCHES) - PATCH // 2, PATCH) for k in range(PATCHES)]
            for side in self.shape
        )
        return [Box(x, y, width, height).grown(REACH) for y, height in rows for x, width in columns]

    def _blend(self, sources: Array, shares: Array, box: Box) -> Image:
        """Return the warped images in a box, melded or else averaged (equation 1)."""
        sides, grid = np.array(self.shape[::-1], np.float32), _positions(box)
        scale = np.array(sources.shape[2:0:-1]) / sides
        nodes = rescaled(grid, scale, (scale - 1) / 2)
        warped = cache(lambda n: grid + sample_field(rescaled(sources[n], sides), nodes, self._wrap))

        def positions(n: int, offsets: Array | None) -> Array:
            return warped(n) if offsets is None else warped(n) + rescaled(offsets, sides)

        def sample(n: int, offsets: Array | None) -> Image:
            return self._sources[n].sample(positions(n, offsets))

        def locate(n: int, offsets: Array | None) -> Array:
            return rescaled(positions(n, offsets), 1 / sides, 0.5 / sides)

        if self._meld:
            return self._meld.mixed(shares, View(sample, locate, self.shape))
        return np.sum([share[..., None] * sample(n, None) for n, share in enumerate(shares) if share.any()], 0)

    def _weight_map_part(self, weight: Array, box: Box) -> Array:
        """Return a weight map at the frame's size, in a box that may reach past the frame."""
        inside = box.within(Box(0, 0, self.shape[1], self.shape[0]))
        pads = [(inside[k] - box[k], box[k] + box[k + 2] - inside[k] - inside[k + 2]) for k in (1, 0)]
        return np.pad(upsample_box(weight, self.shape, inside), pads, "edge")

    def _weight_map_sources(self, weights: Array) -> Array:
        """Return `Warps.sources` for shape weight maps, smoothed until they neither bulge nor fold the image.

        Where a map is steep, all images keep the position and scale of the dominant one, and bend gradually.
        """
        smoothed = weights = np.array([resize(weight, self._nodes) for weight in weights])
        sides = np.array(self._nodes[::-1], np.float32)
        affine, bends = (
            np.array([resize(self._warps.frame_of(field), self._nodes) for field in part]) * sides
            for part in self._warps.split_affine()
        )
        dominant = np.eye(len(weights), dtype=np.float32)[weights.mean((1, 2)).argmax(), :, None, None]
        affine_weights = (
            dominant + (weights - dominant) * min(1.0, MAX_AFFINE_STRAIN / max(_strain(weights, affine), 1e-6)) ** 2
        )
        # A map that is not periodic cannot give a tile anyway, and must not be blurred round to the far side.
        periodic = self._wrap and all(
            np.abs(weights.take(0, k) - weights.take(-1, k)).max() < PERIODIC_TOLERANCE for k in (1, 2)
        )
        sigma = 1.0
        while sigma < max(self._nodes) and _strain(smoothed, bends) > MAX_BENDING_STRAIN:
            smoothed = np.array([(periodic_blur if periodic else blur)(weight, sigma) for weight in weights])
            sigma *= SIGMA_GROWTH
        return self._warps.sources(smoothed, self._nodes, affine_weights)

    def _decode(self, values: Image) -> Image:
        alpha = values[..., 3]
        linear = to_linear((values / cv2.merge([np.maximum(alpha, CLEAR_ALPHA)] * 4)).clip(*self._range))
        linear[..., 3] = np.where(alpha > OPAQUE_ALPHA, 1, np.where(alpha < CLEAR_ALPHA, 0, alpha))
        return linear


def _strain(weights: Array, fields: Array) -> float:
    """Return the largest stretch or shear caused by the weights changing from one field to another."""
    slopes = (np.diff(weights, axis=axis, append=weights.take([-1], axis)) for axis in (1, 2))
    return max(float(np.abs((slope[..., None] * fields).sum(0)).max()) for slope in slopes)


def _positions(box: Box) -> Array:
    """Return the x, y of each pixel in a box."""
    return rescaled(pixel_grid((box.height, box.width)), np.ones(2), np.array(box[:2]))


def _cropped(values: Image, place: Box, box: Box) -> Image:
    return values[box.moved(-place.x, -place.y).slices]


def _tiles(box: Box) -> list[Box]:
    return [
        Box(x, y, TILE, TILE).within(box)
        for y in range(box.y, box.y + box.height, TILE)
        for x in range(box.x, box.x + box.width, TILE)
    ]
