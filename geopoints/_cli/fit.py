"""`geopoints fit`: a Poisson, cluster or inhibition model for a pattern."""

from __future__ import annotations

from typing import Any

import click
import pandas as pd

from geopoints._analysis.fitting.fit import Fit, fit
from geopoints._checks import warn
from geopoints._cli import covariates, kinds, patterns
from geopoints._cli.command import Run, tool
from geopoints._cli.declaration import Figure, Input, Output
from geopoints._cli.parameters import command_name, offered_parameters
from geopoints._run.parameters import Parameter
from geopoints._wording import named
from geopoints.errors import InputError
from geopoints.models._catalog import fittable_models

#: The choices of --model. The first is the default.
MODELS = {command_name(model): model for model in fittable_models()}
#: The unit of each quantity of any model. In QGIS, those of the other models stay empty.
_QUANTITIES = {
    about.name: about.unit
    for model in MODELS.values()
    for about in offered_parameters(model)
    if about.required
}
_PER_M2 = "In points per square metre."


@tool(
    fit,
    title="Fit a model to a point pattern",
    group=patterns.GROUP,
    tags="point process model, Poisson regression, covariates, cluster, inhibition, species "
    "distribution, minimum contrast, ppm, kppm",
    about=[
        "Finds what explains a pattern of points: covariates such as habitat, clusters of some "
        "size, or a distance within which points repel. It estimates the parameters of a Poisson, "
        "cluster or inhibition model. With a number of simulations, such as 199, each estimate "
        "gets a 95% bootstrap interval.",
        "Covariates explain where the points are dense, for the Poisson and the cluster models. "
        "Each has a coefficient: what one unit of it adds to the logarithm of the intensity.",
        "The estimates are in metres and per square metre, so in a model they can feed the "
        "algorithm that simulates the same process.",
    ],
    inputs=[
        *patterns.OBSERVED,
        Input(
            "model",
            kinds.CHOICE,
            "Model",
            default=next(iter(MODELS)),
            choices={name: model._title for name, model in MODELS.items()},
        ),
        Input(
            "statistic",
            kinds.CHOICE,
            "Summary function",
            "What a cluster model is fitted to, and what the picture shows.",
            advanced=True,
            choices={"K": "K", "pcf": "Pair correlation"},
        ),
        patterns.RMAX,
        Input(
            "r",
            kinds.LENGTH,
            "Distance within which points repel (r)",
            "For the Strauss and hard-core processes. By default it is estimated too.",
            id="FIXED_R",
            advanced=True,
        ),
        *covariates.COVARIATES,
        patterns.INTENSITY,
        Input(
            "resolution",
            kinds.LENGTH,
            "Cell size of the maps",
            "By default, to suit the data.",
            advanced=True,
        ),
        Input(
            "bandwidth",
            kinds.LENGTH,
            "Smoothing of the residuals",
            "By default, Scott's rule.",
            advanced=True,
        ),
        Input(
            "nsim",
            kinds.WHOLE,
            "Simulations for intervals (nsim)",
            "Such as 199. By default, the parameters get no intervals.",
            least=1,
        ),
        kinds.SEED,
        kinds.PROGRESS,
    ],
    outputs=[
        Output(
            None, "table", "Estimates", "A row for each parameter.", id="OUTPUT", source="estimates"
        ),
        Output("plot", "picture", "Picture of the fit", by_default=True),
        Output(
            None,
            "table",
            "Coefficients",
            "A row for each covariate.",
            id="COEFFICIENTS",
            source="coefficients",
        ),
        Output("predict", "raster", "Predicted intensity", _PER_M2, style="density"),
        Output(
            "residuals",
            "raster",
            "Smoothed residuals",
            f"The density less that. {_PER_M2}",
            style="residuals",
        ),
    ],
    figures=[
        *(
            Figure(name.upper(), f"{name} ({unit})" if unit else name, ("parameters", name))
            for name, unit in _QUANTITIES.items()
        ),
        Figure("STATUS", "Status of the fit", ("status",), is_text=True),
        Figure("AIC", "AIC of a Poisson fit", ("aic",)),
    ],
    elsewhere=["model", *covariates.KEYWORDS],
)
def command(run: Run) -> None:
    """Fit a Poisson, cluster or inhibition model to the POINTS observed in WINDOW.

    \b
    Examples:
      geopoints fit seedlings.gpkg forest.gpkg --plot fit.png
      geopoints fit seedlings.gpkg forest.gpkg --model thomas --nsim 199 --seed 1
      geopoints fit trees.gpkg forest.gpkg --model matern-ii --json
      geopoints fit nests.gpkg forest.gpkg --model poisson --covariate habitat.tif
    """
    model, nsim, progress, resolution = (
        run["model"],
        run["nsim"],
        run["progress"],
        run["resolution"],
    )
    _check_maps(run.typed["predict"], run.typed["residuals"], resolution, run["bandwidth"])
    keywords = patterns.keywords(run) | covariates.read_covariates(run)
    result = fit(model=MODELS[model], **keywords | {"progress": nsim is None and progress})
    report: dict[Any, Any] = {
        **result.table.attrs,
        "model": model,
        "status": result.status,
        "parameters": result.parameters,
        "intervals": None,
        **_regression(result),
    }
    maps = {}
    if run.typed["predict"]:
        maps["predict"] = result.predict(resolution=resolution)
    if run.typed["residuals"]:
        maps["residuals"] = result.residuals(run["bandwidth"], resolution=resolution)
    if nsim is not None and result.status != "ok":
        warn(f"There are no intervals, since the fit's status is '{result.status}'.")
    elif nsim is not None:
        intervals = result.confint(nsim=nsim, rng=run["rng"], progress=progress)
        report |= {**intervals.attrs, "intervals": intervals[["lower", "upper"]].to_dict("index")}
    run.save(plot=patterns.curve(result.plot), **maps)
    declared = {about.name: about for about in offered_parameters(MODELS[model])}
    heading = f"{report['title']} fitted to {report['n']:,} points. Status: {result.status}."
    if run.typed["as_json"]:
        estimates = _estimates(report, declared)
        rows = zip(estimates["parameter"], estimates["estimate"], estimates["unit"], strict=True)
        summary = [heading, *(f"{name} = {x:.5g} {unit}".strip() for name, x, unit in rows)]
        tables = {"estimates": estimates, "table": result.table.to_dict("list")}
        run.report(summary + _coefficient_lines(report), report | tables)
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
