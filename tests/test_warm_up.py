"""After the demo, which the installer runs, no tool compiles anything. Without it, the user is told of the wait."""

import gc
import subprocess
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import textureshop_core
from gimp_plugins.client import Worker
from tests.test_worker import entry
from tests.tools.test_every_tool import Draw
from textureshop_core import TextureshopError, demo, samples
from textureshop_core.imaging.compiled import Kernel
from textureshop_core.progress import no_progress
from textureshop_core.tools import TOOLS
from textureshop_core.worker.server import COMPILING
from textureshop_core.worker.session import Session

ROOT = Path(__file__).parents[1]


def loaded():
    kernels = (each for each in gc.get_objects() if type(each) is Kernel)
    return {(kernel.__module__, kernel.__name__, signature) for kernel in kernels for signature in kernel._loaded}


def run_from_python(folder):
    for tool in TOOLS.values():
        for case in range(3):
            required, named = Draw(tool, case).arguments(folder)
            with suppress(TextureshopError):
                getattr(textureshop_core, tool.python_name)(*required, **named)
    checks = samples.checks()[::2, ::2]
    textureshop_core.replace(checks, samples.floral())
    textureshop_core.swatch(checks)
    textureshop_core.clean(samples.littered()[::2, ::2])
    textureshop_core.morph(samples.floral(), samples.littered()[:256, :256], frames=3)


def run_as_a_dialog_does(folder):
    session, photo = Session(folder), entry(folder, samples.photo()[::2, ::2])
    inputs = {"photo": photo, "mask": entry(folder, samples.mask()[::2, ::2], "raw"), "texture": {"kind": "sample"}}
    for view in {"fit": [128, 128], "live": True}, {"window": [40, 150, 90, 70]}, None:
        for method in "wrap", "patches":
            settings = {"method": method, "refine_edges": True}
            request = {"tool": "retexture", "inputs": inputs, "settings": settings, "extras": [], "view": view}
            session.run(request, no_progress)


def check(folder):
    warnings.simplefilter("ignore")
    demo.write_demo(folder / "demo.png", no_progress)
    compiled = loaded()
    assert {module for module, _, _ in compiled} == {
        ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for path in (ROOT / "textureshop_core").rglob("*.py")
        if "\n@kernel" in path.read_text("utf-8")
    }
    run_from_python(folder)
    run_as_a_dialog_does(folder)
    assert not loaded() - compiled, f"warm_up.py needs jobs that reach {loaded() - compiled}"


def test_no_tool_needs_a_kernel_that_the_demo_leaves_out(tmp_path):
    code = "import pathlib, sys; from tests.test_warm_up import check; check(pathlib.Path(sys.argv[1]))"
    done = subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr


def test_a_dialog_is_told_when_its_worker_has_to_compile(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    with Worker(sys.executable, "normals", tmp_path) as worker:
        inputs = {"photo": entry(worker.folder, samples.photo()[::8, ::8])}
        worker.send(tool="normals", inputs=inputs, settings={}, extras=[], view=None)
        while (reply := worker.poll(120))["type"] == "progress" and reply["step"] != COMPILING:
            pass
        assert reply.get("step") == COMPILING
