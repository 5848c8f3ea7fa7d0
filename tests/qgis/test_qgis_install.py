"""`geopoints qgis install` and `package`. These need no QGIS."""

import base64
import configparser
import hashlib
import json
import re
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import distributions
from pathlib import Path
from urllib.parse import unquote

import pytest
from support import ROOT, run_cli

import geopoints as gp

PLUGIN = "python/plugins/geopoints_qgis"
ENABLED = b"[PythonPlugins]\ngeopoints_qgis=true\n"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """No test can reach a real profile."""
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    for name in ("APPDATA", "XDG_DATA_HOME", "QGIS_CUSTOM_CONFIG_PATH"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path


def install(profile=None):
    done = run_cli("qgis", "install", *(["--profile-dir", profile] if profile else []))
    assert done.exit_code == 0, done.output


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def settings_of(profile, generation=3):
    return profile / ("qgis.org" if sys.platform == "darwin" else "QGIS") / f"QGIS{generation}.ini"


def profiles_with_plugin(home):
    return {path.parents[2].relative_to(home).as_posix() for path in home.rglob("geopoints_qgis")}


def test_installing_records_this_interpreter_and_enables_either_generation(home):
    install(home / "mon profil é")
    described = json.loads((home / "mon profil é" / PLUGIN / "algorithms.json").read_text())
    assert (described["python"], described["version"]) == (sys.executable, gp.__version__)
    for generation in (3, 4):
        assert settings_of(home / "mon profil é", generation).read_bytes() == ENABLED


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (
            b"[UI]\nstate=@ByteArray(\\0\\xff%;)\nName=\xe9\nname=2",
            b"[UI]\nstate=@ByteArray(\\0\\xff%;)\nName=\xe9\nname=2\n" + ENABLED,
        ),
        (
            b"[PythonPlugins]\r\nother=true\r\ngeopoints_qgis=false\r\n\r\n[a]\r\ngeopoints_qgis=1\r\n",
            b"[PythonPlugins]\r\ngeopoints_qgis=true\r\nother=true\r\n\r\n[a]\r\ngeopoints_qgis=1\r\n",
        ),
        (
            b"[Processing]\nConfiguration\\GEOPOINTS_PYTHON=/old\nConfiguration\\X=1\n" + ENABLED,
            b"[Processing]\nConfiguration\\X=1\n" + ENABLED,
        ),
    ],
    ids=["binary values", "disabled, on Windows", "an earlier interpreter"],
)
def test_other_settings_stay_byte_for_byte(home, before, after):
    settings = put(settings_of(home), before)
    install(home)
    assert settings.read_bytes() == after
    assert list(settings.parent.iterdir()) == [settings]


def test_reinstalling_replaces_the_old_copy_whole_and_no_other_plugin(home):
    stale = put(home / PLUGIN / "removed_module.py", b"")
    other = put(home / "python/plugins/other/__init__.py", b"mine")
    install(home)
    assert not stale.exists() and other.read_bytes() == b"mine"
    assert {path.name for path in other.parents[1].iterdir()} == {"geopoints_qgis", "other"}


@pytest.mark.skipif(sys.platform == "win32", reason="needs the right to make links")
def test_links_are_not_followed_into_a_developers_copy_and_linked_settings_stay_linked(home):
    work = put(home / "work/__init__.py", b"mine")
    shared = put(home / "dotfiles/qgis.ini", b"")
    for link, target in ((home / PLUGIN, work.parent), (settings_of(home), shared)):
        link.parent.mkdir(parents=True)
        link.symlink_to(target)
    install(home)
    assert work.read_bytes() == b"mine" and not (home / PLUGIN).is_symlink()
    assert settings_of(home).is_symlink() and shared.read_bytes() == ENABLED


def test_a_failed_install_leaves_the_old_copy(home, monkeypatch):
    old = put(home / PLUGIN / "__init__.py", b"old")
    rename = Path.rename

    def refuse_new(path, target):
        if path.name == "new":
            raise PermissionError("in use")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", refuse_new)
    assert run_cli("qgis", "install", "--profile-dir", home).exit_code == 2
    assert old.read_bytes() == b"old" and list(old.parents[1].iterdir()) == [old.parent]


@pytest.mark.parametrize(
    ("system", "folder", "settings"),
    [
        ("linux", ".local/share", "QGIS"),
        ("darwin", "Library/Application Support", "qgis.org"),
        ("win32", "AppData/Roaming", "QGIS"),
    ],
)
def test_the_default_profile_of_each_system(home, monkeypatch, system, folder, settings):
    monkeypatch.setattr("geopoints._qgis.profile._SYSTEM", system)
    install()
    for generation in ("QGIS3", "QGIS4"):  # Neither has run, so either may be the user's.
        profile = home / folder / "QGIS" / generation / "profiles/default"
        assert list(profile.rglob("*.ini")) == [profile / settings / f"{generation}.ini"]
        assert (profile / PLUGIN / "metadata.txt").is_file()


