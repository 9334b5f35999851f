import cv2
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from skimage import data

from benchmarks.scenes.seams import seam_costs
from tests.pictures import cylinder, mottled, plaid, rgba
from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.colour import to_linear
from textureshop_core.imaging.poisson import edges_within
from textureshop_core.imaging.resample import pixel_grid
from textureshop_core.shape.normals import normalise
from textureshop_core.surface.patch_canvas import PatchCanvas
from textureshop_core.surface.patch_search import SwatchSearch
from textureshop_core.surface.patches import lay_patches
from textureshop_core.surface.segmentation import cluster_normals
from textureshop_core.synthesis.seams import GraphCutCanvas


def joined(mask):
    return tuple(links > 0 for links in edges_within(mask))


def patch_coordinates(normals, mask, swatch, degrees=0, seed=0):
    turn = np.full(mask.shape, np.exp(1j * np.radians(degrees)), np.complex64)
    return lay_patches(normals, mask, joined(mask), turn, rgba(swatch), repeats=False, zoom=1, width=28, seed=seed).uv


@given(st.integers(0, 99), st.floats(0, 0.7))
def test_patches_cover_any_mask_and_each_is_in_one_piece(seed, share):
    noise = mottled(48, seed)
    mask = noise[..., 2] >= np.quantile(noise[..., 2], share)
    labels = cluster_normals(normalise(noise - [0.5, 0.5, 0]), mask, joined(mask), 12)
    assert np.array_equal(labels >= 0, mask)
    for label in range(labels.max() + 1):
        assert cv2.connectedComponents((labels == label).astype(np.uint8), connectivity=4)[0] == 2


def test_patches_keep_to_one_side_of_a_crease():
    left, mask = np.indices((90, 90))[1] < 41, np.ones((90, 90), bool)
    normals = normalise(np.dstack([np.where(left, -1.5, 1.5), 0 * left, mask]).astype(np.float32))
    labels = cluster_normals(normals, mask, joined(mask), 16)
    assert not set(labels[left].tolist()) & set(labels[~left].tolist())
    assert 10 < labels.max() < 80


def test_rounding_in_the_normals_does_not_change_the_patches():
    normals, mask = normalise(mottled(96) - [0.5, 0.5, -1]), np.ones((96, 96), bool)
    rounded = normals + np.random.default_rng(0).normal(0, 1e-5, normals.shape)
    assert np.array_equal(*(cluster_normals(each, mask, joined(mask), 24) for each in (normals, rounded)))


def test_patches_are_foreshortened_turned_and_taken_from_inside_the_swatch():
    normals, mask = cylinder()
    uv = patch_coordinates(normals, mask, mottled(160), degrees=30)
    steps = np.diff(uv @ [1, 1j], axis=1)
    for column in (16, 45, 80):
        np.testing.assert_allclose(np.median(np.abs(steps[:, column])), 1 / normals[0, column, 2], rtol=0.03)
        assert abs(np.degrees(np.median(np.angle(steps[:, column]))) - 30) < 1
    assert uv[mask].min() > -1 and uv[mask].max() < 160


def test_the_search_lines_patches_up():
    mask, swatch = np.ones((120, 120), bool), plaid(160, 20)
    uv = patch_coordinates(np.tile(np.float32([0, 0, 1]), (120, 120, 1)), mask, swatch)
    result = cv2.remap(swatch, uv, None, cv2.INTER_LINEAR)
    assert np.abs(result[20:, 20:] - result[:-20, :-20]).mean() < 0.02


@given(st.integers(0, 999))
def test_the_compiled_canvas_cuts_as_the_plain_one_does(seed):
    random = np.random.default_rng(seed)
    visibility = random.random((12, 13), np.float32), random.random((11, 14), np.float32)
    compiled, plain = PatchCanvas((12, 14), visibility), GraphCutCanvas((12, 14), 3, visibility)
    for _ in range(4):
        box, patch = Box(*random.integers(4, size=2).tolist(), 10, 8), random.random((8, 10, 3), np.float32)
        reach, core = random.random((8, 10)) < 0.9, random.random((8, 10)) < 0.1
        assert np.array_equal(compiled.lay(box, patch, reach, core), plain.lay(box, patch, reach, core))
    assert np.array_equal(compiled.colours, plain.colours)


@given(st.integers(0, 999), st.sampled_from([(37, True), (37, False), (300, False)]))
def test_the_search_finds_where_a_patch_was_cut_from(seed, kind):
    (side, repeats), random = kind, np.random.default_rng(seed)
    colours = random.random((side, side, 3), np.float32)
    if side > 100:  # larger than a part, each of which must then hold a copy
        colours = np.tile(colours[:50, :50], (6, 6, 1))
    search, positions = SwatchSearch(colours, repeats, 10), (pixel_grid((9, 12)) @ [1, 1j]).astype(np.complex64) - 4
    wanted = search.sample(positions + complex(*random.integers(4, 37 if repeats else 24, 2)))
    offset = search.best_offset(positions.ravel(), np.ones(9 * 12, bool), wanted.reshape(-1, 3), 0, random)
    np.testing.assert_allclose(search.sample(positions + offset), wanted, atol=1e-5)


def test_feature_matching_cuts_the_seam_cost_on_bricks_by_a_quarter():
    plain, matched = seam_costs(rgba(to_linear(data.brick()[:256, :256] / np.float32(255))), seed=0, side=200)
    assert matched < 0.75 * plain
