"""Running one function over many items, on local processes or on a Dask cluster.

The local pool is our own. In `concurrent.futures` and in loky, one worker that is killed for lack of memory breaks the
whole pool, and nothing tells which item it held, so that item cannot be retried or given up alone. Neither carries
progress back from a running item. `concurrent.futures` also runs the user's script again in each spawned worker, and
before Python 3.14 cannot stop a worker that is busy.
"""

import os
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial
from typing import Any, TypeVar

from ..errors import TextureshopError
from ..progress import Progress, no_progress
from .cluster import run_on_cluster
from .events import Event, Events, Work, run_item
from .processes import run_on_processes

T = TypeVar("T")
R = TypeVar("R")

MAX_DEFAULT_PROCESSES = 8  # more are quicker, but each holds a photo and its analysis in memory


def run_all(
    function: Callable[[T, Progress], R],
    items: Sequence[T],
    *,
    scheduler: str | None = None,
    processes: int | None = None,
    progress: Progress = no_progress,
    step: str = "Working",
) -> Generator[tuple[int, R | TextureshopError], None, None]:
    """Call `function(item, progress)` for each item. The workers stop if `progress` raises or the generator is closed.

    Args:
        function: Defined in an importable module. It may run twice for one item, if a worker dies.
        items: Picklable values.
        scheduler: The address of a Dask scheduler, or None to work on this machine.
        processes: How many local workers to use; by default one for each core. If one is enough, the work is done in
            this process.
        progress: Called with the fraction of all the work that is done, and `step`.
        step: The name of the work, for `progress`.

    Yields:
        Each item's index and its result, or the TextureshopError that it raised, in the order in which they finish.

    Raises:
        RuntimeError: The function raised an unexpected error in another process. The message holds its traceback.
    """
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise TextureshopError(f"scheduler is {scheduler!r}, but must be an address such as tcp://HOST:8786.")
    count = min(worker_count(processes), len(items))
    if not items:
        return
    fractions: dict[int, float] = {}  # of the items that are running
    finished: set[int] = set()

    def report(index: int, fraction: float) -> None:
        if index not in finished:
            fractions[index] = max(fraction, fractions.get(index, 0.0))
        progress((len(finished) + sum(fractions.values())) / len(items), step)

    if scheduler is not None:
        events = run_on_cluster(function, items, scheduler)
    elif count > 1:
        events = run_on_processes(function, items, count)
    else:
        events = _run_in_this_process(function, items, report)
    with closing(events):
        for kind, index, value in events:
            if kind == "bug":
                raise RuntimeError(f"A worker failed:\n{value}")
            if kind == "result":
                finished.add(index)
                fractions.pop(index, None)
                yield index, value
            report(index, value if kind == "progress" else 0.0)


def worker_count(wanted: int | None) -> int:
    """Return the number of local workers: `wanted` if it is given, or else one for each core, up to a limit."""
    if wanted is not None and (not isinstance(wanted, int) or wanted < 1):
        raise TextureshopError(f"workers is {wanted!r}, but must be a whole number from 1 up.")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return wanted or min(cores, MAX_DEFAULT_PROCESSES)


def _run_in_this_process(function: Work, items: Sequence[Any], report: Callable[[int, float], None]) -> Events:
    cancellations: list[BaseException] = []

    def report_item(index: int, fraction: float, step: str) -> None:
        try:
            report(index, fraction)
        except BaseException as error:
            cancellations.append(error)
            raise

    for index, item in enumerate(items):
        yield Event("result", index, run_item(function, item, partial(report_item, index), cancellations))
