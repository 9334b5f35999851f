"""Notes, and the offer of a missing model, in real GIMP."""

import json
import os
import shlex

import numpy as np
import pytest

import textureshop_core
from tests.models.hub import hub  # noqa: F401
from tests.models.stand_ins import SMALL_NOTE, SMALL_SCALE, TINY, TURN, program
from textureshop_core.models import store
from textureshop_core.models.offers import models_to_offer

from .comparing import assert_same
from .remote import wait_until

# Places in the Retexture dialog.
DOWNLOAD, REFUSE, STOP = (700, 85), (810, 85), (990, 52)
OFFER_TEXT = np.s_[10:30, 660:1000]


@pytest.fixture(autouse=True)
def tiny_worker(profile, hub, tmp_path):  # noqa: F811
    """The plug-in starts workers whose Retexture wants the tiny model, and that see this test's store and hub."""
    variables = [f"{name}={os.environ[name]}" for name in (store.FOLDER_VARIABLE, "HF_ENDPOINT", "no_proxy")]
    command = [
        "env",
        "-u",
        store.OFF_VARIABLE,
        "-u",
        "HF_HUB_OFFLINE",
        *variables,
        *program("from textureshop_core.worker.server import serve; serve()"),
    ]
    python, manifest = tmp_path / "python", profile / "plug-ins/textureshop/manifest.json"
    python.write_text(f"#!/bin/sh\nexec {shlex.join(command)}\n")
    python.chmod(0o755)
    original = manifest.read_text()
    manifest.write_text(json.dumps({**json.loads(original), "python": str(python)}))
    yield
    manifest.write_text(original)


def plain_result(photo, swatch, mask, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(store.OFF_VARIABLE, "1")
        return textureshop_core.retexture(photo, swatch, mask=mask, **options)


def test_a_script_gets_notes_as_messages_and_hears_of_the_missing_model_once(gimp, scene, hub):  # noqa: F811
    before = len(gimp.output())
    for _ in range(2):
        scene.retexture(scale=SMALL_SCALE)
    said = gimp.output()[before:]
    assert (said.count(SMALL_NOTE), said.count("The Tiny model is not in")) == (2, 1) and hub.asked == []


def test_the_dialog_downloads_the_model_and_then_uses_it(user, hub, photo, mask):  # noqa: F811
    window = user.open("Retexture")
    without = window.next_preview()
    assert hub.asked == []
    hub.proceed.clear()
    window.click(*DOWNLOAD)
    wait_until(hub.halfway.is_set, "the download is under way")
    assert np.array_equal(window.next_preview(), without)
    user.enter("Angle", "10")  # previews go on meanwhile
    turned = window.next_preview(unlike=without)
    hub.proceed.set()
    window.next_preview(unlike=turned)
    user.accept(window)
    assert store.is_intact(TINY)
    expected = plain_result(photo, user.swatch, mask, angle=10 + TURN, refine_edges=True)
    assert_same(user.gimp.shown(user.image), expected)


def test_a_stopped_or_failed_download_leaves_no_file_and_the_built_in_method(user, hub, photo, mask):  # noqa: F811
    window = user.open("Retexture")
    window.next_preview()
    offer = window.grab()[OFFER_TEXT]
    hub.proceed.clear()
    window.click(*DOWNLOAD)
    wait_until(hub.halfway.is_set, "the download is under way")
    wait_until(lambda: not np.array_equal(window.grab()[OFFER_TEXT], offer), "its progress shows")
    window.click(*STOP)
    wait_until(lambda: np.array_equal(window.grab()[OFFER_TEXT], offer), "the offer is back")

    hub.status = 503
    window.click(*DOWNLOAD)
    wait_until(lambda: len(hub.asked) == 2 and len(user.gimp.leftovers()) == 1, "the download has failed")
    wait_until(lambda: not np.array_equal(window.grab()[OFFER_TEXT], offer), "the cause shows")
    user.accept(window)
    assert not any(path.is_file() for path in store.models_folder().rglob("*"))
    assert_same(user.gimp.shown(user.image), plain_result(photo, user.swatch, mask, refine_edges=True))


def test_a_refusal_in_the_dialog_is_remembered(user, hub):  # noqa: F811
    window = user.open("Retexture")
    window.next_preview()
    assert models_to_offer([TINY]) == [TINY]
    window.click(*REFUSE)
    user.accept(window)
    assert models_to_offer([TINY]) == [] and hub.asked == []
