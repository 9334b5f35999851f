"""Replace Pattern on what is more than one sheet of cloth: walls, things in front, and lattices with gaps."""

import warnings
import zipfile

import numpy as np
import pytest

from benchmarks.scenes.prints import printed
from tests.pictures import plaid, plain
from textureshop_core import apply, lattice, regularity, replace
from textureshop_core.imaging.colour import to_linear, to_srgb
from textureshop_core.imaging.files import read_picture
from textureshop_core.imaging.resample import dilate_mask, pixel_grid
from textureshop_core.lattices.extent import find_extent
from textureshop_core.lattices.geometric_field import estimate_geometric_field
from textureshop_core.lattices.lattice import Lattice
from textureshop_core.lattices.rigid_light import remove_blotches

GRID = pixel_grid((150, 150))
CHECKS = printed(GRID / 15)
# Where the first release put the fabric, at nine pixels of `staggered_wall`.
RELEASED_PLACEMENT = np.reshape(
    [
        -26.0,
        -23.6,
        62.2,
        -41.5,
        200.3,
        -69.2,
        -25.2,
        62.2,
        64.3,
        64.6,
        201.8,
        65.5,
        -23.8,
        148.4,
        64.8,
        168.5,
        203.6,
        199.6,
    ],
    (9, 2),
)


def regular(columns=10, detected=True):
    points = [{"x": 15 * i, "y": 15 * j, "i": i, "j": j} for i in range(columns) for j in range(10)]
    return {"version": 1, "width": 150, "height": 150, "detected": detected, "points": points}


