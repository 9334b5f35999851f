"""Selecting by clicks. A test that takes `encode` runs with SAM, and again on the built-in method."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from benchmarks.scenes.garments import garment_shot
from textureshop_core import TextureshopError, samples
from textureshop_core.imaging.colour import as_rgba, to_linear
from textureshop_core.imaging.resample import dilate_mask, resize
from textureshop_core.selection.garment import encode_photo, propose_garment, select_at

from .figures import CHEST, FACE, LEG, SHAPE, SLEEVE, WALL, linear, overlap, person

PHOTO, PARTS = person()
PHOTOS = {
    "plain": lambda: PHOTO,
    "striped": lambda: person(striped=True)[0],
    "bricks": lambda: linear(np.dstack([data.brick()] * 3)),
    "portrait": lambda: linear(samples.photo()),
}
LEAST_OVERLAP = {"plain": 0.9, "striped": 0.8}  # the built-in method loses the ends of striped sleeves
_encoded = {}


def encoded(name, method):
    if (name, method) not in _encoded:
        _encoded[name, method] = encode_photo(PHOTOS[name]())
    return _encoded[name, method]


@pytest.fixture(params=["with_model", "without_model"])
def encode(request):
    request.getfixturevalue(request.param)
    return lambda name: encoded(name, request.param)


@pytest.mark.parametrize(
    ("photo", "point", "part"),
    [
        ("plain", CHEST, "top"),
        ("plain", SLEEVE, "top"),
        ("plain", LEG, "trousers"),
        ("striped", CHEST, "top"),
    ],
)
def test_a_click_takes_the_whole_garment_and_not_its_wearer(encode, photo, point, part):
    selection = select_at(encode(photo), [point])
    assert overlap(selection, PARTS[part]) > LEAST_OVERLAP[photo] and selection.notes == ()
    assert not selection.coverage(SHAPE)[PARTS["face"]].any()


def test_a_second_click_joins_another_garment_and_no_more(encode):
    selection = select_at(encode("plain"), [CHEST, LEG])
    assert overlap(selection, PARTS["top"] | PARTS["trousers"]) > 0.9
    assert not selection.coverage(SHAPE)[PARTS["face"]].any()


def test_an_answer_does_not_depend_on_the_order_of_the_clicks(encode):
    first, second = (select_at(encode("plain"), points).coverage(SHAPE) for points in ([CHEST, LEG], [LEG, CHEST]))
    assert np.array_equal(first, second)


def test_a_click_adds_to_a_selection_whose_rest_stays_exactly(encode):
    start = ndimage.gaussian_filter(PARTS["top"].astype(np.float32), 3)
    coverage = select_at(encode("plain"), [LEG], start=start).coverage(SHAPE)
    away = ~dilate_mask(PARTS["trousers"], 6)
    assert np.array_equal(coverage[away], start[away]) and coverage[PARTS["trousers"]].mean() > 0.95


def test_a_click_takes_a_garment_out_of_a_selection_and_leaves_no_rim(encode):
    start = dilate_mask(PARTS["top"] | PARTS["trousers"], 2).astype(np.float32)
    coverage = select_at(encode("plain"), [], [LEG], start).coverage(SHAPE)
    away = ~dilate_mask(PARTS["trousers"], 12)
    assert np.array_equal(coverage[away], start[away]) and not coverage[360:].any()


@pytest.mark.parametrize("at", [[CHEST], []])
def test_taking_away_a_sleeve_keeps_the_body(encode, at):
    coverage = select_at(encode("plain"), at, [SLEEVE], None).coverage(SHAPE)
    assert coverage[SLEEVE[::-1]] == 0 and coverage[CHEST[::-1]] == 1


def test_taking_away_what_is_not_selected_changes_nothing_and_says_so(encode):
    selection = select_at(encode("plain"), [CHEST], [FACE])
    assert np.array_equal(selection.coverage(SHAPE), select_at(encode("plain"), [CHEST]).coverage(SHAPE))
    assert selection.notes == ("The point 200,80 is not in the selection, so it takes nothing away.",)


@pytest.mark.parametrize("photo", ["plain", "striped"])
def test_the_top_is_proposed(encode, photo):
    assert overlap(propose_garment(encode(photo)), PARTS["top"]) > LEAST_OVERLAP[photo]


def test_a_wall_is_no_garment_but_can_be_clicked(encode):
    features = encode("bricks")
    assert propose_garment(features) is None
    assert select_at(features, [(250, 250)]).coverage((64, 64)).mean() > 0.9
    with pytest.raises(TextureshopError, match="No garment was found"):
        select_at(features, [], [(250, 250)])


def test_a_click_on_bare_backdrop_is_refused(encode):
    with pytest.raises(TextureshopError, match=r"30,100 is on bare backdrop\. Choose a point on the garment"):
        select_at(encode("plain"), [CHEST, WALL])


@pytest.mark.parametrize("factor", [0.25, 1, 6])
def test_the_outline_is_about_one_pixel_wide_at_any_size(encode, factor):
    shape = round(factor * SHAPE[0]), round(factor * SHAPE[1])
    coverage = select_at(encode("plain"), [CHEST]).coverage(shape)
    inside = coverage > 0.5
    assert (coverage.shape, coverage.dtype, coverage.min(), coverage.max()) == (shape, np.float32, 0, 1)
    assert 0.3 < ((coverage > 0.05) & (coverage < 0.95)).sum() / (inside & ~ndimage.binary_erosion(inside)).sum() < 2
    assert ndimage.label(inside)[1] == 1


def test_the_model_finds_a_real_suit_and_leaves_the_face(with_model):
    features, suit = encoded("portrait", "with_model"), samples.mask() > 127
    for selection in (select_at(features, [(90, 330)]), propose_garment(features)):
        coverage = selection.coverage(suit.shape)
        assert coverage[suit].mean() > 0.85 and not coverage[:180].any()


def test_a_forearm_across_a_shirt_is_not_proposed(with_model):
    shot = garment_shot("worn", "shirt", 10)
    proposal = propose_garment(encode_photo(as_rgba(to_linear(shot.picture))))
    assert overlap(proposal, shot.mask) > 0.9


def test_only_the_built_in_method_has_a_note(without_model):
    (note,) = encode_photo(PHOTO).notes
    assert "built-in method" in note and "SAM 2.1" in note


@pytest.mark.parametrize("point", [(-1, 5), (400, 5), (5, 600), (float("nan"), 5), (5, float("inf"))])
def test_a_point_outside_the_photo_is_refused(point):
    features = encoded("plain", "switched off")
    for at, not_at in (([point], []), ([CHEST], [point])):
        with pytest.raises(TextureshopError, match="outside the photo, which is 400 x 600 pixels"):
            select_at(features, at, not_at)


def test_a_selection_of_another_size_is_refused():
    with pytest.raises(TextureshopError, match="selection is 4 x 3 pixels, but the photo is 400 x 600"):
        select_at(encoded("plain", "switched off"), [CHEST], start=np.ones((3, 4), np.float32))


def test_a_cut_out_is_selected_but_not_the_emptiness_around_it():
    features = encode_photo(np.dstack([PHOTO[..., :3], PARTS["top"].astype(np.float32)]))
    assert overlap(select_at(features, [CHEST]), PARTS["top"]) > 0.95
    with pytest.raises(TextureshopError, match="transparent at the point 30,100"):
        select_at(features, [WALL])


def test_a_large_photo_gives_the_same_selection():
    features = encode_photo(resize(PHOTO, (3000, 2000)))
    assert features.shape == (3000, 2000)
    assert overlap(select_at(features, [(5 * CHEST[0], 5 * CHEST[1])]), PARTS["top"]) > 0.9


@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (300, 2), (5, 5), (40, 30)])
@pytest.mark.parametrize("alpha", [0, 1])
def test_a_blank_photo_of_any_shape_has_nothing_to_select(shape, alpha):
    features = encode_photo(np.full((*shape, 4), (0.5, 0.5, 0.5, alpha), np.float32))
    assert propose_garment(features) is None
    with pytest.raises(TextureshopError, match="Choose a point"):
        select_at(features, [(0, 0)])


@pytest.mark.parametrize("method", ["with_model", "without_model"])
def test_the_selection_is_the_same_on_any_thread_count(request, monkeypatch, method):
    request.getfixturevalue(method)
    results = set()
    for threads in "138":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        results.add(select_at(encode_photo(PHOTO), [CHEST, LEG], [SLEEVE]).coverage(SHAPE).tobytes())
    assert len(results) == 1
