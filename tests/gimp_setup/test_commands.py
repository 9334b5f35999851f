"""`textureshop install-gimp` and `textureshop doctor`."""

import json
import os
import shutil
import sys

import pytest
from click.testing import CliRunner

import gimp_plugins
from gimp_plugins import declarations
from textureshop_core.errors import TextureshopError
from textureshop_core.gimp_setup import checks, registration
from textureshop_core.gimp_setup.commands import doctor, install_gimp
from textureshop_core.gimp_setup.registration import register, unregister

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="These lay out a Linux home folder.")


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    for name in ("GIMP3_DIRECTORY", "XDG_CONFIG_HOME"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path


def call(command, *arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def put_gimp_on_path(home, version):
    (home / "gimp").write_text(f"#!/bin/sh\necho GNU Image Manipulation Program version {version}\n")
    (home / "gimp").chmod(0o755)


def test_it_installs_in_every_profile_and_uninstalls_only_itself(home):
    folders = [home / ".config/GIMP" / version / "plug-ins" for version in ("3.0", "3.2")]
    for folder in folders:
        (folder / "other").mkdir(parents=True)
    said = call(install_gimp).output
    for folder in folders:
        assert str(folder) in said and sorted(path.name for path in folder.iterdir()) == ["other", "textureshop"]
    assert call(install_gimp, "--uninstall").output.count("Removed") == 2
    assert [path.name for folder in folders for path in folder.iterdir()] == ["other", "other"]
    assert "not installed" in call(install_gimp, "--uninstall").output


def test_the_plug_in_is_executable_with_lf_line_ends_in_a_folder_of_its_name(tmp_path, monkeypatch):
    checkout = shutil.copytree(gimp_plugins.__path__[0], tmp_path / "gimp_plugins")
    launcher = checkout / "launcher.py"
    launcher.write_bytes(launcher.read_bytes().replace(b"\n", b"\r\n"))
    launcher.chmod(0o644)
    monkeypatch.setattr(registration, "PLUG_IN_SOURCE", checkout)
    installed = register(tmp_path / "plug-ins") / "textureshop.py"
    assert installed.parent.name == installed.stem and os.access(installed, os.X_OK)
    assert installed.read_bytes().startswith(b"#!/usr/bin/env python3\n") and b"\r" not in installed.read_bytes()


def test_installing_again_clears_old_files_and_makes_gimp_ask_again(tmp_path):
    folder = register(tmp_path)
    (folder / "gimp_plugins/withdrawn.py").touch()
    before = int((folder / "textureshop.py").stat().st_mtime)
    register(tmp_path)
    assert not (folder / "gimp_plugins/withdrawn.py").exists()
    assert int((folder / "textureshop.py").stat().st_mtime) != before


@pytest.mark.parametrize("action", [register, unregister])
def test_someone_elses_folder_of_the_same_name_is_left_alone(tmp_path, action):
    (tmp_path / "textureshop").mkdir()
    (tmp_path / "textureshop/thesis.txt").write_text("mine")
    with pytest.raises(TextureshopError, match="not Textureshop's plug-in"):
        action(tmp_path)
    assert (tmp_path / "textureshop/thesis.txt").read_text() == "mine"


def test_a_folder_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(TextureshopError, match=r"Cannot write the plug-in in .*file"):
        register(tmp_path / "file/plug-ins")


def test_with_no_gimp_3_it_says_what_to_do_later(home):
    assert "No GIMP 3 was found" in call(install_gimp).output
    put_gimp_on_path(home, "2.10.34")
    result = call(install_gimp)
    assert result.exit_code == 0 and "needs GIMP 3, but this is 2.10.34" in result.output
    assert not (home / ".config").exists()


def test_a_gimp_that_has_never_run_gets_the_plug_in_unless_it_has_settings_to_import(home):
    put_gimp_on_path(home, "3.2.6")
    (home / ".config/GIMP/2.10").mkdir(parents=True)
    assert "Start it once" in call(install_gimp).output and not (home / ".config/GIMP/3.2").exists()
    (home / ".config/GIMP/2.10").rmdir()
    call(install_gimp)
    assert (home / ".config/GIMP/3.2/plug-ins/textureshop/textureshop.py").exists()


def test_the_doctor_fails_until_the_plug_in_is_installed(tmp_path):
    before = call(doctor, tmp_path)
    assert before.exit_code == 1 and "install-gimp" in before.output
    call(install_gimp, tmp_path)
    after = call(doctor, tmp_path)
    assert after.exit_code == 0 and "came back retextured" in after.output


def test_the_doctor_passes_on_the_clients_reason_when_no_worker_starts(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    finding = checks.check_round_trip(str(tmp_path / "pythön"))
    assert finding.status == "PROBLEM" and "cannot be started" in finding.text and "pythön" in finding.text
    assert "Traceback" not in finding.text


def test_the_plug_in_finds_the_manifest_that_was_installed(tmp_path):
    assert (register(tmp_path) / declarations.MANIFEST).is_file()


def rewrite_manifest(folder, **changes):
    path = folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize(
    ("damage", "diagnosis"),
    [
        (lambda folder: (folder / "textureshop.py").chmod(0o644), "not executable"),
        (lambda folder: (folder / "gimp_plugins/client.py").unlink(), "incomplete"),
        (lambda folder: (folder / "manifest.json").write_text("{"), "incomplete"),
        (lambda folder: (folder / "gimp_plugins/client.py").write_text("old"), "out of date"),
        (lambda folder: rewrite_manifest(folder, tools=[]), "out of date"),
        (lambda folder: rewrite_manifest(folder, python=str(folder / "python")), "which is gone"),
        (lambda folder: rewrite_manifest(folder, python="/bin/sh"), "another installation"),
    ],
)
def test_the_doctor_names_each_fault_and_its_remedy_works(tmp_path, damage, diagnosis):
    damage(register(tmp_path))
    finding = checks.check_registration(tmp_path)
    assert finding.status == "PROBLEM" and diagnosis in finding.text and "install-gimp" in finding.remedy
    register(tmp_path)
    assert checks.check_registration(tmp_path).status == "ok"
