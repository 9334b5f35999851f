"""The plug-in's end of the worker: starts it, sends requests, and explains its failures."""

from __future__ import annotations

import itertools
import os
import queue
import shutil
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

from . import processes, protocol
from .errors import Refusal, WorkerError
from .logs import with_log
from .protocol import Message

START_SECONDS = 60  # a virus scanner can hold up a first start
STOP_SECONDS = 0.7
KEPT_STDERR = 1 << 16
SIGKILL = 9


class Worker:
    """One worker process. Its replies queue up in the background; `on_reply` is called, on another thread, for each."""

    def __init__(self, python: str, tool: str, logs: Path) -> None:
        self.on_reply: Callable[[], object] = lambda: None
        self._logs = logs
        self._ids = itertools.count(1)
        self._replies: queue.SimpleQueue[Message | str] = queue.SimpleQueue()
        self._stderr = b""
        self._folder: Path | None = None
        self._closed = False
        try:
            self._process = processes.start(python, "textureshop_core.worker", tool)
        except WorkerError as error:
            raise WorkerError(with_log(str(error), "", logs)) from error
        self._stdin = cast(IO[bytes], self._process.stdin)
        self._draining = threading.Thread(target=self._drain_stderr, daemon=True)
        self._draining.start()
        threading.Thread(target=self._read_replies, daemon=True).start()
        try:
            self._folder = Path(self._next(START_SECONDS)["folder"])
        except queue.Empty:
            raise self._failure(f"did not answer within {START_SECONDS} seconds. {processes.REINSTALL}") from None

    def __enter__(self) -> Worker:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def folder(self) -> Path:
        """The private folder for pixels, which goes when the worker does."""
        assert self._folder is not None
        return self._folder

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def alive(self) -> bool:
        return not self._closed and self._process.poll() is None

    def send(self, **request: Any) -> int:
        """Send a request and return its id. If the worker has gone, the next reply says why."""
        number = next(self._ids)
        with suppress(OSError, ValueError):
            self._stdin.write(protocol.encode("run", id=number, **request))
            self._stdin.flush()
        return number

    def poll(self, seconds: float = 0) -> Message | None:
        """Return the next reply, if one has come or comes within this time."""
        try:
            return self._next(seconds)
        except queue.Empty:
            return None

    def run(self, progress: Callable[[float, str], object] = lambda *_: None, **request: Any) -> Message:
        """Send a request and wait for its result."""
        number = self.send(**request)
        while True:
            reply = self._next(None)
            if reply["id"] != number:
                continue
            if reply["type"] == "done":
                return reply
            if reply["type"] == "progress":
                progress(reply["fraction"], reply["step"])
            elif reply["type"] != "draft":
                raise self.error(reply)

    def error(self, reply: Message) -> Refusal:
        """Return the error that a `refused` or `failed` reply stands for."""
        if reply["type"] == "refused":
            return Refusal(reply["message"])
        details = self._stderr.decode(errors="replace") + reply.get("details", "")
        return WorkerError(with_log(reply["message"], details, self._logs))

    def take(self, name: str) -> bytes:
        """Return the contents of a file that the worker wrote, and remove it."""
        path = self.folder / name
        try:
            data = path.read_bytes()
            path.unlink()
        except OSError as error:
            raise self.disk_error(error) from error
        return data

    def disk_error(self, error: OSError) -> Refusal:
        """Explain a failure to use the folder, which a dying worker takes with it."""
        if not self.folder.exists():
            return self._failure("")
        return Refusal(f"Cannot use {self.folder}: {error.strerror}. Check that the disk has free space.")

    def close(self) -> None:
        self._closed = True
        with suppress(OSError):
            self._stdin.close()
        try:
            self._process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _next(self, timeout: float | None) -> Message:
        reply = self._replies.get(timeout=timeout)
        if isinstance(reply, str):
            raise self._failure(reply)
        return reply

    def _failure(self, cause: str) -> WorkerError:
        self.close()
        self._draining.join(1)
        stderr = self._stderr.decode(errors="replace")
        return WorkerError(with_log(f"Textureshop's worker {cause or self._why_ended(stderr)}", stderr, self._logs))

    def _why_ended(self, stderr: str) -> str:
        code = self._process.returncode
        if code == -SIGKILL:
            return "was killed, most often for lack of memory. Close other programs or select less, and try again."
        how = f"crashed (signal {-code})" if code < 0 else f"stopped with code {code}"
        last_words = "".join(stderr.strip().splitlines()[-1:])[-200:].rstrip(".")
        return f"{how}{': ' if last_words else ''}{last_words}. Run Filters > Textureshop > Doctor."

    def _read_replies(self) -> None:
        """Queue each reply, and last a string: why no more can be read, or nothing if the worker simply ended."""
        cause = ""
        with cast(IO[bytes], self._process.stdout) as stdout:
            try:
                while line := stdout.readline(protocol.LONGEST_LINE):
                    self._replies.put(protocol.decode(line))
                    self.on_reply()
            except protocol.ProtocolError as error:
                cause = f"cannot be understood: {error}. {processes.REINSTALL}"
        self._replies.put(cause)
        self.on_reply()

    def _drain_stderr(self) -> None:
        # A pipe that nobody empties would stall the worker; only the end is worth keeping.
        with cast(IO[bytes], self._process.stderr) as stderr:
            while chunk := os.read(stderr.fileno(), KEPT_STDERR):
                self._stderr = (self._stderr + chunk)[-KEPT_STDERR:]
