"""The candidate sets of k-coherence search (Tong et al.): for each pixel, others elsewhere that look like it."""

import numpy as np

from ..imaging.arrays import Array
from ..imaging.compiled import kernel
from .lanes import distance

SIMILAR = 2  # candidates beside the pixel itself
SWEEPS = 3
GUESSES = 3  # random tries for each pixel in a sweep
APART = 0.08  # of the exemplar's side: a nearer candidate would offer nothing new


def similar_pixels(vectors: Array, toll: Array, margin: int, step: int) -> Array:
    """Return (pixels, SIMILAR) rows of `vectors`, the appearance of an exemplar with a margin.

    `toll`, of that padded shape, is added to a candidate's cost. An exact search would take longer than the
    synthesis, so good matches are guessed and handed on to the neighbours, as in Barnes et al.'s PatchMatch, and
    each block of 2 x 2 pixels shares one search.
    """
    (height, width), stride = (side - 2 * margin for side in toll.shape), toll.shape[1]
    random = np.random.default_rng(0)
    guesses = (random.integers(height, size=1 << 14) + margin) * stride + random.integers(width, size=1 << 14) + margin
    found = np.full((SIMILAR, (height + 1) // 2, (width + 1) // 2), guesses[0], np.int32)
    _search(vectors, toll.ravel(), guesses, stride, margin, step, max(step, round(APART * min(height, width))), found)
    y, x = ((np.arange(side + 2 * margin, dtype=np.int32) - margin).clip(0, side - 1) for side in (height, width))
    blocks = found.take(y // 2, 1).take(x // 2, 2)
    return (blocks + (y[:, None] % 2 * stride + x % 2)).reshape(SIMILAR, -1).T


@kernel
def _search(
    vectors: Array, toll: Array, guesses: Array, stride: int, margin: int, step: int, apart: int, found: Array
) -> None:
    _, height, width = found.shape
    down, across, turn = step * (stride + 1), step * (stride - 1), 0
    for rank in range(SIMILAR):
        costs = np.full((height, width), np.inf, np.float32)
        for sweep in range(SWEEPS):
            way = 1 - 2 * (sweep % 2)
            for i in range(height):
                for j in range(width):
                    y, x = (i, j) if way > 0 else (height - 1 - i, width - 1 - j)
                    here = (2 * y + margin) * stride + 2 * x + margin
                    for attempt in range(2 + GUESSES):
                        if attempt == 0 and j > 0:
                            there = found[rank, y, x - way] + 2 * way
                        elif attempt == 1 and i > 0:
                            there = found[rank, y - way, x] + 2 * way * stride
                        else:
                            turn += 1
                            there = guesses[(turn + 7 * rank + sweep) & (len(guesses) - 1)]
                        if not toll[there] < costs[y, x]:
                            continue
                        cost = toll[there] + distance(vectors, here + down, vectors, there + down)
                        cost += distance(vectors, here - down, vectors, there - down)
                        cost += distance(vectors, here + across, vectors, there + across)
                        cost += distance(vectors, here - across, vectors, there - across)
                        if cost >= costs[y, x]:
                            continue
                        new = True
                        for earlier in range(-1, rank):
                            other = here if earlier < 0 else found[earlier, y, x]
                            rows, columns = there // stride - other // stride, there % stride - other % stride
                            new &= max(abs(rows), abs(columns)) >= apart
                        if new:
                            found[rank, y, x], costs[y, x] = there, cost
