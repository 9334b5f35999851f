"""Independent pieces of work, on every core. They gain only where they run in kernels, NumPy or OpenCV."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

MOST_THREADS = 8  # each holds a piece's temporaries, and memory is soon the limit on speed too


def thread_count() -> int:
    """Return the cores that this process may use. NUMBA_NUM_THREADS limits them."""
    limit = os.environ.get("NUMBA_NUM_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, int(limit)) if limit.isdecimal() else min(cores, MOST_THREADS)


def in_parallel(
    function: Callable[[T], R], pieces: Iterable[T], progress: Callable[[float], object] | None = None
) -> list[R]:
    """Return the function of each piece. No piece may read what another writes.

    `progress` is told the fraction done, in the caller's thread, and may raise to cancel the rest.
    """
    pieces, results = list(pieces), list[R]()
    threads = min(len(pieces), thread_count())
    pool = ThreadPoolExecutor(threads) if threads > 1 else None
    try:
        for result in (pool.map if pool else map)(function, pieces):
            results.append(result)
            if progress:
                progress(len(results) / len(pieces))
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)
    return results


def meanwhile(function: Callable[..., R], *arguments: Any) -> Future[R]:
    """Start one piece of work in another thread."""
    pool = ThreadPoolExecutor(1)
    try:
        return pool.submit(function, *arguments)
    finally:
        pool.shutdown(wait=False)
