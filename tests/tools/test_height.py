import cv2
import numpy as np
import pytest

from tests.pictures import LIGHT, lit, mottled, read_normals
from textureshop_core import height
from textureshop_core.imaging.colour import to_srgb
from textureshop_core.imaging.files import read_picture
from textureshop_core.imaging.resample import blur, central_differences
from textureshop_core.shape.normals import normals_from_slopes


def cobbles(side=128, period=32):
    y, x = (np.indices((side, side)) + 5.5) * np.pi / period
    return np.sqrt(np.abs(np.sin(x) * np.sin(y))).astype(np.float32)


def shaded(heights, light=LIGHT):
    return to_srgb(
        0.7 * lit(normals_from_slopes(6 * np.dstack(central_differences(heights))), light) * (0.6 + 0.4 * heights)
    )


def correlation(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


@pytest.mark.parametrize("mirror", [(1, 1, 1), (-1, -1, 1), (-1, 1, 1)])
def test_heights_are_recovered_under_any_light(mirror):
    assert correlation(height(shaded(cobbles(), LIGHT * np.float32(mirror)))[..., 0], cobbles()) > 0.85


def test_light_mortar_lies_low():
    mortar = (np.arange(128)[:, None] % 16 < 3) | ((np.arange(128) + np.arange(128)[:, None] // 16 * 16) % 32 < 3)
    wall = np.where(mortar[..., None], 0.85, (0.6, 0.3, 0.2)) + 0.1 * (mottled() - 0.5)
    assert correlation(height(wall)[..., 0], ~mortar) > 0.6 > correlation(height(wall, joints="dark")[..., 0], ~mortar)


def test_the_maps_of_a_tile_are_tiles(tmp_path):
    tile = shaded(cobbles(192))[32:160, 32:160] * (1 + 0.2 * np.sin(np.arange(128) * np.pi / 64))
    plain = height(tile, save_normals=tmp_path / "n.png")[..., 0]
    moved = height(np.roll(tile, (50, 37), (0, 1)))[..., 0]
    assert np.abs(np.roll(plain, (50, 37), (0, 1)) - moved).max() < 0.05
    normals = read_normals(read_picture(tmp_path / "n.png", is_data=True).raw())
    assert correlation(normals[..., 1], np.roll(plain, 1, 0) - np.roll(plain, -1, 0)) > 0.97


def test_a_painted_region_and_the_shadows_have_no_height():
    swatch, ground = shaded(cobbles()), np.ones((128, 128, 3), np.float32)
    ground[30:50, 30:50] = 0
    assert height(swatch)[30:50, 30:50].max() > 0.8 and height(swatch, ground=ground)[30:50, 30:50].max() == 0
    assert height(swatch, shadows=0.3)[swatch < np.quantile(swatch, 0.29)].max() == 0


def test_the_curve_widens_or_narrows_what_stands_out():
    narrow, plain, wide = ((height(shaded(cobbles()), curve=curve) > 0.5).mean() for curve in (-0.7, 0, 0.7))
    assert narrow + 0.1 < plain < wide - 0.1


def test_the_darkest_plank_lies_above_the_gaps():
    rows = np.arange(128)[:, None] + np.zeros(128, int)
    tone, is_gap = np.random.default_rng(0).uniform(0.4, 0.75, 8)[rows // 16], rows % 16 == 0
    grain = blur(np.random.default_rng(1).normal(0, 0.04, (128, 1)), 0.7)
    found = height(((tone + grain) * np.where(is_gap, 0.5, 1))[:, :100, None] * (1, 0.75, 0.5))[..., 0]
    faces = found[:, 50].reshape(8, 16)[:, 4:13].mean(1)
    assert faces.min() - found[is_gap[:, :100]].mean() > 0.15


def test_flush_planks_are_level_whatever_their_tone_and_show_their_grain():
    random, (y, x) = np.random.default_rng(0), np.indices((128, 128))
    plank, grain = y // 32 * 2 + (x + y // 32 * 24) // 64 % 2, cv2.blur(random.normal(0, 1, (128, 128)), (15, 1))
    found = height((random.uniform(0.4, 0.7, 8)[plank] * (1 + 0.1 * grain))[..., None] * (1, 0.75, 0.5))[..., 0]
    assert np.ptp([found[plank == k].mean() for k in range(8)]) < 0.15 and correlation(found, grain) > 0.6


def test_what_is_not_selected_does_not_change_the_heights():
    swatch, mask = shaded(cobbles()), np.hypot(*(np.indices((128, 128)) - 63.5)) < 60
    one, other = (height(np.where(mask, swatch, fill), mask=mask) for fill in (0, 1))
    assert np.array_equal(one, other) and np.ptp(one) > 0.9
