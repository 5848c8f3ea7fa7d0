"""`geopoints test`: the Clark-Evans and quadrat tests of randomness."""

from __future__ import annotations

from typing import Any, get_args

import click

from geopoints._analysis.inference.randomness import Alternative, clark_evans, quadrat_test
from geopoints._cli import patterns
from geopoints._cli.options import overwrite_option, progress_option, seed_option
from geopoints._cli.outputs import Outputs
from geopoints._progress import Progress
from geopoints._wording import keyword, named
from geopoints.errors import InputError

_PRINTED_ROWS = 30


@click.command("test")
@patterns.pattern_options
@click.option(
    "--method",
    type=click.Choice(["clark-evans", "quadrat"]),
    default="clark-evans",
    show_default=True,
    help="Test the distances to the nearest neighbours, or the counts in a grid of tiles.",
)
@click.option("--nx", type=click.IntRange(min=1), help="For quadrats, the tiles from west to east.")
@click.option(
    "--ny", type=click.IntRange(min=1), help="The tiles from south to north. Default: as many."
)
@click.option(
    "--alternative",
    type=click.Choice(get_args(Alternative)),
    default="two-sided",
    show_default=True,
    help="The departure from randomness to look for.",
)
@click.option(
    "--nsim",
    type=click.IntRange(min=1),
    help="Take the p-value from so many simulations. Default: a formula where one holds, and "
    "otherwise 999.",
)
@seed_option
@patterns.report_options
@click.option("-o", "--output", type=click.Path(), metavar="CSV", help="Save the whole table.")
@overwrite_option
@progress_option
def command(
    points: str,
    window: str,
    sim: int | None,
    method: str,
    nx: int | None,
    ny: int | None,
    alternative: Alternative,
    nsim: int | None,
    seed: int | None,
    as_json: bool,
    plot: str | None,
    output: str | None,
    overwrite: bool,
    progress: Progress,
) -> None:
    """Test whether the POINTS observed in WINDOW are random, by Clark-Evans or by quadrats.

    \b
    Examples:
      geopoints test trees.gpkg forest.gpkg --seed 1
      geopoints test trees.gpkg forest.gpkg --method quadrat --nx 5 --plot quadrats.png
    """
    if method == "quadrat" and nx is None:
        cause = "The quadrat test needs the number of tiles."
        raise InputError(cause, f"Give it, such as {keyword('nx', 5)}.", argument="nx")
    if method != "quadrat" and (nx or ny):
        raise InputError(
            f"{named('nx')} and {named('ny')} apply to the quadrat test.",
            f"Leave them out, or give {keyword('method', 'quadrat')}.",
            argument="nx" if nx else "ny",
        )
    outputs = Outputs(overwrite)
    save_table, save_plot = outputs.table(output), outputs.picture(plot)
    pattern, win = patterns.read_pattern(points, window, sim)
    settings: dict[str, Any] = {"alternative": alternative, "nsim": nsim, "rng": seed}
    if nx is None:
        result = clark_evans(pattern, win, progress=progress, **settings)
    else:
        result = quadrat_test(pattern, win, nx, ny, progress=progress, **settings)
    table = result.table
    with outputs.together():
        save_table(table)
        save_plot(patterns.curve(result.plot))
    if as_json:
        report: dict[Any, Any] = {
            **table.attrs,
            "statistic": result.statistic,
            "p_value": result.p_value,
            "method": result.method,
        }
        patterns.echo_json({**report, "summary": result._summary(), "table": table.to_dict("list")})
        return
    click.echo("\n".join(result._summary()))
    shown = table.head(_PRINTED_ROWS)
    click.echo(f"\n{shown.to_string(index=False, float_format='{:.7g}'.format, na_rep='-')}")
    if len(shown) < len(table):
        click.echo(f"\n{len(shown)} of {len(table):,} rows. -o and --json give them all.")
