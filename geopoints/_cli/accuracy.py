"""`geopoints accuracy`: a map's accuracy and its corrected class areas."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from geopoints._cli import kinds, surveys
from geopoints._cli.command import Run, tool
from geopoints._cli.declaration import Figure, Input, Output
from geopoints._design.estimates import pages
from geopoints._design.estimates.map_accuracy import Accuracy, accuracy, class_table, headline
from geopoints._wording import either


@tool(
    accuracy,
    title="Assess a map's accuracy",
    group=surveys.GROUP,
    tags="confusion matrix, error matrix, validation, land cover, classification, area estimation",
    about=[
        "Tells you how good a classified map is, and how large each class really is, from sites "
        "whose true class you have checked. It gives the error (confusion) matrix, the overall, "
        "user's and producer's accuracies, and areas that are corrected for the map's errors.",
        "The strata of the sites need not be the classes of the map.",
    ],
    inputs=[
        *surveys.SURVEYED,
        surveys.column("reference", "True class"),
        surveys.column(
            "mapped", "Class on the map", either(qgis="By default the stratum."), advanced=True
        ),
        Input("unit", kinds.UNIT, "Unit of the areas (such as ha)", "By default m2."),
        *surveys.PRECISION,
        *surveys.DESIGN_COLUMNS,
    ],
    outputs=[
        Output(
            "output",
            "table",
            "Classes",
            "Corrected areas, and user's and producer's accuracies.",
            source="classes",
        ),
        Output(None, "table", "Error matrix", "A row for each cell.", id="MATRIX", source="matrix"),
        replace(kinds.REPORT, by_default=True),
    ],
    figures=[
        Figure("OVERALL", "Overall accuracy", ("overall",)),
        Figure("OVERALL_SE", "Its standard error", ("overall_se",)),
    ],
    elsewhere=surveys.READING,
)
def command(run: Run) -> None:
    """Estimate a map's accuracy, and the true area of each class, from reference SITES.

    \b
    Examples:
      geopoints accuracy sites.gpkg --data labels.xlsx --reference seen --unit ha
      geopoints accuracy sites.gpkg --reference seen --mapped map2020 --report accuracy.html
    """
    result = accuracy(**surveys.keywords(run))
    classes = result.classes.reset_index().assign(unit=result.unit)
    source = Path(run.typed["sites"]).name
    run.save(output=classes, report=lambda: pages.accuracy_page(result, source, run.warnings))
    blocks = [
        headline(result),
        class_table(result).to_string(index=False),
        "\n".join(pages.accuracy_notes(result)),
        "Numbers of sites:\n" + pages.count_table(result).to_string(index=False),
    ]
    figures = {name: x for name, x in vars(result).items() if isinstance(x, float | str)}
    tables = {"classes": surveys.json_columns(classes, "class"), "matrix": _cells(result)}
    run.report("\n\n".join(blocks).splitlines(), {**figures, **tables, "warnings": run.warnings})


def _cells(result: Accuracy) -> dict[str, list[Any]]:
    """The error matrix with a row for each cell, since a class may be no name for a column."""
    cells = result.counts.melt(ignore_index=False, value_name="sites").reset_index()
    cells["share"] = result.matrix.to_numpy().ravel(order="F")
    return surveys.json_columns(cells, "mapped", "reference")
