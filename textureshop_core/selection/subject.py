"""Finding the subject of a picture, whatever it is, by asking SAM about its middle and about its frame."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import as_rgba
from ..imaging.components import Components
from ..imaging.resample import blur, bounded_shape, dilate_mask, resize
from ..models import sam2
from ..shape.backdrop import segment_object
from .by_model import PART, WHOLE, stability
from .regions import Region, frame_of, frame_share
from .thumbnail import THUMBNAIL_PIXELS, flatten

# Prompts are x, y as shares of the picture.
FIGURE_PROMPTS = ([(0.5, 0.5)], [(0.5, 0.5), (0.5, 0.32), (0.5, 0.68)], [(0.5, 0.3)], [(0.36, 0.55)], [(0.64, 0.55)])
BACKDROP_POINTS = ((0.03, 0.04), (0.97, 0.04), (0.03, 0.35), (0.97, 0.35))  # shoulders fill the lower corners
MIN_QUALITY, MIN_STABILITY = 0.7, 0.6  # less takes a patch of a carving for a thing that lies on it
STABLE_FIGURE = 0.72  # is enough by itself, since SAM expects little of its masks of whole people
MIN_FIGURE, MAX_SUBJECT = 0.02, 0.95  # of the picture
SMALL_FIGURE, SURE_STABILITY = 0.15, 0.85  # a figure that covers less of the picture must be this stable
MAX_FRAME_SHARE = 0.55  # a bust reaches less of the frame, and a floor or a wall more
MAX_SURROUNDED_SHARE = 0.68  # the same for all that is not backdrop
COMPLETE = 0.85  # a figure that is this much of it lacks only clutter
CLEAR_SHARE = 0.06  # of the frame: a thing that reaches less lies clear of it
LEVEL_SIGMA, LEVEL_RANGE = 1.2, 3  # in pixels and logits: smooths the checks of SAM's upsampling from an outline
MIN_CENTRALITY = 0.9  # less is the backdrop round a figure
MAX_OVERLAP = 0.25  # of the smaller: a mask that shares more with the figure is not its backdrop
SAME_SUBJECT = 0.93  # the overlap from which SAM and the plain backdrop agree, so that the cleaner outline is taken
RAGGED_SIGMA = 0.025  # of the subject's size
MIN_PIECE = 0.02  # of the largest: a smaller piece of the subject is a speck, and a smaller hole is a flaw
SLIVER = 1.5  # in pixels of the working grid: half the width of the gaps that neighbouring masks leave


class Answer(NamedTuple):
    """One of SAM's masks, with the `quality` that it expects of it."""

    region: Region
    quality: float

    @property
    def merit(self) -> float:
        return self.quality * self.region.confidence

    @property
    def is_sure(self) -> bool:
        return self.quality > MIN_QUALITY and self.region.confidence > MIN_STABILITY


def encode_picture(picture: Image) -> sam2.Encoding:
    """Encode a linear RGB picture (H, W, 3) for SAM. Raises ModelUnavailable."""
    sam2.load()  # first, so that the picture is not reduced in vain
    return sam2.encode(flatten(as_rgba(picture), (sam2.SIDE, sam2.SIDE))[0])


def find_subject(picture: Image, encode: Callable[[Image], sam2.Encoding] = encode_picture) -> Mask | None:
    """Cut out what a linear RGB picture (H, W, 3) shows. Raises ModelUnavailable.

    A caller that has more to ask about the picture can keep its encoding by passing its own `encode`.

    Returns:
        (H, W) bool; None if nothing stands before a backdrop, as when a carving fills the picture.
    """
    plain = segment_object(picture)
    if plain is not None and frame_share(plain) < CLEAR_SHARE and _count_pieces(plain) > 1:  # SAM would miss some
        return plain
    encoding = encode(picture)
    shape = bounded_shape(picture.shape, THUMBNAIL_PIXELS)

    def ask(points: list[sam2.Point], *masks: int) -> Answer:
        logits, quality = encoding.decode(points)
        answers = [Answer(Region(resize(logits[k], shape), stability(logits[k])), float(quality[k])) for k in masks]
        return max(answers, key=lambda answer: answer.merit * answer.region.area)

    level = choose_subject(
        [ask(points, WHOLE) for points in FIGURE_PROMPTS], [ask([point], WHOLE, PART) for point in BACKDROP_POINTS]
    )
    if level is None:
        return None
    subject = resize(blur(level.clip(-LEVEL_RANGE, LEVEL_RANGE), LEVEL_SIGMA), picture.shape, smooth=True) > 0
    if plain is not None and (plain & subject).sum() > SAME_SUBJECT * (plain | subject).sum():
        return min(subject, plain, key=_raggedness)
    return subject


