"""Turning, shifting, scaling, covering and keeping single panels, and drawing seams and grain lines."""

import json

import numpy as np
import pytest

from benchmarks.scenes.garments import garment_shot
from tests.pictures import plaid
from textureshop_core import TextureshopError, apply, retexture
from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.colour import to_unit
from textureshop_core.imaging.resample import dilate_mask, distance_inside
from textureshop_core.panels.kinds import PanelKind
from textureshop_core.toolkit.panel_edits import PanelEdit, PanelEdits, read_panel_edits


@pytest.fixture(scope="module")
def tee():
    return garment_shot("flat", "tee", 1)


def middle_of(tee, kind):
    """Return the point x, y that is deepest in a panel, and the pixels near it."""
    depth = distance_inside((tee.kinds == kind) & tee.mask)
    y, x = np.unravel_index(depth.argmax(), depth.shape)
    return [int(x), int(y)], np.hypot(*(np.indices(depth.shape).T - (y, x)).T) < depth.max() / 2


def dressed(tee, edits=None, **options):
    return retexture(tee.picture, plaid(), mask=tee.mask, panel_edits=edits, **{"method": "wrap", **options})


@pytest.fixture
def positions(tee, tmp_path):
    """Return each pixel's place on the fabric as u + iv."""

    def made(edits=None):
        dressed(tee, edits, save_map=tmp_path / "map.npz")
        return np.load(tmp_path / "map.npz")["uv"] @ (1, 1j)

    return made


def test_a_panel_turns_and_scales_as_the_whole_would_and_the_rest_stays(tee, positions):
    (point, sleeve), (_, body) = middle_of(tee, PanelKind.LEFT_SLEEVE), middle_of(tee, PanelKind.BODY)
    plain, edited = positions(), positions({"panels": [{"at": point, "angle": 40, "scale": 2}]})
    factor = np.polyfit(plain[sleeve], edited[sleeve], 1)[0]
    assert factor == pytest.approx(np.exp(1j * np.radians(40)) / 2, abs=1e-3)
    assert np.array_equal(plain[body], edited[body])


def test_an_offset_moves_a_panel_s_fabric_as_the_option_moves_all(tee):
    point, body = middle_of(tee, PanelKind.BODY)
    one = dressed(tee, {"panels": [{"at": point, "offset": [7, -4]}]})
    assert np.abs(one - dressed(tee, offset=(7, -4)))[body].max() < 0.01 < np.abs(one - dressed(tee))[body].mean()


@pytest.mark.parametrize("method", ["wrap", "patches"])
def test_panels_take_other_fabrics_or_stay_as_they_were(tee, method):
    (left, on_left), (right, on_right), (_, body) = (
        middle_of(tee, kind) for kind in (PanelKind.LEFT_SLEEVE, PanelKind.RIGHT_SLEEVE, PanelKind.BODY)
    )
    edits = {"panels": [{"at": left, "fabric": "keep"}, {"at": right, "fabric": "second"}]}
    result = dressed(tee, edits, second_texture="#c01010", method=method)
    assert np.array_equal(result[on_left], to_unit(tee.picture)[on_left])
    assert np.abs(result - retexture(tee.picture, "#c01010", mask=tee.mask))[on_right].max() < 1e-3
    assert np.abs(result - dressed(tee, method=method))[body].max() < 1e-3


def test_a_name_reaches_every_such_panel_and_a_later_edit_wins(tee):
    (left, on_left), (_, on_right) = middle_of(tee, PanelKind.LEFT_SLEEVE), middle_of(tee, PanelKind.RIGHT_SLEEVE)
    result = dressed(tee, {"panels": [{"panel": "sleeves", "fabric": "#0000ff"}, {"at": left, "fabric": "#00ff00"}]})
    assert (result[on_left].argmax(1) == 1).all() and (result[on_right].argmax(1) == 2).all()


def test_a_drawn_seam_that_stops_short_still_makes_a_panel(tee):
    (x, y), _ = middle_of(tee, PanelKind.BODY)
    row = y + (Box.around(tee.mask).y + Box.around(tee.mask).height - y) // 2
    columns = np.flatnonzero(tee.mask[row])
    seam = [[int(columns[0]) + 5, row], [int(columns[-1]) - 5, row]]
    result = dressed(tee, {"seams": [seam], "panels": [{"at": [x, row + 15], "fabric": "keep"}]})
    changed = (result != to_unit(tee.picture)).any(2)
    assert not changed[row + 5 :, x - 20 : x + 20].any() and changed[y : row - 5, x].all()


