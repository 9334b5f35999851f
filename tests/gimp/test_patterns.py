"""The lattice tools in real GIMP."""

import base64
import json

import numpy as np
import pytest

import textureshop_core
from textureshop_core import samples
from textureshop_core.imaging.colour import to_srgb

from .comparing import assert_alike, assert_same

pytestmark = pytest.mark.usefixtures("forked_workers")

CHECKS = samples.checks()[:200, :200].copy()


@pytest.fixture
def checked(gimp):
    image = gimp.image(260, 240)
    return image, gimp.layer(image, CHECKS, "Checks", at=(30, 20))


def anchors(path):
    return np.concatenate(
        [np.reshape(path.stroke_get_points(stroke)[1], (-1, 6))[:, 2:4] for stroke in path.get_strokes()]
    )


def kept_points(layer):
    return json.loads(base64.b64decode(bytes(layer.get_parasite("textureshop-lattice").get_data())))["points"]


def test_a_lattice_goes_to_a_path_and_comes_back_from_it_or_from_a_file(gimp, checked, swatch, tmp_path):
    (image, layer), texture = checked, gimp.open(swatch)[1]
    found, expected = (
        textureshop_core.lattice(CHECKS, output=tmp_path / "l.json"),
        textureshop_core.replace(CHECKS, swatch),
    )
    gimp.run("lattice", image, layer)
    [path] = image.get_paths()
    points = sorted((point["x"] + 30.5, point["y"] + 20.5) for point in found["points"])
    assert gimp.names(image) == ["Lattice", "Checks"]
    np.testing.assert_allclose(sorted(map(tuple, anchors(path))), points, atol=1e-3)
    assert_same(gimp.read(gimp.run("replace", image, layer, texture=texture)), expected)
    for given in ({"lattice_path": path}, {"lattice_file": gimp.file(tmp_path / "l.json")}):
        assert_alike(gimp.read(gimp.run("replace", image, layer, texture=texture, **given)), expected)


def test_a_path_can_be_corrected_or_be_three_anchors_to_start_from(gimp, checked):
    image, layer = checked
    first = kept_points(gimp.run("lattice", image, layer))
    [path] = image.get_paths()
    path.stroke_translate(path.get_strokes()[1], 3, 2)
    moved = {
        (point["i"], point["j"]): point for point in kept_points(gimp.run("lattice", image, layer, lattice_path=path))
    }
    shifts = {round(moved[point["i"], point["j"]]["x"] - point["x"], 2) for point in first}
    assert len(moved) == len(first) and shifts == {0, 3}

    start = gimp.Gimp.Path.new(image, "Start")
    image.insert_path(start, None, 0)
    places = {(point["i"], point["j"]): (point["x"] + 30.5, point["y"] + 20.5) for point in first}
    i, j = next((i, j) for i, j in places if {(i + 1, j), (i, j + 1), (i - 1, j - 1)} <= set(places))
    numbers = [part for cell in ((i, j), (i + 1, j), (i, j + 1)) for part in places[cell] * 3]
    start.stroke_new_from_points(gimp.Gimp.PathStrokeType.BEZIER, numbers, False)
    assert len(kept_points(gimp.run("lattice", image, layer, lattice_path=start))) > 0.8 * len(first)


def test_straighten_and_regularity_make_new_images(gimp, checked):
    image, layer = checked
    tile = gimp.run("straighten", image, layer, tile=True)
    assert_same(gimp.shown(tile.get_image()), textureshop_core.straighten(CHECKS, tile=True))
    grown = gimp.run("regularity", image, layer, width=150, height=100, geometry=0.5, field=True)
    assert gimp.names(grown.get_image()) == ["Warp map", "Pattern", "Checks"] and gimp.names(image) == ["Checks"]
    assert_same(gimp.read(grown), textureshop_core.regularity(CHECKS, size=(150, 100), geometry=0.5))


def test_the_glare_on_a_print_is_a_layer_that_adds_light(gimp, swatch, tmp_path):
    y, x = np.indices((150, 150))
    chess = np.where((x // 15 + y // 15) % 2, 0.03, 0.64) + 0.3 * np.exp(-((x - 45) ** 2 + (y - 45) ** 2) / 800)
    photo, path = np.rint(255 * to_srgb(np.dstack([chess] * 3))).astype(np.uint8), tmp_path / "lattice.json"
    points = [{"x": 30 * i, "y": 30 * j, "i": i, "j": j} for i in range(5) for j in range(5)]
    path.write_text(json.dumps({"version": 1, "width": 150, "height": 150, "detected": True, "points": points}))
    (image, layer), texture = gimp.open(photo), gimp.open(swatch)[1]
    options = {"lattice_file": gimp.file(path), "keep_occluders": False, "layers": True}
    group = gimp.run("replace", image, layer, texture=texture, **options)
    assert gimp.names(group) == ["Glare", "Highlights", "Shading", "Fabric"]
    expected = textureshop_core.replace(photo, swatch, lattice=path, keep_occluders=False)
    assert_same(gimp.shown(image), expected, 4 / 255)  # four layers are rounded to 8 bits
