"""Buttons, zips and cords stay in front of a new fabric; whatever is printed on the cloth does not."""

import io
import zipfile
from functools import cache

import cv2
import numpy as np
import pytest
from PIL import Image

from tests.pictures import photograph, plain, rgba
from textureshop_core import apply, retexture
from textureshop_core.batching.api import batch
from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.colour import to_linear
from textureshop_core.imaging.resample import dilate_mask, resize
from textureshop_core.shape.button_network import STRIDE, propose_buttons, review_buttons
from textureshop_core.shape.buttons import find_buttons
from textureshop_core.shape.fittings import find_fittings
from textureshop_core.shape.neck_trim import find_neck_trim
from textureshop_core.shape.shading import find_shading
from textureshop_core.shape.trim import find_trim
from textureshop_core.shape.trim_colours import TrimColours

SIDE, FINE = 320, 4  # marks are drawn this many times larger, and reduced
NAVY, WHITE, GOLD, BLACK = (0.02, 0.04, 0.2), (0.8, 0.8, 0.8), (0.7, 0.5, 0.15), (0.01, 0.01, 0.01)
RED = np.tile(np.float32([0.7, 0.1, 0.1]), (64, 64, 1))
Y, X = np.indices((SIDE, SIDE))
BODY = (np.abs(X - 160) < 120) & (np.abs(Y - 165) < 145) & (np.hypot(X - 160, Y - 5) > 45)
FOLDS = 0.8 + 0.2 * np.sin(X / 14 + np.sin(Y / 50))

DISCS = {
    "buttons": [(160, y, 4) for y in range(80, 300, 45)],
    "two buttons": [(160, 75, 4), (160, 110, 4)],
    "seen from the side": [(200, 60, 3), (206, 95, 4), (226, 125, 4), (252, 155, 4), (70, 280, 4)],
    "one button": [(160, 200, 5)],
    "double-breasted": [(x, y, 5) for x in (135, 185) for y in (130, 180, 230)],
    "necklace": [(160, 115, 9)],
    "dots": [(x, y, 4) for x in range(60, 280, 33) for y in range(70, 300, 33)],
    "sparse dots": [(x, y, 5) for x in (80, 160, 240) for y in (90, 170, 250)],
    "round badge": [(210, 110, 6)],
}
LINES = {
    "necklace": [[(130, 35), (160, 108), (190, 35)]],
    "drawstrings": [[(145, 65), (142, 150)], [(175, 65), (179, 140)]],
    "long drawstrings": [[(145, 65), (143, 285)], [(175, 65), (177, 280)]],
    "zip": [[(160, 50), (162, 310)]],
    "stripes": [[(x, 0), (x, 320)] for x in range(48, 280, 28)],
    "check": [line for k in range(40, 320, 40) for line in ([(k, 0), (k, 320)], [(0, k), (320, k)])],
    "drawing": [[(120, 110), (160, 220), (200, 110), (110, 180), (210, 180), (120, 110)]],
    "piping": [[(112, 32), (90, 65), (80, 135)], [(208, 32), (230, 65), (240, 135)]],
    "binding": [[(160 + 49 * np.cos(turn), 5 + 49 * np.sin(turn)) for turn in np.linspace(0, np.pi, 20)]],
}


@cache
def garment(kind, cloth=NAVY, colour=WHITE):
    """Return a photo of a folded top, and the coverage of the marks on it."""
    drawn = np.zeros((FINE * SIDE, FINE * SIDE), np.uint8)
    for x, y, radius in DISCS.get(kind, ()):
        cv2.circle(drawn, (FINE * x, FINE * y), FINE * radius, 1, -1)
    cv2.polylines(drawn, [np.int32(FINE * np.array(line)) for line in LINES.get(kind, ())], False, 1, 3 * FINE)
    if kind == "lettering":
        cv2.putText(drawn, "io.Uoi", (FINE * 95, FINE * 130), 0, 1.5 * FINE, 1, 4 * FINE)
    marks = resize(drawn, BODY.shape) * BODY
    return photograph(FOLDS, BODY, cloth + marks[..., None] * np.subtract(colour, cloth)).astype(np.float32), marks


