"""Choosing the patches that cover a picture's holes, on a small grid of cells.

Each patch is as large as the texture can supply, so that a berry or a motif comes whole. It is matched to its
surroundings, given their tone, and joined by a minimum cut (Kwatra et al., "Graphcut Textures").
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import (
    blur,
    dilate_mask,
    distance_inside,
    inpaint_pull_push,
    interpolate_at,
    pixel_grid,
    weighted_blur,
)
from ..imaging.threads import parallel_map
from ..progress import Progress, no_progress
from ..synthesis.matching import perceptual_colours
from .alignment import align_patch
from .patch_joins import cut_seam, dye_gain, tone_gain
from .patch_search import TextureSearch, describe, subcell_offset

# A patch covers a core of hole, and a ring round that is matched and cut. Lengths are in cells.
CORE_SIDE = 0.3  # of the grid's side: larger keeps more structure, and repeats more visibly
GUIDED_CORE_SIDES = (
    0.2,
    0.15,
)  # where a wall's courses or the yarns give the structure, smaller ones find a closer match
SHRINK = 0.7  # a core that fits in too few places is tried again at this share of its side
MIN_CHOICE = 0.06  # of the texture's cells: in how many places a core must fit
MIN_CORE_SIDE = 9  # a core this small needs only one place
RING_WIDTH, RING_RANGE = 0.4, (4, 16)  # of the side of a square with the core's area

# Matching.
GUIDE_SIGMA, GUIDE_WEIGHT = 6.0, 0.4  # of the core's likeness to the broad colour and contrast round it
YARN_GUIDE_SIGMA, YARN_GUIDE_WEIGHT = 1.0, 1.0  # and of its likeness to the yarns' prediction
REUSE_COST = 0.5  # the share added for a source that was used already
CANDIDATES, FEW_CANDIDATES = 6, 2  # the best matches whose seams are compared: with spare cells, and without
PEAK_WINDOW = 5  # a candidate is the best in a square of this side
VARIETY = 0.5  # with a seed other than 0, costs are multiplied by up to 1 + this


@dataclass(frozen=True)
class Patch:
    """The cells of `box` show those `shift` (x, y) away, times a linear `gain` (h, w, 3).

    On yarns, a `flow` (h, w, 2) adds to the shift, so that the patch's lines meet those round it.
    """

    box: Box
    shift: Array
    gain: Image
    flow: Array | None


@dataclass(frozen=True)
class Guide:
    """What the yarns predict: sRGB `colours` (h, w, 3), and from 0 to 1 the `support` (h, w) that it has.

    It `dyes` the patches on cloth. The courses of a wall only show where lines run, as each brick has its own colour.
    """

    colours: Image
    support: Array
    dyes: bool


def lay_patches(
    colours: Image,
    texture: Mask,
    holes: Mask,
    spare: Mask,
    *,
    guide: Guide | None = None,
    seed: int = 0,
    progress: Progress = no_progress,
) -> tuple[list[Patch], Array]:
    """Cover the holes from the outside in.

    Args:
        colours: Evenly lit linear RGB (h, w, 3). All masks are bool, on the same grid.
        texture: The sound cells. Some must lie a cell or more from all others.
        holes: The cells to cover.
        spare: The sound cells that a patch may replace too, if that hides its seam.
        guide: What the holes should look like.
        seed: 0 takes the best patches, and other values ones that are nearly as good.
        progress: Reports progress, and can cancel.

    Returns:
        The patches, and each cell's patch (h, w), numbered from 1. It is 0 where the picture stays.
    """
    canvas, needed = _Canvas(colours, texture, holes | spare, spare, guide, seed), holes.copy()
    largest = max(
        MIN_CORE_SIDE, (CORE_SIDE if guide is None else GUIDED_CORE_SIDES[guide.dyes]) * (texture | holes).sum() ** 0.5
    )
    side = largest
    while left := np.count_nonzero(needed):
        progress(1 - left / np.count_nonzero(holes), "Laying patches")
        while not canvas.cover(
            core := _next_core(needed, canvas.filled, round(side)), at_any_cost=side <= MIN_CORE_SIDE
        ):
            bounds = Box.around(core)
            side = max(1, SHRINK * min(side, max(bounds.width, bounds.height)))
        needed &= ~core
        side = min(largest, side / SHRINK)
    return canvas.patches, canvas.labels


def _next_core(needed: Mask, filled: Mask, side: int) -> Mask:
    """Return the part of a hole, within a square of this side, that has the most filled cells round it."""
    support = cv2.blur(filled.astype(np.float32), (side | 1, side | 1), borderType=cv2.BORDER_CONSTANT)
    y, x = divmod(int(np.argmax(np.where(needed, support, -1))), needed.shape[1])
    near = Box(x, y, 1, 1).grown(side - 1).within(Box.of(needed))
    labels = cv2.connectedComponents(needed[near.slices].astype(np.uint8))[1]
    hole = labels == labels[y - near.y, x - near.x]
    # Of the squares that hold that cell, the one that holds the most of its hole.
    held = cv2.boxFilter(hole.astype(np.float32), -1, (side, side), anchor=(0, 0), normalize=False, borderType=0)
    held = held[: y - near.y + 1, : x - near.x + 1]
    top, left = divmod(int(np.argmax(held)), held.shape[1])
    core, square = np.zeros_like(needed), np.s_[top : top + side, left : left + side]
    core[near.slices][square] = hole[square]
    return core


class _Canvas:
    """The picture as patched so far. Patches may take its `free` cells, and pay for those that are `spare`."""

    def __init__(self, colours: Image, texture: Mask, free: Mask, spare: Mask, guide: Guide | None, seed: int) -> None:
        self._source, self._colours = colours, colours.copy()
        self._free, self._spare, self._guide = free, spare, guide
        self._sources = dilate_mask(texture, -1)  # a patch is drawn with a soft edge
        self._random = np.random.default_rng(seed) if seed else None
        self.filled, self.labels = texture.copy(), np.zeros(texture.shape, np.int32)
        self.patches: list[Patch] = []

        sharp, sigma = describe(perceptual_colours(colours), texture), YARN_GUIDE_SIGMA if guide else GUIDE_SIGMA
        soft = weighted_blur(sharp, texture + np.float32(1e-4), sigma)
        if guide is None:
            self._wanted = inpaint_pull_push(soft, texture)
            self._guide_weight: Array = np.full(texture.shape, GUIDE_WEIGHT, np.float32)
        else:
            self._shown = np.ascontiguousarray(sharp[..., :3])
            predicted = blur(describe(guide.colours, np.ones_like(texture)), sigma)
            predicted[..., 3] += inpaint_pull_push(soft[..., 3] - predicted[..., 3], texture)  # the weave's contrast
            self._wanted, self._guide_weight = predicted, YARN_GUIDE_WEIGHT * guide.support
        self._search = TextureSearch(sharp, soft, self._sources, RING_RANGE[1])
        self._used = np.zeros(texture.shape, np.float32)

    def cover(self, core: Mask, *, at_any_cost: bool) -> bool:
        """Lay a patch over the core, unless it fits in too few places."""
        width = round(float(np.clip(RING_WIDTH * np.count_nonzero(core) ** 0.5, *RING_RANGE)))
        box = Box.around(core).grown(width).within(Box.of(core))
        core = core[box.slices]
        fits = self._search.fits(core)
        if np.count_nonzero(fits) <= (0 if at_any_cost else MIN_CHOICE * np.count_nonzero(self._sources)):
            return False
        distance = distance_inside(~core)
        ring = (self.filled[box.slices] & ~core) * (1 - distance / (width + 1)).clip(0)
        shown = describe(perceptual_colours(self._colours[box.slices]), self.filled[box.slices])
        guided = core * self._guide_weight[box.slices] / np.float32(np.count_nonzero(core))
        costs = self._search.costs(shown, ring / max(ring.sum(), 1e-6), self._wanted[box.slices], guided)
        trials = parallel_map(
            lambda found: (*self._try_patch(box, found[0], core, ring, distance < width), found[1]),
            self._candidates(box, costs, fits),
        )
        _, taken, new, patch, _ = min(trials, key=lambda trial: trial[0] * trial[-1] ** 0.5)
        self.patches.append(patch)
        self._colours[box.slices][taken], self.labels[box.slices][taken] = new[taken], len(self.patches)
        self.filled[box.slices] |= taken
        rows, columns = np.nonzero(core)
        self._used[rows + box.y + round(patch.shift[1]), columns + box.x + round(patch.shift[0])] += 1
        return True

    def _candidates(self, box: Box, costs: Array, fits: Mask) -> list[tuple[Array, float]]:
        """Return the best shifts x, y, to a fraction of a cell, with their costs."""
        ranked = np.where(fits, costs, np.inf).astype(np.float32)
        rows, columns = np.nonzero(fits & (ranked <= cv2.erode(ranked, np.ones((PEAK_WINDOW, PEAK_WINDOW), np.uint8))))
        size, middle = np.array(costs.shape[::-1]), np.array(box[2:]) // 2
        # The transforms are cyclic, so a corner beyond the top or the left comes last.
        corners = np.column_stack([columns, rows])
        corners = np.where(corners + RING_RANGE[1] >= size, corners - size, corners)
        x, y = np.clip(corners + middle, 0, np.array(self._used.shape[::-1]) - 1).T
        scores = costs[rows, columns] * (1 + REUSE_COST * cv2.blur(self._used, box[2:])[y, x])
        if self._random is not None:
            scores = scores * self._random.uniform(1, 1 + VARIETY, len(scores))
        # On yarns, one seam is as good as another.
        count = 1 if self._guide else CANDIDATES if self._spare.any() else FEW_CANDIDATES
        best = np.argsort(scores, kind="stable")[:count]
        return [(corners[k] - box[:2] + subcell_offset(ranked, columns[k], rows[k]), float(scores[k])) for k in best]

    def _try_patch(
        self, box: Box, shift: Array, core: Mask, ring: Array, reach: Mask
    ) -> tuple[float, Mask, Image, Patch]:
        """Return the cost of a patch's best seam, the cells that it takes, its colours, and the patch."""
        old, filled = self._colours[box.slices], self.filled[box.slices] & ~core
        places = pixel_grid(core.shape) + (shift + box[:2]).astype(np.float32)
        valid = cv2.remap(self._sources.view(np.uint8), places, None, cv2.INTER_NEAREST) > 0
        gain, flow = np.ones_like(old), None
        if self._guide is not None:
            if self._guide.dyes:
                model = self._guide.colours
                gain = dye_gain(interpolate_at(model, places), model[box.slices], self._guide.support[box.slices])
            flow = align_patch(self._shown, places, perceptual_colours(old / gain), ring * valid)
            places = places + flow
        source = interpolate_at(self._source, places)
        gain = gain * tone_gain(old, source * gain, ring * valid)
        new = source * gain
        movable = filled & valid & reach & self._free[box.slices]
        paid = self._spare[box.slices] & (self.labels[box.slices] == 0)
        cost, taken = cut_seam(perceptual_colours(old), perceptual_colours(new), core, movable, filled, valid, paid)
        return cost, taken, new, Patch(box, shift, gain, flow)
