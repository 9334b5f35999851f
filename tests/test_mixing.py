"""Several pictures in, and frames or volumes out. The tools' own work is replaced by a cross-fade."""

import json
import sys

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageSequence

import textureshop_core
from textureshop_core import TextureshopError, cli
from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.files import read_picture
from textureshop_core.imaging.layers import Layer
from textureshop_core.imaging.picture import Picture
from textureshop_core.runner.points import read_points
from textureshop_core.runner.weights import read_painted_weight
from textureshop_core.toolkit.declaration import Tool
from textureshop_core.toolkit.job import Result
from textureshop_core.toolkit.options import Option

RANDOM = np.random.default_rng(0)
A, B = RANDOM.integers(0, 256, (2, 12, 16, 3), np.uint8)
VOLUME = RANDOM.integers(0, 256, (5, 6, 7, 4), np.uint8)
POINTS = [[10.5, 20.0], [30.0, 4.25]]


@pytest.fixture
def jobs(tmp_path, monkeypatch):
    """The jobs that tools are given, in a folder with a.png and b.png."""
    seen = []

    def run(tool, job):
        seen.append(job)
        pictures = job.inputs[tool.inputs[0].name]
        if not tool.mixes:
            return Result(Layer("Map", Box.of(pictures), pictures, is_data=True))
        first, last, box = pictures[0], pictures[-1], Box.of(pictures[0])
        count = job.settings.get("frames", 1)
        frames = [Layer("Frame", box, (1 - t) * first + t * last) for t in np.linspace(0, 1, count, dtype=np.float32)]
        maps = {
            name: Layer("Map", box, job.inputs[name][-1], is_data=True) for name in job.context.extras & tool.companions
        }
        return Result(
            frames[-1],
            maps,
            canvas=first.shape[:2],
            frames=frames * (count > 1),
            volume=VOLUME if tool.result == "volume" else None,
        )

    monkeypatch.setattr(Tool, "run", run)
    monkeypatch.chdir(tmp_path)
    Image.fromarray(A).save("a.png")
    Image.fromarray(B).save("b.png")
    return seen


def command(words):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "argv", ["textureshop", *words.split()])
        cli.main()
    return stop.value.code or 0


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_one_flag_takes_several_files_and_python_takes_lists(jobs):
    assert command("morph a.png b.png a.png --weight-maps a.png b.png b.png --weights 1,2,1 -o out.png") == 0
    assert command("morph --weight-maps=a.png b.png --weight-maps b.png -oo.png --weights 1,2,1 a.png b.png a.png") == 0
    textureshop_core.morph(A, "b.png", A, weight_maps=[A, B, B], weights=[1, 2, 1])
    textureshop_core.morph([A, B, A], weight_maps=("a.png", B, B), weights=np.array([1, 2, 1]))
    for job in jobs:
        assert job.settings["weights"] == (1, 2, 1)
        assert np.array_equal(job.inputs["pictures"], [Picture(each).linear() for each in (A, B, A)])
        assert np.allclose(job.inputs["weight_maps"], [each.max(2) / 255 for each in (A, B, B)])


def test_a_mix_is_stored_so_as_to_hold_any_of_its_pictures(jobs):
    deep = RANDOM.integers(0, 2**16, (12, 16, 4), np.uint16)
    textureshop_core.morph(A[..., 0], deep, frames=2, output="film")
    assert np.array_equal(read_picture("film/frame-002.png").values, deep)
    assert textureshop_core.morph(A[..., 0], B[..., 0]).shape == (12, 16, 1)


def test_companions_come_one_for_each_picture(jobs):
    assert command("blend a.png b.png --normal-maps b.png a.png --save-normal-maps n.png -o out.png") == 0
    assert np.array_equal(read_picture("n.png").values, A.astype(np.uint16) * 257)


def test_frames_in_a_folder_replace_earlier_frames_and_nothing_else(jobs, tmp_path):
    assert command("morph a.png b.png --frames 5 -o film") == 0
    (tmp_path / "film/frame-notes.png").write_text("mine")
    frames = textureshop_core.morph(A, B, frames=3, output="film")
    names = sorted(path.name for path in (tmp_path / "film").iterdir())
    assert names == ["frame-001.png", "frame-002.png", "frame-003.png", "frame-notes.png"]
    assert np.array_equal([Image.open(f"film/{name}") for name in names[:3]], np.rint(frames * 255))
    assert np.array_equal(np.rint(frames[::2] * 255), [A, B])


