"""Turning the network's odds into whole panels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from textureshop_core.imaging.resample import blur, resize, smoothstep
from textureshop_core.panels.borders import GRAIN_BREAK_REACH
from textureshop_core.panels.kinds import PanelKind
from textureshop_core.panels.segmentation import (
    add_grain_breaks,
    merge_incompatible_kinds,
    seam_strength,
    segment_panels,
    straighten_cuffs,
)
from textureshop_core.panels.sewn_on import find_placket, find_pockets

SIDE = 240
Y, X = np.indices((SIDE, SIDE))
INSIDE = np.ones((SIDE, SIDE), bool)
EVEN = np.zeros((SIDE, SIDE), np.float32)


def body_and(kind, share):
    probabilities = np.zeros((SIDE, SIDE, len(PanelKind)), np.float32)
    probabilities[..., kind], probabilities[..., PanelKind.BODY] = share, 1 - share
    return probabilities


def test_a_border_moves_to_a_seam_that_is_near():
    sleeve, seam = (
        body_and(PanelKind.LEFT_SLEEVE, 1 - smoothstep(X, 50, 70)),
        seam_strength(-0.4 * blur(X == 63, 0.7), INSIDE),
    )
    assert abs((segment_panels(sleeve, INSIDE, seam) == PanelKind.LEFT_SLEEVE).sum() / SIDE - 63.5) <= 1.5
    assert abs((segment_panels(sleeve, INSIDE, EVEN) == PanelKind.LEFT_SLEEVE).sum() / SIDE - 60.5) <= 1


def test_an_armhole_is_one_easy_curve_where_the_network_wavers():
    sleeve = (
        segment_panels(body_and(PanelKind.LEFT_SLEEVE, 1.0 * (60 + 4 * np.sin(Y / 2.5) > X)), INSIDE, EVEN)
        == PanelKind.LEFT_SLEEVE
    )
    assert np.ptp(sleeve[20:-20].sum(1)) <= 1


def test_a_speck_makes_no_panel():
    assert (
        segment_panels(body_and(PanelKind.CUFF, 1.0 * (np.hypot(X - 90, Y - 90) < 4)), INSIDE, EVEN) == PanelKind.BODY
    ).all()


@pytest.mark.parametrize("vagueness, expected", [(4, {PanelKind.BODY, PanelKind.SKIRT}), (80, {PanelKind.BODY})])
def test_a_skirt_is_cut_off_only_at_a_clear_waist(vagueness, expected):
    dress = merge_incompatible_kinds(body_and(PanelKind.SKIRT, smoothstep(Y, 110 - vagueness, 110 + vagueness)), INSIDE)
    assert set(np.unique(segment_panels(dress, INSIDE, EVEN))) == expected


def test_a_top_has_no_trouser_leg():
    assert (
        merge_incompatible_kinds(body_and(PanelKind.LEFT_LEG, 1.0 * (X < 40)), INSIDE)[..., PanelKind.BODY] == 1
    ).all()


def test_a_placket_seen_in_patches_becomes_one_even_band_from_neck_to_hem():
    seen = (np.abs(X - 120) < 7 + 3 * np.sin(Y / 9)) & (Y > 10) & (Y < 215) & (np.abs(Y - 100) > 8)
    placket = find_placket(0.9 * seen, INSIDE, SIDE)
    assert np.ptp(placket.sum(1)) == 0 and placket[:, 116:125].all() and not placket[:, 130:].any()
    assert not find_placket(0.9 * seen * (Y < 50), INSIDE, SIDE).any()
    assert not find_placket(0.6 * seen, INSIDE, SIDE).any()
    assert find_placket(0.6 * seen, INSIDE, SIDE, patterned=True).any()


def test_half_a_placket_is_not_drawn_on_a_pattern():
    seen = 0.9 * ((np.abs(X - 120) < 7) & (Y < 100))
    assert find_placket(seen, INSIDE, SIDE).any() and not find_placket(seen, INSIDE, SIDE, patterned=True).any()


def test_a_faint_cuff_is_kept_only_beside_a_clear_one():
    faint, clear = 0.56 * ((X < 30) & (Y > 210)), 0.95 * ((X > 210) & (Y > 210))
    assert segment_panels(body_and(PanelKind.CUFF, faint), INSIDE, EVEN)[230, 10] == PanelKind.BODY
    assert segment_panels(body_and(PanelKind.CUFF, faint + clear), INSIDE, EVEN)[230, 10] == PanelKind.CUFF


def test_a_pocket_takes_the_shape_of_its_seams_and_needs_them():
    true, blot = (
        (np.abs(X - 150) < 25) & (np.abs(Y - 90) < 28),
        0.9 * (((X - 152) / 23) ** 4 + ((Y - 93) / 27) ** 4 < 1),
    )
    pocket = find_pockets(blot, INSIDE, (0.2 * blur(true, 0.7),) * 2, SIDE)
    assert (pocket & true).sum() > 0.88 * (pocket | true).sum()
    assert not find_pockets(blot, INSIDE, (EVEN, EVEN), SIDE).any()


def test_a_cuff_on_a_folded_shirt_is_outlined_from_a_glimpse_of_it():
    true, glimpse = (X < 70) & (np.abs(Y - 170) < 35), 0.7 * (np.hypot(X - 45, Y - 155) < 12)
    cuff = find_pockets(glimpse, INSIDE & (X > 8), (0.2 * blur(true, 0.7),) * 2, SIDE)
    assert (cuff & true).sum() > 0.8 * (cuff | true).sum()


@pytest.mark.parametrize("slant", [-0.04, 0, 0.04])
def test_a_placket_moves_to_its_edges_and_takes_their_width(slant):
    true = np.abs(X - 123 - slant * (Y - 120)) < 10
    placket = find_placket(0.9 * (np.abs(X - 120) < 7), INSIDE, SIDE, (0.2 * blur(true, 0.7),) * 2)
    assert (placket & true).sum() > 0.85 * (placket | true).sum()


def test_two_faint_cuffs_bear_each_other_out():
    kinds = segment_panels(body_and(PanelKind.CUFF, 0.56 * ((np.abs(X - 120) > 90) & (Y > 210))), INSIDE, EVEN)
    assert kinds[230, 10] == kinds[230, 230] == PanelKind.CUFF


def test_a_lapel_does_not_swallow_the_bodice_above_a_belt():
    lapel = np.where((np.abs(X - 120) < 15) & (Y < 60), 0.95, 0.3 * (Y < 80))
    kinds = segment_panels(body_and(PanelKind.RIGHT_COLLAR, lapel), np.abs(Y - 80) > 3, EVEN)
    assert kinds[30, 120] == PanelKind.RIGHT_COLLAR and kinds[30, 160] == kinds[30, 80] == PanelKind.BODY


def test_a_neck_has_a_band_or_a_collar_but_not_both():
    neck = body_and(PanelKind.NECKBAND, 1.0 * (Y < 30))
    neck[:30, :60] = body_and(PanelKind.LEFT_COLLAR, 1.0)[:30, :60]
    assert set(np.unique(merge_incompatible_kinds(neck, INSIDE).argmax(2))) == {PanelKind.BODY, PanelKind.NECKBAND}
    neck[:30, 180:] = body_and(PanelKind.RIGHT_COLLAR, 1.0)[:30, 180:]
    assert set(np.unique(merge_incompatible_kinds(neck, INSIDE).argmax(2))) == {
        PanelKind.BODY,
        PanelKind.LEFT_COLLAR,
        PanelKind.RIGHT_COLLAR,
    }


def test_a_cuff_runs_straight_across_its_sleeve():
    kinds = np.where(Y > 170 + X, PanelKind.CUFF, PanelKind.LEFT_SLEEVE) * (X < 40)
    cuff = straighten_cuffs(kinds, np.dstack([EVEN, EVEN + 1])) == PanelKind.CUFF
    assert np.ptp(cuff[:, :40].sum(0)) == 0 and abs(cuff[:, 0].sum() - 50) <= 2


@given(st.integers(0, 2**16), st.integers(1, 60), st.integers(1, 60))
def test_every_selected_pixel_is_on_a_panel_and_no_other_is(seed, rows, columns):
    random = np.random.default_rng(seed)
    inside = resize(random.random((5, 5)), (rows, columns)) > 0.4
    inside[0, 0] = True
    odds = np.dstack([resize(random.random((3, 3)), inside.shape) ** 8 * (kind > 0) for kind in PanelKind])
    kinds = segment_panels(odds / odds.sum(2, keepdims=True), inside, random.random(inside.shape, np.float32))
    assert np.array_equal(kinds > 0, inside)


def test_a_mirror_swaps_left_and_right_and_nothing_else():
    assert {kind for kind in PanelKind if kind.mirrored != kind} == {
        k for k in PanelKind if "LEFT" in k.name or "RIGHT" in k.name
    }
    assert PanelKind.LEFT_LEG.mirrored == PanelKind.RIGHT_LEG and all(
        kind.mirrored.mirrored == kind for kind in PanelKind
    )


def test_an_armhole_moves_to_where_old_stripes_change_direction():
    stripes = np.sin(np.where(X < 100, X + Y, 1.4 * X) * 0.6).astype(np.float32)
    guess = body_and(PanelKind.LEFT_SLEEVE, smoothstep(X.astype(np.float32), 94, 88))
    kinds = segment_panels(guess, INSIDE, add_grain_breaks(EVEN, stripes, INSIDE), GRAIN_BREAK_REACH)
    assert np.abs((kinds[20:-20] == PanelKind.LEFT_SLEEVE).sum(1) - 100).max() <= 3
