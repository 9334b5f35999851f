"""Running independent work on threads. It is quicker only where kernels, NumPy or OpenCV release the GIL."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

MAX_THREADS = 8  # each holds its own temporary arrays, and memory bandwidth soon limits the gain


def thread_count() -> int:
    """Return the cores that this process may use. NUMBA_NUM_THREADS limits them."""
    limit = os.environ.get("NUMBA_NUM_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, int(limit)) if limit.isdecimal() else min(cores, MAX_THREADS)


def parallel_map(
    function: Callable[[T], R], items: Iterable[T], progress: Callable[[float], object] | None = None
) -> list[R]:
    """Return `function(item)` for each item, in order. No call may read what another writes.

    `progress` is called with the fraction done, on the caller's thread, and may raise to cancel the rest.
    """
    items, results = list(items), list[R]()
    threads = min(len(items), thread_count())
    pool = ThreadPoolExecutor(threads) if threads > 1 else None
    try:
        for result in (pool.map if pool else map)(function, items):
            results.append(result)
            if progress:
                progress(len(results) / len(items))
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)
    return results


def run_in_background(function: Callable[..., R], *arguments: Any) -> Future[R]:
    """Start `function(*arguments)` on a new thread, and return its future."""
    pool = ThreadPoolExecutor(1)
    try:
        return pool.submit(function, *arguments)
    finally:
        pool.shutdown(wait=False)
