"""When to offer a model to the user, in what words, and remembering a refusal."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from .catalogue import Model
from .store import has_runtime, is_intact, is_present, is_set, model_path, switched_off

OFFLINE_VARIABLE = "HF_HUB_OFFLINE"


def models_to_offer(models: Iterable[Model], *, verify: bool = False) -> list[Model]:
    """Return those that are lacking, that a download would mend, and that the user has not refused.

    A damaged file of the right size is noticed only with `verify`, which reads it.
    """
    if switched_off() or is_set(OFFLINE_VARIABLE):
        return []
    is_there = is_intact if verify else is_present
    return [
        model
        for model in models
        if not is_there(model) and has_runtime() and _can_store(model) and not _refusal_path(model).exists()
    ]


def offer_text(model: Model) -> str:
    return (
        f"The {model.title} model {model.purpose}. Download it from Hugging Face ({model.size_text})? "
        "Your photos stay on this computer."
    )


def record_refusal(model: Model) -> None:
    """Stop every front end from offering the model, until it is downloaded or removed."""
    with suppress(OSError):  # the worst that follows is a second offer
        _refusal_path(model).parent.mkdir(parents=True, exist_ok=True)
        _refusal_path(model).touch()


def forget_refusal(model: Model) -> None:
    with suppress(OSError):
        _refusal_path(model).unlink()


def _refusal_path(model: Model) -> Path:
    return model_path(model).with_name("do-not-offer")


def _can_store(model: Model) -> bool:
    """Whether the model's folder can be written or made. If not, neither answer to an offer would have any effect."""
    nearest = next((folder for folder in model_path(model).parents if os.access(folder, os.F_OK)), None)
    return nearest is not None and nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)
