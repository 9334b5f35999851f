"""Kernels give what their Python gives, and run from stored machine code without numba."""

import gc
import os
import subprocess
import sys
import tracemalloc
from typing import NamedTuple

import numpy as np
import pytest

from textureshop_core.imaging.compiled import kernel
from textureshop_core.jit import compiler
from textureshop_core.jit.notice import NOTICE

native = pytest.mark.skipif(not compiler.knows_convention(), reason="This numba or platform is not yet tested.")

CALLEE = """
from textureshop_core.imaging.compiled import kernel

@kernel
def value():
    return {}
"""
CALLER = """
import numpy as np
from callee import value
from textureshop_core.imaging.compiled import kernel

@kernel
def filled(count):
    values = np.empty(count)
    for index in range(count):
        values[index] = np.exp(value() * (index > 0))
    return values
"""
RUN = "import sys; from caller import filled, np; print(round(np.log(filled(3)).sum()), 'numba' in sys.modules)"


class Grid(NamedTuple):
    values: np.ndarray
    origin: tuple[int, int]


@kernel
def echo(flag, small, single, double, grid):
    return (not flag, small, single), double, grid.values[grid.origin[0], grid.origin[1]], flag


@kernel
def allocate(count):
    return np.ones(count, np.uint8)[::2]


@kernel
def negate(values):
    for index in range(len(values)):
        values[index] = -values[index]
    return values[1:]


@kernel
def conjugate(value):
    return value.conjugate()


def run(folder, before=""):
    """Return the kernel's result, whether numba was imported, and whether the user was told of compiling."""
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-c", before + RUN]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return *done.stdout.split(), done.stderr.count(NOTICE)


@pytest.fixture
def project(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    return tmp_path


@native
def test_a_kernel_is_compiled_once_with_a_notice_and_again_only_if_its_code_is_damaged_or_a_callee_changes(project):
    assert run(project) == ("4", "True", 1)
    assert run(project) == ("4", "False", 0)
    [stored] = project.rglob("*.kernel")
    stored.write_bytes(stored.read_bytes()[:-100])
    assert run(project) == ("4", "True", 1)
    (project / "callee.py").write_text(CALLEE.format(10))
    assert run(project) == ("20", "True", 1)


def test_with_an_untested_release_numba_caches_and_calls_the_kernel_itself(project):
    newer = "import numba; numba.version_info = numba.version_info._replace(short=(99, 0))\n"
    assert run(project, newer) == ("4", "True", 1)
    assert run(project, newer) == ("4", "True", 0)
    assert not any(project.rglob("*.kernel"))


def test_numbers_tuples_and_strided_arrays_pass_both_ways():
    values = np.arange(24, dtype=np.int16).reshape(4, 6)[::-1, ::2]
    for flag in (False, True):
        arguments = flag, np.uint8(200), np.float32(0.25), -1e300, Grid(values, (1, 2))
        assert echo(*arguments) == ((not flag, 200, 0.25), -1e300, 16, flag)


def test_a_kernel_changes_its_argument_and_may_return_part_of_it():
    values = np.arange(4.0)
    assert negate(values).tolist() == [-1, -2, -3]
    assert values.tolist() == [0, -1, -2, -3]
    assert negate(values[:1]).shape == (0,)


def test_a_returned_array_lives_as_long_as_a_view_of_it_and_no_longer():
    allocate(2)
    tracemalloc.start()
    try:
        view = allocate(4_000_000)[1:]
        gc.collect()
        held = tracemalloc.get_traced_memory()[0]
        assert view.sum() == 1_999_999
        del view
        assert held - tracemalloc.get_traced_memory()[0] > 3_900_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("count", "error"), [(2**60, MemoryError), (-1, ValueError)])
def test_a_kernel_s_exception_reaches_its_caller(count, error):
    with pytest.raises(error):
        allocate(count)


def test_other_types_pass_through_numba():
    assert conjugate(1 + 2j) == 1 - 2j
