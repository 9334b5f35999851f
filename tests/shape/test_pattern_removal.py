import numpy as np
import pytest

from benchmarks.scenes.prints import printed
from tests.pictures import draped, photograph, rgba
from textureshop_core.imaging.colour import to_linear
from textureshop_core.imaging.resample import blur, dilate_mask, smoothstep
from textureshop_core.shape.inpainting import inpaint_along_folds
from textureshop_core.shape.pattern import Pattern
from textureshop_core.shape.pattern_removal import remove_pattern
from textureshop_core.shape.shading import find_shading

SIDE = 400
ALL = np.ones((SIDE, SIDE), bool)
Y, X = np.indices(ALL.shape, np.float32)


def shading_under(albedo, light, mask):
    noise = np.random.default_rng(0).normal(0, 0.004, (*mask.shape, 3))
    photo = to_linear((photograph(light, mask, albedo) + noise).clip(0, 1).astype(np.float32))
    return find_shading(rgba(photo), mask.astype(np.float32)).measured


def albedo_of(kind, uv):
    if kind == "floral":
        blots = blur(np.random.default_rng(1).normal(size=(SIDE, SIDE, 2)), 3)
        red, green = np.moveaxis(smoothstep(blots / blots.std(), 0.5, 0.9), 2, 0)[..., None]
        return (0.7 + red * [-0.2, -0.65, -0.6]) * (1 + green * [-0.9, -0.6, -0.85])
    if kind == "grey stripes":
        return printed(uv[..., ::-1] / 24, "stripes")[..., [1, 1, 1]]
    if kind == "faint stripes":
        return blur(np.where(uv[..., [1, 1, 1]] % 20 < 10, 0.7, 0.45), 0.6)
    return printed(uv / (7 if kind.startswith("fine") else 24), kind.split()[-1])


@pytest.mark.parametrize(
    "kind", ["stripes", "grey stripes", "fine stripes", "faint stripes", "checks", "fine checks", "dots", "floral"]
)
def test_the_pattern_goes_and_the_folds_stay(kind):
    view, light = draped(side=SIDE)
    albedo, inner = albedo_of(kind, view.uv), dilate_mask(view.mask, -6)
    found, true = shading_under(albedo, light, view.mask)[inner], np.log(light)[inner]
    folds, ghost, _ = np.linalg.lstsq(np.column_stack([true, np.log(albedo.mean(2))[inner], 0 * true + 1]), found)[0]
    assert abs(ghost) < (0.06 if kind == "faint stripes" else 0.03)
    assert folds > 0.6 and np.corrcoef(found, true)[0, 1] > 0.85


@pytest.mark.parametrize("kind", ["stripes", "fine stripes", "faint stripes", "checks", "dots", "floral"])
def test_flat_cloth_comes_out_flat(kind):
    uv = np.dstack([X + 4 * np.sin(Y / 40), Y + 4 * np.sin(X / 50)])
    assert shading_under(albedo_of(kind, uv), np.ones_like(X), ALL).std() < 0.02


def test_the_broad_bands_of_a_plaid_mostly_go_with_its_fine_lines():
    uv = np.dstack([X + 4 * np.sin(Y / 40), Y + 4 * np.sin(X / 50)])
    albedo = printed(uv / 80, "checks") * printed(uv / 10, "checks")[..., :1]
    bands = np.log(printed(uv / 80, "checks").mean(2))
    assert shading_under(albedo, np.ones_like(X), ALL)[80:-80, 80:-80].std() < 0.2 * bands.std()


def test_large_light_motifs_on_dark_cloth_leave_no_glow():
    blots = blur(np.random.default_rng(2).normal(size=(SIDE, SIDE)), 5)
    albedo = 0.02 + smoothstep(blots / blots.std(), 0.7, 0.8)[..., None] * [0.6, 0.1, 0.3]
    assert shading_under(albedo, np.ones_like(X), ALL).std() < 0.03


def test_flutes_along_a_check_stay():
    flutes = 0.2 * np.sin(X / 5.5 + Y / 90)
    found = shading_under(printed(np.dstack([X, Y]) / 44, "chess"), np.exp(flutes), ALL)
    assert (found - flutes)[40:-40, 40:-40].std() < 0.5 * flutes.std()


def test_a_label_goes_with_the_pattern():
    albedo = printed(np.dstack([X, Y]) / 30, "dots")
    albedo[100:140, 170:230] = albedo[0, 0] / 6
    found = shading_under(albedo, np.ones_like(X), ALL)
    assert abs(found[105:135, 175:225].mean() - np.median(found)) < 0.1


def test_a_crease_across_stripes_stays_sharp():
    crease = -0.4 * np.exp(-(((X - 200) / 2) ** 2))
    found = shading_under(printed(np.dstack([Y, X]) / 20, "stripes"), np.exp(crease), ALL)[20:-20]
    depth = found[:, 190] - found[:, 200]
    assert depth.min() > 0.25 and np.ptp(depth) < 0.1


def test_a_seam_shows_where_the_stripes_jump():
    found = shading_under(printed(np.dstack([Y + 7 * (X > 250), X]) / 20, "stripes"), np.ones_like(X), ALL)[30:-30]
    assert found[:, 248:253].min(1).max() < -0.1
    assert np.abs(found[:, :230]).max() < 0.03


@pytest.mark.parametrize("shape", [(97, 33), (5, 300), (1, 1)])
def test_any_size_has_a_finite_shading(shape):
    colours = np.random.default_rng(0).random((*shape, 3), np.float32)
    found = remove_pattern(np.log(colours.mean(2)), colours, np.ones(shape, bool), Pattern(()))
    assert found.shape == shape and found.dtype == np.float32 and np.isfinite(found).all()


def test_a_collars_shadow_survives_under_a_fine_check():
    edge = np.abs(X - 200) + 120 - Y  # two leaves, which meet at a point
    shadow = -0.8 * np.exp(edge.clip(max=0) / 3) * (edge < 0)
    uv = np.where(edge[..., None] < 0, np.dstack([X, Y]), np.dstack([X + Y, X - Y]) / 2**0.5)
    found = shading_under(printed(uv / 12, "checks"), np.exp(shadow), ALL)
    assert found[(edge < 0) & (edge > -3)].mean() < np.median(found) - 0.2


def test_a_fold_is_carried_across_gaps():
    fold, known = -np.exp(-(((X - Y) / 5) ** 2)), Y % 16 < 9
    found = inpaint_along_folds(fold * known, known, ALL, 8.0)
    assert np.diagonal(found)[20:-20].max() < -0.8
