import numpy as np
import pytest

from textureshop_core.shape.line_field import LineField
from textureshop_core.shape.long_folds import (
    shade_line_bends,
    sharpen_folds,
    synthesize_grain,
)

ALL = np.ones((300, 300), bool)
Y, X = np.indices(ALL.shape, np.float32)
INNER = np.s_[40:-40, 40:-40]
FLAT = np.zeros_like(X)


def lines_across(normal):
    return LineField(np.broadcast_to((normal / np.abs(normal)) ** 2, ALL.shape).astype(np.complex64), FLAT + 1, 10.0)


@pytest.mark.parametrize("side", [1, -1])
def test_a_bend_in_stripes_is_shaded_as_the_light_hints(side):
    slope = 0.2 * (X - 150) / 6 * np.exp(-(((X - 150) / 6) ** 2))
    found = shade_line_bends(lines_across(1j + slope), 0.01 * side * slope, ALL)
    assert np.corrcoef(found.ravel(), side * slope.ravel())[0, 1] > 0.9
    assert np.ptp(found) > 0.1 and np.abs(found[:, :100]).max() < 0.01


def test_straight_stripes_get_no_shade():
    assert np.abs(shade_line_bends(lines_across(1 + 2j), FLAT, ALL)).max() < 1e-3


def test_a_fold_gets_one_crisp_side_and_no_halo():
    fold = -0.5 * np.exp(-(((Y - 150) / 8) ** 2))
    found = (fold + sharpen_folds(fold, ALL))[:, 150]
    assert -np.diff(found).min() > 1.4 * np.diff(fold[:, 150]).max()
    assert -np.diff(found).min() > 1.15 * np.diff(found).max()
    assert found.min() > -0.52 and found.max() < 0.02


@pytest.mark.parametrize("shape", [(300, 300), (60, 700)])
def test_even_light_has_no_crests(shape):
    assert np.abs(sharpen_folds(np.full(shape, -0.3, np.float32), np.ones(shape, bool))).max() < 1e-4


def test_the_grain_is_faint_and_always_the_same():
    grain = synthesize_grain(ALL.shape)
    assert 0.005 < grain.std() < 0.03 and abs(grain.mean()) < 1e-3
    np.testing.assert_array_equal(grain, synthesize_grain(ALL.shape))
