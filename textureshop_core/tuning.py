"""Settings for a process that is Textureshop's alone: the command, and the worker."""

import ctypes
import gc
import os
import sys
from contextlib import suppress

M_TRIM_THRESHOLD, M_TOP_PAD, M_MMAP_THRESHOLD = -1, -2, -3  # glibc's names
MEGABYTE = 1 << 20


def tune_process() -> None:
    """Call this before numpy is imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our products are small, and idle BLAS threads spin
    gc.set_threshold(200_000)  # importing numba would set off hundreds of collections
    sys.setswitchinterval(2e-4)  # or a thread that imports numba holds up every array operation for 5 ms
    if sys.platform == "linux":
        # Otherwise every large array is handed back to the system, and the next one is faulted in page by page.
        with suppress(OSError, AttributeError):
            for name, megabytes in ((M_MMAP_THRESHOLD, 32), (M_TRIM_THRESHOLD, 256), (M_TOP_PAD, 16)):
                ctypes.CDLL(None).mallopt(name, megabytes * MEGABYTE)
