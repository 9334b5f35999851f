"""Cleaning stripes, checks and prints: what belongs to the cloth stays, and refills continue it."""

import cv2
import numpy as np
import pytest

import textureshop_core
from tests.pictures import mottled
from textureshop_core.dominant.distances import to_lab
from textureshop_core.dominant.folds import find_folds
from textureshop_core.dominant.hints import Hints
from textureshop_core.dominant.inpainting import plan_inpainting
from textureshop_core.dominant.interruptions import YarnCloth
from textureshop_core.dominant.lookalikes import find_contact_shadows, find_lookalikes
from textureshop_core.dominant.mask import analyse_texture, find_outliers
from textureshop_core.dominant.motifs import drop_print, drop_scattered_motifs
from textureshop_core.dominant.plain_cloth import is_plain
from textureshop_core.dominant.roughness import find_creases, find_tears
from textureshop_core.dominant.threads import complete_threads
from textureshop_core.dominant.yarns import fit_yarns
from textureshop_core.imaging.colour import to_linear, to_srgb
from textureshop_core.imaging.resample import blur, dilate_mask, smoothstep
from textureshop_core.synthesis.ground import find_ground
from textureshop_core.tools.clean.texture import describe_removal

SIDE = 160
Y, X = np.indices((SIDE, SIDE), np.float32)
ALL = np.ones((SIDE, SIDE), bool)
NOISE = np.random.default_rng(0).standard_normal((SIDE, SIDE)).astype(np.float32)


def disc(radius, x, y):
    return np.hypot(X - x, Y - y) < radius


def discs(radius, places):
    return np.any([disc(radius, *place) for place in places], 0)


def yarn_colours(position, rare_at):
    colours = np.where((position % 46 < 20)[..., None], (0.15, 0.2, 0.35), (0.9, 0.88, 0.85))
    colours[np.abs(position - rare_at) < 3] = 0.9, 0.6, 0.05
    return colours


def tartan(tilt=0.1, bend=2.0):
    """A bent check with one yellow band each way. They cross near (110, 100)."""
    u, v = X + tilt * (Y - 100) + bend * np.sin(Y / 30), Y - tilt * (X - 110) + bend * np.sin(X / 35)
    return blur((yarn_colours(u, 110) + yarn_colours(v, 100)) / 2, 0.6) + 0.015 * NOISE[..., None]


def outliers(shown):
    return find_outliers(analyse_texture(to_linear(shown), ALL), ALL.shape, Hints.none()).outliers


def refilled(shown, holes, **options):
    swatch = to_linear(np.where(holes[..., None], np.float32([1, 0, 1]), shown))
    plan = plan_inpainting(swatch, holes, ~holes, **options)
    return to_srgb(plan.drawn(swatch)), plan.holes


def as_lab(lightness):
    return np.dstack([lightness, np.zeros((SIDE, SIDE, 2))]).astype(np.float32)


@pytest.mark.parametrize(("tilt", "bend"), np.random.default_rng(0).uniform((-0.6, 0), (0.6, 3), (4, 2)).round(2))
def test_the_yarns_predict_the_cloth_under_a_label_at_any_tilt(tilt, bend):
    cloth, label = tartan(tilt, bend), disc(14, 60, 60)
    yarns = fit_yarns(np.where(label[..., None], np.float32([0.8, 0.1, 0.1]), cloth), ALL)
    assert np.abs(yarns.colours - cloth)[label].mean() < 0.08  # a flat guess gives 0.2


def test_an_irregular_texture_has_no_yarns():
    assert fit_yarns(mottled(SIDE, grain=3).astype(np.float32), ALL) is None


def test_a_band_that_occurs_once_is_cloth():
    assert not outliers(tartan()).any()


def test_a_row_of_buttons_and_a_label_in_the_checks_own_colours_are_foreign():
    swatch, row = tartan(), [(40, y) for y in (25, 62, 99, 136)]
    label = (np.abs(X - 115) < 20) & (np.abs(Y - 45) < 11)
    swatch[discs(6, row) | label], swatch[discs(5, row)] = (0.15, 0.2, 0.35), (0.9, 0.88, 0.85)
    found, truth = outliers(swatch), discs(6, row) | label
    assert found[truth].mean() > 0.97 and found[~dilate_mask(truth, 8)].mean() < 0.03


