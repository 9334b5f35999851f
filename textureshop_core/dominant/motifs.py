"""Telling a print's sparse motifs from a row of buttons. This is not in the paper."""

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.components import Components
from ..imaging.resample import dilate_mask, resize
from ..synthesis.ground import Ground

MAX_AREA = 0.02  # of the picture: a larger thing is no motif
MIN_SCATTERED, MIN_REGULAR = 5, 4  # like things that make a print: on any texture, and on a cloth with a repeat
AREA_RATIO = 2.5  # two things are alike if their areas are within this ratio,
COLOUR_TOLERANCE = np.array([22.0, 12.0, 12.0])  # and their mean CIELAB colours within this ellipsoid
MIN_SPREAD = 0.14  # of the picture's side: their standard deviation across their own main direction
COPY_TOLERANCE = 0.35  # the share of both tolerances within which things are copies of each other
MIN_ROW, MAX_ROW_SPREAD = 4, 0.015  # so many copies, with no more spread than this, are a row of buttons
FRINGE = 1.5  # in pixels: a thing's outline holds this much cloth

# A print on a plain ground.
MIN_OWN_SHARE = 0.8  # of the marks under a thing: if so many are the print's own, so is the thing,
MAX_GROUND_TINT = 5.0  # unless the ground between them is off its chroma by this many CIELAB units, as a stain is
LAB_OFFSET = 16.0  # lightness plus this is the cube root of the light, up to a factor
LINE_HALO, MIN_HALO_SHARE = 6.0, 0.65  # a line with this share of it so many pixels from a motif is only its edge
NEAR_MARK = 2.0  # in pixels: ground so near to a mark has some of its colour


def drop_print(things: Mask, lab: Image, inside: Mask, ground: Ground, *, lines: bool = False) -> Mask:
    """Drop the things that hold nothing but a print's own motifs and its plain `ground`.

    Only the strangest of a print's motifs are ever found, and a fold may join several into one thing. So every mark on
    the ground is judged, found or not. `lines` must also keep close to the motifs, since a faint thread leaves no
    mark between them. The other arguments are those of `drop_scattered_motifs`.
    """
    marks = inside & (resize(ground.inside & ~ground.bare, inside.shape) > 0.5)
    own = marks & ~drop_scattered_motifs(marks, lab, inside, regular=False)
    bare = inside & ~dilate_mask(marks, NEAR_MARK)
    if not own.any() or not bare.any():
        return things
    # What a fold or the border leaves of a motif is smaller than the others, and has any of their colours.
    pieces, palette = Components(marks, inside), np.quantile(lab[own], (0, 1), axis=0)
    areas, has_palette = pieces.total(marks), (lab == lab.clip(*palette)).all(2)
    is_piece = areas < np.median(areas[pieces.labels[own]]) / AREA_RATIO
    own |= marks & (is_piece & (pieces.mean(marks, has_palette) > MIN_OWN_SHARE))[pieces.labels]
    parts, usual = Components(things, inside), np.median(lab[bare], 0)
    shade = (lab[..., 0] + LAB_OFFSET) / (usual[0] + LAB_OFFSET)  # it scales the chroma too
    tint = parts.mean(things & bare, np.hypot(lab[..., 1] - shade * usual[1], lab[..., 2] - shade * usual[2]))
    is_print = (parts.mean(things & marks, own) > MIN_OWN_SHARE) & (tint < MAX_GROUND_TINT)
    if lines:
        is_print &= parts.mean(things, dilate_mask(own, LINE_HALO)) > MIN_HALO_SHARE
    return things & ~is_print[parts.labels]


def drop_scattered_motifs(objects: Mask, lab: Image, inside: Mask, *, regular: bool) -> Mask:
    """Drop each family of like things that is spread over the picture both ways. One that lies in a row stays.

    Args:
        objects: The bool mask (h, w) of the things found.
        lab: CIELAB (h, w, 3).
        inside: The bool mask of the picture's usable pixels.
        regular: Whether the cloth has a repeat, or is of stripes or checks.
    """
    parts = Components(objects, inside)
    areas, side = parts.total(objects), float(inside.sum()) ** 0.5
    small = np.flatnonzero((areas > 0) & (areas < MAX_AREA * side**2))
    least = MIN_REGULAR if regular else MIN_SCATTERED
    if len(small) < least:
        return objects
    cores = dilate_mask(objects, -FRINGE)
    cores |= objects & (parts.total(cores) == 0)[parts.labels]
    colours = np.column_stack([parts.mean(cores, lab[..., k]) for k in range(3)])[small] / COLOUR_TOLERANCE
    centres = np.column_stack([parts.mean(objects, np.indices(objects.shape)[k]) for k in range(2)])[small]
    sizes = np.log(areas[small])
    unlikeness = np.maximum(
        np.linalg.norm(colours[:, None] - colours, axis=2), np.abs(sizes[:, None] - sizes) / np.log(AREA_RATIO)
    )
    is_motif = np.zeros(len(areas), bool)
    for members in _find_families(unlikeness < 1, least):
        is_motif[small[members]] = _spread(centres[members]) > MIN_SPREAD * side
    # Buttons may pass for the cloth's motifs, but are far more like each other.
    for members in _find_families(unlikeness < COPY_TOLERANCE, MIN_ROW):
        is_motif[small[members]] &= _spread(centres[members]) > MAX_ROW_SPREAD * side
    return objects & ~is_motif[parts.labels]


def _find_families(alike: Mask, least: int) -> list[Mask]:
    """Return the members (N,) of each connected component of a symmetric bool matrix, if it has `least` or more."""
    labels = np.arange(len(alike))
    while (lowest := np.where(alike, labels, labels[:, None]).min(1, initial=len(alike))).sum() < labels.sum():
        labels = lowest
    return [labels == label for label in np.flatnonzero(np.bincount(labels) >= least)]


def _spread(centres: Array) -> float:
    """Return the points' deviation across their main direction, without the one point that adds most to it."""
    variances = (np.linalg.eigvalsh(np.cov(np.delete(centres, k, 0).T))[0] for k in range(len(centres)))
    return max(float(min(variances)), 0) ** 0.5
