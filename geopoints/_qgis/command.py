"""`geopoints qgis`: put the plugin into a QGIS profile, or into a ZIP."""

from __future__ import annotations

import shlex
import sys
import zipfile
from pathlib import Path

import click

from geopoints._cli.options import overwrite_option
from geopoints._version import __version__

_FLATPAK_NOTE = """\
That QGIS is a Flatpak. Its sandbox has a /usr of its own, so it cannot run the system's Python or a
virtual environment made from it. It needs geopoints in a self-contained Python, such as a conda
environment in your home folder. If QGIS does not find that Python, let it read the folder:
  flatpak override --user --filesystem={folder}:ro {application}"""


@click.group("qgis")
def command() -> None:
    """Add geopoints to the Processing Toolbox of QGIS 3.22 or later.

    Nothing is installed into QGIS's own Python.
    """


@command.command()
@click.option(
    "--profile-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="The profile's folder, as Settings > User Profiles > Open Active Profile Folder shows "
    "it. Default: the profile that QGIS starts with.",
)
def install(profile_dir: Path | None) -> None:
    """Install or update the plugin, to run geopoints in this Python."""
    from geopoints._qgis.bundle import plugin_files
    from geopoints._qgis.profile import FLATPAK, default_profiles, install_into

    files = plugin_files(python=sys.executable)
    for profile in [profile_dir.expanduser()] if profile_dir else default_profiles():
        click.echo(f"Installed the plugin in {install_into(profile.absolute(), files)}")
        if FLATPAK in profile.parts:
            click.echo(_FLATPAK_NOTE.format(folder=shlex.quote(sys.prefix), application=FLATPAK))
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
@click.option("--author", help="Who publishes the plugin. Default: The geopoints contributors.")
@click.option("--email", help="The publisher's email address.")
@click.option("--homepage", metavar="URL", help="The page that describes the plugin.")
@click.option("--repository", metavar="URL", help="Where its source code is.")
@click.option("--tracker", metavar="URL", help="Where users report faults.")
@overwrite_option
def package(output: Path, overwrite: bool, **contacts: str | None) -> None:
    """Build a ZIP for QGIS's plugin manager.

    It carries geopoints, the sample data and the manual, so its user needs nothing else. The
    contact fields are needed only to publish it in a plugin repository.
    """
    from geopoints._cli.outputs import Outputs
    from geopoints._qgis.bundle import PLUGIN_NAME, plugin_files

    def write_zip(given: dict[str, str], path: Path) -> None:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in plugin_files("", given).items():
                archive.writestr(f"{PLUGIN_NAME}/{name}", content)

    save = Outputs(overwrite).file("output", output, (".zip",), write_zip)
    save({name: value for name, value in contacts.items() if value})
    click.echo(
        f"Wrote {output}. In QGIS, choose Plugins > Manage and Install Plugins > Install from "
        "ZIP, and then click Set up geopoints."
    )
