import warnings

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.scenes.errors import placement_error
from benchmarks.scenes.prints import printed
from tests.pictures import draped, mottled, photograph, plaid, plain, rgba
from textureshop_core import TextureshopError, apply, retexture
from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.colour import to_linear
from textureshop_core.imaging.files import read_picture
from textureshop_core.imaging.layers import composite
from textureshop_core.imaging.resample import blur, dilate_mask, pixel_grid, resize
from textureshop_core.toolkit.job import Context, Job
from textureshop_core.toolkit.stages import Cache
from textureshop_core.tools.retexture import RETEXTURE
from textureshop_core.tools.shared import rendering

GREY = plain(0.6, 120)


def shirt(colour=(0.6, 0.03, 0.03)):
    view, shading = draped()
    return photograph(shading, view.mask, colour), view.mask


def saved_map(tmp_path, photo, texture, **options):
    retexture(photo, texture, save_map=tmp_path / "map.npz", **options)
    return dict(np.load(tmp_path / "map.npz"))


def test_the_fabric_lies_nearer_its_true_place_than_a_flat_paste(tmp_path):
    (photo, mask), truth = shirt(), draped()[0].uv
    uv = saved_map(tmp_path, photo, plaid(), mask=mask)["uv"]
    assert placement_error(uv, truth, mask) < 0.7 * placement_error(pixel_grid(mask.shape), truth, mask)


@pytest.mark.parametrize("colour", [(0.6, 0.02, 0.02), (0.012, 0.012, 0.012), (0.95, 0.95, 0.95)])
@pytest.mark.parametrize("fabric", [1.0, 0.0])
def test_any_shirt_takes_white_or_black_and_keeps_its_folds(colour, fabric):
    photo, mask = shirt(colour)
    result = retexture(photo, plain(fabric), mask=mask)[dilate_mask(mask, -2)]
    assert np.ptp(result, axis=1).max() < 1e-3 and abs(np.median(result) - fabric) < 0.12
    assert np.corrcoef(result[:, 0], draped()[1][dilate_mask(mask, -2)])[0, 1] > 0.9


def test_a_soft_edge_has_no_halo_of_the_old_colour():
    coverage = blur(np.hypot(*(np.indices((120, 120)) - 60)) < 40, 1.5)
    photo = photograph(np.ones((120, 120)), coverage > -1, coverage[..., None] * (0.1, -0.48, -0.48) + 0.5)
    result = retexture(photo, plain(0.3), mask=coverage)
    assert np.ptp(result, axis=2).max() < 0.03 < 0.1 < np.ptp(photo, axis=2)[np.abs(coverage - 0.5) < 0.2].min()


def test_half_a_selection_gives_half_the_fabric():
    result = to_linear(retexture(plain(1.0, 64) * (1, 0, 0), plain(0.5) * (0, 0, 1), mask=np.full((64, 64), 0.5)))
    np.testing.assert_allclose(result[32, 32], (0.5, 0, 0.107), atol=0.005)


def test_scale_angle_and_offset_do_what_they_say(tmp_path):
    def steps(**options):
        uv = saved_map(tmp_path, GREY, plaid(), **options)["uv"] @ [1, 1j]
        return uv[60, 60], uv[60, 61] - uv[60, 60]

    middle, step = steps()
    assert step == pytest.approx(128 / (0.45 * 120), rel=1e-3)
    assert steps(scale=2)[1] == pytest.approx(step / 2, rel=1e-3)
    assert steps(angle=90)[1] == pytest.approx(1j * step, rel=1e-3)  # the swatch's foot now points right
    assert steps(offset=(10, 0))[0] == pytest.approx(middle - 12 * step, abs=0.01)


@pytest.mark.parametrize(
    ("side", "options", "enlargement"),
    [
        (300, {}, 0.45 * 300 / 128),
        (900, {}, 1.25),
        (900, {"scale": 1}, 0.45 * 900 / 128),
        (900, {"placement": "print"}, 0.45 * 900 / 128),
    ],
)
def test_only_the_automatic_scale_of_a_fabric_stops_short_of_blurring_it(tmp_path, side, options, enlargement):
    uv = saved_map(tmp_path, plain(0.6, side), plaid(), **options)["uv"]
    assert 1 / (uv[150, 151, 0] - uv[150, 150, 0]) == pytest.approx(enlargement, rel=0.01)


