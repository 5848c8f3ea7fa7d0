"""QGIS user profiles: finding them, and adding the plugin without disturbing the rest."""

from __future__ import annotations

import os
import secrets
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path

from geopoints._io.write import atomic
from geopoints._qgis.bundle import PLUGIN_NAME
from geopoints._qgis.ini import read_value, with_value
from geopoints.errors import InputError

#: QGIS's id in Flatpak, which names the folder of its data.
FLATPAK = "org.qgis.qgis"
_SYSTEM: str = sys.platform
_GENERATIONS = ("QGIS3", "QGIS4")
_ALWAYS_THE_DEFAULT_PROFILE = "1"


def default_profiles() -> list[Path]:
    """The profile that each installed QGIS starts with."""
    if custom := os.environ.get("QGIS_CUSTOM_CONFIG_PATH"):
        roots = [Path(custom)]
    else:
        roots = [data / "QGIS" / name for data in _data_folders() for name in _GENERATIONS]
    # If QGIS has never run, it may be of either generation, and QGIS 4 does not copy plugins from
    # the profile of QGIS 3.
    used = [root for root in roots if (root / "profiles").is_dir()] or roots[: len(_GENERATIONS)]
    return [root / "profiles" / _starting_profile(root / "profiles") for root in used]


def _data_folders() -> list[Path]:
    if _SYSTEM == "win32":
        return [Path(os.environ.get("APPDATA") or Path.home() / "AppData/Roaming")]
    if _SYSTEM == "darwin":
        return [Path.home() / "Library/Application Support"]
    usual = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share")
    return [usual, Path.home() / ".var/app" / FLATPAK / "data"]


def _starting_profile(profiles: Path) -> str:
    settings = _content(profiles / "profiles.ini")
    keys = ["lastProfile", "defaultProfile"]
    if read_value(settings, "core", "selectionPolicy") == _ALWAYS_THE_DEFAULT_PROFILE:
        del keys[0]
    names = [read_value(settings, "core", key) for key in keys]
    return next((name for name in names if name and (profiles / name).is_dir()), "default")


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.exists() else b""


def install_into(profile: Path, files: Mapping[str, bytes]) -> Path:
    """Replace the plugin's folder in a profile, enable the plugin, and return the folder."""
    is_above = (profile / "profiles.ini").exists() or (profile / "profiles/default").is_dir()
    if is_above or profile.name == "profiles" or profile.parts[-2:] == ("python", "plugins"):
        raise InputError(
            f"{profile} is not the folder of one profile, such as QGIS3/profiles/default.",
            "In QGIS, Settings > User Profiles > Open Active Profile Folder shows it.",
            argument="profile_dir",
        )
    folder = profile / "python" / "plugins" / PLUGIN_NAME
    with atomic.all_or_none(), atomic.transaction() as changes:
        changes.on_commit(folder, lambda: _replace_folder(folder, files), atomic.Order.LAST)
        for path in _settings_files(profile):
            path.parent.mkdir(parents=True, exist_ok=True)
            settings = with_value(_content(path), "PythonPlugins", PLUGIN_NAME, "true")
            # An interpreter chosen earlier would override the one that is recorded in the folder.
            settings = with_value(settings, "Processing", r"Configuration\GEOPOINTS_PYTHON", None)
            with atomic.atomic_file(path.resolve(), overwrite=True) as staged:
                staged.write_bytes(settings)
    return folder


def _replace_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    # Not mkdtemp: on Windows its owner-only rights would stay on the folder that is moved out.
    staging = folder.with_name(f".geopoints-{secrets.token_hex(8)}")
    staging.mkdir(parents=True)
    new, old = staging / "new", staging / "old"
    try:
        for name, content in files.items():
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            (new / name).write_bytes(content)
        if os.path.lexists(folder):
            folder.rename(old)
        new.rename(folder)
    finally:
        if os.path.lexists(old) and not os.path.lexists(folder):
            old.rename(folder)
        shutil.rmtree(staging, ignore_errors=True)


def _settings_files(profile: Path) -> list[Path]:
    """Those that exist; or else the one for the QGIS that the path names; or else both."""
    # On macOS, Qt names the folder after the organisation's domain.
    folder = profile / ("qgis.org" if _SYSTEM == "darwin" else "QGIS")
    paths = [folder / f"{generation}.ini" for generation in _GENERATIONS]
    existing = [path for path in paths if path.exists()]
    return existing or [path for path in paths if path.stem in profile.parts] or paths
