"""Stages: steps of a tool that are repeated only when their arguments change.

    @stage
    def read_shading(garment: Garment, remove_print: bool) -> Shading: ...

While a `Cache` is in use, a stage returns its latest result if it is called with the same arguments again. So a preview
repeats only what a slider touches. A stage must depend on nothing but its arguments, and nobody may change its result.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial, update_wrapper
from typing import Any, Generic, NamedTuple, ParamSpec, TypeVar

import numpy as np

from ..imaging.arrays import Array
from ..imaging.threads import run_in_background

P = ParamSpec("P")
R = TypeVar("R")

UNKEYED = "progress"  # the one keyword argument that does not affect a result
SMALL_ARRAY = 16  # up to this many values, as in a light or a matrix, an array compares by value


class ByContent:
    """Wraps a stage's argument, so that an array that is made anew with the same values counts as the same."""

    def __init__(self, array: Array) -> None:
        self.array = array


class _Entry(NamedTuple):
    arguments: tuple[Any, ...]
    outcome: Future[Any]


class Cache:
    """The latest result of each stage, so its size is bounded however many runs there are."""

    def __init__(self) -> None:
        self._entries: dict[Stage[..., Any], _Entry] = {}
        self._parts: dict[Hashable, Cache] = {}
        self._delegated: dict[Stage[..., Any], Cache] = {}

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Keep here the results of the stages that this thread calls meanwhile."""
        token = _in_use.set(self)
        try:
            yield
        finally:
            _in_use.reset(token)

    def part(self, key: Hashable) -> Cache:
        """Return a cache within this one, for one of several things that go through the same stages."""
        return self._parts.setdefault(key, Cache())

    def delegate(self, stages: Collection[Stage[..., Any]], other: Cache) -> None:
        """Keep the results of these stages in another cache from now on."""
        self._delegated |= dict.fromkeys(stages, other)

    def copy(self) -> Cache:
        """Return a cache for another thread, which shares this one's results."""
        other = Cache()
        other._entries = dict(self._entries)
        other._parts = {key: part.copy() for key, part in self._parts.items()}
        return other

    def _holds(self, stage: Stage[..., Any], arguments: tuple[Any, ...]) -> bool:
        entry = self._delegated.get(stage, self)._entries.get(stage)
        return entry is not None and _same(entry.arguments, arguments)

    def _outcome(self, stage: Stage[..., R], arguments: tuple[Any, ...], run: Callable[[], Future[R]]) -> Future[R]:
        entries = self._delegated.get(stage, self)._entries
        entry = entries.get(stage)
        if entry is None or not _same(entry.arguments, arguments):
            del entry
            entries.pop(stage, None)  # frees its memory before the new result needs it
            entry = entries[stage] = _Entry(arguments, run())
        return entry.outcome


_in_use: ContextVar[Cache | None] = ContextVar("cache", default=None)


class Stage(Generic[P, R]):
    """A function whose latest result is kept in the cache that is in use. Without one, it is a plain function."""

    def __init__(self, function: Callable[P, R]) -> None:
        self.function = function
        update_wrapper(self, function)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        cache = _in_use.get()
        if cache is None:
            return self.function(*args, **kwargs)
        return cache._outcome(self, _key(args, kwargs), lambda: _done(self.function(*args, **kwargs))).result()

    def is_cached(self, *args: P.args, **kwargs: P.kwargs) -> bool:
        """Tell whether a call with these arguments would repeat no work."""
        cache = _in_use.get()
        return cache is not None and cache._holds(self, _key(args, kwargs))

    def start(self, *args: P.args, **kwargs: P.kwargs) -> None:
        """Begin in another thread. A later call with the same arguments waits for that, and raises what it raised."""
        if cache := _in_use.get():
            work = partial(self.function, *args, **kwargs)
            cache._outcome(self, _key(args, kwargs), lambda: run_in_background(copy_context().run, work))


def stage(function: Callable[P, R]) -> Stage[P, R]:
    """Make a function a stage. Arrays, and objects that hold them, compare by identity; all else by value."""
    return Stage(function)


@contextmanager
def separately(key: Hashable) -> Iterator[None]:
    """Keep the results of the stages called meanwhile apart, for one of several things that go through them."""
    with (_in_use.get() or Cache()).part(key).in_use():
        yield


def _key(args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Any, ...]:
    return args, {name: value for name, value in kwargs.items() if name != UNKEYED}


def _done(result: R) -> Future[R]:
    future: Future[R] = Future()
    future.set_result(result)
    return future


def _same(a: Any, b: Any) -> bool:
    if a is b:
        return True
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_same(a[name], b[name]) for name in a)
    if isinstance(a, partial) and isinstance(b, partial):
        return _same((a.func, a.args, a.keywords), (b.func, b.args, b.keywords))
    if isinstance(a, ByContent) and isinstance(b, ByContent):
        return np.array_equal(a.array, b.array)
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        return a.size <= SMALL_ARRAY and a.dtype == b.dtype and np.array_equal(a, b)
    return _is_value(a) and _is_value(b) and bool(a == b)


def _is_value(thing: Any) -> bool:
    try:
        hash(thing)
    except TypeError:  # it holds an array
        return False
    return True
