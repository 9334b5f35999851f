"""Fitting collars and necklines to the photo's edges."""

import numpy as np
import pytest

from textureshop_core.imaging.curves import fill_polygon
from textureshop_core.imaging.resample import blur
from textureshop_core.panels.kinds import COLLARS, PanelKind
from textureshop_core.panels.neck import fit_neck

Y, X = np.indices((240, 240))
EVEN = np.zeros(X.shape, np.float32)
LEFT = np.array([92 + 0j, 118 + 34j, 104 + 52j, 76 + 6j, 80 + 0j])
LEAVES = fill_polygon(LEFT, X.shape), fill_polygon(239 - LEFT.conj(), X.shape)


def fitted(kinds, shading, patterned=False, band=0.0):
    probabilities = np.eye(len(PanelKind), dtype=np.float32)[kinds]
    probabilities[..., PanelKind.NECKBAND] += band
    return fit_neck(kinds, probabilities, shading, shading, patterned=patterned)


def blobs():
    kinds = np.where(np.abs(X - 120) < 28 - 0.8 * Y, PanelKind.INSIDE, PanelKind.BODY).astype(np.uint8)
    for leaf, kind in zip(LEAVES, COLLARS, strict=True):
        kinds[blur(leaf, 6) > 0.6] = kind
    return kinds


def test_a_collar_gets_its_points_back_and_a_stand():
    kinds = fitted(blobs(), 0.4 * blur(LEAVES[0] | LEAVES[1], 0.7))
    for leaf, kind in zip(LEAVES, COLLARS, strict=True):
        assert (leaf & (kinds == kind)).sum() > 0.85 * (leaf | (kinds == kind)).sum()
        assert abs(Y[kinds == kind].max() - 52) <= 3 < 52 - Y[blobs() == kind].max()
    assert kinds[4, 120] == PanelKind.NECKBAND and kinds[20, 120] == PanelKind.INSIDE


def test_a_lone_leaf_beside_an_open_neck_is_a_fold():
    kinds = blobs()
    kinds[kinds == COLLARS[0]] = PanelKind.BODY
    kinds[(np.abs(X - 120) < 10) & (Y < 25)] = PanelKind.INSIDE
    assert not np.isin(fitted(kinds, 0.4 * blur(LEAVES[1], 0.7)), COLLARS).any()


def test_unseen_leaves_are_drawn_only_where_a_pattern_may_hide_them():
    assert not np.isin(fitted(blobs(), EVEN), COLLARS).any()
    kinds = fitted(blobs(), EVEN, patterned=True)
    left, right = (kinds == kind for kind in COLLARS)
    assert not np.array_equal(kinds, blobs()) and (left & right[:, ::-1]).sum() > 0.9 * left.sum()


@pytest.mark.parametrize("depth", [16, 34])
def test_a_neckband_lies_between_its_two_seams_however_shallow_the_guess(depth):
    kinds = np.where(np.hypot((X - 120) / 32, Y / 14) < 1, PanelKind.INSIDE, PanelKind.BODY).astype(np.uint8)
    shading = sum(0.15 * blur(np.hypot((X - 120) / (32 + out), Y / (depth + out)) > 1, 0.7) for out in (0, 9))
    middle = fitted(kinds, shading, band=0.4)[:, 120]
    band = np.flatnonzero((middle == PanelKind.NECKBAND) & (Y[:, 0] > 12))
    assert abs(band[0] - depth) <= 2 and abs(band[-1] - depth - 9) <= 2
    assert middle[3] == PanelKind.NECKBAND and middle[12] == PanelKind.INSIDE
    assert np.array_equal(fitted(kinds, EVEN, band=0.4), kinds)


def test_an_open_front_runs_down_to_its_tip_and_gets_no_band_along_it():
    true = np.abs(X - 120) < 30 - 0.5 * Y
    kinds = np.where(true & (Y < 44), PanelKind.INSIDE, PanelKind.BODY).astype(np.uint8)
    result = fitted(kinds, -0.3 * blur(true, 0.7))
    assert abs(Y[result == PanelKind.INSIDE].max() - 60) <= 4 and PanelKind.NECKBAND not in result[10:]
    assert np.array_equal(fitted(kinds, EVEN), kinds)


def test_a_hanger_above_the_neck_does_not_widen_the_leaves():
    kinds, shading = (np.pad(part, ((25, 0), (0, 0))) for part in (blobs(), 0.4 * blur(LEAVES[0] | LEAVES[1], 0.7)))
    kinds[:25, 108:120], kinds[:25, 120:132] = COLLARS
    result = fitted(kinds, shading, patterned=True)[25:]
    for leaf, kind in zip(LEAVES, COLLARS, strict=True):
        assert (leaf & (result == kind)).sum() > 0.8 * (leaf | (result == kind)).sum()
