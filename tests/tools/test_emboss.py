from unittest.mock import Mock

import cv2
import numpy as np
import pytest
from skimage import data

from tests.pictures import ball, lit, mottled, normal_map, photograph, rgba
from textureshop_core import TextureshopError, emboss
from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.colour import to_linear
from textureshop_core.imaging.resample import blur, dilate_mask, resize
from textureshop_core.shape.engraving import dark_spots
from textureshop_core.shape.normals import normalise
from textureshop_core.shape.relief import WORKING_SIZES, read_relief
from textureshop_core.shape.relief_fields import Relief, Tones
from textureshop_core.shape.relief_outline import separate_pieces
from textureshop_core.surface.grain import find_pits

LEFT, RIGHT, ABOVE, BELOW = (
    normalise(np.array([x, y, 0.7], np.float32)) for x, y in ((-0.7, 0), (0.7, 0), (0, -0.7), (0, 0.7))
)
WALL = np.full((160, 160, 3), (0.6, 0.5, 0.4), np.float32)


@pytest.fixture(autouse=True)
def small_photo_grid(monkeypatch):
    """A photo's relief is modelled in shares of its size, so a coarser grid tests the same, more quickly."""
    monkeypatch.setitem(WORKING_SIZES, "photo", (200, 240))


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


def test_the_frame_of_a_relief_that_fills_its_picture_does_not_show():
    change = np.abs(emboss(WALL, mottled(120, grain=3)) - WALL).max(2)
    assert change.max() > 0.1
    shown = change[Box.around(change > 0.012).slices]
    assert max(corner[:8, :8].max() for corner in (shown, shown[::-1], shown[:, ::-1], shown[::-1, ::-1])) < 0.012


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


def ball_on_grey(side=200, radius=60):
    """Its shading passes through the ground's own tone."""
    y, x = (np.indices((side, side), np.float32) - (side - 1) / 2) / radius
    shading = 0.03 + 0.7 * (np.dstack([x, y, np.sqrt((1 - x * x - y * y).clip(0))]) @ LEFT).clip(0)
    return np.where(x * x + y * y < 1, shading, 0.22).astype(np.float32)


def test_a_ball_on_a_grey_ground_is_a_dome_with_no_moat_and_no_frame():
    relief = read_relief(rgba(ball_on_grey()[..., None].repeat(3, 2)))
    subject = relief.pressed > 0.5
    y, x = np.indices(subject.shape) - np.argwhere(subject).mean(0)[:, None, None]
    radius = np.hypot(x, y) / (subject.sum() / np.pi) ** 0.5
    assert np.abs(relief.height[radius > 1.06]).max() < 1e-3 and relief.height.min() > -1e-3
    assert np.corrcoef(relief.height[subject], np.sqrt((1 - radius**2).clip(0))[subject])[0, 1] > 0.95


@pytest.mark.parametrize("material", [WALL, 0.5 * mottled(160, grain=2) + 0.2])
def test_outside_the_subject_only_its_own_small_shadow_changes_the_photo(material):
    change = (emboss(material, ball_on_grey() ** 0.45, light=(-0.7, 0, 0.7)) - material).mean(2)
    y, x = np.indices(change.shape) - 79.5
    outside = np.hypot(x, y) > 55  # the ball's radius is 0.7 of the photo's, less its margin
    assert change[outside].max() < 0.004 and np.abs(change[outside & (x < 0)]).max() < 0.04
    assert np.abs(change[np.hypot(x, y) > 66]).max() < 0.004 and change.min() < -0.1


def test_a_pale_ground_has_no_halo_on_the_lit_side():
    pale = np.full((160, 160, 3), 0.9, np.float32)
    change = np.abs(emboss(pale, ball_on_grey() ** 0.45, light=(-0.7, 0, 0.7)) - pale).max(2)
    y, x = np.indices(change.shape) - 79.5
    assert change[(np.hypot(x, y) > 55) & (x < -20)].max() < 0.004


def test_the_bare_ground_of_a_carving_does_not_press_the_material():
    y, x = np.indices((120, 120), np.float32) - 59.5
    ribs = 0.4 + 0.2 * np.sin(x / 1.5) * np.exp(-((np.hypot(x, y) / 22) ** 4)) + 0.03 * mottled(120, grain=2)[..., 0]
    relief = read_relief(rgba(ribs[..., None].repeat(3, 2)), kind="photo", segment=lambda colours: None)
    radius = np.hypot(*(np.indices(relief.pressed.shape) / len(relief.pressed) - 0.5))
    assert relief.pressed[radius < 0.1].min() > 0.9 and relief.pressed[radius > 0.27].max() < 0.1


