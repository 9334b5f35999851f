"""Scattering a print's whole motifs over its ground. A seam between patches would cut through some of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import blur, dilate_mask, distance_inside, resize
from .ground import MIN_CONTRAST, Ground
from .motifs import HALO, Motif, is_tossed, polka_dots

# Lengths are in the ground's analysis pixels.
MAX_CANVAS = 1400  # across the canvas on which motifs are scattered; a larger result repeats it
TURNS = 9  # the angles at which a tossed print's motifs are laid
ATTEMPTS, CANDIDATES, CHECKED = 300, 48, 3  # places that are tried for a motif: by its middle, its outline, and all
PROBES = 32  # points on its outline
MAX_FAILURES = 4  # after which a motif counts as having no room
CLEARANCE_REACH = 0.6  # of the widest motif's side: no gap is preferred to one this wide
RECENT = 60  # of its own copies, from which a new one keeps its distance
SAME_MOTIF_WEIGHT = 0.15  # of that distance, beside the gap to any motif
MAX_PASSES = 3  # times the expected number of copies, for small motifs that make up for large ones without room
DOT_QUANTILE, TYPICAL_DOTS = 0.6, 2  # of the dots' contrast, and how many are used: foil mirrors lamps and shadows
DISC_EDGE, MIN_DISC_PIXELS = 0.5, 50  # of a dot's contrast, at its outline; and the least area that shows its shape
MIN_DISC_SHARE = 0.97  # of the fullest dot's radius, that is drawn: a narrower dot is squeezed, and is not used
MAX_DISC_REACH = 1.08  # in radii: a dot that reaches further has corners
CACHED_PIXELS = 1 << 23  # of turned motifs, while drawing


@dataclass(frozen=True)
class Scatter:
    """Copies of motifs on a periodic canvas.

    Attributes:
        boxes: Each motif's box in the swatch, in pixels.
        alphas: Its (height, width, 1) opacity there.
        copies: (n, 4), each copy's motif, which of the TURNS it is laid at, and its centre x, y on the canvas.
        period: The canvas's width and height.
        halves: By motif, the weight (height, width, 1) of the half in view, if the rest is its half turn.
    """

    boxes: list[Box]
    alphas: list[Array]
    copies: Array
    period: tuple[int, int]
    halves: dict[int, Array] = field(default_factory=dict)

    def over(self, ground: Callable[[Box], Image], values: Image, *, normals: bool = False) -> Callable[[Box], Image]:
        """Return a drawing of the motifs of (H, W, 3) values, aligned with the swatch, over a drawing of the ground.

        With `normals` the values are a normal map, whose vectors turn with their motif.
        """
        reach = np.array([np.hypot(*box[2:]) / 2 + 2 for box in self.boxes])[self.copies[:, :1]]
        across, down = self.period

        @lru_cache(maxsize=int(CACHED_PIXELS / (2 * reach.max(initial=1)) ** 2) + 1)
        def sprite(number: int, turn: int) -> tuple[Image, Image]:
            """Return a turned motif's colours times its opacity, and what it leaves of the ground."""
            box, alpha = self.boxes[number], self.alphas[number][..., 0]
            own = values.take(box.y + np.arange(box.height), 0, mode="clip")
            own = own.take(box.x + np.arange(box.width), 1, mode="clip")
            if (half := self.halves.get(number)) is not None:
                own = half * own + (1 - half) * (_turn_normals(own, TURNS / 2) if normals else own)[::-1, ::-1]
            if turn:
                own = _turn_normals(own, turn) if normals else own
                own, alpha = turn_values(own, turn, cv2.BORDER_REPLICATE), turn_values(alpha, turn, cv2.BORDER_CONSTANT)
            alphas = cv2.merge([alpha] * 3)
            return own * alphas, 1 - alphas

        def draw(window: Box) -> Image:
            pixels = ground(window).copy()
            for dy in range((window.y // down - 1) * down, window.y + window.height + down, down):
                for dx in range((window.x // across - 1) * across, window.x + window.width + across, across):
                    centres = self.copies[:, 2:] + (dx - window.x, dy - window.y)
                    seen = ((centres - reach < window[2:]) & (centres + reach > 0)).all(1)
                    for (number, turn), (x, y) in zip(
                        self.copies[seen, :2].tolist(), centres[seen].tolist(), strict=True
                    ):
                        colours, left = sprite(number, turn)
                        box = _centred(left, x, y)
                        if not (part := box.within(Box.of(pixels))).empty:
                            own = part.moved(-box.x, -box.y).slices
                            pixels[part.slices] = pixels[part.slices] * left[own] + colours[own]
            return pixels

        return draw


def _centred(array: Array, x: int, y: int) -> Box:
    return Box.of(array).moved(x - array.shape[1] // 2, y - len(array) // 2)


def turn_values(values: Array, turn: int, border: int) -> Array:
    """Turn values anticlockwise about their centre, into a frame that holds them all."""
    extent = np.array(values.shape[1::-1])
    matrix = cv2.getRotationMatrix2D(((extent - 1) / 2).tolist(), 360 * turn / TURNS, 1)
    turned = np.ceil(np.abs(matrix[:, :2]) @ extent - 1e-6).astype(int)
    matrix[:, 2] += (turned - extent) / 2
    moved = cv2.warpAffine(values, matrix, turned.tolist(), flags=cv2.INTER_CUBIC, borderMode=border)
    return moved.clip(values.min(), values.max())


def _turn_normals(encoded: Image, turn: float) -> Image:
    """Turn the vectors of a normal map, whose y is up, anticlockwise."""
    matrix = np.eye(3, 4)
    matrix[:2, [0, 1, 3]] = cv2.getRotationMatrix2D((0.5, 0.5), -360 * turn / TURNS, 1)
    return cv2.transform(encoded, matrix)


def scatter_motifs(
    ground: Ground, motifs: Sequence[Motif], swatch_shape: tuple[int, ...], size: tuple[int, int], seed: int
) -> Scatter:
    """Place copies of motifs as densely as on the swatch: polka dots on their grid, and others at random.

    Args:
        ground: The swatch's ground.
        motifs: Its whole motifs.
        swatch_shape: The swatch's height and width in pixels.
        size: The result's. The motifs repeat with it, so it can be a seamless tile.
    """
    zoom = np.array(swatch_shape[:2]) / ground.inside.shape
    period = np.array(size) // np.array([count_repeats(side, MAX_CANVAS * zoom.mean()) for side in size])
    canvas = np.maximum(1, np.rint(period / zoom)).astype(int)
    random = np.random.default_rng(seed)
    if grid := polka_dots(motifs):
        centres = grid.centres(canvas[::-1])
        motifs = [motifs[dot] for dot in _typical_dots(ground, motifs, grid.dots)]
        numbers = random.integers(len(motifs), size=len(centres))
        placed = np.column_stack([numbers, np.zeros(len(centres)), centres])
    else:
        placed = _toss(ground, motifs, canvas, random)
    boxes = [Box(*np.rint(motif.box * np.tile(zoom[::-1], 2)).astype(int).tolist()) for motif in motifs]
    alphas = [_opacity(motif.shape, box) for motif, box in zip(motifs, boxes, strict=True)]
    if grid:
        boxes, alphas = _as_discs(ground, motifs, zoom) or (boxes, alphas)
    centres = np.rint(placed[:, 2:] * (period / canvas)[::-1]) % period[::-1]
    copies = np.column_stack([placed[:, :2], centres]).astype(int)
    halves = {
        k: resize(each.half, alphas[k].shape)[..., None] for k, each in enumerate(motifs) if each.half is not None
    }
    return Scatter(boxes, alphas, copies, (int(period[1]), int(period[0])), halves)


def _typical_dots(ground: Ground, motifs: Sequence[Motif], dots: list[int]) -> Array:
    """Return a few dots of each hue that are evenly lit, in its usual light."""
    faces = [(motifs[dot].box.slices, dilate_mask(motifs[dot].shape, -HALO - 1)) for dot in dots]
    faces = [(box, face if face.any() else motifs[dot].shape) for (box, face), dot in zip(faces, dots, strict=True)]
    hues = np.array([np.median(ground.features[box][face][:, 1:], 0) for box, face in faces])
    low, tones, high = np.array([np.quantile(ground.contrast[box][face], (0.1, 0.5, 0.9)) for box, face in faces]).T
    chosen = set()
    for alike in np.linalg.norm(hues[:, None] - hues, axis=2) < MIN_CONTRAST:
        off = np.abs(tones[alike] - np.quantile(tones[alike], DOT_QUANTILE)) + (high - low)[alike]
        chosen |= set(np.array(dots)[alike][np.argsort(off, kind="stable")[:TYPICAL_DOTS]].tolist())
    return np.array(sorted(chosen))


def _as_discs(ground: Ground, dots: Sequence[Motif], zoom: Array) -> tuple[list[Box], list[Array]] | None:
    """Return the boxes and opacities of true discs of one size within the dots. None if they have another shape."""
    ellipses = []
    for dot in dots:
        contrast = ground.contrast[dot.box.slices] * dot.shape
        rows, columns = np.nonzero(contrast > np.median(contrast[dot.shape]) * DISC_EDGE)
        if len(rows) < MIN_DISC_PIXELS:
            return None
        radii = 2 * np.sqrt(np.linalg.eigvalsh(np.cov(columns, rows)))
        if np.hypot(columns - columns.mean(), rows - rows.mean()).max() > MAX_DISC_REACH * radii[1]:
            return None
        ellipses.append((dot.box.x + columns.mean() + 0.5, dot.box.y + rows.mean() + 0.5, radii[0]))
    fullest = max(ellipses, key=lambda each: each[2])
    ellipses = [each if each[2] > MIN_DISC_SHARE * fullest[2] else fullest for each in ellipses]
    radius = MIN_DISC_SHARE * fullest[2] * float(zoom.mean())
    boxes = [Box(int(x * zoom[1]), int(y * zoom[0]), 1, 1).grown(int(radius) + 2) for x, y, _ in ellipses]
    distance = np.hypot(*(np.indices(boxes[0][2:], np.float32) - boxes[0].width // 2))
    return boxes, [(radius - distance + 0.5).clip(0, 1)[..., None]] * len(boxes)


def _toss(ground: Ground, motifs: Sequence[Motif], shape: Array, random: np.random.Generator) -> Array:
    """Place motifs largest first. Return (n, 4), as `Scatter.copies` but on a canvas of this shape."""
    printed = ~ground.bare & dilate_mask(ground.contrast > MIN_CONTRAST, HALO)  # the rest is shade
    wanted = printed[ground.inside].mean() * shape.prod()
    rounds = wanted / sum(motif.area for motif in motifs)
    order = sorted(range(len(motifs)), key=lambda number: -motifs[number].area)
    queue = [number for number in order for _ in range(int(rounds + random.random()))]
    queue += order * int(np.ceil((MAX_PASSES - 1) * rounds))
    canvas, turns = _Canvas(motifs, shape, random), TURNS if is_tossed(motifs) else 1
    placed, failures = [], [0] * len(motifs)
    for number in queue:
        while wanted > 0 and failures[number] < MAX_FAILURES:
            turn = int(random.integers(turns))
            if (centre := canvas.place(number, turn)) is not None:
                placed.append((number, turn, *centre))
                wanted, failures[number] = wanted - motifs[number].area, 0
                break
            failures[number] += 1
    return np.reshape(placed, (-1, 4))


class _Canvas:
    """A periodic canvas that knows each pixel's distance from the motifs on it."""

    def __init__(self, motifs: Sequence[Motif], shape: Array, random: np.random.Generator) -> None:
        self._motifs, self._extent, self._random = motifs, shape[::-1], random
        self._reach = int(CLEARANCE_REACH * max(motif.area for motif in motifs) ** 0.5) + 1
        self._clearance = np.full(shape, self._reach, np.float32)
        self._centres: list[list[tuple[int, int]]] = [[] for _ in motifs]
        self._turned = cache(self._measure)

    def _measure(self, number: int, turn: int) -> tuple[Mask, Array, Array]:
        """Return a turned motif's mask, the distances from it, and points (n, 2) of its outline from its centre."""
        shape = turn_values(self._motifs[number].shape.astype(np.float32), turn, cv2.BORDER_CONSTANT) > 0.5
        shape[len(shape) // 2, shape.shape[1] // 2] |= not shape.any()
        distances = distance_inside(~np.pad(shape, self._reach))
        distances[self._reach : -self._reach, self._reach : -self._reach][dilate_mask(shape, -HALO / 2)] = -1
        outline = np.vstack(cv2.findContours(shape.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0])[:, 0]
        return shape, distances, outline[:: len(outline) // PROBES + 1] - np.array(shape.shape[::-1]) // 2

    def place(self, number: int, turn: int) -> tuple[int, int] | None:
        """Take the roomiest of some random places (Mitchell's best candidate). Return its x, y, if one is free."""
        shape, distances, probes = self._turned(number, turn)
        clearance, (width, height) = self._clearance, self._extent.tolist()
        if len(shape) > height or shape.shape[1] > width:
            return None
        places = self._random.integers(clearance.size, size=ATTEMPTS)
        y, x = np.divmod(places[np.argsort(-clearance.take(places), kind="stable")[:CANDIDATES]], width)
        gaps = clearance.take((y + probes[:, 1:]) % height * width + (x + probes[:, :1]) % width).min(0)
        scores = np.where(gaps >= 0, gaps, -np.inf)
        if own := self._centres[number][-RECENT:]:
            apart = np.abs(np.array([x, y])[..., None] - np.array(own).T[:, None])
            scores += SAME_MOTIF_WEIGHT * np.hypot(*np.minimum(apart, self._extent[:, None, None] - apart)).min(1)
        for best in np.argsort(-scores, kind="stable")[:CHECKED]:
            centre = int(x[best]), int(y[best])
            if gaps[best] >= 0 and clearance[_centred(shape, *centre).wrapped(clearance.shape)][shape].min() >= 0:
                self._take(distances, _centred(distances, *centre))
                self._centres[number].append(centre)
                return centre
        return None

    def _take(self, distances: Array, box: Box) -> None:
        at = box.wrapped(self._clearance.shape)
        if box.height > len(self._clearance) or box.width > self._extent[0]:  # it meets itself
            np.minimum.at(self._clearance, at, distances)
        else:
            self._clearance[at] = np.minimum(self._clearance[at], distances)


def count_repeats(side: int, longest: float) -> int:
    """Return how many canvases of about `longest` pixels at most fill a side exactly. It is 1 for a prime."""
    least = int(np.ceil(side / longest))
    return next((count for count in range(least, 2 * least + 1) if side % count == 0), 1)


def _opacity(shape: Mask, box: Box) -> Array:
    """Return a motif's opacity at full size, fading out within its halo."""
    return resize((2 * blur(shape, 0.8) - 1).clip(0) * shape, (box.height, box.width))[..., None]
