"""Runs `textureshop doctor` from inside GIMP, where a sandbox or a variable may break what works in a terminal."""

from __future__ import annotations

import platform
import subprocess
from pathlib import Path

from . import processes
from .errors import WorkerError

PATIENCE_SECONDS = 600  # the first round trip may have to compile the kernels


def run_doctor(python: str, folder: Path, gimp_version: str) -> str:
    """Return the doctor's report on the plug-in in `folder`."""
    heading = f"ok       GIMP {gimp_version} runs the plug-in with Python {platform.python_version()}.\n"
    try:
        process = processes.start(python, "textureshop_core.gimp_setup", str(folder.parent))
    except WorkerError as error:
        return f"{heading}PROBLEM  {error}\n"
    try:
        report, errors = process.communicate(timeout=PATIENCE_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        return f"{heading}PROBLEM  The check did not finish. {processes.REINSTALL}\n"
    if not report:
        cause = "".join(errors.decode(errors="replace").strip().splitlines()[-1:])[-300:]
        return f"{heading}PROBLEM  Textureshop's environment is broken: {cause}\n         {processes.REINSTALL}\n"
    return heading + report.decode(errors="replace")
