"""How quickly previews come, and whether the worker's memory stays flat.

    python -m benchmarks.preview [--previews 500]

It drives a real worker through the plug-in's client, as the dialog does. Each time is given to the first picture, which
may be a draft, and to the finished one. The first preview is timed from the start of the worker and includes writing
the pixels to its folder; it leaves out GIMP handing them over and GTK drawing. Memory and idleness are read from /proc,
so this runs on Linux only.
"""

import argparse
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from gimp_plugins.client import Worker
from textureshop_core import samples

SIZES = {"0.8 MP": (768, 1024), "12 MP": (3000, 4000)}
BYTES = {"kind": "pixels", "type": "u8", "encoding": "srgb"}
VIEW = {"fit": [570, 500]}  # the dialog's, at the size at which it opens
SETTINGS = {"method": "wrap", "refine_edges": True}  # the dialog turns the second on
IDLE_SECONDS = 0.6  # longer than the worker's rest after a request
PATIENCE = 600  # seconds


def scene(width: int, height: int) -> dict[str, np.ndarray]:
    """Return the sample garment, enlarged until it fills the frame."""
    mask = samples.mask()
    x, y, w, h = cv2.boundingRect(mask)
    photo, mask = (cv2.resize(each[y : y + h, x : x + w], (width, height)) for each in (samples.photo(), mask))
    return {"photo": cv2.cvtColor(photo, cv2.COLOR_RGB2RGBA), "mask": mask[..., None]}


class Wait(NamedTuple):
    """The seconds until the `first` picture's pixels were in hand, and until the `finished` one's were."""

    first: float
    finished: float

    def __str__(self) -> str:
        return f"{1000 * self.first:6.0f} {1000 * self.finished:9.0f}"


class Dialog:
    def __init__(self, worker: Worker, pictures: dict[str, np.ndarray]) -> None:
        self.worker = worker
        self.inputs: dict[str, object] = {"texture": {"kind": "sample"}}
        for name, values in pictures.items():
            values.tofile(worker.folder / name)
            self.inputs[name] = {**BYTES, "file": name, "shape": values.shape}

    def preview(self, view: dict[str, list[int]] = VIEW, since: float | None = None, **settings: object) -> Wait:
        start, times = since or time.perf_counter(), []
        self.worker.send(
            tool="retexture", inputs=self.inputs, settings=SETTINGS | settings, extras=[], view=view | {"live": True}
        )
        while True:
            reply = self.worker.poll(PATIENCE)
            assert reply is not None, "The worker does not answer."
            if reply["type"] in ("draft", "done"):
                for picture in (reply["before"], reply["after"], *reply["thumbnails"].values()):
                    self.worker.take(picture["file"])
                times.append(time.perf_counter() - start)
                if reply["type"] == "done":
                    return Wait(times[0], times[-1])
            elif reply["type"] != "progress":
                raise self.worker.error(reply)

    def slide(self, option: str, values: list[object], **fixed: object) -> str:
        waits = [self.preview(**{option: value}, **fixed) for value in values]
        return f"{Wait(*map(statistics.median, zip(*waits, strict=True)))}   worst {1000 * max(waits).first:.0f}"

    def rest(self) -> float:
        """Wait until the worker has nothing left to do. Return for how many seconds it was busy."""
        start = changed = time.perf_counter()
        ticks = self._ticks()
        while time.perf_counter() - changed < IDLE_SECONDS:
            time.sleep(0.05)
            if (now := self._ticks()) != ticks:
                ticks, changed = now, time.perf_counter()
        return changed - start

    def megabytes(self) -> float:
        status = Path(f"/proc/{self.worker.pid}/status").read_text()
        return int(status.partition("VmRSS:")[2].split()[0]) / 1024

    def _ticks(self) -> list[str]:
        """Return the processor time that the worker has used."""
        return Path(f"/proc/{self.worker.pid}/stat").read_text().rpartition(")")[2].split()[11:13]


def measure(name: str, previews: int, logs: Path) -> None:
    width, height = SIZES[name]
    pictures, steps = scene(width, height), [0.5 + step / 10 for step in range(11)]
    window = {"window": [(width - 570) // 2, (height - 500) // 2, 570, 500]}

    def show(what: str, figures: object) -> None:
        print(f"  {what:42} {figures}")

    print(f"{name + ', in ms':44}  first  finished   (targets for the first: 1000, and 100 for a slider)")
    start = time.perf_counter()
    with Worker(sys.executable, "retexture", logs) as worker:
        dialog = Dialog(worker, pictures)
        show("first preview", dialog.preview(since=start, method="auto"))
        show("first view at 100%, asked for at once", dialog.preview(window, method="auto"))
    with Worker(sys.executable, "retexture", logs) as worker:
        dialog = Dialog(worker, pictures)
        dialog.preview(method="auto")
        show("the full size is prepared after", f"{1000 * dialog.rest():16.0f}")
        show("first view at 100%, after that", dialog.preview(window, method="auto"))
        show("scale, at 100%", dialog.slide("scale", steps, view=window))
        dialog.preview()
        for option in ("scale", "angle", "shading", "keep_detail", "fold_depth"):
            show(option, dialog.slide(option, steps if option != "keep_detail" else steps[:6]))
        dialog.preview()
        show("offset", dialog.slide("offset", [(step, step) for step in steps]))
        show("scale, with patches", dialog.slide("scale", steps[:5], method="patches"))
        show("fold_depth, with patches", dialog.slide("fold_depth", steps[:5], method="patches"))
        if previews:
            readings = []
            for number in range(previews):
                dialog.preview(scale=steps[number % 11], angle=number % 360, fold_depth=1 + number // 25 % 2)
                readings.append(dialog.megabytes())
            fifth = max(1, previews // 5)
            early, late = max(readings[:fifth]), max(readings[-fifth:])
            show("memory", f"{early:.0f} MB in the first {fifth} previews, {late:.0f} MB in the last")
    with Worker(sys.executable, "retexture", logs) as worker:
        dialog = Dialog(worker, pictures)
        dialog.preview()
        time.sleep(IDLE_SECONDS)  # long enough for the work at full size to begin
        show("scale, while the full size is prepared", dialog.slide("scale", steps[:5]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--previews", type=int, default=500, help="how many to watch the memory over")
    previews = parser.parse_args().previews
    with tempfile.TemporaryDirectory() as logs:
        with Worker(sys.executable, "retexture", Path(logs)) as worker:  # compiles the kernels, as the installer does
            for method in ("wrap", "patches"):
                Dialog(worker, scene(300, 400)).preview(method=method)
        for name in SIZES:
            measure(name, previews, Path(logs))


if __name__ == "__main__":
    main()
