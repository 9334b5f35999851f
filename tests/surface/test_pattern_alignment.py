from dataclasses import replace

import numpy as np
import pytest

import textureshop_core
from benchmarks.scenes.prints import printed
from tests.pictures import draped, photograph, plaid
from textureshop_core.imaging.resample import dilate_mask, pixel_grid
from textureshop_core.shape.line_field import LineField
from textureshop_core.surface.flattening import Flattening, flatten
from textureshop_core.surface.guide import draw_guide, find_panels
from textureshop_core.surface.pattern_alignment import align_to_pattern

SIDE = 260
ALL = np.ones((SIDE, SIDE), bool)
POSITIONS = pixel_grid(ALL.shape) @ np.array([1, 1j], np.complex64)
X, Y = POSITIONS.real / SIDE, POSITIONS.imag / SIDE
IDENTITY = Flattening(POSITIONS, np.ones_like(POSITIONS))
WHOLE = find_panels(ALL)
HALVES = find_panels(ALL, draw_guide([([(130, -9), (130, 300), (300, 300), (300, -9)], True)], ALL.shape))
LEFT, RIGHT = np.s_[5:-5, 5:120], np.s_[5:-5, 140:-5]


def gradient(field):
    dy, dx = np.gradient(field)
    return dx + 1j * dy


def lines_across(normal, confidence=1.0):
    ones = np.ones(ALL.shape, np.float32)
    return LineField((ones * (normal / np.abs(normal)) ** 2).astype(np.complex64), ones * np.float32(confidence), 12.0)


def rows_at(degrees, confidence=1.0):
    return lines_across(1j * np.exp(1j * np.radians(degrees)), confidence)


def degrees_off(field, normal):
    return np.degrees(np.abs(np.angle((gradient(field) * np.conj(normal)) ** 2))) / 2


def areas(position):
    return (gradient(position.real).conj() * gradient(position.imag)).imag


def test_rows_follow_curved_stripes_at_about_the_same_scale():
    normal = gradient(Y - 0.3 * (X - 0.5) ** 2 + 0.01 * np.sin(25 * X))
    position = align_to_pattern(IDENTITY, WHOLE, [lines_across(normal)]).position
    assert degrees_off(position.imag, normal).mean() < 1
    np.testing.assert_allclose(np.quantile(areas(position) ** 0.5, (0.01, 0.99)), 1, atol=0.15)
    assert abs((position - POSITIONS).mean()) < 0.01


def test_upright_stripes_lead_the_columns():
    normal = gradient(X + 0.02 * np.sin(12 * Y))
    assert degrees_off(align_to_pattern(IDENTITY, WHOLE, [lines_across(normal)]).position.real, normal).mean() < 1


def test_a_check_leads_both_in_whichever_order_its_families_come():
    across, down = gradient(X + 0.02 * np.sin(12 * Y)), gradient(Y + 0.02 * np.sin(9 * X))
    mixed = [lines_across(np.where(X < 0.5, a, b)) for a, b in ((across, down), (down, across))]
    position = align_to_pattern(IDENTITY, WHOLE, mixed).position
    assert degrees_off(position.real, across).mean() < 1 and degrees_off(position.imag, down).mean() < 1


def test_diagonal_stripes_leave_the_new_fabric_upright():
    assert np.abs(align_to_pattern(IDENTITY, WHOLE, [rows_at(42)]).position - POSITIONS).max() < 0.5


def test_each_panel_rotates_on_its_own_and_keeps_its_break():
    prior = flatten(np.tile(np.float32([0, 0, 1]), (SIDE, SIDE, 1)), HALVES)
    sleeve = HALVES.labels == HALVES.labels[0, -1]
    aligned = align_to_pattern(prior, HALVES, [rows_at(35 * sleeve)])
    assert np.abs(aligned.position - prior.position)[LEFT].max() < 0.5
    assert degrees_off(aligned.position.real, np.exp(1j * np.radians(35)))[RIGHT].max() < 2
    np.testing.assert_allclose(areas(aligned.position)[RIGHT], 1, atol=0.06)
    np.testing.assert_allclose(np.degrees(np.angle(aligned.turn))[RIGHT], -35, atol=2)


def test_a_panel_with_a_grain_stroke_is_left_alone():
    panels = replace(HALVES, grain=np.where((X > 0.8) & (Y > 0.9), -1, 0).astype(np.complex64))
    position = align_to_pattern(IDENTITY, panels, [rows_at(15)]).position
    np.testing.assert_array_equal(position[RIGHT], POSITIONS[RIGHT])
    assert degrees_off(position.imag, 1j * np.exp(1j * np.radians(15)))[LEFT].mean() < 1


def test_an_occlusion_boundary_keeps_the_fabric_that_it_hides():
    prior = replace(IDENTITY, position=POSITIONS + np.complex64(6j) * (Y > 0.5))
    position = align_to_pattern(prior, WHOLE, [rows_at(10)]).position
    np.testing.assert_allclose(np.abs(np.diff(position, axis=0)).max(0), 7, atol=0.3)
    np.testing.assert_allclose(areas(position)[:125], 1, atol=0.06)


def test_nothing_changes_without_trusted_lines():
    assert align_to_pattern(IDENTITY, WHOLE, []) is IDENTITY
    assert align_to_pattern(IDENTITY, WHOLE, [rows_at(20, confidence=0)]) is IDENTITY


@pytest.mark.parametrize(
    "normal",
    [
        POSITIONS - (130.3 + 130.4j),
        1j * np.exp(1j * np.radians(np.random.default_rng(0).normal(0, 35, (13, 13)).repeat(20, 0).repeat(20, 1))),
        1j * np.exp(1j * np.radians(50 * (X > 0.7))),
    ],
    ids=["rings", "patchwork", "an unmarked seam"],
)
def test_lines_that_no_cloth_could_follow_fold_nothing_over(normal):
    low, high = np.quantile(areas(align_to_pattern(IDENTITY, WHOLE, [lines_across(normal)]).position), (0.002, 0.998))
    assert 0.3 < low <= high < 2.2


def test_retexture_follows_the_old_stripes_unless_it_is_given_normals(tmp_path):
    view, shading = draped(side=400)
    photo = photograph(shading**0.2, view.mask, printed(view.uv[..., ::-1] / 16, "stripes"))
    errors = []
    for given in ({}, {"normals": np.tile(np.float32([0.5, 0.5, 1]), (400, 400, 1)), "normals_format": "y-up"}):
        textureshop_core.retexture(photo, plaid(), mask=view.mask, method="wrap", save_map=tmp_path / "m.npz", **given)
        v = np.load(tmp_path / "m.npz")["uv"][..., 1]
        errors.append(degrees_off(v, gradient(view.uv[..., 1]))[dilate_mask(view.mask, -5)].mean())
    assert errors[0] < 2 and errors[0] < 0.35 * errors[1]
