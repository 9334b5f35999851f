import cv2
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


def test_a_wavy_plaid_with_under_two_repeats_keeps_its_bands_and_not_its_button():
    y, x = np.indices((130, 130))
    places = np.dstack([x + 3 * np.sin(y / 17) + 20, y + 3 * np.sin(x / 14) + 20]).astype(np.float32)
    swatch = cv2.remap(plaid(170, 84), places, None, cv2.INTER_LINEAR)
    swatch[60:70, 50:60] = 0, 0, 1
    with pytest.warns(UserWarning, match="marks such as buttons"):
        result = synthesize(swatch, size=336)
    assert peak_share(result, plaid(336, 84)) > 0.9 and result[..., 2].max() < 0.75


def spotted(side=150):
    """Return red discs of one size at random, under upright folds."""
    random, swatch = np.random.default_rng(3), np.full((side, side, 3), 0.85, np.float32)
    centres = []
    for centre in random.integers(0, side, (200, 2)):
        if all(np.hypot(*(centre - other)) > 25 for other in centres):
            centres.append(centre)
            cv2.circle(swatch, centre.tolist(), 7, (0.8, 0.1, 0.15), -1)
    return swatch * (0.9 + 0.1 * np.sin(np.arange(side) ** 1.3 / 22, dtype=np.float32))[:, None]


@pytest.mark.parametrize("seed", range(2))
def test_a_prints_motifs_stay_whole_and_evenly_spread_without_its_folds(seed):
    result = synthesize(spotted(), size=(330, 300), tileable=True, seed=seed)
    red = np.tile(result[..., 1] < 0.4, (2, 2))
    _, _, stats, centres = cv2.connectedComponentsWithStats(red.astype(np.uint8))
    areas = stats[1:, 4][((centres[1:] > 20) & (centres[1:] < 400)).all(1)]
    assert areas.min() > 0.9 * areas.max()
    assert red.mean() == pytest.approx((spotted()[..., 1] < 0.4).mean(), rel=0.2)
    assert cv2.distanceTransform((~red).astype(np.uint8), cv2.DIST_L2, 5)[40:-40, 40:-40].max() < 30
    assert result[(blur(red, 2) < 0.01)[:300, :330]].std() < 0.01


def test_cables_run_on_down_their_columns():
    y, x = np.indices((160, 160))
    cables = np.sin(y * 2 * np.pi / 32 + np.abs(x - 80) ** 1.4 / 22) * (np.abs(x - 80) < 50)
    swatch = mottled(160, grain=1) + 0.12 * cables[..., None]
    own, grown = (blur(each[..., 0], 2) for each in (swatch, synthesize(swatch, size=400)))
    own, grown = (np.corrcoef(shapes[:-96].ravel(), shapes[96:].ravel())[0, 1] for shapes in (own, grown))
    assert grown > own > 0.4
