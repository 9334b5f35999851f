"""A print's motifs are found whole, and scattered."""

import cv2
import numpy as np
import pytest

from textureshop_core.imaging.arrays import Box
from textureshop_core.synthesis.collage import lay_collage
from textureshop_core.synthesis.ground import find_ground
from textureshop_core.synthesis.motifs import find_whole_motifs, is_tossed
from textureshop_core.synthesis.scattering import Scatter, scatter_motifs
from textureshop_core.synthesis.tiling import seamless_tile

SIDE, INK = 200, (0.05, 0.1, 0.6)
PLACES = [(x + 9 * (y % 3), y) for x in (28, 76, 124, 164) for y in (28, 77, 123, 172)]


def blank():
    return np.full((SIDE, SIDE, 3), 0.8, np.float32)


def leaves(degrees):
    swatch = blank()
    for number, place in enumerate(PLACES):
        cv2.ellipse(swatch, place, (12, 7), degrees * number, 0, 360, INK, -1)
    return swatch


def motifs_of(swatch):
    ground = find_ground(swatch, np.ones((SIDE, SIDE), bool))
    return ground, find_whole_motifs(ground)


def inked_areas(picture):
    return cv2.connectedComponentsWithStats((picture[..., 0] < 0.4).astype(np.uint8))[2][1:, 4]


def test_flowers_on_one_long_stem_are_parted_whole():
    swatch = blank()
    cv2.polylines(swatch, [np.array([(0, 30), *PLACES])], False, INK, 1)
    for place in PLACES:
        cv2.circle(swatch, place, 11, INK, -1)
    _, motifs = motifs_of(swatch)
    hearts = [[(x - m.box.x, y - m.box.y) for x, y in PLACES if Box(x, y, 1, 1).within(m.box).width] for m in motifs]
    assert len(motifs) >= 8 and all(motif.area > 0.9 * np.pi * 11**2 for motif in motifs) and all(hearts)


