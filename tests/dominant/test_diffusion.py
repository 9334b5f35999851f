import numpy as np
import pytest

from tests.pictures import plaid
from textureshop_core.dominant.diffusion import (
    DOMINANT,
    SCATTERED,
    SMALL_GROUP,
    build_diffusion_graph,
    classify_texels,
    select_kernel_width,
)
from textureshop_core.dominant.distances import quantise, squared_distances
from textureshop_core.dominant.texels import estimate_patch_size


def cloud(count, centre, spread, seed=0):
    return np.random.default_rng(seed).normal(centre, spread, (count, 3))


@pytest.mark.parametrize("period", [8, 13, 20])
def test_the_patch_size_is_the_textures_period(period):
    assert estimate_patch_size(plaid(220, period)[..., 0]) == pytest.approx(period, rel=0.12)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_log_log_curve_gives_the_manifolds_dimension(dimension):
    random = np.random.default_rng(0)
    points = quantise(
        random.uniform(-1, 1, (600, dimension)) @ np.linalg.qr(random.normal(size=(9, 9)))[0][:dimension], 1e-3
    )
    assert select_kernel_width(squared_distances(points, points))[1] == pytest.approx(dimension, abs=0.6)


def test_a_small_dense_group_is_tried_first_and_passed_over():
    groups = cloud(700, 0, 1), cloud(250, 20, 0.3), np.random.default_rng(1).uniform(-90, -20, (20, 3))
    graph = build_diffusion_graph(quantise(np.vstack(groups), 0.1))
    types = classify_texels(graph)
    assert 700 <= graph.density.argmax() < 950
    assert (types[:700] == DOMINANT).mean() > 0.9 and (types[700:950] == SMALL_GROUP).all()
    assert (types[950:] == SCATTERED).mean() > 0.5 and not (types[950:] == DOMINANT).any()


def test_no_group_of_three_equal_ones_is_dominant():
    points = np.vstack([cloud(300, centre, 1, centre) for centre in (0, 30, 60)])
    assert not (classify_texels(build_diffusion_graph(quantise(points, 0.1))) == DOMINANT).any()


def test_distances_are_exact():
    a, b = (quantise(np.random.default_rng(seed).normal(0, 1e3, (50, 40)), 1) for seed in (0, 1))
    assert np.array_equal(squared_distances(a, b), ((a[:, None].astype(int) - b.astype(int)) ** 2).sum(2))
