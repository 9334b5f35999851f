import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import textureshop_core
from gimp_plugins.declarations import Manifest
from textureshop_core import samples

from .desktop import PROGRAMS, Desktop, alt_key, choose_filter
from .remote import gimp_version, make_profile, wait_until
from .studio import Studio


def need(present, what):
    if not present:
        reason = f"{what} is not on PATH. On Debian, as root, put .ci/with-gimp3 before the command."
        (pytest.fail if os.environ.get("TEXTURESHOP_REQUIRE_GIMP") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def profile(tmp_path_factory):
    need(gimp_version(), "GIMP 3's gimp-console")
    return make_profile(tmp_path_factory.mktemp("gimp") / "prófile 三")


@pytest.fixture(scope="session")
def forking_python(profile):
    """A command to use in place of Python, which starts workers through `fork_server.py`."""
    here = Path(__file__).parent
    with tempfile.TemporaryDirectory() as folder:  # pytest's own is too long a path for a socket
        address, python = f"{folder}/socket", Path(folder, "python")
        client = [sys.executable, "-S", "-P", str(here / "fork_client.py"), address]
        python.write_text(f'#!/bin/sh\nexec {shlex.join(client)} "$@"\n')
        python.chmod(0o755)
        command = [sys.executable, "-P", "-X", "utf8", here / "fork_server.py", address]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
            assert server.stdout.readline() == b"ready\n"
            yield python


@pytest.fixture
def use_python(profile):
    """Return a function that has the plug-in start its workers with another command, until the test ends."""
    manifest = profile / "plug-ins/textureshop/manifest.json"
    original = manifest.read_text()
    yield lambda python: manifest.write_text(json.dumps({**json.loads(original), "python": str(python)}))
    manifest.write_text(original)


@pytest.fixture
def forked_workers(use_python, forking_python):
    """Workers start at a fraction of the cost. Tests of how they start, or of models, must do without this."""
    use_python(forking_python)


@pytest.fixture(scope="session")
def console(profile, tmp_path_factory):
    """One GIMP for most tests, with variables such as its bundles set, any of which would break the worker."""
    poison = tmp_path_factory.mktemp("poison")
    (poison / "numpy.py").write_text("raise ImportError('PYTHONPATH reached the worker')")
    variables = {"PYTHONHOME": "/usr", "PYTHONPATH": str(poison), "LD_LIBRARY_PATH": str(poison), "LANG": "C"}
    studio = Studio(profile, variables=variables)
    yield studio
    studio.close()


@pytest.fixture
def gimp(console):
    said = len(console.output())
    yield console
    for image in console.Gimp.get_images():
        image.delete()
    assert console.leftovers() == []
    assert "Traceback" not in console.output()[said:] and "CRITICAL" not in console.output()[said:]


@pytest.fixture(scope="module")
def desktop(profile):
    for program in PROGRAMS:
        need(shutil.which(program), program)
    screen = Desktop()
    yield screen
    screen.close()


@pytest.fixture(scope="module")
def running():
    """The whole GIMP that a module's tests share, once it has started."""
    studios = []
    yield studios
    for studio in studios:
        studio.close()


@pytest.fixture
def windowed(profile, desktop, running):
    """A whole GIMP on the desktop: the last test's, unless that one has crashed."""
    if running and running[0].crashed():
        running.pop().close()
    if not running:
        running.append(Studio(profile, display=desktop.display))
    return running[0]


@pytest.fixture
def user(windowed, desktop, profile, photo, mask, swatch, tmp_path):
    """Someone new to Textureshop, who has opened a swatch and a photo and selected the garment."""
    gimp, tools = windowed, {tool.title: tool for tool in Manifest.read(profile / "plug-ins/textureshop").tools}
    for remembered in [*profile.glob("plug-in-settings/*textureshop*"), *profile.glob("textureshop-fabrics.json")]:
        remembered.unlink()
    texture = gimp.open(swatch[..., ::-1].copy(), "Tartan")[1]
    image, layer = gimp.open(photo)
    gimp.select(image, mask)
    display = gimp.Gimp.Display.new(image)
    image.clean_all()
    said = len(gimp.output())

    def open_tool(title):
        choose_filter(desktop, title)
        return desktop.window(f"^{title}$")

    def press(label, title="Retexture"):
        desktop.keys(alt_key(tools[title], label))

    def enter(label, text, title="Retexture"):
        press(label, title)
        desktop.keys("ctrl+a")
        desktop.type(text)
        desktop.keys("Tab")

    def accept(window):
        """Press OK, and return the new layer with what it remembers."""
        before = image.get_layers()[0]
        desktop.keys("alt+o")
        window.wait_until_closed()
        return finish(before)

    def finish(before):
        wait_until(lambda: image.get_layers()[0] != before and not gimp.leftovers(), "there is a new layer")
        result = image.get_layers()[0]
        return result, json.loads(bytes(result.get_parasite("textureshop").get_data()))["settings"]

    yield SimpleNamespace(
        gimp=gimp,
        image=image,
        layer=layer,
        texture=texture,
        swatch=swatch[..., ::-1],
        open=open_tool,
        press=press,
        enter=enter,
        accept=accept,
        finish=finish,
    )
    assert not gimp.crashed(), gimp.output()[-4000:]
    Image.fromarray(desktop.grab()).save(tmp_path / "screen.png")  # pytest shows both only on a failure
    print(f"The screen at the end: {tmp_path / 'screen.png'}\n{gimp.output()[said:]}")

    def is_closed():
        if dialog := desktop.find(f"^({'|'.join(tools)})$"):
            desktop.do("windowactivate", dialog)
            desktop.keys("Escape", "Escape")
            time.sleep(0.5)
        return not gimp.leftovers()

    wait_until(is_closed, "the worker has gone")
    gimp.wait_for_plug_in()
    display.delete()
    for each in gimp.Gimp.get_images():
        each.delete()
    assert "Traceback" not in gimp.output()[said:]


def _halved(array):
    return np.asarray(Image.fromarray(array).reduce(2))


@pytest.fixture(scope="session")
def photo():
    return _halved(samples.photo())


@pytest.fixture(scope="session")
def mask():
    return _halved(samples.mask())


@pytest.fixture(scope="session")
def swatch():
    return samples.plaid()


@pytest.fixture(scope="session")
def expected(photo, mask, swatch):
    """What the core makes of the three with its defaults."""
    return textureshop_core.retexture(photo, swatch, mask=mask)


@pytest.fixture
def scene(gimp, photo, mask, swatch):
    """The photo with its garment selected, and the swatch in an image of its own."""
    image, layer = gimp.open(photo)
    gimp.select(image, mask)
    texture = gimp.open(swatch, "Tartan")[1]

    def retexture(selected=layer, **arguments):
        return gimp.run("retexture", image, selected, **{"texture": texture, **arguments})

    return SimpleNamespace(image=image, layer=layer, texture=texture, retexture=retexture)