@pytest.mark.parametrize("name", ["out.gif", "out.WEBP"])
@pytest.mark.parametrize("clear", [False, True])
def test_an_animation_loops_through_every_frame_with_its_alpha(jobs, name, clear):
    red, blue = np.full((32, 32, 4), (200, 30, 30, 255), np.uint8), np.full((32, 32, 4), (30, 30, 200, 255), np.uint8)
    blue[:16, :, 3] = 0 if clear else 255
    frames = textureshop_core.morph(*(each[..., : 3 + clear] for each in (red, blue)), frames=4, output=name)
    with Image.open(name) as file:
        shown = np.array([frame.convert("RGBA") for frame in ImageSequence.Iterator(file)], float)
        assert file.info["loop"] == 0
    assert np.abs(shown[:, 24:, :, :3] - 255 * frames[:, 24:, :, :3]).max() < 8
    assert shown[0, 0, 0, 3] == 255 and shown[-1, 0, 0, 3] == 255 * (not clear)


def test_a_volume_is_written_by_slices_with_its_picture(jobs):
    assert command("solid a.png --save-cube cube.png -o out.tif") == command("solid a.png -o only.png") == 0
    assert np.array_equal(np.rint(255 * textureshop_core.solid(A, output="out.npy")), VOLUME)
    assert np.array_equal(tifffile.imread("out.tif"), VOLUME) and np.array_equal(np.load("out.npy"), VOLUME)
    assert Image.open("out.tif").n_frames == 5
    assert np.array_equal(Image.open("cube.png"), A) and np.array_equal(Image.open("only.png"), A)


def test_a_solids_weights_may_be_volumes(jobs):
    grey = VOLUME[..., 0]
    np.save("w.npy", grey)
    tifffile.imwrite("w.tif", grey)
    textureshop_core.solid(A, B, A, weight_maps=["w.npy", "w.tif", grey])
    assert np.allclose(jobs[0].inputs["weight_maps"], grey / 255)
    with pytest.raises(TextureshopError, match="volume of 5 slices"):
        textureshop_core.blend(A, B, weight_maps="w.tif")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("morph a.png b.png -o b.png", "also the pictures"),
        ("morph a.png a.png --weight-maps b.png -o b.png", "also the"),
        ("morph a.png film/frame-007.png --frames 3 -o film", "also the pictures"),
        ("morph a.png b.png --frames 3 -o out.png", "folder, or a .gif"),
        ("morph a.png b.png -o out.gif", "must end in"),
        ("morph a.png b.png --frames 3 -o no/film", "does not exist"),
        ("morph a.png no.png --frames 3 -o new", "no.png"),
        ("morph a.png b.png --weights 0,0 -o out.png", "not all 0"),
        ("morph a.png b.png --weights 2,-1 -o o.png", "below"),
        ("morph a.png b.png --points a.png b.png -o out.png", "no points"),
        ("morph -o out.png", "PICTURES"),
        ("morph a.png b.png --points no.csv -o out.png", "no such file"),
        ("solid a.png -o out.txt", ".npy"),
        ("solid a.png --weight-maps torn.npy -o out.npy", "damaged"),
        ("blend a.png --height-maps b.png -o out.png", "go together"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(jobs, tmp_path, capsys, words, cause):
    (tmp_path / "film").mkdir()
    Image.fromarray(A).save("film/frame-007.png")
    (tmp_path / "torn.npy").write_bytes(b"\x93NUMPY")
    before = contents(tmp_path)
    assert command(words) == 2
    message = capsys.readouterr().err
    assert cause in message and message.count("\n") == 1 and contents(tmp_path) == before and not jobs


def test_frames_that_cannot_all_be_written_leave_no_folder(jobs, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    before = contents(tmp_path)
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(TextureshopError, match="No space"):
        textureshop_core.morph(A, B, frames=3, output="film")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        json.dumps(POINTS),
        json.dumps({"image": "a.png", "points": POINTS}),
        '{"x": [10.5, 30], "y": [20, 4.25]}',
        '[{"x": 10.5, "y": 20, "name": "eye"}, {"X": 30, "Y": 4.25}]',
        '{"eye": [10.5, 20], "nose": [30, 4.25]}',
        "10.5,20\n30,4.25\n",
        "x,y\r\n10.5, 20\r\n30, 4.25\r\n,\r\n",
        "# eyes\n10.5 20\n\n30   4.25",
        "sep=;\nLandmarks\n\nx;y\npx;px\n10,5;20\n30;4,25",
        "X (px);Y (px)\n10,5;20\n30;4,25",
        " ,Area,X,Y\n1,0,10.5,20\n2,0,30,4.25",
        '"eye, left",10.5,20\nnose,30,4.25',
        "Y\tX\n20\t10.5\n4.25\t30",
        "1,10.5,20\n2,30,4.25",
        "across,down\n10.5,20\n30,4.25",
    ],
)
def test_points_are_read_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "points").write_bytes(text.encode(encoding))
    assert np.array_equal(read_points(tmp_path / "points", 2), [POINTS])


