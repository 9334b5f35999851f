"""Relight, and Retexture's new light, gloss and displacement."""

import cv2
import numpy as np
import pytest

from benchmarks.scenes.vase import painted_vase
from tests.pictures import LIGHT, ball, lit, mottled, normal_map, photograph, plain
from textureshop_core import TextureshopError, apply, relight, retexture
from textureshop_core.imaging.colour import to_linear, to_srgb
from textureshop_core.imaging.resample import distance_inside
from textureshop_core.shape.normals import normalise
from textureshop_core.surface.highlights import inpaint_normals, measure_lost_contrast, restore_main_hue
from textureshop_core.surface.loose_selection import find_selected_wall

NORMALS, MASK = ball()
PHOTO, KNOWN = photograph(lit(NORMALS), MASK), {"mask": MASK, "normals": normal_map(NORMALS)}
NEW = normalise(np.float32([0.7, 0.3, 0.6]))  # y down


def agreement(result):
    return np.corrcoef(to_linear(result)[MASK][:, 0], lit(NORMALS, NEW)[MASK])[0, 1]


def test_a_ball_takes_the_new_light_and_the_rest_keeps_its_bits():
    result = relight(PHOTO, mask=MASK, light=NEW * (1, -1, 1))
    assert agreement(result) > 0.7 and agreement(PHOTO) < 0 and np.array_equal(result[~MASK], PHOTO[~MASK].astype("f4"))
    assert agreement(retexture(PHOTO, plain(0.6), new_light=NEW * (1, -1, 1), **KNOWN)) > 0.7


def test_the_lights_colour_multiplies_and_no_option_changes_nothing():
    tinted = to_linear(relight(PHOTO, light_color=(1, 1, 0.5), **KNOWN)) / to_linear(PHOTO.astype(np.float32))
    assert np.median(tinted[MASK], 0) == pytest.approx((1, 1, 0.214), abs=0.01)
    assert np.allclose(relight(PHOTO, **KNOWN), PHOTO, atol=1e-6)


def with_highlight(colour, strength=0.5):
    diffuse = lit(NORMALS)[..., None] * np.float32(colour)
    glint = strength * (NORMALS @ normalise(LIGHT + np.float32([0, 0, 1]))).clip(0) ** 120
    return to_srgb((diffuse + glint[..., None]) * MASK[..., None]), glint > strength / 2


@pytest.mark.parametrize("colour", [(0.45, 0.08, 0.05), (0.05, 0.2, 0.4), (0.2, 0.2, 0.2)])
def test_the_old_highlight_goes_when_the_light_moves_and_stays_when_it_does_not(colour):
    (glossy, spot), (matte, _) = with_highlight(colour), with_highlight(colour, 0)
    relit, wanted = (relight(photo, light=(0.3, 0.6, 0.7), **KNOWN) for photo in (glossy, matte))
    assert np.abs(relit - wanted)[spot].mean() < 0.15 * np.abs(glossy - matte)[spot].mean()
    assert np.allclose(relight(glossy, **KNOWN), glossy, atol=1e-5)


def test_the_objects_own_gloss_moves_to_the_new_light_and_a_matte_one_gets_none():
    (glossy, old), (matte, _) = with_highlight((0.45, 0.08, 0.05)), with_highlight((0.45, 0.08, 0.05), 0)
    shiny, dull = (
        to_linear(relight(photo, light=NEW * (1, -1, 1), **KNOWN))[..., 2] * MASK for photo in (glossy, matte)
    )
    assert NORMALS.reshape(-1, 3)[shiny.argmax()] @ normalise(NEW + np.float32([0, 0, 1])) > 0.99
    assert 0.3 < shiny.max() < 0.6 and dull.max() < 0.1
    assert 0.4 < (shiny - dull > (shiny - dull).max() / 2).sum() / old.sum() < 1.5


def test_a_side_that_was_black_with_shadow_takes_the_objects_colour_when_it_is_lit():
    old, new = normalise(np.float32([-0.8, 0, 0.6])), normalise(np.float32([0.8, 0, 0.6]))
    photo = to_srgb(((NORMALS @ old).clip(0) * MASK)[..., None] * np.float32([0.6, 0.3, 0.1]) + np.float32(0.002))
    black = (NORMALS @ old < -0.05) & (distance_inside(MASK) > 5)
    colour = np.median(to_linear(relight(photo, light=new, **KNOWN))[black], 0)
    assert colour[0] > 0.3 and colour / colour[0] == pytest.approx((1, 0.5, 0.167), abs=0.05)


def test_a_black_side_of_an_object_of_two_colours_is_not_painted_and_gets_a_note():
    old, new = normalise(np.float32([-0.8, 0, 0.6])), normalise(np.float32([0.8, 0, 0.6]))
    albedo = np.where(np.arange(160)[:, None, None] < 70, np.float32(0.4), np.float32([0.6, 0.3, 0.1]))
    photo = to_srgb(((NORMALS @ old).clip(0) * MASK)[..., None] * albedo + np.float32(0.002))
    with pytest.warns(UserWarning, match="too deep to relight"):
        result = to_linear(relight(photo, light=new, **KNOWN))
    assert result[(NORMALS @ old < -0.05) & MASK].max() < 0.02