def test_each_generation_gets_the_plugin_in_the_profile_that_it_starts_with(home, monkeypatch):
    monkeypatch.setattr("geopoints._qgis.profile._SYSTEM", "linux")
    monkeypatch.setenv("XDG_DATA_HOME", str(home))
    choices = b'[core]\nlastProfile="for\\xeat, nord"\ndefaultProfile=office\nselectionPolicy='
    for generation, policy in (("QGIS3", b"0"), ("QGIS4", b"1")):
        profiles = put(
            home / "QGIS" / generation / "profiles/profiles.ini", choices + policy
        ).parent
        for name in ("default", "office", "forêt, nord"):
            (profiles / name).mkdir()
    install()
    expected = {"QGIS/QGIS3/profiles/forêt, nord", "QGIS/QGIS4/profiles/office"}
    assert profiles_with_plugin(home) == expected


def test_a_flatpak_gets_the_plugin_and_advice_on_its_sandbox(home, monkeypatch):
    monkeypatch.setattr("geopoints._qgis.profile._SYSTEM", "linux")
    profile = ".var/app/org.qgis.qgis/data/QGIS/QGIS3/profiles/default"
    (home / profile).mkdir(parents=True)
    assert "flatpak override --user --filesystem=" in run_cli("qgis", "install").stdout
    assert profiles_with_plugin(home) == {profile}


def test_a_custom_configuration_path_is_honoured(home, monkeypatch):
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(home / "site"))
    install()
    assert profiles_with_plugin(home) == {"site/profiles/default"}


@pytest.mark.parametrize("folder", ["", "profiles", "profiles/default/python/plugins"])
def test_a_folder_above_or_below_a_profile_is_refused(home, folder):
    (home / "profiles/default").mkdir(parents=True)
    done = run_cli("qgis", "install", "--profile-dir", home / folder)
    assert done.exit_code == 2 and "Open Active Profile Folder" in done.output
    assert profiles_with_plugin(home) == set()


def test_the_zip_holds_the_installed_files_and_no_path_of_this_computer(home):
    install(home)
    assert run_cli("qgis", "package", "-o", home / "plugin.zip").exit_code == 0
    with zipfile.ZipFile(home / "plugin.zip") as archive:
        files = {name: archive.read(name).decode(errors="replace") for name in archive.namelist()}
    installed = [path for path in (home / PLUGIN).rglob("*") if path.is_file()]
    assert set(files) == {path.relative_to((home / PLUGIN).parent).as_posix() for path in installed}
    assert json.loads(files["geopoints_qgis/algorithms.json"])["python"] == ""
    metadata = configparser.ConfigParser()
    metadata.read_string(files["geopoints_qgis/metadata.txt"])
    assert metadata["general"]["version"] == gp.__version__
    assert f"geopoints_qgis/{metadata['general']['icon']}" in files


def test_the_zip_has_the_licence_and_only_the_contacts_that_were_given(home):
    tracker = "https://example.org/faults?tag=a%20b"
    run_cli("qgis", "package", "-o", home / "p.zip", "--author", "Åsa\nB", "--tracker", tracker)
    metadata = configparser.ConfigParser()
    with zipfile.ZipFile(home / "p.zip") as archive:
        assert archive.read("geopoints_qgis/LICENSE").decode() == (ROOT / "LICENSE").read_text()
        metadata.read_string(archive.read("geopoints_qgis/metadata.txt").decode())
    fields = metadata["general"]
    assert (fields["author"], fields["tracker"]) == ("Åsa B", tracker)
    assert not {"email", "homepage", "repository"} & set(fields)


def test_the_zips_wheel_is_a_geopoints_that_makes_the_same_zip_again(home):
    run_cli("qgis", "package", "-o", home / "first.zip")
    shutil.unpack_archive(home / "first.zip", home / "first")
    (wheel,) = (home / "first").glob("*/*.whl")
    shutil.unpack_archive(wheel, home / "site", "zip")
    (installed,) = distributions(path=[str(home / "site")])
    assert installed.version == gp.__version__
    for file in (each for each in installed.files if each.hash):
        digest = hashlib.sha256(file.read_binary()).digest()
        assert base64.urlsafe_b64decode(f"{file.hash.value}=") == digest
    command = [sys.executable, "-m", "geopoints", "qgis", "package", "-o", home / "second.zip"]
    subprocess.run(command, cwd=home / "site", check=True)
    with zipfile.ZipFile(home / "second.zip") as second:
        assert second.read(f"geopoints_qgis/{wheel.name}") == wheel.read_bytes()
        forest = second.read("geopoints_qgis/sample_data/forest.gpkg")
    assert forest == (ROOT / "sample_data/forest.gpkg").read_bytes()


def test_every_link_and_picture_of_the_plugins_pages_leads_somewhere(home):
    install(home)
    pages = {path: path.read_text("utf-8") for path in (home / PLUGIN).resolve().rglob("*.html")}
    assert len(pages) > 60
    for path, text in pages.items():
        for file, anchor in re.findall(r'(?:href|src)="([^":#]*)(?:#([^"]*))?"', text):
            target = (path.parent / file).resolve() if file else path
            assert target.is_file(), (path.name, file)
            assert not anchor or f'id="{unquote(anchor)}"' in pages[target], (
                path.name,
                file,
                anchor,
            )


def test_packaging_replaces_a_file_only_when_told_to(home):
    archive = put(home / "plugin.zip", b"mine")
    assert "--overwrite" in run_cli("qgis", "package", "-o", archive).output
    assert archive.read_bytes() == b"mine"
    run_cli("qgis", "package", "-o", archive, "--overwrite")
    assert zipfile.is_zipfile(archive)
    assert ".zip" in run_cli("qgis", "package", "-o", home / "plugin.tar").output