@pytest.mark.parametrize("medallion", [True, False])
def test_a_leafs_veins_get_no_invented_outline_and_its_faint_edge_stays(medallion):
    veins, edge = np.zeros((2, 120, 120), np.uint8)
    for tip in np.exp(2j * np.pi * np.arange(7) / 7) * 44 + 60 + 60j:
        cv2.line(veins, (60, 60), (round(tip.real), round(tip.imag)), 1, 2)
    edge[10, 35:85] = 1
    clay = 0.4 - 0.25 * blur(veins + 0.25 * edge, 0.7)
    relief = read_relief(rgba(clay[..., None].repeat(3, 2)), kind="photo", medallion=medallion, segment=lambda _: None)
    border = (len(relief.height) - 200) // 2
    darkness = resize(relief.tones.hollows[border:-border, border:-border], (120, 120))
    assert darkness[10, 45:75].mean() < darkness[14, 45:62].mean() - 0.1
    pressed = relief.pressed > 0.5
    assert pressed[Box.around(pressed).slices].mean() > 0.98 if medallion else pressed.mean() < 0.4


def test_a_carved_wall_keeps_its_faint_small_features():
    wall = to_linear(mottled(200, grain=3).astype(np.float32))
    wall[85:115, 85:115] = wall.mean()
    wall[99:101, 94:97] *= 0.85
    hollows = read_relief(rgba(wall), kind="photo", segment=lambda _: None).tones.hollows
    middle = len(hollows) // 2
    assert hollows[middle, middle - 5] < hollows[middle, middle + 4] - 0.2


def test_pebbles_keep_their_colours_on_a_plain_part_of_the_relief():
    tones = np.random.default_rng(0).uniform(-1, 1, (20, 20, 1)).repeat(8, 0).repeat(8, 1)
    pebbles = (0.5 + tones * (0.13, 0.14, 0.12)).astype(np.float32)
    square = np.pad(np.zeros((100, 100), np.uint8), 20, constant_values=255)
    face, ground = (part[55:105, 55:105, 1] for part in (emboss(pebbles, square, bevel=0.2), pebbles))
    assert 0.5 < face.std() / ground.std() < 1


def test_smooth_cloth_rises_into_a_relief_more_gently_than_a_rough_material():
    rough = (WALL * np.random.default_rng(0).uniform(0.93, 1.07, (160, 160, 1))).astype(np.float32)
    soft, hard = (
        (emboss(photo, hemisphere(LEFT), light=(-0.7, 0, 0.7)) / photo)[76:84, :, 0].mean(0) for photo in (WALL, rough)
    )
    assert np.abs(np.diff(soft)).max() < 0.85 * np.abs(np.diff(hard)).max() and soft.min() < 0.8


def test_a_coin_of_few_pixels_keeps_its_likeness():
    coin = to_linear(data.coins()[168:224, 74:130, None].repeat(3, 2) / np.float32(255))
    relief = read_relief(rgba(coin))
    face = resize(relief.height[Box.around(relief.pressed > 0.5).slices], (44, 44))
    tone = resize(coin[Box.around(coin[..., 0] > 0.15).slices][..., 0], (44, 44))
    found, wanted = ((blur(part, 1) - blur(part, 4))[10:-10, 10:-10].ravel() for part in (face, tone))
    assert np.corrcoef(found, wanted)[0, 1] > 0.7


def test_the_colour_under_transparent_pixels_does_not_bleed_into_the_relief():
    hole = np.hypot(*(np.indices((160, 160)) - 80)) < 6
    photo = np.dstack([np.where(hole[..., None], (0, 1, 0), WALL), ~hole]).astype(np.float32)
    result = emboss(photo, normal_map(ball()[0]), depth=3)[~hole]
    assert (result[:, 1] <= result[:, 0] + 1e-3).all()


def test_many_small_pieces_get_a_note():
    y, x = np.indices((160, 160)) % 40 - 19.5
    alpha = (np.hypot(x, y) < 14).astype(np.float32)
    with pytest.warns(UserWarning, match="pieces are at most .* Raise Scale"):
        emboss(WALL, np.dstack([mottled(160, grain=3), alpha]), relief_kind="photo")


