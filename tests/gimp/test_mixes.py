"""Morph Layers, Blend Textures, Solid Texture and Carve in real GIMP."""

from types import SimpleNamespace

import numpy as np
import pytest

import textureshop_core
from textureshop_core import samples
from textureshop_core.imaging.files import read_picture

from .comparing import assert_differs, assert_same, with_alpha
from .studio import Failure

pytestmark = pytest.mark.usefixtures("forked_workers")

FLORAL, CHECKS = samples.floral()[:64, :80].copy(), samples.checks()[100:164, 100:180].copy()
RAMP = np.broadcast_to(np.linspace(0, 255, 80).astype(np.uint8)[:, None], (64, 80, 3)).copy()
EXACT = 1.01 / 255


@pytest.fixture
def pair(gimp):
    """Floral over checks, off the corner of a larger canvas."""
    image = gimp.image(120, 96)
    lower = gimp.layer(image, CHECKS, "Checks", at=(10, 20))
    upper = gimp.layer(image, FLORAL, "Flo_ral <1>", at=(10, 20))
    return SimpleNamespace(image=image, layers=[upper, lower])


def path_through(gimp, image, points):
    path = gimp.Gimp.Path.new(image, "Points")
    path.stroke_new_from_points(gimp.Gimp.PathStrokeType.BEZIER, [float(n) for at in points for n in [*at] * 3], False)
    image.insert_path(path, None, 0)
    return path


def test_a_morph_lies_on_its_layers_and_reopens_from_the_xcf(gimp, pair, tmp_path):
    Gimp, file = gimp.Gimp, gimp.file(tmp_path / "morph.xcf")
    layer = gimp.run("morph", pair.image, pair.layers[::-1], weights="0.7,0.3", color_weights="1,1")
    expected = textureshop_core.morph(CHECKS, FLORAL, weights=(0.7, 0.3), color_weights=(1, 1))
    assert gimp.names(pair.image) == ["Morph: Checks + Flo_ral <1>", "Flo_ral <1>", "Checks"]
    assert layer.get_offsets()[1:] == (10, 20)
    assert_same(gimp.read(layer), expected, EXACT)

    for each in pair.layers:
        each.set_visible(False)
    layer.edit_fill(Gimp.FillType.WHITE)
    Gimp.file_save(Gimp.RunMode.NONINTERACTIVE, pair.image, file, None)
    image = Gimp.file_load(Gimp.RunMode.NONINTERACTIVE, file)
    layer = gimp.run("morph", image, image.get_layers()[0], mode="WITH_LAST_VALS")
    assert len(gimp.names(image)) == 4 and (image.get_width(), layer.get_offsets()[1]) == (120, 10)  # with the paint
    assert_same(gimp.read(layer), expected, EXACT)


def test_paths_are_matching_points_in_each_layers_own_pixels(gimp, pair):
    points = np.array([[[20, 20], [60, 20], [40, 45]], [[26, 22], [62, 26], [34, 48]]], float)
    pair.layers[1].set_offsets(30, 5)
    paths = [path_through(gimp, pair.image, each) for each in points + np.array([[[10.5, 20.5]], [[30.5, 5.5]]])]
    guided = textureshop_core.morph(FLORAL, CHECKS, points=points)
    layer = gimp.run("morph", pair.image, pair.layers, points_first=paths[0], points_second=paths[1])
    assert_same(gimp.read(layer), guided, EXACT)
    assert_differs(guided, textureshop_core.morph(FLORAL, CHECKS))
    with pytest.raises(Failure, match="a path for each of the 2 layers"):
        gimp.run("morph", pair.image, pair.layers, points_first=paths[0])


def test_a_painted_layer_or_the_upper_layers_mask_gives_the_weights(gimp, pair):
    expected = textureshop_core.morph(FLORAL, CHECKS, weight_maps=[255 - RAMP, RAMP])
    strokes = gimp.layer(pair.image, with_alpha(0 * RAMP, RAMP[..., 0]), "Strokes", at=(10, 20))
    layer = gimp.run("morph", pair.image, pair.layers, weight_maps=strokes)
    assert_same(gimp.read(layer), expected, 2 / 255)
    assert gimp.names(pair.image)[:2] == [layer.get_name(), "Strokes"]

    mask = pair.layers[0].create_mask(gimp.Gimp.AddMaskType.WHITE)
    pair.layers[0].add_mask(mask)
    gimp.write(mask, 255 - RAMP[..., 0], gimp.Babl.format_get_encoding(mask.get_format()).split()[0])
    shown = gimp.read(gimp.run("morph", pair.image, pair.layers, weight_maps_masks=True))
    assert_same(shown, expected, 2 / 255)
    assert shown[..., 3].min() == 1


