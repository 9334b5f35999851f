"""Patterns that leave few whole tiles in view: on deep folds, and on sleeves."""

import numpy as np
import pytest

from benchmarks.scenes.prints import printed
from textureshop_core.imaging.resample import blur, interpolate_at, pixel_grid
from textureshop_core.lattices import dense_matching, single_tile
from textureshop_core.lattices.detection import detect_lattice
from textureshop_core.lattices.folded_field import trace_folded_pattern

GRID, ALL = pixel_grid((120, 120)), np.ones((120, 120), np.float32)
X, Y = np.moveaxis(GRID, 2, 0)
ACROSS = (X + 0.15 * Y) / 42
LIGHT = 0.5 - 0.45 * np.exp(-(((ACROSS - np.rint(ACROSS)) * 25) ** 2))


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(dense_matching, "ROUNDS", 6)
    monkeypatch.setattr(dense_matching, "MAX_NODES", 900)
    monkeypatch.setattr(single_tile, "PLACES", 12)


def dyed(hues):
    return (LIGHT[..., None] * np.exp(np.dstack([hues[..., 0], -hues.sum(2), hues[..., 1]]))).astype(np.float32)


def test_a_check_is_followed_on_each_pleat_and_breaks_between_them():
    pleat = np.floor(ACROSS)
    truth = np.dstack([X, Y + 0.25 * X * (pleat % 2)]) / 28 + pleat[..., None] * (0.4, 0.3)
    folded = trace_folded_pattern(dyed(0.3 * np.tanh(3 * np.sin(2 * np.pi * truth))), ALL)
    in_step = np.exp(2j * np.pi * (folded.places - truth))[folded.matched].mean(0)
    assert folded.matched.mean() > 0.8 and np.abs(in_step).min() > 0.75
    at_points = interpolate_at(truth.astype(np.float32), folded.lattice.points[None].astype(np.float32))[0]
    waves = np.exp(2j * np.pi * at_points)  # all points lie on one corner of the check
    assert np.median(np.abs(np.angle(waves / waves.mean(0)))) < 0.05 * 2 * np.pi
    on_borders = interpolate_at(folded.places, np.concatenate(folded.trace_borders(ALL.shape))[None].astype("f"))[0]
    assert np.abs(on_borders - np.rint(on_borders)).min(1).max() < 0.01


@pytest.mark.parametrize("seed", range(2))
def test_a_print_that_does_not_repeat_has_no_folded_field(seed):
    hues = blur(np.random.default_rng(seed).normal(size=(120, 120, 2)), 4)
    assert trace_folded_pattern(dyed(0.3 * hues / hues.std()), ALL) is None


@pytest.mark.parametrize(("slip", "pieces"), [(0, 1), (0.3, 2)])
def test_a_narrow_sleeve_is_a_piece_of_its_own_if_it_is_out_of_step(slip, pieces):
    grid = pixel_grid((170, 170))
    places = grid / 24 + (grid[..., :1] > 121) * np.array([0, slip])
    lattice = detect_lattice(printed(places), (grid[..., 0] < 152).astype(np.float32))
    assert len(lattice.split()) == pieces and (lattice.points[:, 0] > 128).sum() >= 5
    assert lattice.split()[0].points[:, 0].max() < 128 or not slip
