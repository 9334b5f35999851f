"""Asking SAM for the thing that a selection roughly is.

A prompt made from the selection brings back the selection's own errors. So three witnesses that know less of it come
first: a linear probe on SAM's tokens, SAM's answers to single points, and its outlines of the parts still in doubt.
All arrays here are on the grid of SAM's masks, and lengths are in its cells.
"""

from collections.abc import Iterator

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, dilate_mask, distance_inside, resize, smoothstep
from ..models.sam2 import GRID, MASK_SIDE, Encoding, Point
from .study import dot, length, signed_distance

RIDGE = 3.0  # the probe's penalty on its weights; with less it learns the selection's errors too
PROBE_ROUNDS, PROBE_STEPS = 3, 15  # of reweighting, and of conjugate gradients in each
UNMIXED = 0.4  # a token is a sample of one side if its selected share is this far from a half
BELIEVED = 0.7  # the probe's answer from which a sample keeps its whole weight
TYPICAL = 0.5  # and from which a cell may be a prompt

POINTS = 8  # spread over each side; with fewer, sleeves are dropped
DEEP_ENOUGH, FAR_ENOUGH = 12, 60  # from the outline and from other points: past these, more is no better
NEARBY = 24  # how far from the selection the points outside may lie
SINGLE_POINTS = 3  # that are asked alone, and the number of their masks that are kept
LEAST_OVERLAP = 0.75  # intersection over union of such a mask and the selection
SUREST = 6.0  # in logits: no one witness says more
PROBE_HINT = 4.0  # the logits that the probe adds to the hint
LOGIT_SIGMA = 0.7  # hides the checker pattern that SAM's upscaling leaves where it is unsure

MOST_PARTS = 6  # that are asked about; each costs a run of the decoder
DOUBTFUL = 1.75  # logits
THINNEST_DOUBT = 1.9  # from its middle to its edge: every outline has a thinner band of doubt
ASKED_RADIUS = 8  # no second point is tried so near to one
QUALITIES = 0.35, 0.7  # the overlap that SAM expects of its mask of a part: from no belief in it to full
MOST_SURE_CLOTH = 0.15  # of such a mask: with more, it is no part but a stretch of the garment
UNTOUCHED = 0.1  # the selected share of a part up to which the user has said nothing of it
CHOSEN, PART_AREAS = (0.3, 0.7), (0.01, 0.06)  # the share from which it was meant, at these shares of the garment
TWINS = 0.7  # the cosine between the mean tokens of two parts from which they are of one kind
SETTLED = 4.0  # the logits of a part that has been settled


def garment_logits(encoding: Encoding, share: Mask) -> Array:
    """Return logits that are positive on the thing that covers roughly this `share` of each cell."""
    selected = share >= share.max() / 2
    likeness = resize(probe_tokens(encoding.embedding, resize(share, (GRID, GRID))), share.shape).clip(-1, 1)
    typical = selected & (likeness > TYPICAL)
    inside = _spread_points(typical if typical.any() else selected)
    outside = _spread_points(~selected & (likeness < -TYPICAL) & dilate_mask(selected, NEARBY))
    alone = _asked_alone(encoding, inside[:SINGLE_POINTS], selected)
    prior = SUREST * likeness if alone is None else alone
    hinted = encoding.decode(inside, outside, hint=prior + PROBE_HINT * likeness)[0][0].clip(-SUREST, SUREST)
    return _with_whole_parts(encoding, blur((hinted + prior) / 2, LOGIT_SIGMA), selected)