def test_the_only_crossing_of_two_bands_is_rebuilt():
    hole = disc(13, 110, 100)
    assert np.abs(refilled(tartan(), hole)[0] - tartan())[hole].mean() < 0.05


def test_wavy_stripes_run_on_in_phase():
    phase = (Y + 4 * np.sin(X / 22) + 0.001 * Y * X) / 11
    stripes = (0.15 + 0.7 * smoothstep(np.sin(2 * np.pi * phase), -0.4, 0.4))[..., None] * np.ones(3, np.float32)
    hole = disc(20, 75, 85)
    assert np.abs(refilled(stripes, hole)[0] - stripes)[hole].mean() < 0.05  # a pixel out of phase gives 0.13


def test_a_refill_is_as_bright_and_as_rough_as_its_surroundings():
    rough = 0.02 + 0.07 * smoothstep(X, 60, 75)  # the smooth part would match any surroundings best
    cloth = ((0.3 + Y / 500) + rough * NOISE)[..., None] * np.float32([1, 0.9, 0.8])
    hole, core = disc(14, 118, 80), disc(12, 118, 80)
    result = refilled(cloth, hole)[0]
    assert result[core].mean() == pytest.approx(cloth[core].mean(), abs=0.015)
    assert result[core].std() == pytest.approx(cloth[core].std(), rel=0.15)


def test_a_seam_goes_round_a_berry_and_not_through_it():
    random, places = np.random.default_rng(1), []
    for place in random.uniform(0, SIDE, (600, 2)):
        if all(np.hypot(*(place - other)) > 17 for other in places):
            places.append(place)
    berries, hole = (0.1 + 0.7 * discs(6, places))[..., None] * np.ones(3, np.float32), disc(17, 80, 80)
    result, changed = refilled(berries, hole, spare=~hole)
    _, labels, stats, _ = cv2.connectedComponentsWithStats((result[..., 0] > 0.45).astype(np.uint8))
    areas = stats[np.setdiff1d(labels[dilate_mask(hole, 3)], 0), cv2.CC_STAT_AREA]
    assert len(areas) >= 3 and np.allclose(areas, np.pi * 6**2, rtol=0.25)
    np.testing.assert_allclose(result[~changed], berries[~changed], atol=1e-5)


@pytest.mark.parametrize("motif_lightness", [-40, 28])  # unlike the buttons, and nearly like them
def test_like_things_all_over_are_a_print_and_in_a_row_are_not(motif_lightness):
    motifs = discs(4, [(30, 30), (130, 25), (90, 80), (25, 130), (135, 135)])
    buttons = discs(5, [(60, y) for y in range(15, 160, 30)])
    lab = as_lab(50 + 40 * buttons + motif_lightness * motifs)
    assert np.array_equal(drop_scattered_motifs(motifs | buttons, lab, ALL, regular=False), buttons)


def test_a_tear_in_the_cloths_own_colours_is_found():
    weave, tear = 50 + 8 * np.sin(2 * X) * np.sin(2 * Y) + 3 * NOISE, disc(10, 60, 90)
    found = find_tears(as_lab(np.where(tear, 50 + 9 * np.sin(0.7 * X + 0.4 * Y), weave)), ALL, 1)
    assert found[tear].all() and found.mean() < 0.12 and not find_tears(as_lab(weave), ALL, 1).any()


def test_creases_leave_a_plain_cloth_but_veins_stay_in_marble():
    across = (X + 0.3 * Y + 3 * np.sin(Y / 9)) % 14 - 7
    ridge, ground = np.exp(-((across / 1.6) ** 2)) * (Y > 95), 55 + 0.8 * NOISE
    creases = find_creases(as_lab(ground + 4 * across * ridge), ALL, ALL, 1)
    assert creases[ridge > 0.5].mean() > 0.95 and creases[Y < 80].mean() < 0.1
    assert not find_creases(as_lab(ground - 6 * ridge), ALL, ALL, 1).any()


def test_a_piece_of_a_fold_is_told_from_a_label_and_from_a_crack_and_its_button_is_not_spared():
    fold = 50 + 12 * np.sin(X / 3) + 0.5 * NOISE
    piece, button = (np.abs(X - 80) < 9) & (np.abs(Y - 80) < 40), disc(3, 80, 70)

    def folds(lightness):
        return find_folds(piece, as_lab(lightness), ALL, 1, cautious=False)

    spared = folds(np.where(button, 90, fold))
    assert spared[piece & ~dilate_mask(button, 4)].all() and not spared[button].any()
    assert not folds(np.where(piece, 50, fold)).any() and not folds(np.where(piece, fold, 50)).any()


