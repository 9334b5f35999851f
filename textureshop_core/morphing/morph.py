"""Barycentric morphing of any number of pictures, with separate weights for shape and colour (section 3.3)."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image
from ..imaging.colour import to_linear
from ..imaging.resample import blur, bounded_shape, enlarged_part, pixel_grid, resize
from ..imaging.threads import in_parallel
from ..progress import Progress, silent
from .continuing import continued
from .features import perceptual, periodic_blur
from .sharpness import REACH, Matching, inverse_cdfs, sharpened
from .warps import Warps, read_field

NODES = 128 * 128  # places at which the warps are inverted
PATCH, PATCHES = 96, 3  # histograms come from so many patches each way, which bounds their cost
TILE = 384  # pictures are drawn in squares of this side
BULGE, STEEPEST = 0.15, 0.15  # the most strain that painted weights may cause, by overall scale and by bending


class Morph:
    """Linear RGBA pictures that `warps` line up, ready to be mixed at one size."""

    def __init__(self, pictures: Sequence[Image], warps: Warps, shape: tuple[int, int]) -> None:
        self.shape, self._warps, self._wrap = shape, warps, warps.edges == "wrap"
        self._pictures = [stretched(picture, shape, self._wrap) for picture in pictures]
        self._nodes = bounded_shape(shape, NODES)
        self._values = [_encoded(picture) for picture in self._pictures]
        self._range = (min(0.0, *(float(values.min()) for values in self._values)),
                       max(1.0, *(float(values.max()) for values in self._values)))
        if warps.edges == "open":
            self._values = [continued(*pair) for pair in zip(self._values, warps.jumps, strict=True)]
        still = np.zeros(2, np.float32)
        self._cdfs = np.array([inverse_cdfs([self._read(values, box, still) for box in self._patches()])
                               for values in self._values])

    def mixed(
        self, weights: Array, colours: Array, *, sharpness: float = 1.0, box: Box | None = None,
        progress: Progress = silent,
    ) -> Image:
        """Return a box of the morph in linear RGBA. Weights sum to 1, and are (n,), or (n, h, w) of any size."""
        box = box or Box(0, 0, self.shape[1], self.shape[0])
        if weights.ndim == colours.ndim == 1 and weights[index := colours.argmax()] == colours[index] == 1:
            return self._pictures[index][box.slices]
        sources = self._warps.sources(weights, self._nodes) if weights.ndim == 1 else self._painted_sources(weights)
        matchings = self._matchings(sources, colours) if sharpness else {}
        out = np.empty((box.height, box.width, 4), np.float32)

        def draw(tile: Box) -> None:
            wider = tile.grown(2 * REACH)
            shares = colours if colours.ndim == 1 else np.array([self._painted(part, wider) for part in colours])
            values = self._blend(sources, shares, wider)
            if matchings:
                values = sharpened(values, [(sharpness * (4 * shares[pair[0]] * shares[pair[1]] if pair else 1), each)
                                            for pair, each in matchings.items()])
            out[tile.moved(-box.x, -box.y).slices] = self._decoded(values[tile.moved(-wider.x, -wider.y).slices])

        tiles = [Box(x, y, TILE, TILE).within(box) for y in range(box.y, box.y + box.height, TILE)
                 for x in range(box.x, box.x + box.width, TILE)]
        in_parallel(draw, tiles, lambda done: progress(done, "Morphing"))
        return out

    def _matchings(self, sources: Array, colours: Array) -> dict[tuple[int, ...], Matching]:
        """Match the mix to the weighted inverse CDFs of the pictures (equation 3).

        Painted weights have no one histogram, so each pair's halfway mix is matched, and counts where both show.
        """
        mixes: dict[tuple[int, ...], Array] = {(): colours}
        if colours.ndim > 1:
            mixes = {pair: np.eye(len(colours), dtype=np.float32)[list(pair)].mean(0)
                     for pair in combinations(range(len(colours)), 2) if (colours[pair[0]] * colours[pair[1]]).any()}
        matchings = {}
        for pair, shares in mixes.items():
            old = inverse_cdfs(list(map(partial(self._blend, sources, shares), self._patches())))
            matchings[pair] = Matching(old, np.einsum("n,nbr->br", shares, self._cdfs))
        return matchings

    def _patches(self) -> list[Box]:
        rows, columns = ([(0, side)] if side <= PATCH * PATCHES else
                         [(side * (2 * k + 1) // (2 * PATCHES) - PATCH // 2, PATCH) for k in range(PATCHES)]
                         for side in self.shape)
        return [Box(x, y, width, height).grown(REACH) for y, height in rows for x, width in columns]

    def _blend(self, sources: Array, shares: Array, box: Box) -> Image:
        sides = np.array(self.shape[::-1], np.float32)
        nodes = (pixel_grid((box.height, box.width)) + np.array(box[:2], np.float32) + 0.5) * (
            np.array(self._nodes[::-1], np.float32) / sides) - 0.5
        total = np.zeros((box.height, box.width, 4), np.float32)
        for values, source, share in zip(self._values, sources, shares, strict=True):
            if share.any():
                total += share[..., None] * self._read(values, box, read_field(source * sides, nodes, self._wrap))
        return total

    def _read(self, values: Image, box: Box, offsets: Array) -> Image:
        corner = (np.array(values.shape[1::-1]) - self.shape[::-1]) // 2 + box[:2]
        places = pixel_grid((box.height, box.width)) + corner.astype(np.float32) + offsets
        # OpenCV reads from no picture over 32767 pixels long, so it is given only the part that is needed.
        (columns, left), (rows, top) = (self._span(places[..., k], values.shape[1 - k]) for k in range(2))
        part = values[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
        part = part.take(rows - rows.min(), 0).take(columns - columns.min(), 1)
        return cv2.remap(part, places - np.array([left, top], np.float32), None, cv2.INTER_CUBIC)

    def _span(self, places: Array, side: int) -> tuple[Array, int]:
        """Return the rows or columns that lie round some places, repeated or mirrored, and where they start."""
        start = int(places.min()) - 3
        indices = np.arange(start, int(places.max()) + 4) % (side if self._wrap else 2 * side)
        return np.minimum(indices, 2 * side - 1 - indices), start

    def _painted(self, weight: Array, box: Box) -> Array:
        inside = box.within(Box(0, 0, self.shape[1], self.shape[0]))
        pads = [(inside[k] - box[k], box[k] + box[k + 2] - inside[k] - inside[k + 2]) for k in (1, 0)]
        return np.pad(enlarged_part(weight, self.shape, inside), pads, "edge")

    def _painted_sources(self, weights: Array) -> Array:
        """Follow painted shape weights as far as that neither bulges nor folds the picture.

        Across steep paint, the others keep to the place and scale of the picture that shows most, and bend gradually.
        """
        eased = weights = np.array([resize(weight, self._nodes) for weight in weights])
        sides, margin = np.array(self._nodes[::-1], np.float32), self._warps.margin
        frame = np.s_[:, *(slice(edge := round(side * margin / (1 + 2 * margin)), side - edge)
                           for side in self._warps.fields.shape[1:3])]
        broad, bends = (np.array([resize(field, self._nodes) for field in part[frame]]) * sides
                        for part in self._warps.parts())
        leader = np.eye(len(weights), dtype=np.float32)[weights.mean((1, 2)).argmax(), :, None, None]
        broad_weights = leader + (weights - leader) * min(1.0, BULGE / max(_strain(weights, broad), 1e-6)) ** 2
        # Paint that does not repeat cannot give a tile anyway, and must not leak round to the far side.
        repeats = self._wrap and all(np.abs(weights.take(0, k) - weights.take(-1, k)).max() < 0.1 for k in (1, 2))
        sigma = 1.0
        while sigma < max(self._nodes) and _strain(eased, bends) > STEEPEST:
            eased = np.array([(periodic_blur if repeats else blur)(weight, sigma) for weight in weights])
            sigma *= 1.4
        return self._warps.sources(eased, self._nodes, broad_weights)

    def _decoded(self, values: Image) -> Image:
        alpha = values[..., 3]
        linear = to_linear((values / np.maximum(alpha, 1e-4)[..., None]).clip(*self._range))
        linear[..., 3] = np.where(alpha > 0.9999, 1, np.where(alpha < 1e-4, 0, alpha))
        return linear


def _strain(weights: Array, fields: Array) -> float:
    """Return the greatest stretch or shear that comes of changing from one field to another."""
    slopes = (np.diff(weights, axis=axis, append=weights.take([-1], axis)) for axis in (1, 2))
    return max(float(np.abs((slope[..., None] * fields).sum(0)).max()) for slope in slopes)


def stretched(picture: Image, shape: tuple[int, int], wrap: bool = False) -> Image:
    """Resize linear RGBA. No colour comes out from under what is clear, and a tile stays one."""
    if picture.shape[:2] == shape:
        return picture
    values = np.dstack([picture[..., :3] * picture[..., 3:], picture[..., 3]])
    values = resize(values, (min(shape[0], values.shape[0]), min(shape[1], values.shape[1])))
    if values.shape[:2] != shape:
        scale = np.array(values.shape[1::-1]) / shape[::-1]
        values = cv2.warpAffine(
            values, np.column_stack([np.diag(scale), (scale - 1) / 2]), shape[::-1],
            flags=cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP, borderMode=cv2.BORDER_WRAP if wrap else cv2.BORDER_REPLICATE)
    alpha = values[..., 3:]
    colours = (values[..., :3] / np.maximum(alpha, 1e-6)).clip(picture[..., :3].min(), picture[..., :3].max())
    return np.dstack([colours, np.where(alpha > 0.9999, 1, alpha.clip(0, 1))])


def _encoded(picture: Image) -> Image:
    values = np.empty_like(picture)
    in_parallel(lambda strip: np.copyto(values[strip.slices], perceptual(picture[strip.slices])),
                Box.of(picture).strips(TILE * TILE))
    return values
