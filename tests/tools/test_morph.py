import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.pictures import plain, rgba
from tests.walls import clouds, join_ratio, wall
from textureshop_core import TextureshopError, morph
from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.lazy_arrays import LazyArray
from textureshop_core.imaging.resample import pixel_grid
from textureshop_core.morphing import morph as drawing
from textureshop_core.morphing import source
from textureshop_core.toolkit.job import Context, Job
from textureshop_core.tools.morph import MORPH
from textureshop_core.tools.morph.pipeline import MUDDLED

BLUE = (0.2, 0.3, 0.6)


def ghosts(picture):
    """Return the share of a wall that is neither brick nor mortar."""
    return np.mean((picture[..., 1] > 0.45) & (picture[..., 1] < 0.7))


def detail(picture):
    return cv2.Laplacian(picture.mean(2), -1).std()


def test_halfway_between_two_warps_is_the_picture_itself():
    middle, grid = clouds(192)[:160, :160], pixel_grid((160, 160))
    shift = 3 * np.sin(grid[..., ::-1] / 30)
    a, b = (
        cv2.remap(middle, grid + sign * shift, None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT) for sign in (1, -1)
    )
    faded, morphed = (((each - middle)[12:-12, 12:-12] ** 2).mean() for each in ((a + b) / 2, morph(a, b)))
    assert 10 * np.log10(faded / morphed) > 15


def test_walls_with_unlike_courses_have_no_doubled_mortar():
    a, b = wall(256, 10, 4)[:200, :215], wall(256, 14, 5, shift=0.02)[:200, :215]
    assert ghosts(morph(a, b)) < 1.6 * ghosts(b) and ghosts((a + b) / 2) > 4 * ghosts(b)


@pytest.mark.filterwarnings("ignore:The textures' shapes")
def test_tiles_give_a_tile_as_sharp_as_they_are():
    a, b = clouds(96, 1, 0.8), clouds(96, 2, 0.8)
    assert all(0.9 < detail(morph(a, b, method=method)) / detail(a) < 1.15 for method in ("meld", "average"))
    assert detail(morph(a, b, sharpness=0, method="average")) / detail(a) < 0.85
    assert join_ratio(morph(clouds(96), clouds(64, 1), wall(), size=(200, 150))) < 1.1


@pytest.mark.parametrize("index", [0, 1, 2])
def test_a_weight_of_one_returns_that_picture(index):
    random = np.random.default_rng(0)
    pictures = [random.integers(0, 256, (*shape, 4), np.uint8) for shape in ((40, 50), (64, 30), (9, 9))]
    assert np.array_equal(np.rint(255 * morph(*pictures, weights=3 * np.eye(3)[index])), pictures[index])


def test_shape_and_colour_are_weighted_apart():
    blue, expected = wall(colour=BLUE, shift=0.03), wall(colour=BLUE)
    result = morph(wall(), blue, weights=(1, 0), color_weights=(0, 1))
    assert np.abs(result - expected).mean() < 0.1 * np.abs(blue - expected).mean()


def test_three_walls_all_line_up():
    walls = [wall(256, shift=shift) for shift in (0.002, 0.03, 0.17)]  # each has soft edges of its own
    assert ghosts(morph(*walls)) < 1.5 * max(map(ghosts, walls)) < 0.5 * ghosts(np.mean(walls, 0))


def test_a_painted_patch_takes_the_courses_of_the_wall_and_leaves_the_rest():
    a, b = wall(256, 10, 4)[:200, :215], wall(256, 13, 5, BLUE)[:200, :215]
    paint = np.pad(np.ones((60, 65), np.float32), ((70, 70), (75, 75)))
    result = morph(a, b, weight_maps=[paint], edges="open")
    assert np.abs(result - a)[:25].mean() < 0.004
    assert np.abs(result - wall(256, 10, 4, BLUE)[:200, :215])[paint > 0].mean() < 0.04
    assert np.allclose(morph(a, b, weight_maps=[1 - paint, paint], edges="open"), result, atol=1e-3)


def spot(x, y):
    return np.exp(-((pixel_grid((100, 100)) - (x, y)) ** 2).sum(2) / 18).astype(np.float32)


def test_matching_points_carry_a_feature_across_the_picture():
    result = morph(spot(25, 30), spot(75, 60), points=[[(25, 30)], [(75, 60)]])[..., 0]
    assert result[45, 50] > 0.9 and result[30, 25] < 0.02 and result[60, 75] < 0.02


def test_cut_outs_change_outline_and_hide_what_is_clear():
    x, y = np.moveaxis(pixel_grid((96, 96)), 2, 0)
    alphas = np.hypot(x - 36, y - 48) < 22, np.maximum(abs(x - 58), abs(y - 48)) < 24
    result = morph(
        *(
            np.dstack([np.where(alpha[..., None], clouds(96, seed), (0, 0, 1)), alpha])
            for seed, alpha in enumerate(alphas)
        )
    )
    alpha = result[..., 3]
    assert ((alpha > 0.2) & (alpha < 0.8)).sum() < 0.1 * (alpha > 0.8).sum()
    assert (result[..., 2] - result[..., 0])[alpha > 0.1].max() < 0.05


