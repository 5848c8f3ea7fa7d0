"""`geopoints qgis`: put the plugin into a QGIS profile, or into a ZIP."""

from __future__ import annotations

import sys
import zipfile
from pathlib import Path

import click

from geopoints._cli.options import overwrite_option
from geopoints._version import __version__
from geopoints.errors import InputError


@click.group("qgis")
def command() -> None:
    """Add geopoints to the Processing Toolbox of QGIS 3.22 or later.

    The plugin runs geopoints in this Python, so nothing is installed into QGIS's own.
    """


@command.command()
@click.option(
    "--profile-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="The profile's folder, as Settings > User Profiles > Open Active Profile Folder shows "
    "it. Default: the profile that QGIS starts with.",
)
def install(profile_dir: Path | None) -> None:
    """Install or update the plugin, and enable it."""
    from geopoints._qgis.bundle import plugin_files
    from geopoints._qgis.profile import default_profiles, install_into

    files = plugin_files(python=sys.executable)
    for profile in [profile_dir.expanduser()] if profile_dir else default_profiles():
        click.echo(f"Installed the plugin in {install_into(profile.absolute(), files)}")
    click.echo(f"It runs geopoints {__version__} with {sys.executable}")
    click.echo("Restart QGIS, and look for geopoints in the Processing Toolbox.")


@command.command()
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    default=f"geopoints_qgis-{__version__}.zip",
    show_default=True,
    help="The ZIP to write.",
)
@overwrite_option
def package(output: Path, overwrite: bool) -> None:
    """Build a ZIP for QGIS's plugin manager."""
    from geopoints._io.write.atomic import atomic_file
    from geopoints._qgis.bundle import PLUGIN_NAME, plugin_files

    if output.suffix.lower() != ".zip":
        raise InputError(f"-o {output.name}: end the name in .zip.")
    if output.exists() and not overwrite:
        raise InputError(f"{output} already exists. Add --overwrite to replace it.")
    with (
        atomic_file(output, overwrite=True) as staged,
        zipfile.ZipFile(staged, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for name, content in plugin_files(python="").items():
            archive.writestr(f"{PLUGIN_NAME}/{name}", content)
    click.echo(
        f"Wrote {output}. In QGIS, choose Plugins > Manage and Install Plugins > Install from "
        "ZIP.\nThen, in Settings > Options > Processing > Providers > geopoints, choose a Python "
        f"that has geopoints {__version__}, such as {sys.executable}"
    )
