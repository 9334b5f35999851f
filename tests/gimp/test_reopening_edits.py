"""Reopening a result keeps whatever the user did to it."""

from pathlib import Path

import numpy as np
import pytest

from textureshop_core import samples

from .comparing import assert_differs
from .remote import wait_until
from .studio import Failure, placed

pytestmark = pytest.mark.usefixtures("forked_workers")

RELEASED = Path(__file__).parents[1] / "stored" / "results-1.xcf"
TITLE, KEPT = "Retexture: Tartan", "Retexture: Tartan (before reopening)"
CHILDREN = ["Highlights", "Shading", "Fabric"]
DOT = np.full((8, 8, 4), (250, 200, 20, 255), np.uint8)
ON_GARMENT = np.s_[200:220, 60:90]
FLORAL = samples.floral()[:96, :96].copy()


@pytest.fixture
def said(gimp):
    """Return a function that gives GIMP's messages since it was last called."""
    read = [len(gimp.output())]

    def messages():
        read.append(len(gimp.output()))
        return gimp.output()[read[-2] :]

    return messages


def on_canvas(gimp, drawable, model="Y"):
    image = drawable.get_image()
    return placed(gimp.read(drawable, model), drawable.get_offsets()[1:], (image.get_height(), image.get_width()))


def paint(gimp, drawable, where, value, model="Y"):
    """Set part of the canvas in a mask or a layer, and return all that it then holds there."""
    values, (_, x, y) = on_canvas(gimp, drawable, model), drawable.get_offsets()
    values[where] = value
    gimp.write(drawable, placed(values, (-x, -y), (drawable.get_height(), drawable.get_width())), model)
    return on_canvas(gimp, drawable, model)


def add_mask(gimp, layer):
    layer.add_mask(layer.create_mask(gimp.Gimp.AddMaskType.WHITE))
    return layer.get_mask()


def named(parent, name):
    return parent.get_image().get_layer_by_name(name)


@pytest.mark.parametrize(
    ("layers", "precision"),
    [
        (False, "U8_NON_LINEAR"),
        (True, "U16_NON_LINEAR"),
        (True, "FLOAT_LINEAR"),
    ],
)
def test_an_untouched_result_reopens_from_its_xcf_to_the_same_layers(
    gimp, photo, mask, swatch, said, tmp_path, layers, precision
):
    image, layer = gimp.open(photo, precision=precision)
    gimp.select(image, mask)
    gimp.Gimp.Selection.feather(image, 3)
    gimp.run("retexture", image, layer, texture=gimp.open(swatch, "Tartan")[1], layers=layers, refine_edges=True)
    before, image = gimp.shown(image), gimp.reloaded(image, tmp_path / "shirt.xcf")
    gimp.Gimp.Selection.none(image)
    result = gimp.reopen(gimp.reopen(image.get_layers()[0]))
    assert gimp.names(image) == [TITLE, "Photo"] and gimp.names(result) == CHILDREN * layers
    assert np.array_equal(gimp.shown(image), before) and "kept" not in said()


def test_a_result_made_with_no_selection_reopens_the_same_and_takes_mask_edits(gimp, scene):
    gimp.Gimp.Selection.none(scene.image)
    result = scene.retexture()
    before = gimp.shown(scene.image)
    result = gimp.reopen(result)
    assert np.array_equal(gimp.shown(scene.image), before)
    paint(gimp, result.get_mask(), np.s_[:100], 0)
    after = on_canvas(gimp, gimp.reopen(result).get_mask())
    assert not after[:100].any() and after[110:].mean() > 0.9


def test_a_result_made_by_a_click_reopens_the_same(gimp, scene):
    gimp.Gimp.Selection.none(scene.image)
    result = scene.retexture(at="75,210")
    before = gimp.shown(scene.image)
    gimp.reopen(gimp.reopen(result))
    assert gimp.names(scene.image) == [TITLE, "Photo"] and np.array_equal(gimp.shown(scene.image), before)


