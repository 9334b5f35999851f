"""How quickly previews come, and whether the worker's memory stays flat.

    python -m benchmarks.preview [--previews 500]

It drives a real worker through the plug-in's client, as the dialog does. The first preview is timed from the start
of the worker and includes writing the pixels to its folder; it leaves out GIMP handing them over and GTK drawing.
Memory is read from /proc, so on Linux only.
"""

import argparse
import statistics
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np

from gimp_plugins.client import Worker
from textureshop_core import samples

SIZES = {"0.8 MP": (768, 1024), "12 MP": (3000, 4000)}
BYTES = {"kind": "pixels", "type": "u8", "encoding": "srgb"}
VIEW = {"fit": [570, 500]}  # the dialog's, at the size at which it opens


def scene(width: int, height: int) -> dict[str, np.ndarray]:
    """Return the sample garment, enlarged until it fills the frame."""
    mask = samples.mask()
    x, y, w, h = cv2.boundingRect(mask)
    photo, mask = (cv2.resize(each[y : y + h, x : x + w], (width, height)) for each in (samples.photo(), mask))
    return {"photo": cv2.cvtColor(photo, cv2.COLOR_RGB2RGBA), "mask": mask[..., None]}


class Dialog:
    def __init__(self, worker: Worker, pictures: dict[str, np.ndarray]) -> None:
        self.worker = worker
        self.inputs: dict[str, object] = {"texture": {"kind": "sample"}}
        for name, values in pictures.items():
            values.tofile(worker.folder / name)
            self.inputs[name] = {**BYTES, "file": name, "shape": values.shape}

    def preview(self, view: dict[str, list[int]] = VIEW, method: str = "wrap", **settings: object) -> float:
        """Return the seconds until the preview's pixels are in hand."""
        start = time.perf_counter()
        reply = self.worker.run(
            tool="retexture", inputs=self.inputs, settings={"method": method, **settings}, extras=[], view=view
        )
        for picture in (reply["before"], reply["after"], *reply["thumbnails"].values()):
            self.worker.take(picture["file"])
        return time.perf_counter() - start

    def slide(self, option: str, values: list[object], **fixed: object) -> str:
        times = [1000 * self.preview(**{option: value}, **fixed) for value in values]
        return f"{statistics.median(times):5.0f} ms median, {max(times):5.0f} ms worst"

    def megabytes(self) -> float:
        status = Path(f"/proc/{self.worker.pid}/status").read_text()
        return int(status.partition("VmRSS:")[2].split()[0]) / 1024


def measure(name: str, previews: int, logs: Path) -> None:
    width, height = SIZES[name]
    pictures, steps = scene(width, height), [0.5 + step / 10 for step in range(11)]
    start = time.perf_counter()
    with Worker(sys.executable, "retexture", logs) as worker:
        dialog = Dialog(worker, pictures)
        dialog.preview(method="auto")
        print(f"{name}\n  first preview        {time.perf_counter() - start:5.2f} s   (target: 2 s)")
        for option in ("scale", "angle", "shading", "keep_detail", "fold_depth"):
            print(f"  {option:20} {dialog.slide(option, steps if option != 'keep_detail' else steps[:6])}")
        dialog.preview()
        print(f"  {'offset':20} {dialog.slide('offset', [(step, step) for step in steps])}   (target: 150 ms)")
        print(f"  {'scale, with patches':20} {dialog.slide('scale', steps[:5], method='patches')}")
        if previews and sys.platform == "linux":
            readings = []
            for number in range(previews):
                dialog.preview(scale=steps[number % 11], angle=number % 360, fold_depth=1 + number // 25 % 2)
                readings.append(dialog.megabytes())
            fifth = max(1, previews // 5)
            early, late = max(readings[:fifth]), max(readings[-fifth:])
            print(f"  memory               {early:5.0f} MB in the first {fifth} previews, {late:.0f} MB in the last")
        window = {"window": [(width - 570) // 2, (height - 500) // 2, 570, 500]}
        print(f"  first view at 100%   {dialog.preview(window):5.2f} s")
        print(f"  {'scale, at 100%':20} {dialog.slide('scale', steps, view=window)}")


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