def test_a_dark_hat_is_raised_and_a_pale_backdrop_is_not():
    normals, mask = ball()
    hat = np.arange(160)[:, None, None] < 60
    picture = np.where(mask[..., None], lit(normals)[..., None] * np.where(hat, 0.03, (0.5, 0.3, 0.2)), 0.85)
    relief = read_relief(rgba(picture))
    rows, middle = np.flatnonzero((relief.pressed > 0.5).any(1)), relief.height.shape[1] // 2
    in_hat, below = (relief.height[round(np.quantile(rows, share)), middle] for share in (0.2, 0.8))
    assert in_hat > 0.5 * below > 0 and not relief.height[~dilate_mask(relief.pressed > 0.5, 12)].any()


def test_busy_grain_is_calmed_under_the_relief_and_the_relief_still_shows():
    busy = mottled(160, grain=2).clip(0.05, 1)
    busy = ((busy - busy.mean()) * 0.15 / busy.std() + 0.5).clip(0.05, 1)
    square = np.pad(np.zeros((100, 100), np.uint8), 20, constant_values=255)
    pressed, plain = (emboss(photo, square, bevel=0.2) for photo in (busy, 0 * busy + 0.5))
    assert 0.1 < pressed[60:100, 60:100].std() / busy[60:100, 60:100].std() < 0.5
    bevel = np.abs(plain - 0.5).max(2) > 0.05
    assert np.corrcoef(pressed[bevel].ravel(), plain[bevel].ravel())[0, 1] > 0.7


