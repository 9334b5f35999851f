import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from tests.pictures import plain
from tests.walls import clouds, join_ratio, wall
from textureshop_core import TextureshopError, blend, carve, samples, solid
from textureshop_core.blending import patterns
from textureshop_core.blending.coordinates import jitter
from textureshop_core.imaging.files import read_picture

RED = np.rint(255 * clouds(64, 1, 2.0) * (1.3, 0.5, 0.4)).clip(0, 255).astype(np.uint8)[:, :50]
BLUE = np.rint(255 * clouds(80, 2, 1.2) * (0.3, 0.6, 1.5)).clip(0, 255).astype(np.uint8)[:44]


def colours_of(picture):
    values = picture if picture.dtype == np.uint8 else np.rint(255 * picture).astype(np.uint8)
    return set(map(tuple, values.reshape(-1, values.shape[-1])[:, :3].tolist()))


def test_jitter_is_none_without_randomness_and_even_with_all():
    random = np.random.default_rng(0)
    assert not jitter((10_000,), 0, random).any()
    assert np.allclose(np.bincount(jitter((30_000,), 1, random) + 1) / 30_000, 1 / 3, atol=0.02)


@pytest.mark.parametrize("quality", ["reduced", "half", "full", "wide"])
def test_where_a_weight_is_one_every_pixel_comes_from_that_texture(quality):
    weight = np.broadcast_to(np.interp(np.arange(150), (40, 110), (0, 1)), (70, 150))
    result = blend(RED, BLUE, size=(150, 70), weight_maps=[3 * (1 - weight) / 4, 3 * weight / 4], quality=quality)
    assert result.shape == (70, 150, 3)
    assert colours_of(result[:, :40]) <= colours_of(RED) and colours_of(result[:, 111:]) <= colours_of(BLUE)


def test_the_default_is_a_ramp_through_all_the_textures_in_order():
    result = blend(RED, plain(0.9), BLUE, size=(240, 48))
    assert colours_of(result[:, :8]) <= colours_of(RED) and colours_of(result[:, -8:]) <= colours_of(BLUE)
    assert np.allclose(result[:, 116:124], 0.9, atol=0.01)


def test_contrast_holds_where_a_cross_fade_loses_it():
    a, b, half = clouds(96, 1, 2.5), clouds(96, 2, 1.5), plain(0.5)
    result = blend(a, b, size=128, weight_maps=[half, half], softness=1)
    assert 0.9 < result[..., 0].std() / a[..., 0].std() < 1.15 and ((a + b) / 2)[..., 0].std() < 0.8 * a[..., 0].std()


def test_a_tile_has_no_join():
    assert join_ratio(blend(RED, BLUE, size=(120, 90), tileable=True)) < 1.05 < join_ratio(blend(RED, BLUE, size=90))


def test_a_pattern_keeps_its_rows_and_gains_no_specks():
    y, x = np.indices((150, 150)) / 23.4 * 2 * np.pi
    checks = 0.5 + 0.2 * np.tanh(4 * np.sin(x)) + 0.2 * np.tanh(4 * np.sin(y))
    grown = blend(checks, size=(300, 260))[..., 0]
    lines = grown.mean(0) + grown.mean(1)[:, None] - grown.mean()
    assert np.abs(grown - lines).max() < 0.15 and np.ptp(lines) > 0.7


def test_a_repeated_layout_keeps_its_stripes_across_every_join(monkeypatch):
    monkeypatch.setattr(patterns, "MIN_REPEAT_SIDE", 1)
    monkeypatch.setattr(patterns, "MAX_REPEAT", 2)
    stripes = np.dstack([np.tile(0.5 + 0.4 * np.sin(np.arange(64, dtype=np.float32) * np.pi / 8), (64, 1))] * 3)
    rows, columns = patterns.lay_out_pattern(stripes, (70, 287), wrap=True, seed=0)
    laid = stripes[rows, columns, 0]
    assert laid.shape == (70, 287) and np.abs(laid - np.roll(laid, 16, 1)).max() < 0.25


def test_a_large_texture_is_drawn_at_its_own_scale_through_coarser_coordinates(monkeypatch):
    monkeypatch.setattr("textureshop_core.blending.exemplars.WORKING_SIDE", 64)
    texture = clouds(128, 1, 1.5)[:127, :125]
    grown = blend(texture, size=(101, 75), keep_patterns=False)
    assert 0.85 < np.diff(grown, axis=1).std() / np.diff(texture, axis=1).std() < 1.1


