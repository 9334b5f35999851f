"""Process-wide performance settings. Only the command and the workers tune the process, never the Python API."""

import ctypes
import gc
import os
import sys
from contextlib import suppress

M_TRIM_THRESHOLD, M_TOP_PAD, M_MMAP_THRESHOLD = -1, -2, -3  # glibc's names
MEGABYTE = 1 << 20
# Higher values keep more freed memory for the next large array, which would otherwise be faulted in page by page.
MALLOC_MEGABYTES = {M_MMAP_THRESHOLD: 32, M_TRIM_THRESHOLD: 256, M_TOP_PAD: 16}
GC_ALLOCATIONS = 200_000  # between collections; at Python's default, importing numba sets off hundreds
SWITCH_SECONDS = 2e-4  # at Python's 5 ms, a thread that imports numba delays each array operation in the others


def tune_process() -> None:
    """Tune BLAS, the garbage collector, thread switching and malloc. Call this before NumPy is imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our products are small, and idle BLAS threads spin
    gc.set_threshold(GC_ALLOCATIONS)
    sys.setswitchinterval(SWITCH_SECONDS)
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # a C library other than glibc may have no mallopt
            for parameter, megabytes in MALLOC_MEGABYTES.items():
                ctypes.CDLL(None).mallopt(parameter, megabytes * MEGABYTE)


def release_freed_memory() -> None:
    """Give the system the heap's free pages, which many freed strips leave between the arrays that are still held."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
