"""A real worker, driven through the plug-in's own client."""

import itertools
import os
import queue
import sys

import numpy as np
import pytest
from PIL import Image

import textureshop_core
from gimp_plugins.brush import read_strokes
from gimp_plugins.client import Worker
from gimp_plugins.errors import Refusal
from textureshop_core import samples
from textureshop_core.imaging.colour import to_linear
from textureshop_core.progress import no_progress
from textureshop_core.toolkit.declaration import Tool
from textureshop_core.worker import pictures
from textureshop_core.worker.exchange import Exchange
from textureshop_core.worker.session import Session

NUMBERS = itertools.count()


def entry(folder, values, encoding="srgb"):
    values = np.atleast_3d(values)
    if values.shape[2] == 3:
        values = np.dstack([values, np.full(values.shape[:2], 255, np.uint8)])
    path = folder / f"test-{next(NUMBERS)}"
    path.write_bytes(values.tobytes())
    kind = "u8" if values.dtype == np.uint8 else "float"
    return {"kind": "pixels", "file": path.name, "shape": values.shape, "type": kind, "encoding": encoding}


@pytest.fixture(scope="module")
def worker(tmp_path_factory):
    with Worker(sys.executable, "retexture", tmp_path_factory.mktemp("logs")) as running:
        yield running


@pytest.fixture(scope="module")
def ask(worker):
    """Return a function that makes a request for the sample photo."""
    inputs = {
        "photo": entry(worker.folder, samples.photo()),
        "mask": entry(worker.folder, samples.mask(), "raw"),
        "texture": {"kind": "sample"},
    }

    def request(view=None, more_inputs=None, **settings):
        return {
            "tool": "retexture",
            "inputs": inputs | (more_inputs or {}),
            "settings": settings,
            "extras": [],
            "view": view,
        }

    return request


@pytest.fixture(scope="module")
def final():
    return textureshop_core.retexture(samples.photo(), samples.plaid(), mask=samples.mask()) * 255


def picture(worker, described):
    data = worker.take(described["file"])
    return np.frombuffer(data, np.uint8).reshape(described["height"], described["width"], 3).astype(float)


def test_the_100_percent_view_shows_the_final_pixels(worker, ask, final):
    reply = worker.run(**ask({"window": [90, 300, 200, 150]}))
    assert np.abs(picture(worker, reply["after"]) - final[300:450, 90:290]).max() <= 1
    assert np.array_equal(picture(worker, reply["before"]), samples.photo()[300:450, 90:290])


def test_a_100_percent_view_that_misses_the_garment_shows_the_photo(worker, ask):
    reply = worker.run(**ask({"window": [470, 0, 100, 30]}))
    assert np.array_equal(picture(worker, reply["after"]), samples.photo()[:30, 470:])


def test_the_fitted_view_looks_like_the_final_picture_reduced(worker, ask, final):
    reply = worker.run(**ask({"fit": [256, 300]}))
    after, before = picture(worker, reply["after"]), picture(worker, reply["before"])
    reduced = final.reshape(256, 2, 256, 2, 3).mean((1, 3))
    assert np.abs(after - reduced).mean() < 0.4 * np.abs(before - reduced).mean()
    rows, columns = np.nonzero(samples.mask())
    assert reply["selected"] == pytest.approx([np.ptp(columns), np.ptp(rows)], abs=5)
    assert len(reply["found"]["light"]) == 3 and reply["thumbnails"]["texture"]["width"] > 16


def test_a_burst_of_previews_is_answered_for_the_last_and_the_stale_are_dropped(worker, ask):
    numbers = [worker.send(**ask({"fit": [200, 200]}, fold_depth=depth / 20)) for depth in range(40)]
    endings = {}
    while numbers[-1] not in endings:
        if (reply := worker.poll()) and reply["type"] != "progress":
            endings[reply["id"]] = reply["type"]
    assert list(endings) == numbers and endings[numbers[-1]] == "done"
    assert list(endings.values()).count("dropped") > 20


