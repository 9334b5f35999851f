"""Write docs/reference.md from the tools' declarations.

python -m docs.scripts.reference
"""

import inspect
import textwrap
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

import click

from gimp_plugins import declarations
from gimp_plugins.library.fields import BUILD_FIELDS, EXPLORE_FIELDS
from textureshop_core import library
from textureshop_core.commands.batch import batch
from textureshop_core.commands.library import library as library_commands
from textureshop_core.commands.models import download_models
from textureshop_core.gimp_setup.manifest import tool_entry
from textureshop_core.libraries.library import Library
from textureshop_core.toolkit.declaration import Tool
from textureshop_core.toolkit.signatures import functions_source
from textureshop_core.tools import TOOLS
from textureshop_core.tools.retexture import RETEXTURE

FUNCTIONS = Path(__file__).parents[2] / "textureshop_core/functions.py"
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
input raises `TextureshopError`; the command prints it in one line and exits with 2. A result that may disappoint
comes with a one-line note: a `UserWarning` in Python, and a line on standard error from the command.

| Value | Written |
|---|---|
| A colour | `#rrggbb`, or `R,G,B` from 0 to 1 or in whole numbers to 255 |
| Weights | A number for each picture, such as `0.7,0.3` |
| A weight map | Brightness; on a transparent picture, where there is paint. For `solid` also a TIFF of pages, or .npy |
| Matching points | CSV or JSON with an x and a y for each point, in pixels: a file for each picture, or one for all |
| Frames | `-o` names a GIF, a WebP or a folder, in which `frame-001.png` and so on replace any earlier frames |
"""


def section(tool: Tool) -> str:
    rows = [
        ((spec.name.upper() if spec.required else f"--{spec.name}") + " ..." * spec.many, spec.help)
        for spec in tool.inputs
    ]
    rows += [
        (f"--{option.name}", option.described + (f" One of {', '.join(option.choices)}." * bool(option.choices)))
        for option in tool.public_options
    ]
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


def command_section(name: str, command: click.Command, leave_out: Collection[str] = ()) -> str:
    rows = [
        f"| `{max(each.opts, key=len)}` | {each.help} |"
        for each in command.params
        if isinstance(each, click.Option) and each.name not in {"progress", *leave_out}
    ]
    usage = " ".join(command.collect_usage_pieces(click.Context(command)))
    return "\n".join(
        [
            f"## {name}",
            "",
            command.get_short_help_str(120),
            "",
            f"    textureshop {name} {usage}",
            "",
            "| Argument | Meaning |",
            "|---|---|",
            *rows,
            "",
        ]
    )


def procedure_section(name: str, opening: str, fields: Iterable[declarations.Field]) -> str:
    rows = [
        f"| `{part.argument}` | {part.help}" + f" One of {', '.join(part.choices)}." * bool(part.choices) + " |"
        for field in fields
        for part in field.arguments()
    ]
    return "\n".join([f"## {name} in GIMP", "", opening, "", "| Argument | Meaning |", "|---|---|", *rows, ""])


def _call(function: Callable[..., object]) -> str:
    plain = [
        each.replace(annotation=each.empty)
        for name, each in inspect.signature(function).parameters.items()
        if name != "self"
    ]
    return f"{function.__name__}{inspect.Signature(plain)}"


def library_in_python() -> str:
    methods = [method for name, method in vars(Library).items() if callable(method) and not name.startswith("_")]
    entries = [_call(each) + "\n" + textwrap.indent(inspect.getdoc(each) or "", "    ") for each in (library, *methods)]
    entries.insert(1, "What that returns has:\n" + textwrap.indent(inspect.getdoc(Library) or "", "    "))
    return "## library in Python\n\n```text\n" + "\n\n".join(entries) + "\n```\n"


def page() -> str:
    dressing = [each.name for each in (*RETEXTURE.inputs, *RETEXTURE.options)]
    return "\n".join(
        [
            OPENING,
            *map(section, TOOLS.values()),
            command_section("batch", batch, dressing),
            "It also takes the inputs and options of `retexture`.\n",
            command_section("download-models", download_models),
            *(command_section(f"library {name}", command) for name, command in library_commands.commands.items()),
            library_in_python(),
            procedure_section(
                "library-build", "Build Texture Library returns the report. After the run mode it takes:", BUILD_FIELDS
            ),
            procedure_section(
                "library",
                "Texture Library returns the layer, if it makes one. After the run mode, image "
                "and drawables, it takes:",
                EXPLORE_FIELDS,
            ),
        ]
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
    FUNCTIONS.write_text(functions_source(TOOLS.values()), encoding="utf-8")
