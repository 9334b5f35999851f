"""Precisions, profiles and image modes."""

import numpy as np
import pytest

import textureshop_core
from textureshop_core.imaging.colour import luminance, to_linear, to_srgb

from .comparing import assert_alike, assert_same
from .studio import Failure

pytestmark = pytest.mark.usefixtures("forked_workers")


def widen(gimp, image):
    profile = gimp.Gimp.ColorProfile.new_rgb_adobe()
    image.convert_color_profile(profile, gimp.Gimp.ColorRenderingIntent.RELATIVE_COLORIMETRIC, False)


@pytest.mark.parametrize("precision", ["U16_LINEAR", "FLOAT_LINEAR", "FLOAT_NON_LINEAR", "U32_PERCEPTUAL"])
def test_every_precision_gives_the_same_look_with_more_than_8_bits(gimp, scene, mask, expected, precision):
    scene.image.convert_precision(getattr(gimp.Gimp.Precision, precision))
    scene.retexture()
    shown = gimp.shown(scene.image)
    assert_alike(shown, expected)
    assert len(np.unique(shown[mask == 255][:, 0])) > 1000


def test_a_wide_gamut_image_gives_the_same_look(gimp, scene, expected):
    scene.image.convert_precision(gimp.Gimp.Precision.FLOAT_NON_LINEAR)
    widen(gimp, scene.image)
    scene.retexture()
    assert_alike(gimp.shown(scene.image), expected)


def test_a_grey_image_gets_the_fabric_in_grey(gimp, scene, mask, swatch):
    scene.image.convert_grayscale()
    grey = np.rint(gimp.shown(scene.image)[..., :3] * 255).astype(np.uint8)
    scene.retexture()
    in_colour = to_linear(textureshop_core.retexture(grey, swatch, mask=mask))
    # GIMP weighs the primaries for a D50 white, the core for D65.
    assert_same(gimp.shown(scene.image), to_srgb(luminance(in_colour))[..., None].repeat(3, 2), 4 / 255)


def test_a_grey_photos_normals_come_in_a_new_colour_image(gimp, scene):
    scene.image.convert_grayscale()
    normals = gimp.run("normals", scene.image, scene.layer)
    assert normals.get_image() != scene.image and gimp.names(scene.image) == ["Photo"]
    assert np.median(gimp.read(normals)[..., 2]) > 0.8
    assert scene.retexture(normals=normals).get_image() == scene.image


@pytest.mark.parametrize("precision", ["U16_NON_LINEAR", "FLOAT_LINEAR"])
def test_normal_maps_pass_as_stored_values_in_any_space(gimp, scene, photo, mask, swatch, precision):
    Gimp, inside = gimp.Gimp, mask == 255
    scene.image.convert_precision(getattr(Gimp.Precision, precision))
    widen(gimp, scene.image)
    normals = gimp.run("normals", scene.image, scene.layer)
    normals.resize_to_image_size()
    whole = gimp.Gegl.Rectangle.new(0, 0, *mask.shape[::-1])
    stored = normals.get_buffer().get(whole, 1.0, None, gimp.Gegl.AbyssPolicy.NONE)
    stored = np.frombuffer(stored, np.uint16 if "16" in precision else np.float32).reshape(*mask.shape, 4)
    values = stored[inside][:, :3] / (65535 if "16" in precision else 1)
    assert np.abs(np.linalg.norm(values * 2 - 1, axis=1) - 1).max() < 1e-3
    assert np.abs(values - textureshop_core.normals(photo, mask=mask)[inside][:, :3]).mean() < 0.005

    if normals.get_mask():
        normals.remove_mask(Gimp.MaskApplyMode.DISCARD)
    normals.set_visible(False)
    scene.retexture(normals=normals)
    assert_alike(gimp.shown(scene.image), textureshop_core.retexture(photo, swatch, mask=mask, normals=stored))


def test_an_indexed_image_is_told_to_convert_but_may_be_the_swatch(gimp, scene, mask, expected):
    Gimp = gimp.Gimp
    to_indexed = Gimp.ConvertDitherType.NONE, Gimp.ConvertPaletteType.GENERATE, 255, False, False, ""
    scene.texture.get_image().convert_indexed(*to_indexed)
    scene.retexture()
    difference = gimp.shown(scene.image)[mask == 255][:, :3] - expected[mask == 255]
    assert np.abs(difference.mean(0)).max() < 0.02
    scene.image.convert_indexed(*to_indexed)
    with pytest.raises(Failure, match="Image > Mode > RGB"):
        scene.retexture()
