"""Telling folds from the fabric."""

import numpy as np
import pytest

from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.resample import blur, resize
from textureshop_core.synthesis.cell import level_two_inks, redraw_gingham, restore_chroma
from textureshop_core.synthesis.folds import fold_strength, is_folded_plain
from textureshop_core.synthesis.log_colour import from_log, lit_colour, to_log
from textureshop_core.synthesis.polka_dots import HALF_DROP, SQUARES, TRIANGLES, DotGrid, find_polka_dots
from textureshop_core.synthesis.windowpane import redraw_windowpane

ALL = np.ones((120, 120), bool)


def noise(shape, sigma):
    values = blur(np.random.default_rng(1).normal(size=shape), sigma)
    return values / values.std()


def grey(tone):
    return np.dstack([tone] * 3).astype(np.float32)


def test_a_print_is_folded_where_it_is_squeezed():
    spots = 0.2 + 0.5 * (noise((120, 200), 2.5) > 0)
    strength = fold_strength(grey(np.hstack([spots[:, :100], resize(spots[:, 100:].astype("f"), (120, 20))])), ALL)
    assert np.median(strength[:, :80]) < 0.2 and np.median(strength[:, 104:]) > 0.3


def test_the_grain_of_wood_is_not_folds():
    grain = 0.3 + 0.04 * resize(noise((4, 120), 0.6), ALL.shape)
    assert not is_folded_plain(grey(grain + 0.01 * noise(ALL.shape, 0.5)), ALL)


def test_a_two_colour_check_loses_a_fold_and_a_gingham_keeps_its_tones():
    lines, half = np.arange(40) < 6, np.arange(40) < 20
    check = np.where(lines | lines[:, None], 0.7, 0.08)
    folded = check * (1 - 0.6 * np.exp(-(((np.arange(40) - 22) / 3) ** 2)))
    assert level_two_inks(grey(folded))[10:, 10:].min() > 0.065
    gingham = grey((0.25 + 0.3 * half + 0.3 * half[:, None]) ** 2)
    assert np.array_equal(level_two_inks(gingham), gingham)


@pytest.mark.parametrize(("lit", "expected"), [(0.85, 0.84), (0.1, 0.085)], ids=["white", "dark"])
def test_white_cloth_takes_the_colour_of_its_brightest_parts(lit, expected):
    samples = to_log(grey(lit * np.linspace(0.55, 1, 200)[None]))[0]
    assert from_log(lit_colour(samples)[None, None]) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("layout", [HALF_DROP, SQUARES, TRIANGLES], ids=["half drop", "squares", "triangles"])
def test_dots_in_rows_keep_their_grid_without_the_squeezed_ones(layout):
    grid = DotGrid([], 70 * np.array(layout[0]), np.array(layout[1]))
    boxes = [Box(int(x), int(y), 20, 20) for x, y in grid.centres(4 * grid.rectangle)]
    boxes[0] = boxes[0]._replace(width=10)
    found = find_polka_dots(boxes)
    assert found.dots == list(range(1, len(boxes))) and np.array_equal(found.places, grid.places)
    assert found.rectangle == pytest.approx(grid.rectangle, abs=2)


def test_tossed_dots_are_not_polka_dots():
    assert find_polka_dots([Box(x, y, 20, 20) for x, y in np.random.default_rng(0).integers(300, size=(18, 2))]) is None


def test_a_soft_gingham_is_redrawn_crisp_and_a_tartan_is_not():
    def woven(bands):
        cell = grey(0.1 + 0.35 * (bands + bands[:, None])).astype(np.float32)
        return cell, blur(np.tile(cell, (3, 3, 1)), 3)[48:96, 48:96]

    places = np.arange(48)
    crisp, soft = woven(((places + 7) % 48 < 24) * 1.0)
    assert np.abs(redraw_gingham(soft, 48) - crisp).mean() < 0.3 * np.abs(soft - crisp).mean()
    assert redraw_gingham(woven(1.0 * ((places < 18) | (np.abs(places - 33) < 4)))[1], 48) is None


def test_a_two_colour_checks_line_runs_on_where_a_fold_hid_it():
    whole = grey(np.where((np.arange(60) < 10) | (np.arange(60) < 6)[:, None], 0.8, 0.05)).astype(np.float32)
    broken = whole.copy()
    broken[:6, 30:45] = 0.05
    assert np.abs(level_two_inks(broken) - whole).max() < 0.05


def test_dots_in_uneven_columns_keep_their_layout():
    columns = [(0, 80), (80, 0), (200, 0), (280, 80)]
    found = find_polka_dots([Box(x, y + drop, 20, 20) for x, drop in columns for y in range(0, 640, 160)])
    assert found.rectangle == pytest.approx([280, 160])
    assert np.sort(np.abs(found.places[:, 0] - 0.5)) == pytest.approx([3 / 14, 3 / 14, 0.5])


def test_a_windowpanes_lines_are_read_where_they_are_clear():
    def lines(places):
        return (places % 48 < 15) & (places % 48 % 6 < 3)

    y, x = np.indices((150, 150))
    ink = blur(lines(x + 3 * np.sin(y / 25)) | lines(y + x / 9), 0.5)
    smeared = np.where((np.arange(48) < 15) | (np.arange(48) < 15)[:, None], 0.6, 0.03)
    cell = redraw_windowpane(grey(smeared), grey((0.17 + 0.7 * ink) ** 2), np.ones(ink.shape, bool), np.eye(2))
    for profile in cell[0, :, 0], cell[:, 0, 0]:
        assert np.count_nonzero(np.diff(profile > 0.25)) == 6 and profile[0] == pytest.approx(0.03, abs=0.005)
    assert redraw_windowpane(grey(np.full((48, 48), 0.03)), grey(ink), np.ones(ink.shape, bool), np.eye(2)) is None


@pytest.mark.parametrize(
    ("dye", "greenness"), [((0.3, 0.4, 0.3), 1.2), ((0.35, 0.35, 0.35), 1.0)], ids=["sage", "grey"]
)
def test_a_weak_dye_is_restored_beside_a_strong_one(dye, greenness):
    bands = np.float32([(0.8, 0.8, 0.8), (0.2, 0.05, 0.08), (0.8, 0.8, 0.8), dye]).repeat(8, 0)[None].repeat(8, 0)
    bled = bands.copy()
    bled[:, 24:] = 0.36, 0.345, 0.35
    red, green, _ = restore_chroma(bled, bands.reshape(-1, 3))[0, 28]
    assert green / red == pytest.approx(greenness, rel=0.25) and (green / red > 1.1) == (greenness > 1)