def test_frames_take_the_shortest_path_from_first_to_last():
    pictures = wall(64), clouds(64, 3, 0.6), wall(64, colour=BLUE, shift=0.02)
    short, whole = (morph(*pictures, frames=3, route=route, method="average") for route in ("shortest", "all"))
    assert np.allclose(whole, pictures, atol=1e-5) and np.allclose(short[::2], whole[::2])
    assert np.abs(short[1] - wall(64, colour=(0.4, 0.275, 0.4), shift=0.01)).mean() < 0.03


@pytest.mark.parametrize("crop", [128, 100])
def test_a_window_has_the_pixels_of_the_whole(crop, monkeypatch):
    inputs = {"pictures": (rgba(clouds()[:crop]), rgba(wall()[:crop])), "weight_maps": (clouds(32)[..., 0],)}
    job, window = Job(inputs, MORPH.settings({})), Box(30, 20, 98, 41)
    whole = MORPH.run(job).layer.pixels
    monkeypatch.setattr(drawing, "TILE", 37)
    part = MORPH.run(Job(inputs, job.settings, Context(window=window), job.cache)).layer
    assert part.box == window and np.abs(part.pixels - whole[window.slices]).max() < 2e-3


def test_large_pictures_are_read_and_drawn_only_in_parts(monkeypatch):
    monkeypatch.setattr(source, "REDUCED_PIXELS", 64 * 64)
    monkeypatch.setattr(source, "KEPT_PIXELS", 0)
    monkeypatch.setattr(LazyArray, "__array__", lambda *_, **__: pytest.fail("A whole picture was converted."))
    monkeypatch.setattr("textureshop_core.tools.morph.pipeline.TILE", 32)
    pictures, settings = (rgba(clouds()), rgba(wall())), MORPH.settings({"frames": 3})
    lazy = tuple(LazyArray.of(lambda box, each=each: each[box.slices], each.shape) for each in pictures)
    frames = MORPH.run(Job({"pictures": lazy}, settings, Context(defers=True))).frames
    assert np.array_equal(frames[0].pixels, pictures[0]) and np.array_equal(frames[-1].pixels, pictures[1])
    assert np.allclose(frames[1].pixels, MORPH.run(Job({"pictures": pictures}, settings)).layer.pixels, atol=2e-3)


def test_unlike_bold_shapes_get_a_note_only_where_both_show():
    y, x = np.indices((96, 96)) * np.pi / 3
    inputs = {"pictures": tuple(rgba(np.dstack([0.4 + 0.35 * np.sin(each)] * 3)) for each in (x, (x + y) / 2))}
    inputs["pictures"][1][..., :3] *= 0.9
    job = Job(inputs, MORPH.settings({"weights": (3, 5)}))
    assert MORPH.run(job).notes == (MUDDLED,)
    for options, notes in (({"weights": (1, 5)}, ()), ({"weights": (5, 1)}, ()), ({"frames": 9}, (MUDDLED,))):
        assert MORPH.run(Job(inputs, MORPH.settings(options), cache=job.cache)).notes == notes


SHAPES = st.tuples(st.sampled_from([1, 2, 5, 33, 300]), st.sampled_from([1, 3, 17, 300]), st.integers(1, 4))


@pytest.mark.filterwarnings("ignore:The textures' shapes")
@settings(max_examples=12)
@given(SHAPES, SHAPES, st.sampled_from(["auto", "wrap", "open", "fixed"]), st.booleans(), st.sampled_from([0, 1]))
def test_any_pictures_give_a_picture(first, second, edges, painted, contrast):
    random = np.random.default_rng(0)
    result = morph(
        contrast * random.random(first),
        random.random(second),
        edges=edges,
        weight_maps=[random.random((4, 7))] if painted else None,
    )
    assert result.shape[:2] == first[:2] and result.min() >= 0 and result.max() <= 1 + 1e-5


def test_plain_colours_mix_as_they_look():
    assert np.allclose(morph(plain(0.2), plain(0.8), weights=(2, 1)), 0.4, atol=1e-3)


@pytest.mark.parametrize(
    ("count", "options", "words"),
    [
        (1, {}, "two or more"),
        (2, {"weights": (1, 1, 1)}, "2 numbers"),
        (2, {"color_weights": (1,)}, "2 numbers"),
        (3, {"weight_maps": [plain(1)] * 2}, "2 weight maps for 3"),
        (2, {"weight_maps": [plain(1)], "frames": 2}, "not frames"),
        (2, {"points": [[(1, 1)], [(1, 1), (2, 2)]]}, "1 and 2 matching points"),
        (2, {"points": [[(1, 1)], [(1, 80)]]}, "outside picture 2"),
        (2, {"frames": 1000, "size": 4000}, "fewer frames"),
    ],
)
def test_mistakes_are_explained(count, options, words):
    with pytest.raises(TextureshopError, match=words):
        morph(*[plain(0.5)] * count, **options)
