"""The dialog of `geopoints sample`."""

from __future__ import annotations

from dataclasses import replace

from geopoints._cli import sample
from geopoints._qgis.controls import DENSITY_DECIMALS, Options, area_unit, describe
from geopoints._qgis.plugin.description import Control, Description
from geopoints._qgis.tools import designs


def description() -> Description:
    options = Options(sample.command)
    row = options.control

    def from_field(option: str, label: str, text: str, advanced: bool = False) -> Control:
        key = f"{option[2:].upper()}_FIELD"
        details = {"id": key, "help": text, "parent": "INPUT", "advanced": advanced}
        return row(option, "numeric_field", label, **details)

    def by_stratum(option: str, what: str, example: str) -> Control:
        key = f"{option[2:].replace('-', '_').upper()}_BY_STRATUM"
        details = {"id": key, "help": f"Such as {example}.", "default": None, "advanced": True}
        return row(option, "text", f"Or the {what}, by stratum", **details)

    per_area = area_unit("density", advanced=True)
    per_length = {"m": "Per metre of line", "km": "Per kilometre of line"}
    controls = [
        *designs.frame(options, "INPUT"),
        row("--n", "whole", "Number of sites (n)", help="In all strata together.", least=0),
        row("--method", "choice", "Method"),
        *designs.strata(options, "INPUT"),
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
            help="Sites per unit of eligible area or length.",
            least=0,
            decimals=DENSITY_DECIMALS,
            unit="DENSITY_UNIT",
            advanced=True,
        ),
        replace(per_area, choices=per_area.choices | per_length),
        row(
            "--sd",
            "text",
            "Standard deviations for Neyman allocation (sd)",
            help="Such as pine=40,oak=25.",
            advanced=True,
        ),
        from_field("--sd", "Or sd from a field", "The standard deviation of each stratum.", True),
        row("--min-n", "whole", "Fewest sites for a stratum (min_n)", advanced=True),
        row("--each", "flag", "So many in each feature", help="Even where features overlap."),
        *designs.prob(options, "INPUT"),
        options.distance(
            "--min-distance", "Least distance between sites", "Across all strata.", default=None
        ),
        by_stratum("--min-distance", "least distance between sites", "pine=100m,oak=50m"),
        options.distance(
            "--edge-distance", "Least distance to an edge", "Of the site's stratum.", default=None
        ),
        by_stratum("--edge-distance", "least distance to an edge", "pine=20m,oak=10m"),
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
        row("--near", "features", "Layer to stay near", advanced=True),
        options.distance(
            "--near-distance",
            "Greatest distance to that layer",
            "Such as the longest walk from a road.",
            only_with=["NEAR"],
            advanced=True,
        ),
        row("--existing", "points", "Existing sites"),
        row(
            "--legacy",
            "features",
            "Legacy sites",
            help="Sites of an earlier sample, which count within n and get weights.",
            advanced=True,
        ),
        row(
            "--oversample",
            "whole",
            "Spare sites for each stratum",
            help="In their order of use.",
            default=None,
            least=0,
        ),
        by_stratum("--oversample", "spare sites", "pine=3,oak=1"),
        row("--panels", "text", "Revisit panels", advanced=True),
        row(
            "--spread",
            "fields",
            "Fields to spread the sites in",
            help="For the local pivotal method.",
            parent="INPUT",
            advanced=True,
        ),
        row(
            "--spread",
            "raster",
            "Or a raster to spread them in",
            id="SPREAD_RASTER",
            help="For the local pivotal method.",
            advanced=True,
        ),
        options.band("--spread", "SPREAD_RASTER"),
        row("--angle", "number", "Angle of a grid", advanced=True),
        row(
            "--calibrate",
            "whole",
            "Repeats to calibrate the weights",
            help="They correct the weights for the least distance between sites. Left empty, they "
            "are chosen automatically. 0 keeps the nominal weights.",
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
        "Plans survey sites in polygons, on lines, among points or in a raster's cells: so many in "
        "each stratum, apart from each other, clear of "
        "edges and obstacles, around existing sites and with ordered spares.",
        "Give the number of sites or, under Advanced Parameters, a number for each stratum, a "
        "field of numbers or a density. GRTS and BAS spread the sites evenly.",
        "Each site has a site_id, its stratum, a status (base, over, legacy or existing), its "
        "order, and a weight: the square metres, metres or units that it represents.",
    ]
    return describe(
        options,
        controls,
        paragraphs,
        id="sample",
        title="Plan survey sites",
        group="Sampling design",
    )
