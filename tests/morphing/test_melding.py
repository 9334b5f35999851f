from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.ghosting import ghosting, sparsity, veil
from tests.pictures import rgba
from tests.walls import clouds, join_ratio, wall
from textureshop_core import morph
from textureshop_core.imaging.resample import blur, pixel_grid
from textureshop_core.morphing import source
from textureshop_core.morphing.bands import find_band_field
from textureshop_core.morphing.cells import find_cells
from textureshop_core.morphing.extension import Extension
from textureshop_core.morphing.fields import Warps, unit_grid
from textureshop_core.morphing.palette import Palette, Recolouring
from textureshop_core.morphing.relief import is_muddled
from textureshop_core.morphing.seams import find_transition, measure_agreement
from textureshop_core.morphing.slopes import match_slopes, slope_quantiles
from textureshop_core.morphing.source import Source
from textureshop_core.morphing.traits import measure_traits


def dots(side=128, period=16, radius=4.5):
    distance = np.hypot(*np.moveaxis(pixel_grid((side, side)) % period - (period - 1) / 2, 2, 0))
    return np.dstack([0.1 + 0.8 * (radius + 0.5 - distance).clip(0, 1)] * 3).astype(np.float32)


def blots(seed, side=128):
    return 0.1 + 0.8 * ((clouds(side, seed, 3.0)[..., :1] - 0.57) * 25).clip(0, 1).repeat(3, 2)


def test_unrelated_prints_give_a_tile_without_ghosts():
    a, b = blots(1), blots(2)
    frame, faded = morph(a, b), (a + b) / 2
    half_tones = [np.mean(np.abs(each - 0.5) < 0.15) for each in (a, frame, faded)]
    assert half_tones[1] < 2 * half_tones[0] < 0.5 * half_tones[2]
    assert ghosting(frame, a, b) < 0.6 * ghosting(faded, a, b)
    assert veil(frame, a, b) < 0.05 < 0.25 < veil(faded, a, b)
    assert join_ratio(frame) < 1.1


def test_dots_shrink_on_a_plain_ground_and_stay_bright():
    frames = morph(dots(), np.full((128, 128, 3), 0.1), frames=5, method="meld")[..., 0]
    areas = (frames > 0.3).mean((1, 2))
    assert (np.diff(areas) < 0).all() and 0.3 < areas[2] / areas[0] < 0.7
    assert frames[2].max() > 0.7  # a cross-fade has 0.5


def test_each_pixel_changes_once_and_the_shares_follow_the_weight():
    start, end = np.moveaxis(find_transition(*(rgba(clouds(96, seed)) for seed in (1, 2)), 12), 2, 0)
    assert (start <= end).all()
    for weight in (0.25, 0.5, 0.75):
        assert np.mean((start + end) / 2 < weight) == pytest.approx(weight, abs=0.1)
        assert np.mean((start < weight) & (weight < end)) < 0.35


def cobbles(seed, side=128, joint=0.1):
    """Return a periodic Voronoi pavement with joints of this grey, and each pixel's stone."""
    grid = np.stack(np.meshgrid(*[np.arange(6) * side / 6] * 2), 2).reshape(-1, 2)
    sites = grid + np.random.default_rng(seed).uniform(-5, 5, grid.shape) + 10 * seed
    offsets = (pixel_grid((side, side))[:, :, None] - sites + side / 2) % side - side / 2
    distances = np.linalg.norm(offsets, axis=3)
    stones, distances = distances.argmin(2), np.sort(distances)
    stone = (distances[..., 1] - distances[..., 0] - 1.5).clip(0, 1.5)[..., None] / 1.5
    return rgba(np.float32(joint + stone * (0.5 - joint)).repeat(3, 2)), stones


@pytest.mark.parametrize("joint", [0.1, 0.9])
def test_each_stone_is_a_cell_whether_its_joints_are_dark_or_light(joint):
    picture, stones = cobbles(1, joint=joint)
    cells = find_cells(picture)
    labels = cells.enlarged(picture.shape)
    assert labels.max() + 1 == pytest.approx(36, abs=3) and cells.is_mortared == (joint > 0.5)
    assert sum(np.bincount(labels[stones == n]).max() for n in range(36)) > 0.88 * stones.size
    assert cells.clarity > 1.3 * find_cells(rgba(clouds())).clarity


