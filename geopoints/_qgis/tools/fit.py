"""The dialog of `geopoints fit`."""

from __future__ import annotations

from geopoints._cli import fit
from geopoints._cli.parameters import offered_parameters
from geopoints._qgis.controls import Options, describe, table
from geopoints._qgis.plugin.description import Description, Output
from geopoints._qgis.tools.patterns import largest_distance, observed, refinements


def description() -> Description:
    options = Options(fit.command)
    row = options.control
    titles = {name: model._title for name, model in fit.MODELS.items()}
    controls = [
        *observed(options),
        row("--model", "choice", "Model", choices=titles),
        row("--statistic", "choice", "Summary function", help="What a cluster model is fitted to."),
        largest_distance(options),
        options.distance(
            "--r",
            "Distance within which points repel (r)",
            "For the Strauss and hard-core processes. By default it is estimated too.",
            id="FIXED_R",
        ),
        row("--nsim", "whole", "Simulations for intervals (nsim)"),
        *refinements(options),
        table("estimates", "Estimates", "A row for each parameter."),
        options.plot("Picture of the fit"),
    ]
    paragraphs = [
        "Estimates the parameters of a cluster or inhibition model from observed points. With a "
        "number of simulations, such as 199, each estimate gets a 95% bootstrap interval.",
        "The estimates are in metres and per square metre, so in a model they can feed the "
        "algorithm that simulates the same process.",
    ]
    return describe(
        options,
        controls,
        paragraphs,
        id="fit",
        title="Fit a model to a point pattern",
        group="Analysis",
        outputs=[*_estimates(), Output("STATUS", "text", "Status of the fit", ["status"])],
    )


def _estimates() -> list[Output]:
    """A number for each quantity of any model. Those of the other models stay empty."""
    units = {
        about.name: about.unit
        for model in fit.MODELS.values()
        for about in offered_parameters(model)
        if about.kind not in ("flag", "choice")
    }
    return [
        Output(name.upper(), "number", f"{name} ({unit})" if unit else name, ["parameters", name])
        for name, unit in units.items()
    ]
