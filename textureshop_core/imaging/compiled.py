"""The `kernel` decorator, through which every loop is compiled. The `jit` package says how."""

import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any

from ..jit.calling import NativeFunction, UnsupportedType, flatten
from ..jit.linker import link, toolchain
from ..jit.store import Entry, digest, read_code, write_code

_loading = threading.RLock()


class Intrinsic:
    """The definition of one of numba's intrinsics, which waits until a kernel that uses it is compiled."""

    def __init__(self, definition: Callable[..., Any]) -> None:
        self.function = definition


class Kernel:
    """A function that is compiled for each combination of argument types, when it is first called with them."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._loaded: dict[tuple[Any, ...], NativeFunction | None] = {}
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        words: list[Any] = []
        try:
            signature = flatten(arguments, words)
        except UnsupportedType:
            return self._call_through_numba(arguments)
        if signature not in self._loaded:
            with _loading:
                if signature not in self._loaded:
                    self._loaded[signature] = self._load(signature, arguments)
        native = self._loaded[signature]
        return native(words) if native else self._call_through_numba(arguments)

    @property
    def _numba_type_(self) -> Any:
        """Lets one kernel call another."""
        return self._bare_dispatcher._numba_type_

    def _load(self, signature: tuple[Any, ...], arguments: tuple[Any, ...]) -> NativeFunction | None:
        """Read or compile the machine code, and link it. Return None if numba has to make the call."""
        entry = Entry(_source(self.function), self.function.__name__, self._version, repr(signature))
        if (code := read_code(entry)) is None:
            from ..jit import compiler

            if not compiler.knows_convention() or len(arguments) != self.function.__code__.co_argcount:
                return None
            try:
                code = compiler.compile_code(self._bare_dispatcher, arguments)
            except UnsupportedType:
                return None
            write_code(entry, code)
        return link(code)

    def _call_through_numba(self, arguments: tuple[Any, ...]) -> Any:
        with _loading:
            dispatcher = self._python_dispatcher
        return dispatcher(*arguments)

    @cached_property
    def _version(self) -> str:
        return digest(toolchain(), *_dependencies(self.function))

    @cached_property
    def _bare_dispatcher(self) -> Any:
        from ..jit import compiler

        return compiler.bare_dispatcher(self._with_intrinsics())

    @cached_property
    def _python_dispatcher(self) -> Any:
        from ..jit import compiler

        return compiler.python_dispatcher(self._with_intrinsics())

    def _with_intrinsics(self) -> Callable[..., Any]:
        """Return a copy of the function that sees numba's own intrinsics in place of their definitions."""
        from ..jit import compiler

        function = self.function
        made = {
            name: compiler.make_intrinsic(value.function)
            for name, value in _globals_used(function).items()
            if isinstance(value, Intrinsic)
        }
        copy = FunctionType(function.__code__, function.__globals__ | made, argdefs=function.__defaults__)
        vars(copy)["is_kernel"] = True
        return copy


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on the first call, and keep the code on disk, or only in memory if no folder can be written.

    A kernel starts quickest if it takes and returns only arrays, real numbers and tuples of those. It should not return
    a view of an argument, which its caller may get as a copy.
    """
    return Kernel(function)


def intrinsic(definition: Callable[..., Any]) -> Any:
    """Do as `numba.extending.intrinsic` does, without importing numba. Kernels must use the result by its own name."""
    return Intrinsic(definition)


def preload_llvm() -> None:
    """Load LLVM ahead of the first kernel. Call this on another thread while there is other work to do."""
    with _loading, suppress(ImportError):
        toolchain()


def _globals_used(function: Callable[..., Any]) -> dict[str, Any]:
    return {name: function.__globals__[name] for name in function.__code__.co_names if name in function.__globals__}


def _dependencies(function: Callable[..., Any]) -> Iterator[object]:
    """Yield what is compiled into a function: its file, the constants that it imports, and the same of its callees."""
    yield _source_digest(_source(function))
    for value in _globals_used(function).values():
        if isinstance(value, Kernel | Intrinsic) and value.function is not function:
            yield from _dependencies(value.function)
        elif isinstance(value, int | float | tuple):
            yield value


def _source(function: Callable[..., Any]) -> Path:
    return Path(function.__globals__["__file__"])


@cache
def _source_digest(path: Path) -> str:
    return digest(path.read_bytes())
