"""Damaged copies of the files that users pass: each is read, or refused with a message."""

import json
import zipfile
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import textureshop_core
from tests import pictures
from tests.models.stand_ins import CONTENTS, TINY, put_in_store
from textureshop_core.batching.plan import make_plan
from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.matte import SparseMatte
from textureshop_core.matting.background import Background
from textureshop_core.models import ModelUnavailable, store
from textureshop_core.runner.sources import read_lattice_source, read_photo_and_mask
from textureshop_core.surface.surface_map import SurfaceMap
from textureshop_core.toolkit.panel_edits import read_panel_edits

from .mutations import ODD_VALUES, damaged_archives, damaged_bytes, damaged_json, works_or_refuses

SIDE = 16
PHOTO = pictures.mottled(SIDE)
TABLE = [
    ["photo", "fabric", "mask", "scale", "offset", "at", "refine_edges", "seed", "panel_edits", "output"],
    ["a.png", "#a01830", "m.png", "1.5", "2 -3", "4,5 6,7", "yes", "12", '{"seams": []}', "sub/one"],
    ["A.PNG", "b.jpg", "", "", "", "", "", "", "", ""],
]
LATTICE = {
    **{"version": 1, "width": SIDE, "height": SIDE, "stripes": False},
    "points": [{"x": 2.5, "y": 3, "piece": 0, "i": 0, "j": 1}, {"x": 9, "y": 3}],
}
EDITS = {
    "version": 1,
    "panels": [{"panel": "collar", "fabric": "#f2f0ea"}, {"at": [4, 5], "angle": 45, "scale": 2, "offset": [5, 0]}],
    "seams": [[[2, 3], [5, 3]]],
}
GRID = np.dstack(np.mgrid[:SIDE, :SIDE][::-1]).astype(np.float32)
SURFACE = SurfaceMap(
    Box.of(GRID),
    GRID,
    PHOTO,
    np.ones((SIDE, SIDE)),
    GRID / SIDE,
    texture_shape=(SIDE, SIDE),
    trim=SparseMatte(np.array([[3, 4]]), np.ones((1, 4))),
    scaled_for=SIDE,
    emphasis=np.zeros((SIDE, SIDE)),
    background=Background(np.array([[0, 1]]), np.ones((1, 3)), np.ones(1)),
)
MAP = {name: np.asarray(values) for name, values in SURFACE.arrays(GRID.shape).items()}


def as_csv(rows):
    quoted = (['"' + str(cell).replace('"', '""') + '"' for cell in row] for row in rows)
    return "\r\n".join(map(",".join, quoted)).encode(errors="surrogatepass")


@st.composite
def damaged_tables(draw):
    rows = [list(row) for row in TABLE]
    rows[draw(st.integers(0, 2))][draw(st.integers(0, len(TABLE[0]) - 1))] = draw(
        st.sampled_from(ODD_VALUES) | st.text("019.,;-e #/\\{}[]'~*?é写\u2212\u00b2\n")
    )
    return as_csv(rows)


def damaged_documents(valid):
    return damaged_json(valid).map(lambda value: json.dumps(value).encode()) | damaged_bytes(json.dumps(valid).encode())


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    def write(folder, name, data):
        (folder / name).write_bytes(data)
        return folder / name

    return partial(write, tmp_path_factory.mktemp("fuzz"))


def test_the_files_are_valid_before_they_are_damaged(file):
    table = file("a.csv", as_csv(TABLE))
    assert len(make_plan(table, None, table.parent / "out", None, {}).jobs) == 2
    assert len(read_lattice_source(LATTICE, PHOTO.shape).loose) == 1 and read_panel_edits(EDITS).seams
    np.savez(path := file("a.npz", b""), **MAP)
    assert textureshop_core.apply(PHOTO, path, PHOTO).shape == PHOTO.shape


@given(damaged_tables() | damaged_bytes(as_csv(TABLE)))
def test_batch_tables(file, data):
    path = file("a.csv", data)
    with works_or_refuses():
        jobs = make_plan(path, None, path.parent / "out", None, {}).jobs
        assert all(job.output.is_relative_to(path.parent / "out") for job in jobs)


@given(damaged_documents(LATTICE))
def test_lattices(file, data):
    with works_or_refuses():
        read = read_lattice_source(file("a.json", data), PHOTO.shape)
        assert np.isfinite(read.lattice.points).all() and np.isfinite(read.loose).all()


@given(damaged_documents(EDITS))
def test_panel_edits(file, data):
    with works_or_refuses():
        assert isinstance(hash(read_panel_edits(file("a.json", data))), int)  # stages take them as keys


@given(damaged_archives(MAP))
def test_surface_maps(file, data):
    with works_or_refuses():
        assert np.isfinite(textureshop_core.apply(PHOTO, file("a.npz", data), PHOTO)).all()


def test_a_small_map_that_unpacks_to_a_huge_one_is_refused_unread(file):
    with zipfile.ZipFile(path := file("a.npz", b""), "w") as archive:
        archive.writestr("uv.npy", b"")
        archive.filelist[0].file_size = 2 << 30
    with pytest.raises(textureshop_core.TextureshopError, match="over the limit"):
        textureshop_core.apply(PHOTO, path, PHOTO)


@given(
    st.sampled_from(["bool", "uint8", "uint16", "int64", "float32"]),
    st.sampled_from([1, 2, 30, 256, 70000]),
    st.tuples(st.sampled_from([1, 3, SIDE, 40]), st.integers(1, 4), st.integers(0, 99)),
)
def test_masks(kind, peak, form):
    side, channels, seed = form
    values = (np.random.default_rng(seed).random((side, side, channels)) ** 4 * peak).astype(kind)
    coverage = read_photo_and_mask(PHOTO, values)[1]
    assert coverage.shape == (SIDE, SIDE) and coverage.dtype == np.float32
    assert 0 <= coverage.min() <= coverage.max() <= 1


@given(data=damaged_bytes(CONTENTS[:64]), is_whole=st.booleans())
def test_model_files(without_model, data, is_whole):
    put_in_store(contents := data + CONTENTS[64:] * is_whole)
    with works_or_refuses(ModelUnavailable):
        assert store.read_model(TINY).tobytes() == contents == CONTENTS
