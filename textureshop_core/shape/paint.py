"""Telling paint from shade: which pixels of a garment are a logo, a button or something that is not its cloth."""

from itertools import product

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.components import Components
from ..imaging.resample import (
    blur,
    central_differences,
    dilate_mask,
    disc,
    distance_inside,
    local_range,
    nearest_in_mask,
    pixel_grid,
    resize,
    scaled_shape,
    smoothstep,
    weighted_blur,
)
from ..imaging.threads import run_in_background
from .seams import find_seams, find_stitching

COLOUR_TOLERANCE = 0.04  # in sRGB units; shade and JPEG move a plain cloth's colour by less
STEPS = (0.2, 0.45, 0.9, 1.8)  # log contrasts at which marks are looked for
CRISP = 0.72  # the share of an edge's contrast that lies within two edge widths of it
CRISP_SHARE = 0.7  # of a mark's outline; a shadow fades out on at least one side
SHEEN_CRISP_SHARE = 0.3  # a light mark with less, of any colour, is a highlight
CALM_SHARE = 0.8  # of the ground round a mark; a crease lies between slopes
LARGEST_MARK = 0.45  # of the garment
BESIDE, FURTHER = (1.2, 3.2), (7, 12)  # rings round a mark, in edge widths
PENUMBRA = 0.22  # the share of a mark's contrast that the cloth beside it may have: more keeps blurred prints
EVEN_INK = 0.72  # a long dark mark's mean contrast over its peak, below which it is a crease
NECK_LABEL = 0.1  # of the garment's size: how far below its top a label may lie
WIDEST_LABEL = 0.16
LABEL_OFF_CENTRE = 0.12
LABEL_SHAPE = 1.25  # its least width over its height, which a button does not have
SMALL_PIECE = 0.06  # of the garment's area: a cuff that shows apart from the rest
BUSY_PIECE = 1.0  # the mean range of log brightness within an edge's width, from which it has a pattern of its own
OTHER_CUFF = 0.3  # of the garment's size: how much higher the same pattern is looked for
ONE_STROKE = 2.8  # a mark's outline over its box's diagonal, below which it has no finer lines that belong to it
STROKE = 4.5  # in edge widths: and its area over its outline, glow included
FAINTEST_REPEAT = 0.25  # of a scattered print's usual contrast
FEWEST_REPEATS = 5  # small marks that make a scattered print, whose other marks are then looked for
RINGING = 4.0  # in edge widths: how far past a mark's glow JPEG's ripples reach
SMALLEST_RINGING = 22  # and the root of a mark's area from which they are smoothed; a button's placket must stay
BOLD_LINE = 1.2  # log contrast from which a line near a print is a stroke of it, however far it goes
PRINT_REACH = 0.1  # of the garment's size: how far a faint line is followed from a print
SMALLEST_PRINT = 0.05  # of the garment's size; the lines beside a smaller mark are a placket's or a collar's


def find_paint(photo: Image, level: Array, cloth: Mask, unit: float) -> Mask:
    """Mark the paint within the bool mask `cloth`. `level` is log brightness, and `unit` the width of a sharp edge."""
    crisp = run_in_background(_crisp_marks, level, cloth, unit)
    coloured = _coloured_marks(_colour_distance(photo, level, cloth), cloth, unit)
    sure = _without_soft_marks(coloured | crisp.result(), photo, cloth, unit)
    sure |= _patterned_pieces(level, cloth, unit)
    if not sure.any():
        return sure
    sure &= ~find_stitching(sure, level, cloth, unit)
    sure |= _repeated_marks(level, cloth, sure, unit)
    # Lenses and JPEG spread a mark's glow, the further the stronger it is.
    strong = sure & (local_range(level, 2 * unit) > 1.5)
    return cloth & (
        dilate_mask(sure | _faint_marks(level, cloth, sure, unit), 2.3 * unit) | dilate_mask(strong, 4 * unit)
    )


def without_ringing(level: Array, paint: Mask, cloth: Mask, unit: float) -> Array:
    """Return log brightness (H, W) with the specks gone that JPEG leaves round a print, just outside `paint`."""
    if not (cloth & ~paint).any():
        return level
    parts = Components(paint & dilate_mask(cloth, -RINGING * unit), cloth)
    large = parts.total(parts.region) > (SMALLEST_RINGING * unit) ** 2
    if not large.any():
        return level
    near = dilate_mask(large[parts.labels], RINGING * unit) & cloth & ~paint
    return np.where(near, weighted_blur(level, (cloth & ~paint) + np.float32(1e-6), RINGING * unit / 2), level)


