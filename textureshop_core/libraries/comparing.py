"""A library's distances, in two stages: every pair roughly, and then each texture's likeliest in full (section 5)."""

from contextlib import closing
from functools import cache

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Mask
from ..morphing.distance import Sample, distance
from ..progress import Progress, portion
from .adding import Runner
from .store import DISTANCES, FEATURE_STEP, Store

SHORTLIST = 32  # compared in full with each texture: more finds hardly any nearer neighbours
BLOCKS = (24, 128)  # textures along the side of a batch: larger ones send less to workers, and lose more if stopped
SECONDS_EACH = {True: 0.001, False: 0.008}  # roughly, for a rough and a full comparison

Batch = tuple[dict[int, Array], Array, bool]
"""Features by id, the pairs to compare, and whether roughly."""


def shortlisted(rough: Array, k: int) -> Mask:
    """Return the pairs that the graph is made from. They do not depend on the order in which textures came."""
    nearest = np.argsort(rough, axis=1, kind="stable")[:, : max(SHORTLIST, 2 * k)]
    chosen = np.zeros(rough.shape, bool)
    np.put_along_axis(chosen, nearest, True, 1)
    return (chosen | chosen.T) & ~np.isnan(rough)


def compare(store: Store, k: int, run: Runner, progress: Progress) -> None:
    """Compute and store the distances that are missing."""
    entries = store.entries()
    features, ids = cache(lambda index: store.features(entries[index])), np.array([entry.id for entry in entries], int)
    block = int(np.clip(len(entries) // 12, *BLOCKS))
    for rough, report in ((True, portion(progress, 0, 0.4)), (False, portion(progress, 0.4, 1))):
        missing = np.isnan(store.distances(entries, rough=rough))
        if not rough:
            missing &= shortlisted(store.distances(entries, rough=True), k)
        missing = np.triu(missing, 1)
        batches: list[Batch] = []
        for top in range(0, len(entries), block):
            for left in range(top, len(entries), block):
                places = np.argwhere(missing[top : top + block, left : left + block]) + np.array([top, left])
                if len(places):
                    batches.append(({int(ids[n]): features(int(n)) for n in np.unique(places)}, ids[places], rough))
        results = run(_compared, batches, seconds=SECONDS_EACH[rough] * missing.sum(), progress=report,
                      step="Comparing roughly" if rough else "Comparing")
        with closing(results):
            for _, result in results:
                if isinstance(result, TextureshopError):
                    raise result
                store.put_distances(result, rough=rough)


def _compared(batch: Batch, progress: Progress) -> Array:
    features, pairs, rough = batch
    samples = {key: Sample(values.astype(np.float32) * FEATURE_STEP) for key, values in features.items()}
    results = np.zeros(len(pairs), DISTANCES)
    for done, (first, second) in enumerate(pairs):
        if not done % 32:
            progress(done / len(pairs), "Comparing")
        results[done] = first, second, distance(samples[first], samples[second], rough=rough)
    return results
