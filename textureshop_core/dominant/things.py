"""From maps of strangeness to the foreign things in them."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.parts import Parts
from ..imaging.resample import blur, grow, weighted_blur
from .outline import colour_odds, cut_out, without_holes
from .recurrence import SCALES

SURE = (4.6, 4.3, 4.0)  # the strangeness, at each scale, that is foreign by itself
PART, FAIRLY, LIKELY = 2.5, 1.8, 1.35  # what belongs to a thing near by, may belong to one, and may be its edge
LARGE = 0.025  # of the picture: such a thing need only be fairly strange, if it stands out from its surroundings
STANDS_OUT = (2.3, 1.5)  # in strangeness: by itself, or with colours of its own
OWN_COLOURS = 3.6  # the step in log odds, from the surroundings to the thing
FEW = 6  # more things than this may be the texture's own
THIN = 12  # in pixels: how far from a line the broadest scale still sees it
MOTIFS = 5
SUSPECT = 0.3  # the strangest share of the picture, which must prove that it belongs
HALF_HEIGHT = 0.42  # a blurred edge lies about where the score has fallen to this share of its peak


def suspects(scores: list[Array], outliers: Mask, inside: Mask) -> Mask:
    """Return the areas to set aside at first: the strangest, and those where the diffusion found mostly `outliers`."""
    broad = weighted_blur(np.max(scores, 0).clip(0, 2), inside + np.float32(1e-4), 4.0)
    crowded = blur(outliers & inside, 10.0) > 0.7
    found = (broad > np.quantile(broad[inside], 1 - SUSPECT)) | (crowded & (crowded.sum() < 0.5 * inside.sum()))
    return without_holes(found, 0.03 * inside.size)


def untrusted(things: Mask, inside: Mask) -> Mask:
    """Return the things that must not vouch for themselves. Many small ones may vouch for each other, as daisies do."""
    return grow(things if Parts(things, inside).labels.max() <= FEW else large_parts(things, inside), 3)


def large_parts(mask: Mask, inside: Mask) -> Mask:
    parts = Parts(mask, inside)
    return mask & (parts.total(mask) > LARGE * inside.sum())[parts.labels]


def unusual_areas(scores: list[Array], lab: Image, inside: Mask, leniency: float) -> Mask:
    """Outline the areas that are somewhere very strange, or are fairly strange and large."""
    strongest, likely = np.max(scores, 0), LIKELY * leniency**0.5
    parts = Parts(inside & (strongest > likely) & grow(strongest > FAIRLY * leniency**0.5, 5), inside)
    rough = _with_sure_place(parts, scores, leniency) | large_parts(parts.region, inside)
    if not rough.any():
        return rough
    # Beside a large thing, less is needed to count as another part of it.
    beside = grow(large_parts(rough, inside), 18) & (strongest > PART * leniency)
    rough |= parts.region & (parts.total(beside) > 2)[parts.labels]
    return _outlined(rough, _level(scores, likely), lab, inside)


def _level(scores: list[Array], likely: float) -> Array:
    """Return the log of the strangeness over an edge's. A broad scale also sees a thing from beside it."""
    ratios = []
    for score, finer, (sigma, _) in zip(scores, np.maximum.accumulate(scores), SCALES, strict=True):
        reach = np.ones((2 * round(2 * sigma) + 1,) * 2, np.uint8)
        ratios.append(score / np.maximum(likely, HALF_HEIGHT * cv2.dilate(finer, reach)))
        if len(ratios) > 1:
            ratios[-1][cv2.dilate(scores[0], reach) > 2.5 * SURE[0]] = 0  # the finest scale sees this one well enough
    return np.log(np.max(ratios, 0) + 1e-3)


def proven(areas: Mask, scores: list[Array], lab: Image, inside: Mask, leniency: float, *, plaid: bool) -> Mask:
    """Drop the areas that only drift away from the texture, as they do where it is lit or seen differently.

    Any square of a broad `plaid` may stand out, so there that proves nothing.
    """
    parts = Parts(areas, inside)
    if plaid:
        return _with_sure_place(parts, scores, leniency)
    owners = cv2.dilate(parts.labels.astype(np.float32), np.ones((15, 15), np.uint8)).astype(np.int32)
    ring = inside & ~grow(areas, 3) & (owners > 0)
    contrast = parts.mean(areas, scores[1]) / np.maximum(parts.mean(ring, scores[1], owners), 0.6) / leniency**0.5
    stands_out = contrast > STANDS_OUT[0]
    for label in np.unique(parts.labels[large_parts(areas, inside)]):
        thing, around = parts.labels == label, ring & (owners == label)
        if contrast[label] > STANDS_OUT[1] and around.any():
            odds = colour_odds(lab, thing, around).clip(-3, 3)
            stands_out[label] |= odds[thing].mean() - odds[around].mean() > OWN_COLOURS
    return _with_sure_place(parts, scores, leniency) | large_parts(stands_out[parts.labels] & areas, inside)


def without_motifs(things: Mask, inside: Mask) -> Mask:
    """Let off a regular print's sparse motifs: several things of one size, all over the picture."""
    parts = Parts(things, inside)
    areas = parts.total(things)
    usual = np.median(areas[1:]) if things.any() else 1
    alike = (areas > usual / 1.4) & (areas < usual * 1.4)
    spread, whole = Box.around(alike[parts.labels]), Box.around(inside)
    if alike.sum() < MOTIFS or spread.width * spread.height < 0.4 * whole.width * whole.height:
        return things
    return things & (areas > 1.4 * usual)[parts.labels]  # smaller ones are cut by the picture's edge


def narrowed(things: Mask, lines: Mask, scores: list[Array]) -> Mask:
    """Cut down the things that are only a line, as a broad scale sees it, to what the finest scale sees."""
    parts = Parts(things, things)
    is_line = (parts.mean(things, grow(lines, THIN)) > 0.7)[parts.labels]
    return things & (
        ~is_line | (scores[0] > np.maximum(FAIRLY, 0.3 * cv2.dilate(scores[0], np.ones((9, 9), np.uint8))))
    )


def _with_sure_place(parts: Parts, scores: list[Array], leniency: float) -> Mask:
    sure = np.any([score > leniency * level for score, level in zip(scores, SURE, strict=True)], 0)
    return parts.region & (parts.total(sure) > 2)[parts.labels]


def _outlined(rough: Mask, level: Array, lab: Image, inside: Mask) -> Mask:
    """Cut the things out by their `level` of strangeness and by their colours, which are learnt as the cut improves."""
    things, allowed = rough & (level > 0.2), grow(rough, 14) & inside
    cores = things
    for _ in range(2):
        texture = inside & ~grow(things | rough, 3)
        if not things.any() or not texture.any():
            break
        # A part of a thing may pass for the texture, but it lies between the thing's other parts.
        between = grow(grow((things | cores) & grow(grow(things, -5), 36), 22), -22)
        evidence = 2.5 * level.clip(-0.5, 2) + 0.6 * colour_odds(lab, things, texture).clip(-3, 3) + 0.9 * between
        things = without_holes(cut_out(lab, np.where(allowed, evidence, -20)), 0.01 * things.size) & inside
    return things