def test_no_mortar_shows_through_a_relief_which_has_the_colour_and_grain_of_the_brick():
    y, x = np.indices((160, 160))
    mortar = (y % 20 < 4) | ((x + y // 20 * 20) % 40 < 4)
    grain = 1 + 0.03 * np.random.default_rng(0).standard_normal((160, 160, 1))
    wall = (np.where(mortar[..., None], 0.25, (0.7, 0.4, 0.3)) * grain).astype(np.float32)
    square = np.pad(np.zeros((100, 100), np.uint8), 20, constant_values=255)
    face, joints = emboss(wall, square, bevel=0.2)[55:105, 55:105], mortar[55:105, 55:105]
    assert face[joints].mean(0) == pytest.approx(face[~joints].mean(0), abs=0.01)
    assert face.mean((0, 1)) == pytest.approx((0.7, 0.4, 0.3), abs=0.04) and 0.008 < face[..., 0].std() < 0.04


def test_a_reliefs_pits_are_told_from_its_edges():
    edge = np.where(np.arange(300) < 150, -0.6, 0.6) * np.ones((300, 1))
    level = (edge + 0.1 * np.random.default_rng(0).standard_normal(edge.shape)).astype(np.float32)
    smooth = level - find_pits(level, edge != 0, 300)
    assert smooth[:, :130].std() < 0.03 and (smooth[:, 151] - smooth[:, 148]).mean() > 0.9
    assert np.abs(find_pits(edge.astype(np.float32), edge != 0, 300)).max() < 1e-3


def test_an_iris_is_a_dark_spot_and_an_eyelid_is_not():
    eye = np.zeros((300, 300), np.float32)
    cv2.circle(cv2.line(eye, (120, 145), (180, 145), -1, 2), (150, 150), 4, -1, -1)
    spots = dark_spots(eye)
    assert spots[151, 150] > 0.9 and spots[145, 125:140].max() < 0.05


def test_a_coin_of_few_pixels_gets_a_note_when_it_is_much_enlarged():
    with pytest.warns(UserWarning, match="subject is only .. pixels"):
        emboss(resize(WALL, (300, 300)), data.coins()[168:224, 74:130])


def test_pale_cloth_neither_grows_more_saturated_nor_turns_grey():
    mint = np.full((160, 160, 3), (0.6, 0.88, 0.78), np.float32)
    saturation = cv2.cvtColor(emboss(mint, lettering(), depth=2), cv2.COLOR_RGB2HSV)[..., 1]
    assert saturation.max() < 1.03 * saturation[0, 0] and saturation.min() > 0.85 * saturation[0, 0]


def test_a_relief_too_small_to_read_gets_a_note():
    with pytest.warns(UserWarning, match="pixels across.*Raise Scale"):
        emboss(WALL, hemisphere(LEFT), scale=0.15)


def test_without_sam_a_photo_is_still_embossed_and_a_logo_or_a_ball_needs_no_note(without_model, recwarn):
    emboss(WALL, lettering())
    emboss(WALL, hemisphere(LEFT))
    assert not recwarn
    with pytest.warns(UserWarning, match="built-in method"):
        assert np.ptp(emboss(WALL, hemisphere(LEFT)[:110])[..., 0]) > 0.2


def radii(relief):
    """Return each pixel's distance from the middle, over the radius of a disc with the subject's area."""
    offsets = np.indices(relief.pressed.shape) - (np.array(relief.pressed.shape)[:, None, None] - 1) / 2
    return np.hypot(*offsets) / (relief.pressed.sum() / np.pi) ** 0.5


def test_a_close_up_keeps_its_corners_on_a_panel_that_stands_above_the_ground():
    picture = rgba(to_linear(mottled(120, grain=3).astype(np.float32)))
    picture[:30, 80:, 3] = 0
    framed, bare = (read_relief(picture, kind="photo", medallion=on) for on in (True, False))
    box = Box.around(framed.pressed > 0.5).slices
    panel, side = framed.height[box], len(framed.height[box])
    assert framed.pressed[box].mean() > 0.98 > bare.pressed[Box.around(bare.pressed > 0.5).slices].mean()
    assert panel[side // 8, -side // 8] > 2 and np.abs(framed.height[framed.pressed == 0]).max() < 0.5


def test_a_carving_that_fills_its_picture_is_set_in_a_round_medallion_unless_that_is_off():
    picture = rgba(to_linear(mottled(120, grain=3).astype(np.float32)))
    framed, bare = (read_relief(picture, kind="photo", medallion=on, segment=lambda _: None) for on in (True, False))
    radius = radii(framed)
    assert framed.pressed[radius < 0.98].min() > 0.9 and np.abs(framed.height[radius > 1.04]).max() < 1e-3
    moulding = framed.height[np.abs(radius - 0.945) < 0.005]
    assert moulding.min() > 0.9 * moulding.max() > 2
    assert bare.pressed[radii(bare) > 1.05].max() > 0.5


def test_a_long_frieze_keeps_its_ends_on_a_panel():
    frieze = rgba(to_linear(mottled(180, grain=3)[:60].astype(np.float32)))
    pressed = read_relief(frieze, kind="photo", segment=lambda _: None).pressed > 0.5
    panel = pressed[Box.around(pressed).slices]
    assert panel.mean() > 0.98 and panel.shape[1] > 2.7 * panel.shape[0]


def test_many_small_pieces_get_more_room_and_a_calm_ground_between_them():
    y, x = np.indices((160, 160)) % 40 - 19.5
    coins = np.dstack([mottled(160, grain=3), np.hypot(x, y) < 12]).astype(np.float32)
    busy = (0.5 + 0.15 * np.sign(np.sin(np.arange(400) / 3)))[:, None, None] * np.ones((400, 400, 3), np.float32)
    result = emboss(busy, coins, relief_kind="photo")
    assert Box.around(np.abs(result - busy).max(2) > 0.02).width > 0.88 * 400
    assert result[188:212, 198:202].std() < 0.4 * busy.std()


def test_coins_that_touch_are_parted():
    y, x = np.indices((80, 140))
    left, right = (np.hypot(x - middle, y - 40) < 25 for middle in (42, 97))
    parted = separate_pieces(left | right | ((np.abs(y - 40) < 6) & (np.abs(x - 70) < 9)), 44)
    assert cv2.connectedComponents(parted.astype(np.uint8))[0] == 3 and parted[left | right].mean() > 0.97


@pytest.mark.parametrize("colour", [(0.6, 0.88, 0.78), (0.4, 0.4, 0.4), (0.5, 0.25, 0.2)])
def test_a_ribbed_relief_is_as_bright_as_its_material(colour):
    ground = np.full((160, 160, 3), colour, np.float32)
    result = emboss(
        ground, 0.5 + 0.5 * np.sin(np.indices((128, 128))[1] / 2.5), relief_kind="height", light=(-1, 0, 0.7)
    )
    assert 0.85 < result[60:100, 60:100].mean() / ground.mean() < 1.01 and np.ptp(result[60:100, 60:100, 1]) > 0.2


@pytest.mark.parametrize(("angle", "sunken", "shows"), [(0, False, True), (180, False, False), (0, True, False)])
def test_a_photos_own_shading_comes_along_only_if_it_is_lit_as_the_target_is(monkeypatch, angle, sunken, shows):
    ones = np.pad(np.ones((80, 80), np.float32), 4)
    tones = Tones(0 * ones, ones * np.sin(np.arange(88, dtype=np.float32) / 3) / 2, ones)
    relief = Relief("photo", 0 * ones, tones, ones, bearing=np.float32([-1, 0]))
    monkeypatch.setattr("textureshop_core.tools.emboss.pipeline._relief", Mock(return_value=(relief, ())))
    result = emboss(WALL, lettering(), light=(-0.7, 0, 0.7), angle=angle, sunken=sunken)
    assert (np.ptp(result[60:100, 60:100, 0]) > 0.05) == shows
