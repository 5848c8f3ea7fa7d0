"""The dialog of `geopoints fit`."""

from __future__ import annotations

from geopoints._cli import fit
from geopoints._cli.covariates import MORE_RASTERS
from geopoints._cli.parameters import offered_parameters
from geopoints._qgis.controls import Options, describe, table
from geopoints._qgis.plugin.description import Control, Description, Output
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
        *_covariates(options),
        *refinements(options),
        table("estimates", "Estimates", "A row for each parameter."),
        options.plot("Picture of the fit"),
        table("coefficients", "Coefficients", "A row for each covariate.", id="COEFFICIENTS"),
        _map(options, "--predict", "Predicted intensity"),
        _map(options, "--residuals", "Smoothed residuals"),
    ]
    paragraphs = [
        "Estimates the parameters of a Poisson, cluster or inhibition model from observed "
        "points. With a "
        "number of simulations, such as 199, each estimate gets a 95% bootstrap interval.",
        "Covariates explain where the points are dense, for the Poisson and the cluster models. "
        "Each has a coefficient: what one unit of it adds to the logarithm of the intensity.",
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
        outputs=[
            *_estimates(),
            Output("STATUS", "text", "Status of the fit", ["status"]),
            Output("AIC", "number", "AIC of a Poisson fit", ["aic"]),
        ],
    )


def _covariates(options: Options) -> list[Control]:
    row = options.control
    return [
        *_rasters(
            options, "covariate", "Covariate raster", "Its values may explain the intensity."
        ),
        *_rasters(options, "categorical", "Raster of categories", "Such as a land-cover map."),
        row("--zones", "polygons", "Polygons with covariates"),
        row(
            "--zones-columns",
            "fields",
            "Their fields",
            help="A field of text holds categories.",
            parent="ZONES",
        ),
        row(
            "--distance-to",
            "layers",
            "Layers whose distance is a covariate",
            help="In metres, to the nearest feature of each layer.",
        ),
        options.distance(
            "--resolution", "Cell size of the maps", "By default, to suit the data.", advanced=True
        ),
        options.distance(
            "--bandwidth", "Smoothing of the residuals", "By default, Scott's rule.", advanced=True
        ),
    ]


def _rasters(options: Options, name: str, label: str, text: str) -> list[Control]:
    option, more = f"--{name}", f"{text} Its first band is used."
    return [
        options.control(option, "raster", label, help=text),
        options.band(option, name.upper()),
        *(
            options.control(f"{option}-{n}", "raster", f"{label} {n}", help=more, advanced=True)
            for n in MORE_RASTERS[name]
        ),
    ]


def _map(options: Options, option: str, label: str) -> Control:
    text, kind = "Points per square metre, as a GeoTIFF.", ["GeoTIFF files", ".tif", ".tiff"]
    return options.control(option, "raster_file", label, help=text, file_type=kind)


def _estimates() -> list[Output]:
    """A number for each quantity of any model. Those of the other models stay empty."""
    units = {
        about.name: about.unit
        for model in fit.MODELS.values()
        for about in offered_parameters(model)
        if about.required
    }
    return [
        Output(name.upper(), "number", f"{name} ({unit})" if unit else name, ["parameters", name])
        for name, unit in units.items()
    ]
