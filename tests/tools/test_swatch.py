"""Known fabrics are draped, lit and photographed at a slant, and must come back."""

from functools import cache

import cv2
import numpy as np
import pytest

from tests.pictures import mottled, plain
from textureshop_core import TextureshopError, retexture, samples, straighten, synthesize
from textureshop_core.imaging.colour import to_linear, to_srgb
from textureshop_core.imaging.resample import blur, pixel_grid, resize
from textureshop_core.runner.run import run_tool
from textureshop_core.tools import TOOLS
from textureshop_core.tools.swatch.regular import _without_glare

SIDE = 220
SETT = np.repeat([(0.9, 0.88, 0.8), (0.1, 0.2, 0.45), (0.2, 0.55, 0.3), (0.8, 0.15, 0.15)], [18, 22, 16, 8], 0)
TARTAN = blur((SETT[None] + SETT[:, None]) / 2, 0.7)
WEAVE = (0.3, 0.45, 0.6) + 0.2 * (mottled(SIDE, grain=0.8)[..., :1] - 0.5)


def made(photo, **options):
    """Return the tile and its notes."""
    notes = []
    picture = run_tool(TOOLS["swatch"], {"photo": photo, **options}, lambda *_: None, notes.append)
    return picture.rgb().astype(np.float32) / (255 if picture.rgb().dtype == np.uint8 else 1), " ".join(notes)


def photographed(fabric, period, degrees=9, button=True):
    """Return a photo of a seamless fabric that repeats every `period` pixels, with waves, shade and a button."""
    x, y = np.moveaxis(pixel_grid((SIDE, SIDE)) - SIDE / 2, 2, 0)
    fold = np.sin(x / 23 + y / 41)
    x, y = (part / (1 + 0.0007 * y + 0.0003 * x) for part in (x + 1.5 * np.cos(y / 30), y + 2 * fold))
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    places = (np.dstack([c * x + s * y, c * y - s * x]) * len(fabric) / period % len(fabric)).astype(np.float32)
    albedo = to_linear(cv2.remap(fabric.astype(np.float32), places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP))
    if button:
        cv2.circle(albedo, (130, 95), 7, (0.9, 0, 0.9), -1)
    return to_srgb(albedo * (0.88 + 0.08 * fold + 0.0009 * x)[..., None]).astype(np.float32)


def likeness(tile, fabric, counts):
    """Return the correlation of a tile with `counts` repeats of a fabric, at the best shift."""
    truth = resize(np.tile(fabric, (counts[1], counts[0], 1)), tile.shape)
    a, b = (part - part.mean((0, 1)) for part in (tile, truth))
    cross = np.fft.ifft2((np.fft.fft2(a, axes=(0, 1)) * np.fft.fft2(b, axes=(0, 1)).conj()).sum(2)).real
    return cross.max() / np.linalg.norm(a) / np.linalg.norm(b)


def has_button(tile):
    return bool((np.minimum(tile[..., 0], tile[..., 2]) - tile[..., 1] > 0.3).any())


@cache
def tartan_tile(period):
    return made(photographed(TARTAN, period))


@pytest.mark.parametrize("period", [30, 125], ids=["many repeats", "under two repeats"])
def test_a_draped_slanted_tartan_comes_back_square_clean_and_in_whole_repeats(period):
    tile, _ = tartan_tile(period)
    counts = np.array(tile.shape[1::-1]) / period
    assert counts == pytest.approx(np.rint(counts), rel=0.1)
    assert likeness(tile, TARTAN, np.rint(counts).astype(int)) > 0.93
    assert tile.mean((0, 1)) == pytest.approx(TARTAN.mean((0, 1)), abs=0.05)
    assert not has_button(tile)


def test_a_well_read_repeat_has_no_note():
    assert tartan_tile(30)[1] == ""


