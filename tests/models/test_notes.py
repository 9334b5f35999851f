"""A result's notes in Python, on the command line and in a batch."""

import pickle
import warnings

import pytest
from click.testing import CliRunner

from textureshop_core import batch, retexture
from textureshop_core.cli import textureshop
from textureshop_core.models.errors import ModelNote

from .stand_ins import CONTENTS, SMALL_NOTE, put_in_store

pytestmark = pytest.mark.usefixtures("tiny", "photos")


def warnings_of(**options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        retexture("photos/ball.png", "plaid.png", **options)
    return [each for each in caught if each.category is UserWarning]


def test_python_warns_of_each_picture_but_of_a_missing_model_only_once():
    first, second = warnings_of(scale=0.5), warnings_of(scale=0.5)
    assert "built-in method" in str(first[0].message) and "textureshop download-models" in str(first[0].message)
    assert [str(each.message) for each in first[1:] + second] == [SMALL_NOTE] * 2
    assert {each.filename for each in first} == {__file__}


def test_switching_models_off_is_silent(monkeypatch):
    monkeypatch.setenv("TEXTURESHOP_NO_MODELS", "1")
    assert warnings_of() == []


def test_the_command_prints_notes_on_standard_error_and_succeeds(photos):
    put_in_store(CONTENTS[:1000])
    done = CliRunner().invoke(textureshop, "retexture photos/ball.png plaid.png --scale 0.5 -o out.png")
    model_note, picture_note = done.stderr.splitlines()
    assert "is incomplete" in model_note and picture_note == f"textureshop: {SMALL_NOTE}"
    assert (done.exit_code, done.stdout) == (0, "") and (photos / "out.png").exists()


def test_a_batch_gives_each_note_once_and_names_the_pictures():
    report = batch("photos", ["plaid.png"] * 2, output="out", scale=0.5, workers=1)
    model_note, picture_note = report.notes
    assert model_note.startswith("A built-in method was used")
    assert picture_note == f"ball--plaid.png, ball--plaid-2.png, tube--plaid.png and 1 more: {SMALL_NOTE}"


def test_a_batch_remakes_what_it_made_without_the_model_once_that_is_there():
    def counts():
        report = batch("photos", "plaid.png", output="out", workers=1)
        return len(report.made), len(report.kept)

    assert [counts(), counts()] == [(2, 0), (0, 2)]
    path = put_in_store()
    assert [counts(), counts()] == [(2, 0), (0, 2)]
    path.unlink()
    assert counts() == (0, 2)


def test_a_model_note_is_still_one_after_passing_between_processes():
    assert isinstance(pickle.loads(pickle.dumps(ModelNote("missing"))), ModelNote)
