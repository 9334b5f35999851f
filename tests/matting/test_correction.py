"""Which of SAM's corrections to a selection are made. Tests without the model give SAM's answer themselves."""

import numpy as np
import pytest

from tests.matting.scenes import (
    ALPHA,
    DEPTH,
    SKIN,
    WALL,
    X,
    Y,
    outline_error,
    oval,
    over,
    photographed,
    polygon,
    refined,
    shirt,
)
from textureshop_core.imaging.arrays import working_box
from textureshop_core.imaging.resample import blur, dilate_mask, resize
from textureshop_core.matting import correction
from textureshop_core.matting.refinement import refine_edges
from textureshop_core.matting.sharpening import sharpen_logits
from textureshop_core.matting.study import Study, signed_distance
from textureshop_core.tools.shared.garment import Garment

GREY = (0.4, 0.4, 0.42)
WHITE = (0.94, 0.94, 0.94)
ARM_ON_TIP = [(250, 200), (300, 210), (300, 185), (250, 175)]
CORNER = oval(262, 298, 42, 42)


def corrected(monkeypatch, colours, rough, answer, sureness=2.0):
    logits = (signed_distance(answer > 0.5) / 2).clip(-sureness, sureness)[working_box(rough, wide=True).slices]
    monkeypatch.setattr(correction, "_ask_sam", lambda study, selected: resize(logits, selected.shape))
    return refined(photographed(colours), rough, with_model=True)


def test_a_missed_corner_is_added_and_a_bulge_of_wall_is_taken_off(monkeypatch):
    rough = np.maximum(ALPHA * (1 - CORNER), oval(100, 230, 28, 28))
    assert outline_error(refined(photographed(shirt(GREY)), rough)) > 0.5
    assert outline_error(corrected(monkeypatch, shirt(GREY), rough, ALPHA)) < 0.3


def test_an_unsure_answer_adds_nothing(monkeypatch):
    bag = oval(275, 230, 28, 24) * (1 - ALPHA)
    coverage = corrected(monkeypatch, over(shirt(GREY), (0.5, 0.2, 0.1), bag), ALPHA, ALPHA + bag, sureness=0.2)
    assert coverage[(bag == 1) & (DEPTH < -3)].max() == 0


@pytest.mark.parametrize("part", [oval(180, 62, 52, 36), np.abs(X - 150 - Y / 8) < 2], ids=["collar", "thin strap"])
def test_what_was_left_out_along_its_own_edge_stays_out(monkeypatch, part):
    part = part * ALPHA
    coverage = corrected(monkeypatch, over(shirt(GREY), (0.1, 0.1, 0.1), part), ALPHA - part, ALPHA)
    assert coverage[part == 1].mean() < 0.1


def test_a_piece_of_the_same_cloth_beyond_an_arm_is_added(monkeypatch):
    arm, edge = np.float32(np.abs(X + Y - 525) < 12), X + Y - 525
    piece, colours = ALPHA * (edge >= 12), over(shirt(GREY), SKIN, arm)
    coverage = corrected(monkeypatch, colours, ALPHA * (edge <= -12), ALPHA * (1 - arm))
    assert coverage[(piece == 1) & (Y < 295)].mean() > 0.9 and coverage[np.abs(edge) < 8].max() == 0


def test_a_waistband_of_the_same_cloth_is_added_past_its_seam(monkeypatch):
    seam = 300 + 0.06 * (X - 180)
    colours = over(shirt(GREY), (0.15, 0.15, 0.15), ALPHA * (np.abs(Y - seam) < 1))
    assert corrected(monkeypatch, colours, ALPHA * (seam > Y), ALPHA, sureness=4)[DEPTH > 2].min() == 1


def test_a_narrow_tip_that_sam_rounds_off_is_found_by_its_colour():
    whole = np.maximum(ALPHA, polygon([(255, 200), (290, 206), (256, 214)]))
    study = Study.of(photographed(over(np.full((*X.shape, 3), WALL), GREY, whole)), ALPHA)
    logits = np.where(dilate_mask(whole > ALPHA + 0.5, 4) & (ALPHA < 0.5), -1, DEPTH.clip(-6, 6)).astype(np.float32)
    found = sharpen_logits(study, logits) > 0
    assert found[(whole == 1) & (ALPHA == 0)].mean() > 0.9 and not found[~dilate_mask(whole > 0, 1.5)].any()


def test_an_edge_that_is_lost_in_the_dark_is_soft(monkeypatch):
    def width(wall):
        coverage = corrected(monkeypatch, shirt((0.1, 0.1, 0.12), wall), ALPHA, ALPHA)
        return ((coverage > 0.05) & (coverage < 0.95)).sum() / (np.abs(DEPTH - 0.5) < 0.5).sum()

    assert width(WALL) < 1.5 and 2.5 < width((0.08, 0.08, 0.09)) < 5


def test_a_white_tip_that_sam_doubts_is_covered_on_a_white_wall(monkeypatch):
    tip, arm = polygon([(250, 200), (280, 206), (251, 216)]) * (1 - ALPHA), polygon(ARM_ON_TIP) * (1 - ALPHA)
    colours = over(over(over(np.full((*X.shape, 3), WALL), WHITE, tip), WHITE, ALPHA), SKIN, arm)
    logits = np.where(dilate_mask(tip > 0.5, 3) & (DEPTH < 0), -0.8, DEPTH.clip(-6, 6)).astype(np.float32)
    monkeypatch.setattr(correction, "_ask_sam", lambda *_: logits[working_box(ALPHA, wide=True).slices])
    coverage = refined(photographed(colours), ALPHA, with_model=True)
    assert coverage[tip == 1].mean() > 0.9 and coverage[~dilate_mask(ALPHA + tip > 0, 2)].max() < 0.05