def test_a_grain_line_sets_the_direction_of_the_fabric_s_columns(tee, positions):
    (x, y), _ = middle_of(tee, PanelKind.BODY)
    edited = positions({"grain": [[[x - 25, y - 25], [x + 25, y + 25]]]})
    along = edited[y + 15, x + 15] - edited[y - 15, x - 15]
    assert abs(along.real) < 0.1 * abs(along.imag)


def test_edits_mean_the_same_wherever_the_garment_lies_in_the_photo(tee):
    point, _ = middle_of(tee, PanelKind.LEFT_SLEEVE)

    def padded_by(margin):
        photo, mask = (
            np.pad(each, [(margin, 40)] * 2 + [(0, 0)] * (each.ndim - 2), "edge") for each in (tee.picture, tee.mask)
        )
        edits = {"panels": [{"at": [point[0] + margin, point[1] + margin], "angle": 45}]}
        return retexture(photo, plaid(), mask=mask, panel_edits=edits)[margin:, margin:]

    assert np.array_equal(padded_by(40), padded_by(300))


def test_a_saved_map_keeps_turned_and_kept_panels_and_refined_edges(tee, tmp_path):
    left, right = (middle_of(tee, kind)[0] for kind in (PanelKind.LEFT_SLEEVE, PanelKind.RIGHT_SLEEVE))
    edits = {"panels": [{"at": left, "fabric": "keep"}, {"at": right, "angle": 45}]}
    result = dressed(tee, edits, save_map=tmp_path / "map.npz", refine_edges=True)
    differs = np.abs(apply(tee.picture, tmp_path / "map.npz", plaid()) - result).max(2) > 0.02
    assert not (differs & ~dilate_mask(tee.kinds == PanelKind.LEFT_SLEEVE, 20)).any() and differs.mean() < 0.01


def test_an_edit_that_reaches_no_panel_is_noted(tee):
    with pytest.warns(UserWarning) as notes:
        result = dressed(tee, {"panels": [{"at": [0, 0], "angle": 45}, {"panel": "legs", "angle": 45}]})
    said = " ".join(str(note.message) for note in notes)
    assert "0,0 is not on the garment" in said and "No legs" in said and np.array_equal(result, dressed(tee))


def test_a_missing_second_fabric_is_refused(tee):
    with pytest.raises(TextureshopError, match="second fabric, but none is chosen"):
        dressed(tee, {"panels": [{"panel": "body", "fabric": "second"}]})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_edits_read_alike_from_a_dictionary_text_and_a_file(tmp_path, encoding):
    document = {"version": 1, "panels": [{"at": [3, 4], "scale": 2, "panel": None}], "seams": [[[0, 0], [5, 5]]]}
    (tmp_path / "edits.json").write_text(json.dumps(document), encoding=encoding)
    expected = PanelEdits((PanelEdit((3, 4), scale=2),), (((0, 0), (5, 5)),))
    for source in (document, json.dumps(document), tmp_path / "edits.json", str(tmp_path / "edits.json"), expected):
        assert read_panel_edits(source) == expected


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ({"version": 2}, "version 2"),
        ({"panel": []}, "has the key 'panel'"),
        ({"panels": {}}, "must be a list"),
        ({"panels": [{"angle": 4}]}, 'either "at"'),
        ({"panels": [{"panel": ["hat"]}]}, "the names are"),
        ({"panels": [{"at": [1, 2], "scale": 0}]}, "scale of panel 1 has 0"),
        ({"panels": [{"at": "1,2"}]}, "two numbers"),
        ({"panels": [{"at": [1, float("nan")]}]}, "has nan"),
        ({"panels": [{"at": [1, 2], "fabric": "red"}]}, "#rrggbb"),
        ({"seams": [[[1, 2]]]}, "two or more points"),
        ('{"panels": [,]}', "line 1, column 13"),
        ("[]", "an object"),
        ("nowhere.json", "cannot be read"),
        (5, "an object"),
    ],
)
def test_mistakes_are_named(source, cause):
    with pytest.raises(TextureshopError, match=cause):
        read_panel_edits(source)
