"""The flags that several subcommands share, and what they show on standard error."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import click

from ..progress import Progress, no_progress
from ..toolkit.options import Option

PLACEHOLDERS = {
    "number": "N",
    "integer": "N",
    "pair": "X,Y",
    "size": "WxH",
    "direction": "X,Y,Z",
    "weights": "A,B,...",
    "colour": "#RRGGBB|R,G,B",
    "clicks": "X,Y",
    "edits": "FILE.json",
}

PROGRESS = click.Option(["--progress/--no-progress"], default=None, help="Show a progress bar. Default: in a terminal.")
WORKERS = click.Option(
    ["--workers"],
    type=click.IntRange(1),
    metavar="N",
    help="How many processes work at once. Default: one for each core, and 8 at most.",
)
SCHEDULER = click.Option(
    ["--scheduler"],
    metavar="ADDRESS",
    help="Work on a Dask cluster instead, such as tcp://HOST:8786. Needs the extra `cluster`.",
)


@contextmanager
def progress_bar(wanted: bool | None) -> Iterator[Progress]:
    """Show progress on standard error: by default, only if that is a terminal."""
    if not (sys.stderr.isatty() if wanted is None else wanted):
        yield no_progress
        return
    from tqdm import tqdm

    with tqdm(total=1, leave=False, bar_format="{desc:<24} {percentage:3.0f}% {bar}") as bar:

        def report(fraction: float, step: str) -> None:
            bar.n = fraction
            bar.set_description_str(step)

        yield report


def print_notes(notes: Iterable[str]) -> None:
    """Print each different note on a line of its own, on standard error."""
    for note in dict.fromkeys(notes):
        click.echo("textureshop: " + " ".join(note.splitlines()), err=True)


def flag_of(option: Option) -> click.Option:
    name = option.name.replace("_", "-")
    if option.kind == "flag":
        return click.Option([f"--{name}/--no-{name}"], default=option.default, help=option.described)
    return click.Option(
        [f"--{name}"],
        metavar=PLACEHOLDERS.get(option.kind) or "|".join(option.choices),
        help=option.described,
        multiple=option.kind == "clicks",
    )
