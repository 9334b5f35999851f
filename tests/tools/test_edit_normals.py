import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.pictures import LIGHT, ball, degrees_between, lit, mottled, normal_map, photograph, read_normals, rgba
from textureshop_core import TextureshopError, edit_normals, relight
from textureshop_core.shape.normals import unit
from textureshop_core.tools.catalogue import TOOLS
from textureshop_core.tools.job import Job

NORMALS, INSIDE = ball(96)
FLAT = np.broadcast_to(np.float32([0, 0, 1]), NORMALS.shape)


def edited(normals, **options):
    return read_normals(edit_normals(normal_map(normals), **options))


@pytest.mark.parametrize("variation", [-1, 0, 0.5, 1.5])
def test_variation_scales_each_normals_angle_from_the_mean(variation):
    result, gentle = edited(NORMALS, mask=INSIDE, variation=variation), INSIDE & (NORMALS[..., 2] > 0.6)
    assert np.allclose(
        degrees_between(result, FLAT)[gentle], abs(variation) * degrees_between(NORMALS, FLAT)[gentle], atol=0.2
    )
    assert variation == 0 or np.sign(result[48, 80, 0]) == np.sign(variation)


@given(st.floats(-60, 60), st.floats(-180, 180))
def test_rotation_keeps_the_angles_between_normals_and_leaves_the_rest_alone(lean, turn):
    mask = NORMALS[..., 2] * INSIDE > 0.9
    result = edited(NORMALS, mask=mask, lean=(lean, 0), turn=turn)
    assert np.allclose(result[mask] @ result[48, 48], NORMALS[mask] @ NORMALS[48, 48], atol=1e-3)
    assert np.allclose(result[~mask], NORMALS[~mask], atol=1e-4)


def test_lean_is_right_and_down_and_turn_anticlockwise():
    assert edited(FLAT, lean=(30, 0))[0, 0] == pytest.approx((0.5, 0, 0.866), abs=1e-3)
    assert edited(FLAT, lean=(0, 30))[0, 0] == pytest.approx((0, 0.5, 0.866), abs=1e-3)
    assert edited(NORMALS, turn=90)[48, 80, 1] < -0.7


def test_smoothing_takes_out_noise_and_keeps_the_shape():
    noisy = unit(NORMALS + mottled(96, grain=0.5).astype(np.float32) - 0.5)
    before, after = (np.median(degrees_between(each, NORMALS)[INSIDE]) for each in (noisy, edited(noisy, smooth=0.7)))
    assert after < before / 4


def test_a_reflectance_curve_undoes_the_reading_of_satin_as_matte():
    cosine = (NORMALS @ LIGHT)[..., None]
    across = (NORMALS - cosine * LIGHT) / np.sqrt(1 - cosine**2)
    misread, lit_side = cosine**2 * LIGHT + np.sqrt(1 - cosine**4) * across, INSIDE & (cosine[..., 0] > 0.3)
    lit_side &= misread[..., 2] > 0
    result = edited(misread, shadows=1 / 16, midtones=1 / 4, highlights=9 / 16, photo=photograph(lit(misread), INSIDE),
                    light=LIGHT * (1, -1, 1))
    assert (
        degrees_between(result, NORMALS)[lit_side].mean() < 1 < 10 < degrees_between(misread, NORMALS)[lit_side].mean()
    )


def test_the_edited_map_feeds_the_other_tools():
    photo, options = photograph(lit(FLAT), INSIDE), {"mask": INSIDE, "light": (0.8, 0, 0.6)}
    bowl = edit_normals(normal_map(NORMALS), mask=INSIDE, variation=-1)
    dome, hollow = (relight(photo, normals=each, **options)[48, :, 0] for each in (normal_map(NORMALS), bowl))
    assert dome[70] > dome[26] and hollow[70] < hollow[26]


def test_the_preview_shows_colours_needles_or_a_texture_and_the_result_is_always_the_map():
    tool, inputs = TOOLS["edit-normals"], {"normals": rgba(normal_map(NORMALS))}
    colours, needles, texture, final = (
        tool.run(Job(inputs, tool.settings({"preview": shown}), preview=preview)).layer.pixels[..., :3]
        for shown, preview in (("colours", True), ("needles", True), ("texture", True), ("needles", False)))
    assert np.array_equal(colours, final) and needles.min() < 0.1 and texture.std() > 0.1
    assert not np.ptp(needles, axis=2).any() and np.abs(needles - texture).mean() > 0.1


def test_a_grey_picture_is_refused():
    with pytest.raises(TextureshopError, match="no normal map"):
        edit_normals(np.full((8, 8, 3), 0.5))
