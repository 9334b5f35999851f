"""`download-models`, the offer on a terminal, and the installer's use of the command."""

import os
import shlex
import shutil
import subprocess
from contextlib import suppress

import pytest
from click.testing import CliRunner

from install import steps
from textureshop_core import TextureshopError
from textureshop_core.cli import textureshop
from textureshop_core.models import store

from .stand_ins import TINY, program, put_in_store

COMMAND = program("from textureshop_core.cli import main; main()")
RETEXTURE = "retexture photos/ball.png plaid.png -o out.png"
QUESTION = "Download it from Hugging Face (2 MB)?"
posix = pytest.mark.skipif(os.name != "posix", reason="This needs a pseudo-terminal or a shell script.")


def on_terminal(words, typed):
    """Run the command with `typed` waiting on its terminal, and return what it showed there."""
    ours, theirs = os.openpty()
    variables = {name: value for name, value in os.environ.items() if name != "CI"}
    with subprocess.Popen([*COMMAND, *words.split()], stdin=theirs, stdout=theirs, stderr=theirs, env=variables) as run:
        os.close(theirs)
        os.write(ours, typed.encode())
        shown = b""
        with suppress(OSError):  # which is how Linux says that the other end has closed
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert run.returncode == 0, shown
    return shown.decode()


def test_the_command_downloads_and_removes(tiny, hub):
    def call(words):
        return CliRunner().invoke(textureshop, words, catch_exceptions=False)

    done = call("download-models --progress")
    assert store.is_intact(TINY) and "is ready" in done.stdout and "Downloading Tiny (2 MB)" in done.stderr
    assert "Removed" in call("download-models tiny --remove").stdout and not store.is_present(TINY)
    with pytest.raises(TextureshopError, match=r"no model 'huge'\. The models are: tiny"):
        call("download-models huge")


@posix
@pytest.mark.parametrize("words", [RETEXTURE, "batch photos plaid.png -o out --workers 1"])
def test_a_terminal_is_offered_the_model_and_the_same_run_uses_it(hub, photos, words):
    shown = on_terminal(words, "y\n")
    assert QUESTION in shown and "built-in" not in shown and store.is_intact(TINY)


@posix
def test_a_refusal_is_remembered(hub, photos):
    first, second = on_terminal(RETEXTURE, "n\n"), on_terminal(RETEXTURE, "y\n")
    assert QUESTION in first and QUESTION not in second and hub.asked == []
    assert second.count("built-in") == 1


@posix
def test_the_picture_is_made_although_the_download_fails(hub, photos):
    hub.status = 503
    assert "answered 503" in on_terminal(RETEXTURE, "y\n") and (photos / "out.png").exists()


def test_a_script_is_never_asked(hub, photos):
    done = subprocess.run([*COMMAND, *RETEXTURE.split()], input="y\n", capture_output=True, text=True, check=True)
    assert QUESTION not in done.stderr and "built-in" in done.stderr and hub.asked == []


@pytest.fixture
def installed_command(tmp_path):
    path = tmp_path / "textureshop"
    path.write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    path.chmod(0o755)
    return path


@posix
def test_the_installer_goes_on_without_the_model_and_gets_it_next_time(hub, installed_command, capfd):
    hub.status = 503
    steps.download_models(installed_command, "textureshop")
    said = capfd.readouterr()
    assert "answered 503" in said.err and "run `textureshop download-models`" in said.out
    hub.status = 200
    steps.download_models(installed_command, "textureshop")
    assert store.is_intact(TINY)


@posix
def test_uninstalling_removes_its_own_models_but_not_a_named_folders(without_model, installed_command, tmp_path):
    named = put_in_store()
    own = shutil.copytree(without_model, tmp_path / "models")
    steps.remove_models(installed_command, own)
    assert named.exists() and not own.exists()
