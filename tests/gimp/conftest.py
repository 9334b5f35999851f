import os
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import textureshop_core
from textureshop_core import samples

from .desktop import PROGRAMS, Desktop
from .remote import gimp_version, make_profile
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


class GimpCrashed(Exception):
    """GIMP's own process died, which 3.0.4 does now and then while its windows are driven this fast."""


def pytest_collection_modifyitems(items):
    for item in items:
        if "windowed" in item.fixturenames:  # a crash that the plug-in provokes would come again, and fail
            item.add_marker(pytest.mark.flaky(reruns=1, only_rerun=GimpCrashed.__name__))


def _raise_if_crashed(item):
    windowed = (item.funcargs or {}).get("windowed")
    if windowed and windowed.crashed():
        raise GimpCrashed(windowed.output()[-4000:])


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    """GIMP may die of the last test's closing windows just as this one's fixtures begin."""
    try:
        return (yield)
    except (EOFError, ConnectionError):
        _raise_if_crashed(item)
        raise


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    try:
        return (yield)
    finally:
        _raise_if_crashed(item)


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
