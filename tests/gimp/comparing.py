"""Comparing what GIMP shows with what the core makes of the same pixels."""

import numpy as np

from textureshop_core.imaging.colour import to_unit

ROUNDING = 3 / 255  # of the layer, its mask and the composite to 8 bits, which is worst along a soft edge


def assert_same(shown, expected, tolerance=ROUNDING):
    expected = to_unit(expected).clip(0, 1)
    assert shown.shape[:2] == expected.shape[:2]
    error = np.abs(shown[..., :3].clip(0, 1) - expected[..., :3]) * 255
    assert error.max() <= tolerance * 255, f"off by up to {error.max():.2f} levels"
    assert error.mean() <= tolerance * 255 / 10, f"off by {error.mean():.3f} levels on average"


def assert_alike(shown, expected):
    """Compare results whose inputs were rounded differently, which may move the pattern by a fraction of a pixel."""
    error = np.abs(shown[..., :3].clip(0, 1) - to_unit(expected)[..., :3].clip(0, 1)).mean() * 255
    assert error < 1, f"off by {error:.2f} levels on average"


def assert_differs(a, b):
    assert np.abs(to_unit(a)[..., :3] - to_unit(b)[..., :3]).mean() > 0.004


def with_alpha(pixels, alpha):
    return np.dstack([pixels, np.broadcast_to(alpha, pixels.shape[:2]).astype(pixels.dtype)])