def test_added_layers_stay_in_order_in_the_group_and_beside_a_single_layer(gimp, scene, said):
    Gimp, image = gimp.Gimp, scene.image
    group = scene.retexture(layers=True)
    for name, position in (("Under", 3), ("Between", 2)):
        image.reorder_item(gimp.layer(image, DOT, name, (70, 205)), group, position)
    nested = Gimp.GroupLayer.new(image, "Logos")
    image.insert_layer(nested, group, 0)
    logo = gimp.layer(image, placed(DOT, (90, 210), (256, 256)), "Logo", parent=nested)
    before, order = gimp.shown(image), gimp.names(group)

    group = gimp.reopen(gimp.reopen(group))
    assert gimp.names(group) == order == ["Logos", "Highlights", "Shading", "Between", "Fabric", "Under"]
    assert gimp.names(image) == [TITLE, "Photo"] and np.array_equal(gimp.shown(image), before)
    group = gimp.reopen(group, gloss=0.5)
    assert gimp.names(group) == ["Logos", "Gloss", *order[1:]]
    gimp.reopen(group, extras=[])
    assert gimp.names(image) == ["Logos", "Between", TITLE, "Under", "Photo"] and logo.get_parent() == nested
    assert "no longer a group" in said()


def test_the_tools_layers_are_replaced_where_the_user_put_them_and_a_duplicate_is_the_users(gimp, scene):
    image, group = scene.image, scene.retexture(layers=True)
    image.insert_layer(named(group, "Fabric").copy(), group, 3)
    nested = gimp.Gimp.GroupLayer.new(image, "Light")
    image.insert_layer(nested, group, 0)
    image.reorder_item(named(group, "Shading"), nested, 0)
    duplicate, fabric = (gimp.read(named(group, name)) for name in ("Fabric copy", "Fabric"))
    group = gimp.reopen(group, angle=40)
    assert gimp.names(group) == ["Light", "Highlights", "Fabric", "Fabric copy"] and gimp.names(nested) == ["Shading"]
    assert np.array_equal(gimp.read(named(group, "Fabric copy")), duplicate) and len(gimp.names(image)) == 2
    assert_differs(gimp.read(named(group, "Fabric")), fabric)


def test_paint_on_the_fabric_is_kept_once_in_a_hidden_version(gimp, scene, said, tmp_path):
    group = scene.retexture(layers=True)
    before = gimp.shown(scene.image)
    painted = paint(gimp, named(group, "Fabric"), np.s_[205, 70], (1, 0, 1, 1), "R'G'B'A")
    image = gimp.reloaded(scene.image, tmp_path / "shirt.xcf")
    group = gimp.reopen(image.get_layers()[0])
    assert "painted on, moved or transformed, so that version is kept" in said()
    group = gimp.reopen(group)
    assert gimp.names(image) == [TITLE, KEPT, "Photo"] and gimp.names(group) == CHILDREN and "kept" not in said()
    assert np.array_equal(on_canvas(gimp, named(group, "Fabric (before reopening)"), "R'G'B'A"), painted)
    assert not named(group, KEPT).get_visible() and np.array_equal(gimp.shown(image), before)

    gimp.run("retexture", image, named(group, KEPT), mode="WITH_LAST_VALS", texture=scene.texture)
    assert KEPT in gimp.names(image) and len(gimp.names(image)) == 4  # it is an ordinary layer now


