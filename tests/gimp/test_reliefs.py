"""Emboss, Edit Normals, Height Map and Relight in real GIMP."""

import json

import numpy as np
import pytest

import textureshop_core
from textureshop_core import samples

from .comparing import assert_alike, assert_differs, assert_same

pytestmark = pytest.mark.usefixtures("forked_workers")

FLORAL = samples.floral()[:128, :128].copy()


def test_emboss_gives_the_cores_pixels_and_reopens(gimp, scene, photo, mask):
    relief = gimp.open(FLORAL, "Flowers")[1]
    result = gimp.run("emboss", scene.image, scene.layer, relief=relief, depth=1.5, offset_x=-10.0, sunken=True)
    expected = textureshop_core.emboss(photo, FLORAL, mask=mask, depth=1.5, offset=(-10, 0), sunken=True)
    assert_same(gimp.shown(scene.image), expected)
    gimp.Gimp.Selection.none(scene.image)
    gimp.run("emboss", scene.image, result, mode="WITH_LAST_VALS")
    assert gimp.names(scene.image) == ["Emboss: Flowers", "Photo"] and np.abs(expected - photo / 255).max() > 0.2
    assert_same(gimp.shown(scene.image), expected)


def test_relight_gives_the_cores_pixels(gimp, scene, photo, mask, swatch):
    gimp.run(
        "relight", scene.image, scene.layer, light="0.7,0.3,0.6", gloss=0.5, reflection=0.3, environment=scene.texture
    )
    expected = textureshop_core.relight(
        photo, mask=mask, light=(0.7, 0.3, 0.6), gloss=0.5, reflection=0.3, environment=swatch
    )
    assert gimp.names(scene.image) == ["Relight", "Photo"]
    assert_same(gimp.shown(scene.image), expected)


def test_a_displaced_glossy_fabric_composites_as_a_group(gimp, scene, photo, mask, swatch):
    group = scene.retexture(displacement=2.0, gloss=0.6, new_light="0.5,0.5,0.7", layers=True)
    assert gimp.names(group) == ["Gloss", "Highlights", "Shading", "Fabric"]
    expected = textureshop_core.retexture(
        photo, swatch, mask=mask, displacement=2, gloss=0.6, new_light=(0.5, 0.5, 0.7)
    )
    assert_alike(gimp.shown(scene.image), expected)


def test_height_adds_its_two_maps(gimp):
    image, layer = gimp.open(FLORAL)
    result = gimp.run("height", image, layer, normals=True)
    assert gimp.names(image) == ["Height", "Normal map", "Photo"]
    assert_same(gimp.read(result), textureshop_core.height(FLORAL).repeat(3, 2), 3 / 255)


def test_edited_normals_feed_retexture(gimp, scene, expected):
    normals = gimp.run("normals", scene.image, scene.layer)
    edited = gimp.run("edit-normals", scene.image, normals, variation=-1.0)
    assert_differs(gimp.read(edited), gimp.read(normals))
    result = scene.retexture(edited, mode="WITH_LAST_VALS")
    sources = json.loads(bytes(result.get_parasite("textureshop").get_data()))["sources"]
    assert sources["normals"]["tattoos"] == [edited.get_tattoo()]
    assert_differs(gimp.shown(scene.image), expected)
