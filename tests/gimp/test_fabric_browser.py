"""The fabric browser and the wheel, worked with the mouse and keyboard in a whole GIMP under Xvfb.

Most fabrics here are of one colour, by which their thumbnails are found on the screen.
"""

import json
import os
import subprocess
import time

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from .remote import wait_until

pytestmark = pytest.mark.usefixtures("forked_workers")

RED, GREEN, BLUE, YELLOW, PINK = (200, 30, 30), (30, 170, 60), (20, 40, 200), (230, 210, 40), (240, 90, 200)
ACCENT = 0x4A, 0x90, 0xD9  # of the grid's frame while it has the focus
PANEL_WIDTH = 390
COLUMNS, ROWS = 6, 2
TABS = "All", "Recent", "Images", "Patterns", "Folder", "the folder button"
TAB_PLACES = 0.06, 0.21, 0.40, 0.61, 0.80, 0.96  # of the grid's width
WHEEL_UP, WHEEL_DOWN = 4, 5
DRAG_SOURCE = """
import sys, gi
gi.require_version("Gtk", "3.0")
from gi.repository import Gdk, Gtk
button = Gtk.Button(label="Files")
button.drag_source_set(Gdk.ModifierType.BUTTON1_MASK, [], Gdk.DragAction.COPY)
button.drag_source_add_uri_targets()
button.connect("drag-data-get", lambda _, context, data, *rest: data.set_uris(sys.argv[1:]))
window = Gtk.Window(title="File manager", child=button, default_width=100, default_height=60)
window.move(0, 660)
window.show_all()
Gtk.main()
"""


def plain(colour, side=16):
    return np.full((side, side, 3), colour, np.uint8)


def save(path, colour):
    path.parent.mkdir(exist_ok=True)
    Image.fromarray(plain(colour)).save(path)
    return path


def fabric_of(layer):
    """Return the kind and the name of the fabric that a result remembers."""
    described = json.loads(bytes(layer.get_parasite("textureshop").get_data()))["sources"]["texture"]
    return described["kind"], described.get("name")


@pytest.fixture(autouse=True)
def state(profile):
    """The file of recent fabrics, which no test inherits or leaves."""
    path = profile / "textureshop-fabrics.json"
    path.unlink(missing_ok=True)
    yield path
    path.unlink(missing_ok=True)