@pytest.mark.parametrize("layers", [False, True], ids=["layer", "group"])
@pytest.mark.parametrize("change", ["moved", "scaled", "flipped", "filtered"])
def test_a_transformed_or_filtered_result_is_kept_and_the_new_one_lies_on_the_garment(gimp, scene, change, layers):
    Gimp, result = gimp.Gimp, scene.retexture(layers=layers)
    Gimp.Selection.none(scene.image)
    before = gimp.shown(scene.image)
    {
        "moved": lambda: result.transform_translate(30, -20),
        "scaled": lambda: result.scale(90, 70, True),
        "flipped": lambda: result.transform_flip_simple(Gimp.OrientationType.HORIZONTAL, True, 0),
        "filtered": lambda: result.append_filter(Gimp.DrawableFilter.new(result, "gegl:invert-gamma", "Invert")),
    }[change]()
    changed = gimp.shown(scene.image)
    assert_differs(changed, before)
    new = gimp.reopen(result)
    assert gimp.names(scene.image) == [TITLE, KEPT, "Photo"] and np.array_equal(gimp.shown(scene.image), before)
    new.set_visible(False)
    named(new, KEPT).set_visible(True)
    assert np.array_equal(gimp.shown(scene.image), changed)


def test_a_result_follows_its_photo_when_the_whole_image_is_extended_cropped_or_flipped(gimp, scene):
    image, result = scene.image, scene.retexture()
    gimp.Gimp.Selection.none(image)
    image.resize(300, 280, 20, 10)
    before = gimp.shown(image)
    result = gimp.reopen(result)
    assert np.array_equal(gimp.shown(image), before)
    image.crop(300, 230, 0, 50)
    before = on_canvas(gimp, result.get_mask())
    result = gimp.reopen(result)
    assert gimp.names(image) == [TITLE, "Photo"] and np.array_equal(on_canvas(gimp, result.get_mask()), before)
    image.flip(gimp.Gimp.OrientationType.HORIZONTAL)
    assert np.array_equal(on_canvas(gimp, gimp.reopen(result).get_mask()), before[:, ::-1])


@pytest.mark.parametrize(("layers", "precision"), [(False, "U16_NON_LINEAR"), (True, "U8_NON_LINEAR")])
def test_every_painted_value_of_the_mask_survives_and_nothing_drifts(gimp, photo, mask, swatch, layers, precision):
    image, layer = gimp.open(photo, precision=precision)
    gimp.select(image, mask)
    result = gimp.run("retexture", image, layer, texture=gimp.open(swatch, "Tartan")[1], layers=layers)
    made, (_, left, top) = on_canvas(gimp, result.get_mask()), result.get_offsets()
    paint(gimp, result.get_mask(), np.s_[top : top + 12], 0)  # which shrinks the garment's bounds
    paint(gimp, result.get_mask(), np.s_[230:240, left : left + 60], np.linspace(0, 1, 60)[:, None])
    paint(gimp, result.get_mask(), np.s_[top + 14 : top + 20, left : left + 6], 1)
    painted = paint(gimp, result.get_mask(), np.s_[205:209, 70:74], 0)  # a hole such as refining fills
    edited, pictures = painted != made, []
    for settings in ({}, {}, {"refine_edges": True}, {}):
        result = gimp.reopen(result, **settings)
        assert np.array_equal(on_canvas(gimp, result.get_mask())[edited], painted[edited])
        pictures.append(gimp.shown(image))
    assert np.array_equal(*pictures[:2]) and np.array_equal(*pictures[2:])
    assert gimp.names(image) == [TITLE, "Photo"]


def test_a_disabled_mask_stays_so_and_a_deleted_one_is_made_again(gimp, scene):
    result = scene.retexture()
    gimp.Gimp.Selection.none(scene.image)
    made = on_canvas(gimp, result.get_mask())
    result.remove_mask(gimp.Gimp.MaskApplyMode.DISCARD)
    result = gimp.reopen(result)
    assert np.array_equal(on_canvas(gimp, result.get_mask()), made)
    paint(gimp, result.get_mask(), ON_GARMENT, 0)
    result.set_apply_mask(False)
    result = gimp.reopen(result)
    assert not result.get_apply_mask() and not on_canvas(gimp, result.get_mask())[ON_GARMENT].any()
    assert gimp.names(scene.image) == [TITLE, "Photo"]