@pytest.mark.parametrize("cell", ["nan", "inf", "n/a", ""])
def test_a_bad_cell_among_points_is_named_with_its_line(tmp_path, cell):
    (tmp_path / "points").write_text(f"x,y\n\n1,2\n{cell},4\n5,6")
    with pytest.raises(TextureshopError, match=f"'{cell}' on line 4"):
        read_points(tmp_path / "points", 2)


@pytest.mark.parametrize("text", ["x1,y1,x2,y2\n1,2,3,4\n5,6,7,8", "[[[1, 2], [5, 6]], [[3, 4], [7, 8]]]"])
def test_one_file_may_hold_the_points_of_every_picture(tmp_path, text):
    (tmp_path / "points").write_text(text)
    assert np.array_equal(read_points(tmp_path / "points", 2), [[[1, 2], [5, 6]], [[3, 4], [7, 8]]])


@settings(derandomize=True, deadline=None, database=None)
@given(st.text('[]{}":,;\t\n 12.e-xynan', max_size=24))
def test_any_text_is_finite_points_or_a_refusal(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "points.csv"
    path.write_text(text)
    try:
        found = read_points(path, 2)
    except TextureshopError:
        return
    assert all(points.shape[1] == 2 and np.isfinite(points).all() for points in found)


@pytest.mark.parametrize(
    ("strokes", "weights"),
    [
        ([(0, 255), (128, 255), (255, 255)], [0, 128 / 255, 1]),
        ([(0, 0), (0, 128), (0, 255)], [0, 128 / 255, 1]),
        ([(255, 0), (0, 255), (200, 255)], [0, 0, 1]),
    ],
)
def test_weight_is_brightness_or_else_where_there_is_paint(strokes, weights):
    assert read_painted_weight(Picture(np.uint8([strokes])))[0] == pytest.approx(weights)


def test_a_colour_is_written_in_any_usual_way():
    option = Option("tint", "colour", (1.0, 0.2, 0.0), "Tint", "")
    for value in ("#FF3300", "ff3300", "#f30", "255, 51, 0", "1,0.2,0", (255, 51, 0), None):
        assert option.checked(value) == pytest.approx((1, 0.2, 0))
    assert option.default_text == "#ff3300"
    for value in ("red", "#ff33", "1,1", "256,0,0", "1.5,0,0", "-1,0,0"):
        with pytest.raises(TextureshopError, match="#rrggbb"):
            option.checked(value)


def test_a_raw_map_passes_whole_and_unconverted_and_the_preview_is_no_keyword(jobs):
    function = textureshop_core.edit_normals
    values, mask = RANDOM.integers(1, 2**16, (90, 90, 4), np.uint16), np.zeros((90, 90))
    mask[5, 5] = 1
    assert np.array_equal(np.rint(function(values, mask=mask) * 65535), values)
    assert jobs[0].inputs["mask"].shape == (90, 90) and jobs[0].settings["preview"] == "colours"
    assert function(values[..., 0]).shape == (90, 90, 1)
    with pytest.raises(TypeError, match="preview"):
        function(values, preview="needles")
