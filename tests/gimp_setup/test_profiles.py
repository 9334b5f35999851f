"""Finding GIMP's profiles, in folders laid out as each platform has them."""

import pytest

from textureshop_core.gimp_setup.profiles import Machine, plug_ins_folder

LAYOUTS = {
    "linux": [
        ".config/GIMP/3.0",
        ".config/GIMP/3.2",
        ".var/app/org.gimp.GIMP/config/GIMP/3.0",
        "snap/gimp/current/.config/GIMP/3.0",
    ],
    "darwin": ["Library/Application Support/GIMP/3.0", "Library/Application Support/GIMP/3.2"],
    "win32": [
        "AppData/Roaming/GIMP/3.0",
        "AppData/Roaming/GIMP/3.2",
        "AppData/Local/Packages/GIMP.43237F745459_nq49gba4h4mx8/LocalCache/Roaming/GIMP/3.0",
    ],
}


@pytest.mark.parametrize("platform", LAYOUTS)
def test_every_gimp_3_profile_of_the_platform_is_found_and_no_other(platform, tmp_path):
    for folder in (folder for layout in LAYOUTS.values() for folder in layout):
        for name in (folder, folder.replace("3.0", "2.10"), folder + ".backup"):
            (tmp_path / name).mkdir(parents=True, exist_ok=True)
    assert Machine(platform, tmp_path, {}).find_profiles() == [tmp_path / folder for folder in LAYOUTS[platform]]


@pytest.mark.parametrize(("platform", "variable"), [("linux", "XDG_CONFIG_HOME"), ("win32", "APPDATA")])
def test_a_moved_settings_folder_is_followed(platform, variable, tmp_path):
    (tmp_path / "moved/GIMP/3.2").mkdir(parents=True)
    machine = Machine(platform, tmp_path / "home", {variable: str(tmp_path / "moved")})
    assert machine.find_profiles() == [tmp_path / "moved/GIMP/3.2"]


def test_gimp3_directory_replaces_the_search_and_is_relative_to_home(tmp_path):
    (tmp_path / ".config/GIMP/3.0").mkdir(parents=True)
    assert Machine("linux", tmp_path, {"GIMP3_DIRECTORY": "mine"}).find_profiles() == [tmp_path / "mine"]
    assert Machine("linux", tmp_path / "home", {"GIMP3_DIRECTORY": str(tmp_path)}).find_profiles() == [tmp_path]


def test_an_explicit_folder_may_be_a_profile_or_a_folder_of_plug_ins(tmp_path):
    (tmp_path / "gimprc").touch()
    assert plug_ins_folder(tmp_path) == plug_ins_folder(tmp_path / "plug-ins") == tmp_path / "plug-ins"
    assert plug_ins_folder(tmp_path / "3.2") == tmp_path / "3.2/plug-ins"
    assert plug_ins_folder(tmp_path / "extras") == tmp_path / "extras"
