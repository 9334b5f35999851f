"""A worker that fails, a run that is cut off, and a system that is not as expected."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from PIL import Image

import textureshop_core
from textureshop_core.imaging.files import read_picture

from .comparing import assert_same
from .remote import PATIENCE, wait_until
from .studio import Failure, Studio

# The real worker, with something done to it when a tool starts.
RIGGED = """
import os, resource, sys, time
from pathlib import Path
from textureshop_core.toolkit.declaration import Tool
from textureshop_core.worker.server import serve
real = Tool.run
def run(tool, job):
    {act}
    return real(tool, job)
Tool.run = run
serve()
"""


@pytest.fixture
def rig(profile, tmp_path):
    """Return a function that makes the plug-in start another program, or a rigged worker, for this test."""
    path = profile / "plug-ins/textureshop/manifest.json"
    original = path.read_text()

    def use(*, act=None, shell=None):
        program = tmp_path / "pythön"
        if act:
            shell = "exec " + shlex.join([sys.executable, "-c", RIGGED.format(act=act)])
        if shell:
            program.write_text(f"#!/bin/sh\n{shell}\n")
            program.chmod(0o755)
        path.write_text(json.dumps({**json.loads(original), "python": str(program)}))

    yield use
    path.write_text(original)


def waiting(folder):
    """Return an act that notes the worker's and the plug-in's process ids, and waits for the file `go`."""
    return (
        f"f = Path({str(folder)!r}); (f / f'{{os.getpid()}} {{os.getppid()}}.ids').touch()\n"
        "    while not (f / 'go').exists(): time.sleep(0.05)"
    )


def noted_ids(folder):
    return [tuple(map(int, path.stem.split())) for path in folder.glob("*.ids")]


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z"
    except OSError:
        return True


FLOOD = "sys.stderr.write('chatter\\n' * 1_000_000); sys.stderr.flush()"


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        pytest.param({}, "cannot be started.*No such file.*installer again", id="missing"),
        pytest.param({"shell": "echo 'No module named numpy' >&2; exit 1"}, "No module named numpy", id="broken"),
        pytest.param({"shell": "echo Welcome; cat"}, "cannot be understood.*Welcome", id="not a worker"),
        pytest.param({"act": "os.kill(os.getpid(), 9)"}, "was killed.*memory", id="killed"),
        pytest.param(
            {"act": "resource.setrlimit(resource.RLIMIT_AS, (8 << 30, 8 << 30)); bytearray(9 << 30)"},
            "ran out of memory",
            id="out of memory",
        ),
        pytest.param({"act": f"{FLOOD}; sys.exit('the last words')"}, "the last words", id="megabytes on stderr"),
    ],
)
def test_a_failed_worker_gets_a_message_with_cause_and_log_and_the_image_is_untouched(gimp, scene, rig, fault, cause):
    rig(**fault)
    scene.image.clean_all()
    with pytest.raises(Failure, match=cause) as failure:
        scene.retexture()
    log = Path(re.search(r"\nLog: (.*)", str(failure.value))[1])
    assert re.search(cause, log.read_text()) and log.stat().st_size < 100_000
    assert len(str(failure.value)) < 1000
    assert gimp.names(scene.image) == ["Photo"] and not scene.image.is_dirty()


def test_a_worker_that_only_chatters_still_delivers(gimp, scene, rig, expected):
    rig(act=f"{FLOOD}; print('on stdout too\\n' * 100_000, flush=True)")
    scene.retexture()
    assert_same(gimp.shown(scene.image), expected)


def test_the_doctor_names_a_missing_environment(gimp, rig):
    rig()
    assert re.search("PROBLEM .*pythön.*installer again", gimp.run("doctor"))


def test_a_cancelled_run_ends_its_worker_and_leaves_nothing(gimp, scene, rig, tmp_path):
    rig(act=waiting(tmp_path))
    scene.image.clean_all()
    with ThreadPoolExecutor() as background:
        run = background.submit(scene.retexture)
        [(worker, plug_in)] = wait_until(lambda: noted_ids(tmp_path), "the worker is busy")
        assert gimp.leftovers()
        os.kill(plug_in, signal.SIGKILL)  # which is what GIMP's Cancel button does
        assert isinstance(run.exception(), Failure)
    wait_until(lambda: has_ended(worker), "the worker has ended")
    assert gimp.leftovers() == [] and not scene.image.is_dirty()


def test_two_runs_share_no_files_and_a_gimp_that_dies_takes_only_its_own_worker(
    gimp, scene, rig, photo, expected, tmp_path
):
    rig(act=waiting(tmp_path))
    other = Studio(gimp.profile, variables={"TMPDIR": str(gimp.temporary)})
    with ThreadPoolExecutor() as background:
        try:
            image, layer = other.open(photo)
            background.submit(other.run, "normals", image, layer)
            [(its_worker, _)] = wait_until(lambda: noted_ids(tmp_path), "the first worker is busy")
            ours = background.submit(scene.retexture)
            wait_until(lambda: len(noted_ids(tmp_path)) == 2, "both workers are busy")
            assert len(gimp.leftovers()) == 2
            os.killpg(other.process.pid, signal.SIGKILL)
            wait_until(lambda: has_ended(its_worker), "the orphaned worker has ended")
            assert len(gimp.leftovers()) == 1
        finally:
            (tmp_path / "go").touch()
            other.close()
        ours.result()
    assert_same(gimp.shown(scene.image), expected)


def test_gimps_python_and_loader_variables_do_not_reach_the_worker(gimp, scene, rig, tmp_path):
    rig(shell=f"env > {shlex.quote(str(tmp_path / 'variables'))}")
    with pytest.raises(Failure):
        scene.retexture()
    names = {line.partition("=")[0] for line in (tmp_path / "variables").read_text().splitlines()}
    assert "TMPDIR" in names and not names & {"PYTHONHOME", "PYTHONPATH", "LD_LIBRARY_PATH", "GI_TYPELIB_PATH"}


def test_script_fu_runs_it_with_a_virtual_environment_first_on_path(gimp, photo, swatch, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    Image.fromarray(photo).save(tmp_path / "photo.png")
    Image.fromarray(swatch).save(tmp_path / "swatch.png")
    script = """
        (let* ((image (car (gimp-file-load RUN-NONINTERACTIVE "photo.png")))
               (swatch (car (gimp-file-load RUN-NONINTERACTIVE "swatch.png"))))
          (textureshop-retexture #:run-mode RUN-NONINTERACTIVE #:image image
                                 #:drawables (car (gimp-image-get-layers image))
                                 #:texture (vector-ref (car (gimp-image-get-layers swatch)) 0) #:scale 0.5)
          (gimp-file-save RUN-NONINTERACTIVE image "out.png"))
    """
    done = subprocess.run(
        ["gimp-console", "--no-interface", "--batch-interpreter=plug-in-script-fu-eval", "-b", script, "--quit"],
        env={
            **os.environ,
            "GIMP3_DIRECTORY": str(gimp.profile),
            "PATH": f"{tmp_path}/venv/bin:{os.environ['PATH']}",
            "LC_ALL": "C",
        },
        cwd=tmp_path,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=PATIENCE,
    )
    assert (tmp_path / "out.png").exists(), done.stderr.decode(errors="replace")
    assert_same(read_picture(tmp_path / "out.png").raw(), textureshop_core.retexture(photo, swatch, scale=0.5))
