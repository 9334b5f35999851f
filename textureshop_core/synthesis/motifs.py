"""Finding a print's whole motifs: those that no border, seam or fold cuts."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.resample import blur, central_differences, dilate_mask, disc, distance_inside, resize
from .folds import fold_strength
from .ground import MIN_CONTRAST, Ground
from .heads import Head, find_cut_heads
from .log_colour import from_log
from .polka_dots import DotGrid, find_polka_dots

# Lengths are in the ground's analysis pixels.
JOIN_RADIUS = 1.5  # parts this near to each other are one motif, as a flower and its leaves
HALO = 2.0  # of ground that goes with a motif, to hold its soft edge
NECK_RADII = (0, 1.2, 2, 3, 4.5, 6.5)  # what is too large, or is cut, is parted at ever thicker necks
MIN_CORE_SHARE = 0.04  # of the cloth's side, across the thick part of a motif: a smaller one is a leaf of another
MAX_CONTACT = 0.12  # of a motif's outline, along which it may be parted from others
MAX_BORDER_CONTACT = 4  # no more than a stem may run off the cloth
LARGE_SHARE, MIN_PARTED_SHARE = 0.3, 0.55  # of the side: a longer motif is parted too, if this much of it stays whole
MIN_AREA = 12  # a smaller mark is a speck
FRAGMENT_SHARE, MAX_FRAGMENT = 0.2, 0.002  # a fragment has less than this of a typical motif, and of the cloth
BROKEN_SHARE = 0.3  # or this much of a typical motif, if it was broken off another mark
MIN_MOTIFS, MIN_WHOLE_SHARE = 4, 0.2  # the whole motifs, and their share of all, that make a fair sample of the print
MAX_MOTIF_SHARE = 0.48  # of the swatch's side: a longer one is a band or a tangle
CUT_LENGTH, CUT_SHARE = 18, 0.5  # a straight side this long, and this share of the root of a motif's area, is a cut
SIDE_SAMPLES, MIN_FOLLOWED = 20, 0.8  # points along such a side, and the share of them that must lie on the motif
SLIVER_LENGTH, SLIVER_SHARE = 9, 0.75  # and so is a shorter one that runs nearly all along a motif
MAX_FOLD = 0.19  # a motif with more `fold_strength` is left out,
OWN_LINES_FACTOR = 1.3  # unless it is within this ratio of the flatter motifs: a print may have long lines of its own
MIN_HEAD_RATIO, MAX_OVERLAP = 1.2, 0.3  # a cut head's thickness over any whole motif's; and a motif's share within it
MIN_SOLIDITY = 0.95  # of its convex hull, that a convex motif fills
CUT_DEPTH = 1.0  # how far the outline may be from a straight side
MIN_BOLD_SHARE = 0.3  # of a motif, in clear contrast with the ground: the rest may be shade or sheen

# Cuts that run through several motifs.
OUTLINE_SIGMA, CUT_ANGLES, CUT_TOLERANCE = 1.5, 120, 0.35  # the last in radians, between an outline and the cut
MIN_CUT_VOTES, CUT_OVER_CHANCE = 0.15, 5.7  # outline on one line: of the cloth's side, and times a typical line's
MIN_CUT_PIXELS, MIN_CUT_SHARE = 10, 0.6  # of a motif's outline on such a line; and of the root of its area
MIN_SYMMETRY = 0.96  # of a motif, that it covers again when turned upside down, if it is a whole dot
MIN_UNCUT_SHARE = 0.5  # of the motifs: lines that would leave fewer are the print's own rows

# Telling a tossed print from one that has a way up.
MIN_ELONGATION, MIN_DIRECTED = 0.15, 4  # motifs that show a direction, from 0 for round to 1, and how many must
MAX_ALIGNMENT, CHANCE_ALIGNMENT = 0.45, 0.7  # of their directions, from 0 to 1; and more, over the root of their number
MIN_TWIN_OVERLAP = 0.9  # two of them that overlap this much are one figure, the same way up


@dataclass(frozen=True)
class Motif:
    """`shape` is the bool mask of a motif with its halo, within `box` at the analysis size. `area` is without it.

    With a weight `half` (h, w), only that half comes from the swatch, and the rest is its half turn.
    """

    box: Box
    shape: Mask
    area: int
    half: Array | None = None

    @property
    def is_convex(self) -> bool:
        """Whether it is a simple blob, as a button or a label is, and a flower or a sprig is not."""
        ink = np.argwhere(dilate_mask(np.pad(self.shape, 1), -HALO)).astype(np.int32)
        return bool(len(ink) < MIN_AREA or len(ink) > MIN_SOLIDITY * cv2.contourArea(cv2.convexHull(ink)))


def find_whole_motifs(ground: Ground) -> list[Motif]:
    """Return the motifs that no border, seam or fold cuts. Return none if they are too few to stand for the print."""
    if not dilate_mask(ground.bare, -2 * HALO).any():
        return []
    marked = ground.inside & ~ground.bare
    joined = cv2.morphologyEx(marked.astype(np.uint8), cv2.MORPH_CLOSE, disc(JOIN_RADIUS))
    labels, cuts = cv2.connectedComponents(joined)[1], _find_cuts(marked, ground.inside)
    motifs = _MotifSearch(ground, np.zeros_like(cuts)).among(labels, Box.of(marked), NECK_RADII)
    if any(_lies_on_cut(motif.shape, cuts[motif.box.slices]) for motif in motifs):
        uncut = _MotifSearch(ground, cuts).among(labels, Box.of(marked), NECK_RADII)
        if len(uncut) >= max(MIN_MOTIFS, MIN_UNCUT_SHARE * len(motifs)):
            motifs = uncut
    if len(motifs) < MIN_MOTIFS or sum(motif.area for motif in motifs) < MIN_WHOLE_SHARE * marked.sum():
        return []
    if polka_dots(motifs):
        return motifs  # even the squeezed ones show the grid
    return _with_cut_heads(_without_fragments(_without_folded(motifs, ground), ground), ground)


class _MotifSearch:
    """Takes marks apart until their parts are whole motifs, or cannot be."""

    def __init__(self, ground: Ground, cuts: Mask) -> None:
        self._ground, self._side = ground, float(ground.inside.sum()) ** 0.5
        self._marked = ground.inside & ~ground.bare
        self._border = ~dilate_mask(np.pad(ground.inside, 1), -1.5)[1:-1, 1:-1]
        self._cuts = cuts

    def among(self, labels: Array, frame: Box, radii: Sequence[float]) -> list[Motif]:
        """Return the whole motifs in the marks that are labelled within `frame`, parted at necks of these radii."""
        motifs = []
        for label in np.flatnonzero(np.bincount(labels.ravel())[1:] >= MIN_AREA) + 1:
            box = Box.around(labels == label).grown(int(HALO) + 1).within(Box.of(labels))
            motifs += self._in_mark(labels[box.slices] == label, box.moved(frame.x, frame.y), radii)
        return motifs

    def _in_mark(self, own: Mask, box: Box, radii: Sequence[float]) -> list[Motif]:
        others = self._marked[box.slices] & ~own
        whole = [Motif(box, own | (dilate_mask(own, HALO) & ~others), int(own.sum()))] * self._is_whole(
            own, others, box
        )
        if whole and max(Box.around(own)[2:]) < LARGE_SHARE * self._side:
            return whole
        for done, radius in enumerate(radii, 1):
            labels = _split_at_necks(own & self._marked[box.slices], radius, MIN_CORE_SHARE * self._side)
            if labels is not None:
                parts = self.among(labels, box, radii[done:])
                return whole if whole and sum(part.area for part in parts) < MIN_PARTED_SHARE * own.sum() else parts
        return whole

    def _is_whole(self, own: Mask, others: Mask, box: Box) -> bool:
        if np.count_nonzero(own & self._border[box.slices]) > MAX_BORDER_CONTACT:
            return False
        outline = own & ~dilate_mask(np.pad(own, 1), -1)[1:-1, 1:-1]
        return bool(
            max(Box.around(own)[2:]) <= MAX_MOTIF_SHARE * self._side
            and (self._ground.contrast[box.slices][own] > MIN_CONTRAST).mean() > MIN_BOLD_SHARE
            and not _lies_on_cut(own, self._cuts[box.slices])
            and dilate_mask(others, 1)[outline].mean() <= MAX_CONTACT
            and (own & self._border[box.slices]).sum() <= MAX_CONTACT * outline.sum() / 4
            and not _is_sliced(own)
        )


def _find_cuts(marked: Mask, inside: Mask) -> Mask:
    """Mark the outlines that lie on one long line, where a seam or a fold cuts several motifs, by a Hough transform."""
    rows, columns = np.nonzero(marked & ~dilate_mask(marked | ~inside, -1))
    dx, dy = (part[rows, columns] for part in central_differences(blur(marked, OUTLINE_SIGMA)))
    facing, cuts, side = np.arctan2(dy, dx), np.zeros_like(marked), float(inside.sum()) ** 0.5
    chance = (
        len(rows) * (3 / min(side, *marked.shape)) * (CUT_TOLERANCE / np.pi)
    )  # the votes of a band three pixels wide
    for angle in np.arange(CUT_ANGLES) * 2 * np.pi / CUT_ANGLES:
        voters = np.flatnonzero(np.cos(facing - angle) > np.cos(CUT_TOLERANCE))
        if len(voters):
            across = columns[voters] * np.cos(angle) + rows[voters] * np.sin(angle)
            lines = np.rint(across).astype(int) + sum(marked.shape)
            votes = np.convolve(np.bincount(lines), np.ones(3), "same")[lines]
            on_cut = voters[votes > max(MIN_CUT_VOTES * side, CUT_OVER_CHANCE * chance)]
            cuts[rows[on_cut], columns[on_cut]] = True
    return cuts


def _lies_on_cut(shape: Mask, cuts: Mask) -> bool:
    """Tell whether a motif's outline follows one of the `cuts`. A dot only touches the line of its row."""
    if np.count_nonzero(shape & cuts) < max(MIN_CUT_PIXELS, MIN_CUT_SHARE * np.count_nonzero(shape) ** 0.5):
        return False
    own = shape[Box.around(shape).slices]
    return bool((own & own[::-1, ::-1]).sum() < MIN_SYMMETRY * own.sum())