def test_maps_and_alpha_come_through_the_same_coordinates(tmp_path):
    heights = [each[..., 1] for each in (RED, BLUE)]
    cut = np.dstack([RED, 160 + RED[..., 0] // 3])
    result = blend(cut, BLUE, size=(160, 60), height_maps=heights, save_height_maps=tmp_path / "height.png")
    height = read_picture(tmp_path / "height.png", is_data=True).values[..., 0] / 65535
    for part in (np.s_[:, :10], np.s_[:, -10:]):
        assert np.abs(height - result[..., 1])[part].max() < 1 / 255
    assert np.abs(result[:, :10, 3] - (160 + 255 * result[:, :10, 0] / 3) / 255).max() < 2 / 255


def histogram_distance(a, b):
    ranks = np.linspace(0.02, 0.98, 25)
    return np.abs(np.subtract(*(np.quantile(each.reshape(-1, 3), ranks, 0) for each in (a, b)))).mean()


def test_every_cut_of_a_solid_has_the_pictures_colours_and_grain():
    picture = clouds(64, 4, 1.5)
    block = solid(picture, size=40)

    def roughness(values, axis):
        return np.abs(np.diff(values, axis=axis)).mean() / np.abs(np.diff(picture, axis=0)).mean()

    for axis in range(3):
        assert histogram_distance(block.take([5, 20, 33], axis), picture) < 0.02
        assert 0.7 < roughness(block, axis) < 1.3


def test_fibres_run_through_a_solid():
    fibres = np.repeat(clouds(64, 5, 1.5)[:, :1], 64, 1) + 0.1 * clouds(64, 6, 1.0) - 0.05
    block = solid(fibres, size=32)
    along, down, deep = (np.abs(np.diff(block, axis=axis)).mean() for axis in (2, 1, 0))
    assert along < 0.5 * min(down, deep)


def test_a_solid_changes_material_by_3d_weights_and_is_saved_as_pages(tmp_path):
    np.save(tmp_path / "weights.npy", np.broadcast_to(np.arange(24)[:, None, None] >= 12, (24,) * 3).astype(np.float32))
    block = solid(
        RED,
        BLUE,
        size=24,
        weight_maps=[tmp_path / "weights.npy"],
        output=tmp_path / "block.tif",
        save_cube=tmp_path / "cube.png",
    )
    assert histogram_distance(block[:10], RED / 255) < 0.03 and histogram_distance(block[14:], BLUE / 255) < 0.03
    with Image.open(tmp_path / "block.tif") as pages, Image.open(tmp_path / "cube.png") as cube:
        pages.seek(23)
        assert pages.n_frames == 24 and np.array_equal(pages, np.rint(255 * block[23]))
        assert cube.getpixel((0, 0))[3] == 0 and cube.getpixel((256, 256))[3] == 255


def test_a_carving_takes_the_materials_colour_and_leaves_the_rest():
    photo, mask = samples.photo()[::4, ::4], samples.mask()[::4, ::4]
    result = carve(photo, BLUE, mask=mask)
    assert np.array_equal(np.rint(255 * result)[mask == 0], photo[mask == 0])
    assert np.mean((result[..., 2] > result[..., 0])[mask == 255]) > 0.99


@pytest.mark.parametrize(("tool", "size", "name"), [("blend", "200x150", "out.png"), ("solid", "24", "out.npy")])
def test_the_thread_count_changes_no_pixel(tool, size, name, tmp_path):
    Image.fromarray(RED).save(tmp_path / "a.png")
    Image.fromarray(np.rint(255 * wall(64)).astype(np.uint8)).save(tmp_path / "b.png")
    made = []
    for threads in ("1", "3"):
        subprocess.run(
            [
                sys.executable,
                "-m",
                "textureshop_core",
                tool,
                tmp_path / "a.png",
                tmp_path / "b.png",
                "--size",
                size,
                "-o",
                tmp_path / name,
            ],
            check=True,
            env={**os.environ, "NUMBA_NUM_THREADS": threads, "OPENBLAS_NUM_THREADS": threads},
        )
        made.append((tmp_path / name).read_bytes())
    assert made[0] == made[1]


@pytest.mark.parametrize(
    ("tool", "options", "words"),
    [
        (blend, {"weight_maps": [plain(1)] * 3}, "weight maps is 3"),
        (blend, {"weight_maps": [plain(0)] * 2}, "all empty"),
        (blend, {"size": (20_000, 20_000)}, "limit"),
        (solid, {"views": 3}, "number of pictures is 2"),
    ],
)
def test_mistakes_are_explained(tool, options, words):
    with pytest.raises(TextureshopError, match=words):
        tool(RED, BLUE, **options)
