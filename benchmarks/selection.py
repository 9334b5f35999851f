"""How quickly clicks select a garment.

    python -m benchmarks.selection

Each size runs in a new process. The first click is timed from before the imports, so it includes loading the model
and encoding the photo, but not reading the photo's file. Every click includes drawing the selection at a preview's
size. With TEXTURESHOP_NO_MODELS=1 it measures the built-in method.
"""

import argparse
import statistics
import subprocess
import sys
import time
from collections.abc import Callable

SIZES = {"0.8 MP": (900, 900), "12 MP": (3464, 3464)}
VIEW = (500, 500)  # about the dialog's, at the size at which it opens
# On the sample portrait, as shares of its width and height: the suit, and things on and beside it.
ADDED = [(0.18, 0.65), (0.65, 0.58), (0.12, 0.85), (0.33, 0.75), (0.42, 0.47), (0.4, 0.65)]
REMOVED = [(0.1, 0.7), (0.3, 0.88), (0.68, 0.64)]


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure(name: str) -> None:
    start = time.perf_counter()
    from textureshop_core import samples
    from textureshop_core.imaging.colour import as_rgba, to_linear
    from textureshop_core.imaging.resample import resize
    from textureshop_core.selection.garment import encode_photo, propose_garment, select_at

    importing = time.perf_counter() - start
    height, width = SIZES[name]
    photo = resize(as_rgba(to_linear(samples.photo())), (height, width))
    added, removed = ([(x * width, y * height) for x, y in points] for points in (ADDED, REMOVED))

    start = time.perf_counter()
    features = encode_photo(photo)
    selection = select_at(features, added[:1])
    selection.coverage(VIEW)
    print(f"{name}\n  first click      {importing + time.perf_counter() - start:5.2f} s   (target: 5 s)")

    def click(count: int) -> float:
        at, not_at = added[:count], removed[: max(0, count - len(added))]
        return 1000 * seconds(lambda: select_at(features, at, not_at).coverage(VIEW))

    times = [click(count) for count in range(2, len(added) + len(removed) + 1)]
    print(f"  later clicks     {statistics.median(times):5.0f} ms median, {max(times):.0f} ms worst   (target: 200 ms)")
    print(f"  proposal         {seconds(lambda: propose_garment(features)):5.2f} s once the photo is encoded")
    print(f"  full-size mask   {seconds(lambda: selection.coverage(features.shape)):5.2f} s")
    for note in features.notes:
        print(f"  {note}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", choices=SIZES, help="measure only this size, in this process")
    if size := parser.parse_args().size:
        measure(size)
    else:
        for name in SIZES:
            subprocess.run([sys.executable, "-m", "benchmarks.selection", "--size", name], check=True)


if __name__ == "__main__":
    main()