def test_stripes_that_meet_at_a_placket_are_left_whole_with_a_note():
    across = np.where(X < 80 + 0.02 * Y, X - 0.22 * Y, X)
    shirt = (0.55 + 0.25 * np.sin(across / 1.5) * (across % 19 < 12) + 0.01 * NOISE)[..., None].repeat(3, 2)
    shirt = np.rint(255 * shirt).astype(np.uint8)
    with pytest.warns(UserWarning, match="Make Swatch"):
        assert np.array_equal(np.rint(255 * textureshop_core.clean(shirt)), shirt)


def test_a_thread_is_followed_from_the_part_that_was_found():
    thread = (np.abs(Y - 40 - 0.6 * X - 4 * np.sin(X / 15)) < 0.8) & (X > 10) & (X < 100)
    cloth = YarnCloth.of(np.where(thread[..., None], np.float32([0.8, 0.1, 0.1]), tartan()), ALL)
    pieces = complete_threads(dilate_mask(thread & (X < 55), 1), cloth)
    assert pieces[thread & (X > 58)].mean() > 0.9 and not pieces[~dilate_mask(thread, 2)].any()


def test_one_button_gives_away_its_twins_but_not_the_other_dark_spots():
    twins, gap = discs(6, [(40, 80), (42, 130)]), disc(3, 110, 60)
    lab = as_lab(np.where(disc(6, 38, 30) | twins | gap, 10, 60 + 10 * NOISE))
    found = find_lookalikes(disc(6, 38, 30), lab, blur(lab, 12), np.full(ALL.shape, 2, np.float32), 0.1)
    assert found[dilate_mask(twins, -1.5)].all() and not found[gap].any()


def test_a_plain_cloths_refill_takes_no_shading_from_elsewhere():
    dents = 0.05 * blur(discs(7, [(20, 30), (25, 120), (140, 40), (135, 130), (80, 12), (75, 148)]), 3)
    cloth, hole = (0.5 + Y / 1500 - dents + 0.004 * NOISE)[..., None].repeat(3, 2), disc(48, 80, 80)
    result = refilled(cloth, hole)[0]
    assert np.abs(blur(result - cloth, 3))[hole].max() < 0.012  # a dent is 0.05 deep
    assert (result - blur(result, 2))[hole].std() == pytest.approx(0.004, rel=0.25)


def test_a_note_says_when_nothing_or_much_was_removed():
    assert 'raise "Strictness"' in describe_removal(~ALL, ALL, 0.5)[0]
    assert "Strictness" not in describe_removal(~ALL, ALL, 1)[0]
    assert describe_removal(X < 8, ALL, 0.5) == ()
    assert describe_removal(X < 40, ALL, 0.5)[0].startswith("25% of the swatch was replaced")


def test_a_faint_button_is_found_where_it_continues_a_row_and_not_elsewhere():
    cloth, bold = np.full((SIDE, SIDE, 3), 0.8, np.float32), discs(5, [(80, 20), (80, 70)])
    shown = cloth - np.float32(0.6) * bold[..., None] - np.float32(0.33) * discs(5, [(80, 120), (30, 120)])[..., None]
    found = find_lookalikes(bold, shown, cloth, np.full((SIDE, SIDE), 1.2, np.float32), 0.5)
    assert found[120, 80] and not found[120, 30]


def test_the_tail_of_a_crease_beside_a_large_hole_leaves_no_smudge():
    shown = np.float32([0.2, 0.5, 0.7]) + (0.003 * NOISE - 0.06 * blur(disc(5, 84, 80), 2))[..., None]
    result, holes = refilled(shown, disc(40, 42, 80), spare=ALL)
    assert np.ptp(blur(result, 3)[..., 1]) < 0.008 and not holes[:, 110:].any()


def test_cielab_has_its_published_values():
    lab = to_lab(np.float32([[(1, 1, 1), (1, 0, 0), (0, 0, 1), (0.002, 0.002, 0.002)]]))[0]
    np.testing.assert_allclose(
        lab, [(100, 0, 0), (53.24, 80.09, 67.2), (32.3, 79.19, -107.86), (1.81, 0, 0)], atol=0.05
    )


