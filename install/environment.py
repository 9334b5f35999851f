"""A private virtual environment: making it, and telling a sound one from a broken one."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

MARK = "made-by-textureshop"
PIP_OPTIONS = ("--quiet", "--disable-pip-version-check", "--prefer-binary")  # an older wheel needs no compiler


class InstallError(Exception):
    """The message says what went wrong and what to do."""


@dataclass(frozen=True)
class Environment:
    folder: Path

    def program(self, name: str) -> Path:
        return self.folder / "Scripts" / f"{name}.exe" if sys.platform == "win32" else self.folder / "bin" / name

    @property
    def python(self) -> Path:
        return self.program("python")

    def base(self) -> Path | None:
        """Return the Python installation that the environment stands on, or None if it or its pip does not run."""
        code = "import sys, pip._internal.cli.main; assert sys.prefix != sys.base_prefix; print(sys.base_prefix)"
        said = output_of([self.python, "-X", "utf8", "-c", code])
        return Path(said) if said else None

    def create(self, python: Path) -> None:
        """Make the environment afresh, in place of whatever an earlier install left."""
        self.remove()
        if output_of([python, "-c", "import venv, ensurepip; print('ok')"]) is None:
            version = f"{sys.version_info.major}.{sys.version_info.minor}"
            raise InstallError(
                f"{python} lacks its venv or ensurepip module. On Debian, Ubuntu and Mint run\n"
                f"    sudo apt install python{version}-venv\n"
                "and on other systems install Python's pip package; then run this again.\n"
                "Or run install/linux.sh, which fetches a Python of its own and needs no sudo."
            )
        self.folder.mkdir(parents=True)
        (self.folder / MARK).touch()
        run([python, "-m", "venv", self.folder], f"Could not make an environment in {self.folder}.")

    def remove(self) -> None:
        if not self.folder.exists():
            return
        if any(self.folder.iterdir()) and not any((self.folder / name).exists() for name in (MARK, "pyvenv.cfg")):
            raise InstallError(f"{self.folder} holds files that are not a Python environment. Move it away first.")
        shutil.rmtree(self.folder)

    def pip(self, *arguments: str | Path) -> None:
        run(
            [self.python, "-m", "pip", "install", *PIP_OPTIONS, *arguments],
            "pip could not install the packages; its reason is above. Check the network and the free disk space, "
            "then run this again.",
        )


def clean_variables() -> dict[str, str]:
    """Leave out what would make Python or pip look, or install, outside the environment."""
    foreign = ("PYTHONHOME", "PYTHONPATH", "PIP_TARGET", "PIP_PREFIX")
    return {name: value for name, value in os.environ.items() if name not in foreign} | {"PIP_USER": "0"}


def run(command: list[str | Path], on_failure: str, folder: Path | None = None, *, may_ask: bool = True) -> None:
    stdin = None if may_ask else subprocess.PIPE  # not DEVNULL, which Windows takes for a terminal
    if subprocess.run(command, env=clean_variables(), cwd=folder, stdin=stdin).returncode:
        raise InstallError(on_failure)


def output_of(command: list[str | Path]) -> str | None:
    """Return what a command prints, or None if it fails."""
    try:
        done = subprocess.run(command, env=clean_variables(), capture_output=True, encoding="utf-8", errors="replace")
    except OSError:
        return None
    return None if done.returncode else done.stdout.strip()
