"""A tiny model, and a Retexture that uses it, so that front ends are tested apart from any algorithm."""

import hashlib
import sys
from dataclasses import replace
from pathlib import Path

from textureshop_core.models import ModelUnavailable, store
from textureshop_core.models.catalogue import MODELS, Model
from textureshop_core.toolkit.stages import stage
from textureshop_core.tools.retexture import RETEXTURE, pipeline

CONTENTS = bytes(range(256)) * 8000
TINY = Model(
    "tiny",
    "Tiny",
    "turns the fabric",
    "MIT",
    "nobody/tiny",
    "abc123",
    "model.safetensors",
    len(CONTENTS),
    hashlib.sha256(CONTENTS).hexdigest(),
)
TURN = 45  # degrees, by which the fabric shows that the model was used
SMALL_SCALE = 0.5
SMALL_NOTE = "The fabric is <b>very</b> small & may blur."  # given for that scale


def put_in_store(contents=CONTENTS):
    path = store.model_path(TINY)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(contents)
    return path


def use_tiny_model(monkeypatch):
    """Make TINY the only model, and Retexture the tool that wants it."""
    real = pipeline.retexture

    @stage
    def load(state):
        try:
            store.read_model(TINY)
        except ModelUnavailable as error:
            return 0, error.notes
        return TURN, ()

    def retexture(inputs, options, context):
        turn, notes = load(store.model_state(TINY))
        result = real(inputs, replace(options, angle=options.angle + turn), context)
        return replace(result, notes=notes + (SMALL_NOTE,) * (result.found["scale"] == SMALL_SCALE))

    for name in list(MODELS):
        monkeypatch.delitem(MODELS, name)
    monkeypatch.setitem(MODELS, TINY.name, TINY)
    monkeypatch.setitem(vars(RETEXTURE), "models", (TINY,))
    monkeypatch.setattr(pipeline, "retexture", retexture)


def program(statement):
    """Return a command that runs Python `statement` in a new process, in which Retexture wants the tiny model."""
    code = (
        f"import sys; sys.path.insert(0, {str(Path(__file__).parents[2])!r}); import pytest; "
        f"from tests.models.stand_ins import use_tiny_model; use_tiny_model(pytest.MonkeyPatch()); {statement}"
    )
    return [sys.executable, "-c", code]
