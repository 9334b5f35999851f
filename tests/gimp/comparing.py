"""Comparing what GIMP shows with what the core makes of the same pixels."""

import numpy as np

from textureshop_core.imaging.colour import to_unit

ONE_STEP = 1.6 / 255  # rounding the layer, its mask and the composite to 8 bits


def assert_same(shown, expected, tolerance=ONE_STEP):
    expected = to_unit(expected).clip(0, 1)
    assert shown.shape[:2] == expected.shape[:2]
    assert np.abs(shown[..., :3].clip(0, 1) - expected[..., :3]).max() <= tolerance


def assert_alike(shown, expected):
    """Compare results whose inputs were rounded differently, which may move the pattern by a fraction of a pixel."""
    assert np.abs(shown[..., :3].clip(0, 1) - to_unit(expected)[..., :3].clip(0, 1)).mean() < 1 / 255


def assert_differs(a, b):
    assert np.abs(to_unit(a)[..., :3] - to_unit(b)[..., :3]).mean() > 0.004


def with_alpha(pixels, alpha):
    return np.dstack([pixels, np.broadcast_to(alpha, pixels.shape[:2]).astype(pixels.dtype)])
