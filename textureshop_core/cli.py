"""The `textureshop` command, made from the tools' declarations."""

import gc
import sys
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

import click

from .commands.console import expand_arguments, prepare_streams
from .commands.flags import PROGRESS, flag_of, print_notes, progress_bar
from .commands.models import offer_models
from .errors import TextureshopError
from .toolkit.declaration import AT, FRAMES, NOT_AT, Tool
from .toolkit.options import Input
from .tools import TOOLS
from .tuning import tune_process

IS_WINDOWS = sys.platform == "win32"
OUTPUT_HELP = "The picture to write: PNG, JPEG, TIFF, WebP or AVIF."
OTHER_OUTPUTS = {
    "selection": "The mask to write, white on the garment.",
    "lattice": "The lattice to write (.json).",
    "volume": "The volume to write: a TIFF with a page for each slice, or .npy. A PNG or JPEG gets only its picture.",
}
OTHER_COMMANDS = {  # each one's module
    "batch": ".commands.batch",
    "library": ".commands.library",
    "download-models": ".commands.models",
    "install-gimp": ".gimp_setup.commands",
    "doctor": ".gimp_setup.commands",
}


class _LazyGroup(click.Group):
    """Makes only the subcommand that is asked for, which starts it sooner."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted({*self.commands, *TOOLS, *OTHER_COMMANDS})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.commands:
            # For a misspelt name, make them all, so that click can suggest one.
            for name in [cmd_name] if cmd_name in self.list_commands(ctx) else [*TOOLS, *OTHER_COMMANDS]:
                self.add_command(_command(TOOLS[name]) if name in TOOLS else _import_command(name))
        return self.commands.get(cmd_name)


def _import_command(name: str) -> click.Command:
    return getattr(import_module(OTHER_COMMANDS[name], __package__), name.replace("-", "_"))


class _ToolCommand(click.Command):
    """Lets one flag take several files, as in `--weight-maps A B`, which click alone does not."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        lists = {
            flag for param in self.params if param.multiple and param.name not in (AT, NOT_AT) for flag in param.opts
        }
        spelt_out: list[str] = []
        flag = ""
        for word in args:
            if word.startswith("-"):
                flag = word.partition("=")[0]
            elif flag in lists and spelt_out[-1] != flag:
                spelt_out.append(flag)
            spelt_out.append(word)
        return super().parse_args(ctx, spelt_out)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="textureshop", prog_name="textureshop")
def textureshop() -> None:
    """Photo editing with textures. `textureshop TOOL --help` describes each tool."""


def _file(name: str, purpose: str | None, *, many: bool = False) -> click.Option:
    return click.Option([f"--{name.replace('_', '-')}"], metavar="FILE" + " ..." * many, help=purpose, multiple=many)


def _argument(spec: Input) -> click.Argument:
    return click.Argument([spec.name], nargs=-1 if spec.many else 1, required=True)


def _output_help(tool: Tool) -> str:
    animates = any(option.name == FRAMES for option in tool.options)
    return OTHER_OUTPUTS.get(tool.result, OUTPUT_HELP) + " Frames go to a folder, a GIF or a WebP." * animates


def _command(tool: Tool) -> click.Command:
    def run(progress: bool | None, **arguments: Any) -> None:
        from .runner.run import run_tool

        offer_models(tool.models_for(selecting=tool.selects(arguments, has_mask=bool(arguments.get("mask")))))
        notes: list[str] = []
        with progress_bar(progress) as report:
            run_tool(tool, arguments, report, notes.append)
        print_notes(notes)

    required = [spec for spec in tool.inputs if spec.required]
    return _ToolCommand(
        tool.name,
        callback=run,
        short_help=tool.summary,
        help=tool.summary + "\n\n\b\n" + "\n".join(f"{spec.name.upper():<8} {spec.help}" for spec in required),
        epilog=f"\b\nExample:\n  textureshop {tool.name} {tool.example}",
        params=[
            *map(_argument, required),
            click.Option(["-o", "--output"], metavar="FILE", required=True, help=_output_help(tool)),
            *(_file(spec.name, spec.help, many=spec.many) for spec in tool.inputs if not spec.required),
            *map(flag_of, tool.public_options),
            *(_file(f"save_{extra.name}", extra.help) for extra in tool.saved),
            PROGRESS,
        ],
    )


@textureshop.command()
@click.option("-o", "--output", metavar="FILE", help="The picture to write. Default: a new textureshop-demo.png here.")
def demo(output: str | None) -> None:
    """Retexture a bundled photo, and save it before and after."""
    from .demo import unused_name, write_demo

    path = unused_name() if output is None else Path(output)
    offer_models(TOOLS["retexture"].models)
    with progress_bar(None) as report:
        notes = write_demo(path, report)
    print_notes(notes)
    click.echo(f"Before and after: {path.resolve()}")


def _fail(message: str, status: int = 2) -> NoReturn:
    click.echo("textureshop: " + " ".join(message.splitlines()), err=True)
    sys.exit(status)


def main() -> None:
    tune_process()
    prepare_streams(windows=IS_WINDOWS)
    words = sys.argv[1:]
    if IS_WINDOWS and words[:1] != ["batch"]:  # a batch expands its own, and so can tell photos from fabrics
        words = expand_arguments(words)
    try:
        status = textureshop.main(words or ["--help"], "textureshop", standalone_mode=False)
    except TextureshopError as error:
        _fail(str(error))
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except MemoryError:
        _fail("There is not enough memory for this picture. Select less of it, or reduce it.")
    except click.Abort:
        _fail("Cancelled.", 130)
    gc.freeze()  # spares collecting every module at exit
    sys.exit(status)