def opacity_of_trim(photo, mask=BODY):
    linear, alpha = rgba(to_linear(photo)), np.zeros(mask.shape)
    trim = find_trim(linear, find_shading(linear, mask.astype(np.float32)))
    alpha[trim.index] = trim.rgba[:, 3]
    return alpha


@pytest.mark.parametrize(("cloth", "colour"), [(NAVY, WHITE), (BLACK, GOLD), (WHITE, NAVY)])
@pytest.mark.parametrize(
    "kind", ["buttons", "two buttons", "one button", "double-breasted", "necklace", "drawstrings", "zip", "piping"]
)
def test_trim_is_cut_out_and_its_cloth_is_not(kind, cloth, colour):
    photo, marks = garment(kind, cloth, colour)
    alpha = opacity_of_trim(photo)
    assert alpha[marks == 1].mean() > 0.93
    assert alpha[~dilate_mask(marks > 0, 1.5)].max() < 0.7 and not alpha[~dilate_mask(marks > 0, 9)].any()


@pytest.mark.parametrize(("cloth", "colour"), [(NAVY, WHITE), (WHITE, BLACK)])
@pytest.mark.parametrize(
    "kind", ["plain", "dots", "sparse dots", "round badge", "stripes", "check", "drawing", "lettering", "binding"]
)
def test_a_print_is_not_trim(kind, cloth, colour):
    assert not opacity_of_trim(garment(kind, cloth, colour)[0]).any()


def test_a_curved_row_of_buttons_is_kept_with_the_one_on_its_cuff():
    photo, marks = garment("seen from the side")
    assert opacity_of_trim(photo)[marks == 1].min() > 0.9


def test_buttons_between_two_drawstrings_are_kept():
    buttons, cords = (garment(kind, WHITE, BLACK)[1] for kind in ("buttons", "long drawstrings"))
    photo = photograph(FOLDS, BODY, WHITE + (buttons + cords)[..., None] * np.subtract(BLACK, WHITE))
    assert opacity_of_trim(photo.astype(np.float32))[buttons == 1].min() > 0.9


@pytest.mark.parametrize(("x", "y", "kept"), [(80, 260, True), (210, 110, False)])
def test_a_clasp_is_kept_and_a_badge_like_it_on_the_chest_is_not(x, y, kept):
    clasp, slot = np.hypot(X - x, 1.3 * (Y - y)) < 10, (np.abs(X - x) < 6) & (np.abs(Y - y) < 3)
    colour = np.where(slot[..., None], BLACK, np.where(clasp[..., None], WHITE, (0.3, 0.2, 0.1)))
    alpha = opacity_of_trim(photograph(FOLDS, BODY, colour).astype(np.float32))
    assert alpha[clasp].mean() > 0.9 if kept else not alpha.any()


def test_a_waistbands_button_is_kept_among_its_topstitching():
    trousers, button = (np.abs(X - 160) < 120) & (Y > 20), np.hypot(X - 160, Y - 31) < 4.5
    stitches = (np.abs(Y - 31) < 7) & (np.abs(X - 160) > 10) & (X % 4 == 0)
    colour = np.where((button | stitches)[..., None], GOLD, BLACK)
    assert opacity_of_trim(photograph(FOLDS, trousers, colour).astype(np.float32), trousers)[button].mean() > 0.9


def test_a_seam_is_not_a_zip():
    assert not opacity_of_trim(garment("zip", GOLD, tuple(0.3 * np.array(GOLD)))[0]).any()


def test_buttons_are_cut_out_at_a_large_photos_own_size():
    photo, marks, mask = (resize(part, (4 * SIDE, 4 * SIDE)) for part in (*garment("buttons"), BODY))
    alpha = opacity_of_trim(photo, mask)
    assert alpha[marks > 0.9].min() > 0.95 and alpha[marks == 0].max() < 0.7


@pytest.mark.parametrize("shape", [(1, 1), (2, 40), (40, 3), (12, 12)])
def test_a_tiny_selection_has_no_trim(shape):
    assert not opacity_of_trim(np.random.default_rng(0).random((*shape, 3), np.float32), np.ones(shape, bool)).any()