def _split_at_necks(mark: Mask, radius: float, least_side: float) -> Array | None:
    """Label a mark's parts that are thicker than `radius`, each with what hangs on it. None if there is only one."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(dilate_mask(mark, -radius).astype(np.uint8))
    is_core = np.sqrt(stats[:, cv2.CC_STAT_AREA]) + radius > least_side
    is_core[0] = False
    if is_core.sum() < 2:
        return None
    labels, cross = (np.cumsum(is_core) * is_core).astype(np.uint16)[labels], disc(1)
    while (reached := (grown := cv2.dilate(labels, cross)).astype(bool) & mark & (labels == 0)).any():
        labels[reached] = grown[reached]
    return labels


def is_tossed(motifs: Sequence[Motif]) -> bool:
    """Tell whether a print's motifs point every way, so that a copy may be turned. Lettering and animals may not."""
    directed, axes = [], []
    for motif in motifs:
        moments = cv2.moments(motif.shape.astype(np.uint8))
        axis = complex(moments["mu20"] - moments["mu02"], 2 * moments["mu11"]) / (moments["mu20"] + moments["mu02"])
        if abs(axis) > MIN_ELONGATION:
            directed.append(motif)
            axes.append(axis / abs(axis))
    if len(axes) < MIN_DIRECTED or abs(np.mean(axes)) > MAX_ALIGNMENT + CHANCE_ALIGNMENT / len(axes) ** 0.5:
        return False
    figures = [motif.shape[Box.around(motif.shape).slices] for motif in directed if not motif.is_convex]
    return not any(_are_twins(*pair) for pair in combinations(figures, 2))


