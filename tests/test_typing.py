"""A type checker accepts right calls of the public functions, and rejects wrong ones."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

OPENING = """\
from pathlib import Path
from typing import Any, assert_type
import numpy as np
from numpy.typing import NDArray
from PIL import Image
import textureshop_core as ts
pixels = np.zeros((4, 4, 3), np.uint8)
"""
RIGHT = [
    'assert_type(ts.retexture("a.jpg", Path("b.png"), mask=pixels, scale=2, method="wrap"), NDArray[np.float32])',
    'ts.retexture(Image.new("RGB", (4, 4)), "#a01830", at=(3, 4), not_at=[(1, 2)], offset=(1, 2.5), light="0,1,1")',
    'ts.retexture(pixels, pixels, panel_edits={"panels": []}, progress=lambda fraction, step: None, output="o.png")',
    "assert_type(ts.lattice(pixels, lattice=[(0, 0), (5, 0), (0, 5)]), dict[str, Any])",
    'ts.morph(pixels, "b.png", weights=[0.3, 0.7], weight_maps=[pixels], size=(8, 8))',
    'ts.blend([pixels, pixels], size=256, quality="full")',
    "ts.select(pixels, at=np.array([[1, 2]]))",
]
WRONG = [
    "ts.retexture(1, 2)",
    'ts.retexture("a.jpg", "b.png", "mask.png")',
    'ts.retexture("a.jpg", "b.png", scael=2)',
    'ts.retexture("a.jpg", "b.png", scale="big")',
    'ts.retexture("a.jpg", "b.png", method="paint")',
    'ts.retexture("a.jpg")',
    'ts.synthesize("a.jpg", seed=0.5)',
    'ts.clean("a.jpg", preview="result")',
    'ts.lattice("a.jpg").shape',
]


def test_mypy_rejects_just_the_wrong_calls(tmp_path):
    pytest.importorskip("mypy")
    lines = [*OPENING.splitlines(), *RIGHT, *WRONG]
    (tmp_path / "calls.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(tmp_path / "calls.py")]
    report = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True).stdout
    rejected = {lines[int(number) - 1] for number in re.findall(r"calls\.py:(\d+): error", report)}
    assert rejected == set(WRONG), report