@pytest.mark.parametrize(("colour", "added"), [(GREY, 1.0), ((0.7, 0.1, 0.1), 0.0)], ids=["cloth", "other thing"])
def test_a_sliver_seen_through_a_belt_loop_is_added_if_it_is_cloth(monkeypatch, colour, added):
    sliver = np.float32((DEPTH < -2) & (DEPTH > -6) & (X > 200) & (np.abs(Y - 250) < 8))
    coverage = corrected(monkeypatch, over(shirt(GREY), colour, sliver), ALPHA, ALPHA, sureness=5)
    assert coverage[sliver == 1].mean() == pytest.approx(added, abs=0.15)


def test_a_narrow_gap_in_the_colour_of_a_stripe_stays_open(monkeypatch):
    gap = polygon([(227, 190), (231, 190), (233, 310), (227, 310)])
    stripes = over(np.full((*X.shape, 3), WALL), (0.1, 0.1, 0.15), ALPHA * (1 - gap) * (Y // 5 % 2))
    coverage = corrected(monkeypatch, stripes, ALPHA, ALPHA * (1 - gap), sureness=5)
    assert coverage[(np.abs(X - 229.5) < 1) & (Y > 220) & (DEPTH > 0)].mean() < 0.1
    assert coverage[(DEPTH > 3) & ~dilate_mask(gap > 0, 3)].min() == 1


@pytest.mark.parametrize(("beyond", "covered"), [(SKIN, 0.0), (GREY, 1.0)], ids=["under-shirt", "print at an edge"])
def test_a_band_of_another_colour_is_left_out_only_at_the_neck(monkeypatch, beyond, covered):
    neck = (np.abs(X - 180) < 45) & (Y < 90)
    band, logo = ALPHA * neck * (DEPTH < 10), oval(180, 150, 20, 6)
    colours = over(over(shirt(), beyond, neck * (1 - ALPHA)), WHITE, band + logo)
    coverage = corrected(monkeypatch, colours, ALPHA, ALPHA, sureness=5)
    assert coverage[(band == 1) & (DEPTH > 2)].mean() == pytest.approx(covered, abs=0.1)
    assert coverage[(DEPTH > 13) | (logo > 0)].min() == 1


def test_a_hanger_that_sam_adds_is_left_out(monkeypatch):
    hanger = np.float32((np.abs(X - 140) < 4) & (Y < 60)) * (1 - ALPHA)
    coverage = corrected(monkeypatch, over(shirt(GREY), GREY, hanger), ALPHA, ALPHA + hanger, sureness=5)
    assert coverage[Y < 46].max() == 0 and coverage[DEPTH > 3].min() == 1


def test_half_a_shirt_stays_half(monkeypatch):
    half = ALPHA * (170 + 0.3 * (Y - 180) > X)
    assert np.abs(corrected(monkeypatch, shirt(GREY), half, ALPHA) - half)[DEPTH > 30].mean() < 0.01


@pytest.mark.parametrize(
    "rough", [blur(ALPHA, 5), np.float32((np.abs(X - 180) < 60) & (np.abs(Y - 190) < 80))], ids=["feathered", "box"]
)
def test_sam_is_not_asked_about_a_drawn_shape(monkeypatch, rough):
    monkeypatch.setattr(correction, "_ask_sam", lambda *_: pytest.fail("SAM was asked"))
    assert np.abs(refined(photographed(shirt()), rough, with_model=True) - rough).max() < 1e-4


def test_an_ellipse_on_a_wall_stays_as_it_is(monkeypatch):
    ellipse, wall = oval(180, 180, 120, 90), np.dstack([0.4 + X / 900] * 3)
    assert np.array_equal(corrected(monkeypatch, wall, ellipse, oval(183, 180, 116, 93)), ellipse)


def test_a_hem_far_past_the_selection_is_covered(monkeypatch):
    short = ALPHA * (Y < 294 + 0.06 * (X - 180))
    logits = (DEPTH / 2).clip(-6, 6)[working_box(short, wide=True).slices]
    monkeypatch.setattr(correction, "_ask_sam", lambda study, selected: resize(logits, selected.shape))
    garment = Garment.of(photographed(shirt()), np.float32(short), refine=True, with_model=True)
    coverage = np.zeros_like(ALPHA)
    coverage[garment.frame.slices] = garment.coverage
    assert outline_error(coverage) < 0.3 and garment.frame == working_box(coverage)


def test_without_the_model_the_outline_is_only_snapped():
    photo, rough = photographed(shirt(GREY)), ALPHA * (1 - CORNER)
    assert np.array_equal(refine_edges(photo, rough, with_model=True).coverage, refine_edges(photo, rough).coverage)


def test_sam_finds_the_corner_and_the_bulge(with_model):
    rough = np.maximum(ALPHA * (1 - CORNER), oval(100, 230, 28, 28))
    assert outline_error(refined(photographed(shirt(GREY, WALL)), rough, with_model=True)) < 0.3
