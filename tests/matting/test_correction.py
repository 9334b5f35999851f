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
from textureshop_core.matting.search import search_box
from textureshop_core.matting.sharpening import sharpen_logits
from textureshop_core.matting.study import Study, signed_distance
from textureshop_core.tools.shared.garment import Garment

GREY = (0.4, 0.4, 0.42)
CORNER = oval(262, 298, 42, 42)


def corrected(monkeypatch, colours, rough, answer, sureness=2.0):
    logits = (signed_distance(answer > 0.5) / 2).clip(-sureness, sureness)[search_box(rough).slices]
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
    logits = (DEPTH / 2).clip(-6, 6)[search_box(short).slices]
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
