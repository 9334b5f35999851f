"""Files as released versions wrote them. They are never made again: a new version of a format gets a new sample."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import textureshop_core
from tests import pictures
from textureshop_core import TextureshopError
from textureshop_core.imaging.colour import to_linear
from textureshop_core.lattices.file_format import lattice_to_document
from textureshop_core.runner.sources import read_lattice_source
from textureshop_core.surface.surface_map import SurfaceMap

MAP, LATTICE = Path(__file__).with_name("map-1.npz"), Path(__file__).with_name("lattice-1.json")


def applied(path):
    return textureshop_core.apply(pictures.plain(0.5, 20), path, pictures.plain(0.4), method="wrap")


def test_a_surface_map_opens_whole():
    with np.load(MAP) as stored:
        again = SurfaceMap.from_arrays(stored, "the map").arrays((20, 20))
        assert len(stored) == 10
        for name in stored:
            np.testing.assert_array_equal(again[name], stored[name], err_msg=name)
        result, inside = applied(MAP), stored["coverage"] > 0
        assert (result[~inside] == np.float32(0.5)).all()
        shading = np.atleast_3d(stored["shading"]).mean(2)
        assert np.corrcoef(result[5:15, 5:15, 1].ravel(), shading[5:15, 5:15].ravel())[0, 1] > 0.95


def test_a_surface_map_with_glare_opens_whole():
    path = MAP.with_name("map-2.npz")
    with np.load(path) as stored:
        again = SurfaceMap.from_arrays(stored, "the map").arrays((20, 20))
        assert stored["version"] == 2
        for name in stored:
            np.testing.assert_array_equal(again[name], stored[name], err_msg=name)
        added = to_linear(applied(path)) - to_linear(applied(MAP))
        np.testing.assert_allclose(added[7:13, 7:13, 1], stored["glare"][7:13, 7:13], atol=0.01)


def test_a_lattice_opens_whole():
    stored = json.loads(LATTICE.read_text())
    again = lattice_to_document(read_lattice_source(LATTICE, (100, 100)).lattice, (100, 100), {})
    assert len(again["points"]) >= 9 and again == {key: stored[key] for key in again}


def test_a_map_that_is_cut_short_anywhere_is_refused(tmp_path):
    data = MAP.read_bytes()
    for length in range(0, len(data), 397):
        (tmp_path / "cut.npz").write_bytes(data[:length])
        with pytest.raises(TextureshopError, match=r"cut\.npz"):
            applied(tmp_path / "cut.npz")


def test_a_map_with_any_byte_damaged_is_refused_or_unaffected(tmp_path):
    data, expected = MAP.read_bytes(), applied(MAP)
    for place in (*range(0, len(data), 211), *range(len(data) - 620, len(data), 7)):
        (tmp_path / "worn.npz").write_bytes(data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :])
        try:
            assert applied(tmp_path / "worn.npz").shape == expected.shape
        except TextureshopError as error:
            assert "worn.npz" in str(error)


def test_a_map_runs_no_code_and_cannot_claim_more_memory_than_it_fills(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    with np.load(MAP) as stored:
        np.savez(tmp_path / "pickled.npz", **{**stored, "uv": np.array([Trap()])})
        np.savez(tmp_path / "vast.npz", **{name: stored[name] for name in stored if name != "uv"})
    with zipfile.ZipFile(tmp_path / "vast.npz", "a") as archive, archive.open("uv.npy", "w") as member:
        np.lib.format.write_array_header_1_0(
            member, {"descr": "<f4", "fortran_order": False, "shape": (10**7, 10**7, 2)}
        )
    for name in ("pickled.npz", "vast.npz"):
        with pytest.raises(TextureshopError, match=name):
            applied(tmp_path / name)
    assert not (tmp_path / "sprung").exists()
