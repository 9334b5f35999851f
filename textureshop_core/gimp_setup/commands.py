"""`textureshop install-gimp` and `textureshop doctor`."""

from __future__ import annotations

import sys
from pathlib import Path

import click

FOLDER = click.argument("folder", required=False, type=click.Path(file_okay=False, path_type=Path))


@click.command("install-gimp")
@FOLDER
@click.option("--uninstall", is_flag=True, help="Remove the plug-in instead.")
def install_gimp(folder: Path | None, uninstall: bool) -> None:
    """Add Filters > Textureshop to every GIMP 3 found.

    FOLDER, a GIMP profile or a folder of plug-ins, replaces the search. So does the variable GIMP3_DIRECTORY.
    """
    from .registration import register, unregister

    folders, no_gimp_advice = _find_plug_in_folders(folder)
    if uninstall:
        removed = [plug_ins for plug_ins in folders if unregister(plug_ins)]
        click.echo("\n".join(f"Removed the plug-in from {each}" for each in removed) or "The plug-in is not installed.")
        return
    for plug_ins in folders:
        click.echo(f"Installed the plug-in in {register(plug_ins)}")
    click.echo("Restart GIMP, and look under Filters > Textureshop." if folders else no_gimp_advice)


@click.command("doctor")
@FOLDER
def doctor(folder: Path | None) -> None:
    """Check the installation, and say how to mend what is wrong.

    FOLDER is as for install-gimp. The exit code is 1 if there is a problem.
    """
    from .checks import run_checks

    problems = 0
    for finding in run_checks(*_find_plug_in_folders(folder)):
        click.echo(finding)
        problems += finding.status == "PROBLEM"
    click.echo(f"\nProblems found: {problems}." if problems else "\nNo problems found.")
    sys.exit(1 if problems else 0)


def _find_plug_in_folders(folder: Path | None) -> tuple[list[Path], str]:
    """Return the folders of plug-ins to use, and what to say if there are none."""
    from .profiles import Machine, plug_ins_folder

    if folder:
        return [plug_ins_folder(folder.absolute())], ""
    machine = Machine()
    if profiles := machine.find_profiles():
        return [profile / "plug-ins" for profile in profiles], ""
    version = machine.query_gimp_version()
    later = "then run `textureshop install-gimp`. The command line works without GIMP."
    if version is None:
        return [], f"No GIMP 3 was found. Install it and start it once, {later}"
    if not version.startswith("3."):
        return [], f"The plug-in needs GIMP 3, but this is {version}. Install GIMP 3 and start it once, {later}"
    if machine.has_gimp_2_profile():  # GIMP imports an older version's settings only if its own profile is absent
        return [], f"GIMP {version} has not been started yet. Start it once to import your settings, {later}"
    return [machine.default_profile(version) / "plug-ins"], ""
