"""The checks of `textureshop doctor`."""

from __future__ import annotations

import json
import os
import platform
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from ..models.catalogue import MODELS, Model
from .registration import LAUNCHER, MANIFEST, NAME, collect_plug_in_files

LIBRARIES = ("numpy", "scipy", "numba", "cv2", "networkx", "PIL", "tifffile", "imagecodecs")
REINSTALL = "Run `python3 -m install` again in Textureshop's folder."
REREGISTER = "Run `textureshop install-gimp`, then restart GIMP."
PROBE = "gimp_plugins.probe"  # a program that sends one request through the plug-in's real client


@dataclass(frozen=True)
class Finding:
    """One entry in the doctor's report."""

    status: Literal["ok", "note", "PROBLEM"]
    text: str
    remedy: str = ""

    def __str__(self) -> str:
        lines = f"{self.text}\n{self.remedy}".strip().splitlines()
        return f"{self.status:9}" + ("\n" + " " * 9).join(lines)


def run_checks(folders: list[Path], no_gimp_advice: str) -> Iterator[Finding]:
    """Check the environment, the models, the plug-in in each folder, and a round trip through the worker."""
    yield Finding("ok", f"Textureshop {version('textureshop')} on Python {platform.python_version()}, in {sys.prefix}")
    yield _check_libraries()
    yield from map(check_stored_model, MODELS.values())
    yield from map(check_registration, folders)
    if not folders:
        yield Finding("note", no_gimp_advice)
    yield check_round_trip(sys.executable)


def _check_libraries() -> Finding:
    for name in LIBRARIES:
        try:
            import_module(name)
        except Exception as error:  # a damaged binary can raise nearly anything
            return Finding("PROBLEM", f"The library {name} does not load: {error}", REINSTALL)
    return Finding("ok", "The libraries load.")


def check_stored_model(model: Model) -> Finding:
    """Check a model's file. Only a damaged one is a problem: the tools work if it is absent or switched off."""
    try:
        from ..models import ModelUnavailable, runtime, store
    except Exception as error:  # a damaged binary can raise nearly anything
        return Finding("PROBLEM", f"The {model.title} model cannot be checked: {error}", REINSTALL)
    path = store.model_path(model)
    try:
        runtime.check_model(model)
    except ModelUnavailable as error:
        is_fault = os.path.lexists(path) and store.has_runtime() and not store.switched_off()
        return Finding("PROBLEM" if is_fault else "note", str(error))
    return Finding("ok", f"The {model.title} model ({model.size_text}, {model.licence}) is intact: {path}")


def check_registration(plug_ins: Path) -> Finding:
    """Check that the plug-in in a folder of plug-ins is complete, is current, and uses this installation."""
    folder = plug_ins / NAME
    if not folder.is_dir():
        return Finding("PROBLEM", f"The plug-in is not in {plug_ins}.", REREGISTER)
    try:
        python = Path(json.loads((folder / MANIFEST).read_bytes())["python"])
        stale = [name for name, data in collect_plug_in_files().items() if not _matches(folder / name, data)]
    except (OSError, ValueError, KeyError, TypeError):
        return Finding("PROBLEM", f"The plug-in in {folder} is incomplete.", REREGISTER)
    if not python.exists():
        return Finding("PROBLEM", f"The plug-in in {folder} needs {python}, which is gone.", REREGISTER)
    if not python.parent.samefile(Path(sys.executable).parent):
        return Finding("PROBLEM", f"The plug-in in {folder} uses another installation, {python}.", REREGISTER)
    if stale:
        return Finding("PROBLEM", f"The plug-in in {folder} is out of date or damaged ({stale[0]}).", REREGISTER)
    if not os.access(folder / LAUNCHER, os.X_OK):
        return Finding("PROBLEM", f"{folder / LAUNCHER} is not executable, so GIMP skips it.", REREGISTER)
    return Finding("ok", f"The plug-in is in {folder}.")


def _matches(path: Path, data: bytes) -> bool:
    if path.name == MANIFEST:  # one environment's Python has several names
        return bool(json.loads(path.read_bytes())["tools"] == json.loads(data)["tools"])
    return path.read_bytes() == data


def check_round_trip(python: str) -> Finding:
    """Send the sample photo through a worker as GIMP would, and see that a layer of fabric comes back."""
    try:
        import numpy as np

        from .. import samples

        photo, mask = samples.photo(), samples.mask()
    except Exception as error:
        return Finding("PROBLEM", f"The sample photo does not load: {error}", REINSTALL)
    rgba = np.dstack([photo[..., :3], np.full(photo.shape[:2], 255, np.uint8)])
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-X", "utf8", "-m", PROBE, python, *map(str, mask.shape)],
            input=rgba.tobytes() + mask.tobytes(),
            capture_output=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        return Finding("PROBLEM", f"The round trip through the worker failed. {error}", REINSTALL)
    if probe.returncode:
        reason = probe.stderr.decode(errors="replace").strip()
        return Finding("PROBLEM", f"The round trip through the worker failed. {reason}", REINSTALL)
    pixels = np.frombuffer(probe.stdout, np.float32).reshape(-1, 4)
    if not np.isfinite(pixels).all() or not np.ptp(pixels[:, :3]):
        return Finding("PROBLEM", "The worker returned a blank layer.", REINSTALL)
    return Finding("ok", "A photo went through the worker and came back retextured.")
