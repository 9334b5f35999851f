"""Local worker processes, which exchange pickles with their parent over their standard streams."""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any, cast

from ..errors import TextureshopError
from ..tuning import tune_process
from .events import KILLED, TICK_SECONDS, Event, Events, Work, run_item

MAX_ATTEMPTS = 3  # an item is given up once this many workers have died on it


class _Worker:
    """A process whose messages arrive in `inbox` as (worker, kind, value). The last is of the kind "death"."""

    def __init__(self, inbox: SimpleQueue[tuple["_Worker", Any, Any]]) -> None:
        self._inbox = inbox
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the parent
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._requests = cast(IO[bytes], self._process.stdin)
        threading.Thread(target=self._listen, daemon=True).start()

    def submit(self, function: Work, item: Any) -> None:
        # Pickled twice, so that the worker can report an item that fails to load, and still read the next.
        with suppress(OSError):  # `_listen` reports the death
            _send(self._requests, pickle.dumps((function, item)))

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        with suppress(OSError):
            self._requests.close()
        self._process.wait()

    def _listen(self) -> None:
        with cast(IO[bytes], self._process.stdout) as replies, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                kind, value = pickle.load(replies)
                self._inbox.put((self, kind, value))
        self._inbox.put((self, "death", None))


def run_on_processes(function: Work, items: Sequence[Any], count: int) -> Events:
    """Run the items on `count` processes, replacing any that die. Closing the generator kills them all."""
    inbox: SimpleQueue[tuple[_Worker, Any, Any]] = SimpleQueue()
    waiting, deaths = deque(range(len(items))), Counter[int]()
    busy: dict[_Worker, int] = {}
    started: list[_Worker] = []

    def submit_next(worker: _Worker) -> None:
        busy[worker] = waiting.popleft()
        worker.submit(function, items[busy[worker]])

    try:
        while waiting or busy:
            # Start them all first: a large item fills the pipe, and so waits until its worker has started.
            first_new = len(started)
            started.extend(_Worker(inbox) for _ in range(min(count - len(busy), len(waiting))))
            for worker in started[first_new:]:
                submit_next(worker)
            try:
                worker, kind, value = inbox.get(timeout=TICK_SECONDS)
            except Empty:
                yield Event("tick")
                continue
            if worker not in busy:
                continue
            index = busy[worker] if kind == "progress" else busy.pop(worker)
            if kind == "death":
                deaths[index] += 1
                if deaths[index] < MAX_ATTEMPTS:
                    waiting.appendleft(index)
                    continue
                kind, value = "result", TextureshopError(KILLED)
            elif kind == "result" and waiting:
                submit_next(worker)
            elif kind == "result":
                worker.kill()  # frees its memory for the others
            yield Event(kind, index, value)
    finally:
        for worker in started:
            worker.close()


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _serve() -> None:
    """Run items in a worker process, until the parent's pipe closes."""
    tune_process()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever a library prints stays out of the replies
    inbox: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                inbox.put(pickle.load(requests))
        os._exit(0)  # the parent has gone, so stop even in the middle of an item

    def reply(kind: str, value: Any) -> None:
        try:
            _send(replies, (kind, value))
        except BrokenPipeError:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            function, item = pickle.loads(inbox.get())
            reply("result", run_item(function, item, lambda fraction, _: reply("progress", fraction)))
        except Exception:
            reply("bug", traceback.format_exc())
