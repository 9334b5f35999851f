"""Refined edges as the tools show them."""

import numpy as np
import pytest

import textureshop_core as textureshop
from tests.matting.scenes import ALPHA, DEPTH, GREEN, SKIN, WALL, X, hasty, over, photographed, shirt
from textureshop_core.errors import TextureshopError
from textureshop_core.imaging.colour import as_rgba, to_linear, to_srgb
from textureshop_core.imaging.layers import composite
from textureshop_core.toolkit.job import Context, Job
from textureshop_core.tools.retexture import RETEXTURE

GREY = "#606060"
ARM = (X > 255).astype(np.float32)
CAST = 0.2 * np.exp(DEPTH.clip(None, 0) / 4) * (X > 240)
BEHIND = over(WALL, SKIN, ARM)
LIT = to_srgb(to_linear(BEHIND) * over((1, 1, 1), to_linear(np.float32(GREEN)) / 0.26, CAST))
PHOTO = np.rint(255 * shirt(GREEN, LIT)).astype(np.uint8)


def greenness(picture):
    return picture[..., 1] - picture[..., 0]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("fringe") / "map.npz"
    return textureshop.retexture(PHOTO, GREY, mask=hasty(), method="wrap", refine_edges=True, save_map=path), path


def test_no_old_colour_is_left_and_no_fabric_is_spilt(saved):
    result, _ = saved
    assert greenness(result).max() < 0.05
    assert np.abs(result - PHOTO / 255)[(DEPTH < -2) & (X < 230)].max() < 0.02
    assert np.abs(result - PHOTO / 255)[DEPTH < -30].max() < 1e-6


def test_the_old_colour_leaves_the_light_on_skin(saved):
    skin = (DEPTH < -2) & (DEPTH > -6) & (X > 262) & (X < 300)
    before, after = (np.abs(greenness(picture) - greenness(BEHIND))[skin].mean() for picture in (PHOTO / 255, saved[0]))
    assert after < 0.5 * before


def test_the_light_takes_the_new_fabrics_colour(saved):
    skin = (DEPTH < -2) & (DEPTH > -6) & (X > 262) & (X < 300)
    blue = textureshop.retexture(PHOTO, "#2040f0", mask=hasty(), method="wrap", refine_edges=True)
    assert (blue - saved[0])[skin][:, 2].mean() > 0.005


def test_a_saved_map_gives_the_same_picture(saved):
    assert np.abs(textureshop.apply(PHOTO, saved[1], GREY) - saved[0]).max() < 1.5 / 255


@pytest.mark.parametrize(
    "damage",
    [
        {"background_rgb": np.zeros((1, 3))},
        {"background_bounce": np.float32(0)},
        {"background_xy": [[np.nan, 0]], "background_rgb": [[0, 0, 0]], "background_bounce": [0]},
    ],
)
def test_a_damaged_background_is_refused(saved, tmp_path, damage):
    np.savez(tmp_path / "map.npz", **{**np.load(saved[1]), **damage})
    with pytest.raises(TextureshopError, match="Make the map again"):
        textureshop.apply(PHOTO, tmp_path / "map.npz", GREY)


def test_the_layer_group_gives_the_same_picture_from_any_crop():
    photo, settings = photographed(PHOTO / 255), RETEXTURE.settings({"refine_edges": True, "method": "wrap"})
    inputs = {"photo": photo, "mask": hasty(), "texture": as_rgba(np.full((32, 32), 0.2))}
    whole = RETEXTURE.run(Job(inputs, settings)).layer
    group = RETEXTURE.run(
        Job({**inputs, "photo": photo[20:, 15:], "mask": hasty()[20:, 15:]}, settings, Context(frozenset({"layers"})))
    ).layer.moved(15, 20)
    assert group.box == whole.box
    assert np.array_equal(group.mask, whole.mask)
    stack = group.children[0].pixels
    for child in group.children[1:]:
        stack = composite(stack, child)
    assert np.abs((stack - whole.pixels) * whole.mask[..., None]).max() < 1e-4


def test_without_the_option_nothing_changes_outside_the_mask():
    result = textureshop.retexture(PHOTO, GREY, mask=hasty(), method="wrap")
    assert np.abs(result - PHOTO / 255)[hasty() == 0].max() < 1e-6


def test_relight_follows_the_true_outline():
    result = textureshop.relight(PHOTO, mask=hasty(), light_color=(0.5, 0.5, 0.5), refine_edges=True)
    changed = np.abs(result - PHOTO / 255).max(2) > 0.05
    assert changed[DEPTH > 1].all()
    assert not changed[(ALPHA == 0) & (DEPTH < -1)].any()
