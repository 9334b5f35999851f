import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.pictures import mottled, plaid, rgba
from textureshop_core import TextureshopError, synthesize
from textureshop_core.imaging.files import read_picture
from textureshop_core.imaging.resample import blur, pixel_grid
from textureshop_core.synthesis.matching import autocorrelation


def peak_share(picture, truth):
    """Return the share of a picture's energy that lies at the frequencies of the true pattern."""
    window = np.outer(*map(np.hanning, truth.shape[:2]))
    found, true = (np.abs(np.fft.fft2((each[..., 0] - each[..., 0].mean()) * window)) ** 2 for each in (picture, truth))
    return found[blur(true > true.max() / 300, 0.6) > 0.01].sum() / found.sum()


def jolt(picture, axis):
    """Return the step across a picture's own edge, over the usual step between its pixels."""
    steps = np.abs(np.roll(picture, -1, axis) - picture).mean((1 - axis, 2))
    return steps[-1] / np.quantile(steps[:-1], 0.9)


@pytest.mark.parametrize(("period", "degrees"), [(21.3, 0), (33.7, 17), (47.9, -38), (90.5, 6)])
def test_a_plaids_lines_run_straight_across_the_result_at_any_tilt(period, degrees):
    swatch = plaid(200, period, degrees) + np.random.default_rng(0).normal(0, 0.02, (200, 200, 3))
    assert peak_share(synthesize(swatch, size="640x640"), plaid(640, period, degrees)) > 0.93


def test_uneven_stripes_run_unbroken():
    widths = np.random.default_rng(1).integers(3, 22, 30)
    stripes = np.repeat(np.random.default_rng(2).random((30, 3)), widths, 0)[:160]
    result = synthesize(np.tile(stripes, (160, 1, 1)), size=(500, 400))
    assert result.std(0).mean() < 0.1 * result.std(1).mean()


@pytest.mark.parametrize("method", ["graphcut", "quilting"])
def test_an_irregular_swatch_keeps_its_look_and_does_not_repeat(method):
    swatch = mottled(160)
    result = synthesize(swatch, size=(480, 480), method=method)
    assert result.std() == pytest.approx(swatch.std(), rel=0.1)
    assert np.abs(np.diff(result, axis=1)).mean() == pytest.approx(np.abs(np.diff(swatch, axis=1)).mean(), rel=0.08)
    similarity = np.roll(autocorrelation(result - result.mean((0, 1))), (200, 200), (0, 1))[:400, :400]
    similarity[185:215, 185:215] = 0
    assert similarity.max() < 0.3


@pytest.mark.parametrize(
    "swatch", [mottled(grain=3), plaid(128, 23.3, 9), plaid(128, 70, 4)], ids=["mottled", "plaid", "broad"]
)
@pytest.mark.parametrize("options", [{"size": (301, 257), "tileable": True}, {"mend_edges": True}])
def test_a_seamless_tile_meets_itself_on_both_axes(swatch, options):
    result = synthesize(swatch, **options)
    assert result.shape[1::-1] == options.get("size", (128, 128))
    assert max(jolt(result, 0), jolt(result, 1)) < 1.35


def test_quilted_tiles_meet_too_and_one_axis_can_be_left_open():
    result = synthesize(mottled(grain=3), size=300, tile_axes="x", method="quilting")
    assert jolt(result, 1) < 1.35 and jolt(result, 0) > 2.5


def test_making_a_layer_tileable_keeps_its_middle():
    swatch = mottled(200, grain=3)
    np.testing.assert_allclose(
        synthesize(swatch, mend_edges=True, even_light=False)[60:140, 60:140], swatch[60:140, 60:140], atol=1e-4
    )


