import os
import subprocess
import sys
import time

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

import textureshop_core
from tests import pictures
from tests.cluster import cluster  # noqa: F401
from textureshop_core.batching import sheet
from textureshop_core.batching.api import batch
from textureshop_core.commands.batch import batch as command
from textureshop_core.surface import render
from textureshop_core.tools import dressing, garment, retexturing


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
            (retexturing, "flatten"),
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
    monkeypatch.setattr(dressing, "STRIP_PIXELS", 900)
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
    shapes, flattenings = counted(monkeypatch, garment, "recover_shape"), counted(monkeypatch, retexturing, "flatten")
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

    page = pixels("out/contact-sheet.jpg").astype(int)
    left, top = sheet.GAP + (sheet.SIDE // 2 - 56) // 2, sheet.GAP + sheet.SIDE // 4 - 56
    for column, path in ((0, "photos/ball.png"), (3, "out/ball--plaid.png")):
        x = left + column * (sheet.SIDE // 2 + sheet.GAP)
        assert np.abs(page[top : top + 56, x : x + 56] - pixels(path)).mean() < 4

    (studio / "fabrics/a torn.png").unlink()
    (studio / "photos/tube.png").unlink()
    assert CliRunner().invoke(command, arguments, standalone_mode=False).return_value == 0
    assert not (studio / "out/failures.txt").exists()


def test_a_long_catalogue_fills_pages():
    groups = [[sheet.Cell("photo " * 30, None, is_photo=True), *[sheet.Cell("写真\n", None)] * 8]] * 5
    first, second = sheet.pages(groups)
    assert first.width == second.width and (first.height - sheet.GAP) == 4 * (second.height - sheet.GAP)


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