class Browser:
    """The browser in a newly opened Retexture, with the focus on its grid."""

    def __init__(self, user):
        self.user, self.window = user, user.open("Retexture")
        self.desktop = self.window.desktop
        self.preview = self.window.next_preview()
        user.press("Fabric")
        self.left, self.top, self.right, self.bottom = wait_until(self._frame, "the grid has the focus")

    def _frame(self):
        framed = (self.window.grab() == ACCENT).all(axis=2)
        framed[:, :-PANEL_WIDTH] = False
        rows = np.flatnonzero(framed.sum(axis=1) > 300)
        if len(rows) < 2:
            return None
        columns = np.flatnonzero(framed[rows[0]])
        return columns[0], rows[0], columns[-1], rows[-1]

    def grid(self):
        self.desktop.do("mousemove", "--window", self.window.number, 0, 0)  # or a tooltip may cover a thumbnail
        return self.window.grab()[self.top : self.bottom, self.left : self.right].astype(int)

    def place_of(self, colour):
        """Return the middle of the first thumbnail of this colour, or None."""
        rows, columns = np.nonzero(ndimage.minimum_filter(np.abs(self.grid() - colour).max(axis=2) < 6, 40))
        return (self.left + columns[0], self.top + rows[0]) if len(rows) else None

    def wait_for(self, colour):
        return wait_until(lambda: self.place_of(colour), f"a thumbnail of {colour} shows")

    def count(self):
        """Return how many thumbnails show. Counting stops short of the scroll bar."""
        grid = self.grid()[3:-3, 3:-18]
        filled = ndimage.binary_fill_holes(np.abs(grid - grid[-1, -1]).max(axis=2) > 0)
        return ndimage.label(ndimage.minimum_filter(filled, 30))[1]

    def click(self, colour):
        self.window.click(*self.wait_for(colour))
        self.follow()

    def follow(self):
        """Wait until the preview shows another fabric."""
        self.preview = self.window.next_preview(unlike=self.preview)

    def wait_until_blue(self, wanted=True):
        """Wait until the garment in the preview is blue, or no longer is."""

        def is_blue():
            red, green, blue = self.window.preview().astype(int).transpose(2, 0, 1)
            return (blue > np.maximum(red, green) + 20).mean() > 0.25

        wait_until(lambda: is_blue() == wanted, "the preview shows the fabric")

    def show_tab(self, name):
        self.window.click(int(self.left + TAB_PLACES[TABS.index(name)] * (self.right - self.left)), self.bottom + 15)

    def press_above(self, label):
        self.window.click(self.right - {"Open a file…": 40, "Colour…": 140}[label], self.top - 15)

    def choose_path(self, title, path):
        chooser = self.desktop.window(f"^{title}$")
        self.desktop.keys("ctrl+l")
        time.sleep(1.5)  # keys are lost while the entry appears
        self.desktop.keys("ctrl+a")
        self.desktop.type(str(path))

        def entered():  # for a folder, the first Return may only complete the name
            time.sleep(1)
            if self.desktop.do("getwindowfocus") == chooser.number:
                self.desktop.do("key", "Return")
                deadline = time.monotonic() + 2
                wait_until(
                    lambda: time.monotonic() > deadline or not self.desktop.find(chooser.title), "it has answered"
                )
            return not self.desktop.find(chooser.title)

        wait_until(entered, "the chooser has closed")
        self.desktop.window("^Retexture$")

    def drop(self, *paths):
        """Drag files from another program's window onto the preview."""
        command = ["/usr/bin/python3", "-c", DRAG_SOURCE, *(path.as_uri() for path in paths)]
        environment = {**os.environ, "DISPLAY": self.desktop.display, "NO_AT_BRIDGE": "1"}
        source = subprocess.Popen(command, env=environment)
        try:
            before, manager = self.grid(), self.desktop.window("^File manager$")
            (x, y, *_), (to_x, to_y, *_) = manager.place(), self.window.place()
            self.desktop.do("mousemove", x + 30, y + 30, "sleep", 0.3, "mousedown", 1)
            for place in np.linspace((x + 30, y + 30), (to_x + 300, to_y + 300), 8).astype(int):
                self.desktop.do("mousemove", *place, "sleep", 0.2)
            self.desktop.do("sleep", 0.5, "mouseup", 1)
            wait_until(lambda: np.abs(self.grid() - before).mean() > 5, "the grid lists what was dropped")
        finally:
            source.terminate()
            source.wait()
        self.desktop.window("^Retexture$")

    def accept(self):
        return self.user.accept(self.window)[0]

    def cancel(self):
        self.desktop.keys("Escape")
        self.window.wait_until_closed()
        wait_until(lambda: not self.user.gimp.leftovers(), "the worker has gone")


def test_a_click_picks_from_a_folder_that_is_remembered_and_the_fabric_becomes_recent(user, mask, state, tmp_path):
    folder = tmp_path / "étoffes <b>&"
    red, _ = save(folder / "<i>red & co.png", RED), save(folder / "green.JPG", GREEN)
    save(folder / os.fsdecode(b"not unicode \xff.png"), YELLOW)
    (folder / "broken.jpg").write_bytes(b"\xff\xd8 no picture")
    (folder / "loop.png").symlink_to(folder / "loop.png")
    os.mkfifo(folder / "pipe.png")
    (tmp_path / "link").symlink_to(folder)  # which is easier to type
    state.write_text('{"version": 1, "recent": [{"kind": "fi')

    browser = Browser(user)
    browser.show_tab("the folder button")
    browser.choose_path("Choose a Folder of Pictures", tmp_path / "link")
    browser.click(YELLOW)
    browser.click(RED)
    result = browser.accept()
    assert fabric_of(result) == ("file", str(tmp_path / "link" / red.name))
    assert np.median(user.gimp.shown(user.image)[mask == 255], axis=0)[:3].argmax() == 0

    user.image.remove_layer(result)
    user.image.set_selected_layers([user.layer])
    browser = Browser(user)
    browser.wait_for(GREEN)
    browser.show_tab("Recent")
    wait_until(lambda: browser.place_of(RED) and browser.count() == 1, "the recent fabric shows alone")
    assert "markup" not in user.gimp.output()