def replies(worker, request):
    """Return the type and the picture of each draft, and last of the finished preview."""
    number, shown = worker.send(**request), []
    while not shown or shown[-1][0] != "done":
        reply = worker.poll(60)
        assert reply["id"] == number and reply["type"] in ("progress", "draft", "done"), reply
        if reply["type"] != "progress":
            shown.append((reply["type"], picture(worker, reply["after"])))
    return shown


def test_a_dialog_gets_drafts_of_a_new_selection_a_fold_depth_and_patches_but_of_nothing_quick(worker, ask):
    view = {"fit": [128, 128], "live": True}
    small = {"photo": samples.photo()[::4, ::4], "mask": samples.mask()[::4, ::4]}
    inputs = {name: entry(worker.folder, values) for name, values in small.items()}
    (first, draft), (_, finished) = replies(worker, ask(view, inputs))
    inside, photo = small["mask"] == 255, small["photo"]
    assert first == "draft" and np.array_equal(draft[small["mask"] == 0], photo[small["mask"] == 0])
    assert np.abs(draft - finished)[inside].mean() < 0.5 * np.abs(photo - finished)[inside].mean()
    for depth, share in ((2, 0), (1.5, 0.5)):  # at a whole depth, the draft is exact
        earlier = finished
        (_, draft), (_, finished) = replies(worker, ask(view, inputs, fold_depth=depth))
        assert np.abs(draft - finished).mean() <= share * np.abs(earlier - finished).mean() + 0.001
    assert len(replies(worker, ask(view, inputs, fold_depth=1.5, scale=0.7))) == 1
    replies(worker, ask(view, inputs))

    (first, draft), (_, finished) = replies(worker, ask(view, inputs, method="patches"))
    assert first == "draft" and not np.array_equal(draft, finished)
    assert len(replies(worker, ask(view, inputs, method="patches", shading=0.5))) == 1
    replies(worker, ask(view, inputs, method="patches", seed=1))
    [(_, plain)] = replies(worker, ask({"fit": [128, 128]}, inputs, method="patches"))
    assert np.array_equal(plain, finished)


def test_a_tool_with_no_draft_of_its_own_first_shows_the_selection(worker):
    photo, mask = samples.photo()[::8, ::8], np.zeros((64, 64), np.uint8)
    mask[20:50, 10:40] = 255
    inputs = {"photo": entry(worker.folder, photo), "mask": entry(worker.folder, mask)}
    request = {"tool": "relight", "inputs": inputs, "settings": {}, "extras": []}
    (_, draft), _ = replies(worker, request | {"view": {"fit": [64, 64], "live": True}})
    assert draft[20, 15:35].min() > 200 and np.array_equal(draft[25:45, 15:35], photo[25:45, 15:35])


def test_the_full_size_is_analysed_between_previews_and_gives_the_same_pixels(tmp_path, monkeypatch):
    photo, mask = samples.photo()[::4, ::4], samples.mask()[::4, ::4]
    inputs = {"photo": entry(tmp_path, photo), "mask": entry(tmp_path, mask), "texture": {"kind": "sample"}}
    request = {"tool": "retexture", "inputs": inputs, "settings": {"angle": 20}, "extras": []}
    runs, run, session = queue.SimpleQueue(), Tool.run, Session(tmp_path)

    def watched(tool, job):
        result = run(tool, job)
        runs.put(result.panels.flat)
        return result

    monkeypatch.setattr(Tool, "run", watched)
    session.run(request | {"view": {"fit": [64, 64], "live": True}}, no_progress)
    reduced, ahead = runs.get(), runs.get(timeout=60)
    after = session.run(request | {"view": {"window": [0, 0, 128, 128], "live": True}}, no_progress)["after"]
    assert runs.get() is ahead is not reduced
    expected = textureshop_core.retexture(photo, samples.plaid(), mask=mask, angle=20) * 255
    assert np.abs(np.fromfile(tmp_path / after["file"], np.uint8).reshape(128, 128, 3) - expected).max() <= 1


def test_a_changed_file_is_read_again(worker, ask, tmp_path):
    path, shown = tmp_path / "swatch.png", []
    for time, colour in enumerate(["red", "blue"]):
        Image.new("RGB", (32, 32), colour).save(path)
        os.utime(path, (time, time))
        reply = worker.run(**ask({"fit": [128, 128]}, {"texture": {"kind": "file", "path": str(path)}}))
        shown.append(picture(worker, reply["thumbnails"]["texture"])[0, 0].tolist())
    assert shown == [[255, 0, 0], [0, 0, 255]]


