import cv2
import numpy as np
import pytest

from tests.matting.scenes import (
    ALPHA,
    BLUE,
    DEPTH,
    GREEN,
    HAIR,
    SIDE,
    SKIN,
    WALL,
    X,
    Y,
    drawn,
    hasty,
    outline_error,
    oval,
    over,
    photographed,
    polygon,
    refined,
    shirt,
)
from textureshop_core.imaging import mincut
from textureshop_core.imaging.colour import to_srgb
from textureshop_core.imaging.resample import blur, resize
from textureshop_core.matting.refinement import refine_edges

STRIPES = over(WALL, (0.1, 0.1, 0.2), (2 * np.sin(Y / 2.2) + 0.5).clip(0, 1))
BUSY = 0.5 + 1.2 * blur(np.random.default_rng(1).normal(size=(SIDE, SIDE, 3)), 3)
SCENES = {
    "blue": shirt(),
    "white on white": shirt((0.98, 0.98, 0.98), (0.92, 0.92, 0.92)),
    "black on dark": shirt((0.05, 0.05, 0.06), (0.14, 0.13, 0.12)),
    "busy street": shirt(BLUE, BUSY),
    "stripes in the wall's colour": shirt(STRIPES),
}


@pytest.mark.parametrize("scene", SCENES)
def test_a_hasty_selection_snaps_to_the_outline(scene):
    assert outline_error(hasty()) > 1.8
    assert outline_error(refined(photographed(SCENES[scene]), hasty())) < (0.9 if "stripes" in scene else 0.4)


@pytest.mark.parametrize("scene", SCENES)
def test_a_good_mask_stays_good(scene):
    assert outline_error(refined(photographed(SCENES[scene]), ALPHA)) < (0.7 if "stripes" in scene else 0.35)


def test_refining_twice_changes_little():
    photo = photographed(shirt())
    once = refined(photo, hasty())
    assert outline_error(refined(photo, once), once) < 0.05


def test_a_large_photo_gets_the_outline_of_its_preview():
    photo, shape = photographed(shirt()), (4 * SIDE, 4 * SIDE)
    large = refined(resize(photo, shape), resize(hasty(), shape) > 0.5)
    assert outline_error(resize(large, ALPHA.shape), refined(photo, hasty())) < 0.35


def test_both_cut_solvers_agree(monkeypatch):
    photo = photographed(shirt())
    first = refined(photo, hasty())
    monkeypatch.setattr(mincut, "HAS_MAXFLOW", False)
    assert np.array_equal(refined(photo, hasty()), first)


@pytest.mark.parametrize("antialiased", [False, True])
def test_a_wands_holes_at_a_crease_a_shadow_and_a_logo_are_filled(antialiased):
    crease = 0.7 * np.exp(-(((X - 150 - 0.1 * Y) / 2) ** 2)) * (Y > 200)
    shadow = 0.6 * np.exp(-(((X - 255) / 30) ** 2) - ((Y - 230) / 45) ** 2)
    logo = drawn(lambda canvas, zoom: cv2.putText(canvas, "Ab8", (150 * zoom, 150 * zoom), 0, zoom, 255, 3 * zoom))
    colours = over(shirt(BLUE * ((1 - crease) * (1 - shadow))[..., None]), (1, 1, 1), logo)
    difference = np.abs(colours - BLUE).max(2) / 0.2
    wand = (3 - 2 * difference).clip(0, 1) if antialiased else difference < 1
    assert (wand[DEPTH > 2] < 0.5).sum() > 1500
    coverage = refined(photographed(colours), wand)
    assert coverage[DEPTH > 2].min() > 0.95
    assert coverage[DEPTH < -2].max() == 0


@pytest.mark.parametrize(
    ("colour", "thing"),
    [
        (SKIN, oval(190, 220, 13, 20)),
        (WALL, oval(122, 200, 5, 30)),
        ((0.3, 0.05, 0.1), oval(180, 200, 35, 30)),
        ((0.08, 0.08, 0.08), polygon([(130, 30), (136, 30), (256, 330), (250, 330)])),
    ],
    ids=["hand", "gap behind the arm", "bag", "strap"],
)
def test_real_holes_stay_open(colour, thing):
    coverage = refined(photographed(over(shirt(), colour, thing)), hasty(3) * (thing < 0.5))
    assert coverage[thing == 1].mean() < 0.02
    assert outline_error(coverage, ALPHA * (1 - thing)) < 0.4


@pytest.mark.parametrize("cloth", [GREEN, (0.95, 0.95, 0.95)], ids=["green", "white"])
def test_strands_of_hair_are_matted(cloth):
    def strands(canvas, zoom):
        for x in range(135, 170, 7):
            cv2.line(canvas, (zoom * x, zoom * 60), (zoom * (x - 8), zoom * 105), 255, 2 * zoom)

    lock = oval(150, 50, 24, 26)
    hair = np.maximum(drawn(strands), lock)
    coverage = refined(photographed(over(shirt(cloth, (0.7, 0.7, 0.7)), HAIR, hair)), hasty(3) * (lock < 0.5))
    among = (DEPTH > 3) & (lock == 0) & (X > 120) & (X < 175) & (Y < 105)
    assert coverage[among & (hair > 0.9)].mean() < 0.25
    assert coverage[among & (hair == 0)].mean() > 0.93


