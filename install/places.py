"""Where the environment goes, and which Python it may stand on, so that a sandboxed GIMP can run it too."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Places:
    platform: str = sys.platform
    home: Path = field(default_factory=Path.home)
    variables: Mapping[str, str] = field(default_factory=lambda: os.environ)
    root: Path = Path("/")

    @property
    def has_flatpak_gimp(self) -> bool:
        installations = self.home / ".local/share/flatpak", self.root / "var/lib/flatpak"
        return self.platform == "linux" and any((each / "app/org.gimp.GIMP").exists() for each in installations)

    @property
    def has_snap_gimp(self) -> bool:
        mounts = self.root / "snap", self.root / "var/lib/snapd/snap"
        return self.platform == "linux" and any((each / "gimp").exists() for each in mounts)

    def default_prefix(self) -> Path:
        if self.platform == "win32":
            return Path(self.variables.get("LOCALAPPDATA") or self.home / "AppData/Local") / "Textureshop"
        if self.platform == "darwin":
            return self.home / "Library/Application Support/Textureshop"
        if self.has_snap_gimp:
            return self.home / "Textureshop-environment"
        return Path(self.variables.get("XDG_DATA_HOME") or self.home / ".local/share") / "textureshop"

    def gimp_sees(self, folder: Path) -> bool:
        """Flatpak has a /usr of its own. A Snap sees only the home folder, less the hidden folders at its top."""
        folder, home = folder.resolve(), self.home.resolve()
        if self.has_snap_gimp:
            return home in folder.parents and not folder.relative_to(home).parts[0].startswith(".")
        return not (self.has_flatpak_gimp and folder.is_relative_to("/usr"))

    def link_folder(self) -> Path | None:
        """Return the usual folder for a user's own commands."""
        return None if self.platform == "win32" else self.home / ".local/bin"
