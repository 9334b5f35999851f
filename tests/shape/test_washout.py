import numpy as np
import pytest

from textureshop_core.imaging.colour import as_rgba
from textureshop_core.imaging.resample import distance_inside
from textureshop_core.selection import parts
from textureshop_core.shape.relief import read_relief
from textureshop_core.shape.washout import expand_highlights, find_washout, model_parts

Y, X = np.indices((160, 160))
EVERYWHERE, HAND = np.ones(X.shape, bool), np.hypot(X - 110, Y - 80) < 25
RIBS = np.where(X < 80, 0.2 * np.exp(0.5 * np.sin(X / 2)), 0.75 * np.exp(0.03 * np.sin(X / 2)))
STATUE = RIBS[..., None].repeat(3, 2).astype(np.float32)


def test_washout_is_what_is_both_bright_and_flat():
    washout, amount = find_washout(STATUE, EVERYWHERE)
    assert amount == 1 and washout[:, 100:].min() > 0.9 and washout[:, :70].max() < 0.1
    assert find_washout(STATUE / 5, EVERYWHERE)[1] == 0


def test_faint_forms_in_washout_gain_contrast_and_those_in_shade_do_not():
    expanded = expand_highlights(STATUE, EVERYWHERE, *find_washout(STATUE, EVERYWHERE))
    before, after = (np.abs(np.diff(np.log(picture[80, :, 0]))) for picture in (STATUE, expanded))
    assert after[100:150].mean() > 2 * before[100:150].mean() and after[10:60].mean() < 1.1 * before[10:60].mean()


def test_a_part_rises_from_a_crease_and_leaves_the_rest_alone():
    slope, darkness = model_parts([HAND], EVERYWHERE)
    assert slope[80, 86, 0] > 0.3 and slope[80, 134, 0] < -0.3 and darkness[80, 85] < -1
    far = distance_inside(~HAND) > 20
    assert not slope[far].any() and darkness[far].min() > -0.01


@pytest.mark.parametrize(("mask", "quality", "count"), [(HAND, 0.9, 1), (HAND, 0.5, 0), (X > 60, 0.9, 0)])
def test_only_a_sure_mask_that_is_smaller_than_the_main_figure_is_a_part(mask, quality, count):
    class Encoding:
        def decode(self, points, hint=None):
            return np.where(mask, 5, -5).astype(np.float32)[None], np.array([quality])

    found = parts.find_parts(Encoding(), X > 70)
    assert len(found) == count and all((part != HAND).mean() < 0.005 for part in found)


def test_parts_are_sought_in_the_very_picture_that_was_segmented():
    seen = []

    def segment(colours):
        seen.append(colours)
        return np.pad(np.ones(np.subtract(colours.shape[:2], 60), bool), 30)

    def find_parts(colours, where):
        seen.append(colours)
        assert where.shape == colours.shape[:2] and where[180, 270] and not where[180, 90]
        return [where]

    read_relief(as_rgba(STATUE), kind="photo", segment=segment, find_parts=find_parts)
    assert len(seen) == 2 and seen[0] is seen[1]
