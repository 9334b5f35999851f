"""Layers and selections as people have them."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import textureshop_core
from benchmarks.scenes.garments import garment_shot

from .comparing import assert_alike, assert_differs, assert_same, with_alpha
from .studio import Failure, placed

pytestmark = pytest.mark.usefixtures("forked_workers")


def test_an_offset_16_bit_layer_smaller_than_the_canvas_lines_up(gimp, photo, mask, swatch):
    deep = (photo * np.uint16(256) + np.random.default_rng(0).integers(0, 256, photo.shape)).astype(np.uint16)
    height, width = mask.shape
    image = gimp.image(width + 70, height + 50, "U16_NON_LINEAR")
    layer = gimp.layer(image, deep, at=(41, 17))
    gimp.select(image, mask, at=(41, 17))
    gimp.run("retexture", image, layer, texture=gimp.open(swatch)[1])
    shown = gimp.shown(image)
    assert_same(shown[17 : 17 + height, 41 : 41 + width], textureshop_core.retexture(deep, swatch, mask=mask), 3e-4)
    assert not shown[:17, :, 3].any() and not shown[:, :41, 3].any()


def test_a_layer_larger_than_the_canvas_at_a_negative_offset_with_its_garment_partly_off(gimp, photo, mask, swatch):
    height, width = mask.shape[0] - 60, mask.shape[1] - 90
    image = gimp.image(width, height)
    layer = gimp.layer(image, photo, at=(-50, -30))
    gimp.select(image, mask, at=(-50, -30))
    gimp.run("retexture", image, layer, texture=gimp.open(swatch)[1])
    on_canvas = placed(mask[30 : 30 + height, 50 : 50 + width], (50, 30), mask.shape)
    assert 0 < on_canvas.sum() < mask.sum()
    expected = textureshop_core.retexture(photo, swatch, mask=on_canvas)
    assert_same(gimp.shown(image), expected[30 : 30 + height, 50 : 50 + width])


def test_a_feathered_selection_in_islands_with_a_hole(gimp, scene, photo, swatch):
    shapes = np.zeros(photo.shape[:2])
    shapes[130:240, 20:110] = shapes[150:230, 140:200] = 1
    shapes[160:200, 50:80] = 0
    soft = np.rint(gaussian_filter(shapes, 2.5) * 255).astype(np.uint8)
    gimp.select(scene.image, soft)
    scene.retexture()
    shown = gimp.shown(scene.image)
    assert_same(shown, textureshop_core.retexture(photo, swatch, mask=soft))
    assert np.array_equal(np.rint(shown[soft == 0][:, :3] * 255), photo[soft == 0])


def test_no_selection_means_the_layers_alpha_and_hidden_colours_are_never_sampled(gimp, photo, mask, swatch):
    def hiding(pixels, alpha, colour):
        return with_alpha(np.where(alpha[..., None] == 0, np.uint8(colour), pixels), alpha)

    torn = np.full(swatch.shape[:2], 255, np.uint8)
    torn[:12] = 0
    image, layer = gimp.open(hiding(photo, mask, (0, 255, 0)))
    gimp.run("retexture", image, layer, texture=gimp.open(hiding(swatch, torn, (255, 0, 255)))[1])
    shown, seen = gimp.shown(image), mask > 0
    expected = textureshop_core.retexture(hiding(photo, mask, (0, 0, 0)), hiding(swatch, torn, (0, 0, 0)))
    assert_same(shown[seen][None], expected[seen][None])
    assert_differs(shown[seen], photo[seen])
    assert np.abs(shown[..., 3] - mask / 255).max() < 0.5 / 255


def test_a_selection_that_misses_the_layer_gets_a_message(gimp, photo, mask, swatch):
    image, texture = gimp.image(600, 300), gimp.open(swatch)[1]
    layer = gimp.layer(image, with_alpha(photo, mask), "Cut-out")
    image.select_rectangle(gimp.Gimp.ChannelOps.REPLACE, 400, 20, 100, 100)
    with pytest.raises(Failure, match="selection does not touch the layer “Cut-out”"):
        gimp.run("retexture", image, layer, texture=texture)
    image.select_rectangle(gimp.Gimp.ChannelOps.REPLACE, 0, 0, 20, 20)
    with pytest.raises(Failure, match=r"transparent|empty|nothing"):
        gimp.run("retexture", image, layer, texture=texture)
    assert gimp.names(image) == ["Cut-out"]


def test_a_layer_inside_a_group_gets_its_result_beside_it(gimp, scene, expected):
    group = gimp.Gimp.GroupLayer.new(scene.image, "Group")
    scene.image.insert_layer(group, None, 0)
    scene.image.reorder_item(scene.layer, group, 0)
    layer = scene.retexture()
    assert gimp.names(scene.image) == ["Group"] and gimp.names(group) == [layer.get_name(), "Photo"]
    assert_same(gimp.shown(scene.image), expected)


def test_a_selected_group_is_taken_as_it_looks(gimp, photo, mask, swatch, expected):
    image = gimp.image(*mask.shape[::-1])
    group = gimp.Gimp.GroupLayer.new(image, "Group")
    image.insert_layer(group, None, 0)
    gimp.layer(image, photo[:, :100], "Left", parent=group)
    gimp.layer(image, photo[:, 100:], "Right", at=(100, 0), parent=group)
    gimp.select(image, mask)
    layer = gimp.run("retexture", image, group, texture=gimp.open(swatch)[1])
    assert gimp.names(image) == [layer.get_name(), "Group"] and gimp.names(group) == ["Right", "Left"]
    assert_same(gimp.shown(image), expected)


def test_a_text_layer_is_dressed_and_stays_text(gimp, swatch):
    Gimp, image = gimp.Gimp, gimp.image(300, 200)
    Gimp.context_set_foreground(gimp.Gegl.Color.new("gray"))
    text = Gimp.TextLayer.new(image, "HM", Gimp.context_get_font(), 140, Gimp.Unit.pixel())
    image.insert_layer(text, None, 0)
    text.set_offsets(15, 10)
    letters = np.rint(gimp.shown(image) * 255).astype(np.uint8)
    gimp.run("retexture", image, text, texture=gimp.open(swatch)[1])
    shown, solid = gimp.shown(image), letters[..., 3] == 255
    assert text.get_text() == "HM" and np.array_equal(np.rint(shown[..., 3] * 255), letters[..., 3])
    assert_differs(shown[solid], letters[solid])


def test_a_selected_layer_mask_stands_for_its_layer_as_masked(gimp, scene, photo, mask, swatch):
    gimp.Gimp.Selection.none(scene.image)
    scene.layer.add_alpha()
    scene.layer.add_mask(scene.layer.create_mask(gimp.Gimp.AddMaskType.WHITE))
    gimp.write(scene.layer.get_mask(), mask, "Y")
    scene.retexture(scene.layer.get_mask())
    seen = mask > 0
    expected = textureshop_core.retexture(with_alpha(photo, mask), swatch)
    assert_same(gimp.shown(scene.image)[seen][None], expected[seen][None])
    assert np.array_equal(np.rint(gimp.read(scene.layer.get_mask(), "Y")[..., 0] * 255), mask)


def test_a_live_filter_on_the_photo_is_seen_and_left_live(gimp, scene, mask, swatch, expected):
    gimp.Gimp.Selection.none(scene.image)
    scene.layer.append_filter(gimp.Gimp.DrawableFilter.new(scene.layer, "gegl:invert-gamma", "Invert"))
    gimp.select(scene.image, mask)
    inverted = np.rint(gimp.shown(scene.image)[..., :3] * 255).astype(np.uint8)
    images = len(gimp.Gimp.get_images())
    scene.retexture()
    assert_alike(gimp.shown(scene.image), textureshop_core.retexture(inverted, swatch, mask=mask))
    assert_differs(gimp.shown(scene.image)[mask == 255], expected[mask == 255])
    assert len(scene.layer.get_filters()) == 1 and len(gimp.Gimp.get_images()) == images


def test_what_cannot_be_a_photo_gets_a_message(gimp, scene):
    Gimp = gimp.Gimp
    with pytest.raises(Failure, match="2 layers are selected"):
        scene.retexture([scene.layer, gimp.layer(scene.image, np.zeros((4, 4, 4), np.uint8))])
    with pytest.raises(Failure, match="A channel is selected"):
        scene.retexture(Gimp.Selection.save(scene.image))
    floating = Gimp.Selection.float(scene.image, [scene.layer], 0, 0)
    with pytest.raises(Failure, match="has a floating selection"):
        scene.retexture(floating)


@pytest.mark.parametrize("size", [(1, 1), (5, 3), (64, 64)], ids=["one pixel", "smaller than a patch", "one colour"])
def test_a_meagre_swatch_gives_its_colour(gimp, scene, mask, size):
    swatch = np.full((*size, 3), (30, 60, 160), np.uint8)
    swatch[1:3, 1:2] += np.uint8(20 if size == (5, 3) else 0)
    scene.retexture(texture=gimp.open(swatch)[1], method="patches")
    red, green, blue, _ = np.median(gimp.shown(scene.image)[mask == 255], axis=0)
    assert red < green < 0.6 * blue


def test_buttons_show_through_the_new_layer_unless_they_are_to_be_covered(gimp, swatch):
    y, x = np.indices((240, 200))
    photo = np.where((np.hypot(x - 100, y % 48 - 24) < 4)[..., None], np.uint8(235), np.uint8([30, 50, 120]))
    for keep in (True, False):
        image, layer = gimp.open(photo)
        gimp.run("retexture", image, layer, texture=gimp.open(swatch)[1], keep_trim=keep)
        shown = gimp.shown(image)
        assert_same(shown, textureshop_core.retexture(photo, swatch, keep_trim=keep))
        assert (np.rint(255 * shown[24::48, 100, :3]) == 235).all() == keep


def test_a_garment_is_cut_into_panels_unless_that_is_turned_off(gimp, swatch):
    shot = garment_shot("flat", "tee", 1)
    photo, results = with_alpha(np.rint(255 * shot.picture).astype(np.uint8), 255 * shot.mask), []
    for panels in (True, False):
        image, layer = gimp.open(photo)
        gimp.run("retexture", image, layer, texture=gimp.open(swatch)[1], panels=panels)
        results.append(gimp.shown(image)[shot.mask][None])
        assert_same(results[-1], textureshop_core.retexture(photo, swatch, panels=panels)[shot.mask][None])
    assert_differs(*results)
