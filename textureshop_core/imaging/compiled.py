"""The one way that loops are compiled."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, update_wrapper
from typing import Any

# Inlining spares a kernel that calls another from counting references to each array that it passes.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "forceinline": True}
_starting = threading.RLock()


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
            with _starting:
                if self._compiled is None:
                    self._compiled = _dispatcher_of(self._function)
        return self._compiled


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call and keep the code on disk, or only in memory where no folder can be written."""
    return Kernel(function)


def start_compiler() -> None:
    """Do what the first call of any kernel would. Another thread can, while there is other work to do."""
    with _starting:
        _runtime_ready()


@cache
def _runtime_ready() -> bool:
    """Start only the part of numba that stored code needs, if this release has it where it is looked for."""
    with suppress(ImportError, AttributeError, TypeError):
        from numba.core.registry import cpu_target
        from numba.core.runtime import rtsys

        rtsys.initialize(cpu_target.target_context)
        return True
    return False


class _Unrefreshed:
    """Numba's context, less the refresh that it makes before reading its cache: that loads the whole compiler, and
    SciPy, which takes longer than most tools' kernels run. Compiling still refreshes it."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def refresh(self) -> None:
        pass


def _dispatcher_of(function: Callable[..., Any]) -> Any:
    import numba

    is_ready = _runtime_ready()
    try:
        dispatcher = numba.njit(function, cache=True, **OPTIONS)
    except RuntimeError:
        return numba.njit(function, **OPTIONS)
    if is_ready:
        with suppress(AttributeError):
            load = dispatcher._cache.load_overload
            dispatcher._cache.load_overload = lambda signature, context: load(signature, _Unrefreshed(context))
    return dispatcher
