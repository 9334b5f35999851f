"""Compositing at the selection's edge, where a pixel mixes the old garment with the background or with trim.

The new layer lies over the photo, so its colour and opacity there are solved to cancel the old garment's share.
"""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.colour import luminance
from ..imaging.matte import SparseMatte
from ..imaging.resample import (
    blur,
    bounded_shape,
    dilate_mask,
    distance_inside,
    inpaint_pull_push,
    resize,
    smoothstep,
    upsample_at,
    weighted_resize,
)
from ..matting.background import Background
from ..matting.spill import chromaticity

STUDY_PIXELS = 400 * 400  # at which the colours on both sides are estimated: more follows finer detail, more slowly
MOST_AVERAGED = 2  # pixels of a large photo, each way, that go into one of those
SOFTENING_SIGMA = 0.7  # in pixels: takes the staircase off a hard selection
SOFTENING_REACH = 4  # how far outside a box the softening looks
MASK_LEVELS, LEVEL_SLACK = 255, 1e-3  # the slack keeps a value that is on a level there
MIN_CONTRAST = 0.003  # squared colour distance below which garment and backdrop cannot be told apart
NEW_BOUNCE = 0.4  # of the old garment's cast: how much the new fabric is given. All of it would repeat any misreading
MAX_NEW_BOUNCE = 0.08  # of a pixel's light: more would look like a stain
BRIGHT_FABRIC = 0.3  # a fabric whose brightest channel is darker casts less light in proportion
NO_COVERAGE, FULL_COVERAGE = 0.02, 0.95  # beyond these a pixel is pure background or pure garment
MIXED_RADIUS = 1.5  # in reduced pixels: colours this near the outline may be mixed, and are not used
EDGE_WIDTH, MIN_EDGE_WIDTH = 0.05, 4.0  # of the garment's size, and in reduced pixels: more treats softer outlines
SOFTENING_RANGE = 0.02, 0.75  # the blurred share of unselected pixels, from all new fabric to none
FADE_COVERAGE = 0.1  # below it the correction fades out