def test_buttons_stay_as_they_were_with_no_old_colour_round_them_unless_covered():
    photo, marks = garment("buttons")
    kept, covered = (retexture(photo, RED, mask=BODY, keep_trim=keep) for keep in (True, False))
    assert np.abs(kept - photo)[dilate_mask(marks == 1, -1)].max() < 1e-3
    assert (kept[..., 0] > kept[..., 2] - 0.03)[dilate_mask(BODY, -3)].all()
    assert (covered[..., 0] > 3 * covered[..., 2])[marks > 0].all()


def test_a_saved_map_keeps_the_necklace(tmp_path):
    photo, marks = garment("necklace", BLACK, GOLD)
    retexture(photo, plain(0.5, 64), mask=BODY, save_map=tmp_path / "map.npz")
    assert np.abs(apply(photo, tmp_path / "map.npz", RED) - photo)[dilate_mask(marks == 1, -1)].mean() < 0.005


def test_saved_layers_have_a_hole_for_each_button(tmp_path):
    photo, marks = garment("buttons")
    retexture(photo, RED, mask=BODY, save_layers=tmp_path / "layers.ora")
    with zipfile.ZipFile(tmp_path / "layers.ora") as archive:
        opacity = np.asarray(Image.open(io.BytesIO(archive.read("data/Fabric.png"))))[..., 3]
    assert not opacity[dilate_mask(marks == 1, -1)[Box.around(BODY).slices]].any()


def test_a_batch_keeps_the_zip(tmp_path):
    photo, marks = garment("zip")
    for name, picture in (("photos/top.png", photo), ("photos/top.mask.png", BODY), ("fabrics/red.png", RED)):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        Image.fromarray(np.rint(255.0 * picture).astype(np.uint8)).save(tmp_path / name)
    batch(tmp_path / "photos", tmp_path / "fabrics", output=tmp_path / "out", workers=1)
    made = np.asarray(Image.open(tmp_path / "out/top--red.png")) / 255
    assert np.abs(made - photo)[marks == 1].mean() < 0.02


def test_a_glinting_dot_among_many_is_no_clasp():
    dots = np.any([np.hypot(X - x, Y - y) < 10 for x in (80, 160, 240) for y in (80, 140, 200, 260)], 0)
    slot = (np.abs(X - 80) < 6) & (np.abs(Y - 260) < 3)
    colour = np.where(slot[..., None], BLACK, np.where(dots[..., None], WHITE, (0.3, 0.2, 0.1)))
    assert not opacity_of_trim(photograph(FOLDS, BODY, colour).astype(np.float32))[slot].any()


def sewn_button(x, y, radius=6):
    """Return a rimmed white button with four holes: its coverage, its grey, and the light that its shadow leaves."""
    distance = np.hypot(X - x, Y - y)
    holes = np.hypot(np.abs(X - x) - 1.2, np.abs(Y - y) - 1.2) < 0.8
    grey = 0.85 - 0.15 * np.exp(-((distance - 0.7 * radius) ** 2)) - 0.3 * holes
    return (radius + 0.5 - distance).clip(0, 1), grey, 1 - 0.4 * (radius + 1 - np.hypot(X - x, Y - y - 1)).clip(0, 1)


def rosettes():
    across, down = (X + 16) % 32 - 16, Y % 32 - 16
    level = np.hypot(across, down) / (8 + 1.5 * np.cos(8 * np.arctan2(down, across)))
    return np.where((((level < 1) & (level > 0.45)) | (level < 0.25))[..., None], (0.2, 0.02, 0.05), (0.7, 0.7, 0.75))


