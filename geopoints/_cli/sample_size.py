"""`geopoints sample-size`: the sites that reach a margin of error."""

from __future__ import annotations

from typing import Any

import click

from geopoints._cli import inputs, surveys
from geopoints._cli.by_stratum import read_numbers
from geopoints._cli.patterns import echo_json
from geopoints._design.estimates.sizing import sample_size
from geopoints._design.request import ALLOCATIONS
from geopoints._frames.window import Window
from geopoints._wording import named
from geopoints.errors import InputError


@click.command("sample-size")
@click.argument("frame", type=click.Path(), required=False)
@click.option("--by", metavar="COLUMN", help="The column of FRAME that names the strata.")
@click.option("--sizes", metavar="VALUES", help="Instead of FRAME: pine=300,oak=100, in any unit.")
@click.option(
    "--sd",
    metavar="VALUES",
    required=True,
    help="The standard deviation among sites: one number, or pine=40,oak=80.",
)
@click.option(
    "--mean",
    metavar="VALUES",
    help="The expected mean: one number, or one for each stratum. Without it, the standard "
    "deviation is a fraction of the mean.",
)
@click.option(
    "--margin",
    type=click.FloatRange(min=0, min_open=True),
    required=True,
    help="The half-width of the interval, as a fraction of the mean: 0.1 for 10%.",
)
@surveys.level_option
@click.option(
    "--allocation",
    type=click.Choice(ALLOCATIONS),
    default="neyman",
    show_default=True,
    help="How the sites are shared among the strata.",
)
@click.option(
    "--finite/--no-finite", default=False, help="The sizes count units that are drawn at most once."
)
@inputs.window_options
@surveys.json_option
def command(frame: str | None, sizes: str | None, as_json: bool, **settings: Any) -> None:
    """Find how many sites each stratum of FRAME needs to reach a margin of error.

    \b
    Examples:
      geopoints sample-size forest.gpkg --by type --sd 80 --mean 200 --margin 0.1
      geopoints sample-size --sizes pine=300,oak=100 --sd pine=40,oak=80 --mean 200 --margin 0.1
    """
    if (frame is None) == (sizes is None):
        cause = f"The strata come from either {named('frame')} or {named('sizes')}."
        raise InputError(cause, "Give one of them.", argument="sizes")
    for name in ("sd", "mean"):
        settings[name] = settings[name] and read_numbers(settings[name], name)
    with inputs.reading("win", frame):  # It refuses the options of a frame that is not there.
        given: Any = read_numbers(sizes or "", "sizes")
    strata = given if isinstance(given, dict) else {"all": given}
    found = sample_size(Window(inputs.window(frame, "frame")) if frame else strata, **settings)
    counts = found if isinstance(found, dict) else {"all": found}
    total = sum(counts.values())
    n = ",".join(f"{name}={count}" for name, count in counts.items())
    n = n if len(counts) > 1 else str(total)
    width = max(len(str(name)) for name in counts)
    lines = [f"{name!s:<{width}}  {count:>7,}" for name, count in counts.items()]
    lines.append(f"{total:,} sites in all. To draw them, give n as {n}")
    if as_json:
        table = {"stratum": list(map(str, counts)), "n": list(counts.values())}
        echo_json({"total": total, "n": n, "table": table, "summary": lines})
    else:
        click.echo("\n".join(lines))
