"""Ink goes from plain cloth; creases and highlights that look like ink keep their shading."""

import cv2
import numpy as np
import pytest

from tests.pictures import draped, photograph, rgba
from textureshop_core.imaging.colour import to_linear
from textureshop_core.imaging.resample import blur, dilate_mask, smoothstep
from textureshop_core.shape import plain_cloth
from textureshop_core.shape.plain_cloth import is_scattered_print, read_plain_cloth
from textureshop_core.shape.shading import find_shading

SIDE = 320
Y, X = np.indices((SIDE, SIDE))
ALL = np.ones((SIDE, SIDE), bool)


def read(colours, cloth=ALL):
    colours = colours.astype(np.float32)
    return read_plain_cloth(np.log(colours.mean(2) + np.float32(1e-3)), colours, cloth, 1.0)


def test_a_fold_that_is_taken_for_a_mark_keeps_its_depth(monkeypatch):
    view, light = draped(side=SIDE)
    box = (np.abs(X - 160) < 40) & (np.abs(Y - 160) < 40)
    monkeypatch.setattr(plain_cloth, "find_albedo_marks", lambda *_: box)
    found = read(light[..., None] * [0.2, 0.3, 0.5], view.mask)
    assert not found.ink.any()
    assert (found.log_shading - np.log(light))[box].std() < 0.25 * np.log(light)[box].std()


@pytest.mark.parametrize("ink", [(0.02, 0.02, 0.02), (0.9, 0.9, 0.9), (0.6, 0.05, 0.05)])
def test_a_line_drawing_is_ink_and_leaves_no_ghost(ink):
    strokes = np.random.default_rng(0).integers(110, 210, (12, 2), np.int32)
    drawing = cv2.polylines(np.zeros((SIDE, SIDE), np.uint8), [strokes], True, 1, 2) > 0
    found = read(0.3 + blur(drawing, 0.6)[..., None] * (np.array(ink) - 0.3))
    assert found.ink[drawing].mean() > 0.95 and found.log_shading.std() < 0.01


def test_a_flat_print_is_ink_all_through():
    disc = np.hypot(X - 160, Y - 160) < 22
    noise = np.random.default_rng(0).normal(1, 0.04, (SIDE, SIDE, 1))
    found = read(noise * ([0.01, 0.015, 0.05] + blur(disc, 0.6)[..., None] * 0.7))
    assert found.ink[disc].all() and abs(found.log_shading[disc].mean() - found.log_shading[~disc].mean()) < 0.03


def test_matte_cloth_without_marks_keeps_its_own_brightness():
    light = 1 + 0.2 * np.sin(X / 17 + np.sin(Y / 40))
    assert np.allclose(read(light[..., None] * [0.3, 0.3, 0.3]).log_shading, np.log(0.3 * light + 1e-3), atol=1e-5)


def test_the_sheen_of_leather_gives_way_to_its_matte_shading():
    view, light = draped(side=SIDE)
    sheen = smoothstep(light, *np.quantile(light[view.mask], (0.75, 0.98)))
    colours, inner = light[..., None] * [0.06, 0.02, 0.01] + 0.4 * sheen[..., None], dilate_mask(view.mask, -6)
    before, after = (each - np.log(light) for each in (np.log(colours.mean(2)), read(colours, view.mask).log_shading))
    assert after[inner].std() < 0.7 * before[inner].std()


def test_a_row_of_buttons_is_no_scattered_print_and_dots_are():
    dots = np.hypot(X % 24 - 12, Y % 24 - 12) < 5
    assert is_scattered_print(dots, ALL) and not is_scattered_print(dots & (np.abs(X - 156) < 12), ALL)


def test_a_collar_loses_the_stripes_that_the_cuffs_have():
    body, cuff = (np.abs(X - 170) < 110) & (np.abs(Y - 160) < 140), (np.abs(X - 22) < 16) & (np.abs(Y - 280) < 14)
    collar = (np.abs(X - 170) < 30) & (Y > 20) & (Y < 50)
    colour = 0.7 - 0.6 * blur((cuff | collar) & ((X + Y) // 4 % 2 == 0), 0.6)[..., None] * np.ones(3)
    photo = rgba(to_linear(photograph(np.ones(ALL.shape), body | cuff, colour).astype(np.float32)))
    assert find_shading(photo, (body | cuff).astype(np.float32)).measured[dilate_mask(collar, -5)].std() < 0.1
    assert not read(photo[..., :3], body | cuff).ink[collar].any()
