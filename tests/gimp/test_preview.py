"""Selecting, editing panels, brushing and zooming in the preview, with the mouse, in a whole GIMP."""

import json
import shlex
import sys
import time

import numpy as np
import pytest

import textureshop_core
from benchmarks.scenes.garments import garment_shot
from textureshop_core import samples
from textureshop_core.imaging.colour import from_unit
from textureshop_core.imaging.resample import distance_inside
from textureshop_core.models import store
from textureshop_core.panels.kinds import PanelKind

from .comparing import assert_differs, assert_same
from .desktop import MODES
from .remote import wait_until
from .studio import Failure

pytestmark = pytest.mark.usefixtures("forked_workers")

CANVAS = 13, 68, 632, 442  # the preview's inside, in the dialog
OK, FIRST_FABRIC, PANEL_FABRIC, SECOND_LAYER = (972, 638), (685, 68), (820, 52), (780, 72)
NOTE = np.s_[475:505, 50:560]


@pytest.fixture(scope="module")
def tee():
    return garment_shot("worn", "tee", 3)


@pytest.fixture(scope="module")
def photo(tee):
    return from_unit(tee.picture, np.dtype(np.uint8))


@pytest.fixture(scope="module")
def mask(tee):
    return tee.mask.astype(np.uint8) * 255


@pytest.fixture(params=["built-in", "pretrained"])
def either_method(request, forked_workers, use_python, tmp_path):
    """The plug-in's workers use the real models, or none."""
    if request.param == "pretrained":
        request.getfixturevalue("with_model")
        python, command = tmp_path / "python", ["env", "-u", store.OFF_VARIABLE, sys.executable]
        python.write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
        python.chmod(0o755)
        use_python(python)


def middle_of(region):
    return [int(each) for each in np.unravel_index(distance_inside(region).argmax(), region.shape)[::-1]]


def on_screen(point, shape):
    """Return where a pixel of a fitted picture is in the dialog."""
    zoom = min(CANVAS[2] / shape[1], CANVAS[3] / shape[0], 3)
    return [round(CANVAS[axis] + CANVAS[axis + 2] / 2 + (point[axis] - shape[1 - axis] / 2) * zoom) for axis in (0, 1)]


def settled(window):
    time.sleep(0.5)
    return window.next_preview()


def overlap(found, truth):
    return (found & truth).sum() / (found | truth).sum()


def changed(user, photo):
    return np.abs(user.gimp.shown(user.image)[..., :3] - photo / 255).max(2) > 0.02


def test_from_an_unselected_photo_to_a_layer_by_clicks(either_method, user, tee, photo):
    user.gimp.Gimp.Selection.none(user.image)
    window = user.open("Retexture")
    settled(window)
    window.click(*on_screen(middle_of(tee.mask), photo.shape))
    settled(window)
    window.click(*FIRST_FABRIC)
    settled(window)
    window.click(*OK)
    window.wait_until_closed()
    layer, settings = user.finish(user.layer)

    assert user.gimp.names(user.image) == ["Retexture: Tartan", "Photo"] and layer.get_mask()
    assert overlap(changed(user, photo), tee.mask) > 0.85
    first = user.gimp.shown(user.image)
    assert_same(first, textureshop_core.retexture(photo, user.swatch, at=settings["at"]))

    window = user.open("Retexture")  # and it reopens as it was, without the clicks
    settled(window)
    assert user.accept(window)[1]["at"] is None and len(user.gimp.names(user.image)) == 2
    assert_same(user.gimp.shown(user.image), first)


def test_the_main_garment_is_proposed_and_bad_clicks_are_taken_back_with_a_message(user, tee, photo):
    photo = np.where(tee.mask[..., None], photo, np.uint8(235))
    user.gimp.write(user.layer, photo, "R'G'B'")
    user.gimp.Gimp.Selection.none(user.image)
    window = user.open("Retexture")
    proposed, notes = settled(window), [window.grab()[NOTE]]
    for place in ((CANVAS[0] + 4, 200), on_screen((6, 6), photo.shape)):  # beside the photo, and on its backdrop
        window.click(*place)
        wait_until(lambda: np.abs(window.grab()[NOTE] - notes[-1].astype(int)).mean() > 1, "a message shows")
        assert np.array_equal(settled(window), proposed)
        notes.append(window.grab()[NOTE])
    assert user.accept(window)[1]["at"] is None
    assert_same(user.gimp.shown(user.image), textureshop_core.retexture(photo, user.swatch, find_garment=True))


def test_select_garment_makes_the_selection_in_one_undo_step(user, desktop, tee, photo):
    Selection = user.gimp.Gimp.Selection
    Selection.none(user.image)
    window = user.open("Select Garment")
    settled(window)
    window.click(*on_screen(middle_of(tee.mask), photo.shape))
    settled(window)
    window.click(*OK)
    wait_until(lambda: not Selection.is_empty(user.image) and not user.gimp.leftovers(), "there is a selection")
    assert overlap(user.gimp.read(user.image.get_selection(), "Y")[..., 0] > 0.5, tee.mask) > 0.85
    assert user.gimp.names(user.image) == ["Photo"]
    desktop.window("GIMP$")
    desktop.keys("ctrl+z")
    wait_until(lambda: Selection.is_empty(user.image), "the selection is undone")


