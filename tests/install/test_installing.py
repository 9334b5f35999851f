"""Real installations, outside the checkout. They need the package index."""

import json
import os
import site
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from install.environment import Environment
from tests.shipped import copy_project

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="These lay out a Linux home folder.")


@pytest.fixture
def download(tmp_path):
    return copy_project(tmp_path / "Téléchargements/textureshop main")


@pytest.fixture
def home(tmp_path):
    (tmp_path / "Zoë Q/.config/GIMP/3.0").mkdir(parents=True)
    return tmp_path / "Zoë Q"


@pytest.fixture
def run(home):
    """Return a function that runs a command as the user of `home`, with our own pip settings and downloads."""
    variables = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "GIMP", "NUMBA"))}
    pip_cache = subprocess.run([sys.executable, "-m", "pip", "cache", "dir"], capture_output=True, text=True).stdout
    if (Path.home() / ".config/pip").is_dir():
        (home / ".config/pip").symlink_to(Path.home() / ".config/pip")
    variables |= {"HOME": str(home), "LANG": "C"} | ({"PIP_CACHE_DIR": pip_cache.strip()} if pip_cache else {})

    def output(*command, folder=home):
        done = subprocess.run(command, env=variables, cwd=folder, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return output


def test_the_installer_finishes_a_half_made_install_repairs_it_and_removes_it(download, home, run):
    prefix, plug_in = home / ".local/share/textureshop", home / ".config/GIMP/3.0/plug-ins/textureshop"
    run(sys.executable, "-m", "venv", "--without-pip", prefix / "environment")
    said = run(sys.executable, "-m", "install", folder=download)
    assert "textureshop-demo.png" in said and Image.open(download / "textureshop-demo.png").width > 500
    assert json.loads((plug_in / "manifest.json").read_text())["python"].startswith(str(prefix))

    next(prefix.rglob("worker/session.py")).unlink()
    (plug_in / "textureshop.py").unlink()
    assert not any(prefix.rglob("pillow_heif"))
    run(sys.executable, "-m", "install", "--extra", "heic", folder=download)
    assert any(prefix.rglob("pillow_heif"))
    moved = download.rename(download.with_name("moved"))
    assert "No problems found" in run(home / ".local/bin/textureshop", "doctor")

    run(sys.executable, "-m", "install", "--uninstall", folder=moved)
    assert not prefix.exists() and not plug_in.exists() and not any((home / ".local/bin").iterdir())


def source_files(folder):
    found = [*folder.glob("textureshop_core/**/*"), *folder.glob("gimp_plugins/**/*")]
    return {path.relative_to(folder) for path in found if path.is_file() and path.name != "__pycache__"}


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_a_wheel_or_a_git_url_gives_a_working_product_even_where_it_is_read_only(origin, download, home, run, tmp_path):
    expected = source_files(download)
    if origin == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, download)
        [requirement] = tmp_path.glob("*.whl")
    else:
        repository = download.rename(tmp_path / "repository")
        git = "git", "-C", repository, "-c", "user.name=Test", "-c", "user.email=test@example.invalid"
        for command in ("init",), ("add", "."), ("commit", "-m", "Test"):
            run(*git, *command)
        requirement = f"git+{repository.as_uri()}"
    environment = Environment(tmp_path / "environment")
    run(sys.executable, "-m", "venv", "--without-pip", environment.folder)
    pip = sys.executable, "-m", "pip", "--python", environment.python
    run(*pip, "install", "--no-deps", "--no-compile", requirement)
    [packages] = environment.folder.glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text("\n".join(site.getsitepackages()))  # ours, rather than a second download
    for package in packages.glob("textureshop_core/**/__init__.py"):
        (package.parent / "__pycache__").touch()  # a file in the way stops even root from writing a cache

    command = environment.program("textureshop")
    assert source_files(packages) == expected
    if origin == "wheel":  # the same files need not be compiled twice
        run(command, "install-gimp")
        assert "No problems found" in run(command, "doctor")
        assert any((home / ".cache").rglob("*.kernel"))
    assert "retexture" in run(command, "--help")
