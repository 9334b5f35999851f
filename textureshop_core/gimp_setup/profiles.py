"""Where GIMP 3 keeps its profiles. The rules follow gimp_directory() in GIMP's libgimpbase/gimpenv.c."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

VERSION_SECONDS = 30  # how long GIMP may take to print its version


@dataclass(frozen=True)
class Machine:
    """The platform, home folder and environment variables that decide where the profiles are."""

    platform: str = sys.platform
    home: Path = field(default_factory=Path.home)
    environment: Mapping[str, str] = field(default_factory=lambda: os.environ)

    def find_profiles(self) -> list[Path]:
        """Return the profile of every GIMP 3 that has been started, or only the one that GIMP3_DIRECTORY names."""
        if chosen := self.environment.get("GIMP3_DIRECTORY"):
            return [self.home / chosen]
        found = [
            profile
            for root in self._roots()
            for profile in sorted(root.glob("3.*"))
            if profile.is_dir() and re.fullmatch(r"3\.\d+", profile.name)
        ]
        # Of several links to one profile, keep the first.
        return list({profile.resolve(): profile for profile in reversed(found)}.values())[::-1]

    def default_profile(self, version: str) -> Path:
        """Return the profile that a GIMP of this version makes when it first starts."""
        return self._roots()[0] / ".".join(version.split(".")[:2])

    def has_gimp_2_profile(self) -> bool:
        return any(profile.is_dir() for root in self._roots() for profile in root.glob("2.*"))

    def query_gimp_version(self) -> str | None:
        """Return the version of the GIMP on PATH, or None if there is none."""
        for name in ("gimp-console", "gimp"):
            if program := shutil.which(name, path=self.environment.get("PATH", "")):
                try:
                    output = subprocess.run(
                        [program, "--version"], stdin=subprocess.DEVNULL, capture_output=True, timeout=VERSION_SECONDS
                    ).stdout
                except (OSError, subprocess.TimeoutExpired):
                    continue
                if match := re.search(rb"\d+\.\d+\.\d+", output):
                    return match[0].decode()
        return None

    def _roots(self) -> list[Path]:
        home, variable = self.home, self.environment.get
        if self.platform == "win32":
            local = Path(variable("LOCALAPPDATA") or home / "AppData/Local")
            # Windows redirects what a Microsoft Store program writes in AppData.
            store = sorted(local.glob("Packages/GIMP.*/LocalCache/Roaming/GIMP"))
            return [Path(variable("APPDATA") or home / "AppData/Roaming") / "GIMP", *store]
        if self.platform == "darwin":
            return [home / "Library/Application Support/GIMP"]
        return [
            Path(variable("XDG_CONFIG_HOME") or home / ".config") / "GIMP",  # packages and the AppImage
            home / ".config/GIMP",  # Flatpak and Snap from 3.2
            home / ".var/app/org.gimp.GIMP/config/GIMP",  # Flatpak 3.0
            home / "snap/gimp/current/.config/GIMP",  # Snap 3.0
        ]


def plug_ins_folder(folder: Path) -> Path:
    """Return the folder of plug-ins, given either that folder or the profile that holds it."""
    is_profile = re.fullmatch(r"3\.\d+", folder.name) or any(
        (folder / name).exists() for name in ("plug-ins", "gimprc", "pluginrc")
    )
    return folder / "plug-ins" if is_profile and folder.name != "plug-ins" else folder
