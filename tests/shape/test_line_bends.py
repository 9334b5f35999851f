import numpy as np
import pytest

from textureshop_core.shape.line_bends import shade_line_bends
from textureshop_core.shape.line_field import LineField

ALL = np.ones((300, 300), bool)
Y, X = np.indices(ALL.shape, np.float32)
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