def _are_twins(first: Mask, second: Mask) -> bool:
    if abs(len(first) - len(second)) > 1 or abs(first.shape[1] - second.shape[1]) > 1:
        return False
    second = resize(second, first.shape) > 0.5
    return bool((first & second).sum() > MIN_TWIN_OVERLAP * (first | second).sum())


def _without_fragments(motifs: list[Motif], ground: Ground) -> list[Motif]:
    """Drop the crumbs among larger motifs. They are petals and stems whose faint joins were taken for ground."""
    areas = np.sort([motif.area for motif in motifs])
    typical = areas[np.searchsorted(areas.cumsum(), areas.sum() / 2)]
    marked = ground.inside & ~ground.bare

    def least_area(motif: Motif) -> float:
        marks = marked[motif.box.slices]
        if (marks & ~motif.shape & dilate_mask(marks & motif.shape, 1.5)).any():
            return float(BROKEN_SHARE * typical)
        return float(min(FRAGMENT_SHARE * typical, MAX_FRAGMENT * ground.inside.sum()))

    return [motif for motif in motifs if motif.area >= min(least_area(motif), areas[-MIN_MOTIFS])]


def _without_folded(motifs: list[Motif], ground: Ground) -> list[Motif]:
    """Drop the motifs on a fold or a seam, which squeezes or cuts them. The flatter ones stay, however folded."""
    strength = fold_strength(from_log(ground.features), ground.inside)
    folds = np.array([strength[motif.box.slices][motif.shape].mean() for motif in motifs])
    limit = max(MAX_FOLD, OWN_LINES_FACTOR * np.quantile(folds, 1 / 4), np.sort(folds)[MIN_MOTIFS - 1])
    return [motif for motif, fold in zip(motifs, folds, strict=True) if fold <= limit]


