import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.pictures import mottled, plaid, rgba
from textureshop_core import samples
from textureshop_core.imaging.colour import to_linear
from textureshop_core.imaging.resample import dilate_mask, pixel_grid
from textureshop_core.imaging.sampler import Sampler
from textureshop_core.synthesis.rectification import fit_rectification
from textureshop_core.synthesis.swatch import is_structured, make_opaque
from textureshop_core.synthesis.tiling import seamless_tile


def repeated(swatch, side):
    tile = seamless_tile(rgba(swatch))
    return Sampler(tile.pixels, "repeat").sample(pixel_grid((side, side)), np.ones((side, side), bool), tile.matrix)


@pytest.mark.parametrize(("period", "degrees"), [(24.6, 0), (37.3, 5), (19.1, -14), (30.2, 33)])
def test_a_plaids_lines_run_on_at_any_tilt(period, degrees):
    found, true = repeated(plaid(160, period, degrees), 320)[..., 0], plaid(320, period, degrees)[..., 0]
    assert np.corrcoef(found.ravel(), true.ravel())[0, 1] > 0.93


def test_an_irregular_swatch_shows_no_join():
    result = repeated(mottled(128) * np.linspace(0.7, 1, 128)[:, None], 400)[..., :3]
    for axis in (0, 1):
        steps = np.abs(np.diff(result, axis=axis)).mean((1 - axis, 2))
        assert steps.max() < 1.4 * np.median(steps)


@pytest.mark.parametrize(
    "swatch",
    [
        plaid(128, 32),
        to_linear(samples.plaid()),
        np.kron(np.eye(2), np.ones((20, 20))),
        np.kron(np.tile([0, 1], (8, 4)), np.ones((8, 8))),
    ],
)
def test_a_swatch_that_repeats_is_left_alone(swatch):
    assert np.array_equal(seamless_tile(rgba(swatch)).pixels, rgba(swatch))


@given(st.integers(1, 70), st.integers(1, 70), st.integers(0, 9))
def test_any_swatch_gives_an_opaque_tile(height, width, seed):
    tile = seamless_tile(rgba(mottled(70, seed)[:height, :width]))
    assert tile.pixels.size and np.isfinite(tile.pixels).all() and np.allclose(tile.pixels[..., 3], 1, atol=1e-4)


def test_patterns_stay_whole_and_irregular_textures_need_not():
    lettering = cv2.putText(np.full((128, 128, 3), 255, np.uint8), "Hi!", (8, 90), 0, 2.5, (0, 0, 0), 6)
    stripes = np.tile(plaid(128)[:1], (128, 1, 1))
    assert all(is_structured(rgba(swatch)) for swatch in (plaid(degrees=9), stripes, lettering / 255))
    assert not any(is_structured(rgba(mottled(200, 1, grain))) for grain in (0.5, 2, 4))


@given(st.integers(0, 99), st.floats(0.02, 0.98))
def test_hidden_colours_do_not_reach_a_fabric(seed, share):
    alpha = mottled(40, seed)[..., 0]
    alpha = alpha > np.quantile(alpha, share)
    result = make_opaque(np.dstack([~alpha, alpha, 0 * alpha, alpha]).astype(np.float32))
    np.testing.assert_allclose(result, np.broadcast_to([0, 1, 0, 1], result.shape), atol=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_repeat_never_shrinks_to_nothing_along_a_line(seed):
    rows = np.sin(np.arange(128, dtype=np.float32) * np.pi / 10)[:, None] + 0.3 * mottled(128, seed, 4)[..., 0]
    basis = fit_rectification(rows, np.ones_like(rows), np.array([[5.0, 0], [0, 20]]), has_lines=False).basis
    assert abs(np.linalg.det(basis)) > 70


@pytest.mark.parametrize("seed", range(4))
def test_coloured_motifs_do_not_tint_their_white_ground(seed):
    random, (y, x) = np.random.default_rng(seed), np.indices((256, 256))
    swatch = np.full((256, 256, 3), 0.87, np.float32)
    for colour in [(0.6, 0.01, 0.1), (0.01, 0.2, 0.03)] * 7:
        swatch[np.hypot(x - random.integers(256), y - random.integers(256)) < random.integers(10, 26)] = colour
    tile = seamless_tile(rgba(swatch)).pixels[..., :3]
    ground = tile[dilate_mask(tile.min(2) > 0.6, -3)]
    assert np.quantile(np.ptp(ground, axis=1), 0.98) < 0.005 and np.abs(ground - 0.87).mean() < 0.005
