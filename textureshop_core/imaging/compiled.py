"""The `kernel` decorator, through which every loop is compiled by numba.

Before numba reads compiled code from its cache it refreshes its target context, which imports the whole compiler and
SciPy. That takes longer than most tools' kernels run, and cached code does not need it. No public setting skips it, so
this module does so through numba's internals, but only in releases where that is known to work. With any other release,
or if the internals are not as expected, numba loads the code in its own way, and only start-up is slower.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, update_wrapper
from typing import Any

# Inlining spares a kernel that calls another from counting references to each array that it passes.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "forceinline": True}
# Raise this once the tests pass twice with a newer release: the second run loads the kernels from the cache.
NEWEST_TESTED_NUMBA = (0, 68)
_start_lock = threading.RLock()


class Kernel:
    """A function that numba compiles. Importing numba takes half a second, so that waits until the first call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._compiled = function, None
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return self._dispatcher()(*arguments)

    @property
    def _numba_type_(self) -> Any:
        """Lets one kernel call another."""
        return self._dispatcher()._numba_type_

    def _dispatcher(self) -> Any:
        if self._compiled is None:
            with _start_lock:
                if self._compiled is None:
                    self._compiled = _make_dispatcher(self._function)
        return self._compiled


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on the first call, and cache the code on disk, or only in memory if no folder can be written."""
    return Kernel(function)


def start_compiler() -> None:
    """Import and start numba ahead of the first kernel. Call this on another thread while there is other work to do."""
    with _start_lock:
        _start_runtime()


def _make_dispatcher(function: Callable[..., Any]) -> Any:
    import numba

    can_skip_refresh = _start_runtime()
    try:
        dispatcher = numba.njit(function, cache=True, **OPTIONS)
    except RuntimeError:  # numba found no folder for its cache
        return numba.njit(function, **OPTIONS)
    if can_skip_refresh:
        _skip_refresh_on_load(dispatcher)
    return dispatcher


@cache
def _start_runtime() -> bool:
    """Start the only part of numba that cached code needs. Return False if this release is not known to allow it."""
    import numba

    with suppress(ImportError, AttributeError, TypeError):
        if numba.version_info.short <= NEWEST_TESTED_NUMBA:
            from numba.core.registry import cpu_target
            from numba.core.runtime import rtsys

            rtsys.initialize(cpu_target.target_context)
            return True
    return False


def _skip_refresh_on_load(dispatcher: Any) -> None:
    """Make one dispatcher read its cache without refreshing the context. Compiling still refreshes it."""

    def load_without_refresh(*arguments: Any, **keywords: Any) -> Any:
        try:
            signature, context = arguments
            return load(signature, _ContextWithoutRefresh(context), **keywords)
        except Exception:  # if the shortcut is not the cause, numba's own way raises the error again
            return load(*arguments, **keywords)

    with suppress(AttributeError):
        load = dispatcher._cache.load_overload
        dispatcher._cache.load_overload = load_without_refresh


class _ContextWithoutRefresh:
    """A proxy for numba's target context, whose `refresh` does nothing."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def refresh(self) -> None:
        pass