def _colour_distance(photo: Image, level: Array, cloth: Mask) -> Array:
    """Return how far each pixel's colour is from the cloth's at the same brightness, in tolerances.

    Folds deepen a dye's colour and lights tint it from place to place, so both are learnt from the photo.
    """
    red, green, blue = (to_srgb(blur(photo[..., k], 0.6)) for k in range(3))
    tint, grey = np.dstack([red - green, blue - (red + green) / 2]), (red + green + blue) / 3
    chroma = tint / (grey[..., None] + 0.1)
    cells = ((chroma[cloth] + 3) * 10).clip(0, 59).astype(int)
    counts = blur(np.bincount(cells[:, 0] * 60 + cells[:, 1], minlength=3600).reshape(60, 60), 0.8)
    commonest = (np.array(np.unravel_index(np.argmax(counts), counts.shape)) + 0.5) / 10 - 3
    away = cv2.magnitude(*(chroma[..., k] - np.float32(commonest[k]) for k in range(2)))
    plain = cloth & (away <= max(0.12, np.quantile(away[cloth], 0.4)))
    relative = level - np.median(level[plain])
    terms = np.dstack([np.ones_like(level), relative.clip(-1.5, 0.4), np.minimum(relative + 0.5, 0).clip(-2)])
    tolerance, distance = COLOUR_TOLERANCE + 0.12 * np.linalg.norm(tint[plain].mean(0)), away
    for _ in range(3):
        some = np.flatnonzero(plain)[::3]
        known = terms.reshape(-1, 3).take(some, 0).astype(np.float64)
        fit = np.linalg.solve(
            np.einsum("ni,nj->ij", known, known) + 1e-3 * len(known) * np.diag([1e-3, 1, 1]),
            np.einsum("ni,nc->ic", known, chroma.reshape(-1, 2).take(some, 0)),
        )
        miss = chroma - cv2.transform(terms, fit.T)
        miss -= weighted_blur(miss, plain + np.float32(1e-3) * cloth, 0.07 * cloth.sum() ** 0.5)
        distance = cv2.magnitude(*cv2.split(miss)) * (grey + 0.1) / tolerance
        if not (cloth & (distance < 0.8)).any():
            break
        plain = cloth & (distance < 0.8)
    # Light that bounces within a fold takes the dye again, so darker cloth may be any amount deeper in its own hue.
    depth, own_depth = cv2.magnitude(*cv2.split(chroma)) + 1e-6, max(float(np.linalg.norm(commonest)), 0.08)
    same_hue = smoothstep(np.einsum("hwc,c->hw", chroma, commonest.astype(np.float32)) / depth / own_depth, 0.7, 0.88)
    return distance * (
        1 - 0.75 * same_hue * smoothstep(depth / own_depth, 0.7, 0.95) * smoothstep(-relative, -0.15, 0.1)
    )


def _coloured_marks(distance: Array, cloth: Mask, unit: float) -> Mask:
    """Find other colours that are far from the cloth's, or begin suddenly. A second light tints it gradually."""
    parts = Components(cloth & (distance > 1), cloth)
    peak, sudden = parts.highest(distance), parts.mean(parts.outline, local_range(distance, 1.6 * unit))
    return ((peak > 5) | ((peak > 1.8) & (sudden > 1.35)))[parts.labels]


def _without_soft_marks(marks: Mask, photo: Image, cloth: Mask, unit: float) -> Mask:
    """Drop the marks that fade into the cloth, as a deep crease and a highlight do, whose colour is off too.

    Ink ends at its outline, so the cloth just beside it is as bright as the cloth further off.
    """
    if not marks.any():
        return marks
    level = np.log(cv2.transform(photo, np.full((1, 3), 1 / 3)) + np.float32(0.005))
    parts, distance = Components(marks, cloth), distance_inside(~marks)
    owners = parts.labels[nearest_in_mask(marks)]
    near, far = (cloth & (distance > inner * unit) & (distance <= outer * unit) for inner, outer in (BESIDE, FURTHER))
    ground = parts.mean(far, level, owners)
    contrast, penumbra = parts.mean(marks, level) - ground, parts.mean(near, level, owners) - ground
    soft = (penumbra * np.sign(contrast) > PENUMBRA * np.abs(contrast) + 0.03) & (parts.total(far, None, owners) > 0)
    crisp = parts.mean(parts.outline, local_range(level, 1.6 * unit) > CRISP * local_range(level, 5 * unit))
    sheen = (contrast > STEPS[0]) & (crisp < SHEEN_CRISP_SHARE) & (parts.total(parts.outline) > 0)
    return marks & ~(soft | sheen)[parts.labels]


