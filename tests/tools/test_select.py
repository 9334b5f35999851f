"""The `select` tool, and clicks in the tools that take a mask."""

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from benchmarks.scenes.garments import garment_shot
from tests.pictures import plaid
from textureshop_core import TextureshopError, retexture, select
from textureshop_core.cli import textureshop
from textureshop_core.imaging.colour import from_unit, to_unit
from textureshop_core.imaging.resample import dilate_mask, distance_inside
from textureshop_core.tools.select import SELECT


@pytest.fixture(scope="module")
def tee():
    return garment_shot("flat", "tee", 1)


def middle_of(mask):
    return np.unravel_index(distance_inside(mask).argmax(), mask.shape)[::-1]


def overlap(found, truth):
    found = np.squeeze(found) > 0.5
    return (found & truth).sum() / (found | truth).sum()


def two_discs(noise=1):
    y, x = np.indices((160, 300))
    red, blue = np.hypot(x - 80, y - 80) < 50, np.hypot(x - 220, y - 80) < 50
    photo = np.select([red[..., None], blue[..., None]], [(190, 40, 40), (40, 60, 190)], (225, 225, 220))
    return (photo + np.random.default_rng(0).integers(-noise, noise + 1, photo.shape)).astype(np.uint8), red, blue


def test_a_click_selects_the_garment(either_method, tee):
    assert overlap(select(tee.picture, at=middle_of(tee.mask)), tee.mask) > 0.93


def test_without_a_click_the_main_garment_is_selected(tee):
    assert overlap(select(tee.picture), tee.mask) > 0.93


def test_a_rough_mask_is_snapped(tee):
    rough = dilate_mask(tee.mask, 4)
    assert overlap(select(tee.picture, mask=rough), tee.mask) > 0.98 > overlap(rough, tee.mask)


def test_clicks_add_to_a_mask_and_take_from_it():
    photo, red, blue = two_discs()
    assert overlap(select(photo, mask=red, at=(220, 80)), red | blue) > 0.95
    assert overlap(select(photo, mask=red | blue, not_at=(220, 80)), red) > 0.95


def test_the_command_takes_several_points_before_its_photo(tmp_path):
    photo, red, blue = two_discs()
    Image.fromarray(photo).save(tmp_path / "photo.png")
    words = ["select", "--at", "80,80", "--at", "220,80", str(tmp_path / "photo.png"), "-o", str(tmp_path / "mask.png")]
    assert CliRunner().invoke(textureshop, words, catch_exceptions=False).exit_code == 0
    with Image.open(tmp_path / "mask.png") as written:
        assert written.mode == "L" and overlap(to_unit(np.asarray(written)), red | blue) > 0.95


@pytest.mark.parametrize("way", ["at", "find_garment"])
def test_retexture_covers_just_the_garment(tee, way):
    result = retexture(tee.picture, "#1030c0", **{way: middle_of(tee.mask) if way == "at" else True})
    changed = np.abs(result - to_unit(tee.picture)).max(2) > 0.05
    assert overlap(changed, tee.mask) > 0.92


def test_without_a_mask_or_a_click_a_script_gets_the_whole_photo(tee):
    everywhere = np.ones(tee.mask.shape, bool)
    assert np.array_equal(retexture(tee.picture, plaid()), retexture(tee.picture, plaid(), mask=everywhere))


@pytest.mark.parametrize(("point", "cause"), [((900, 10), "outside"), ((-1, 10), "outside"), ((150, 8), "backdrop")])
def test_a_click_off_the_garment_is_refused(point, cause):
    with pytest.raises(TextureshopError, match=cause):
        select(two_discs()[0], at=point)


def test_a_click_on_a_grainy_backdrop_gets_a_note():
    with pytest.warns(UserWarning, match="photo's edge"):
        select(two_discs(noise=4)[0], at=(150, 8))


def test_a_photo_with_no_garment_says_so():
    with pytest.raises(TextureshopError, match="No garment was found"):
        select(from_unit(plaid(), np.dtype(np.uint8)))


@pytest.mark.parametrize("given", ["1,2 3,4", " 1 , 2; 3,4 ", ["1,2", "3,4"], [(1, 2), [3, 4]], np.c_[[1, 3], [2, 4]]])
def test_points_are_read_in_any_usual_form(given):
    assert SELECT.option("at").checked(given) == ((1, 2), (3, 4))


@pytest.mark.parametrize("given", ["1", "1,2,3", "a,b", 5, [1, 2, 3], [(1, float("inf"))], "1 2"])
def test_a_bad_point_is_refused(given):
    with pytest.raises(TextureshopError, match="must be X,Y"):
        SELECT.option("at").checked(given)