def test_a_mask_added_to_an_unmasked_result_survives(gimp, scene):
    result = gimp.run("emboss", scene.image, scene.layer, relief=gimp.open(FLORAL, "Flowers")[1])
    add_mask(gimp, result)
    result = gimp.reopen(gimp.reopen(result, "emboss"), "emboss")
    painted, before = paint(gimp, result.get_mask(), ON_GARMENT, 0.3), gimp.shown(scene.image)
    result = gimp.reopen(gimp.reopen(result, "emboss"), "emboss")
    assert np.array_equal(on_canvas(gimp, result.get_mask()), painted)
    assert np.array_equal(gimp.shown(scene.image), before) and len(gimp.names(scene.image)) == 2


def test_a_mask_added_to_a_child_survives_and_is_kept_when_the_child_goes(gimp, scene):
    group = scene.retexture(layers=True)
    painted = paint(gimp, add_mask(gimp, named(group, "Shading")), ON_GARMENT, 0.3)
    group = gimp.reopen(gimp.reopen(group))
    assert np.array_equal(on_canvas(gimp, named(group, "Shading").get_mask()), painted)
    assert gimp.names(scene.image) == [TITLE, "Photo"]
    layer = gimp.reopen(group, extras=[])
    assert np.array_equal(on_canvas(gimp, named(layer, "Shading (before reopening)").get_mask()), painted)


def test_names_settings_locks_and_places_are_handed_on(gimp, scene):
    Gimp, image = gimp.Gimp, scene.image
    folder = Gimp.GroupLayer.new(image, "Clothes")
    group = scene.retexture(layers=True)
    image.insert_layer(folder, None, 0)
    image.reorder_item(group, folder, 0)
    gimp.layer(image, DOT, "Above", parent=folder)
    logo, fabric = gimp.layer(image, DOT, "Logo", (70, 205), group), named(group, "Fabric")
    settings = {
        "opacity": 40.0,
        "mode": Gimp.LayerMode.OVERLAY,
        "blend_space": Gimp.LayerColorSpace.RGB_LINEAR,
        "composite_space": Gimp.LayerColorSpace.RGB_NON_LINEAR,
        "composite_mode": Gimp.LayerCompositeMode.INTERSECTION,
        "color_tag": Gimp.ColorTag.RED,
        "visible": False,
        "lock_content": True,
        "lock_position": True,
        "lock_visibility": True,
    }
    own = {
        "Shirt #2 <b>": (group, {**settings, "expanded": False}),
        "Tweed": (fabric, {**settings, "lock_alpha": True}),
        "Clothes": (folder, {"lock_content": True, "lock_position": True, "lock_visibility": True}),
        "Logo": (logo, {"lock_position": True}),
    }
    paint(gimp, group.get_mask(), ON_GARMENT, 0)
    paint(gimp, named(group, "Shading"), ON_GARMENT, 1, "R'G'B'A")
    for name, (layer, values) in own.items():
        layer.set_name(name)
        for key, value in values.items():
            getattr(layer, f"set_{key}")(value)

    group = gimp.reopen(gimp.reopen(group))
    assert gimp.names(folder) == ["Above", "Shirt #2 <b>", "Shirt #2 <b> (before reopening)"]
    assert gimp.names(group) == ["Logo", "Highlights", "Shading", "Tweed"]
    for name, (_, values) in own.items():
        for key, value in values.items():
            assert getattr(named(group, name), f"get_{key}")() == value, (name, key)


def test_a_companion_keeps_its_place_name_and_mask_and_its_paint_is_kept(gimp, scene):
    image, result = scene.image, gimp.run("normals", scene.image, scene.layer, height=True)
    height = named(result, "Height")
    height.set_name("Depth")
    height.set_opacity(50)
    image.reorder_item(height, None, 2)
    paint(gimp, height.get_mask(), ON_GARMENT, 0)
    result = gimp.reopen(gimp.reopen(result, "normals"), "normals")
    height = named(result, "Depth")
    assert gimp.names(image) == ["Normals", "Photo", "Depth"] and height.get_opacity() == 50
    assert not on_canvas(gimp, height.get_mask())[ON_GARMENT].any()

    painted = paint(gimp, height, ON_GARMENT, 1, "R'G'B'A")
    result = gimp.reopen(result, "normals", extras=[])
    assert gimp.names(image) == ["Normals", "Photo", "Depth (before reopening)"]
    assert np.array_equal(on_canvas(gimp, image.get_layers()[2], "R'G'B'A"), painted)


