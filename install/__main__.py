"""Kept to syntax that old Pythons parse, so that they get a message."""

import sys

if sys.version_info < (3, 11):  # noqa: UP036
    sys.exit(
        "Textureshop needs Python 3.11 or later, but this is " + sys.version.split()[0] + ".\n"
        "Run install/linux.sh, install/macos.command or install\\windows.bat instead: they fetch a newer one."
    )

from .steps import main

sys.exit(main(sys.argv[1:]))