def test_a_few_dots_make_plain_cloth_a_print():
    cloth, dots = np.full((SIDE, SIDE, 3), 0.02, np.float32), discs(6, [(30, 30), (110, 50), (60, 120)])
    assert is_plain(cloth, ALL) and not is_plain(cloth + np.float32(0.6) * dots[..., None], ALL)


def foil_dots():
    """Dots that mirror anything from black to white, on navy. A fold squeezes three of them together."""
    shown = np.float32([0.07, 0.1, 0.22]) + 0.004 * NOISE[..., None]
    places = [(x + 20 * (row % 2), 14 + 33 * row) for row in range(5) for x in (15, 55, 95)]
    for place, tone in zip(places, np.resize([0.95, 0.8, 0.6, 0.9, 0.42, 0.3], len(places)), strict=True):
        shown[disc(7, *place)] = tone * np.float32([1, 0.93, 0.9])
    shown *= 1 - 0.5 * np.exp(-(((X - 147) / 5) ** 2) - ((Y - 105) / 25) ** 2)[..., None]
    for (x, y), tone in zip([(141, 88), (153, 102), (146, 120)], (0.3, 0.9, 0.5), strict=True):
        shown[np.hypot(2 * (X - x), Y - y) < 7] = tone * np.float32([1, 0.93, 0.9])
    return blur(shown, 0.6)


def test_a_prints_own_dots_stay_in_any_light_and_where_a_fold_joins_them():
    assert not outliers(foil_dots()).any()


def test_a_thing_on_a_print_stays_foreign_unless_it_holds_only_motifs_and_ground():
    shown, label = foil_dots(), (np.abs(X - 56) < 9) & (np.abs(Y - 47) < 6)
    shown[label] = 0.8, 0.1, 0.1
    joined, stain = (X > 134) & (np.abs(Y - 105) < 28), disc(14, 55, 146)
    ground = find_ground(to_linear(shown), ALL)
    lab = to_lab(to_linear(shown)) + np.float32([0, 9, 0]) * stain[..., None]
    assert np.array_equal(drop_print(joined | label | stain, lab, ALL, ground), label | stain)


def test_a_large_refill_of_plain_cloth_repeats_no_speck_and_keeps_its_hue():
    tint = np.float32([0.02, -0.02, 0]) * ((X - 20) / 40)[..., None].clip(-1, 1)
    shown = np.float32([0.35, 0.5, 0.4]) + tint + (0.004 * NOISE - 0.05 * disc(1.5, 20, 20))[..., None]
    hole = (X > 45) | (Y > 45)
    result = refilled(shown, hole)[0]
    assert np.abs(result - blur(result, 3))[hole].max() < 0.025
    assert np.ptp(blur(result[..., 0] - result[..., 1], 3)[60:, 60:]) < 0.02


@pytest.mark.parametrize("upright", [False, True])
def test_stripes_cross_a_large_hole_without_a_crease_from_elsewhere_or_a_stain(upright):
    across = Y + 3 * np.sin(X / 30)
    pale = smoothstep(np.sin(across / 2.2), -0.4, 0.4)[..., None]
    cloth = np.float32([0.15, 0.2, 0.6]) + pale * np.float32([0.75, 0.7, 0.3]) + 0.004 * NOISE[..., None]
    shown, hole = cloth * (1 - 0.3 * (np.abs(X - 20 - Y / 9) < 1))[..., None], disc(36, 95, 80)
    if upright:
        cloth, shown, hole = (np.ascontiguousarray(each.swapaxes(0, 1)) for each in (cloth, shown, hole))
    error = np.abs(refilled(shown, hole)[0] - cloth)
    assert error[hole].mean() < 0.04 and error[hole & (cloth[..., 0] > 0.88)].mean() < 0.02


def test_stripes_that_a_hole_hides_from_end_to_end_are_not_smeared():
    cloth = (0.5 + 0.35 * np.sin(Y / 2.2))[..., None].repeat(3, 2) + 0.004 * NOISE[..., None]
    hole = np.abs(Y - 80) < 12
    assert refilled(cloth, hole)[0][hole].std() > 0.8 * cloth.std()


def test_a_button_takes_its_shadow_with_it_and_a_thread_nothing():
    button, thread = disc(6, 40, 40), (np.abs(X - 100) < 1) & (np.abs(Y - 80) < 12)
    shadows = find_contact_shadows(button | thread)
    assert shadows[disc(8.5, 40, 40)].all() and not shadows[~disc(11, 40, 40)].any()
