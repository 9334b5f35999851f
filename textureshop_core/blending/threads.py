"""Independent pieces of work, on every core."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

T = TypeVar("T")
R = TypeVar("R")


def in_parallel(function: Callable[[T], R], pieces: Iterable[T]) -> list[R]:
    """Return the function of each piece. No piece may read what another writes. NUMBA_NUM_THREADS limits the cores."""
    pieces = list(pieces)
    threads = min(len(pieces), numba.config.NUMBA_NUM_THREADS)
    if threads <= 1:
        return [function(piece) for piece in pieces]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, pieces))
