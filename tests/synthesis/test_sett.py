"""A plaid that a placket breaks is mended from the bands that run the other way."""

import numpy as np

from textureshop_core.synthesis.sett import follow_sett

SETT = np.repeat([0.0, -1, 0, -1, -0.4, -1.4], [20, 3, 4, 3, 6, 14])[:, None] * np.ones(3, np.float32)
PLACKET = np.repeat([-2.0, 0.3, -2], 3)[:, None] * np.ones(3)
FITS = np.repeat([1, 0.3, 1], [35, 9, 38])


def test_the_sett_is_put_together_from_both_sides_of_a_placket():
    profile = np.vstack([SETT[:35], PLACKET, SETT[12:]]).astype(np.float32)
    threads, _ = follow_sett(profile, FITS, SETT)
    assert FITS[threads].min() == 1
    assert min(np.abs(profile[threads] - SETT[::way]).mean() for way in (1, -1)) < 0.05


def test_a_plaid_with_no_seam_or_with_another_sett_is_left_alone():
    assert follow_sett(np.vstack([SETT, SETT[:32]]), np.ones(82), SETT) is None
    assert follow_sett(np.sin(np.arange(82) / 1.3)[:, None] * np.float32([1, -1, 0]), FITS, SETT) is None