def test_a_size_holds_whole_repeats_and_a_table_is_left_out():
    photo = photographed(TARTAN, 30, degrees=-25)
    photo[:, :36] = 1, 0.1, 1
    tile, _ = made(photo, size=(180, 120))
    assert tile.shape == (120, 180, 3) and likeness(tile, TARTAN, (6, 4)) > 0.93


def test_plain_cloth_loses_its_folds_and_button_and_keeps_its_weave():
    photo = photographed(WEAVE, SIDE)
    tile, notes = made(photo)
    assert blur(tile, 6).std((0, 1)).max() < 0.004 < blur(photo, 6).std((0, 1)).max() / 4
    assert (tile - blur(tile, 2)).std() == pytest.approx((WEAVE - blur(WEAVE, 2)).std(), rel=0.35)
    assert not has_button(tile) and "No repeat" in notes


def test_a_scattered_print_comes_back_on_an_even_ground_with_a_note():
    tile, notes = made(photographed(samples.floral() / 255, 256, button=False), size=256)
    ground = tile[(tile.min(2) > 0.7) & (blur(tile.min(2) > 0.7, 2) > 0.98)]
    assert len(ground) > 0.15 * 256**2 and ground.std(0).max() < 0.012 and "No repeat" in notes


def test_a_picture_of_no_cloth_gets_a_note():
    notes = made(resize(samples.photo() / 255, (72, 72)), size=64)[1]
    assert "only about" in notes and any(cause in notes for cause in ("No one fabric", "No repeat", "foreign"))


@pytest.mark.parametrize(
    ("photo", "options", "cause"),
    [
        (plain(0.5), {}, "too small"),
        (np.zeros((40, 40, 4), np.float32), {}, "transparent"),
        (plain(0.5, 40), {"size": "30000x30000"}, "250 MP"),
    ],
)
def test_mistakes_are_named(photo, options, cause):
    with pytest.raises(TextureshopError, match=cause):
        made(photo, **options)


def test_retexture_can_make_the_swatch_itself():
    garment, options = plain(0.6, 64), {"method": "wrap", "scale": 1, "panels": False}
    photo = photographed(WEAVE, SIDE)[40:140, 80:180]
    with pytest.warns(UserWarning, match="Fabric: No repeat"):
        direct = retexture(garment, photo, make_swatch=True, **options)
    assert np.abs(direct - retexture(garment, made(photo)[0], **options)).max() < 0.01
    assert has_button(retexture(garment, photo, **options)) and not has_button(direct)


def test_straighten_levels_wavy_gingham():
    flat = straighten(samples.checks()[:200, :200])[..., 1]
    assert flat.mean(0).var() + flat.mean(1).var() > 0.9 * flat.var()


def test_synthesize_takes_the_folds_out_of_plain_cloth_and_says_so():
    x, y = np.moveaxis(pixel_grid((120, 120)), 2, 0)
    folds = sum(np.exp(-(((x + slope * y - place) / 5) ** 2)) for place, slope in ((5, -0.3), (70, 0.1), (135, 0.5)))
    cloth = np.float32((0.3, 0.45, 0.6) * (1 - 0.3 * folds[..., None]) + 0.02 * mottled(120, grain=0.8)[..., :1])
    with pytest.warns(UserWarning, match="folds were removed"):
        flat = synthesize(cloth, size=140)
    assert blur(flat, 2).std((0, 1)).max() < blur(cloth, 2).std((0, 1)).max() / 10


def test_glare_does_not_set_a_tiles_colour_but_full_light_does():
    blue, glare = np.float32([0.05, 0.15, 0.4]), np.float32([0.25, 0.45, 0.8])
    assert _without_glare(np.tile(glare, (2, 8, 8, 1)), blue[None])[0, 0, 0] == pytest.approx(blue, rel=0.05)
    assert _without_glare(np.tile(2.4 * blue, (2, 8, 8, 1)), blue[None])[0, 0, 0] == pytest.approx(2.4 * blue)
