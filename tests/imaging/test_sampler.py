import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.pictures import mottled, rgba
from textureshop_core.imaging.resample import pixel_grid
from textureshop_core.imaging.sampler import Sampler


def sampled(texture, matrix, edges="repeat", side=48):
    return Sampler(texture, edges).sample(
        pixel_grid((side, side)), np.ones((side, side), bool), np.array(matrix, float)
    )


def test_one_to_one_returns_the_texture():
    texture = rgba(mottled(48))
    np.testing.assert_allclose(sampled(texture, np.eye(2, 3)), texture, atol=1e-5)


@pytest.mark.parametrize("step", [2.1, 3.7, 6.2, 19.3])
def test_fine_stripes_turn_grey_without_moire(step):
    stripes = rgba(np.tile([0.0, 1.0], (64, 32)))
    assert np.abs(sampled(stripes, [[step, 0, 0], [0, 1, 0]])[..., 0] - 0.5).max() < 0.03


def test_foreshortening_keeps_the_lines_that_run_across_it():
    stripes = rgba(np.tile(np.repeat([0.0, 1.0], 4), (64, 8)).T)
    assert np.ptp(sampled(stripes, [[7, 0, 0], [0, 1, 0]])[..., 0]) > 0.95


def test_hidden_colours_are_never_sampled():
    texture = np.tile(np.array([[[0, 1, 0, 1], [1, 0, 0, 0]]], np.float32), (8, 4, 1))
    for step in (0.3, 5):
        assert sampled(texture, [[step, 0, 0], [0, step, 0]])[..., 0].max() == 0


def test_a_print_is_clear_beyond_its_edge():
    alpha = sampled(rgba(np.ones((10, 10))), np.eye(2, 3), "clear")[..., 3]
    assert alpha[:10, :10].min() == 1 and alpha.sum() == pytest.approx(100, abs=0.1)


@given(
    st.integers(1, 20),
    st.integers(1, 20),
    st.lists(st.floats(-300, 300), min_size=6, max_size=6),
    st.sampled_from(["repeat", "mirror"]),
)
def test_a_plain_texture_stays_plain_under_any_map(height, width, numbers, edges):
    result = sampled(rgba(np.full((height, width), 0.3)), np.reshape(numbers, (2, 3)), edges, 6)
    np.testing.assert_allclose(result, np.broadcast_to([0.3, 0.3, 0.3, 1], result.shape), atol=1e-4)
