"""Inpainting an image's outliers with patches of its own texture."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import cv2
import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import (
    blur,
    bounded_shape,
    dilate_mask,
    distance_inside,
    inpaint_pull_push,
    interpolate_at,
    pixel_grid,
    resize,
    smoothstep,
    upsample_box,
    weighted_blur,
    weighted_resize,
)
from ..imaging.threads import parallel_map
from ..progress import Progress, no_progress
from ..synthesis.matching import perceptual_colours
from .chart import Chart
from .grain import add_grain
from .patch_joins import BLACK_LEVEL
from .patching import Guide, Patch, lay_patches
from .plain_cloth import find_blotches, find_uneven_islands, interpolate_far, interpolate_shading, is_plain
from .stripes import HANDOVER, Stripes, find_stripe_axis, model_stripes
from .yarns import MIN_EXPLAINED, YARN_PIXELS, Yarns, fit_yarns

STRIP_PIXELS = 1 << 17  # bounds the memory while drawing
SMOOTH_FILL_PIXELS = 1 << 21  # the size of a fill that has no patches
FULL_COVERAGE = 0.99  # the share of a cell's pixels from which it counts as wholly covered
MIN_SOURCE_RADIUS = 3  # in cells: texture that is everywhere thinner than this supplies no patches
FEATURE_BAND, MIN_FEATURE_CONTRAST = (1.5, 8.0), 0.05  # sigmas in cells, and the deviation between them in sRGB
MIN_GUIDING = 0.28  # of the contrast: lines that explain this much, as a wall's courses do, guide the patches
MIN_NEW_GRAIN = 0.1  # of plain cloth: a larger refill gets new grain, since patches would repeat its specks
GRAIN_SIGMA = 2.2  # in cells: more keeps a heather yarn's flecks, and the mottle of creases
MIN_BOLD_STRIPES, MIN_REDRAWN = 0.8, 0.02  # stripes that explain this much are drawn anew, in holes of this share
SEAM_SIGMA = 0.5  # in cells: how softly patches meet
FEATHER = 0.005  # of the image's side; it lies within the mask's margin
LANCZOS_RADIUS = 4  # in pixels


@dataclass(frozen=True)
class _PlacedPatch:
    """A patch, its `weight` on the cells of its box, and the `bounds` of the picture's pixels that it reaches."""

    patch: Patch
    weight: Array
    bounds: Box