PLAID = 0.7 - ((X // 14 % 2) + (Y // 14 % 2))[..., None] * np.array([0.3, 0.27, 0.2])


@pytest.mark.parametrize("cloth", [PLAID, rosettes()], ids=["plaid", "rosettes"])
def test_white_buttons_are_kept_on_a_pale_pattern_and_its_motifs_are_not(cloth):
    buttons = np.zeros(BODY.shape, bool)
    for y in range(90, 300, 60):
        coverage, grey, light = (part[..., None] for part in sewn_button(160, y))
        cloth, buttons = cloth * light * (1 - coverage) + coverage * grey, buttons | (coverage[..., 0] == 1)
    alpha = opacity_of_trim(photograph(FOLDS, BODY, cloth).astype(np.float32))
    assert alpha[dilate_mask(buttons, -1)].mean() > 0.9 and not alpha[~dilate_mask(buttons, 9)].any()


def test_a_buttons_odds_hardly_depend_on_the_crop():
    coverage, grey, light = (part[..., None] for part in sewn_button(160, 150))
    photo = photograph(FOLDS, BODY, PLAID * light * (1 - coverage) + coverage * grey).astype(np.float32)
    odds = []
    for shift in range(STRIDE):
        crop = np.s_[100 + shift : 200, 110 + shift : 210]
        peaks = propose_buttons(photo[crop], BODY[crop])[0]
        xy, _, found = review_buttons(photo[crop], peaks, np.full(len(peaks), 1.2))
        odds.append(found[np.linalg.norm(xy + shift - 50, axis=1) < 3].max())
    assert np.ptp(odds) < 0.5


def patch(x, y, width, height):
    return (np.abs(X - x) < width / 2) & (np.abs(Y - y) < height / 2)


@pytest.mark.parametrize(
    ("thing", "colour", "kept"),
    [
        pytest.param(patch(160, 68, 30, 14), BLACK, True, id="label"),
        pytest.param(patch(160, 66, 40, 10) | patch(160, 75, 14, 10), BLACK, True, id="label with a size tab"),
        pytest.param(np.hypot(X - 170, Y - 66) < 8, GOLD, True, id="bead"),
        pytest.param(patch(160, 64, 60, 7), GOLD, True, id="neck tape"),
        pytest.param(patch(160, 130, 30, 14), BLACK, False, id="logo on the chest"),
        pytest.param(np.hypot(X - 160, Y - 5) < 52, GOLD, False, id="neckband"),
        pytest.param(np.hypot(X - 160, 2 * (Y - 66)) < 16, 0.15 * PLAID, False, id="shadow"),
        pytest.param(np.hypot((X + 20) % 40 - 20, (Y + 12) % 40 - 20) < 6, GOLD, False, id="motif"),
    ],
)
def test_what_lies_at_the_neck_of_a_plaid_is_kept_unless_it_is_the_cloth(thing, colour, kept):
    photo = photograph(FOLDS, BODY, np.where(thing[..., None], colour, PLAID)).astype(np.float32)
    found = find_neck_trim(photo, BODY)
    assert (found & thing).sum() > 0.85 * (found | thing).sum() if kept else not found.any()


BROWN, STEEL, YELLOW = (0.2, 0.06, 0.02), (0.09, 0.09, 0.1), (0.95, 0.88, 0.5)
DRAWSTRING = patch(160, 55, 24, 5) | patch(150, 76, 4, 44) | patch(170, 80, 4, 52)


@pytest.mark.parametrize(
    ("thing", "colour", "kept"),
    [
        pytest.param(patch(110, 240, 5, 20) | patch(210, 240, 5, 20), STEEL, True, id="pulls"),
        pytest.param(patch(110, 240, 5, 20), 0.3 * np.array(BROWN), False, id="crease"),
        pytest.param(patch(110, 240, 5, 20), np.add(BROWN, 0.08), False, id="sheen"),
        pytest.param(patch(210, 110, 5, 20), WHITE, False, id="logo on the chest"),
        pytest.param(patch(110, 240, 50, 20) & (X % 10 < 5), WHITE, False, id="lettering"),
        pytest.param((X % 40 < 5) & (Y % 50 < 20), WHITE, False, id="print"),
    ],
)
def test_grey_pulls_are_kept_on_coloured_cloth_and_its_folds_and_prints_are_not(thing, colour, kept):
    alpha = opacity_of_trim(photograph(FOLDS, BODY, np.where(thing[..., None], colour, BROWN)).astype(np.float32))
    assert (alpha[thing].mean() > 0.85 and not alpha[~dilate_mask(thing, 9)].any()) if kept else not alpha.any()


@pytest.mark.parametrize(("waist", "kept"), [(48, True), (5, False)])
def test_a_white_drawstring_is_found_on_pale_cloth_if_it_hangs_from_the_waist(waist, kept):
    photo = np.float32(np.where(DRAWSTRING[..., None], 0.93, YELLOW))
    found = find_fittings(TrimColours.of(photo, (np.abs(X - 160) < 120) & (waist < Y)))[1]
    assert (found & DRAWSTRING).sum() > 0.9 * (found | DRAWSTRING).sum() if kept else not found.any()


def test_a_rectangular_selection_has_no_neck_label():
    sign = np.where(patch(160, 25, 30, 14)[..., None], BLACK, PLAID).astype(np.float32)
    assert find_neck_trim(sign, np.hypot(X - 160, Y - 160) < 160).any()
    assert not find_neck_trim(sign, np.ones(BODY.shape, bool)).any()


def test_a_label_printed_as_an_open_frame_is_kept_with_what_it_holds():
    label = patch(160, 70, 30, 16)
    photo = photograph(FOLDS, BODY, np.where((label & ~patch(160, 74, 24, 18))[..., None], BLACK, WHITE))
    found = find_neck_trim(photo.astype(np.float32), BODY)
    assert (found & label).sum() > 0.85 * (found | label).sum()


def test_a_white_drawstring_loses_the_yellow_that_has_bled_into_it():
    trousers = (np.abs(X - 160) < 120) & (Y > 48)
    photo = np.float32(np.where(DRAWSTRING[..., None], (0.95, 0.93, 0.84), YELLOW))
    linear = rgba(to_linear(photo))
    trim = find_trim(linear, find_shading(linear, trousers.astype(np.float32)))
    opaque = trim.rgba[trim.rgba[:, 3] > 0.9, :3]
    assert len(opaque) > 0.8 * DRAWSTRING.sum() and np.ptp(opaque, axis=1).mean() < 0.03


def shirt(strengths):
    """Return a photo of a grey shirt with a button every 45 pixels, each drawn with this share of its contrast."""
    cloth = np.full((SIDE, SIDE, 3), 0.45)
    for y, strength in zip(range(80, 300, 45), strengths, strict=True):
        coverage, grey, light = (part[..., None] for part in sewn_button(160, y, 4))
        cloth += strength * (cloth * light * (1 - coverage) + coverage * grey - cloth)
    noise = np.random.default_rng(0).normal(0, 0.004, (SIDE, SIDE, 1))
    return (photograph(FOLDS, BODY, cloth) + noise).astype(np.float32)


def rows_of_buttons(photo, mask=BODY):
    found = find_buttons(TrimColours.of(photo, mask).colours, np.zeros_like(mask), mask)
    return sorted({round((y - 80) / 45) for y in found.xy[:, 1]})


@pytest.mark.parametrize(
    ("strengths", "kept"),
    [
        pytest.param((1, 1, 0.15, 1, 0.2), [0, 1, 2, 3, 4], id="faint"),
        pytest.param((1, 1, 0, 1, 0), [0, 1, 3], id="missing"),
        pytest.param((0, 0, 0, 0, 0), [], id="none"),
    ],
)
def test_a_row_brings_back_its_faint_buttons_and_invents_none(strengths, kept):
    assert rows_of_buttons(shirt(strengths)) == kept


@pytest.mark.parametrize("pixels", [-2, -1, 1, 2])
def test_the_same_buttons_are_kept_when_the_selection_grows_or_shrinks(pixels):
    assert rows_of_buttons(shirt((0.6, 0.5, 0.2, 0.5, 0.4)), dilate_mask(BODY, pixels)) == [0, 1, 2, 3, 4]


def test_a_pale_label_stays_whole_where_it_lies_half_in_the_necks_black_shadow():
    label, shadow = patch(160, 70, 36, 14), patch(160, 60, 70, 20)
    colour = np.where(label[..., None], WHITE, np.where(shadow[..., None], 0.001, NAVY))
    assert opacity_of_trim(photograph(FOLDS, BODY, colour).astype(np.float32))[dilate_mask(label, -1)].min() > 0.9


def test_the_deepest_crease_in_vivid_cloth_is_not_a_zip():
    assert not opacity_of_trim(garment("zip", (0.002, 0.15, 0.7), (0.0, 0.002, 0.04))[0]).any()
