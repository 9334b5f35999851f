import io

import cv2
import numpy as np
import pytest
from PIL import Image

from tests.pictures import draped, photograph, rgba
from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.colour import to_linear
from textureshop_core.imaging.resample import blur, dilate_mask
from textureshop_core.shape.shading import find_shading

SIDE = 400


def found_log_shading(photo, mask, keep_detail=0.5, **options):
    linear = rgba(to_linear(photo))
    return np.log(find_shading(linear, mask.astype(np.float32), **options).at(linear, Box.of(mask), 1, keep_detail))


def albedo_of(kind):
    y, x = np.indices((SIDE, SIDE))
    albedo = np.full((SIDE, SIDE, 3), 200, np.uint8)
    if kind == "logo":
        cv2.circle(albedo, (200, 170), 55, (255, 30, 30), -1)
    elif kind == "black block":
        albedo[130:240, 120:260] = 25
    elif kind == "lettering":
        cv2.putText(albedo, "SALE", (90, 220), 0, 3, (40, 40, 40), 9)
    elif kind == "broad stripes":
        albedo[y // 50 % 2 == 1] = 80
    else:
        albedo[(x + y) // 16 % 2 == 1] = (200, 40, 40)
    return blur(albedo / 200, 0.6)


@pytest.mark.parametrize("kind", ["logo", "black block", "lettering", "broad stripes", "narrow stripes"])
def test_albedo_does_not_show_through(kind):
    view, shading = draped(side=SIDE)
    albedo, inner = albedo_of(kind), dilate_mask(view.mask, -6)
    clean, found = (
        found_log_shading(photograph(shading, view.mask, 0.5 * dye), view.mask) for dye in (np.ones(3), albedo)
    )
    assert abs(np.polyfit(np.log(albedo.mean(2))[inner], (found - clean)[inner], 1)[0]) < 0.1
    assert np.corrcoef(found[inner], clean[inner])[0, 1] > 0.88


def test_a_print_stays_when_asked_to():
    view, shading = draped(side=SIDE)
    level = found_log_shading(
        photograph(shading, view.mask, 0.5 * albedo_of("black block")), view.mask, remove_print=False
    )
    assert level[140:230, 130:250].mean() < -1.3


@pytest.mark.parametrize("colour", [(0.5, 0.02, 0.02), (0.05, 0.1, 0.5), (0.5, 0.5, 0.5), (0.05, 0.05, 0.05)])
def test_plain_cloth_of_any_colour_gives_its_own_shading(colour):
    view, shading = draped(side=SIDE)
    inner = dilate_mask(view.mask, -4)
    slope, _ = np.polyfit(
        np.log(shading[inner]), found_log_shading(photograph(shading, view.mask, colour), view.mask)[inner], 1
    )
    assert 0.75 < slope < 1.1


def test_noise_and_blocks_in_black_cloth_are_not_amplified():
    mask, file = np.ones((240, 240), bool), io.BytesIO()
    noisy = (18 + np.random.default_rng(0).normal(0, 3, (240, 240, 1)).repeat(3, 2)).round().astype(np.uint8)
    Image.fromarray(noisy).save(file, "JPEG", quality=60)
    photo = np.asarray(Image.open(file))
    assert found_log_shading(photo, mask).std() < 0.25 * np.log(to_linear(photo)).std()


def test_soft_light_on_white_cloth_still_gives_relief():
    view, shading = draped(side=SIDE)
    inner = dilate_mask(view.mask, -4)
    level = found_log_shading(photograph(shading**0.2, view.mask, (0.9, 0.9, 0.9)), view.mask)
    assert level[inner].std() > 2 * np.log(shading[inner] ** 0.2).std()


def test_keep_detail_brings_back_wrinkles_and_then_buttons():
    y, x = np.indices((300, 300))
    wrinkle, button = np.exp(-(((x - 80) / 1.2) ** 2) - ((y - 150) / 60) ** 2), np.hypot(x - 200, y - 150) < 5
    mask = np.ones((300, 300), bool)
    photo = photograph(1 - 0.15 * wrinkle, mask, np.where(button[..., None], 0.8, (0.1, 0.2, 0.4)))
    none, half, full = (found_log_shading(photo, mask, amount) for amount in (0, 0.5, 1))
    assert half[150, 80] < 2 * none[150, 80] < 0
    assert abs(half[150, 200]) < 0.03 and full[150, 200] > 0.4
