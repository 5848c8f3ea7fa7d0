"""The controls that the dialogs for an observed pattern share."""

from __future__ import annotations

from geopoints._qgis.controls import Options
from geopoints._qgis.plugin.description import Control


def observed(options: Options) -> list[Control]:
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


def refinements(options: Options) -> list[Control]:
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
        options.band("--intensity", "INTENSITY_RASTER"),
        options.control(
            "--intensity",
            "numeric_field",
            "Or intensity from a field",
            id="INTENSITY_FIELD",
            help=trend,
            parent="INPUT",
            advanced=True,
        ),
        *reading(options),
    ]


def reading(options: Options) -> list[Control]:
    return [
        options.control("--sim", "whole", "Realisation to use (sim)", advanced=True),
        options.metric_crs(),
    ]


def largest_distance(options: Options) -> Control:
    return options.distance("--rmax", "Largest distance (rmax)", "By default, to suit the data.")
