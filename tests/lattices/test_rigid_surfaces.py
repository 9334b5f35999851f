"""Walls and towers: what is a bend and what is not, the fabric's axes on them, their light, and signs in front."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from benchmarks.scenes.prints import printed
from textureshop_core.imaging.resample import blur, central_differences, dilate_mask, pixel_grid
from textureshop_core.lattices.bays import find_bays
from textureshop_core.lattices.geometric_field import estimate_geometric_field
from textureshop_core.lattices.lattice import Lattice
from textureshop_core.lattices.polygons import redraw_as_polygons
from textureshop_core.lattices.rigid_light import remove_blotches, shade_by_slant
from textureshop_core.lattices.smooth_surface import fit_smooth_surface
from textureshop_core.lattices.wall import square_to_lattice

GRID, ALL = pixel_grid((160, 160)), np.ones((160, 160), np.float32)
X, Y = np.moveaxis(GRID, 2, 0)
CELLS = np.indices((8, 8)).reshape(2, -1).T
SQUARE = Lattice(CELLS * 20.0, CELLS, np.zeros(64, int))


@pytest.fixture(scope="module")
def geometry():
    return estimate_geometric_field(printed(GRID / 20), ALL, SQUARE)


def fitted(geometry, points):
    return fit_smooth_surface(replace(geometry, pieces=[replace(SQUARE, points=points)]), tiles_differ=True)


@pytest.mark.parametrize("seed", range(4))
def test_unevenly_laid_bricks_lie_on_a_plane(geometry, seed):
    assert fitted(geometry, SQUARE.points + np.random.default_rng(seed).normal(0, 1.5, (64, 2))).plane is not None


def test_a_strong_curve_is_followed_and_carries_on_among_large_tiles(geometry):
    def cells_at(x, y):
        return np.dstack([np.log1p(x / 14) / 0.3, (y - 18 * np.sin(x / 40)) / 20])

    x = 14 * np.expm1(0.3 * CELLS[:, 0])
    surface = fitted(geometry, np.column_stack([x, 20 * CELLS[:, 1] + 18 * np.sin(x / 40)]))
    assert surface.plane is None and np.median(np.abs(surface.places - cells_at(X, Y))[:, :100]) < 0.06
    assert central_differences(surface.places)[0][..., 0].min() > 0


@pytest.mark.parametrize("along", [np.eye(2), np.array([[1, 1], [1, -1]])], ids=["rows", "diagonals"])
def test_the_fabric_runs_along_the_patterns_lines(geometry, along):
    image = geometry.working_image
    drawn = replace(geometry, working_image=replace(image, features=printed(GRID / 40 @ along, "chess")))
    basis = np.array([[20.0, 3], [4, 20]])
    squared = square_to_lattice(basis, GRID / 20, drawn)
    assert np.abs(squared @ along).min(0) == pytest.approx(0, abs=1e-6)
    assert np.linalg.det(squared) == pytest.approx(np.linalg.det(basis))


@pytest.mark.parametrize("rise", [0, -0.8, 1.2])
def test_arches_in_a_long_tile_are_bays_and_straight_lines_are_not(geometry, rise):
    places, across = (GRID / (50, 12)).astype(np.float32), (X / 50 - 0.25) % 1 * 2 - 1
    rows = places[..., 1] - rise * (1 - across**2)
    image = replace(geometry.working_image, features=np.dstack([np.sin(2 * np.pi * rows)] * 3))
    long = replace(geometry, working_image=image, pieces=[replace(SQUARE, points=CELLS * (50.0, 12))])
    bays = find_bays(long, places)
    assert (bays is not None) == bool(rise)
    if bays:
        assert (bays.bend(places)[..., 1] - rows).std() < 0.08
        assert bays.log_shading(places)[:, 13].max() < bays.log_shading(places)[:, 37].min() - 0.4


def test_a_column_in_even_light_darkens_as_it_turns_away_and_a_lit_one_is_left_alone():
    flat = np.dstack([90 * np.arcsin((X - 80) / 90), Y])
    shaded = shade_by_slant(0 * ALL, flat, ALL > 0)
    assert shaded[80, 10] < shaded[80, 40] < shaded[80, 80] and shaded[80, 10] < -0.2
    assert np.array_equal(shade_by_slant(-X / 80, flat, ALL > 0), -X / 80)


def test_a_dark_corner_beyond_the_last_tile_is_no_shadow(geometry):
    stain = -1.5 * (np.hypot(X - 160, Y - 160) < 25)
    assert np.ptp(remove_blotches(stain.astype(np.float32), geometry)) < np.ptp(stain) / 4


def test_a_sign_gets_straight_sides_and_a_round_thing_does_not():
    sign = cv2.fillConvexPoly(0 * ALL, np.array([(40, 50), (110, 40), (120, 100), (45, 115)]), 1)
    photo = printed(GRID / 20) * (1 - sign[..., None])
    redrawn = redraw_as_polygons(photo, 1 - np.roll(blur(sign, 2), 1, 1))
    assert redrawn[sign == 0].min() > 0.5  # none of the old pattern is left round it
    assert redrawn[dilate_mask(sign > 0, -2)].max() < 0.5
    assert redraw_as_polygons(photo, np.float32(np.hypot(X - 80, Y - 80) > 30)) is None
