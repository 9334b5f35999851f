"""Analysing the photo at full size while the user looks at a reduced preview, so that 100% and OK need not wait."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from ..progress import Progress

REST_SECONDS = 0.3  # after a request, before the work goes on: less takes the cores from a slider that is still moving
REPORT_SECONDS = 0.1  # between reports to a request that waits for the work


class Work(NamedTuple):
    """`run` fills a cache. Work on the same `subject` shares its slowest steps, and with equal `settings` all."""

    run: Callable[[Progress], object]
    subject: Hashable
    settings: Hashable


class _Abandoned(Exception):
    """Unwinds work that is of no more use."""


class LookAhead:
    """Does the latest work that was planned, on a thread of its own, whenever no request is being answered.

    The work can pause or stop only when it reports progress.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._planned: Work | None = None
        self._running: Work | None = None
        self._is_abandoned = self._is_awaited = self._is_paused = False
        self._resumes_at = 0.0
        self._reported = 0.0, ""
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def plan(self, work: Work) -> None:
        """Do this next. What is under way goes on if it has the same subject."""
        with self._changed:
            self._planned = work
            self._is_abandoned |= self._running is not None and self._running.subject != work.subject
            self._changed.notify_all()
        if self._thread.ident is None:
            self._thread.start()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave the cores to a request."""
        with self._changed:
            self._is_paused = True
        try:
            yield
        finally:
            with self._changed:
                self._is_paused, self._is_awaited = False, False
                self._resumes_at = time.monotonic() + REST_SECONDS
                self._changed.notify_all()

    def make_way(self, subject: Hashable, settings: Hashable, progress: Progress) -> None:
        """While paused, wait until the cache is free. The work in hand is finished if it is the same, or else ended."""
        with self._changed:
            self._planned, self._is_awaited = None, True
            self._is_abandoned |= self._running is not None and self._running[1:] != (subject, settings)
            self._changed.notify_all()
            while not self._changed.wait_for(lambda: self._running is None, REPORT_SECONDS):
                progress(*self._reported)

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._running, self._is_abandoned, self._reported = None, False, (0.0, "")
                self._changed.notify_all()
                self._wait_for(lambda: self._planned is not None and self._is_quiet())
                work = self._running = self._planned
                self._planned = None
            assert work is not None
            with suppress(Exception):  # a request that needs this work will meet the same fault, and report it
                work.run(self._progress)

    def _progress(self, fraction: float, step: str) -> None:
        with self._changed:
            self._reported = fraction, step
            self._wait_for(lambda: self._is_abandoned or self._is_awaited or self._is_quiet())
            if self._is_abandoned:
                raise _Abandoned

    def _is_quiet(self) -> bool:
        return not self._is_paused and time.monotonic() >= self._resumes_at

    def _wait_for(self, condition: Callable[[], bool]) -> None:
        """Wait for a condition that may come true by a change, or by the end of the rest."""
        while True:
            rest = self._resumes_at - time.monotonic()
            if condition():
                return
            self._changed.wait(rest if rest > 0 else None)