def _with_cut_heads(motifs: list[Motif], ground: Ground) -> list[Motif]:
    """Add the flowers that the border cuts, made whole, if none so large is whole. They replace their own parts."""
    heads = find_cut_heads(ground.inside & ~ground.bare, ground.inside)
    if not heads:
        return motifs

    def is_part(motif: Motif, head: Head) -> bool:
        both = motif.box.within(head.box)
        own, other = (each.shape[both.moved(-each.box.x, -each.box.y).slices] for each in (motif, head))
        return not both.empty and bool(np.count_nonzero(own & other) > MAX_OVERLAP * motif.area)

    others = [motif for motif in motifs if not any(is_part(motif, head) for head in heads)]
    thickest = max((distance_inside(np.pad(motif.shape, 1)).max() for motif in others), default=np.inf)
    heads = [head for head in heads if distance_inside(head.shape).max() > MIN_HEAD_RATIO * thickest]
    whole = [Motif(head.box, head.shape, int(dilate_mask(head.shape, -HALO).sum()), head.half) for head in heads]
    return [motif for motif in motifs if not any(is_part(motif, head) for head in heads)] + whole


def bare_pixels(ground: Ground, shape: tuple[int, ...]) -> Mask:
    """Return the bool mask of the ground that is clear of every motif, for a swatch of this shape."""
    return resize(dilate_mask(ground.bare | ~ground.inside, -HALO) & ground.inside, shape) > 0.99


def _is_sliced(shape: Mask) -> bool:
    """Tell whether a motif has a long straight side, as where a tie or a fold hides the rest of it."""
    solid = cv2.morphologyEx(shape.astype(np.uint8), cv2.MORPH_OPEN, disc(1.5))  # a stem may well be straight
    length = max(Box.around(shape)[2:])
    is_sliver = _longest_side(shape) > max(SLIVER_LENGTH, SLIVER_SHARE * length)
    longest = max(_longest_side(solid), _longest_hull_side(solid))
    return is_sliver or longest > max(CUT_LENGTH, CUT_SHARE * float(solid.sum()) ** 0.5)


def _longest_hull_side(shape: Mask) -> float:
    """Return the length of the longest side of a mask's convex hull that the mask follows, but for nicks."""
    if not shape.any():
        return 0.0
    corners = cv2.approxPolyDP(cv2.convexHull(cv2.findNonZero(shape)), CUT_DEPTH, True).reshape(-1, 2)
    sides = np.roll(corners, -1, 0) - corners
    x, y = np.rint(corners + np.linspace(0, 1, SIDE_SAMPLES)[:, None, None] * sides).astype(int).T
    followed = dilate_mask(shape > 0, CUT_DEPTH)[y, x].mean(1) > MIN_FOLLOWED
    return float((np.hypot(*sides.T) * followed).max())


def _longest_side(shape: Mask) -> float:
    """Return the length of the longest straight part of a mask's outline."""
    outlines = cv2.findContours(shape.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    polygons = (cv2.approxPolyDP(outline, CUT_DEPTH, True)[:, 0] for outline in outlines)
    return max((float(np.hypot(*(each - np.roll(each, 1, 0)).T).max()) for each in polygons), default=0.0)


def polka_dots(motifs: Sequence[Motif]) -> DotGrid | None:
    """Return the result of `find_polka_dots` for a print's motifs."""
    if not all(motif.is_convex for motif in motifs):
        return None
    return find_polka_dots([motif.box for motif in motifs])
