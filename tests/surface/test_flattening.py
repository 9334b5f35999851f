import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.scenes.errors import placement_error
from tests.pictures import ball, cylinder, draped
from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.resample import pixel_grid
from textureshop_core.shape.occlusion_boundaries import find_occlusion_boundaries
from textureshop_core.surface.chart import Chart
from textureshop_core.surface.flattening import flatten
from textureshop_core.surface.foreshortening import fabric_steps
from textureshop_core.surface.guide import draw_guide, find_panels
from textureshop_core.surface.labels import label_means
from textureshop_core.surface.panel_solver import PanelSolver

FACING = np.tile(np.float32([0, 0, 1]), (100, 100, 1))
ALL = np.ones((100, 100), bool)


def test_steps_have_the_lengths_and_angle_that_they_have_on_the_surface():
    normals, mask = ball(40)
    nx, ny, nz = normals[mask & (normals[..., 2] > 0.1)].T
    right, down = (steps[mask & (normals[..., 2] > 0.1)] for steps in fabric_steps(normals))
    np.testing.assert_allclose(np.abs(right), np.hypot(1, nx / nz), rtol=1e-3)
    np.testing.assert_allclose((right * down.conj()).real, nx * ny / nz**2, rtol=1e-3, atol=1e-4)


def test_a_check_on_a_cylinder_narrows_by_the_cosine_of_its_slant():
    normals, mask = cylinder()
    position = flatten(normals, find_panels(mask)).position
    np.testing.assert_allclose(1 / np.gradient(position[80].real)[12:-12], normals[80, 12:-12, 2], atol=0.01)
    assert np.ptp(position[80, 12:-12].imag) < 0.05


@pytest.mark.parametrize("kind", ["hanging", "lying", "covering"])
def test_true_normals_give_the_true_fabric(kind):
    view, _ = draped(kind)
    position = flatten(view.normals, find_panels(view.mask)).position
    flat_paste = placement_error(pixel_grid(view.mask.shape), view.uv, view.mask)
    assert placement_error(np.dstack([position.real, position.imag]), view.uv, view.mask) < 0.25 * flat_paste


@given(st.integers(0, 999), st.floats(0.3, 1))
def test_each_of_any_number_of_panels_is_integrated_exactly(seed, share):
    random = np.random.default_rng(seed)
    panels = find_panels(random.random((14, 17)) < share)
    field = (random.normal(size=(14, 17, 2)) @ [1, 1j]).astype(np.complex64)
    solver = PanelSolver(panels.labels, *(sewn.astype(np.float32) for sewn in panels.sewn), 1e-8)
    error = solver.solve(np.diff(field, axis=1), np.diff(field, axis=0), np.zeros_like(field), 1e-6) - field
    assert np.abs(error - label_means(error, panels.labels))[panels.labels > 0].max() < 1e-3


def test_islands_are_panels_that_stay_in_place():
    mask = ALL.copy()
    mask[:, 45:55] = False
    panels = find_panels(mask)
    assert panels.labels.max() == 2
    np.testing.assert_allclose(
        flatten(FACING, panels).position[mask], (pixel_grid(mask.shape) @ [1, 1j])[mask], atol=0.02
    )


@pytest.mark.parametrize("degrees", [-60, 25, 80])
def test_grain_turns_its_own_panel_only(degrees):
    along = np.exp(1j * np.radians(90 - degrees))
    ends = [(end.real, end.imag) for end in (78 + 50j - 14 * along, 78 + 50j + 14 * along)]
    guide = draw_guide([([(56, -5), (105, -5), (105, 105), (56, 105)], True), (ends, False)], ALL.shape)
    position = flatten(FACING, find_panels(ALL, guide)).position
    right = np.diff(position, axis=1)
    np.testing.assert_allclose(right[:, :52], 1, atol=0.01)
    # A step along the stroke is a step down the fabric.
    assert np.abs(np.degrees(np.angle(right[:, 60:] * along / 1j))).max() < 4


def test_a_cut_breaks_the_pattern_at_its_middle():
    guide = cv2.line(np.ones((100, 100, 4), np.float32), (60, 0), (60, 99), (1, 0, 0, 1), 3)
    steps = np.abs(np.diff(flatten(FACING, find_panels(ALL, guide)).position[50]) - 1)
    assert np.flatnonzero(steps > 0.1).tolist() in ([59], [60])