STILL = {"edges": "fixed", "method": "meld", "flexibility": 0}


def likeness(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


@pytest.mark.parametrize("step", [1, -1])
def test_stones_rise_steadily_and_all_over_the_frame_in_either_order(step):
    stones, ground = cobbles(1)[0][..., :3], clouds(128, 2, 3.0)
    frames = morph(*(ground, stones)[::step], frames=9, **STILL)[::step]
    assert np.allclose(frames[[0, -1]], [ground, stones], atol=1e-5)
    steps = np.diff([likeness(frame, stones) for frame in frames])
    assert steps.min() > -0.01 and steps.max() < 0.4
    for frame in frames[3:6]:
        parts = [each[..., 0].reshape(2, 64, 2, 64).swapaxes(1, 2).reshape(4, -1) for each in (frame, stones)]
        assert np.ptp([likeness(*pair) for pair in zip(*parts, strict=True)]) < 0.2


def test_joints_open_as_dark_hairlines_and_widen():
    stones = cobbles(1)[0][..., :3]
    grain = np.random.default_rng(0).uniform(0.3, 0.7, (32, 32, 1)).repeat(3, 2).repeat(4, 0).repeat(4, 1)
    darks = morph(grain, stones, frames=5, **STILL)[..., 0] < 0.22
    assert (np.diff(darks[:4].mean((1, 2))) > 0.005).all()
    assert (stones[..., 0][darks[2]] < 0.35).mean() > 0.9


@pytest.mark.parametrize("count", [2, 3])
def test_a_small_change_of_weight_changes_the_picture_little(count):
    pictures = [cobbles(1)[0][..., :3], clouds(128, 2, 3.0), blots(3)][:count]
    first, second = (morph(*pictures, weights=(share, *[1] * (count - 1))) for share in (1, 1.02))
    assert 0 < np.abs(first - second).mean() < 0.005
    assert join_ratio(first) < 1.15


def test_painted_weights_leave_each_texture_as_it_is_where_it_has_them_all():
    stones, ground = cobbles(1)[0][..., :3], clouds(128, 2, 3.0)
    frame = morph(ground, stones, weight_maps=[np.tile(np.linspace(-1, 2, 128).clip(0, 1), (128, 1))], **STILL)
    assert np.allclose(frame[:, :32], ground[:, :32], atol=2e-3) and np.allclose(
        frame[:, 96:], stones[:, 96:], atol=2e-3
    )


def grouted(side=128):
    """Return grainy tiles with thin dark grout, and where the grout is."""
    grout = (pixel_grid((side, side)) % 16 < 2).any(2)
    grain = np.random.default_rng(0).normal(0, 0.02, (side, side))
    return np.float32(np.dstack([0.55 - 0.25 * grout + grain] * 3)), grout


def test_the_skins_joints_close_as_the_stones_rise_and_its_grain_stays():
    stones, (tiles, grout) = cobbles(1)[0][..., :3], grouted()
    faces = blur(stones[..., 0], 1.5) > 0.49
    frames = morph(tiles, stones, frames=9, sharpness=0, **STILL)[..., 0]
    darks = [(frame[faces] < np.median(frame[faces]) - 0.08).mean() for frame in frames]
    assert darks[1] > 0.7 * grout.mean() and darks[5] < 0.1 * grout.mean() and not any(darks[6:])
    assert (frames[4] - blur(frames[4], 1))[faces].std() > 0.005


def test_a_texture_without_weight_leaves_no_trace_of_its_healing():
    stones, ground = cobbles(1)[0][..., :3], clouds(128, 2, 3.0)
    tiles = grouted()[0]
    first, second = (morph(stones, each, ground, weights=(1, 0, 1), **STILL) for each in (tiles, np.roll(tiles, 7, 0)))
    assert np.abs(first - second).mean() < 0.002


def test_a_prints_folds_fade_evenly_across_the_cut_pieces():
    fold = np.float32(1 - 0.15 * (np.abs(np.arange(128) - 64) < 6))[:, None]
    spots = [blur(np.random.default_rng(seed).random((128, 128), np.float32), 2) > 0.55 for seed in (0, 1)]
    flat, folded = (np.float32(np.dstack([0.8 - 0.6 * each] * 3)) for each in spots)
    frame = morph(flat, folded * fold, sharpness=0, **STILL)[..., 0]
    bare = blur(np.float32(spots[0] | spots[1]), 1) < 0.02
    shades = frame[:, 62:67][bare[:, 62:67]] / np.median(frame[bare])
    assert 0.89 < np.quantile(shades, 0.1) <= np.quantile(shades, 0.9) < 0.97


def test_a_check_veils_a_bold_texture_and_not_a_faint_one():
    bands = np.float32(pixel_grid((128, 128)) % 32 < 16).sum(2)
    check, rock = measure_traits(rgba(np.dstack([0.2 + 0.25 * bands] * 3))), measure_traits(rgba(clouds()))
    check = replace(check, flatness=0.5)  # woven, not printed
    assert check.veils(replace(rock, contrast=0.7 * check.contrast))
    assert not check.veils(replace(rock, contrast=0.2 * check.contrast)) and not check.veils(check)


def test_clear_joints_of_opposite_tones_are_a_muddle_and_of_one_tone_are_not():
    joints = np.float32((pixel_grid((128, 128)) % 32 < 3).any(2))
    light, dark = (rgba(np.dstack([each] * 3)) for each in (joints, 1 - joints))
    traits = replace(measure_traits(dark), regularity=0, directions=np.ones(180))
    assert is_muddled(find_cells(light), find_cells(dark), traits, traits)
    assert not is_muddled(find_cells(dark), find_cells(dark), traits, traits)


def test_a_translucent_texture_is_melded_as_an_opaque_one_is():
    stones, ground = cobbles(1)[0], rgba(clouds(128, 2, 3.0))
    opaque, veiled = (
        morph(*(each * np.float32([1, 1, 1, alpha]) for each in (stones, ground)), **STILL) for alpha in (1, 0.9)
    )
    assert np.allclose(veiled[..., 3], 0.9, atol=1e-3) and likeness(veiled[..., :3], opaque[..., :3]) > 0.9995


def test_bold_lines_across_cells_get_a_note():
    stripes = 0.45 + 0.2 * np.sin(pixel_grid((128, 128)).sum(2, keepdims=True) * np.pi / 8).repeat(3, 2)
    with pytest.warns(UserWarning, match="Bold lines"):
        morph(cobbles(1)[0][..., :3], stripes, **STILL)


def test_an_even_mix_of_two_plaids_has_the_weft_of_one_and_the_warp_of_the_other():
    threads = np.random.default_rng(0).choice([0.0, 1.0], (2, 2, 64)).repeat(2, 2)
    bold, faint = (
        np.dstack([0.2 + gain * np.add.outer(*each)] * 3) for gain, each in zip((0.3, 0.25), threads, strict=True)
    )
    frame = morph(bold, faint, **STILL)
    assert likeness(frame.mean((1, 2)), threads[0, 0]) > 0.85 and likeness(frame.mean((0, 2)), threads[1, 1]) > 0.85


def test_shapes_sink_evenly_into_a_fine_grain():
    stones = cobbles(1)[0][..., :3]
    grain = np.random.default_rng(0).uniform(0.05, 0.85, (128, 128, 1)).repeat(3, 2)
    frame = morph(stones, grain, edges="fixed", method="meld", flexibility=0)
    parts = [blur(each[..., 0], 1.5).reshape(4, 32, 4, 32).swapaxes(1, 2).reshape(16, -1) for each in (frame, stones)]
    assert min(np.corrcoef(*pair)[0, 1] for pair in zip(*parts, strict=True)) > 0.7


def test_scattered_positions_are_read_in_groups(monkeypatch):
    picture, positions = rgba(clouds(96)), pixel_grid((12, 12))
    positions[:, 6:] += 70
    whole = Source(picture, (96, 96), True, None).sample(positions)
    monkeypatch.setattr(source, "KEPT_PIXELS", 0)
    monkeypatch.setattr(source, "MIN_GROUP_PIXELS", 0)
    read, boxes = source.read_part, []
    monkeypatch.setattr(source, "read_part", lambda values, box: boxes.append(box) or read(values, box))
    assert np.allclose(Source(picture, (96, 96), True, None, picture).sample(positions), whole, atol=1e-5)
    assert max(box.width for box in boxes) < 20


def test_matching_slopes_calms_a_double_exposure_and_leaves_an_opaque_picture():
    a, b = (blots(seed, 64) for seed in (1, 2))
    mix, wanted = 0.7 * a + 0.3 * b, slope_quantiles(a[..., 0])
    calmed = mix + match_slopes(mix[..., 0], wanted, wrap=True)[..., None]
    assert abs(sparsity(calmed) - sparsity(a)) < 0.6 * abs(sparsity(mix) - sparsity(a))
    assert np.abs(match_slopes(a[..., 0], wanted, wrap=False)).mean() < 0.01


def test_textures_that_agree_are_averaged():
    assert np.allclose(measure_agreement(rgba(clouds(64)), rgba(clouds(64))), 1, atol=1e-5)
    assert measure_agreement(*(rgba(clouds(96, seed)) for seed in (1, 2))).mean() < 0.1


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_a_recoloured_texture_takes_the_mean_colour_of_the_other(seed):
    tints = np.random.default_rng(seed).uniform(0.5, 1, (2, 3)).astype(np.float32)
    a, b = (rgba(clouds(48, seed + n) * tint) for n, tint in enumerate(tints))
    assert np.abs(Recolouring(Palette.of(a), Palette.of(a)).change(a)).max() < 1e-3
    recoloured = a + Recolouring(Palette.of(a), Palette.of(b)).change(a)
    assert np.allclose(recoloured.mean((0, 1)), b.mean((0, 1)), atol=0.01)


def test_size_and_direction_are_measured():
    whole, angle = wall(384, 24, 8), 20
    turned = cv2.warpAffine(whole, cv2.getRotationMatrix2D((192, 192), -angle, 1), (384, 384))
    level, tilted = (measure_traits(rgba(each[64:-64, 64:-64])) for each in (whole, turned))
    assert np.degrees(level.turn_to(tilted)) == pytest.approx(angle, abs=2)
    fine, coarse = (measure_traits(rgba(dots(256, period, period / 4))) for period in (16, 32))
    assert coarse.period / fine.period == pytest.approx(2, rel=0.15)
    assert level.is_ruled and not measure_traits(rgba(clouds())).is_ruled


def test_bands_are_matched_without_bending_a_line():
    profile, rows = clouds(128, grain=1.5)[:, 0, 0], np.arange(128)
    truth = 4 * np.sin(2 * np.pi * rows / 128)
    first, second = (
        np.tile(each[:, None, None], (1, 64, 2)).astype(np.float32)
        for each in (np.interp(rows + truth, rows, profile, period=128), profile)
    )
    field = find_band_field(first, second)
    assert np.ptp(field[..., 1], 1).max() == 0 and np.abs(field[:, 0, 1] - truth).mean() < 0.4


def test_a_turning_texture_keeps_its_size_on_the_way():
    angle, offsets = np.radians(45), unit_grid((96, 96)) * 1.5 - 0.75
    field = (
        cv2.transform(offsets, np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])) - offsets
    )

    def scale(curved):
        sources = Warps(np.array([0 * field, field]), "open", curved=curved).sources(np.float32([0.5, 0.5]), (33, 33))
        return np.hypot(*(sources[0, 16, 24] + (8 / 33, 0))) / (8 / 33)

    assert scale(curved=True) == pytest.approx(1, abs=0.025) and scale(curved=False) > 1.07


def test_any_part_of_a_margin_is_read_as_it_is_in_the_whole():
    picture = rgba(clouds(96)[:64, :80])
    source = Source(picture, (64, 80), False, Extension(picture))
    positions = pixel_grid((96, 120)) - np.float32([20, 16])
    assert np.allclose(source.sample(positions[:30, 90:]), source.sample(positions)[:30, 90:], atol=1e-5)


def test_a_picture_that_only_takes_the_shape_of_a_soft_one_stays_sharp():
    """Equation 3 with the shape weights, as in the paper, would give it the soft one's histograms."""
    sharp = wall()
    result = morph(blur(sharp, 1.5), sharp, weights=(1, 0), color_weights=(0, 1), method="average", flexibility=0)
    assert np.abs(result - sharp).mean() < 0.002
