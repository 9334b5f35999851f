#!/usr/bin/env python3
"""The file that GIMP starts, installed as textureshop/textureshop.py.

On Linux GIMP runs it with the first python3 on PATH. Under pyenv, conda or a virtual environment that one has no
GIMP bindings, so this file hands over to one that has. It must therefore parse in any Python 3.
"""

import os
import subprocess
import sys
from pathlib import Path

HANDED_OVER = "TEXTURESHOP_HANDED_OVER"
PROBE = "import gi; gi.require_version('Gimp', '3.0')"


def has_bindings() -> bool:
    try:
        import gi

        gi.require_version("Gimp", "3.0")
    except (ImportError, ValueError, AttributeError):
        return False
    return True


def hand_over() -> None:
    if HANDED_OVER not in os.environ:
        for folder in ["/usr/bin", *os.get_exec_path()]:
            python = str(Path(folder, "python3"))
            # -E, because PYTHONHOME and PYTHONPATH were meant for the Python that has just failed.
            if Path(python).is_absolute() and os.access(python, os.X_OK):
                probe = subprocess.run([python, "-E", "-c", PROBE], stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
                if probe.returncode == 0:
                    os.execve(python, [python, "-E", *sys.argv], {**os.environ, HANDED_OVER: "1"})
    sys.exit(
        "Textureshop found no Python with GIMP's bindings. Install your system's packages for GIMP's Python "
        "plug-ins (on Debian and Ubuntu: python3-gi and gir1.2-gimp-3.0), then restart GIMP."
    )


if __name__ == "__main__":
    if not has_bindings():
        hand_over()
    sys.path.insert(0, str(Path(__file__).parent))

    import gi

    for library, version in ("GimpUi", "3.0"), ("Gegl", "0.4"), ("Babl", "0.1"), ("Gtk", "3.0"), ("Gdk", "3.0"):
        gi.require_version(library, version)

    from gimp_plugins.plugin import main

    main(Path(__file__).parent)
