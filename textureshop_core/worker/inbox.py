"""The requests that wait their turn. A preview is worth making only until a newer request comes."""

from __future__ import annotations

import threading
import time
from collections import deque

from .protocol import Message

# While a slider moves, requests pour in and each preview may finish, or the picture would never change. Once the
# newest has waited this long the user has stopped, and wants that one.
SETTLED_SECONDS = 0.25


class Inbox:
    def __init__(self) -> None:
        self._waiting: deque[Message] = deque()
        self._changed = threading.Condition()
        self._last_arrival = 0.0

    def put(self, request: Message) -> None:
        with self._changed:
            self._waiting.append(request)
            self._last_arrival = time.monotonic()
            self._changed.notify()

    def take(self) -> tuple[Message, bool]:
        """Wait for the next request. Also tell whether it is a preview that is already stale."""
        with self._changed:
            self._changed.wait_for(lambda: self._waiting)
            request = self._waiting.popleft()
            return request, bool(request.get("view") and self._waiting)

    @property
    def is_empty(self) -> bool:
        return not self._waiting

    def overtakes(self, running: Message, *, is_drafted: bool = False) -> bool:
        """Tell whether to give up the request in hand. One that `is_drafted` has changed the picture already."""
        settled = time.monotonic() - self._last_arrival > SETTLED_SECONDS
        return bool(running.get("view") and self._waiting and (settled or is_drafted))
