"""`textureshop download-models`, and the offer that other commands make when they lack a model."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress

import click

from ..errors import TextureshopError
from ..models.catalogue import MODELS, Model
from .flags import PROGRESS, print_notes, progress_bar

SUMMARY = "Download the pretrained models, which make results better."
HELP = f"""{SUMMARY}

NAMES are among {", ".join(f"{name} ({model.size_text})" for name, model in MODELS.items())}; by default, all. A model
that is intact is kept, and a damaged one is replaced. They go in your data folder, or in the one that the variable
TEXTURESHOP_MODELS names."""


def _run(names: tuple[str, ...], remove: bool, progress: bool | None) -> None:
    from ..models.download import download_model, remove_model
    from ..models.store import model_path

    if unknown := [name for name in names if name not in MODELS]:
        raise TextureshopError(f"There is no model {unknown[0]!r}. The models are: {', '.join(MODELS)}.")
    for model in (MODELS[name] for name in dict.fromkeys(names or MODELS)):
        path = click.format_filename(model_path(model))
        if remove:
            click.echo(f"Removed {path}" if remove_model(model) else f"The {model.title} model is not installed.")
        else:
            with progress_bar(progress) as report:
                download_model(model, report)
            click.echo(f"The {model.title} model is ready: {path}")


download_models = click.Command(
    "download-models",
    callback=_run,
    short_help=SUMMARY,
    help=HELP,
    params=[
        click.Argument(["names"], nargs=-1),
        click.Option(["--remove"], is_flag=True, help="Delete the models instead."),
        PROGRESS,
    ],
)


def offer_models(models: Sequence[Model]) -> None:
    """On a terminal, offer to download those that are lacking. The command goes on whatever comes of it."""
    if not models or not _is_interactive():
        return
    from ..models.offers import models_to_offer, offer_text, record_refusal

    for model in models_to_offer(models):
        if not click.confirm(offer_text(model), default=True, err=True):
            record_refusal(model)
            continue
        from ..models.download import download_model

        try:
            with progress_bar(None) as report:
                download_model(model, report)
        except TextureshopError as error:
            print_notes([str(error)])


def _is_interactive() -> bool:
    """Whether someone can see a question and answer it. A background job would be stopped for asking."""
    if not all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr)) or os.environ.get("CI"):
        return False
    with suppress(AttributeError, OSError):  # Windows has no process groups
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    return True
