"""The stage cache of a batch job, which shares work between the jobs of one photo and between those of one fabric."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from ..imaging.arrays import Box
from ..tools.job import Cache

T = TypeVar("T")

FABRIC_STAGES = ("texture", "regular", "fabric")  # the stages of Retexture that do not depend on the photo


class JobCache(Cache):
    """Holds the stages that depend on the photo, and passes the others to `fabric_stages`, which each job sets."""

    def __init__(self) -> None:
        super().__init__()
        self.fabric_stages = Cache()

    def copy(self) -> JobCache:
        """Return a cache for another thread, which shares this one's arrays."""
        other = JobCache()
        other._stages = _copy_stages(self)
        return other

    def get(self, stage: str, key: tuple[Any, ...], compute: Callable[[], T]) -> T:
        if stage in FABRIC_STAGES:
            return self.fabric_stages.get(stage, key, compute)
        return super().get(stage, key, compute)

    def call(self, stage: str, function: Callable[..., T], *arguments: Any) -> T:
        """Keep a result for each strip of a large photo, since the next fabric needs them all again."""
        boxes = [argument for argument in arguments if isinstance(argument, Box)]
        return super().call(f"{stage} {boxes}" if boxes else stage, function, *arguments)


def _copy_stages(cache: Cache) -> dict[str, tuple[tuple[Any, ...], Any]]:
    """Copy nested caches too (a panel's own fabric has one), because two threads must not share a cache."""
    stages = dict(cache._stages)
    for stage, (key, value) in cache._stages.items():
        if isinstance(value, Cache):
            nested = Cache()
            nested._stages = _copy_stages(value)
            stages[stage] = key, nested
    return stages
