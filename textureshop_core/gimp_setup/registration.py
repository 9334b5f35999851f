"""Writing the plug-in into a folder that GIMP searches, and taking it out again."""

from __future__ import annotations

import json
import os
import shutil
import tempfile
import time
from pathlib import Path

import gimp_plugins
from gimp_plugins.declarations import MANIFEST

from ..errors import TextureshopError
from .manifest import manifest

NAME = "textureshop"
LAUNCHER = f"{NAME}.py"  # GIMP runs only an executable that has its folder's name


def plug_in_files() -> dict[str, bytes]:
    """Return the plug-in by relative path. It is a copy, since a sandboxed GIMP may see nothing but its profile."""
    package = Path(gimp_plugins.__file__).parent
    files = {
        # A checkout made on Windows may have CRLF, which would end up in the first line's program name.
        path.relative_to(package.parent).as_posix(): path.read_bytes().replace(b"\r\n", b"\n")
        for path in sorted(package.rglob("*.py"))
    }
    files[LAUNCHER] = files.pop("gimp_plugins/launcher.py")
    files[MANIFEST] = json.dumps(manifest(), indent=1).encode("ascii") + b"\n"
    return files


def register(plug_ins: Path) -> Path:
    """Install the plug-in whole, in place of any earlier one, and return its folder."""
    target = plug_ins / NAME
    _check_ours(target)
    try:
        plug_ins.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=f".{NAME}-", dir=plug_ins) as staging:
            new = Path(staging, "new")
            for name, data in plug_in_files().items():
                (new / name).parent.mkdir(parents=True, exist_ok=True)
                (new / name).write_bytes(data)
            (new / LAUNCHER).chmod(0o755)
            if target.exists():
                _outdate(target / LAUNCHER, new / LAUNCHER)
                target.rename(Path(staging, "old"))
            new.rename(target)
    except OSError as error:
        raise TextureshopError(
            f"Cannot write the plug-in in {str(plug_ins)!r}: {error.strerror}. Close GIMP, or name another folder."
        ) from error
    return target


def unregister(plug_ins: Path) -> bool:
    """Remove the plug-in, and tell whether it was there."""
    target = plug_ins / NAME
    if not target.exists():
        return False
    _check_ours(target)
    try:
        shutil.rmtree(target)
    except OSError as error:
        raise TextureshopError(f"Cannot remove {str(target)!r}: {error}. Close GIMP and try again.") from error
    return True


def _check_ours(target: Path) -> None:
    ours = {LAUNCHER, MANIFEST, "gimp_plugins", "__pycache__", ".DS_Store"}
    if target.is_file() or (target.is_dir() and any(path.name not in ours for path in target.iterdir())):
        raise TextureshopError(f"{str(target)!r} holds files that are not Textureshop's plug-in. Move it away first.")


def _outdate(old: Path, new: Path) -> None:
    """Make GIMP ask for the procedures again, which it does when the launcher's time, in seconds, differs."""
    if old.exists() and int(old.stat().st_mtime) == int(new.stat().st_mtime):
        os.utime(new, (time.time(), old.stat().st_mtime + 1))
