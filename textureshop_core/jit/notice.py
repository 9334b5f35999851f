"""Telling the user that the wait is for the compiler, and comes only once."""

from collections.abc import Callable
from functools import cache

NOTICE = "Compiling for this computer. This is needed only once; `textureshop demo` does it for every tool."


@cache
def _log_once() -> None:
    import logging

    logging.getLogger("textureshop").warning("textureshop: %s", NOTICE)  # by default, a line on standard error


_announce: Callable[[], object] = _log_once


def announce_compiling() -> None:
    _announce()


def on_compiling(announce: Callable[[], object]) -> None:
    """Call `announce`, on any thread, each time that a kernel starts to compile, in place of logging the notice."""
    global _announce
    _announce = announce
