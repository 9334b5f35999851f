"""What a dialog is told about models, and acting on the user's answer."""

from ..errors import TextureshopError
from ..models.catalogue import MODELS
from ..models.errors import ModelNote
from ..models.offers import models_to_offer, offer_text, record_refusal
from ..progress import Progress, sub_progress
from ..toolkit.declaration import Tool
from .protocol import Message


def note_fields(tool: Tool, notes: tuple[str, ...], *, selecting: bool) -> Message:
    """Return a `done` reply's `notes`, `model_notes` and `offers`."""
    model_notes = [note for note in notes if isinstance(note, ModelNote)]
    offered = models_to_offer(tool.models_for(selecting=selecting), verify=bool(model_notes))
    return {
        "notes": [note for note in notes if note not in model_notes],
        "model_notes": model_notes,
        "offers": {model.name: offer_text(model) for model in offered},
    }


def answer_offer(settings: Message, progress: Progress) -> Message:
    """Download the `models` named if the offer was `accepted`, and otherwise never offer them again."""
    from ..models.download import download_model  # which no tool needs

    names = settings["models"]
    for done, name in enumerate(names):
        if name not in MODELS:
            raise TextureshopError(f"There is no model {name!r}. Run `textureshop install-gimp` again.")
        if settings["accepted"]:
            download_model(MODELS[name], sub_progress(progress, done / len(names), (done + 1) / len(names)))
        else:
            record_refusal(MODELS[name])
    return {}
