"""Irregular fibres are put back, ribs are not, and no cloth is left perfectly smooth."""

import numpy as np
import pytest

from textureshop_core.shape.micro_texture import (
    LEAST_CONTRAST,
    MOST_CONTRAST,
    recover_micro_texture,
    top_up_micro_texture,
)

Y, X = np.indices((128, 128), np.float32)
CLOTH = np.ones(X.shape, bool)
FIBRES = np.random.default_rng(1).standard_normal(X.shape, np.float32)


def recovered(removed, plain=CLOTH):
    return recover_micro_texture(removed, plain.astype(np.float32), CLOTH)


@pytest.mark.parametrize("contrast", [0.02, 0.2])
def test_fibres_come_back_no_stronger_than_the_limit(contrast):
    texture = recovered(contrast * FIBRES)
    assert np.corrcoef(texture.ravel(), FIBRES.ravel())[0, 1] > 0.95
    assert texture.std() == pytest.approx(min(contrast, MOST_CONTRAST), rel=0.2)


@pytest.mark.parametrize("pattern", [np.sin(X + Y / 3), np.sin(X) + np.sin(Y)], ids=["pinstripe", "check"])
def test_a_fine_pattern_does_not(pattern):
    assert not recovered(0.04 * pattern + 0.01 * FIBRES).any()


def test_noise_fills_in_only_where_a_logo_was():
    own = recovered(MOST_CONTRAST * FIBRES, X < 80)
    whole = top_up_micro_texture(own)
    assert not own[:, 80:].any() and whole[:, 100:].std() == pytest.approx(LEAST_CONTRAST, rel=0.1)
    np.testing.assert_array_equal(whole[:, :40], own[:, :40])
    np.testing.assert_array_equal(whole, top_up_micro_texture(own))