def test_a_pale_colour_grows_richer_in_its_new_shade_and_needs_no_note(recwarn):
    photo = photograph(lit(NORMALS, np.float32([0, 0, 1])), MASK, (0.8, 0.55, 0.55))
    gain = to_linear(relight(photo, light=(0.8, 0, 0.6), **KNOWN))[80, 50] / to_linear(photo)[80, 50]
    assert gain[1] < 0.6 and 1.1 < gain[0] / gain[1] < 1.6 and not recwarn


def test_new_shade_fades_out_slowly_where_the_selection_cuts_the_object_and_a_note_says_so():
    photo, upper = np.where(MASK[..., None], np.float32([0.8, 0.6, 0.6]), 0.1), MASK & (np.arange(160)[:, None] < 100)
    with pytest.warns(UserWarning, match="go on past the selection"):
        column = relight(photo, mask=upper, normals=KNOWN["normals"], light=(0.8, 0, 0.6))[60:105, 50, 1]
    assert np.abs(np.diff(column)).max() < 0.1 * np.ptp(column)


def test_a_white_object_before_a_white_wall_gets_its_full_shade_and_no_note(recwarn):
    before_white, before_black = (
        relight(np.where(MASK[..., None], np.float32([0.9] * 3), wall), light=(0.8, 0, 0.6), **KNOWN)
        for wall in (0.88, 0.1)
    )
    assert np.abs(before_white - before_black)[distance_inside(MASK) > 6].max() < 0.02 and not recwarn


def test_a_selection_that_stops_short_of_the_outline_leaves_no_step_of_the_old_light():
    tight = distance_inside(MASK) > 4
    row = relight(PHOTO, mask=tight, normals=KNOWN["normals"], light=NEW * (1, -1, 1))[80, :, 0]
    first = np.flatnonzero(tight[80])[0]
    assert row[first - 1] - row[first] < 0.35 * (row[first - 1] - row[first + 8])


def test_a_pattern_that_a_highlight_washed_out_gets_its_contrast_back():
    y, x = np.indices(MASK.shape)
    spot = np.hypot(x - 80, y - 80) < 25
    colours = 0.5 * np.exp(np.where(spot, 0.15, 0.45) * np.sin(x))[..., None].repeat(3, 2)
    power = measure_lost_contrast(colours, MASK, spot.astype(np.float32), 4)
    assert power[80, 80] == pytest.approx(3, abs=0.2) and (power[~spot] == 1).all()


def test_background_that_the_selection_takes_in_does_not_light_up_as_a_fringe():
    loose = cv2.dilate(MASK.astype(np.uint8), cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))) > 0
    result = relight(PHOTO, mask=loose, normals=KNOWN["normals"], light=NEW * (1, -1, 1))
    assert (result - PHOTO)[loose & ~MASK].max() < 0.01 and (result - PHOTO).max() > 0.1


def test_a_pale_part_on_the_newly_lit_side_does_not_outshine_the_object():
    patch = np.hypot(*(np.indices(MASK.shape) - np.array([95, 120])[:, None, None])) < 9
    photo = np.where(patch[..., None], to_srgb(to_linear(PHOTO[MASK]).max(0) * np.float32([0.5, 0.8, 0.8])), PHOTO)
    result = to_linear(relight(photo, light=NEW * (1, -1, 1), **KNOWN))
    assert np.median(result[patch].mean(1)) < 1.2 * to_linear(photo)[MASK].mean(1).max()


def test_a_light_that_hardly_moves_gets_a_note():
    with pytest.warns(UserWarning, match="already lit from about there"):
        relight(PHOTO, mask=MASK, light=LIGHT * (1, -1, 1))


def test_bleached_parts_of_a_pattern_get_its_hue_back():
    spot = np.hypot(*(np.indices(MASK.shape) - 80)) < 15
    colours = np.where(spot[..., None], np.float32([0.5, 0.5, 0.4]), np.float32([0.6, 0.4, 0.2]))
    restored, _ = restore_main_hue(colours, MASK, np.zeros(MASK.shape, np.float32), spot)
    assert restored[80, 80] / restored[80, 80].mean() == pytest.approx((1.5, 1, 0.5), abs=0.01)


def test_a_dent_in_the_normals_under_a_highlight_is_filled():
    normals, mask = ball()
    spot = np.hypot(*(np.indices(mask.shape) - np.argwhere(mask).mean(0)[:, None, None] + 12)) < 12
    dented = np.where(spot[..., None], np.float32([-0.6, 0, 0.8]), normals)
    assert np.abs(inpaint_normals(dented, mask, spot.astype(np.float32)) - normals)[mask].max() < 0.02


