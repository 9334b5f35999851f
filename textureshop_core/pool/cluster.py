"""Workers on a Dask cluster."""

import pickle
import sys
import time
import traceback
import uuid
from collections.abc import Sequence
from contextlib import closing
from queue import Empty, SimpleQueue
from typing import Any

from ..errors import TextureshopError
from .events import KILLED, TICK_SECONDS, Event, Events, Work, run_item

WAIT_FOR_SCHEDULER, WAIT_FOR_WORKERS = 10.0, 60.0  # seconds; workers may be restarting, or still in a queue


def run_on_cluster(function: Work, items: Sequence[Any], address: str) -> Events:
    """Run the items through the scheduler at `address`. Closing the generator cancels those that are left."""
    inbox: SimpleQueue[Event] = SimpleQueue()
    run_id = f"textureshop-{uuid.uuid4().hex}"
    with closing(_connect(address)) as client:  # the scheduler drops the tasks of a client that has gone
        client.subscribe_topic(run_id, lambda event: inbox.put(Event("progress", *event[1])))
        futures = {}
        for index, item in enumerate(items):
            # As bytes, since Dask would look inside an item for tasks and keys of its own.
            packed = pickle.dumps((function, item))
            futures[index] = client.submit(_run_task, packed, run_id, index, key=f"{run_id}-{index}")
            futures[index].add_done_callback(lambda _, index=index: inbox.put(Event("result", index)))
        yield from _collect_events(client, futures, inbox, address)


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise TextureshopError(
            f'A scheduler needs the extra "cluster" (Dask). Install it: "{sys.executable}" -m pip install distributed'
        ) from None
    try:
        return distributed.Client(address, timeout=WAIT_FOR_SCHEDULER, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise TextureshopError(
            f"No Dask scheduler answers at {address!r}. Start one with `dask scheduler`, and give the address that it "
            "prints, such as tcp://HOST:8786."
        ) from error


def _collect_events(client: Any, futures: dict[int, Any], inbox: SimpleQueue[Event], address: str) -> Events:
    """Yield events until every future is done. A result in the `inbox` only says which future to read."""
    import distributed

    workers_last_seen = time.monotonic()
    while futures:
        try:
            event = inbox.get(timeout=TICK_SECONDS)
            yield Event(*futures.pop(event.position).result()) if event.kind == "result" else event
        except Empty:
            if client.status == "running" and client.nthreads():
                workers_last_seen = time.monotonic()
            elif time.monotonic() - workers_last_seen > WAIT_FOR_WORKERS:
                raise TextureshopError(f"The cluster has no workers. Start some: dask worker {address}") from None
            yield Event("tick")
        except distributed.KilledWorker:
            yield Event("result", event.position, TextureshopError(KILLED))
        except (distributed.CancelledError, OSError, ImportError, RuntimeError) as error:
            raise TextureshopError(
                f"The cluster at {address!r} gave up ({error}). Check that its scheduler runs, and that the "
                "scheduler and all workers have this version of Textureshop."
            ) from error


def _run_task(packed: bytes, run_id: str, index: int) -> tuple[str, int, Any]:
    """Run one item on a Dask worker, and return the fields of its last event."""
    from distributed import get_worker

    worker, last_report = get_worker(), 0.0

    def report(fraction: float, _: str) -> None:
        nonlocal last_report
        if getattr(worker.state.tasks.get(f"{run_id}-{index}"), "state", None) == "cancelled":
            raise InterruptedError  # Dask cannot stop a thread
        if time.monotonic() - last_report > TICK_SECONDS:
            last_report = time.monotonic()
            worker.log_event(run_id, (index, float(fraction)))

    function, item = pickle.loads(packed)
    try:
        return "result", index, run_item(function, item, report)
    except Exception:
        return "bug", index, traceback.format_exc()
