"""Keeps a preview current: asks the worker when anything changes, and hands on its answers without blocking."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gi.repository import GdkPixbuf, GLib

from ..errors import Refusal
from ..geometry import Rect
from ..protocol import Message
from ..requests import Requests
from .pixbufs import pixbuf_of


@dataclass(frozen=True)
class Frame:
    """One preview. `window` is the part of the picture of this `size` that it shows, or None for all of it.

    It `is_current` if nothing has changed since it was asked for. `panel` names the one that was clicked.
    """

    before: GdkPixbuf.Pixbuf
    after: GdkPixbuf.Pixbuf
    size: tuple[int, int]
    window: Rect | None
    selected: tuple[float, float]
    found: dict[str, Any]
    thumbnails: dict[str, GdkPixbuf.Pixbuf]
    lattice: dict[str, Any] | None
    notes: list[str]
    model_notes: list[str]
    offers: dict[str, str]
    panel: dict[str, Any] | None
    is_current: bool


class LivePreview:
    """`describe` returns the request that the dialog stands for now, or None if it cannot show one yet.

    `on_draft` is given the rough pictures that stand in for a slow frame.
    """

    def __init__(
        self,
        requests: Requests,
        describe: Callable[[], dict[str, Any] | None],
        on_frame: Callable[[Frame], object],
        on_busy: Callable[[str | None, float], object],
        on_problem: Callable[[Refusal], object],
        on_draft: Callable[[Frame], object] = lambda _: None,
    ) -> None:
        self._requests, self._describe = requests, describe
        self._on_frame, self._on_busy, self._on_problem = on_frame, on_busy, on_problem
        self._on_draft = on_draft
        self._sent: dict[int, dict[str, Any]] = {}
        self._latest: dict[str, Any] | None = None
        self._forgotten: set[int] = set()
        self._due = False
        self._answered = False
        self._stopped = False

    def refresh(self) -> None:
        """Ask for a new preview once the current burst of changes is over."""
        if not self._due:
            self._due = True
            GLib.idle_add(self._ask)

    def repeat(self) -> None:
        """Ask for a new preview although the request is the same."""
        self._latest = None
        self.refresh()

    def forget(self) -> None:
        """Ask for a new preview, and show none that is under way: it is of another picture."""
        self._forgotten = set(self._sent)
        self.repeat()

    def stop(self) -> None:
        """Leave the worker's replies to whoever uses it next."""
        self._stopped = True

    def _ask(self) -> None:
        self._due = False
        if self._stopped:
            return
        try:
            request = self._describe()
        except Refusal as problem:
            self._latest = None
            self._on_problem(problem)
            return
        if request is None:
            return
        if request == self._latest:
            if self._answered:
                self._on_busy(None, 0)
            return
        worker = self._requests.worker
        worker.on_reply = lambda: GLib.idle_add(self._collect)
        self._sent[worker.send(**request)] = self._latest = request
        self._answered = False
        self._on_busy("", 0)

    def _collect(self) -> None:
        try:
            while not self._stopped and (reply := self._requests.worker.poll()):
                self._handle(reply)
        except Refusal as problem:  # the worker has gone; the next change starts another
            self._sent.clear()
            self._latest = None
            self._on_problem(problem)

    def _handle(self, reply: Message) -> None:
        if reply["type"] == "progress":
            self._on_busy(reply["step"], reply["fraction"])
            return
        if reply["type"] == "draft":
            frame = self._frame(reply, self._sent[reply["id"]])
            if self._latest is not None and reply["id"] not in self._forgotten:
                self._on_draft(frame)
            return
        request = self._sent.pop(reply["id"])
        if reply["type"] == "done":
            frame, self._answered = self._frame(reply, request), request is self._latest
            if self._latest is not None and reply["id"] not in self._forgotten:
                self._on_frame(frame)
                self._on_busy("" if self._sent or self._due else None, 0)
        elif request is self._latest:
            self._on_problem(self._requests.worker.error(reply))

    def _frame(self, reply: Message, request: dict[str, Any]) -> Frame:
        return Frame(
            self._pixbuf(reply["before"]),
            self._pixbuf(reply["after"]),
            (reply["size"][0], reply["size"][1]),
            Rect(*reply["window"]) if "window" in request["view"] else None,
            (reply["selected"][0], reply["selected"][1]),
            reply["found"],
            {name: self._pixbuf(entry) for name, entry in reply["thumbnails"].items()},
            reply["lattice"] if request is self._latest else None,
            reply.get("notes", []),
            reply.get("model_notes", []),
            reply.get("offers", {}),
            reply.get("panel"),
            request is self._latest and not self._due,
        )

    def _pixbuf(self, entry: Message) -> GdkPixbuf.Pixbuf:
        return pixbuf_of(self._requests.worker.take(entry["file"]), entry["width"], entry["height"])