def test_reopening_a_duplicate_leaves_the_originals_companion(gimp, scene):
    result = gimp.run("normals", scene.image, scene.layer, height=True)
    height, duplicate = named(result, "Height"), result.copy()
    scene.image.insert_layer(duplicate, None, 0)
    gimp.reopen(duplicate, "normals")
    assert gimp.names(scene.image) == ["Normals copy", "Height #1", "Normals", "Height", "Photo"]
    assert named(result, "Height") == height


def test_a_lattices_path_is_replaced_unless_it_was_corrected(gimp, tmp_path):
    image, layer = gimp.open(np.tile(FLORAL[:32, :32], (6, 6, 1)))
    gimp.run("lattice", image, layer)
    image.get_paths()[0].set_name("Grid")
    image = gimp.reloaded(image, tmp_path / "checks.xcf")
    result = gimp.reopen(image.get_layers()[0], "lattice")
    [path] = image.get_paths()
    path.stroke_translate(path.get_strokes()[1], 3, 2)
    gimp.reopen(gimp.reopen(result, "lattice"), "lattice")
    assert [each.get_name() for each in image.get_paths()] == ["Grid", "Grid (before reopening)"]
    assert image.get_paths()[1] == path and gimp.names(image) == ["Lattice", "Photo"]


def test_a_channel_is_replaced_unless_it_was_painted(gimp):
    image, layer = gimp.open(FLORAL)
    result = gimp.reopen(gimp.run("clean", image, layer, mask=True), "clean")
    [channel] = image.get_channels()
    name = channel.get_name()
    paint(gimp, channel, np.s_[:9], 0.5)
    gimp.reopen(result, "clean")
    assert [each.get_name() for each in image.get_channels()] == [name, f"{name} (before reopening)"]
    assert image.get_channels()[1] == channel


def test_a_picture_of_its_own_changes_size_without_cutting_paint(gimp):
    result = gimp.run("synthesize", *gimp.open(FLORAL, "Floral"), width=150, height=120)
    image = result.get_image()
    result = gimp.reopen(result, "synthesize", size=[160, 130])
    assert gimp.names(image) == ["Texture", "Floral"] and image.get_width() == 160
    painted = paint(gimp, result, np.s_[-9:, -9:], 1, "R'G'B'A")
    result = gimp.reopen(result, "synthesize", size=[110, 100])
    assert image.get_width() == 110 and np.array_equal(gimp.read(named(result, "Texture (before reopening)")), painted)


def test_a_smaller_picture_opens_apart_if_it_would_cut_a_channel(windowed):
    gimp = windowed
    result = gimp.run("synthesize", *gimp.open(FLORAL, "Floral"), width=150, height=120)
    channel = gimp.Gimp.Selection.save(result.get_image())
    smaller = gimp.reopen(result, "synthesize", size=[100, 80])
    assert smaller.get_image() != result.get_image() and (smaller.get_width(), channel.get_width()) == (100, 150)