def test_white_lettering_where_a_highlight_would_lie_stays_white():
    photo, _ = with_highlight((0.45, 0.08, 0.05), 0)
    letters = cv2.putText(np.zeros(MASK.shape, np.uint8), "Tex", (42, 72), 0, 0.9, 1, 2) > 0
    photo[letters] = to_srgb(0.8 * lit(NORMALS))[letters, None]
    relit = relight(photo, light=(0.3, 0.6, 0.7), **KNOWN)[letters]
    assert (relit.min(1) / relit.max(1)).mean() > 0.85


def test_a_highlight_lies_halfway_between_the_light_and_the_eye():
    glint = (relight(PHOTO, light=NEW * (1, -1, 1), gloss=1, **KNOWN)[..., 2] * MASK).argmax()
    assert NORMALS.reshape(-1, 3)[glint] @ normalise(NEW + np.float32([0, 0, 1])) > 0.995


@pytest.mark.parametrize("width", [64, 128])
def test_a_mirror_shows_the_sky_on_top_and_the_ground_below(width):
    environment = np.repeat([[[0.1, 0.1, 0.9]], [[0.1, 0.9, 0.1]]], 32, 0).repeat(width, 1)
    result = relight(PHOTO, reflection=1, environment=environment, **KNOWN)
    assert result[45, 80].argmax() == 2 and result[115, 80].argmax() == 1


def test_without_a_picture_the_photos_own_background_is_reflected():
    photo = np.where(MASK[..., None], PHOTO, np.where(np.arange(160)[:, None] < 80, (0.9, 0.1, 0.1), (0.1, 0.1, 0.9)))
    result = retexture(photo, plain(0.5), reflection=0.9, **KNOWN)
    assert result[80, 40].argmax() == 0 and result[80, 120].argmax() == 2


@pytest.fixture(scope="module")
def vase():
    return painted_vase(240)


def ribs(side=128):
    return np.broadcast_to(np.abs(np.sin(np.arange(side) * np.pi / 32))[:, None, None], (side, side, 3))


def test_a_painted_vase_takes_a_texture_that_narrows_toward_its_outline(vase, tmp_path):
    photo, mask = vase
    result = retexture(photo, mottled(), mask=mask, method="wrap", save_map=tmp_path / "map.npz")
    columns = np.flatnonzero(mask[150] == 1)
    steps = np.abs(np.diff(np.load(tmp_path / "map.npz")["uv"][150, columns, 0]))
    middle = len(steps) // 2
    assert min(steps[2:8].mean(), steps[-8:-2].mean()) > 1.4 * steps[middle - 5 : middle + 5].mean()
    assert result[120:180, columns[15:35]].mean() > 1.3 * result[120:180, columns[-25:-5]].mean()


@pytest.mark.parametrize(("method", "supplied"), [("wrap", False), ("wrap", True), ("patches", False)])
def test_displacement_gives_a_bumpy_antialiased_outline_with_no_holes(vase, method, supplied, tmp_path):
    photo, mask = vase
    swatch = ribs() * (0.6, 0, 0) + (0.2, 0.1, 0.1)
    result = retexture(
        photo,
        swatch,
        mask=mask,
        method=method,
        displacement=1.5,
        scale=2,
        height_map=ribs() if supplied else None,
        save_map=tmp_path / "map.npz",
    )
    coverage = np.load(tmp_path / "map.npz")["coverage"]
    grown = (coverage - mask)[100:200, :120].sum(1)
    assert (coverage >= mask - 1e-6).all() and grown.max() > 2 and grown.std() > 0.5
    assert ((coverage > 0.1) & (coverage < 0.9) & (mask == 0)).sum() > 50
    assert cv2.connectedComponents((coverage < 0.5).astype(np.uint8))[0] == 2
    assert np.abs(apply(photo, tmp_path / "map.npz", swatch) - result).mean() < 0.002


def test_a_height_map_of_another_shape_is_refused():
    with pytest.raises(TextureshopError, match="height map is 128 x 40"):
        retexture(PHOTO, ribs(), displacement=1, height_map=ribs()[:40], method="wrap", **KNOWN)


@pytest.mark.parametrize("wall", [0.88, 0.62])
def test_a_wall_that_a_loose_selection_takes_in_gets_no_shade(wall):
    photo = np.where(MASK[..., None], np.float32([0.8] * 3), wall)
    loose, far = distance_inside(~MASK) < 9, distance_inside(~MASK) > 3
    result = relight(photo, mask=loose, normals=KNOWN["normals"], light=(0.8, 0, 0.6))
    assert np.abs(result - photo)[far].max() < 0.01 and (photo - result)[MASK].max() > 0.2


def test_a_selection_on_a_plain_surface_is_not_taken_for_wall():
    assert not find_selected_wall(np.full((*MASK.shape, 3), 0.7, np.float32), MASK, np.full(3, 0.7)).any()
