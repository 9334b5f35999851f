"""How much more memory this process can get: the computer's, and that of any container that it runs in."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ..errors import TextureshopError

GIGABYTE = 10**9
LIMIT_VARIABLE = "TEXTURESHOP_MEMORY_GB"
MEMBERSHIPS, CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


class _Controller(NamedTuple):
    """The names that a version of Linux's control groups uses. The `cache` is given up when memory is short."""

    folder: str
    limit: str
    usage: str
    cache: tuple[str, ...]


CGROUP_1 = _Controller(
    "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")
)
CGROUP_2 = _Controller("", "memory.max", "memory.current", ("active_file", "inactive_file"))


def memory_for_job(held: float | None) -> float:
    """Return the bytes, with swap, that a job may take in all. It has `held` so many, or if None the process's."""
    if text := os.environ.get(LIMIT_VARIABLE):
        with suppress(ValueError):
            if float(text) > 0:
                return float(text) * GIGABYTE
        raise TextureshopError(f"{LIMIT_VARIABLE} is {text!r}, but must be a number of gigabytes, such as 6.")
    try:
        return (_memory_in_use() if held is None else held) + min([_free_on_computer(), *_free_in_control_groups()])
    except (OSError, RuntimeError):  # a sandbox may hide the figures
        return math.inf


def _memory_in_use() -> int:
    """Return the bytes that this process holds, or 0 if that cannot be told."""
    import psutil

    with suppress(OSError, psutil.Error):
        return int(psutil.Process().memory_info().rss)
    return 0


def _free_on_computer() -> float:
    import psutil

    memory = psutil.virtual_memory()
    if sys.platform == "darwin":  # it compresses other programs' memory, and makes swap as it is needed
        return float(memory.total)
    return float(memory.available + psutil.swap_memory().free)


def _free_in_control_groups() -> Iterator[float]:
    """Yield the room under each limit of the process's control group, and of the groups that hold it."""
    for line in MEMBERSHIPS.read_text(encoding="utf-8").splitlines() if MEMBERSHIPS.exists() else ():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            names, group = CGROUP_1 if controllers else CGROUP_2, PurePosixPath(path.lstrip("/"))
            for part in (group, *group.parents):
                with suppress(OSError, ValueError):  # no such group is visible, or its limit is "max"
                    yield _free_in_group(CGROUPS / names.folder / part, names)


def _free_in_group(folder: Path, names: _Controller) -> float:
    limit, usage = (int((folder / name).read_bytes()) for name in (names.limit, names.usage))
    counts = dict(line.split() for line in (folder / "memory.stat").read_text(encoding="ascii").splitlines())
    return limit - usage + sum(int(counts.get(name, 0)) for name in names.cache)
