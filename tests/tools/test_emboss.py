import cv2
import numpy as np
import pytest

from tests.pictures import ball, lit, mottled, normal_map, photograph, rgba
from textureshop_core import TextureshopError, emboss
from textureshop_core.imaging.colour import to_linear
from textureshop_core.shape.normals import normalise
from textureshop_core.shape.relief import read_relief

LEFT, RIGHT, ABOVE, BELOW = (
    normalise(np.array([x, y, 0.7], np.float32)) for x, y in ((-0.7, 0), (0.7, 0), (0, -0.7), (0, 0.7))
)
WALL = np.full((160, 160, 3), (0.6, 0.5, 0.4), np.float32)


def hemisphere(light, colour=(0.7, 0.7, 0.7)):
    normals, mask = ball()
    return photograph(lit(normals, light), mask, colour, backdrop=(0.9, 0.9, 0.9))


def lettering():
    picture = np.full((90, 200, 3), 255, np.uint8)
    return cv2.putText(picture, "TEX", (20, 70), cv2.FONT_HERSHEY_DUPLEX, 2.5, (200, 0, 0), 7, cv2.LINE_AA)


def brighter_side(result, photo):
    """Return (x, y) from the middle toward where the picture has gained light."""
    gain = np.log(result.mean(2) / photo.mean(2))
    y, x = np.indices(gain.shape) - (len(gain) - 1) / 2
    way = np.array([(gain * x).sum(), (gain * y).sum()])
    return way / np.hypot(*way)


@pytest.mark.parametrize("source", [LEFT, RIGHT, ABOVE, BELOW])
def test_a_hemisphere_is_bright_on_the_side_of_the_targets_light_however_the_source_was_lit(source):
    assert brighter_side(emboss(WALL, hemisphere(source), light=(0.7, 0, 0.7)), WALL) @ (1, 0) > 0.9


@pytest.mark.parametrize(("target", "source"), [(LEFT, RIGHT), (RIGHT, LEFT)])
def test_the_targets_light_is_found_in_its_shading(target, source):
    normals, mask = ball()
    photo = photograph(lit(normals, target), mask)
    assert brighter_side(emboss(photo, hemisphere(source), mask=mask, scale=0.6), photo) @ normalise(target)[:2] > 0.55


def test_a_flat_photo_is_lit_from_the_side_on_which_it_is_brighter():
    photo = WALL * np.linspace(0.8, 1.2, 160, dtype=np.float32)[:, None]
    assert brighter_side(emboss(photo, hemisphere(LEFT)), photo) @ (1, 0) > 0.9


def test_a_sunken_relief_is_bright_on_the_far_side():
    assert brighter_side(emboss(WALL, hemisphere(LEFT), light=(0.7, 0, 0.7), sunken=True), WALL) @ (1, 0) < -0.9


def test_no_colour_comes_along_and_pixels_away_from_the_relief_keep_their_bits():
    result = emboss(WALL, hemisphere(LEFT, (0.1, 0.8, 0.1)), scale=0.4, offset=(25, -25))
    changed = (result != WALL).any(2)
    assert np.argwhere(changed).mean(0) == pytest.approx((40, 120), abs=4) and changed.mean() < 0.12
    tints = to_linear(result) / to_linear(WALL)
    assert np.ptp(tints, axis=2).max() < 0.02


def test_the_edge_of_a_relief_that_fills_its_picture_does_not_show():
    change = np.abs(emboss(WALL, mottled(120, grain=3)) - WALL).max(2)
    rim = (change > 0) & (cv2.erode((change > 0).astype(np.uint8), np.ones((7, 7), np.uint8)) == 0)
    assert change[rim].max() < 0.012 and change.max() > 0.1


def test_the_material_moves_with_the_relief_but_not_past_the_selection():
    stripes = np.broadcast_to(
        np.where(np.arange(160) // 4 % 2, 0.3, 0.7)[:, None, None] * (1, 0, 0) + (0, 0.5, 0.5), WALL.shape
    )
    mask = np.arange(160) < np.full((160, 1), 120)
    result = emboss(stripes, normal_map(ball()[0]), mask=mask, light=(0, 0, 1), depth=2)
    hues = result[..., 0] / result[..., 1]
    assert hues[60:100, 30:90].std(1).mean() > 0.1 and np.array_equal(result[~mask], stripes[~mask].astype(np.float32))


@pytest.mark.parametrize(
    ("picture", "kind"),
    [
        (lettering() / 255, "flat"),
        (hemisphere(LEFT), "photo"),
        (mottled(), "photo"),
        (normal_map(ball()[0]), "normals"),
    ],
)
def test_each_kind_of_relief_is_told_apart(picture, kind):
    assert read_relief(rgba(to_linear(picture.astype(np.float32)))).kind == kind


def test_lettering_gets_a_bevel_whether_it_is_ink_or_alpha():
    cut_out = np.dstack([np.zeros((90, 200, 3), np.uint8), 255 - lettering()[..., 1]])
    inked, clear = (emboss(WALL, relief, light=(0, 0.7, 0.7)) for relief in (lettering(), cut_out))
    assert np.abs(inked - clear).mean() < 0.002 and np.ptp(inked[..., 0]) > 0.25


def test_a_height_map_and_its_normal_map_press_the_same_shape():
    y, x = np.indices((128, 128)) - 63.5
    height = np.exp(-((x / 25) ** 2) - (y / 15) ** 2)
    normals = normalise(np.dstack([*(-8 * part for part in np.gradient(height)[::-1]), np.ones_like(x)]))
    one, other = emboss(WALL, height, relief_kind="height"), emboss(WALL, normal_map(normals))
    assert np.corrcoef((one - WALL).ravel(), (other - WALL).ravel())[0, 1] > 0.97


def test_a_relief_that_cannot_show_is_refused_and_no_depth_changes_nothing():
    with pytest.raises(TextureshopError, match="outside the selection"):
        emboss(WALL, lettering(), offset=(200, 0))
    with pytest.raises(TextureshopError, match="wholly transparent"):
        emboss(WALL, np.zeros((9, 9, 4), np.uint8))
    assert np.array_equal(emboss(WALL, lettering(), depth=0), WALL)
