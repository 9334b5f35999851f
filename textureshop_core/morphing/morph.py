"""Morphable interpolation (section 3.3) of any number of images, with separate weights for shape and colour."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image
from ..imaging.colour import to_linear
from ..imaging.resample import blur, bounded_shape, pixel_grid, resize, upsample_box
from ..imaging.threads import parallel_map
from ..progress import Progress, no_progress
from .extension import extend_borders
from .features import periodic_blur, to_premultiplied_srgb
from .fields import Warps, sample_field
from .sharpness import REACH, HistogramMatch, inverse_cdfs, sharpen

NODES = 128 * 128  # grid points at which the warps are inverted: more follows finer bends, and takes longer
PATCH, PATCHES = 96, 3  # histograms come from so many patches each way, which bounds their cost
TILE = 384  # images are rendered in squares of this side, one per task
PERIODIC_TOLERANCE = 0.1  # a weight map whose opposite borders differ by less is periodic
SIGMA_GROWTH = 1.4  # between tries at smoothing a weight map: less smooths no more than needed, in more tries
CLEAR_ALPHA = 1e-4  # alpha below this is rounded to 0
OPAQUE_ALPHA = 0.9999  # and above this to 1
# The most strain that weight maps may cause, through the warps' affine part and through the rest. More follows the
# maps more exactly, and distorts more.
MAX_AFFINE_STRAIN, MAX_BENDING_STRAIN = 0.15, 0.15


class Morph:
    """Images that are aligned and ready to be interpolated at one size.

    Args:
        pictures: Linear RGBA images of any size. Each is stretched over the frame.
        warps: Their alignment, from `find_warps`.
        shape: The frame's height and width.
    """

    def __init__(self, pictures: Sequence[Image], warps: Warps, shape: tuple[int, int]) -> None:
        self.shape, self._warps, self._wrap = shape, warps, warps.edges == "wrap"
        self._pictures = [resize_rgba(picture, shape, self._wrap) for picture in pictures]
        self._nodes = bounded_shape(shape, NODES)
        self._values = [_encode(picture) for picture in self._pictures]
        self._range = (
            min(0.0, *(float(values.min()) for values in self._values)),
            max(1.0, *(float(values.max()) for values in self._values)),
        )
        if warps.edges == "open":
            self._values = [extend_borders(*pair) for pair in zip(self._values, warps.extension_offsets, strict=True)]
        no_offset = np.zeros(2, np.float32)
        self._cdfs = np.array(
            [inverse_cdfs([self._sample(values, box, no_offset) for box in self._patches()]) for values in self._values]
        )

    def mixed(
        self,
        weights: Array,
        colours: Array,
        *,
        sharpness: float = 1.0,
        box: Box | None = None,
        progress: Progress = no_progress,
    ) -> Image:
        """Render the morph (equation 1), and restore its sharpness (section 3.5).

        Args:
            weights: Shape weights that sum to 1: (n,), or maps (n, h, w) of any size.
            colours: Colour weights, in either form.
            sharpness: The strength of histogram matching. 0 turns it off, and 1 matches the inputs.
            box: The part of the frame to render. By default, all of it.

        Returns:
            Linear RGBA (box.height, box.width, 4).
        """
        box = box or Box(0, 0, self.shape[1], self.shape[0])
        if weights.ndim == colours.ndim == 1 and weights[index := colours.argmax()] == colours[index] == 1:
            return self._pictures[index][box.slices]
        sources = self._warps.sources(weights, self._nodes) if weights.ndim == 1 else self._weight_map_sources(weights)
        matches = self._histogram_matches(sources, colours) if sharpness else {}
        out = np.empty((box.height, box.width, 4), np.float32)

        def draw(tile: Box) -> None:
            wider = tile.grown(2 * REACH)
            shares = (
                colours if colours.ndim == 1 else np.array([self._weight_map_part(part, wider) for part in colours])
            )
            values = self._blend(sources, shares, wider)
            if matches:
                values = sharpen(
                    values,
                    [
                        (sharpness * (4 * shares[pair[0]] * shares[pair[1]] if pair else 1), each)
                        for pair, each in matches.items()
                    ],
                )
            out[tile.moved(-box.x, -box.y).slices] = self._decode(values[tile.moved(-wider.x, -wider.y).slices])

        tiles = [
            Box(x, y, TILE, TILE).within(box)
            for y in range(box.y, box.y + box.height, TILE)
            for x in range(box.x, box.x + box.width, TILE)
        ]
        parallel_map(draw, tiles, lambda done: progress(done, "Morphing"))
        return out

    def _histogram_matches(self, sources: Array, colours: Array) -> dict[tuple[int, ...], HistogramMatch]:
        """Match the mix's histograms to the weighted inverse CDFs of the inputs (equation 3).

        The paper weights them by shape; this uses the colour weights. Weight maps give no single histogram, so each
        pair's halfway mix is matched, and that is applied where both are visible.
        """
        mixes: dict[tuple[int, ...], Array] = {(): colours}
        if colours.ndim > 1:
            mixes = {
                pair: np.eye(len(colours), dtype=np.float32)[list(pair)].mean(0)
                for pair in combinations(range(len(colours)), 2)
                if (colours[pair[0]] * colours[pair[1]]).any()
            }
        matches = {}
        for pair, shares in mixes.items():
            old = inverse_cdfs(list(map(partial(self._blend, sources, shares), self._patches())))
            matches[pair] = HistogramMatch(old, np.einsum("n,nbr->br", shares, self._cdfs))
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
        """Return the weighted sum of the warped images in a box (equation 1)."""
        sides = np.array(self.shape[::-1], np.float32)
        nodes = (pixel_grid((box.height, box.width)) + np.array(box[:2], np.float32) + 0.5) * (
            np.array(self._nodes[::-1], np.float32) / sides
        ) - 0.5
        total = np.zeros((box.height, box.width, 4), np.float32)
        for values, source, share in zip(self._values, sources, shares, strict=True):
            if share.any():
                total += share[..., None] * self._sample(values, box, sample_field(source * sides, nodes, self._wrap))
        return total

    def _sample(self, values: Image, box: Box, offsets: Array) -> Image:
        """Sample one image in a box of the frame, displaced by `offsets` in pixels."""
        corner = (np.array(values.shape[1::-1]) - self.shape[::-1]) // 2 + box[:2]
        positions = pixel_grid((box.height, box.width)) + corner.astype(np.float32) + offsets
        # OpenCV's remap takes no image over 32767 pixels long, so it is given only the part that is needed.
        (columns, left), (rows, top) = (self._span(positions[..., k], values.shape[1 - k]) for k in range(2))
        part = values[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
        part = part.take(rows - rows.min(), 0).take(columns - columns.min(), 1)
        return cv2.remap(part, positions - np.array([left, top], np.float32), None, cv2.INTER_CUBIC)

    def _span(self, positions: Array, side: int) -> tuple[Array, int]:
        """Return the wrapped or mirrored rows or columns that cubic sampling needs, and where they start."""
        start = int(positions.min()) - 3
        indices = np.arange(start, int(positions.max()) + 4) % (side if self._wrap else 2 * side)
        return np.minimum(indices, 2 * side - 1 - indices), start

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
        sides, margin = np.array(self._nodes[::-1], np.float32), self._warps.margin
        frame = np.s_[
            :,
            *(
                slice(edge := round(side * margin / (1 + 2 * margin)), side - edge)
                for side in self._warps.fields.shape[1:3]
            ),
        ]
        affine, bends = (
            np.array([resize(field, self._nodes) for field in part[frame]]) * sides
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
        linear = to_linear((values / np.maximum(alpha, CLEAR_ALPHA)[..., None]).clip(*self._range))
        linear[..., 3] = np.where(alpha > OPAQUE_ALPHA, 1, np.where(alpha < CLEAR_ALPHA, 0, alpha))
        return linear


def _strain(weights: Array, fields: Array) -> float:
    """Return the largest stretch or shear caused by the weights changing from one field to another."""
    slopes = (np.diff(weights, axis=axis, append=weights.take([-1], axis)) for axis in (1, 2))
    return max(float(np.abs((slope[..., None] * fields).sum(0)).max()) for slope in slopes)


def resize_rgba(picture: Image, shape: tuple[int, int], wrap: bool = False) -> Image:
    """Resize linear RGBA with premultiplied alpha, so hidden colours do not leak. With `wrap`, a tile stays
    seamless.
    """
    if picture.shape[:2] == shape:
        return picture
    values = np.dstack([picture[..., :3] * picture[..., 3:], picture[..., 3]])
    values = resize(values, (min(shape[0], values.shape[0]), min(shape[1], values.shape[1])))
    if values.shape[:2] != shape:
        scale = np.array(values.shape[1::-1]) / shape[::-1]
        values = cv2.warpAffine(
            values,
            np.column_stack([np.diag(scale), (scale - 1) / 2]),
            shape[::-1],
            flags=cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_WRAP if wrap else cv2.BORDER_REPLICATE,
        )
    alpha = values[..., 3:]
    colours = (values[..., :3] / np.maximum(alpha, 1e-6)).clip(picture[..., :3].min(), picture[..., :3].max())
    return np.dstack([colours, np.where(alpha > OPAQUE_ALPHA, 1, alpha.clip(0, 1))])


def _encode(picture: Image) -> Image:
    """Convert to premultiplied sRGB, in strips on several threads."""
    values = np.empty_like(picture)
    parallel_map(
        lambda strip: np.copyto(values[strip.slices], to_premultiplied_srgb(picture[strip.slices])),
        Box.of(picture).strips(TILE * TILE),
    )
    return values
