"""What a garment's old pattern hides of its shading, and what it leaves there."""

import numpy as np
import pytest

from textureshop_core.imaging.resample import pixel_grid
from textureshop_core.lattices.check_folds import shade_check_folds
from textureshop_core.lattices.leftovers import find_leftovers, smooth_over
from textureshop_core.shape.line_field import LineField

X, Y = np.moveaxis(pixel_grid((200, 200)), 2, 0)
CLOTH = np.ones(X.shape, bool)


def families(repeat):
    return tuple(LineField(np.full(X.shape, sign, np.complex64), np.ones_like(X), repeat) for sign in (1, -1))


def check(x, y, repeat):
    return 0.5 * (np.cos(2 * np.pi * x / repeat) + np.cos(2 * np.pi * y / repeat))


@pytest.mark.parametrize("side", [1, -1])
def test_a_fold_that_bends_a_check_is_shaded_on_the_side_that_the_photo_hints_at(side):
    height = 2 * np.exp(-(((Y - 100) / 7) ** 2))
    slope = np.gradient(height, axis=0)
    shade = shade_check_folds(check(X + height, Y, 8), 0.05 * side * slope, CLOTH, families(8))
    middle = np.s_[70:130, 20:-20]
    assert side * np.corrcoef(shade[middle].ravel(), slope[middle].ravel())[0, 1] > 0.85 and shade.min() < -0.2
    assert np.abs(shade[20:60, 20:-20]).max() < 0.01


def test_a_coarse_check_and_an_empty_cloth_tell_nothing():
    assert not shade_check_folds(check(X + np.sin(Y / 4), Y, 30), 0 * X, CLOTH, families(30)).any()
    assert not shade_check_folds(check(X, Y, 8), 0 * X, ~CLOTH, families(8)).any()


def test_stains_and_scratches_go_and_folds_stay():
    stain, scratch = np.hypot(X - 40, Y - 40) < 6, (Y == 40) & (np.abs(X - 140) < 11)
    fold, crease = np.abs(Y - 100) < 2, (np.abs(X - Y + 100) < 1) & (np.abs(Y - 150) < 9)
    shading = np.float32(-0.12) * (stain | scratch | fold | crease)
    cleaned = smooth_over(shading, find_leftovers(shading, CLOTH, families(20)))
    assert cleaned[stain | scratch].min() > -0.01 and cleaned[fold | crease].max() < -0.11
