import numpy as np

from textureshop_core.imaging.resample import blur, central_differences
from textureshop_core.shape.strokes import find_long_edges, find_strokes

Y, X = np.indices((240, 240))


def test_a_faint_long_line_is_a_stroke_and_a_deep_pit_is_not():
    line, pit = (np.abs(Y - 60 - X / 5) < 1) & (np.abs(X - 120) < 90), np.hypot(X - 120, Y - 180) < 3
    clay = 0.3 * np.exp(0.02 * np.random.default_rng(0).standard_normal(X.shape) - 0.08 * line - 0.8 * pit)
    strokes, depths = find_strokes(clay[..., None].repeat(3, 2).astype(np.float32))
    assert strokes[line].mean() > 0.9 and depths[line].mean() > 0.5 and strokes[140:].max() < 0.05


def test_an_even_picture_has_no_strokes():
    assert not np.any(find_strokes(np.full((40, 60, 3), 0.3, np.float32)))


def test_rubble_is_played_down_beside_long_edges_but_not_alone():
    rubble, courses = np.hypot(X % 24 - 12, Y % 24 - 12) < 4, Y % 24 < 12

    def weights(height):
        return find_long_edges(np.dstack(central_differences(blur(height, 1.0))))

    wall = weights(np.where(Y < 120, rubble, courses))
    assert wall[:80].max() < 0.1 and wall[140:].min() > 0.9 and weights(rubble).min() == 1