def test_mistakes_are_refused_and_the_worker_carries_on(worker, ask):
    (worker.folder / "torn").write_bytes(b"PK\x03\x04 not a copy")
    for request, message in [
        (ask(scale=0), "scale is 0, but must be"),
        (ask(None, {"texture": {"kind": "file", "path": "no such.png"}}), "Cannot read 'no such.png'"),
        (ask(None, {"texture": {"kind": "kept", "file": "torn"}}), "saved with this layer is damaged"),
        (ask(None, {"mask": {**ask()["inputs"]["mask"], "file": "torn"}}), "cut short"),
        (ask() | {"tool": "knit"}, "no tool 'knit'"),
    ]:
        with pytest.raises(Refusal, match=message):
            worker.run(**request)
    assert worker.run(**ask({"fit": [64, 64]}))["type"] == "done"


def test_the_folder_is_private_and_goes_with_the_worker(tmp_path):
    with Worker(sys.executable, "", tmp_path) as worker:
        assert os.name == "nt" or worker.folder.stat().st_mode & 0o077 == 0
    assert not worker.folder.exists() and not worker.alive and not any(tmp_path.iterdir())


@pytest.mark.parametrize("side", [300, 40])
def test_a_reduced_cut_out_takes_nothing_from_its_hidden_colours(tmp_path, side):
    values = np.full((400, 400, 4), (0, 255, 0, 0), np.uint8)
    values[101:303, 97:299] = 200, 0, 0, 255
    small = pictures.load("photo", entry(tmp_path, values), Exchange(tmp_path), (400, 400), (side, side))
    assert np.allclose(small[small[..., 3] > 0][:, :3], to_linear(np.uint8([200, 0, 0])), atol=1e-5)


def test_a_thin_stroke_in_a_reduced_guide_keeps_its_colour(tmp_path):
    values = np.zeros((800, 800, 4), np.uint8)
    values[403] = 255, 0, 0, 255
    small = pictures.load("guide", entry(tmp_path, values), Exchange(tmp_path), (800, 800), (100, 100))
    assert np.allclose(small[50], (1, 0, 0, 1), atol=1e-5) and np.allclose(small[40], 1)


@pytest.mark.parametrize("reduction", [1, 4])
def test_brush_strokes_are_drawn_round_and_in_order(tmp_path, reduction):
    text = """[{"points": [[30, 60], [130, 60]], "radius": 16, "removes": true},
               {"points": [[90, 60]], "radius": 8, "removes": false},
               {"points": [[-900, 5000]], "radius": 8, "removes": true},
               {"points": [], "radius": 1, "removes": true}]"""
    brush = {"kind": "brush", "strokes": read_strokes(text, 10, -20)}
    guide = pictures.load("guide", brush, Exchange(tmp_path), (80, 200), (80 // reduction, 200 // reduction))
    red, green = ((guide == colour).all(2) for colour in ((1, 0, 0, 1), (0, 1, 0, 1)))
    assert np.array_equal(red | green, guide[..., 3] > 0)
    assert green.sum() * reduction**2 == pytest.approx(np.pi * 8**2, rel=0.1)
    assert (red | green).sum() * reduction**2 == pytest.approx(100 * 32 + np.pi * 16**2, rel=0.03)
    assert (np.argwhere(green).mean(0) + 0.5) * reduction == pytest.approx([40, 100])


@pytest.mark.parametrize(
    "text",
    [
        "",
        "{}",
        "[1]",
        '[{"points": [[1]], "radius": 1, "removes": true}]',
        b"\xff",
        '[{"points": [[1, NaN]], "radius": 1, "removes": true}]',
        '[{"points": [], "radius": "wide", "removes": true}]',
    ],
)
def test_damaged_brush_strokes_are_refused(text):
    with pytest.raises(Refusal, match="strokes saved with this layer are damaged"):
        read_strokes(text, 0, 0)
