"""Compiling with numba. Only this module imports it, and only when there is no stored machine code to run."""

import platform
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba import types
from numba.core import event
from numba.extending import intrinsic

from .calling import Layout, UnsupportedType
from .notice import announce_compiling
from .store import MachineCode

# Inlining spares a kernel that calls another from counting references to each array that it passes.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "forceinline": True}
TESTED_RELEASES = (0, 68), (0, 68)  # the oldest and newest. Widen this once tests/jit passes with another.
TESTED_PLATFORMS = ("linux", "x86_64"), ("win32", "AMD64")
IMPORTED_SYMBOL = re.compile(r'^(?:declare [^@\n]*@"?([\w.$]+)|@"?([\w.$]+)"? = external )', re.MULTILINE)


class _Listener(event.Listener):
    def on_start(self, happening: Any) -> None:
        if getattr(happening.data["dispatcher"].py_func, "is_kernel", False):
            announce_compiling()

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _Listener())


def knows_convention() -> bool:
    """Whether this numba, on this platform, is known to call functions as the `calling` module does."""
    oldest, newest = TESTED_RELEASES
    return oldest <= numba.version_info.short <= newest and (sys.platform, platform.machine()) in TESTED_PLATFORMS


def bare_dispatcher(function: Callable[..., Any]) -> Any:
    """Return the function as other kernels call it. It has no wrapper for Python, which is slow to compile."""
    return numba.njit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)


def python_dispatcher(function: Callable[..., Any]) -> Any:
    """Return the function as numba itself calls and caches it."""
    with suppress(RuntimeError):  # numba found no folder for its cache
        return numba.njit(function, cache=True, **OPTIONS)
    return numba.njit(function, **OPTIONS)


def make_intrinsic(definition: Callable[..., Any]) -> Any:
    return intrinsic(definition)


def compile_code(dispatcher: Any, arguments: tuple[Any, ...]) -> MachineCode:
    """Compile a bare dispatcher for arguments of these types. Raise UnsupportedType if its result cannot be read."""
    signature = tuple(map(numba.typeof, arguments))
    dispatcher.compile(signature)
    compiled = dispatcher.overloads[signature]
    _, _, (object_file, _) = compiled.library.serialize_using_object_code()
    names = (function or variable for function, variable in IMPORTED_SYMBOL.findall(compiled.library.get_llvm_str()))
    imports = sorted(name for name in names if not name.startswith("llvm."))
    return MachineCode(compiled.fndesc.llvm_func_name, _layout(compiled.signature.return_type), imports, object_file)


def _layout(kind: Any) -> Layout:
    if isinstance(kind, types.NoneType):
        return None
    if isinstance(kind, types.Integer | types.Float | types.Boolean):
        return str(types.unliteral(kind))
    if isinstance(kind, types.Array) and isinstance(kind.dtype, types.Number | types.Boolean):
        return {"dtype": str(kind.dtype), "ndim": kind.ndim}
    if isinstance(kind, types.Tuple | types.UniTuple):
        return [_layout(each) for each in kind]
    raise UnsupportedType(kind)
