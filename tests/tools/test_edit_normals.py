import warnings

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.pictures import LIGHT, ball, degrees_between, lit, mottled, normal_map, photograph, read_normals, rgba
from textureshop_core import TextureshopError, edit_normals, relight, samples
from textureshop_core.imaging.arrays import Box
from textureshop_core.shape.normals import normalise
from textureshop_core.toolkit.job import Context, Job
from textureshop_core.tools import TOOLS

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
    normals = NORMALS[::4, ::4]
    mask = normals[..., 2] * INSIDE[::4, ::4] > 0.9
    result = edited(normals, mask=mask, lean=(lean, 0), turn=turn)
    assert np.allclose(result[mask] @ result[12, 12], normals[mask] @ normals[12, 12], atol=1e-3)
    assert np.allclose(result[~mask], normals[~mask], atol=1e-4)


def test_lean_is_right_and_down_and_turn_anticlockwise():
    assert edited(FLAT, lean=(30, 0))[0, 0] == pytest.approx((0.5, 0, 0.866), abs=1e-3)
    assert edited(FLAT, lean=(0, 30))[0, 0] == pytest.approx((0, 0.5, 0.866), abs=1e-3)
    assert edited(NORMALS, turn=90)[48, 80, 1] < -0.7


def test_smoothing_takes_out_noise_and_keeps_the_shape():
    noisy = normalise(NORMALS + mottled(96, grain=0.5).astype(np.float32) - 0.5)
    before, after = (np.median(degrees_between(each, NORMALS)[INSIDE]) for each in (noisy, edited(noisy, smooth=0.7)))
    assert after < before / 4


def test_a_reflectance_curve_undoes_the_reading_of_satin_as_matte():
    cosine = (NORMALS @ LIGHT)[..., None]
    across = (NORMALS - cosine * LIGHT) / np.sqrt(1 - cosine**2)
    misread, lit_side = cosine**2 * LIGHT + np.sqrt(1 - cosine**4) * across, INSIDE & (cosine[..., 0] > 0.3)
    lit_side &= misread[..., 2] > 0
    result = edited(
        misread,
        shadows=1 / 16,
        midtones=1 / 4,
        highlights=9 / 16,
        photo=photograph(lit(misread), INSIDE),
        light=LIGHT * (1, -1, 1),
    )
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
        tool.run(Job(inputs, tool.settings({"preview": shown}), Context(preview=preview))).layer.pixels[..., :3]
        for shown, preview in (("colours", True), ("needles", True), ("texture", True), ("needles", False))
    )
    assert np.array_equal(colours, final) and needles.min() < 0.1 and texture.std() > 0.1
    assert not np.ptp(needles, axis=2).any() and np.abs(needles - texture).mean() > 0.1


def test_a_grey_picture_is_refused():
    with pytest.raises(TextureshopError, match="no normal map"):
        edit_normals(np.full((8, 8, 3), 0.5))


@pytest.mark.parametrize("mask", [None, INSIDE])
def test_a_photo_is_refused_and_the_message_names_the_tool_to_use(mask):
    for photo in (samples.floral()[:96, :96], lit(NORMALS)[..., None] * np.array([0.8, 0.3, 0.2])):
        with pytest.raises(TextureshopError, match=r"ordinary photo.*Recover Normals"):
            edit_normals(photo, mask=mask)


def compressed(stored):
    return cv2.imdecode(
        cv2.imencode(".jpg", np.uint8(255 * stored[..., ::-1]), [cv2.IMWRITE_JPEG_QUALITY, 50])[1], cv2.IMREAD_COLOR
    )[..., ::-1]


STORED = normal_map(NORMALS)
OTHER_TOOLS = {
    "jpeg": compressed(STORED),
    "short": normal_map(0.9 * NORMALS),
    "y down": normal_map(NORMALS * (1, -1, 1)),
    "z from 0 to 1": np.dstack([STORED[..., :2], NORMALS[..., 2]]),
    "transparent": np.dstack([np.where(INSIDE[..., None], STORED, (1, 0, 0)), INSIDE]),
    **{
        f"on {colour}": np.where(INSIDE[..., None], STORED, colour)
        for colour in ((0, 0, 0), (1, 1, 1), (0.5, 0.5, 0.5), (0.5, 0.5, 1), (0, 1, 0))
    },
}


@pytest.mark.parametrize("name", OTHER_TOOLS)
def test_a_map_from_another_tool_is_taken_without_a_word(name):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        result = read_normals(edit_normals(OTHER_TOOLS[name])[..., :3])
    assert not said and result[48, 48, 2] > 0.99


def test_a_doubtful_map_is_edited_with_a_note():
    with pytest.warns(UserWarning, match="may not be a normal map"):
        result = edited(0.6 * NORMALS)
    assert degrees_between(result, NORMALS)[INSIDE].max() < 1


@pytest.mark.parametrize("smooth", [0.5, 1])
def test_a_window_shows_the_same_smoothing_as_the_whole(smooth):
    tool, inputs = TOOLS["edit-normals"], {"normals": rgba(normal_map(ball(160)[0]))}
    settings, window = tool.settings({"smooth": smooth, "variation": 1.5}), Box(30, 50, 70, 20)
    whole, part = (tool.run(Job(inputs, settings, Context(window=each))).layer.pixels for each in (None, window))
    assert np.allclose(whole[window.slices], part, atol=1e-6)
