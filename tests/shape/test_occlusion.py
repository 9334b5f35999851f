"""What makes a garment read as one under a new fabric: its seams, its folds and the shade inside its outline."""

import cv2
import numpy as np
import pytest

from tests.pictures import photograph, plain, rgba
from textureshop_core import apply, retexture
from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.colour import to_linear, to_srgb
from textureshop_core.imaging.resample import blur
from textureshop_core.shape.shading import find_shading
from textureshop_core.surface.render import Fabric

Y, X = np.indices((260, 260))
BODY = (np.abs(X - 130) < 110) & (np.abs(Y - 130) < 110)
SEAM = 1 - 0.08 * np.exp(-(((X - 130) / 1.2) ** 2))
STRIPES = np.repeat(np.where(Y[:128, :128, None] // 16 % 2, 0.9, 0.15), 3, 2).astype(np.float32)


def noisy(photo):
    return (255 * photo + np.random.default_rng(0).normal(0, 1, (*photo.shape[:2], 1))).round().clip(0, 255) / 255


def shading_of(photo, mask=BODY):
    """Return the log shading for a plain fabric, and what a busy one adds."""
    linear = rgba(to_linear(photo.astype(np.float32)))
    shading = find_shading(linear, mask.astype(np.float32))
    return np.log(shading.at(linear, Box.of(mask), 1, 0.5)), shading.emphasis


@pytest.mark.parametrize("colour", [(0.85, 0.85, 0.85), (0.1, 0.2, 0.5)])
def test_a_faint_seam_is_deepened_for_a_busy_print_and_the_noise_beside_it_is_not(colour):
    level, emphasis = shading_of(noisy(photograph(SEAM, BODY, colour)))
    for shown, least in ((level, 0.08), (level + emphasis, 0.3)):
        beside = shown[80:180, 90:115]
        assert beside.mean() - shown[80:180, 130].mean() > least and beside.std() < 0.03


def test_faint_uneven_pinstripes_are_not_deepened_as_seams():
    columns = np.cumsum(np.random.default_rng(2).integers(7, 16, 30))
    pinstripes = 1 - 0.25 * blur(np.isin(X, columns), 0.9) / 0.44
    photo = noisy(photograph(pinstripes, BODY, (0.1, 0.2, 0.5)))
    level, emphasis = shading_of(photo)
    assert (level + emphasis)[80:180, 70:190].std() < 0.25 * np.log(pinstripes).std()


def test_a_collar_and_placket_are_not_removed_as_a_drawing():
    drawn = np.zeros(BODY.shape, np.uint8)
    collar = [(90, 20), (105, 70), (130, 45), (155, 70), (170, 20)]
    cv2.polylines(drawn, [np.int32(collar), np.int32([(122, 53), (122, 130), (138, 130), (138, 53)])], False, 1, 2)
    level, _ = shading_of(photograph(1 - 0.6 * blur(drawn, 0.6), BODY))
    assert np.median(level[drawn > 0]) < -0.5


def test_a_plain_colour_is_not_busy_and_bold_stripes_are():
    assert Fabric.of(rgba(plain(0.5)), "repeat").busyness == 0
    assert Fabric.of(rgba(to_linear(STRIPES)), "repeat").busyness == 1


def test_evenly_lit_white_cloth_is_rounded_off_at_its_outline():
    level, _ = shading_of(photograph(np.ones(BODY.shape), BODY, (0.9, 0.9, 0.9)))
    assert level[130, 22] < level[130, 130] - 0.15


def test_a_selection_that_ends_on_unbroken_cloth_gets_no_outline():
    level, _ = shading_of(photograph(np.ones(BODY.shape), np.ones_like(BODY), (0.9, 0.9, 0.9)))
    assert np.ptp(level[BODY]) < 0.01


def test_a_saved_map_deepens_seams_for_a_print_that_it_was_not_made_with(tmp_path):
    photo, path = photograph(SEAM, BODY), tmp_path / "map.npz"
    options = {"mask": BODY, "method": "wrap", "scale": 1}
    retexture(photo, plain(0.5, 128), save_map=path, **options)
    assert np.abs(apply(photo, path, STRIPES) - retexture(photo, STRIPES, **options)).max() < 2 / 255


def test_a_print_is_shaded_like_the_cloth_that_shows_round_it():
    photo = photograph(SEAM, BODY, (0.4, 0.4, 0.4))
    printed = retexture(photo, to_srgb(plain(0.4, 64)), mask=BODY, placement="allover")
    assert np.abs(printed - photo).max() < 0.02