def with_notes(tool, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return tool(*arguments, **options), " ".join(str(warning.message) for warning in caught)


def staggered_wall():
    """Return a wall in perspective, its true coordinates, and a lattice along the diagonals of its windows."""
    homography = np.array([[1, 0, -75], [0, 1, -75], [-0.004, 0, 1.3]]) / [[24], [18], [1]]
    *position, depth = np.moveaxis(np.dstack([GRID, np.ones((150, 150))]) @ homography.T, 2, 0)
    u, v = position / depth
    windows = (np.abs((u + np.rint(v) / 2 + 0.5) % 1 - 0.5) < 0.3) & (np.abs((v + 0.5) % 1 - 0.5) < 0.3)
    points = []
    for i, j in np.indices((21, 21)).reshape(2, -1).T - 10:
        x, y, w = np.linalg.solve(homography, ((i - j) / 2, i + j, 1))
        if w > 0 and 0 < x / w < 150 and 0 < y / w < 150:
            points.append({"x": x / w, "y": y / w, "i": int(i), "j": int(j)})
    sky = np.where(np.hypot(u, v)[..., None] < 0.5, 0.5, 0.1)
    return (
        to_srgb(np.where(windows[..., None], sky, (0.5, 0.5, 0.5))),
        np.dstack([u, v]),
        {"version": 1, "points": points},
    )


def test_a_wall_gets_a_homography_along_its_lines_and_no_reflection_as_light(tmp_path):
    photo, truth, marks = staggered_wall()
    replace(photo, plaid(), lattice=marks | {"detected": True}, save_map=tmp_path / "map.npz")
    stored = np.load(tmp_path / "map.npz")
    terms, uv = np.dstack([truth, np.ones((150, 150))]).reshape(-1, 3), stored["uv"].reshape(-1, 2)
    fit = np.linalg.lstsq(terms, uv)[0]
    assert np.abs(terms @ fit - uv).max() < 0.1 and max(abs(fit[0, 1]), abs(fit[1, 0])) < 0.04 * min(np.diag(fit))
    assert np.ptp(np.log(stored["shading"])) < 0.2


def test_a_lattice_of_the_first_release_keeps_its_placement(tmp_path):
    photo, _, marks = staggered_wall()
    replace(photo, plaid(), lattice=marks, save_map=tmp_path / "map.npz")
    placed = np.load(tmp_path / "map.npz")["uv"][20::55, 20::55].reshape(-1, 2)
    np.testing.assert_allclose(placed, RELEASED_PLACEMENT, atol=0.5)


def test_what_hides_the_pattern_stays_unless_it_is_to_be_covered():
    hand = np.linalg.norm((GRID - (90, 70)) / (1, 1.6), axis=2) < 17
    photo = to_srgb(np.where(hand[..., None], (0.05, 0.7, 0.05), CHECKS))
    kept, notes = with_notes(replace, photo, plain(0.5), lattice=regular())
    assert np.abs(kept - photo)[dilate_mask(hand, -3)].max() < 0.01 and "left alone" in notes
    assert np.ptp(kept[~dilate_mask(hand, 4)], axis=1).max() < 0.03
    assert np.ptp(replace(photo, plain(0.5), lattice=regular(), keep_occluders=False), axis=2).max() < 0.03


def test_with_no_selection_a_blank_backdrop_stays():
    photo = to_srgb(np.where(GRID[..., :1] < 105, CHECKS, 0.15 * CHECKS.min((0, 1))))
    result, _ = with_notes(replace, photo, plain(0.3), lattice=regular(columns=7))
    assert np.abs(result - photo)[:, 115:].max() < 0.01 and np.abs(result[:, :90] - 0.3).max() < 0.06


def test_a_board_on_a_ground_of_its_own_colour_is_covered_only_as_far_as_its_squares():
    board = (np.abs(GRID - 75) < 45).all(2)
    photo = to_srgb(np.where(board[..., None], printed(GRID / 15, "chess").mean(2, keepdims=True), 0.66) * np.ones(3))
    marks = regular()
    marks["points"] = [point for point in marks["points"] if min(point["i"], point["j"]) > 1]
    marks["points"] = [point for point in marks["points"] if max(point["i"], point["j"]) < 9]
    result, notes = with_notes(replace, photo, plain(0.3), lattice=marks)
    assert np.abs(result - photo)[~dilate_mask(board, 8)].max() < 0.01 and "left alone" in notes
    assert np.abs(result[dilate_mask(board, -5)] - 0.3).max() < 0.06


@pytest.mark.parametrize("hindrance", ["glare", "the edge of a card"])
def test_a_boards_outline_holds_its_faint_squares_and_nothing_beyond_its_margin(hindrance):
    board = (np.abs(GRID - 74.5) < 50).all(2)
    grey = np.where(board & ((GRID - 25) // 10).sum(2).astype(int) % 2 == 1, 0.03, 0.7)
    if hindrance == "glare":
        grey[:45, :45] = grey[:45, :45].clip(0.35)
    else:
        grey[(np.abs(GRID - 74.5) > 61).any(2)] = 0.03
    cells = np.argwhere(np.ones((5, 5)))
    found = find_extent(
        np.dstack([grey] * 3), np.ones((150, 150)), Lattice(35.0 + 20 * cells, cells, np.zeros(25, int))
    )
    assert found[board].min() > 0.9 and not found[~dilate_mask(board, 8)].any()


def test_a_rigid_surface_loses_its_blotches_and_keeps_a_cast_shadow():
    cells = np.argwhere(np.ones((10, 10)))
    geometry = estimate_geometric_field(CHECKS, np.ones((150, 150)), Lattice(15.0 * cells, cells, np.zeros(100, int)))
    slope, shadow = -0.004 * GRID[..., 0], -1.0 * (GRID[..., 1] > 75)
    blotches = 0.1 * np.sin(GRID / 3).prod(2)
    assert (remove_blotches(slope + blotches, geometry) - slope).std() < 0.015
    assert np.abs(remove_blotches(slope + shadow, geometry) - slope - shadow)[70:82].max() < 0.1


def test_a_lattice_with_a_wide_gap_gives_a_note_and_the_overlay_shows_the_gap(tmp_path):
    _, notes = with_notes(
        lattice, to_srgb(CHECKS), lattice=regular(4, detected=False), save_overlay=tmp_path / "gap.png"
    )
    redness = (read_picture(tmp_path / "gap.png").raw()[..., :3] - to_srgb(CHECKS)) @ (1, -1, 0)
    assert "unsure" in notes and redness[:, 70:].min() > 0.05 and abs(redness[7, 7]) < 0.01
    assert not with_notes(lattice, to_srgb(CHECKS), lattice=regular(detected=False))[1]


def test_a_negative_gain_warps_the_other_way(tmp_path):
    photo, fields = to_srgb(printed(GRID / 15 + 0.12 * np.sin(GRID[..., ::-1] / 9))), []
    for gain in (0.5, -0.5):
        regularity(
            photo,
            lattice=regular(detected=False),
            size=60,
            geometry=gain,
            color=gain,
            save_field=tmp_path / "field.png",
        )
        fields.append(read_picture(tmp_path / "field.png").raw()[..., :3])
    # Opposite hues of one saturation add up to grey.
    assert np.ptp(fields[0], axis=2).mean() > 0.03 and np.ptp(fields[0] + fields[1], axis=2).mean() < 0.01


def test_a_wall_that_carries_on_beyond_its_lattice_gives_no_note_and_one_that_ends_does():
    options = {"lattice": regular(4), "keep_occluders": False}
    assert not with_notes(replace, to_srgb(CHECKS), plaid(), **options)[1]
    bushes = np.random.default_rng(0).random((150, 150, 3))
    ends = np.where(GRID[..., :1] < 55, to_srgb(CHECKS), bushes)
    assert "unsure" in with_notes(replace, ends, plaid(), **options)[1]


def test_regularity_says_when_no_tile_is_like_another():
    noise = np.random.default_rng(0).random((150, 150, 3))
    assert "whole repeat" in with_notes(regularity, noise, lattice=regular(detected=False), size=40)[1]
    assert not with_notes(regularity, to_srgb(CHECKS), lattice=regular(detected=False), size=40)[1]


def test_a_label_on_a_wall_is_not_shadow_and_gives_a_note():
    label = (np.abs(GRID - (85, 60)) < (50, 34)).all(2)
    photo = to_srgb(np.where(label[..., None], 0.3 * CHECKS.mean((0, 1)), CHECKS))
    result, notes = with_notes(replace, photo, plain(0.5), lattice=regular(), keep_occluders=False)
    assert np.ptp(result) < 0.05 and "label" in notes


def test_a_binding_of_another_colour_stays_without_scraps_of_the_old_pattern():
    selected = GRID[..., 1] > 10
    binding = GRID[..., 1] < 27 + 4 * np.sin(GRID[..., 0] / 20)
    photo = to_srgb(np.where(binding[..., None], (0.05, 0.7, 0.05), CHECKS))
    selected &= (np.abs(GRID - (0, 150)).sum(2) > 50) | binding
    marks = regular()
    marks["points"] = [point for point in marks["points"] if point["j"] > 2]
    result, _ = with_notes(replace, photo, plain(0.5), mask=selected, lattice=marks)
    assert np.abs(result - photo)[dilate_mask(binding, -2)].max() < 0.02
    assert np.ptp(result[dilate_mask(selected & ~binding, -2)], axis=1).max() < 0.03


CHESS = np.where((GRID // 15).sum(2) % 2 == 1, 0.04, 0.8)
CHESS_LATTICE = regular() | {"points": [{"x": 30 * i, "y": 30 * j, "i": i, "j": j} for i in range(5) for j in range(5)]}


def on_chess(grey, **options):
    photo = to_srgb(np.dstack([grey] * 3))
    return photo, with_notes(replace, photo, plain(0.3), lattice=CHESS_LATTICE, keep_occluders=False, **options)[0]


def test_glare_is_added_to_the_new_fabric_and_a_saved_map_holds_it(tmp_path):
    glare = 0.3 * np.exp(-(np.linalg.norm(GRID - (45, 45), axis=2) ** 2) / 800)
    photo, result = on_chess(0.8 * CHESS + glare, save_map=tmp_path / "map.npz", save_layers=tmp_path / "a.ora")
    assert b'name="Glare"' in zipfile.ZipFile(tmp_path / "a.ora").read("stack.xml")
    added = to_linear(result[..., 0]) - to_linear(result[130, 130, 0])
    assert np.abs(added - glare).max() < 0.07 and np.load(tmp_path / "map.npz")["version"] == 2
    np.testing.assert_allclose(apply(photo, tmp_path / "map.npz", plain(0.3)), result, atol=1e-4)


def test_a_dim_photo_of_a_print_gives_a_dim_fabric_and_a_map_of_the_first_version(tmp_path):
    bright, dim = (to_linear(on_chess(level * CHESS, save_map=tmp_path / "map.npz")[1]).mean() for level in (1, 0.55))
    assert dim / bright == pytest.approx(0.55, abs=0.05) and np.load(tmp_path / "map.npz")["version"] == 1


def test_the_edge_of_a_cast_shadow_is_not_glare(tmp_path):
    on_chess(CHESS * np.where(GRID.sum(2) > 160, 0.25, 1), save_map=tmp_path / "map.npz")
    assert "glare" not in np.load(tmp_path / "map.npz")
