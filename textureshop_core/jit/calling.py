"""Calling a compiled function by numba's convention: `status = f(&result, &exception, *flattened arguments)`."""

import ctypes
import pickle
from collections.abc import Callable
from typing import Any

import numpy as np

Layout = Any
"""A result's type, as JSON: None, a NumPy dtype's name, {"dtype": name, "ndim": count}, or a list of layouts."""

SCALARS: dict[type, Any] = {bool: ctypes.c_bool, int: ctypes.c_int64, float: ctypes.c_double} | {
    dtype.type: np.ctypeslib.as_ctypes_type(dtype) for dtype in map(np.dtype, "?bBhHiIlLqQfd")
}
RETURNED, RETURNED_NONE = 0, -2  # statuses; any other is an exception
INT64 = range(-(2**63), 2**63)


class UnsupportedType(Exception):
    """An argument or result that only numba itself can pass."""


class _Exception(ctypes.Structure):
    _fields_ = (("pickled", ctypes.c_void_p), ("size", ctypes.c_int32))


def flatten(values: tuple[Any, ...], words: list[Any]) -> tuple[Any, ...]:
    """Append the C arguments for `values` to `words`, and return a signature that tells apart all that numba does."""
    signature: list[Any] = []
    for value in values:
        kind = type(value)
        if kind is np.ndarray and value.dtype.isnative and value.dtype.kind in "biufc":
            flags = value.flags
            order = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
            signature.append((value.dtype.str, value.ndim, order, flags.writeable))
            # The first two are its owners. With none, the function counts no references to it.
            fields = (0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides)
            words += map(ctypes.c_ssize_t, fields)
        elif kind in SCALARS and (kind is not int or value in INT64):
            signature.append(np.dtype(kind).str)
            words.append(SCALARS[kind](value))
        elif isinstance(value, tuple):
            signature.append((kind.__qualname__, flatten(value, words)))
        else:
            raise UnsupportedType(kind)
    return tuple(signature)


class NativeFunction:
    """Machine code at `address`. `adopt` turns the handle of memory that it allocated into a buffer that frees it."""

    def __init__(self, address: int, result: Layout, adopt: Callable[[int], Any]) -> None:
        self._function = ctypes.CFUNCTYPE(ctypes.c_int32)(address)  # which releases the GIL
        self._layout, self._adopt = result, adopt
        self._result_type = _c_type([result])

    def __call__(self, words: list[Any]) -> Any:
        """Run it on flattened arguments, whose arrays the caller must keep alive."""
        result, exception = self._result_type(), ctypes.POINTER(_Exception)()
        status = self._function(ctypes.byref(result), ctypes.byref(exception), *words)
        if status in (RETURNED, RETURNED_NONE):
            return self._read(self._layout, result.item0)
        if status < 0 or not exception:
            raise RuntimeError(f"A compiled loop failed with status {status}.")
        # A constant of the machine code: the class and arguments of, say, a MemoryError.
        kind, arguments, _ = pickle.loads(ctypes.string_at(exception[0].pickled, exception[0].size))
        raise kind(*(arguments or ()))

    def _read(self, layout: Layout, value: Any) -> Any:
        if isinstance(layout, list):
            return tuple(self._read(each, getattr(value, f"item{index}")) for index, each in enumerate(layout))
        if isinstance(layout, dict):
            return self._read_array(np.dtype(layout["dtype"]), layout["ndim"], list(value))
        return None if layout is None else value

    def _read_array(self, dtype: np.dtype[Any], ndim: int, fields: list[int]) -> Any:
        handle, _, size, _, data = fields[:5]
        shape, strides = tuple(fields[5 : 5 + ndim]), tuple(fields[5 + ndim :])
        memory = self._adopt(handle) if handle else None
        if not size:
            return np.empty(shape, dtype)
        view = np.asarray(
            _Memory(
                {"version": 3, "typestr": dtype.str, "shape": shape, "strides": strides, "data": (data, False)}, memory
            )
        )
        return view if handle else view.copy()  # part of an argument, which may not outlive it


class _Memory:
    """Shows memory to NumPy, and keeps its owner alive for as long as the array."""

    def __init__(self, interface: dict[str, Any], owner: object) -> None:
        self.__array_interface__, self._owner = interface, owner


def _c_type(layout: Layout) -> Any:
    if isinstance(layout, list):
        fields = [(f"item{index}", _c_type(each)) for index, each in enumerate(layout)]
        return type("Tuple", (ctypes.Structure,), {"_fields_": fields})
    if isinstance(layout, dict):
        return ctypes.c_ssize_t * (5 + 2 * layout["ndim"])  # as `flatten` lays an array out
    return ctypes.c_void_p if layout is None else SCALARS[np.dtype(layout).type]