def test_thousands_of_files_scroll_by_the_wheel_and_are_picked_by_keys(user, desktop, state, tmp_path):
    folder = tmp_path / "fabrics"
    grey = save(folder / "0.png", (120, 120, 120)).read_bytes()
    for number in range(1, 5000):
        (folder / f"{number}.png").write_bytes(grey)
    for name, colour in ((1, RED), (COLUMNS * ROWS, GREEN), ("wool", PINK), ("zigzag", BLUE)):
        save(folder / f"{name}.png", colour)
    state.write_text(json.dumps({"version": 1, "folder": str(folder)}))

    browser = Browser(user)
    browser.show_tab("Folder")
    first_row = browser.wait_for(RED)
    browser.window.click(*first_row, button=WHEEL_DOWN)
    browser.window.click(*first_row, button=WHEEL_DOWN)  # GTK may take the first turn only to note the device
    browser.wait_for(GREEN)
    assert not browser.place_of(RED)

    user.press("Fabric")
    desktop.keys("Home", "Right")
    browser.wait_for(RED)
    desktop.keys("End")
    browser.wait_for(BLUE)
    desktop.keys("Home", "w", "o")
    browser.wait_for(PINK)
    assert fabric_of(browser.accept()) == ("file", str(folder / "wool.png"))

    browser = Browser(user)
    assert browser.wait_for(PINK) and browser.count() >= COLUMNS  # on the chosen one, and not on blank


def test_only_layers_that_could_be_fabrics_are_listed(user, desktop):
    gimp, image = user.gimp, user.image
    strokes = np.zeros((256, 256, 4), np.uint8)
    strokes[100:104, 20:200] = 255, 0, 0, 255
    gimp.layer(image, strokes, "Layer")
    for made in (
        gimp.run("normals", image, user.layer, height=True),
        gimp.run("retexture", image, user.layer, texture=user.texture, layers=True),
    ):
        made.set_visible(False)
    swatch, layer = gimp.open(plain(GREEN, 64), "Green")
    gimp.run("clean", swatch, layer, types=True)
    nothing_found = desktop.window("^GIMP Message$")
    desktop.keys("Escape")
    nothing_found.wait_until_closed()
    gimp.layer(swatch, plain(PINK), "Pink")
    image.raise_item_to_top(user.layer)  # so that its result is the top layer
    image.set_selected_layers([user.layer])

    browser = Browser(user)
    browser.show_tab("Images")
    wait_until(lambda: browser.count() == 4, "only Tartan, Green, its clean swatch and Pink show")

    place = browser.wait_for(PINK)
    browser.click(GREEN)
    swatch.remove_layer(swatch.get_layers()[0])
    browser.window.click(*place)
    wait_until(lambda: browser.count() == 3, "the deleted layer has gone")
    assert browser.accept().get_name() == "Retexture: Clean swatch"


