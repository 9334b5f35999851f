"""A garment's light and shade, with its own colour and everything painted on it taken away."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Box, Image, Mask
from ..imaging.poisson import PoissonSolver
from ..imaging.resample import (
    blur,
    dilate_mask,
    distance_inside,
    inpaint_pull_push,
    local_range,
    scaled_shape,
    smoothstep,
    upsample_box,
    weighted_blur,
    weighted_resize,
)
from ..imaging.threads import run_in_background
from .allover import RESIDUE, remove_pattern
from .grading import burnt_folds, graded_shading, without_gloss
from .ink import flat_ink
from .occlusion import find_lines, outline_occlusion, quantisation_step, seam_occlusion, soft_occlusion, widened_creases
from .paint import find_paint, without_ringing
from .pattern import Pattern, find_pattern
from .sewing import sewn_grooves
from .weave import above_faint_pattern, has_bold_pattern, split_bands, without_mottle, without_weave

STUDY_SIZE = 480  # the root of the garment's area, in pixels, at which it is studied
EDGE_WIDTH = 1 / 450  # of the garment's size; never less than a pixel
RIM = 2.0  # edge widths inside the selection that may still be backdrop
FULLY_LIT = 0.8  # the quantile of brightness at which a fabric shows its own colour
BLACK = 0.003  # linear light below which a camera records mostly noise
DARK_GRAIN = 0.09  # the log contrast of that noise
LIVELY = 1.15  # the range of log brightness that reads as cloth; photos near white have less, from the camera's curve
BUTTON = 0.06  # of the garment's size: a longer mark is a print
# The gain on a seam's contrast, and the most log shading that it adds. More looks drawn on a plain colour, but a busy
# print masks shading, and takes the second pair as well.
PLAIN_SEAMS, BUSY_SEAMS = (5.0, 0.25), (16.0, 0.5)
BUSY_FOLDS = 0.45  # the share by which folds and the outline's shade are deepened under a busy print


@dataclass(frozen=True)
class Shading:
    """Log brightness on the study grid, 0 where fully lit, in parts that `at` adds up.

    `cloth` is the shading as measured, from which shape is recovered. `folds` and `wrinkles` are the same as a new
    fabric is to show it: `contrast` times as strong, and with its seams deepened. `emphasis` is the further shade that
    a busy print needs, and `stitching` the small marks that were taken for paint. `plain` is 1 where the photo shows
    bare cloth, and there finer detail is read from the photo: its `seen` level, with channels weighted by `mix`, less
    `noise`. `colours` is the photo itself on the grid, in linear RGB.
    """

    cloth: Array
    folds: Array
    wrinkles: Array
    emphasis: Array
    stitching: Array
    plain: Mask
    coverage: Mask
    seen: Array
    noise: float
    mix: Array
    contrast: float
    colours: Image
    pattern: Pattern | None  # the garment's old all-over pattern, on the same grid

    @property
    def solid(self) -> Mask:
        return self.coverage >= self.coverage.max() / 2

    def ungraded(self) -> "Shading":
        """Return the shading for a print, which must match the old cloth that still shows round it."""
        level = self.contrast * self.cloth
        folds = _without_wrinkles(level, _edge_width(self.solid))
        return replace(self, folds=folds, wrinkles=level - folds, emphasis=np.zeros_like(level))

    def emphasis_at(self, shape: tuple[int, ...], amount: float, box: Box) -> Array:
        """Return `amount` times the emphasis for a box of a photo of this shape, as log brightness."""
        return np.float32(amount) * upsample_box(self.emphasis, shape, box)

    def at(self, photo: Image, box: Box, strength: float, keep_detail: float) -> Array:
        """Return the linear multiplier for a box of the photo."""
        extra = max(0.0, 2 * keep_detail - 1)
        fine = min(1.0, 2 * keep_detail) + 0.5 * extra
        level = upsample_box(self.folds + fine * self.wrinkles + extra * self.stitching, photo.shape, box)
        if fine > 0 and photo.shape[:2] != self.folds.shape:
            finest = _level(photo[box.slices], self.mix) - upsample_box(self.seen, photo.shape, box)
            finest = finest.clip(-0.5, 0.5) * smoothstep(np.abs(finest), self.noise, 3 * self.noise)
            level += self.contrast * fine * finest * upsample_box(self.plain, photo.shape, box)
        return np.exp(np.float32(strength) * level.clip(-6, 2))


def find_shading(photo: Image, coverage: Mask, *, remove_print: bool = True) -> Shading:
    """Separate the shading of the selected part of a linear RGBA photo from its paint."""
    weight = coverage * photo[..., 3]
    weight /= weight.max()
    shape = scaled_shape(weight.shape, min(1.0, STUDY_SIZE / float(weight.sum()) ** 0.5))
    colours, weight = weighted_resize(photo[..., :3], weight, shape)
    colours, solid = colours.clip(0), weight >= weight.max() / 2
    unit = _edge_width(solid)
    depth = distance_inside(solid)
    cloth = solid & (depth > np.minimum(RIM * unit, 0.5 * cv2.dilate(depth, np.ones((7, 7), np.uint8))))
    mix = _channel_mix(colours[cloth][::3])
    seen = _level(colours, mix)
    level = raw = inpaint_pull_push(seen, cloth)
    pattern, colour = find_pattern(colours, cloth), np.median(colours[cloth][::3], 0)
    residue, lost_folds = 0.0, np.zeros_like(level)
    if remove_print and pattern is not None:
        (level, lost_folds, colour), residue = remove_pattern(level, colours, cloth, pattern), RESIDUE
    bands, paint = split_bands(level, cloth, unit), np.zeros_like(cloth)
    if remove_print:
        paint = cloth
        if pattern is None and not has_bold_pattern(bands):
            ink, outlines = flat_ink(level, cloth, unit)
            level = level - ink
            paint = outlines | find_paint(colours, level, cloth, unit)
        if pattern is None and paint.any():
            level = inpaint_pull_push(_unpainted(level, paint, cloth, unit), cloth)
            bands = split_bands(level, cloth, unit)
    stitching = (
        0.7 * np.tanh((raw - level) / 0.7) * _buttons(paint & ~dilate_mask(~cloth, 1), float(solid.sum()) ** 0.5)
    )
    coming_grooves = run_in_background(sewn_grooves, raw - level, paint, cloth, unit)
    grain = max(residue, DARK_GRAIN * float(1 - smoothstep(colour.max(), BLACK, 8 * BLACK)))
    plain = smoothstep(blur(cloth & ~paint, unit), 0.6, 1.0)
    step = np.maximum(quantisation_step(colours, mix), residue)
    coming_lines = run_in_background(find_lines, level, plain, step, unit)
    level = inpaint_pull_push(
        without_weave(level, bands, cloth, unit, grain, patterns=remove_print) + lost_folds, cloth
    )
    darkest, lit, brightest = np.quantile(level[cloth], (0.03, FULLY_LIT, 0.97))
    level -= lit
    contrast = _contrast(float(brightest - darkest), colour)
    usual_step = float(np.median(step[cloth][::3]))
    shown, unpatterned = level, np.ones_like(level)
    if remove_print and pattern is None:
        shown = without_mottle(level, bands, cloth, usual_step, unit)
        unpatterned *= above_faint_pattern(level, bands, cloth, unit)  # or its lines would be deepened as seams
    graded = graded_shading(contrast * without_gloss(shown, cloth), cloth, colour, contrast * usual_step, unit)
    folds, outline = _without_wrinkles(graded, unit), outline_occlusion(photo, solid, graded, unit)
    lines = coming_lines.result()
    lines = replace(lines, contrast=contrast * lines.contrast, weight=unpatterned * lines.weight)
    grooves = coming_grooves.result()
    wrinkles = graded - folds + seam_occlusion(lines, *PLAIN_SEAMS, unit) + grooves
    emphasis = soft_occlusion(lines, *BUSY_SEAMS, unit) + BUSY_FOLDS * (burnt_folds(graded, unit) + outline + grooves)
    emphasis += widened_creases(folds + wrinkles + emphasis, unit)
    noise = _noise(photo, seen, plain, mix)
    return Shading(
        level,
        folds + outline,
        wrinkles,
        emphasis,
        stitching,
        plain,
        weight,
        seen,
        noise,
        mix,
        contrast,
        colours,
        pattern,
    )


def _edge_width(solid: Mask) -> float:
    return max(1.0, EDGE_WIDTH * float(solid.sum()) ** 0.5)


def _without_wrinkles(level: Array, unit: float) -> Array:
    return cv2.bilateralFilter(level, 2 * round(4 * unit) + 1, 0.2, 2.2 * unit)


def _channel_mix(colours: Array) -> Array:
    """Weigh the channels so that the cloth comes to about 1: most where its dye is bright, least where it clips."""
    typical = np.median(colours, 0) + BLACK
    clipped = ((colours > 0.985) & (colours <= 1)).mean(0)
    trust = typical**0.7 * np.array([1.0, 1.5, 0.8]) * (1.02 - clipped) ** 2
    return (trust / trust.sum() / typical).astype(np.float32)


def _level(photo: Image, mix: Array) -> Array:
    total = sum(photo[..., k] * mix[k] for k in range(3))
    return np.log(np.maximum(total, 0) + (np.float32(BLACK) * mix.sum() + np.float32(0.01)))


def _unpainted(level: Array, paint: Mask, cloth: Mask, unit: float) -> Array:
    """Rebuild the level under `paint` from the slopes that are not its edges: folds run on through flat ink."""
    level = without_ringing(level, paint, cloth, unit)
    near = local_range(level, 1.6 * unit)
    edge = dilate_mask((near > 0.1) & (near > 0.55 * local_range(level, 5 * unit)), unit)
    # Where edges crowd, what lies between them is a picture and not flat ink.
    flat, bare = paint & ~edge & (blur(edge, 6 * unit) < 0.7), cloth & ~paint
    if bare.any():
        flat = dilate_mask(dilate_mask(flat & dilate_mask(paint, -5 * unit), -2.5 * unit), 2 * unit) | dilate_mask(
            bare, -unit
        )
    elif flat[cloth].mean() < 0.25:
        return level
    steps = []
    for a, b in GRID_EDGES:
        step, known = level[b] - level[a], flat[a] & flat[b]
        steps.append(blur(step * known, 1.5 * unit) / (blur(known, 1.5 * unit) + 0.05) if step.size else step)
    links = [np.ones(step.shape, np.float32) for step in steps]
    if bare.any():
        mended = PoissonSolver(links[0], links[1], 10.0 * bare).solve(
            steps[0], steps[1], level, start=inpaint_pull_push(level, bare)
        )
        return np.where(paint, mended, level)
    # With no bare cloth to hold on to, the broad light is the photo's own.
    rebuilt = PoissonSolver(links[0], links[1]).solve(steps[0], steps[1], tolerance=1e-3)
    return rebuilt + weighted_blur(level - rebuilt, cloth + np.float32(1e-4), 0.09 * cloth.sum() ** 0.5)


def _buttons(paint: Mask, size: float) -> Mask:
    _, labels, stats, _ = cv2.connectedComponentsWithStats(paint.astype(np.uint8))
    return paint & (stats[:, 2:4].max(1) < BUTTON * size + 6)[labels]


def _contrast(extent: float, colour: Array) -> float:
    """Return the gain that undoes a camera's flattening of near-white cloth, and its deepening of dark cloth."""
    lift = np.clip((LIVELY / max(extent, 1e-3)) ** 0.8, 1, 2.6) ** float(smoothstep(colour.max(), 0.55, 0.75))
    return float(
        lift * np.clip(1.5 / max(extent, 1e-3), 0.6, 1) ** (0.7 * float(1 - smoothstep(colour.max(), 0.02, 0.12)))
    )


def _noise(photo: Image, seen: Array, plain: Mask, mix: Array) -> float:
    """Return the size of the photo's grain that is finer than the study grid."""
    rows = [Box(0, int(y), photo.shape[1], 1) for y in np.linspace(0, len(photo) - 1, 24)]
    grain = np.concatenate(
        [
            (_level(photo[row.slices], mix) - upsample_box(seen, photo.shape, row))[
                upsample_box(plain, photo.shape, row) > 0.5
            ]
            for row in rows
        ]
    )
    return 2 * float(np.median(np.abs(grain))) + 1e-4 if len(grain) else 1.0