@pytest.mark.parametrize("how", ["mask", "alpha", "clean"])
@pytest.mark.parametrize("method", ["graphcut", "quilting"])
def test_nothing_comes_from_outside_the_mask_the_alpha_or_the_clean_part(how, method):
    swatch, hole = rgba(mottled(160) * (0.3, 1, 1)), np.hypot(*(np.indices((160, 160)) - 60)) < 22
    swatch[hole] = 1, 0, 0, how != "alpha"
    result = synthesize(swatch, mask=~hole if how == "mask" else None, clean=how == "clean", size=300, method=method)
    assert result.shape == (300, 300, 3) and result[..., 0].max() < 0.4 and result[..., 1].std() > 0.1


def test_a_fall_of_light_leaves_no_blotches():
    lit = mottled(160, grain=1) * np.linspace(0.6, 1.3, 160)[:, None]
    evened, left = (blur(synthesize(lit, size=400, even_light=even), 20).std() for even in (True, False))
    assert evened < 0.35 * left


@pytest.mark.parametrize("swatch", [mottled(), plaid(128, 23.3, 9)], ids=["mottled", "plaid"])
def test_companion_maps_go_through_the_same_coordinates(swatch, tmp_path):
    where = np.dstack([pixel_grid((128, 128)) / 127, np.ones((128, 128), np.float32)])
    result = synthesize(
        swatch,
        size=(260, 220),
        even_light=False,
        normal_map=where,
        save_normal_map=tmp_path / "n.png",
        height_map=swatch[..., 0],
        save_height_map=tmp_path / "h.png",
    )
    x, y = np.moveaxis(np.rint(read_picture(tmp_path / "n.png").raw()[..., :2] * 127).astype(int), 2, 0)
    assert np.median(np.abs(swatch[y, x] - result)) < 0.015
    assert np.abs(read_picture(tmp_path / "h.png").raw()[..., 0] - result[..., 0]).mean() < 0.015


def test_a_tiny_swatch_grows_large_in_stages():
    result = synthesize(mottled(24, grain=1), size=500, tileable=True)
    assert 0.1 < result.std() < 0.17 and jolt(result, 0) < 1.35


def test_the_seed_alone_decides_the_result():
    first, again, other = (synthesize(mottled(64), size=150, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and np.abs(first - other).mean() > 0.05


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"size": "0x10"}, "from 1 to"),
        ({"size": "wide"}, "WIDTHxHEIGHT"),
        ({"size": (10.5, 3)}, "whole"),
        ({"size": "30000x30000"}, "250 MP"),
        ({"height_map": mottled()}, "save-height-map"),
        ({"normal_map": mottled(64)[:20], "save_normal_map": "unwritten.png"}, "normal map is 64 x 20"),
    ],
)
def test_mistakes_are_named(options, cause):
    with pytest.raises(TextureshopError, match=cause):
        synthesize(mottled(), **options)


@given(
    st.tuples(*[st.integers(1, 70)] * 4),
    st.integers(0, 999),
    st.sampled_from(["graphcut", "quilting"]),
    st.sampled_from([{}, {"tileable": True}, {"tile_axes": "y"}, {"mend_edges": True}]),
    st.booleans(),
    st.sampled_from([0.3, 1, 1.7]),
)
def test_any_swatch_mask_and_size_give_the_swatchs_own_colours(sides, seed, method, tiling, regular, patch_size):
    height, width, *size = sides
    random = np.random.default_rng(seed)
    swatch = (plaid(70, random.uniform(6, 40), seed) if regular else mottled(70, seed))[:height, :width] * (0, 1, 1)
    mask = mottled(70, seed, 6)[:height, :width, 0] > random.uniform(0, 0.6)
    mask[random.integers(height), random.integers(width)] = True
    swatch[..., 1], swatch[~mask] = swatch[..., 1] / 2 + 0.3, (1, 0, 0)
    result = synthesize(swatch, mask=mask, size=size, method=method, patch_size=patch_size, **tiling)
    assert "mend_edges" in tiling or list(result.shape[1::-1]) == size
    assert result[..., 0].max() < 1e-3 and result[..., 1].min() > 0.15
