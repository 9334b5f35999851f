import re
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image as Pillow

import textureshop_core
from textureshop_core import TextureshopError
from textureshop_core.progress import no_progress
from textureshop_core.runner import free_memory, memory
from textureshop_core.runner.free_memory import GIGABYTE, LIMIT_VARIABLE, memory_for_job
from textureshop_core.runner.memory import COSTS, Workload, check_memory
from textureshop_core.runner.sources import read_sources
from textureshop_core.tools import TOOLS
from textureshop_core.worker.session import Session

SWATCH = np.zeros((8, 8, 3), np.uint8)
SHAPES = st.tuples(st.integers(100, 15000), st.integers(100, 15000))


def header_only(path, width, height):
    """A PNG that claims a size, and whose pixels cannot be decoded."""
    chunks = b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0), b"IDAT"
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(framed))
    return path


def test_the_figures_name_tools_and_count_the_sizes_that_those_take():
    assert all(bool(COSTS[name].canvas) == any(o.kind == "size" for o in TOOLS[name].options) for name in COSTS)


def test_a_photo_is_refused_from_its_header_with_a_size_that_is_not(tmp_path, monkeypatch):
    monkeypatch.setenv(LIMIT_VARIABLE, "1")
    with pytest.raises(TextureshopError, match=r"not enough memory for a picture of 8000 x 6000.* 1\.0 GB") as refusal:
        textureshop_core.retexture(header_only(tmp_path / "a.png", 8000, 6000), SWATCH)
    width, height = map(int, re.search(r"fits is (\d+) x (\d+)\.", str(refusal.value)).groups())
    assert width / height == pytest.approx(4 / 3, abs=0.01)
    with pytest.raises(TextureshopError, match="damaged"):
        textureshop_core.retexture(header_only(tmp_path / "a.png", width, height), SWATCH)
    with pytest.raises(TextureshopError, match="not enough memory"):
        textureshop_core.retexture(header_only(tmp_path / "a.png", width * 11 // 10, height), SWATCH)


def test_an_array_a_size_frames_and_clicks_are_refused(tmp_path, monkeypatch):
    monkeypatch.setenv(LIMIT_VARIABLE, "0.8")
    huge = np.broadcast_to(np.uint8(0), (9000, 12000, 3))
    for subject, call in (
        ("a picture of 12000 x 9000", lambda: textureshop_core.height(huge)),
        ("a picture of 12000 x 9000", lambda: textureshop_core.retexture(huge, SWATCH, at=[(5, 5)])),
        ("a texture of 12000 x 9000", lambda: textureshop_core.retexture(SWATCH, huge)),
        ("pictures of 12000 x 9000", lambda: textureshop_core.morph(SWATCH, huge)),
        ("a result of 16000 x 15000", lambda: textureshop_core.synthesize(SWATCH, size=(16000, 15000))),
        ("a result of 1000 x 1000", lambda: textureshop_core.morph(SWATCH, SWATCH, size=(1000, 1000), frames=240)),
    ):
        with pytest.raises(TextureshopError, match=f"not enough memory for {subject}"):
            call()


def test_a_small_selection_fits_where_a_large_one_does_not(monkeypatch):
    photo, mask = np.zeros((400, 500, 3), np.uint8), np.zeros((400, 500), np.uint8)
    monkeypatch.setattr(memory, "UNCHECKED", 0)
    monkeypatch.setenv(LIMIT_VARIABLE, str(COSTS["relight"].fixed + (memory.READING + 1) * mask.size / GIGABYTE))
    mask[100:150, 100:150] = 255
    assert read_sources(TOOLS["relight"], {"photo": photo, "mask": mask}).frame.width < 100
    mask[10:-10, 10:-10] = 255
    with pytest.raises(TextureshopError, match="not enough memory"):
        read_sources(TOOLS["relight"], {"photo": photo, "mask": mask})


def test_a_batch_reports_the_photo_that_cannot_fit(tmp_path, monkeypatch):
    monkeypatch.setenv(LIMIT_VARIABLE, "1")
    Pillow.fromarray(SWATCH).save(tmp_path / "fabric.png")
    photo = header_only(tmp_path / "a.png", 8000, 6000)
    report = textureshop_core.batch([photo], [tmp_path / "fabric.png"], output=tmp_path / "out", workers=1)
    assert "The largest size that fits" in str(report.failed)


def test_gimp_s_worker_refuses_from_the_request_alone(tmp_path, monkeypatch):
    monkeypatch.setenv(LIMIT_VARIABLE, "1")
    photo = {"kind": "pixels", "file": "unread", "shape": [6000, 8000, 4], "type": "u8", "encoding": "srgb"}
    request = {"tool": "relight", "inputs": {"photo": photo}, "settings": {}, "extras": [], "view": None}
    with pytest.raises(TextureshopError, match="not enough memory for a picture of 8000 x 6000"):
        Session(tmp_path).run(request, no_progress)


@settings(max_examples=50)
@given(st.sampled_from(sorted(COSTS)), SHAPES, SHAPES, SHAPES, st.floats(1, 4))
def test_the_sizes_that_are_named_fit_and_plenty_of_memory_refuses_nothing(tool, photo, texture, canvas, gigabytes):
    shapes = {"a picture": photo, "a texture": texture, "a result": canvas if COSTS[tool].canvas else None}

    def check(limit):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv(LIMIT_VARIABLE, str(limit))
            check_memory(Workload(tool, (shapes["a picture"],), (shapes["a texture"],), shapes["a result"]))

    check(64)
    try:
        check(gigabytes)
    except TextureshopError as error:
        largest = re.search(r"memory for (.*?) of", str(error))[1]
        named = re.findall(r"(?:fits is|with (\w+ \w+) of) (\d+) x (\d+)", str(error))
        shapes |= {name or largest: (int(height), int(width)) for name, width, height in named}
        check(gigabytes)


@pytest.mark.parametrize(
    ("membership", "names"), [("0::/a/b", free_memory.CGROUP_2), ("4:cpu,memory:/a/b\n0::/", free_memory.CGROUP_1)]
)
def test_the_tightest_control_group_counts_and_its_cache_is_free(tmp_path, monkeypatch, membership, names):
    (tmp_path / "cgroup").write_text(membership)
    for group, limit in (("a", "5000"), ("a/b", "max")):
        folder = tmp_path / names.folder / group
        folder.mkdir(parents=True)
        (folder / names.limit).write_text(limit)
        (folder / names.usage).write_text("4000")
        (folder / "memory.stat").write_text(f"anon 3700\n{names.cache[0]} 100\n{names.cache[1]} 200\n")
    monkeypatch.setattr(free_memory, "MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(free_memory, "CGROUPS", tmp_path)
    assert memory_for_job(held=7) == 1307
    (tmp_path / "cgroup").unlink()
    assert 10**7 < memory_for_job(held=None) < 10**15


@pytest.mark.parametrize("text", ["lots", "0", "nan"])
def test_a_limit_that_is_no_number_is_refused(monkeypatch, text):
    monkeypatch.setenv(LIMIT_VARIABLE, text)
    with pytest.raises(TextureshopError, match=LIMIT_VARIABLE):
        memory_for_job(0)
