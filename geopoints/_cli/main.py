"""The `geopoints` program: finds the command, and turns errors and warnings into plain lines."""

from __future__ import annotations

import importlib
import signal
import sys
import threading
import warnings
from typing import Any

import click

from geopoints._version import __version__
from geopoints.errors import GeopointsError, GeopointsWarning

# Each is a module here with a `command`. The summaries let --help list them unimported.
_COMMANDS = {
    "simulate": "Simulate a point process inside polygons.",
    "sample": "Plan survey sites: strata, spacing, spares and weights.",
    "analyse": "Summarise a pattern, and test it against randomness.",
    "fit": "Fit a cluster or inhibition model to a pattern.",
    "info": "Show a file's layers, CRS, metric CRS and area.",
    "replay": "Make a file's points again from its run record.",
    "qgis": "Install or package the QGIS plugin.",
}
_HOMES = {"qgis": "geopoints._qgis.command"}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return importlib.import_module(_HOMES.get(cmd_name, f"{__package__}.{cmd_name}")).command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", GeopointsWarning)
            warnings.showwarning = lambda message, *_, **__: click.echo(
                f"Warning: {message}", err=True
            )
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                raise
            except (GeopointsError, OSError) as error:
                click.echo(f"Error: {error}".replace("overwrite=True", "--overwrite"), err=True)
            except MemoryError:
                click.echo("Error: out of memory. Ask for fewer points.", err=True)
            ctx.exit(2)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="geopoints")
def cli() -> None:
    """Random point patterns and sampling designs on real map polygons.

    Distances are metres on the ground and densities are points per square metre, unless you
    write a unit: 100ft, 1.5km, 8/ha, 3/km2.

    \b
    Examples:
      geopoints info forest.gpkg
      geopoints simulate matern-ii forest.gpkg --kappa 8/ha --r 20 -o trees.gpkg
      geopoints sample forest.gpkg --n 40 --method grts -o plots.gpx
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # A legacy console lacks signs such as ².
    if threading.current_thread() is threading.main_thread():
        # Unwind as for Ctrl-C, so that half-written files are removed.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    cli(prog_name="geopoints")
