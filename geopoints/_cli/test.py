"""`geopoints test`: the Clark-Evans and quadrat tests of randomness."""

from __future__ import annotations

from geopoints._analysis.inference.randomness import clark_evans, quadrat_test
from geopoints._cli import kinds, patterns
from geopoints._cli.command import Run, tool
from geopoints._cli.declaration import Figure, Input, Output
from geopoints._wording import keyword, named
from geopoints.errors import InputError

_PRINTED_ROWS = 30


@tool(
    quadrat_test,
    command="test",
    title="Test a point pattern for randomness",
    group=patterns.GROUP,
    tags="Clark-Evans, nearest neighbour, quadrat, chi-square, CSR, complete spatial randomness",
    about=[
        "Tells you whether points are clustered, regular or placed at random, in polygons of any "
        "shape. The log gives the statistic, the p-value and where that came from: a formula where "
        "one holds, and otherwise simulations.",
        "The Clark-Evans index compares the mean distance to the nearest neighbour with that of "
        "random points. It is low for clustered points and high for regular ones.",
        "The quadrat test counts the points in a grid of tiles, clipped to the polygons. Its "
        "statistic is high for clustered points and low for regular ones.",
    ],
    inputs=[
        *patterns.OBSERVED,
        Input(
            "method",
            kinds.CHOICE,
            "Test",
            default="clark-evans",
            choices={
                "clark-evans": "Clark-Evans (nearest neighbours)",
                "quadrat": "Quadrat counts",
            },
        ),
        Input(
            "nx",
            kinds.WHOLE,
            "Tiles from west to east (nx)",
            "For quadrat counts.",
            required=False,
            least=1,
        ),
        Input("ny", kinds.WHOLE, "Tiles from south to north (ny)", "By default, as many.", least=1),
        Input("alternative", kinds.CHOICE, "Departure to look for"),
        Input(
            "nsim",
            kinds.WHOLE,
            "Simulations (nsim)",
            "By default, the p-value comes from a formula where one holds, and otherwise from 999.",
            advanced=True,
            least=1,
        ),
        kinds.SEED,
        kinds.PROGRESS,
    ],
    outputs=[
        Output(
            "output",
            "table",
            "Table of the test",
            "A row for each edge correction, or for each tile.",
            source="table",
        ),
        Output("plot", "picture", "Picture of the test", by_default=True),
    ],
    figures=[Figure("STATISTIC", "Clark-Evans index, or X²", ("statistic",)), patterns.P_VALUE],
)
def command(run: Run) -> None:
    """Test whether the POINTS observed in WINDOW are random, by Clark-Evans or by quadrats.

    \b
    Examples:
      geopoints test trees.gpkg forest.gpkg --seed 1
      geopoints test trees.gpkg forest.gpkg --method quadrat --nx 5 --plot quadrats.png
    """
    is_quadrat, nx, ny = run["method"] == "quadrat", run["nx"], run["ny"]
    if is_quadrat and nx is None:
        cause = "The quadrat test needs the number of tiles."
        raise InputError(cause, f"Give it, such as {keyword('nx', 5)}.", argument="nx")
    if not is_quadrat and (nx or ny):
        raise InputError(
            f"{named('nx')} and {named('ny')} apply to the quadrat test.",
            f"Leave them out, or give {keyword('method', 'quadrat')}.",
            argument="nx" if nx else "ny",
        )
    keywords = patterns.keywords(run)
    result = quadrat_test(**keywords) if is_quadrat else clark_evans(**keywords)
    table, shown = result.table, result.table.head(_PRINTED_ROWS)
    run.save(output=table, plot=patterns.curve(result.plot))
    rows = ["", shown.to_string(index=False, float_format="{:.7g}".format, na_rep="-")]
    if len(shown) < len(table):
        rows += ["", f"{len(shown)} of {len(table):,} rows. -o and --json give them all."]
    facts = {"statistic": result.statistic, "p_value": result.p_value, "method": result.method}
    run.report(result._summary(), {**table.attrs, **facts, "table": table.to_dict("list")}, rows)
