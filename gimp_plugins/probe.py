"""python -m gimp_plugins.probe PYTHON HEIGHT WIDTH: one request through the plug-in's client, for the doctor.

It is a program, so that the core can test the real client without importing the plug-in. Standard input holds a photo
in 8-bit RGBA and then its 8-bit mask. The retextured layer goes to standard output as float32 RGBA. On failure, the
reason goes to standard error and the exit status is 1.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from .client import Worker
from .errors import Refusal


def retexture_input(python: str, height: int, width: int) -> bytes:
    """Send the photo and mask on standard input to a new worker, and return the pixels of the layer that it makes."""
    with Worker(python, "retexture", Path(tempfile.gettempdir(), "textureshop-logs")) as worker:
        inputs: dict[str, object] = {"texture": {"kind": "sample"}}
        for name, channels in ("photo", 4), ("mask", 1):
            (worker.folder / name).write_bytes(sys.stdin.buffer.read(height * width * channels))
            shape = height, width, channels
            inputs[name] = {"kind": "pixels", "file": name, "shape": shape, "type": "u8", "encoding": "srgb"}
        layer = worker.run(tool="retexture", inputs=inputs, settings={}, extras=[])["layer"]
        return worker.take(layer["pixels"])


if __name__ == "__main__":
    try:
        sys.stdout.buffer.write(retexture_input(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
    except (Refusal, OSError) as error:
        sys.exit(str(error))
