"""Write docs/reference.md from the tools' declarations.

    python -m docs.scripts.reference
"""

from pathlib import Path

from gimp_plugins import declarations
from textureshop_core.gimp_setup.manifest import tool_entry
from textureshop_core.tools.catalogue import TOOLS
from textureshop_core.tools.declaration import Tool

PAGE = Path(__file__).parent.parent / "reference.md"
OPENING = """\
# Reference

<!-- Written by `python -m docs.scripts.reference`. Edit textureshop_core/tools/catalogue/ instead. -->

`textureshop TOOL` on the command line is `textureshop_core.TOOL(...)` in Python and `textureshop-TOOL` in GIMP. The
flag `--fold-depth` is the keyword `fold_depth` and the GIMP argument `fold-depth`; `--no-NAME` turns a switch off.

In Python, pictures are paths or sRGB arrays: `(H, W)` or `(H, W, 1 to 4)` of uint8, uint16, or floats from 0 to 1.
Each function returns a float32 sRGB array (`lattice`: the dictionary that its file holds), and also writes it if
`output` is given. `progress(fraction, step)` may raise to cancel. A mistake in the input raises `TextureshopError`; the
command prints it in one line and exits with 2.
"""


def section(tool: Tool) -> str:
    rows = [(spec.name.upper() if spec.required else f"--{spec.name}", spec.help) for spec in tool.inputs]
    rows += [(f"--{option.name}", option.described + (f" One of {', '.join(option.choices)}." * bool(option.choices)))
             for option in tool.options]
    rows += [(f"--save-{extra.name}", extra.help or "") for extra in tool.saved]
    lines = [
        f"## {tool.name}",
        "",
        tool.summary,
        "",
        f"    textureshop {tool.name} {tool.example}",
        "",
        "| Argument | Meaning |",
        "|---|---|",
        *(f"| `{name.replace('_', '-')}` | {text} |" for name, text in rows),
    ]
    if tool.in_gimp:
        names = ", ".join(f"`{field.argument}`" for field in declarations.Tool.from_json(tool_entry(tool)).arguments())
        lines += ["", f"In GIMP this is {tool.title}. After the run mode, image and drawables, it takes {names}."]
    return "\n".join(lines) + "\n"


def page() -> str:
    return "\n".join([OPENING, *map(section, TOOLS.values())])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
