"""Candidate sets for k-coherence search (section 3, after Tong et al.): for each pixel, similar ones elsewhere."""

import numpy as np

from ..imaging.arrays import Array
from ..imaging.compiled import kernel
from ..imaging.simd import LANES, squared_distance

SET_SIZE = 2  # candidates beside the pixel itself
SWEEPS = 3  # PatchMatch iterations: more finds closer matches, and takes longer
RANDOM_TRIES = 3  # per pixel and sweep, with the same trade-off
MIN_SEPARATION = 0.08  # of the exemplar's side: a nearer candidate would add no variety
RANDOM_POOL = 1 << 14  # random positions that the tries cycle through; a power of two


def find_candidate_sets(vectors: Array, penalty: Array, margin: int, step: int) -> Array:
    """Find pixels elsewhere in an exemplar that have a similar neighbourhood.

    An exact search would take longer than the synthesis. This one is approximate, as in Barnes et al.'s PatchMatch, and
    each block of 2 x 2 pixels shares one search.

    Args:
        vectors: Appearance vectors (H * W, 8) of the padded exemplar.
        penalty: (H, W), added to a candidate's cost. It is infinite in the padding.
        margin: The padding's width, in samples.
        step: Samples per pixel of the pyramid level.

    Returns:
        (H * W, SET_SIZE) row numbers in `vectors`.
    """
    (height, width), stride = (side - 2 * margin for side in penalty.shape), penalty.shape[1]
    random = np.random.default_rng(0)
    pool = (
        (random.integers(height, size=RANDOM_POOL) + margin) * stride
        + random.integers(width, size=RANDOM_POOL)
        + margin
    )
    found = np.full((SET_SIZE, (height + 1) // 2, (width + 1) // 2), pool[0], np.int32)
    _patch_match(
        vectors,
        penalty.ravel(),
        pool,
        stride,
        margin,
        step,
        max(step, round(MIN_SEPARATION * min(height, width))),
        found,
    )
    y, x = ((np.arange(side + 2 * margin, dtype=np.int32) - margin).clip(0, side - 1) for side in (height, width))
    blocks = found.take(y // 2, 1).take(x // 2, 2)
    return (blocks + (y[:, None] % 2 * stride + x % 2)).reshape(SET_SIZE, -1).T


@kernel
def _patch_match(
    vectors: Array, penalty: Array, pool: Array, stride: int, margin: int, step: int, separation: int, found: Array
) -> None:
    """Fill `found` (SET_SIZE, h, w) one rank at a time, by propagation from neighbours and by random tries."""
    _, height, width = found.shape
    corners, target, draws = np.empty((1, 4), np.int64), np.empty((4, LANES), np.float32), 0
    for point in range(4):
        corners[0, point] = step * ((point // 2 * 2 - 1) * stride + point % 2 * 2 - 1)
    for rank in range(SET_SIZE):
        costs = np.full((height, width), np.inf, np.float32)
        for sweep in range(SWEEPS):
            direction = 1 - 2 * (sweep % 2)
            for i in range(height):
                for j in range(width):
                    y, x = (i, j) if direction > 0 else (height - 1 - i, width - 1 - j)
                    here = (2 * y + margin) * stride + 2 * x + margin
                    for point in range(4):
                        for lane in range(LANES):
                            target[point, lane] = vectors[np.uint32(here + corners[0, point]), lane]
                    for attempt in range(2 + RANDOM_TRIES):
                        if attempt == 0 and j > 0:
                            there = found[rank, y, x - direction] + 2 * direction
                        elif attempt == 1 and i > 0:
                            there = found[rank, y - direction, x] + 2 * direction * stride
                        else:
                            draws += 1
                            there = pool[(draws + 7 * rank + sweep) & (len(pool) - 1)]
                        if not penalty[there] < costs[y, x]:
                            continue
                        cost = penalty[there] + squared_distance(target, vectors, there, corners, 0)
                        if cost >= costs[y, x]:
                            continue
                        distinct = True
                        for earlier in range(-1, rank):
                            other = here if earlier < 0 else found[earlier, y, x]
                            rows, columns = there // stride - other // stride, there % stride - other % stride
                            distinct &= max(abs(rows), abs(columns)) >= separation
                        if distinct:
                            found[rank, y, x], costs[y, x] = there, cost
