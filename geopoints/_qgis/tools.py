"""The QGIS algorithms for `geopoints sample`, `analyse` and `fit`, from those commands' options."""

from __future__ import annotations

from geopoints._cli import analyse, fit, sample
from geopoints._qgis.controls import DENSITY_DECIMALS, Options, area_unit, describe
from geopoints._qgis.plugin.description import Control, Description


def tool_descriptions() -> list[Description]:
    return [_sample(), _analyse(), _fit()]


def _sample() -> Description:
    options = Options(sample.command)
    row = options.control

    def from_field(option: str, label: str, text: str, advanced: bool = False) -> Control:
        key = f"{option[2:].upper()}_FIELD"
        details = {"id": key, "help": text, "parent": "INPUT", "advanced": advanced}
        return row(option, "numeric_field", label, **details)

    controls = [
        row("frame", "polygons", "Polygons to survey", id="INPUT"),
        row("--n", "whole", "Number of sites (n)", help="In all strata together.", least=0),
        row("--method", "choice", "Method"),
        row("--by", "field", "Field of strata (by)", parent="INPUT"),
        row("--allocation", "choice", "Allocation among the strata"),
        row(
            "--n",
            "text",
            "Or n for each stratum",
            id="N_BY_STRATUM",
            help="Such as pine=10,oak=5.",
            advanced=True,
        ),
        from_field("--n", "Or n from a field", "Each polygon's number of sites.", True),
        row(
            "--density",
            "number",
            "Or the density of sites",
            help="Sites per unit of eligible area.",
            least=0,
            decimals=DENSITY_DECIMALS,
            unit="DENSITY_UNIT",
            advanced=True,
        ),
        area_unit("density", advanced=True),
        row(
            "--sd",
            "text",
            "Standard deviations for Neyman allocation (sd)",
            help="Such as pine=40,oak=25.",
            advanced=True,
        ),
        from_field("--sd", "Or sd from a field", "The standard deviation of each stratum.", True),
        from_field("--prob", "Inclusion in proportion to a field", "For unequal inclusion.", True),
        row(
            "--prob",
            "raster",
            "Or in proportion to a raster",
            id="PROB_RASTER",
            help="Its first band, in any CRS.",
            advanced=True,
        ),
        options.distance("--min-distance", "Least distance between sites", "Across all strata."),
        options.distance("--edge-distance", "Least distance to an edge", "Of the site's stratum."),
        row(
            "--exclude",
            "layers",
            "Layers to keep clear of",
            help="Points, lines or polygons, in any CRS.",
        ),
        options.distance(
            "--exclude-distance",
            "Least distance to those layers",
            "The same for each layer.",
            default=0.0,
            only_with=["EXCLUDE"],
        ),
        row("--existing", "points", "Existing sites"),
        row("--oversample", "whole", "Spare sites for each stratum"),
        row(
            "--calibrate",
            "whole",
            "Repeats to calibrate the weights",
            help="Such as 200. They correct the weights for the least distance between sites.",
            advanced=True,
        ),
        row("--on-shortfall", "choice", "If the sites do not fit", advanced=True),
        options.keep(),
        options.seed(),
        options.metric_crs(),
        options.points("Sites"),
        row(
            "--output",
            "file",
            "Waypoints for a GPS",
            id="GPX",
            help="The sites, named by their site_id.",
            required=False,
            file_type=["GPX files", ".gpx"],
        ),
        row("--report", "file", "Report", file_type=["HTML files", ".html"]),
    ]
    paragraphs = [
        "Plans survey sites in polygons: so many in each stratum, apart from each other, clear of "
        "edges and obstacles, around existing sites and with ordered spares.",
        "Give the number of sites or, under Advanced Parameters, a number for each stratum, a "
        "field of numbers or a density. GRTS and BAS spread the sites evenly.",
        "Each site has a site_id, its stratum, a status (base, over or existing), its order, and "
        "a weight: the square metres that it represents.",
    ]
    return describe(
        options,
        controls,
        paragraphs,
        id="sample",
        title="Plan survey sites",
        group="Sampling design",
        command=["sample"],
        result="points",
    )


def _pattern(options: Options) -> list[Control]:
    return [
        options.control("points", "points", "Observed points", id="INPUT"),
        options.control(
            "window",
            "polygons",
            "Polygons that were searched",
            id="WIN",
            help="The whole area where points could have been found, in any CRS.",
        ),
    ]


def _refinements(options: Options) -> list[Control]:
    trend = "A trend to allow for. Only its shape matters."
    return [
        options.seed(),
        options.control(
            "--intensity",
            "raster",
            "Intensity from a raster",
            id="INTENSITY_RASTER",
            help=trend,
            advanced=True,
        ),
        options.control(
            "--intensity",
            "numeric_field",
            "Or intensity from a field",
            id="INTENSITY_FIELD",
            help=trend,
            parent="INPUT",
            advanced=True,
        ),
        options.control("--sim", "whole", "Realisation to use (sim)", advanced=True),
        options.metric_crs(),
    ]


def _largest_distance(options: Options) -> Control:
    return options.distance("--rmax", "Largest distance (rmax)", "By default, to suit the data.")


def _analyse() -> Description:
    options = Options(analyse.command)
    row = options.control
    controls = [
        *_pattern(options),
        row("--statistic", "choice", "Summary function"),
        row("--correction", "choice", "Edge correction", advanced=True),
        options.distance("--bandwidth", "Bandwidth", "For the pair correlation.", advanced=True),
        _largest_distance(options),
        row("--nsim", "whole", "Simulations for a test (nsim)"),
        row(
            "--model",
            "choice",
            "Model to test against",
            help="The Matérn and Thomas models are fitted, unless their parameters are given.",
        ),
        row("--param", "text", "Parameters of the model", advanced=True),
        row("--alpha", "number", "Significance level (alpha)", advanced=True),
        *_refinements(options),
        Control("OUTPUT", "table_sink", "Curves", "A table, with r in metres.", required=True),
        options.plot("Picture of the curves"),
    ]
    paragraphs = [
        "Measures how clustered or regular points are at each distance r, as a table that sets "
        "their value beside that of random points (theo).",
        "K, L and the pair correlation count pairs. G is the distance to the nearest neighbour, F "
        "the distance from any place to the nearest point, and J compares the two.",
        "With a number of simulations, such as 199, the table gains envelopes and the log gives "
        "the p-value of a global rank test against the model.",
    ]
    return describe(
        options,
        controls,
        paragraphs,
        id="analyse",
        title="Analyse a point pattern",
        group="Analysis",
        command=["analyse"],
        result="summary",
        numbers={"P_VALUE": "p-value of the test"},
    )


def _fit() -> Description:
    options = Options(fit.command)
    row = options.control
    controls = [
        *_pattern(options),
        row("--model", "choice", "Model"),
        row("--statistic", "choice", "Summary function", help="What a cluster model is fitted to."),
        _largest_distance(options),
        row("--nsim", "whole", "Simulations for intervals (nsim)"),
        *_refinements(options),
        Control("OUTPUT", "table_sink", "Estimates", "A row for each parameter.", required=True),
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
        command=["fit"],
        result="fit",
        numbers={
            "KAPPA": "kappa, per square metre",
            "R": "r, in metres",
            "SIGMA": "sigma, in metres",
            "MU": "mu",
        },
    )
