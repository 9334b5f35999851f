import numpy as np

from textureshop_core.selection.appearance import is_worn_by
from textureshop_core.selection.regions import Region, draw
from textureshop_core.selection.thumbnail import Thumbnail

from .figures import person

RADIUS = np.hypot(*(np.indices((100, 100), np.float32) - 49.5))


def test_a_circle_is_drawn_round_at_ten_times_its_size():
    coverage = draw(Region(5 * (30 - RADIUS), 1).distance, (1000, 1000))
    radius = np.hypot(*(np.indices((1000, 1000)) - 499.5))
    assert (coverage[radius < 298.5] == 1).all() and (coverage[radius > 301.5] == 0).all()


def test_specks_and_pinholes_go_but_a_second_piece_and_a_real_hole_stay():
    wanted = (RADIUS < 30) & (RADIUS > 8)
    wanted[85:95, 40:60] = True
    flawed = wanted.copy()
    flawed[5:7, 5:7], flawed[30:32, 48:50] = True, False
    assert np.array_equal(Region.of(flawed, 1).tidied((50, 30)).inside, wanted)


def test_a_speck_that_was_clicked_stays():
    inside = RADIUS < 30
    inside[5:8, 5:8] = True
    assert np.array_equal(Region.of(inside, 1).tidied((6, 6)).inside, inside)


def test_a_figure_with_a_head_wears_its_top_and_an_outfit_alone_does_not():
    photo, parts = person()
    thumbnail = Thumbnail.of(photo[::2, ::2])
    top, outfit, figure = (
        np.any([parts[name][::2, ::2] for name in names], 0) for names in (["top"], ["top", "trousers"], parts)
    )
    assert is_worn_by(thumbnail, top, figure) and not is_worn_by(thumbnail, top, outfit)
