import numpy as np
import pytest

from textureshop_core.imaging.resample import blur, pixel_grid
from textureshop_core.shape.line_field import trace_lines
from textureshop_core.shape.pattern_residue import remove_residue

X, Y = np.moveaxis(pixel_grid((200, 200)), 2, 0)
CLOTH = np.ones((200, 200), bool)


@pytest.mark.parametrize("seed", range(3))
def test_mottle_and_the_ghost_of_stripes_go_and_a_fold_stays(seed):
    stripes = np.sin(2 * np.pi * Y / 12)
    fold = -0.25 * np.exp(-(((X - 60 - 0.4 * Y) / 3) ** 2)) - 0.002 * X
    mottle = blur(np.random.default_rng(seed).normal(size=X.shape), 2)
    residue = 0.015 * mottle / mottle.std() + 0.02 * stripes
    cleaned = remove_residue(fold + residue, CLOTH, (trace_lines(stripes, CLOTH, 12, None),), 0.006)
    assert (cleaned - fold).std() < 0.45 * residue.std()
    assert (cleaned + 0.002 * X)[np.abs(X - 60 - 0.4 * Y) < 1].mean() < -0.2


def test_clean_shading_is_left_as_it_is():
    shading = -0.3 * np.exp(-(((X - 100) / 5) ** 2)) - 0.001 * Y
    assert np.abs(remove_residue(shading, CLOTH, (), 0.006) - shading).max() < 0.01
