"""The controls that the dialogs for making and checking a design share."""

from __future__ import annotations

from geopoints._qgis.controls import Options
from geopoints._qgis.plugin.description import Control


def frame(options: Options, layer: str) -> list[Control]:
    return [
        options.control("frame", "features", "Polygons, lines or points to survey", id=layer),
        *options.raster_window("frame", layer),
    ]


def strata(options: Options, layer: str) -> list[Control]:
    row = options.control
    classes = "Its classes are the strata."
    crossed = "Each combination with the first strata is a stratum."
    return [
        row("--by", "field", "Field of strata (by)", help="It names each stratum.", parent=layer),
        row(
            "--by",
            "text",
            "Or strata by name",
            id="BY_NAME",
            help="To stratify a raster by its own classes, write: value",
        ),
        row(
            "--by", "raster", "Or strata from a raster", id="BY_RASTER", help=classes, advanced=True
        ),
        options.band("--by", "BY_RASTER"),
        row(
            "--and-by",
            "field",
            "Cross the strata with a field",
            help=crossed,
            parent=layer,
            advanced=True,
        ),
        row(
            "--and-by",
            "raster",
            "Or cross them with a raster",
            id="AND_BY_RASTER",
            help=crossed,
            advanced=True,
        ),
        row("--unit", "choice", "What a site is (unit)", advanced=True),
    ]


def prob(options: Options, layer: str) -> list[Control]:
    return [
        options.control(
            "--prob",
            "numeric_field",
            "Inclusion in proportion to a field",
            id="PROB_FIELD",
            help="For unequal inclusion.",
            parent=layer,
            advanced=True,
        ),
        options.control(
            "--prob",
            "raster",
            "Or in proportion to a raster",
            id="PROB_RASTER",
            help="In any CRS.",
            advanced=True,
        ),
        options.band("--prob", "PROB_RASTER"),
    ]
