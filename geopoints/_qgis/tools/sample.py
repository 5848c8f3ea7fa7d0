"""The dialog of `geopoints sample`."""

from __future__ import annotations

from geopoints._cli import sample
from geopoints._qgis.controls import DENSITY_DECIMALS, Options, area_unit, describe
from geopoints._qgis.plugin.description import Control, Description


def description() -> Description:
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
            help="In any CRS.",
            advanced=True,
        ),
        options.band("--prob", "PROB_RASTER"),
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
    )
