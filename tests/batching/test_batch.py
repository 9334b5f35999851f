import json
import os
import subprocess
import sys
import time

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

import textureshop_core
from benchmarks.scenes.garments import garment_shot
from tests import pictures
from tests.cluster import cluster  # noqa: F401
from textureshop_core.batching import contact_sheet, task
from textureshop_core.batching.api import batch
from textureshop_core.commands.batch import batch as command
from textureshop_core.runner import selection
from textureshop_core.surface import render
from textureshop_core.tools.retexture import flattening
from textureshop_core.tools.shared import garment, rendering


def save(values, path):
    path.parent.mkdir(exist_ok=True)
    Image.fromarray(np.rint(np.clip(values, 0, 1) * 255).astype(np.uint8)).save(path)


@pytest.fixture
def studio(tmp_path, monkeypatch):
    """Two photos with their masks, and three fabrics, in the current folder."""
    monkeypatch.chdir(tmp_path)
    for name, shape in (("ball", pictures.ball), ("tube", pictures.cylinder)):
        normals, mask = shape(56)
        save(pictures.photograph(pictures.lit(normals), mask), tmp_path / f"photos/{name}.png")
        save(mask, tmp_path / f"photos/{name}.mask.png")
    for name, fabric in (
        ("moss", pictures.mottled(48)),
        ("plaid", pictures.plaid(48, 12)),
        ("rust", pictures.plain(0.3)),
    ):
        save(fabric, tmp_path / f"fabrics/{name}.png")
    return tmp_path


def pixels(path):
    return np.asarray(Image.open(path))


def alone(photo, fabric, **options):
    textureshop_core.retexture(
        f"photos/{photo}.png", f"fabrics/{fabric}.png", mask=f"photos/{photo}.mask.png", output="alone.png", **options
    )
    return pixels("alone.png")


def assert_all_there(folder, **options):
    for photo in ("ball", "tube"):
        for fabric in ("moss", "plaid", "rust"):
            assert np.array_equal(pixels(f"{folder}/{photo}--{fabric}.png"), alone(photo, fabric, **options))


def counted(monkeypatch, module, name):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *a, **k: calls.append(1) or function(*a, **k))
    return calls


def test_each_photo_is_analysed_once_and_each_fabric_prepared_once(studio, monkeypatch):
    counts = [
        counted(monkeypatch, *where)
        for where in (
            (garment, "find_shading"),
            (garment, "recover_shape"),
            (flattening, "flatten"),
            (render, "seamless_tile"),
        )
    ]
    told = []
    report = batch("photos", "fabrics", output="out", method="wrap", workers=1, progress=lambda f, _: told.append(f))
    assert list(map(len, counts)) == [2, 2, 2, 3]
    assert len(report.made) == 6 and not report.failed and not report.notes
    assert told == sorted(told) and len(set(told)) > 6 and told[-1] == 1
    assert_all_there("out", method="wrap")


def test_rows_on_threads_and_in_strips_have_the_pixels_of_retexture(studio, monkeypatch):
    monkeypatch.setattr(rendering, "STRIP_PIXELS", 900)
    rows = [
        ("moss", "patches", 1),
        ("plaid", "auto", 2),
        ("moss", "wrap", 1),
        ("moss", "patches", 2),
        ("rust", "auto", 1),
    ]
    (studio / "order.csv").write_text(
        "photo,fabric,method,fold_depth,output\n"
        + "".join(
            f"photos/ball.png,fabrics/{fabric}.png,{method},{depth},set/{n}\n"
            for n, (fabric, method, depth) in enumerate(rows)
        )
    )
    shapes, flattenings = counted(monkeypatch, garment, "recover_shape"), counted(monkeypatch, flattening, "flatten")
    batch("order.csv", output="out", workers=3, angle=20)
    assert (len(shapes), len(flattenings)) == (1, 2)
    for n, (fabric, method, depth) in enumerate(rows):
        assert np.array_equal(
            pixels(f"out/set/{n}.png"), alone("ball", fabric, method=method, fold_depth=depth, angle=20)
        )


def test_only_what_is_missing_or_out_of_date_is_made_again(studio):
    def made(**options):
        return [path.stem for path in batch("photos/ball.png", "fabrics", output="out", method="wrap", **options).made]

    assert len(made()) == 3 and made() == []
    (studio / "out/ball--moss.png").unlink()
    save(pictures.plain(0.9, 9), studio / "fabrics/rust.png")
    assert made() == ["ball--moss", "ball--rust"]
    assert len(made(scale=2)) == 3


