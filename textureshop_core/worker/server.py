"""The worker's life: its pipes, its folder, and its end. Nothing heavy is imported until it has said `ready`."""

from __future__ import annotations

import faulthandler
import os
import shutil
import signal
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NoReturn

from ..errors import TextureshopError, quote_path
from ..jit.notice import on_compiling
from ..tuning import tune_process
from . import protocol
from .inbox import Inbox

OUT_OF_MEMORY = "Textureshop's worker ran out of memory. Close other programs or select less, and try again."
COMPILING = "Compiling for this computer (only once)"


class _Overtaken(Exception):
    """Unwinds a preview that nobody wants any more."""


def serve(tool: str = "") -> NoReturn:
    """Answer requests until the input closes, which it does however the plug-in ends. `tool` is loaded ahead."""
    faulthandler.enable()
    tune_process()
    requests, replies = _private_pipes()
    folder = Path(tempfile.mkdtemp(prefix="textureshop-"))
    signal.signal(signal.SIGTERM, lambda *_: _leave(folder, 1))

    def say(kind: str, **fields: Any) -> None:
        replies.write(protocol.encode(kind, **fields))
        replies.flush()

    try:
        inbox = Inbox()
        threading.Thread(target=_listen, args=(requests, inbox, folder), daemon=True).start()
        say("ready", folder=str(folder))

        from .session import Session

        session = Session(folder)
        if inbox.is_empty:  # GIMP is still reading pixels. Otherwise a draft may be due first
            session.load_ahead(tool)
        while True:
            request, is_stale = inbox.take()
            if is_stale:
                say("dropped", id=request["id"])
            else:
                _answer(request, session.run, inbox, say)
    except BaseException:
        traceback.print_exc()
    finally:
        _leave(folder, 1)


def _private_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes off the standard streams, where a library that prints or reads would disturb them."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies


def _listen(requests: IO[bytes], inbox: Inbox, folder: Path) -> None:
    code = 1
    try:
        while line := requests.readline(protocol.LONGEST_LINE):
            request = protocol.decode(line)
            if request["type"] != "run":
                raise protocol.ProtocolError(f"{request['type']} is not a request")
            inbox.put(request)
        code = 0
    except protocol.ProtocolError as error:
        print(error, file=sys.stderr, flush=True)
    finally:
        _leave(folder, code)


def _answer(
    request: protocol.Message, run: Callable[..., protocol.Message], inbox: Inbox, say: Callable[..., None]
) -> None:
    number, is_drafted, done = request["id"], False, 0.0

    def progress(fraction: float, step: str) -> None:
        nonlocal done
        if inbox.overtakes(request, is_drafted=is_drafted):
            raise _Overtaken
        done = float(fraction)
        say("progress", id=number, fraction=done, step=step)

    def send_draft(fields: protocol.Message) -> None:
        nonlocal is_drafted
        is_drafted = True
        say("draft", id=number, **fields)

    on_compiling(lambda: say("progress", id=number, fraction=done, step=COMPILING))
    try:
        say("done", id=number, **run(request, progress, send_draft))
    except _Overtaken:
        say("dropped", id=number)
    except TextureshopError as error:
        say("refused", id=number, message=str(error))
    except Exception as error:
        say("failed", id=number, message=_cause(error), details=traceback.format_exc())
    finally:
        on_compiling(lambda: None)  # between requests, nobody is waiting


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError) or "Insufficient memory" in str(error):  # the latter is OpenCV's
        return OUT_OF_MEMORY
    if isinstance(error, OSError):
        where = f" at {quote_path(error.filename)}" if error.filename else ""
        reason = error.strerror or error
        return f"Textureshop's worker could not use the disk{where}: {reason}. Check that there is free space."
    summary = traceback.format_exception_only(error)[-1].strip()[:300]
    return f"Textureshop's worker met a fault of its own: {summary}"


def _leave(folder: Path, code: int) -> NoReturn:
    """End at once, from any thread: the main one may be deep in compiled code."""
    for _ in range(3):  # it may also be adding a file
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(code)
