import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from textureshop_core.imaging.lbfgs import minimise_lbfgs
from textureshop_core.imaging.poisson import ConvergenceWarning, PoissonSolver, edges_within

pytestmark = pytest.mark.filterwarnings("error::textureshop_core.imaging.poisson.ConvergenceWarning")


@given(st.integers(1, 40), st.integers(1, 40), st.integers(0, 99))
def test_a_field_is_recovered_from_its_steps_on_any_mask(height, width, seed):
    random = np.random.default_rng(seed)
    field, (across, down) = random.normal(size=(height, width)), edges_within(random.random((height, width)) < 0.8)
    found = PoissonSolver(across, down).solve(np.diff(field, axis=1), np.diff(field, axis=0), tolerance=1e-7)
    assert np.abs(np.diff(found - field, axis=1) * across).max(initial=0) < 1e-3
    assert np.abs(np.diff(found - field, axis=0) * down).max(initial=0) < 1e-3


def test_a_membrane_between_two_held_edges_is_a_ramp():
    held, anchor = np.tile(np.linspace(0, 1, 30), (20, 1)), np.zeros((20, 30))
    anchor[:, [0, -1]] = 1e3
    found = PoissonSolver(*edges_within(np.ones((20, 30), bool)), anchor).solve(
        0, 0, held * (anchor > 0), tolerance=1e-8
    )
    np.testing.assert_allclose(found, held, atol=1e-3)


def test_a_solve_that_does_not_converge_warns_and_returns_its_best():
    random = np.random.default_rng(0)
    across, down = (10 ** random.uniform(-9, 0, shape) for shape in ((96, 95), (95, 96)))
    with pytest.warns(ConvergenceWarning, match="96 x 96 pixels did not converge"):
        found = PoissonSolver(across, down).solve(random.normal(size=across.shape), 0, tolerance=1e-12)
    assert np.isfinite(found).all() and found.any()


def test_a_solve_that_is_given_nan_warns():
    with pytest.warns(ConvergenceWarning, match="nan"):
        PoissonSolver(*edges_within(np.ones((5, 5), bool))).solve(np.nan, 0)


@pytest.mark.parametrize("start", [None, np.ones((9, 9))])
def test_a_field_that_nothing_pulls_on_is_zero_without_a_warning(start):
    found = PoissonSolver(*edges_within(np.ones((9, 9), bool)), 0.1).solve(0, 0, start=start)
    assert np.abs(found).max() < 1e-6


def test_minimise_reaches_the_floor_of_rosenbrocks_valley():
    def valley(p):
        x, y = p
        return (1 - x) ** 2 + 100 * (y - x * x) ** 2, np.array([2 * (x - 1) - 400 * x * (y - x * x), 200 * (y - x * x)])

    np.testing.assert_allclose(minimise_lbfgs(valley, np.array([-0.5, 1]), lambda g: g / 200, 200)[0], 1, atol=1e-2)