def test_motifs_that_one_seam_cuts_are_left_out():
    swatch = blank()
    for y in range(20, SIDE, 27):
        cv2.circle(swatch, (100, y), 9, INK, -1)
    swatch[:, 105:] = 0.8
    for y in range(25, SIDE, 37):
        for x in (30 + y // 5, 175 - y // 6):
            cv2.circle(swatch, (x, y), 9, INK, -1)
    _, motifs = motifs_of(swatch)
    assert len(motifs) == 10 and all(abs(motif.box.x + 12 - 100) > 15 for motif in motifs)


@pytest.mark.parametrize(("degrees", "tossed"), [(47, True), (0, False)])
def test_only_a_tossed_prints_motifs_are_turned_and_none_touch(degrees, tossed):
    swatch = leaves(degrees)
    ground, motifs = motifs_of(swatch)
    scatter = scatter_motifs(ground, motifs, swatch.shape, (SIDE, SIDE), 0)
    assert is_tossed(motifs) == tossed == scatter.copies[:, 1].any()
    draw = scatter.over(lambda box: np.full((box.height, box.width, 3), 0.8, np.float32), swatch)
    result = draw(Box(0, 0, SIDE, SIDE))
    assert np.array_equal(draw(Box(SIDE + 30, -20, 50, 60)), np.roll(result, (20, -30), (0, 1))[:60, :50])
    assert inked_areas(result).max() < 1.15 * inked_areas(swatch).max()
    assert inked_areas(result).sum() == pytest.approx(inked_areas(swatch).sum(), rel=0.2)


def test_normals_turn_with_their_motif():
    y, x = (np.indices((21, 21), np.float32) - 10) / 40
    dome = np.dstack([x + 0.5, 0.5 - y, np.ones_like(x)])
    scatter = Scatter([Box.of(dome)], [np.ones((21, 21, 1), np.float32)], np.array([(0, 2, 30, 30)]), (60, 60))
    drawn = scatter.over(lambda box: np.zeros((60, 60, 3), np.float32), dome, normals=True)(Box(0, 0, 60, 60))
    assert np.abs(drawn[25:36, 25:36] - dome[5:16, 5:16]).max() < 0.025


def test_a_tiles_seams_run_between_a_prints_motifs():
    swatch, random, centres = blank(), np.random.default_rng(1), []
    for centre in random.integers(0, SIDE, (300, 2)):
        if all(np.hypot(*(centre - other)) > 30 for other in centres):
            centres.append(centre)
            cv2.circle(swatch, centre.tolist(), 9, INK, -1)
    tile = seamless_tile(cv2.cvtColor(swatch, cv2.COLOR_RGB2RGBA)).pixels
    _, _, stats, middles = cv2.connectedComponentsWithStats(np.tile(tile[..., 0] < 0.4, (3, 3)).astype(np.uint8))
    areas = stats[1:, 4][(middles[1:] // tile.shape[1::-1] == 1).all(1)]
    assert len(areas) > 8 and areas.min() > 0.9 * inked_areas(swatch).max()


def drawn(scatter, swatch, under=0.8):
    return scatter.over(lambda box: np.full((box.height, box.width, 3), under, np.float32), swatch)(
        Box(0, 0, *scatter.period)
    )


def test_a_large_flower_that_the_border_cuts_is_made_whole():
    swatch = leaves(47)
    swatch[55:145, :60] = 0.8
    cv2.circle(swatch, (8, 100), 28, INK, -1)
    ground, motifs = motifs_of(swatch)
    result = drawn(scatter_motifs(ground, motifs, swatch.shape, (300, 300), 0), swatch)
    assert inked_areas(np.tile(result, (2, 2, 1))).max() == pytest.approx(np.pi * 28**2, rel=0.25)


def test_motifs_that_a_fold_squeezes_are_left_out():
    swatch = leaves(47)
    swatch[:, 105:150] = 0.8
    for y in range(15, SIDE - 10, 24):
        cv2.ellipse(swatch, (120 + y % 16, y), (3, 8), 0, 0, 360, INK, -1)
    swatch *= 1 - 0.25 * (np.abs(np.arange(SIDE) - 127) < 16)[:, None] * np.sin(np.arange(SIDE) / 2)[:, None] ** 2
    _, motifs = motifs_of(swatch)
    assert len(motifs) >= 6 and min(motif.area for motif in motifs) > 200


def test_polka_dots_are_true_discs_in_their_usual_light():
    swatch, tones = np.full((SIDE, SIDE, 3), 0.01, np.float32), [0.4, 0.45, 0.95, 0.42, 0.15]
    for number, (x, y) in enumerate((x, y) for x in range(25, SIDE, 50) for y in range(25, SIDE, 50)):
        cv2.ellipse(swatch, (x, y), (12, 11), 0, 0, 360, (tones[number % 5],) * 3, -1)
    ground, motifs = motifs_of(swatch)
    result = drawn(scatter_motifs(ground, motifs, swatch.shape, (SIDE, SIDE), 0), swatch, 0.01)
    stats = cv2.connectedComponentsWithStats(np.roll(result[..., 0] > 0.2, (10, 10), (0, 1)).astype(np.uint8))[2][1:]
    assert len(stats) == 16 and (stats[:, 2] == stats[:, 3]).all() and 0.35 < result.max() < 0.5


@pytest.mark.parametrize("seed", range(3))
def test_a_collage_covers_its_tile_with_the_known_print_alone(seed):
    random = np.random.default_rng(seed)
    seeds, colours = random.integers(70, size=(60, 2)), random.uniform(0.1, 0.9, (60, 3)).astype(np.float32)
    swatch = colours[np.linalg.norm(np.indices((70, 70)).T[:, :, None] - seeds, axis=3).argmin(2)]
    known = np.ones((70, 70), bool)
    known[:20, :20], swatch[:20, :20] = False, 5
    result = drawn(lay_collage(swatch, known, (120, 120), turned=bool(seed), seed=seed), swatch, -1)
    assert result.min() > 0 and result.max() < 1.1 and result.std() > 0.8 * swatch[known].std()
