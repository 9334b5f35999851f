"""The dialogs, worked with the keyboard and mouse in a whole GIMP under Xvfb."""

import base64
import json
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import textureshop_core
from textureshop_core import samples

from .comparing import assert_differs, assert_same
from .remote import wait_until

pytestmark = pytest.mark.usefixtures("forked_workers")

REFINED = {"refine_edges": True}  # as the dialogs have it


def workers(gimp):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            ours = os.fsencode(gimp.temporary) in (process / "environ").read_bytes()
            if ours and b"textureshop_core.worker" in (process / "cmdline").read_bytes():
                found.append(int(process.name))
        except OSError:
            continue
    return found


def test_change_a_value_see_the_preview_change_press_ok_and_undo_once(user, desktop, photo, mask):
    window = user.open("Retexture")
    first = window.next_preview()
    user.enter("Scale", "0.5")
    window.next_preview(unlike=first)
    layer, _ = user.accept(window)

    assert user.gimp.names(user.image) == ["Retexture: Tartan", "Photo"] and layer.get_mask()
    expected = textureshop_core.retexture(photo, user.swatch, mask=mask, scale=0.5, **REFINED)
    assert_same(user.gimp.shown(user.image), expected)
    desktop.window("GIMP$")
    desktop.keys("ctrl+z")
    wait_until(lambda: user.gimp.names(user.image) == ["Photo"], "the layer is undone")
    assert_same(user.gimp.shown(user.image), photo, 1e-5)
    assert not user.image.is_dirty()

    desktop.keys("ctrl+f")  # Repeat Last Filter
    user.finish(user.layer)
    assert_same(user.gimp.shown(user.image), expected)


def test_dragging_moves_the_fabric_and_the_result_reopens_where_it_was_left(user, desktop):
    window = user.open("Retexture")
    first = window.next_preview()
    window.drag(250, 250, 60, -30)
    dragged = window.next_preview(unlike=first)
    _, settings = user.accept(window)
    right, down = settings["offset"]
    assert 5 < right < 25 and -15 < down < -2

    window = user.open("Retexture")
    wait_until(lambda: np.abs(window.preview() - dragged.astype(int)).mean() < 1, "the same preview shows")
    user.press("Angle")
    desktop.keys("ctrl+a", "4", "5")  # and OK at once, without leaving the field
    _, settings = user.accept(window)
    assert (settings["offset"], settings["angle"]) == ([right, down], 45) and len(user.gimp.names(user.image)) == 2


def test_the_views_a_dead_worker_and_cancel(user, desktop, use_python):
    use_python(sys.executable)
    window = user.open("Retexture")
    after = window.next_preview()
    user.press("Before")
    before = window.next_preview(unlike=after)
    assert before[..., 0].mean() > before[..., 2].mean()  # the orange suit
    user.press("After")
    assert np.array_equal(window.next_preview(unlike=before), after)
    user.press("100%")
    actual = window.next_preview(unlike=after)
    user.press("Fit")
    window.next_preview(unlike=actual)

    [worker] = workers(user.gimp)
    os.kill(worker, signal.SIGKILL)
    dimmed = window.next_preview(unlike=after)
    user.enter("Angle", "30")
    assert window.next_preview(unlike=dimmed).std() > dimmed.std()

    desktop.keys("Escape")
    window.wait_until_closed()
    wait_until(lambda: not workers(user.gimp), "the worker has ended")
    assert user.gimp.names(user.image) == ["Photo"] and not user.image.is_dirty()


def test_the_light_ball_starts_from_the_estimate_and_retexture_takes_up_the_normals(user, desktop, photo, mask):
    window = user.open("Recover Normals")
    estimated = window.next_preview()
    user.press("Auto", "Recover Normals")
    _, settings = user.accept(window)
    x, y, _ = map(float, settings["light"].split(","))
    inside = mask == 255
    automatic = textureshop_core.normals(photo, mask=mask, **REFINED)
    assert np.abs(user.gimp.shown(user.image)[inside][:, :3] - automatic[inside]).mean() < 0.02

    window = user.open("Recover Normals")
    window.next_preview()
    user.press("Light", "Recover Normals")
    desktop.keys(*["Left" if x > 0 else "Right"] * 8)
    window.next_preview(unlike=estimated)
    normals, settings = user.accept(window)
    assert tuple(map(float, settings["light"].split(",")))[:2] == pytest.approx((x - np.copysign(0.4, x), y), abs=0.02)

    window = user.open("Retexture")
    window.next_preview()
    result, _ = user.accept(window)
    sources = json.loads(bytes(result.get_parasite("textureshop").get_data()))["sources"]
    assert sources["normals"]["tattoos"] == [normals.get_tattoo()]
    assert_differs(user.gimp.shown(user.image), photo)


