"""`geopoints sample-size`: the sites that reach a margin of error."""

from __future__ import annotations

from dataclasses import replace

from geopoints._cli import designs, kinds, surveys
from geopoints._cli.command import Run, tool
from geopoints._cli.declaration import Figure, Input, Output
from geopoints._design.estimates.sizing import sample_size
from geopoints._wording import named
from geopoints.errors import InputError


@tool(
    sample_size,
    title="Find the number of sites",
    group=designs.GROUP,
    tags="sample size, margin of error, precision, Neyman, allocation, how many plots",
    about=[
        "Finds how many sites each stratum needs to estimate a mean or a total within a margin of "
        "error. In a model, the counts can feed Plan survey sites.",
    ],
    inputs=[
        replace(designs.FRAME, label="Layer to survey", usually_needed=True),
        Input("by", kinds.COLUMN, designs.BY.label, "By default none."),
        Input(
            "sizes",
            kinds.BY_STRATUM,
            "Or the sizes of the strata",
            "In any unit, such as pine=300,oak=100.",
            advanced=True,
        ),
        Input(
            "sd",
            kinds.BY_STRATUM,
            "Standard deviation (sd)",
            "Among the sites of a stratum: one number, or such as pine=40,oak=80.",
        ),
        Input(
            "mean",
            kinds.BY_STRATUM,
            "Expected mean",
            "One number, or one for each stratum. Without it, the standard deviation is a fraction "
            "of the mean.",
        ),
        Input(
            "margin",
            kinds.NUMBER,
            "Margin of error, as a fraction",
            "The half-width of the interval over the mean: 0.1 for 10%.",
            suggested=0.1,
            least=0,
        ),
        Input("allocation", kinds.CHOICE, "Allocation among the strata"),
        surveys.LEVEL,
        Input(
            "finite",
            kinds.FLAG,
            "The sizes are numbers of units",
            "Each is drawn at most once.",
            advanced=True,
        ),
    ],
    outputs=[
        Output(
            None, "table", "Sites needed", "A row for each stratum.", id="OUTPUT", source="table"
        )
    ],
    figures=[
        Figure("TOTAL", "Sites in all", ("total",)),
        Figure("N_BY_STRATUM", "n for each stratum", ("n",), is_text=True),
    ],
    elsewhere=["sizes"],
)
def command(run: Run) -> None:
    """Find how many sites each stratum of FRAME needs to reach a margin of error.

    \b
    Examples:
      geopoints sample-size forest.gpkg --by type --sd 80 --mean 200 --margin 0.1
      geopoints sample-size --sizes pine=300,oak=100 --sd pine=40,oak=80 --mean 200 --margin 0.1
    """
    frame, sizes = run["frame"], run["sizes"]
    if (frame is None) == (sizes is None):
        cause = f"The strata come from either {named('frame')} or {named('sizes')}."
        raise InputError(cause, "Give one of them.", argument="sizes")
    strata = sizes if isinstance(sizes, dict) else {"all": sizes}
    found = sample_size(strata if frame is None else frame, **run.keywords)
    counts = found if isinstance(found, dict) else {"all": found}
    total = sum(counts.values())
    n = ",".join(f"{name}={count}" for name, count in counts.items())
    n = n if len(counts) > 1 else str(total)
    width = max(len(str(name)) for name in counts)
    lines = [f"{name!s:<{width}}  {count:>7,}" for name, count in counts.items()]
    lines.append(f"{total:,} sites in all. To draw them, give n as {n}")
    table = {"stratum": list(map(str, counts)), "n": list(counts.values())}
    run.report(lines, {"total": total, "n": n, "table": table})
