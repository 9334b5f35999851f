"""A result layer remembers how it was made. Repeating the filter on it runs without a dialog, so tests can."""

import json

import pytest

import textureshop_core

from .comparing import assert_differs, assert_same
from .studio import Failure

pytestmark = pytest.mark.usefixtures("forked_workers")

# As the first release stores it. Every later one must open this.
VERSION_1 = {
    "version": 1,
    "tool": "retexture",
    "extra": "",
    "title": "Retexture: Sample plaid",
    "photo_name": "Photo",
    "photo_size": [256, 256],
    "selection": [],
    "extras": [],
    "companions": [],
    "settings": {"scale": 0.6, "angle": 30.0, "offset": [4.0, -2.0], "light": "0.300,0.500,0.812", "roundness": None},
    "sources": {"texture": {"kind": "sample", "name": "Sample plaid"}},
}


def repeat(gimp, layer, tool="retexture"):
    return gimp.run(tool, layer.get_image(), layer, mode="WITH_LAST_VALS")


def store(gimp, layer, text):
    layer.attach_parasite(gimp.Gimp.Parasite.new("textureshop", 1, text.encode()))


def test_a_result_reopens_from_its_xcf_after_the_swatch_has_been_closed(gimp, scene, tmp_path):
    Gimp, file = gimp.Gimp, gimp.file(tmp_path / "shirt.xcf")
    layer = scene.retexture(scale=0.6, angle=30.0, light="0.3,0.5,0.8")
    before = gimp.shown(scene.image)
    layer.edit_fill(Gimp.FillType.WHITE)
    layer.set_name("My tartan")
    scene.layer.set_name("Renamed photo")
    Gimp.Selection.none(scene.image)
    Gimp.file_save(Gimp.RunMode.NONINTERACTIVE, scene.image, file, None)
    for image in Gimp.get_images():
        image.delete()

    image = Gimp.file_load(Gimp.RunMode.NONINTERACTIVE, file)
    assert_differs(gimp.shown(image), before)
    repeat(gimp, repeat(gimp, image.get_layers()[0]))
    assert gimp.names(image) == ["My tartan", "My tartan (before reopening)", "Renamed photo"]
    assert_same(gimp.shown(image), before, 1e-6)


def test_reopening_follows_a_repainted_swatch_and_an_edited_mask(gimp, scene, photo, mask, swatch):
    layer = scene.retexture(layers=True)
    repainted, trimmed = swatch[..., ::-1].copy(), mask.copy()
    trimmed[200:220, 60:90] = 0
    gimp.write(scene.texture, repainted, "R'G'B'")
    _, x, y = layer.get_offsets()
    painted = gimp.read(layer.get_mask(), "Y").copy()
    painted[200 - y : 220 - y, 60 - x : 90 - x] = 0
    gimp.write(layer.get_mask(), painted, "Y")
    layer = repeat(gimp, layer.get_children()[0])
    assert len(gimp.names(scene.image)) == 2 and layer.is_group()
    assert_same(gimp.shown(scene.image), textureshop_core.retexture(photo, repainted, mask=trimmed), 4 / 255)


def test_reopening_replaces_the_layers_made_beside_the_result(gimp, scene):
    first = gimp.run("normals", scene.image, scene.layer, height=True)
    names = gimp.names(scene.image)
    assert repeat(gimp, first, "normals") != first
    assert gimp.names(scene.image) == names


def test_another_tool_on_a_result_works_on_the_photo_beneath(gimp, scene, photo, mask):
    normals = repeat(gimp, scene.retexture(), "normals")
    assert gimp.names(scene.image)[0] == normals.get_name() and len(gimp.names(scene.image)) == 3
    inside = mask == 255
    assert_same(gimp.shown(scene.image)[inside][None], textureshop_core.normals(photo, mask=mask)[inside][None])


def test_settings_of_version_1_open_and_those_of_a_later_version_say_so(gimp, scene, photo, mask, swatch):
    layer = scene.retexture()
    gimp.Gimp.Selection.none(scene.image)
    stored = {**VERSION_1, "photo": scene.layer.get_tattoo()}
    store(gimp, layer, json.dumps({**stored, "version": 1000}))
    with pytest.raises(Failure, match="made by a newer Textureshop"):
        repeat(gimp, layer)

    odd = {"withdrawn_option": 1, "shading": "much", "method": ["wrap"], "fold_depth": 1e9}
    store(gimp, layer, json.dumps({**stored, "settings": {**stored["settings"], **odd}}))
    repeat(gimp, layer)
    expected = textureshop_core.retexture(photo, swatch, mask=mask, fold_depth=3, **VERSION_1["settings"])
    assert_same(gimp.shown(scene.image), expected)
