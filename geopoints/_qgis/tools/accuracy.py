"""The dialog of `geopoints accuracy`."""

from __future__ import annotations

from geopoints._cli import accuracy
from geopoints._qgis.controls import Options, describe, table
from geopoints._qgis.plugin.description import Description, Output
from geopoints._qgis.tools import surveys


def description() -> Description:
    options = Options(accuracy.command)
    controls = [
        *surveys.surveyed(options),
        *surveys.column(options, "--reference", "True class"),
        *surveys.column(options, "--mapped", "Class on the map", help="By default the stratum."),
        options.control("--unit", "text", "Unit of the areas (such as ha)"),
        *surveys.precision(options),
        *surveys.design_fields(options),
        table("classes", "Classes", "Corrected areas, and user's and producer's accuracies."),
        table("matrix", "Error matrix", "A row for each cell.", id="MATRIX"),
        surveys.report(options),
    ]
    paragraphs = [
        "Compares a map with reference sites. It gives the error matrix, the overall, user's and "
        "producer's accuracies, and the area of each class corrected for the map's errors.",
        "The strata of the sites need not be the classes of the map.",
    ]
    return describe(
        options,
        controls,
        paragraphs,
        id="accuracy",
        title="Assess a map's accuracy",
        group=surveys.GROUP,
        outputs=[
            Output("OVERALL", "number", "Overall accuracy", ["overall"]),
            Output("OVERALL_SE", "number", "Its standard error", ["overall_se"]),
        ],
    )
