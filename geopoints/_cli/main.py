"""The `geopoints` program: finds the command, and turns errors and warnings into plain lines."""

from __future__ import annotations

import difflib
import gc
import glob
import importlib
import os
import re
import signal
import sys
import threading
import warnings

import click

from geopoints._cli.wording import CommandWording
from geopoints._version import __version__
from geopoints._wording import either
from geopoints.errors import GeopointsError, GeopointsWarning, InputError

# Each is a module here with a `command`. The summaries let --help list them unimported.
_COMMANDS = {
    "simulate": "Simulate a point process in polygons, on lines or on a raster.",
    "sample": "Plan survey sites: strata, spacing, spares and weights.",
    "check": "Measure the spacing and the balance of anyone's sites.",
    "sample-size": "Find how many sites reach a margin of error.",
    "adjust-weights": "Adjust a survey's weights to what happened in the field.",
    "estimate": "Estimate means, totals and proportions from a survey.",
    "accuracy": "Estimate a map's accuracy and its corrected class areas.",
    "lay-plots": "Lay out circular or square plots around sites.",
    "evaluate-design": "Try designs on a simulated population, and compare their errors.",
    "dot-density": "Draw one dot for so many of each polygon's counts.",
    "jitter": "Move points at random, to hide where they are.",
    "analyse": "Summarise a pattern, and test it against randomness.",
    "test": "Test a pattern for randomness by Clark-Evans or by quadrats.",
    "density": "Map the density of points.",
    "relative-risk": "Map the share of one type among the points.",
    "fit": "Fit a model to a pattern, with covariates if you have them.",
    "info": "Show a file's layers, CRS, metric CRS and area.",
    "example": "Copy the sample data to a folder.",
    "replay": "Make a file's points again from its run record.",
    "qgis": "Install or package the QGIS plugin.",
}
_HOMES = {"qgis": "geopoints._qgis.command"}
_OUT_OF_MEMORY = "There is not enough memory for this job. " + either(
    cli="Check the units: a plain number is metres, or points per m², so write 8/ha or 3/km2 if "
    "that is meant. Otherwise ask for fewer points.",
    qgis="Check the units of the densities and distances, or ask for fewer points.",
)


class _LazyGroup(click.Group):
    owns_process = False

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = _HOMES.get(cmd_name, f"{__package__}.{cmd_name}".replace("-", "_"))
        if self.owns_process and module not in sys.modules:
            # The libraries' objects last to the end. Otherwise the collector would walk them many
            # times as they load, and again on the way out, which is a fifth of a short run.
            gc.disable()
            importlib.import_module(module)
            gc.freeze()
            gc.enable()
        return importlib.import_module(module).command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Also note the command that will run, whose options the messages are to name."""
        if args[0] not in _COMMANDS and args[0][:1] != "-" and not ctx.resilient_parsing:
            for meant in difflib.get_close_matches(args[0].lower(), _COMMANDS, 1):
                ctx.fail(f"No such command {args[0]!r}. Did you mean {meant!r}?")
        name, command, rest = super().resolve_command(ctx, args)
        running = command
        for word in rest:
            if isinstance(running, click.Group):
                running = running.get_command(ctx, word)
        ctx.ensure_object(CommandWording).command = running
        return name, command, rest

    def invoke(self, ctx: click.Context) -> object:
        wording = ctx.ensure_object(CommandWording)

        def show(kind: str, problem: object) -> None:
            if isinstance(problem, InputError | GeopointsWarning):
                click.echo(f"{kind}: {problem._worded(wording)}", err=True)
            else:
                click.echo(f"{kind}: {wording.fill(str(problem))}", err=True)

        with warnings.catch_warnings():
            warnings.simplefilter("default", GeopointsWarning)
            warnings.showwarning = lambda message, *_, **__: show("Warning", message)
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                raise
            except click.BadParameter as error:
                if error.param is not None:
                    error.param_hint = wording.title(error.param)
                raise
            except (GeopointsError, OSError) as error:
                show("Error", error)
            except MemoryError:
                show("Error", _OUT_OF_MEMORY)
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


def _expanded_for_windows(word: str) -> list[str]:
    """What a shell would make of a word elsewhere: ~, a leading variable, and * or ?.

    Click's own expansion takes brackets for a pattern too, though a file's name may hold them.
    """
    if start := re.match(r"(~|%\w+%|\$\w+)(?=[/\\]|$)", word):
        word = os.path.expandvars(os.path.expanduser(start[0])) + word[start.end() :]  # noqa: PTH111
    is_pattern = "*" in word or "?" in word
    return (is_pattern and sorted(glob.glob(word.replace("[", "[[]")))) or [word]  # noqa: PTH207


def main(arguments: list[str] | None = None, wording: CommandWording | None = None) -> None:
    """Run the program. The QGIS plugin brings its own wording."""
    if arguments is None and sys.platform == "win32":
        arguments = [each for word in sys.argv[1:] for each in _expanded_for_windows(word)]
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Windows gives redirected output a code page that lacks most letters, and a legacy
            # terminal lacks signs such as ².
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="replace")
    if threading.current_thread() is threading.main_thread():
        # Unwind as for Ctrl-C, so that half-written files are removed.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    _LazyGroup.owns_process = True
    cli(arguments, prog_name="geopoints", obj=wording)
