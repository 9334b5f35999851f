"""The grain that a panel's outline shows."""

import numpy as np
import pytest

from textureshop_core.panels.grainlines import follow_grainlines
from textureshop_core.panels.kinds import PanelKind

Y, X = np.indices((160, 160))


def degrees_of_grain(kinds, guess=90):
    """Return the direction in which v grows, from the x axis, where the network's answer is `guess`."""
    right = np.full(X.shape, 1j * np.exp(-1j * np.radians(guess)), np.complex64)
    right, down = follow_grainlines(right, 1j * right, kinds.astype(np.uint8))
    return np.angle(right.imag + 1j * down.imag, deg=True)


def test_an_outstretched_sleeve_is_not_cut_on_the_bias():
    sleeve = np.abs(Y - 80) < 20
    assert np.abs(degrees_of_grain(sleeve * PanelKind.RIGHT_SLEEVE, 40)[sleeve]).max() < 9


def test_a_cap_sleeve_keeps_its_grain_though_it_is_wider_than_long():
    sleeve = np.abs(X - 80) < 20
    np.testing.assert_allclose(degrees_of_grain(sleeve * PanelKind.RIGHT_SLEEVE, 15)[sleeve], 15, atol=0.1)


@pytest.mark.parametrize("flare, least, most", [(0.6, 18, 31), (0.05, 0, 0.1)])
def test_columns_fan_out_in_a_flared_skirt_alone(flare, least, most):
    half_width = 20 + flare * Y
    grain = degrees_of_grain((np.abs(X - 80) < half_width) * PanelKind.SKIRT)[60]
    reach = int(half_width[60, 0]) - 2
    assert least <= grain[80 - reach] - 90 + 1e-3 <= most and least <= 90 - grain[80 + reach] + 1e-3 <= most


@pytest.mark.parametrize("cuffs, expected", [([10], 90), ([10, 150], 180)])
def test_a_shirts_cuffs_are_cut_lengthwise_only_as_a_pair(cuffs, expected):
    kinds = np.where((Y < 20) & (np.abs(X - 70) < 10), PanelKind.LEFT_COLLAR, PanelKind.BODY)
    for x in cuffs:
        kinds[140:, x - 10 : x + 10] = PanelKind.CUFF
    np.testing.assert_allclose(np.abs(degrees_of_grain(kinds)[150, cuffs]), expected, atol=0.1)