def _patterned_pieces(level: Array, cloth: Mask, unit: float) -> Mask:
    """Find the small, separate pieces of a selection that are covered in edges, as a striped cuff is."""
    parts = Components(cloth, cloth)
    small = parts.total(cloth) < SMALL_PIECE * cloth.sum()
    if not small[1:].any():
        return np.zeros_like(cloth)
    busy = local_range(level, 1.6 * unit)
    pieces = cloth & (small & (parts.mean(cloth, busy) > BUSY_PIECE))[parts.labels]
    if pieces.sum() < (SMALLEST_PRINT**2) * cloth.sum():
        return pieces
    # The other cuff may touch the body. It hangs at about the same height.
    alike = blur(busy > max(BUSY_PIECE, np.quantile(busy[pieces], 0.1)), 3 * unit) > CALM_SHARE
    alike[: max(0, round(pieces.any(1).argmax() - OTHER_CUFF * cloth.sum() ** 0.5))] = False
    return pieces | (cloth & dilate_mask(alike, 4 * unit))


def _ground(level: Array, cloth: Mask, reach: float) -> Array:
    """Return the median brightness within `reach` of the garment's size."""
    small = resize(level, scaled_shape(level.shape, min(1.0, 64 / cloth.sum() ** 0.5)))
    low, span = small.min(), np.ptp(small) + 1e-6
    median = cv2.medianBlur(((small - low) / span * 255).astype(np.uint8), 2 * round(64 * reach) + 1)
    return resize(blur(median, 1.0), level.shape) / 255 * span + low


def _crisp_marks(level: Array, cloth: Mask, unit: float) -> Mask:
    """Find what is lighter or darker than a calm ground, has a sharp outline all round, and is not just a line."""
    near, wide = local_range(level, 1.6 * unit), local_range(level, 5 * unit)
    (dx, dy), edge, seams = central_differences(level), ~dilate_mask(cloth, -1), find_seams(level, cloth, unit)
    marks, reach = np.zeros_like(cloth), np.ones((2 * round(5 * unit) + 1,) * 2, np.uint8)
    contrasts = [level - _ground(level, cloth, reach) for reach in (0.06, 0.5)]
    for (broad, contrast), step, sign in product(enumerate(contrasts), STEPS, (1, -1)):
        region = cloth & (sign * contrast > step)
        crisp = (near > CRISP * wide) & (near > 1.2 * step)
        if not (region & crisp).any():
            continue
        parts = Components(region, cloth)
        peak, area = parts.highest(sign * contrast), parts.total(region)
        chosen = (parts.mean(parts.outline, crisp) > CRISP_SHARE) & (area < LARGEST_MARK * cloth.sum())
        if sign < 0:  # darkness along the garment's edge is its shaded side
            chosen &= parts.total(region & edge) < 0.25 * parts.total(parts.outline)
        thick = area > 2.5 * unit * parts.total(parts.outline)
        # A thin line that runs one way is a crease or a seam, unless it is far lighter than any light would make it.
        one_way = np.hypot(parts.total(region, dx * dx - dy * dy), parts.total(region, 2 * dx * dy))
        one_way = one_way > 0.62 * parts.total(region, dx * dx + dy * dy)
        chosen &= (thick if broad else thick | ~one_way | ((sign > 0) & (peak > 1))) & (thick | (peak > 0.5))
        if sign < 0:
            chosen &= thick | (parts.mean(region, seams) < 0.5)
            # Ink is as dark all along, where the gap beside an arm deepens and closes again.
            chosen &= ~(one_way & thick & (parts.mean(region & ~parts.outline, -contrast) < EVEN_INK * peak))
        if chosen.any():
            owners = cv2.dilate(parts.labels.astype(np.float32), reach).astype(np.int32)
            ring = cloth & (owners > 0) & ~dilate_mask(region, 2 * unit)
            calm = np.abs(contrasts[0] - np.where(thick[owners], parts.mean(ring, contrasts[0], owners)[owners], 0))
            sheer = thick & (parts.mean(parts.outline, crisp) > 0.9)
            chosen &= parts.mean(ring, calm < 0.11 * peak[owners], owners) > np.where(sheer, 0.3, CALM_SHARE)
            marks |= chosen[parts.labels]
    return marks