def test_frames_come_alone_in_a_new_image_bottom_first_with_depth_and_alpha(gimp):
    deep = np.array([with_alpha(FLORAL, RAMP[..., 0] | 128), with_alpha(CHECKS, 255)], np.uint16) * 257
    image, first = gimp.open(deep[0], precision="U16_NON_LINEAR")
    film = gimp.run("morph", image, [first, gimp.layer(image, deep[1])], frames=3, fps=12.5).get_image()
    assert film != image and len(gimp.names(image)) == 2 and film.get_precision() == image.get_precision()
    assert gimp.names(film) == [f"Frame {number} (80ms) (replace)" for number in (3, 2, 1)]
    frames = [gimp.read(layer) for layer in film.get_layers()[::-1]]
    assert np.abs(frames - textureshop_core.morph(*deep, frames=3)).max() < 2 / 65535


def test_a_blend_grows_over_the_canvas_by_a_group_of_weights_with_its_maps(gimp, pair, tmp_path):
    def group(name, pictures):
        made = gimp.Gimp.GroupLayer.new(pair.image, name)
        pair.image.insert_layer(made, None, 0)
        for picture in pictures:
            gimp.layer(pair.image, picture, parent=made)
        return made

    down = np.broadcast_to(np.linspace(0, 255, 96).astype(np.uint8)[:, None, None], (96, 120, 3)).copy()
    weights, maps = [down, 255 - down], [CHECKS, FLORAL]
    layer = gimp.run(
        "blend",
        pair.image,
        pair.layers,
        width=120,
        height=96,
        seed=3,
        weight_maps=group("Weights", weights),
        normal_maps=group("Maps", maps),
    )
    expected = textureshop_core.blend(
        FLORAL,
        CHECKS,
        size=(120, 96),
        seed=3,
        weight_maps=weights,
        normal_maps=maps,
        save_normal_maps=tmp_path / "normals.png",
    )
    assert gimp.names(pair.image)[1:4] == [layer.get_name(), "Normal map", "Weights"]
    assert layer.get_offsets()[1:] == (0, 0)
    assert_same(gimp.read(layer), expected, EXACT)
    assert_same(gimp.read(pair.image.get_layers()[2]), read_picture(tmp_path / "normals.png").rgb())


def test_a_blend_of_another_size_reopens_in_its_own_image(gimp, pair):
    layer = gimp.run("blend", pair.image, pair.layers, width=96, height=48)
    made = layer.get_image()
    pair.image.delete()
    layer = gimp.run("blend", made, layer, mode="WITH_LAST_VALS")
    assert gimp.names(made) == [layer.get_name(), "Checks", "Flo_ral <1>"]
    assert_same(gimp.shown(made), textureshop_core.blend(FLORAL, CHECKS, size=(96, 48)), EXACT)


def test_a_solid_comes_as_slices_with_the_front_on_top(gimp, pair):
    block = gimp.run("solid", pair.image, pair.layers, size=16).get_image()
    assert gimp.names(block) == [f"Slice {number}" for number in range(1, 17)]
    slices = np.array([gimp.read(layer) for layer in block.get_layers()])
    assert np.abs(slices[..., :3] - textureshop_core.solid(FLORAL, CHECKS, size=16)[..., :3]).max() < 1e-5


def test_carve_gives_the_cores_pixels(gimp, scene, photo, mask, swatch):
    gimp.run("carve", scene.image, scene.layer, texture=scene.texture)
    assert_same(gimp.shown(scene.image), textureshop_core.carve(photo, swatch, mask=mask))


def test_bad_mixes_get_a_message_and_change_nothing(gimp, pair):
    empty = gimp.Gimp.GroupLayer.new(pair.image, "Empty")
    pair.image.insert_layer(empty, None, 0)
    pair.image.clean_all()
    for arguments, message in [
        ({"weights": "1,2,3"}, "3"),
        ({"weights": "half"}, "a number for each picture"),
        ({"weight_maps_masks": True}, "None of the selected layers has a layer mask"),
        ({"weight_maps": empty}, "“Empty” is empty"),
    ]:
        with pytest.raises(Failure, match=message):
            gimp.run("morph", pair.image, pair.layers, **arguments)
    assert not pair.image.is_dirty()