def test_apply_gives_each_swatch_its_own_automatic_scale(tmp_path):
    retexture(GREY, plaid(24, 6), save_map=tmp_path / "map.npz")
    for texture in (plaid(32, 8), plaid()):
        assert np.array_equal(apply(GREY, tmp_path / "map.npz", texture), retexture(GREY, texture))


def test_a_reduced_preview_has_the_scale_of_the_final_picture():
    final, preview = (
        RETEXTURE.run(
            Job(
                {"photo": rgba(plain(0.3, 240 // reduction)), "texture": rgba(plaid(32, 8))},
                RETEXTURE.settings({}),
                Context(reduction=reduction),
            )
        )
        for reduction in (1, 4)
    )
    assert preview.found["scale"] == final.found["scale"] < 0.5


def test_auto_keeps_a_plaid_whole_and_patches_the_rest(tmp_path):
    photo, mask = shirt()
    assert not saved_map(tmp_path, photo, plaid(), mask=mask)["patches"].item()
    stored = saved_map(tmp_path, photo, mottled(), mask=mask)
    assert stored["patches"].item() and stored["uv"][mask].min() > -1 and stored["uv"][mask].max() < 128


def test_the_seed_alone_decides_the_patches():
    first, again, other = (retexture(GREY, mottled(), seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and np.abs(first - other).mean() > 0.05


def test_a_print_lands_once_where_it_is_put_and_leaves_the_cloth_alone():
    photo, mask = shirt()
    logo = np.zeros((64, 64, 4), np.float32)
    cv2.circle(logo, (32, 32), 28, (0, 1, 0, 1), -1)
    result = retexture(photo, logo, mask=mask, placement="print", scale=0.5, offset=(15, -10))
    printed, box = result[..., 1] > result[..., 0], Box.around(mask)
    assert cv2.connectedComponents(printed.astype(np.uint8))[0] == 2
    np.testing.assert_allclose(
        np.argwhere(printed).mean(0), (box.y + 0.4 * box.height, box.x + 0.65 * box.width), atol=4
    )
    np.testing.assert_allclose(result[~dilate_mask(printed, 3)], photo[~dilate_mask(printed, 3)], atol=1e-6)
    assert result[dilate_mask(printed, -2)][:, 1].std() > 0.02


@pytest.mark.parametrize(
    ("texture", "options"),
    [(plaid(), {"angle": 20}), (mottled(), {}), (mottled(), {"scale": 0.2}), (rgba(plaid()), {"placement": "print"})],
)
def test_apply_repeats_the_pixels_of_the_run_that_saved_the_map(tmp_path, texture, options):
    photo, mask = shirt()
    first = retexture(photo, texture, mask=blur(mask, 1), save_map=tmp_path / "map.npz", **options)
    assert np.array_equal(apply(photo, tmp_path / "map.npz", texture), first)


def test_apply_wraps_another_fabric_over_a_map_of_patches(tmp_path):
    photo, mask = shirt()
    retexture(photo, mottled(), mask=mask, save_map=tmp_path / "map.npz")
    assert np.array_equal(
        apply(photo, tmp_path / "map.npz", plaid(90), scale=2), retexture(photo, plaid(90), mask=mask, scale=2)
    )


def test_apply_reads_a_map_with_only_the_documented_arrays(tmp_path):
    texture = plaid(120, 30)
    np.savez(
        tmp_path / "map.npz",
        uv=pixel_grid((120, 120)),
        shading=np.full((120, 120, 3), 0.5),
        coverage=np.ones((120, 120)),
        version=1,
    )
    np.testing.assert_allclose(to_linear(apply(GREY, tmp_path / "map.npz", texture)), to_linear(texture) / 2, atol=1e-3)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 3}, "Upgrade"),
        ({"uv": np.full((120, 120, 2), np.nan)}, "NaN"),
        ({"shading": np.ones(3)}, "differ"),
        ({"uv": np.array([print], object)}, "damaged"),
    ],
)
def test_a_bad_map_is_refused(tmp_path, change, cause):
    np.savez(tmp_path / "bad.npz", **saved_map(tmp_path, GREY, plaid()) | change)
    with pytest.raises(TextureshopError, match=cause):
        apply(GREY, tmp_path / "bad.npz", plaid())


def job_for(cache=None, window=None, extras=(), inputs={}, **options):  # noqa: B006
    if not inputs:
        photo, mask = shirt()
        inputs.update(
            photo=rgba(to_linear(resize(photo, (700, 700)))), mask=resize(mask, (700, 700)), texture=rgba(plaid())
        )
    return Job(inputs, RETEXTURE.settings(options), Context(frozenset(extras), window), cache or Cache())


def test_a_window_and_strips_have_the_pixels_of_the_whole(monkeypatch):
    cache, window = Cache(), Box(30, 100, 200, 150)
    whole, part = RETEXTURE.run(job_for(cache)).layer, RETEXTURE.run(job_for(cache, window)).layer
    assert part.box == window.within(whole.box)
    np.testing.assert_allclose(part.pixels, whole.cropped(part.box).pixels, atol=1e-5)
    monkeypatch.setattr(rendering, "STRIP_PIXELS", 50_000)
    np.testing.assert_allclose(RETEXTURE.run(job_for(cache)).layer.pixels, whole.pixels, atol=1e-5)


def test_a_cached_run_equals_a_fresh_one_after_any_change():
    cache, options = Cache(), {}
    for change in (
        {},
        {"scale": 2},
        {"fold_depth": 1.5},
        {"shading": 0.5},
        {"method": "patches"},
        {"seed": 3},
        {"light": (1, 1, 1)},
    ):
        options |= change
        cached = RETEXTURE.run(job_for(cache, **options)).layer
        assert np.array_equal(cached.pixels, RETEXTURE.run(job_for(**options)).layer.pixels), change


def test_the_group_composites_to_the_single_layer():
    group = RETEXTURE.run(job_for(extras=["layers"])).layer
    merged = group.children[0].pixels
    for child in group.children[1:]:
        merged = composite(merged, child)
    assert [child.mode for child in group.children] == ["normal", "multiply", "divide"]
    np.testing.assert_allclose(merged, RETEXTURE.run(job_for()).layer.pixels, atol=1e-5)


@given(
    st.integers(1, 50),
    st.integers(1, 50),
    st.integers(1, 4),
    st.sampled_from([np.uint8, np.uint16, np.float32]),
    st.integers(0, 999),
    st.sampled_from(["wrap", "patches"]),
    st.sampled_from([0.02, 1, 20]),
)
def test_for_any_small_input_only_the_selection_changes(
    tmp_path_factory, height, width, channels, dtype, seed, method, scale
):
    random = np.random.default_rng(seed)
    photo = (
        random.uniform(0.01, 1, (height, width, channels)) * (1 if dtype == np.float32 else np.iinfo(dtype).max)
    ).astype(dtype)
    mask = random.random((height, width)) * (mottled(50, seed)[:height, :width, 0] > random.uniform(0.2, 0.7))
    mask[random.integers(height), random.integers(width)] = 1
    path = tmp_path_factory.mktemp("any") / "out.tif"
    retexture(photo, random.random((*random.integers(1, 40, 2), 3)), mask=mask, method=method, scale=scale, output=path)
    result = read_picture(path).values
    assert result.dtype == dtype and np.isfinite(result).all()
    assert (result[mask == 0][:, :3] == photo[mask == 0][:, : 3 if channels > 2 else 1]).all()
    assert channels % 2 or np.array_equal(result[..., -1], photo[..., -1])


@pytest.mark.parametrize(("fabric", "noted"), [(GREY, True), (plaid(), False)])
def test_a_plain_fabric_over_a_bold_check_has_a_note(fabric, noted):
    view, shading = draped()
    photo = photograph(shading, view.mask, printed(view.uv / 16, "checks"))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        retexture(photo, fabric, mask=view.mask, method="wrap")
    assert any("plain fabric" in str(warning.message) for warning in caught) == noted
