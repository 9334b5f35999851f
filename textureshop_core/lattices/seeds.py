"""Where a lattice might start: windows of every size that repeat themselves."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Box
from ..imaging.resample import blur, resize
from ..synthesis.matching import masked_similarity
from ..synthesis.repeats import reduced_basis
from .plate import Plate

WINDOW = 56  # in pixels, once reduced
SHARES = ((1.0, 2), (0.62, 3), (0.36, 5), (0.2, 6), (0.11, 6))  # of the picture's side, and windows along it
SHORTEST = 3.5
FAINTEST = 0.02  # log contrast
LIKELY = 0.24  # the correlation, at both shifts, that is worth trying
SHARP = 0.05  # how far it must fall beside a shift, in every direction
DIP = 0.15  # how far it must fall halfway there


@dataclass(frozen=True)
class Seed:
    """`frame` (2, 3) holds two shifts and a point, as columns. With `stripes`, the second shift runs along them."""

    frame: Array
    score: float
    stripes: bool = False


def find_seeds(plate: Plate) -> list[Seed]:
    """Return seeds, the most promising first."""
    bounds, seeds = Box.around(plate.inside), []
    for share, count in SHARES:
        side = max(WINDOW // 2, share * plate.inside.sum() ** 0.5)
        width, height = (int(min(side, length)) for length in bounds[2:])
        lefts, tops = (np.unique(np.linspace(start, start + spare, count + 2)[1:-1].astype(int))
                       for start, spare in ((bounds.x, bounds.width - width), (bounds.y, bounds.height - height)))
        for box in (Box(int(x), int(y), width, height) for y in tops for x in lefts):
            if (
                min(width, height) > 4 * SHORTEST
                and plate.inside[box.slices].mean() > 0.6
                and (seed := _seed(plate, box))
            ):
                seeds.append(seed)
    return sorted(seeds, key=lambda seed: -seed.score)


def _seed(plate: Plate, box: Box) -> Seed | None:
    factor = min(1.0, WINDOW / (box.width * box.height) ** 0.5)
    shape = max(2, round(box.height * factor)), max(2, round(box.width * factor))
    features, known = resize(plate.features[box.slices], shape), resize(plate.inside[box.slices], shape)
    detail = (blur(features, 0.7) - blur(features, WINDOW / 9.5)) * known[..., None]
    if detail.std() < FAINTEST / 2:
        return None
    similarity, overlap = masked_similarity(detail, known)
    similarity = np.where(overlap > 0.35, similarity, -1).astype(np.float32)
    found = _shifts(similarity)
    if found is None:
        return None
    basis, score, stripes = found
    zoom = np.array(box[2:]) / shape[::-1]
    return Seed(np.column_stack([basis * zoom[:, None], np.array(box[:2]) + np.array(box[2:]) / 2]), score, stripes)


def _shifts(similarity: Array) -> tuple[Array, float, bool] | None:
    centre = np.array(similarity.shape[::-1]) // 2
    slack = cv2.dilate(similarity, np.ones((3, 3), np.uint8))

    def at(values: Array, shifts: Array) -> Array:
        points = (shifts + centre).astype(np.float32).reshape(1, -1, 2)
        return cv2.remap(values, points, None, cv2.INTER_LINEAR, borderValue=-1)[0]

    peaks = np.argwhere((similarity >= slack) & (similarity > LIKELY))[:, ::-1] - centre
    peaks = peaks[(peaks @ (1e-3, 1) > 0) & (np.hypot(*peaks.T) >= SHORTEST)]
    if not len(peaks):
        return None
    peaks = peaks[np.argsort(np.hypot(*peaks.T), kind="stable")][:60]
    dips = np.min([at(similarity, peaks * share) for share in (0.25, 0.5)], 0)
    peaks = peaks[at(similarity, peaks) - dips > DIP]
    if not len(peaks):
        return None
    heights = at(similarity, peaks)
    first = peaks[np.argmax(heights > 0.8 * heights.max())]
    # Stripes match at every shift along themselves.
    angles = np.radians(np.arange(0, 180, 3))
    ways = np.column_stack([np.cos(angles), np.sin(angles)])
    reach = np.linspace(0.15, 1, 6) * min(1.5 * np.hypot(*first), 0.45 * WINDOW)
    rays = np.array([at(similarity, ways * distance) for distance in reach])
    way = int(np.argmax(rays.min(0)))
    # A line gives a ridge, whose highest points are chance. A repeat gives a peak that falls away on every side.
    spans = np.clip(0.3 * np.hypot(*first), 2, 4) * ways[::2]
    sides = [at(similarity, peaks[:, None] + sign * spans).reshape(len(peaks), -1) for sign in (1, -1)]
    sharpness = heights - ((sides[0] + sides[1]) / 2).max(1)
    if sharpness.max() < SHARP and rays[:, way].min() > 0.7 * heights.max():
        across = np.array([ways[way, 1], -ways[way, 0]])
        period = abs(float(first @ across))
        return (
            (period * np.column_stack([across, ways[way]]), 0.8 * float(heights.max()), True)
            if period >= SHORTEST
            else None
        )
    sharp = sharpness >= min(0.4 * sharpness.max(), sharpness.max())
    peaks, heights = peaks[sharp], heights[sharp]
    first = peaks[np.argmax(heights > 0.8 * heights.max())]
    others = np.abs(peaks @ (first[1], -first[0])) > 0.35 * np.hypot(*peaks.T) * np.hypot(*first)
    if not others.any():
        return None
    basis = reduced_basis(
        np.column_stack([first, peaks[np.argmax(others & (heights > 0.8 * heights[others].max()))]]) * 1.0
    )
    if np.hypot(*basis).min() < SHORTEST:
        return None
    matches, corner = at(slack, basis.T), at(slack, np.array([basis @ (1, 1), basis @ (1, -1)])).max()
    return basis, float(0.75 * matches.min() + 0.25 * max(corner, 0)), False
