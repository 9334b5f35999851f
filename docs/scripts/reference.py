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
An argument marked `...` takes several, as a list in Python. A hyphen in a tool's name is an underscore there.
Each function returns a float32 sRGB array, with a first axis for frames or slices (`lattice`: the dictionary that its
file holds), and also writes it if `output` is given. `progress(fraction, step)` may raise to cancel. A mistake in the
input raises `TextureshopError`; the command prints it in one line and exits with 2.

| Value | Written |
|---|---|
| A colour | `#rrggbb`, or `R,G,B` from 0 to 1 or in whole numbers to 255 |
| Weights | A number for each picture, such as `0.7,0.3` |
| A weight map | Brightness; on a transparent picture, where there is paint. For `solid` also a TIFF of pages, or .npy |
| Matching points | CSV or JSON with an x and a y for each point, in pixels: a file for each picture, or one for all |
| Frames | `-o` names a GIF, a WebP or a folder, in which `frame-001.png` and so on replace any earlier frames |
"""


def section(tool: Tool) -> str:
    rows = [((spec.name.upper() if spec.required else f"--{spec.name}") + " ..." * spec.many, spec.help)
            for spec in tool.inputs]
    rows += [(f"--{option.name}", option.described + (f" One of {', '.join(option.choices)}." * bool(option.choices)))
             for option in tool.scripted_options]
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