@pytest.mark.parametrize("wall", [np.dstack([0.4 + X / 900] * 3), STRIPES, BUSY], ids=["plain", "striped", "busy"])
def test_a_rectangle_on_a_wall_stays_as_it_is(wall):
    rectangle = ((np.abs(X - 180) < 100) & (np.abs(Y - 170) < 80)).astype(np.float32)
    assert np.array_equal(refined(photographed(wall), rectangle), rectangle)


def test_an_ellipse_on_a_wall_stays_as_it_is():
    ellipse = oval(180, 180, 120, 90)
    assert np.array_equal(refined(photographed(np.dstack([0.4 + X / 900] * 3)), ellipse), ellipse)


@pytest.mark.parametrize("scene", ["blue", "black on dark", "stripes in the wall's colour"])
@pytest.mark.parametrize("slant", [0, 0.3])
def test_half_a_shirt_stays_half(scene, slant):
    half = hasty(3) * (170 + slant * (Y - 180) > X)
    coverage = refined(photographed(SCENES[scene]), half)
    assert np.array_equal(coverage[DEPTH > 30], half[DEPTH > 30])


@pytest.mark.parametrize("rough", [blur(ALPHA, 5), 0.6 * ALPHA], ids=["feathered", "partial"])
def test_a_soft_selection_stays_as_it_is(rough):
    assert np.abs(refined(photographed(shirt()), rough) - rough).max() < 1e-4


def test_a_patch_selected_in_part_stays_while_the_outline_snaps():
    patch = oval(180, 200, 15, 15) > 0.5
    coverage = refined(photographed(shirt()), np.where(patch, np.float32(0.3), hasty()))
    assert (coverage[patch] == np.float32(0.3)).all()
    assert outline_error(np.where(patch, 1, coverage)) < 0.4


def test_a_cut_outs_alpha_draws_its_outline():
    photo = photographed(shirt())
    photo[..., 3] = ALPHA
    assert np.array_equal(refined(photo, ALPHA > 0), ALPHA > 0)


def test_a_garment_that_runs_out_of_the_photo_is_covered_to_its_border():
    coverage = refined(photographed(shirt())[:250], hasty()[:250])
    assert (coverage[-1][DEPTH[249] > 2] == 1).all()


@pytest.mark.parametrize("shape", [(1, 1), (1, 900), (900, 2), (30, 30), (3, 4000)])
@pytest.mark.parametrize("share", [0.1, 0.5, 0.99, 1])
def test_any_selection_of_any_photo_gives_a_coverage(shape, share):
    random = np.random.default_rng(0)
    rough = random.random(shape) < share
    rough[0, 0] = True
    coverage = refined(photographed(random.random((*shape, 3))), rough)
    assert coverage.min() >= 0 and 0 < coverage.max() <= 1


def test_a_chain_on_a_black_top_is_not_taken_for_hair():
    chain = drawn(lambda canvas, zoom: cv2.line(canvas, (zoom * 160, zoom * 50), (zoom * 180, zoom * 130), 255, 8))
    colours = over(shirt((0.08, 0.08, 0.09), over(WALL, SKIN, oval(180, 50, 45, 40))), (0.85, 0.7, 0.5), chain)
    assert refined(photographed(colours), ALPHA)[DEPTH > 10].min() == 1


def test_a_lock_on_black_cloth_stays_whole_and_its_ends_keep_their_colour():
    def ends(canvas, zoom):
        for x in range(135, 170, 8):
            cv2.line(canvas, (zoom * x, zoom * 80), (zoom * (x - 6), zoom * 112), 255, 2 * zoom)

    auburn, lock, strands = (0.5, 0.25, 0.12), oval(150, 60, 26, 34), drawn(ends)
    lit = np.maximum(0.6 * strands, lock * (2 * np.sin(1.1 * X) + 1.8).clip(0, 1))  # with black gaps in the lock
    colours = over(shirt((0.04, 0.04, 0.05)), auburn, lit)
    edges = refine_edges(photographed(colours), ALPHA * (lock < 0.5))
    assert edges.coverage[oval(150, 60, 21, 29) == 1].max() < 0.25
    assert edges.coverage[(blur(strands, 0.7) < 0.01) & (Y > 102) & (DEPTH > 5)].mean() > 0.99
    behind = np.zeros_like(colours)
    behind[edges.background.index] = to_srgb(edges.background.colour)
    tips = behind[(strands > 0.3) & (Y > 102)]
    assert tips[:, 0].min() > 0.5 * auburn[0]  # a strand's mixed edge is not left dark


def test_white_cloth_against_a_burnt_out_sky_has_a_smooth_outline():
    highlights = blur(np.random.default_rng(2).normal(size=(SIDE, SIDE)), 1.2)[..., None]
    cloth = np.float32((0.92, 0.91, 0.94)) + 0.1 * highlights
    coverage = refined(photographed(over((1, 1, 1), cloth, ALPHA)), hasty(2))
    side = coverage[160:285, 200:].sum(1)
    assert np.abs(np.diff(side, 2)).mean() < 0.1
    assert outline_error(coverage) < 1