def choose_subject(figures: list[Answer], backdrops: list[Answer]) -> Array | None:
    """Join the best of the `figures` to whatever the `backdrops` surround. Return a level that is positive on it."""
    level, confidence = np.full(figures[0].region.level.shape, -np.inf, np.float32), 0.0
    if likely := [answer for answer in figures if _is_figure(answer)]:
        best = max(likely, key=_prominence).region
        level, confidence = best.level, best.confidence
    figure = level > 0
    behind = [
        answer.region.level
        for answer in backdrops
        if answer.is_sure and answer.region.inside[figure].sum() <= MAX_OVERLAP * min(figure.sum(), answer.region.area)
    ]
    if behind:
        rest, frame = -np.max(behind, 0), frame_of(figure.shape)
        pieces = Components(dilate_mask(dilate_mask(rest > 0, -SLIVER), SLIVER), np.ones_like(figure))
        reach = pieces.total(pieces.region & frame) / frame.sum()
        # A piece that runs off the picture is the rest of a doubtful figure, or else more backdrop.
        is_central = pieces.total(pieces.region & (figure if figure.any() else _middle(figure.shape))) > 0
        is_kept = (reach == 0) & ~is_central
        if confidence < SURE_STABILITY:
            is_kept |= is_central & (reach < MAX_SURROUNDED_SHARE) & (pieces.mean(pieces.region, figure) < COMPLETE)
        kept = dilate_mask(pieces.region & is_kept[pieces.labels], 1)
        level = np.maximum(level, np.where(kept, rest, -np.abs(rest)))
    if not MIN_FIGURE < (level > 0).mean() < MAX_SUBJECT or _centrality(level > 0) < MIN_CENTRALITY / 2:
        return None
    return _without_specks(level)


def _prominence(answer: Answer) -> float:
    return answer.merit * answer.region.area**0.25 * (1 - frame_share(answer.region.inside))


def _raggedness(mask: Mask) -> int:
    """Count the pixels that smoothing a bool mask's outline would change."""
    return int(((blur(mask, RAGGED_SIGMA * float(mask.sum()) ** 0.5) > 0.5) != mask).sum())


def _count_pieces(mask: Mask) -> int:
    return int(Components(mask, mask).labels.max())


def _centrality(mask: Mask) -> float:
    """Return how many times more of the picture's middle a bool mask covers than of the whole."""
    return float(mask[_middle(mask.shape)].mean() / max(mask.mean(), 1e-6))


def _middle(shape: tuple[int, ...]) -> Mask:
    middle = np.zeros(shape, bool)
    middle[tuple(slice(side // 3, side - side // 3) for side in shape)] = True
    return middle


def _is_figure(answer: Answer) -> bool:
    region, share = answer.region, answer.region.inside.mean()
    return bool(
        (answer.is_sure or region.confidence > STABLE_FIGURE)
        and share > (MIN_FIGURE if region.confidence > SURE_STABILITY else SMALL_FIGURE)
        and frame_share(region.inside) < MAX_FRAME_SHARE
        and _centrality(region.inside) > MIN_CENTRALITY
    )


def _without_specks(level: Array) -> Array:
    """Drop small islands and fill small holes."""
    everywhere = np.ones(level.shape, bool)
    islands, holes = Components(level > 0, everywhere), Components(level <= 0, everywhere)
    least = MIN_PIECE * islands.total(islands.region).max()
    is_flaw = holes.total(holes.region) < least / 2
    is_flaw[holes.labels[frame_of(level.shape)]] = False
    level = np.where(islands.region & (islands.total(islands.region) < least)[islands.labels], -1, level)
    return np.where(holes.region & is_flaw[holes.labels], 1, level).astype(np.float32)
