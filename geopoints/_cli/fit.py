"""`geopoints fit`: a cluster or inhibition model for a pattern."""

from __future__ import annotations

from typing import Any, Literal

import click
import pandas as pd

from geopoints._cli import inputs, patterns
from geopoints._cli.options import overwrite_option, progress_option, seed_option
from geopoints._cli.parameters import command_name, offered_parameters
from geopoints._progress import Progress
from geopoints._run.parameters import Parameter
from geopoints.models._catalog import fittable_models

#: The choices of --model. The first is the default.
MODELS = {command_name(model): model for model in fittable_models()}


@click.command("fit")
@patterns.pattern_options
@click.option(
    "--model",
    type=click.Choice(list(MODELS)),
    default=next(iter(MODELS)),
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
@click.option(
    "--r",
    metavar="DISTANCE",
    help="For strauss and hard-core: the distance within which points repel. By default it is "
    "estimated too.",
)
@patterns.intensity_options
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
    points: str,
    window: str,
    sim: int | None,
    model: str,
    statistic: Literal["K", "pcf"],
    rmax: str | None,
    r: str | None,
    intensity: str | None,
    nsim: int | None,
    seed: int | None,
    as_json: bool,
    plot: str | None,
    overwrite: bool,
    progress: Progress,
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
    trend = inputs.surface("intensity", intensity)
    pattern, win = patterns.read_pattern(points, window, sim)
    result = fit(
        pattern,
        win,
        MODELS[model],
        statistic=statistic,
        intensity=trend,
        rmax=rmax,
        r=r,
        progress=progress if nsim is None else False,
    )
    report: dict[Any, Any] = {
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
    declared = {about.name: about for about in offered_parameters(MODELS[model])}
    heading = f"{report['title']} fitted to {report['n']:,} points. Status: {result.status}."
    if as_json:
        estimates = _estimates(report, declared)
        rows = zip(estimates["parameter"], estimates["estimate"], estimates["unit"], strict=True)
        summary = [heading, *(f"{name} = {x:.5g} {unit}".strip() for name, x, unit in rows)]
        tables = {"estimates": estimates, "table": result.table.to_dict("list")}
        patterns.echo_json({**report, "summary": summary, **tables})
    else:
        click.echo(f"{heading}\n")
        _echo_fit(report, declared)


def _estimates(report: dict[str, Any], declared: dict[str, Parameter]) -> dict[str, list[Any]]:
    """The columns of a table with a row for each parameter."""
    names, intervals = list(report["parameters"]), report["intervals"] or {}
    return {
        "parameter": names,
        "estimate": list(report["parameters"].values()),
        "lower": [intervals.get(name, {}).get("lower") for name in names],
        "upper": [intervals.get(name, {}).get("upper") for name in names],
        "unit": [declared[name].unit if report["unit"] else "" for name in names],
    }


def _echo_fit(report: dict[str, Any], declared: dict[str, Parameter]) -> None:
    rows, options = {}, []
    for name, value in report["parameters"].items():
        unit, factor = declared[name].readable_unit(value) if report["unit"] else ("", 1.0)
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
