"""Linking stored machine code into this process, with LLVM and the two C libraries of numba that the code calls."""

import math
import sys
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any

from .calling import NativeFunction
from .store import MachineCode

HELPERS, RUNTIME = "numba._helperlib", "numba.core.runtime._nrt_python"
_engines: list[Any] = []  # each owns the memory of one function's code


@cache
def toolchain() -> tuple[object, ...]:
    """Return what machine code depends on besides its source: the compiler's release and the processor."""
    import llvmlite

    llvm = _start_llvm()
    numba_release = (_numba_folder() / "_version.py").read_bytes()
    features = llvm.get_host_cpu_features().flatten()
    return sys.implementation.cache_tag, numba_release, llvmlite.__version__, llvm.get_process_triple(), features


def link(code: MachineCode) -> NativeFunction | None:
    """Return the code as a function, or None if it needs a symbol that is missing, on which LLVM would abort."""
    llvm, runtime = _start_llvm(), _start_runtime()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)  # which also loads this process's symbols
    if not all(map(llvm.address_of_symbol, code.imports)):
        return None
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    _engines.append(engine)
    return NativeFunction(engine.get_function_address(code.symbol), code.result, runtime._MemInfo)


@cache
def _start_llvm() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm


@cache
def _start_runtime() -> Any:
    """Give LLVM numba's helpers under the names that numba gives them, and return its allocator's module."""
    llvm, helpers, runtime = _start_llvm(), _import_alone(HELPERS), _import_alone(RUNTIME)
    runtime.memsys_use_cpython_allocator()
    for name, address in helpers.c_helpers.items():
        llvm.add_symbol("numba_" + name, address)
        if name.removesuffix("f") in vars(math):  # so that these come from Python's C library, as under numba
            llvm.add_symbol(name, address)
    for name, address in runtime.c_helpers.items():
        llvm.add_symbol(name if name.startswith("_") else "NRT_" + name, address)
    return runtime


def _import_alone(name: str) -> Any:
    """Import one of numba's C extensions, but not the packages that hold it."""
    if name in sys.modules:
        return sys.modules[name]
    spec = PathFinder.find_spec(name, [str(_numba_folder().joinpath(*name.split(".")[1:-1]))])
    if spec is None or spec.loader is None:
        raise ImportError(f"numba has no module {name}.")
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    sys.modules.pop(name, None)  # so that numba's packages, if they are imported later, bind it as usual
    return module


@cache
def _numba_folder() -> Path:
    spec = find_spec("numba")
    if spec is None or spec.origin is None:
        raise ImportError("numba is not installed.")
    return Path(spec.origin).parent
