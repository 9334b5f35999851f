import cv2
import numpy as np
import pytest

from benchmarks.scenes.prints import printed
from tests.pictures import draped, mottled, photograph
from textureshop_core.imaging.colour import to_linear
from textureshop_core.imaging.resample import dilate_mask, pixel_grid
from textureshop_core.lattices.detection import detect_lattice

GRID, ALL = pixel_grid((260, 300)), np.ones((260, 300), np.float32)


def true_coordinates(lattice, coordinates):
    return cv2.remap(
        coordinates.astype(np.float32),
        lattice.points[None].astype(np.float32),
        None,
        cv2.INTER_LINEAR,
        borderMode=cv2.BORDER_REPLICATE,
    )[0]


def position_errors(lattice, coordinates):
    """Return how far each point is from its place, in tiles, given the best change of basis and origin."""
    terms, truth = np.column_stack([lattice.cells, np.ones(len(lattice.cells))]), true_coordinates(lattice, coordinates)
    fit = np.linalg.lstsq(terms, truth)[0]
    return np.linalg.norm(terms @ fit - truth, axis=1), abs(np.linalg.det(fit[:2]))


@pytest.mark.parametrize("kind", ["checks", "dots"])
def test_a_lattice_is_found_through_folds_and_shadow(kind):
    view, shading = draped("covering", side=400)
    coordinates = view.uv / 30
    lattice = detect_lattice(shading[..., None] * printed(coordinates, kind), view.mask.astype(np.float32))
    truth = true_coordinates(lattice, coordinates)
    steps = np.concatenate([truth[b] - truth[a] - step for step in ((1, 0), (0, 1)) for a, b in [lattice.links(step)]])
    assert (np.abs(steps).max(1) < 0.2).mean() > 0.85 and np.median(np.abs(steps)) < 0.04
    assert len(lattice.points) > 0.85 * len(np.unique(np.floor(coordinates[dilate_mask(view.mask, -12)]), axis=0))


def test_a_chessboard_in_perspective_gets_points_on_its_corners():
    coordinates = (GRID - (150, 0)) / (22 + 0.16 * GRID[..., 1:]) * (1, 1.5)
    lattice = detect_lattice(printed(coordinates, "chess"), ALL)
    corners = 2 * true_coordinates(lattice, coordinates)
    assert position_errors(lattice, coordinates)[1] == pytest.approx(0.5, abs=0.03)
    assert np.quantile(np.linalg.norm(corners - np.rint(corners), axis=1), 0.9) < 0.05


def test_a_turned_sleeve_is_a_piece_of_its_own_and_a_hole_is_gone_round():
    sleeve = GRID[..., 0] > 190
    coordinates = np.where(sleeve[..., None], GRID @ np.array([[0.87, 0.5], [-0.5, 0.87]]), GRID) / 20
    mask = (np.abs(GRID[..., 0] - 190) > 14) & (np.linalg.norm(GRID - (90, 130), axis=2) > 35)
    pieces = detect_lattice(printed(coordinates) * mask[..., None], mask.astype(np.float32)).split()
    assert [piece.points[:, 0].mean() > 190 for piece in pieces] == [False, True] and len(pieces[0].points) > 80
    whole_window = np.pad(
        dilate_mask(np.pad(mask, 1), -13)[1:-1, 1:-1], 20
    )  # at an edge, half a tile is all there is to match
    for piece in pieces:
        x, y = np.rint(piece.points).astype(int).T + 20
        assert position_errors(piece.subset(whole_window[y, x]), coordinates)[0].max() < 0.05


def test_a_tile_squeezed_into_a_crease_is_counted():
    coordinates = np.dstack([GRID[..., 0] / 30 + np.tanh((GRID[..., 0] - 150) / 7) / 2, GRID[..., 1] / 30])
    errors, tiles = position_errors(detect_lattice(printed(coordinates, "dots"), ALL), coordinates)
    assert tiles == pytest.approx(1, abs=0.03) and np.quantile(errors, 0.8) < 0.1


def test_wavy_stripes_are_followed_across_and_measured_along():
    coordinates = np.dstack([(GRID[..., 0] + 10 * np.sin(GRID[..., 1] / 40)) / 18, GRID[..., 1] / 18])
    lattice = detect_lattice(printed(coordinates, "stripes"), ALL)
    assert lattice.stripes and np.std(true_coordinates(lattice, coordinates)[:, 0] - lattice.cells[:, 0]) < 0.06
    assert np.hypot(*lattice.mean_basis()) == pytest.approx([18, 18], rel=0.08)


def test_a_striped_sleeve_keeps_its_points_where_it_has_the_bodys_numbers():
    x, y = np.moveaxis(GRID, 2, 0)
    coordinates = np.dstack([x - np.where(x > 190, 0.4 * (y - 50).clip(0), 0), y]) / 12
    mask = (y < 50) | (np.abs(x - 190) > 8)
    lattice = detect_lattice(printed(coordinates, "stripes") * mask[..., None], mask.astype(np.float32))
    for piece in lattice.split():
        assert len(np.unique(piece.cells, axis=0)) == len(piece.cells)
        assert all(
            np.hypot(*(piece.points[b] - piece.points[a]).T).max(initial=0) < 24
            for a, b in map(piece.links, ((1, 0), (0, 1)))
        )
    assert ((lattice.points > (200, 130)).all(1)).sum() > 0.75 * 100 * 130 / 12**2


@pytest.mark.parametrize("gained", [(5.5, 0.5), (0.5, 6.5), (4.5, 4.5)])
def test_growth_that_comes_round_out_of_step_does_not_cover_the_cloth_twice(gained):
    x, y = np.moveaxis(GRID - (150, 130), 2, 0)
    coordinates = GRID / 12 + np.arctan2(y, x)[..., None] / (2 * np.pi) * gained
    ring = np.abs(np.hypot(x, y) - 100) < 25
    photo = printed(coordinates, "dots") * printed(coordinates + 0.5, "dots")
    start = np.array([[240.0, 130], [252, 130], [240, 142]])
    points = detect_lattice(photo, ring.astype(np.float32), start).split()[0].points
    gaps = np.sort(np.linalg.norm(points[:, None] - points, axis=2), 1)[:, 1]
    assert len(points) > 150 and (gaps < 9.2).mean() < 0.15


def test_three_points_start_a_lattice_on_them():
    start = np.array([(100.0, 100), (125, 100), (100, 125)])
    lattice = detect_lattice(printed(GRID / 25, "dots"), ALL, start)
    assert len(lattice.points) > 80 and np.median(np.abs(lattice.points - start[0] - 25 * lattice.cells)) < 1


@pytest.mark.parametrize("kind", ["cloth", "mottled", "flat"])
def test_nothing_is_found_where_nothing_repeats(kind):
    view, shading = draped()
    photo = {
        "cloth": photograph(shading, view.mask),
        "mottled": mottled(256, grain=4),
        "flat": np.full((256, 256, 3), 0.5),
    }[kind]
    assert detect_lattice(to_linear(photo), view.mask.astype(np.float32)) is None


def test_a_curtains_few_folds_are_not_stripes():
    folds = 0.5 + 0.3 * np.sin(GRID[..., :1] / 15 + np.sin(GRID[..., :1] / 70))
    assert detect_lattice(folds * np.float32([0.6, 0.5, 0.4]), ALL) is None
