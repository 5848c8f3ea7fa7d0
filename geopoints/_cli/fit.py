"""`geopoints fit`: a cluster or inhibition model for a pattern."""

from __future__ import annotations

from typing import Any

import click

from geopoints._cli import patterns
from geopoints._cli.options import overwrite_option, progress_option, seed_option
from geopoints._progress import Progress


@click.command("fit")
@patterns.pattern_options
@click.option(
    "--model",
    type=click.Choice(patterns.FITTED_MODELS),
    default="matern-cluster",
    show_default=True,
    help="The model to fit.",
)
@click.option(
    "--statistic",
    type=click.Choice(["K", "pcf"]),
    default="K",
    show_default=True,
    help="The curve that a cluster model is fitted to, and that --plot draws.",
)
@click.option("--rmax", metavar="DISTANCE", help="The largest distance, such as 250 or 2km.")
@patterns.intensity_option
@click.option(
    "--nsim",
    type=click.IntRange(min=1),
    help="Add 95% bootstrap intervals from so many simulations, such as 199.",
)
@seed_option
@patterns.report_options
@overwrite_option
@progress_option
def command(
    model: str,
    statistic: str,
    rmax: str | None,
    intensity: str | None,
    nsim: int | None,
    seed: int | None,
    as_json: bool,
    plot: str | None,
    overwrite: bool,
    progress: Progress,
    **source: Any,
) -> None:
    """Fit a cluster or inhibition model to the POINTS observed in WINDOW.

    \b
    Examples:
      geopoints fit seedlings.gpkg forest.gpkg --plot fit.png
      geopoints fit seedlings.gpkg forest.gpkg --model thomas --nsim 199 --seed 1
      geopoints fit trees.gpkg forest.gpkg --model matern-ii --json
    """
    from geopoints._analysis.fitting.fit import fit
    from geopoints._checks import warn

    patterns.check_outputs(plot, None, overwrite)
    points, win = patterns.read_pattern(**source)
    name = model.replace("-", "_")
    result = fit(points, win, name, statistic=statistic, intensity=intensity, rmax=rmax)
    report = {
        **result.table.attrs,
        "model": model,
        "status": result.status,
        "parameters": result.parameters,
        "intervals": None,
    }
    if nsim is not None and result.status != "ok":
        warn(f"There are no intervals, since the fit's status is '{result.status}'.")
    elif nsim is not None:
        intervals = result.confint(nsim=nsim, rng=seed, progress=progress)
        report |= {**intervals.attrs, "intervals": intervals[["lower", "upper"]].to_dict("index")}
    if plot is not None:
        patterns.save_plot(result.plot, plot, overwrite)
    if as_json:
        patterns.echo_json({**report, "table": result.table.to_dict("list")})
    else:
        _echo_fit(report)


def _echo_fit(report: dict[str, Any]) -> None:
    import pandas as pd

    from geopoints._analysis.fitting.fit import readable_unit

    click.echo(f"{report['title']} fitted to {report['n']:,} points. Status: {report['status']}.\n")
    rows, options = {}, []
    for name, value in report["parameters"].items():
        unit, factor = readable_unit(name, value, metric=report["unit"] is not None)
        values = {"estimate": value, **(report["intervals"] or {}).get(name, {})}
        rows[name] = {**{key: f"{x * factor:.5g}" for key, x in values.items()}, "unit": unit}
        options.append(f"--{name} {value * factor:.5g}{unit}")
    click.echo(pd.DataFrame.from_dict(rows, orient="index").to_string())
    if report["intervals"]:
        click.echo(
            f"\n{report['level']:.0%} intervals from {report['nsim']:,} simulations, "
            f"seed {report['seed']}."
        )
    if report["inhomogeneous"]:
        click.echo("\nmu is the mean over the window. Locally it follows the intensity.")
    elif report["status"] == "ok":
        click.echo(
            f"\nTo simulate it: geopoints simulate {report['model']} WINDOW {' '.join(options)}"
        )