def test_a_pattern_and_the_copy_that_is_saved_with_the_layer(user, desktop, mask, state, tmp_path):
    red = save(tmp_path / "fabrics" / "red.png", RED)
    state.write_text(json.dumps({"version": 1, "recent": [7, {"kind": "colour"}, {"kind": "file", "name": str(red)}]}))
    browser = Browser(user)
    browser.click(RED)
    browser.accept()
    red.unlink()

    browser = Browser(user)
    browser.wait_for(RED)  # the copy, since the file has gone
    browser.show_tab("Patterns")
    wait_until(lambda: not browser.place_of(RED) and browser.count() >= COLUMNS, "the patterns show")
    browser.window.click(browser.left + 30, browser.top + 30)
    browser.follow()
    browser.show_tab("All")
    user.press("Fabric")
    desktop.keys("Home")
    browser.wait_for(RED)
    browser.accept()
    assert np.median(user.gimp.shown(user.image)[mask == 255], axis=0)[:3].argmax() == 0

    browser = Browser(user)
    browser.show_tab("Patterns")
    browser.window.click(browser.left + 30, browser.top + 30)
    browser.follow()
    assert fabric_of(browser.accept()) == ("pattern", user.gimp.Gimp.patterns_get_list("")[1].get_name())


def test_a_plain_colour_is_previewed_cancelled_and_found_again(user, desktop):
    browser = Browser(user)
    browser.press_above("Colour…")
    selector = desktop.window("^Choose a Plain Colour$")
    browser.wait_until_blue()
    desktop.keys("Escape")
    selector.wait_until_closed()
    browser.wait_until_blue(False)

    browser.press_above("Colour…")
    selector = desktop.window("^Choose a Plain Colour$")
    width, height = selector.place()[2:]
    selector.click(width - 110, height - 88)  # HTML notation
    desktop.keys("ctrl+a")
    desktop.type("1eaa3c")
    desktop.keys("alt+o")
    selector.wait_until_closed()
    desktop.window("^Retexture$")
    browser.wait_for(GREEN)
    result = browser.accept()
    assert fabric_of(result) == ("colour", "#1eaa3c") and result.get_name() == "Retexture: Plain #1eaa3c"

    assert fabric_of(Browser(user).accept()) == ("colour", "#1eaa3c")


def test_dropped_files_are_listed_and_a_dropped_folder_is_the_users(user, state, tmp_path):
    save(tmp_path / "fabrics" / "green.png", GREEN)
    red, blue = save(tmp_path / "rouge é.png", RED), save(tmp_path / "blue.webp", BLUE)
    browser = Browser(user)
    browser.drop(tmp_path / "fabrics")
    browser.wait_for(GREEN)
    assert json.loads(state.read_text())["folder"] == str(tmp_path / "fabrics")

    browser.drop(blue, red)
    browser.wait_for(RED)
    browser.wait_for(BLUE)  # from the worker, where GTK reads no WebP
    assert fabric_of(browser.accept()) == ("file", str(blue))


def test_a_fabric_from_a_file_is_saved_and_loaded_with_the_settings(user, desktop, tmp_path):
    blue = save(tmp_path / "blue.png", BLUE)
    browser = Browser(user)
    browser.press_above("Open a file…")
    browser.choose_path("Choose the Fabric", blue)
    browser.wait_until_blue()
    desktop.keys("alt+s")
    wait_until(lambda: any(user.gimp.profile.glob("plug-in-settings/*textureshop*")), "the settings are saved")
    browser.cancel()

    browser = Browser(user)
    assert not browser.place_of(BLUE)  # a cancelled run leaves nothing among the recent
    desktop.keys("alt+l")
    browser.wait_until_blue()
    browser.wait_for(BLUE)
    assert fabric_of(browser.accept()) == ("file", str(blue))


def test_the_wheel_scrolls_the_panel_and_changes_nothing_on_its_way(user, desktop):
    untouched = user.accept(Browser(user).window)[1]
    browser = Browser(user)
    user.press("Advanced")
    top = browser.grid()
    for button, turns in ((WHEEL_UP, 3), (WHEEL_DOWN, 1)):  # unequal, or the changes would undo each other
        for down in range(45, 300, 16):  # over each control in turn
            desktop.do("mousemove", "--window", browser.window.number, browser.left + 150, browser.bottom + down)
            desktop.do("click", "--repeat", turns, "--delay", 30, button)
    wait_until(lambda: np.abs(browser.grid() - top).mean() > 5, "the panel has scrolled")
    assert user.accept(browser.window)[1] == untouched