@dataclass(frozen=True)
class EdgeColours:
    """The colours of the old `garment` and of its `backdrop`, each continued across the edge, at a reduced size.

    `edge` is 1 near the outline. A garment that is partly selected anywhere else is meant to show through.
    """

    garment: Image
    backdrop: Image
    edge: Mask

    @classmethod
    def of(cls, photo: Image, coverage: Mask) -> "EdgeColours":
        """Estimate them from a linear RGBA photo and its selection (H, W)."""
        shape = bounded_shape(coverage.shape, STUDY_PIXELS)
        stride = max(1, len(photo) // (MOST_AVERAGED * shape[0]))
        sampled = photo[stride // 2 :: stride, stride // 2 :: stride] if min(photo.shape[:2]) > stride else photo
        colours, alpha = weighted_resize(sampled[..., :3], sampled[..., 3], shape)
        small = resize(coverage, shape)
        sides = []
        for side in (small >= FULL_COVERAGE * small.max(), small <= NO_COVERAGE):
            side &= alpha > 0.5
            known = next((m for m in (dilate_mask(side, -MIXED_RADIUS), side) if m.any()), np.ones(shape, bool))
            sides.append(inpaint_pull_push(colours, known))
        reach = max(MIN_EDGE_WIDTH, EDGE_WIDTH * float(small.sum()) ** 0.5)
        near = np.maximum(distance_inside(small > NO_COVERAGE), distance_inside(small < FULL_COVERAGE))
        return cls(sides[0], sides[1], 1 - smoothstep(near, reach, 2 * reach))


@dataclass(frozen=True)
class EdgePixels:
    """The N mixed pixels along the outline, within a box.

    Attributes:
        at: their rows and columns.
        share: (N, 1), the new fabric's share of each.
        behind: (N, 3), the background's linear colour.
        photo: (N, 3), the photo's.
        bounce: (N, 1), the share of the background's light that comes off the garment.
    """

    at: tuple[Array, ...]
    share: Array
    behind: Array
    photo: Array
    bounce: Array

    @classmethod
    def of(
        cls, photo: Image, coverage: Mask, surroundings: EdgeColours, background: Background, box: Box
    ) -> "EdgePixels":
        """Take the pixels of a refined edge from its `background`, and estimate the rest of the outline."""
        known = background.cropped(box)
        estimated = cls._estimate(photo, coverage, surroundings, box, known.index)
        if not known:
            return estimated
        selected = coverage[box.slices][known.index]
        mixed = selected < 1
        at = tuple(index[mixed] for index in known.index)
        added = (
            *at,
            selected[mixed, None],
            known.colour[mixed],
            photo[box.slices][at][:, :3],
            known.bounce[mixed, None],
        )
        others = (*estimated.at, estimated.share, estimated.behind, estimated.photo, estimated.bounce)
        rows, columns, *values = map(np.concatenate, zip(others, added, strict=True))
        return cls((rows, columns), *values)

    @classmethod
    def _estimate(
        cls, photo: Image, coverage: Mask, surroundings: EdgeColours, box: Box, left_out: tuple[Array, Array]
    ) -> "EdgePixels":
        """Unmix the outline's pixels, except those `left_out`, between the garment's colour and the backdrop's."""
        around = box.grown(SOFTENING_REACH).within(Box.of(coverage))
        inner = box.moved(-around.x, -around.y).slices
        selected = coverage[box.slices]
        # A cut-out's own alpha draws its outline, so nothing is softened toward the transparent side.
        unselected = (coverage[around.slices] <= 0) & (photo[around.slices][..., 3] > 0)
        beside = blur(unselected, SOFTENING_SIGMA)[inner]
        mixed = (selected > 0) & ((selected < 1) | (beside > SOFTENING_RANGE[0]))
        mixed[left_out] = False
        at = np.divmod(np.flatnonzero(mixed), box.width)
        share = np.minimum(selected[at], 1 - smoothstep(beside[at], *SOFTENING_RANGE))
        observed = photo[box.slices][at][:, :3]
        garment, backdrop, edge = (
            upsample_at(values, coverage.shape, at[0] + box.y, at[1] + box.x)
            for values in (surroundings.garment, surroundings.backdrop, surroundings.edge)
        )
        difference = garment - backdrop
        contrast = (difference**2).sum(1, keepdims=True)
        old_share = (((observed - backdrop) * difference).sum(1, keepdims=True) / (contrast + MIN_CONTRAST)).clip(0, 1)
        # Where the pixel is mostly garment, what is left of it is the garment's own shading and not the backdrop.
        behind = backdrop + (1 - old_share) * (observed - backdrop - old_share * difference)
        faint = smoothstep(selected[at], 0, FADE_COVERAGE)[:, None]  # meets the untouched photo without a step
        faint *= edge[:, None]
        return cls(
            at,
            share[:, None].astype(np.float32),
            (observed + faint * (behind - observed)).clip(0),
            observed,
            np.zeros_like(faint),
        )

    def composite(self, fabric: Image, coverage: Mask, mean_colour: Array) -> Mask:
        """Change `fabric` in place so that, through the mask returned, it shows over a clean backdrop.

        The mask is `coverage`, raised only where no colour could otherwise cancel the old garment's. The light that
        the garment casts takes the fabric's `mean_colour` (3,).
        """
        target = self.share * fabric[self.at][:, :3] + (1 - self.share) * self._relight_background(mean_colour)
        mask = coverage.copy()
        mask[self.at] = _quantize_up(np.maximum(mask[self.at], _min_opacity(self.photo, target)))
        fabric[..., :3][self.at] = (self.photo + (target - self.photo) / mask[self.at][:, None].clip(1e-12)).clip(0)
        fabric[..., 3][self.at] = np.where(coverage[self.at] > 0, fabric[..., 3][self.at], 1)
        return mask

    def _relight_background(self, colour: Array) -> Array:
        """Return `behind` under the light off a fabric of this colour, as bright as before."""
        if not self.bounce.any():
            return self.behind
        share = np.minimum(NEW_BOUNCE * self.bounce, MAX_NEW_BOUNCE) * min(1.0, float(colour.max()) / BRIGHT_FABRIC)
        tinted = self.behind * (1 + share * (3 * chromaticity(colour) - 1))
        return tinted * ((luminance(self.behind).clip(1e-6)) / luminance(tinted).clip(1e-6))[:, None]


@dataclass(frozen=True)
class TrimOverlay:
    """What stays in front of the fabric at the pixels `at` of a box: its `alpha` (N, 1) and `colour` (N, 3)."""

    at: tuple[Array, ...]
    alpha: Array
    colour: Array
    photo: Array

    @classmethod
    def of(cls, photo: Image, matte: SparseMatte, box: Box) -> "TrimOverlay":
        part = matte.cropped(box)
        observed, alpha = photo[box.slices][part.index][:, :3], part.rgba[:, 3:]
        return cls(part.index, alpha, np.where(alpha < 1, part.rgba[:, :3], observed), observed)

    def cut_out(self, fabric: Image, mask: Mask) -> Mask:
        """Return `mask` with holes that show the photo. `fabric` changes in place, to hide the old cloth at their edge.

        Within a hole the fabric stays whole, so that painting on the mask covers what shows there.
        """
        colours, opacity = fabric[self.at][:, :3], mask[self.at][:, None]
        retextured = self.photo + opacity * (colours - self.photo)
        target = self.alpha * self.colour + (1 - self.alpha) * retextured
        opacity = np.maximum(opacity * (1 - self.alpha), _min_opacity(self.photo, target)[:, None] * (opacity > 0))
        opacity = _quantize_up(opacity) * (self.alpha < 1)
        corrected = (self.photo + (target - self.photo) / np.maximum(opacity, 1e-6)).clip(0)
        fabric[..., :3][self.at] = np.where(opacity > 0, corrected, colours)
        mask = mask.copy()
        mask[self.at] = opacity[:, 0]
        return mask


def _quantize_up(opacity: Array) -> Array:
    """Round up to a level that an 8-bit mask holds. Half a level of a bright photo would show through a dark edge."""
    return np.ceil(opacity * MASK_LEVELS - LEVEL_SLACK).clip(0) / np.float32(MASK_LEVELS)


def _min_opacity(below: Array, target: Array) -> Array:
    """Return the least opacity (N,) at which a colour between black and white turns `below` (N, 3) into `target`."""
    darker = 1 - target / np.maximum(below, 1e-6)
    lighter = (np.minimum(target, 1) - below) / np.maximum(1 - below, 1e-6)
    return np.maximum(darker, lighter).max(1, initial=0).clip(0, 1)
