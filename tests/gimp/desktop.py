"""A virtual screen with a window manager, worked with the keyboard and mouse."""

import os
import subprocess
import time

import numpy as np
from PIL import ImageGrab

from gimp_plugins.dialog.mnemonics import Mnemonics, front_labels

from .remote import wait_until
from .shortcuts import LETTERS

PROGRAMS = ("gimp", "Xvfb", "openbox", "xdotool")
FIRST_THUMBNAIL = 55, 80  # in the dialog of Texture Library
PROGRESS_ROWS, PROGRESS_BLUE = slice(490, 540), (0x4A, 0x90, 0xD9)
PREVIEW = np.s_[120:420, 140:440]
HEADER = 50  # the rows above a preview that its buttons take
# Where Retexture's buttons are, above its preview.
MODES = {
    "Select": (48, 28),
    "Move": (118, 28),
    "Panels": (190, 28),
    "Draw seam": (282, 28),
    "Draw grain": (388, 28),
    "Undo": (490, 28),
}


class Desktop:
    def __init__(self, size="1366x768"):
        self._server = subprocess.Popen(
            ["Xvfb", "-displayfd", "1", "-screen", "0", f"{size}x24", "-nolisten", "tcp", "-noreset"],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self.display = ":" + self._server.stdout.readline().decode().strip()
        self._environment = {**os.environ, "DISPLAY": self.display}
        self._manager = subprocess.Popen(
            ["openbox"], env=self._environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        wait_until(lambda: self.do("get_desktop"), "the window manager runs")

    def close(self):
        for process in (self._manager, self._server):
            process.terminate()
            process.communicate()

    def do(self, *command):
        done = subprocess.run(["xdotool", *map(str, command)], env=self._environment, capture_output=True, text=True)
        return done.stdout.strip()

    def find(self, title):
        """Return a visible window whose title matches a pattern, or None."""
        return next(iter(self.do("search", "--onlyvisible", "--name", title).split()), None)

    def window(self, title):
        """Wait for a window, and give it the keyboard."""
        window = wait_until(lambda: self.find(title), f"there is a window called {title}")
        wait_until(lambda: self.do("windowactivate", window, "getwindowfocus") == window, f"{title} has the focus")
        return Window(self, window, title)

    def keys(self, *keys):
        self.do("key", "--delay", 80, *keys)

    def type(self, text):
        self.do("type", "--delay", 30, "--", text)

    def grab(self, box=None):
        return np.asarray(ImageGrab.grab(box, xdisplay=self.display).convert("RGB"))


class Window:
    def __init__(self, desktop, number, title):
        self.desktop, self.number, self.title = desktop, number, title

    def place(self):
        """Return where the inside of the window is, as x, y, width, height. Moving the pointer also ends a tooltip."""
        geometry = self.desktop.do("getwindowgeometry", "--shell", self.number)
        pointer = self.desktop.do("getmouselocation", "--shell")
        # xdotool's own figure counts the frame twice, but it puts the pointer in the right place.
        corner = self.desktop.do("mousemove", "--window", self.number, 0, 0, "getmouselocation", "--shell")
        size, before, origin = (dict(line.split("=") for line in text.split()) for text in (geometry, pointer, corner))
        self.desktop.do("mousemove", before["X"], before["Y"])
        return int(origin["X"]), int(origin["Y"]), int(size["WIDTH"]), int(size["HEIGHT"])

    def grab(self):
        x, y, width, height = self.place()
        return self.desktop.grab((x, y, x + width, y + height))

    def click(self, x, y, button=1):
        self.desktop.do("mousemove", "--window", self.number, x, y, "sleep", 0.1, "click", button)

    def drag(self, x, y, dx, dy):
        self.desktop.do("mousemove", "--window", self.number, x, y, "sleep", 0.1, "mousedown", 1)
        for step in range(1, 5):
            self.desktop.do("mousemove", "--window", self.number, x + dx * step // 4, y + dy * step // 4)
            time.sleep(0.05)
        self.desktop.do("mouseup", 1)

    def wheel(self, x, y, steps):
        self.desktop.do(
            "mousemove",
            "--window",
            self.number,
            x,
            y,
            "sleep",
            0.1,
            "click",
            "--repeat",
            abs(steps),
            4 if steps > 0 else 5,
        )

    def wait_until_closed(self):
        wait_until(lambda: not self.desktop.find(self.title), f"{self.title} has closed")

    def preview(self):
        """Return the middle of a tool's preview."""
        return self.grab()[PREVIEW]

    def picture_place(self, side):
        """Return the corner and the zoom of a preview of a colourful square picture."""
        rows, columns = np.nonzero(np.ptp(self.grab()[HEADER:490, :640], axis=2) > 8)
        zoom = (np.ptp(columns) + 1) / side
        return np.array([columns.min(), rows.min() + HEADER]), zoom

    def next_preview(self, unlike=None, by=0.5):
        """Wait until the preview shows a picture other than `unlike`, and has come to rest."""

        def arrived():
            shown = self.grab()
            if np.ptp(shown[20:-20, 2:4], axis=(0, 1)).any():  # the margin: the window is not painted yet
                return None
            picture = shown[PREVIEW]
            is_same = unlike is not None and np.abs(picture - unlike.astype(int)).mean() < by
            if _shows_progress(shown) or picture.std() < 8 or is_same:
                return None
            time.sleep(0.4)
            shown = self.grab()
            return [picture] if np.array_equal(picture, shown[PREVIEW]) and not _shows_progress(shown) else None

        return wait_until(arrived, "the preview changes")[0]


def _shows_progress(dialog):
    """Tell whether the progress bar shows under the preview."""
    return bool((dialog[PROGRESS_ROWS, :600] == PROGRESS_BLUE).all(2).any())


def alt_key(tool, label):
    """Return the key for the first of a dialog's front controls that has this label."""
    return "alt+" + Mnemonics(front_labels(tool))(label).partition("_")[2][0].lower()


def choose_filter(desktop, title):
    """Open a menu entry as a user can, by its shortcut."""
    desktop.window("GIMP$")
    desktop.keys(f"ctrl+shift+alt+{LETTERS[title]}")