def test_clean_previews_and_adds_its_layer(user, desktop):
    user.gimp.Gimp.Selection.none(user.image)
    user.gimp.write(user.layer, samples.littered()[:256, 200:456].copy(), "R'G'B'")
    window = user.open("Clean Swatch")
    after = window.next_preview()
    user.press("Before", "Clean Swatch")
    window.next_preview(unlike=after)
    user.accept(window)
    assert user.gimp.names(user.image) == ["Clean swatch", "Photo"]


def test_synthesize_previews_a_new_seed_and_a_tileable_layer(user, desktop):
    user.gimp.Gimp.Selection.none(user.image)
    user.gimp.write(user.layer, samples.floral(), "R'G'B'")
    window = user.open("Synthesize Texture")
    first = window.next_preview()
    user.enter("Seed", "7", "Synthesize Texture")
    second = window.next_preview(unlike=first)
    user.press("Just make this layer tileable", "Synthesize Texture")
    window.next_preview(unlike=second)
    layer, settings = user.accept(window)
    assert settings["seed"] == 7 and layer.get_width() == 256


def test_lattice_points_are_dragged_removed_and_started_again_on_the_preview(user, desktop):
    checks = samples.checks()[:256, :256].copy()
    user.gimp.Gimp.Selection.none(user.image)
    user.gimp.write(user.layer, checks, "R'G'B'")
    found = {
        (point["i"], point["j"]): np.array([point["x"], point["y"]])
        for point in textureshop_core.lattice(checks)["points"]
    }
    i, j = min(found, key=lambda cell: np.abs(found[cell] - 110).sum())
    window = user.open("Find Lattice")
    shown = window.next_preview()
    corner, zoom = window.picture_place(256)

    def on_screen(*cell):
        return np.rint(corner + (found[cell] + 0.5) * zoom).astype(int).tolist()

    def accepted():
        kept = user.accept(window)[0].get_parasite("textureshop-lattice")
        points = json.loads(base64.b64decode(bytes(kept.get_data())))["points"]
        return {(point["i"], point["j"]): np.array([point["x"], point["y"]]) for point in points}

    window.drag(*on_screen(i, j), 16, 0)
    shown = window.next_preview(unlike=shown, by=0.05)
    for cell in ((i + 1, j), (i, j + 1)):
        window.click(*on_screen(*cell), button=3)
        shown = window.next_preview(unlike=shown, by=0.05)
    window.click(*on_screen(i, j + 1))
    window.next_preview(unlike=shown, by=0.05)
    edited = accepted()
    assert set(found) - set(edited) == {(i + 1, j)} and edited[i, j] - found[i, j] == pytest.approx(
        [16 / zoom, 0], abs=2
    )

    window = user.open("Replace Pattern")  # which takes up the lattice, since its layer is selected
    shown = window.next_preview()
    user.press("New lattice", "Replace Pattern")
    shown = window.next_preview(unlike=shown)
    for cell in ((i, j), (i + 1, j), (i, j + 1)):
        corner, zoom = window.picture_place(256)
        window.click(*on_screen(*cell))
        shown = window.next_preview(unlike=shown, by=0.01)
    user.press("Edit the lattice", "Replace Pattern")
    window.next_preview(unlike=shown, by=20)
    user.accept(window)
    assert user.gimp.names(user.image) == ["Replace pattern: Tartan", "Lattice", "Photo"]


def test_the_doctor_s_window_shows_its_findings(user, desktop, use_python):
    use_python(sys.executable)
    with ThreadPoolExecutor(1) as caller:
        shown = caller.submit(user.gimp.run, "doctor", mode="INTERACTIVE")  # which returns the window's text
        window = desktop.window("^Textureshop Doctor$")
        try:
            time.sleep(1)  # until then the window may show what was under it
            wait_until(lambda: np.ptp(window.grab()[80:200, 30:500]) > 50, "there are several lines")
        finally:
            desktop.keys("alt+c")
        report = shown.result()
    assert "No problems found" in report and "came back retextured" in report
