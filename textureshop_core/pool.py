"""Running one function over many items, on local processes or on a Dask cluster."""

import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
import uuid
from collections import Counter, deque
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from queue import Empty, SimpleQueue
from typing import IO, Any, TypeVar

from .errors import TextureshopError
from .progress import Progress, silent
from .tuning import tune_process

T = TypeVar("T")
R = TypeVar("R")
Work = Callable[[Any, Progress], Any]
Event = tuple[str, int, Any]  # an item's "part" done so far, its "result" or a "bug"; or a "tick" of the clock

TICK = 0.2  # seconds between chances to cancel
TRIES = 3  # an item that has taken this many workers down with it is given up
WAIT_FOR_SCHEDULER, WAIT_FOR_WORKERS = 10.0, 60.0  # seconds; workers may be restarting, or still in a queue
MOST_PROCESSES = 8  # unless more are asked for: each holds a photo and its analysis in memory
KILLED = "Every process that worked on it was killed, perhaps for want of memory. Use fewer workers, or reduce it."


def run_all(
    function: Callable[[T, Progress], R], items: Sequence[T], *, scheduler: str | None = None,
    processes: int | None = None, progress: Progress = silent, step: str = "Working",
) -> Generator[tuple[int, R | TextureshopError], None, None]:
    """Yield each item's index and `function(item, progress)`, in the order in which they finish.

    The function is defined in an importable module, and may be run twice: the item of a worker that dies goes to
    another. A TextureshopError that it raises is yielded as the result. The workers stop when `progress` raises or
    the generator is closed. Work for one local process is done in this one.
    """
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise TextureshopError(f"scheduler is {scheduler!r}, but must be an address such as tcp://HOST:8786.")
    count = min(worker_count(processes), len(items))
    parts: dict[int, float] = {}
    finished: set[int] = set()

    def report(index: int, fraction: float) -> None:
        if index not in finished:
            parts[index] = max(fraction, parts.get(index, 0.0))
        progress((len(finished) + sum(parts.values())) / len(items), step)

    if not items:
        return
    if scheduler is None and count == 1:
        cancelled: list[BaseException] = []

        def direct(fraction: float, _: str) -> None:
            try:
                report(len(finished), fraction)
            except BaseException as error:
                cancelled.append(error)
                raise

        events: Generator[Event, None, None] = (
            ("result", index, _attempt(function, item, direct, cancelled)) for index, item in enumerate(items)
        )
    else:
        events = _on_processes(function, items, count) if scheduler is None else _on_cluster(function, items, scheduler)
    with closing(events):
        for kind, index, value in events:
            if kind == "bug":
                raise RuntimeError(f"A worker failed:\n{value}")
            if kind == "result":
                finished.add(index)
                parts.pop(index, None)
                yield index, value
            report(index, value if kind == "part" else 0.0)


def worker_count(wanted: int | None) -> int:
    if wanted is not None and (not isinstance(wanted, int) or wanted < 1):
        raise TextureshopError(f"workers is {wanted!r}, but must be a whole number from 1 up.")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return wanted or min(cores, MOST_PROCESSES)


def _attempt(function: Work, item: Any, progress: Progress, cancelled: Sequence[BaseException] = ()) -> Any:
    try:
        return function(item, progress)
    except TextureshopError as error:
        if cancelled:
            raise
        return TextureshopError(str(error))  # without its traceback, which would keep the item's arrays alive
    except MemoryError:
        return TextureshopError("There is not enough memory for it. Use fewer workers, or reduce it.")


