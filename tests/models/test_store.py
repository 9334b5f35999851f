"""Keeping, checking and downloading a model."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from install.environment import MARK
from textureshop_core import TextureshopError
from textureshop_core.gimp_setup.checks import check_stored_model
from textureshop_core.models import ModelUnavailable, store
from textureshop_core.models.catalogue import DINOV2_SMALL
from textureshop_core.models.download import download_model, remove_model
from textureshop_core.models.offers import models_to_offer, record_refusal

from .stand_ins import CONTENTS, TINY, put_in_store

FLIPPED = b"\xff" + CONTENTS[1:]


def files_in(folder):
    return [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    ("contents", "cause", "status"),
    [
        (None, "is not in", "note"),
        (b"", "is incomplete", "PROBLEM"),
        (CONTENTS[:1000], "1,000 of 2,048,000", "PROBLEM"),
        (FLIPPED, "is damaged", "PROBLEM"),
        (CONTENTS + b"\0", "is damaged", "PROBLEM"),
    ],
    ids=["missing", "empty", "half", "flipped", "longer"],
)
def test_a_bad_model_gets_one_line_with_its_cause_and_a_remedy_that_works(hub, contents, cause, status):
    if contents is not None:
        put_in_store(contents)
    with pytest.raises(ModelUnavailable, match=cause) as raised:
        store.read_model(TINY)
    [note] = raised.value.notes
    assert "`textureshop download-models`" in note and "2 MB" in note and "\n" not in note
    assert check_stored_model(TINY).status == status and hub.asked == []
    download_model(TINY)
    assert store.read_model(TINY).tobytes() == CONTENTS and check_stored_model(TINY).status == "ok"


def test_a_folder_in_the_models_place_makes_it_unavailable(without_model):
    store.model_path(TINY).mkdir(parents=True)
    with pytest.raises(ModelUnavailable, match="cannot be read"):
        store.read_model(TINY)


def test_the_doctor_lists_the_real_model(with_model):
    assert str(check_stored_model(DINOV2_SMALL)).startswith("ok       The DINOv2 model (88 MB, Apache-2.0) is intact")


def test_the_state_changes_with_the_file_and_the_switch_and_not_otherwise(without_model, monkeypatch):
    states = [store.model_state(TINY)]
    for contents in (b"half", CONTENTS):
        put_in_store(contents)
        states.append(store.model_state(TINY))
    assert store.model_state(TINY) == states[-1]
    monkeypatch.setenv(store.OFF_VARIABLE, "1")
    assert len({*states, store.model_state(TINY)}) == 4


def test_the_installers_environment_keeps_models_beside_itself(tmp_path, monkeypatch):
    monkeypatch.delenv(store.FOLDER_VARIABLE, raising=False)
    usual = store.models_folder()
    for name, expected in (("environment", tmp_path / "models"), (".venv", usual)):
        (tmp_path / name).mkdir()
        (tmp_path / name / MARK).touch()
        monkeypatch.setattr(sys, "prefix", str(tmp_path / name))
        assert store.models_folder() == expected


def test_a_download_asks_once_for_the_pinned_revision_and_reports_progress(hub, without_model):
    fractions = []
    download_model(TINY, lambda fraction, step: fractions.append(fraction))
    download_model(TINY)
    assert hub.asked == ["/nobody/tiny/resolve/abc123/model.safetensors"]
    assert fractions == sorted(fractions) and (fractions[0], fractions[-1]) == (0, 1) and len(fractions) > 2
    assert files_in(without_model) == ["tiny/model.safetensors"]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"status": 404}, "answered 404"),
        ({"drops": True}, "only 1,024,000 of"),
        ({"body": FLIPPED}, "checksum"),
        ({"body": CONTENTS * 2}, "checksum"),
        ({"body": b"<html>Log in to the hotel's network</html>"}, "only 42 of"),
    ],
    ids=["refused", "dropped", "flipped", "longer", "portal"],
)
def test_a_failed_download_says_why_and_changes_nothing(hub, without_model, fault, cause):
    path = put_in_store(b"earlier")
    vars(hub).update(fault)
    with pytest.raises(TextureshopError, match=cause):
        download_model(TINY)
    assert files_in(without_model) == ["tiny/model.safetensors"] and path.read_bytes() == b"earlier"


def test_a_server_that_goes_silent_is_given_up(hub, monkeypatch):
    hub.proceed.clear()
    monkeypatch.setenv("HF_HUB_DOWNLOAD_TIMEOUT", "0.2")
    with pytest.raises(TextureshopError, match="timed out"):
        download_model(TINY)


def test_progress_can_cancel_and_nothing_is_left(hub, without_model):
    with pytest.raises(ZeroDivisionError):
        download_model(TINY, lambda fraction, step: 1 / (fraction < 0.3))
    assert list(without_model.iterdir()) == []


def test_two_downloads_at_once_both_succeed(hub, without_model):
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(download_model, [TINY, TINY]))
    assert store.is_intact(TINY) and files_in(without_model) == ["tiny/model.safetensors"]


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("HF_HUB_OFFLINE", "1"),
        ("HF_ENDPOINT", "a mirror"),
        ("HF_HUB_DOWNLOAD_TIMEOUT", "soon"),
        ("HF_HUB_DOWNLOAD_TIMEOUT", "0"),
        ("TEXTURESHOP_MODELS", __file__),
    ],
    ids=lambda text: text[-24:],
)
def test_a_variable_that_prevents_the_download_is_named(hub, monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(TextureshopError, match=variable):
        download_model(TINY)
    assert hub.asked == []


def test_removing_leaves_other_files_alone(without_model):
    put_in_store()
    record_refusal(TINY)
    (without_model / "thesis.txt").write_text("mine")
    assert [remove_model(TINY), remove_model(TINY)] == [True, False]
    assert [path.name for path in without_model.iterdir()] == ["thesis.txt"]


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("HF_HUB_OFFLINE", "1"),
        ("TEXTURESHOP_NO_MODELS", "1"),
        ("TEXTURESHOP_MODELS", __file__),
    ],
    ids=["offline", "off", "unwritable"],
)
def test_nothing_is_offered_that_could_not_be_had(hub, monkeypatch, variable, value):
    assert models_to_offer([TINY]) == [TINY]
    monkeypatch.setenv(variable, value)
    assert models_to_offer([TINY]) == []


def test_a_damaged_model_is_offered_again_although_it_was_once_refused(hub):
    record_refusal(TINY)
    assert models_to_offer([TINY]) == []
    download_model(TINY)
    assert models_to_offer([TINY], verify=True) == []
    store.model_path(TINY).unlink()
    put_in_store(FLIPPED)
    assert models_to_offer([TINY], verify=True) == [TINY]
