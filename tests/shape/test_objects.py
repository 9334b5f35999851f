import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from textureshop_core.imaging.resample import blur, central_differences
from textureshop_core.shape.bas_relief import carve_into_ground, compress_slopes, oval_window, raise_subject
from textureshop_core.shape.body import inflate_silhouette
from textureshop_core.shape.normals import normals_from_slopes
from textureshop_core.shape.object_network import predict_object_normals
from textureshop_core.shape.relief_outline import finish_outline
from textureshop_core.shape.shadow_edges import find_shadow_edges

Y, X = np.indices((64, 64), np.float32) - 31.5
DISC = np.hypot(X, Y) < 26


def test_a_tall_step_is_compressed_far_more_than_a_fine_feature():
    ripple = 0.2 * np.sin(Y)
    slope = compress_slopes(np.dstack(central_differences(ripple + 40 * (X > 0))), X < 99)
    assert slope[32, :, 0].clip(0).sum() < 0.15 * 40
    assert slope[:, 8, 1].std() > 0.8 * central_differences(ripple)[1].std()


@settings(max_examples=10)
@given(st.integers(0, 2**32 - 1))
def test_any_slopes_leave_the_ground_level(seed):
    slope = blur(np.random.default_rng(seed).standard_normal((64, 64, 2)), 2) * 5
    assert not raise_subject(slope, DISC)[~DISC].any()
    carved = carve_into_ground(slope) * oval_window(DISC.shape)
    assert carved.any() and not (carved[[0, -1]].any() or carved[:, [0, -1]].any())


def test_a_bust_that_the_frame_cuts_keeps_its_head_and_ends_in_a_curve():
    bust = DISC | (Y > 15)
    subject = finish_outline(bust, 4)
    assert (subject[4:-4, 4:-4] != bust)[Y < 10].mean() < 0.01 and not subject[-3:].any()
    widths = subject[4:-4].sum(1)[Y[:, 0] > 20]
    assert (np.diff(widths) <= 0).all() and 0 < widths[-2] < 0.7 * widths[0]


@pytest.mark.parametrize("shift", [0, 7])
def test_a_coin_stays_whole_even_if_it_grazes_the_frame(shift):
    coin = np.hypot(X - shift, Y) < 26
    subject = finish_outline(coin, 4)
    assert (subject[4:-4, 4:-4] != coin).mean() < 0.01 and not subject[:, -1].any()


def test_a_nick_in_a_ball_is_mended_and_an_apples_stalk_stays():
    y, x = np.indices((200, 200)) - 99.5
    disc, nick, stalk = np.hypot(x, y) < 70, np.hypot(x, y + 74) < 9, (np.abs(x) < 4) & (y < 0) & (y > -90)
    assert finish_outline(disc & ~nick, 4)[4:-4, 4:-4][disc & nick].mean() > 0.9
    assert finish_outline(disc | stalk, 4)[4:-4, 4:-4][stalk & ~disc].mean() > 0.9


@pytest.mark.parametrize(("dark", "is_shadow"), [((0.15, 0.12, 0.1), True), ((0.03, 0.1, 0.3), False)])
def test_the_far_edge_of_a_cast_shadow_is_no_line_but_its_casters_edge_and_paint_are(dark, is_shadow):
    colours = np.full((200, 200, 3), (0.6, 0.48, 0.4), np.float32)
    colours[60:140, 130:160] = dark
    edges = find_shadow_edges(colours, np.ones((200, 200), bool))
    assert edges[100, 160] == pytest.approx(float(is_shadow), abs=0.1) and edges[100, 130] < 0.1


@pytest.mark.parametrize("exposure", [0.1, 1])
def test_the_object_network_reads_a_boss_and_not_the_paint_beside_it(exposure):
    dome = np.sqrt((26**2 - X**2 - Y**2).clip(0)) + np.sqrt((8**2 - (X + 9) ** 2 - Y**2).clip(0))
    normals = normals_from_slopes(np.dstack(central_differences(blur(dome, 0.8))))
    painted = np.hypot(X - 11, Y) < 7
    albedo = np.where(painted[..., None], (0.05, 0.1, 0.4), (0.6, 0.5, 0.3))
    colours = exposure * albedo * (0.1 + (normals @ np.float32([-0.4, -0.5, 0.77])).clip(0))[..., None]
    body = normals_from_slopes(inflate_silhouette(DISC))
    found, light = predict_object_normals(colours.astype(np.float32), DISC, body, None)
    error, guessed = (np.degrees(np.arccos((each * normals).sum(2).clip(-1, 1))) for each in (found, body))
    boss = np.hypot(X + 9, Y) < 8
    assert error[boss].mean() < 0.6 * guessed[boss].mean() and error[painted].mean() < 20
    assert light @ (-0.4, -0.5, 0.77) > 0.95