def probe_tokens(tokens: Array, share: Mask) -> Array:
    """Return (h, w), near 1 where `tokens` (h, w, C) are like those with a selected `share` of 1, and -1 like the rest.

    This is ridge regression. Samples that it contradicts lose their weight, so that wrong labels are outvoted.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    samples = np.column_stack([_unit_tokens(tokens).reshape(share.size, -1), np.ones(share.size, np.float32)])
    labels, unmixed = np.sign(share.ravel() - 0.5), np.abs(share.ravel() - 0.5) > UNMIXED
    weights, plane = unmixed.astype(np.float32), np.zeros(samples.shape[1], np.float32)

    def apply(vector: Array) -> Array:  # not by BLAS, whose sums depend on the thread count
        return np.einsum("nc,c->n", samples, vector)

    def gather(values: Array) -> Array:
        return np.einsum("nc,n->c", samples, weights * values)

    normal = LinearOperator((len(plane),) * 2, lambda vector: gather(apply(vector)) + RIDGE * vector, dtype=np.float32)
    for _ in range(PROBE_ROUNDS):
        plane = cg(normal, gather(labels), plane, maxiter=PROBE_STEPS)[0]
        weights[:] = unmixed * smoothstep(apply(plane) * labels, 0, BELIEVED)
    return apply(plane).reshape(share.shape)


def _unit_tokens(tokens: Array) -> Array:
    """Return tokens (h, w, C) less their mean, at unit length."""
    centred = tokens - tokens.mean((0, 1))
    return centred / length(centred).clip(1e-6)[..., None]


def _asked_alone(encoding: Encoding, points: list[Point], selected: Mask) -> Array | None:
    """Return the mean logits of the masks for single points that are most like the selection; None if none is."""
    masks = np.concatenate([encoding.decode([point])[0] for point in points])
    overlap = ((masks > 0) & selected).sum((1, 2)) / ((masks > 0) | selected).sum((1, 2))
    best = [index for index in np.argsort(-overlap, kind="stable")[:SINGLE_POINTS] if overlap[index] > LEAST_OVERLAP]
    return masks[best].clip(-SUREST, SUREST).mean(0) if best else None


def _with_whole_parts(encoding: Encoding, logits: Array, selected: Mask) -> Array:
    """Settle each doubtful thing at the outline, such as a cuff or a lock of hair, whole: by its selected share."""
    parts, tokens = list(_doubtful_parts(encoding, logits, selected)), _unit_tokens(encoding.embedding)
    looks = [np.einsum("yx,yxc->c", resize(part, (GRID, GRID)), tokens) for part, _ in parts]
    looks = [look / length(look) for look in looks]
    shares, settled = [selected[part].mean() for part, _ in parts], logits
    for (part, quality), look, share in zip(parts, looks, shares, strict=True):
        if share < UNTOUCHED:  # one cuff goes as the other does
            share = max(its for other, its in zip(looks, shares, strict=True) if dot(look, other) > TWINS)
        if share < UNTOUCHED:
            continue
        is_in = share > np.interp(part.sum() / selected.sum(), PART_AREAS, CHOSEN) and logits[part].mean() > -DOUBTFUL
        ruled = np.maximum(settled, SETTLED) if is_in else np.minimum(settled, -SETTLED)
        settled = settled + float(np.interp(quality, QUALITIES, (0, 1))) * blur(part, LOGIT_SIGMA) * (ruled - settled)
    return settled


def _doubtful_parts(encoding: Encoding, logits: Array, selected: Mask) -> Iterator[tuple[Mask, float]]:
    """Yield the bool mask and the quality of each thing near the outline that the logits leave in doubt."""
    doubt = (np.abs(logits) < DOUBTFUL) | ((logits > 0) != selected)
    doubt &= np.abs(signed_distance(selected)) < NEARBY / 2
    rows, columns = np.indices(logits.shape)
    for _ in range(MOST_PARTS):
        depth = _depth(doubt)
        if depth.max() < THINNEST_DOUBT:
            return
        row, column = divmod(int(depth.argmax()), MASK_SIDE)
        doubt &= np.hypot(rows - row, columns - column) > ASKED_RADIUS
        if found := _part_at(encoding, row, column, logits > DOUBTFUL):
            doubt &= ~dilate_mask(found[0], 1)
            yield found


def _part_at(encoding: Encoding, row: int, column: int, cloth: Mask) -> tuple[Mask, float] | None:
    """Return the bool mask of the thing at a cell and its quality; or None if there is only the sure `cloth`."""
    masks, quality = encoding.decode([_point(row, column)])
    for index in np.argsort(-quality, kind="stable"):
        inside = blur(masks[index], LOGIT_SIGMA) > 0
        if quality[index] > QUALITIES[0] and inside[row, column] and cloth[inside].mean() < MOST_SURE_CLOTH:
            labels = cv2.connectedComponents(inside.astype(np.uint8))[1]
            return labels == labels[row, column], float(quality[index])
    return None


def _spread_points(inside: Mask) -> list[Point]:
    """Return points deep in a bool mask and far from each other; none if it is empty."""
    depth, (rows, columns) = _depth(inside), np.indices(inside.shape)
    apart, points = FAR_ENOUGH + depth, []
    for _ in range(min(POINTS, int(inside.sum()))):
        row, column = divmod(int((np.minimum(depth, DEEP_ENOUGH) * apart).argmax()), MASK_SIDE)
        points.append(_point(row, column))
        apart = np.minimum(apart, np.hypot(rows - row, columns - column))
    return points


def _depth(inside: Mask) -> Array:
    """Return the distance to the outside of a bool mask, or to the frame."""
    return distance_inside(np.pad(inside, 1))[1:-1, 1:-1]


def _point(row: int, column: int) -> Point:
    return (column + 0.5) / MASK_SIDE, (row + 0.5) / MASK_SIDE
