import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.scenes.prints import printed
from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.resample import pixel_grid
from textureshop_core.lattices import geometric_field
from textureshop_core.lattices.colour_field import ColourModel
from textureshop_core.lattices.lattice import Lattice
from textureshop_core.lattices.perspective import TileSize
from textureshop_core.lattices.rectification import RectifiedTexture
from textureshop_core.lattices.regularity import classify_texture, fit_regular_basis, geometric_score
from textureshop_core.lattices.spline import interpolate, jacobian_determinant, remove_foldovers

CELLS = np.indices((8, 8)).reshape(2, -1).T
BASIS = np.array([[20.0, 6], [2, 15]])


def lattice_of(points):
    return Lattice(points, CELLS, np.zeros(len(CELLS), int))


def test_equation_1_keeps_the_lengths_of_a_bent_lattice_and_g_measures_strain():
    angles, radii = CELLS[:, 0] * 0.2, 100 + 0.5 * 20 * (CELLS[:, 1] - 3.5)
    arch = lattice_of(np.column_stack([radii * np.sin(angles), radii * np.cos(angles)]))
    assert np.hypot(*fit_regular_basis(arch)) == pytest.approx([20, 10], rel=0.03)
    regular = lattice_of(CELLS @ BASIS.T)
    np.testing.assert_allclose(fit_regular_basis(regular), BASIS, atol=1e-6)
    assert geometric_score(regular) == (pytest.approx(0, abs=1e-9), 210) and geometric_score(arch)[0] > 2


def test_the_four_types_are_the_papers():
    assert [classify_texture(g, 100, a) for g in (0, 2) for a in (0, 0.12)] == ["0", "I", "II", "III"]


@given(st.integers(0, 999), st.floats(0, 9))
def test_the_field_passes_through_its_points_and_can_be_made_one_to_one(seed, jitter):
    points = np.rint(CELLS * 12 + 12 + np.random.default_rng(seed).uniform(-jitter, jitter, CELLS.shape))
    field = interpolate(points, CELLS * 1.0, (110, 110), 2)
    x, y = points.astype(int).T
    assert jitter > 4 or np.abs(field[y, x] - CELLS).max() < 0.03
    assert jacobian_determinant(remove_foldovers(field)).min() > 0


def test_removing_foldovers_leaves_a_one_to_one_field_alone():
    field = pixel_grid((30, 30)) ** 1.2 + pixel_grid((30, 30))
    assert np.array_equal(remove_foldovers(field), field)
    field[:, 25:] = field[:, :24:-1]
    assert np.array_equal(remove_foldovers(field, pixel_grid((30, 30))[..., 0] < 20), field)


@given(st.integers(0, 63), st.floats(-4, 4), st.floats(-4, 4))
def test_an_added_point_takes_the_nearest_cell(number, dx, dy):
    whole = lattice_of(CELLS @ BASIS.T)
    mended = whole.subset(np.arange(64) != number).with_points(whole.points[[number]] + (dx, dy))
    assert len(mended.points) == 64 and mended.cells[-1].tolist() == CELLS[number].tolist()


def test_sampled_tiles_vary_as_the_given_ones_do_times_the_gain():
    random = np.random.default_rng(0)
    tiles = (
        0.5 + np.einsum("nk,kabc->nabc", random.normal(0, 0.05, (40, 2)), random.normal(0, 1, (2, 6, 6, 3)))
    ).astype(np.float32)
    model = ColourModel.of(tiles)
    spreads = [model.sampled(2000, gain, random).std(0).mean() / tiles.std(0).mean() for gain in (0, 1, 2)]
    assert len(model.components) == 2 and spreads == pytest.approx([0, 1, 2], abs=0.06)


@pytest.mark.parametrize("sigma", [1, 3, 7])
def test_a_blur_on_the_pyramid_is_a_gaussian(sigma):
    spot = np.zeros((91, 90, 3), np.float32)
    spot[45, 44] = 1
    size, exact = TileSize(10, np.full((91, 90), 10, np.float32)), cv2.GaussianBlur(spot, (0, 0), sigma)
    for weight in (None, np.full((91, 90), 0.5, np.float32)):
        assert np.abs(size.blur(spot, sigma / 10, weight) - exact).max() < 0.05 * exact.max()


def test_a_large_photo_is_straightened_from_a_coarse_map_and_drawn_alike_in_any_box(monkeypatch):
    monkeypatch.setattr(geometric_field, "WORKING_SIZES", (90, 90))
    photo, cells = printed(pixel_grid((360, 360)) / 60).astype(np.float32), np.argwhere(np.ones((5, 5))) + 1
    geometry = geometric_field.estimate_geometric_field(
        photo, np.ones((360, 360), np.float32), Lattice(60.0 * cells, cells, np.zeros(25, int))
    )
    picture = RectifiedTexture(photo, geometry, np.zeros_like(geometry.confidence)).picture(
        np.zeros_like(photo[:8, :8])
    )
    whole, box = picture.draw(Box(0, 0, *picture.shape[::-1])), Box(31, 17, 50, 41)
    assert np.abs(whole - photo[60:300, 60:300]).mean() < 0.02
    np.testing.assert_allclose(picture.draw(box), whole[box.slices], atol=1e-5)