def test_bad_files_are_listed_and_the_rest_is_made(studio):
    (studio / "fabrics/a torn.png").write_bytes((studio / "fabrics/moss.png").read_bytes()[:500])
    save(np.zeros((56, 56)), studio / "photos/tube.mask.png")
    arguments = ["photos", "fabrics", "-o", "out", "--method", "wrap", "--workers", "1"]
    result = CliRunner().invoke(command, arguments, standalone_mode=False)
    assert result.return_value == 1 and "3 made, 0 already up to date, 5 failed" in result.output
    assert "a torn.png' is damaged" in result.output and "tube.png: The mask is empty" in result.output
    assert len((studio / "out/failures.txt").read_text().splitlines()) == 5
    assert not (studio / "out/failures.log").exists()

    page = pixels("out/contact-sheet.jpg").astype(int)
    left, top = (
        contact_sheet.GAP + (contact_sheet.THUMBNAIL_SIDE // 2 - 56) // 2,
        contact_sheet.GAP + contact_sheet.THUMBNAIL_SIDE // 4 - 56,
    )
    for column, path in ((0, "photos/ball.png"), (3, "out/ball--plaid.png")):
        x = left + column * (contact_sheet.THUMBNAIL_SIDE // 2 + contact_sheet.GAP)
        assert np.abs(page[top : top + 56, x : x + 56] - pixels(path)).mean() < 4

    (studio / "fabrics/a torn.png").unlink()
    (studio / "photos/tube.png").unlink()
    assert CliRunner().invoke(command, arguments, standalone_mode=False).return_value == 0
    assert not (studio / "out/failures.txt").exists()


def test_an_unexpected_error_leaves_its_traceback_in_a_log_and_the_rest_is_made(studio, monkeypatch):
    write = task.picture_writer

    def faulty_writer(picture, suffix):
        return 1 / 0 if suffix == ".tif" else write(picture, suffix)

    (studio / "order.csv").write_text(
        "photo,fabric,output\n"
        + "".join(f"photos/ball.png,fabrics/rust.png,{name}\n" for name in ("a.tif", "b.png", "c.tif"))
    )
    with monkeypatch.context() as patch:
        patch.setattr(task, "picture_writer", faulty_writer)
        report = batch("order.csv", output="out", method="wrap", workers=1)
    assert [path.name for path in report.made] == ["b.png"] and len(report.failed) == 2
    assert all("ZeroDivisionError" in cause and "failures.log" in cause for cause in report.failed.values())
    log = (studio / "out/failures.log").read_text()
    assert log.startswith("a.tif\nc.tif\nTraceback") and log.count("in faulty_writer") == 1

    assert len(batch("order.csv", output="out", method="wrap", workers=1).made) == 2
    assert not (studio / "out/failures.log").exists()


@pytest.fixture
def unmasked(studio):
    """Beside the ball, which has a mask, a shirt and a bare wall that have none."""
    for name in ("tube.png", "tube.mask.png"):
        (studio / "photos" / name).unlink()
    save(garment_shot("flat", "tee", 1).picture[::2, ::2], studio / "photos/shirt.png")
    save(pictures.plain(0.8, 80), studio / "photos/wall.png")
    return studio


def test_the_garment_is_found_once_in_each_photo_that_has_no_mask(unmasked, monkeypatch):
    searches = counted(monkeypatch, selection, "encode_photo")
    report = batch("photos", "fabrics", output="out", method="wrap", find_garment=True, workers=1)
    assert len(searches) == 2 and len(report.made) == 6 and not any("No mask" in note for note in report.notes)
    assert len(report.failed) == 3 and all(cause.startswith("wall.png: No garment") for cause in report.failed.values())
    textureshop_core.retexture(
        "photos/shirt.png", "fabrics/plaid.png", method="wrap", find_garment=True, output="a.png"
    )
    assert np.array_equal(pixels("out/shirt--plaid.png"), pixels("a.png"))
    assert 0.1 < (pixels("a.png") != pixels("photos/shirt.png")).any(2).mean() < 0.9
    assert np.array_equal(pixels("out/ball--plaid.png"), alone("ball", "plaid", method="wrap"))


def test_finding_garments_remakes_only_the_photos_without_masks_and_then_resumes(unmasked):
    (unmasked / "photos/wall.png").unlink()
    arguments = ["photos", "fabrics/moss.png", "-o", "out", "--method", "wrap", "--workers", "1"]
    said = [
        CliRunner().invoke(command, arguments + flags, standalone_mode=False).output
        for flags in ([], ["--find-garment"], ["--find-garment"], ["--find-garment", "--refine-edges"])
    ]
    for output, counts in zip(said, ("2 made, 0", "1 made, 1", "0 made, 2", "2 made, 0"), strict=True):
        assert counts in output
    assert "use --find-garment" in said[0] and "No mask" not in said[1]


def test_the_note_that_a_garment_was_found_without_the_model_is_given_once(unmasked, without_model):
    def run():
        return batch(
            "photos/shirt.png", "fabrics", output="out", method="wrap", find_garment=True, panels=False, workers=1
        )

    assert sum("built-in method" in note for note in run().notes) == 1
    assert len(run().kept) == 3


def test_clicks_edges_and_panel_edits_in_a_table_give_the_pixels_of_retexture(studio):
    save(np.pad(pixels("photos/ball.png") / 255, ((40, 0), (60, 0), (0, 0)), "edge"), studio / "order/ball.png")
    edits = {"seams": [[[88, 30], [88, 96]]], "panels": [{"at": [100, 68], "fabric": "second", "angle": 30}]}
    (studio / "order/edits.json").write_text(json.dumps(edits))
    seconds = ("../fabrics/rust.png", "#a01830", "../fabrics/moss.png")
    (studio / "order/order.csv").write_text(
        "photo,fabric,at,panel_edits,second fabric,refine edges,output\n"
        + "".join(
            f'ball.png,../fabrics/plaid.png,"88,68 80,60",edits.json,{second},,{n}\n'
            for n, second in enumerate(seconds)
        )
        + "../photos/ball.png,../fabrics/plaid.png,,,,yes,refined\n"
    )
    assert not batch("order/order.csv", output="out", method="wrap", workers=1).failed
    for n, second in enumerate(seconds):
        textureshop_core.retexture(
            "order/ball.png",
            "fabrics/plaid.png",
            at=[(88, 68), (80, 60)],
            panel_edits=edits,
            second_texture=second.removeprefix("../"),
            method="wrap",
            output="alone.png",
        )
        assert np.array_equal(pixels(f"out/{n}.png"), pixels("alone.png"))
    assert not np.array_equal(pixels("out/0.png"), pixels("out/1.png"))
    assert np.array_equal(pixels("out/refined.png"), alone("ball", "plaid", method="wrap", refine_edges=True))


def test_a_long_catalogue_fills_pages():
    groups = [[contact_sheet.Cell("photo " * 30, None, is_photo=True), *[contact_sheet.Cell("写真\n", None)] * 8]] * 5
    first, second = contact_sheet.draw_pages(groups)
    assert first.width == second.width and (first.height - contact_sheet.GAP) == 4 * (second.height - contact_sheet.GAP)


def test_a_killed_batch_resumes(studio):
    code = (
        "import time; from textureshop_core.batching.api import batch; "
        "batch('photos', 'fabrics', output='out', method='wrap', workers=1, "
        "progress=lambda done, _: done < 0.3 or print(flush=True) or time.sleep(60))"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    ) as process:
        process.stdout.readline()
        process.kill()
    report = batch("photos", "fabrics", output="out", method="wrap", workers=2)
    assert (len(report.kept), len(report.made)) == (2, 4)
    assert_all_there("out", method="wrap")


@pytest.mark.skipif(os.name != "posix", reason="needs a named pipe")
def test_a_cluster_that_loses_a_worker_midway_gives_the_same_pictures(studio, cluster):  # noqa: F811
    # Each worker has a photo, and stops at a fabric that is a pipe until somebody writes to it.
    pipe, rust = studio / "fabrics/rust.png", (studio / "fabrics/rust.png").read_bytes()
    pipe.unlink()
    os.mkfifo(pipe)

    def kill_one(fraction, step):
        if len(list(studio.glob("out/*.png"))) >= 4 and cluster.workers[0].poll() is None:
            time.sleep(0.2)
            cluster.workers[0].kill()
            cluster.workers[0].wait()
            (studio / "whole").write_bytes(rust)
            with pipe.open("wb") as survivor:
                (studio / "whole").replace(pipe)
                survivor.write(rust)

    report = batch("photos", "fabrics", output="out", method="wrap", scheduler=cluster.address, progress=kill_one)
    assert cluster.workers[0].poll() is not None
    assert len(report.made) == 6 and not report.failed and not list(studio.glob("out/**/*.part"))
    assert_all_there("out", method="wrap")
