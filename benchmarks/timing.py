"""Timing whole processes, on Linux or macOS. G is `gmic` growing a 256 px swatch to 1024 px."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

from PIL import Image as Pillow

from textureshop_core import samples

COMMAND = [sys.executable, "-m", "textureshop_core"]


def measured(command: list[str], folder: Path, runs: int = 3) -> tuple[float, float]:
    """Return the median seconds and gigabytes. Each run starts without `folder/out`."""
    times, peaks = [], []
    for _ in range(runs):
        shutil.rmtree(folder / "out", ignore_errors=True)
        start = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            sys.exit(f"{' '.join(command)} failed.")
        times.append(time.perf_counter() - start)
        peaks.append(usage.ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20))
    return statistics.median(times), statistics.median(peaks)


def yardstick(folder: Path) -> float:
    """Print and return G, in seconds."""
    Pillow.fromarray(samples.floral()).save(folder / "floral.png")
    seconds, _ = measured(
        ["gmic", "-v", "-1", "floral.png", "syntexturize_matchpatch", "1024,1024", "-o", "g.jpg"], folder
    )
    print(f"G = {seconds:.2f} s", flush=True)
    return seconds
