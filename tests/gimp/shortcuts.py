"""A keyboard shortcut for each of the plug-in's menu entries.

GIMP's search box is no way to open them: on a busy machine it loses the focus, and the letters then choose tools.
"""

from string import ascii_lowercase

from textureshop_core.tools import TOOLS

ENTRIES = {
    "Doctor": "doctor",
    "Texture Library": "library",
    "Build Texture Library": "library-build",
    **{tool.title: tool.name for tool in TOOLS.values() if tool.in_gimp},
}
LETTERS = dict(zip(ENTRIES, ascii_lowercase, strict=False))


def shortcutsrc():
    return "(file-version 1)\n" + "".join(
        f'(action "textureshop-{name}" "<Primary><Shift><Alt>{LETTERS[title]}")\n' for title, name in ENTRIES.items()
    )
