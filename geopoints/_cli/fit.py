"""`geopoints fit`: a Poisson, cluster or inhibition model for a pattern."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import click
import pandas as pd

from geopoints._cli import inputs, patterns
from geopoints._cli.covariates import covariate_options, read_covariates
from geopoints._cli.options import overwrite_option, progress_option, seed_option
from geopoints._cli.parameters import command_name, offered_parameters
from geopoints._progress import Progress
from geopoints._run.parameters import Parameter
from geopoints._wording import named
from geopoints.errors import InputError
from geopoints.models._catalog import fittable_models

if TYPE_CHECKING:
    from geopoints._analysis.fitting.fit import Fit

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
@covariate_options
@click.option(
    "--predict",
    type=click.Path(),
    metavar="TIF",
    help="Save the intensity that the covariates predict, in points per m².",
)
@click.option(
    "--residuals",
    type=click.Path(),
    metavar="TIF",
    help="Save the smoothed density of the points less that intensity.",
)
@click.option("--resolution", metavar="DISTANCE", help="The side of a cell of those maps.")
@click.option(
    "--bandwidth", metavar="DISTANCE", help="The smoothing of the residuals. Default: Scott's rule."
)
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
    predict: str | None,
    residuals: str | None,
    resolution: str | None,
    bandwidth: str | None,
    nsim: int | None,
    seed: int | None,
    as_json: bool,
    plot: str | None,
    overwrite: bool,
    progress: Progress,
    **covariate_files: Any,
) -> None:
    """Fit a Poisson, cluster or inhibition model to the POINTS observed in WINDOW.

    \b
    Examples:
      geopoints fit seedlings.gpkg forest.gpkg --plot fit.png
      geopoints fit seedlings.gpkg forest.gpkg --model thomas --nsim 199 --seed 1
      geopoints fit trees.gpkg forest.gpkg --model matern-ii --json
      geopoints fit nests.gpkg forest.gpkg --model poisson --covariate habitat.tif
    """
    from geopoints._analysis.fitting.fit import fit
    from geopoints._checks import warn
    from geopoints._cli.outputs import Outputs

    outputs = Outputs(overwrite)
    save_plot, save_prediction = outputs.picture(plot), outputs.raster(predict, "predict")
    save_residuals = outputs.raster(residuals, "residuals")
    _check_maps(predict, residuals, resolution, bandwidth)
    covariates = read_covariates(**covariate_files)
    trend = inputs.surface("intensity", intensity)
    pattern, win = patterns.read_pattern(points, window, sim)
    result = fit(
        pattern,
        win,
        MODELS[model],
        **covariates,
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
        **_regression(result),
    }
    with outputs.together():
        if predict is not None:
            save_prediction(result.predict(resolution=resolution))
        if residuals is not None:
            save_residuals(result.residuals(bandwidth, resolution=resolution))
        if nsim is not None and result.status != "ok":
            warn(f"There are no intervals, since the fit's status is '{result.status}'.")
        elif nsim is not None:
            intervals = result.confint(nsim=nsim, rng=seed, progress=progress)
            limits = intervals[["lower", "upper"]].to_dict("index")
            report |= {**intervals.attrs, "intervals": limits}
        save_plot(patterns.curve(result.plot))
    declared = {about.name: about for about in offered_parameters(MODELS[model])}
    heading = f"{report['title']} fitted to {report['n']:,} points. Status: {result.status}."
    if as_json:
        estimates = _estimates(report, declared)
        rows = zip(estimates["parameter"], estimates["estimate"], estimates["unit"], strict=True)
        summary = [heading, *(f"{name} = {x:.5g} {unit}".strip() for name, x, unit in rows)]
        summary += _coefficient_lines(report)
        tables = {"estimates": estimates, "table": result.table.to_dict("list")}
        patterns.echo_json({**report, "summary": summary, **tables})
    else:
        click.echo(f"{heading}\n")
        _echo_fit(report, declared, result._fitter.level_name)


def _check_maps(
    predict: str | None, residuals: str | None, resolution: str | None, bandwidth: str | None
) -> None:
    if residuals is None and bandwidth is not None:
        cause = f"{named('bandwidth')} belongs to {named('residuals')}, which is missing."
        raise InputError(cause, "Give both, or neither.", argument="bandwidth")
    if resolution is not None and predict is None and residuals is None:
        cause = f"{named('resolution')} belongs to {named('predict')} or {named('residuals')}."
        raise InputError(cause, "Ask for a map, or leave it out.", argument="resolution")


def _regression(result: Fit) -> dict[Any, Any]:
    """The coefficients as columns, which have no rows if the fit has none."""
    if result._regression is None:
        columns = ("name", "estimate", "se", "lower", "upper")
        return {"coefficients": {column: [] for column in columns}, "aic": None}
    table = result.coefficients
    return {
        "coefficients": table.reset_index(names="name").to_dict("list"),
        "aic": result.aic if result._fitter.has_likelihood else None,
        **table.attrs,
    }


def _coefficient_lines(report: dict[str, Any]) -> list[str]:
    table = pd.DataFrame(report["coefficients"]).set_index("name").rename_axis(None)
    if table.empty:
        return []
    unit = " per m²" if report["unit"] else " per unit of area"
    lines = [f"The logarithm of the points{unit}, with 95% limits:"]
    lines += table.to_string(float_format="{:.5g}".format).splitlines()
    lines += [f"{name} is compared with {first}." for name, first in report["reference"].items()]
    return lines if report["aic"] is None else [*lines, f"AIC: {report['aic']:.2f}"]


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


def _echo_fit(report: dict[str, Any], declared: dict[str, Parameter], level: str | None) -> None:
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
    if lines := _coefficient_lines(report):
        click.echo("\n".join(["", *lines]))
    if report["inhomogeneous"]:
        click.echo(f"\n{level} is the mean over the window. Locally it follows the intensity.")
    elif report["status"] == "ok":
        click.echo(
            f"\nTo simulate it: geopoints simulate {report['model']} WINDOW {' '.join(options)}"
        )