def _repeated_marks(level: Array, cloth: Mask, sure: Mask, unit: float) -> Mask:
    """Find the rest of a scattered print: small marks with the contrast of those that are `sure`."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(sure.astype(np.uint8))
    longest = SMALLEST_PRINT * cloth.sum() ** 0.5
    small = sure & (boxes[:, 2:4].max(1) < longest)[labels] & dilate_mask(cloth, -3 * unit)
    marks, known = np.zeros_like(cloth), Components(small, cloth)
    if known.labels.max() < FEWEST_REPEATS:
        return marks
    columns = known.mean(small, pixel_grid(small.shape)[..., 0])
    dark, light = (cv2.morphologyEx(level, hat, disc(3 * unit)) for hat in (cv2.MORPH_BLACKHAT, cv2.MORPH_TOPHAT))
    for depth, opposite in ((dark, light), (light, dark)):
        peaks = known.highest(depth)
        ours = (peaks > STEPS[1]) & (known.mean(small, depth) > 2 * known.mean(small, opposite))
        # Buttons stand in a column, where a print is spread both ways.
        if ours.sum() >= FEWEST_REPEATS and np.ptp(np.quantile(columns[ours], (0.2, 0.8))) > 4 * longest:
            usual = np.median(peaks[ours])
            region = cloth & (depth > 0.35 * usual)
            _, labels, boxes, _ = cv2.connectedComponentsWithStats(region.astype(np.uint8))
            alike = Components(region, cloth).highest(depth) > 0.6 * usual
            marks |= (alike & (boxes[:, 2:4].max(1) < 1.5 * longest))[labels]
            marks |= cloth & (_spots(level if depth is dark else -level, unit) > FAINTEST_REPEAT * usual)
    return marks


def _spots(level: Array, unit: float) -> Array:
    """Return how much darker each pixel is than the cloth on all sides of it, which along a crease is nothing."""
    side = 2 * round(3 * unit) + 1
    diagonal = np.eye(side, dtype=np.uint8)
    lines = np.ones((side, 1), np.uint8), np.ones((1, side), np.uint8), diagonal, diagonal[::-1].copy()
    return np.minimum.reduce([cv2.morphologyEx(level, cv2.MORPH_BLACKHAT, line) for line in lines])


def _faint_marks(level: Array, cloth: Mask, sure: Mask, unit: float) -> Mask:
    """Find the fine lines and soft fringes of a print, which pass for wrinkles anywhere but beside it."""
    joined_up = dilate_mask(sure, 2 * unit)
    _, labels, boxes, centres = cv2.connectedComponentsWithStats(joined_up.astype(np.uint8))
    large = boxes[:, 2:4].max(1) > SMALLEST_PRINT * cloth.sum() ** 0.5 + 4 * unit
    # What lies mostly along the selection's edge is backdrop or skin, and the lines round a label are a collar's.
    at_top = np.cumsum(cloth, 0) < NECK_LABEL * cloth.sum() ** 0.5
    at_edge = np.bincount(labels[sure & (at_top | ~dilate_mask(cloth, -6 * unit))], minlength=len(boxes))
    prints = large & (at_edge < 0.3 * np.bincount(labels[sure], minlength=len(boxes)))
    # Piping, a zip's pull and a streak of gloss are single thin strokes, and the lines that they meet are seams.
    outline = np.bincount(labels[joined_up & ~dilate_mask(joined_up, -1)], minlength=len(boxes))
    prints &= (outline > ONE_STROKE * np.hypot(boxes[:, 2], boxes[:, 3])) | (boxes[:, 4] > STROKE * unit * outline)
    inner = sure & dilate_mask(cloth, -4 * unit) & prints[labels]
    label, narrow = np.zeros_like(cloth), boxes[:, 2:4].max(1) < WIDEST_LABEL * cloth.sum() ** 0.5
    narrow &= np.abs(centres[:, 0] - np.nonzero(cloth)[1].mean()) < LABEL_OFF_CENTRE * cloth.sum() ** 0.5
    narrow &= boxes[:, 2] > LABEL_SHAPE * boxes[:, 3]
    for box in boxes[large & narrow & (np.bincount(labels[at_top], minlength=len(boxes)) > boxes[:, 4] / 2), :4]:
        label[Box(*box).grown(round(3 * unit)).within(Box.of(cloth)).slices] = True
    label &= dilate_mask(cloth, -6 * unit)
    if not inner.any():
        return label
    crowd = blur(inner, 7 * unit)
    upper = cv2.morphologyEx(level, cv2.MORPH_CLOSE, disc(2.5 * unit))
    lower = cv2.morphologyEx(level, cv2.MORPH_OPEN, disc(2.5 * unit))
    darkness = (upper + lower - 2 * level) * inner  # far from the print, its ink as a whole decides
    depth = np.where(blur(darkness, 7 * unit) + 1e-3 * darkness[inner].mean() > 0, upper - level, level - lower)
    elsewhere = cloth & (crowd < 0.01)
    wrinkles = np.quantile(depth[elsewhere], 0.95) if elsewhere.any() else 0
    parts = Components(cloth & (depth > max(0.08, 1.5 * wrinkles)) | inner, cloth)
    # Lines that join a print belong to it as far as they go, unless they are the greater part by far.
    joined = parts.total(inner) > 0.08 * parts.total(parts.region).clip(1)
    near = dilate_mask(inner, PRINT_REACH * cloth.sum() ** 0.5)
    bold = parts.highest(depth * near) > max(BOLD_LINE, np.median(depth[inner]))
    followed = (joined[parts.labels] & near) | (bold[parts.labels] & (depth > BOLD_LINE / 3))
    return label | (parts.region & (followed | (crowd > 0.04)))