@dataclass(frozen=True)
class InpaintingPlan:
    """A plan of which patches cover the holes.

    Attributes:
        holes: The bool mask (H, W) of all that is replaced.
        texture: The bool mask (H, W) that patches come from.
        light: The uneven light (h, w, 3), at any size, that the plan allows for, if any.
        chart: The cells on which the patches lie. None if there are no holes, or too little texture to cut them from.
        patches: What is drawn in the holes.
        redrawn: Or else a drawing of any box, for cloth that is simple enough to be drawn anew.
        feather: The width of the holes' soft edge, as a share of the side.
    """

    holes: Mask
    texture: Mask
    light: Array | None
    chart: Chart | None = None
    patches: tuple[_PlacedPatch, ...] = ()
    redrawn: Callable[[Box], Image] | None = None
    feather: float = FEATHER

    def drawn(self, swatch: Image) -> Image:
        """Return the swatch's linear RGB with the holes inpainted, and all other pixels as they are."""
        result = swatch[..., :3].copy()
        self.fill(result)
        return result

    def fill(self, swatch: Image) -> None:
        """Inpaint the holes of linear RGB or RGBA in place. It may have been retouched since the plan was made."""
        holes, texture, chart = self.holes, self.texture, self.chart
        if not holes.any():
            return
        if chart is None and self.redrawn is None:
            colours, cover = weighted_resize(swatch[..., :3], texture, bounded_shape(holes.shape, SMOOTH_FILL_PIXELS))
            smooth = inpaint_pull_push(colours, cover > 0)
            for strip in Box.of(holes).strips(STRIP_PIXELS):
                fill = upsample_box(smooth, holes.shape, strip)
                np.copyto(swatch[strip.slices][..., :3], fill, where=holes[strip.slices][..., None])
            return
        bounds = Box.around(holes).grown(1).within(Box.of(holes))
        # Only sound texture is feathered into: at the edge of a selection the hole is replaced whole.
        depth = distance_inside(holes[bounds.slices] | ~texture[bounds.slices])

        def draw(strip: Box) -> Image:
            inside, total = holes[strip.slices], self._draw(swatch, strip)
            depths, total = depth[strip.moved(-bounds.x, -bounds.y).slices][inside], total[inside]
            share = smoothstep(depths, 0, max(1.0, self.feather * holes.size**0.5)) * (total[:, 3] > 0)
            old = swatch[strip.slices][inside][:, :3]
            return old + share[:, None] * (total[:, :3] / np.maximum(total[:, 3:], 1e-12) - old)

        # Nothing is stored until all is drawn, since a patch may be read from beside another hole.
        strips = bounds.strips(min(STRIP_PIXELS, bounds.width * -(-bounds.height // 2)))
        for strip, colours in zip(strips, parallel_map(draw, strips), strict=True):
            swatch[strip.slices][..., :3][holes[strip.slices]] = colours

    def _draw(self, swatch: Image, strip: Box) -> Array:
        """Return the refill's linear RGB times a weight, and that weight, as (h, w, 4) on a box of the picture."""
        total = np.zeros((strip.height, strip.width, 4), np.float32)
        if self.redrawn is not None:
            total[..., :3], total[..., 3] = self.redrawn(strip), 1
        for placed in self.patches:
            if self.chart is not None and not (box := placed.bounds.within(strip)).empty:
                total[box.moved(-strip.x, -strip.y).slices] += _draw_patch(swatch, self.chart, placed, box)
        return total


def plan_inpainting(
    swatch: Image,
    holes: Mask,
    texture: Mask,
    *,
    light: Array | None = None,
    spare: Mask | None = None,
    yarns: Yarns | None = None,
    seek_yarns: bool = True,
    seed: int = 0,
    progress: Progress = no_progress,
) -> InpaintingPlan:
    """Choose and cut the patches that inpaint a swatch's holes. The paper only masks its input to synthesis.

    Stripes and checks are straightened first, and their patches follow the yarns through each hole.

    Args:
        swatch: Linear RGB or RGBA (H, W, 3 or 4).
        holes: The bool mask (H, W) to fill.
        texture: The bool mask (H, W) to copy from.
        light: Optionally the uneven light on the swatch, as a multiplier (h, w, 3) of any size.
        spare: Optionally the bool mask (H, W) of the texture that may be replaced too, where a seam at the hole's edge
            would cut through a berry or a motif.
        yarns: Optionally an earlier fit to the swatch's yarns, which saves time.
        seek_yarns: False if the texture is known to have none.
        seed: Chooses among equally good patches.
        progress: Reports progress, and can cancel.

    Returns:
        The plan, ready to be drawn.
    """
    if not holes.any():
        return InpaintingPlan(holes, texture, light)
    if not texture.any():
        raise TextureshopError("Nothing is left to refill from. Reject less, or lower the strictness.")
    share = np.count_nonzero(holes) / np.count_nonzero(holes | texture)
    shape = bounded_shape(holes.shape, YARN_PIXELS)
    colours, coverage = weighted_resize(swatch[..., :3], texture, shape)
    lit = np.ones_like(colours) if light is None else resize(light, shape)
    colours, sound = inpaint_pull_push(colours / lit, coverage > 0), coverage > FULL_COVERAGE
    if is_plain(colours, sound):
        even = sound
        if spare is not None:
            blotches = find_blotches(colours, sound, resize(holes, shape) > 0)
            holes = holes | (spare & (resize(blur(blotches, SEAM_SIGMA), holes.shape) > 0.5))
            even = sound & (resize(holes, shape) == 0)
        if even.any() and share > MIN_NEW_GRAIN:
            return _plan_plain(swatch, colours * lit, even, holes, texture, spare, seed)
        own, shading = interpolate_shading(colours, sound), interpolate_shading(colours, even if even.any() else sound)
        seek_yarns, colours = False, colours * (np.median(colours[sound], 0) + BLACK_LEVEL) / own
        lights = lit * own, lit * shading
    else:
        lights = lit, lit
    clear = dilate_mask(sound, -1)  # a thing's fringe must not pass for a yarn
    yarns = fit_yarns(perceptual_colours(colours), clear, yarns, min_explained=MIN_GUIDING) if seek_yarns else None
    axis = None if yarns is None else find_stripe_axis(yarns, clear)
    if yarns is not None and axis is not None and yarns.explained > MIN_BOLD_STRIPES and share > MIN_REDRAWN:
        stripes = model_stripes(swatch, texture, colours * lit, clear, yarns.uv[..., axis])
        if stripes is not None:
            return _plan_stripes(swatch, stripes, InpaintingPlan(holes, texture, light), spare, seed)
    chart = Chart.of(holes.shape, shape, yarns)
    sources = chart.covered & (chart.sample(sound) > FULL_COVERAGE)
    if distance_inside(np.pad(sources, 1)).max() < MIN_SOURCE_RADIUS:
        return InpaintingPlan(holes, texture, light)
    needed = dilate_mask(chart.touched_by(resize(holes, shape) > 0), 1)
    spare_cells = np.zeros_like(needed)
    if spare is not None and yarns is None and _has_large_features(colours, sound):
        spare_cells = resize(spare, shape) > FULL_COVERAGE
    guide = None
    if yarns is not None:
        dyes = yarns.explained > MIN_EXPLAINED and axis is None
        guide = Guide(chart.sample(yarns.colours), chart.sample(yarns.support), dyes)
    patches, labels = lay_patches(
        chart.sample(colours),
        sources,
        needed,
        spare_cells & ~needed,
        guide=guide,
        seed=seed,
        progress=progress,
    )
    if spare is not None and (spilt := (labels > 0) & ~needed).any():
        joined = (labels > 0) & dilate_mask(spilt, MIN_SOURCE_RADIUS)
        holes = holes | (spare & (resize(blur(joined, SEAM_SIGMA), holes.shape) > 0.5))
    lights = chart.sample(lights[0]), chart.sample(lights[1])
    placed = (_place(patch, labels == k, lights, chart, Box.of(holes)) for k, patch in enumerate(patches, 1))
    return InpaintingPlan(holes, texture, light, chart, tuple(each for each in placed if not each.bounds.empty))


def _plan_plain(
    swatch: Image, colours: Image, even: Mask, holes: Mask, texture: Mask, spare: Mask | None, seed: int
) -> InpaintingPlan:
    """Plan a large refill of plain cloth, from its reduced linear `colours` and the bool mask of their `even` cells."""
    if spare is not None and (islands := find_uneven_islands(colours, even)).any():
        even, holes = even & ~islands, holes | (spare & (resize(islands, holes.shape) > 0.5))
    shading, broad = interpolate_far(colours, even)
    sigma = GRAIN_SIGMA * len(holes) / len(even)
    redrawn = add_grain(lambda box: upsample_box(shading, holes.shape, box), swatch, texture, sigma, seed)
    return InpaintingPlan(holes, texture, broad / np.median(broad[even], 0), redrawn=redrawn)


def _plan_stripes(
    swatch: Image, stripes: Stripes, plan: InpaintingPlan, spare: Mask | None, seed: int
) -> InpaintingPlan:
    """Complete a bare plan with stripes that are drawn anew. They fade in over the `spare` cloth round the holes."""
    shape, zoom = stripes.misfits.shape, len(plan.holes) / len(stripes.misfits)
    plan = replace(plan, redrawn=add_grain(stripes.draw, swatch, plan.texture, GRAIN_SIGMA * zoom, seed))
    if spare is None:
        return plan
    wider = resize(stripes.handover(resize(plan.holes, shape) > 0), plan.holes.shape) > 0.5
    return replace(plan, holes=plan.holes | (spare & wider), feather=HANDOVER / stripes.misfits.size**0.5)


def _has_large_features(colours: Image, sound: Mask) -> bool:
    """Tell whether a seam through the texture would show, as it does through berries and not through sand."""
    shown = perceptual_colours(colours)
    fine, coarse = (weighted_blur(shown, sound, sigma) for sigma in FEATURE_BAND)
    return bool((fine - coarse)[sound].std() > MIN_FEATURE_CONTRAST)


def _place(patch: Patch, taken: Mask, lights: tuple[Image, Image], chart: Chart, frame: Box) -> _PlacedPatch:
    """Move a patch from the first of the `lights` to the second, and find the pixels that show its `taken` cells."""
    box, shift = patch.box, patch.shift
    if chart.yarns is None:  # whole pixels need no resampling
        shift = np.rint(shift * chart.zoom) / chart.zoom
    source_light = interpolate_at(lights[0], pixel_grid((box.height, box.width)) + box[:2] + shift)
    reached = Box.around(taken if chart.yarns is None else interpolate_at(blur(taken, 1), chart.yarns.uv) > 0)
    corner, size = np.reshape(reached.grown(1), (2, 2))
    low, high = np.floor(corner * chart.zoom).astype(int), np.ceil((corner + size) * chart.zoom).astype(int)
    bounds = reached if reached.empty else Box(*low.tolist(), *(high - low).tolist()).within(frame)
    lit = replace(patch, shift=shift, gain=patch.gain * lights[1][box.slices] / source_light)
    return _PlacedPatch(lit, blur(taken[box.slices], SEAM_SIGMA), bounds)


def _draw_patch(swatch: Image, chart: Chart, placed: _PlacedPatch, box: Box) -> Array:
    """Return a patch's linear RGB times its weight, and that weight, as (h, w, 4) on a `box` of the picture."""
    patch = placed.patch
    cells = chart.to_cells(pixel_grid((box.height, box.width)) + np.array(box[:2], np.float32))
    own = cells - np.array(patch.box[:2], np.float32)
    weight = interpolate_at(placed.weight, own) * ((own > -1) & (own < patch.box[2:])).all(2)
    shift = patch.shift.astype(np.float32) + (0 if patch.flow is None else interpolate_at(patch.flow, own))
    points = chart.to_pixels(cells + shift).clip(0, np.array(swatch.shape[1::-1]) - 1)
    (left, right), (top, bottom) = ((int(each.min()), int(each.max())) for each in np.moveaxis(points, 2, 0))
    source = Box(left, top, right - left + 1, bottom - top + 1).grown(LANCZOS_RADIUS).within(Box.of(swatch))
    colours = np.ascontiguousarray(swatch[source.slices][..., :3])
    points = (points - source[:2]).astype(np.float32)
    if chart.yarns is None:
        new = cv2.remap(colours, points, None, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)
    else:  # Lanczos's filter keeps the weave sharp, but in linear light it would ring on the dark side of a stripe
        roots = np.sign(colours) * np.sqrt(np.abs(colours))
        new = cv2.remap(roots, points, None, cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REPLICATE)
        new *= np.abs(new)
    new = (new * interpolate_at(patch.gain, own)).clip(min(0, colours.min()), max(1, colours.max()))
    return np.dstack([new * weight[..., None], weight])
