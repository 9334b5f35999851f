"""How a garment is sewn still shows under a new fabric; its old highlights, dots and noise do not."""

import cv2
import numpy as np
import pytest

from tests.pictures import photograph, rgba
from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.colour import to_linear
from textureshop_core.imaging.resample import blur, dilate_mask
from textureshop_core.shape.shading import find_shading

Y, X = np.indices((340, 340))
BODY = (np.abs(X - 170) < 120) & (np.abs(Y - 170) < 150)
EVEN, BLUE, WHITE = np.ones(BODY.shape), np.array([0.04, 0.1, 0.4]), np.array([0.8, 0.8, 0.8])


def shown(photo, mask=BODY):
    """Return the log shading for a plain fabric, and that for a busy one."""
    linear = rgba(to_linear(photo.astype(np.float32)))
    shading = find_shading(linear, mask.astype(np.float32))
    level = np.log(shading.at(linear, Box.of(mask), 1, 0.5))
    return level, level + shading.emphasis


def line(points, width=2):
    return cv2.polylines(np.zeros(BODY.shape, np.uint8), [np.int32(points)], False, 1, width) > 0


def dyed(marks, cloth=BLUE, colour=WHITE):
    return cloth + blur(marks, 0.6)[..., None] * (colour - cloth)


@pytest.mark.parametrize(
    ("points", "sewn"), [([(120, 24), (95, 60), (85, 130)], True), ([(190, 110), (165, 146), (155, 216)], False)]
)
def test_piping_leaves_a_groove_and_a_printed_stroke_leaves_nothing(points, sewn):
    marks = line(points)
    level = np.median(shown(photograph(EVEN, BODY, dyed(marks)))[0][marks])
    assert -0.7 < level < -0.2 if sewn else abs(level) < 0.05


def test_a_contrast_collar_leaves_its_shadow():
    level, _ = shown(photograph(EVEN, BODY, dyed(np.hypot(X - 170, Y - 5) < 55)))
    assert level[58:66, 170].min() < level[45, 170] - 0.2 and abs(level[45, 170] - level[120, 170]) < 0.15


def test_a_pockets_outline_stays():
    pocket = line([(190, 110), (240, 110), (240, 170), (190, 170), (190, 110)], 1)
    level, _ = shown(photograph(1 - 0.8 * blur(pocket, 0.5), BODY))
    assert np.median(level[pocket]) < -0.4


def test_a_striped_cuff_loses_its_stripes():
    cuff = (np.abs(X - 22) < 16) & (np.abs(Y - 290) < 14)
    colour = dyed(cuff & (Y // 3 % 2 == 0), WHITE, WHITE / 8)
    assert shown(photograph(EVEN, BODY | cuff, colour), BODY | cuff)[0][dilate_mask(cuff, -5)].std() < 0.1


def test_the_fainter_dots_of_a_scattered_print_go_too():
    dots = np.hypot(X % 23 - 11, (Y + X // 23 * 7 * (X // 23)) % 29 - 14) < 2
    depth = np.where(np.random.default_rng(0).random((15, 34))[X // 23, Y // 10] < 0.6, 0.75, 0.35)
    level, _ = shown(photograph(1 - blur(dots * depth, 0.6), BODY))
    assert np.quantile(level[dots & dilate_mask(BODY, -40)], 0.05) > -0.06


def test_the_noise_of_dark_cloth_does_not_mottle_a_plain_colour():
    noise = sum(
        sigma * blur(np.random.default_rng(seed).normal(0, 2, BODY.shape), sigma)
        for seed, sigma in enumerate((0.5, 1.5, 4))
    )
    photo = (255 * photograph(EVEN, BODY, BLUE / 20) + noise[..., None]).round() / 255
    level, _ = shown(photo)
    assert (level - blur(level, 8))[dilate_mask(BODY, -40)].std() < 0.005


def test_the_specular_highlights_of_leather_are_compressed():
    specular = np.exp(3 * np.maximum(np.sin(X / 17 + np.sin(Y / 40)), 0) ** 2)
    level = shown(photograph(specular, BODY, (0.02, 0.02, 0.02)))[0][dilate_mask(BODY, -30)]
    assert 0.4 < np.ptp(np.quantile(level, (0.25, 0.97))) < 1.3


def test_a_deep_thin_crease_is_hardly_darker_under_a_print():
    level, busy = shown(photograph(1 - 0.5 * np.exp(-(((X - 170) / 1.5) ** 2)), BODY))
    assert level[170, 170] - 0.3 < busy[170, 170] < -0.6


def test_a_stroke_of_a_large_print_is_no_piping():
    stroke = line([(120, 24), (95, 60), (85, 130)])
    letters = line([(150, 280), (150, 130), (240, 280), (240, 130)], 7)
    assert abs(np.median(shown(photograph(EVEN, BODY, dyed(stroke | letters)))[0][stroke])) < 0.05
