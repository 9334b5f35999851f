"""The one place that starts a process in Textureshop's own environment."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .errors import WorkerError

# GIMP's bundles set these for their own Python and libraries, which the worker's must not load.
FOREIGN_VARIABLES = ("PYTHON", "__PYVENV", "VIRTUAL_ENV", "LD_", "DYLD_", "GI_", "GEGL_", "BABL_", "GCONV_PATH")
CREATE_NO_WINDOW = 0x08000000
REINSTALL = "Run Textureshop's installer again (python3 -m install), then restart GIMP."


def clean_environment(environment: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in environment.items() if not name.upper().startswith(FOREIGN_VARIABLES)}


def detachment(platform: str) -> dict[str, Any]:
    """Return Popen's options for a process with no console, which outlives a kill of ours long enough to tidy up."""
    return {"creationflags": CREATE_NO_WINDOW} if platform == "win32" else {"start_new_session": True}


def start(python: str, module: str, *arguments: str) -> subprocess.Popen[bytes]:
    """Run a module of the core, with pipes on all three streams."""
    try:
        return subprocess.Popen(
            [python, "-P", "-X", "utf8", "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=clean_environment(os.environ),
            **detachment(sys.platform),
        )
    except OSError as error:
        raise WorkerError(
            f"Textureshop's worker cannot be started: {python}: {error.strerror}. {sandbox_hint()}{REINSTALL}"
        ) from error


def sandbox_hint() -> str:
    if Path("/.flatpak-info").exists():
        return "GIMP runs in Flatpak, which hides the system's Python; the installer can fetch one that it sees. "
    if "SNAP" in os.environ:
        return "GIMP runs in a Snap, which hides the system's Python and hidden folders; the installer avoids both. "
    return ""