def test_scripts_click_in_the_layer_s_pixels(gimp, tee, photo, swatch):
    image = gimp.image(photo.shape[1] + 50, photo.shape[0] + 30)
    layer, point = gimp.layer(image, photo, at=(50, 30)), middle_of(tee.mask)
    assert gimp.run("select", image, layer, at="{},{}".format(*point)) is None
    selection = gimp.read(image.get_selection(), "Y")[30:, 50:]
    assert np.abs(selection - textureshop_core.select(photo, at=point)).max() < 0.01

    edits = {"panels": [{"at": middle_of(tee.kinds == PanelKind.LEFT_SLEEVE), "fabric": "#ffff00"}]}
    gimp.select(image, tee.mask.astype(np.uint8) * 255, (50, 30))
    gimp.run("retexture", image, layer, texture=gimp.open(swatch)[1], panel_edits=json.dumps(edits))
    expected = textureshop_core.retexture(photo, swatch, mask=tee.mask, panel_edits=edits)
    assert_same(gimp.shown(image)[30:, 50:], expected)
    with pytest.raises(Failure, match="outside"):
        gimp.run("select", image, layer, at="5000,5")


def test_panels_are_edited_in_the_preview_and_the_edits_reopen(user, desktop, tee, photo, mask):
    sleeve, (x, y) = middle_of(tee.kinds == PanelKind.LEFT_SLEEVE), middle_of(tee.kinds == PanelKind.BODY)
    window = user.open("Retexture")
    settled(window)
    window.click(*MODES["Select"])  # which shows all of the photo
    settled(window)
    window.click(*MODES["Panels"])
    window.click(*on_screen(sleeve, photo.shape))
    settled(window)
    window.click(*PANEL_FABRIC)
    time.sleep(0.5)
    desktop.keys("End", "Return")  # Leave as it was
    window.click(*on_screen((x, y), photo.shape))
    settled(window)
    window.drag(*on_screen((x, y), photo.shape), 40, 0)
    for mode, start, by in (("Draw seam", (x, y + 30), (60, 0)), ("Draw grain", (x - 20, y - 20), (50, 50))):
        window.click(*MODES[mode])
        window.drag(*on_screen(start, photo.shape), *by)
    settled(window)
    _, settings = user.accept(window)

    edits = json.loads(settings["panel_edits"])
    kept, shifted = edits["panels"]
    assert kept["fabric"] == "keep" and kept["at"] == pytest.approx(sleeve, abs=2) and shifted["offset"][0] > 3
    assert edits["seams"][0][0] == pytest.approx([x, y + 30], abs=2) and len(edits["grain"]) == 1
    first = user.gimp.shown(user.image)
    assert_same(first, textureshop_core.retexture(photo, user.swatch, mask=mask, refine_edges=True, panel_edits=edits))
    assert not changed(user, photo)[sleeve[1], sleeve[0]]

    window = user.open("Retexture")
    settled(window)
    assert json.loads(user.accept(window)[1]["panel_edits"]) == edits
    assert_same(user.gimp.shown(user.image), first)

    user.image.remove_layer(user.image.get_layers()[0])  # a new result does not inherit them
    window = user.open("Retexture")
    settled(window)
    assert user.accept(window)[1]["panel_edits"] is None


def test_the_wheel_zooms_and_a_shift_drag_pans(user, desktop):
    window = user.open("Retexture")
    fitted = settled(window)
    window.wheel(300, 260, 4)
    zoomed = window.next_preview(unlike=fitted)
    desktop.do("keydown", "shift")
    window.drag(300, 260, 40, 0)
    desktop.do("keyup", "shift")
    panned = window.next_preview(unlike=zoomed)
    assert np.abs(panned[:, 40:] - zoomed[:, :-40].astype(int)).mean() < 1
    window.wheel(300, 260, -6)
    assert np.array_equal(window.next_preview(unlike=panned), fitted)
    assert user.accept(window)[1]["offset"] == [0, 0]


def test_the_brush_removes_what_clean_swatch_would_keep_and_its_strokes_reopen(user):
    gravel = samples.littered()[:256, 200:456].copy()
    image, layer = user.image, user.gimp.layer(user.image, gravel, "Gravel")
    user.gimp.Gimp.Selection.none(image)
    image.set_selected_layers([layer])
    window = user.open("Clean Swatch")
    found = settled(window)
    window.drag(*on_screen((100, 128), gravel.shape), 60, 0)
    window.next_preview(unlike=found, by=0.1)
    first = user.gimp.read(user.accept(window)[0])
    assert_differs(first[124:132, 100:130], textureshop_core.clean(gravel)[124:132, 100:130])

    window = user.open("Clean Swatch")
    settled(window)
    assert_same(user.gimp.read(user.accept(window)[0]), first)


def test_morph_takes_a_layer_that_is_ticked_in_the_dialog(user):
    pictures = samples.floral()[:128, :128].copy(), samples.plaid()[:128, :128].copy()
    user.gimp.Gimp.Selection.none(user.image)
    layers = [user.gimp.layer(user.image, each, name) for each, name in zip(pictures, ("Floral", "Plaid"), strict=True)]
    user.image.set_selected_layers(layers[1:])
    window = user.open("Morph Layers")
    time.sleep(1.5)
    window.click(*SECOND_LAYER)
    settled(window)
    result, _ = user.accept(window)
    assert result.get_name() == "Morph: Floral + Plaid"
    assert_same(user.gimp.read(result), textureshop_core.morph(*pictures))
