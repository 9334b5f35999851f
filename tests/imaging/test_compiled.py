"""Kernels load quickly from numba's cache, and still load when numba's internals are not as expected."""

import subprocess
import sys

import numba
import pytest

from textureshop_core.imaging import compiled

KERNEL = """
import numpy as np
from textureshop_core.imaging.compiled import kernel

@kernel
def doubled(count):
    values = np.empty(count)
    values[:] = 2
    return values
"""
RUN = """
import sys
from example import doubled
print(doubled(3).sum(), len(doubled._compiled.stats.cache_hits), "numba.np.arraymath" in sys.modules)
"""
CHANGES = {
    "a newer release": "import numba; numba.version_info = numba.version_info._replace(short=(99, 0))",
    "a moved runtime": """
import numba.core.runtime as runtime
original = runtime.rtsys.initialize
def changed(context):
    runtime.rtsys.initialize = original
    raise TypeError
runtime.rtsys.initialize = changed
""",
    "a cache that checks its context": """
from numba.core.base import BaseContext
from numba.core.caching import Cache
original = Cache.load_overload
def changed(self, signature, context):
    assert isinstance(context, BaseContext)
    return original(self, signature, context)
Cache.load_overload = changed
""",
}


def run(folder, change=""):
    """Return the kernel's result, its number of cache hits, and whether the whole compiler was imported."""
    done = subprocess.run([sys.executable, "-c", change + RUN], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.fixture(scope="module")
def cached(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kernel")
    (folder / "example.py").write_text(KERNEL)
    assert run(folder) == ["6.0", "0", "True"]
    return folder


@pytest.mark.skipif(numba.version_info.short > compiled.NEWEST_TESTED_NUMBA, reason="Raise NEWEST_TESTED_NUMBA.")
def test_a_cached_kernel_loads_without_the_compiler(cached):
    assert run(cached) == ["6.0", "1", "False"]


@pytest.mark.parametrize("change", CHANGES)
def test_a_cached_kernel_loads_in_the_usual_way_when_numba_changes(cached, change):
    assert run(cached, CHANGES[change]) == ["6.0", "1", "True"]


def test_a_dispatcher_without_the_expected_cache_is_left_alone():
    compiled._skip_refresh_on_load(object())