def test_the_pattern_jumps_at_an_occlusion_boundary_and_not_at_the_edge_of_a_cast_shadow():
    y = np.indices((200, 200))[0]
    level = np.where(y >= 60, -1.2 * np.exp(-(y - 60) / 8), 0) - 1.0 * (y >= 140)
    inside = np.ones((200, 200), bool)
    lip = np.tile(FACING, (2, 2, 1))
    lip[57:60] = 0, 0.4, 0.92
    position = flatten(lip, find_panels(inside), find_occlusion_boundaries(level, inside, lip)).position
    steps = np.diff(position[:, 100].imag)
    assert np.flatnonzero(steps > 1.3).tolist() == [58, 59, 60] and (steps[58:61] - 1).sum() > 3


def rows_over(level, *, swags=False):
    """Return the fabric's v on a flat garment with this log shading."""
    inside, normals = np.ones(level.shape, bool), np.tile(FACING[:1, :1], (*level.shape, 1))
    occlusions = find_occlusion_boundaries(level.astype(np.float32), inside, normals, body=inside & swags)
    return flatten(normals, find_panels(inside), occlusions).position.imag


@pytest.mark.parametrize("length, least, most", [(200, 2.5, 4.5), (16, 0, 0.2)])
def test_rows_break_at_the_upright_edge_of_a_layer_and_not_at_a_wrinkle(length, least, most):
    y, x = np.indices((200, 200))
    rows = rows_over(np.where((x >= 100) & (np.abs(y - 100) <= length / 2), -0.6 * np.exp(-(x - 100) / 5), 0))
    assert least <= abs(rows[100, 104] - rows[100, 95]) <= most


def test_rows_break_by_one_amount_along_a_thin_hem_whose_lit_side_changes():
    y, x = np.indices((200, 200))
    below = (y - 60 - 0.4 * x) * np.where(x < 100, 1, -1)
    rows = rows_over(np.where(below >= 0, -0.6 * np.exp(-below / 2), 0))
    breaks = [rows[65 + 2 * k // 5, k] - rows[55 + 2 * k // 5, k] - 10 for k in (30, 60, 140, 170)]
    assert min(breaks) > 3


def test_close_pleats_do_not_shear_the_fabric_as_so_many_layers_would():
    x = np.indices((200, 200))[1]
    rows = rows_over(-0.6 * np.exp(-(x % 10) / 3))
    assert abs(rows[100, 180] - rows[100, 20]) < 2


def test_rows_sink_in_a_cowl_and_not_in_folds_that_are_dragged_one_way():
    y, x = np.indices((200, 200))
    cowl, dragged = (0.3 * np.sin(phase / 3) for phase in (y + (x - 100) ** 2 / 150, y + 0.7 * x))
    rows = rows_over(cowl, swags=True)[100]
    assert min(rows[30], rows[170]) - rows[100] > 15
    np.testing.assert_allclose(rows_over(dragged, swags=True), rows_over(dragged), atol=0.5)


def test_upsampling_keeps_slopes_smooth_and_breaks_sharp():
    uv = pixel_grid((20, 20))
    uv[:, 10:] += 50
    large = Chart(uv, np.ones((20, 20), bool)).enlarged((100, 100), Box(0, 0, 100, 100))
    np.testing.assert_allclose(np.diff(large[50, :, 0]), np.where(np.arange(99) == 49, 50.2, 0.2), atol=1e-4)


def test_upsampling_takes_the_stairs_off_a_slanting_break():
    uv = pixel_grid((40, 40))
    uv[uv[..., 1] > 10 + uv[..., 0] / 3] += 500
    large = Chart(uv, np.ones((40, 40), bool)).enlarged((320, 320), Box(0, 0, 320, 320))
    border = (large[:, 40:280, 0] < 250).sum(0)
    assert np.ptp(border - np.arange(240) / 3) < 2


def test_a_drawn_seam_replaces_a_found_one_that_is_near_and_leaves_the_others():
    columns = np.indices(ALL.shape)[1] / ALL.shape[1]
    height, width = ALL.shape
    guide = draw_guide([([(0.3 * width, -9), (0.3 * width, height + 9)], True)], ALL.shape)
    for found_seam in (0.24, 0.36):
        labels = find_panels(ALL, guide, 1 + (columns > found_seam) + (columns > 0.8)).labels
        np.testing.assert_allclose(np.flatnonzero(np.diff(labels[height // 2])), (0.3 * width, 0.8 * width), atol=1.5)