def test_results_of_the_first_release_reopen_and_are_kept_once(gimp, said):
    """The file's group was reopened once, and then got a logo, a renamed layer and paint on its mask."""
    image = gimp.Gimp.file_load(gimp.Gimp.RunMode.NONINTERACTIVE, gimp.file(RELEASED))
    group = image.get_layer_by_name(TITLE)
    mask, fabric = on_canvas(gimp, group.get_mask()), gimp.read(named(group, "Fabric #1"))
    for name, tool in ((TITLE, "retexture"), ("Emboss: Tartan", "emboss"), ("Normals", "normals")):
        result = gimp.reopen(image.get_layer_by_name(name), tool)
        assert "made by an earlier Textureshop" in said()
        before = gimp.shown(image)
        gimp.reopen(result, tool)
        assert "kept" not in said() and np.array_equal(gimp.shown(image), before)
    results = ("Normals", "Height", "Emboss: Tartan", TITLE)
    assert gimp.names(image) == [*(name + end for name in results for end in ("", " (before reopening)")), "Photo"]
    group = image.get_layer_by_name(TITLE)
    assert gimp.names(group) == ["Logo", "Highlights", "My shadows", "Fabric"]
    assert np.array_equal(on_canvas(gimp, group.get_mask())[mask > 0], mask[mask > 0])
    assert np.array_equal(gimp.read(named(group, KEPT).get_children()[-1]), fabric)


@pytest.mark.parametrize("name", ["stamp", "mask-as-left"])
def test_a_damaged_record_loses_no_mask_edits(gimp, scene, name):
    result = scene.retexture()
    paint(gimp, result.get_mask(), ON_GARMENT, 0.4)
    painted = on_canvas(gimp, result.get_mask())[ON_GARMENT]
    result.attach_parasite(gimp.Gimp.Parasite.new(f"textureshop-{name}", 1, b"[1, 2]"))
    assert np.array_equal(on_canvas(gimp, gimp.reopen(result).get_mask())[ON_GARMENT], painted)


def test_a_guide_taken_for_the_photo_gets_a_message_and_a_small_cut_out_does_not(gimp, scene, photo):
    strokes = np.zeros((256, 256, 4), np.uint8)
    strokes[190:250, 70:74], strokes[210:213, 40:120] = (255, 0, 0, 255), (0, 0, 255, 200)
    guide = gimp.layer(scene.image, strokes, "Seams")
    with pytest.raises(Failure, match=r"Seams.* is nearly empty.*Select the photo's layer"):
        scene.retexture(guide, mode="WITH_LAST_VALS")
    assert scene.retexture(guide).get_mask()  # a script gets what it asks for

    cut_out = np.dstack([photo, np.zeros((256, 256), np.uint8)])
    cut_out[ON_GARMENT][..., 3] = 255
    assert scene.retexture(gimp.layer(scene.image, cut_out, "Cut-out"), mode="WITH_LAST_VALS").get_mask()


def test_one_undo_restores_everything_and_redo_brings_the_new_result_back(windowed, desktop, photo, mask, swatch):
    gimp = windowed
    image, layer = gimp.open(photo)
    gimp.select(image, mask)
    group = gimp.run("retexture", image, layer, texture=gimp.open(swatch, "Tartan")[1], layers=True)
    gimp.layer(image, placed(DOT, (90, 210), (256, 256)), "Logo", parent=group)
    paint(gimp, named(group, "Fabric"), np.s_[225:235, 60:90], 1, "R'G'B'A")
    paint(gimp, group.get_mask(), ON_GARMENT, 0)
    paint(gimp, group.get_mask(), np.s_[:5, :5], 0.5)
    display = gimp.Gimp.Display.new(image)
    gimp.Gimp.message_set_handler(gimp.Gimp.MessageHandlerType.CONSOLE)

    def state():
        top = image.get_layers()[0]
        layers = [(each.get_name(), each.get_tattoo()) for each in (*image.get_layers(), *top.get_children())]
        return layers, gimp.shown(image).tobytes(), gimp.read(top.get_mask(), "Y").tobytes()

    image.clean_all()
    before = state()
    gimp.reopen(group)
    after = state()
    desktop.window("GIMP$")
    desktop.keys("ctrl+z")
    wait_until(lambda: not image.is_dirty(), "the reopening is undone")
    assert state() == before != after
    desktop.keys("ctrl+y")
    wait_until(image.is_dirty, "it is redone")
    assert state() == after
    windowed.wait_for_plug_in()
    display.delete()