def _on_processes(function: Work, items: Sequence[Any], count: int) -> Generator[Event, None, None]:
    """Not multiprocessing: that runs the user's script again in each worker, and one death breaks its whole pool."""
    inbox: SimpleQueue[tuple[subprocess.Popen[bytes], str, Any]] = SimpleQueue()
    waiting, deaths = deque(range(len(items))), Counter[int]()
    busy: dict[subprocess.Popen[bytes], int] = {}
    started: list[subprocess.Popen[bytes]] = []

    def listen(worker: Any) -> None:
        with worker.stdout, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                inbox.put((worker, *pickle.load(worker.stdout)))
        inbox.put((worker, "death", None))

    def start() -> subprocess.Popen[bytes]:
        started.append(subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True,  # Ctrl-C is for the parent
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ))
        threading.Thread(target=listen, args=(started[-1],), daemon=True).start()
        return started[-1]

    def feed(worker: Any) -> None:
        busy[worker] = waiting.popleft()
        with suppress(OSError):  # its listener reports the death
            _send(worker.stdin, pickle.dumps((function, items[busy[worker]])))

    try:
        while waiting or busy:
            for fresh in [start() for _ in range(min(count - len(busy), len(waiting)))]:
                feed(fresh)
            try:
                worker, kind, value = inbox.get(timeout=TICK)
            except Empty:
                yield "tick", -1, None
                continue
            if worker not in busy:
                continue
            index = busy[worker] if kind == "part" else busy.pop(worker)
            if kind == "death":
                deaths[index] += 1
                if deaths[index] < TRIES:
                    waiting.appendleft(index)
                    continue
                kind, value = "result", TextureshopError(KILLED)
            elif kind == "result":
                feed(worker) if waiting else worker.kill()
            yield kind, index, value
    finally:
        for worker in started:
            worker.kill()
            with suppress(OSError):
                worker.stdin.close()  # type: ignore[union-attr]
            worker.wait()


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _serve() -> None:
    """Be a local worker, until the parent's pipe closes."""
    tune_process()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever a library prints stays out of the replies
    inbox: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                inbox.put(pickle.load(requests))
        os._exit(0)

    def reply(kind: str, value: Any) -> None:
        try:
            _send(replies, (kind, value))
        except BrokenPipeError:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            function, item = pickle.loads(inbox.get())
            reply("result", _attempt(function, item, lambda fraction, _: reply("part", fraction)))
        except Exception:
            reply("bug", traceback.format_exc())


def _on_cluster(function: Work, items: Sequence[Any], address: str) -> Generator[Event, None, None]:
    try:
        import distributed
    except ImportError:
        raise TextureshopError(
            f'A scheduler needs the extra "cluster" (Dask). Install it: "{sys.executable}" -m pip install distributed'
        ) from None
    try:
        client = distributed.Client(address, timeout=WAIT_FOR_SCHEDULER, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise TextureshopError(
            f"No Dask scheduler answers at {address!r}. Start one with `dask scheduler`, and give the address that it "
            "prints, such as tcp://HOST:8786."
        ) from error
    inbox: SimpleQueue[Event] = SimpleQueue()
    run = f"textureshop-{uuid.uuid4().hex}"
    with closing(client):  # the scheduler drops the tasks of a client that has gone
        client.subscribe_topic(run, lambda event: inbox.put(("part", event[1][0], event[1][1])))
        futures = {}
        for index, item in enumerate(items):
            # As bytes, since Dask would look inside an item for tasks and keys of its own.
            futures[index] = client.submit(_task, pickle.dumps((function, item)), run, index, key=f"{run}-{index}")
            futures[index].add_done_callback(lambda _, index=index: inbox.put(("result", index, None)))
        staffed = time.monotonic()
        while futures:
            try:
                kind, index, value = inbox.get(timeout=TICK)
                if kind == "result":
                    kind, value = futures.pop(index).result()
                yield kind, index, value
            except Empty:
                if client.status == "running" and client.nthreads():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > WAIT_FOR_WORKERS:
                    raise TextureshopError(f"The cluster has no workers. Start some: dask worker {address}") from None
                yield "tick", -1, None
            except distributed.KilledWorker:
                yield "result", index, TextureshopError(KILLED)
            except (distributed.CancelledError, OSError, ImportError, RuntimeError) as error:
                raise TextureshopError(
                    f"The cluster at {address!r} gave up ({error}). Check that its scheduler runs, and that the "
                    "scheduler and all workers have this version of Textureshop."
                ) from error


def _task(packed: bytes, run: str, index: int) -> tuple[str, Any]:
    from distributed import get_worker

    worker, told = get_worker(), 0.0

    def report(fraction: float, _: str) -> None:
        nonlocal told
        if getattr(worker.state.tasks.get(f"{run}-{index}"), "state", None) == "cancelled":
            raise InterruptedError  # Dask cannot stop a thread
        if time.monotonic() - told > TICK:
            told = time.monotonic()
            worker.log_event(run, (index, float(fraction)))

    function, item = pickle.loads(packed)
    try:
        return "result", _attempt(function, item, report)
    except Exception:
        return "bug", traceback.format_exc()
